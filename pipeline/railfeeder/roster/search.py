"""Search for a roster of any size, by fix-and-optimise.

Two moves take turns. One deals a day's duties out again among all the drivers, which is an assignment problem. The
other solves the MIP for a group of drivers over all the days. A small roster is one group, and so one MIP.
"""

import math
import random
from collections.abc import Collection, Iterator, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from railfeeder.roster import mip
from railfeeder.roster.rules import (
    Assignment,
    RosterDriver,
    RosterDuty,
    WeekLimits,
    allowance_on,
    duties_by_day,
    duties_by_driver,
    fair_shares_s,
    roster_cost,
    unfairness,
    usual_start_s,
    weeks_of,
)

COVERING_BINARIES, BALANCING_BINARIES = 1_000, 250
"""About how large the MIP of one group may be. Balancing is the harder to solve."""
MOST_COVERING_ROUNDS, MOST_SWEEPS = 4, 6
MOST_BALANCED_GROUPS = 4
"""Only the worst groups are balanced by MIP. With many drivers, dealing each day leaves little to gain."""
SPARE_DUTIES_A_DAY = 2
"""A group that is not the whole roster is offered at most this many of a day's duties that have no driver."""
_COVERING_GAIN, _ILLEGAL_COST = 1e12, 1e8
"""Dealing a day first covers as many duties as it can, then keeps to the limits, and then lowers `roster_cost`."""


def assign_duties(duties: Sequence[RosterDuty], drivers: Sequence[RosterDriver], limits: WeekLimits) -> Assignment:
    """Give as many duties as possible a driver, within the limits."""
    return _cover(duties, drivers, limits, {})


def add_fewest_drivers(
    duties: Sequence[RosterDuty], drivers: Sequence[RosterDriver], limits: WeekLimits, max_week_s: int
) -> tuple[list[RosterDriver], Assignment]:
    """Return the fewest unnamed drivers found with whom `drivers` cover every duty, and that assignment.

    No duty may be longer than `max_week_s`, which is the limit of an unnamed driver.
    """
    unnamed: list[RosterDriver] = []
    assignment: Assignment = {}
    wanted = _least_drivers(duties, limits, max_week_s) - len(drivers)
    while True:
        unnamed += [
            RosterDriver(f"D{number + 1}", max_week_s, is_named=False) for number in range(len(unnamed), wanted)
        ]
        assignment = _cover(duties, [*drivers, *unnamed], limits, assignment)
        if len(assignment) == len(duties):
            return unnamed, assignment
        # Each driver more covers at most one duty more a day, so no smaller step could be enough.
        days = {duty.day for duty in duties}
        wanted = len(unnamed) + math.ceil((len(duties) - len(assignment)) / len(days))


def balance_roster(assignment: Assignment, drivers: Sequence[RosterDriver], limits: WeekLimits) -> Assignment:
    """Share the duties of a legal assignment fairly, and keep each driver's start times steady."""
    if not assignment:
        return assignment
    duties = list(assignment)
    shares_s = fair_shares_s(drivers, duties)
    assignment = _sweep(duties, drivers, limits, assignment)
    groups = [
        {driver: shares_s[driver] for driver in group} for group in _groups(drivers, duties, BALANCING_BINARIES, 0)
    ]
    groups.sort(key=lambda group_shares_s: -roster_cost(assignment, group_shares_s))
    for group_shares_s in groups[:MOST_BALANCED_GROUPS]:
        before = _part_of(assignment, group_shares_s)
        if before and len(group_shares_s) > 1:
            after = mip.balance(before, group_shares_s, limits, len(groups))
            assignment |= min(before, after, key=lambda part: round(roster_cost(part, group_shares_s)))
    return _sweep(duties, drivers, limits, assignment)


def ration_drivers(
    duties: Sequence[RosterDuty], drivers: Sequence[RosterDriver], limits: WeekLimits, assignment: Assignment
) -> Assignment:
    """Turn a legal assignment that leaves duties uncovered into the time to keep for each day. See `mip.ration`."""
    groups = list(_groups(drivers, list(assignment), BALANCING_BINARIES, seed=0))
    uncovered = [duty for day in duties_by_day(duties).values() for duty in day if duty not in assignment]
    rationed: Assignment = {}
    for number, group in enumerate(groups):
        before = _part_of(assignment, group)
        rationed |= mip.ration([*before, *uncovered[number :: len(groups)]], group, limits, before, len(groups))
    return rationed


