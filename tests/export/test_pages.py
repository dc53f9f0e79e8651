"""The report in a browser, used as a dispatcher and a booking desk would."""

import re
import shutil
import subprocess
import zipfile
from itertools import combinations
from pathlib import Path

import pandas as pd
import pytest
import shapely

from support.browser import print_to_pdf, printed_pixels, serious_faults
from support.day import Day
from support.exports import export_day, exported
from support.replans import Agency
from support.town import at, booking

IN_VIEW = "(at) => report.map.getBounds().contains(at)"


def report(page, folder, filtered=""):
    """Open a folder's report, and return its riders.csv to compare with."""
    page.goto((folder / "report.html").as_uri() + filtered)
    page.wait_for_function("() => window.report")
    return pd.read_csv(folder / "riders.csv", index_col="demand_id")


def choose(page, **filters):
    for name, value in filters.items():
        page.select_option(f"#{name}", value)
        page.wait_for_function("(text) => showing.textContent.includes(text)", arg=value)


def search(page, text):
    page.fill("#find", text)
    page.press("#find", "Enter")
    return page.inner_text("#card")


def pins(page):
    """Return each pin's words, once it is seen to be whole, on the map, and under no other label or control."""
    boxes = "(all) => all.map((part) => part.getBoundingClientRect().toJSON())"
    labels = page.locator("#map :is(.pin, .map-name, .leaflet-control):visible").evaluate_all(boxes)
    (frame,) = page.locator("#map").evaluate_all(boxes)
    frame, *labels = (shapely.box(box["left"], box["top"], box["right"], box["bottom"]) for box in (frame, *labels))
    assert all(frame.covers(label) for label in labels)
    assert not any(one.intersects(other) for one, other in combinations(labels, 2))
    return [" ".join(words.split()) for words in page.locator("#map .pin").all_inner_texts()]


def runs_drawn(page):
    return set(page.evaluate("report.plan.getLayers().map((layer) => layer.options.run).filter(Boolean)"))


def test_one_bus_and_train_are_numbered_fitted_and_beside_their_table(page, pye_corner):
    riders = report(page, pye_corner)
    before, first = page.evaluate("report.map.getZoom()"), riders.sort_values("time").iloc[0]
    choose(page, bus=first.vehicle, train=f"{first.train[:5]} from Pye Corner")
    calls = pd.read_csv(pye_corner / "timetable.csv").query("run == @first.run and call != 'start'")
    stops = calls[calls.place != calls.place.shift()]
    table = page.locator(f"[data-run='{first.run}']")
    assert [row.split("\t")[:2] for row in table.locator("[data-stop]").all_inner_texts()] == [
        [str(number), time[:5]] for number, time in enumerate(stops.time, 1)
    ]
    assert f"1 {stops.time.iloc[0][:5]}" in pins(page)
    assert page.evaluate("report.arrows.getLayers().length") > 3
    assert page.evaluate("report.map.getZoom()") > before
    assert all(page.evaluate(IN_VIEW, position) for position in calls[["lat", "lon"]].to_numpy().tolist())
    on_map, beside = page.locator("#map").bounding_box(), page.locator("[data-run]:visible").first.bounding_box()
    assert beside["x"] > on_map["x"] + on_map["width"]
    assert abs(beside["y"] - on_map["y"]) < 50


def test_each_rider_stands_under_the_train_that_they_booked(page, tmp_path):
    """D fills one of the two buses, so the other must take the parties of both trains in one run."""
    bookings = [
        booking("A", 1500, 1595, "07:30", 2),
        booking("B", 1100, 795, "07:30"),
        booking("C", 305, 1300, "07:33", 4),
        booking("D", 1500, 395, "07:33", 8),
    ]
    limited = [row | {"earliest": "07:05"} for row in bookings]  # Too late for a bus to make two runs.
    riders = report(page, exported(tmp_path, limited, trains=("07:30", "07:33")))
    assert riders.run["A"] == riders.run["B"] == riders.run["C"] != riders.run["D"]
    choose(page, train="07:33 from Central <&>")
    words = page.inner_text(f"[data-run='{riders.run['A']}'] summary")
    assert set(re.findall(r"(\d+)(?: riders?)? for the (\S{5})", words)) == {("3", "07:30"), ("4", "07:33")}
    assert runs_drawn(page) == set(riders.run)
    assert len(pins(page)) == 4 + 2  # Every stop of both runs, and each run's call at the station.


