"""The dates and the days of the week that people write in a table."""

import datetime as dt
import re
from collections.abc import Iterable
from typing import Literal

Order = Literal["day_first", "month_first"]
ORDERS: tuple[Order, Order] = ("day_first", "month_first")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SPREADSHEET_ZERO = dt.date(1899, 12, 30)
_DATED = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
    r"(?P<date>\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?/\d\d?/\d{2}(?:\d\d)?|\d\d?-\d\d?-\d{2}(?:\d\d)?|\d\d?\. ?\d\d?\. ?\d{4}"
    r"|\d\d?\.\d\d?\.\d\d(?= +\d)|\d\d?[ -][a-z]{3,9}[ -]\d{2}(?:\d\d)?|[a-z]{3,9} \d\d?, \d{4}|(?:19|20)\d{6})"
    r"(?:(?:t|,? +)(?P<clock>.+))?",
    re.IGNORECASE,
)
_SERIAL = re.compile(r"([3-6]\d{4})([.,]\d+)?")
_GROUPS = {
    **dict.fromkeys(("daily", "everyday", "alldays", "all"), range(7)),
    **dict.fromkeys(("weekday", "weekdays", "workdays"), range(5)),
    **dict.fromkeys(("weekend", "weekends"), range(5, 7)),
}


def split_date(text: str) -> tuple[str, str] | None:
    """Split a cell that starts with a date into that and any time. A spreadsheet's number is one too."""
    if dated := _DATED.fullmatch(text):
        return dated["date"], dated["clock"] or ""
    if serial := _SERIAL.fullmatch(text):
        fraction = f"0.{serial[2][1:]:0<4}" if serial[2] else ""
        return str(_SPREADSHEET_ZERO + dt.timedelta(int(serial[1]))), fraction
    return None


def read_date(text: str, order: Order) -> dt.date | None:
    """Read the first part of `split_date`. The order matters only to a form such as 02/07/2018."""
    parts = re.findall(r"\d+|[a-z]+", text.lower())
    try:
        if len(parts) == 1:
            return dt.date.fromisoformat(text)
        if len(parts[0]) == 4 and parts[0].isdecimal():
            return dt.date(*map(int, parts))
        swapped = parts[0].isalpha() or (order == "month_first" and parts[1].isdecimal() and "." not in text)
        month, day = parts[:2] if swapped else parts[1::-1]
        number = int(month) if month.isdecimal() else _MONTHS.index(month[:3]) + 1
        return dt.date(int(parts[2]) + (2000 if len(parts[2]) == 2 else 0), number, int(day))
    except ValueError:
        return None


def order_of(texts: Iterable[str], service: dt.date) -> Order | None:
    """Choose the order in which most of a column's dates exist, and then that which brings one nearest the service.

    Return None if each order puts other rows on the service's date.
    """
    distinct = sorted(set(texts))
    dates = {order: [read_date(text, order) for text in distinct] for order in ORDERS}

    def misfit(order: Order) -> tuple[int, int]:
        return dates[order].count(None), min((abs((own - service).days) for own in dates[order] if own), default=0)

    first, second = ([own == service for own in dates[order]] for order in ORDERS)
    return None if misfit(ORDERS[0]) == misfit(ORDERS[1]) and first != second else min(ORDERS, key=misfit)


def read_weekdays(text: str) -> set[int] | None:
    """Read `Mon-Fri`, `Sa, Su`, `weekdays` or `1111100` as numbers from 0 for Monday. Return None for anything else."""
    text = re.sub(r"\s*(?:[-\u2013\u2014]|\bto\b)\s*", "-", text.strip().lower().replace(".", ""))
    if re.fullmatch("[01]{7}", text):
        return {day for day, mark in enumerate(text) if mark == "1"}
    if group := _GROUPS.get(text.replace(" ", "")):
        return set(group)
    days: set[int] = set()
    for part in re.split(r"(?:[\s,;/&+]|\band\b)+", text.removesuffix(" only")):
        ends = [_weekday(word) for word in part.split("-")]
        if part in _GROUPS:
            days.update(_GROUPS[part])
        elif len(ends) > 2 or ends[0] is None or ends[-1] is None:
            return None
        else:
            days.update((ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1))
    return days


def _weekday(word: str) -> int | None:
    named = [day for day, name in enumerate(_WEEKDAYS) if word and f"{name}s".startswith(word)]
    return named[0] if len(named) == 1 else None
