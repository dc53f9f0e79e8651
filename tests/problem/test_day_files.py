import json

import numpy as np
import pytest

from railfeeder.common.errors import InputError
from railfeeder.problem import instance as instance_module
from railfeeder.problem.check import check_plan
from railfeeder.problem.instance import read_instance, write_instance
from railfeeder.problem.plan import read_plan, write_plan
from support.fig2 import at, changed, fig2_content, plan_content
from support.small_days import hand_day, hand_day_content, hand_plan, hand_plan_content, small_day

PEAK = {"periods": {"peak": {"time_s": [[7] * 5] * 5, "distance_m": [[9] * 5] * 5}}}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "day.json"


def saved(path, content):
    path.write_text(json.dumps(content))
    return path


@pytest.fixture
def with_side_file(path, monkeypatch):
    monkeypatch.setattr(instance_module, "MOST_PLACES_INLINE", 4)
    write_instance(hand_day(PEAK), path)
    return path


def test_a_day_and_its_plan_survive_a_round_trip(path):
    write_instance(read_instance(str(saved(path, hand_day_content()))), str(path))
    assert json.loads(path.read_text()) == hand_day_content()
    write_plan(read_plan(str(saved(path, hand_plan_content()))), str(path))
    assert json.loads(path.read_text()) == hand_plan_content()


def test_seeded_days_survive_a_round_trip(path):
    for instance in map(small_day, range(20)):
        write_instance(instance, path)
        assert read_instance(path) == instance


@pytest.mark.parametrize("requires", [[], ["wheelchairs"]])
def test_a_plan_with_buses_requires_day(path, requires):
    write_plan(hand_plan({"requires": requires}), path)
    assert read_plan(path) == hand_plan({"requires": [*requires, "day"]})


@pytest.mark.parametrize(
    ("changes", "name"),
    [
        ({"fleet.types.0.range_m": 1}, "range"),
        ({"rules.day.max_shift_s": 1}, "shift_limits"),
        ({"rules.day.break_after_s": 1}, "shift_limits"),
        ({"demand.0.options": [{"stop": "B"}, {"stop": "A"}]}, "stop_choice"),
        ({"demand.0.options": [{"stop": "B", "walk_s": 1}]}, "stop_choice"),
        ({"demand.0.options": [{"stop": "B", "max_ride_s": 1}]}, "ride_cap"),
        ({"places.4.kerb_of": "M"}, "station_kerbs"),
        ({"demand.0.person": "Ann"}, "persons"),
        ({"demand.0.board_s": 1}, "wheelchairs"),
    ],
)
def test_requires_names_each_rule_that_is_used(path, changes, name):
    write_instance(hand_day(changes), path)
    assert set(json.loads(path.read_text())["requires"]) == {"day", "runs_home", "vehicle_types", name}


def test_a_large_day_keeps_its_matrices_in_a_side_file(with_side_file):
    content = json.loads(with_side_file.read_text())
    assert (content["requires"][-1], content["matrices"], content["periods"]) == ("matrices", "day.npz", ["peak"])
    assert "time_s" not in content
    with np.load(with_side_file.with_suffix(".npz")) as side:
        assert side["time_s"][:, 0, 1].tolist() == [120, 7]
    assert read_instance(with_side_file) == hand_day(PEAK)
    assert check_plan(read_instance(with_side_file), hand_plan()) == []


def matrices(shape, value=1):
    return lambda side: np.savez(side, time_s=np.full(shape, value), distance_m=np.full(shape, value))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda side: side.unlink(), "day.npz: cannot be read as the matrices of day.json"),
        (lambda side: side.write_bytes(side.read_bytes()[:200]), "day.npz: cannot be read"),
        (lambda side: np.savez(side, time_s=np.ones((2, 5, 5), int)), "day.npz: cannot be read.*distance_m"),
        (matrices((1, 5, 5)), "day.npz: should hold 2 period"),
        (matrices((2, 4, 4)), "time_s: should have 5 rows of 5 values"),
        (matrices((2, 5, 5), -1), "time_s: should be a matrix of whole numbers"),
        (matrices((2, 5, 5), 0.5), "time_s: should be a matrix of whole numbers"),
    ],
)
def test_a_missing_or_wrong_side_file_is_refused(with_side_file, spoil, message):
    spoil(with_side_file.with_suffix(".npz"))
    with pytest.raises(InputError, match=message):
        read_instance(with_side_file)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"requires": ["day", "matrices"], "matrices": "other/day.npz"}, "an .npz file in the same folder"),
        ({"requires": ["runs_home"]}, "requires: names 'runs_home', so it should name 'day' too"),
        ({"rules.day": None}, "rules.day: is missing, but 'runs_home'"),
        ({"rules.layover_s": 0}, "a whole day needs hold, reuse and a layover_s above 0"),
        ({"trains.0.departure_s": 0}, r"trains\[0\]: needs departure_s"),
        ({"slots.1.not_before_s": 0}, r"slots\[1\].not_before_s: should be null"),
        ({"slots.0.by_s": at(0)}, "leaves before riders of train '7:00' can board"),
        ({"slots.0.home": False}, "does not go the same way as train '7:00'"),
        ({"slots.0.station": "N"}, "is not at the station of train '7:00'"),
        ({"places.4.kerb_of": "A"}, r"places\[4\].kerb_of: both 'N' and 'A' should be stations"),
        ({"demand.0.options": [{"stop": "A"}]}, "the first of options is not at stop"),
        ({"demand.0.options": [{"stop": "B"}] * 2}, "options name a stop twice"),
        ({"demand.0.options": [{"stop": "B"}, {"stop": "X"}]}, "'X' is not among the places"),
        ({"fleet.types.0.depot": "M"}, r"fleet.types\[0\].depot: 'M' is not a depot"),
        ({"fleet.vehicles": 2}, "the sum, most and most over the types"),
    ],
)
def test_a_malformed_day_is_refused_with_its_cause(path, changes, message):
    with pytest.raises(InputError, match=f"day.json: .*{message}"):
        read_instance(saved(path, changed(hand_day_content(), changes)))


def test_a_one_way_file_whose_own_keys_have_a_whole_day_s_names_keeps_its_meaning_and_its_keys(path):
    notes = {
        "demand.0.person": "Ann",
        "demand.1.person": "Ann",
        "demand.0.options": "window seat",
        "slots.0.home": True,
    }
    notes |= {"places.1.kerb_of": 3, "trains.0.arrival_s": at(14), "fleet.types": ["van"], "rules.day": "Monday"}
    content = changed(fig2_content(), {**notes, "matrices": "OSRM"})
    instance = read_instance(saved(path, content))
    assert (instance.rules_used, instance.deadline_s("7:15")) == ([], at(12))
    write_instance(instance, path)
    assert json.loads(path.read_text()) == content

    content = changed(plan_content(), {"runs.0.pickups.0.stop": "High St", "runs.0.destination": "Town", "buses": 1})
    plan = read_plan(saved(path, content))
    assert check_plan(instance, plan) == []
    write_plan(plan, path)
    assert json.loads(path.read_text()) == content
