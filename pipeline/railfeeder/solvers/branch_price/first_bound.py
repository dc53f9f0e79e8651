"""A weak lower bound that takes no search, so that there is one from the start."""

import numpy as np

from railfeeder.solvers.arrays import INBOUND, Array
from railfeeder.solvers.model import Model


def first_bound_s(model: Model) -> float:
    """Charge each party its quickest ride and its seats' share of driving that far, or else its person's price."""
    data, rules, points, types = model.arrays, model.arrays.rules[0], model.points, model.types
    seat_weight = (rules["driving_weight"] + types["road_weight"] + types["duty_weight"]) / np.maximum(
        types["seats"], 1
    )
    quickest_s, rides_s = data.time_s.min(axis=0), {}
    least_s = np.full(len(points), np.inf)
    for slot, members in zip(model.slots, model.points_by_slot, strict=True):
        if not len(members):
            continue
        station, sign = slot["station"], slot["sign"]
        if (station, sign) not in rides_s:
            rides_s[station, sign] = _shortest_s(quickest_s if sign == INBOUND else quickest_s.T, station)
        visits = model.visits[model.visits_of(members)]
        ride_s, own = rides_s[station, sign][visits["stop"]], points[visits["point"]]
        rider_s = ride_s + sign * (own["due_s"] - slot["by_s"]) + visits["walk_s"]
        np.minimum.at(
            least_s, visits["point"], own["riders"] * (rules["rider_weight"] * rider_s + seat_weight.min() * ride_s)
        )
    persons = model.person_numbers()
    persons_s = np.minimum(np.bincount(persons, least_s), np.bincount(persons, points["price_s"]))
    return float(persons_s[np.isfinite(persons_s)].sum())


def _shortest_s(legs_s: Array, target: int) -> Array:
    """Return the least time from each place to the target. Two legs of a matrix may be quicker than one."""
    times_s, changed = legs_s[:, target].astype(np.int64), np.arange(len(legs_s))
    while len(changed):
        by_way_s = np.min(
            [
                (legs_s[:, some] + times_s[some]).min(axis=1)
                for some in np.array_split(changed, 1 + len(changed) // 256)
            ],
            axis=0,
        )
        changed, times_s = np.flatnonzero(by_way_s < times_s), np.minimum(times_s, by_way_s)
    return times_s
