import datetime as dt
from pathlib import Path

import pytest

from railfeeder.demand.bookings.standing import is_standing, status_on
from railfeeder.io.cells import CellError, Row
from support.day import Day
from support.town import booking, write_city

MONDAY = dt.date(2025, 10, 13)
WEEK = [MONDAY + dt.timedelta(days) for days in range(7)]
DATES = {"date": None, "dates": {"from": "2025-10-13", "until": "2025-10-19"}}


def row(cells):
    return Row(Path("bookings.csv"), 2, cells)


@pytest.mark.parametrize(
    ("cells", "days_of_month"),
    [
        ({"days": "Tue, Thu"}, [14, 16]),
        ({"days": "TUESDAY;thursday"}, [14, 16]),
        ({"days": "Tues & Thurs"}, [14, 16]),
        ({"days": "Tue|Thu,"}, [14, 16]),
        ({"days": "every Tuesday and Thursday"}, [14, 16]),
        ({"days": "Mon-Fri"}, [13, 14, 15, 16, 17]),
        ({"days": "Monday to Friday"}, [13, 14, 15, 16, 17]),
        ({"days": "Mon thru Fri"}, [13, 14, 15, 16, 17]),
        ({"days": "M-F"}, [13, 14, 15, 16, 17]),
        ({"days": "Weekdays"}, [13, 14, 15, 16, 17]),
        ({"days": "Mon-Wed-Fri"}, [13, 15, 17]),
        ({"days": "MonWedFri"}, [13, 15, 17]),
        ({"days": "MWF"}, [13, 15, 17]),
        ({"days": "Fri-Mon"}, [13, 17, 18, 19]),
        ({"days": "weekdays except Wed"}, [13, 14, 16, 17]),
        ({"days": "2025-10-14; 2025-10-17"}, [14, 17]),
        ({"days": "daily", "from": "2025-10-15", "until": "2025-10-17"}, [15, 16, 17]),
        ({"until": "14 Oct 2025"}, [13, 14]),
        ({"days": "Mon-Fri", "except": "2025-10-13, 2025-10-15 to 2025-10-16"}, [14, 17]),
        ({"days": "Mon-Fri", "except": "Wed"}, [13, 14, 16, 17]),
        ({"days": "Mon-Fri", "from": "01/09/2025", "until": "14/10/2025"}, [13, 14]),
    ],
)
def test_the_dates_that_a_booking_stands_on(cells, days_of_month):
    assert is_standing(row(cells))
    assert [date.day for date in WEEK if status_on(row(cells), date) == "stands"] == days_of_month


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"days": "T, S"}, "is not days of the week"),
        ({"days": "every other Monday"}, "is not days of the week"),
        ({"days": "Mon", "until": "10/12/2025"}, "write 2025-12-10 or 2025-10-12"),
        ({"days": "Mon", "until": "Christmas"}, "until 'Christmas' is not a date"),
        ({"days": "Mon", "from": "2025-11-01", "until": "2025-10-01"}, "is before from"),
        ({"days": "Mon", "except": "half term"}, "is not a list of dates"),
    ],
)
def test_a_doubtful_pattern_is_refused(cells, words):
    with pytest.raises(CellError, match=words):
        status_on(row(cells), MONDAY)


def test_a_from_that_names_a_place_is_not_a_pattern():
    assert not is_standing(row({"from": "12 High Street"}))


def test_one_date_takes_the_standing_bookings_of_that_day(tmp_path):
    bookings = [
        booking("usual", 500, 395, days="Mon-Fri"),
        booking("other days", 500, 395, days="Tue, Thu"),
        booking("away", 500, 395, days="Wed", **{"except": "2024-05-15"}),
        booking("later", 500, 395, days="Wed"),
        booking("later", 500, 395, "08:00", date="2024-05-15"),
        booking("ill", 500, 395, days="Wed"),
        booking("ill", 500, 395, date="2024-05-15", status="cancelled"),
        booking("unclear", 500, 395, days="Mon-Fri", date="2024-05-15"),
    ]
    demand = Day(write_city(tmp_path, bookings)).demand  # A Wednesday.
    assert [(point.id, point.train_s, point.reason) for point in demand.points] == [
        ("usual", 27000, None),
        ("later", 28800, None),
        ("unclear", None, "bad_row"),
    ]
    assert (demand.standing, demand.cancelled) == (["usual"], ["away", "ill"])
    assert demand.all_diagnostics[0].read == len(bookings)


def test_among_several_dates_a_night_train_is_booked_once(tmp_path):
    bookings = [booking("dated", 500, 395, "00:15", date="2025-10-14"), booking("timed", 500, 395, "2025-10-14 00:15")]
    config = write_city(tmp_path, bookings, trains=["00:15"], service={"start": "22:00", "end": "01:00"}, **DATES)
    by_date = [[(point.id, point.reason) for point in Day(config, date).demand.points] for date in WEEK[:2]]
    assert by_date == [[("timed", None)], [("dated", None)]]


def test_a_shared_stop_does_not_depend_on_who_else_rides(tmp_path):
    neighbours = [booking(f"N{number}", 1050 + number, 795, date="2025-10-14") for number in range(6)]
    bookings = [booking("A", 850, 795, days="Mon, Tue"), *neighbours]
    demand = {"bookings": "bookings.csv", "stops": {"gather_bookings": True}}
    config = write_city(tmp_path, bookings, demand=demand, **DATES)
    days = [Day(config, date) for date in WEEK[:2]]
    monday, tuesday = (next(p.position for p in day.demand.places if p.id == day.points["A"].stop) for day in days)
    assert monday == tuesday
