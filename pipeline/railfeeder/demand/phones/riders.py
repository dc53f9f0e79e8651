"""Give the rail trips in phone records homes, and make them safe to publish."""

import numpy as np
import pandas as pd

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.errors import InputError
from railfeeder.common.geo import LocalFrame
from railfeeder.config.demand import Scaling
from railfeeder.demand.account import NOT_DRAWN
from railfeeder.demand.catchment_filter import CatchmentFilter
from railfeeder.demand.home_areas import HomeAreas
from railfeeder.demand.phones.figures import RiderSquare
from railfeeder.demand.phones.privacy import merge_small_stops, pool_trains
from railfeeder.demand.points import MAX_RIDERS
from railfeeder.demand.stops.assignment import StopAssignment
from railfeeder.demand.stops.clusters import MAPPED_LIMITS, centres_of, groups_of
from railfeeder.demand.stops.registry import StopRegistry
from railfeeder.io.stored import StageDiagnostics
from railfeeder.roads.homes import Homes

MERGE_M = 1000
"""Someone whose stop is closed for privacy may move to one this far from their tower, or further in a large cell."""
HOMES_TRIED = 5
"""For each member of a group, as some that are near in a straight line are beyond a walk."""
MANY_WITHHELD = 0.1
SQUARE_M = 1000
_CORNERS = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])


