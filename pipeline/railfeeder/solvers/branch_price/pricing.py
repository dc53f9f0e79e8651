"""Price runs: find those of negative reduced cost, bound the least, or list all below a limit."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railfeeder.solvers.branch_price.decisions import Decisions
from railfeeder.solvers.branch_price.graph import (
    build_graph,
    confined,
    memory_moves,
    neighbours,
    pack_bits,
    usable_points,
)
from railfeeder.solvers.branch_price.labelling import (
    LABEL,
    OFFER,
    Graph,
    Labels,
    Prices,
    Table,
    fill_table,
    grow_labels,
    trace_runs,
)
from railfeeder.solvers.model import NEVER_S, Array
from railfeeder.solvers.partitioning.columns import BusFlow, Columns

TOLERANCE_S = 1e-5
MOST_LABELS = 2_000_000
_MOST_TABLE_ENTRIES = 6_000_000
_FIRST_MEMORY = 7
_RUNS_A_SLOT = 50
_USES_A_POINT = 8
_MOST_LESSON_ROUNDS = 12
# So few points have few enough subsets for labels to remember them all.
_MOST_POINTS_TO_REMEMBER = 16


class Effort(NamedTuple):
    """How hard to search: labels in a cell, arcs from a point, the table's time steps and bits of memory.

    Labels that may forget far points dominate each other far more often, but some of their runs are not valid.
    """

    width: int
    reach: int
    steps: int
    bits: int
    forgets: bool


_ALL = 10**9
QUICK = Effort(width=3, reach=14, steps=48, bits=0, forgets=False)
WIDE = Effort(width=20, reach=_ALL, steps=128, bits=2, forgets=False)
FULL = Effort(width=1_000, reach=_ALL, steps=400, bits=3, forgets=True)


@dataclass(frozen=True)
class Duals:
    """Prices of the network's rows, and what each subset-row cut (three points) charges a run with two of them."""

    rows_s: Array
    cuts: Array
    cuts_s: Array
    limits: Decisions


@dataclass(frozen=True)
class Priced:
    """Runs found for a slot, a bound on the reduced cost of any, the least met (both at most 0), and the work done."""

    origins: Array
    points: Array
    least_s: float
    best_s: float
    work: int


