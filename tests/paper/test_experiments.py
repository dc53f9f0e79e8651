import csv

import pytest

from railfeeder.cli import main
from railfeeder.config.model import PAPER_STUDIES
from railfeeder.paper.experiments.catalogue import EXPERIMENTS
from railfeeder.paper.experiments.ga_scaling import ga_scaling
from railfeeder.paper.experiments.instances import resample_demand
from railfeeder.paper.experiments.synchronisation import sum_rides
from railfeeder.problem.instance import write_instance
from support.busy_town import MIXED, busy_city
from support.day import Day
from support.fig2 import at, fig2
from support.small_cases import town


def table(folder, name):
    assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    with (folder / f"{name}.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def run(name, instance, folder):
    EXPERIMENTS[name](instance, folder, seconds=600, seed=0, workers=1)
    return table(folder, name)


def test_the_config_allows_just_the_studies_that_there_are():
    assert tuple(EXPERIMENTS) == PAPER_STUDIES


def test_synchronisation_on_fig_2(tmp_path):
    rows = run("synchronisation", fig2(), tmp_path)
    assert [(row["ride_min"], row["wait_min"]) for row in rows[:3]] == [
        ("25.0", "4.0"),
        ("25.0", "12.0"),
        ("25.0", "4.0"),
    ]
    # With two buses, C1 may leave at 7:10 and miss the only train. Three buses cannot all run.
    assert (rows[5]["missed_train"], rows[5]["no_later_train"]) == ("1", "1")
    assert "Not all of 3 buses" in rows[6]["note"]


def test_a_study_of_a_whole_days_instance_takes_its_runs_to_trains(tmp_path, capsys):
    day = Day(busy_city(tmp_path, 0, count=8, **MIXED))
    write_instance(day.instance, tmp_path / "instance.json")
    for name in ("synchronisation", "fleet-methods"):
        assert main(["study", name, str(tmp_path / "instance.json"), "-o", str(tmp_path)]) == 0
    assert "only its runs to trains" in capsys.readouterr().err
    riders = sum(point.riders for point in day.points.values() if point.direction == "to_station")
    assert table(tmp_path, "synchronisation")[0]["riders"] == str(riders)
    assert [row["status"] for row in table(tmp_path, "fleet-methods")[:3]] == ["does not apply", "feasible", "optimal"]


def test_a_late_party_waits_for_the_next_train():
    trains = [{"id": f"7:{minute}", "station": "M", "departure_s": at(minute)} for minute in (5, 15, 20, 40)]
    row = sum_rides(fig2({"trains": trains}), [("C2", 300, at(13)), ("C1", 60, at(1))])
    assert (row["ride_min"], row["wait_min"], row["missed_train"]) == (3 * 5 + 1, 3 * 4 + 11, 3)


def test_ignoring_the_trains_never_adds_riding_under_service_rules(tmp_path):
    rows = run("synchronisation", town(0, 14, 3), tmp_path)
    for synchronised, free in zip(rows[::3], rows[1::3], strict=True):
        assert free["riders"] == synchronised["riders"]
        assert float(free["ride_min"]) <= float(synchronised["ride_min"])
        assert "a bus of its own" in free["note"]


def test_fleet_methods_on_fig_2(tmp_path):
    rows = run("fleet-methods", fig2(), tmp_path)
    keys = ("method", "objective_min", "ride_min", "wait_min", "route_km", "route_min")
    assert [tuple(map(row.get, keys)) for row in rows[:3]] == [
        (method, "29.0", "25.0", "4.0", "2.2", "9.0") for method in ("mip", "ga", "exact")
    ]
    assert [row["status"] for row in rows[6:]] == ["infeasible"] * 3


def test_fleet_methods_says_that_the_mip_does_not_take_service_rules(tmp_path):
    rows = run("fleet-methods", town(0, 8, 2), tmp_path)
    assert [row["status"] for row in rows[:3]] == ["does not apply", "feasible", "optimal"]


def test_ga_scaling_has_a_row_for_each_size_and_method(tmp_path):
    ga_scaling(town(0, 10, 3), tmp_path, seconds=600, seed=0, workers=1, sizes=(6, 14), seeds=2)
    rows = table(tmp_path, "ga-scaling")
    assert [(row["points"], row["method"], "Simulated" in row["note"]) for row in rows] == [
        ("6", "ga", False),
        ("6", "standard-ga", False),
        ("20", "ga", True),
        ("20", "standard-ga", True),
    ]
    assert all(float(row["best_min"]) <= float(row["mean_min"]) <= float(row["worst_min"]) for row in rows)


@pytest.mark.parametrize(("size", "points", "buses"), [(10, 10, 3), (30, 30, 9), (14, 20, 6)])
def test_the_fleet_grows_with_the_demand_which_is_repeated_whole(size, points, buses):
    sized = resample_demand(town(0, 10, 3), size, 0)
    assert (len({point.id for point in sized.demand}), sized.fleet.vehicles) == (points, buses)
