"""The roster's problem: duties, drivers, the limits on a driver's week, and what makes one roster better than another.

A day is its date's ordinal. Times are seconds since the epoch, so that a difference is a duration even across a change
of the clocks. A duty's hours all count on its date, even those after midnight.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

DAYS_IN_WEEK = 7
HOUR_S = 3600
UNFAIRNESS_STEPS_S = tuple(hours * HOUR_S for hours in (1, 2, 4, 8, 16, 32))
UNFAIRNESS_WEIGHT = 5
"""Each second by which a driver's work is further than a step from their fair share costs this much, for each step.

A second's change in a start time costs 1. So fairness comes first, but not within an hour of the share.
"""


class WeekLimits(NamedTuple):
    """The limits that span days. The most work in a week is each driver's `max_week_s`."""

    rest_s: int
    max_week_days: int


@dataclass(frozen=True)
class RosterDuty:
    """One duty of one date's plan."""

    day: int
    id: str
    """The driver that the date's plan gave it."""
    sign_on_s: int
    sign_off_s: int
    work_s: int
    start_time_s: int
    """The sign-on by the clock on the wall, from its date's midnight."""
    riders: int = 1
    named_drivers: frozenset[str] = frozenset()
    """The named drivers who may work it, if their other days allow."""


@dataclass(frozen=True)
class RosterDriver:
    """A driver over all the dates."""

    id: str
    max_week_s: int
    capacity_s: float = 1.0
    """How much they could work in all. Work is shared in proportion to it."""
    is_named: bool = True

    def may_work(self, duty: RosterDuty) -> bool:
        return not self.is_named or self.id in duty.named_drivers


Assignment = dict[RosterDuty, RosterDriver]
"""A driver for each duty that has one."""


class Allowance(NamedTuple):
    """What a driver's other days leave them on one day."""

    from_s: float
    until_s: float
    work_s: int

    def holds(self, duty: RosterDuty) -> bool:
        return self.from_s <= duty.sign_on_s and duty.sign_off_s <= self.until_s and duty.work_s <= self.work_s


def allowance_on(day: int, driver: RosterDriver, duties: Iterable[RosterDuty], limits: WeekLimits) -> Allowance | None:
    """Return what a driver may work on a day, given their duties on the other days. None is a day off."""
    nearby = [duty for duty in duties if 0 < abs(duty.day - day) < DAYS_IN_WEEK]
    work_s = driver.max_week_s
    for first_day in range(day - DAYS_IN_WEEK + 1, day + 1):
        week_s = [duty.work_s for duty in nearby if 0 <= duty.day - first_day < DAYS_IN_WEEK]
        if len(week_s) >= limits.max_week_days:
            return None
        work_s = min(work_s, driver.max_week_s - sum(week_s))
    from_s = max((duty.sign_off_s + limits.rest_s for duty in nearby if duty.day < day), default=-math.inf)
    until_s = min((duty.sign_on_s - limits.rest_s for duty in nearby if duty.day > day), default=math.inf)
    return Allowance(from_s, until_s, work_s) if work_s > 0 and from_s < until_s else None


def weeks_of(days: Iterable[int]) -> list[range]:
    """Return each seven days in a row that these days fall in. Fewer days are one week."""
    days = list(days)
    first, last = min(days, default=0), max(days, default=0)
    return [range(start, start + DAYS_IN_WEEK) for start in range(first, max(first, last - DAYS_IN_WEEK + 1) + 1)]


def duties_by_day(duties: Iterable[RosterDuty]) -> dict[int, list[RosterDuty]]:
    by_day = defaultdict(list)
    for duty in sorted(duties, key=lambda duty: (duty.day, duty.sign_on_s, duty.id)):
        by_day[duty.day].append(duty)
    return dict(by_day)


def duties_by_driver(assignment: Assignment) -> dict[RosterDriver, list[RosterDuty]]:
    """Return each driver's duties in order. Looking up a driver with none gives an empty list."""
    by_driver = defaultdict(list)
    for duty in sorted(assignment, key=lambda duty: duty.day):
        by_driver[assignment[duty]].append(duty)
    return by_driver


def fair_shares_s(drivers: Sequence[RosterDriver], duties: Iterable[RosterDuty]) -> dict[RosterDriver, float]:
    """Share the duties' work among the drivers in proportion to their capacities."""
    work_s = sum(duty.work_s for duty in duties)
    capacity_s = sum(driver.capacity_s for driver in drivers) or 1.0
    return {driver: work_s * driver.capacity_s / capacity_s for driver in drivers}


def unfairness(work_s: float, share_s: float) -> float:
    away_s = abs(work_s - share_s)
    return UNFAIRNESS_WEIGHT * sum(away_s - step_s for step_s in UNFAIRNESS_STEPS_S if away_s > step_s)


def usual_start_s(duties: Sequence[RosterDuty]) -> float:
    return median(duty.start_time_s for duty in duties)


def roster_cost(assignment: Assignment, shares_s: Mapping[RosterDriver, float]) -> float:
    """Add up each driver's unfairness, and how far each of their starts is from their usual start."""
    by_driver = duties_by_driver(assignment)
    cost = 0.0
    for driver, share_s in shares_s.items():
        duties = by_driver[driver]
        cost += unfairness(sum(duty.work_s for duty in duties), share_s)
        if duties:
            usual_s = usual_start_s(duties)
            cost += sum(abs(duty.start_time_s - usual_s) for duty in duties)
    return cost
