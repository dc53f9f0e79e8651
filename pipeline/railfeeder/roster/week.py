"""Roster several dates: give each duty a driver, and plan a date again if the drivers cannot cover it."""

import datetime as dt
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from railfeeder.analysis.figures import MoreDrivers
from railfeeder.common.errors import NoPlanError
from railfeeder.config.planning import Duties
from railfeeder.problem.instance import Driver, Instance
from railfeeder.problem.plan import Plan
from railfeeder.roster import search
from railfeeder.roster.days import PlannedDay
from railfeeder.roster.drivers_file import NamedDriver
from railfeeder.roster.report import RosterReport
from railfeeder.roster.rules import (
    DAYS_IN_WEEK,
    HOUR_S,
    Assignment,
    RosterDriver,
    RosterDuty,
    WeekLimits,
    allowance_on,
    duties_by_day,
    duties_by_driver,
    weeks_of,
)
from railfeeder.roster.shares import NewDriverShare, WeekShares, share_week
from railfeeder.solvers.driver_shortage import DriverShortage

__all__ = ["PlannedDay", "Roster", "roster_week", "week_shares"]
Solve = Callable[[Instance], Plan]


@dataclass(frozen=True)
class Roster:
    """Each date's final instance and plan, in the order given, and what the roster found."""

    days: list[PlannedDay]
    report: RosterReport


def roster_week(days: Sequence[PlannedDay], drivers: Sequence[NamedDriver] | None, solve: Solve) -> Roster:
    """Give every duty of these dates a driver, within the limits on rest, weekly hours and days off.

    Args:
        days: Each date, planned by itself with the drivers who can work on it. There may be more than seven.
        drivers: The rows of the drivers' file, or None for as few unnamed drivers as the limits allow.
        solve: Plans an instance. It is called at most once for each date, if the drivers cannot cover the first plans.

    Returns:
        The plans with the roster's drivers. Where the limits are enforced, each instance's named drivers are narrowed
        to what their other days leave, so a change to one date that keeps to its instance keeps the week legal.

    Raises:
        NoPlanError: If `solve` finds no plan for a date.
    """
    settings = days[0].inputs.duties
    if drivers is None:
        return _roster_unnamed(days, settings)
    crew = [_roster_driver(driver, days, settings) for driver in drivers]
    limits = _week_limits(settings)
    duties = _duties_of(days)
    assignment = search.assign_duties(duties, crew, limits)
    if not settings.enforce:
        assignment = _cover_regardless(duties, crew, limits, assignment)
        final = _with_drivers(days, assignment)
        replanned_dates = []
    else:
        planned, assignment = _plan_within_limits(days, crew, limits, assignment, solve)
        replanned_dates = [day.date for day, first in zip(planned, days, strict=True) if day is not first]
        assignment = search.balance_roster(assignment, crew, limits)
        final = [_narrowed(day, crew, limits, assignment) for day in _with_drivers(planned, assignment)]
    shortages = [DriverShortage(day.instance, day.plan) for day in final]
    report = RosterReport(
        drivers=len(set(assignment.values())),
        more_drivers=_more_drivers(days, final, shortages, crew, settings),
        replanned_dates=replanned_dates,
        flags=list(_broken_limits(assignment, limits)),
    )
    explained = [
        replace(day, plan=shortage.plan_with_reasons()) for day, shortage in zip(final, shortages, strict=True)
    ]
    return Roster(explained, report)


def week_shares(days: Sequence[PlannedDay], drivers: Sequence[NamedDriver] | None) -> list[WeekShares]:
    """Return, for each of a roster's final days, the limits within which a replan keeps every driver's week legal."""
    settings = days[0].inputs.duties
    duties = _duties_of(days)
    max_week_s = dict.fromkeys(sorted({duty.id for duty in duties}), _max_week_s(settings))
    max_week_s |= {driver.id: _roster_driver(driver, days, settings).max_week_s for driver in drivers or ()}
    if not settings.enforce:
        return [WeekShares(drivers=[Driver(id=name) for name in max_week_s]) for _ in days]
    spans = {day.date.toordinal(): day.busy_span() for day in days}
    busiest_first = sorted(days, key=lambda day: -len(day.plan.runs))  # A busy day is the likeliest to need cover.
    allowances = {}
    for name, week_s in max_week_s.items():
        worked = [duty for duty in duties if duty.id == name]
        available: list[int] = []
        unavailable: list[int] = []
        for day in busiest_first:
            if not any(duty.day == day.date.toordinal() for duty in worked):
                is_listed = day.inputs.drivers is None or any(driver.id == name for driver in day.inputs.drivers)
                (available if is_listed else unavailable).append(day.date.toordinal())
        allowances[name] = share_week(
            worked, (available, unavailable), spans, week_s, settings.max_s, _week_limits(settings)
        )
    with_runs = [day.date.toordinal() for day in busiest_first if day.plan.runs]
    without_runs = [ordinal for ordinal in spans if ordinal not in with_runs]
    if_new = share_week(
        [], (with_runs, without_runs), spans, _max_week_s(settings), settings.max_s, _week_limits(settings)
    )
    new_week_s = max(
        sum(share.work_s for ordinal, share in if_new.items() if ordinal in week) for week in weeks_of(spans)
    )
    return [
        WeekShares(
            drivers=[day.as_limits(name, allowances[name].get(day.date.toordinal())) for name in allowances],
            new_driver=NewDriverShare(limits=day.as_limits("new", if_new.get(day.date.toordinal())), week_s=new_week_s),
        )
        for day in days
    ]


