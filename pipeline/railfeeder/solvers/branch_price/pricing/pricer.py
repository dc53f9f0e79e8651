"""Price the runs of every vehicle type and slot.

Runs both ways are priced in two passes. The first grows the halves of the quieter direction and leaves their far ends
open. The second grows every half, and closes it either at a handover or by joining it to one of those open halves.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railfeeder.solvers.arrays import NONE, Array
from railfeeder.solvers.branch_price.pricing.closing import ClosingPrices, cheapest_so_far
from railfeeder.solvers.branch_price.pricing.decisions import BranchDecisions
from railfeeder.solvers.branch_price.pricing.graph import build_graphs
from railfeeder.solvers.branch_price.pricing.joins import build_joins, no_joins, rank_points
from railfeeder.solvers.branch_price.pricing.prices import TypeDuals
from railfeeder.solvers.branch_price.pricing.slots import FOUND_HALF, FoundHalves, price_slots
from railfeeder.solvers.branch_price.pricing.tasks import FULL, MAX_LABELS, PricingEffort, PricingParameters, make_tasks
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.cuts import Cuts
from railfeeder.solvers.partitioning.flow import BusFlow

_TOLERANCE_S = 1e-5
"""A reduced cost counts as negative once it is this far below 0."""
_ENUMERATION_BATCH = 2
"""Enumeration takes this many chunks at a time, so that it can give up as soon as one slot has too many runs."""
Mapper = Callable[[Callable[[Array], FoundHalves], Iterable[Array]], Iterable[FoundHalves]]
"""The built-in `map`, or a parallel one."""


@dataclass(frozen=True)
class MasterDuals:
    """All that pricing needs from the master problem."""

    rows_s: Array
    """The dual of each of the flow's rows. A point whose dual is minus infinity is left out of all runs."""
    cuts: Cuts
    cuts_s: Array
    """What each unit of a cut's coefficient adds to a reduced cost: minus the cut's dual."""
    decisions: BranchDecisions


@dataclass(frozen=True)
class PricingResult:
    """The runs found, and what is known of all others. In a round of pricing, all its reduced costs are at most 0."""

    columns: Columns
    slot_bounds_s: Array
    """For each slot, a lower bound on the reduced cost of its runs."""
    point_bounds_s: Array
    """For each point, a lower bound on the reduced cost of the runs whose farthest point it is."""
    slot_best_s: Array
    """For each slot, the least reduced cost found."""
    work: int
    ng_rounds: int
    """How often a slot's ng-sets grew."""


class _CandidateRuns(NamedTuple):
    """Runs that are not yet columns, laid out as `BusFlow.columns_of_arrays` takes them."""

    reduced_s: Array
    type_indices: Array
    slots: Array
    visits: Array
    ends: Array


