"""Turn a one-way plan into a whole day's, so that the analysis and the exports read only one shape of plan."""

from railfeeder.analysis.checked import require_valid
from railfeeder.common.clock import format_clock
from railfeeder.problem.check import objective_s
from railfeeder.problem.figures import at_station_s, busy_until_s, destination_of, leg_between
from railfeeder.problem.instance import DayRules, Instance
from railfeeder.problem.plan import PROOF_TOLERANCE_S, Bus, Deadhead, Plan, Run
from railfeeder.service.builder import LEAST_LAYOVER_S


def as_day(instance: Instance, plan: Plan) -> tuple[Instance, Plan]:
    """Return the same runs as a whole day, with each bus's depot and its deadhead back there.

    A whole day is returned as it is. The plan keeps its bound only if the deadheads add nothing to its value.

    Raises:
        NoPlanError: The one-way plan breaks a rule of its instance.
    """
    if instance.rules.day:
        return instance, plan
    day = _with_day_rules(instance)
    if not plan.found:
        return day, plan
    require_valid(instance, plan)
    day, runs = _on_exact_slots(day, plan.runs)
    day_plan = _with_buses(day, plan, runs)
    value_s = objective_s(day, day_plan)
    bound_s = plan.lower_bound_s if abs(value_s - (plan.objective_s or 0)) < PROOF_TOLERANCE_S else None
    proven = bound_s is not None and value_s - bound_s <= PROOF_TOLERANCE_S
    status = "optimal" if proven else "feasible"
    return day, day_plan.model_copy(update={"objective_s": value_s, "lower_bound_s": bound_s, "status": status})


def _with_day_rules(instance: Instance) -> Instance:
    layover_s = max(instance.rules.layover_s, LEAST_LAYOVER_S)
    rules = instance.rules.model_copy(
        update={"hold": True, "reuse": True, "use_all_vehicles": False, "day": DayRules(), "layover_s": layover_s}
    )
    slots = [slot.model_copy(update={"not_before_s": None}) for slot in instance.slots]
    return instance.model_copy(update={"slots": slots, "rules": rules, "requires": []})


def _on_exact_slots(day: Instance, runs: list[Run]) -> tuple[Instance, list[Run]]:
    """Add a slot for each run that reaches the station before its slot ends, since a day's slots are instants."""
    slots, points = dict(day.slot_by_id), dict(day.demand_by_id)
    moved_runs = []
    for run in runs:
        slot, unloaded_s = slots[run.slot or ""], run.arrive_s + at_station_s(day, run.pickups)
        if slot.by_s != unloaded_s:
            slot = slot.model_copy(update={"id": f"{slot.id} at {format_clock(unloaded_s)}", "by_s": unloaded_s})
            slots[slot.id] = slot
            for pickup in run.pickups:
                point = points[pickup.demand]
                points[point.id] = point.model_copy(update={"slots": [*point.slots, slot.id]})
        moved_runs.append(run.model_copy(update={"slot": slot.id}))
    return day.model_copy(update={"slots": list(slots.values()), "demand": list(points.values())}), moved_runs


def _with_buses(day: Instance, plan: Plan, runs: list[Run]) -> Plan:
    """Keep each bus at the depot that its first run leaves from, and drive it back there after its last run."""
    runs = sorted(runs, key=lambda run: (run.depart_s, run.arrive_s, run.vehicle))
    depots: dict[str, str] = {}
    last_runs: dict[str, Run] = {}
    for run in runs:
        depots.setdefault(run.vehicle, run.origin)
        last_runs[run.vehicle] = run
    (type_name,) = day.vehicle_types
    buses = [Bus(vehicle=vehicle, type=type_name, depot=depot) for vehicle, depot in depots.items()]
    deadheads = [_deadhead_to_depot(day, last_runs[vehicle], depot) for vehicle, depot in depots.items()]
    return plan.model_copy(update={"runs": runs, "buses": buses, "deadheads": deadheads})


def _deadhead_to_depot(day: Instance, last_run: Run, depot: str) -> Deadhead:
    station = destination_of(day, last_run)
    depart_s = busy_until_s(day, last_run) + day.rules.layover_s
    arrive_s = depart_s + leg_between(day, station, depot, day.slot_by_id[last_run.slot or ""]).timed_s
    return Deadhead(vehicle=last_run.vehicle, origin=station, destination=depot, depart_s=depart_s, arrive_s=arrive_s)