class SlotPricer:
    """Prices the runs to one slot. Only a search that forgets changes it."""

    def __init__(self, flow: BusFlow, slot: int, halt: Array) -> None:
        model = flow.model
        self.slot = slot
        self.members = usable_points(model, slot)
        self._flow, self._halt = flow, halt
        origins = np.array([*model.arrays.depots, *flow.station_nodes], np.int64)
        self._graph = build_graph(model, slot, self.members, origins)
        self._offers, self._offer_rows = self._list_offers(origins)
        remembered = np.zeros((len(self.members),) * 2, np.bool_)
        np.put_along_axis(remembered, neighbours(self._graph, _FIRST_MEMORY), True, axis=1)
        self._memory, self._everything = pack_bits(remembered), pack_bits(np.ones_like(remembered))
        self._states: dict[int, tuple[Array, Array]] = {}

    def price(self, duals: Duals, effort: Effort) -> Priced:
        """Find a varied few of the runs with negative reduced cost."""
        count, graph, prices = len(self.members), confined(self._graph, self.members, duals.limits), self._prices(duals)
        table, work = self._table(graph, prices, effort)
        if effort.forgets and count <= _MOST_POINTS_TO_REMEMBER:
            effort = effort._replace(width=20 * effort.width, forgets=False)
        room = min(count * graph.capacity * effort.width, 400 * effort.width + 100_000, MOST_LABELS)
        memory = self._memory if effort.forgets else self._everything
        shape = (effort.width, min(effort.reach, count), effort.forgets, False)
        least_s = -np.inf
        for round_ in range(_MOST_LESSON_ROUNDS):
            labels = self._labels(prices, room)
            ends, dropped_s, steps = grow_labels(graph, prices, table, labels, memory, shape, -TOLERANCE_S, self._halt)
            work += steps
            best_s = labels.ends_s[:ends].min(initial=-TOLERANCE_S)
            if effort.reach >= count:
                least_s = max(least_s, min(dropped_s, best_s))
            origins, points, lessons = self._trace(labels, ends, _RUNS_A_SLOT, _USES_A_POINT, memory)
            if len(points) or not lessons or (dropped_s < np.inf and round_ >= 2):
                break
        return Priced(origins, points, least_s, best_s, work)

    def list_runs(self, duals: Duals, limit_s: float, room: int) -> Priced | None:
        """Return the best order of every run with a reduced cost below the limit, or None if there are too many."""
        graph, prices = confined(self._graph, self.members, duals.limits), self._prices(duals)
        table, work = self._table(graph, prices, FULL)
        labels, memory, shape = self._labels(prices, room), self._everything, (room, len(self.members), False, True)
        ends, dropped_s, steps = grow_labels(graph, prices, table, labels, memory, shape, limit_s, self._halt)
        if dropped_s < np.inf:
            return None
        origins, points, _ = self._trace(labels, ends, ends, ends, memory)
        return Priced(origins, points, 0.0, 0.0, work + steps)

    def _list_offers(self, origins: Array) -> tuple[Array, Array]:
        """List where and when a run could get its bus, with the row that prices each."""
        flow, graph = self._flow, self._graph
        offers, rows = [], []
        for index, place in enumerate(origins.tolist()):
            if place not in flow.station_nodes:
                offers.append((index, place, NEVER_S, 0.0))
                rows.append(flow.fleet_row)
                continue
            nodes = flow.station_nodes[place]
            leave_s = graph.points["earliest_s"] - graph.first_s[index]
            for node in nodes[flow.node_key[nodes] < flow.slot_key[self.slot]][::-1].tolist():
                if flow.node_s[node] <= graph.slot[0]["by_s"]:
                    offers.append((index, place, flow.node_s[node], 0.0))
                    rows.append(flow.node_row + node)
                if flow.node_s[node] <= leave_s.min():
                    break
        return np.array(offers, OFFER), np.array(rows, np.int64)

    def _prices(self, duals: Duals) -> Prices:
        flow, rows_s, offers = self._flow, duals.rows_s, self._offers.copy()
        freed_s = rows_s[flow.node_row + flow.slot_node[self.slot]] if flow.reuse else 0.0
        supply_s, from_depot = rows_s[self._offer_rows], self._offer_rows == flow.fleet_row
        takes_s = rows_s[np.maximum(self._offer_rows - flow.node_row + flow.take_row, 0)]
        offers["price_s"] = np.where(from_depot, flow.model.instance.rules.vehicle_s - supply_s, supply_s - takes_s)
        points_s = rows_s[self.members]
        if barred := duals.limits.barred_from(self.slot):
            points_s[np.isin(self.members, barred)] = -np.inf
        offers["price_s"] -= freed_s + rows_s[flow.slot_row + self.slot]
        here = np.zeros(flow.fleet_row, np.bool_)
        here[self.members] = True
        felt = here[duals.cuts].sum(axis=1) >= 2
        in_cuts = (self.members[:, None, None] == duals.cuts[felt]).any(axis=2)
        by_origin_s = (offers["price_s"][offers["origin"] == origin] for origin in np.unique(offers["origin"]))
        later_s = max(((np.maximum.accumulate(own_s) - own_s).max() for own_s in by_origin_s), default=0.0)
        return Prices(
            points_s, offers, pack_bits(in_cuts), duals.cuts_s[felt], float(later_s) if later_s > 1e-7 else 0.0
        )

    def _table(self, graph: Graph, prices: Prices, effort: Effort) -> tuple[Table, int]:
        count = len(self.members)
        bits = effort.bits if count <= 500 else 0
        if bits not in self._states:
            near = neighbours(self._graph, bits)
            self._states[bits] = near, memory_moves(near)
        near, moves = self._states[bits]
        shape = (graph.capacity, count, moves.shape[1])
        span_s = int(graph.slot[0]["by_s"] - graph.points["earliest_s"].min())
        step_s = span_s // max(1, min(effort.steps, 10 * count, _MOST_TABLE_ENTRIES // int(np.prod(shape)))) + 1
        table = Table(np.empty((*shape, span_s // step_s + 1)), step_s, near, moves)
        reach = min(effort.reach, count)
        fill_table(graph, prices, table, reach, np.empty(table.cost_s.shape[-1]))
        return table, table.cost_s.size * (reach + 10 * moves.shape[1]) // moves.shape[1] // 30

    def _labels(self, prices: Prices, room: int) -> Labels:
        # Memory that is never written to costs nothing.
        room += len(self._graph.first_s) + 2
        rows = np.empty(room, LABEL)
        bits = np.empty((room, self._memory.shape[1] + prices.in_cuts.shape[1]), np.int64)
        rows[0], bits[0] = 0, 0
        cells = np.zeros((self._graph.capacity + 1, len(self.members), 2), np.int64)
        scratch = (np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room))
        return Labels(rows, bits, cells, *scratch, np.empty((room, 2), np.int64), np.empty(room))

    def _trace(self, labels: Labels, ends: int, most: int, uses: int, memory: Array) -> tuple[Array, Array, int]:
        longest = self._flow.model.longest
        paths, chosen = np.full((most, max(self._graph.capacity, longest)), -1, np.int32), np.empty(most, np.int64)
        order = np.argsort(labels.ends_s[:ends], kind="stable")
        count, lessons = trace_runs(labels, order, np.full(len(self.members), uses), memory, paths, chosen)
        points = np.append(self.members, -1).astype(np.int32)[paths[:count, :longest]]
        return labels.ends[chosen[:count], 1], points, lessons


def slot_pricers(flow: BusFlow, halt: Array) -> list[SlotPricer]:
    """Return a pricer for each slot that some point could use."""
    model = flow.model
    return [SlotPricer(flow, slot, halt) for slot in range(len(model.slots)) if len(usable_points(model, slot))]


def to_columns(flow: BusFlow, pricers: list[SlotPricer], found: list[Priced]) -> Columns:
    if not found:
        return flow.columns([])
    slots = np.repeat([pricer.slot for pricer in pricers], [len(priced.points) for priced in found])
    origins, points = np.concatenate([p.origins for p in found]), np.concatenate([p.points for p in found])
    return flow.cost(slots, origins, points).distinct()
