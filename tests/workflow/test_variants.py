import csv
import json

import pytest

from railfeeder.cli import main
from railfeeder.problem.instance import write_instance
from railfeeder.studies.sweep import SweepPoint, sweep
from railfeeder.studies.sweep_answer import sweep_answer
from support.by_hand import hand_city, to_train
from support.command import railfeeder
from support.day import Day
from support.town import booking, write_city, write_table

# Each party fills a bus, and all must board at the same time.
FULL = [booking(name, 1500, y_m, riders=8, earliest="07:10", latest="07:11") for name, y_m in (("A", 795), ("B", 995))]


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_a_sweep_and_scenarios_share_their_stages(tmp_path):
    tmp_path.mkdir(exist_ok=True)
    write_table(tmp_path / "few.csv", FULL[:1])
    evening = booking("E", 900, 795, "08:30", direction="from_station")
    config = write_city(
        tmp_path,
        [*FULL, evening],
        sweep={"vehicles": [1, 2, 3]},
        scenarios={
            "as now": {},
            "few": {"demand": {"bookings": "few.csv"}, "reliability": {"target": 0.9}},
            "same": {},
        },
    )
    railfeeder("run", config)
    folder = tmp_path / "outputs/town"
    sweep = [
        (row["vehicles"], row["riders_served"], row["smallest_for_all"]) for row in table(folder / "studies/sweep.csv")
    ]
    assert sweep == [("1", "9", ""), ("2", "17", "proven"), ("3", "17", "")]
    assert [(row["scenario"], row["riders_served_high"]) for row in table(folder / "studies/scenarios.csv")] == [
        ("as now", "17"),
        ("few", "8"),
        ("same", "17"),
    ]
    assert [len(list(folder.rglob(name))) for name in ("network.npz", "matrices.npz", "plan.json", "margin.json")] == [
        1,
        2,
        4,
        1,
    ]
    assert "Buy 2 buses of 8 seats to serve all 17 trips. One fewer is proven" in (folder / "report.html").read_text()
    assert list(table(folder / "studies/sweep.csv")[0])[2] == "smallest_for_all"
    assert "proven" in railfeeder("study", "sweep", config).stdout
    assert "total" in railfeeder("study", "synchronisation", config).stdout


def test_a_larger_fleet_is_never_shown_as_worse(tmp_path):
    points = []
    for vehicles, solved_with in ((2, 2), (3, 1)):
        day = Day(write_city(tmp_path, FULL, fleet={"vehicles": solved_with, "seats": 8}))
        write_instance(day.instance, tmp_path / f"{vehicles}.json")
        points.append(SweepPoint("bus", vehicles, 8, day.outcome, [tmp_path / f"{vehicles}.json"]))
    assert [(fleet.row["riders_served"], fleet.row["plan_from"]) for fleet in sweep(points, 5, 1)] == [
        (16, "2x8"),
        (16, "2x8"),
    ]


def swept(tmp_path, counts):
    """The buses go home at 07:45, so the person who also has a trip at 08:30 cannot be served."""
    rows = [
        *FULL,
        booking("late", 500, 395, "08:30", 3, person="P"),
        booking("early", 500, 395, "07:30", 2, person="P"),
    ]
    points = []
    for count in counts:
        bus = {"name": "bus", "vehicles": count, "seats": 8, "available": {"start": "06:00", "end": "07:45"}}
        day = Day(write_city(tmp_path, rows, fleet={"types": [bus]}))
        write_instance(day.instance, tmp_path / f"{count}.json")
        points.append(SweepPoint("bus", count, 8, day.outcome, [tmp_path / f"{count}.json"]))
    return sweep(points, 5, 1)


def test_a_sweep_says_how_many_buses_to_buy_and_whom_more_would_not_help(tmp_path):
    fleets = swept(tmp_path, [1, 2, 3])
    keys = "smallest_for_all", "riders_served", "short_of_buses", "beyond_more_buses"
    assert [tuple(map(fleet.row.get, keys)) for fleet in fleets] == [
        (None, 8, 8, 5),
        ("only for the 16 of 21 that can be served (proven)", 16, 0, 5),
        (None, 16, 0, 5),
    ]
    buy, others = sweep_answer(fleets)
    assert buy.startswith("Buy 2 buses of 8 seats of the type 'bus' to serve only 16 of the 21 trips, and more would")
    assert others.startswith("More buses would not help 5 trips: 3 (no driver or bus is available then")


