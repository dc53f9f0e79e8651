"""For each journey from a home to a destination, find the likelihood of its records under each travel class."""

import math
from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.jit import compiled
from railfeeder.demand.phones.estimate.itineraries import LONGEST_ITINERARY_MIN, rail_itinerary, road_itinerary
from railfeeder.demand.phones.estimate.trains import BIN_S, BINS, LineTrains, UsableTrains, usable_trains
from railfeeder.demand.phones.estimate.travel_classes import (
    ACCESS_MPS,
    FIRST_MIXED_CLASS,
    FIRST_ROAD_CLASS,
    MIXED_ROAD_HABITS,
    MODE_OF_ROUTE,
    OFF_TIMETABLE,
    PACES,
    RAIL_DAYS,
    RAIL_HABITS,
    RAIL_OFF_HABIT,
    ROAD_HABITS,
    ROAD_MPS,
    ROAD_OFF_HABIT,
    WAIT_SHARES_BACK,
    WAIT_SHARES_OUT,
    WAITS_BACK_S,
    WAITS_OUT_S,
)
from railfeeder.demand.phones.estimate.trip_fit import (
    MINUTE,
    fit_any_time,
    fit_at_start,
    fit_no_itinerary,
    margins_min,
    prior_of_minutes,
    records_under_way,
    trip_records,
)

OTHER_ROUTE = 0.002
"""The share of trips that follow no itinerary, whatever the class."""
USUAL_TRAIN = 0.5
"""The share of days on which a rider takes their usual train."""
HABIT_S = 900.0
"""The spread of the other days' times round the usual train."""
ANY_TIME = 0.03
"""The weight of a day whose time has nothing to do with the usual train."""
LEAST_GAIN = 3.0
"""A class explains a trip with one record under way if it fits this many times better than no itinerary."""
GAIN_A_RECORD = 10.0
"""Each further record under way multiplies that threshold by this."""
IMPOSSIBLE = 0.01
"""The threshold with no record under way. Then only a silence that is too short for the trip can rule out a class."""
_Trips = list[tuple[Floats, int, int]]
"""Trips as `trip_records` returns them."""


class Journeys(NamedTuple):
    """Pairs of a home and a destination, each with the range of its rows in `visits`."""

    home_m: Floats
    destination_m: Floats
    first_visit: Ints
    end_visit: Ints
    visits: Ints
    """As in `Destinations`."""
    seen: Floats
    """A row for every record: time, x, y and the error of the position."""


@compiled
def _journey_trips(journeys: Journeys, journey: int) -> tuple[_Trips, _Trips]:
    """Return a journey's trips out and back, day by day. A trip back is reversed in time, so it too leaves home."""
    home, destination = journeys.home_m[journey], journeys.destination_m[journey]
    outward, inward = [], []
    for start, first, last, end in journeys.visits[journeys.first_visit[journey] : journeys.end_visit[journey]]:
        outward.append(trip_records(journeys.seen[start : first + 1], home, destination))
        mirrored = journeys.seen[last:end][::-1].copy()
        mirrored[:, 0] *= -1
        inward.append(trip_records(mirrored, home, destination))
    return outward, inward


@compiled
def trip_windows(journeys: Journeys) -> tuple[Ints, float]:
    """Return the minutes between which each trip was made, and the share of trips with a record between them.

    The minutes of a trip back are on the reversed clock.
    """
    windows = np.empty((2, (journeys.end_visit - journeys.first_visit).sum(), 2), np.int64)
    count = seen = 0
    for journey in range(len(journeys.home_m)):
        outward, inward = _journey_trips(journeys, journey)
        for day in range(len(outward)):
            for direction, (records, left_min, came_min) in enumerate((outward[day], inward[day])):
                windows[direction, count, 0], windows[direction, count, 1] = left_min, came_min
                seen += int(((left_min < records[:, MINUTE]) & (records[:, MINUTE] < came_min)).any())
            count += 1
    return windows, seen / max(2 * count, 1)


