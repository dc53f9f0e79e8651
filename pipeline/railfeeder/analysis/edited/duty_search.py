"""Share shifts whose times are fixed among drivers, at the least pay: a crew scheduling problem.

The solvers cannot do this, since they choose a shift's times themselves and take only valid runs. Here a duty is priced
and judged by the checker. Candidate duties come from an enumeration and a local search, and a set partitioning program
picks among them. The result is proven best if the enumeration lists every legal duty, as it does on a small day.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise
from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csc_array

from railfeeder.common.clock import DAY_S
from railfeeder.problem.check_duties import faults_of_duty
from railfeeder.problem.duties import DrivenShift, Duty
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Plan
from railfeeder.solvers.highs import Program, cost_unit, load_program, new_highs

MOST_ENUMERATED = 30_000
"""The enumeration stops when it has priced this many duties."""
MOST_COLUMNS = 3_000
MOST_NODES = 200
"""The integer program has limits on its size and on its branch and bound, so that its answer is the same every time."""
_DRIVER_TIE_BREAK_S = 0.001
"""Where the pay is the same, fewer drivers are better."""

ShiftIndices = tuple[int, ...]
"""Positions in the list of shifts, in rising order."""


@dataclass(frozen=True)
class DriverGroup:
    """Drivers who are interchangeable. A driver who already has shifts, `given`, is a group alone."""

    drivers: Sequence[str]
    given: ShiftIndices = ()
    unlisted: bool = False
    """Whether these are people beyond the named drivers, who work only where the named drivers cannot."""


class Candidate(NamedTuple):
    """A duty for one driver of a group: the group's position in the list, and the shifts beyond those given."""

    group: int
    added: ShiftIndices


class DutyChoice(NamedTuple):
    """Duties that cover each open shift once, and whether no others are proven to cost less."""

    candidates: list[Candidate]
    proven: bool


