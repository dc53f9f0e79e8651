"""Count the trips that are seen, one by one. It suits dense records, and those of mornings alone."""

import numpy as np
import pandas as pd

from railfeeder.common.arrays import Floats, Ints
from railfeeder.config.demand import Detection
from railfeeder.demand.phones.days import day_begins_s
from railfeeder.demand.phones.frame import from_site_m
from railfeeder.demand.phones.matching import RailLine, Trajectories, station_trips
from railfeeder.demand.phones.split import Records
from railfeeder.demand.phones.stays import Stays, device_bounds
from railfeeder.io.stored import StageDiagnostics
from railfeeder.rail.timetable import Timetable
from railfeeder.sites.model import Site, Sites

EVIDENCE = (
    "ten minutes at the station",
    "a short visit, then along the line",
    "seen on a train",
    "inside a gap, spread over the trains it could have met",
    "a departure from the catchment",
)
COLUMNS = ("device", "day", "lon", "lat", "station", "train_s", "evidence", "weight", "leave_s")


def no_trips() -> pd.DataFrame:
    return pd.DataFrame({name: np.zeros(0, np.int64) for name in COLUMNS})


def count_trips(
    records: Records, clock_s: Floats, stays: Stays, sites: Sites, timetable: Timetable, detection: Detection
) -> pd.DataFrame:
    """Return a row of `COLUMNS` for each train that a trip from a stay may have met."""
    frames, bounds = [no_trips()], device_bounds(records)
    for number, site in enumerate(sites.stations):
        x_m, y_m = from_site_m(site, records.lon, records.lat)
        track = Trajectories(bounds, clock_s, x_m, y_m, stays.first, stays.last, stays.usual)
        line = _line(site, timetable, detection)
        rows = np.array(station_trips(track, line, detection.trips == "all_departures"), dtype=float).reshape(-1, 6)
        origin, day, train, evidence = rows[:, :4].T.astype(np.int64)
        whose = records.device[origin], day, records.lon[origin], records.lat[origin], number
        values = (*whose, line.departure_s[train].astype(np.int64), evidence, rows[:, 4], rows[:, 5])
        away_m = np.hypot(x_m[origin], y_m[origin])
        frames.append(pd.DataFrame(dict(zip(COLUMNS, values, strict=True))).assign(origin=origin, away_m=away_m))
    trips = pd.concat(frames, ignore_index=True)
    # Where catchments overlap, a trip goes to the station with the best evidence, and then to the nearest.
    best = trips.sort_values(["evidence", "away_m"]).groupby("origin").station.first()
    return trips[trips.station == trips.origin.map(best)][list(COLUMNS)]


def _line(site: Site, timetable: Timetable, detection: Detection) -> RailLine:
    trains = [train for train in timetable.trains if train.station == site.name and not train.home]
    onward = [train.onward or [(site.lon, site.lat, train.time_s)] for train in trains]
    calls = np.array([call for calls in onward for call in calls], dtype=float).reshape(-1, 3)
    calls[:, 0], calls[:, 1] = from_site_m(site, calls[:, 0], calls[:, 1])
    return RailLine(
        np.array([train.time_s for train in trains], dtype=float),
        np.cumsum([0, *map(len, onward)]),
        calls,
        site.catchment_m,
        detection.station_m,
        detection.stay_min * 60,
        float(day_begins_s(timetable.service)),
    )


def average_day(trips: pd.DataFrame, days: Ints, diagnostics: StageDiagnostics) -> pd.DataFrame:
    """Turn the trips of `days` into those of one, with the columns of `RailTrips.rows`."""
    diagnostics.count(
        "trips on days unlike the service date, or only partly recorded", trips.weight[~trips.day.isin(days)].sum()
    )
    trips = trips[trips.day.isin(days)]
    for evidence, weight in trips.groupby("evidence").weight.sum().items():
        diagnostics.count(EVIDENCE[int(evidence)], weight)
    # An order that owes nothing to the ids, or to how the records were split, keeps the draws that follow the same.
    trips = trips.sort_values(["lon", "lat", "day", "leave_s", "train_s", "device"], ignore_index=True)
    trips = trips.assign(home=False, weight=trips.weight / max(len(days), 1), lead_s=trips.train_s - trips.leave_s)
    return trips.drop(columns=["day", "evidence", "leave_s"])
