from collections import Counter

import pytest

from railfeeder.common.clock import format_clock
from railfeeder.common.errors import InputError
from support.day import Day
from support.records import AT_WORK, HOME, NIGHT, PLATFORM, RIDER, phone_city, rows

LATER = [*NIGHT, ("08:00", HOME), ("08:17", PLATFORM), ("08:28", PLATFORM), *AT_WORK]
RECORDS = [row for device in range(30) for row in rows(f"phone{device}", RIDER if device < 10 else LATER)]
"""Ten for the 07:30 and twenty for the 08:30."""


def calibrated(folder, *counts, **scaling):
    demand, riders = Day(phone_city(folder, RECORDS, scaling={"counts": list(counts), **scaling})).demand, Counter()
    for point in demand.points:
        riders[format_clock(point.train_s)] += point.riders
    return demand, riders


def test_a_total_scales_every_train_and_take_up_comes_after(tmp_path):
    demand, riders = calibrated(tmp_path, {"riders": 120}, take_up=0.5)
    assert riders == pytest.approx({"07:30": 20, "08:30": 40}, abs=1)
    assert dict(demand.estimate) == {"riders": 120, "low": 120, "high": 120}
    assert any("4.0" in warning and "calibrated" in warning for warning in demand.all_diagnostics[1].warnings)


def test_counts_by_hour_change_the_profile(tmp_path):
    hours = {"riders": 50, "start": "07:00", "end": "08:00"}, {"riders": 10, "start": "08:00", "end": "09:00"}
    assert calibrated(tmp_path, *hours)[1] == {"07:30": 50, "08:30": 10}


def test_an_hour_that_was_not_counted_takes_the_others_ratio(tmp_path):
    demand, riders = calibrated(tmp_path, {"riders": 30, "start": "07:00", "end": "08:00"})
    assert riders == pytest.approx({"07:30": 30, "08:30": 60}, abs=2)
    assert demand.estimate.low < 90 < demand.estimate.high


def test_a_count_of_nobody_leaves_nobody(tmp_path):
    assert calibrated(tmp_path, {"riders": 0, "station": "CENTRAL"})[1] == {}


def test_a_count_with_nobody_to_place_it_by_is_said(tmp_path):
    demand, riders = calibrated(tmp_path, {"riders": 9, "start": "07:00", "end": "07:10"})
    assert riders.total() == 30
    assert any("9 riders were counted from 07:00" in warning for warning in demand.all_diagnostics[1].warnings)


@pytest.mark.parametrize(
    ("counts", "cause"),
    [([{"riders": 5}, {"riders": 6}], r"counts\[2\]: covers trains"), ([{"riders": 5, "station": "X"}], "'Central'")],
)
def test_counts_that_cannot_hold(tmp_path, counts, cause):
    with pytest.raises(InputError, match=cause):
        calibrated(tmp_path, *counts)
