"""From parts of records to the trips that a feeder could serve, on an average service day."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from railfeeder.common.arrays import Floats
from railfeeder.common.clock import DAY_S
from railfeeder.common.errors import InputError
from railfeeder.common.geo import DEGREE_M
from railfeeder.config.demand import Detection
from railfeeder.io.files import replacing
from railfeeder.io.stored import Tally
from railfeeder.phones.matching import RailLine, Trajectories, station_trips
from railfeeder.phones.split import Records, local_s, require_usable
from railfeeder.phones.stays import clean, device_bounds, find_stays
from railfeeder.rail.timetable import Timetable, Train, in_service
from railfeeder.sites.model import Site, Sites

EVIDENCE = (
    "ten minutes at the station",
    "a short visit, then along the line",
    "seen on a train",
    "inside a gap, spread over the trains it could have met",
    "a departure from the catchment",
)
COLUMNS = ("device", "day", "lon", "lat", "station", "train_s", "evidence", "weight", "leave_s")
SWAPPED = "records that would be round the stations with longitude and latitude swapped"
CELL_MARGIN_M = 2000
THIN_DAY = 0.2
"""A day with less than this share of a usual day's records is only the edge of the data."""
USUAL_DAY_QUANTILE = 0.75
LEAD_S, TAIL_S = 3 * 3600, 4 * 3600
"""Records from this long before the first train, and after the last, belong to its service day."""
SMALL_HOURS_END_S = 4 * 3600


@dataclass(frozen=True)
class Sightings:
    """What one job found in its share of the records."""

    trips: pd.DataFrame
    """A row of `COLUMNS` for each train that a trip may have met."""
    cells: Floats
    """The distinct positions seen round the stations."""
    days: pd.Series
    """Records in the hours of service, by day since 1970."""
    tally: Tally

    def save(self, path: Path) -> None:
        arrays = {name: self.trips[name].to_numpy() for name in COLUMNS}
        with replacing(path) as scratch, scratch.open("wb") as file:
            days = np.array([self.days.index, self.days], dtype=np.int64)
            np.savez(file, cells=self.cells, days=days, tally=self.tally.model_dump_json(), **arrays)

    @classmethod
    def load(cls, path: Path) -> Self:
        with np.load(path) as arrays:
            trips = pd.DataFrame({name: arrays[name] for name in COLUMNS})
            tally = Tally.model_validate_json(str(arrays["tally"]))
            return cls(trips, arrays["cells"], pd.Series(arrays["days"][1], arrays["days"][0]), tally)


def _distinct(lonlat: Floats) -> Floats:
    pairs = np.sort(pd.unique(np.round(lonlat[:, 0], 5) + 1j * np.round(lonlat[:, 1], 5)))
    return np.stack([pairs.real, pairs.imag], axis=1)


def merge(parts: Sequence[Sightings]) -> Sightings:
    """Join what several jobs found. No device may be in two of them."""
    tally = Tally(what=parts[0].tally.what)
    for part in parts:
        tally.add(part.tally)
    return Sightings(
        pd.concat([part.trips for part in parts], ignore_index=True),
        _distinct(np.concatenate([part.cells for part in parts])),
        pd.concat([part.days for part in parts]).groupby(level=0).sum(),
        tally,
    )


def find_trips(
    parts: Iterable[Records], sites: Sites, timetable: Timetable, detection: Detection, tally: Tally
) -> Sightings:
    """Clean each part's records, find its stays, and match the trips from them to each station's trains."""
    service, area = timetable.service, sites.area(CELL_MARGIN_M)
    day_begins_s = max(service.on_day_s(service.end) + TAIL_S - DAY_S, 0) if service.start > SMALL_HOURS_END_S else 0
    day_begins_s = min(day_begins_s, max(service.start - LEAD_S, 0))
    nothing = pd.DataFrame({name: np.zeros(0, np.int64) for name in COLUMNS})
    found = Sightings(nothing, np.zeros((0, 2)), pd.Series([], dtype=np.int64), Tally(what=tally.what))
    for raw in parts:
        records = clean(raw, detection, tally)
        stays, clock_s = find_stays(records, detection), local_s(records.time_s, timetable.timezone)
        bounds = device_bounds(records)
        tally.count("devices", len(bounds) - 1)
        tally.count("stays", len(stays.first))
        frames = [nothing]
        for number, site in enumerate(sites.stations):
            x_m, y_m = _from_site_m(site, records.lon, records.lat)
            track = Trajectories(bounds, clock_s, x_m, y_m, stays.first, stays.last, stays.usual)
            line = _line(site, timetable, detection, day_begins_s)
            rows = np.array(station_trips(track, line, detection.trips == "all_departures"), dtype=float).reshape(-1, 6)
            origin, day, train, evidence = rows[:, :4].T.astype(np.int64)
            values = (records.device[origin], day, records.lon[origin], records.lat[origin], number)
            values += (line.departure_s[train].astype(np.int64), evidence, rows[:, 4], rows[:, 5])  # type: ignore[assignment]
            away_m = np.hypot(x_m[origin], y_m[origin])
            frames.append(pd.DataFrame(dict(zip(COLUMNS, values, strict=True))).assign(origin=origin, away_m=away_m))
        inside = area.covers(records.lon, records.lat)
        tally.count("records round the stations", inside.sum())
        tally.count(SWAPPED, (area.covers(records.lat, records.lon) & ~inside).sum())
        day, time_s = np.divmod(clock_s - day_begins_s, DAY_S)
        in_hours = (service.start - LEAD_S <= time_s + day_begins_s) & (
            time_s + day_begins_s <= service.on_day_s(service.end)
        )
        days = pd.Series(day[in_hours].astype(np.int64)).value_counts()
        cells = np.stack([records.lon[inside], records.lat[inside]], axis=1)
        found = merge([found, Sightings(_one_station(pd.concat(frames, ignore_index=True)), cells, days, found.tally)])
    return Sightings(found.trips, found.cells, found.days, tally)


