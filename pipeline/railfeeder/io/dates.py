"""The dates and the days of the week that people write in a table."""

import datetime as dt
import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

DateOrder = Literal["day_first", "month_first"]
_ORDERS: tuple[DateOrder, DateOrder] = ("day_first", "month_first")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SPREADSHEET_DAY_ZERO = dt.date(1899, 12, 30)
_DATED = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
    r"(?P<date>\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?/\d\d?/\d{2}(?:\d\d)?|\d\d?-\d\d?-\d{2}(?:\d\d)?|\d\d?\. ?\d\d?\. ?\d{4}"
    r"|\d\d?\.\d\d?\.\d\d(?= +\d)|\d\d?[ -][a-z]{3,9}[ -]\d{2}(?:\d\d)?|[a-z]{3,9} \d\d?, \d{4}|(?:19|20)\d{6})"
    r"(?:(?:t|,? +)(?P<clock>.+))?",
    re.IGNORECASE,
)
_DAY_NUMBER = re.compile(r"(?P<days>[3-6]\d{4})(?:[.,](?P<fraction>\d+))?")
"""How a spreadsheet stores a date: 45427.25 is 06:00 on 2024-05-15."""
_DAY_GROUPS = {
    **dict.fromkeys(("daily", "everyday", "alldays", "all"), range(7)),
    **dict.fromkeys(("weekday", "weekdays", "workdays"), range(5)),
    **dict.fromkeys(("weekend", "weekends"), range(5, 7)),
}
_THROUGH = re.compile(r"\s*(?:[-\u2013\u2014]|\b(?:to|thru|through|till|until)\b)\s*")
_EXCEPT = re.compile(r"\b(?:except|but not|not)\b")
_BETWEEN_DAYS = re.compile(r"(?:[\s,;:/\\|&+]|\b(?:and|every|each|on|only)\b)+")
_RUN_TOGETHER = re.compile(r"mon?|tue?|wed?|thu?|fri?|sat?|sun?|[mwf]")
"""The days in `MoWeFr`. A lone T or S could be either of two days."""


class DatedCell(NamedTuple):
    """The two parts of a cell that starts with a date, as text."""

    date: str
    clock: str
    """Empty if no time follows the date."""


def split_date(text: str) -> DatedCell | None:
    """Split a cell into its date and time, or return None if it has no date. A spreadsheet's day number is a date."""
    if dated := _DATED.fullmatch(text):
        return DatedCell(dated["date"], dated["clock"] or "")
    if serial := _DAY_NUMBER.fullmatch(text):
        fraction = f"0.{serial['fraction']:0<4}" if serial["fraction"] else ""
        return DatedCell(str(_SPREADSHEET_DAY_ZERO + dt.timedelta(int(serial["days"]))), fraction)
    return None


def read_date(text: str, order: DateOrder) -> dt.date | None:
    """Read the `date` of a `DatedCell`, or return None if no such day exists.

    The order matters only to a form such as 02/07/2018. With dots, the day always comes first.
    """
    parts = re.findall(r"\d+|[a-z]+", text.lower())
    try:
        if len(parts) == 1:
            return dt.date.fromisoformat(text)
        if len(parts[0]) == 4 and parts[0].isdecimal():
            return dt.date(*map(int, parts))
        first, second, year = parts
        month_is_first = first.isalpha() or (order == "month_first" and second.isdecimal() and "." not in text)
        month, day = (first, second) if month_is_first else (second, first)
        month_number = int(month) if month.isdecimal() else _MONTHS.index(month[:3]) + 1
        return dt.date(int(year) + (2000 if len(year) == 2 else 0), month_number, int(day))
    except ValueError:
        return None


def choose_date_order(texts: Iterable[str], service_date: dt.date) -> DateOrder | None:
    """Choose the order in which most of a column's dates exist, and then the one with a date nearest to the service.

    Return None if the orders tie but put different rows on the service's date.
    """
    distinct = sorted(set(texts))
    dates = {order: [read_date(text, order) for text in distinct] for order in _ORDERS}

    def misfit(order: DateOrder) -> tuple[int, int]:
        days_away = (abs((date - service_date).days) for date in dates[order] if date)
        return dates[order].count(None), min(days_away, default=0)

    def on_service_date(order: DateOrder) -> list[bool]:
        return [date == service_date for date in dates[order]]

    if misfit("day_first") == misfit("month_first") and on_service_date("day_first") != on_service_date("month_first"):
        return None
    return min(_ORDERS, key=misfit)


def read_weekdays(text: str) -> set[int] | None:
    """Read `Mon-Fri`, `Sa, Su`, `weekdays` or `1111100` as numbers from 0 for Monday. Return None for anything else."""
    text = _THROUGH.sub("-", text.strip().lower().replace(".", " "))
    included, *excluded = _EXCEPT.split(text, maxsplit=1)
    days = _listed_weekdays(included.strip())
    days_off = _listed_weekdays(excluded[0].strip()) if excluded else set()
    return None if days is None or days_off is None else days - days_off


def _listed_weekdays(text: str) -> set[int] | None:
    if re.fullmatch("[01]{7}", text):
        return {day for day, mark in enumerate(text) if mark == "1"}
    if group := _DAY_GROUPS.get(text.replace(" ", "")):
        return set(group)
    days: set[int] = set()
    for part in filter(None, _BETWEEN_DAYS.split(text)):
        words = part.split("-") if "-" in part or _weekday(part) is not None else _RUN_TOGETHER.findall(part)
        named = [day for day in map(_weekday, words) if day is not None]
        if part in _DAY_GROUPS:
            days.update(_DAY_GROUPS[part])
        elif len(named) < len(words) or "".join(words) != part.replace("-", ""):
            return None
        elif part.count("-") == 1:
            first, last = named
            days.update((first + step) % 7 for step in range((last - first) % 7 + 1))
        else:  # One day, or a list such as Mon-Wed-Fri or MoWeFr.
            days.update(named)
    return days or None


def _weekday(word: str) -> int | None:
    """Return the day whose name starts with the word, if only one does."""
    named = [day for day, name in enumerate(_WEEKDAYS) if word and f"{name}s".startswith(word)]
    return named[0] if len(named) == 1 else None
