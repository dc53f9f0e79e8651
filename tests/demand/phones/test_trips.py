import pytest

from railfeeder.common.clock import format_clock
from support.day import Day
from support.records import AT_WORK, HOME, NIGHT, PLATFORM, RIDER, phone_city, rows

NEAR = (300, 200)
LEFT = [*NIGHT, ("07:10", HOME)]
TRACKS = {
    "ten minutes at the station": (RIDER, {"07:30": 1}),
    "and never seen again": ([*NIGHT, ("07:17", PLATFORM), ("07:28", PLATFORM)], {"07:30": 1}),
    "a short visit, then the line": ([*LEFT, ("07:27", PLATFORM), ("07:40", (-8900, 100)), *AT_WORK], {"07:30": 1}),
    "seen only on the train": ([*LEFT, ("08:05", (-4400, 0)), *AT_WORK], {"08:00": 1}),
    "all inside a gap": ([*LEFT, ("08:25", (-17_900, 300)), *AT_WORK], {"07:30": 0.5, "08:00": 0.5}),
    "drives past the station": (
        [*LEFT, ("07:27", PLATFORM), ("07:35", (0, -5000)), ("08:30", (0, -9000)), ("10:00", (0, -9000))],
        {},
    ),
    "drives along the line with no train": (
        [*LEFT, ("07:14", PLATFORM), ("07:20", (-4400, 0)), ("07:28", (-12_000, 0)), *AT_WORK],
        {},
    ),
    "lives by the station": (
        [
            ("03:00", NEAR),
            ("06:00", NEAR),
            ("06:30", HOME),
            ("07:00", HOME),
            ("07:17", NEAR),
            ("07:28", NEAR),
            ("09:00", NEAR),
        ],
        {},
    ),
    "flips to the station's tower": (
        [
            (f"{hour:02}:{minute}0", (900, 300) if minute % 3 == 0 or hour < 7 else PLATFORM)
            for hour in range(3, 10)
            for minute in range(6)
        ]
        + [("10:00", (900, 300))],
        {},
    ),
    "one jump down the line": ([*LEFT, ("07:40", (-8900, 0)), ("07:50", HOME), ("09:00", HOME)], {}),
}


def trains(folder, records, **demand):
    trips = Day(phone_city(folder, records, **{"detection": {"trips": "station"}} | demand)).seen.trips
    return {
        format_clock(int(train_s)): pytest.approx(weight)
        for train_s, weight in trips.groupby("train_s").weight.sum().items()
    }


@pytest.mark.parametrize("name", TRACKS)
def test_who_is_a_rider(tmp_path, name):
    track, expected = TRACKS[name]
    assert trains(tmp_path, rows("a", track)) == expected


def test_order_duplicates_and_zeroes_change_nothing(tmp_path):
    records = rows("a", RIDER)
    day = Day(
        phone_city(
            tmp_path, [*records[::-1], *records[:2], {**records[0], "lon": 0, "lat": 0}], detection={"trips": "station"}
        )
    )
    assert day.seen.trips.weight.tolist() == [1]
    assert day.seen.diagnostics.dropped == {"no usable position": 1, "duplicate": 2}


def test_all_departures_counts_a_driver_too(tmp_path):
    records = rows("a", TRACKS["drives past the station"][0])
    found = trains(tmp_path, records, detection={"trips": "all_departures"})
    assert set(found) == {"07:30", "08:00"}
    assert sum(weight.expected for weight in found.values()) == pytest.approx(1)
