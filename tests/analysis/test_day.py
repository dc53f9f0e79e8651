import random
from itertools import pairwise

import pytest
from railfeeder.analysis.evaluate import evaluate

from railfeeder.common.clock import parse_clock
from railfeeder.export.tables import TIMETABLE, timetable_rows
from railfeeder.io.sheets import write_records
from railfeeder.roads.router import Router
from support.day import Day
from support.town import STATION, Town, booking, position, write_city, write_table

TRAINS = ("07:00", "07:20", "07:40", "07:45", "08:05", "08:25")
STATIONS = [{**STATION, "bays": 1}, {"name": "North", **position(1500, 1605)}]


def whole_day(folder, seed, **settings):
    """Both ways at two stations, on one-way streets, with the first trains home right after the changeover."""
    rng, town = random.Random(seed), Town(9)
    for x_m in range(0, 1600, 200):
        town.way((x_m, 800), (x_m + 200, 800), oneway="yes")
        town.way((600, x_m), (600, x_m + 200), oneway="-1")
    bookings = [
        booking(
            f"B{number}",
            rng.uniform(0, 1600),
            rng.uniform(0, 1600),
            train,
            rng.randint(1, 3),
            wheelchairs=int(number % 7 == 0),
        )
        | {"direction": "to_station" if train < "07:43" else "from_station", "station": rng.choice(STATIONS)["name"]}
        for number, train in enumerate(TRAINS * 4)
    ]
    depots = [{"name": "Yard", **position(700, -5)}, {"name": "Shed", **position(1605, 1100)}]
    service = {"start": "07:00", "end": "09:00", "changeover": "07:43"}
    own = {"stations": STATIONS, "depots": depots, "service": service, "fleet": {"vehicles": 4, "seats": 8}}
    return Day(write_city(folder, bookings, town, TRAINS, **own | settings))


@pytest.mark.parametrize("seed", range(4))
def test_a_whole_day_holds_forwards_in_real_time(tmp_path, seed):
    day = whole_day(tmp_path, seed)
    router, where = (
        Router(day.network.arcs, day.network.turns),
        {place.id: [place.position] for place in day.demand.places},
    )

    def drive_s(origin, destination):
        return round(router.matrix([where[origin]], [where[destination]], 1)[0][0, 0])

    assert len(day.outcome.duties) <= 4
    assert any({run.direction for run in duty.runs} == {"to_station", "from_station"} for duty in day.outcome.duties)
    for duty in day.outcome.duties:
        visits = [
            visit
            for item in duty.work
            for visit in (
                [(call.place, call.time_s) for call in item.calls]
                if hasattr(item, "calls")
                else [(item.origin, item.depart_s), (item.destination, item.arrive_s)]
            )
        ]
        assert visits[0][0] == visits[-1][0] == duty.depot
        for (here, left_s), (there, came_s) in pairwise(visits):
            assert came_s - left_s >= drive_s(here, there)
    for run in day.outcome.runs:
        aboard = [day.parties[call.demand] for call in run.calls if call.demand]
        assert sum(party.riders for party in aboard) == max(call.on_board for call in run.calls) <= 8
        assert sum(party.wheelchairs for party in aboard) <= 1
        for party in aboard:
            assert (party.station, party.direction) == (run.station, run.direction)
            assert party.earliest_s <= party.time_s <= party.latest_s
            if run.direction == "from_station":
                assert party.train_s + 180 + party.wait_s == run.depart_s >= party.train_s + 180 + 120
                assert party.ride_s == party.time_s - run.depart_s
        for here, there in pairwise(run.calls):
            served = here if run.direction == "to_station" else there
            dwell_s = (
                30 * (here.place != there.place) + 120 * day.parties[served.demand].wheelchairs if served.demand else 0
            )
            assert there.time_s - here.time_s >= drive_s(here.place, there.place) + dwell_s


