"""The estimate, against the true trips of two simulators in the invented town."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from railfeeder.common.errors import InputError
from railfeeder.config.demand import Simulate
from railfeeder.demand.phones.simulation.run import simulate
from support.day import Day
from support.detection import demand_from, scan_of, score
from support.plain_commuters import plain_commuters
from support.records import AT_WORK, HOME, NIGHT, PLATFORM, RIDER, WORK, phone_city, rows
from support.town import STATION, Town, at, write_city

PEOPLE = 1000


def busy_line(folder, line_kph):
    """A train every quarter of an hour, all day."""
    station = STATION | {"line": [list(at(-x_m, 0)) for x_m in range(3000, 24_001, 3000)], "line_kph": line_kph}
    trains = [f"{hour:02}:{minute:02}" for hour in range(5, 23) for minute in (0, 15, 30, 45)]
    settings = {"trains": trains, "stations": [station], "service": {"start": "06:00", "end": "10:00"}}
    return Day(write_city(folder, town=Town(12), **settings))


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return busy_line(tmp_path_factory.mktemp("town"), 45)


@cache
def sparse_phones(median):
    """From a third of the median to three times it a day, at any time from 06:00."""
    rng = np.random.default_rng(0)
    return [
        [np.sort(rng.uniform(6, 24, rng.poisson(a_day))) * 3600 for _ in range(10)]
        for a_day in rng.lognormal(np.log(median), 0.6, 100)
    ]


@cache
def plain(town, share, days=10, a_day=10, people=PEOPLE):
    place = town.homes, town.sites, town.timetable
    return plain_commuters(*place, sparse_phones(a_day), people=people, rider_share=share, days=days, seed=1)


def adversary(town, share, seed=1, people=PEOPLE):
    settings = Simulate(people=people, rider_share=share, days=10, records_a_day=12, tower_m=500)
    return simulate(settings, town.network.walkways, town.homes, town.sites, town.timetable, seed)


@cache
def scan_and_demand(town, simulator, share):
    """Kept, since scanning the records is the slow step."""
    people = simulator(town, share)
    scan = scan_of(people, town)
    return people, scan, demand_from(scan, town)


@pytest.mark.parametrize("simulator", [plain, adversary])
@pytest.mark.parametrize("share", [0, 0.15])
def test_the_estimate_is_near_the_truth(town, simulator, share):
    people, _, demand = scan_and_demand(town, simulator, share)
    found = score(people, town, 10, demand)
    assert found.estimate.riders == pytest.approx(found.truth, rel=0.2, abs=15)  # The benchmark has more people.
    assert found.estimate.low <= found.truth <= found.estimate.high
    if share:
        assert found.by_half_hour >= 0.8
        assert found.by_square_km >= 0.8
        assert [warning[:16] for warning in found.warnings] == ["Every rail rider"]  # Nothing is said of the records.
    elif simulator is plain:
        assert found.planned < 10


def test_a_wrong_speed_for_the_line_is_found_out(town, tmp_path):
    found = score(plain(town, 0.15), busy_line(tmp_path, 75), 10)
    assert found.estimate.riders == pytest.approx(found.truth, rel=0.15)
    (percent,) = re.findall(r"(\d+)% of stations\[\].line_kph", " ".join(found.warnings))
    assert int(percent) == pytest.approx(60, abs=5)


@pytest.mark.parametrize("days", [1, 2])
def test_too_few_days_of_sparse_records_are_refused_unless_there_is_a_count(town, days):
    scan = scan_of(plain(town, 0.15, days, a_day=4, people=300), town)
    with pytest.raises(InputError, match="too few days for records this sparse, so the estimate would be too low"):
        demand_from(scan, town)
    assert demand_from(scan, town, scaling={"counts": [{"riders": 150}]}).estimate.riders == 150


def test_ids_that_change_daily_are_one_day_however_many_there_are(town):
    people = plain(town, 0.15, 3, people=300)
    daily = people.records.device.astype(str) + (people.records.time // 86_400).astype(str)
    scan = scan_of(replace(people, records=people.records.assign(device=daily.astype("category"))), town)
    with pytest.raises(InputError, match="too few days.*may be changed daily"):
        demand_from(scan, town)


def test_one_day_of_dense_records_misses_nobody(town):
    found = score(plain(town, 0.15, 1, a_day=100, people=400), town, 1)
    assert found.estimate.riders == pytest.approx(found.truth, rel=0.1)
    assert any("one day only" in warning for warning in found.warnings)


def test_records_that_miss_every_journey_cannot_tell_rail_from_road(town):
    blind = [[np.array([2, 3, 12, 13, 23.5]) * 3600] * 10]
    people = plain_commuters(
        town.homes, town.sites, town.timetable, blind, people=400, rider_share=0.1, days=10, seed=1
    )
    found = score(people, town, 10)
    assert found.estimate.low <= found.truth <= found.estimate.high
    assert any("cannot tell rail from road" in warning for warning in found.warnings)


def test_phones_that_are_too_seldom_seen_are_stood_for_by_the_rest(town):
    people = plain(town, 0.15)
    hour = (people.records.time + 3600) % 86_400 / 3600
    records = people.records[(people.records.device.cat.codes % 2 == 1) | (hour >= 22)]
    found = score(replace(people, records=records), town, 10)
    assert found.estimate.riders == pytest.approx(found.truth, rel=0.25)


def test_neither_threads_nor_ids_change_the_demand(town):
    people = adversary(town, 0.2, people=150)
    first = demand_from(scan_of(people, town), town)
    people.records["device"] = people.records.device.cat.reorder_categories(people.records.device.cat.categories[::-1])
    again = demand_from(scan_of(people, town, workers=2), town)
    assert first.points
    assert (again.points, again.estimate) == (first.points, first.estimate)


def test_a_quantile_plans_for_that_end_of_the_interval(town):
    _, scan, usual = scan_and_demand(town, plain, 0.15)
    high = demand_from(scan, town, scaling={"quantile": 0.95})
    planned = [sum(point.riders for point in demand.points) for demand in (usual, high)]
    assert planned[1] / planned[0] == pytest.approx(usual.estimate.high / usual.estimate.riders, abs=0.05)
    assert planned[1] > planned[0]


def test_a_simulation_follows_its_seed(town):
    one, same, other = (adversary(town, 0.2, seed, people=40) for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(one.records, same.records)
    assert not one.records.equals(other.records)


def demand_of(folder, track, phones=60, **demand):
    records = [row for device in range(phones) for row in rows(f"phone{device}", track)]
    return Day(phone_city(folder, records, **demand)).demand


@pytest.mark.parametrize(
    ("track", "cause"),
    [
        (RIDER[:-2], "too few phones can be judged.*Of the 6 in the catchments, 6 are seen .* and 0 of those"),
        ([("10:00", HOME), ("12:00", HOME)], "none is from the service hours"),
        ([("08:00", HOME), ("12:00", HOME)], "too few phones can be judged.* 0 are seen between 20:00 and 07:00"),
        ([("03:00", WORK), ("05:00", WORK), ("12:00", HOME)], "none of the phones spends its nights in a catchment"),
    ],
)
def test_phones_that_cannot_be_judged_stop_the_run(tmp_path, track, cause):
    with pytest.raises(InputError, match=cause):
        demand_of(tmp_path, track, 6)


def test_a_file_with_no_records_stops_the_run(tmp_path):
    config = phone_city(tmp_path, rows("a", RIDER))
    (tmp_path / "records.csv").write_text("device,time,lon,lat\n")
    with pytest.raises(InputError, match="demand.records: the files have no records"):
        Day(config).demand  # noqa: B018


@pytest.mark.parametrize(
    "on_the_way",
    [
        [("07:06", WORK)],
        [("07:20", (1000, 12_000)), ("07:50", (-9000, 16_000)), ("08:20", (-18_000, 11_000))],
        [("07:20", (-14_000, 0)), ("07:50", (-3000, 0)), ("08:20", (-14_000, 0)), ("08:50", (-4000, 0))],
    ],
    ids=["too quick", "far round", "to and fro"],
)
def test_phones_that_fit_neither_rail_nor_road_may_all_ride_or_none(tmp_path, on_the_way):
    demand = demand_of(tmp_path, [*NIGHT, ("07:00", HOME), *on_the_way, *AT_WORK])
    assert demand.estimate.low <= 3
    assert demand.estimate.high >= 50
    assert any("fit neither rail nor road" in warning for warning in demand.all_diagnostics[1].warnings)


def test_phones_that_plainly_drive_leave_no_doubt(tmp_path):
    driver = [*NIGHT, ("07:00", HOME), ("07:10", (-5000, 1000)), ("07:20", (-11_500, 700)), ("07:31", WORK), *AT_WORK]
    assert demand_of(tmp_path, driver).estimate.high <= 1


def test_riders_who_arrive_before_their_train_is_due_still_ride_in_the_service_hours(tmp_path):
    early = [*RIDER[:4], ("07:17", PLATFORM), ("07:28", PLATFORM), ("07:33", (-8900, 0)), ("07:37", WORK), *AT_WORK]
    assert demand_of(tmp_path, early).estimate.riders == pytest.approx(60, abs=3)


def test_no_rider_among_one_operators_phones_does_not_prove_that_there_are_none(tmp_path):
    """With a tenth of the market, 15 riders would all be missed one time in five."""
    indoors = demand_of(tmp_path, [*NIGHT, ("12:00", HOME)], scaling={"market_share": 0.1})
    assert (indoors.estimate.riders, indoors.estimate.high >= 15) == (0, True)


def test_those_who_stay_in_are_no_riders(tmp_path):
    indoors = [row for device in range(20) for row in rows(f"phone{device}", [*NIGHT, ("12:00", HOME)])]
    demand = Day(phone_city(tmp_path, indoors)).demand
    assert (dict(demand.estimate), demand.points) == ({"riders": 0, "low": 0, "high": 0}, [])
