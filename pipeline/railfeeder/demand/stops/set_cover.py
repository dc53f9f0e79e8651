"""Choose few stops such that every home can walk to one: a unicost set cover."""

import numpy as np
from scipy.sparse import csr_array

from railfeeder.common.arrays import Flags, Floats, Ints
from railfeeder.common.jit import compiled

STEPS = 20_000
SETTLING_ROUNDS = 3
_STRIDE = 7919  # A prime, which spreads the choice of an uncovered home with no random numbers.


def fewest_stops(walks_m: csr_array, preferred: Flags) -> Ints:
    """Return the columns of `walks_m` to open. Every row must have an entry."""
    if not walks_m.shape[0]:
        return np.zeros(0, np.int64)
    by_stop = walks_m.T.tocsr()
    is_open = _fewest(*_rows(walks_m), *_rows(by_stop), _greedy(walks_m, by_stop), STEPS)
    for _ in range(SETTLING_ROUNDS):
        _settle(walks_m, by_stop, is_open, preferred)
    return np.flatnonzero(is_open)


def _rows(matrix: csr_array) -> tuple[Ints, Ints]:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)


def _greedy(walks_m: csr_array, by_stop: csr_array) -> Flags:
    """Keep opening the stop that reaches the most homes that have none."""
    is_open, waiting = np.zeros(walks_m.shape[1], dtype=bool), np.ones(walks_m.shape[0], dtype=bool)
    reached = np.diff(by_stop.indptr)
    while waiting.any():
        stop = reached.argmax()
        homes = by_stop.indices[by_stop.indptr[stop] : by_stop.indptr[stop + 1]]
        reached = reached - np.bincount(walks_m[homes[waiting[homes]]].indices, minlength=len(reached))
        is_open[stop], waiting[homes] = True, False
    return is_open


def nearest_open(walks_m: csr_array, is_open: Flags) -> tuple[Ints, Floats]:
    """Return each home's nearest open stop and the walk to it; -1 and infinity if none is within reach."""
    stop, walk_m = np.full(walks_m.shape[0], -1), np.full(walks_m.shape[0], np.inf)
    entries = walks_m.tocoo()
    usable = np.flatnonzero(is_open[entries.col])
    usable = usable[np.lexsort((entries.col[usable], entries.data[usable], entries.row[usable]))]
    homes, first = np.unique(entries.row[usable], return_index=True)
    stop[homes], walk_m[homes] = entries.col[usable[first]], entries.data[usable[first]]
    return stop, walk_m


def _settle(walks_m: csr_array, by_stop: csr_array, is_open: Flags, preferred: Flags) -> None:
    """Move each stop, where nobody is lost by it, to a preferred place, and then to where its riders walk least."""
    nearest, _ = nearest_open(walks_m, is_open)
    choices = np.bincount(by_stop[np.flatnonzero(is_open)].indices, minlength=walks_m.shape[0])
    for stop in np.flatnonzero(is_open):
        homes = by_stop[[stop]].indices
        dependent = homes[choices[homes] == 1]
        choices[homes] -= 1
        is_open[stop] = False
        if len(dependent):
            options = np.flatnonzero(np.bincount(walks_m[dependent].indices) == len(dependent))
            options = options[preferred[options]] if preferred[options].any() else options
            own_m = walks_m[np.union1d(np.flatnonzero(nearest == stop), dependent)][:, options].toarray()
            best = options[np.where(own_m > 0, own_m, walks_m.data.max()).sum(axis=0).argmin()]
            choices[by_stop[[best]].indices] += 1
            is_open[best] = True


@compiled
def _fewest(home_start: Ints, home_stops: Ints, stop_start: Ints, stop_homes: Ints, start: Flags, steps: int) -> Flags:
    """Repair a choice of stops, then shrink it by row-weighting local search (Gao et al., 2015).

    `score` is the weight that opening a closed stop would cover, or closing an open one would lose.
    """
    homes, stops = len(home_start) - 1, len(stop_start) - 1
    is_open, best = np.zeros(stops, np.bool_), np.ones(stops, np.bool_)
    weight, choices = np.ones(homes, np.int64), np.zeros(homes, np.int64)
    score, changed = stop_start[1:] - stop_start[:-1], np.zeros(stops, np.int64)
    graph = (home_start, home_stops, stop_start, stop_homes)
    opened = [stop for stop in range(stops) if start[stop]]
    for stop in opened:
        _toggle(graph, stop, is_open, weight, choices, score)
    fewest, newest = stops + 1, -1
    for step in range(1, steps + homes):
        if choices.min() > 0 and len(opened) < fewest:
            fewest, best = len(opened), is_open.copy()
        if fewest == 1 or (step > steps and fewest <= stops):
            break
        uncovered = np.flatnonzero(choices == 0)
        if len(opened) >= fewest - 1:
            out = opened[0]
            for stop in opened:
                if out == newest or (stop != newest and (score[stop], changed[stop]) < (score[out], changed[out])):
                    out = stop
            opened.remove(out)
            _toggle(graph, out, is_open, weight, choices, score)
            changed[out] = step
            if not len(uncovered):
                continue
        for home in uncovered:
            weight[home] += 1
            score[home_stops[home_start[home] : home_start[home + 1]]] += 1
        home = uncovered[step * _STRIDE % len(uncovered)]
        newest = home_stops[home_start[home]]
        for stop in home_stops[home_start[home] : home_start[home + 1]]:
            if (score[stop], -changed[stop]) > (score[newest], -changed[newest]):
                newest = stop
        opened.append(newest)
        _toggle(graph, newest, is_open, weight, choices, score)
        changed[newest] = step
    return best


@compiled
def _toggle(
    graph: tuple[Ints, Ints, Ints, Ints], stop: int, is_open: Flags, weight: Ints, choices: Ints, score: Ints
) -> None:
    home_start, home_stops, stop_start, stop_homes = graph
    is_open[stop] = not is_open[stop]
    change = 1 if is_open[stop] else -1
    for home in stop_homes[stop_start[stop] : stop_start[stop + 1]]:
        others = choices[home] if is_open[stop] else choices[home] - 1
        choices[home] += change
        if others <= 1:
            for other in home_stops[home_start[home] : home_start[home + 1]]:
                if other != stop and (others == 0 or is_open[other]):
                    score[other] -= change * weight[home]