@compiled
def weigh_journeys(
    journeys: Journeys,
    out: LineTrains,
    back: LineTrains,
    hours: Floats,
    chosen: Ints,
    by_class: Floats,
    by_time: Floats,
    misfit: Floats,
) -> None:
    """Fill the chosen rows of `by_class`, and of `by_time` for the usual train out and back, each scaled to at most 1.

    `misfit` gets the share of a journey's trips that no class explains, among the trips whose records say anything.
    """
    scratch = np.empty((LONGEST_ITINERARY_MIN, 6))
    for journey in chosen:
        home, destination = journeys.home_m[journey], journeys.destination_m[journey]
        outward, inward = _journey_trips(journeys, journey)
        error_m = 0.0
        for start, first, _, _ in journeys.visits[journeys.first_visit[journey] : journeys.end_visit[journey]]:
            error_m = max(error_m, journeys.seen[start, 3], journeys.seen[first, 3])
        trains_out, trains_back = usable_trains(out, destination), usable_trains(back, destination)
        ends = home, destination, error_m
        listed_out, _, by_bin_out = _rail_fits(scratch, outward, ends, trains_out, hours[0], WAITS_OUT_S, 1)
        listed_back, line_without_times, by_bin_back = _rail_fits(
            scratch, inward, ends, trains_back, hours[1], WAITS_BACK_S, -1
        )
        road = _road_fits(scratch, outward + inward, ends, trains_out.patterns[0], hours)
        log_likelihood, days = np.zeros(by_class.shape[1]), len(outward)
        informative = unexplained = 0
        for day in range(days):
            rail_out, rail_back = _rail_habit_fits(listed_out[day], listed_back[day], line_without_times[day])
            both_trips = np.ones(FIRST_MIXED_CLASS)
            for direction, (trip, rail) in enumerate(((outward[day], rail_out), (inward[day], rail_back))):
                roads, no_itinerary = road[direction * days + day], fit_no_itinerary(*trip, hours[direction])
                fits = _class_fits(rail, roads, no_itinerary)
                both_trips *= fits / fits.max()
                first, end = records_under_way(*trip)
                least_gain = LEAST_GAIN * GAIN_A_RECORD ** (end - first - 1) if end > first else IMPOSSIBLE
                fits_no_class = max(rail.max(), roads.max()) < least_gain * no_itinerary
                unexplained += int(fits_no_class)
                informative += int(fits_no_class or end > first)
            _add_day(log_likelihood, both_trips)
        misfit[journey] = unexplained / max(informative, 1)
        by_class[journey] = np.exp(log_likelihood - log_likelihood.max())
        by_time[journey, 0], by_time[journey, 1] = (
            _usual_time_likelihood(by_bin_out),
            _usual_time_likelihood(by_bin_back),
        )


@compiled
def _class_fits(rail: Floats, road: Floats, no_itinerary: float) -> Floats:
    """Return one trip's fit for every rail class and road class, from its fits for their habits."""
    fits, travel_class, any_road = np.empty(FIRST_MIXED_CLASS), 0, road.mean()
    for habits, off_habit_shares in ((rail, RAIL_OFF_HABIT.copy()), (road, ROAD_OFF_HABIT.copy())):
        for off_habit in off_habit_shares:
            for fit in habits:
                fits[travel_class] = (1 - off_habit) * fit + off_habit * any_road + OTHER_ROUTE * no_itinerary
                travel_class += 1
    return fits


@compiled
def _rail_habit_fits(out: Floats, listed_back: Floats, line_without_times: Floats) -> tuple[Floats, Floats]:
    """Turn one day's fits, by speed of access and wait, into each habit's fits out and back."""
    fits_out, fits_back, habit = np.empty(RAIL_HABITS), np.empty(RAIL_HABITS), 0
    for back in (listed_back, line_without_times):
        for shares_back in WAIT_SHARES_BACK:
            for shares_out in WAIT_SHARES_OUT:
                for speed in range(len(ACCESS_MPS)):
                    fits_out[habit], fits_back[habit] = (
                        (shares_out * out[speed]).sum(),
                        (shares_back * back[speed]).sum(),
                    )
                    habit += 1
    return fits_out, fits_back


@compiled
def _add_day(log_likelihood: Floats, fits: Floats) -> None:
    """Add one day's fits for the rail and road classes, and derive the mixed classes' fits from them."""
    log_likelihood[: len(fits)] += np.log(fits + 1e-300)
    rail, roads = fits[: len(ACCESS_MPS) * len(WAIT_SHARES_OUT)].mean(), fits[FIRST_ROAD_CLASS + ROAD_HABITS :]
    for number, share in enumerate(RAIL_DAYS):
        first = FIRST_MIXED_CLASS + number * MIXED_ROAD_HABITS
        for habit in range(MIXED_ROAD_HABITS):
            log_likelihood[first + habit] += math.log(share * rail + (1 - share) * roads[habit] + 1e-300)