def test_a_sweep_says_when_no_fleet_is_enough(tmp_path):
    assert next(sweep_answer(swept(tmp_path, [1]))) == (
        "No fleet tried is enough: the largest, 1 bus of 8 seats of the type 'bus', leaves out 8 of the 21 trips "
        "for want of a bus. Serving them takes 1 more bus."
    )


def test_no_demand_gives_empty_files_and_no_plan_gives_none(tmp_path):
    config = write_city(tmp_path, [], rules={"kind": "paper"})
    assert "no trips to serve" in railfeeder("run", config).stdout
    assert json.loads((tmp_path / "outputs/town/routes.geojson").read_text())["features"] == []
    write_city(tmp_path, FULL, rules={"kind": "paper"}, fleet={"vehicles": 1, "seats": 8})
    assert "2 buses would do" in railfeeder("run", config, status=1).stderr
    assert not (tmp_path / "outputs/town/routes.geojson").exists()


def test_all_bad_inputs_are_reported_together_before_any_stage(tmp_path):
    depots = [{"name": "Yard", "lon": 0.001, "lat": 10.006}]
    config = write_city(tmp_path, [{"id": 1, "lon": 10}], depots=depots, service={"start": "12:00", "end": "13:00"})
    done = railfeeder("run", config, status=2)
    swapped, no_train, no_column = done.stderr.splitlines()
    assert done.stdout == ""
    assert "'Yard'" in swapped
    assert "swapped" in swapped
    assert "The nearest leave at" in no_train
    assert "bookings.csv: has no column 'lat'" in no_column


@pytest.mark.parametrize(("vehicles", "status"), [(2, 0), (1, 1)])
def test_solve_and_check(tmp_path, vehicles, status):
    write_instance(
        Day(write_city(tmp_path, FULL, rules={"kind": "paper"}, fleet={"vehicles": vehicles, "seats": 8})).instance,
        tmp_path / "i.json",
    )
    files = [str(tmp_path / name) for name in ("i.json", "p.json")]
    assert main(["solve", files[0], "-o", files[1]]) == main(["check", *files]) == status
    assert main(["solve", files[0], "-o", files[0]]) == main(["check", *files[::-1]]) == 2


def test_a_run_does_not_write_over_its_own_input(tmp_path):
    config = write_city(tmp_path, demand={"bookings": "riders.csv"})
    before = write_table(tmp_path / "riders.csv", FULL).read_text()
    assert "would write over it" in railfeeder("run", config, "--output", tmp_path, status=2).stderr
    assert (tmp_path / "riders.csv").read_text() == before


def test_a_fleet_with_no_plan_is_a_row_of_the_sweep(tmp_path):
    railfeeder("study", "sweep", write_city(tmp_path, FULL, rules={"kind": "paper"}, sweep={"vehicles": [1, 2]}))
    rows = table(tmp_path / "outputs/town/studies/sweep.csv")
    assert [(row["riders_served"], row["plan_from"]) for row in rows] == [("0", "no plan"), ("16", "2x8")]


def test_a_sweep_varies_one_type_and_a_scenario_swaps_the_types(tmp_path):
    coach = {"name": "coach", "vehicles": 1, "seats": 8, "costs": {"bus_day": 100}}
    van = {"name": "van", "vehicles": 1, "seats": 8, "costs": {"bus_day": 20}}
    config = hand_city(
        tmp_path,
        [to_train(name, "07:30", 8, earliest="07:10") for name in ("A", "B", "A2")],
        fleet={"types": [coach, van]},
        costs={"bus_hour": 0, "currency": "EUR"},
        sweep={"type": "van", "vehicles": [1, 2, 3]},
        scenarios={"vans": {"fleet": {"types": [van | {"vehicles": 3}]}}},
    )
    railfeeder("run", config)
    keys = ("type", "vehicles", "riders_served", "cost", "smallest_for_all")
    assert [tuple(map(row.get, keys)) for row in table(tmp_path / "outputs/town/studies/sweep.csv")] == [
        ("van", "1", "16", "120.0", ""),
        ("van", "2", "24", "140.0", "proven"),
        ("van", "3", "24", "60.0", ""),
    ]
    base, row = table(tmp_path / "outputs/town/studies/scenarios.csv")
    assert (base["scenario"], base["cost"]) == ("base", "120.0")
    assert 0 < float(row["connections_kept"]) <= 1
    assert (row["cost"], row["shifts"], row["currency"]) == ("60.0", "3.0", "EUR")
