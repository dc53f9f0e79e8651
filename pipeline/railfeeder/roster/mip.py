"""The roster of a group of drivers as a MIP: a binary for each duty and each driver who may work it.

The three objectives share the rows for rest, weekly hours and days off. Coefficients are in hours, to suit HiGHS's
tolerances. A search ends at a count of nodes and never by the clock, so its result is repeatable.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import coo_array

from railfeeder.roster.rules import (
    HOUR_S,
    UNFAIRNESS_STEPS_S,
    UNFAIRNESS_WEIGHT,
    Assignment,
    RosterDriver,
    RosterDuty,
    WeekLimits,
    duties_by_day,
    weeks_of,
)
from railfeeder.solvers.highs import Program, load_program, new_highs

NODES_TIMES_BINARIES = 40_000
"""A MIP may use this many nodes, divided by its binaries. Groups that are balanced or rationed share that budget."""
LOSS_BY_QUARTER = (0.1, 0.2, 0.3, 0.4)
"""The share of a day's riders who are assumed lost with each quarter of its work, since the quietest hours go first.

It only guides which days give up hours and drivers. Each such day is then planned again.
"""
MOST_SHORTENING = 0.75
"""A duty is not cut by more than this share of its work."""
_SHORTENING_COST_AN_HOUR = 0.01
"""In riders. It keeps a duty whole where cutting it gains nothing."""
_OPTIONS = {
    "mip_rel_gap": 0.0,
    # The limit on nodes does not count the work of restarts, strong branching and heuristics that solve MIPs.
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}
_HALF = 0.5
_Terms = list[tuple[int, float]]
"""Columns with their coefficients."""


class _Shortening(NamedTuple):
    """The columns for the hours that a driver's day gives up: at its start, at its end, and in all."""

    late: int
    early: int
    work: int


def cover_most(
    duties: Sequence[RosterDuty], drivers: Sequence[RosterDriver], limits: WeekLimits, start: Assignment
) -> Assignment:
    """Give as many duties as possible a driver. `start` is a legal assignment to begin from."""
    program = _RosterProgram(duties, drivers, limits)
    for columns in program.columns_of_duty.values():
        for column in columns.values():
            program.costs[column] = -1.0
    return program.assignment(program.solve(start)) or start


def balance(
    assignment: Assignment, shares_s: Mapping[RosterDriver, float], limits: WeekLimits, group_count: int
) -> Assignment:
    """Deal the duties of a legal assignment out again among the drivers of `shares_s`, to minimise `roster_cost`."""
    program = _RosterProgram(list(assignment), list(shares_s), limits, cover_all=True)
    for driver, share_s in shares_s.items():
        program.price_unfairness(driver, share_s)
        program.price_unsteadiness(driver)
    return program.assignment(program.solve(assignment, group_count)) or assignment


def ration(
    duties: Sequence[RosterDuty],
    drivers: Sequence[RosterDriver],
    limits: WeekLimits,
    start: Assignment,
    group_count: int,
) -> Assignment:
    """Share too few drivers' days and hours among the dates, so as to lose few riders.

    A duty in the result may be a shortened copy of one of `duties`. It then stands for the time that is kept for it.
    """
    program = _RosterProgram(duties, drivers, limits, may_shorten=True)
    program.price_lost_work()
    values = program.solve(start, group_count)
    return {
        program.shortened(duty, driver, values): driver for duty, driver in program.assignment(values).items()
    } or start


