"""Drivers in the sheets, the reports and the layers, on the day that support/crewed.py works out by hand."""

import datetime as dt
import re
import zipfile

import geopandas
import pandas as pd
import pytest

from railfeeder.analysis.changes import LostCall, ReplanChanges, ShiftChange
from railfeeder.analysis.figures import MoreDrivers
from railfeeder.analysis.outcome import Outcome
from railfeeder.analysis.steadiness import Steadiness
from railfeeder.export.drawing import Drawing
from railfeeder.export.gis.week import write_week_geopackage
from railfeeder.export.report.driver_sheets import write_driver_sheets
from railfeeder.export.report.week import driver_weeks, write_driver_weeks, write_week_report
from railfeeder.export.summary.headline import answer
from railfeeder.export.summary.model import read_summary
from railfeeder.export.summary.week import summarise_week
from railfeeder.io.calendar_cells import DateRange
from railfeeder.roster.drivers_file import NamedDriver
from railfeeder.roster.report import RosterReport
from support.browser import print_to_pdf, serious_faults
from support.crewed import NAME, crewed_day
from support.exports import export_day


@pytest.fixture(scope="module")
def crewed(tmp_path_factory):
    return export_day(crewed_day(tmp_path_factory.mktemp("crewed") / "2024-05-15"))


def texts(page, selector):
    return [" ".join(text.split()) for text in page.locator(selector).all_inner_texts()]


def test_a_sheet_is_one_drivers_whole_day_and_a_hired_shift_has_its_own(page, crewed):
    page.goto((crewed / "driver_sheets.html").as_uri() + "#shift-V1-4")
    assert texts(page, "nav a") == [
        f"{NAME} (a b), 06:54 to 12:25",
        "Driver D2, 09:24 to 09:55",
        "Bus V3 (taxi), 13:09 to 13:25",
    ]
    overview, *at_depot = (
        row for row in texts(page, "[id='driver-a b'] .section:not(.run)") if "Drive empty" not in row
    )
    assert overview == (
        "Sign on at Yard at 06:54, and off at 12:25. Work 2 h 21 min, paid 2 h 21 min. "
        "Buses: V1 (van) 07:09 to 07:55; V2 (van) 08:44 to 09:00; V1 (van) 12:09 to 12:25 "
        "Paid break: 07:55 to 08:44 Unpaid gap: 09:00 to 12:09"
    )
    assert at_depot == [
        "06:54 Sign on at Yard",
        "07:09 Take bus V1 (van) at Yard",
        "07:25 Wait at Yard until 07:39",
        "07:55 Hand over bus V1 at Yard, to driver D2, who takes it out at 09:39",
        "07:55 Break until 08:44, at Yard. It is paid",
        "08:44 Take bus V2 (van) at Yard",
        "09:00 Park bus V2 at Yard. It does not go out again",
        "09:00 Unpaid gap until 12:09. Be back at Yard by then",
        "12:09 Take bus V1 (van) at Yard, from driver D2, who brings it in at 09:55",
        "12:25 Park bus V1 at Yard. It does not go out again",
        "12:25 Sign off at Yard",
    ]
    assert "paid 2 h, the least that a duty is paid" in page.inner_text("#driver-D2")
    assert texts(page, ":target") == [at_depot[8]]
    assert 0 <= round(page.locator(":target").bounding_box()["y"]) < 100
    assert page.locator("[id^='shift-']").count() == 6


