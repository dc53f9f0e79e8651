"""Release 2's promises are taken into the record, and every version of the record opens whole."""

import csv
import shutil
import sqlite3
from pathlib import Path

import pytest

from support.serving import Served

HERE = Path(__file__).parent
TOLD = ("vehicle", "promised_from", "promised_to", "train")


@pytest.mark.parametrize(
    ("config", "name", "clock"), [("config.yaml", "run", "05:00"), ("later.yaml", "replan", "07:20")]
)
def test_release_2s_promises_are_served_as_they_were_told(tmp_path, config, name, clock):
    town = shutil.copytree(HERE / "release_2", tmp_path / "town")
    shutil.copytree(town / name, town / "told")
    served = Served(town / config, clock)
    with (town / name / "riders.csv").open(encoding="utf-8", newline="") as file:
        told = {row["demand_id"]: [row[key] for key in TOLD] for row in csv.DictReader(file) if row["served"] == "yes"}

    def as_written(row):
        return [row["vehicle"], *(f"{row[key]}:00"[:8] for key in TOLD[1:])]

    parties = [row | part for row in served.bookings().values() for part in row["parts"] or [{}]]
    assert {party["id"]: as_written(party) for party in parties} == told
    assert name != "run" or served.bookings()["B"]["phone"] == "07700 900002"
    served.book(train="09:00")
    served.require_sound()


def test_version_1_opens_with_its_bookings_facts_and_texts(tmp_path):
    town = shutil.copytree(HERE / "release_2", tmp_path / "town")
    sqlite3.connect(town / "service.db").executescript((HERE / "record_1/service.sql").read_text(encoding="utf-8"))
    served = Served(town / "config.yaml", "07:40")
    with (HERE / "record_1/bookings.csv").open(encoding="utf-8", newline="") as file:
        stored = {row["id"]: row for row in csv.DictReader(file)}
    columns = next(iter(stored.values())).keys()
    assert {name: {key: str(row[key]) for key in columns} for name, row in served.bookings().items()} == stored
    assert served.ledger.out_of_service == ["V1"]
    assert served.book(train="09:00")["train"] == "09:10"
    assert "now runs at 09:10" in served.texts("N")[-1]
    assert served.bookings(served.rider("+447700900123")).keys() == {"N"}
    served.require_sound()
