"""Pricing against a list of every run, under duals that no relaxation need ever give."""

from functools import cache
from itertools import combinations, groupby, pairwise, permutations, product

import numpy as np
import pytest

from railfeeder.problem.instance import Slot
from railfeeder.solvers.arrays import HOMEWARD, INBOUND, NONE
from railfeeder.solvers.branch_price.pricing import graph, pricer
from railfeeder.solvers.branch_price.pricing.decisions import BranchDecisions
from railfeeder.solvers.branch_price.pricing.pricer import MasterDuals, Pricer
from railfeeder.solvers.branch_price.pricing.tasks import FULL, QUICK, WIDE, PricingParameters
from railfeeder.solvers.model import Model, Route
from railfeeder.solvers.partitioning.cuts import Cuts
from railfeeder.solvers.partitioning.flow import BusFlow
from support.drawn_days import drawn_day
from support.small_cases import small_instance, town
from support.small_days import small_day

SLACK_S = 1e-3
DEFAULTS = PricingParameters()
NG_ROUTES = PricingParameters(elementary_points=0, day_elementary_points=0)


def every_run(flow):
    model = flow.model
    halves = [
        Route(slot, visits)
        for slot, members in enumerate(model.points_by_slot)
        for size in range(min(len(members), model.max_route_visits))
        for order in permutations(members, size + 1)
        for visits in product(*(model.visits_of(np.array([point])).tolist() for point in order))
    ]
    by_direction = [[half for half in halves if model.slots["sign"][half.slot] == sign] for sign in (INBOUND, HOMEWARD)]
    runs = [(end, (half,)) for end in range(len(flow.end_places)) for half in halves]
    runs += [(NONE, pair) for pair in product(*by_direction)]
    return flow.columns_of_runs([(type_index, *run) for type_index in range(len(model.types)) for run in runs])


def random_duals(flow, seed, with_cuts):
    draw = np.random.default_rng(seed)
    rows_s = draw.uniform(-1000, 1000, flow.row_count)
    rows_s[: flow.point_count] = draw.uniform(0, 5000, flow.point_count)
    ranges = flow.range_rows[flow.range_rows != NONE]
    rows_s[ranges] = abs(rows_s[ranges])
    triples = draw.permutation(np.array(list(combinations(range(flow.point_count), 3)), np.int64).reshape(-1, 3))
    triples = np.vstack([triples[:3], np.full((2, 3), NONE)])[: 5 if with_cuts else 0]
    marked = draw.random((len(triples), flow.point_count)) < 0.5
    for row, triple in zip(marked, triples, strict=True):
        row[triple[triple != NONE]] = True
        if not flow.model.day:  # Pricing tries only one order of the parties at a stop, so no cut may tell them apart.
            row[:] = np.isin(flow.model.points["stop"], flow.model.points["stop"][row])
    cuts = Cuts(triples, marked, np.ones(len(triples)))
    return MasterDuals(rows_s, cuts, draw.uniform(0, 1500, len(cuts)), BranchDecisions(*flow.row_bounds()))


def cut_coefficient(half, triple, marked):
    """What a cut counts in a half, from its definition."""
    half = [point for point in half if point != NONE]
    if triple[0] == NONE:
        return sum(marked[outer] and marked[inner] for outer, inner in pairwise(half))
    return any(sum(point in triple for point in stretch) >= 2 for _, stretch in groupby(half, marked.__getitem__))


def reduced_s(flow, runs, duals):
    cuts = list(zip(duals.cuts.triples.tolist(), duals.cuts.point_sets.tolist(), strict=True))
    halves, which = np.unique(runs.half_points, axis=0, return_inverse=True)
    counts = np.array([[cut_coefficient(half, *cut) for cut in cuts] for half in halves.tolist()], int).reshape(
        len(halves), len(cuts)
    )
    counts = counts[which.reshape(runs.slots.shape)].sum(axis=1)
    assert (counts == duals.cuts.matrix(runs).toarray().T).all()
    return runs.cost_s - flow.matrix(runs).T @ duals.rows_s + counts @ duals.cuts_s


@cache
def all_runs_priced(make_instance, instance_seed, duals_seed):
    """Return a flow, duals for it, all its runs and their reduced costs. Several tests price the same cases."""
    flow = BusFlow(Model(make_instance(instance_seed)))
    duals = random_duals(flow, duals_seed, with_cuts=duals_seed % 2)
    runs = every_run(flow)
    return flow, duals, runs, reduced_s(flow, runs, duals)