class _RosterProgram:
    """Builds and solves the MIP."""

    def __init__(
        self,
        duties: Sequence[RosterDuty],
        drivers: Sequence[RosterDriver],
        limits: WeekLimits,
        *,
        cover_all: bool = False,
        may_shorten: bool = False,
    ) -> None:
        self.costs: list[float] = []
        self._uppers: list[float] = []
        self._rows: list[tuple[_Terms, float, float]] = []
        self._limits = limits
        self._by_day = duties_by_day(duties)
        self.columns_of_duty = {
            duty: {driver: self._column(upper=1) for driver in drivers if driver.may_work(duty)}
            for day_duties in self._by_day.values()
            for duty in day_duties
        }
        self._binaries = len(self.costs)
        for duty in self.columns_of_duty:
            terms = [(column, 1.0) for column in self.columns_of_duty[duty].values()]
            self._row(terms, lower=1 if cover_all else 0, upper=1)
        self._shortenings: dict[tuple[RosterDriver, int], _Shortening] = {}
        for driver in drivers:
            for day, day_duties in self._by_day.items():
                self._row(self._count(driver, day_duties), upper=1)
                if may_shorten:
                    self._allow_shortening(driver, day)
            self._limit_weeks(driver)
            for day, later_day in combinations(self._by_day, 2):
                self._require_rest(driver, day, later_day)

    def _column(self, *, cost: float = 0.0, upper: float = math.inf) -> int:
        self.costs.append(cost)
        self._uppers.append(upper)
        return len(self.costs) - 1

    def _row(self, terms: _Terms, *, lower: float = -math.inf, upper: float = math.inf) -> None:
        if terms:
            self._rows.append((terms, lower, upper))

    def _choices(self, driver: RosterDriver, duties: Iterable[RosterDuty]) -> Iterator[tuple[int, RosterDuty]]:
        """Yield each of these duties that the driver may work, with its binary."""
        return ((self.columns_of_duty[duty][driver], duty) for duty in duties if driver in self.columns_of_duty[duty])

    def _count(self, driver: RosterDriver, duties: Iterable[RosterDuty]) -> _Terms:
        return [(column, 1.0) for column, _ in self._choices(driver, duties)]

    def _hours(self, driver: RosterDriver, days: Iterable[int]) -> _Terms:
        """Return the terms of a driver's work on these days, less any shortening."""
        terms: _Terms = []
        for day in days:
            terms += [
                (column, duty.work_s / HOUR_S) for column, duty in self._choices(driver, self._by_day.get(day, ()))
            ]
            if (driver, day) in self._shortenings:
                terms.append((self._shortenings[driver, day].work, -1.0))
        return terms

    def _allow_shortening(self, driver: RosterDriver, day: int) -> None:
        whole_hours = self._hours(driver, [day])
        if not whole_hours:
            return
        cut = _Shortening(self._column(), self._column(), self._column(cost=_SHORTENING_COST_AN_HOUR))
        self._row([(cut.late, 1.0), (cut.early, 1.0), (cut.work, -1.0)], upper=0)
        self._row([(cut.work, -1 / MOST_SHORTENING), *whole_hours], lower=0)
        self._shortenings[driver, day] = cut

    def _limit_weeks(self, driver: RosterDriver) -> None:
        for week in weeks_of(self._by_day):
            self._row(self._hours(driver, week), upper=driver.max_week_s / HOUR_S)
            duties = (duty for day in week for duty in self._by_day.get(day, ()))
            self._row(self._count(driver, duties), upper=self._limits.max_week_days)

    def _require_rest(self, driver: RosterDriver, day: int, later_day: int) -> None:
        rest_s = self._limits.rest_s
        rested_s = {column: duty.sign_off_s + rest_s for column, duty in self._choices(driver, self._by_day[day])}
        sign_ons_s = {column: duty.sign_on_s for column, duty in self._choices(driver, self._by_day[later_day])}
        if not (rested_s and sign_ons_s):
            return
        last_rested_s, first_sign_on_s = max(rested_s.values()), min(sign_ons_s.values())
        if last_rested_s <= first_sign_on_s:
            return
        if self._shortenings:
            # If both days are worked, the sum less its limit is the rest that is missing, which shortening must give.
            terms = [(column, max(0, at_s - first_sign_on_s) / HOUR_S) for column, at_s in rested_s.items()]
            terms += [(column, max(0, last_rested_s - at_s) / HOUR_S) for column, at_s in sign_ons_s.items()]
            terms += [(self._shortenings[driver, day].early, -1.0), (self._shortenings[driver, later_day].late, -1.0)]
            self._row(terms, upper=(last_rested_s - first_sign_on_s) / HOUR_S)
            return
        # Clique rows: of the duties whose rest lasts until a moment, and those that start before it, at most one.
        for moment_s in sorted({at_s for at_s in rested_s.values() if at_s > first_sign_on_s}):
            clique = [column for column, at_s in rested_s.items() if at_s >= moment_s]
            clique += [column for column, at_s in sign_ons_s.items() if at_s < moment_s]
            self._row([(column, 1.0) for column in clique], upper=1)

    def price_unfairness(self, driver: RosterDriver, share_s: float) -> None:
        hours, share_hours = self._hours(driver, self._by_day), share_s / HOUR_S
        away = self._column()
        self._row([*hours, (away, -1.0)], upper=share_hours)
        self._row([*hours, (away, 1.0)], lower=share_hours)
        for step_s in UNFAIRNESS_STEPS_S:
            self._row([(away, 1.0), (self._column(cost=UNFAIRNESS_WEIGHT), -1.0)], upper=step_s / HOUR_S)

    def price_unsteadiness(self, driver: RosterDriver) -> None:
        """Price the distance of each start from a free usual start, which at the optimum is their median."""
        starts_s = [duty.start_time_s for duty in self.columns_of_duty]
        earliest_s = min(starts_s)
        range_hours = (max(starts_s) - earliest_s) / HOUR_S
        usual = self._column(upper=range_hours)
        for duties in self._by_day.values():
            starts = [
                (column, (duty.start_time_s - earliest_s) / HOUR_S) for column, duty in self._choices(driver, duties)
            ]
            if starts:
                away = self._column(cost=1.0)
                self._row([*starts, (usual, -1.0), (away, -1.0)], upper=0)
                # On a day off, this row allows any usual start.
                before_latest = [(column, range_hours - hours) for column, hours in starts]
                self._row([*before_latest, (usual, 1.0), (away, -1.0)], upper=range_hours)

    def price_lost_work(self) -> None:
        """Price the work that each day loses in riders. The price is convex, so the loss is spread over the days."""
        for day, duties in self._by_day.items():
            day_hours = sum(duty.work_s for duty in duties) / HOUR_S
            riders = sum(duty.riders for duty in duties)
            quarter_hours = day_hours / len(LOSS_BY_QUARTER)
            terms = [
                (self._column(cost=riders * share / quarter_hours, upper=quarter_hours), 1.0)
                for share in LOSS_BY_QUARTER
            ]
            for driver, shortened_day in self._shortenings:
                if shortened_day == day:
                    terms += self._hours(driver, [day])
            self._row(terms, lower=day_hours)

    def solve(self, start: Assignment, group_count: int = 1) -> Sequence[float]:
        """Return the value of each column in the best solution found, or nothing if none was."""
        if not self._binaries:
            return []
        rows, columns, coefficients = zip(
            *((row, *term) for row, (terms, _, _) in enumerate(self._rows) for term in terms), strict=True
        )
        program = Program(
            cost=np.array(self.costs),
            lower=np.zeros(len(self.costs)),
            upper=np.array(self._uppers, float),
            matrix=coo_array((coefficients, (rows, columns)), shape=(len(self._rows), len(self.costs))).tocsc(),
            row_lower=np.array([lower for _, lower, _ in self._rows], float),
            row_upper=np.array([upper for _, _, upper in self._rows], float),
            is_integer=np.arange(len(self.costs)) < self._binaries,
        )
        highs = new_highs(mip_max_nodes=max(1, NODES_TIMES_BINARIES // (self._binaries * group_count)), **_OPTIONS)
        load_program(highs, program)
        chosen = np.zeros(self._binaries)
        chosen[[self.columns_of_duty[duty][driver] for duty, driver in start.items()]] = 1
        highs.setSolution(self._binaries, np.arange(self._binaries, dtype=np.int32), chosen)
        highs.run()
        found = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
        return list(highs.getSolution().col_value) if found else []

    def assignment(self, values: Sequence[float]) -> Assignment:
        return {
            duty: driver
            for duty, columns in self.columns_of_duty.items()
            for driver, column in columns.items()
            if values and values[column] > _HALF
        }

    def shortened(self, duty: RosterDuty, driver: RosterDriver, values: Sequence[float]) -> RosterDuty:
        """Return the duty as the solution cuts it. Cuts are rounded up to a second, to stay within the limits."""
        late_s, early_s, cut_s = (
            math.ceil(round(values[column] * HOUR_S, 2)) for column in self._shortenings[driver, duty.day]
        )
        return replace(
            duty, sign_on_s=duty.sign_on_s + late_s, sign_off_s=duty.sign_off_s - early_s, work_s=duty.work_s - cut_s
        )
