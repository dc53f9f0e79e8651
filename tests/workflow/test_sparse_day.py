"""A day whose matrices are sparse, as its limit on dense ones is lowered to ten places."""

import json
import os

import numpy as np
import pytest

from railfeeder import read_instance, read_plan
from railfeeder.common.errors import InputError
from railfeeder.problem.check import check_plan
from railfeeder.problem.sparse import UNREACHABLE, SparseMatrix
from support.busy_town import busy_city
from support.command import railfeeder
from support.day import Day

LOWER_LIMITS = """
from railfeeder.travel import build, near_pairs
build.MAX_DENSE_PLACES, near_pairs.SAME_WAY_NEIGHBOURS, near_pairs.ONWARD_NEIGHBOURS = 10, 2, 1
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sparse")
    (folder / "sitecustomize.py").write_text(LOWER_LIMITS)
    railfeeder("run", busy_city(folder, 3), "--output", folder / "out", env=os.environ | {"PYTHONPATH": str(folder)})
    return folder


def test_the_legs_are_a_few_of_the_dense_ones_and_the_plan_holds_with_all_of_those(folder):
    sparse, dense = read_instance(folder / "out/instance.json"), Day(folder / "config.yaml").instance
    assert isinstance(sparse.time_s, SparseMatrix)
    assert sparse.places == dense.places
    assert len(sparse.time_s.keys) < 0.6 * len(dense.places) ** 2
    for name in ("time_s", "distance_m"):
        matrix = getattr(sparse, name)
        assert matrix.pair_values.tolist() == np.asarray(getattr(dense, name))[matrix.pairs].tolist()
    plan = read_plan(folder / "out/plan.json")
    assert max(len(run.pickups) for run in plan.runs) > 1
    assert check_plan(dense, plan) == []


def test_the_checker_refuses_a_leg_that_the_matrices_lack(folder):
    instance, plan = read_instance(folder / "out/instance.json"), read_plan(folder / "out/plan.json")
    stops = [place.kind == "stop" for place in instance.places]
    origins, destinations = instance.time_s.pairs
    kept = ~(np.take(stops, origins) & np.take(stops, destinations)) | (origins == destinations)
    fewer = {
        name: SparseMatrix.of(len(stops), matrix.keys[kept], matrix.pair_values[kept])
        for name, matrix in (("time_s", instance.time_s), ("distance_m", instance.distance_m))
    }
    assert fewer["time_s"][origins[~kept][0], destinations[~kept][0]] == UNREACHABLE
    assert any("the matrices have no leg" in fault for fault in check_plan(instance.model_copy(update=fewer), plan))


def test_a_replan_keeps_its_promises_though_a_cancellation_changes_who_is_near_whom(folder, tmp_path):
    config = busy_city(tmp_path, 3, count=21)
    arguments = ("replan", config, "--from", folder / "out", "--output", tmp_path / "out", "--now", "06:00")
    said = railfeeder(*arguments, env=os.environ | {"PYTHONPATH": str(folder)}).stdout
    assert "3 cancelled. No promise is broken" in said
    assert "sparse_matrices" in json.loads((tmp_path / "out/instance.json").read_text())["requires"]


@pytest.mark.parametrize(
    ("damage", "message"),
    [(lambda ends: ends[::-1], "each pair once, in order"), (lambda ends: ends + 1, "a place from 0 to")],
)
def test_a_side_file_with_wrong_pairs_is_refused(folder, tmp_path, damage, message):
    (tmp_path / "instance.json").write_bytes((folder / "out/instance.json").read_bytes())
    with np.load(folder / "out/instance.npz") as arrays:
        np.savez(tmp_path / "instance.npz", **{**arrays, "origin": damage(arrays["origin"])})
    with pytest.raises(InputError, match=message):
        read_instance(tmp_path / "instance.json")
