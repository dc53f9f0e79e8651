"""Gather what one part of the records says about each resident's journeys. The result is about single devices."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from railfeeder.common.arrays import Flags, Floats, Ints
from railfeeder.config.demand import Detection
from railfeeder.demand.phones.estimate.anchors import PhoneTracks, find_destinations, find_residences
from railfeeder.demand.phones.estimate.hours import travel_hours
from railfeeder.demand.phones.estimate.itineraries import LONGEST_WALK_M
from railfeeder.demand.phones.estimate.likelihood import Journeys, trip_windows, weigh_journeys
from railfeeder.demand.phones.estimate.train_speed import fit_slowness
from railfeeder.demand.phones.estimate.trains import BINS, LineTrains, line_without_times, make_line
from railfeeder.demand.phones.estimate.travel_classes import MODE_OF_CLASS
from railfeeder.demand.phones.projection import from_site_m, to_lonlat
from railfeeder.rail.timetable import Timetable
from railfeeder.sites.model import Site, Sites

LEAST_TRIP_RADII = 3
"""A destination nearer than this many `station_m` to the home or the station is no journey by train."""
USEFUL_DISTANCE_SHARE = 0.75
"""A train is of use if it calls at most this share as far from the destination as the home station is."""
REGULAR_SHARE_OF_DAYS = 0.3
STRATA = 4
"""Journeys are stratified by whether they are regular, and by whether the destination is a walk from a station."""
ERROR_PER_SPACING, LEAST_ERROR_M, MOST_SPACING_M = 0.42, 100.0, 5000.0
"""A record's error is taken from the spacing of the towers round it."""
SILENT_CHANCE = 0.003
"""A device that is unseen on the first or last days was there throughout, if so long a silence is this likely."""
LEAST_SEEN_UNDER_WAY = 0.02
"""If fewer trips have a record under way, no class is favoured: silence alone would add up to false certainty."""


class RecordCoverage(NamedTuple):
    """How well the records show the people. Each device counts as the share of the days that it was present."""

    residents: float
    judged: float
    """Residents seen both in home hours and by day."""
    at_night: float
    """Residents seen in home hours."""
    on_one_night: float
    """Residents seen in home hours on one date only."""
    by_day: float
    """Devices seen by day, wherever they live."""
    by_day_only: float
    """Devices seen by day, but never in home hours."""


@dataclass(frozen=True)
class Evidence:
    """The journeys that a train could serve. All but the last two fields have a row for each journey."""

    device: Ints
    home_lonlat: Floats
    station: Ints
    stratum: Ints
    trips_a_day: Floats
    by_class: Floats
    """The likelihood of the journey's records under each travel class."""
    by_time: Floats
    """For the trip out and the trip back: the likelihood of each time bin as the usual one."""
    misfit: Floats
    """The share of the journey's informative trips that fit neither rail nor road."""
    slowness: Floats
    """The factor on the trains' running times that the journey was weighed with."""
    coverage_by_part: Floats = field(default_factory=lambda: np.zeros((0, len(RecordCoverage._fields))))
    """A `RecordCoverage` for each part of the records."""
    residences: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    """For each resident device: its home's longitude and latitude, and the share of the days that it was present."""

    @classmethod
    def empty(cls) -> Self:
        return cls(
            device=np.zeros(0, np.int64),
            home_lonlat=np.zeros((0, 2)),
            station=np.zeros(0, np.int64),
            stratum=np.zeros(0, np.int64),
            trips_a_day=np.zeros(0),
            by_class=np.zeros((0, len(MODE_OF_CLASS)), np.float32),
            by_time=np.zeros((0, 2, BINS), np.float16),
            misfit=np.zeros(0),
            slowness=np.zeros(0),
        )

    @classmethod
    def concatenate(cls, parts: list[Self]) -> Self:
        parts = [cls.empty(), *parts]
        return cls(*(np.concatenate([getattr(part, key.name) for part in parts]) for key in fields(cls)))

    @property
    def coverage(self) -> RecordCoverage:
        return RecordCoverage(*self.coverage_by_part.sum(axis=0).tolist())

    def in_stable_order(self) -> Self:
        """Sort the journeys so that later random draws depend neither on the ids nor on how the records were split."""
        order = np.lexsort((self.by_class.sum(axis=1), self.trips_a_day, *self.home_lonlat.round(6).T))
        by_journey = vars(self).keys() - {"coverage_by_part", "residences"}
        return replace(self, **{name: getattr(self, name)[order] for name in by_journey})


