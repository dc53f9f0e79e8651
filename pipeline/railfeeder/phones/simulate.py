"""Simulated phone records for a real place, with the true trips beside them."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.clock import DAY_S, day_start_epoch_s, format_clock
from railfeeder.common.errors import InputError
from railfeeder.common.geo import Frame, distance_m
from railfeeder.config.demand import Simulate
from railfeeder.io.files import replacing
from railfeeder.rail.timetable import Timetable, Train
from railfeeder.roads.network import Walkways
from railfeeder.sites.model import Sites

MAX_RECORDS = 200_000_000
WALK_MPS, ACCESS_MPS, DRIVE_MPS, TRAIN_MPS = 1.3, 5.0, 9.0, 14.0
WALKS_UP_TO_M = 1200
CIRCUITY = 1.3
"""The way to the station by street, over the straight line."""
AFTER_SERVICE_S = 3 * 3600
"""Records go on at least this long after the last train."""
WORKING_DAY_S = 8 * 3600
NO_LINE_RIDE_S = 1200
"""The ride, due east, where the train's line is not known."""
# The ranges that a day is drawn from, evenly.
PLATFORM_WAIT_MIN, TRAIN_RIDE_MIN, ERRAND_HOURS = (3, 12), (10, 40), (0.3, 4)
WALK_TO_WORK_M, DRIVE_AWAY_M = (50, 800), (4000, 15_000)
STAYS_IN, RUNS_ERRAND, PASSES_STATION = 0.3, 0.55, 0.7
"""Cumulative shares of those who take no train. The rest drive straight away."""
TOWER_JITTER = 0.3
"""How far a tower may stand from its lattice point, in spacings."""
FLIP_NEIGHBOURS = 3
_JITTERS = 4093  # A prime, so that the pattern does not repeat along the lattice's rows.
_LATTICE = 20_000
Fix = tuple[float, Floats]
"""A time on the service day's clock, and metres east and north."""


@dataclass(frozen=True)
class Simulation:
    """The three tables that the simulator writes."""

    records: pd.DataFrame
    towers: pd.DataFrame
    true_trips: pd.DataFrame
    median_error_m: float
    """From a phone to the tower that it was recorded at."""

    def save(self, folder: Path) -> None:
        for name, table in (("records", self.records), ("towers", self.towers), ("true_trips", self.true_trips)):
            with replacing(folder / f"{name}.csv") as scratch:
                table.to_csv(scratch, index=False)


def simulate(
    settings: Simulate, walkways: Walkways, sites: Sites, timetable: Timetable, seed: int, gaps_s: Floats | None = None
) -> Simulation:
    """Record people who live on the residential streets. The gaps between records are drawn from `gaps_s`, if given."""
    span_s = max(DAY_S, timetable.service.on_day_s(timetable.service.end) + AFTER_SERVICE_S)
    draws = int(2 * span_s / (settings.record_min * 60 if gaps_s is None else np.median(gaps_s))) + 20
    if settings.people * settings.days * draws / 2 > MAX_RECORDS:
        raise InputError(f"demand.simulate: would write over {MAX_RECORDS:,} records. Ask for fewer people or days.")
    town = _Town(settings, walkways, sites, timetable, np.random.default_rng(seed))
    rng, tracks, true_trips, errors_m = town.rng, [], [], [0.0]
    for person in range(settings.people):
        home, train = town.resident()
        for week in range(settings.days):
            date = timetable.date - dt.timedelta(weeks=week)
            day = town.rider_day(home, train) if train else town.other_day(home)
            if gaps_s is None:
                gaps = settings.record_min * 60 * rng.lognormal(0, settings.gap_spread, draws)
            else:
                gaps = rng.choice(gaps_s, draws)
            time_s = np.cumsum(gaps) - gaps[0] + rng.random() * min(gaps[0], DAY_S / 4)
            time_s = time_s[time_s < span_s]
            when_s, where_m = np.maximum.accumulate([time for time, _ in day]), np.array([place for _, place in day])
            xy_m = np.stack([np.interp(time_s, when_s, axis) for axis in where_m.T], axis=1)
            epoch_s = (time_s + day_start_epoch_s(date, timetable.timezone)).astype(np.int64)
            tracks.append(np.stack([np.full(len(time_s), person), epoch_s, town.serving_cell(xy_m)], axis=1))
            errors_m += np.hypot(*(town.tower_m(tracks[-1][-1:, 2]) - xy_m[-1:]).T).tolist()
            if train:
                lon, lat = town.frame.lonlat(home).round(6)
                leave, departure = format_clock(round(day[0][0])), format_clock(train.time_s)
                true_trips.append((f"simulated-{person}", date, lon, lat, leave, train.station, departure))
    person, epoch_s, cell = np.concatenate(tracks).T
    devices = pd.Categorical.from_codes(person, [f"simulated-{number}" for number in range(settings.people)])
    cells = np.unique(cell)
    lon, lat = town.frame.lonlat(town.tower_m(cells)).round(6).T
    return Simulation(
        pd.DataFrame({"device": devices, "time": epoch_s, "cell": cell}),
        pd.DataFrame({"cell": cells, "lon": lon, "lat": lat}),
        pd.DataFrame(true_trips, columns=["device", "date", "lon", "lat", "leave", "station", "train"]),
        float(np.median(errors_m)),
    )


