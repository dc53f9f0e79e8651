"""Whether a date is a public holiday at a place whose region may not be known."""

import datetime as dt
from functools import cache
from typing import NamedTuple

from railfeeder.common.errors import quote_all

_KEPT_BY_SOME = ("catholic", "protestant", "de_facto", "government", "optional")
"""The `holidays` package's kinds of day that some towns keep, or that a road sign may or may not mean."""


class Holiday(NamedTuple):
    """A day that is a holiday in all of a region, or only may be."""

    name: str
    sure: bool


def check_region(code: str) -> str:
    """Return an ISO 3166 code such as `GB` or `GB-WLS`, or raise ValueError if there is no calendar for it."""
    country, _, part = code.strip().partition("-")
    parts = _parts_of(country := country.upper())
    if parts is None:
        raise ValueError(f"'{code}' names no country whose holidays are known; write an ISO 3166 code, like GB-WLS")
    if not part:
        return country
    if found := next((name for name in parts if name.casefold() == part.casefold()), None):
        return f"{country}-{found}"
    raise ValueError(
        f"'{code}' is not known; write one of {quote_all([country, *(f'{country}-{name}' for name in parts)])}"
    )


def public_holiday(region: str | None, date: dt.date) -> Holiday | None:
    """Return a date's holiday. With only a country, that of any of its regions may hold; with no calendar, any day."""
    calendar = _calendar(region, date.year) if region else None
    return Holiday("a day of unknown holidays", sure=False) if calendar is None else calendar.get(date)


def _parts_of(country: str) -> list[str] | None:
    import holidays

    try:
        return list(holidays.country_holidays(country).subdivisions) if len(country) == 2 else None
    except NotImplementedError:
        return None


@cache
def _calendar(region: str, year: int) -> dict[dt.date, Holiday] | None:
    import holidays

    country, _, part = region.partition("-")
    if (parts := _parts_of(country)) is None:
        return None
    kinds = ["public", *set(_KEPT_BY_SOME).intersection(holidays.country_holidays(country).supported_categories)]
    wanted: list[str | None] = [part] if part else [*parts] or [None]
    everywhere = set.intersection(*(set(holidays.country_holidays(country, each, year)) for each in wanted))
    somewhere = (holidays.country_holidays(country, each, year, categories=kinds) for each in wanted)
    return {date: Holiday(name, date in everywhere) for days in somewhere for date, name in days.items()} or None