def test_a_replan_reprints_the_sheets_of_the_drivers_whose_day_changed(page, crewed, tmp_path):
    """D2 has taken the 10:00 over from D9, who has no other work. A3 was on the first shift, with a party now gone."""
    outcome, drawing = Outcome.load(crewed / "outcome.json"), Drawing.load(crewed / "drawing.json")
    hours_s = {shift.number: (shift.start_s, shift.end_s) for shift in outcome.blocks[0].shifts}

    def change(number, was_driver, driver, new=(), gone=()):
        place = {"home": False, "stop": "A", "stop_name": "Mill Lane", "lon": 0, "lat": 0, "time_s": 26_070}
        lost = [LostCall(party=party, booking=party, **place) for party in gone]
        hours = {"was_s": hours_s[number], "now_s": hours_s[number]}
        return ShiftChange(
            vehicle="V1", number=number, new=list(new), gone=lost, was_driver=was_driver, driver=driver, **hours
        )

    def changed_sheets(*changes):
        replanned = outcome.model_copy(update={"replan": ReplanChanges(now_s=None, parties=[], shifts=list(changes))})
        write_driver_sheets("town", replanned, drawing, {}, tmp_path / "changed.html", only_changed=True)
        page.goto((tmp_path / "changed.html").as_uri())
        return texts(page, ".sheet")

    cancelled, new = sorted(changed_sheets(change(3, "D9", "D2")), reverse=True)
    assert cancelled.startswith("Driver D9: duty cancelled")
    assert "No longer yours: bus V1, 09:39 to 09:55. Driver D2 has it." in cancelled
    assert "This is a new duty" in new
    (sheet,) = changed_sheets(change(1, "a b", "a b", gone=["A3", "X"]), change(4, "a b", "a b", new=["A3"]))
    assert "That one is headed 06:54 to 12:25" in sheet
    assert re.findall(r"Do not call for (\w+)", sheet) == ["X"]
    assert "(A3) Moved from 07:14" in sheet
    loses, gains = changed_sheets(change(3, "a b", "D2"))
    assert "No longer yours: bus V1, 09:39 to 09:55" in loses
    assert gains.startswith("Driver D2")


def test_the_report_has_a_lane_and_a_row_of_pay_for_each_driver(page, crewed):
    page.goto((crewed / "report.html").as_uri())
    assert texts(page, "#pay tbody tr") == [
        "a b V1, V2 06:54 12:25 3.16 2.35 – 2.35 30.00 70.50",
        "D2 V1 09:24 09:55 – 0.51 1.49 2.00 30.00 60.00",
        "Hired V3 0.26 7.75",
        "Total 3.16 2.86 1.49 4.61 138.25",
    ]
    bands = page.locator(".duty > :not(.driven)").evaluate_all("(all) => all.map((band) => band.title)")
    assert bands == [
        *("Duty, 06:54 to 12:25", "Paid break, 07:55 to 08:44", "Unpaid gap, 09:00 to 12:09"),
        *("Duty, 09:24 to 09:55", "Top-up, 1 h 30 min"),
    ]
    assert "Paid hours, of 2 drivers and the hired buses 4.61 30.00 138.25" in texts(page, "#cost-parts tr")
    headline = "It takes 2 drivers and 4.6 paid hours, including 1.5 to top up short duties and 0.3 for hired buses."
    assert headline in answer(read_summary(crewed / "summary.json"))
    page.click("#pay a >> nth=0")
    assert page.inner_text(":target h2").startswith(NAME)


def test_a_drivers_name_is_on_the_sheets_only(crewed):
    for path in crewed.iterdir():
        content = path.read_bytes()
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                content = b"".join(map(archive.read, archive.namelist()))
        assert bool(re.search(rb"Ann \S{1,6}Driver", content)) == (path.name == "driver_sheets.html"), path.name


def test_the_timetable_and_the_layers_have_the_date_and_the_driver(crewed):
    drivers = {"A": "a b", "B": "a b", "A2": "a b", "B2": "D2", "A3": "a b", "B3": ""}
    layers = {name: geopandas.read_file(crewed / "plan.gpkg", layer=name) for name in ("routes", "empty", "stops")}
    timetable = pd.read_csv(crewed / "timetable.csv")
    for table in (timetable, layers["routes"]):
        assert dict(zip(table.run, table.driver.fillna(""), strict=True)) == drivers
    assert {date for table in (timetable, *layers.values()) for date in table.date} == {"2024-05-15"}
    assert layers["empty"].driver.fillna("").value_counts().to_dict() == {"a b": 8, "D2": 2, "": 2}
    by_stop = layers["stops"].set_index("place_id").driver
    assert by_stop[["A", "B", "Yard"]].tolist() == ["a b", "a b, D2", "a b, D2"]


