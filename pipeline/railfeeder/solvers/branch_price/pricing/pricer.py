"""Price the runs of every type and slot.

A run both ways is priced in two passes. First the halves of the quieter direction are grown with no end in view, and
the best for each visit and time go on offer. Then every half is grown towards the offers and those joins.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railfeeder.solvers.arrays import INBOUND, NO_LIMIT, NONE, Array
from railfeeder.solvers.branch_price.pricing.closing import Closing, Joins, build_joins
from railfeeder.solvers.branch_price.pricing.decisions import Decisions
from railfeeder.solvers.branch_price.pricing.graph import build_graphs
from railfeeder.solvers.branch_price.pricing.prices import Duals
from railfeeder.solvers.branch_price.pricing.slots import FOUND, TASK, Found, price_slots
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.cuts import Cuts
from railfeeder.solvers.partitioning.flow import BusFlow

TOLERANCE_S = 1e-5
MOST_LABELS = 2_000_000
Mapper = Callable[[Callable[[Array], Found], Iterable[Array]], Iterable[Found]]


class Effort(NamedTuple):
    """How hard to search: labels in a cell, arcs from a node, and the table's time steps and bits of memory.

    With `ng_routes`, labels forget far points and so dominate each other far more often, but some halves are cycles.
    """

    width: int
    reach: int
    steps: int
    bits: int
    ng_routes: bool


_ALL = 10**9
QUICK = Effort(width=3, reach=14, steps=48, bits=0, ng_routes=False)
WIDE = Effort(width=20, reach=_ALL, steps=128, bits=2, ng_routes=False)
FULL = Effort(width=1_000, reach=_ALL, steps=400, bits=3, ng_routes=True)


@dataclass(frozen=True)
class PricingParameters:
    """The tuning of the pricer."""

    elementary_points: int = 16
    """So few points in a slot have few enough subsets for labels to remember them all."""
    table_entries: int = 6_000_000
    table_points_for_bits: int = 500
    day_elementary_points: int = 10
    day_table_work: int = 1_000_000_000
    day_steps: int = 80
    crowded_day_bits: int = 1
    """A whole day may have thousands of slots, with several stops each. Its tables are then coarser, down to this."""
    work_a_width: int = 30_000
    """Duals that are far from right would keep a full search at one slot for minutes."""
    runs_a_slot: int = 50
    """Or one for each of its points, if that is more."""
    runs_a_round: int = 15_000
    uses_a_point: int = 8
    fronts_a_visit: int = 12
    """Room for the halves on offer for joining, on average."""
    chunks: int = 8
    least_chunk_pairs: int = 400
    """Slots go to the workers in chunks with at least this many pairs of nodes."""


@dataclass(frozen=True)
class RowDuals:
    """Prices of the flow's rows, and what each cut charges for each thing that it counts."""

    rows_s: Array
    cuts: Cuts
    cuts_s: Array
    decisions: Decisions


@dataclass(frozen=True)
class Priced:
    """Runs found, and the work done.

    `slots_s` and `points_s` each bound the reduced cost of any run, by its slot and by its farthest point, and
    `best_s` is the least met for each slot. All are at most 0.
    """

    columns: Columns
    slots_s: Array
    points_s: Array
    best_s: Array
    work: int
    ng_rounds: int


