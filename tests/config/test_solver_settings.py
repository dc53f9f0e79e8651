"""The config and the solvers each state the solver's settings, since neither imports the other. They must agree."""

import dataclasses
import inspect
import math
from pathlib import Path
from typing import get_args

import pytest
from pydantic import ValidationError

from railfeeder import GaSettings, InputError, check_plan, read_instance, solve
from railfeeder.config.planning import Genetic, Solver
from railfeeder.solvers import METHODS

INSTANCE = Path(__file__).parents[1] / "releases/release_1/problems/paper-instance.json"


def edges(model):
    """Yield each number's name, its last value inside each bound, and its first outside."""
    for name, schema in model.model_json_schema()["properties"].items():
        for key, outward in (("minimum", -1), ("maximum", 1), ("exclusiveMinimum", -1), ("exclusiveMaximum", 1)):
            if key in schema:
                bound = schema[key]
                if key.startswith("exclusive"):
                    yield name, beside(bound, -outward, schema), bound
                else:
                    yield name, bound, beside(bound, outward, schema)


def beside(value, side, schema):
    return value + side if schema["type"] == "integer" else math.nextafter(value, side * math.inf)


def solved(settings):
    choices = settings.model_dump(exclude={"ga", "parts"})
    return solve(read_instance(INSTANCE), **choices, ga=GaSettings(**settings.ga.model_dump()))


def test_the_names_and_defaults_agree():
    assert Genetic().model_dump() == dataclasses.asdict(GaSettings())
    assert Solver.model_fields.keys() - inspect.signature(solve).parameters.keys() == {"parts"}  # The workflow's.
    assert set(get_args(Solver.model_fields["method"].annotation)) == set(METHODS)
    assert Solver().method == inspect.signature(solve).parameters["method"].default


@pytest.mark.parametrize("model", [Solver, Genetic])
def test_every_number_is_bounded_on_both_sides(model):
    numbers = [name for name, field in model.model_fields.items() if field.annotation in (int, float)]
    assert [name for name, _, _ in edges(model) if name in numbers] == [name for name in numbers for _ in range(2)]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("name", "inside"), [edge[:2] for edge in edges(Solver) if edge[0] != "parts"])
def test_the_solver_takes_what_the_config_allows(method, name, inside):
    plan = solved(Solver(method=method, ga={"generations": 5}, **{name: inside}))
    if plan.found:
        assert check_plan(read_instance(INSTANCE), plan) == []
    else:
        assert plan.stopped_by == "time_limit"


@pytest.mark.parametrize(("name", "inside", "outside"), list(edges(Genetic)))
def test_the_genetic_algorithm_has_the_same_ranges(name, inside, outside):
    brief = {"generations": 1, "stall_generations": 1}
    assert solved(Solver(method="ga", ga=brief | {name: inside})).found
    with pytest.raises(ValidationError, match=name):
        Genetic(**{name: outside})
    with pytest.raises(InputError, match=name):
        GaSettings(**{name: outside})
