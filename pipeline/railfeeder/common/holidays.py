"""Whether a date is a public holiday at a place whose region may not be known."""

import datetime as dt
from functools import cache
from typing import Literal, NamedTuple

from railfeeder.common.errors import quote_all

DayKind = Literal["weekday", "saturday", "sunday", "holiday"]
_KEPT_BY_SOME = ("catholic", "protestant", "de_facto", "government", "optional")
"""The `holidays` package's categories of day that some towns keep, or that a road sign may or may not mean."""


class Holiday(NamedTuple):
    """A public holiday, or a day that may be one."""

    name: str
    sure: bool
    """False if only part of the region keeps it, or the region has no calendar."""


def check_region(code: str) -> str:
    """Return an ISO 3166 code such as `GB` or `GB-WLS`, or raise ValueError if there is no calendar for it."""
    country, _, part = code.strip().partition("-")
    country = country.upper()
    subdivisions = _subdivisions(country)
    if subdivisions is None:
        raise ValueError(f"'{code}' names no country whose holidays are known; write an ISO 3166 code, like GB-WLS")
    if not part:
        return country
    if found := next((name for name in subdivisions if name.casefold() == part.casefold()), None):
        return f"{country}-{found}"
    raise ValueError(
        f"'{code}' is not known; write one of {quote_all([country, *(f'{country}-{name}' for name in subdivisions)])}"
    )


def public_holiday(region: str | None, date: dt.date) -> Holiday | None:
    """Return the holiday on a date, or None for a usual day.

    If `region` is a whole country, a holiday of only some of its parts is not `sure`. If the region has no known
    calendar, every date is such a holiday.
    """
    calendar = _calendar(region, date.year) if region else None
    return Holiday("a day of unknown holidays", sure=False) if calendar is None else calendar.get(date)


def kind_of_day(region: str | None, date: dt.date) -> DayKind:
    """Tell what kind of day a date is. It is a holiday only if the whole region keeps it, and it is not a Sunday."""
    if date.weekday() == 6:
        return "sunday"
    if (holiday := public_holiday(region, date)) and holiday.sure:
        return "holiday"
    return "saturday" if date.weekday() == 5 else "weekday"


def _subdivisions(country: str) -> list[str] | None:
    import holidays

    try:
        return list(holidays.country_holidays(country).subdivisions) if len(country) == 2 else None
    except NotImplementedError:
        return None


@cache
def _calendar(region: str, year: int) -> dict[dt.date, Holiday] | None:
    import holidays

    country, _, part = region.partition("-")
    if (subdivisions := _subdivisions(country)) is None:
        return None
    categories = ["public", *set(_KEPT_BY_SOME).intersection(holidays.country_holidays(country).supported_categories)]
    wanted: list[str | None] = [part] if part else [*subdivisions] or [None]
    everywhere = set.intersection(
        *(set(holidays.country_holidays(country, subdivision, year)) for subdivision in wanted)
    )
    somewhere = (holidays.country_holidays(country, subdivision, year, categories=categories) for subdivision in wanted)
    return {date: Holiday(name, date in everywhere) for days in somewhere for date, name in days.items()} or None
