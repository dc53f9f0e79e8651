"""Read the cells that say on which days a row applies: days of the week, and lists of dates and ranges of dates."""

import datetime as dt
import re
from collections.abc import Collection
from typing import NamedTuple

from railfeeder.io.cells import TO_ASCII, CellError, Row, TableConventions
from railfeeder.io.dates import DateOrder, read_date, read_weekdays, split_date

EVERY_DAY = frozenset(range(7))
_DATE = re.compile(
    r"(?<!\d)(?:\d{4}(?P<mark>[-/.])\d\d?(?P=mark)\d\d?|\d\d?(?P<short_mark>[-/.]) ?\d\d?(?P=short_mark) ?\d\d(?:\d\d)?"
    r"|\d\d?[ -][a-z]{3,9}[ -]\d\d(?:\d\d)?|[a-z]{3,9} \d\d?,? \d{4}|(?:19|20)\d{6}|[3-6]\d{4})(?!\d)"
)
_ADORNMENTS = re.compile(
    r"[t ]0?0:00(:00)?|\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? (?=\d|[a-z]{3,9} \d\d?,? \d{4})"
    r"|(?<=\d)(st|nd|rd|th)\b"
)
"""What may stand round a date and adds nothing: a spreadsheet's midnight, the day's name, the `th` of 13th."""
_BETWEEN_DATES = re.compile(r"(?:[\s,;&+|]|\band\b|\bfrom\b)*")
_WITHIN_RANGE = re.compile(r"\s*(?:-+|[\u2013\u2014]|\.{2,3}|to|until|till|through|thru)\s*")
_FIRST_DAY_ONLY = re.compile(rf"(?P<before>.*?)(?P<day>\d\d?){_WITHIN_RANGE.pattern}", re.DOTALL)
"""The `13-` of `13-15 Oct 2025`."""
_SHOWS_ORDER: dict[DateOrder, re.Pattern[str]] = {
    "day_first": re.compile(r".*(?<![\d/-])(1[3-9]|[23]\d)([-/])\d\d?\2\d\d.*", re.DOTALL),
    "month_first": re.compile(r".*(?<![\d/-])\d\d?([-/])(1[3-9]|[23]\d)\1\d\d.*", re.DOTALL),
}
"""By order: a cell with a date that can be read in no other, such as 25/12/2025."""


class DateRange(NamedTuple):
    """The dates from `first` to `last`, both included."""

    first: dt.date
    last: dt.date

    def includes(self, date: dt.date) -> bool:
        return self.first <= date <= self.last


def weekdays_in(row: Row, column: str) -> frozenset[int]:
    """Read days such as `Mon-Fri` or `Tue, Thu`, as numbers from 0 for Monday. A blank cell is every day."""
    if not row.has(column):
        return EVERY_DAY
    weekdays = read_weekdays(row.text(column).translate(TO_ASCII))
    if weekdays is None:
        raise CellError(row, f"{column} '{row.text(column):.40}' is not days of the week; write Mon-Fri or Tue, Thu")
    return frozenset(weekdays)


def has_date(row: Row, column: str) -> bool:
    """Tell whether a cell has anything in the form of a date."""
    return _DATE.search(_bare_text(row, column)) is not None


def _bare_text(row: Row, column: str) -> str:
    return _ADORNMENTS.sub("", row.text(column).translate(TO_ASCII).lower())


def date_ranges_in(row: Row, column: str, related: Collection[str] = ()) -> list[DateRange]:
    """Read dates and ranges, such as `2025-10-14; 2025-10-20 to 2025-10-24`. A blank cell has none.

    03/10/2025 is refused, unless another date in the column, or in a `related` column, shows which of the day and the
    month comes first.
    """
    if not row.has(column):
        return []
    text = _bare_text(row, column)
    not_dates = CellError(
        row,
        f"{column} '{row.text(column):.60}' is not a list of dates; write it like 2025-10-14; 2025-10-20 to 2025-10-24",
    )
    ranges: list[DateRange] = []
    position = 0
    for match in _DATE.finditer(text):
        before, position = text[position : match.start()], match.end()
        date = _date(row, column, match[0], related)
        short_range = _FIRST_DAY_ONLY.fullmatch(before)
        if _BETWEEN_DATES.fullmatch(before):
            ranges.append(DateRange(date, date))
        elif _WITHIN_RANGE.fullmatch(before) and ranges and ranges[-1].first == ranges[-1].last:
            ranges[-1] = DateRange(ranges[-1].first, date)
        elif short_range and _BETWEEN_DATES.fullmatch(short_range["before"]) and 0 < int(short_range["day"]) < date.day:
            ranges.append(DateRange(date.replace(day=int(short_range["day"])), date))
        else:
            raise not_dates
    if not ranges or not _BETWEEN_DATES.fullmatch(text[position:].rstrip(".")):
        raise not_dates
    for first, last in ranges:
        if last < first:
            raise CellError(row, f"{column} has a range from {first} back to {last}; put the earlier date first")
    return ranges


def _date(row: Row, column: str, written: str, related: Collection[str]) -> dt.date:
    dated = split_date(written)  # This turns a spreadsheet's day number into a date.
    text = dated.date if dated else written
    readings = {order: date for order in _SHOWS_ORDER if (date := read_date(text, order))}
    if not readings:
        raise CellError(row, f"{column} '{written}' is not a date; write it like 2025-10-14")
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    conventions = row.conventions or TableConventions([row])
    shown = [
        order
        for order, pattern in _SHOWS_ORDER.items()
        if any(conventions.example(name, pattern) for name in (column, *related))
    ]
    if len(shown) != 1:
        choices = " or ".join(map(str, readings.values()))
        raise CellError(row, f"{column} '{written}' could have the day or the month first; write {choices}")
    return readings[shown[0]]