def test_a_search_gives_the_bus_window_stop_and_walk(page, pye_corner):
    party = report(page, pye_corner).loc["B37"]
    card = search(page, " b37")
    assert all(text in card for text in (party.vehicle, party.promised_from[:5], party.stop_name, f"{party.walk_m} m"))
    walk_m = page.evaluate(
        """() => { const line = report.plan.getLayers().find((layer) => layer.options.walk).getLatLngs();
        return line.slice(1).reduce((sum, at, before) => sum + at.distanceTo(line[before]), 0); }"""
    )
    assert walk_m == pytest.approx(party.walk_m, abs=25)
    assert party.walk_m > 500
    assert search(page, "nobody") == "No booking in this plan has the id or person “nobody”"
    assert page.evaluate("report.plan.getLayers().filter(({options}) => options.walk || options.run).length") == 0
    assert page.locator("[data-run]:visible, #map .pin").count() == 0


def test_a_stop_with_two_visits_has_both_times_and_the_station_has_a_pin_for_each_call(page, two_visits):
    page.set_viewport_size({"width": 390, "height": 800})
    report(page, two_visits, "#bus=V1")
    assert pins(page) == ["1 07:08", "2 07:15 set down 07:24 pick up, after 9 min wait", "3 07:32"]
    assert "07:24\tAt the same stop, after a wait of 9 min" in page.inner_text("[data-run]")


def test_no_pin_of_any_run_is_covered_on_a_phone(page, campanha):
    page.set_viewport_size({"width": 390, "height": 800})
    report(page, campanha)
    for run, calls in pd.read_csv(campanha / "timetable.csv").query("call != 'start'").groupby("run"):
        page.dispatch_event(f"[data-show='{run}']", "click")
        stops = calls[calls.place != calls.place.shift()]
        assert [words.split()[:2] for words in pins(page)] == [
            [str(number), time[:5]] for number, time in enumerate(stops.time, 1)
        ]


def test_a_bus_offers_only_its_trains_and_a_train_only_its_buses(page, campanha):
    riders = report(page, campanha).assign(label=lambda riders: riders.train.str[:5] + " from Campanhã")
    trains, buses = (
        riders.dropna(subset="run").groupby(key)[other].agg(set)
        for key, other in (("vehicle", "label"), ("label", "vehicle"))
    )
    bus, train = trains.map(len).idxmin(), buses.map(len).idxmin()

    def offered(name):
        return set(page.locator(f"#{name} option").evaluate_all("(all) => all.map(({value}) => value)")) - {""}

    choose(page, bus=bus)
    assert offered("train") == trains[bus] < set(riders.label)
    page.click("#all")
    choose(page, train=train)
    assert offered("bus") == buses[train] < set(trains.index)


@pytest.fixture(scope="module")
def replanned(tmp_path_factory):
    """A2's row is deleted, A3 was never on, A20 asks for too much, and N is new. The afternoon's shift is as it was."""
    person = {"person": "Zoë Secret", "name": "Zoë Secret", "phone": "07700 900123"}
    bookings = [
        booking("A2", 1500, 1595),
        booking("A20", 1100, 795, wheelchairs=0) | person,
        booking("A21", 1100, 795, "15:00", direction="from_station") | person,
        booking("A3", 305, 1300, status="cancelled"),
    ]
    settings = {"trains": ("07:30", "15:00"), "service": {"start": "07:00", "end": "16:00"}}
    settings["fleet"] = {"vehicles": 1, "seats": 8, "wheelchair_spaces": 0}
    agency = Agency(tmp_path_factory.mktemp("replan"), bookings, **settings)
    del agency.bookings["A2"]
    agency.book(bookings[1] | {"wheelchairs": 1}, booking("N", 850, 395))
    day = Day(agency.path)
    day.outcome = agency.replan()
    return agency, export_day(day)


def test_a_search_tells_of_cancellations_finds_a_person_and_picks_no_near_match(page, replanned):
    _, folder = replanned
    report(page, folder)
    assert search(page, "a2").startswith("A2 is cancelled")
    assert runs_drawn(page) == set()
    assert search(page, "A3").startswith("A3 is cancelled")
    assert search(page, "21").startswith("No booking in this plan has the id or person “21”")
    assert (page.locator("#card a").all_inner_texts(), runs_drawn(page)) == (["A21"], set())
    assert search(page, " zoe  SECRET").startswith("2 bookings for")
    assert (page.locator("#card a").all_inner_texts(), len(runs_drawn(page))) == (["A20", "A21"], 2)
    assert not re.search("secret|07700 900123", (folder / "report.html").read_text(encoding="utf-8"), re.IGNORECASE)


def test_a_replan_links_each_sheet_to_reprint_and_says_who_gets_a_text(page, replanned):
    agency, folder = replanned
    report(page, folder)
    links = page.locator("#changes a[href*='.']").evaluate_all("(all) => all.map((link) => link.getAttribute('href'))")
    assert links == ["changed_sheets.html", "changed_sheets.html#driver-D1", "messages.csv"]
    assert "Gains N. Loses A2." in page.inner_text("#reprint")
    assert "3 texts to send" in page.inner_text("#changes")
    rows = {tuple(row.split("\t")[:3]) for row in page.locator("#changed-parties tbody tr").all_inner_texts()}
    assert rows == {("A2", "cancelled", "Send"), ("A20", "edit declined", "Send"), ("N", "added", "Send")}
    assert agency.texts.keys() == {"A2", "A20", "N"}
    assert serious_faults(page) == []


