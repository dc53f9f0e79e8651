import json
import math
from collections import Counter

import pytest

from railfeeder.problem.check import objective_s
from railfeeder.problem.instance import read_instance
from railfeeder.solvers import solve
from railfeeder.solvers.branch_price import tree
from railfeeder.solvers.branch_price.heuristics.neighbourhoods import NeighbourhoodDiver
from railfeeder.solvers.branch_price.master import MasterProblem
from railfeeder.solvers.branch_price.parameters import BranchPriceParameters, HeuristicParameters
from railfeeder.solvers.context import SolveContext, SolveResult
from railfeeder.solvers.convert import to_plan
from railfeeder.solvers.model import Model
from railfeeder.solvers.partitioning.flow import BusFlow
from railfeeder.solvers.search.anneal import Annealer
from support.fig2 import at, fig2
from support.small_cases import SWITCHES, optimum_s, small_instance, town

BRIEF = BranchPriceParameters(heuristics=HeuristicParameters(first_turn_steps=300))
"""Short turns of annealing, which are plenty for a handful of points."""


def test_agrees_with_brute_force_under_every_combination_of_rules(exact):
    instances = [small_instance(seed) for seed in range(2 ** len(SWITCHES))]
    optima_s = [optimum_s(instance) for instance in instances]
    assert [seed for seed, instance in enumerate(instances) if not exact(instance, BRIEF).proves(optima_s[seed])] == []
    assert min(Counter(best_s == math.inf for best_s in optima_s[::5]).values()) > 20


@pytest.mark.usefixtures("no_annealing")
def test_agrees_with_brute_force_with_no_heuristic_to_help(exact):
    instances = {seed: small_instance(seed) for seed in range(512, 1024)}
    assert [seed for seed, instance in instances.items() if not exact(instance).proves(optimum_s(instance))] == []


@pytest.mark.usefixtures("no_annealing")
@pytest.mark.parametrize("seed", range(6))
def test_branching_alone_and_enumeration_alone_prove_the_same_optimum(monkeypatch, seed):
    instance = town(seed, 15, 3)
    monkeypatch.setattr(tree.BranchTree, "_add_cuts", lambda *_: False)
    with monkeypatch.context() as patch:
        patch.setattr(tree, "total_splits", lambda *_: [])
        patch.setattr(tree, "count_splits", lambda *_: [])
        patch.setattr(tree, "point_splits", lambda *_: [])
        enumerated = solve(instance, workers=1)
    monkeypatch.setattr(tree, "enumerate_runs", lambda *_: None)
    branched = solve(instance, workers=1)
    assert (enumerated.status, branched.status) == ("optimal", "optimal")
    assert branched.objective_s == pytest.approx(enumerated.objective_s, abs=0.01)


@pytest.mark.parametrize("name", ["table2-3", "table2-4", "table2-5", "newport-50", "newport-100", "newport-day-300"])
def test_proves_the_known_optima(shared, name):
    plan = solve(read_instance(shared / "instances" / f"{name}.json"))
    known = json.loads((shared / "instances" / "best.json").read_text())[name]
    assert (plan.status, plan.stopped_by, plan.objective_s) == ("optimal", "proof", known["objective_s"])


@pytest.mark.parametrize("name", ["newport-hourly-120", "porto-metro-150"])
def test_a_gap_brackets_the_known_optimum(shared, name):
    plan = solve(read_instance(shared / "instances" / f"{name}.json"), gap=0.01)
    known = json.loads((shared / "instances" / "best.json").read_text())[name]
    assert 0.99 * plan.objective_s <= plan.lower_bound_s <= known["objective_s"] <= plan.objective_s


@pytest.mark.parametrize("seed", [7, 9])
def test_a_whole_solution_of_the_relaxation_is_taken_though_the_first_plan_is_within_the_gap(seed):
    instance = town(seed, 15, 3)
    assert solve(instance, gap=0.03).objective_s == solve(instance, gap=0).objective_s


def test_a_run_of_no_duration_cannot_supply_its_own_bus():
    zeros = [[0] * 4] * 4
    changes = {"time_s": zeros, "distance_m": zeros, "fleet.seats": 3, "fleet.vehicles": 2, "rules.vehicle_s": 500}
    changes |= {
        "rules.reuse": True,
        "rules.use_all_vehicles": False,
        "demand.0.latest_s": at(12),
        "demand.1.latest_s": at(12),
    }
    plan = solve(fig2(changes))
    assert (plan.status, plan.objective_s) == ("optimal", 500)
    assert [(run.vehicle, run.origin) for run in plan.runs] == [("V1", "D2"), ("V1", "M")]


def test_a_slot_may_have_more_than_128_points():
    instance = town(0, 140, 140, trains=1, seats=2)
    free = instance.model_copy(
        update={"rules": instance.rules.model_copy(update={"driving_weight": 0, "vehicle_s": 0})}
    )
    plan = solve(free)
    # With buses free of charge, everyone is driven straight to the train.
    direct_s = sum(point.riders * (free.time_s[free.place_index[point.stop]][0] + 30) for point in free.demand)
    assert (plan.status, plan.objective_s) == ("optimal", direct_s)


def test_neighbourhood_dives_improve_a_plan_and_value_it_rightly():
    model = Model(town(1, 120, 7, trains=10))
    search = SolveContext(model, deadline=math.inf, gap=0, seed=0, workers=1)
    first = Annealer(search).improve(None, steps=0, temperature=1, seed=0)
    flow = BusFlow(model)
    master = MasterProblem(search, flow, model.ceiling_s, BranchPriceParameters().master)
    diver = NeighbourhoodDiver(search, flow, Annealer(search), BranchPriceParameters())
    better = diver.improve(first, master.columns, master.duals, 20_000_000, 0)
    plan = to_plan(model, SolveResult(better, None, "effort"), method="exact", seed=0)
    assert objective_s(model.instance, plan) == pytest.approx(better.value_s)
    assert better.value_s < first.value_s
