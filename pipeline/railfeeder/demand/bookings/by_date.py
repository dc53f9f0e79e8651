"""Pick out the rows of the bookings table that are for the service day."""

import datetime as dt
from dataclasses import dataclass, field

from railfeeder.common.words import counted
from railfeeder.demand.bookings.row import BookingReader
from railfeeder.demand.bookings.standing import is_standing
from railfeeder.io.cells import Row

MOST_DATES_SHOWN = 5


@dataclass
class RowsByDate:
    """The table's rows, as seen from one date."""

    today: list[Row] = field(default_factory=list)
    excepted: list[Row] = field(default_factory=list)
    """Standing bookings whose `except` names the date."""
    not_standing: list[Row] = field(default_factory=list)
    """Standing bookings for other days."""
    other_dates: list[tuple[Row, dt.date]] = field(default_factory=list)
    """Bookings for one other date."""


def split_by_date(file_name: str, rows: list[Row], reader: BookingReader) -> RowsByDate:
    """Sort the rows, and count those that are set aside.

    A row with the day's `date` takes the place of a standing booking with the same id, to change or cancel one trip.
    """
    split, diagnostics = RowsByDate(), reader.diagnostics
    dated_ids = {row.text("id") for row in rows if row.has("date") and not reader.other_day(row)} - {""}
    for row in rows:
        if date := reader.other_day(row):
            split.other_dates.append((row, date))
        elif (status := reader.standing_status(row)) == "other_day":
            split.not_standing.append(row)
        elif reader.recurs(row) and row.text("id") in dated_ids:
            diagnostics.drop("standing, but replaced by a row for this date")
        elif status == "excepted":
            split.excepted.append(row)
        else:
            split.today.append(row)
    diagnostics.drop("for another day", len(split.other_dates) + len(split.not_standing))
    diagnostics.drop("standing, except on this date", len(split.excepted))
    warn = _warnings_among_dates if reader.timetable.among_dates else _warnings_of_one_date
    diagnostics.warnings += warn(file_name, split, reader)
    return split


def _warnings_of_one_date(file_name: str, split: RowsByDate, reader: BookingReader) -> list[str]:
    day, warnings = reader.timetable.date, []
    if split.other_dates:
        dates = [str(date) for date in sorted({date for _, date in split.other_dates})]
        when = ", ".join(dates) if len(dates) <= MOST_DATES_SHOWN else f"{dates[0]} to {dates[-1]}"
        warnings.append(
            f"No bus for {counted(len(split.other_dates), 'booking')} in {file_name} for other days ({when})."
        )
    if absent := len(split.not_standing) + len(split.excepted):
        warnings.append(f"No bus for {counted(absent, 'standing booking')} in {file_name}, not for {day:%A} {day}.")
    if at_night := [row.number for row in split.today if row.has("date") and reader.is_at_night(row)]:
        warnings.append(
            f"A train after midnight is taken to be in the night from {day} to {day + dt.timedelta(days=1)}, whichever "
            f"of those dates its row has: {counted(len(at_night), 'row')} of {file_name}, from row {at_night[0]}."
        )
    return warnings


def _warnings_among_dates(file_name: str, split: RowsByDate, reader: BookingReader) -> list[str]:
    """A row for another date needs no warning here. The run's summary names any that is for none of its dates."""
    warnings = []
    if undated := [row.number for row in split.today if reader.recurs(row) and not is_standing(row)]:
        warnings.append(
            f"A booking with neither date nor days stands on every date: {counted(len(undated), 'row')} of "
            f"{file_name}, from row {undated[0]}."
        )
    if any(row.has("date") and reader.is_at_night(row) for row in split.today):
        warnings.append(
            f"A train after midnight is taken to be in the night that follows the date of its row in {file_name}."
        )
    return warnings
