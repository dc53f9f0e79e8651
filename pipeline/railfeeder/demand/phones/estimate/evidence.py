"""What one part of the records says about each resident's journeys down the line. It is about single devices."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from railfeeder.common.arrays import Flags, Floats, Ints
from railfeeder.config.demand import Detection
from railfeeder.demand.phones.estimate.anchors import Destinations, Track, find_destinations, find_residences
from railfeeder.demand.phones.estimate.hours import travel_hours
from railfeeder.demand.phones.estimate.itineraries import LONGEST_WALK_M
from railfeeder.demand.phones.estimate.likelihood import Journeys, trip_windows, weigh_journeys
from railfeeder.demand.phones.estimate.line import BINS, Line, make_line, unlisted_back
from railfeeder.demand.phones.estimate.pace import fitted_slowness
from railfeeder.demand.phones.estimate.ways import FAMILY
from railfeeder.demand.phones.frame import from_site_m, to_lonlat
from railfeeder.rail.timetable import Timetable
from railfeeder.sites.model import Site, Sites

LEAST_TRIP_RADII = 3
"""A destination nearer than this many `station_m` to the home or the station is no journey by train."""
NEARER = 0.75
"""A train is of use if it calls within this share of the destination's distance, or runs on beyond its known calls."""
REGULAR = 0.3
"""Journeys on fewer than this share of days get a share of riders of their own, as do those beyond a walk."""
STRATA = 4
ERROR_SPACINGS, LEAST_ERROR_M, MOST_SPACING_M = 0.42, 100.0, 5000.0
"""A record's error, from the spacing of the towers round it."""
SILENT_CHANCE = 0.003
"""A device that is unseen on the first or last days was there throughout, if so long a silence is this likely."""
LEAST_SEEN_ON_THE_WAY = 0.02
"""With fewer trips seen under way, no way is favoured. Silence alone adds up to false certainty of the quickest."""


class Coverage(NamedTuple):
    """How well the records show the people: counts of devices, each by the share of the days that it stands for."""

    residents: float
    judged: float
    """Residents seen both in home hours and by day."""
    at_night: float
    on_one_night: float
    """Residents seen in home hours; and of those, the ones seen then on one date only."""
    by_day: float
    by_day_only: float
    """Devices seen by day, wherever they live; and of those, the ones never seen in home hours."""


@dataclass(frozen=True)
class Evidence:
    """A row for each journey that a train could serve."""

    device: Ints
    home_lonlat: Floats
    station: Ints
    stratum: Ints
    trips_a_day: Floats
    by_way: Floats
    by_time: Floats
    misfit: Floats
    """The share of its telling trips that fit neither rail nor road."""
    slowness: Floats
    """The factor on the trains' running times that it was weighed with."""
    residents: Floats
    """For each part: its `Coverage`."""
    residences: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    """For each of the first: its home's longitude and latitude, and the share of the days that it was there."""

    @classmethod
    def empty(cls) -> Self:
        whole, small = np.zeros(0, np.int64), partial(np.zeros, dtype=np.float16)
        by_way, by_time = np.zeros((0, len(FAMILY)), np.float32), small((0, 2, BINS))
        whose, none = (whole, np.zeros((0, 2)), whole, whole), np.zeros(0)
        return cls(*whose, none, by_way, by_time, none, none, np.zeros((0, len(Coverage._fields))))  # type: ignore[arg-type]

    @property
    def coverage(self) -> Coverage:
        return Coverage(*self.residents.sum(axis=0).tolist())

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        parts = [cls.empty(), *parts]
        return cls(*(np.concatenate([getattr(part, key.name) for part in parts]) for key in fields(cls)))

    def in_order(self) -> Self:
        """Sort by what owes nothing to the ids or to how the records were split, so that later draws do not either."""
        keys = self.by_way.sum(axis=1), self.trips_a_day, *self.home_lonlat.round(6).T
        order = np.lexsort(keys)
        return replace(self, **{name: own[order] for name, own in vars(self).items() if not name.startswith("reside")})


def gather_evidence(
    track: Track, ids: Ints, days: Ints, sites: Sites, timetable: Timetable, detection: Detection, workers: int = 1
) -> Evidence:
    """Find the residents' anchors, and weigh their journeys on `days`.

    Positions are metres from the first station. `ids` names the track's devices.
    """
    if not len(track.device):
        return replace(Evidence.empty(), residents=np.zeros((1, len(Coverage._fields))))
    origin, counted = sites.stations[0], np.isin(track.day, days)
    homes = find_residences(track, counted, detection.stay_m)
    home_lonlat = to_lonlat(origin, homes.xy_m)
    away_m = np.array([np.hypot(*from_site_m(site, *home_lonlat.T)) for site in sites.stations])
    # A home is known only to within its tower's reach, so one that may be in a catchment is taken to be.
    away_m[away_m > np.array([[site.catchment_m + detection.station_m / 2] for site in sites.stations])] = np.inf
    anywhere = _presence(track, counted, days)
    presence = anywhere * np.isfinite(away_m).any(axis=0)
    coverage = Coverage(
        residents=presence.sum(),
        judged=presence[homes.judged].sum(),
        at_night=presence[homes.nights > 0].sum(),
        on_one_night=presence[homes.nights == 1].sum(),
        by_day=anywhere[homes.by_day].sum(),
        by_day_only=anywhere[homes.by_day & (homes.nights == 0)].sum(),
    )
    residents = np.array([coverage])

    error_m = _errors_m(track, detection)
    used = counted & (homes.judged & (presence > 0))[track.device]
    track, error_m = Track(*(column[used] for column in track)), error_m[used]
    least_m = LEAST_TRIP_RADII * detection.station_m
    places = find_destinations(track, homes.xy_m, detection.stay_m, least_m)
    parts = []
    for number, site in enumerate(sites.stations):
        own = np.flatnonzero((away_m.argmin(axis=0)[places.device] == number) & (places.share_of_days > 0))
        out, back = _lines(site, timetable, origin)
        if not (len(own) and len(out.minute)):
            continue
        of_use, on_foot = _served(out, places.xy_m[own], least_m)
        own, on_foot = own[of_use], on_foot[of_use]
        device, share = places.device[own], places.share_of_days[own]
        fits = _weigh(
            track, error_m, homes.xy_m[device], places, own, (out, back), workers, fit_pace=not timetable.timed_onward
        )
        stratum = 2 * on_foot.astype(np.int64) + (share >= REGULAR)
        whose = ids[device], home_lonlat[device], np.full(len(own), number)
        parts.append(Evidence(*whose, stratum, share * presence[device], *fits, residents[:0]))
    residences = np.column_stack([home_lonlat, presence])[presence > 0]
    return replace(Evidence.joined(parts), residents=residents, residences=residences)


