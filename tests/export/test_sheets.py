"""The drivers' sheets, in a browser and on paper."""

import re

import pytest

from railfeeder.analysis.outcome import Call
from railfeeder.export.drawing import RunStop
from support.browser import serious_faults
from support.by_hand import hand_day, to_train
from support.exports import NASTY, export_day


def test_a_sheet_gives_places_that_can_be_found_from_paper(page, campanha):
    page.goto((campanha / "driver_sheets.html").as_uri())
    places = page.locator(".run .place").all_inner_texts()
    assert len(places) >= 60
    assert [own for own in places if not re.search(r" side, (at|[\d,]+ m \S+ of) \w", own)] == []
    assert [own for own in places if re.search(r"\bB\d+\b", own)] == []


def test_a_sheet_has_names_phones_and_who_boards_at_the_station(page, town):
    page.goto((town / "driver_sheets.html").as_uri())
    text = page.inner_text("main")
    assert "Row 4, south side, 100 m east of Lane 5" in text or "Row 4, south side, 100 m west of Lane 6" in text
    assert all(words in text for words in (f"Pick up 1 ({NASTY})", "(=1+1), Ann Secret, 07700 900123", "Ring <twice>"))
    station = page.locator(".row", has_text="Leave with 2 riders").inner_text()
    assert all(
        words in station for words in ("Central <&>", "From the 08:30: 2 (home), Bo Private", "1 in a wheelchair")
    )
    assert page.locator(".run-map").count() == page.locator(".run").count() > 0


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_every_printed_page_has_its_bus_date_and_number(page, pye_corner, paper):
    page.goto((pye_corner / "driver_sheets.html").as_uri())
    heads = page.locator(".page header").all_inner_texts()
    assert len(heads) > page.locator(".sheet").count()
    assert all(re.search(r"Bus V\d+.*Page \d+ of \d+.*2017-09-13", head, re.DOTALL) for head in heads)
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == len(heads)


def test_a_sheet_has_its_hours_breaks_and_charge(page, tmp_path):
    van = {"name": "<i>van</i>", "vehicles": 1, "seats": 8, "range_km": 14, "recharge_min": 60}
    settings = {
        "trains": ("07:30", "08:30", "12:00"),
        "service": {"start": "07:00", "end": "12:00"},
        "fleet": {"types": [van, {"name": "coach", "vehicles": 1, "seats": 50, "costs": {"bus_day": 500}}]},
        "costs": {"shift": 100, "duty_hour": 6, "bus_day": 50, "bus_hour": 0},
    }
    bookings = [to_train("A", "07:30"), to_train("B", "08:30"), to_train("A2", "12:00")]
    folder = export_day(hand_day(tmp_path, bookings, **settings))  # The range allows two runs, and then a charge.
    page.goto((folder / "driver_sheets.html").as_uri())
    first, second = page.locator(".sheet").all_inner_texts()
    assert all(words in first for words in ("V1 (<i>van</i>), shift 1 of 2", "Break until 08:07", "out again at 11:39"))
    assert "Out of Yard at 11:39, back at 11:55" in second


@pytest.mark.parametrize("width", [1280, 390])
def test_nothing_serious_stands_in_the_way_of_access(page, town, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.goto((town / "driver_sheets.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") == width
    assert serious_faults(page) == []


def test_calls_at_one_stop_keep_their_own_minutes_and_boarding_is_no_wait():
    times = [("dropoff", 610, 0), ("dropoff", 640, 30), ("pickup", 830, 0), ("pickup", 860, 30), ("pickup", 1100, 60)]
    calls = [Call(kind=kind, direction="to_station", place="A", time_s=at, dwell_s=dwell) for kind, at, dwell in times]
    visits = [(visit.time_s, visit.wait_min, len(visit.calls)) for visit in RunStop(1, "A", calls).visits]
    assert visits == [(610, 0, 2), (830, 3, 1), (860, 0, 1), (1100, 3, 1)]
