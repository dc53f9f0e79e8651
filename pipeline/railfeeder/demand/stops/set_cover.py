"""Choose few stops such that every home can walk to one: a unicost set cover."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from railfeeder.common.arrays import Flags, Floats, Ints
from railfeeder.common.jit import compiled

SEARCH_STEPS = 20_000
RELOCATION_ROUNDS = 3
_STRIDE = 7919  # A prime, which varies the choice of an uncovered home without random numbers.


class _Reach(NamedTuple):
    """The stops that each home can walk to, and the homes that can walk to each stop, as compressed sparse rows."""

    home_start: Ints
    home_stops: Ints
    stop_start: Ints
    stop_homes: Ints


def fewest_stops(walks_m: csr_array, preferred: Flags) -> Ints:
    """Return the stops to open, as columns of a homes-by-stops matrix. Every home must have a walk in the matrix."""
    if not walks_m.shape[0]:
        return np.zeros(0, np.int64)
    by_stop = walks_m.T.tocsr()
    indexes = (walks_m.indptr, walks_m.indices, by_stop.indptr, by_stop.indices)
    reach = _Reach(*(array.astype(np.int64) for array in indexes))
    is_open = _shrink_cover(reach, _greedy_cover(walks_m, by_stop), SEARCH_STEPS)
    for _ in range(RELOCATION_ROUNDS):
        _relocate_stops(walks_m, by_stop, is_open, preferred)
    return np.flatnonzero(is_open)


def nearest_open(walks_m: csr_array, is_open: Flags) -> tuple[Ints, Floats]:
    """Return each home's nearest open stop and the walk to it, or -1 and infinity if none is within reach."""
    stop = np.full(walks_m.shape[0], -1)
    walk_m = np.full(walks_m.shape[0], np.inf)
    entries = walks_m.tocoo()
    usable = np.flatnonzero(is_open[entries.col])
    usable = usable[np.lexsort((entries.col[usable], entries.data[usable], entries.row[usable]))]
    homes, first = np.unique(entries.row[usable], return_index=True)
    stop[homes] = entries.col[usable[first]]
    walk_m[homes] = entries.data[usable[first]]
    return stop, walk_m


def _greedy_cover(walks_m: csr_array, by_stop: csr_array) -> Flags:
    """Keep opening the stop that reaches the most uncovered homes."""
    is_open = np.zeros(walks_m.shape[1], dtype=bool)
    uncovered = np.ones(walks_m.shape[0], dtype=bool)
    gain = np.diff(by_stop.indptr)
    while uncovered.any():
        stop = gain.argmax()
        homes = by_stop.indices[by_stop.indptr[stop] : by_stop.indptr[stop + 1]]
        gain = gain - np.bincount(walks_m[homes[uncovered[homes]]].indices, minlength=len(gain))
        is_open[stop] = True
        uncovered[homes] = False
    return is_open


def _relocate_stops(walks_m: csr_array, by_stop: csr_array, is_open: Flags, preferred: Flags) -> None:
    """Move each open stop to where its riders walk least, keeping every home covered. Preferred places come first."""
    nearest, _ = nearest_open(walks_m, is_open)
    cover_count = np.bincount(by_stop[np.flatnonzero(is_open)].indices, minlength=walks_m.shape[0])
    for stop in np.flatnonzero(is_open):
        homes = by_stop[[stop]].indices
        dependent = homes[cover_count[homes] == 1]
        cover_count[homes] -= 1
        is_open[stop] = False
        if not len(dependent):
            continue
        options = np.flatnonzero(np.bincount(walks_m[dependent].indices) == len(dependent))
        if preferred[options].any():
            options = options[preferred[options]]
        users = np.union1d(np.flatnonzero(nearest == stop), dependent)
        to_options_m = walks_m[users][:, options].toarray()
        best = options[np.where(to_options_m > 0, to_options_m, walks_m.data.max()).sum(axis=0).argmin()]
        cover_count[by_stop[[best]].indices] += 1
        is_open[best] = True


@compiled
def _shrink_cover(reach: _Reach, start: Flags, steps: int) -> Flags:
    """Shrink a cover by row-weighting local search (Gao et al., 2015), and return the smallest cover found.

    Each step closes the open stop that loses the least weight, and opens the best stop for one uncovered home. A home
    gains weight while it stays uncovered. `score` is the weight that opening a closed stop would cover, or that
    closing an open stop would lose. Ties go to the stop that has been unchanged the longest.
    """
    homes, stops = len(reach.home_start) - 1, len(reach.stop_start) - 1
    is_open = np.zeros(stops, np.bool_)
    weight = np.ones(homes, np.int64)
    cover_count = np.zeros(homes, np.int64)
    score = reach.stop_start[1:] - reach.stop_start[:-1]
    changed_at = np.zeros(stops, np.int64)
    opened = [stop for stop in range(stops) if start[stop]]
    for stop in opened:
        _toggle(reach, stop, is_open, weight, cover_count, score)
    best, best_size = np.ones(stops, np.bool_), stops + 1
    newest = -1
    for step in range(1, steps + homes):
        if cover_count.min() > 0 and len(opened) < best_size:
            best, best_size = is_open.copy(), len(opened)
        if best_size == 1 or (step > steps and best_size <= stops):
            break
        uncovered = np.flatnonzero(cover_count == 0)
        if len(opened) >= best_size - 1:
            closing = opened[0]
            for stop in opened:
                loses_less = (score[stop], changed_at[stop]) < (score[closing], changed_at[closing])
                if closing == newest or (stop != newest and loses_less):
                    closing = stop
            opened.remove(closing)
            _toggle(reach, closing, is_open, weight, cover_count, score)
            changed_at[closing] = step
            if not len(uncovered):
                continue
        for home in uncovered:
            weight[home] += 1
            score[reach.home_stops[reach.home_start[home] : reach.home_start[home + 1]]] += 1
        home = uncovered[step * _STRIDE % len(uncovered)]
        newest = reach.home_stops[reach.home_start[home]]
        for stop in reach.home_stops[reach.home_start[home] : reach.home_start[home + 1]]:
            if (score[stop], -changed_at[stop]) > (score[newest], -changed_at[newest]):
                newest = stop
        opened.append(newest)
        _toggle(reach, newest, is_open, weight, cover_count, score)
        changed_at[newest] = step
    return best


@compiled
def _toggle(reach: _Reach, stop: int, is_open: Flags, weight: Ints, cover_count: Ints, score: Ints) -> None:
    """Open or close a stop, and update the cover counts and the other stops' scores."""
    is_open[stop] = not is_open[stop]
    change = 1 if is_open[stop] else -1
    for home in reach.stop_homes[reach.stop_start[stop] : reach.stop_start[stop + 1]]:
        other_open_stops = cover_count[home] if is_open[stop] else cover_count[home] - 1
        cover_count[home] += change
        if other_open_stops <= 1:
            for other in reach.home_stops[reach.home_start[home] : reach.home_start[home + 1]]:
                if other != stop and (other_open_stops == 0 or is_open[other]):
                    score[other] -= change * weight[home]
