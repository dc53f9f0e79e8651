import numpy as np
import pandas as pd
import pytest

from railfeeder.demand.phones.privacy import merge_small_stops, pool_trains
from railfeeder.demand.stops.clusters import min_size_groups
from support.day import Day
from support.records import AT_WORK, HOME, NIGHT, PLATFORM, RIDER, phone_city, rows


def test_small_stops_merge_smallest_first():
    stop, device = np.array([0, 0, 0, 1, 1, 2, 2]), np.array([1, 2, 3, 4, 5, 6, 6])
    merged = merge_small_stops(
        stop, device, 5, lambda member, open_stops: min(open_stops) if device[member] != 6 else -1
    )
    assert merged.tolist() == [0, 0, 0, 0, 0, -1, -1]


def test_one_device_is_never_alone_on_its_train(tmp_path):
    later = [*NIGHT, ("08:00", HOME), ("08:17", PLATFORM), ("08:28", PLATFORM), *AT_WORK]
    records = [row for device in range(6) for row in rows(f"phone{device}", RIDER if device else later)]
    (point,) = Day(phone_city(tmp_path, records)).demand.points
    assert (point.riders, point.train_s, point.earliest_s % 300) == (6, 27_000, 0)


@pytest.mark.parametrize("seed", range(20))
def test_pooling_leaves_no_party_under_the_threshold(seed):
    rng = np.random.default_rng(seed)
    members = pd.DataFrame({"candidate": rng.integers(6, size=150), "device": rng.integers(60, size=150)})
    members = members.assign(train_s=rng.binomial(12, 0.5, 150) * 900, weight=rng.random(150))
    pooled = members.assign(train_s=pool_trains(members, 5))
    assert pooled.groupby(["candidate", "train_s"]).device.nunique().min() >= 5
    safe_already = members.groupby(["candidate", "train_s"]).device.transform("nunique") >= 5
    assert (pooled.train_s == members.train_s)[safe_already].all()
    assert set(pooled.train_s) <= set(members.train_s)


def test_groups_are_the_hamlets_and_none_is_too_small():
    rng = np.random.default_rng(0)
    hamlet = np.repeat([0, 1, 2], [5, 7, 6])
    labels = min_size_groups(np.array([(0, 0), (3000, 0), (0, 2000)])[hamlet] + rng.normal(0, 50, (18, 2)), 5)
    assert len(set(zip(hamlet, labels, strict=True))) == len(set(labels)) == 3
    assert np.bincount(min_size_groups(rng.exponential(1000, (103, 2)), 5)).min() == 5
