"""Give the rail trips in phone records homes, and make them safe to publish."""

import numpy as np
import pandas as pd

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.errors import InputError
from railfeeder.common.geo import LocalFrame
from railfeeder.config.demand import Scaling
from railfeeder.demand.account import NOT_DRAWN
from railfeeder.demand.catchment_filter import CatchmentFilter
from railfeeder.demand.choice.rates import ChosenRates
from railfeeder.demand.home_areas import HomeAreas
from railfeeder.demand.phones.figures import RiderSquare
from railfeeder.demand.phones.privacy import merge_small_stops, pool_trains
from railfeeder.demand.points import MAX_RIDERS
from railfeeder.demand.stops.assignment import StopAssignment
from railfeeder.demand.stops.clusters import MAPPED_STOP_BONUS, group_centres, min_size_groups
from railfeeder.demand.stops.registry import StopRegistry
from railfeeder.io.stored import StageDiagnostics
from railfeeder.roads.homes import Homes

LONGEST_MOVE_M = 1000
"""A rider whose stop is closed for privacy may move to a stop this far from their tower, or further in a large cell."""
HOMES_TRIED = 5
"""Homes are drawn for a new group at this many for each member, since some near homes are beyond a walk."""
MANY_WITHHELD = 0.1
"""Withholding more than this share of the trips gets a warning."""
SQUARE_M = 1000
_SQUARE_CORNERS = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])