class PhoneRiders:
    """Takes `RailTrips.rows`. Each device has one home in each cell that it sets out from."""

    def __init__(
        self,
        trips: pd.DataFrame,
        cells: HomeAreas,
        homes: Homes,
        catchment_filter: CatchmentFilter,
        scaling: Scaling,
        rng: np.random.Generator,
        diagnostics: StageDiagnostics,
    ) -> None:
        self._cells, self._homes, self._rng, self._diagnostics = cells, homes, rng, diagnostics
        self._scaling = scaling
        trips = trips.assign(cell=cells.holding(trips.lon.to_numpy(float), trips.lat.to_numpy(float)))
        people = trips[["device", "cell"]].drop_duplicates()
        housed = trips.merge(people.assign(dwelling=cells.draw(people.cell.to_numpy(), rng)), on=["device", "cell"])
        diagnostics.drop(NOT_DRAWN["no_stop"], round(housed.weight[housed.dwelling < 0].sum(), 6))
        housed = housed[housed.dwelling >= 0]
        lonlat = homes.lonlat(housed.dwelling.to_numpy())
        drawn = housed[
            catchment_filter.drawn(
                housed.station.to_numpy(), lonlat, housed.weight.to_numpy(), diagnostics, scaling.take_up
            )
        ]
        self._trips, self.people = (
            drawn.drop(columns="dwelling"),
            drawn[["device", "cell", "dwelling"]].drop_duplicates(),
        )

    def at_stops(self, stop_registry: StopRegistry, gathered: StopAssignment) -> pd.DataFrame:
        """Apply the privacy threshold, and only then the take-up. Return rows for `group_riders`."""
        people, diagnostics = self.people.assign(spot=gathered.spot, walk_m=gathered.walk_m), self._diagnostics
        scaling = self._scaling
        if (
            len(people)
            and scaling.privacy_devices > 1
            and not (stop_registry.settings.fixed or stop_registry.settings.candidates)
        ):
            people = self._regrouped(stop_registry, people, scaling.privacy_devices)
        rows = self._trips.merge(people[people.spot >= 0], on=["device", "cell"])
        diagnostics.drop(NOT_DRAWN["no_stop"], round(self._trips.weight.sum() - rows.weight.sum(), 6))
        if rows.empty:
            return rows
        least, total = scaling.privacy_devices, rows.weight.sum()
        safe = pd.concat([self._protected(stop_registry, own, least) for _, own in rows.groupby(["station", "home"])])
        diagnostics.kept = safe.weight.sum()
        diagnostics.drop(NOT_DRAWN["withheld"], round(total - diagnostics.kept, 6))
        if safe.empty:
            diagnostics.warnings.append(f"Every stop was withheld, as none stands for {least} devices.")
        elif diagnostics.kept < (1 - MANY_WITHHELD) * total:
            diagnostics.warnings.append(
                f"{1 - diagnostics.kept / total:.0%} of the trips in the records are not planned for, "
                f"as their stops stand for fewer than {least} devices."
            )
        if (riders := diagnostics.kept * scaling.take_up) > MAX_RIDERS:
            raise InputError(f"demand.scaling: gives {riders:,.0f} riders, over the limit of {MAX_RIDERS:,}.")
        return safe.assign(weight=safe.weight * scaling.take_up, lead_s=safe.lead_s + scaling.window_min * 60)

    def squares(self, frame: LocalFrame) -> list[RiderSquare]:
        """Return the riders to trains in each square kilometre that has enough devices."""
        rows = self._trips[~self._trips.home].merge(self.people, on=["device", "cell"])
        east, north = (frame.xy_m(*self._homes.lonlat(rows.dwelling.to_numpy()).T) // SQUARE_M).T
        sums = rows.groupby([east, north]).agg(riders=("weight", "sum"), devices=("device", "nunique"))
        return [
            RiderSquare(corners=frame.lonlat((_CORNERS + corner) * SQUARE_M).round(6).tolist(), riders=round(riders))
            for corner, riders in sums.riders[sums.devices >= self._scaling.privacy_devices].items()
        ]

    def _reach_m(self, cells: Ints, stop_registry: StopRegistry) -> Floats:
        """Return how far from each one's tower their stop may be."""
        distinct, same = np.unique(cells, return_inverse=True)
        radii_m = np.array([self._cells.radius_m(cell) for cell in distinct])
        return np.asarray(np.maximum(MERGE_M, radii_m + stop_registry.settings.walk_m)[same])

    def _regrouped(self, stop_registry: StopRegistry, people: pd.DataFrame, least: int) -> pd.DataFrame:
        """Put those at thinly used stops into the smallest safe groups, each with a stop and new homes at its middle.

        Closing small stops one by one would instead drain the sparse districts into the dense ones.
        """
        thin = np.flatnonzero((people.groupby("spot").device.transform("nunique") < 2 * least) | (people.spot < 0))
        if len(thin) < least:
            return people
        dwelling, spot, walk_m = (people[name].to_numpy().copy() for name in ("dwelling", "spot", "walk_m"))
        homes_m, cell = (
            stop_registry.walker.frame.xy_m(*self._homes.lonlat(dwelling[thin]).T),
            people.cell.to_numpy()[thin],
        )
        labels = groups_of(homes_m, least)
        centres_m = centres_of(homes_m, labels)
        near = np.hypot(*(centres_m[labels] - self._cells.centres_m[cell]).T) <= self._reach_m(cell, stop_registry)
        preferred = np.array([own.on_street is not None for own in stop_registry.candidates])
        limit_m, tries = stop_registry.settings.walk_m, HOMES_TRIED * least
        offered = np.array([self._cells.around(centre_m, limit_m, tries, self._rng) for centre_m in centres_m])
        all_m = stop_registry.walks_m(self._homes.lonlat(offered.ravel()), stop_registry.candidates)
        for label, own in enumerate(offered):
            walks_m, members = all_m[label * len(own) : (label + 1) * len(own)], thin[near & (labels == label)]
            if len((middle := walks_m[[0]]).data):
                chosen = middle.indices[(middle.data - MAPPED_LIMITS * limit_m * preferred[middle.indices]).argmin()]
                own_m = walks_m[:, [chosen]].toarray()[:, 0]
                able = np.resize(np.flatnonzero(own_m)[::-1], len(members))
                dwelling[members], spot[members], walk_m[members] = own[able], chosen, own_m[able]
        self._diagnostics.count("devices in sparse districts, gathered into groups for privacy", near.sum())
        return people.assign(dwelling=dwelling, spot=spot, walk_m=walk_m)

    def _protected(self, stop_registry: StopRegistry, rows: pd.DataFrame, least: int) -> pd.DataFrame:
        """Merge one station's and direction's stops, and then pool their trains, until every party has its devices."""
        before, cell = rows.spot.to_numpy(), rows.cell.to_numpy()
        opened, frame = np.unique(before), stop_registry.walker.frame
        stops_m = frame.xy_m(
            *np.array([(stop_registry.candidates[spot].lon, stop_registry.candidates[spot].lat) for spot in opened]).T
        )
        homes_m = frame.xy_m(*self._homes.lonlat(rows.dwelling.to_numpy()).T)
        reach_m = self._reach_m(cell, stop_registry)

        def move(member: int, open_stops: set[int]) -> int:
            able = np.hypot(*(stops_m - self._cells.centres_m[cell[member]]).T) <= reach_m[member]
            able &= np.isin(opened, list(open_stops))
            return int(opened[able][np.hypot(*(stops_m[able] - homes_m[member]).T).argmin()]) if able.any() else -1

        after = merge_small_stops(before, rows.device.to_numpy(), least, move)
        # A home was only drawn, so one who is moved is given the home of someone who was at that stop already.
        model = np.arange(len(rows))
        for member in np.flatnonzero((after != before) & (after >= 0)):
            model[member] = self._rng.choice(np.flatnonzero(before == after[member]))
        self._diagnostics.count(
            "trips moved to another stop for privacy", rows.weight[(after != before) & (after >= 0)].sum()
        )
        rehoused = {name: rows[name].to_numpy()[model] for name in ("dwelling", "walk_m")}
        rows = rows.assign(spot=after, **rehoused)[after >= 0]
        train_s = pool_trains(rows[["spot", "train_s", "device", "weight"]], least)
        self._diagnostics.count("trips moved to another train for privacy", rows.weight[train_s != rows.train_s].sum())
        return rows.assign(train_s=train_s, weight=_as_counted(rows, train_s))


def _as_counted(rows: pd.DataFrame, train_s: Ints) -> Floats:
    """Return weights with which each station count keeps its riders, once the rows have moved to these trains."""
    counted_in = rows.groupby("train_s").counted_in.first()[train_s].to_numpy()
    ratio = rows.groupby("counted_in").weight.sum() / rows.weight.groupby(counted_in).sum()
    weight = rows.weight.to_numpy() * ratio[counted_in].fillna(0).to_numpy()
    return np.asarray(weight * (rows.weight.sum() / weight.sum()) if weight.any() else rows.weight)
