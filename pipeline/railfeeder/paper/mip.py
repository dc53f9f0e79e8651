"""The paper's Eq. 1 to 14 as a compact mixed-integer program on HiGHS."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.sparse import csc_array

from railfeeder.common.errors import InputError
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import PROOF_TOLERANCE_S
from railfeeder.solvers.arrays import Array, Struct
from railfeeder.solvers.context import SolveContext, SolveResult
from railfeeder.solvers.highs import Program, load_program, new_highs, run_mip
from railfeeder.solvers.model import Block, Model, Route, Solution
from railfeeder.solvers.timetable import solution_of_blocks

_MOST_ARC_VARIABLES = 1_000_000
_Term = tuple[int, float]
"""A variable's index and its coefficient."""


def check_instance(instance: Instance) -> None:
    """Raise an InputError if a one-way instance has rules beyond the paper's, or is too large for this model."""
    rules = instance.rules
    beyond_the_paper = {
        "reuse": rules.reuse,
        "hold": rules.hold,
        "driving_weight": rules.driving_weight,
        "vehicle_s": rules.vehicle_s,
        "wheelchairs": instance.uses_wheelchairs,
        "unserved_s": any(point.unserved_s is not None for point in instance.demand),
        "several slots for a point": any(len(set(point.slots)) > 1 for point in instance.demand),
    }
    if used := [name for name, is_used in beyond_the_paper.items() if is_used]:
        raise InputError(
            f"The method 'mip' takes paper rules only, and this instance uses {', '.join(used)}. Use 'exact' or 'ga'."
        )
    slot_sizes = np.unique([point.slots[0] for point in instance.demand if point.slots], return_counts=True)[1]
    depots = sum(place.kind == "depot" for place in instance.places)
    buses = min(instance.fleet.vehicles, len(instance.demand))
    variables = int((slot_sizes * (slot_sizes + depots)).sum()) * buses
    if variables > _MOST_ARC_VARIABLES:
        raise InputError(
            f"The method 'mip' would need {variables:,} variables, over its limit of {_MOST_ARC_VARIABLES:,}. "
            "Use 'exact' or 'ga'."
        )


def solve_mip(context: SolveContext, start: Solution | None) -> SolveResult:
    """Run HiGHS to the context's gap, reporting each plan and bound on the way. The result is no worse than `start`."""
    formulation = _Formulation(context.model)
    highs = new_highs(mip_rel_gap=context.gap, mip_abs_gap=PROOF_TOLERANCE_S / 2)
    load_program(highs, formulation.program())

    def report_plan(event: Any) -> None:
        context.offer(formulation.solution(event.data_out.mip_solution))

    def report_bound(event: Any) -> None:
        if np.isfinite(event.data_out.mip_dual_bound):
            context.report_bound(event.data_out.mip_dual_bound + formulation.constant_s)

    highs.cbMipImprovingSolution.subscribe(report_plan)
    highs.cbMipInterrupt.subscribe(report_bound)
    values, bound_s = run_mip(highs, context)
    context.raise_if_stopped()
    solutions = [] if values is None else [formulation.solution(values)]
    if start:
        solutions.append(start)
    best = min(solutions, key=lambda solution: solution.value_s, default=None)
    return SolveResult(best, max(0.0, min(bound_s + formulation.constant_s, context.model.ceiling_s)), "gap")


class _Variable(NamedTuple):
    cost: float
    lower: float
    upper: float
    whole: bool


class _Constraint(NamedTuple):
    terms: list[_Term]
    lower: float
    upper: float


class _Node(NamedTuple):
    """An end of an arc. `number` is a point's index, or for a depot or a station, its place's."""

    role: Literal["depot", "point", "station"]
    number: int


class _Arc(NamedTuple):
    """A leg that a bus may drive. `variables[k]` is 1 if bus k does."""

    tail: _Node
    head: _Node
    variables: list[int]
    drive_s: int
    drive_m: int


class _Formulation:
    """A variable for each arc and bus, and a pickup time and a load for each point.

    A point is on one bus, so its time and load need no bus index. Eq. 14 keeps points of different slots apart, so
    there is no arc between them. Times count from the first window's start, which keeps the numbers small.

    Attributes:
        constant_s: The part of the objective that no variable changes.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        points = model.points
        self._variables: list[_Variable] = []
        self._constraints: list[_Constraint] = []
        self._arcs: list[_Arc] = []
        self._zero_s = int(points["earliest_s"].min())
        self.constant_s = float((points["riders"] * (points["due_s"] - self._zero_s)).sum())
        self._slot_of = {int(i): slot for slot, members in enumerate(model.points_by_slot) for i in members}
        self._buses = range(min(model.instance.fleet.vehicles, len(points)))
        self._time = [  # Eq. 1 and 9
            self._add_variable(-point["riders"], point["earliest_s"] - self._zero_s, point["latest_s"] - self._zero_s)
            for point in points
        ]
        self._load = [self._add_variable(0, point["riders"], model.instance.fleet.seats) for point in points]  # Eq. 11
        for i, slot in self._slot_of.items():
            for depot in model.arrays.depots.tolist():
                self._add_arc(_Node("depot", depot), _Node("point", i), model.slots[slot])
            self._add_arrival(i, model.slots[slot])
            for j in model.points_by_slot[slot].tolist():
                if i != j:
                    self._add_pair(i, j, model.slots[slot])
        self._add_routes()

    def _add_variable(self, cost: float, lower: float, upper: float, *, whole: bool = False) -> int:
        self._variables.append(_Variable(cost, lower, upper, whole))
        return len(self._variables) - 1

    def _constrain(self, terms: Iterable[_Term], lower: float = -np.inf, upper: float = np.inf) -> None:
        self._constraints.append(_Constraint(list(terms), lower, upper))

    def _place_of(self, node: _Node) -> int:
        return int(self._model.points[node.number]["stop"]) if node.role == "point" else node.number

    def _add_arc(self, tail: _Node, head: _Node, slot: Struct) -> _Arc:
        model, leg = self._model, (slot["period"], self._place_of(tail), self._place_of(head))
        variables = [self._add_variable(0, 0, 1, whole=True) for _ in self._buses]
        self._arcs.append(_Arc(tail, head, variables, int(model.time_s[leg]), int(model.distance_m[leg])))
        return self._arcs[-1]

    def _constrain_if_used(self, arc: _Arc, terms: list[_Term], least: float) -> None:
        """Require `terms >= least` when any bus drives the arc, with the smallest big M that frees them otherwise."""
        lowest = sum(
            coefficient * (self._variables[index].lower if coefficient > 0 else self._variables[index].upper)
            for index, coefficient in terms
        )
        big_m = least - lowest
        if big_m > 0:
            self._constrain([*terms, *((index, -big_m) for index in arc.variables)], lower=least - big_m)

    def _leg_s(self, slot: Struct, here: int, there: int) -> int:
        dwell_s = 0 if here == there else self._model.instance.rules.dwell_s
        return int(self._model.time_s[slot["period"], here, there] + dwell_s)

    def _add_arrival(self, i: int, slot: Struct) -> None:
        """Add the arc from point i to its station, with Eq. 14."""
        arc = self._add_arc(_Node("point", i), _Node("station", int(slot["station"])), slot)
        offset_s = self._leg_s(slot, self._model.points[i]["stop"], slot["station"]) + self._zero_s
        self._constrain_if_used(arc, [(self._time[i], -1)], offset_s - slot["by_s"])
        self._constrain_if_used(arc, [(self._time[i], 1)], slot["not_before_s"] - offset_s)

    def _add_pair(self, i: int, j: int, slot: Struct) -> None:
        """Add the arc from point i to j, with Eq. 8 and 10. Loads only grow, which rules out the subtours of Eq. 7."""
        first, second = self._model.points[i], self._model.points[j]
        leg_s = self._leg_s(slot, first["stop"], second["stop"])
        if first["earliest_s"] + leg_s > second["latest_s"] or first["latest_s"] + leg_s < second["earliest_s"]:
            return
        arc = self._add_arc(_Node("point", i), _Node("point", j), slot)
        self._constrain_if_used(arc, [(self._time[j], 1), (self._time[i], -1)], leg_s)
        self._constrain_if_used(arc, [(self._time[j], -1), (self._time[i], 1)], -leg_s)
        self._constrain_if_used(arc, [(self._load[j], 1), (self._load[i], -1)], second["riders"])

    def _add_routes(self) -> None:
        """Make each bus's arcs one route, within the limits on its length, and put each point on one route."""
        rules = self._model.instance.rules
        into, out_of = defaultdict[int, list[_Arc]](list), defaultdict[int, list[_Arc]](list)
        for arc in self._arcs:
            if arc.head.role == "point":
                into[arc.head.number].append(arc)
            if arc.tail.role == "point":
                out_of[arc.tail.number].append(arc)
        from_depots = [arc for arc in self._arcs if arc.tail.role == "depot"]
        for i in range(len(self._model.points)):
            self._constrain(((index, 1) for arc in into[i] for index in arc.variables), 1, 1)  # Eq. 3
        for k in self._buses:
            starts = [arc.variables[k] for arc in from_depots]
            self._constrain(((index, 1) for index in starts), int(rules.use_all_vehicles), 1)  # Eq. 2, 4 and 5
            for i in self._slot_of:  # Eq. 6
                arriving = [(arc.variables[k], 1) for arc in into[i]]
                leaving = [(arc.variables[k], -1) for arc in out_of[i]]
                self._constrain(arriving + leaving, 0, 0)
            # The buses are alike, so number them by their first points: bus k then serves none before the k-th.
            self._constrain(((arc.variables[k], 1) for i in range(k) for arc in into[i]), 0, 0)
            distance = [(arc.variables[k], arc.drive_m) for arc in self._arcs]
            self._constrain([*distance, *((index, -rules.min_run_m) for index in starts)], lower=0)  # Eq. 12
            self._constrain(distance, upper=rules.max_run_m)
            self._constrain(((arc.variables[k], arc.drive_s) for arc in self._arcs), upper=rules.max_run_s)  # Eq. 13

    def program(self) -> Program:
        constraints = self._constraints
        cost, lower, upper, whole = np.array(self._variables, float).T.copy()
        rows = np.repeat(np.arange(len(constraints)), [len(constraint.terms) for constraint in constraints])
        terms = [term for constraint in constraints for term in constraint.terms]
        columns, coefficients = np.array(terms, float).reshape(-1, 2).T
        matrix = csc_array((coefficients, (rows, columns.astype(int))), shape=(len(constraints), len(cost)))
        row_lower = np.array([constraint.lower for constraint in constraints], float)
        row_upper = np.array([constraint.upper for constraint in constraints], float)
        return Program(cost, lower, upper, matrix, row_lower, row_upper, whole)

    def solution(self, values: Array) -> Solution:
        """Follow the arcs in use from each depot to a station."""
        values = np.asarray(values)
        used = [arc for arc in self._arcs if values[arc.variables].sum() > 0.5]
        successor = {arc.tail: arc.head for arc in used if arc.tail.role == "point"}
        blocks = []
        for arc in used:
            if arc.tail.role == "depot":
                order, node = [], arc.head
                while node.role == "point":
                    order.append(node.number)
                    node = successor[node]
                blocks.append(Block(0, arc.tail.number, (Route(self._slot_of[order[0]], tuple(order)),)))
        return solution_of_blocks(self._model, blocks)