@compiled
def _road_fits(
    scratch: Floats, trips: _Trips, ends: tuple[Floats, Floats, float], calls: Floats, hours: Floats
) -> Floats:
    """Return each trip's fit by route and pace. The first half of the trips go out, and the second half back."""
    home, destination, error_m = ends
    fits = np.zeros((len(trips), ROAD_HABITS))
    for route in range(len(MODE_OF_ROUTE)):
        for speed, speed_mps in enumerate(ROAD_MPS):
            itinerary = scratch[: road_itinerary(scratch, home, calls, destination, route, speed_mps)]
            early_min, late_min = margins_min(itinerary, home, destination, error_m)
            for trip, (records, left_min, came_min) in enumerate(trips):
                fit = fit_any_time(
                    records,
                    itinerary,
                    hours[2 * trip // len(trips)],
                    left_min - early_min,
                    came_min + late_min - len(itinerary),
                )
                for pace in range(len(PACES)):
                    fits[trip, route * len(PACES) + pace] += PACES[pace, speed] * fit
    return fits


@compiled
def _rail_fits(
    scratch: Floats,
    trips: _Trips,
    ends: tuple[Floats, Floats, float],
    trains: UsableTrains,
    hours: Floats,
    waits_s: Floats,
    sign: int,
) -> tuple[Floats, Floats, Floats]:
    """Return three arrays of fits, by trip.

    The first two are also by speed of access and by wait: for a rider who mostly takes listed trains, and for a ride
    at any time. The third is by the time bin of the train, with -1 for a bin that has no train.
    """
    home, destination, error_m = ends
    shape = len(trips), len(ACCESS_MPS), len(waits_s)
    listed, unlisted = np.zeros(shape), np.zeros(shape)
    bins = np.minimum(np.maximum(sign * trains.minute * 60 // BIN_S, 0), BINS - 1)
    in_bin = np.bincount(bins, minlength=BINS)
    by_bin = np.where(in_bin > 0, 0.0, -1.0) * np.ones((len(trips), 1))
    for pattern, calls in enumerate(trains.patterns):
        for speed, speed_mps in enumerate(ACCESS_MPS):
            for wait, wait_s in enumerate(waits_s):
                minutes, leaves_min = rail_itinerary(scratch, home, calls, destination, speed_mps, wait_s)
                itinerary = scratch[:minutes]
                early_min, late_min = margins_min(itinerary, home, destination, error_m)
                for trip, (records, left_min, came_min) in enumerate(trips):
                    first_min, last_min = left_min - early_min, came_min + late_min - minutes
                    if pattern == 0:
                        unlisted[trip, speed, wait] = fit_any_time(records, itinerary, hours, first_min, last_min)
                    for train in range(np.searchsorted(trains.minute, first_min + leaves_min), len(trains.minute)):
                        if trains.minute[train] - leaves_min > last_min:
                            break
                        if trains.pattern[train] == pattern:
                            fit = fit_at_start(records, itinerary, trains.minute[train] - leaves_min)
                            opens_min, closes_min = trains.edge_min[train], trains.edge_min[train + 1]
                            prior = prior_of_minutes(
                                hours, opens_min - leaves_min + minutes // 2, closes_min - opens_min
                            )
                            listed[trip, speed, wait] += fit * prior
                            by_bin[trip, bins[train]] += fit / in_bin[bins[train]]
    for trip, (_, left_min, came_min) in enumerate(trips):
        if by_bin[trip].max() <= 0:  # Too quick for any train, but it still shows about when the person travels.
            for train, minute in enumerate(trains.minute):
                by_bin[trip, bins[train]] = math.exp(-60 * max(left_min - minute, minute - came_min, 0) / HABIT_S)
    return (1 - OFF_TIMETABLE) * listed + OFF_TIMETABLE * unlisted, unlisted, by_bin


@compiled
def _usual_time_likelihood(by_bin: Floats) -> Floats:
    """Return the likelihood of each time of day as the usual one. A bin with no train gets 0."""
    open_bins = np.flatnonzero(by_bin[0] >= 0)
    reach = int(2 * HABIT_S / BIN_S)
    nearness = np.exp(-((np.arange(reach + 1) * BIN_S / HABIT_S) ** 2) / 2)
    log_likelihood = np.zeros(len(open_bins))
    for fits in by_bin:
        best_fit = fits.max()
        for index, usual in enumerate(open_bins if best_fit > 0 else open_bins[:0]):
            near = weight = 0.0
            for other in range(max(usual - reach, 0), min(usual + reach + 1, BINS)):
                if fits[other] >= 0:
                    near += nearness[abs(other - usual)] * fits[other]
                    weight += nearness[abs(other - usual)]
            log_likelihood[index] += math.log(
                (USUAL_TRAIN * fits[usual] + (1 - USUAL_TRAIN) * near / weight) / best_fit + ANY_TIME
            )
    likelihood = np.zeros(BINS)
    likelihood[open_bins] = np.exp(log_likelihood - log_likelihood.max())
    return likelihood
