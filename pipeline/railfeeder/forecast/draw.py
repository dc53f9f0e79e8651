"""Draw a day of riders from expected trips. A day is a table of parties at their homes, with `COLUMNS`."""

import numpy as np
import pandas as pd

from railfeeder.common.arrays import Floats
from railfeeder.demand.choice.market import Market
from railfeeder.demand.choice.population import IS_HOME, TIME_S, WEIGHT
from railfeeder.demand.home_areas import systematic_sample
from railfeeder.rail.timetable import Timetable, nearest_train_s
from railfeeder.sites.model import Sites

COLUMNS = ("lon", "lat", "station", "home", "train_s", "riders", "wheelchairs", "booked")
"""`station` is an index, and `home` is true for a trip from the station."""


def draw_day(
    market: Market, trips: Floats, sites: Sites, timetable: Timetable, rng: np.random.Generator
) -> pd.DataFrame:
    """Draw a day with these trips at each of the market's homes. It also has each home's direct `drive_s`."""
    times, total = market.population.times, float(trips.sum())
    going_home = total * float(times[:, IS_HOME] @ times[:, WEIGHT])
    wanted = _draw_times(times, max(round(total), 1), rng)
    # As in a plan, the same people go out and come home, so the busier direction has them all.
    by_drive = np.argsort(market.access.drive_s, kind="stable")
    people = max(round(max(going_home, total - going_home)), 1)
    homes = rng.permutation(by_drive[systematic_sample(trips[by_drive], people, rng)])
    rows = np.zeros(len(wanted), np.int64)
    for direction in (wanted[:, IS_HOME] == 0, wanted[:, IS_HOME] == 1):
        rows[direction] = np.resize(rng.permutation(homes), direction.sum())
    lon, lat = market.lonlat[rows].T
    day = pd.DataFrame({"lon": lon, "lat": lat, "station": market.access.station[rows]})
    day = day.assign(riders=1, wheelchairs=0, booked=market.population.at_doors, drive_s=market.access.drive_s[rows])
    return _at_trains(day, wanted, sites, timetable)


def at_other_times(
    day: pd.DataFrame, times: Floats, sites: Sites, timetable: Timetable, rng: np.random.Generator
) -> pd.DataFrame:
    """Give a day's parties new directions and trains, as on another kind of day."""
    return _at_trains(day, rng.permutation(_draw_times(times, len(day), rng)), sites, timetable)


def _draw_times(times: Floats, count: int, rng: np.random.Generator) -> Floats:
    in_order = times[np.lexsort((times[:, TIME_S], times[:, IS_HOME]))]
    return np.asarray(in_order[systematic_sample(in_order[:, WEIGHT], count, rng)])


def _at_trains(day: pd.DataFrame, wanted: Floats, sites: Sites, timetable: Timetable) -> pd.DataFrame:
    """Give each party the train nearest its wanted time. One whose station has no train that way is dropped."""
    is_home, train_s = wanted[:, IS_HOME] == 1, np.full(len(day), -1)
    for number, site in enumerate(sites.stations):
        for home in (False, True):
            rows = (day.station.to_numpy() == number) & (is_home == home)
            trains = timetable.served("from_station" if home else "to_station", site.name)
            train_s[rows] = nearest_train_s(trains, wanted[rows, TIME_S])
    return day.assign(home=is_home, train_s=train_s)[train_s >= 0].reset_index(drop=True)