class PricingCase:
    def __init__(self, make_instance, seed, effort=FULL, parameters=DEFAULTS, *, duals_seed=None):
        flow, duals, self.runs, self.reduced_s = all_runs_priced(
            make_instance, seed, seed if duals_seed is None else duals_seed
        )
        self._model = flow.model
        self.priced = Pricer(flow, np.zeros(1, np.int64), parameters).price(duals, effort)
        self.found_s = reduced_s(flow, self.priced.columns, duals)

    @property
    def is_bounded(self):
        """For a run both ways, either half's bound will do. So will that of any party at the farthest stop."""
        points, stops = self.runs.points, np.append(self._model.visits["stop"], NONE)[self.runs.visits]
        farthest = np.where(stops == stops[:, :, :1], points, NONE)
        by_slot_s = np.append(self.priced.slot_bounds_s, np.inf)[self.runs.slots].min(axis=1)
        by_point_s = np.append(self.priced.point_bounds_s, np.inf)[farthest].min(axis=(1, 2))
        return bool((np.maximum(by_slot_s, by_point_s) <= self.reduced_s + SLACK_S).all())

    @property
    def is_exact(self):
        least_s = pytest.approx(self.reduced_s.min(initial=0), abs=SLACK_S)
        return self.is_bounded and self.priced.slot_bounds_s.min() == least_s

    @property
    def gives_the_best_run(self):
        return self.found_s.min(initial=0) == pytest.approx(self.reduced_s.min(initial=0), abs=SLACK_S)


def with_a_bus_each_minute(seed):
    """Every slot is a moment at which a run may take its bus, with a dual of its own."""
    instance = town(seed, 5, 3, trains=1, seats=8)
    more = [Slot(id=f"m{k}", station="M", not_before_s=None, by_s=28_800 - 60 * k) for k in range(1, 30)]
    return instance.model_copy(update={"slots": [*instance.slots, *more]})


def test_the_least_reduced_cost_is_found_under_every_combination_of_rules():
    cases = {seed: PricingCase(small_instance, seed, duals_seed=seed // 3) for seed in range(0, 512, 3)}
    assert [seed for seed, case in cases.items() if not case.is_exact] == []
    assert [seed for seed, case in cases.items() if not case.gives_the_best_run] == []
    assert sum(len(case.found_s) > 0 for case in cases.values()) > 100


def test_dominance_allows_for_a_later_bus_being_dearer(monkeypatch):
    def missed():
        return [seed for seed in range(60) if not PricingCase(with_a_bus_each_minute, seed).is_exact]

    assert missed() == []
    duals = pricer.TypeDuals
    monkeypatch.setattr(pricer, "TypeDuals", lambda **fields: duals(**fields)._replace(later_premium_s=0.0))
    assert len(missed()) >= 3


@pytest.mark.parametrize("effort", [QUICK._replace(beam_width=1), WIDE._replace(beam_width=2)], ids=["quick", "wide"])
def test_a_search_that_drops_labels_still_bounds_every_run(effort):
    cases = [PricingCase(with_a_bus_each_minute, seed, effort) for seed in range(30)]
    assert [seed for seed, case in enumerate(cases) if not case.is_bounded] == []
    assert sum(not case.is_exact for case in cases) >= 5


def test_ng_routes_bound_every_run(monkeypatch):
    monkeypatch.setattr(graph, "_FIRST_NG_SIZE", 0)
    cases = [
        PricingCase(make, seed, FULL, NG_ROUTES) for make in (with_a_bus_each_minute, small_day) for seed in range(40)
    ]
    assert [index for index, case in enumerate(cases) if not case.is_bounded] == []
    assert sum(case.priced.ng_rounds > 0 for case in cases) >= 20


def test_the_least_reduced_cost_of_a_whole_day_is_found_even_for_a_run_both_ways():
    cases = [PricingCase(small_day, seed) for seed in range(200)]
    assert [seed for seed, case in enumerate(cases) if not case.is_exact] == []
    assert [seed for seed, case in enumerate(cases) if not case.gives_the_best_run] == []
    best = [case.runs.slots[case.reduced_s.argmin()] for case in cases if len(case.found_s)]
    assert sum((slots != NONE).sum() == 2 for slots in best) >= 15


def test_open_halves_that_outnumber_the_beam_still_leave_a_bound():
    flow = BusFlow(Model(drawn_day(36, seed=1, buses=12, hours=2)))
    duals, narrow = random_duals(flow, 1, with_cuts=False), FULL._replace(beam_width=30)
    bounds_s = [
        Pricer(flow, np.zeros(1, np.int64), NG_ROUTES).price(duals, effort).slot_bounds_s for effort in (narrow, FULL)
    ]
    assert np.isfinite(bounds_s[0]).all()
    assert (bounds_s[0] <= bounds_s[1] + SLACK_S).all()
