"""Share each driver's spare rest, hours and days among the dates of a roster, for replans to use.

A replan sees one date only. However many dates are replanned, the week stays legal if each keeps within its share.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

from railfeeder.io.stored import Stored
from railfeeder.problem.instance import Driver
from railfeeder.roster.rules import Allowance, RosterDuty, WeekLimits, weeks_of

Span = tuple[int, int]


class NewDriverShare(Stored):
    """The share, on one date, of any driver who joins the drivers' file after the roster was made.

    It cannot depend on the days in their row, which may be edited between the replans of two dates.
    """

    limits: Driver
    week_s: int
    """The most that the shares of seven days in a row add up to."""

    def limits_for(self, driver: Driver) -> Driver:
        """Return the share of a driver from the file. With 20 hours a week and a `week_s` of 40, each day is halved."""
        work_s = self.limits.max_work_s
        if work_s and driver.max_work_s is not None and driver.max_work_s < self.week_s:
            work_s = work_s * driver.max_work_s // self.week_s
        return self.limits.model_copy(update={"id": driver.id, "max_work_s": work_s})


class WeekShares(Stored):
    """The share of every driver of a roster on one date. A `max_work_s` of 0 is a day off."""

    drivers: list[Driver]
    new_driver: NewDriverShare | None = None
    """None if the limits are not enforced."""


def share_week(
    duties: Sequence[RosterDuty],
    free_days: Sequence[Sequence[int]],
    busy_spans: Mapping[int, Span],
    max_week_s: int,
    max_day_s: int,
    limits: WeekLimits,
) -> dict[int, Allowance]:
    """Return one driver's allowance on each day that they may work. Each holds that day's duty.

    Args:
        duties: The driver's duties, which keep to the limits.
        free_days: Their other days in two groups: those on which they are available, and then the rest. The first group
            shares the spare hours with the days of their duties, and the second gets what is left.
        busy_spans: By day, the first sign-on and the last sign-off of anyone.
        max_week_s: The driver's most work in seven days.
        max_day_s: The most work in a duty.
        limits: The least rest, and the most days in seven.
    """
    weeks = weeks_of(busy_spans)
    work_s = {duty.day: duty.work_s for duty in duties}
    for group in free_days:
        for day in group:
            if all(sum(other in week for other in work_s) < limits.max_week_days for week in weeks if day in week):
                work_s[day] = 0
        _fill_evenly(work_s, weeks, max_week_s, max_day_s)
        work_s = {day: day_s for day, day_s in work_s.items() if day_s}

    spans = {day: busy_spans[day] for day in work_s} | {duty.day: (duty.sign_on_s, duty.sign_off_s) for duty in duties}
    from_s, until_s = dict.fromkeys(work_s, -math.inf), dict.fromkeys(work_s, math.inf)
    for earlier, later, ends_s in _rest_starts(spans, {duty.day for duty in duties}, limits.rest_s):
        until_s[earlier] = min(until_s[earlier], ends_s)
        from_s[later] = max(from_s[later], ends_s + limits.rest_s)
    return {day: Allowance(from_s[day], until_s[day], work_s[day]) for day in work_s}


def _fill_evenly(work_s: dict[int, int], weeks: Sequence[range], max_week_s: int, max_day_s: int) -> None:
    """Raise the shortest days first, a step at a time, until every day is full or is in a week that is.

    With 48 hours a week and days of 9, 9, 9, 9, 2 and 0 hours, the last two become 6 and 6.
    """
    step_s = 15 * 60
    open_days = set(work_s)
    while open_days:
        day = min(open_days, key=lambda day: (work_s[day], day))
        totals_s = (sum(work_s.get(other, 0) for other in week) for week in weeks if day in week)
        added_s = min(step_s, max_day_s - work_s[day], max_week_s - max(totals_s))
        if added_s > 0:
            work_s[day] += added_s
        else:
            open_days.remove(day)


def _rest_starts(spans: Mapping[int, Span], rostered: set[int], rest_s: int) -> Iterator[tuple[int, int, int]]:
    """Yield each pair of days, and when the rest between them starts.

    The time to spare is halved. Where there is none, a day with a duty keeps its hours, and the other is cut.
    """
    for earlier, later in combinations(sorted(spans), 2):
        sign_off_s, latest_s = spans[earlier][1], spans[later][0] - rest_s
        start_s = (sign_off_s + latest_s) // 2
        if earlier in rostered:
            start_s = max(start_s, sign_off_s)
        if later in rostered:
            start_s = min(start_s, latest_s)
        yield earlier, later, start_s