class PhoneRiders:
    """The riders behind `RailTrips.rows`. Each device is given one home in each cell that it sets out from.

    Attributes:
        people: A row for each `device` and `cell`, with its `dwelling`, for the riders that the catchments keep.
        take_up: The share of the trips that would use the feeder, once `trips_at_stops` has been called.
    """

    def __init__(
        self,
        trips: pd.DataFrame,
        cells: HomeAreas,
        homes: Homes,
        catchment_filter: CatchmentFilter,
        scaling: Scaling,
        rates: ChosenRates | None,
        rng: np.random.Generator,
        diagnostics: StageDiagnostics,
    ) -> None:
        """`rates` are the choice model's, which apply unless `scaling` has a take-up."""
        self.take_up = scaling.take_up or 1.0
        self._cells = cells
        self._homes = homes
        self._scaling = scaling
        self._rng = rng
        self._diagnostics = diagnostics
        trips = trips.assign(cell=cells.holding(trips.lon.to_numpy(float), trips.lat.to_numpy(float)))
        people = trips[["device", "cell"]].drop_duplicates()
        trips = trips.merge(people.assign(dwelling=cells.draw(people.cell.to_numpy(), rng)), on=["device", "cell"])
        diagnostics.drop(NOT_DRAWN["no_stop"], round(trips.weight[trips.dwelling < 0].sum(), 6))
        trips = trips[trips.dwelling >= 0].assign(take_up=self.take_up)
        if rates and scaling.take_up is None:
            weight = trips.weight * rates.growth[trips.dwelling]
            diagnostics.read += weight.sum() - trips.weight.sum()
            trips = trips.assign(weight=weight, take_up=rates.take_up[trips.dwelling])
        home_lonlat = homes.lonlat(trips.dwelling.to_numpy())
        kept = catchment_filter.trips_to_keep(
            trips.station.to_numpy(), home_lonlat, trips.weight.to_numpy(), diagnostics, trips.take_up.to_numpy()
        )
        self._trips = trips[kept].drop(columns="dwelling")
        self.people = trips[kept][["device", "cell", "dwelling"]].drop_duplicates()

    def trips_at_stops(self, stop_registry: StopRegistry, stops: StopAssignment) -> pd.DataFrame:
        """Return rows for `group_riders`, given the stops of `people`. Privacy is applied before the take-up."""
        diagnostics, scaling = self._diagnostics, self._scaling
        min_devices = scaling.privacy_devices
        people = self.people.assign(candidate=stops.candidate, walk_m=stops.walk_m)
        stops_are_given = stop_registry.settings.fixed or stop_registry.settings.candidates
        if len(people) and min_devices > 1 and not stops_are_given:
            people = self._regroup_sparse_riders(stop_registry, people)
        trips = self._trips.merge(people[people.candidate >= 0], on=["device", "cell"])
        total = trips.weight.sum()
        diagnostics.drop(NOT_DRAWN["no_stop"], round(self._trips.weight.sum() - total, 6))
        if trips.empty:
            return trips
        safe = pd.concat([self._protect(stop_registry, group) for _, group in trips.groupby(["station", "home"])])
        diagnostics.kept = safe.weight.sum()
        diagnostics.drop(NOT_DRAWN["withheld"], round(total - diagnostics.kept, 6))
        if safe.empty:
            diagnostics.warnings.append(f"Every stop was withheld, as none stands for {min_devices} devices.")
        elif diagnostics.kept < (1 - MANY_WITHHELD) * total:
            diagnostics.warnings.append(
                f"{1 - diagnostics.kept / total:.0%} of the trips in the records are not planned for, "
                f"as their stops stand for fewer than {min_devices} devices."
            )
        riders = float(safe.weight @ safe.take_up)
        self.take_up = riders / (diagnostics.kept or 1)
        if riders > MAX_RIDERS:
            raise InputError(f"demand.scaling: gives {riders:,.0f} riders, over the limit of {MAX_RIDERS:,}.")
        return safe.assign(weight=safe.weight * safe.take_up, lead_s=safe.lead_s + scaling.window_min * 60)

    def squares(self, frame: LocalFrame) -> list[RiderSquare]:
        """Return the riders to trains in each square kilometre that has enough devices to publish."""
        trips = self._trips[~self._trips.home].merge(self.people, on=["device", "cell"])
        east, north = (self._homes_m(trips.dwelling.to_numpy(), frame) // SQUARE_M).T
        sums = trips.groupby([east, north]).agg(riders=("weight", "sum"), devices=("device", "nunique"))
        squares = []
        for south_west, riders in sums.riders[sums.devices >= self._scaling.privacy_devices].items():
            corners = frame.lonlat((_SQUARE_CORNERS + south_west) * SQUARE_M)
            squares.append(RiderSquare(corners=corners.round(6).tolist(), riders=round(riders)))
        return squares

    def _homes_m(self, dwellings: Ints, frame: LocalFrame) -> Floats:
        return frame.xy_m(*self._homes.lonlat(dwellings).T)

    def _longest_moves_m(self, cells: Ints, stop_registry: StopRegistry) -> Floats:
        """Return how far a rider's stop may be from the tower, for each of these cells."""
        distinct, index = np.unique(cells, return_inverse=True)
        radii_m = np.array([self._cells.radius_m(cell) for cell in distinct])
        return np.asarray(np.maximum(LONGEST_MOVE_M, radii_m + stop_registry.settings.walk_m)[index])

    def _regroup_sparse_riders(self, stop_registry: StopRegistry, people: pd.DataFrame) -> pd.DataFrame:
        """Put the riders of little-used stops into the smallest groups that are safe to publish.

        Each group gets a stop at its centre, and new homes round that stop. Closing small stops one by one would
        instead drain the sparse districts into the dense ones.
        """
        min_devices, limit_m = self._scaling.privacy_devices, stop_registry.settings.walk_m
        devices_at_stop = people.groupby("candidate").device.transform("nunique")
        sparse = np.flatnonzero((devices_at_stop < 2 * min_devices) | (people.candidate < 0))
        if len(sparse) < min_devices:
            return people
        dwelling, candidate, walk_m = (people[name].to_numpy().copy() for name in ("dwelling", "candidate", "walk_m"))
        homes_m = self._homes_m(dwelling[sparse], stop_registry.walker.frame)
        cell = people.cell.to_numpy()[sparse]
        labels = min_size_groups(homes_m, min_devices)
        centres_m = group_centres(homes_m, labels)
        from_tower_m = np.hypot(*(centres_m[labels] - self._cells.centres_m[cell]).T)
        may_move = from_tower_m <= self._longest_moves_m(cell, stop_registry)

        # A row of homes for each group. The first is the home nearest the group's centre.
        draws = HOMES_TRIED * min_devices
        new_homes = np.array([self._cells.draw_near(centre_m, limit_m, draws, self._rng) for centre_m in centres_m])
        all_walks_m = stop_registry.walks_m(self._homes.lonlat(new_homes.ravel()), stop_registry.candidates)
        bonus_m = MAPPED_STOP_BONUS * limit_m * stop_registry.preferred_candidates
        for label, homes in enumerate(new_homes):
            walks_m = all_walks_m[label * len(homes) : (label + 1) * len(homes)]
            from_centre_m = walks_m[[0]]
            if not len(from_centre_m.data):
                continue
            stop = from_centre_m.indices[(from_centre_m.data - bonus_m[from_centre_m.indices]).argmin()]
            to_stop_m = walks_m[:, [stop]].toarray()[:, 0]
            members = sparse[may_move & (labels == label)]
            within_walk = np.resize(np.flatnonzero(to_stop_m)[::-1], len(members))
            dwelling[members] = homes[within_walk]
            candidate[members] = stop
            walk_m[members] = to_stop_m[within_walk]
        self._diagnostics.count("devices in sparse districts, gathered into groups for privacy", may_move.sum())
        return people.assign(dwelling=dwelling, candidate=candidate, walk_m=walk_m)

    def _protect(self, stop_registry: StopRegistry, trips: pd.DataFrame) -> pd.DataFrame:
        """For one station and direction, merge stops and then pool trains until every party has enough devices."""
        min_devices, frame = self._scaling.privacy_devices, stop_registry.walker.frame
        old_stop, cell = trips.candidate.to_numpy(), trips.cell.to_numpy()
        stops = np.unique(old_stop)
        candidates = [stop_registry.candidates[stop] for stop in stops]
        stops_m = frame.xy_m([stop.lon for stop in candidates], [stop.lat for stop in candidates])
        homes_m = self._homes_m(trips.dwelling.to_numpy(), frame)
        longest_move_m = self._longest_moves_m(cell, stop_registry)

        def nearest_allowed_stop(trip: int, open_stops: set[int]) -> int:
            allowed = np.hypot(*(stops_m - self._cells.centres_m[cell[trip]]).T) <= longest_move_m[trip]
            allowed &= np.isin(stops, list(open_stops))
            if not allowed.any():
                return -1
            return int(stops[allowed][np.hypot(*(stops_m[allowed] - homes_m[trip]).T).argmin()])

        new_stop = merge_small_stops(old_stop, trips.device.to_numpy(), min_devices, nearest_allowed_stop)
        moved = (new_stop != old_stop) & (new_stop >= 0)
        self._diagnostics.count("trips moved to another stop for privacy", trips.weight[moved].sum())
        # Homes are only random draws, so a moved rider takes the home of a rider who was at the new stop already.
        home_from = np.arange(len(trips))
        for trip in np.flatnonzero(moved):
            home_from[trip] = self._rng.choice(np.flatnonzero(old_stop == new_stop[trip]))
        new_homes = {name: trips[name].to_numpy()[home_from] for name in ("dwelling", "walk_m")}
        trips = trips.assign(candidate=new_stop, **new_homes)[new_stop >= 0]

        train_s = pool_trains(trips[["candidate", "train_s", "device", "weight"]], min_devices)
        changed_train = train_s != trips.train_s
        self._diagnostics.count("trips moved to another train for privacy", trips.weight[changed_train].sum())
        return trips.assign(train_s=train_s, weight=_recalibrate(trips, train_s))


def _recalibrate(trips: pd.DataFrame, new_train_s: Ints) -> Floats:
    """Return weights with which each station count keeps its total after the trips have moved to new trains."""
    new_count = trips.groupby("train_s").counted_in.first()[new_train_s].to_numpy()
    ratio = trips.groupby("counted_in").weight.sum() / trips.weight.groupby(new_count).sum()
    weight = trips.weight.to_numpy() * ratio[new_count].fillna(0).to_numpy()
    return np.asarray(weight * (trips.weight.sum() / weight.sum()) if weight.any() else trips.weight)
