"""A weak lower bound that needs no search, so that a solve has a bound from the start."""

from functools import cache, partial

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from railfeeder.problem.matrices import Matrix
from railfeeder.problem.sparse import SparseMatrix
from railfeeder.solvers.arrays import INBOUND, Array
from railfeeder.solvers.model import Model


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
    rides = np.zeros((2, len(model.instance.places)))
    for ride, by_period in zip(rides, (model.time_s, model.distance_m), strict=True):
        legs = _least_legs(by_period, places)
        ride[places] = dijkstra(legs.T if sign == INBOUND else legs, indices=places.searchsorted(station))
    return rides


def _least_legs(by_period: Matrix, places: Array) -> csr_array:
    """Return the graph of these places, with each leg at its least in any period. A leg of 0 is an edge too."""
    if isinstance(by_period, SparseMatrix):
        among = by_period.among(places)
        values, destinations, starts = among.pair_values.min(axis=0), among.pairs[1], among.row_starts
    else:
        values = by_period[:, places[:, None], places].min(axis=0).ravel()
        destinations, starts = np.tile(np.arange(len(places)), len(places)), len(places) * np.arange(len(places) + 1)
    return csr_array((values.astype(float), destinations.astype(np.int32), starts.astype(np.int32)))
