"""Choose the set of stations that adds most trips within a budget."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import block_array, coo_array, eye_array

from railfeeder.studies.ranking.assess import AssessedStation

LEAST_GAIN = 1e-3
"""A station must add this many trips to be chosen, so that the set has none that adds nothing."""


class BestSet(NamedTuple):
    """The stations that were chosen, and their totals."""

    stations: list[str]
    budget: float
    subsidy: float
    added_trips: float


def best_set(assessed: Sequence[AssessedStation], budget: float) -> BestSet:
    """Solve a budgeted facility location problem, in which each square's people go to one chosen station at most.

    Each station costs what it would alone, so where catchments overlap the set's subsidy errs on the high side.
    """
    candidates = [station for station in assessed if station.added_by_square]
    if not candidates:
        return BestSet([], budget, 0, 0)
    subsidies = np.array([station.row.subsidy for station in candidates], dtype=float)
    pairs = np.array([(at, *square) for at, station in enumerate(candidates) for square in station.added_by_square])
    station, added = pairs[:, 0].astype(int), pairs[:, 3]
    square = np.unique(pairs[:, 1:3], axis=0, return_inverse=True)[1].ravel()
    # The variables are whether each station is chosen, and then whether each pair's square goes to its station.
    ones, pair = np.ones(len(pairs)), np.arange(len(pairs))
    matrix = block_array(
        [
            [coo_array(subsidies[None]), None],
            [coo_array((-ones, (pair, station))), eye_array(len(pairs))],
            [None, coo_array((ones, (square, pair)))],
        ]
    )
    limits = np.r_[budget, np.zeros(len(pairs)), np.ones(square.max() + 1)]
    solution = milp(
        np.r_[np.full(len(candidates), LEAST_GAIN), -added],
        constraints=LinearConstraint(matrix, ub=limits),
        integrality=np.r_[np.ones(len(candidates)), np.zeros(len(pairs))],
        bounds=Bounds(0, 1),
    ).x
    chosen = np.flatnonzero(solution[: len(candidates)] > 0.5)
    names = [candidates[at].row.station for at in chosen]
    return BestSet(names, budget, float(subsidies[chosen].sum()), float(added @ solution[len(candidates) :]))
