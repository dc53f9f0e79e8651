"""The 08:00 takes no wheelchair."""

import pytest

from railfeeder.common.clock import format_clock
from support.day import Day
from support.town import booking, write_city


def trains_taken(tmp_path, rows, cancelled=()):
    day = Day(write_city(tmp_path, rows))
    trains = [train.model_copy(update={"accessible": train.time_s != 8 * 3600}) for train in day.timetable.trains]
    gone = [train for train in trains if format_clock(train.time_s) in cancelled]
    running = [train for train in trains if train not in gone]
    day.timetable = type(day.timetable)(**dict(day.timetable) | {"trains": running, "cancelled": gone})
    return [point.remedy if point.reason else format_clock(point.train_s) for point in day.demand.points], day.demand


@pytest.mark.parametrize("direction", ["to_station", "from_station"])
def test_a_train_that_takes_no_wheelchair_is_refused_with_the_nearest_that_do(tmp_path, direction):
    rows = [booking(name, 500, 395, "08:00", direction=direction, wheelchairs=count) for count, name in enumerate("AW")]
    taken, demand = trains_taken(tmp_path, rows)
    remedy = "bookings.csv, row 3: the 08:00 at Central or its platform takes no wheelchair. Book 07:30 or 08:30."
    assert (taken, demand.points[1].reason) == (["08:00", remedy], "not_accessible")


def test_a_wheelchair_is_given_a_train_that_takes_one_by_its_time_or_after_a_cancellation(tmp_path):
    asked = [{"train": "", "at_station": "07:50"}, {"train": "07:30"}]
    rows = [
        booking(f"{number}{count}", 500, 395, wheelchairs=count) | request
        for number, request in enumerate(asked)
        for count in (0, 1)
    ]
    assert trains_taken(tmp_path, rows, cancelled=["07:30"])[0] == ["08:00", "08:30", "08:00", "08:30"]
