import numpy as np
import pytest

from railfeeder.common.errors import InputError
from railfeeder.demand.home_areas import round_keeping_total
from support.day import Day
from support.records import HOME, LINE, PLATFORM, RIDER, WORK, phone_city, rows
from support.town import STATION, Town, position, write_city, write_table


def crowd(devices, **options):
    return [row for device in range(devices) for row in rows(f"phone{device}", RIDER, **options)]


def riders(day):
    return sum(point.riders for point in day.demand.points)


def test_a_cells_riders_are_spread_over_its_streets(tmp_path):
    day = Day(phone_city(tmp_path, crowd(200)))
    assert riders(day) == 200
    assert len(day.demand.points) >= 4
    assert min(point.riders for point in day.demand.points) >= 5
    assert max(walk_m for point in day.demand.points for walk_m, _ in point.walks_m) <= 400
    assert "the defaults" in day.demand.all_diagnostics[1].notes[-1]


def test_cells_and_coordinates_give_the_same_demand(tmp_path):
    records = crowd(30)
    cells = {
        place: f"0{number}" for number, place in enumerate(dict.fromkeys((row["lon"], row["lat"]) for row in records))
    }
    (tmp_path / "b").mkdir()
    write_table(
        tmp_path / "b/towers.csv", [{"cell": cell, "lon": lon, "lat": lat} for (lon, lat), cell in cells.items()]
    )
    by_cell = [
        {"device": row["device"] + "x", "time": row["time"], "cell": cells[row["lon"], row["lat"]]} for row in records
    ]
    assert (
        Day(phone_city(tmp_path / "a", records)).demand.points
        == Day(phone_city(tmp_path / "b", by_cell, towers="towers.csv")).demand.points
    )


def test_several_days_are_averaged_and_then_scaled(tmp_path):
    weekend = crowd(90, date="2024-05-11")
    records = [*crowd(20, date="2024-05-13"), *crowd(30, date="2024-05-14"), *crowd(40), *weekend]
    assert riders(Day(phone_city(tmp_path, records))) == 30
    assert riders(Day(phone_city(tmp_path, records, scaling={"market_share": 0.25, "take_up": 0.5}))) == 60


def test_the_threshold_counts_devices_before_scaling(tmp_path):
    four_for_days = [row for day in range(13, 18) for row in crowd(4, date=f"2024-05-{day}")]
    day = Day(phone_city(tmp_path, four_for_days, scaling={"market_share": 0.1}))
    assert day.demand.points == []
    assert {place.kind for place in day.demand.places} == {"station", "depot"}
    assert "Every stop was withheld" in day.demand.all_diagnostics[1].warnings[-1]
    assert riders(Day(phone_city(tmp_path, crowd(5)))) == 5


def test_rounding_keeps_the_total():
    assert round_keeping_total(np.full(10, 0.3)).sum() == 3


def test_bookings_and_records_add_up(tmp_path):
    assert riders(Day(phone_city(tmp_path, crowd(10), bookings="bookings.csv"))) == 10 + 6


def test_swapped_records_are_named(tmp_path):
    place = position(*HOME)
    records = [{**row, "lon": place["lat"], "lat": place["lon"]} for row in crowd(1)]
    with pytest.raises(InputError, match="swapped"):
        Day(phone_city(tmp_path, records)).demand  # noqa: B018


def test_a_stops_only_party_may_use_either_kerb(tmp_path):
    (point,) = Day(phone_city(tmp_path, crowd(5))).demand.points
    assert [(option.stop, option.crossing) for option in point.options] == [("S1", False), ("S1 opposite", False)]


def test_records_give_the_trips_home_too(tmp_path):
    evening = [("16:30", WORK), ("17:20", (-8900, 0)), ("17:31", PLATFORM), ("17:50", HOME), ("22:00", HOME)]
    write_table(
        tmp_path / "records.csv", [row for device in range(8) for row in rows(f"p{device}", [*RIDER, *evening])]
    )
    config = write_city(
        tmp_path,
        town=Town(9),
        trains=("07:00", "07:30", "08:00", "17:00", "17:30", "18:00"),
        service={"start": "07:00", "end": "19:00"},
        stations=[{**STATION, "line": LINE, "line_kph": 54}],
        demand={"records": "records.csv"},
    )
    day = Day(config)
    parties = [(point.direction, point.train_s / 3600, point.riders) for point in day.demand.points]
    assert parties == [("to_station", 7.5, 8), ("from_station", 17.5, 8)]
    assert day.outcome.figures.share_served == 1