def _roster_unnamed(days: Sequence[PlannedDay], settings: Duties) -> Roster:
    limits = _week_limits(settings)
    duties = _duties_of(days)
    if settings.enforce:
        crew, assignment = search.add_fewest_drivers(duties, [], limits, _max_week_s(settings))
        assignment = search.balance_roster(assignment, crew, limits)
    else:
        busiest_count = max(map(len, duties_by_day(duties).values()), default=0)
        crew = [RosterDriver(str(number), _max_week_s(settings), is_named=False) for number in range(busiest_count)]
        assignment = _cover_regardless(duties, crew, limits, search.assign_duties(duties, crew, limits))
    in_order = dict.fromkeys(assignment[duty] for day in duties_by_day(duties).values() for duty in day)
    numbered = {driver: replace(driver, id=f"D{number}") for number, driver in enumerate(in_order, 1)}
    assignment = {duty: numbered[driver] for duty, driver in assignment.items()}
    report = RosterReport(drivers=len(numbered), flags=list(_broken_limits(assignment, limits)))
    return Roster(_with_drivers(days, assignment), report)


def _week_limits(settings: Duties) -> WeekLimits:
    return WeekLimits(round(settings.rest_hours * HOUR_S), settings.max_week_days)


def _max_week_s(settings: Duties) -> int:
    return round(settings.max_week_hours * HOUR_S)


def _duties_of(days: Sequence[PlannedDay]) -> list[RosterDuty]:
    return [duty for day in days for duty in day.roster_duties()]


def _roster_driver(driver: NamedDriver, days: Sequence[PlannedDay], settings: Duties) -> RosterDriver:
    """Work out a driver's capacity: in each week, their longest days, up to the limits on its days and hours."""
    max_week_s = min(_max_week_s(settings), driver.max_week_s or _max_week_s(settings))
    hours_s = math.inf if driver.from_s is None or driver.until_s is None else driver.until_s - driver.from_s
    first_date = min(day.date for day in days)
    weeks = [
        (day.date - first_date).days // DAYS_IN_WEEK
        for day in days
        if day.plan.runs and any(available.id == driver.id for available in day.instance.drivers or ())
    ]
    capacity_s = sum(
        min(max_week_s, min(weeks.count(week), settings.max_week_days) * min(hours_s, settings.max_s))
        for week in set(weeks)
    )
    return RosterDriver(driver.id, max_week_s, capacity_s)


def _cover_regardless(
    duties: Sequence[RosterDuty], crew: Sequence[RosterDriver], limits: WeekLimits, legal: Assignment
) -> Assignment:
    """Complete a legal assignment. Limits are broken only on the days that it leaves short."""
    assignment = search.balance_roster(legal, crew, limits)
    for day_duties in duties_by_day(duties).values():
        if not all(duty in assignment for duty in day_duties):
            assignment = search.deal_day(day_duties, crew, limits, assignment, may_break_limits=True)
    return assignment


