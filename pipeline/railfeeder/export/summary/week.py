"""The `summary.json` at the top of a run of several dates: the totals, and each date's main figures.

The code calls those dates a week, however many they are.
"""

import datetime as dt
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from pydantic import ValidationError

from railfeeder.analysis.figures import CostParts, MoreDrivers
from railfeeder.analysis.outcome import Outcome
from railfeeder.analysis.steadiness import Steadiness
from railfeeder.common.errors import InputError
from railfeeder.common.words import counted
from railfeeder.demand.points import DemandSet
from railfeeder.export.summary.model import Summary
from railfeeder.io.files import read_json, write_json
from railfeeder.io.stored import Stored
from railfeeder.roster.report import RosterReport


class _Sums(Stored):
    """The figures that add up over dates. They have the names and meanings of a day's summary."""

    riders: int
    riders_served: int
    riders_unserved: int
    shifts: int
    runs: int
    duty_hours: float
    """Paid hours."""
    bus_hours: float
    bus_km: float
    empty_km: float
    cost: float


class _DateOnly(Stored):
    date: dt.date


class DateFigures(_Sums, _DateOnly):
    """One date's main figures. Its whole summary is in the folder that is named after it."""

    trains: int
    """The departures and arrivals in the service hours."""
    buses_used: int
    drivers: int
    gap: float | None


class _Heading(Stored):
    name: str
    first_date: dt.date
    last_date: dt.date
    timezone: str
    simulated: bool
    modelled: bool
    rider_label: str


class WeekSummary(_Sums, _Heading):
    """The totals of several dates."""

    share_served: float | None
    unserved_by_reason: dict[str, int]
    buses_used: int
    """The most on any date."""
    drivers: int
    """The different people who drive on any date."""
    most_drivers: int
    """The most on any date."""
    more_drivers: MoreDrivers | None
    """The extra people with whom no trip would be left out for lack of a driver."""
    replanned_dates: list[dt.date]
    """The dates that the roster planned again, as the named drivers could not cover their first plans."""
    riders_per_duty_hour: float | None
    currency: str | None
    cost_parts: CostParts
    cost_per_rider: float | None
    fare: float | None
    subsidy: float | None
    dates: list[DateFigures]
    standing: Steadiness
    warnings: list[str]
    """The week's warnings, and then the dates'. One that does not hold on every date with service names its dates."""
    inputs: dict[str, str]
    versions: dict[str, str]


def summarise_week(
    summaries: Sequence[Summary],
    outcomes: Sequence[Outcome],
    standing: Steadiness,
    roster: RosterReport,
    warnings: Sequence[str] = (),
) -> WeekSummary:
    """Add up the dates' summaries. They and the outcomes are in order of date."""
    first = summaries[0]
    dates = [_date_figures(summary, outcome) for summary, outcome in zip(summaries, outcomes, strict=True)]
    sums = {name: round(sum(getattr(date, name) for date in dates), 2) for name in _Sums.model_fields}
    cost_parts = {
        name: round(sum(getattr(summary.cost_parts, name) for summary in summaries), 2)
        for name in CostParts.model_fields
    }
    served = sums["riders_served"]
    return WeekSummary(
        name=first.name,
        first_date=first.date,
        last_date=summaries[-1].date,
        timezone=first.timezone,
        simulated=any(summary.simulated for summary in summaries),
        modelled=any(summary.modelled for summary in summaries),
        rider_label=max((summary.rider_label for summary in summaries), key=len),
        **sums,
        share_served=_ratio(served, sums["riders"], decimals=4),
        unserved_by_reason=dict(sum((Counter(summary.unserved_by_reason) for summary in summaries), Counter())),
        buses_used=max(date.buses_used for date in dates),
        drivers=len({duty.driver for outcome in outcomes for duty in outcome.duties}),
        most_drivers=max(date.drivers for date in dates),
        more_drivers=roster.more_drivers,
        replanned_dates=roster.replanned_dates,
        riders_per_duty_hour=_ratio(served, sums["duty_hours"], decimals=2),
        currency=first.currency,
        cost_parts=CostParts(**cost_parts),
        cost_per_rider=_ratio(sums["cost"], served, decimals=2),
        fare=first.fare,
        subsidy=None if first.fare is None else round(sums["cost"] - first.fare * served, 2),
        dates=dates,
        standing=standing,
        warnings=[*warnings, *roster.flags, *_dated_warnings(summaries)],
        inputs=first.inputs,
        versions=first.versions,
    )


def unused_booking_warnings(demands: Sequence[DemandSet]) -> list[str]:
    """Warn of the bookings that every date has set aside."""
    rows = set.intersection(*(set(demand.rows_for_other_days) for demand in demands))
    if not rows:
        return []
    return [f"{counted(len(rows), 'booking is', 'bookings are')} for none of these dates, from row {min(rows)}."]


def _date_figures(summary: Summary, outcome: Outcome) -> DateFigures:
    departures, arrivals = outcome.all_diagnostics["trains"][:2]
    return DateFigures(
        date=summary.date,
        **{name: getattr(summary, name) for name in _Sums.model_fields},
        trains=round(departures.kept + arrivals.kept),
        buses_used=summary.buses_used,
        drivers=summary.drivers or 0,
        gap=outcome.search.gap,
    )


def _ratio(amount: float, per: float, *, decimals: int) -> float | None:
    return round(amount / per, decimals) if per else None


def _dated_warnings(summaries: Sequence[Summary]) -> list[str]:
    """Give each of the dates' warnings once."""
    dates_by_warning: dict[str, list[dt.date]] = {}
    for summary in summaries:
        for warning in summary.warnings:
            dates_by_warning.setdefault(warning, []).append(summary.date)
    with_service = {summary.date for summary in summaries if summary.runs}
    return [
        warning if len(dates) > 1 and with_service <= set(dates) else f"{name_dates(dates)}: {warning}"
        for warning, dates in dates_by_warning.items()
    ]


def name_dates(dates: Sequence[dt.date]) -> str:
    """Return text such as "Mon 13 Oct, Wed 15 Oct"."""
    return ", ".join(f"{date:%a %d %b}" for date in dates)


def write_week_summary(summary: WeekSummary, path: Path) -> None:
    write_json(path, summary.model_dump(mode="json"), indent=1)


def read_week_summary(path: Path) -> WeekSummary:
    """Read the top `summary.json`, which a user may have edited or another version may have left."""
    try:
        return WeekSummary.model_validate(read_json(path))
    except ValidationError as error:
        raise InputError(f"{path}: is not a summary that this version wrote. Delete it, and run again.") from error
