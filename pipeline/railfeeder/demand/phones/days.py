"""Which service day a record belongs to, and which days stand for the date that is planned."""

import calendar

import numpy as np
import pandas as pd

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.clock import DAY_S
from railfeeder.config.places import Service
from railfeeder.rail.timetable import Timetable

THIN_DAY = 0.2
"""A day with less than this share of a usual day's records is only the edge of the data."""
USUAL_DAY_QUANTILE = 0.75
LEAD_S, TAIL_S = 3 * 3600, 4 * 3600
"""Records from this long before the first train, and after the last, belong to its service day."""
SMALL_HOURS_END_S = 4 * 3600
"""A service that starts by this time keeps to calendar days."""


def day_begins_s(service: Service) -> int:
    """Return the time after midnight at which one service day's records end and the next one's begin."""
    begins_s = max(service.on_day_s(service.end) + TAIL_S - DAY_S, 0) if service.start > SMALL_HOURS_END_S else 0
    return min(begins_s, max(service.start - LEAD_S, 0))


def on_service_days(clock_s: Floats, service: Service) -> tuple[Ints, Floats]:
    """Turn wall-clock times into days since 1970, and seconds since each day's midnight."""
    day = ((clock_s - day_begins_s(service)) // DAY_S).astype(np.int64)
    return day, clock_s - day * DAY_S


def records_by_day(day: Ints, time_s: Floats, service: Service) -> pd.Series:
    """Count each day's records in and before the hours of service."""
    in_hours = (service.start - LEAD_S <= time_s) & (time_s <= service.on_day_s(service.end))
    return pd.Series(day[in_hours]).value_counts()


def well_recorded(counts: pd.Series) -> Ints:
    """Return the days, from counts indexed by day, that are not just the edge of the data."""
    return np.sort(counts.index[counts >= THIN_DAY * counts.quantile(USUAL_DAY_QUANTILE)].to_numpy(np.int64))


def days_to_average(records: pd.Series, timetable: Timetable) -> tuple[Ints, bool]:
    """Return the well recorded days that are like the service date, and True; or if none is, all of them and False."""
    days = well_recorded(records)
    weekday = (days + calendar.THURSDAY) % 7  # 1970 began on a Thursday.
    # Monday to Friday are alike. Saturday and Sunday each stand alone.
    alike = np.maximum(weekday, calendar.FRIDAY) == max(timetable.date.weekday(), calendar.FRIDAY)
    return (days[alike], True) if alike.any() else (days, not len(days))
