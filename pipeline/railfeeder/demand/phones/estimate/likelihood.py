"""For each journey from a home to a destination, the likelihood of all its days' records under every way."""

import math
from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.jit import compiled
from railfeeder.demand.phones.estimate.itineraries import MOST_MINUTES, by_rail, by_road
from railfeeder.demand.phones.estimate.line import BIN_S, BINS, Choice, Line, usable_trains
from railfeeder.demand.phones.estimate.trip import (
    MINUTE,
    chance_of,
    fit_any_time,
    fit_at,
    fit_no_itinerary,
    margins_min,
    on_the_way,
    trip_records,
)
from railfeeder.demand.phones.estimate.ways import (
    ACCESS_MPS,
    FIRST_MIXED_WAY,
    FIRST_ROAD_WAY,
    HABITS_BACK,
    HABITS_OUT,
    MIXED_ROAD_WAYS,
    OFF_TIMETABLE,
    PACES,
    RAIL_DAYS,
    RAIL_VARIETY,
    RAIL_WAYS,
    ROAD_FAMILY,
    ROAD_MPS,
    ROAD_VARIETY,
    ROAD_WAYS,
    WAITS_BACK_S,
    WAITS_OUT_S,
)

OTHER_ROUTE = 0.002
"""The share of trips that follow no itinerary, whatever the way."""
USUAL_TRAIN, HABIT_S, ANY_TIME = 0.5, 900.0, 0.03
"""How often someone takes their usual train, how far from it they are otherwise, and the chance of neither."""
LEAST_GAIN, GAIN_A_RECORD, IMPOSSIBLE = 3.0, 10.0, 0.01
"""How much better than no itinerary a way must fit a trip to explain it: with one record on the way; times this for
each further one; and with none, when only a silence that is too short for the journey can rule a way out."""
_Trips = list[tuple[Floats, int, int]]


class Journeys(NamedTuple):
    """Homes and destinations in metres from the station, each pair with its rows of `visits`."""

    home_m: Floats
    goal_m: Floats
    first_visit: Ints
    end_visit: Ints
    visits: Ints
    """As in `Destinations`."""
    seen: Floats
    """Every record's time, position and error."""


@compiled
def _trips(journeys: Journeys, journey: int) -> tuple[_Trips, _Trips]:
    """Return a journey's trips out and back, day by day."""
    home, goal = journeys.home_m[journey], journeys.goal_m[journey]
    outward, inward = [], []
    for start, first, last, end in journeys.visits[journeys.first_visit[journey] : journeys.end_visit[journey]]:
        outward.append(trip_records(journeys.seen[start : first + 1], home, goal))
        mirrored = journeys.seen[last:end][::-1].copy()
        mirrored[:, 0] *= -1
        inward.append(trip_records(mirrored, home, goal))
    return outward, inward


@compiled
def trip_windows(journeys: Journeys) -> tuple[Ints, float]:
    """Return the minutes between which each trip was made, and the share of trips with a record between them.

    Those of a trip back are on the reversed clock.
    """
    windows = np.empty((2, (journeys.end_visit - journeys.first_visit).sum(), 2), np.int64)
    count = seen = 0
    for journey in range(len(journeys.home_m)):
        outward, inward = _trips(journeys, journey)
        for day in range(len(outward)):
            for way, (records, left_min, came_min) in enumerate((outward[day], inward[day])):
                windows[way, count, 0], windows[way, count, 1] = left_min, came_min
                seen += int(((left_min < records[:, MINUTE]) & (records[:, MINUTE] < came_min)).any())
            count += 1
    return windows, seen / max(2 * count, 1)


