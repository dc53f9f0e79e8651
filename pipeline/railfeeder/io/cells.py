"""A table's row, and the numbers and times that people write in its cells."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from railfeeder.common.clock import DAY_S, day_start_epoch_s, parse_clock
from railfeeder.common.errors import InputError
from railfeeder.common.service_day import ServiceDay, split_zone, utc_offset
from railfeeder.io.dates import DateOrder, choose_date_order, read_date, split_date

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
"""A spreadsheet may run a cell that starts with one of these."""
TO_ASCII = {0x2212: "-", 0xA0: " ", 0x202F: " ", **{code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}}
"""Turns a typographic minus, no-break spaces and full-width forms into ASCII."""
_NEAR_MINUTE_S = 5
_BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\\n"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9]\d{0,2}(?P<mark>[ ,.'\u2019\u00a0\u202f])\d{3}(?:(?P=mark)\d{3})*(?P<fraction>[.,]\d+)?")
"""A number with thousands marks, such as `1 146` or `1.146,5`."""
_DAY_FRACTION = re.compile(r"0[.,]\d{3,}|1[.,]\d{4,}")
"""How a spreadsheet stores a time: 0.3125 is 07:30."""
_DOTTED_TIME = re.compile(r"\d\d?[.,]\d\d")  # 6.28
_DOTTED_TIME_FROM_TWO = re.compile(r"([2-9]|\d\d)[.,][0-5]\d")  # 2.00 or later, so no fraction of a day
_NOT_A_DOTTED_TIME = re.compile(r"\d\d?[.,]([6-9]\d?|\d{3,})")  # 7.75
_DIGITS_TIME = re.compile(r"\d{3,4}")  # 628
_NOT_A_DIGITS_TIME = re.compile(r"\d\d?[6-9]\d|[1-9]\d{4}")  # 475
_DECIMALS = {mark: re.compile(rf"-?(\d+[{mark}](\d\d?|\d{{4,}})|(0|\d{{4,}})[{mark}]\d+)") for mark in ".,"}
"""By mark: numbers in which it cannot stand for thousands, such as `980,5`."""


class _WrittenTime(NamedTuple):
    wall_s: int
    zone: str | None = None
    time_s: int | None = None
    """In the service day's seconds, if the cell fixes the moment, as a date and UTC offset do."""


class CellError(InputError):
    """One row is wrong; the rest of its table may still be used."""

    def __init__(self, row: "Row", cause: str) -> None:
        super().__init__(f"{row.path}, row {row.number}: {cause}.")
        self.cause = cause


class TableConventions:
    """How a table's other cells are written, to settle a cell that could be read in two ways.

    `1,146` is a decimal in a column that also has `980,5`. Each answer is worked out when first asked for.
    """

    def __init__(self, rows: Sequence["Row"] = ()) -> None:
        self._rows = rows
        self._examples: dict[tuple[str, re.Pattern[str]], str | None] = {}
        self._date_orders: dict[tuple[str, dt.date], DateOrder | None] = {}

    def __bool__(self) -> bool:
        return bool(self._rows)

    def example(self, column: str, pattern: re.Pattern[str]) -> str | None:
        """Return the first cell of the column that matches the pattern, if any does."""
        if (column, pattern) not in self._examples:
            texts = (row.text(column) for row in self._rows)
            self._examples[column, pattern] = next(filter(pattern.fullmatch, texts), None)
        return self._examples[column, pattern]

    def date_order(self, column: str, service_date: dt.date) -> DateOrder | None:
        """Return whether the column's dates have the day or the month first, or None if that cannot be told."""
        if (column, service_date) not in self._date_orders:
            dated = filter(None, (split_date(row.text(column)) for row in self._rows))
            self._date_orders[column, service_date] = choose_date_order((cell.date for cell in dated), service_date)
        return self._date_orders[column, service_date]