def _presence(track: Track, counted: Flags, days: Ints) -> Floats:
    """Return the share of the days that each device stands for. A visitor, or a changed id, stands for few."""
    rank = pd.Series(np.searchsorted(days, track.day[counted])).groupby(track.device[counted])
    span, seen = rank.max() - rank.min() + 1, rank.nunique()
    between = (span - 2).clip(lower=0)
    silence = np.maximum((span - seen) / between.clip(lower=1), (span - seen).sum() / max(between.sum(), 1))
    share = (span / len(days)).where(silence ** (len(days) - span) < SILENT_CHANCE, 1.0)
    return np.asarray(share.reindex(range(track.device[-1] + 1), fill_value=0), dtype=float)


def _errors_m(track: Track, detection: Detection) -> Floats:
    """Return how far each record may be from its phone. A position with no neighbours gets a guess."""
    position, distinct = pd.factorize(np.rint(track.x_m / LEAST_ERROR_M) + 1j * np.rint(track.y_m / LEAST_ERROR_M))
    points_m = np.column_stack([distinct.real, distinct.imag]) * LEAST_ERROR_M
    spacing_m = KDTree(points_m).query(points_m, 4, distance_upper_bound=MOST_SPACING_M)[0][:, 1:].mean(axis=1)
    known_m = np.maximum(ERROR_SPACINGS * spacing_m, min(LEAST_ERROR_M, detection.station_m / 2))
    return np.asarray(np.where(np.isfinite(spacing_m), known_m, detection.station_m / 2)[position])


def _lines(site: Site, timetable: Timetable, origin: Site) -> tuple[Line, Line]:
    def line(sign: int) -> Line:
        trains = [train for train in timetable.trains if train.station == site.name and train.home == (sign < 0)]
        placed = [
            train if train.onward else train.model_copy(update={"onward": [(site.lon, site.lat, train.time_s)]})
            for train in trains
        ]
        return make_line(placed, partial(from_site_m, origin), sign)

    out, back = line(1), line(-1)
    return out, back if len(back.minute) else unlisted_back(out)


def _served(line: Line, goals_m: Floats, least_m: float) -> tuple[Flags, Flags]:
    """Tell which destinations a train is of use for, and which of them are a walk from a call."""
    off_m, call = KDTree(line.calls[:, :2]).query(goals_m)
    from_station_m = np.hypot(*(goals_m - line.calls[0, :2]).T)
    ends_m = line.calls[line.first_call[1:] - 1, :2] @ [1, 1j]
    at_end = np.isin(line.calls[call, :2] @ [1, 1j], ends_m)
    return (from_station_m >= least_m) & ((off_m <= NEARER * from_station_m) | at_end), off_m <= LONGEST_WALK_M


def _weigh(
    track: Track,
    error_m: Floats,
    homes_m: Floats,
    places: Destinations,
    own: Ints,
    lines: tuple[Line, Line],
    workers: int,
    *,
    fit_pace: bool,
) -> tuple[Floats, Floats, Floats, Floats]:
    seen = np.column_stack([track.time_s, track.x_m, track.y_m, error_m])
    visits = places.first_visit[own], places.first_visit[own + 1], np.ascontiguousarray(places.visits)
    journeys = Journeys(np.ascontiguousarray(homes_m), np.ascontiguousarray(places.xy_m[own]), *visits, seen)
    by_way, by_time = np.zeros((len(own), len(FAMILY))), np.zeros((len(own), 2, BINS))
    misfit = np.zeros(len(own))
    windows_min, seen_share = trip_windows(journeys)
    hours = np.array([travel_hours(own) for own in windows_min])

    def weigh(chosen: Ints, slowness: float) -> Floats:
        paced = [line._replace(calls=line.calls * [1, 1, slowness]) for line in lines]
        shares = [chosen[worker::workers].copy() for worker in range(workers)]
        with ThreadPoolExecutor(workers) as pool:
            list(
                pool.map(
                    lambda own: weigh_journeys(journeys, paced[0], paced[1], hours, own, by_way, by_time, misfit),
                    shares,
                )
            )
        return by_way[chosen]

    slowness = fitted_slowness(weigh, len(own)) if fit_pace and seen_share >= LEAST_SEEN_ON_THE_WAY else 1.0
    weigh(np.arange(len(own)), slowness)
    if seen_share < LEAST_SEEN_ON_THE_WAY:
        by_way[:] = 1
    return by_way.astype(np.float32), by_time.astype(np.float16), misfit, np.full(len(own), slowness)