@compiled
def weigh_journeys(
    journeys: Journeys,
    out: Line,
    back: Line,
    hours: Floats,
    chosen: Ints,
    by_way: Floats,
    by_time: Floats,
    misfit: Floats,
) -> None:
    """Fill the chosen rows of `by_way`, and of `by_time` for the usual train out and back, each scaled to at most 1.

    `misfit` gets the share of a journey's trips that no way explains, among those whose records say anything.
    """
    rows = np.empty((MOST_MINUTES, 6))
    for journey in chosen:
        home, goal = journeys.home_m[journey], journeys.goal_m[journey]
        outward, inward = _trips(journeys, journey)
        error_m = 0.0
        for start, first, _, _ in journeys.visits[journeys.first_visit[journey] : journeys.end_visit[journey]]:
            error_m = max(error_m, journeys.seen[start, 3], journeys.seen[first, 3])
        trains_out, trains_back = usable_trains(out, goal), usable_trains(back, goal)
        ends = home, goal, error_m
        listed_out, _, by_bin_out = _rail_fits(rows, outward, ends, trains_out, hours[0], WAITS_OUT_S, 1)
        listed_back, unlisted_back, by_bin_back = _rail_fits(
            rows, inward, ends, trains_back, hours[1], WAITS_BACK_S, -1
        )
        road = _road_fits(rows, outward + inward, ends, trains_out.patterns[0], hours)
        logs, days = np.zeros(by_way.shape[1]), len(outward)
        telling = unexplained = 0
        for day in range(days):
            rail_out, rail_back = _rail_ways(listed_out[day], listed_back[day], unlisted_back[day])
            both_trips = np.ones(FIRST_MIXED_WAY)
            for way, (trip, rail) in enumerate(((outward[day], rail_out), (inward[day], rail_back))):
                roads, no_itinerary = road[way * days + day], fit_no_itinerary(*trip, hours[way])
                fits = _varied(rail, roads, no_itinerary)
                both_trips *= fits / fits.max()
                first, end = on_the_way(*trip)
                least_gain = LEAST_GAIN * GAIN_A_RECORD ** (end - first - 1) if end > first else IMPOSSIBLE
                fits_no_way = max(rail.max(), roads.max()) < least_gain * no_itinerary
                unexplained += int(fits_no_way)
                telling += int(fits_no_way or end > first)
            _add_day(logs, both_trips)
        misfit[journey] = unexplained / max(telling, 1)
        by_way[journey] = np.exp(logs - logs.max())
        by_time[journey, 0], by_time[journey, 1] = _usual_time(by_bin_out), _usual_time(by_bin_back)


@compiled
def _varied(rail: Floats, road: Floats, no_itinerary: float) -> Floats:
    """Return one trip's fit for every way by rail and by road, from those of its habits."""
    fits, way, any_road = np.empty(FIRST_MIXED_WAY), 0, road.mean()
    for habits, varieties in ((rail, RAIL_VARIETY.copy()), (road, ROAD_VARIETY.copy())):
        for variety in varieties:
            for fit in habits:
                fits[way] = (1 - variety) * fit + variety * any_road + OTHER_ROUTE * no_itinerary
                way += 1
    return fits


@compiled
def _rail_ways(out: Floats, listed_back: Floats, unlisted_back: Floats) -> tuple[Floats, Floats]:
    """Turn one day's fits, by speed of access and wait, into each habit's fits out and back."""
    there, again, way = np.empty(RAIL_WAYS), np.empty(RAIL_WAYS), 0
    for back in (listed_back, unlisted_back):
        for habit_back in HABITS_BACK:
            for habit_out in HABITS_OUT:
                for speed in range(len(ACCESS_MPS)):
                    there[way], again[way] = (habit_out * out[speed]).sum(), (habit_back * back[speed]).sum()
                    way += 1
    return there, again


@compiled
def _add_day(logs: Floats, fits: Floats) -> None:
    logs[: len(fits)] += np.log(fits + 1e-300)
    rail, roads = fits[: len(ACCESS_MPS) * len(HABITS_OUT)].mean(), fits[FIRST_ROAD_WAY + ROAD_WAYS :]
    for number, share in enumerate(RAIL_DAYS):
        first = FIRST_MIXED_WAY + number * MIXED_ROAD_WAYS
        for way in range(MIXED_ROAD_WAYS):
            logs[first + way] += math.log(share * rail + (1 - share) * roads[way] + 1e-300)


