"""The account adds up from people to trips served, for every source and for mixtures of them."""

import json
import re

import pytest
import shapely

from railfeeder.export.summary.build import summarise_day
from railfeeder.export.summary.headline import answer
from support.day import Day
from support.records import LINE, RIDER, rows
from support.town import STATION, Town, at, booking, write_city, write_table

BOOKINGS = [
    booking("ann out", 900, 1195, riders=2, person="Ann", direction="to_station"),
    booking("ann home", 900, 1195, train="08:30", riders=2, person="Ann", direction="from_station"),
    booking("bo", 1300, 795, riders=1, person="Bo", direction="to_station"),
    booking("cy", 1300, 395, train="07:17", riders=3, person="Cy", direction="to_station"),
]
SOURCES = {
    "bookings": {"bookings": "bookings.csv"},
    "records": {"records": "records.csv", "scaling": {"market_share": 0.5, "take_up": 0.25}},
    "zones": {"zones": {"file": "zones.geojson", "trip_rate": 0.1, "return_share": 0}},
}
EXPECTED = {
    "bookings": {"people": 6, "trips": 8, "can_walk": 0, "not_taken_up": 0, "no_such_train": 3},
    "records": {"people": 20, "trips": 20, "can_walk": 0, "not_taken_up": 15, "no_such_train": 0},  # 10 phones.
    "zones": {"people": 33, "trips": 33, "can_walk": 22, "not_taken_up": 0, "no_such_train": 0},  # 750, 0.1 and 44%.
}


def summary_of(folder, sources, bookings=BOOKINGS):
    write_table(folder / "records.csv", [row for device in range(10) for row in rows(f"phone{device}", RIDER)])
    squares = {(0, -10, 300, 210): 500, (1200, 1200, 1610, 1610): 250, (50_000, 0, 51_000, 1000): 9000}
    features = [
        {"type": "Feature", "properties": {"population": people}}
        | {"geometry": shapely.box(*at(*box[:2]), *at(*box[2:])).__geo_interface__}
        for box, people in squares.items()
    ]
    (folder / "zones.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    demand = {key: value for source in sources for key, value in SOURCES[source].items()}
    settings = {"stations": [{**STATION, "line": LINE, "line_kph": 54}], "demand": demand, "solver": {"gap": 0.2}}
    return summarise_day(Day(write_city(folder, bookings, Town(9), **settings)).outcome)


@pytest.mark.parametrize("sources", [["bookings"], ["records"], ["zones"], ["bookings", "records", "zones"]])
def test_the_account_adds_up(tmp_path, sources):
    summary = summary_of(tmp_path, sources)
    account = summary.account
    expected = {key: sum(EXPECTED[source][key] for source in sources) for key in EXPECTED["zones"]}
    assert (account.people, account.trips) == (expected["people"], expected["trips"])
    assert account.not_drawn == {cause: expected[cause] for cause in ("can_walk", "not_taken_up") if expected[cause]}
    assert account.left_out.get("no_such_train", 0) == expected["no_such_train"]
    assert account.trips == sum(account.not_drawn.values()) + sum(account.left_out.values()) + summary.riders_served

    words = " ".join(answer(summary))
    causes = [int(count) for count in re.findall(r"[:;] (\d+) \(", words)]
    assert sum(causes) + int(re.search(r"Served (\d+) of", words)[1]) == expected["trips"]
    assert re.search(rf"{expected['people']} .*people (booked|would make) {expected['trips']} trips", words)
    assert not re.search(r"riders|\d a day|phone\d|Ann", words)


def test_the_people_read_and_the_homes_not_covered_are_stated(tmp_path):
    summary = summary_of(tmp_path, ["zones"])
    assert "count 9,750 people, 750 of them in the catchments" in answer(summary)[0]
    assert "75 trips to a train in a whole day. By an assumed daily profile, 44% of those" in answer(summary)[0]
    assert 0.75 < summary.account.sources[0].zones.share_not_covered < 0.9  # With 100 m round them, 15% of the town.


def test_trips_both_ways_with_no_person_give_only_the_most_people(tmp_path):
    unnamed = [row | {"person": ""} for row in BOOKINGS[:2]]
    assert answer(summary_of(tmp_path, ["bookings"], unnamed))[0].startswith("Up to 4 people booked 4 trips")