def gather_evidence(
    tracks: PhoneTracks,
    device_ids: Ints,
    days: Ints,
    sites: Sites,
    timetable: Timetable,
    detection: Detection,
    workers: int = 1,
) -> Evidence:
    """Find the residents' homes and destinations, and weigh their journeys on `days`.

    The tracks' positions are metres from the first station. `device_ids` has the hashed id of each device number.
    """
    if not len(tracks.device):
        return Evidence.empty()
    origin = sites.stations[0]
    on_counted_day = np.isin(tracks.day, days)
    homes = find_residences(tracks, on_counted_day, detection.stay_m)
    home_lonlat = to_lonlat(origin, homes.xy_m)
    home_station = _nearest_station(home_lonlat, sites, detection)
    presence = _presence(tracks, on_counted_day, days)
    resident_presence = presence * (home_station >= 0)
    coverage = RecordCoverage(
        residents=resident_presence.sum(),
        judged=resident_presence[homes.judged].sum(),
        at_night=resident_presence[homes.nights > 0].sum(),
        on_one_night=resident_presence[homes.nights == 1].sum(),
        by_day=presence[homes.by_day].sum(),
        by_day_only=presence[homes.by_day & (homes.nights == 0)].sum(),
    )

    used = on_counted_day & (homes.judged & (resident_presence > 0))[tracks.device]
    error_m = _position_errors_m(tracks, detection)[used]
    tracks = PhoneTracks._make(column[used] for column in tracks)
    records = np.column_stack([tracks.time_s, tracks.x_m, tracks.y_m, error_m])
    least_m = LEAST_TRIP_RADII * detection.station_m
    places = find_destinations(tracks, homes.xy_m, detection.stay_m, least_m)
    by_station = []
    for number, site in enumerate(sites.stations):
        chosen = np.flatnonzero((home_station[places.device] == number) & (places.share_of_days > 0))
        out, back = _trains_out_and_back(site, timetable, origin)
        if not (len(chosen) and len(out.minute)):
            continue
        train_is_useful, walks_from_train = _served_destinations(out, places.xy_m[chosen], least_m)
        chosen, walks_from_train = chosen[train_is_useful], walks_from_train[train_is_useful]
        device, share_of_days = places.device[chosen], places.share_of_days[chosen]
        journeys = Journeys(
            home_m=np.ascontiguousarray(homes.xy_m[device]),
            destination_m=np.ascontiguousarray(places.xy_m[chosen]),
            first_visit=places.first_visit[chosen],
            end_visit=places.first_visit[chosen + 1],
            visits=np.ascontiguousarray(places.visits),
            seen=records,
        )
        by_class, by_time, misfit, slowness = _weigh(journeys, out, back, workers, fit_speed=not timetable.timed_onward)
        by_station.append(
            Evidence(
                device=device_ids[device],
                home_lonlat=home_lonlat[device],
                station=np.full(len(chosen), number),
                stratum=np.where(walks_from_train, 2, 0) + np.where(share_of_days >= REGULAR_SHARE_OF_DAYS, 1, 0),
                trips_a_day=share_of_days * resident_presence[device],
                by_class=by_class,
                by_time=by_time,
                misfit=misfit,
                slowness=np.full(len(chosen), slowness),
            )
        )
    residences = np.column_stack([home_lonlat, resident_presence])[resident_presence > 0]
    return replace(Evidence.concatenate(by_station), coverage_by_part=np.array([coverage]), residences=residences)


def _nearest_station(home_lonlat: Floats, sites: Sites, detection: Detection) -> Ints:
    """Return each home's nearest station among those whose radius holds it, or -1."""
    away_m = np.array([np.hypot(*from_site_m(site, *home_lonlat.T)) for site in sites.stations])
    # A home is known only to within its tower's reach, so a home that may be in a catchment is taken to be in it.
    away_m[away_m > np.array([[site.catchment_m + detection.station_m / 2] for site in sites.stations])] = np.inf
    return np.where(np.isfinite(away_m).any(axis=0), away_m.argmin(axis=0), -1)


