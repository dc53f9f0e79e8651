"""The paper's Eq. 1 to 14 as a compact mixed-integer program on HiGHS."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import PROOF_TOLERANCE_S
from railfeeder.solvers.arrays import Array
from railfeeder.solvers.context import SolveContext, SolveResult
from railfeeder.solvers.highs import Program, load_program, new_highs, run_mip
from railfeeder.solvers.model import Block, Model, Route, Solution
from railfeeder.solvers.timetable import solution_of_blocks

_MOST_ARCS = 1_000_000
_Terms = Iterable[tuple[int, float]]


def refusal(instance: Instance) -> str | None:
    """Say why the compact model cannot take this instance, if it cannot."""
    rules = instance.rules
    beyond = {
        "reuse": rules.reuse,
        "hold": rules.hold,
        "driving_weight": rules.driving_weight,
        "vehicle_s": rules.vehicle_s,
        "wheelchairs": instance.uses_wheelchairs,
        "unserved_s": any(point.unserved_s is not None for point in instance.demand),
        "several slots for a point": any(len(set(point.slots)) > 1 for point in instance.demand),
    }
    if used := [name for name, is_used in beyond.items() if is_used]:
        return (
            f"The method 'mip' takes paper rules only, and this instance uses {', '.join(used)}. Use 'exact' or 'ga'."
        )
    sizes = np.unique([point.slots[0] for point in instance.demand if point.slots], return_counts=True)[1]
    depots = sum(place.kind == "depot" for place in instance.places)
    arcs = int((sizes * (sizes + depots)).sum()) * min(instance.fleet.vehicles, len(instance.demand))
    if arcs > _MOST_ARCS:
        return f"The method 'mip' would need {arcs:,} variables, over its limit of {_MOST_ARCS:,}. Use 'exact' or 'ga'."
    return None


def solve_mip(context: SolveContext, start: Solution | None) -> SolveResult:
    model = context.model
    formulation = _Formulation(model)
    highs = new_highs(mip_rel_gap=context.gap, mip_abs_gap=PROOF_TOLERANCE_S / 2)
    load_program(highs, formulation.program())

    def report(event: Any) -> None:
        if np.isfinite(bound_s := event.data_out.mip_dual_bound):
            context.report_bound(bound_s + formulation.constant_s)

    highs.cbMipImprovingSolution.subscribe(
        lambda event: context.offer(formulation.solution(event.data_out.mip_solution))
    )
    highs.cbMipInterrupt.subscribe(report)
    values, bound_s = run_mip(highs, context)
    context.raise_if_stopped()
    found = [solution for solution in (None if values is None else formulation.solution(values), start) if solution]
    best = min(found, key=lambda solution: solution.value_s, default=None)
    return SolveResult(best, max(0.0, min(bound_s + formulation.constant_s, model.ceiling_s)), "gap")


class _Formulation:
    """Arcs for each bus, and a time and a load for each point.

    A point is on one bus, so its time and load need no bus index. Eq. 14 keeps points of different slots apart, so
    there is no arc between them.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        points = model.points
        self._columns: list[tuple[float, float, float, bool]] = []
        self._rows: list[tuple[list[tuple[int, float]], float, float]] = []
        self._zero_s = int(points["earliest_s"].min())
        self.constant_s = float((points["riders"] * (points["due_s"] - self._zero_s)).sum())
        self._slot = {int(i): slot for slot, members in enumerate(model.points_by_slot) for i in members}
        self._buses = range(min(model.instance.fleet.vehicles, len(points)))
        self._time = [
            self._column(-p["riders"], p["earliest_s"] - self._zero_s, p["latest_s"] - self._zero_s) for p in points
        ]  # Eq. 1 and 9
        self._load = [self._column(0, p["riders"], model.instance.fleet.seats) for p in points]  # Eq. 11
        # An arc is keyed by its ends: a point, ("depot", place) or ("station", place).
        self._arcs: dict[tuple[Any, Any], list[int]] = {}
        for i, slot in self._slot.items():
            for depot in model.arrays.depots.tolist():
                self._arc(("depot", depot), i)
            self._add_arrival(i, model.slots[slot])
            for j in model.points_by_slot[slot].tolist():
                if i != j:
                    self._add_pair(i, j, model.slots[slot])
        self._add_routes()

    def _column(self, cost: float, lower: float, upper: float, *, whole: bool = False) -> int:
        self._columns.append((cost, lower, upper, whole))
        return len(self._columns) - 1

    def _row(self, terms: _Terms, lower: float = -np.inf, upper: float = np.inf) -> None:
        self._rows.append((list(terms), lower, upper))

    def _arc(self, tail: Any, head: Any) -> list[int]:
        self._arcs[tail, head] = [self._column(0, 0, 1, whole=True) for _ in self._buses]
        return self._arcs[tail, head]

    def _if_used(self, arcs: list[int], terms: list[tuple[int, float]], least: float) -> None:
        """Require `terms >= least` when an arc is used, with the smallest H that frees them otherwise."""
        big = least - sum(factor * self._columns[column][1 if factor > 0 else 2] for column, factor in terms)
        if big > 0:
            self._row([*terms, *((arc, -big) for arc in arcs)], lower=least - big)

    def _leg_s(self, slot: Any, here: int, there: int) -> int:
        dwell_s = self._model.instance.rules.dwell_s * (here != there)
        return int(self._model.arrays.time_s[slot["period"], here, there] + dwell_s)

    def _add_arrival(self, i: int, slot: Any) -> None:
        """Add Eq. 14."""
        point = self._model.points[i]
        arcs = self._arc(i, ("station", int(slot["station"])))
        ahead_s = self._leg_s(slot, point["stop"], slot["station"]) + self._zero_s
        self._if_used(arcs, [(self._time[i], -1)], ahead_s - slot["by_s"])
        self._if_used(arcs, [(self._time[i], 1)], slot["not_before_s"] - ahead_s)

    def _add_pair(self, i: int, j: int, slot: Any) -> None:
        """Add Eq. 8 and 10. Loads only grow, which also rules out the subtours of Eq. 7."""
        first, second = self._model.points[i], self._model.points[j]
        leg_s = self._leg_s(slot, first["stop"], second["stop"])
        if first["earliest_s"] + leg_s > second["latest_s"] or first["latest_s"] + leg_s < second["earliest_s"]:
            return
        arcs = self._arc(i, j)
        self._if_used(arcs, [(self._time[j], 1), (self._time[i], -1)], leg_s)
        self._if_used(arcs, [(self._time[j], -1), (self._time[i], 1)], -leg_s)
        self._if_used(arcs, [(self._load[j], 1), (self._load[i], -1)], second["riders"])

    def _add_routes(self) -> None:
        model, rules = self._model, self._model.instance.rules
        into, out_of, lengths = defaultdict(list), defaultdict(list), []
        for (tail, head), arcs in self._arcs.items():
            out_of[tail if isinstance(tail, int) else "depot"].append(arcs)
            into[head].append(arcs)
            period = model.slots[self._slot[tail if isinstance(tail, int) else head]]["period"]
            leg = (period, *(model.points[end]["stop"] if isinstance(end, int) else end[1] for end in (tail, head)))
            lengths.append((arcs, int(model.arrays.distance_m[leg]), int(model.arrays.time_s[leg])))
        for i in range(len(model.points)):
            self._row(((arc, 1) for arcs in into[i] for arc in arcs), 1, 1)  # Eq. 3
        for k in self._buses:
            starts = [arcs[k] for arcs in out_of["depot"]]
            self._row(((arc, 1) for arc in starts), rules.use_all_vehicles, 1)  # Eq. 2, 4 and 5
            for i in self._slot:  # Eq. 6
                self._row([*((arcs[k], 1) for arcs in into[i]), *((arcs[k], -1) for arcs in out_of[i])], 0, 0)
            # The buses are alike, so number them by their first points: bus k then serves none before the k-th.
            self._row(((arcs[k], 1) for i in range(k) for arcs in into[i]), 0, 0)
            distance = [(arcs[k], distance_m) for arcs, distance_m, _ in lengths]
            self._row([*distance, *((arc, -rules.min_run_m) for arc in starts)], lower=0)  # Eq. 12
            self._row(distance, upper=rules.max_run_m)
            self._row(((arcs[k], time_s) for arcs, _, time_s in lengths), upper=rules.max_run_s)  # Eq. 13

    def program(self) -> Program:
        cost, lower, upper, whole = np.array(self._columns, float).T.copy()
        rows = np.repeat(np.arange(len(self._rows)), [len(terms) for terms, _, _ in self._rows])
        columns, values = np.array([term for terms, _, _ in self._rows for term in terms], float).reshape(-1, 2).T
        matrix = csc_array((values, (rows, columns.astype(int))), shape=(len(self._rows), len(cost)))
        row_lower, row_upper = np.array([row[1:] for row in self._rows], float).T.copy()
        return Program(cost, lower, upper, matrix, row_lower, row_upper, whole)

    def solution(self, values: Array) -> Solution:
        values = np.asarray(values)
        used = [ends for ends, arcs in self._arcs.items() if values[arcs].sum() > 0.5]
        after = dict(used)
        blocks = []
        for tail, head in used:
            if not isinstance(tail, int):
                order = [head]
                while isinstance(after[order[-1]], int):
                    order.append(after[order[-1]])
                blocks.append(Block(0, tail[1], (Route(self._slot[head], tuple(order)),)))
        return solution_of_blocks(self._model, blocks)
