"""Give the rail trips in phone records homes, and make them safe to publish."""

import numpy as np
import pandas as pd

from railfeeder.common.errors import InputError
from railfeeder.config.demand import Scaling
from railfeeder.demand.gather import OUT_OF_REACH, Gathered
from railfeeder.demand.homes import Areas
from railfeeder.demand.points import MAX_RIDERS
from railfeeder.demand.privacy import merge_small_stops, pool_trains
from railfeeder.demand.stops import Kerbside
from railfeeder.io.stored import Tally
from railfeeder.phones.frame import from_site_m
from railfeeder.roads.homes import Homes
from railfeeder.sites.model import Sites

MERGE_M = 1000
"""Someone whose stop is closed for privacy may move to one this far from their tower, or further in a large cell."""
MANY_WITHHELD = 0.1


class PhoneRiders:
    """Takes `RailTrips.rows`. Each device has one home in each cell that it sets out from."""

    def __init__(self, trips: pd.DataFrame, cells: Areas, homes: Homes, rng: np.random.Generator, tally: Tally) -> None:
        self._cells, self._homes, self._rng, self._tally = cells, homes, rng, tally
        self._trips = trips.assign(cell=cells.holding(trips.lon.to_numpy(float), trips.lat.to_numpy(float)))
        people = self._trips[["device", "cell"]].drop_duplicates()
        people = people.assign(dwelling=cells.draw(people.cell.to_numpy(), rng))
        self.people = people[people.dwelling >= 0]

    def at_stops(self, kerbside: Kerbside, gathered: Gathered, scaling: Scaling) -> pd.DataFrame:
        """Apply the privacy threshold, and only then the take-up. Return rows for `group_riders`."""
        people, tally = self.people.assign(spot=gathered.spot, walk_m=gathered.walk_m), self._tally
        rows = self._trips.merge(people[people.spot >= 0], on=["device", "cell"])
        tally.drop(OUT_OF_REACH, round(self._trips.weight.sum() - rows.weight.sum(), 6))
        if rows.empty:
            return rows
        least, total = scaling.privacy_devices, rows.weight.sum()
        safe = pd.concat([self._protected(kerbside, own, least) for _, own in rows.groupby(["station", "home"])])
        tally.kept = safe.weight.sum()
        tally.drop(f"withheld: fewer than {least} devices at a stop", round(total - tally.kept, 6))
        if safe.empty:
            tally.warnings.append(f"Every stop was withheld, as none stands for {least} devices.")
        elif tally.kept < (1 - MANY_WITHHELD) * total:
            tally.warnings.append(
                f"{1 - tally.kept / total:.0%} of the trips in the records are not planned for, "
                f"as their stops stand for fewer than {least} devices."
            )
        if (riders := tally.kept * scaling.take_up) > MAX_RIDERS:
            raise InputError(f"demand.scaling: gives {riders:,.0f} riders, over the limit of {MAX_RIDERS:,}.")
        return safe.assign(weight=safe.weight * scaling.take_up, lead_s=safe.lead_s + scaling.window_min * 60)

    def _protected(self, kerbside: Kerbside, rows: pd.DataFrame, least: int) -> pd.DataFrame:
        """Merge one station's and direction's stops, and then pool their trains, until every party has its devices."""
        before, cell = rows.spot.to_numpy(), rows.cell.to_numpy()
        opened, frame = np.unique(before), kerbside.walker.frame
        stops_m = frame.xy_m(*np.array([(kerbside.spots[spot].lon, kerbside.spots[spot].lat) for spot in opened]).T)
        homes_m = frame.xy_m(*self._homes.lonlat(rows.dwelling.to_numpy()).T)
        reach_m = {own: max(MERGE_M, self._cells.radius_m(own) + kerbside.settings.walk_m) for own in set(cell)}

        def move(member: int, open_stops: set[int]) -> int:
            able = np.hypot(*(stops_m - self._cells.centres_m[cell[member]]).T) <= reach_m[cell[member]]
            able &= np.isin(opened, list(open_stops))
            return int(opened[able][np.hypot(*(stops_m[able] - homes_m[member]).T).argmin()]) if able.any() else -1

        after = merge_small_stops(before, rows.device.to_numpy(), least, move)
        # A home was only drawn, so one who is moved is given the home of someone who was at that stop already.
        model = np.arange(len(rows))
        for member in np.flatnonzero((after != before) & (after >= 0)):
            model[member] = self._rng.choice(np.flatnonzero(before == after[member]))
        self._tally.count(
            "trips moved to another stop for privacy", rows.weight[(after != before) & (after >= 0)].sum()
        )
        rehoused = {name: rows[name].to_numpy()[model] for name in ("dwelling", "walk_m")}
        rows = rows.assign(spot=after, **rehoused)[after >= 0]
        train_s = pool_trains(rows[["spot", "train_s", "device", "weight"]], least)
        self._tally.count("trips moved to another train for privacy", rows.weight[train_s != rows.train_s].sum())
        return rows.assign(train_s=train_s)


def beyond_the_station(
    trips: pd.DataFrame, sites: Sites, station_m: float, tally: Tally, *, trips_home: bool
) -> pd.DataFrame:
    """Leave out those who live by their station, and trips home if the service makes none."""
    away_m = np.zeros(len(trips))
    for number, site in enumerate(sites.stations):
        own = (trips.station == number).to_numpy()
        away_m[own] = np.hypot(*from_site_m(site, trips.lon[own].to_numpy(), trips.lat[own].to_numpy()))
    wanted = ~trips.home.to_numpy(bool) | trips_home
    tally.drop("a trip home, which this method does not plan", trips.weight[~wanted].sum())
    tally.drop("lives by the station", trips.weight[wanted & (away_m <= station_m)].sum())
    return trips[wanted & (away_m > station_m)]
