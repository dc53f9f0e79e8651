"""A table's row, and the numbers and times that people write in its cells."""

import datetime as dt
import re
from dataclasses import dataclass
from pathlib import Path

from railfeeder.common.clock import DAY_S, day_start_epoch_s, parse_clock
from railfeeder.common.errors import InputError

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NEAR_MINUTE_S = 5
_BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\\n"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9]\d{0,2}(?P<mark>[ ,.'\u2019\u00a0\u202f])\d{3}(?:(?P=mark)\d{3})*(?P<fraction>[.,]\d+)?")
_DATED = re.compile(r"(\d{4}-\d\d-\d\d)[T ](.*?)(Z|[+-]\d\d:?\d\d)?")


class CellError(InputError):
    """One row is wrong; the rest of its table may still be used."""

    def __init__(self, row: "Row", cause: str) -> None:
        super().__init__(f"{row.path}, row {row.number}: {cause}.")
        self.cause = cause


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
    unused: tuple[str, ...] = ()
    """The table's headers that no reader asked for."""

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
        return self.text(column).lstrip("'").replace("\u2212", "-")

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
            if mark == "," or self.separator == ";":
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

    def clock_s(self, column: str, day: tuple[dt.date, str], *, any_day: bool = False) -> int:
        """Read a time on the clock of a service day, given as its date and time zone. Days before it are negative."""
        text = self._value(column)
        try:
            if re.fullmatch(r"0[.,]\d{3,}|0[.,](25|5|75)|1[.,]\d{4,}", text):  # A spreadsheet's fraction of a day.
                return _whole_second(float(text.replace(",", ".")) * DAY_S)
            if dated := _DATED.fullmatch(text):
                return _dated_s(dt.date.fromisoformat(dated[1]), dated[2], dated[3], day, any_day=any_day)
            return -parse_clock(text[1:]) if re.fullmatch(r"-00:\d\d:\d\d", text) else parse_clock(text)
        except ValueError as error:
            raise CellError(self, f"{column} {error!s:.120}") from None


def _whole_second(time_s: float) -> int:
    """Round a fraction of a day, which a spreadsheet may have cut to a few digits, to the minute if that is near."""
    minute_s = round(time_s / 60) * 60
    return minute_s if abs(minute_s - time_s) < _NEAR_MINUTE_S else round(time_s)


def _dated_s(date: dt.date, clock: str, offset: str | None, day: tuple[dt.date, str], *, any_day: bool) -> int:
    if date.year <= 1900:  # A spreadsheet's day zero, or the day after it.
        return parse_clock(clock) + (DAY_S if date.year == 1900 else 0)
    if offset:
        time_s = int(dt.datetime.fromisoformat(f"{date}T{clock}{offset}").timestamp()) - day_start_epoch_s(*day)
    else:
        time_s = parse_clock(clock) + (date - day[0]).days * DAY_S
    if not (any_day or 0 <= time_s < 2 * DAY_S):
        raise ValueError(f"is on {date}, but the service is on {day[0]}; change one of them")
    return time_s