@dataclass(frozen=True)
class Row:
    """The wanted cells of one row. A column that the table lacks reads as blank."""

    path: Path
    number: int
    """Counted from 1, as a spreadsheet shows it."""
    cells: dict[str, str]
    separator: str = ""
    has_extra_cells: bool = False
    """Whether the row has more cells than the header, so that its cells may have shifted."""
    conventions: TableConventions = field(default_factory=TableConventions, compare=False, repr=False)

    def text(self, column: str) -> str:
        """Return a cell without the spaces round it, or the marks that keep it as text in a spreadsheet."""
        text = self.cells.get(column, "").strip()
        # Those marks are the apostrophe in '=1+1, and the formula in ="0123".
        if text.startswith("'") and text[1:].lstrip("'").startswith(FORMULA_STARTS):
            return text[1:]
        return text[2:-1] if text.startswith('="') and text.endswith('"') else text

    def has(self, column: str) -> bool:
        """Tell whether a cell holds a value, and not a blank or a word for one, such as `n/a`."""
        return self.text(column).casefold() not in _BLANKS

    def _value(self, column: str) -> str:
        if self.has_extra_cells:
            raise CellError(self, "has more cells than the header; put quotes round any cell that holds a separator")
        if not self.has(column):
            raise CellError(self, f"{column} is empty; fill it in")
        return self.text(column).lstrip("'").translate(TO_ASCII)

    def decimal(self, column: str) -> float:
        """Read a number that never has a thousands mark, such as a coordinate. A comma is the decimal mark."""
        text = self._value(column).replace(",", ".").removesuffix("°")
        if not _NUMBER.fullmatch(text):
            raise CellError(self, f"{column} '{self.text(column):.40}' is not a number; write it in digits")
        return float(text)

    def amount(self, column: str) -> float:
        """Read a quantity of 0 or more, which may have thousands marks. Refuse one that could be read two ways."""
        text = self._value(column)
        if grouped := _GROUPED.fullmatch(text):
            mark, fraction = grouped["mark"], grouped["fraction"] or ""
            if mark not in ",." or text.count(mark) > 1 or fraction:
                whole = text.removesuffix(fraction).replace(mark, "")
                return float(whole + fraction.replace(",", "."))
            may_be_thousands = mark == "," or self._has_decimal_commas()
            if may_be_thousands and not self.conventions.example(column, _DECIMALS[mark]):
                raise CellError(self, f"{column} '{text}' could be thousands or a decimal; write it with no grouping")
        value = self.decimal(column)
        if value < 0:
            raise CellError(self, f"{column} is {text}; it cannot be negative")
        return value

    def _has_decimal_commas(self) -> bool:
        return self.separator == ";" or any(self.conventions.example(column, _DECIMALS[","]) for column in self.cells)

    def whole(self, column: str, least: int, most: int) -> int:
        """Read a whole number from `least` to `most`, both included."""
        value = self.amount(column)
        if not (value.is_integer() and least <= value <= most):
            raise CellError(self, f"{column} is {self.text(column):.40}; give a whole number from {least} to {most}")
        return int(value)

    def date(self, column: str, service_date: dt.date) -> dt.date:
        """Read a date, or the date of a date and time. `service_date` helps to tell the day from the month."""
        text = self._value(column)
        dated = split_date(re.sub(r"^(\d\d?\.\d\d?\.)(\d\d)$", r"\g<1>20\2", text))  # 2.7.18 is 2.7.2018.
        order = (self.conventions or TableConventions([self])).date_order(column, service_date)
        remedy = f"write it like {service_date}"
        if dated and order is None and read_date(dated.date, "day_first") != read_date(dated.date, "month_first"):
            raise CellError(self, f"{column} '{text}' could have the day or the month first; {remedy}")
        date = read_date(dated.date, order or "day_first") if dated else None
        if date is None:
            raise CellError(self, f"{column} '{text:.40}' is not a date; {remedy}")
        return date

    def dated(self, column: str) -> bool:
        """Tell whether a cell has a date. The 1899 or 1900 that a spreadsheet gives a bare time does not count."""
        dated = split_date(self.text(column))
        return dated is not None and not dated.date.startswith(("1899", "1900"))

    def clock_s(
        self,
        column: str,
        day: ServiceDay,
        *,
        any_day: bool = False,
        on_day: Callable[[int], int] | None = None,
        as_gtfs: bool = False,
    ) -> int:
        """Read a wall-clock time, and return it in the service day's seconds. Times on earlier days are negative.

        Args:
            column: The cell's column.
            day: The service day.
            any_day: Allows a date other than `day` and the day after.
            on_day: Takes the result of `wall_s` and may move it by whole days, as from 00:30 to 24:30.
            as_gtfs: Makes a time from 24:00 on count real hours, as a feed's does. 27:30 is then 02:30 on a night
                when the clocks go back, and 03:30 on any other.
        """
        written = self._written_time(column, day, any_day=any_day)
        if as_gtfs and written.zone is None and not self.dated(column) and not 0 <= written.wall_s < DAY_S:
            written = _WrittenTime(day.wall_s(written.wall_s), time_s=written.wall_s)
        wall_s = on_day(written.wall_s) if on_day else written.wall_s
        if wall_s == written.wall_s and written.time_s is not None:
            return written.time_s
        try:
            return day.time_s(wall_s, written.zone)
        except ValueError as error:
            raise CellError(self, f"{column} {error}") from None

    def wall_s(self, column: str, day: ServiceDay, *, any_day: bool = False) -> int:
        """Read a time as wall-clock seconds from midnight, plus 24 h for each day after `day`."""
        return self._written_time(column, day, any_day=any_day).wall_s

    def _written_time(self, column: str, day: ServiceDay, *, any_day: bool) -> _WrittenTime:
        text = self._value(column)
        dated = split_date(text)
        date = self.date(column, day.date) if dated else None
        clock, zone = split_zone(dated.clock if dated else text)
        try:
            if date is None:
                return _WrittenTime(self._bare_time_s(column, clock), zone)
            if date.year > 1900:
                return _time_on_date(date, clock, zone, day, any_day=any_day)
            # A spreadsheet dates a bare time in 1899, and a time from 24:00 on in 1900.
            return _WrittenTime(_time_of_day_s(date, clock) + (DAY_S if date.year == 1900 else 0), zone)
        except (ValueError, OverflowError) as error:
            raise CellError(self, f"{column} {error!s:.120}") from None

    def _bare_time_s(self, column: str, text: str) -> int:
        """Read a time with no date. 6.28 and 628 are 06:28, unless the column has a number, like 7.75, that is none."""
        if _DOTTED_TIME.fullmatch(text) or text in ("0.5", "0,5"):
            if self._is_day_fraction(column, text):
                return _day_fraction_s(text)
            counterexample = self.conventions.example(column, _NOT_A_DOTTED_TIME)
        elif _DIGITS_TIME.fullmatch(text):
            counterexample = self.conventions.example(column, _NOT_A_DIGITS_TIME)
            text = text.zfill(4)  # A spreadsheet drops the first digit of 0628.
        elif _DAY_FRACTION.fullmatch(text):
            return _day_fraction_s(text)
        else:
            return -parse_clock(text[1:]) if re.fullmatch(r"-00:\d\d:\d\d", text) else parse_clock(text)
        time_s = parse_clock(text)
        if counterexample:
            cause = f"'{self.text(column)}' may not be hours and minutes, as '{counterexample}' is not"
            raise ValueError(f"{cause}; write it like 06:28")
        return time_s

    def _is_day_fraction(self, column: str, text: str) -> bool:
        """Tell whether a number such as 0.25 is a spreadsheet's fraction of a day (06:00), and not 00:25."""
        if re.fullmatch(r"0[.,](25|5|75)", text) and not self.conventions.example(column, _DOTTED_TIME_FROM_TWO):
            return True
        return float(text.replace(",", ".")) < 2 and bool(self.conventions.example(column, _DAY_FRACTION))


