"""One run of three dates. On Saturday a street is closed, and on Sunday there are no trains."""

import csv
import json
import re

import pyogrio
import pytest

import railfeeder as api
from railfeeder.common.errors import InputError
from railfeeder.config.load import load_project
from railfeeder.workflow.preflight import check_inputs
from support.command import railfeeder
from support.town import Town, booking, write_city, write_table

FRIDAY, SATURDAY, SUNDAY = DAYS = ("2025-10-17", "2025-10-18", "2025-10-19")
BOOKINGS = [
    booking("A", 700, 795, days="daily"),
    booking("B", 305, 500, "08:00", riders=2, date=FRIDAY),
    booking("next week", 305, 500, date="2025-10-24"),
]


def city(folder, **settings):
    town = Town()
    town.way((400, 400), (600, 400), name="Market Street", access__conditional="no @ (Sa)")
    dates = {"date": None, "dates": {"from": FRIDAY, "until": SUNDAY}, "solver": {"gap": 0.3}}
    config = write_city(folder, BOOKINGS, town, **dates | settings)
    trains = [{"station": "Central", "departure": time, "days": "Mon-Sat"} for time in ("07:30", "08:00")]
    write_table(folder / "trains.csv", trains)
    return config


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    config = city(tmp_path_factory.mktemp("dates"))
    output = config.with_name("out")
    return config, output, railfeeder("run", config, "--output", output).stdout


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_totals_and_the_roster(week):
    _, output, printed = week
    total, days = summary_in(output), [summary_in(output / date) for date in DAYS]
    assert [(day["date"], day["riders"], day["riders_served"]) for day in total["dates"]] == [
        (FRIDAY, 3, 3),
        (SATURDAY, 1, 1),
        (SUNDAY, 1, 0),
    ]
    assert (total["riders_served"], total["buses_used"], total["drivers"]) == (4, 1, 1)
    assert total["duty_hours"] == 6  # Two short duties, each paid for 3 hours.
    assert total["cost"] == pytest.approx(sum(day["cost"] for day in days))
    assert total["standing"] == {"bookings": 1, "unsteady": []}
    assert table(output / "roster.csv") == [row for date in DAYS for row in table(output / date / "roster.csv")]
    assert "served 4 of 5 trips" in printed
    assert f"Sun {SUNDAY}: no service. There are no trains, so 1 booked trip cannot be served." in printed
    assert "for none of these dates, from row 4" in printed


def test_the_weeks_pages_link_to_files_that_exist(week):
    _, output, _ = week
    for name in ("report.html", "driver_weeks.html"):
        links = re.findall(r'href="(\d[^"#]+)', (output / name).read_text(encoding="utf-8"))
        assert f"{SATURDAY}/driver_sheets.html" in links
        assert all((output / link).is_file() for link in links)
    routes = pyogrio.read_dataframe(output / "plan.gpkg", layer="routes")
    assert set(zip(routes.date, routes.driver, strict=True)) == {(FRIDAY, "D1"), (SATURDAY, "D1")}


def test_each_date_has_the_closures_of_its_day(week):
    _, output, _ = week
    closed = [any("Market Street" in line for line in summary_in(output / date)["warnings"]) for date in DAYS]
    assert closed == [False, True, False]


def test_a_dates_folder_is_evaluated_and_opened_at_a_desk(week):
    config, output, _ = week
    timetable = output / SATURDAY / "timetable.csv"
    scored = json.loads(railfeeder("evaluate", config, timetable, "--output", output, "--json").stdout)
    assert (scored["date"], scored["cost"]) == (SATURDAY, summary_in(output / SATURDAY)["cost"])
    assert api.Desk(config, output / SATURDAY).book(**booking("new", 500, 795)).accepted
    with pytest.raises(InputError, match=f"holds several dates. Give the folder of one, such as .*{FRIDAY}"):
        api.Desk(config, output)


def test_a_date_is_replanned_and_its_replan_is_not_run_over(week, tmp_path):
    config, output, _ = week
    replanned = tmp_path / SATURDAY
    assert "nothing changes" in railfeeder("replan", config, "--from", output / SATURDAY, "--output", replanned).stdout
    shares = [
        json.loads((folder / "promises.json").read_text())["drivers"]["week_limits"]
        for folder in (output / FRIDAY, replanned)
    ]
    friday, saturday = ({share["id"]: share for share in date}["D1"] for date in shares)
    assert 24 * 3600 + saturday["from_s"] - friday["until_s"] == 11 * 3600
    assert "holds the promises of a replan" in railfeeder("run", config, "--output", tmp_path, status=2).stderr
    with pytest.raises(InputError, match="holds the plans of several dates"):
        api.replan(config, replanned, output=output)


def test_an_edited_result_is_kept_and_only_its_date_is_written_again(week):
    config, output, _ = week
    path = output / SATURDAY / "timetable.csv"
    written = path.read_text()
    path.write_text(written + "my note\n")
    printed = railfeeder("run", config, "--output", output).stdout
    assert [copy.read_text() for copy in output.glob(f"edited/{SATURDAY}/timetable-*.csv")] == [written + "my note\n"]
    assert path.read_text() == written
    assert f"[{FRIDAY}]" not in printed
    assert not list(output.glob("*/told"))


def test_a_users_file_in_a_dates_folder_is_not_written_over(week, tmp_path):
    (tmp_path / SUNDAY).mkdir()
    (tmp_path / SUNDAY / "riders.csv").write_text("mine")
    with pytest.raises(InputError, match=f"{SUNDAY}: is not an output folder"):
        api.run(week[0], output=tmp_path)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"date": FRIDAY}, "dates: takes the place of date"),
        ({"dates": None}, "date: is missing"),
        ({"dates": {"from": SUNDAY, "until": FRIDAY}}, "is before from"),
        ({"dates": {"from": "2025-10-01", "until": "2025-11-01"}}, "is 32 dates, and the limit is 31"),
        ({"dates": {"form": FRIDAY, "until": SUNDAY}}, "did you mean 'from'"),
        ({"sweep": {"vehicles": [1, 2]}}, "sweep: studies one day"),
        ({"rules": {"kind": "paper"}}, "dates: paper rules cannot"),
        ({"service": {"start": "20:00", "end": "21:00"}}, "has no train from 'Central' between 20:00 and 21:00"),
    ],
)
def test_a_config_that_cannot_work(tmp_path, settings, words):
    with pytest.raises(InputError, match=words):
        check_inputs(load_project(city(tmp_path, **settings)).config)
