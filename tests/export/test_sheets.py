"""The drivers' sheets, in a browser and on paper."""

import re
import shutil
import subprocess
from itertools import combinations

import numpy as np
import pytest

from railfeeder.analysis.outcome import Call, Outcome
from railfeeder.export.drawing import Drawing
from railfeeder.export.report.driver_sheets import write_driver_sheets
from railfeeder.export.report.run_maps import DOT_RADIUS, SIDE, place_pins
from railfeeder.export.report.run_stops import RunStop
from railfeeder.export.report.street_names import MapWindow
from support.browser import serious_faults
from support.day import Day
from support.exports import NASTY, export_day, exported, named_town
from support.replans import Agency
from support.town import booking

BOXES = "(all) => all.map((part) => part.getBoundingClientRect().toJSON())"


def printed(page, paper):
    """Return the text of each page of a PDF."""
    if not shutil.which("pdftotext"):
        pytest.skip("needs pdftotext")
    done = subprocess.run(
        ["pdftotext", "-layout", "-", "-"], input=page.pdf(format=paper), capture_output=True, check=True
    )
    return done.stdout.decode().split("\f")[:-1]


def rows(page, within=".row"):
    return [" ".join(text.split()) for text in page.locator(within).all_inner_texts()]


def test_a_sheet_gives_places_that_can_be_found_from_paper(page, campanha):
    page.goto((campanha / "driver_sheets.html").as_uri())
    places = page.locator(".run .place").all_inner_texts()
    assert len(places) >= 60
    assert [text for text in places if not re.search(r" side, (at|[\d,]+ m \S+ of) \w", text)] == []
    assert [text for text in places if re.search(r"\bB\d+\b", text)] == []
    outcome, drawing = Outcome.load(campanha / "outcome.json"), Drawing.load(campanha / "drawing.json")
    assert len(set(map(drawing.label, outcome.places))) == len({place.position for place in outcome.places})
    unnamed = [text for text in rows(page, ".run .row") if re.match(r"\S+ \d+ Unnamed street", text)]
    assert len(unnamed) >= 5
    assert [text for text in unnamed if not re.search(r"Leave \w.*: \S+ for [\d,]+ m.*, and stop", text)] == []
    named = page.locator(".run-map").evaluate_all("(all) => all.map((map) => map.querySelectorAll('.street').length)")
    assert min(named) >= 2


def test_a_map_writes_each_name_along_its_own_street(page, town):
    """Rows run east and Lanes north, 200 m apart. Stop 1 of this run is on Row 8, at 1,500 m east."""
    page.goto((town / "driver_sheets.html").as_uri())
    run = page.locator(".run", has_text=NASTY)
    number = int(run.locator(".row", has_text=NASTY).locator(".number").inner_text())
    dot = run.locator("svg > circle").nth(number - 1)
    per_m = float(re.match(r"scale\((.*?)\)", run.locator("svg > g").first.get_attribute("transform"))[1])
    names = run.locator(".street").all()
    assert len(names) >= 4
    for name in names:
        x, y, angle_deg = map(float, re.findall(r"-?[\d.]+", name.get_attribute("transform")))
        east_m = 1500 + (x - float(dot.get_attribute("cx"))) / per_m
        north_m = 1600 - (y - float(dot.get_attribute("cy"))) / per_m
        kind, street = re.fullmatch(r"(Row|Lane) ?(\d)", name.text_content()).groups()
        assert (round((north_m if kind == "Row" else east_m) / 200), abs(angle_deg)) == (
            int(street),
            90 * (kind != "Row"),
        )


