"""Turn a solver's result into a plan, and a plan into a solver's start. Nothing here needs compiling."""

from collections.abc import Sequence

from railfeeder.problem.check import check_plan, objective_s
from railfeeder.problem.figures import run_distance_m, run_driving_s
from railfeeder.problem.instance import Demand, Instance
from railfeeder.problem.plan import PROOF_TOLERANCE_S, Plan, Run, Unserved
from railfeeder.problem.schedule import latest_run
from railfeeder.solvers.context import SolveResult
from railfeeder.solvers.model import Model, Route, Solution

_NO_PLAN = {
    "time_limit": "The time ran out before a valid plan was found. Allow more time, or add buses.",
    "interrupt": "The search was interrupted before a valid plan was found.",
}
_GAVE_UP = (
    "The search found no valid plan, but has not proven that there is none. Add buses, or use the method 'exact'."
)


def to_plan(model: Model, outcome: SolveResult, *, method: str, seed: int) -> Plan:
    """Return the checked plan, with no claim that the outcome does not prove."""
    bound_s = outcome.bound_s
    labels = {"method": method, "seed": seed, "stopped_by": outcome.stopped_by}
    if outcome.solution is None:
        if bound_s is not None and bound_s >= model.ceiling_s:
            labels.update(
                why=outcome.why, stopped_by=labels["stopped_by"] if outcome.stopped_by in _NO_PLAN else "proof"
            )
            return Plan(status="infeasible", objective_s=None, lower_bound_s=None).model_copy(update=labels)
        labels["why"] = outcome.why or _NO_PLAN.get(outcome.stopped_by, _GAVE_UP)
        return Plan(status="unknown", objective_s=None, lower_bound_s=bound_s).model_copy(update=labels)
    plan = _bare_plan(model, outcome.solution.duties)
    value_s = round(outcome.solution.value_s, 6)
    if bound_s is not None and bound_s > value_s + PROOF_TOLERANCE_S:
        raise RuntimeError(
            f"The method '{method}' claims a bound of {bound_s} s above its plan of {value_s} s, "
            "which is a bug in railfeeder."
        )
    if bound_s is not None and bound_s > value_s - PROOF_TOLERANCE_S:
        labels.update(status="optimal", stopped_by="proof")
        bound_s = value_s
    figures = {"objective_s": value_s, "lower_bound_s": bound_s and float(int(bound_s * 1e6) / 1e6)}
    plan = plan.model_copy(update={**labels, **figures, "converged_generation": outcome.converged_generation})
    if faults := check_plan(model.instance, plan):
        raise RuntimeError(f"The method '{method}' made an invalid plan, which is a bug in railfeeder: {faults[0]}")
    return plan


def from_plan(model: Model, plan: Plan) -> Solution | None:
    """Return a plan's runs as a solution of this model, or None if they are not valid in it."""
    instance = model.instance
    try:
        claims = {"objective_s": objective_s(instance, plan), "lower_bound_s": None, "status": "feasible"}
    except KeyError:
        return None
    if check_plan(instance, plan.model_copy(update=claims)):
        return None
    slots = {slot.id: index for index, slot in enumerate(instance.slots)}
    points = {point.id: index for index, point in enumerate(instance.demand)}
    depots = set(model.arrays.depots.tolist())
    duties: dict[str, list[tuple[tuple[int, int, bool], Route]]] = {}
    for run in plan.runs:
        route = Route(slots[run.slot], instance.place_index[run.origin], tuple(points[p.demand] for p in run.pickups))
        order = (run.depart_s, instance.slot_by_id[run.slot].by_s, route.origin not in depots)
        duties.setdefault(run.vehicle, []).append((order, route))
    return value_routes(
        model, [[route for _, route in sorted(duty, key=lambda row: row[0])] for duty in duties.values()]
    )


def value_routes(model: Model, duties: Sequence[Sequence[Route]]) -> Solution:
    """Value duties that keep the rules of a run."""
    runs = [_run(model, route, "bus") for duty in duties for route in duty]
    runs_s = objective_s(model.instance, Plan(status="feasible", objective_s=None, lower_bound_s=None, runs=runs))
    return model.solution(duties, runs_s - model.instance.rules.vehicle_s * bool(runs))


def reason(instance: Instance, point: Demand) -> str:
    """Say what stops a bus from serving this point alone, or `fleet` if nothing does."""
    rules = instance.rules
    if point.riders > instance.fleet.seats or point.wheelchairs > instance.fleet.wheelchair_spaces:
        return "too_large"
    alone = [
        run for slot in point.slots if (run := latest_run(instance, slot, [point.id], origin=point.stop, vehicle="bus"))
    ]
    if not alone:
        return "window"
    for place in instance.places:
        if place.kind == "depot" or (place.kind == "station" and rules.reuse):
            for run in (run.model_copy(update={"origin": place.id}) for run in alone):
                fits = rules.min_run_m <= run_distance_m(instance, run) <= rules.max_run_m
                if fits and run_driving_s(instance, run) <= rules.max_run_s:
                    return "fleet"
    return "run_limits"


def _run(model: Model, route: Route, vehicle: str) -> Run:
    instance = model.instance
    slot, names = instance.slots[model.slots[route.slot]["source"]], [instance.demand[i].id for i in route.points]
    run = latest_run(instance, slot.id, names, origin=instance.places[route.origin].id, vehicle=vehicle)
    if run is None:
        raise RuntimeError(f"A run to {slot.id} has no schedule, which is a bug in railfeeder.")
    return run


def _bare_plan(model: Model, duties: Sequence[Sequence[Route]]) -> Plan:
    """Number the buses in the order that they leave their depots."""
    instance = model.instance
    ordered = sorted(duties, key=lambda duty: (_run(model, duty[0], "bus").depart_s, duty[0]))
    runs = [_run(model, route, f"V{bus}") for bus, duty in enumerate(ordered, 1) for route in duty]
    served = {pickup.demand for run in runs for pickup in run.pickups}
    left = [Unserved(demand=p.id, reason=reason(instance, p)) for p in instance.demand if p.id not in served]
    return Plan(status="feasible", objective_s=None, lower_bound_s=None, runs=runs, unserved=left)
