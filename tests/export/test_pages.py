"""The report in a browser, used as a dispatcher and a booking desk would."""

import re
import shutil
import subprocess
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from support.browser import serious_faults
from support.by_hand import hand_day, to_train
from support.exports import export_day, exported
from support.town import at, booking

IN_VIEW = "(at) => report.map.getBounds().contains(at)"


def report(page, folder, filtered=""):
    page.goto((folder / "report.html").as_uri() + filtered)
    page.wait_for_function("() => window.report")
    return pd.read_csv(folder / "riders.csv", index_col="demand_id")


def choose(page, **filters):
    for name, value in filters.items():
        page.select_option(f"#{name}", value)
        page.wait_for_function("(text) => showing.textContent.includes(text)", arg=value)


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
    pins = page.locator(".pin").evaluate_all(
        "(all) => all.map((pin) => [pin.firstChild.data, pin.lastChild.textContent])"
    )
    assert ["1", stops.time.iloc[0][:5]] in pins
    assert page.evaluate("report.arrows.getLayers().length") > 3
    assert page.evaluate("report.map.getZoom()") > before
    assert all(page.evaluate(IN_VIEW, own) for own in calls[["lat", "lon"]].to_numpy().tolist())
    on_map, beside = page.locator("#map").bounding_box(), page.locator("[data-run]:visible").first.bounding_box()
    assert beside["x"] > on_map["x"] + on_map["width"]
    assert abs(beside["y"] - on_map["y"]) < 50


def test_each_rider_stands_under_the_train_that_they_booked(page, campanha):
    riders = report(page, campanha)
    run = riders.groupby("run").train.nunique().idxmax()
    trains = riders[riders.run == run].groupby("train").riders.sum()
    assert len(trains) > 1
    choose(page, train=f"{trains.index[-1][:5]} from Campanhã")
    words = page.inner_text(f"[data-run='{run}'] summary")
    assert {(time, int(count)) for count, time in re.findall(r"(\d+)(?: riders?)? for the (\S{5})", words)} == {
        (time[:5], count) for time, count in trains.items()
    }
    shown = riders[riders.run.isin(runs_drawn(page))]
    numbers = page.locator(".pin").evaluate_all("(all) => all.flatMap((pin) => pin.firstChild.data.split(','))")
    assert len(numbers) == shown.groupby("run").stop.nunique().sum() + shown.run.nunique()


def test_a_search_gives_the_bus_window_stop_and_walk(page, pye_corner):
    own = report(page, pye_corner).loc["B37"]
    page.fill("#find", " b37")
    page.press("#find", "Enter")
    page.wait_for_selector("#card dl")
    card = page.inner_text("#card")
    assert all(text in card for text in (own.vehicle, own.promised_from[:5], own.stop_name, f"{own.walk_m} m"))
    walk_m = page.evaluate(
        """() => { const line = report.plan.getLayers().find((layer) => layer.options.walk).getLatLngs();
        return line.slice(1).reduce((sum, at, before) => sum + at.distanceTo(line[before]), 0); }"""
    )
    assert walk_m == pytest.approx(own.walk_m, abs=25)
    assert own.walk_m > 500
    page.fill("#find", "nobody")
    page.press("#find", "Enter")
    assert "No booking in this plan has the id “nobody”" in page.inner_text("#card")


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
        private = any(words in content for words in (b"Secret", b"Private", b"900123", b"twice"))
        assert private == (path.name in ("bookings.csv", "demand.json", "driver_sheets.html")), path.name


def test_the_cost_has_its_currency_total_and_parts_and_owns_up_to_placeholders(page, town, tmp_path):
    report(page, town)
    assert "placeholder rates for bus_day, bus_hour" in page.inner_text("#warnings")
    assert "The config names no currency" in page.inner_text("main")
    van = {"name": "<i>van</i>", "vehicles": 1, "seats": 8, "range_km": 14, "recharge_min": 60}
    settings = {
        "trains": ("07:30", "08:30", "12:00"),
        "service": {"start": "07:00", "end": "12:00"},
        "fleet": {"types": [van, {"name": "coach", "vehicles": 1, "seats": 50, "costs": {"bus_day": 500}}]},
        "costs": {"currency": "<b>€", "shift": 100, "duty_hour": 6, "bus_day": 50, "bus_hour": 0},
    }
    bookings = [to_train("A", "07:30"), to_train("B", "08:30"), to_train("A2", "12:00")]
    folder = export_day(hand_day(tmp_path, bookings, **settings))  # The range allows two runs, and then a charge.
    report(page, folder)
    parts = page.inner_text("#cost-parts")
    assert all(row in parts for row in ("Cost, <b>€", "Shifts\t2\t100.00\t200.00", "6.00\t9.10", "Total\t\t\t259.10"))
    assert "placeholder" not in page.inner_text("main")
    assert [page.locator(f".lane .{kind}").count() for kind in ("shift", "rest", "charge")] == [2, 1, 1]


def test_those_left_out_are_grouped_in_words_and_linked_to_the_map(page, town):
    report(page, town)
    far = list(at(9000, 0)[::-1])
    assert page.evaluate(IN_VIEW, far)
    assert (
        page.locator(".cause summary").all_inner_texts()[0]
        == "Impossible even alone: outside the catchment: 1 party, 4 riders"
    )
    assert not re.search("bad_row|no_such_train|outside_area", page.inner_text("main"))
    assert page.locator(".cause").first.bounding_box()["y"] > page.locator(".cards").bounding_box()["y"]
    page.click(".cause a:text-is('far')")
    page.wait_for_function("() => document.activeElement.id === 'card'")
    assert "widen catchment_km" in page.inner_text("#card")
    assert page.evaluate("(at) => report.map.getCenter().distanceTo(at)", far) < 20


def test_print_says_that_it_is_filtered_and_back_undoes_the_filter(page, town):
    everything = set(report(page, town).run.dropna())
    choose(page, train="08:00 from Central <&>")
    assert len(runs_drawn(page)) == 1
    page.emulate_media(media="print")
    assert f"show 1 of {len(everything)} runs" in page.locator("[data-filter-notice]:visible").first.inner_text()
    assert page.locator("[data-filter-notice]:visible").first.bounding_box()["y"] < 150
    page.emulate_media(media="screen")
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
    own = report(page, town, "#party=a'; b").loc["a'; b"]
    assert any(name.startswith(("Row", "Lane")) for name in page.evaluate("report.backdrop.named"))
    assert page.evaluate("JSON.parse(document.getElementById('map-data').textContent).railway.length") == 1
    page.focus("#time")
    while not page.inner_text("#clock").startswith(own.time[:5]):
        page.keyboard.press("ArrowRight")
    stop = pd.read_csv(town / "timetable.csv").query("demand_id == @own.name")[["lat", "lon"]].to_numpy()[0].tolist()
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


def test_an_empty_plan_has_a_working_report(page, tmp_path):
    report(page, exported(tmp_path, []))
    assert "There are no trips to serve" in page.inner_text(".answer")


def test_the_pages_modules():
    if not shutil.which("node"):
        pytest.skip("needs Node.js")
    done = subprocess.run(
        ["node", "--test", Path(__file__).with_name("modules.test.mjs")], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout
