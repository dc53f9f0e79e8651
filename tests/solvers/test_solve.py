import math
import subprocess
import sys
import threading

import pytest

from railfeeder.common.errors import InputError
from railfeeder.problem.check import check_plan
from railfeeder.problem.instance import write_instance
from railfeeder.problem.plan import write_plan
from railfeeder.solvers import METHODS, GaSettings, methods, solve
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import Model
from railfeeder.solvers.search import anneal
from support.fig2 import at, fig2, fig2_plan
from support.small_cases import small_instance, town

OPTIONAL = {"demand.1.unserved_s": 5000, "rules.use_all_vehicles": False}


def with_buses(instance, vehicles):
    return instance.model_copy(update={"fleet": instance.fleet.model_copy(update={"vehicles": vehicles})})


def test_importing_loads_no_solver():
    script = "import sys, railfeeder.solvers; sys.exit(bool({'numba', 'highspy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize(
    "options", [{"method": "best"}, {"seconds": 0}, {"seconds": math.nan}, {"gap": 1}, {"workers": 0}]
)
def test_a_bad_option_is_named(options):
    with pytest.raises(InputError, match=f"^{next(iter(options))}: "):
        solve(fig2(), **options)


@pytest.mark.parametrize("method", METHODS)
def test_no_demand_needs_no_runs_unless_every_bus_must_run(method):
    plan = solve(fig2({"demand": [], "rules.use_all_vehicles": False}), method=method)
    assert (plan.status, plan.objective_s, plan.runs) == ("optimal", 0, [])
    assert solve(fig2({"demand": []}), method=method).status == "infeasible"


@pytest.mark.parametrize("method", ["exact", "ga"])
@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"demand.1.earliest_s": at(9)}, "window"),
        ({"demand.1.slots": []}, "window"),
        ({"rules.max_run_s": 500}, "run_limits"),
        ({"time_s.0.2": 10_000_000, "time_s.1.2": 10_000_000}, "run_limits"),
        ({"demand.1.riders": 11}, "too_large"),
        ({"demand.1.wheelchairs": 1}, "too_large"),
        ({"fleet.seats": 3}, "fleet"),
    ],
)
def test_a_point_left_out_has_its_reason(method, changes, reason):
    plan = solve(fig2({**OPTIONAL, **changes}), method=method)
    assert [(left.demand, left.reason) for left in plan.unserved] == [("C1", reason)]


@pytest.mark.parametrize("method", ["exact", "ga"])
@pytest.mark.parametrize("changes", [{"fleet.vehicles": 0}, {"places.0.kind": "stop"}])
def test_with_no_bus_or_no_depot_everyone_is_left_out(method, changes):
    plan = solve(fig2({**OPTIONAL, "demand.0.unserved_s": 5000, **changes}), method=method)
    assert (plan.objective_s, plan.runs) == (4 * 5000, [])


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({"demand.1.earliest_s": at(9)}, "'C1' cannot make train '7:15' with a pickup from 07:09 to 07:10"),
        ({"demand.1.riders": 11}, "'C1' does not fit a bus"),
        ({"rules.max_run_s": 500}, "'C1' alone has no run from a depot"),
        ({"fleet.seats": 3}, "1 bus cannot serve everyone who must be served. 2 buses would do"),
        ({"fleet.vehicles": 3}, "Not all of 3 buses can be given a valid run, yet all must run. 1 bus would do"),
    ],
)
def test_an_infeasible_instance_says_why(changes, why):
    plan = solve(fig2(changes))
    assert (plan.status, plan.objective_s, plan.stopped_by) == ("infeasible", None, "proof")
    assert why in plan.why


@pytest.mark.parametrize("options", [{"gap": 0.01}, {"method": "ga", "ga": GaSettings(generations=5, population=8)}])
def test_the_plan_is_the_same_on_any_number_of_workers(options):
    instance = town(2, 45, 5, trains=5)
    assert len({solve(instance, seed=5, workers=workers, **options).model_dump_json() for workers in (1, 3)}) == 1


def test_ctrl_c_returns_the_best_plan_so_far():
    instance, seen = town(0, 150, 8, seats=14), []

    def interrupt(value_s, _):
        if value_s:
            seen.append(value_s)
            raise KeyboardInterrupt

    plan = solve(instance, progress=interrupt)
    assert (plan.status, plan.stopped_by) == ("feasible", "interrupt")
    assert plan.objective_s <= seen[0] + 0.01


def test_the_limit_holds_when_a_solver_overruns(monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(methods, "solve_exact", lambda *_: release.wait())
    try:
        nothing, started = solve(fig2(), seconds=0.05), solve(fig2(), seconds=0.05, start=fig2_plan())
    finally:
        release.set()
    assert (nothing.status, nothing.stopped_by) == ("unknown", "time_limit")
    assert (started.status, started.stopped_by, started.objective_s) == ("feasible", "time_limit", 29 * 60)


def test_a_draft_plan_needs_no_compiler(monkeypatch):
    class Uncompiled:
        signatures = ()
        py_func = staticmethod(anneal.anneal_steps.py_func)

    monkeypatch.setattr(anneal, "anneal_steps", Uncompiled)
    search = SolveContext(Model(fig2()), deadline=math.inf, gap=0, seed=0, workers=1)
    offered = []
    monkeypatch.setattr(search, "offer", offered.append)
    anneal.Annealer(search).offer_draft()
    assert offered[-1].value_s == 29 * 60


def test_progress_only_improves_and_ends_at_the_plan():
    shown = []
    plan = solve(town(3, 30, 4), progress=lambda *pair: shown.append(pair))
    values_s, bounds_s = [v for v, _ in shown if v is not None], [b for _, b in shown if b is not None]
    assert (values_s, bounds_s) == (sorted(values_s, reverse=True), sorted(bounds_s))
    assert shown[-1] == pytest.approx((plan.objective_s, plan.lower_bound_s), abs=0.01)


@pytest.mark.parametrize("options", [{"gap": 0.5}, {"method": "ga", "ga": GaSettings(1, 2, local_search=False)}])
def test_a_larger_fleet_started_from_a_plan_is_no_worse(options):
    instance = town(4, 30, 4)
    best = solve(instance, gap=0.005)
    assert solve(with_buses(instance, 5), start=best, **options).objective_s <= best.objective_s


def test_a_start_that_is_not_valid_here_is_ignored():
    instance = town(4, 12, 1)
    for start in (fig2_plan(), solve(with_buses(instance, 6))):
        assert check_plan(instance, solve(instance, start=start)) == []


def test_an_independent_checker_accepts_the_files(shared, tmp_path):
    files = [tmp_path / "instance.json", tmp_path / "plan.json"]
    for instance in (town(0, 20, 2), *(small_instance(seed) for seed in range(192, 256, 5))):
        plan = solve(instance)
        write_instance(instance, files[0])
        write_plan(plan, files[1])
        done = subprocess.run(
            [sys.executable, shared / "tools" / "check_plan.py", *files], check=False, capture_output=True
        )
        assert done.returncode == (0 if plan.found else 1), done.stdout
