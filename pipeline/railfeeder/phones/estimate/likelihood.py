"""For each journey from a home to a destination, the likelihood of all its days' records under every way."""

import math
from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.jit import compiled
from railfeeder.phones.estimate.itineraries import MOST_MINUTES, by_rail, by_road
from railfeeder.phones.estimate.line import BIN_S, BINS, Choice, Line, usable_trains
from railfeeder.phones.estimate.trip import fit_any_time, fit_at, fit_no_itinerary, margins_min, trip_records
from railfeeder.phones.estimate.ways import (
    ACCESS_MPS,
    HABITS_BACK,
    HABITS_OUT,
    MIXED_ROAD_WAYS,
    OFF_TIMETABLE,
    PACES,
    RAIL_DAYS,
    RAIL_WAYS,
    ROAD_FAMILY,
    ROAD_MPS,
    ROAD_WAYS,
    VARIETY,
    WAITS_BACK_S,
    WAITS_OUT_S,
)

OTHER_ROUTE, OTHER_ROAD = 0.005, 0.03
"""The shares of trips that follow no itinerary, and that take any of the roads, whatever the way."""
USUAL_TRAIN, HABIT_S, ANY_TIME = 0.5, 900.0, 0.03
"""How often someone takes their usual train, how far from it they are otherwise, and the chance of neither."""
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
def weigh_journeys(journeys: Journeys, out: Line, back: Line, chosen: Ints, by_way: Floats, by_time: Floats) -> None:
    """Fill the chosen rows of `by_way`, and of `by_time` for the usual train out and back, each scaled to at most 1."""
    rows = np.empty((MOST_MINUTES, 6))
    for journey in chosen:
        home, goal = journeys.home_m[journey], journeys.goal_m[journey]
        outward, inward, error_m = [], [], 0.0
        for start, first, last, end in journeys.visits[journeys.first_visit[journey] : journeys.end_visit[journey]]:
            outward.append(trip_records(journeys.seen[start : first + 1], home, goal))
            mirrored = journeys.seen[last:end][::-1].copy()
            mirrored[:, 0] *= -1
            inward.append(trip_records(mirrored, home, goal))
            error_m = max(error_m, journeys.seen[start, 3], journeys.seen[first, 3])
        trains_out, trains_back = usable_trains(out, goal), usable_trains(back, goal)
        ends = home, goal, error_m
        listed_out, _, by_bin_out = _rail_fits(rows, outward, ends, trains_out, WAITS_OUT_S, 1)
        listed_back, unlisted_back, by_bin_back = _rail_fits(rows, inward, ends, trains_back, WAITS_BACK_S, -1)
        road = _road_fits(rows, outward + inward, ends, trains_out.patterns[0])
        logs, days = np.zeros(by_way.shape[1]), len(outward)
        for day in range(days):
            there, again = _road_ways(road[day]), _road_ways(road[days + day])
            _rail_ways(listed_out[day], listed_back[day], unlisted_back[day], there, again)
            there += OTHER_ROUTE * fit_no_itinerary(*outward[day]) + OTHER_ROAD * road[day].mean()
            again += OTHER_ROUTE * fit_no_itinerary(*inward[day]) + OTHER_ROAD * road[days + day].mean()
            _add_day(logs, there / there.max() * (again / again.max()))
        by_way[journey] = np.exp(logs - logs.max())
        by_time[journey, 0], by_time[journey, 1] = _usual_time(by_bin_out), _usual_time(by_bin_back)


@compiled
def _road_ways(fits: Floats) -> Floats:
    """Return one trip's fits for every habit, with room at the start for those by rail."""
    return np.concatenate((np.empty(RAIL_WAYS), fits, (1 - VARIETY) * fits + VARIETY * fits.mean()))


@compiled
def _rail_ways(out: Floats, listed_back: Floats, unlisted_back: Floats, there: Floats, again: Floats) -> None:
    """Turn one day's fits, by speed of access and wait, into the fits of each habit."""
    way = 0
    for back in (listed_back, unlisted_back):
        for habit_back in HABITS_BACK:
            for habit_out in HABITS_OUT:
                for speed in range(len(ACCESS_MPS)):
                    there[way], again[way] = (habit_out * out[speed]).sum(), (habit_back * back[speed]).sum()
                    way += 1


@compiled
def _add_day(logs: Floats, fits: Floats) -> None:
    logs[: len(fits)] += np.log(fits + 1e-300)
    rail = fits[: len(ACCESS_MPS) * len(HABITS_OUT)].mean()
    for number, share in enumerate(RAIL_DAYS):
        first = RAIL_WAYS + 2 * ROAD_WAYS + number * MIXED_ROAD_WAYS
        for way in range(MIXED_ROAD_WAYS):
            logs[first + way] += math.log(share * rail + (1 - share) * fits[RAIL_WAYS + way] + 1e-300)


@compiled
def _road_fits(rows: Floats, trips: _Trips, ends: tuple[Floats, Floats, float], calls: Floats) -> Floats:
    home, goal, error_m = ends
    fits = np.zeros((len(trips), ROAD_WAYS))
    for route in range(len(ROAD_FAMILY)):
        for speed, speed_mps in enumerate(ROAD_MPS):
            own = rows[: by_road(rows, home, calls, goal, route, speed_mps)]
            early, late = margins_min(own, home, goal, error_m)
            for trip, (records, left_min, came_min) in enumerate(trips):
                fit = fit_any_time(records, own, left_min - early, came_min + late - len(own))
                for pace in range(len(PACES)):
                    fits[trip, route * len(PACES) + pace] += PACES[pace, speed] * fit
    return fits


@compiled
def _rail_fits(
    rows: Floats, trips: _Trips, ends: tuple[Floats, Floats, float], trains: Choice, waits_s: Floats, sign: int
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
                        unlisted[trip, speed, wait] = fit_any_time(records, own, first_min, last_min)
                    for train in range(np.searchsorted(trains.minute, first_min + leaves), len(trains.minute)):
                        if trains.minute[train] - leaves > last_min:
                            break
                        if trains.pattern[train] == pattern:
                            fit = fit_at(records, own, trains.minute[train] - leaves)
                            listed[trip, speed, wait] += fit * trains.headway_min[train]
                            by_bin[trip, bins[train]] += fit / in_bin[bins[train]]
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
