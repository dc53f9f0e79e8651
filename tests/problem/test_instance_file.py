import json

import pytest

from railfeeder.common.errors import InputError
from railfeeder.problem.instance import InstanceTrain, read_instance, write_instance
from railfeeder.problem.plan import read_plan, write_plan
from support.fig2 import at, changed, fig2, fig2_content, plan_content


def saved(tmp_path, content):
    path = tmp_path / "file.json"
    path.write_text(json.dumps(content))
    return path


def test_an_instance_and_its_describing_keys_survive_a_round_trip(tmp_path):
    content = changed(fig2_content(), {"source": "Fig. 2", "demand.0.phone": None, "demand.1.earliest_s": -60})
    write_instance(read_instance(saved(tmp_path, content)), tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == content


def test_a_plan_and_its_describing_keys_survive_a_round_trip(tmp_path):
    content = changed(plan_content(), {"author": "planner", "runs.0.driver": "A"})
    write_plan(read_plan(saved(tmp_path, content)), tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == content


@pytest.mark.parametrize(
    ("changes", "named"), [({}, False), ({"demand.0.wheelchairs": 1}, True), ({"demand.0.board_s": 90}, True)]
)
def test_wheelchair_keys_are_written_only_when_demand_uses_them(tmp_path, changes, named):
    write_instance(fig2({"fleet.wheelchair_spaces": 2, **changes}), tmp_path / "instance.json")
    content = json.loads((tmp_path / "instance.json").read_text())
    assert content.get("requires") == (["wheelchairs"] if named else None)
    assert ("wheelchair_spaces" in content["fleet"]) == named


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 2}, "format: should be 1"),
        ({"requires": ["charging"]}, "requires: this version does not know the rule 'charging'"),
        ({"date": "Monday"}, "date: "),
        ({"demand.1.riders": 0}, r"demand\[1\].riders: .*greater than or equal to 1"),
        ({"demand.1.riders": "2"}, r"demand\[1\].riders: should be a number"),
        ({"demand.1.latest_s": 0}, r"demand\[1\]: earliest_s is after latest_s"),
        ({"demand.1.latest_s": 10**15}, r"demand\[1\].latest_s: .*less than"),
        ({"demand.1.wheelchairs": 2}, "wheelchairs is more than riders"),
        ({"demand.1.unserved_s": float("nan")}, r"demand\[1\].unserved_s"),
        ({"demand.1.id": "C2"}, "demand: the id 'C2' is used 2 times"),
        ({"demand.1.stop": "X"}, r"demand\[1\].stop: 'X' is not among the places"),
        ({"demand.1.train": "X"}, r"demand\[1\].train: 'X'"),
        ({"demand.1.slots": ["X"]}, r"demand\[1\].slots: 'X'"),
        ({"slots.0.by_s": at(13)}, "ends after the deadline of train '7:15'"),
        ({"slots.0.not_before_s": at(13)}, "not_before_s is after by_s"),
        ({"slots.0.period": "peak"}, r"slots\[0\].period: 'peak'"),
        ({"trains.0.station": "S1"}, r"trains\[0\].station: 'S1' is not a station"),
        ({"places.3.walk_s": None}, "station 'M' has no walk_s"),
        ({"time_s.2": [0]}, "time_s: should have 4 rows of 4 values"),
        ({"time_s.2.1": -5}, r"time_s\[2\]\[1\]: "),
        ({"distance_m.2.1": 0.5}, r"distance_m\[2\]\[1\]: "),
        ({"fleet": {"vehicles": 1}}, "fleet.seats: is missing"),
        ({"rules.min_run_m": 30_000}, "min_run_m is more than max_run_m"),
        ({"places": [{"id": "S", "kind": "stop"}] * 100_001}, "places: .*at most 100000"),
    ],
)
def test_a_malformed_instance_is_refused_with_its_file_key_and_cause(tmp_path, changes, message):
    with pytest.raises(InputError, match=f"file.json: .*{message}"):
        read_instance(saved(tmp_path, changed(fig2_content(), changes)))


def test_dense_matrices_are_refused_above_6000_places(tmp_path):
    content = fig2_content()
    content["places"] += [{"id": f"X{k}", "kind": "stop"} for k in range(6_001 - len(content["places"]))]
    with pytest.raises(InputError, match="places: 6,001 need sparse matrices, as the limit is 6,000"):
        read_instance(saved(tmp_path, content))


def test_a_slot_too_crowded_to_hold_in_memory_is_refused(tmp_path):
    content = fig2_content()
    content["demand"] = [{**content["demand"][0], "id": f"C{k}"} for k in range(10_001)]
    with pytest.raises(InputError, match="demand: too many points share slots, 10001 of them 's'"):
        read_instance(saved(tmp_path, content))


def test_an_instance_is_not_taken_for_a_plan(tmp_path):
    with pytest.raises(InputError, match="status: is missing"):
        read_plan(saved(tmp_path, fig2_content()))


def test_a_copy_forgets_its_look_up_tables():
    instance = fig2()
    assert instance.deadline_s("7:15") == at(12)
    later = instance.model_copy(update={"trains": [InstanceTrain(id="7:15", station="M", departure_s=at(20))]})
    assert later.deadline_s("7:15") == at(17)
