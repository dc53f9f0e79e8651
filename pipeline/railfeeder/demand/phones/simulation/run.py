"""Record a simulated population, and keep its true trips beside the records."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from railfeeder.common.arrays import Floats
from railfeeder.common.clock import DAY_S, day_start_epoch_s, format_clock
from railfeeder.common.errors import InputError
from railfeeder.common.geo import LocalFrame, distance_m
from railfeeder.config.demand import Simulate
from railfeeder.demand.phones.simulation.people import SimulatedResidents
from railfeeder.demand.phones.simulation.routes import SimulatedRoutes
from railfeeder.demand.phones.simulation.signals import draw_rhythm, replay_rhythm, serving_towers
from railfeeder.io.files import atomic_write
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.homes import Homes
from railfeeder.roads.network import Walkways
from railfeeder.sites.model import Sites

MAX_RECORDS = 200_000_000
AFTER_SERVICE_S = 3 * 3600
"""Records go on at least this long after the last train."""
_TRUE_TRIPS = ("device", "date", "lon", "lat", "leave", "station", "train", "direction")


@dataclass(frozen=True)
class Simulation:
    """The three tables that the simulator writes."""

    records: pd.DataFrame
    towers: pd.DataFrame
    true_trips: pd.DataFrame
    """Every ride on a listed train, either way, within the service hours or not."""

    def save(self, folder: Path) -> None:
        for name, table in (("records", self.records), ("towers", self.towers), ("true_trips", self.true_trips)):
            with atomic_write(folder / f"{name}.csv") as scratch:
                table.to_csv(scratch, index=False)


def simulate(
    settings: Simulate,
    walkways: Walkways,
    homes: Homes,
    sites: Sites,
    timetable: Timetable,
    seed: int,
    real_phones: Sequence[Sequence[Floats]] = (),
) -> Simulation:
    """Record people who live in the catchments. Each is recorded at the times of one of `real_phones`, if given."""
    span_s = max(DAY_S, timetable.service.on_day_s(timetable.service.end) + AFTER_SERVICE_S)
    if settings.people * settings.days * (settings.records_a_day or span_s / 60 / settings.record_min) > MAX_RECORDS:
        raise InputError(f"demand.simulate: would write over {MAX_RECORDS:,} records. Ask for fewer people or days.")
    rng = np.random.default_rng(seed)
    frame = LocalFrame(sites.stations[0].lon, sites.stations[0].lat)
    away_m = np.array([distance_m(homes.lon, homes.lat, site.lon, site.lat) for site in sites.stations])
    weight = homes.dwellings * (away_m <= np.array([[site.catchment_m] for site in sites.stations])).any(axis=0)
    if not weight.any():
        raise InputError("demand.simulate: no street lies in a catchment. Widen stations.catchment_km.")
    residents = [
        SimulatedResidents(
            settings, SimulatedRoutes(frame.xy_m(site.lon, site.lat), walkways, frame, rng), timetable, site.name, rng
        )
        for site in sites.stations
    ]
    homes_m = frame.xy_m(homes.lon, homes.lat)
    dates = [timetable.date - dt.timedelta(weeks=week) for week in range(settings.days)]
    midnights_s = [day_start_epoch_s(date, timetable.timezone) for date in dates]
    tracks, true_trips = [], []
    for person, (home, nearby) in enumerate(rng.choice(len(weight), (settings.people, 2), p=weight / weight.sum())):
        habit = residents[away_m[:, home].argmin()].habit(homes_m[home], homes_m[nearby])
        phone = (
            replay_rhythm(real_phones[int(rng.integers(len(real_phones)))], rng)
            if real_phones
            else draw_rhythm(settings, span_s, rng)
        )
        for date, midnight_s in zip(dates, midnights_s, strict=True):
            day = habit()
            time_s = phone(day.as_passenger_s)
            x_m, y_m, when_s = day.path.T
            place_m = np.interp(time_s, when_s, x_m), np.interp(time_s, when_s, y_m)
            tracks.append(np.array([np.full(len(time_s), person), time_s + midnight_s, *place_m]))
            for train, (leave_s, _) in zip(day.trains, day.as_passenger_s, strict=False):
                rider = f"simulated-{person}", date, round(homes.lon[home], 6), round(homes.lat[home], 6)
                times = format_clock(round(leave_s) % DAY_S), train.station, format_clock(train.time_s)
                true_trips.append((*rider, *times, train.direction))
    person, epoch_s, *seen_m = np.concatenate(tracks, axis=1)
    towers_m, cell = serving_towers(np.column_stack(seen_m), settings, rng)
    names = [f"simulated-{number}" for number in range(settings.people)]
    devices = pd.Categorical.from_codes(person.astype(np.int64), names)
    cells = np.unique(cell)
    lon, lat = frame.lonlat(towers_m[cells]).round(6).T
    return Simulation(
        pd.DataFrame({"device": devices, "time": epoch_s.astype(np.int64), "cell": cell}),
        pd.DataFrame({"cell": cells, "lon": lon, "lat": lat}),
        pd.DataFrame(true_trips, columns=_TRUE_TRIPS),
    )
