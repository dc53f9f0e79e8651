"""The layers, tables and feed, read by other programs."""

import json
import zipfile
from pathlib import Path

import geopandas
import pandas as pd
import pytest

from support.by_hand import HOMES, both_ways
from support.exports import BOOKINGS, export_day, exported
from support.town import position, write_table


def test_geojson_is_flat_typed_and_as_long_as_it_says(town):
    for path in sorted(town.glob("*.geojson")):
        features = json.loads(path.read_text())["features"]
        assert len({feature["geometry"]["type"] for feature in features if feature["geometry"]}) == 1
        assert "id" not in features[0]["properties"]
        for name in features[0]["properties"]:
            kinds = {type(feature["properties"][name]) for feature in features} - {type(None)}
            assert len(kinds) <= 1
            assert kinds <= {str, int, float, bool}
    routes = geopandas.read_file(town / "routes.geojson")
    assert routes.to_crs("+proj=eqc +R=6371009").length.tolist() == pytest.approx(routes.distance_m.tolist(), abs=5)
    assert (
        json.loads((town / "routes.geojson").read_text())["features"][0]["properties"]["train"]
        == "2024-05-15T07:30:00+01:00"
    )


def test_nobody_vanishes_and_names_stay_text(town):
    demand = geopandas.read_file(town / "demand.geojson").set_index("demand_id")
    assert list(demand.index) == [*(row["id"] for row in BOOKINGS), "far"]
    assert demand.reason[~demand.served].to_dict() == {
        "<b>late</b>": "no_such_train",
        "nowhere": "bad_row",
        "far": "outside_area",
    }
    assert "'=1+1" in set(pd.read_csv(town / "timetable.csv").demand_id)


def valid_feed(folder):
    import gtfs_guru

    result = gtfs_guru.validate(str(folder / "gtfs.zip"), date="2024-05-15")
    assert [notice.code for notice in result.notices if notice.severity == "ERROR"] == []
    with zipfile.ZipFile(folder / "gtfs.zip") as feed:
        return {Path(name).stem: pd.read_csv(feed.open(name)) for name in feed.namelist()}


def test_a_run_both_ways_is_one_line_and_two_trips(tmp_path):
    write_table(tmp_path / "stops.csv", [{"id": name, "name": name, **position(*HOMES[name])} for name in HOMES])
    demand = {"bookings": "bookings.csv", "stops": {"choice_walk_m": 0, "fixed": "stops.csv"}}
    folder = export_day(both_ways(tmp_path, demand=demand))
    feed = valid_feed(folder)
    calls = feed["stop_times"].merge(feed["stops"], how="left")
    columns = ["trip_id", "stop_name", "arrival_time", "departure_time", "pickup_type", "drop_off_type"]
    assert calls[columns].to_numpy().tolist() == [
        ["R1-home", "Central", "07:08:00", "07:08:00", 2, 1],
        ["R1-home", "B", "07:15:00", "07:15:30", 1, 2],
        ["R1-train", "A", "07:24:30", "07:25:00", 2, 1],
        ["R1-train", "Central", "07:32:00", "07:32:00", 1, 0],
    ]
    assert feed["trips"][["direction_id", "block_id"]].to_numpy().tolist() == [[1, "V1"], [0, "V1"]]
    assert feed["transfers"].to_numpy().tolist() == [["R1-home", "R1-train", 5]]
    (line,) = (feature["properties"] for feature in json.loads((folder / "routes.geojson").read_text())["features"])
    assert (line["direction"], line["riders"], line["riders_home"]) == ("both_ways", 3, 2)
    assert (line["home_train"][11:16], line["train"][11:16]) == ("07:00", "07:40")
    rows = pd.read_csv(folder / "timetable.csv")
    assert rows.direction.tolist() == ["from_station"] * 2 + ["to_station"] * 2
    assert rows.train.tolist() == ["07:00:00"] * 2 + ["07:40:00"] * 2


def test_the_feed_passes_an_independent_validator(tmp_path):
    write_table(tmp_path / "stops.csv", [position(*xy_m) for xy_m in ((1500, 1595), (1000, 795), (305, 1300))])
    folder = exported(tmp_path, BOOKINGS, demand={"bookings": "bookings.csv", "stops": {"candidates": "stops.csv"}})
    calls = valid_feed(folder)["stop_times"]
    assert calls.trip_id.nunique() == len(geopandas.read_file(folder / "routes.geojson"))
    assert (calls.groupby("trip_id").pickup_booking_rule_id.first() == "book").all()
