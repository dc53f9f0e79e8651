"""The pages of a run of several dates: `report.html` for the planner, and `driver_weeks.html` for the drivers."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from railfeeder.analysis.outcome import Outcome
from railfeeder.export.duties import PaidDuty, driverless_hours, paid_duties
from railfeeder.export.report.page import COST_PARTS
from railfeeder.export.report.phrases import driver_title, time_span
from railfeeder.export.report.render import render
from railfeeder.export.summary.week import WeekSummary
from railfeeder.export.summary.week_headline import week_answer
from railfeeder.roster.drivers_file import NamedDriver

DATES_A_GRID = 7
"""The roster is drawn as one grid for each seven dates, so that it fits the width of a page."""


class DriverDate(NamedTuple):
    """What one driver does on one date. The times are text, since each date has its own clock."""

    date: dt.date
    paid: PaidDuty | None
    on_leave: bool = False
    sign_on: str = ""
    sign_off: str = ""
    unpaid_gaps: Sequence[str] = ()


@dataclass(frozen=True)
class DriverWeek:
    """One driver's dates, worked or not, in order."""

    driver: str
    dates: Sequence[DriverDate]

    @property
    def duties(self) -> list[PaidDuty]:
        return [date.paid for date in self.dates if date.paid]

    @property
    def work_s(self) -> int:
        return sum(paid.duty.work_s for paid in self.duties)

    @property
    def paid_s(self) -> int:
        return sum(paid.duty.paid_s for paid in self.duties)

    @property
    def pay(self) -> float:
        return sum(paid.pay for paid in self.duties)


def driver_weeks(outcomes: Sequence[Outcome], named: Sequence[NamedDriver]) -> list[DriverWeek]:
    """Return the week of each named driver, in the order of their file and even with no duty, and of any others."""
    named_by_id = {driver.id: driver for driver in named}
    duties_by_date = [{paid.duty.driver: paid for paid in paid_duties(outcome)} for outcome in outcomes]
    # Shorter ids first, so that D2 comes before D10.
    working = sorted({driver for duties in duties_by_date for driver in duties}, key=lambda name: (len(name), name))
    return [
        DriverWeek(
            driver,
            [
                _driver_date(outcome, duties.get(driver), named_by_id.get(driver))
                for outcome, duties in zip(outcomes, duties_by_date, strict=True)
            ],
        )
        for driver in dict.fromkeys([*named_by_id, *working])
    ]


def _driver_date(outcome: Outcome, paid: PaidDuty | None, named: NamedDriver | None) -> DriverDate:
    if not paid:
        return DriverDate(outcome.date, None, on_leave=bool(named and named.is_on_leave(outcome.date)))
    day, duty = outcome.day, paid.duty
    return DriverDate(
        outcome.date,
        paid,
        sign_on=day.minute(duty.sign_on_s),
        sign_off=day.minute(duty.sign_off_s),
        unpaid_gaps=[time_span((gap.start_s, gap.end_s), day) for gap in duty.unpaid_gaps],
    )


def write_week_report(
    week: WeekSummary, outcomes: Sequence[Outcome], drivers: Sequence[DriverWeek], path: Path
) -> None:
    """Write the planner's report of several dates. It knows drivers only by their ids."""
    grids = [
        [DriverWeek(driver.driver, driver.dates[first : first + DATES_A_GRID]) for driver in drivers]
        for first in range(0, len(outcomes), DATES_A_GRID)
    ]
    short_of_drivers = {outcome.date: more.riders for outcome in outcomes if (more := outcome.figures.more_drivers)}
    render(
        "week.html",
        path,
        name=week.name,
        week=week,
        answer=week_answer(week),
        grids=grids if drivers else [],
        short_of_drivers=short_of_drivers,
        cost_parts=COST_PARTS,
        bus_days=sum(date.buses_used for date in week.dates),
        top_up_hours=sum(driver.paid_s - driver.work_s for driver in drivers) / 3600,
        hired_hours=sum(map(driverless_hours, outcomes)) if drivers else 0,
    )


def write_driver_weeks(week: WeekSummary, drivers: Sequence[DriverWeek], names: Mapping[str, str], path: Path) -> None:
    """Write a page for each driver, with their name, their duties, and a link to each duty's sheet."""
    titles = {driver.driver: driver_title(driver.driver, names) for driver in drivers}
    render("driver_weeks.html", path, name=week.name, week=week, drivers=drivers, titles=titles)