@pytest.mark.parametrize(("count", "spread"), [(2, 0), (9, 0), (16, 6), (60, 10), (60, 80)])
@pytest.mark.parametrize("corner", [10 + 10j, 10 + 89j])
def test_no_pin_covers_another_or_a_stop(count, spread, corner):
    steps = np.random.default_rng(count).random((count, 2)) * spread
    dots = corner + steps @ [1, 1j if corner.imag < 50 else -1j]
    pins = place_pins(dots, dots, MapWindow(0j, 1000, SIDE))
    assert [(pin.number, pin.dot) for pin in pins] == list(enumerate(dots, 1))
    assert all(abs(one.centre - other.centre) > 2 * one.radius for one, other in combinations(pins, 2))
    assert all(abs(dots - pin.centre).min() > pin.radius + DOT_RADIUS for pin in pins)
    assert all(pin.radius <= edge <= SIDE - pin.radius for pin in pins for edge in (pin.centre.real, pin.centre.imag))


def test_a_set_down_and_a_pickup_at_one_stop_have_their_own_times(page, two_visits):
    page.goto((two_visits / "driver_sheets.html").as_uri())
    _, down, up, _ = rows(page, ".run .row")
    assert re.match(r"07:15 2 Unnamed.* Set down 2 \(A2\) 0 on board", down)
    assert up == "07:24 2 Same stop: wait 9 min Pick up 1 (A) 1 on board."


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
def test_printed_pages_are_well_filled_and_each_has_its_driver_date_and_number(page, campanha, paper):
    page.goto((campanha / "driver_sheets.html").as_uri())
    heads, pages = [], printed(page, paper)
    for sheet in page.locator(".sheet").all():
        title, count = sheet.locator("h2").first.inner_text(), sheet.locator(".page").count()
        heads += [f"{title} Page {number} of {count} Wednesday 2025-10-15" for number in range(1, count + 1)]
        heights_mm = [box["height"] * 25.4 / 96 for box in sheet.locator(".page").evaluate_all(BOXES)]
        assert all(height_mm > 140 for height_mm in heights_mm[:-1])
    assert len(pages) == len(heads) > page.locator(".sheet").count()
    assert all(" ".join(text.split()).startswith(head) for text, head in zip(pages, heads, strict=True))
    assert len(pages) <= page.locator(".sheet").count() + page.locator(".run").count() / 2


def test_without_scripts_every_printed_page_still_has_its_driver_and_date(browser, campanha):
    with browser.new_page(java_script_enabled=False) as page:
        page.goto((campanha / "driver_sheets.html").as_uri())
        pages = printed(page, "Letter")
        assert len(pages) > page.locator(".sheet").count()
    assert all(re.match(r"\s*Driver D\d.*\s+Wednesday 2025-10-15", text) for text in pages)


def test_long_and_wide_text_is_printed_whole_under_a_heading(page, tmp_path):
    if not shutil.which("fc-list") or not subprocess.check_output(["fc-list", ":lang=zh"]):
        pytest.skip("needs a Chinese font")
    bookings = [
        booking("A", 1100, 795, notes="请按门铃" * 900 + "谢谢") | {"name": "Ю" * 700},
        booking("B", 1100, 795, phone="07700 900123", notes="gate\n" * 400 + "last") | {"name": "محمد علي"},
        *(booking(f"C{number}", 300 + 200 * number, 795, notes="轮椅" * 140) for number in range(4)),
    ]
    page.goto((exported(tmp_path, bookings) / "driver_sheets.html").as_uri())
    assert "\u2068محمد علي\u2069, 07700 900123" in page.inner_text("main")
    for paper in ("A4", "Letter"):
        pages = printed(page, paper)
        assert len(pages) == page.locator(".page").count() >= 3
        assert all(re.match(r"Driver D\d.*Page \d+ of \d+\s+Wednesday 2024-05-15", text, re.DOTALL) for text in pages)
        assert "See the next page" in pages[0]
        assert "(continued)" in pages[1]
        counts = ["".join(pages).count(letters) for letters in ("Ю", "铃", "谢", "椅", "gate", "last")]
        assert counts == [700, 900, 2, 560, 400, 1]