class Pricer:
    """Prices one flow's runs. Only a search with ng-routes changes it, so others may run beside each other."""

    def __init__(self, flow: BusFlow, halt: Array, parameters: PricingParameters = PricingParameters()) -> None:
        self._flow, self._halt, self._parameters, model = flow, halt, parameters, flow.model
        self._graphs = graphs = build_graphs(model, flow.busy_slots, flow.end_places)
        self._slots = graphs.headers["slot"]
        self._by_due = np.argsort(model.points["due_s"], kind="stable")
        self._rank, offered = self._rank_points()
        self._offered = self._any_by_graph(offered)
        self._no_joins = Joins(
            np.zeros(len(model.visits) + 1, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.int64)
        )
        self._spans = [
            span for span in np.unique(flow.offers.spans.reshape(-1, 2), axis=0).tolist() if span[1] > span[0]
        ]

    @property
    def can_list(self) -> bool:
        """Listing keeps each half's best order by reduced cost, which joins or a priced range could make wrong."""
        return not self._offered.any() and bool((self._flow.range_rows == NONE).all())

    def price(
        self,
        duals: RowDuals,
        effort: Effort,
        mapper: Mapper = map,
        most: int | None = None,
        after: Priced | None = None,
    ) -> Priced:
        """Find a varied few of the runs with negative reduced cost. A dual of minus infinity bars its point.

        `after` is what less effort gave for the same duals. The slots that it searched in full are not searched again.
        """
        if after is None:
            return self._search(duals, effort, -TOLERANCE_S, mapper, most=most)
        settled = after.slots_s >= after.best_s
        priced = self._search(duals, effort, -TOLERANCE_S, mapper, most=most, settled=settled)
        nodes, slots = self._graphs.nodes, np.repeat(self._slots, self._graphs.headers["nodes"])
        points, slots = nodes["point"][settled[slots]], slots[settled[slots]]
        np.minimum.at(priced.points_s, points, np.maximum(after.points_s[points], after.slots_s[slots]))
        priced.slots_s[settled] = priced.best_s[settled] = after.best_s[settled]
        return priced

    def list_runs(self, duals: RowDuals, limit_s: float, room: int, mapper: Mapper) -> tuple[Columns | None, int]:
        """Return the best order of every run with a reduced cost below the limit, or None if too many; and the work."""
        priced = self._search(duals, FULL._replace(width=room, ng_routes=False), limit_s, mapper, every=True)
        return priced.columns if np.isfinite(priced.slots_s).all() else None, priced.work

    def _search(
        self,
        duals: RowDuals,
        effort: Effort,
        limit_s: float,
        mapper: Mapper,
        *,
        every: bool = False,
        most: int | None = None,
        settled: Array | None = None,
    ) -> Priced:
        flow, model = self._flow, self._flow.model
        prices_s = flow.offers.cost_s - (flow.offer_matrix.T @ duals.rows_s)[:-1]
        least_s, slot_prices_s = prices_s.copy(), flow.slot_prices_s(duals.rows_s)
        for first, end in self._spans:
            least_s[first:end] = np.minimum.accumulate(prices_s[first:end])
        later_s = float((prices_s - least_s).max(initial=0))
        cuts = duals.cuts.remembering_all() if every else duals.cuts
        decided = (duals.decisions.barred, 3), (duals.decisions.apart, 2), (duals.decisions.joined, 2)
        decisions = [np.array(own, np.int64).reshape(-1, width) for own, width in decided]
        slots_s, best_s, points_s = (
            np.zeros(len(model.slots)),
            np.zeros(len(model.slots)),
            np.full(flow.points, -TOLERANCE_S),
        )
        wanted, parts, work, ng_rounds = self._any_by_graph(duals.rows_s[: flow.points] > -np.inf), [], 0, 0
        for kind in range(len(model.types)):
            kinds = model.types[[kind]]
            if (row := flow.range_rows[kind]) != NONE:
                kinds["metre_s"] += duals.rows_s[row] / max(kinds["range_m"][0], 1)
            own = Duals(
                kinds,
                duals.rows_s[: flow.points],
                slot_prices_s[kind],
                later_s,
                cuts.triples,
                cuts.marked,
                duals.cuts_s,
                *decisions,
            )
            usable = wanted & (self._graphs.capacities[:, kind] > 0) & bool(kinds["vehicles"][0])
            if model.day:
                usable &= flow.node_row[kind, self._slots] != NONE
            unsettled = usable if settled is None else usable & ~settled[self._slots]
            closing = Closing(kind, flow.offers, prices_s, least_s, self._no_joins)
            fronts, complete = self._empty(0), True
            if unsettled.any() and (usable & self._offered).any():
                tasks = self._tasks(np.flatnonzero(usable & self._offered), kind, effort, open_ended=True)
                fronts = self._run(own, closing, tasks, np.inf, mapper)
                order = np.lexsort((fronts.rows["price_s"], fronts.rows["key"], fronts.rows["visit"]))
                fronts, complete = (
                    Found(fronts.rows[order], fronts.visits[order], fronts.least_s),
                    np.isfinite(tasks["least_s"]).all(),
                )
                closing = closing._replace(
                    joins=build_joins(model.arrays, kinds, fronts.rows, self._rank, self._by_due)
                )
                work += int(tasks["work"].sum())
            tasks = self._tasks(np.flatnonzero(unsettled), kind, effort, every=every)
            found, slots = self._run(own, closing, tasks, limit_s, mapper), self._slots[tasks["graph"]]
            np.minimum.at(slots_s, slots, tasks["least_s"] if complete else -np.inf)
            np.minimum.at(best_s, slots, tasks["best_s"])
            points_s = np.minimum(points_s, found.least_s if complete else -np.inf)
            work, ng_rounds = work + int(tasks["work"].sum()), ng_rounds + int(tasks["ng_rounds"].sum())
            parts.append(self._runs(kind, found, fronts))
        reduced_s, *arrays = map(np.concatenate, zip(*parts, strict=True))
        chosen = np.argsort(reduced_s, kind="stable")[:most]
        columns = flow.cost(*(array[chosen] for array in arrays))
        return Priced(columns.distinct(first=not every), slots_s, points_s, best_s, work, ng_rounds)

    def _runs(self, kind: int, found: Found, fronts: Found) -> tuple[Array, ...]:
        count, halves = len(found.rows), self._flow.halves
        slots, visits = np.full((count, halves), NONE), np.full((count, halves, found.visits.shape[1]), NONE, np.int32)
        slots[:, 0], visits[:, 0] = found.rows["slot"], found.visits
        if len(joined := np.flatnonzero(found.rows["front"] != NONE)):
            front = found.rows["front"][joined]
            slots[joined, 1], visits[joined, 1] = fronts.rows["slot"][front], fronts.visits[front]
        return found.rows["price_s"], np.full(count, kind), slots, visits, found.rows["end"]

    def _tasks(
        self, graphs: Array, kind: int, effort: Effort, *, open_ended: bool = False, every: bool = False
    ) -> Array:
        own, day, headers = self._parameters, self._flow.model.day, self._graphs.headers[graphs]
        nodes, points, capacity = headers["nodes"], headers["points"], self._graphs.capacities[graphs, kind]
        small = points <= (own.day_elementary_points if day else own.elementary_points)
        tasks = np.zeros(len(graphs), TASK)
        tasks["graph"], tasks["open_ended"], tasks["every"] = graphs, open_ended, every
        tasks["reach"] = np.minimum(effort.reach * nodes // points, nodes)
        tasks["ng_routes"] = effort.ng_routes & ~small & (not open_ended)
        tasks["subsets"] = tasks["ng_routes"] | (open_ended or (day and not every))
        tasks["width"] = np.where(effort.ng_routes & small, 20 * effort.width, effort.width)
        tasks["most_work"] = NO_LIMIT if every else own.work_a_width * np.maximum(tasks["width"], FULL.width)
        tasks["room"] = np.minimum(
            nodes * capacity * tasks["width"], np.minimum(400 * tasks["width"] + 100_000, MOST_LABELS)
        )
        tasks["bits"] = np.where(nodes <= own.table_points_for_bits, np.minimum(effort.bits, points - 1), 0)
        steps = np.minimum(effort.steps, 10 * points)
        if day and not every:
            most_steps = own.day_table_work // max(1, len(self._flow.model.types) * int((capacity * nodes**2).sum()))
            most_bits = own.crowded_day_bits if most_steps < FULL.steps else FULL.bits
            tasks["bits"] = np.where(small, 0, np.minimum(tasks["bits"], most_bits))
            steps = np.minimum(steps, np.where(small, own.day_steps, max(own.day_steps, most_steps)))
        tasks["steps"] = np.maximum(1, np.minimum(steps, own.table_entries // (capacity * nodes << tasks["bits"])))
        tasks["runs"] = np.clip(
            own.runs_a_round // max(1, len(graphs) * len(self._flow.model.types)),
            2,
            np.maximum(own.runs_a_slot, 0 if day else points),
        )
        tasks["uses"] = own.uses_a_point
        if open_ended:
            tasks["runs"] = own.fronts_a_visit * nodes
        if every:
            tasks["room"], tasks["runs"], tasks["uses"] = effort.width, effort.width, NO_LIMIT
        return tasks

    def _empty(self, rows: int) -> Found:
        return Found(
            np.empty(rows, FOUND),
            np.empty((rows, self._flow.model.max_route_visits), np.int32),
            np.zeros(self._flow.points),
        )

    def _run(self, duals: Duals, closing: Closing, tasks: Array, limit_s: float, mapper: Mapper) -> Found:
        """Carry out the tasks in chunks that do not depend on the number of workers."""
        failed = False

        def carry_out(chunk: Array) -> Found:
            nonlocal failed
            if failed:  # One slot with too many runs to list spoils the whole list.
                chunk["least_s"] = -np.inf
                return self._empty(0)
            found = self._empty(int(min(chunk["runs"].sum(), MOST_LABELS)))
            count = price_slots(
                self._flow.model.arrays, self._graphs, duals, closing, chunk, limit_s, found, self._halt
            )
            return Found(found.rows[:count], found.visits[:count], found.least_s)

        pairs = (self._graphs.headers["nodes"][tasks["graph"]] ** 2).cumsum()
        total = int(pairs[-1]) if len(pairs) else 0
        count = int(np.clip(total // self._parameters.least_chunk_pairs, 1, self._parameters.chunks))
        chunks = [
            own for own in np.split(tasks, np.searchsorted(pairs, total * np.arange(1, count) / count)) if len(own)
        ]
        parts = [self._empty(0)]
        for first in range(0, len(chunks), group := 2 if tasks["every"].any() else len(chunks) or 1):
            parts += mapper(carry_out, chunks[first : first + group])
            failed = bool(np.isinf(tasks["least_s"][tasks["every"] != 0]).any())
        rows, visits, least_s = zip(*parts, strict=True)
        return Found(np.concatenate(rows, dtype=FOUND), np.concatenate(visits), np.min(least_s, axis=0))

    def _any_by_graph(self, by_point: Array) -> Array:
        if not len(self._slots):
            return np.zeros(0, np.bool_)
        return np.logical_or.reduceat(by_point[self._graphs.nodes["point"]], self._graphs.headers["node_at"])

    def _rank_points(self) -> tuple[Array, Array]:
        """Rank the points by how crowded their direction is about their time. Mark those that offer their halves."""
        model, graphs = self._flow.model, self._graphs
        crowd, offered = np.zeros(len(model.points), np.int64), np.zeros(len(model.points), np.bool_)
        if self._flow.halves == 1:
            return crowd, offered
        np.maximum.at(crowd, graphs.nodes["point"], np.repeat(graphs.headers["nodes"], graphs.headers["nodes"]))
        due_s, reach_s = model.points["due_s"][self._by_due], model.arrays.rules[0]["join_s"]
        spans = zip(
            np.searchsorted(due_s, due_s - reach_s), np.searchsorted(due_s, due_s + reach_s, side="right"), strict=True
        )
        near = dict(zip(self._by_due.tolist(), (self._by_due[first:end] for first, end in spans), strict=True))
        sign, rank = model.points["sign"].copy(), np.zeros(len(crowd), np.int64)
        for point, others in near.items():
            rank[point] = 2 * crowd[others[sign[others] == sign[point]]].max() + (1 if sign[point] == INBOUND else 0)
        for point, others in near.items():
            offered[point] = (rank[others[sign[others] != sign[point]]] > rank[point]).any()
        return rank, offered
