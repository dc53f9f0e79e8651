"""A weak lower bound that needs no search, so that a solve has a bound from the start."""

import numpy as np

from railfeeder.solvers.arrays import INBOUND, Array
from railfeeder.solvers.model import Model

_PLACES_PER_BATCH = 256
"""Limits the memory of one step of the shortest paths."""


def first_bound_s(model: Model) -> float:
    """Sum over persons the lesser of their price if left out, and the least cost of serving their parties.

    A party costs at least its quickest ride, and its seats' share of driving for that long.
    """
    rules, points, types = model.arrays.rules[0], model.points, model.types
    bus_weights = rules["driving_weight"] + types["road_weight"] + types["duty_weight"]
    seat_weight = (bus_weights / np.maximum(types["seats"], 1)).min()
    quickest_s = model.arrays.time_s.min(axis=0)
    rides_s: dict[tuple[int, int], Array] = {}
    served_s = np.full(len(points), np.inf)
    for slot, slot_points in zip(model.slots, model.points_by_slot, strict=True):
        if not len(slot_points):
            continue
        station, sign = slot["station"], slot["sign"]
        if (station, sign) not in rides_s:
            rides_s[station, sign] = _shortest_times_s(quickest_s if sign == INBOUND else quickest_s.T, station)
        visits = model.visits[model.visits_of(slot_points)]
        parties, ride_s = points[visits["point"]], rides_s[station, sign][visits["stop"]]
        rider_s = ride_s + sign * (parties["due_s"] - slot["by_s"]) + visits["walk_s"]
        visits_s = parties["riders"] * (rules["rider_weight"] * rider_s + seat_weight * ride_s)
        np.minimum.at(served_s, visits["point"], visits_s)
    persons = model.person_numbers()
    persons_s = np.minimum(np.bincount(persons, served_s), np.bincount(persons, points["price_s"]))
    return float(persons_s[np.isfinite(persons_s)].sum())


def _shortest_times_s(legs_s: Array, target: int) -> Array:
    """Return the least time from each place to the target, by Bellman-Ford. Two legs may be quicker than one."""
    times_s = legs_s[:, target].astype(np.int64)
    changed = np.arange(len(legs_s))
    while len(changed):
        batches = np.array_split(changed, 1 + len(changed) // _PLACES_PER_BATCH)
        via_changed_s = np.min([(legs_s[:, via] + times_s[via]).min(axis=1) for via in batches], axis=0)
        changed = np.flatnonzero(via_changed_s < times_s)
        times_s = np.minimum(times_s, via_changed_s)
    return times_s
