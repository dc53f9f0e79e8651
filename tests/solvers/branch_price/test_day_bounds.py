"""A whole day's bounds, with no annealing to hide one that is too high."""

import math

import pytest

from railfeeder.solvers.branch_price import master
from railfeeder.solvers.branch_price.parameters import BranchPriceParameters, LoopParameters, MasterParameters
from railfeeder.solvers.branch_price.tree import start_tree
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import Model
from railfeeder.solvers.partitioning import network
from railfeeder.solvers.search.anneal import insert_points, solution_of
from support.drawn_days import drawn_day
from support.fig2 import at
from support.small_days import best_day_s, hand_day, hand_day_content, seeded_best_s, small_day

pytestmark = pytest.mark.usefixtures("no_annealing")
BRIEF = LoopParameters(stall_turns=(1, 1), patience_for_optimum=1)


@pytest.fixture(autouse=True)
def no_bound_on_riders(monkeypatch):
    """That bound takes a second tree, and test_whole_day.py checks it on the same days."""
    monkeypatch.setattr("railfeeder.solvers.methods.bound_riders_served", lambda *_: 100)


def near_share(solved, gap):
    """Return the share of feasible days whose bound is this near the optimum. A bound of 0 would never be wrong."""
    feasible = [seed for seed in solved if seeded_best_s(seed) < math.inf]
    near = [seed for seed in feasible if max(solved[seed].bounds_s, default=0) >= (1 - gap) * seeded_best_s(seed)]
    return len(near) / len(feasible)


def test_no_bound_is_above_brute_force(exact):
    solved = {seed: exact(small_day(seed), BranchPriceParameters(loop=BRIEF)) for seed in range(300)}
    assert [seed for seed, watched in solved.items() if not watched.bounds(seeded_best_s(seed))] == []
    assert near_share(solved, 1e-4) > 0.5
    assert sum(watched.counters["branches"] > 0 for watched in solved.values()) >= 10


def test_no_bound_is_above_brute_force_where_wheelchairs_share_buses(exact):
    near = 0
    for instance in (small_day(seed, many_wheelchairs=True) for seed in range(60)):
        solved, best_s = exact(instance, BranchPriceParameters(loop=BRIEF)), best_day_s(instance)
        assert solved.bounds(best_s)
        near += max(solved.bounds_s, default=0) >= 0.9999 * best_s
    assert near > 25


def test_no_bound_from_the_first_order_method_is_above_brute_force(exact, monkeypatch):
    monkeypatch.delattr(master, "run_lp")
    parameters = BranchPriceParameters(master=MasterParameters(large_day_rows=0), loop=BRIEF)
    solved = {seed: exact(small_day(seed), parameters) for seed in range(40)}
    assert [seed for seed, watched in solved.items() if not watched.bounds(seeded_best_s(seed))] == []
    assert near_share(solved, 0.01) > 0.4


def test_a_bus_cannot_leave_the_depot_before_it_is_back(exact, monkeypatch):
    # P's bus is back at the depot at 07:31, and Q's must leave it at 07:29:30.
    changes = {"demand": hand_day_content()["demand"][1:], "demand.1.earliest_s": at(0), "slots.2.by_s": at(42)}
    instance = hand_day(changes | {"fleet.vehicles": 2, "fleet.types.0.vehicles": 2})
    assert exact(instance, BranchPriceParameters(loop=BRIEF)).proves(best_day_s(instance))
    monkeypatch.setattr(network, "_FEW_SLOTS", 0)
    assert max(exact(instance, BranchPriceParameters(loop=BRIEF)).bounds_s) < best_day_s(instance) - 900


def test_the_root_of_a_busy_morning_is_solved_although_drivers_are_paid_anyway():
    """With the least paid hours to fill, an earlier start is free. Pricing must not take that for a saving of pay."""
    model = Model(drawn_day(50, seed=0, buses=8, hours=2, home_share=0))
    context = SolveContext(model, deadline=math.inf, gap=0.01, seed=0, workers=1)
    first = solution_of(model, insert_points(model, ()).best)
    tree = start_tree(context, first, BranchPriceParameters())
    for _ in tree.steps():
        if tree.has_solved_root or tree.generation.work > 10_000_000:
            break
    assert tree.bound_s > 0.99 * tree.generation.master.value_s
