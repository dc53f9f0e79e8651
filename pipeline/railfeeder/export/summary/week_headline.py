"""The figures of several dates in plain words, for the terminal and the week's page."""

from railfeeder.analysis.steadiness import Steadiness
from railfeeder.common.errors import quote_first_few
from railfeeder.common.words import counted
from railfeeder.demand.points import REASONS
from railfeeder.export.numbers import money
from railfeeder.export.observed import against_observed
from railfeeder.export.summary.week import DateFigures, WeekSummary, name_dates
from railfeeder.service.promises import STEADY_S


def week_headline(week: WeekSummary) -> list[str]:
    """Return a line for each date, then the totals, and then what needs a look."""
    return [*(_date_line(date, week.currency) for date in week.dates), "", *week_answer(week), *week.warnings]


def week_answer(week: WeekSummary) -> list[str]:
    """Return the sentences on who is served, with what, at what cost, and how steadily."""
    span = f"From {week.first_date} to {week.last_date}"
    noun = f"{week.rider_label} trip".lstrip()
    if not week.riders:
        return [f"{span} there are no {noun}s to serve, so every plan is empty."]
    lines = [f"{span}: served {week.riders_served:,} of {counted(week.riders, noun)} ({week.share_served:.1%})."]
    if left_out := [
        (week.unserved_by_reason[key], words) for key, words in REASONS.items() if key in week.unserved_by_reason
    ]:
        causes = "; ".join(f"{trips:,} ({words.lower()})" for trips, words in sorted(left_out, reverse=True))
        lines.append(f"Left out: {causes}.")
    if week.replanned_dates:
        dates = name_dates(week.replanned_dates)
        lines.append(f"To keep the drivers' rest, weekly hours and days off, {dates} had to be planned again.")
    if more := week.more_drivers:
        lines.append(f"Serving the {counted(more.riders, 'trip')} with no driver takes {more.describe()}.")
    if week.riders_served:
        lines += [
            f"It takes {counted(week.buses_used, 'bus', 'buses')} on the busiest day, "
            f"{counted(week.drivers, 'driver')} in all, {week.duty_hours:,.1f} paid hours and {week.bus_km:,.0f} km.",
            f"It costs {money(week.cost, week.currency)}, or {money(week.cost_per_rider, week.currency)} a trip.",
        ]
        if week.rider_label and week.duty_hours and (remark := against_observed(week.riders_served / week.duty_hours)):
            lines.append(remark)
    return [*lines, *_standing_lines(week.standing)]


def _date_line(date: DateFigures, currency: str | None) -> str:
    name = f"{date.date:%a} {date.date}"
    if not date.trains:
        refused = f", so {counted(date.riders, 'booked trip')} cannot be served" if date.riders else ""
        return f"{name}: no service. There are no trains{refused}."
    if not date.riders:
        return f"{name}: no service. There are no trips to serve."
    return (
        f"{name}: {date.riders_served:,} of {counted(date.riders, 'trip')}, "
        f"{counted(date.buses_used, 'bus', 'buses')}, {counted(date.drivers, 'driver')}, "
        f"{date.duty_hours:,.1f} paid hours, {money(date.cost, currency)}."
    )


def _standing_lines(standing: Steadiness) -> list[str]:
    if not standing.bookings:
        return []
    steady = standing.bookings - len(standing.unsteady)
    line = (
        f"Standing bookings that keep their stop, and their window within {STEADY_S // 60} min: "
        f"{steady:,} of {standing.bookings:,}."
    )
    if standing.unsteady:
        names = quote_first_few([booking.booking for booking in standing.unsteady])
        line += f" Not kept steady: {names}. summary.json has their rides."
    return [line]