def _from_site_m(site: Site, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    """Return metres east and north of a station, as `geo.Frame` would.

    Every record is projected once for each station, and pyproj would add about 5 s a station to 100 million records.
    """
    return (lon - site.lon) * (DEGREE_M * np.cos(np.radians(site.lat))), (lat - site.lat) * DEGREE_M


def _one_station(trips: pd.DataFrame) -> pd.DataFrame:
    """Where catchments overlap, give a trip to the station with the best evidence, and then to the nearest."""
    best = trips.sort_values(["evidence", "away_m"]).groupby("origin").station.first()
    return trips[trips.station == trips.origin.map(best)][list(COLUMNS)]


def _departures(site: Site, timetable: Timetable) -> list[Train]:
    return [train for train in timetable.trains if (train.station, train.direction) == (site.name, "to_station")]


def _line(site: Site, timetable: Timetable, detection: Detection, day_begins_s: float) -> RailLine:
    trains = _departures(site, timetable)
    onward = [train.onward or [(site.lon, site.lat, train.time_s)] for train in trains]
    calls = np.array([call for calls in onward for call in calls], dtype=float).reshape(-1, 3)
    calls[:, 0], calls[:, 1] = _from_site_m(site, calls[:, 0], calls[:, 1])
    departure_s = np.array([train.time_s for train in trains], dtype=float)
    first_call = np.cumsum([0, *map(len, onward)])
    return RailLine(
        departure_s,
        first_call,
        calls,
        site.catchment_m,
        detection.station_m,
        detection.stay_min * 60,
        float(day_begins_s),
    )


def average_day(seen: Sightings, sites: Sites, timetable: Timetable, tally: Tally) -> tuple[pd.DataFrame, int]:
    """Keep the trips to trains in service on days like the service date, and count those days."""
    records = seen.tally
    require_usable(records)
    if records.kept and not len(seen.cells):
        cause = "their longitude and latitude are swapped" if SWAPPED in records.facts else "check their positions"
        raise InputError(f"demand.records: none is in the service area ({sites.area(CELL_MARGIN_M)}): {cause}.")
    days = seen.days.index[seen.days >= THIN_DAY * seen.days.quantile(USUAL_DAY_QUANTILE)].to_numpy()
    alike = np.maximum((days + 3) % 7, 4) == max(timetable.date.weekday(), 4)  # Weekday, Saturday or Sunday.
    if alike.any():
        days = days[alike]
    elif len(days):
        tally.notes.append(f"No records are from a day like {timetable.date:%A}, so all days are averaged.")
    trips = seen.trips
    served = {
        (number, train.time_s)
        for number, site in enumerate(sites.stations)
        for train in _departures(site, timetable)
        if in_service(train, timetable.service)
    }
    on_day = trips.day.isin(days)
    in_hours = np.array([key in served for key in zip(trips.station, trips.train_s, strict=True)], dtype=bool)
    tally.read = trips.weight.sum()
    tally.drop("on a day unlike the service date, or only partly recorded", trips.weight[~on_day].sum())
    tally.drop("for a train outside the service hours", trips.weight[on_day & ~in_hours].sum())
    trips = trips[on_day & in_hours]
    for evidence, weight in trips.groupby("evidence").weight.sum().items():
        tally.count(EVIDENCE[int(evidence)], weight)
    tally.count("days averaged", len(days))
    # An order that owes nothing to the ids, or to how the records were split, keeps the draws that follow the same.
    trips = trips.sort_values(["lon", "lat", "day", "leave_s", "train_s", "device"], ignore_index=True)
    return trips, max(len(days), 1)