@compiled
def _road_fits(rows: Floats, trips: _Trips, ends: tuple[Floats, Floats, float], calls: Floats, hours: Floats) -> Floats:
    """Return each trip's fit by route and pace. The first half of the trips go out, and the rest back."""
    home, goal, error_m = ends
    fits = np.zeros((len(trips), ROAD_WAYS))
    for route in range(len(ROAD_FAMILY)):
        for speed, speed_mps in enumerate(ROAD_MPS):
            own = rows[: by_road(rows, home, calls, goal, route, speed_mps)]
            early, late = margins_min(own, home, goal, error_m)
            for trip, (records, left_min, came_min) in enumerate(trips):
                fit = fit_any_time(
                    records, own, hours[2 * trip // len(trips)], left_min - early, came_min + late - len(own)
                )
                for pace in range(len(PACES)):
                    fits[trip, route * len(PACES) + pace] += PACES[pace, speed] * fit
    return fits


@compiled
def _rail_fits(
    rows: Floats,
    trips: _Trips,
    ends: tuple[Floats, Floats, float],
    trains: Choice,
    hours: Floats,
    waits_s: Floats,
    sign: int,
) -> tuple[Floats, Floats, Floats]:
    """Return each trip's fit by speed of access and wait, on listed trains and at any time; and by time of day."""
    home, goal, error_m = ends
    shape = len(trips), len(ACCESS_MPS), len(waits_s)
    listed, unlisted = np.zeros(shape), np.zeros(shape)
    bins = np.minimum(np.maximum(sign * trains.minute * 60 // BIN_S, 0), BINS - 1)
    in_bin = np.bincount(bins, minlength=BINS)
    by_bin = np.where(in_bin > 0, 0.0, -1.0) * np.ones((len(trips), 1))
    for pattern, calls in enumerate(trains.patterns):
        for speed, speed_mps in enumerate(ACCESS_MPS):
            for wait, wait_s in enumerate(waits_s):
                minutes, leaves = by_rail(rows, home, calls, goal, speed_mps, wait_s)
                own = rows[:minutes]
                early, late = margins_min(own, home, goal, error_m)
                for trip, (records, left_min, came_min) in enumerate(trips):
                    first_min, last_min = left_min - early, came_min + late - minutes
                    if pattern == 0:
                        unlisted[trip, speed, wait] = fit_any_time(records, own, hours, first_min, last_min)
                    for train in range(np.searchsorted(trains.minute, first_min + leaves), len(trains.minute)):
                        if trains.minute[train] - leaves > last_min:
                            break
                        if trains.pattern[train] == pattern:
                            fit = fit_at(records, own, trains.minute[train] - leaves)
                            opens_min, closes_min = trains.edge_min[train], trains.edge_min[train + 1]
                            prior = chance_of(hours, opens_min - leaves + minutes // 2, closes_min - opens_min)
                            listed[trip, speed, wait] += fit * prior
                            by_bin[trip, bins[train]] += fit / in_bin[bins[train]]
    for trip, (_, left_min, came_min) in enumerate(trips):
        if by_bin[trip].max() <= 0:  # Too quick for any train. It was still made then, and not at any hour of the day.
            for train, minute in enumerate(trains.minute):
                by_bin[trip, bins[train]] = math.exp(-60 * max(left_min - minute, minute - came_min, 0) / HABIT_S)
    return (1 - OFF_TIMETABLE) * listed + OFF_TIMETABLE * unlisted, unlisted, by_bin


@compiled
def _usual_time(by_bin: Floats) -> Floats:
    """Return the likelihood of each time of day as the usual one. A time with no train, marked -1, has none."""
    open_bins = np.flatnonzero(by_bin[0] >= 0)
    reach = int(2 * HABIT_S / BIN_S)
    nearness = np.exp(-((np.arange(reach + 1) * BIN_S / HABIT_S) ** 2) / 2)
    logs = np.zeros(len(open_bins))
    for fits in by_bin:
        most = fits.max()
        for at, usual in enumerate(open_bins if most > 0 else open_bins[:0]):
            near = weight = 0.0
            for other in range(max(usual - reach, 0), min(usual + reach + 1, BINS)):
                if fits[other] >= 0:
                    near += nearness[abs(other - usual)] * fits[other]
                    weight += nearness[abs(other - usual)]
            logs[at] += math.log((USUAL_TRAIN * fits[usual] + (1 - USUAL_TRAIN) * near / weight) / most + ANY_TIME)
    likelihood = np.zeros(BINS)
    likelihood[open_bins] = np.exp(logs - logs.max())
    return likelihood