class _Town:
    def __init__(
        self, settings: Simulate, walkways: Walkways, sites: Sites, timetable: Timetable, rng: np.random.Generator
    ) -> None:
        self.settings, self.rng, self.service = settings, rng, timetable.service
        self.frame = Frame(sites.stations[0].lon, sites.stations[0].lat)
        self.stations = {site.name: self.frame.xy_m(site.lon, site.lat) for site in sites.stations}
        self.trains = {name: timetable.served("to_station", name) for name in self.stations}
        away_m = np.array([distance_m(walkways.lon, walkways.lat, site.lon, site.lat) for site in sites.stations])
        inside = (away_m <= np.array([[site.catchment_m] for site in sites.stations])).any(axis=0)
        weight = walkways.homes * inside if (walkways.homes * inside).any() else inside.astype(float)
        if not weight.any():
            raise InputError("demand.simulate: no street lies in a catchment. Widen stations.catchment_km.")
        self.homes_m = self.frame.xy_m(walkways.lon, walkways.lat)
        self.home_share = np.cumsum(weight) / weight.sum()
        self.jitter = rng.uniform(-TOWER_JITTER, TOWER_JITTER, (_JITTERS, 2))

    def _street(self) -> Floats:
        return np.asarray(self.homes_m[np.searchsorted(self.home_share[:-1], self.rng.random())])

    def _station(self, home: Floats) -> str:
        return min(self.stations, key=lambda name: _apart_m(home, self.stations[name]))

    def _offset(self, least_m: float, most_m: float) -> Floats:
        angle = self.rng.uniform(0, 2 * np.pi)
        return np.asarray(self.rng.uniform(least_m, most_m) * np.array([np.cos(angle), np.sin(angle)]))

    def resident(self) -> tuple[Floats, Train | None]:
        """Draw a home, and a train for a rider. Those who live within two towers of the station need no feeder."""
        home = self._street()
        station = self._station(home)
        trains, rides = self.trains[station], self.rng.random() < self.settings.rider_share
        far_enough = _apart_m(home, self.stations[station]) > 2 * self.settings.tower_m
        if rides and trains and far_enough:
            return home, trains[self.rng.integers(len(trains))]
        return home, None

    def rider_day(self, home: Floats, train: Train) -> list[Fix]:
        """Go from home to the train, ride it to a job down the line, and come back the same way."""
        station = self.stations[train.station]
        access_m = CIRCUITY * _apart_m(home, station)
        access_s = access_m / (WALK_MPS if access_m < WALKS_UP_TO_M else ACCESS_MPS)
        arrive_s = train.time_s - self.rng.uniform(*PLATFORM_WAIT_MIN) * 60
        calls: list[Fix] = [(time_s, self.frame.xy_m(lon, lat)) for lon, lat, time_s in train.onward[1:]]
        calls = calls or [(train.time_s + NO_LINE_RIDE_S, station + np.array([NO_LINE_RIDE_S * TRAIN_MPS, 0]))]
        wanted_s = train.time_s + self.rng.uniform(*TRAIN_RIDE_MIN) * 60
        ride = calls[: 1 + int(np.argmin([abs(time_s - wanted_s) for time_s, _ in calls]))]
        work = ride[-1][1] + self._offset(*WALK_TO_WORK_M)
        there = [(arrive_s - access_s, home), (arrive_s, station), (train.time_s, station), *ride]
        return _and_back([*there, (ride[-1][0] + _apart_m(work, ride[-1][1]) / WALK_MPS, work)], WORKING_DAY_S)

    def other_day(self, home: Floats) -> list[Fix]:
        """Stay in, run an errand in the catchment, or drive away, in one case out of three past the station."""
        kind = self.rng.random()
        if kind < STAYS_IN:
            return [(0, home)]
        day = [(self.rng.uniform(self.service.start - 3600, self.service.on_day_s(self.service.end)), home)]
        if kind < RUNS_ERRAND:
            places, speed_mps, stay_s = [self._street()], ACCESS_MPS, self.rng.uniform(*ERRAND_HOURS) * 3600
        else:
            past = [self.stations[self._station(home)]] if kind < PASSES_STATION else []
            places, speed_mps, stay_s = [*past, home + self._offset(*DRIVE_AWAY_M)], DRIVE_MPS, WORKING_DAY_S
        for place in places:
            day.append((day[-1][0] + _apart_m(day[-1][1], place) / speed_mps, place))
        return _and_back(day, stay_s)

    def tower_m(self, cell: Ints) -> Floats:
        """Towers stand on a shaken lattice with no edge, so a phone is covered wherever it goes."""
        lattice = np.stack(np.divmod(cell, _LATTICE), axis=-1) - _LATTICE // 2
        return np.asarray((lattice + self.jitter[cell % len(self.jitter)]) * self.settings.tower_m)

    def serving_cell(self, xy_m: Floats) -> Ints:
        """Return the nearest tower to each position, or by the chance of `flipping`, one of the next nearest."""
        column, row = (
            (np.clip(np.rint(xy_m / self.settings.tower_m) + _LATTICE // 2, 1, _LATTICE - 2)).astype(np.int64).T
        )
        around = (column * _LATTICE + row)[:, None] + (np.arange(-1, 2)[:, None] * _LATTICE + np.arange(-1, 2)).ravel()
        by_distance = np.argsort(((self.tower_m(around) - xy_m[:, None]) ** 2).sum(axis=2), axis=1)
        flips = self.rng.random(len(xy_m)) < self.settings.flipping
        rank = np.where(flips, self.rng.integers(1, FLIP_NEIGHBOURS + 1, len(xy_m)), 0)
        every = np.arange(len(xy_m))
        return np.asarray(around[every, by_distance[every, rank]])


def _apart_m(one: Floats, other: Floats) -> float:
    return float(np.hypot(*(one - other)))


def _and_back(there: list[Fix], stay_s: float) -> list[Fix]:
    return [*there, *((2 * there[-1][0] + stay_s - time_s, place) for time_s, place in reversed(there))]