def test_a_replans_sheets_say_whom_not_to_call_for_and_what_is_new(page, tmp_path):
    """Each train is a shift with a sheet of its own, since the hired bus is not paid at the depot between them."""
    settings = {
        "town": named_town(),
        "trains": ("07:30", "11:00", "15:00", "19:00"),
        "service": {"start": "07:00", "end": "19:30"},
        "fleet": {"types": [{"name": "taxi", "vehicles": 1, "seats": 8, "hired": True}]},
        "costs": {"duty_hour": 60, "shift": 1},
    }
    bookings = [
        booking("A", 1450, 1595, "11:00", phone="1", notes="Ring") | {"name": "Ann"},
        booking("B", 1050, 795, "11:00") | {"name": "Bo"},
        booking("C", 450, 1195, "15:00") | {"name": "Cy"},
        booking("D", 450, 795, "19:00"),
    ]
    agency = Agency(tmp_path, bookings, **settings)
    day, (was,) = agency.outcome.day, agency.outcome.blocks
    times = {name: day.minute(party.time_s) for name, party in agency.parties.items()}
    del agency.bookings["B"], agency.bookings["C"]
    agency.book(bookings[0] | {"phone": "2", "notes": ""}, booking("E", 850, 395, "07:30"))
    replanned = Day(agency.path)
    replanned.outcome = agency.replan()
    drawing = Drawing.load(export_day(replanned) / "drawing.json")
    for only_changed, numbers in ((False, [4, 1, 2, 3]), (True, [4, 1, 2])):
        path = tmp_path / f"{only_changed}.html"
        write_driver_sheets("town", agency.outcome, drawing, agency.contacts, path, only_changed=only_changed)
        page.goto(path.as_uri())
        anchors = page.locator(".sheet").evaluate_all("(all) => all.map((sheet) => sheet.id)")
        assert anchors == [f"shift-V1-{number}" for number in numbers]
        assert not re.search(r"shift \d", page.inner_text("main"))
    hours = [f"{day.minute(shift.start_s)} to {day.minute(shift.end_s)}" for shift in was.shifts]
    changed, cancelled = rows(page, "#shift-V1-1, #shift-V1-2")
    assert f"That one is headed {hours[0]}" in changed
    assert re.search(rf"{times['B']} Do not call for Bo \(B\) At Row 4, \w+ side, 50 m east of Lane 5", changed)
    assert "Ann, 2 Changed phone. Removed note" in changed
    assert cancelled.startswith(f"Bus V1, {hours[1]}: cancelled")
    assert re.search(rf"{times['C']} Do not call for Cy \(C\) At Row 6, \w+ side, 50 m east of Lane 2", cancelled)


def test_a_sheet_has_its_hours_breaks_and_charge(page, electric_van):
    page.goto((electric_van / "driver_sheets.html").as_uri())
    text = page.inner_text("main")
    expected = ("Take bus V1 (<i>van</i>)", "Break until 08:07", "charge: it goes out again at 11:39", "11:39 to 11:55")
    assert [words for words in expected if words not in text] == []


@pytest.mark.parametrize("width", [1280, 390])
def test_nothing_serious_stands_in_the_way_of_access(page, town, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.goto((town / "driver_sheets.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") == width
    assert serious_faults(page) == []


def test_calls_at_one_stop_keep_their_own_minutes_and_boarding_is_no_wait():
    times = [("dropoff", 610, 0), ("dropoff", 640, 30), ("pickup", 830, 0), ("pickup", 860, 30), ("pickup", 1100, 60)]
    calls = [
        Call(kind=kind, direction="to_station", place="A", time_s=time_s, dwell_s=dwell_s)
        for kind, time_s, dwell_s in times
    ]
    visits = [(visit.time_s, visit.wait_min, len(visit.calls)) for visit in RunStop(1, "A", calls).visits]
    assert visits == [(610, 0, 2), (830, 3, 1), (860, 0, 1), (1100, 3, 1)]
