"""Measure the records' quality: how often phones are seen, at which hours, and which ids are not one person's."""

from collections import Counter
from typing import Self

import numpy as np
import pandas as pd

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.geo import distance_m
from railfeeder.config.demand import Detection
from railfeeder.demand.phones.days import well_recorded
from railfeeder.demand.phones.figures import LONG_GAP_MIN, RecordQuality
from railfeeder.demand.phones.split import Records
from railfeeder.demand.phones.stays import Stays, device_bounds
from railfeeder.io.stored import Stored

MOST_A_DAY, LONGEST_GAP_MIN = 5000, 1440
"""The last bin of each histogram also holds the values above these."""
MACHINE_RECORDS_RATIO = 10
"""An id with this many times the median's records a day, in nearly every hour, is more likely a machine."""
MACHINE_HOURS, MACHINE_LEAST_A_DAY = 23, 500
SHARED_JUMPS, SHARED_SHARE, JUMP_M = 5, 0.1, 10_000
"""An id is taken to be on several phones if this many of its steps, and this share, are long and impossibly fast."""


class RecordCounts(Stored):
    """Counts that add up over parts of the records."""

    by_records_a_day: list[int] = [0] * (MOST_A_DAY + 1)
    """Devices, by their mean number of records on the days that they are seen."""
    by_gap_min: list[int] = [0] * (LONGEST_GAP_MIN + 1)
    by_hour: list[int] = [0] * 24
    """The number of device-days that have a record in each hour."""
    device_days: int = 0
    devices_by_date: dict[int, int] = {}
    one_record: int = 0
    one_day: int = 0
    never_silent: int = 0
    shared: int = 0
    stays: int = 0
    one_record_stays: int = 0

    def __add__(self, other: Self) -> Self:
        sums = {name: np.add(count, getattr(other, name)).tolist() for name, count in self if name != "devices_by_date"}
        return type(self)(devices_by_date=Counter(self.devices_by_date) + Counter(other.devices_by_date), **sums)


def count_records(records: Records, clock_s: Floats, stays: Stays, detection: Detection) -> RecordCounts:
    """Count one part's cleaned records. `clock_s` is their time by the wall clock."""
    if not len(clock_s):
        return RecordCounts()
    record_counts = np.diff(device_bounds(records))
    device = np.repeat(np.arange(len(record_counts)), record_counts)
    hour = (clock_s // 3600).astype(np.int64)
    new_device = np.diff(device, prepend=-1) != 0
    new_hour = new_device | (np.diff(hour, prepend=0) != 0)
    new_day = new_device | (np.diff(hour // 24, prepend=0) != 0)
    days = np.bincount(device[new_day])
    gap_s = np.diff(records.time_s)
    records_a_day = np.rint(record_counts / days).astype(np.int64)
    never_silent = np.bincount(device[new_hour]) >= MACHINE_HOURS * days
    never_silent &= records_a_day >= max(MACHINE_RECORDS_RATIO * np.median(records_a_day), MACHINE_LEAST_A_DAY)
    # A cheap test in degrees spares measuring the many short steps.
    far = np.flatnonzero(~new_device[1:] & (np.abs(np.diff(records.lon)) + np.abs(np.diff(records.lat)) > 0.05))
    step_m = distance_m(records.lon[far], records.lat[far], records.lon[far + 1], records.lat[far + 1])
    jumps = np.bincount(
        device[far[step_m > np.maximum(JUMP_M, gap_s[far] * detection.jump_kph / 3.6)]], None, len(record_counts)
    )
    return RecordCounts(
        by_records_a_day=_histogram(records_a_day, MOST_A_DAY),
        by_gap_min=_histogram(np.rint(gap_s[~new_device[1:]] / 60).astype(np.int64), LONGEST_GAP_MIN),
        by_hour=_histogram(hour[new_hour] % 24, 23),
        device_days=int(days.sum()),
        devices_by_date=Counter((hour[new_day] // 24).tolist()),
        one_record=int((record_counts == 1).sum()),
        one_day=int((days == 1).sum()),
        never_silent=int(never_silent.sum()),
        shared=int((jumps >= np.maximum(SHARED_JUMPS, SHARED_SHARE * record_counts)).sum()),
        stays=len(stays.first),
        one_record_stays=int((stays.first == stays.last).sum()),
    )


def _histogram(values: Ints, most: int) -> list[int]:
    return list(np.bincount(np.minimum(values, most), minlength=most + 1).tolist())


def _quartiles(histogram: list[int]) -> tuple[int, int, int]:
    low, middle, high = np.searchsorted(np.cumsum(histogram), np.array([0.25, 0.5, 0.75]) * sum(histogram)).tolist()
    return low, middle, high


def record_quality(counts: RecordCounts) -> RecordQuality:
    """Sum up the counts of all the parts."""
    return RecordQuality(
        devices=sum(counts.by_records_a_day),
        days=len(well_recorded(pd.Series(counts.devices_by_date, dtype=np.int64))),
        records_a_day=_quartiles(counts.by_records_a_day),
        gap_min=_quartiles(counts.by_gap_min),
        share_of_long_gaps=round(sum(counts.by_gap_min[LONG_GAP_MIN + 1 :]) / max(sum(counts.by_gap_min), 1), 3),
        seen_by_hour=[round(count / max(counts.device_days, 1), 3) for count in counts.by_hour],
        ids_with_one_record=counts.one_record,
        ids_on_one_day=counts.one_day,
        ids_never_silent=counts.never_silent,
        ids_in_two_places=counts.shared,
        stays=counts.stays,
        share_of_stays_on_one_record=round(counts.one_record_stays / max(counts.stays, 1), 3),
    )