def _plan_within_limits(
    days: Sequence[PlannedDay], crew: Sequence[RosterDriver], limits: WeekLimits, assignment: Assignment, solve: Solve
) -> tuple[list[PlannedDay], Assignment]:
    """Plan again each date that `assignment` cannot cover, and return the dates with an assignment of all their duties.

    Each date is planned within what the others have or are keeping, so the week is legal after one pass.
    """
    duties = _duties_of(days)
    planned = list(days)
    if len(assignment) == len(duties):
        return planned, assignment
    assignment = search.ration_drivers(duties, crew, limits, assignment)
    by_day = duties_by_day(duties)

    def share_kept(index: int) -> float:
        ordinal = days[index].date.toordinal()
        kept_s = sum(duty.work_s for duty in assignment if duty.day == ordinal)
        return kept_s / sum(duty.work_s for duty in by_day[ordinal])

    crew_by_id = {driver.id: driver for driver in crew}
    working = [index for index, day in enumerate(days) if day.date.toordinal() in by_day]
    for index in sorted(working, key=share_kept):  # The date that is cut most has first call on any hours to spare.
        ordinal = days[index].date.toordinal()
        dealt = search.deal_day(by_day[ordinal], crew, limits, assignment)
        if all(duty in dealt for duty in by_day[ordinal]):
            assignment = dealt
            continue
        day = _narrowed(days[index], crew, limits, assignment)
        planned[index] = day = replace(day, plan=solve(day.instance))
        if not day.plan.found:
            raise NoPlanError(f"{day.date}: no valid plan with the drivers there are. {day.plan.why or ''}".strip())
        assignment = {duty: driver for duty, driver in assignment.items() if duty.day != ordinal}
        assignment |= {duty: crew_by_id[duty.id] for duty in day.roster_duties()}
    return planned, assignment


def _narrowed(day: PlannedDay, crew: Sequence[RosterDriver], limits: WeekLimits, assignment: Assignment) -> PlannedDay:
    by_driver = duties_by_driver(assignment)
    ordinal = day.date.toordinal()
    return day.narrowed({driver.id: allowance_on(ordinal, driver, by_driver[driver], limits) for driver in crew})


def _with_drivers(days: Sequence[PlannedDay], assignment: Assignment) -> list[PlannedDay]:
    by_day = duties_by_day(assignment)
    return [
        day.with_driver_ids({duty.id: assignment[duty].id for duty in by_day.get(day.date.toordinal(), ())})
        for day in days
    ]


def _more_drivers(
    first: Sequence[PlannedDay],
    final: Sequence[PlannedDay],
    shortages: Sequence[DriverShortage],
    crew: Sequence[RosterDriver],
    settings: Duties,
) -> MoreDrivers | None:
    """Count the extra people with whom the roster covers plans that leave nobody out for lack of a driver."""
    riders = sum(
        day.instance.demand_by_id[party_id].riders
        for day, shortage in zip(final, shortages, strict=True)
        for party_id in shortage.parties
    )
    if not riders:
        return None
    if not settings.enforce:
        return MoreDrivers(riders=riders, drivers=max(shortage.extra_drivers for shortage in shortages))
    counts = []
    # A date's first plan and its final plan may each be filled up. Either may be the easier to roster.
    for fuller_plans in (
        [DriverShortage(day.instance, day.plan).fuller_plan for day in first],
        [shortage.fuller_plan for shortage in shortages],
    ):
        duties = _duties_of([replace(day, plan=plan) for day, plan in zip(first, fuller_plans, strict=True)])
        extra, _ = search.add_fewest_drivers(duties, crew, _week_limits(settings), _max_week_s(settings))
        counts.append(len(extra))
    return MoreDrivers(riders=riders, drivers=min(counts))


def _broken_limits(assignment: Assignment, limits: WeekLimits) -> Iterator[str]:
    """Name each short rest, and for each driver the worst seven days for hours and for days off."""
    weeks = weeks_of(duty.day for duty in assignment)
    for driver, duties in duties_by_driver(assignment).items():
        for earlier, later in pairwise(duties):
            rest_s = later.sign_on_s - earlier.sign_off_s
            if rest_s < limits.rest_s:
                yield (
                    f"Driver {driver.id} rests {rest_s / HOUR_S:.2f} h before {dt.date.fromordinal(later.day)}, "
                    f"but the least is {limits.rest_s / HOUR_S:g} h."
                )
        work_s = {
            dt.date.fromordinal(week.start): [duty.work_s for duty in duties if duty.day in week] for week in weeks
        }
        first_date = max(work_s, key=lambda date: sum(work_s[date]))
        if sum(work_s[first_date]) > driver.max_week_s:
            yield (
                f"Driver {driver.id} works {sum(work_s[first_date]) / HOUR_S:.2f} h in the seven days "
                f"from {first_date}, but the limit is {driver.max_week_s / HOUR_S:g} h."
            )
        first_date = max(work_s, key=lambda date: len(work_s[date]))
        if len(work_s[first_date]) > limits.max_week_days:
            yield (
                f"Driver {driver.id} works on {len(work_s[first_date])} of the seven days from {first_date}, "
                f"but the limit is {limits.max_week_days}."
            )
