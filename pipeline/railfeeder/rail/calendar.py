"""The days on which a feed's services run."""

import datetime as dt
from collections.abc import Mapping

import numpy as np
import pandas as pd

from railfeeder.common.arrays import Floats
from railfeeder.config.planning import WEEKDAYS

WEEKLY = ("service_id", "start_date", "end_date", *WEEKDAYS)
SINGLE = ("service_id", "date", "exception_type")
_ADDED, _REMOVED = "1", "2"


def _ordinal(text: str) -> int:
    """Return 0 for what is no date. A spreadsheet may have put dashes or slashes in."""
    try:
        return dt.date.fromisoformat(text.replace("/", "-")).toordinal()
    except ValueError:
        return 0


class Calendar:
    """`calendar.txt` and `calendar_dates.txt`. A row that cannot be read is left out, and its service is `doubtful`."""

    def __init__(self, weekly: pd.DataFrame, single: pd.DataFrame) -> None:
        weekly = weekly.assign(start=weekly.start_date.map(_ordinal), end=weekly.end_date.map(_ordinal))
        single = single.assign(day=single.date.map({text: _ordinal(text) for text in single.date.unique()}))
        sound_weekly = (weekly.start != 0) & (weekly.end != 0) & weekly[list(WEEKDAYS)].isin(["0", "1", ""]).all(axis=1)
        sound_single = (single.day != 0) & single.exception_type.isin([_ADDED, _REMOVED])
        self._weekly, self._single = weekly[sound_weekly], single[sound_single]
        self.known = {*self._weekly.service_id, *self._single.service_id}
        self.doubtful = {*weekly.service_id[~sound_weekly], *single.service_id[~sound_single]}

    def services_on(self, date: dt.date) -> set[str]:
        weekly, day = self._weekly, date.toordinal()
        usual = weekly[(weekly.start <= day) & (day <= weekly.end) & (weekly[WEEKDAYS[date.weekday()]] == "1")]
        today = self._single[self._single.day == day]
        added, removed = (set(today.service_id[today.exception_type == kind]) for kind in (_ADDED, _REMOVED))
        return (set(usual.service_id) | added) - removed

    def span(self) -> tuple[dt.date, dt.date] | None:
        """Return the first and last dates with any service."""
        days = [*self._weekly.start, *self._weekly.end, *self._single.day[self._single.exception_type == _ADDED]]
        return (dt.date.fromordinal(min(days)), dt.date.fromordinal(max(days))) if days else None

    def by_day(self, weights: Mapping[str, float], first: dt.date, last: dt.date) -> Floats:
        """Sum the weights of the services that run, for each day from `first` to `last`."""
        days = np.arange(first.toordinal(), last.toordinal() + 1)
        weekday, total = (days - 1) % 7, np.zeros(len(days))
        weekly, single = (table.groupby("service_id").indices for table in (self._weekly, self._single))
        for service, weight in weights.items():
            runs = np.zeros(len(days), dtype=bool)
            for _, row in self._weekly.iloc[weekly.get(service, [])].iterrows():
                runs |= (row.start <= days) & (days <= row.end) & (row[list(WEEKDAYS)].to_numpy() == "1")[weekday]
            rows = self._single.iloc[single.get(service, [])]
            added, removed = (
                np.isin(days, rows.day[rows.exception_type == kind].tolist()) for kind in (_ADDED, _REMOVED)
            )
            total += weight * ((runs | added) & ~removed)
        return total
