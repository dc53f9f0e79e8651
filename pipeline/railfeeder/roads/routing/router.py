"""Times, distances and drawn lines between positions, all from the same paths."""

from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, cached_property

import numpy as np

from railfeeder.common.arrays import Floats
from railfeeder.common.jit import all_cores
from railfeeder.roads.network import Arcs, Turns
from railfeeder.roads.routing.search import COST, DISTANCE, STATE, TIME, UNREACHED, IntTable, best_arrivals, search
from railfeeder.roads.routing.snap import Position

THROUGH_PENALTY_S = 1600
"""Steers paths away from entering `destination` streets. It is no part of a journey's time."""
Endpoint = Sequence[Position]
"""An origin or destination, as the positions that it may be served from."""


class Router:
    """Finds fastest paths at one set of speeds. It counts in whole tenths of a second (`_ds`) and of a metre (`_dm`).

    `speed_factor` multiplies the arcs' speeds, and may be given by arc. `delay_factor` multiplies junction delays.
    """

    def __init__(self, arcs: Arcs, turns: Turns, speed_factor: Floats | float = 1.0, delay_factor: float = 1.0) -> None:
        self._arcs = arcs
        self._state_arc = turns.state_arc
        self._pace_ds_per_m = 36 / (arcs.speed_kph * speed_factor)
        leaving, entering = turns.state_arc[turns.source], turns.state_arc[turns.target]
        time_ds = np.rint(arcs.length_m * self._pace_ds_per_m)[leaving] + np.rint(turns.delay_s * 10 * delay_factor)
        enters_destination_street = arcs.destination[entering] & ~arcs.destination[leaving]
        cost_ds = time_ds + np.where(enters_destination_street, THROUGH_PENALTY_S * 10, 0)
        distance_dm = np.rint(arcs.length_m * 10)[leaving]
        self._moves = np.stack([turns.target, cost_ds, time_ds, distance_dm], axis=1).astype(np.int32)
        self._first_move = np.searchsorted(turns.source, np.arange(len(turns.state_arc) + 1)).astype(np.int32)
        self._bucket_count = 1 << int(cost_ds.max(initial=1)).bit_length()

    def _position_table(self, positions: Sequence[Position]) -> IntTable:
        """Return a row for each position: its arc, and the cost, time and distance from the arc's start."""
        arc = np.array([position.arc for position in positions], dtype=np.int64)
        offset_m = np.clip([position.offset_m for position in positions], 0, self._arcs.length_m[arc])
        time_ds = np.rint(offset_m * self._pace_ds_per_m[arc])
        return np.stack([arc, time_ds, time_ds, np.rint(offset_m * 10)], axis=1).astype(np.int32)

    def _mark_states(self, ends: IntTable) -> IntTable:
        wanted = np.zeros(len(self._state_arc), np.int32)
        wanted[ends[:, STATE]] = 1
        return wanted

    def matrix(
        self, origins: Sequence[Endpoint], destinations: Sequence[Endpoint], workers: int | None = None
    ) -> tuple[Floats, Floats]:
        """Return seconds and metres along the fastest paths; NaN to or from an endpoint with no position."""
        ends = self._position_table([position for place in destinations for position in place])
        end_place = np.repeat(np.arange(len(destinations), dtype=np.int32), [len(place) for place in destinations])
        wanted = self._mark_states(ends)
        time_s, distance_m = np.full((2, len(origins), len(destinations)), np.nan)
        workers = workers or all_cores()

        # Origins at one position each on the same arc differ only by a constant, so they share a search.
        groups = defaultdict(list)
        for row, origin in enumerate(origins):
            groups[origin[0].arc if len(origin) == 1 else -1 - row].append(row)  # A negative key is never shared.
        batches = list(groups.values())

        def fill(first_batch: int) -> None:
            labels, best = np.zeros((len(wanted), 4), np.int32), np.zeros((len(destinations), 4), np.int32)
            for rows in batches[first_batch::workers]:
                searched = self._position_table(origins[rows[0]])
                search(self._first_move, self._moves, self._bucket_count, searched, wanted, labels)
                for row in rows:
                    starts = self._position_table(origins[row])
                    start_shift = (starts - searched).sum(axis=0, dtype=np.int32)
                    best_arrivals(labels, starts, start_shift, ends, end_place, best)
                    found = best[:, COST] < UNREACHED
                    time_s[row, found], distance_m[row, found] = best[found, TIME] / 10, best[found, DISTANCE] / 10

        with ThreadPoolExecutor(workers) as pool:
            list(pool.map(fill, range(workers)))
        return time_s, distance_m

    @cached_property
    def _backwards(self) -> tuple[IntTable, IntTable]:
        """The `first_move` and `moves` of the reversed graph."""
        source = np.repeat(np.arange(len(self._state_arc)), np.diff(self._first_move))
        order = np.argsort(self._moves[:, STATE], kind="stable")
        first = np.searchsorted(self._moves[order, STATE], np.arange(len(self._state_arc) + 1))
        return first.astype(np.int32), np.column_stack([source, self._moves[:, COST:]])[order].astype(np.int32)

    def column(self, origins: Sequence[Position], destination: Position) -> tuple[Floats, Floats]:
        """Return seconds and metres from each origin to one destination, by one search back from it."""
        # Seen from the far end, an offset along an arc counts the other way.
        negate_offsets = np.array([1, -1, -1, -1], np.int32)
        starts = self._position_table([destination]) * negate_offsets
        ends = self._position_table(origins) * negate_offsets
        labels, best = np.zeros((len(self._state_arc), 4), np.int32), np.zeros((len(origins), 4), np.int32)
        search(*self._backwards, 2 * self._bucket_count, starts, self._mark_states(ends), labels)
        best_arrivals(labels, starts, np.zeros(4, np.int32), ends, np.arange(len(origins), dtype=np.int32), best)
        found = best[:, COST] < UNREACHED
        return np.where(found, best[:, TIME] / 10, np.nan), np.where(found, best[:, DISTANCE] / 10, np.nan)

    def paths(self, origin: Position, destinations: Sequence[Position]) -> list[list[int]]:
        """Return the arcs driven to each destination, the first and last in part."""
        starts, ends = self._position_table([origin]), self._position_table(destinations)
        labels = np.zeros((len(self._state_arc), 4), np.int32)
        search(self._first_move, self._moves, self._bucket_count, starts, self._mark_states(ends), labels)
        paths = []
        for end in ends:
            ahead_on_same_arc = end[STATE] == origin.arc and end[DISTANCE] >= starts[0, DISTANCE]
            state = -1 if ahead_on_same_arc else int(end[STATE])
            backwards = []
            while state >= 0:
                backwards.append(int(self._state_arc[state]))
                state = int(labels[state, STATE])
            paths.append([origin.arc, *reversed(backwards)])
        return paths

    def lines(self, origin: Position, destinations: Sequence[Position]) -> list[Floats]:
        """Return the longitudes and latitudes driven to each destination."""
        arcs = self._arcs
        lines = []
        shape = cache(arcs.shape)  # Paths from one origin share most of their arcs.
        for destination, path in zip(destinations, self.paths(origin, destinations), strict=True):
            shapes = [shape(arc)[1:] for arc in path]
            points = np.concatenate(shapes)
            passed, reached = (self._points_before(position) for position in (origin, destination))
            between = points[passed : len(points) - len(shapes[-1]) + reached]
            lines.append(np.vstack([arcs.lonlat_at(*origin), between, arcs.lonlat_at(*destination)]))
        return lines

    def _points_before(self, position: Position) -> int:
        """Count an arc's points, its tail aside, that lie before a position."""
        low, high = sorted((self._arcs.first[position.arc], self._arcs.last[position.arc]))
        offsets_m = np.abs(self._arcs.along_m[low : high + 1] - self._arcs.along_m[self._arcs.first[position.arc]])
        return int(np.count_nonzero((offsets_m > 0) & (offsets_m < position.offset_m)))
