"""`replan` and `study live`, as a planner runs them."""

import csv
import shutil
import subprocess
import sys
import time

import pytest
import yaml

from railfeeder.operations.promise_file.store import read_ledger
from support.command import railfeeder
from support.town import BOOKINGS, booking, write_city, write_table

ANN = {"name": "Ann {bus} <b>", "phone": "07700 900123"}
MESSAGES = {"to_station": "{name}: {bus} às {from}–{to}, {train}"}


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    railfeeder(
        "run", write_city(folder, [BOOKINGS[0] | ANN, *BOOKINGS[1:]], messages=MESSAGES), "--output", folder / "out"
    )
    return folder / "out"


def test_each_served_party_has_a_window_and_a_message_and_nothing_else_has_a_name(first):
    riders, messages = table(first / "riders.csv"), table(first / "messages.csv")
    assert [row["demand_id"] for row in messages] == ["A", "B", "C"]
    assert all(row["promised_from"] <= row["time"] <= row["promised_to"] for row in riders)
    window = "–".join(riders[0][key][:5] for key in ("promised_from", "promised_to"))
    assert (messages[0]["phone"], messages[0]["text"]) == (ANN["phone"], f"{ANN['name']}: V1 às {window}, 07:30")
    assert {path.name for path, content in contents(first).items() if b"900123" in content} == {
        "messages.csv",
        "driver_sheets.html",
        "demand.json",
        "promises.json",
    }


def test_replans_chain_and_leave_the_earlier_folder_alone(first, shared, tmp_path):
    before, changed = contents(first), [*BOOKINGS[:2], booking("N", 900, 795, "08:30")]
    config = write_city(tmp_path, changed, messages=MESSAGES)
    said = railfeeder("replan", config, "--from", first, "--output", tmp_path / "second", "--now", "07:35").stdout
    assert "Replanned at 07:35. Parties: 1 added, 1 cancelled. No promise is broken" in said
    assert [(row["demand_id"], row["change"]) for row in table(tmp_path / "second/changes.csv")] == [
        ("C", "cancelled"),
        ("N", "added"),
    ]
    assert [row["demand_id"] for row in table(tmp_path / "second/messages.csv")] == ["C", "N"]
    sheets = (tmp_path / "second/changed_sheets.html").read_text(encoding="utf-8")
    assert all(phrase in sheets for phrase in ("replaces the earlier sheet from 07:35", ">New<", "Do not call for C<"))
    assert "What this replan changed" in (tmp_path / "second/report.html").read_text(encoding="utf-8")
    subprocess.run([sys.executable, shared / "tools/check_day.py", config, tmp_path / "second"], check=True)
    railfeeder("check", tmp_path / "second/instance.json", tmp_path / "second/plan.json")
    assert (
        "0 broken"
        in railfeeder("evaluate", config, tmp_path / "second/timetable.csv", "--output", tmp_path / "second").stdout
    )

    again = "replan", config, "--from", tmp_path / "second", "--output", tmp_path / "third"
    assert "Replanned at 07:35: nothing changes." in railfeeder(*again).stdout
    for name in ("timetable.csv", "riders.csv", "duties.csv", "routes.geojson", "stops.geojson"):
        assert (tmp_path / "third" / name).read_bytes() == (tmp_path / "second" / name).read_bytes()
    assert table(tmp_path / "third/changes.csv") == table(tmp_path / "third/messages.csv") == []
    assert "is before" in railfeeder(*again, "--now", "07:00", status=2).stderr
    assert contents(first) == before

    third = contents(tmp_path / "third")
    assert (
        "holds the promises of a replan" in railfeeder("run", config, "--output", tmp_path / "third", status=2).stderr
    )
    for other in (tmp_path / "third", first):
        origin = first if other != first else tmp_path / "third"
        refusal = railfeeder("replan", config, "--from", origin, "--output", other, status=2).stderr
        assert "holds the promises of another plan" in refusal
    assert (contents(tmp_path / "third"), contents(first)) == (third, before)

    (tmp_path / "second/messages.csv").unlink()  # As a replan that was killed leaves it.
    assert "its replan did not finish: it has no 'messages.csv'" in railfeeder(*again, status=2).stderr


def test_a_run_over_an_earlier_plan_keeps_what_riders_were_told(first, tmp_path):
    output = shutil.copytree(first, tmp_path / "out")
    told = {name: (output / name).read_bytes() for name in ("promises.json", "messages.csv")}
    said = railfeeder("run", write_city(tmp_path, BOOKINGS[1:]), "--output", output).stdout
    (kept,) = (output / "told").iterdir()
    assert {path.name: path.read_bytes() for path in kept.iterdir()} == told
    assert (kept.name[:10], f"kept in {kept}" in said.splitlines()[-1]) == (
        time.strftime("%Y-%m-%d", time.localtime((first / "messages.csv").stat().st_mtime)),
        True,
    )
    assert list(read_ledger(kept).rides) != list(read_ledger(output).rides)


@pytest.mark.parametrize(
    ("settings", "earlier", "output", "cause"),
    [
        ({}, "{first}", "{first}/inside", "is the earlier folder"),
        ({}, "{tmp}", "{tmp}-out", "has no promises.json"),
        ({"date": "2024-05-16"}, "{first}", "{tmp}/out", "the earlier plan is for 2024-05-15"),
        ({"rules": {"kind": "paper"}}, "{first}", "{tmp}/out", "needs a whole day"),
        (
            {"messages": {"moved": "{bus.__class__}"}},
            "{first}",
            "{tmp}/out",
            "messages.moved: '{bus.__class__}' is not known",
        ),
    ],
)
def test_what_cannot_be_replanned_is_refused_before_anything_is_written(
    first, tmp_path, settings, earlier, output, cause
):
    earlier, output = (tmp_path / pattern.format(first=first, tmp=tmp_path) for pattern in (earlier, output))
    assert (
        cause
        in railfeeder(
            "replan", write_city(tmp_path, **settings), "--from", earlier, "--output", output, status=2
        ).stderr
    )
    assert not output.exists()


def test_a_live_day_beside_the_one_known_ahead(tmp_path):
    """With 2 minutes' notice no bus can come. `late` booked after its train's pickup."""
    rows = [row | {"booked_at": "2024-05-14 18:00"} for row in BOOKINGS] + [
        booking("late", 1500, 1395, booked_at="07:25")
    ]
    config = write_city(tmp_path, rows, live={"notice_min": [2, 120], "every_min": 1})
    railfeeder("study", "live", config)
    found = table(tmp_path / "outputs/town/studies/live.csv")
    keys = "booking", "notice_min", "riders_served", "riders_refused", "promises_broken"
    assert [tuple(row[key] for key in keys) for row in found] == [
        ("known ahead", "", "7", "0", "0"),
        ("as it comes", "booked_at", "6", "1", "0"),
        ("as it comes", "120", "7", "0", "0"),
        ("as it comes", "2", "0", "7", "0"),
    ]
    assert all(float(row["value"]) >= float(row["bound"]) for row in found)
    assert "through the day" in (tmp_path / "outputs/town/report.html").read_text(encoding="utf-8")

    write_table(tmp_path / "bookings.csv", [row | {"riders": 1} for row in rows])
    config.write_text(
        yaml.safe_dump(yaml.safe_load(config.read_text()) | {"live": {"notice_min": [120], "cancelled_share": 0.5}})
    )
    railfeeder("run", config)
    known, *_, live = table(tmp_path / "outputs/town/studies/live.csv")
    assert [(row["riders_served"], row["riders_cancelled"]) for row in (known, live)] == [("2", "2")] * 2