def _presence(tracks: PhoneTracks, on_counted_day: Flags, days: Ints) -> Floats:
    """Return the share of the days that each device was present. A visitor, or an id that was changed, has few.

    A device is present from its first day to its last. If it is often silent between those, it may also have been
    silent before and after them, and then it counts as present throughout.
    """
    day_numbers = pd.Series(np.searchsorted(days, tracks.day[on_counted_day])).groupby(tracks.device[on_counted_day])
    span = day_numbers.max() - day_numbers.min() + 1
    silent_days = span - day_numbers.nunique()
    inner_days = (span - 2).clip(lower=0)
    silent_rate = np.maximum(silent_days / inner_days.clip(lower=1), silent_days.sum() / max(inner_days.sum(), 1))
    share = (span / len(days)).where(silent_rate ** (len(days) - span) < SILENT_CHANCE, 1.0)
    return np.asarray(share.reindex(range(tracks.device[-1] + 1), fill_value=0), dtype=float)


def _position_errors_m(tracks: PhoneTracks, detection: Detection) -> Floats:
    """Return how far each record may be from its phone. A position with no neighbours gets half of `station_m`."""
    position, distinct = pd.factorize(np.rint(tracks.x_m / LEAST_ERROR_M) + 1j * np.rint(tracks.y_m / LEAST_ERROR_M))
    points_m = np.column_stack([distinct.real, distinct.imag]) * LEAST_ERROR_M
    neighbours_m, _ = KDTree(points_m).query(points_m, [2, 3, 4], distance_upper_bound=MOST_SPACING_M)
    spacing_m = neighbours_m.mean(axis=1)
    known_m = np.maximum(ERROR_PER_SPACING * spacing_m, min(LEAST_ERROR_M, detection.station_m / 2))
    return np.asarray(np.where(np.isfinite(spacing_m), known_m, detection.station_m / 2)[position])


def _trains_out_and_back(site: Site, timetable: Timetable, origin: Site) -> tuple[LineTrains, LineTrains]:
    trains = [
        train if train.onward else train.model_copy(update={"onward": [(site.lon, site.lat, train.time_s)]})
        for train in timetable.trains
        if train.station == site.name
    ]
    to_xy_m = partial(from_site_m, origin)
    out = make_line([train for train in trains if not train.home], to_xy_m, sign=1)
    back = make_line([train for train in trains if train.home], to_xy_m, sign=-1)
    return out, back if len(back.minute) else line_without_times(out)


def _served_destinations(line: LineTrains, destinations_m: Floats, least_m: float) -> tuple[Flags, Flags]:
    """Mark the destinations that a train is of use for, and the ones that are within a walk of a call."""
    off_m, call = KDTree(line.calls[:, :2]).query(destinations_m)
    from_station_m = np.hypot(*(destinations_m - line.calls[0, :2]).T)
    # A train may run on beyond its last known call. Positions are compared as complex numbers.
    call_positions = line.calls[:, :2] @ [1, 1j]
    beyond_last_call = np.isin(call_positions[call], call_positions[line.first_call[1:] - 1])
    brings_nearer = (off_m <= USEFUL_DISTANCE_SHARE * from_station_m) | beyond_last_call
    return (from_station_m >= least_m) & brings_nearer, off_m <= LONGEST_WALK_M


def _weigh(
    journeys: Journeys, out: LineTrains, back: LineTrains, workers: int, *, fit_speed: bool
) -> tuple[Floats, Floats, Floats, float]:
    """Return the journeys' `by_class`, `by_time` and `misfit`, and the `slowness` that was used."""
    count = len(journeys.home_m)
    by_class = np.zeros((count, len(MODE_OF_CLASS)))
    by_time = np.zeros((count, 2, BINS))
    misfit = np.zeros(count)
    windows_by_direction, seen_share = trip_windows(journeys)
    hours = np.array([travel_hours(windows_min) for windows_min in windows_by_direction])

    def weigh(chosen: Ints, slowness: float) -> Floats:
        slowed_out, slowed_back = (line._replace(calls=line.calls * [1, 1, slowness]) for line in (out, back))

        def weigh_share(worker: int) -> None:
            share = chosen[worker::workers].copy()
            weigh_journeys(journeys, slowed_out, slowed_back, hours, share, by_class, by_time, misfit)

        with ThreadPoolExecutor(workers) as pool:
            list(pool.map(weigh_share, range(workers)))
        return by_class[chosen]

    seen_enough = seen_share >= LEAST_SEEN_UNDER_WAY
    slowness = fit_slowness(weigh, count) if fit_speed and seen_enough else 1.0
    weigh(np.arange(count), slowness)
    if not seen_enough:
        by_class[:] = 1
    return by_class.astype(np.float32), by_time.astype(np.float16), misfit, slowness