def deal_day(
    duties: Sequence[RosterDuty],
    drivers: Sequence[RosterDriver],
    limits: WeekLimits,
    assignment: Assignment,
    *,
    may_break_limits: bool = False,
) -> Assignment:
    """Deal one day's duties out again, with the other days as they are."""
    day = duties[0].day
    other_days = {duty: driver for duty, driver in assignment.items() if duty.day != day}
    by_driver = duties_by_driver(other_days)
    shares_s = fair_shares_s(drivers, [*other_days, *duties])
    costs = np.zeros((len(drivers), len(duties)))
    for row, driver in zip(costs, drivers, strict=True):
        worked = by_driver[driver]
        allowance = allowance_on(day, driver, worked, limits)
        worked_s = sum(duty.work_s for duty in worked)
        unfairness_before = unfairness(worked_s, shares_s[driver])
        usual_s = usual_start_s(worked) if worked else None
        for column, duty in enumerate(duties):
            is_legal = allowance is not None and allowance.holds(duty)
            if driver.may_work(duty) and (is_legal or may_break_limits):
                added_unfairness = unfairness(worked_s + duty.work_s, shares_s[driver]) - unfairness_before
                moved_s = 0 if usual_s is None else abs(duty.start_time_s - usual_s)
                row[column] = added_unfairness + moved_s + (0 if is_legal else _ILLEGAL_COST) - _COVERING_GAIN
    pairs = zip(*linear_sum_assignment(costs), strict=True)
    return other_days | {duties[column]: drivers[row] for row, column in pairs if costs[row, column] < 0}


def _cover(
    duties: Sequence[RosterDuty], drivers: Sequence[RosterDriver], limits: WeekLimits, assignment: Assignment
) -> Assignment:
    for seed in range(MOST_COVERING_ROUNDS):
        covered_before = len(assignment)
        for day_duties in duties_by_day(duties).values():
            assignment = deal_day(day_duties, drivers, limits, assignment)
        groups = list(_groups(drivers, list(assignment), COVERING_BINARIES, seed))
        for group in groups:
            spare = [
                duty for duty in duties if duty not in assignment and any(driver.may_work(duty) for driver in group)
            ]
            if len(groups) > 1:
                spare = [duty for day in duties_by_day(spare).values() for duty in day[:SPARE_DUTIES_A_DAY]]
            if spare:
                before = _part_of(assignment, group)
                after = mip.cover_most([*before, *spare], group, limits, before)
                assignment = {duty: driver for duty, driver in assignment.items() if duty not in before} | after
        if len(groups) <= 1 or len(assignment) in (len(duties), covered_before):
            break
    return assignment


def _sweep(
    duties: Sequence[RosterDuty], drivers: Sequence[RosterDriver], limits: WeekLimits, assignment: Assignment
) -> Assignment:
    """Deal each day again in turn, while that lowers the cost."""
    shares_s = fair_shares_s(drivers, duties)
    cost = roster_cost(assignment, shares_s)
    for _ in range(MOST_SWEEPS):
        cost_before = cost
        for day_duties in duties_by_day(duties).values():
            dealt = deal_day(day_duties, drivers, limits, assignment)
            dealt_cost = roster_cost(dealt, shares_s)
            if dealt_cost < cost - 1:
                assignment, cost = dealt, dealt_cost
        if cost == cost_before:
            break
    return assignment


def _least_drivers(duties: Sequence[RosterDuty], limits: WeekLimits, max_week_s: int) -> int:
    """Return a lower bound, from the busiest day, and from the duties and the hours of the busiest week."""
    by_day = duties_by_day(duties)
    bounds = [len(day_duties) for day_duties in by_day.values()]
    for week in weeks_of(by_day):
        work_s = [duty.work_s for day in week for duty in by_day.get(day, ())]
        bounds += [math.ceil(len(work_s) / limits.max_week_days), math.ceil(sum(work_s) / max_week_s)]
    return max(bounds, default=0)


def _groups(
    drivers: Sequence[RosterDriver], duties: Sequence[RosterDuty], binaries: int, seed: int
) -> Iterator[list[RosterDriver]]:
    """Split the drivers at random into groups of like size, whose MIPs have about this many binaries."""
    if not drivers:
        return
    size = max(2, math.isqrt(binaries * len(drivers) // max(1, len(duties))))
    group_count = math.ceil(len(drivers) / size)
    shuffled = random.Random(seed).sample(drivers, len(drivers))
    yield from (shuffled[first::group_count] for first in range(group_count))


def _part_of(assignment: Assignment, group: Collection[RosterDriver]) -> Assignment:
    return {duty: driver for duty, driver in assignment.items() if driver in group}