def test_the_weeks_geopackage_has_a_stop_for_each_date_and_driver(crewed, tmp_path):
    outcome = Outcome.load(crewed / "outcome.json")
    outcomes = [outcome, outcome.model_copy(update={"date": dt.date(2024, 5, 16)})]
    geojson = {name: [crewed / f"{name}.geojson"] * 2 for name in ("routes", "empty", "stops")}
    write_week_geopackage(outcomes, geojson, tmp_path / "plan.gpkg")
    stops = geopandas.read_file(tmp_path / "plan.gpkg", layer="stops", where="driver = 'D2' AND date = '2024-05-16'")
    assert sorted(zip(stops.place_id, stops.times, stops.riders, strict=True)) == [
        ("B", "09.44", 1),
        ("Central", "09.52", 1),
        ("Yard", "", 0),
    ]
    assert len(geopandas.read_file(tmp_path / "plan.gpkg", layer="routes", where="driver = 'a b'")) == 2 * 4


def test_the_weeks_report_and_each_drivers_week(page, crewed):
    """The same day is worked on eight dates. On the second, 3 trips have no driver. Cy is on leave on the first."""
    top, dates = crewed.parent, [dt.date(2024, 5, day) for day in range(15, 23)]
    outcome, summary = Outcome.load(crewed / "outcome.json"), read_summary(crewed / "summary.json")
    outcomes = [outcome.model_copy(update={"date": date}) for date in dates]
    short = outcome.figures.model_copy(update={"more_drivers": MoreDrivers(riders=3, drivers=1)})
    outcomes[1] = outcomes[1].model_copy(update={"figures": short})
    summaries = [summary.model_copy(update={"date": date}) for date in dates]
    week = summarise_week(summaries, outcomes, Steadiness(bookings=0, unsteady=[]), RosterReport(drivers=2))
    drivers = driver_weeks(outcomes, [NamedDriver("a b"), NamedDriver("cy", leave=(DateRange(dates[0], dates[0]),))])
    write_week_report(week, outcomes, drivers, top / "report.html")
    write_driver_weeks(week, drivers, {"a b": NAME}, top / "driver_weeks.html")

    page.set_viewport_size({"width": 390, "height": 800})
    page.goto((top / "report.html").as_uri())
    assert "3 trips are left out: 3 on Thu 16 May." in page.inner_text("#shortage")
    assert texts(page, "#by-date tr")[1] == "Wed 15 May 6 0 3 2 4.6 42 138.25"
    assert texts(page, "#by-date .total") == ["All 48 0 3 at most 2 in all 36.9 336 1,106.00"]
    _, cy, second, no_driver, *last_date = texts(page, ".roster tbody tr")
    assert cy == "cy Leave Off Off Off Off Off Off 0 0.0 0.0 0.00"
    assert second == f"D2 {'09:24–09:55 0.5 h ' * 7}7 3.6 14.0 420.00"
    assert (no_driver, len(last_date)) == ("No driver 3 trips", 3)
    assert (page.evaluate("document.documentElement.scrollWidth"), serious_faults(page)) == (390, [])

    page.click(".roster a >> nth=0")
    assert (
        texts(page, ":target tbody tr")[0] == "Wed 15 May 06:54 12:25 09:00 to 12:09 Yard V1, V2 2 h 21 min 2 h 21 min"
    )
    assert (page.evaluate("document.documentElement.scrollWidth"), serious_faults(page)) == (390, [])
    first, idle, last = print_to_pdf(page, top / "weeks.pdf")
    assert first.startswith(f"{NAME} (a b)")
    assert ("No duties." in idle, "8 duties: work 4 h 04 min, paid 16 h." in last) == (True, True)
    page.click("#week-D2 a >> nth=0")
    assert page.inner_text(":target h2") == "Driver D2, 09:24 to 09:55"