def test_flags(tmp_path):
    flags = " ".join(
        whole_day(tmp_path, 0, duties={"max_hours": 1, "break_after_hours": 0.5, "break_min": 60}).outcome.flags
    )
    assert "over the limit of 1 h" in flags
    assert "No break of 60 min" in flags
    assert "Central has" in flags
    assert whole_day(tmp_path, 0, stations=[STATION, STATIONS[1]]).outcome.flags == []


def test_figures_by_hand(tmp_path):
    legs = [
        ("Yard", "A", 120, 1000),
        ("A", "B", 150, 1000),
        ("B", "Central", 270, 2000),
        ("Central", "Yard", 60, 500),
        ("A", "Central", 300, 2500),
    ]
    write_table(
        tmp_path / "own.csv", [dict(zip(("from", "to", "time_s", "distance_m"), leg, strict=True)) for leg in legs]
    )
    bookings = [booking("A", 1500, -5), booking("B", 500, -5, riders=3), booking("C", 500, -5, "07:31", 2)]
    figures = Day(write_city(tmp_path, bookings, matrix={"file": "own.csv"}, costs={"bus_km": 2})).outcome.figures
    expected = {
        "riders": 6,
        "riders_served": 4,
        "unserved_by_reason": {"no_such_train": 2},
        "mean_ride_min": (8 + 3 * 5) / 4,
        "mean_wait_min": 5,
        "worst_total_min": 13,
        "p95_total_min": 13,
        "mean_direct_drive_min": 4.62,
        "bus_km": 4.5,
        "empty_km": 1.5,
        "cost": round(50 + 40 * 11 / 60 + 2 * 4.5, 2),
    }
    assert {name: getattr(figures, name) for name in expected} == expected
    assert figures.mean_on_foot_min == pytest.approx((1400 + 3 * 400) / 4 / 1.3 / 60, abs=0.3)
    assert [(band.riders, band.served) for band in figures.served_by_distance] == [(5, 3), (1, 1)]


def scored(day, edit=lambda rows: rows):
    path = day.path.with_name("timetable.csv")
    write_records(path, TIMETABLE, edit(list(timetable_rows(day.outcome))))
    return evaluate(path, day.inputs, day.plans, day.judging)


@pytest.mark.parametrize("seed", range(3))
def test_an_unedited_timetable_scores_as_the_plan(tmp_path, seed):
    day = whole_day(tmp_path, seed)
    outcome, broken = scored(day)
    assert broken == []
    assert outcome.figures == day.outcome.figures
    assert [search.objective_s for search in outcome.searches] == [
        pytest.approx(plan.objective_s) for _, plan in day.plans.values()
    ]


def test_an_edited_timetable_names_what_it_breaks(tmp_path):
    day = Day(write_city(tmp_path))

    def late(rows):
        return [row | {"time": "07:29:00"} if (row["run"], row["call"]) == ("R1", "station") else row for row in rows]

    assert any("train" in fault or "late" in fault for fault in scored(day, late)[1])
    outcome, broken = scored(day, lambda rows: [row for row in rows if row.get("demand_id") != "C"])
    assert (broken, outcome.figures.unserved_by_reason) == ([], {"not_in_timetable": 3})

    def one_run(rows):
        return [row | {"run": "R1"} if row["call"] == "pickup" else row for row in rows]

    assert any("C" in fault for fault in scored(day, one_run)[1])


def test_no_run_home_leaves_before_the_buses_are_free(tmp_path):
    bookings = [
        booking("in", 500, 395, "07:40", station="Central"),
        booking("out", 1300, 1395, "07:41", station="North", direction="from_station"),
    ]
    service = {"start": "07:00", "end": "09:00", "changeover": "07:41"}
    stations = [{**station, "walk_min": 0} for station in STATIONS]
    day = Day(
        write_city(
            tmp_path,
            bookings,
            trains=("07:40", "07:41"),
            stations=stations,
            service=service,
            fleet={"vehicles": 1, "seats": 8},
        )
    )
    ((to_train, move, home),) = (duty.work for duty in day.outcome.duties)
    assert to_train.arrive_s == parse_clock("07:38") < move.depart_s < move.arrive_s < home.depart_s
    assert home.depart_s > parse_clock("07:46")
