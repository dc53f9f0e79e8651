"""Whole days, from files to outputs, judged by a checker that shares no code with the project."""

import csv
import json
import subprocess
import sys

from support.busy_town import MIXED, busy_city
from support.command import railfeeder


def accepted(shared, config, folder):
    railfeeder("run", config, "--output", folder)
    command = [sys.executable, shared / "tools/check_day.py", config, folder]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    railfeeder("check", folder / "instance.json", folder / "plan.json")
    summary = json.loads((folder / "summary.json").read_text())
    scored = json.loads(railfeeder("evaluate", config, folder / "timetable.csv", "--output", folder, "--json").stdout)
    assert {key for key in scored if scored[key] != summary.get(key)} <= {
        "searches",
        "broken_rules",
        "more_buses",
        "warnings",
    }
    return summary


def table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_valley(shared, tmp_path):
    folder = shared / "days/valley"
    text = (folder / "config.yaml").read_text(encoding="utf-8").replace("../..", str(shared))
    config = tmp_path / "config.yaml"
    config.write_text(
        text.replace("bookings.csv", str(folder / "bookings.csv")) + "\nsolver: {seconds: 10, gap: 0.1}\n"
    )
    summary = accepted(shared, config, tmp_path / "out")
    assert (summary["riders"], summary["currency"], summary["flags"]) == (48, "GBP", [])
    assert "no_such_train" not in summary["unserved_by_reason"]
    assert summary["connections_kept"] >= 0.93


def test_a_town_with_types_a_range_and_enforced_duties(shared, tmp_path):
    config = busy_city(tmp_path, 0, count=32, **MIXED)
    summary, duties = accepted(shared, config, tmp_path / "out"), table(tmp_path / "out/duties.csv")
    assert summary["shifts"] > summary["buses_used"]
    assert {row["vehicle_type"] for row in duties} >= {"minibus", "electric van"}
    assert any(row["work"] == "break" for row in duties)
    assert {row["vehicle_type"] for row in duties if row["then_charge_min"]} == {"electric van"}
