"""A weak lower bound that needs no search, so that a solve has a bound from the start."""

from functools import cache, partial

import numpy as np

from railfeeder.solvers.arrays import INBOUND, Array
from railfeeder.solvers.model import Model

_PLACES_PER_BATCH = 256
"""Limits the memory of one step of the shortest paths."""


def first_bound_s(model: Model) -> float:
    """Sum over persons the lesser of their price if left out, and the least cost of serving their parties.

    A party costs at least its quickest ride, and its seats' share of driving for that long and the shortest way.
    """
    rules, points, types = model.arrays.rules[0], model.points, model.types
    seats = np.maximum(types["seats"], 1)
    seat_weight = ((rules["driving_weight"] + types["road_weight"] + types["duty_weight"]) / seats).min()
    seat_metre_s = (types["metre_s"] / seats).min()
    least_rides = cache(partial(_least_rides, model))
    served_s = np.full(len(points), np.inf)
    for slot, slot_points in zip(model.slots, model.points_by_slot, strict=True):
        if not len(slot_points):
            continue
        visits = model.visits[model.visits_of(slot_points)]
        parties = points[visits["point"]]
        ride_s, ride_m = least_rides(slot["station"], slot["sign"])[:, visits["stop"]]
        rider_s = ride_s + slot["sign"] * (parties["due_s"] - slot["by_s"]) + visits["walk_s"]
        seat_s = seat_weight * ride_s + seat_metre_s * ride_m
        np.minimum.at(served_s, visits["point"], parties["riders"] * (rules["rider_weight"] * rider_s + seat_s))
    persons = model.person_numbers()
    persons_s = np.minimum(np.bincount(persons, served_s), np.bincount(persons, points["price_s"]))
    return float(persons_s[np.isfinite(persons_s)].sum())


def _least_rides(model: Model, station: int, sign: int) -> Array:
    """Return each place's least seconds and metres to or from a station, by way of its other riders' stops."""
    slots = np.flatnonzero((model.slots["station"] == station) & (model.slots["sign"] == sign))
    points = np.unique(np.concatenate([model.points_by_slot[slot] for slot in slots]))
    places = np.union1d(model.visits["stop"][model.visits_of(points)], [station])
    rides = np.zeros((2, len(model.instance.places)), np.int64)
    for ride, by_period in zip(rides, (model.arrays.time_s, model.arrays.distance_m), strict=True):
        legs = by_period[:, places[:, None], places].min(axis=0)
        ride[places] = _shortest_paths(legs if sign == INBOUND else legs.T, int(places.searchsorted(station)))
    return rides


def _shortest_paths(legs: Array, target: int) -> Array:
    """Return the least sum of legs from each place to the target, by Bellman-Ford. Two may be shorter than one."""
    least = legs[:, target].astype(np.int64)
    changed = np.arange(len(legs))
    while len(changed):
        batches = np.array_split(changed, 1 + len(changed) // _PLACES_PER_BATCH)
        via_changed = np.min([(legs[:, via] + least[via]).min(axis=1) for via in batches], axis=0)
        changed = np.flatnonzero(via_changed < least)
        least = np.minimum(least, via_changed)
    return least