class Pricer:
    """Prices one flow's runs. Only a search with ng-routes changes its state, so other searches may run in parallel."""

    def __init__(self, flow: BusFlow, halt: Array, parameters: PricingParameters) -> None:
        self._flow = flow
        self._model = flow.model
        self._halt = halt
        self._parameters = parameters
        self._graphs = build_graphs(flow.model, flow.busy_slots, flow.end_places)
        self._slot_of_graph = self._graphs.headers["slot"]
        self._points_by_due = np.argsort(flow.model.points["due_s"], kind="stable")
        self._ranks = np.zeros(flow.point_count, np.int64)
        ends_open_halves = np.zeros(flow.point_count, np.bool_)
        if flow.halves_per_run > 1:
            self._ranks, ends_open_halves = rank_points(flow.model, self._graphs, self._points_by_due)
        self._has_open_halves = self._graphs_with_any(ends_open_halves)
        self._no_joins = no_joins(len(flow.model.visits))

    @property
    def can_enumerate(self) -> bool:
        """Enumeration keeps only the cheapest order of each half, which a join or a limit on range could rule out."""
        return not self._has_open_halves.any() and bool((self._flow.range_rows == NONE).all())

    def price(
        self,
        duals: MasterDuals,
        effort: PricingEffort,
        mapper: Mapper = map,
        max_runs: int | None = None,
        previous: PricingResult | None = None,
    ) -> PricingResult:
        """Find a varied few of the runs with negative reduced cost.

        `previous` is the result of less effort on the same duals. Slots that it solved exactly are not searched again.
        """
        if previous is None:
            return self._search(duals, effort, -_TOLERANCE_S, mapper, max_runs=max_runs)
        is_solved = previous.slot_bounds_s >= previous.slot_best_s
        result = self._search(duals, effort, -_TOLERANCE_S, mapper, max_runs=max_runs, skipped_slots=is_solved)
        slot_of_node = np.repeat(self._slot_of_graph, self._graphs.headers["node_count"])
        solved_nodes = is_solved[slot_of_node]
        points, slots = self._graphs.nodes["point"][solved_nodes], slot_of_node[solved_nodes]
        known_s = np.maximum(previous.point_bounds_s[points], previous.slot_bounds_s[slots])
        np.minimum.at(result.point_bounds_s, points, known_s)
        result.slot_bounds_s[is_solved] = result.slot_best_s[is_solved] = previous.slot_best_s[is_solved]
        return result

    def enumerate_runs(
        self, duals: MasterDuals, limit_s: float, max_labels: int, mapper: Mapper
    ) -> tuple[Columns | None, int]:
        """Return the best order of every run with a reduced cost below the limit, or None if too many; and the work."""
        effort = FULL._replace(beam_width=max_labels, ng_routes=False)
        result = self._search(duals, effort, limit_s, mapper, enumerating=True)
        return (result.columns if np.isfinite(result.slot_bounds_s).all() else None), result.work

    def _search(
        self,
        duals: MasterDuals,
        effort: PricingEffort,
        limit_s: float,
        mapper: Mapper,
        *,
        enumerating: bool = False,
        max_runs: int | None = None,
        skipped_slots: Array | None = None,
    ) -> PricingResult:
        flow, model = self._flow, self._model
        handovers_s = flow.handover_prices_s(duals.rows_s)
        cheapest_so_far_s = cheapest_so_far(flow.handovers, model.types, handovers_s)
        later_premium_s = float((handovers_s - cheapest_so_far_s).max(initial=0))
        cuts = duals.cuts.with_full_memory() if enumerating else duals.cuts
        has_free_point = self._graphs_with_any(duals.rows_s[: flow.point_count] > -np.inf)

        slot_bounds_s, slot_best_s = np.zeros(len(model.slots)), np.zeros(len(model.slots))
        point_bounds_s = np.full(flow.point_count, -_TOLERANCE_S)
        runs_by_type = []
        work = ng_rounds = 0
        for type_index, slot_prices_s in enumerate(flow.slot_prices_s(duals.rows_s)):
            type_duals = self._type_duals(type_index, duals, cuts, slot_prices_s, later_premium_s)
            closing = ClosingPrices(type_index, flow.handovers, handovers_s, cheapest_so_far_s, self._no_joins)
            usable = has_free_point & self._graphs_for(type_index)
            searched = usable if skipped_slots is None else usable & ~skipped_slots[self._slot_of_graph]

            open_halves, has_all_joins = self._room_for(0), True
            open_graphs = np.flatnonzero(usable & self._has_open_halves)
            if searched.any() and len(open_graphs):
                tasks = self._tasks(open_graphs, type_index, effort, open_ended=True)
                open_halves = _sorted_for_joining(self._run_tasks(type_duals, closing, tasks, np.inf, mapper))
                has_all_joins = bool(np.isfinite(tasks["bound_s"]).all())
                joins = build_joins(
                    model.arrays, type_duals.vehicle_type, open_halves.rows, self._ranks, self._points_by_due
                )
                closing = closing._replace(joins=joins)
                work += int(tasks["work"].sum())

            tasks = self._tasks(np.flatnonzero(searched), type_index, effort, enumerating=enumerating)
            found = self._run_tasks(type_duals, closing, tasks, limit_s, mapper)
            slots = self._slot_of_graph[tasks["graph"]]
            np.minimum.at(slot_bounds_s, slots, tasks["bound_s"] if has_all_joins else -np.inf)
            np.minimum.at(slot_best_s, slots, tasks["best_s"])
            point_bounds_s = np.minimum(point_bounds_s, found.point_bounds_s if has_all_joins else -np.inf)
            work += int(tasks["work"].sum())
            ng_rounds += int(tasks["ng_rounds"].sum())
            runs_by_type.append(self._assemble_runs(type_index, found, open_halves))

        runs = _CandidateRuns(*map(np.concatenate, zip(*runs_by_type, strict=True)))
        best = np.argsort(runs.reduced_s, kind="stable")[:max_runs]
        columns = flow.columns_of_arrays(runs.type_indices[best], runs.slots[best], runs.visits[best], runs.ends[best])
        columns = columns.distinct(keep_first=not enumerating)
        return PricingResult(columns, slot_bounds_s, point_bounds_s, slot_best_s, work, ng_rounds)

    def _type_duals(
        self, type_index: int, duals: MasterDuals, cuts: Cuts, slot_prices_s: Array, later_premium_s: float
    ) -> TypeDuals:
        vehicle_type, range_row = self._model.types[[type_index]], self._flow.range_rows[type_index]
        if range_row != NONE:
            vehicle_type["metre_s"] += duals.rows_s[range_row] / max(vehicle_type["range_m"][0], 1)
        return TypeDuals(
            vehicle_type=vehicle_type,
            points_s=duals.rows_s[: self._flow.point_count],
            slots_s=slot_prices_s,
            later_premium_s=later_premium_s,
            cut_triples=cuts.triples,
            cut_point_sets=cuts.point_sets,
            cuts_s=duals.cuts_s,
            bans=np.array(duals.decisions.bans, np.int64).reshape(-1, 3),
            banned_arcs=np.array(duals.decisions.banned_arcs, np.int64).reshape(-1, 2),
            forced_arcs=np.array(duals.decisions.forced_arcs, np.int64).reshape(-1, 2),
        )

    def _graphs_for(self, type_index: int) -> Array:
        """Mark the graphs in which a bus of this type could make a run."""
        usable = (self._graphs.capacities[:, type_index] > 0) & bool(self._model.types[type_index]["vehicles"])
        if self._model.day:
            usable &= self._flow.slot_node_rows[type_index, self._slot_of_graph] != NONE
        return np.asarray(usable)

    def _graphs_with_any(self, is_marked: Array) -> Array:
        """Mark the graphs that have any of the marked points."""
        if not len(self._slot_of_graph):
            return np.zeros(0, np.bool_)
        return np.logical_or.reduceat(is_marked[self._graphs.nodes["point"]], self._graphs.headers["first_node"])

    def _tasks(self, graphs: Array, type_index: int, effort: PricingEffort, **mode: bool) -> Array:
        return make_tasks(self._model, self._graphs, graphs, type_index, effort, self._parameters, **mode)

    def _room_for(self, count: int) -> FoundHalves:
        visits = np.empty((count, self._model.max_route_visits), np.int32)
        return FoundHalves(np.empty(count, FOUND_HALF), visits, np.zeros(self._flow.point_count))

    def _run_tasks(
        self, duals: TypeDuals, closing: ClosingPrices, tasks: Array, limit_s: float, mapper: Mapper
    ) -> FoundHalves:
        """Search the tasks' graphs, and fill in the tasks' results."""

        def search(chunk: Array) -> FoundHalves:
            found = self._room_for(int(min(chunk["max_runs"].sum(), MAX_LABELS)))
            count = price_slots(self._model.arrays, self._graphs, duals, closing, chunk, limit_s, found, self._halt)
            return FoundHalves(found.rows[:count].copy(), found.visits[:count].copy(), found.point_bounds_s)

        chunks, parts = self._split_into_chunks(tasks), [self._room_for(0)]
        if tasks["enumerating"].any():
            for first in range(0, len(chunks), _ENUMERATION_BATCH):
                parts += mapper(search, chunks[first : first + _ENUMERATION_BATCH])
                if np.isinf(tasks["bound_s"]).any():
                    break
        elif chunks:
            parts += mapper(search, chunks)
        rows, visits, bounds_s = zip(*parts, strict=True)
        return FoundHalves(np.concatenate(rows, dtype=FOUND_HALF), np.concatenate(visits), np.min(bounds_s, axis=0))

    def _split_into_chunks(self, tasks: Array) -> list[Array]:
        """Split the tasks into views of about equal work. The split does not depend on the number of workers."""
        pairs_so_far = (self._graphs.headers["node_count"][tasks["graph"]] ** 2).cumsum()
        total = int(pairs_so_far[-1]) if len(tasks) else 0
        count = int(np.clip(total // self._parameters.min_chunk_node_pairs, 1, self._parameters.max_chunks))
        starts = np.searchsorted(pairs_so_far, total * np.arange(1, count) / count)
        return [chunk for chunk in np.split(tasks, starts) if len(chunk)]

    def _assemble_runs(self, type_index: int, found: FoundHalves, open_halves: FoundHalves) -> _CandidateRuns:
        """Put each half that was found together with the open half that it is joined to, if any."""
        count, halves = len(found.rows), self._flow.halves_per_run
        slots = np.full((count, halves), NONE)
        visits = np.full((count, halves, found.visits.shape[1]), NONE, np.int32)
        slots[:, 0], visits[:, 0] = found.rows["slot"], found.visits
        joined = np.flatnonzero(found.rows["open_half"] != NONE)
        if len(joined):
            partners = found.rows["open_half"][joined]
            slots[joined, 1], visits[joined, 1] = open_halves.rows["slot"][partners], open_halves.visits[partners]
        return _CandidateRuns(found.rows["price_s"], np.full(count, type_index), slots, visits, found.rows["end"])


def _sorted_for_joining(halves: FoundHalves) -> FoundHalves:
    order = np.lexsort((halves.rows["price_s"], halves.rows["key"], halves.rows["visit"]))
    return FoundHalves(halves.rows[order], halves.visits[order], halves.point_bounds_s)
