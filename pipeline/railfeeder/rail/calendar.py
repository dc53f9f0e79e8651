"""The days on which a feed's services run."""

import datetime as dt
from collections.abc import Mapping

import numpy as np
import pandas as pd

from railfeeder.common.arrays import Floats
from railfeeder.config.planning import WEEKDAYS

CALENDAR_COLUMNS = ("service_id", "start_date", "end_date", *WEEKDAYS)
CALENDAR_DATES_COLUMNS = ("service_id", "date", "exception_type")
_ADDED, _REMOVED = "1", "2"


def _ordinal(text: str) -> int:
    """Return a date's day number, or 0 if it is no date. A spreadsheet may have put dashes or slashes in."""
    try:
        return dt.date.fromisoformat(text.replace("/", "-")).toordinal()
    except ValueError:
        return 0


class FeedCalendar:
    """The weekly rows of `calendar.txt`, and the exceptions of `calendar_dates.txt`."""

    def __init__(self, weekly: pd.DataFrame, exceptions: pd.DataFrame) -> None:
        weekly = weekly.assign(start=weekly.start_date.map(_ordinal), end=weekly.end_date.map(_ordinal))
        ordinals = {text: _ordinal(text) for text in exceptions.date.unique()}
        exceptions = exceptions.assign(day=exceptions.date.map(ordinals))
        valid_weekly = (weekly.start != 0) & (weekly.end != 0) & weekly[list(WEEKDAYS)].isin(["0", "1", ""]).all(axis=1)
        valid_exceptions = (exceptions.day != 0) & exceptions.exception_type.isin([_ADDED, _REMOVED])
        self._weekly = weekly[valid_weekly]
        self._exceptions = exceptions[valid_exceptions]
        self.known = {*self._weekly.service_id, *self._exceptions.service_id}
        """The services that have a valid row."""
        self.doubtful = {*weekly.service_id[~valid_weekly], *exceptions.service_id[~valid_exceptions]}
        """The services that have a row which cannot be read, and is left out."""

    def services_on(self, date: dt.date) -> set[str]:
        weekly, day = self._weekly, date.toordinal()
        usual = weekly[(weekly.start <= day) & (day <= weekly.end) & (weekly[WEEKDAYS[date.weekday()]] == "1")]
        today = self._exceptions[self._exceptions.day == day]
        added = set(today.service_id[today.exception_type == _ADDED])
        removed = set(today.service_id[today.exception_type == _REMOVED])
        return (set(usual.service_id) | added) - removed

    def span(self) -> tuple[dt.date, dt.date] | None:
        """Return the first and last dates with any service."""
        added_days = self._exceptions.day[self._exceptions.exception_type == _ADDED]
        days = [*self._weekly.start, *self._weekly.end, *added_days]
        return (dt.date.fromordinal(min(days)), dt.date.fromordinal(max(days))) if days else None

    def by_day(self, weights: Mapping[str, float], first: dt.date, last: dt.date) -> Floats:
        """Sum the weights of the services that run, for each day from `first` to `last`."""
        days = np.arange(first.toordinal(), last.toordinal() + 1)
        weekday = (days - 1) % 7
        weekly_rows = self._weekly.groupby("service_id").indices
        exception_rows = self._exceptions.groupby("service_id").indices
        total = np.zeros(len(days))
        for service, weight in weights.items():
            runs = np.zeros(len(days), dtype=bool)
            for _, row in self._weekly.iloc[weekly_rows.get(service, [])].iterrows():
                runs |= (row.start <= days) & (days <= row.end) & (row[list(WEEKDAYS)].to_numpy() == "1")[weekday]
            exceptions = self._exceptions.iloc[exception_rows.get(service, [])]
            added = np.isin(days, exceptions.day[exceptions.exception_type == _ADDED].tolist())
            removed = np.isin(days, exceptions.day[exceptions.exception_type == _REMOVED].tolist())
            total += weight * ((runs | added) & ~removed)
        return total
