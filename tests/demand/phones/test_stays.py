"""Cleaning and stays, on one phone's records along the equator."""

import numpy as np
import pytest

from railfeeder.common.geo import DEGREE_M
from railfeeder.config.demand import Detection
from railfeeder.demand.phones.split import Records
from railfeeder.demand.phones.stays import clean_records, find_stays
from railfeeder.io.stored import StageDiagnostics
from support.day import Day
from support.records import RIDER, phone_city, rows


def phone(*minutes_and_metres):
    minutes, east_m = np.array(minutes_and_metres, dtype=float).T
    return Records(np.ones(len(minutes), np.int64), minutes * 60, east_m / DEGREE_M, np.zeros(len(minutes)))


@pytest.mark.parametrize(
    ("track", "cleaned_m"),
    [
        ([(0, 0), (10, 800), (20, 0), (30, 0)], [0, 0, 0, 0]),
        ([(0, 0), (10, 9000), (20, 0), (30, 0)], [0, 0, 0]),
        ([(0, 0), (10, 9000), (200, 9000), (210, 0)], [0, 9000, 9000, 0]),
    ],
    ids=["a flip is moved back", "a jump is dropped", "a real trip is kept"],
)
def test_cleaning(track, cleaned_m):
    cleaned = clean_records(phone(*track), Detection(), StageDiagnostics(what=""))
    assert cleaned.lon * DEGREE_M == pytest.approx(cleaned_m)


def test_a_stay_lasts_until_the_next_record_elsewhere():
    """The phone passes 3 km in five minutes, which is too short to be a stay."""
    stays = find_stays(phone((0, 0), (30, 100), (40, 3000), (45, 6000), (90, 6000)), Detection())
    assert (stays.first.tolist(), stays.last.tolist(), stays.end_s.tolist()) == ([0, 3], [1, 4], [40 * 60, 90 * 60])


def test_order_duplicates_and_zeroes_change_nothing(tmp_path):
    records = rows("a", RIDER)
    untidy = [*records[::-1], *records[:2], {**records[0], "lon": 0, "lat": 0}]
    tidy_scan, scan = (Day(phone_city(tmp_path / name, table)).seen for name, table in (("a", records), ("b", untidy)))
    assert scan.evidence.trips_a_day.tolist() == [1]
    assert np.array_equal(scan.evidence.by_class, tidy_scan.evidence.by_class)
    assert scan.diagnostics.dropped == {"no usable position": 1, "duplicate": 2}