def test_a_click_lists_everyone_at_a_stop_and_no_dot_hides_a_ring(page, town):
    report(page, town, "#cause=no_such_train")
    page.click("#all")
    page.wait_for_function("() => showing.hidden")
    page.locator("#map").scroll_into_view_if_needed()
    ring = page.locator("#map .left-out").first.bounding_box()
    page.mouse.click(ring["x"] + ring["width"] / 2, ring["y"] + ring["height"] / 2)
    left_out, *served = page.locator(".leaflet-popup li a").all_inner_texts()
    assert left_out == "<b>late</b>"
    assert {"=1+1", "same stop"} <= set(served)
    heights = "['marker', 'overlay'].map((name) => Number(getComputedStyle(report.map.getPane(name + 'Pane')).zIndex))"
    rings, dots = page.evaluate(heights)
    assert rings > dots


def test_names_and_phones_reach_no_other_file(town):
    for path in town.iterdir():
        content = path.read_bytes()
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                content = b"".join(map(archive.read, archive.namelist()))
        private = any(words in content for words in (b"Secret", b"Bo Private", b"900123", b"twice"))
        assert private == (path.name in ("bookings.csv", "messages.csv", "driver_sheets.html")), path.name


def test_the_cost_has_its_currency_total_and_parts_and_owns_up_to_placeholders(page, town, electric_van):
    report(page, town)
    assert "placeholder rates for bus_day, duty_hour, bus_hour" in page.inner_text("#warnings")
    assert "The config names no currency" in page.inner_text("main")
    report(page, electric_van)
    parts = page.inner_text("#cost-parts")
    assert all(row in parts for row in ("Cost, <b>€", "Shifts\t2\t100.00\t200.00", "6.00\t9.10", "Total\t\t\t259.10"))
    assert "placeholder" not in page.inner_text("main")
    assert [page.locator(f".lane .{kind}").count() for kind in ("shift", "rest", "charge")] == [2, 1, 1]


def test_those_left_out_are_grouped_in_words_and_linked_to_the_map(page, town):
    report(page, town)
    far = list(at(9000, 0)[::-1])
    assert not page.evaluate(IN_VIEW, far)
    assert "1 party not served lies beyond this view" in page.inner_text("#map")
    assert (
        page.locator(".cause summary").all_inner_texts()[0]
        == "Impossible even alone: outside the catchment: 1 party, 4 trips"
    )
    assert not re.search("bad_row|no_such_train|outside_area", page.inner_text("main"))
    assert page.locator(".cause").first.bounding_box()["y"] > page.locator(".cards").bounding_box()["y"]
    page.click(".cause a:text-is('far')")
    page.wait_for_function("() => document.activeElement.id === 'card'")
    assert "widen catchment_km" in page.inner_text("#card")
    assert all(page.evaluate(IN_VIEW, place) for place in (far, list(at(100, -5)[::-1])))
    assert "8.9 km from the station" in page.inner_text("#map")
    choose(page, train="07:30 from Central <&>")
    assert "far, 4 riders" in page.inner_text("#panel")


def test_the_list_of_runs_is_one_tab_stop_that_can_be_skipped(page, town):
    report(page, town)
    heads = page.locator("[data-run] summary")
    page.focus("#areas")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    assert page.evaluate("document.activeElement.id") == "shifts"
    heads.first.focus()
    page.keyboard.press("ArrowDown")
    assert heads.nth(1).evaluate("(head) => head === document.activeElement")
    page.keyboard.press("Home")
    page.keyboard.press("Tab")
    assert not page.evaluate("panel.contains(document.activeElement)")


def test_the_theme_changes_the_maps_colours_and_not_its_view(page, town):
    state = "[report.map.getZoom(), report.map.getCenter(), report.plan.getLayers().at(-1).options.color]"
    report(page, town, "#bus=V1")
    page.evaluate("() => { report.map.setZoom(17, {animate: false}).panBy([90, 40], {animate: false}); }")
    *view, ink = page.evaluate(state)
    page.click("#theme")
    *view_after, ink_after = page.evaluate(state)
    assert (view_after, ink_after != ink) == (view, True)


def test_trips_are_called_trips_and_two_hours_are_no_day(page, town):
    report(page, town)
    text = page.text_content("main")
    assert "for the trains of 07:00 to 09:00" in text
    assert not re.findall(r"[Tt]he day costs|\d a rider|riders (?:for each|in 100)|\w\(e?s\)", text)