class DutySearch:
    """Finds duties for the open shifts, which are those that no group is given.

    `shifts` are in order of time. The groups must have a free driver for each open shift. A duty breaks a rule only
    where that cannot be avoided: its given shifts already do, or it is a single shift that nobody may work.
    """

    def __init__(
        self, instance: Instance, plan: Plan, shifts: Sequence[DrivenShift], groups: Sequence[DriverGroup]
    ) -> None:
        assert instance.duty_rules is not None
        self._instance = instance
        self._rules = instance.duty_rules
        self._plan = plan
        self._shifts = shifts
        self._hours_s = [(shift.start_s, shift.end_s) for shift in shifts]
        self._groups = groups
        given = {index for group in groups for index in group.given}
        self._open = [index for index in range(len(shifts)) if index not in given]
        highest_weight = max(shift.vehicle_type.duty_weight or 0 for shift in shifts)
        self._penalty_s = 1 + len(shifts) * highest_weight * max(DAY_S, self._rules.min_paid_s)
        self._costs_s: dict[Candidate, float] = {}

    def choose(self, suggested: Iterable[Candidate] = ()) -> DutyChoice:
        """Return the cheapest duties found. They cost no more than the `suggested` duties, if those are legal."""
        all_listed = self._enumerate()
        starts = [self._complete([]), self._complete(suggested)]
        best = min(map(self._improve, dict.fromkeys(starts)), key=self._total_s)
        partition, is_optimal = self._partition(best)
        return DutyChoice([duty for duty in partition if duty.added], all_listed and is_optimal)

    def _total_s(self, duties: Iterable[Candidate]) -> float:
        return sum(map(self._cost_s, duties))

    def _cost_s(self, candidate: Candidate) -> float:
        """Return a duty's pay and penalties, or infinity if it is not allowed."""
        if candidate in self._costs_s:
            return self._costs_s[candidate]
        group = self._groups[candidate.group]
        indices = sorted((*group.given, *candidate.added))
        if not indices:
            return 0.0
        # Most candidates fail this test, which is far quicker than the checker.
        overlaps = (self._hours_s[earlier][1] > self._hours_s[later][0] for earlier, later in pairwise(indices))
        if candidate.added and any(overlaps):
            return math.inf
        duty = Duty(group.drivers[0], [self._shifts[index] for index in indices], self._rules)
        faults = sum(1 for _ in faults_of_duty(self._instance, self._plan, duty)) - group.unlisted
        cost_s = math.inf
        if not faults or not candidate.added or len(indices) == 1:
            # An unlisted driver has a penalty, and one more for each shift. Breaking a rule is worse than both.
            penalties = 3 * faults + (1 + len(indices) if group.unlisted else 0)
            cost_s = duty.pay_s + _DRIVER_TIE_BREAK_S + self._penalty_s * penalties
        self._costs_s[candidate] = cost_s
        return cost_s

    def _enumerate(self) -> bool:
        """Price the allowed duties, those with fewest shifts first. Return whether all were priced.

        A duty that is over a limit stays so when a later shift is added, so it is not extended.
        """
        waiting = deque(Candidate(group, ()) for group in range(len(self._groups)))
        while waiting and len(self._costs_s) < MOST_ENUMERATED:
            group, added = waiting.popleft()
            longer = (Candidate(group, (*added, index)) for index in self._open if not added or index > added[-1])
            waiting += (candidate for candidate in longer if self._cost_s(candidate) < math.inf)
        return not waiting

    def _with_free_drivers(self, duties: Iterable[Candidate]) -> list[Candidate]:
        """Return the duties that have added shifts, and an empty duty for each group that has a driver to spare."""
        working = [duty for duty in duties if duty.added]
        free = [len(group.drivers) for group in self._groups]
        for duty in working:
            free[duty.group] -= 1
        return working + [Candidate(group, ()) for group, count in enumerate(free) if count]

    def _complete(self, suggested: Iterable[Candidate]) -> tuple[Candidate, ...]:
        """Keep the suggested duties that are allowed, and give each other open shift to the cheapest driver."""
        duties = self._with_free_drivers(duty for duty in suggested if self._cost_s(duty) < math.inf)
        for index in sorted(set(self._open).difference(*(duty.added for duty in duties))):
            longer = [Candidate(group, tuple(sorted((*added, index)))) for group, added in duties]
            extra_s = [self._cost_s(new) - self._cost_s(old) for old, new in zip(duties, longer, strict=True)]
            cheapest = extra_s.index(min(extra_s))
            duties[cheapest] = longer[cheapest]
            duties = self._with_free_drivers(duties)
        return tuple(duties)

    def _improve(self, start: Sequence[Candidate]) -> list[Candidate]:
        """Exchange shifts between two duties at a time, until no exchange saves anything."""
        duties = list(start)
        tried: set[tuple[Candidate, Candidate]] = set()
        improved = True
        while improved:
            improved = False
            for first, second in combinations(range(len(duties)), 2):
                pair = duties[first], duties[second]
                if pair in tried:
                    continue
                tried.add(pair)
                best = min(_exchanges(*pair), key=self._total_s, default=pair)
                if self._total_s(best) < self._total_s(pair) - _DRIVER_TIE_BREAK_S / 2:
                    tried.remove(pair)
                    duties[first], duties[second] = best
                    improved = True
            duties = self._with_free_drivers(duties)
        return duties

    def _program(self, columns: Sequence[Candidate]) -> Program:
        """Return the linear program that covers each open shift once, with no more duties than a group has drivers."""
        row_of_shift = {index: row for row, index in enumerate(self._open)}
        entries = [
            (row, column)
            for column, (group, added) in enumerate(columns)
            for row in (*map(row_of_shift.__getitem__, added), len(self._open) + group)
        ]
        shape = len(self._open) + len(self._groups), len(columns)
        extra_s = np.array([self._cost_s(duty) - self._cost_s(Candidate(duty.group, ())) for duty in columns])
        return Program(
            cost=extra_s / cost_unit(extra_s.max()),
            lower=np.zeros(len(columns)),
            upper=np.full(len(columns), np.inf),
            matrix=csc_array((np.ones(len(entries)), tuple(np.transpose(entries))), shape=shape),
            row_lower=np.array([1.0] * len(self._open) + [0.0] * len(self._groups)),
            row_upper=np.array([1.0] * len(self._open) + [len(group.drivers) for group in self._groups]),
            is_integer=np.zeros(len(columns)),
        )

    def _partition(self, incumbent: Sequence[Candidate]) -> tuple[list[Candidate], bool]:
        """Return the cheapest cover by the duties priced so far, and whether it is proven the cheapest of them."""
        known = [duty for duty in incumbent if duty.added]
        allowed = (duty for duty, cost_s in self._costs_s.items() if duty.added and cost_s < math.inf)
        columns = list(dict.fromkeys([*known, *allowed]))
        program = self._program(columns)
        highs = new_highs(mip_rel_gap=0.0, mip_max_nodes=MOST_NODES)
        load_program(highs, program)
        highs.run()
        relaxed_cost = highs.getInfo().objective_function_value
        # A cover that uses a column costs at least the relaxation's value and that column's reduced cost.
        reduced_costs = np.array(highs.getSolution().col_dual)
        by_promise = len(known) + np.argsort(reduced_costs[len(known) :], kind="stable")
        kept = np.r_[: len(known), by_promise[:MOST_COLUMNS]]
        whole = np.ones(len(kept))
        matrix = program.matrix[:, kept].tocsc()
        load_program(
            highs,
            replace(program, cost=program.cost[kept], lower=0 * whole, upper=whole, matrix=matrix, is_integer=whole),
        )
        start = highspy.HighsSolution()
        start.col_value = [float(column < len(known)) for column in kept]
        highs.setSolution(start)
        highs.run()
        chosen = [columns[column] for column in kept[np.array(highs.getSolution().col_value) > 0.5]]
        gap = highs.getInfo().objective_function_value - relaxed_cost
        none_better_left_out = bool((reduced_costs[by_promise[MOST_COLUMNS:]] >= gap - _DRIVER_TIE_BREAK_S).all())
        return chosen, none_better_left_out and highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


def _exchanges(first: Candidate, second: Candidate) -> Iterator[tuple[Candidate, Candidate]]:
    """Yield the pairs of duties in which two drivers have exchanged all their added shifts of some period."""
    both = sorted((*first.added, *second.added))
    for start, end in combinations(range(len(both) + 1), 2):
        period = set(both[start:end])
        yield (
            Candidate(first.group, tuple(sorted(period.symmetric_difference(first.added)))),
            Candidate(second.group, tuple(sorted(period.symmetric_difference(second.added)))),
        )
