"""Each way to raise the bound, forced on cases that brute force can solve."""

from collections import Counter
from functools import cache

import pytest

from railfeeder.solvers.branch_price import branching, column_generation, tree
from railfeeder.solvers.branch_price.parameters import BranchPriceParameters, TreeParameters
from railfeeder.solvers.branch_price.pricing import graph
from railfeeder.solvers.branch_price.pricing.tasks import FULL, PricingParameters
from support.small_cases import optimum_s, town

pytestmark = pytest.mark.usefixtures("no_annealing")
SEEDS = range(30)
NO_CUTS = BranchPriceParameters(tree=TreeParameters(cuts_per_point=0))


@cache
def case(seed):
    """Few seats for seven parties, which makes relaxations fractional."""
    instance = town(seed, 7, 2 + seed % 3, trains=1 + seed % 4, seats=3 + seed % 2)
    return instance, optimum_s(instance)


def cases_that_ran(exact, parameters):
    """Prove every case, and count those in which each part of the method ran."""
    solved = {seed: exact(case(seed)[0], parameters) for seed in SEEDS}
    assert [seed for seed, watched in solved.items() if not watched.proves(case(seed)[1])] == []
    return Counter(part for watched in solved.values() for part in +watched.counters)


@pytest.fixture
def splits(monkeypatch):
    """With no enumeration, count the splits made of each kind."""
    made = Counter()

    def spy(generation, *others):
        before, (first, second) = generation.master.decisions, branching.strongest_split(generation, *others)
        made[
            "arcs" if first.banned_arcs != before.banned_arcs else "points" if first.bans != before.bans else "counts"
        ] += 1
        return first, second

    monkeypatch.setattr(tree, "strongest_split", spy)
    monkeypatch.setattr(tree, "enumerate_runs", lambda *_: None)
    return made


def test_cuts_keep_the_optimum(exact, monkeypatch):
    monkeypatch.setattr(tree, "total_splits", lambda *_: [])
    assert cases_that_ran(exact, BranchPriceParameters(tree=TreeParameters(capacity_rounds=0)))["cuts"] >= 10
    assert cases_that_ran(exact, BranchPriceParameters())["capacity cuts"] >= 5


def test_branching_on_counts_keeps_the_optimum(exact, splits):
    ran = cases_that_ran(exact, NO_CUTS)
    assert (ran["cuts"], ran["enumerations"]) == (0, 0)
    assert splits["counts"] >= 10


@pytest.mark.parametrize("kind", ["points", "arcs"])
def test_branching_on_points_and_arcs_keeps_the_optimum(exact, splits, monkeypatch, kind):
    def preferred(master, max_splits):
        candidates = branching.point_splits(master, max_splits)
        return [
            split for split in candidates if (split[0].banned_arcs != master.decisions.banned_arcs) == (kind == "arcs")
        ] or candidates

    def counts_as_a_last_resort(master, *others):
        return [] if preferred(master, 1) else branching.count_splits(master, *others)

    monkeypatch.setattr(tree, "total_splits", lambda *_: [])
    monkeypatch.setattr(tree, "count_splits", counts_as_a_last_resort)
    monkeypatch.setattr(tree, "point_splits", preferred)
    assert cases_that_ran(exact, NO_CUTS)["splits on points"] >= 10
    assert splits[kind] >= 20


def test_enumeration_keeps_the_optimum(exact, monkeypatch):
    for name in ("total_splits", "count_splits", "point_splits"):
        monkeypatch.setattr(tree, name, lambda *_: [])
    ran = cases_that_ran(exact, NO_CUTS)
    assert (ran["cuts"], ran["branches"]) == (0, 0)
    assert ran["enumerations"] >= 10


def test_ng_routes_keep_the_optimum_as_their_sets_grow(exact, monkeypatch):
    monkeypatch.setattr(graph, "_FIRST_NG_SIZE", 0)
    for name in ("QUICK", "WIDE"):  # These would settle so small a slot before ng-routes had a turn.
        monkeypatch.setattr(column_generation, name, FULL)
    assert (
        cases_that_ran(exact, BranchPriceParameters(pricing=PricingParameters(elementary_points=0)))["ng-sets grown"]
        >= 10
    )
