"""A table's row, and the numbers and times that people write in its cells."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from railfeeder.common.clock import DAY_S, day_start_epoch_s, parse_clock
from railfeeder.common.errors import InputError
from railfeeder.common.service_day import ServiceDay, offset_of, split_zone
from railfeeder.io.dates import Order, order_of, read_date, split_date

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
TO_ASCII = {0x2212: "-", 0xA0: " ", 0x202F: " ", **{code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}}
"""Turns a typographic minus, no-break spaces and full-width forms into ASCII."""
_NEAR_MINUTE_S = 5
_BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\\n"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9]\d{0,2}(?P<mark>[ ,.'\u2019\u00a0\u202f])\d{3}(?:(?P=mark)\d{3})*(?P<fraction>[.,]\d+)?")
_DAY_FRACTION = re.compile(r"0[.,]\d{3,}|1[.,]\d{4,}")
_DOTTED_TIME, _BARE_TIME = re.compile(r"\d\d?[.,]\d\d"), re.compile(r"\d{3,4}")
_NO_DOTTED_TIME = re.compile(r"\d\d?[.,]([6-9]\d?|\d{3,})")
_NO_BARE_TIME = re.compile(r"\d\d?[6-9]\d|[1-9]\d{4}")
_DECIMALS = {mark: re.compile(rf"-?(\d+[{mark}](\d\d?|\d{{4,}})|(0|\d{{4,}})[{mark}]\d+)") for mark in ".,"}
"""Numbers in which the mark cannot stand for thousands."""
_Found = TypeVar("_Found")


class _WrittenTime(NamedTuple):
    wall_s: int
    zone: str | None = None
    time_s: int | None = None
    """Where the cell leaves no doubt of the moment."""


class CellError(InputError):
    """One row is wrong; the rest of its table may still be used."""

    def __init__(self, row: "Row", cause: str) -> None:
        super().__init__(f"{row.path}, row {row.number}: {cause}.")
        self.cause = cause


class Habits:
    """How the rest of a table is written, which settles a cell that could be read two ways. Worked out when asked."""

    def __init__(self, rows: Sequence["Row"] = ()) -> None:
        self._rows = rows
        self._known: dict[object, Any] = {}

    def __bool__(self) -> bool:
        return bool(self._rows)

    def _once(self, key: object, find: Callable[[], _Found]) -> _Found:
        if key not in self._known:
            self._known[key] = find()
        return self._known[key]  # type: ignore[no-any-return]

    def example(self, column: str, pattern: re.Pattern[str]) -> str | None:
        """Return a cell of the column that is written so."""
        texts = (row.text(column) for row in self._rows)
        return self._once((column, pattern), lambda: next(filter(pattern.fullmatch, texts), None))

    def date_order(self, column: str, service: dt.date) -> Order | None:
        dated = filter(None, (split_date(row.text(column)) for row in self._rows))
        return self._once((column, service), lambda: order_of((date for date, _ in dated), service))


@dataclass(frozen=True)
class Row:
    """The wanted cells of one row. A column that the table lacks reads as blank."""

    path: Path
    number: int
    """Counted from 1, as a spreadsheet shows it."""
    cells: dict[str, str]
    separator: str = ""
    spilled: bool = False
    """Whether it has more cells than the header, so that they may have shifted."""
    habits: Habits = field(default_factory=Habits, compare=False, repr=False)

    def text(self, column: str) -> str:
        """Return a cell as the user meant it, less spaces and a spreadsheet's guards."""
        text = self.cells.get(column, "").strip()
        # Undo the two ways in which a cell is kept as text for a spreadsheet.
        if text.startswith("'") and text[1:].lstrip("'").startswith(FORMULA_STARTS):
            return text[1:]
        return text[2:-1] if text.startswith('="') and text.endswith('"') else text

    def has(self, column: str) -> bool:
        """Tell whether a cell holds a value, and not a blank or a word for one, such as `n/a`."""
        return self.text(column).casefold() not in _BLANKS

    def _value(self, column: str) -> str:
        if self.spilled:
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
        grouped = _GROUPED.fullmatch(text)
        if grouped:
            mark, fraction = grouped["mark"], grouped["fraction"] or ""
            if mark not in ",." or text.count(mark) > 1 or fraction:
                whole = text.removesuffix(fraction).replace(mark, "")
                return float(whole + fraction.replace(",", "."))
            commas = self.separator == ";" or any(self.habits.example(own, _DECIMALS[","]) for own in self.cells)
            if (mark == "," or commas) and not self.habits.example(column, _DECIMALS[mark]):
                raise CellError(self, f"{column} '{text}' could be thousands or a decimal; write it with no grouping")
        value = self.decimal(column)
        if value < 0:
            raise CellError(self, f"{column} is {text}; it cannot be negative")
        return value

    def whole(self, column: str, least: int, most: int) -> int:
        """Read a whole number from `least` to `most`, both included."""
        value = self.amount(column)
        if not (value.is_integer() and least <= value <= most):
            raise CellError(self, f"{column} is {self.text(column):.40}; give a whole number from {least} to {most}")
        return int(value)

    def date(self, column: str, service: dt.date) -> dt.date:
        """Read a date, or that of a date and time. `service` helps to tell the day from the month."""
        text = self._value(column)
        parts = split_date(re.sub(r"^(\d\d?\.\d\d?\.)(\d\d)$", r"\g<1>20\2", text))
        order = (self.habits or Habits([self])).date_order(column, service)
        if parts and order is None and read_date(parts[0], "day_first") != read_date(parts[0], "month_first"):
            raise CellError(self, f"{column} '{text}' could have the day or the month first; write it like {service}")
        if not (parts and (date := read_date(parts[0], order or "day_first"))):
            raise CellError(self, f"{column} '{text:.40}' is not a date; write it like {service}")
        return date

    def dated(self, column: str) -> bool:
        """Tell whether a time comes with a date, other than a spreadsheet's day zero."""
        parts = split_date(self.text(column))
        return parts is not None and not parts[0].startswith(("1899", "1900"))

    def clock_s(
        self,
        column: str,
        day: ServiceDay,
        *,
        any_day: bool = False,
        on_day: Callable[[int], int] | None = None,
        as_gtfs: bool = False,
    ) -> int:
        """Read a time on the wall, and return it in the service day's seconds. Days before it are negative.

        Args:
            column: The cell's.
            day: The service day.
            any_day: Whether it may be dated before `day`, or after the next.
            on_day: Is given what `wall_s` returns, and may move it by whole days, as to the night after `day`.
            as_gtfs: Whether a time that no wall shows, such as 27:30, counts real hours as a feed does. If the clocks
                go back that night it is then 02:30, and otherwise 03:30.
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
        """Read what the wall shows at a time, plus 24 h for each day after `day`."""
        return self._written_time(column, day, any_day=any_day).wall_s

    def _written_time(self, column: str, day: ServiceDay, *, any_day: bool) -> _WrittenTime:
        text = self._value(column)
        parts = split_date(text)
        date = self.date(column, day.date) if parts else None
        clock, zone = split_zone(parts[1] if parts else text)
        try:
            if parts and date and date.year > 1900:
                return _dated(date, clock, zone, day, any_day=any_day)
            if parts and date:  # A spreadsheet's day zero, or the day after it.
                time_s = _time_of_date_s(date, clock) + (DAY_S if date.year == 1900 else 0)
            else:
                time_s = self._time_s(column, clock)
        except (ValueError, OverflowError) as error:
            raise CellError(self, f"{column} {error!s:.120}") from None
        return _WrittenTime(time_s, zone)

    def _time_s(self, column: str, text: str) -> int:
        """Take 6.28 and 628 for times, unless the column has numbers that cannot be."""
        if _DOTTED_TIME.fullmatch(text) or text in ("0.5", "0,5"):
            by_the_hour = self.habits.example(column, re.compile(r"([2-9]|\d\d)[.,][0-5]\d"))
            if re.fullmatch(r"0[.,](25|5|75)", text) and not by_the_hour:
                return _day_fraction_s(text)
            if float(text.replace(",", ".")) < 2 and self.habits.example(column, _DAY_FRACTION):
                return _day_fraction_s(text)
            other = self.habits.example(column, _NO_DOTTED_TIME)
        elif _BARE_TIME.fullmatch(text):  # A spreadsheet drops the first digit of 0628.
            other, text = self.habits.example(column, _NO_BARE_TIME), text.zfill(4)
        elif _DAY_FRACTION.fullmatch(text):
            return _day_fraction_s(text)
        else:
            return -parse_clock(text[1:]) if re.fullmatch(r"-00:\d\d:\d\d", text) else parse_clock(text)
        time_s = parse_clock(text)
        if other:
            raise ValueError(
                f"'{self.text(column)}' may not be hours and minutes, as '{other}' is not; write it like 06:28"
            )
        return time_s


def _day_fraction_s(text: str) -> int:
    """Round a fraction of a day, which a spreadsheet may have cut to a few digits, to the minute if that is near."""
    time_s = float(text.replace(",", ".")) * DAY_S
    minute_s = round(time_s / 60) * 60
    return minute_s if abs(minute_s - time_s) < _NEAR_MINUTE_S else round(time_s)


def _time_of_date_s(date: dt.date, clock: str) -> int:
    if not clock:
        raise ValueError(f"is the date {date} with no time; write it like 06:28")
    return _day_fraction_s(clock) if _DAY_FRACTION.fullmatch(clock) else parse_clock(clock)


def _dated(date: dt.date, clock: str, zone: str | None, day: ServiceDay, *, any_day: bool) -> _WrittenTime:
    of_day_s, offset = _time_of_date_s(date, clock), offset_of(zone) if zone else None
    if offset is None:
        written = _WrittenTime(of_day_s + (date - day.date).days * DAY_S, zone)
    else:
        midnight = dt.datetime.combine(date, dt.time(), dt.timezone(offset))
        time_s = of_day_s + int(midnight.timestamp()) - day_start_epoch_s(*day)
        written = _WrittenTime(day.wall_s(time_s), time_s=time_s)
    if not (any_day or 0 <= written.wall_s < 2 * DAY_S):
        raise ValueError(f"is on {date}, but the service is on {day.date}; change one of them")
    return written