def has_colour(pixels, colour):
    return abs(pixels - list(bytes.fromhex(colour[1:]))).max(axis=2) < 4


def test_paper_has_the_answer_and_cost_first_and_then_a_map_with_its_lines(page, town, tmp_path):
    page.emulate_media(color_scheme="dark")
    report(page, town)
    pages = print_to_pdf(page, tmp_path / "whole.pdf")
    assert all(words in pages[0] for words in ("Served 9 of", "What it costs"))
    assert "Map and runs" in pages[1]
    assert "Pick up" not in "".join(pages)
    assert "widen catchment_km" in "".join(pages)
    assert page.locator("[data-run][open], #paper-map *").count() == 0


def test_a_filtered_page_prints_what_it_shows_with_routes_streets_and_railway(page, town, tmp_path):
    page.emulate_media(color_scheme="dark")
    riders = report(page, town, "#party=home")
    page.click("[data-run][open] >> text=Show it alone")
    (text,) = print_to_pdf(page, tmp_path / "run.pdf")
    assert f"show 1 of {riders.run.nunique()} runs" in text
    assert text.count(riders.time["home"][:5]) >= 2  # On the map and in the list.
    assert "What it costs" not in text
    colour = page.evaluate("report.plan.getLayers().find((layer) => layer.options.run).options.color")
    page.uncheck("#areas")  # They tint the streets.
    print_to_pdf(page, tmp_path / "run.pdf")
    on_the_map = printed_pixels(tmp_path / "run.pdf", 1)[360:1080]
    route, streets, railway = (has_colour(on_the_map, ink) for ink in (colour, "#d9dde1", "#525c66"))
    assert route.sum() > 1000
    assert streets.sum() > 10_000
    assert railway.sum(axis=1).max() > 300  # It runs straight across. The streets' names have its colour too.
    page.evaluate("() => { report.map.panBy([5000, 0], {animate: false}); }")
    (text,) = print_to_pdf(page, tmp_path / "moved.pdf")
    assert text.count(riders.time["home"][:5]) == 1


def test_back_undoes_the_filter(page, town):
    everything = set(report(page, town).run.dropna())
    choose(page, train="08:00 from Central <&>")
    assert len(runs_drawn(page)) == 1
    page.click("text=Drivers' sheets")
    page.go_back()
    page.wait_for_function("() => window.report && train.value !== ''")
    assert len(runs_drawn(page)) == 1
    page.go_back()
    page.wait_for_function("() => train.value === ''")
    assert runs_drawn(page) == everything


def test_the_mean_walk_is_that_of_riders_served(page, tmp_path):
    """Two riders walk 60 m to their street. The booking with no train has no walk, and must not halve the mean."""
    bookings = [booking("A", 1100, 740, riders=2), booking("B", 500, 395, "07:31", riders=2)]
    report(page, exported(tmp_path, bookings))
    assert "60 m\nmean walk of those served" in page.inner_text(".cards")


def test_the_map_names_streets_and_the_slider_moves_a_bus_from_the_keyboard(page, town):
    party = report(page, town, "#party=a'; b").loc["a'; b"]
    assert any(name.startswith(("Row", "Lane")) for name in page.evaluate("report.backdrop.named"))
    assert page.evaluate("JSON.parse(document.getElementById('map-data').textContent).railway.length") == 1
    page.focus("#time")
    while not page.inner_text("#clock").startswith(party.time[:5]):
        page.keyboard.press("ArrowRight")
    stop = pd.read_csv(town / "timetable.csv").query("demand_id == @party.name")[["lat", "lon"]].to_numpy()[0].tolist()
    away_m = "(at) => report.moving.getLayers()[0].getLatLng().distanceTo(at)"
    near_m = page.evaluate(away_m, stop)
    for _ in range(3):
        page.keyboard.press("ArrowRight")
    assert near_m < 400 < page.evaluate(away_m, stop)


@pytest.mark.parametrize(("scheme", "width"), [("light", 1280), ("dark", 390)])
def test_nothing_serious_stands_in_the_way_of_access(page, town, scheme, width):
    page.emulate_media(color_scheme=scheme)
    page.set_viewport_size({"width": width, "height": 800})
    report(page, town, "#party=same stop")
    assert page.evaluate("document.documentElement.scrollWidth") == width
    assert (page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(255, 255, 255)") == (
        scheme == "light"
    )
    assert serious_faults(page) == []


def test_an_empty_plan_has_a_working_report(page, empty_plan):
    report(page, empty_plan)
    assert "There are no trips to serve" in page.inner_text(".answer")


def test_the_pages_modules():
    if not shutil.which("node"):
        pytest.skip("needs Node.js")
    done = subprocess.run(
        ["node", "--test", Path(__file__).with_name("modules.test.mjs")], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout
