import datetime as dt

import pytest

from railfeeder.common.errors import InputError
from railfeeder.common.service_day import ServiceDay
from railfeeder.config.places import Service
from railfeeder.operations.now import parse_now_s

DAY = ServiceDay(dt.date(2024, 5, 15), "Europe/London")


def hours(now, start, end, earlier_h=None, day=DAY):
    earlier_s = None if earlier_h is None else earlier_h * 3600
    return parse_now_s(now, earlier_s, Service(start=start, end=end), day) / 3600


@pytest.mark.parametrize(
    ("now", "start", "end", "earlier_h", "expected_h"),
    [
        ("00:45", "22:00", "00:30", None, 24.75),
        ("00:15", "22:00", "00:30", None, 24.25),
        ("00:15", "06:00", "23:45", None, 24.25),
        ("18:00", "22:00", "00:30", None, 18),
        ("05:00", "06:00", "23:45", None, 5),
        ("00:30", "07:00", "09:00", None, 0.5),
        ("03:00", "05:00", "00:30", 23, 27),
        ("25:30", "07:00", "09:00", None, 25.5),
        ("2024-05-14 18:00", "07:00", "09:00", None, -6),
        ("2024-05-15 00:45", "22:00", "00:30", None, 0.75),
    ],
)
def test_a_time_is_of_the_nearer_end_of_the_service(now, start, end, earlier_h, expected_h):
    assert hours(now, start, end, earlier_h) == expected_h


def test_a_time_between_one_night_and_the_next_morning_needs_its_date():
    with pytest.raises(InputError, match="could be before the service or after it. Give its date too"):
        hours("03:00", "05:00", "00:30")


def test_the_night_that_the_clocks_go_back():
    night = {"start": "23:00", "end": "05:00", "day": ServiceDay(dt.date(2024, 10, 26), "Europe/London")}
    assert [hours(now, **night) for now in ("00:30", "01:30 BST", "01:30 GMT", "02:30")] == [24.5, 25.5, 26.5, 27.5]
    with pytest.raises(
        InputError, match="now: 01:30 happens twice, as the clocks go back; write 01:30 BST or 01:30 GMT"
    ):
        hours("01:30", **night)