def _day_fraction_s(text: str) -> int:
    """Read a fraction of a day. A spreadsheet may have cut its digits, so it is rounded to a minute that is near."""
    time_s = float(text.replace(",", ".")) * DAY_S
    minute_s = round(time_s / 60) * 60
    return minute_s if abs(minute_s - time_s) < _NEAR_MINUTE_S else round(time_s)


def _time_of_day_s(date: dt.date, clock: str) -> int:
    if not clock:
        raise ValueError(f"is the date {date} with no time; write it like 06:28")
    return _day_fraction_s(clock) if _DAY_FRACTION.fullmatch(clock) else parse_clock(clock)


def _time_on_date(date: dt.date, clock: str, zone: str | None, day: ServiceDay, *, any_day: bool) -> _WrittenTime:
    time_of_day_s = _time_of_day_s(date, clock)
    offset = utc_offset(zone) if zone else None
    if offset is None:
        written = _WrittenTime(time_of_day_s + (date - day.date).days * DAY_S, zone)
    else:
        midnight = dt.datetime.combine(date, dt.time(), dt.timezone(offset))
        time_s = time_of_day_s + int(midnight.timestamp()) - day_start_epoch_s(*day)
        written = _WrittenTime(day.wall_s(time_s), time_s=time_s)
    if not (any_day or 0 <= written.wall_s < 2 * DAY_S):
        raise ValueError(f"is on {date}, but the service is on {day.date}; change one of them")
    return written
