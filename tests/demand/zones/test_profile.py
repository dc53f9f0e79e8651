"""The service hours' share of a day's trips. The expected shares are worked out by hand."""

import numpy as np
import pytest

from railfeeder.common.errors import InputError
from railfeeder.config.demand import Zones
from railfeeder.config.places import Service
from railfeeder.config.profile import ProfileBand
from railfeeder.demand.zones.profile import served_profile


def profile(start, end, hours=(), **zones):
    given = [ProfileBand(start=first, end=last, share=share) for first, last, share in hours]
    service = Service(start=start, end=end)
    return served_profile(Zones.model_construct(trip_rate=1, profile=given, **zones), service)


@pytest.mark.parametrize(
    ("start", "end", "share"),
    [("07:00", "09:00", 0.44), ("07:30", "08:00", 0.13), ("06:00", "21:00", 0.94), ("22:00", "06:00", 0.05)],
)
def test_with_no_profile_the_hours_get_their_share_of_the_assumed_day(start, end, share):
    assert profile(start, end).share_out == pytest.approx(share)


def test_the_parts_of_a_day_add_up_to_it_both_ways():
    parts = [
        profile(*hours, return_share=0.8) for hours in (("03:00", "11:10"), ("11:10", "19:00"), ("19:00", "03:00"))
    ]
    assert sum(part.share_out for part in parts) == pytest.approx(1)
    assert sum(part.share_home for part in parts) == pytest.approx(0.8)


def test_an_evening_service_takes_home_those_who_left_before_it():
    """Out at 07:00 to 08:00 and away 8 to 10 hours, so half are back after 16:30."""
    evening = profile("16:30", "20:00", hours=[("07:00", "08:00", 1)], away_hours=(8, 10))
    assert (evening.share_out, evening.share_home, evening.share_riding) == pytest.approx((0, 0.5, 0.5), abs=1e-3)
    wanted = evening.wanted(100, np.random.default_rng(0))
    assert (len(wanted.leavers), len(wanted.returners)) == (0, 100)
    assert 16.5 <= wanted.returns_s.min() / 3600 < wanted.returns_s.max() / 3600 <= 18


def test_someone_who_rides_both_ways_is_one_person():
    """Half go out before the service, and all come home in it."""
    day = profile("07:00", "19:00", hours=[("06:00", "08:00", 1)], away_hours=(9, 9))
    wanted = day.wanted(100, np.random.default_rng(0))
    assert (day.share_riding, len(wanted.leavers), len(wanted.returners)) == (pytest.approx(1), 50, 100)


def test_a_profile_past_midnight_meets_a_night_service():
    night = profile("23:30", "01:00", hours=[("23:00", "01:00", 0.4)], return_share=0)
    assert night.share_out == pytest.approx(0.3)
    assert night.wanted(3, np.random.default_rng(0)).leaves_s // 1800 / 2 == pytest.approx([23.5, 24, 24.5])


def test_hours_with_no_trip_are_an_error():
    with pytest.raises(InputError, match="no trip in the service hours, 01:00 to 03:00"):
        profile("01:00", "03:00", return_share=0)
