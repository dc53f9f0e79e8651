"""Score a timetable that the planner has edited, on the same demand and by the same checker."""

from collections import defaultdict
from collections.abc import Sequence

from railfeeder.analysis.assemble import OutcomeSettings, build_outcome
from railfeeder.analysis.edited.join import Joiner, bus_of
from railfeeder.analysis.edited.read import WrittenRun, read_runs
from railfeeder.analysis.outcome import Outcome
from railfeeder.demand.points import DemandPoint
from railfeeder.io.tables import TableSource, Warn, ignore_warning
from railfeeder.problem.check import check_plan, objective_s
from railfeeder.problem.instance import Demand, Instance, Slot
from railfeeder.problem.plan import Plan, Run, Unserved
from railfeeder.problem.records import LARGEST
from railfeeder.service.inputs import Inputs


def evaluate(
    path: TableSource,
    inputs: Inputs,
    instance: Instance,
    solved: Plan,
    outcome_settings: OutcomeSettings,
    warn: Warn = ignore_warning,
) -> tuple[Outcome, list[str]]:
    """Return the timetable's outcome and the rules that it breaks.

    The solved plan's bounds are kept only if the timetable is also a plan of the instance that they were proven for.
    """
    written = read_runs(path, instance, inputs.timetable.day, warn)
    loose = _at_written_times(inputs, instance, written)
    plan, run_names = _joined(loose, written, solved)
    loose = _with_turns(loose, plan.runs)
    plan = plan.model_copy(update={"objective_s": objective_s(loose, plan)})
    # A one-way method's bound holds under rules of its own, which the whole day's checker does not apply.
    if not check_plan(instance, plan) and (not inputs.one_way or plan.objective_s == solved.objective_s):
        plan = plan.model_copy(update={"lower_bound_s": solved.lower_bound_s, "most_served": solved.most_served})
    return build_outcome(inputs, loose, plan, outcome_settings, run_names=run_names), check_plan(loose, plan)


def _at_written_times(inputs: Inputs, instance: Instance, written: Sequence[WrittenRun]) -> Instance:
    """Drop what only guides the solver: its slots and margins, its recovery time, and which runs it may join."""
    assert instance.rules.day is not None
    slots, demand = dict(instance.slot_by_id), dict(instance.demand_by_id)
    for own in written:
        for slot in own.slots:
            slots[slot.id] = slot
            for call in own.run.dropoffs if slot.home else own.run.pickups:
                point = demand[call.demand]
                if instance.station_of(slot.station) == instance.train_by_id[point.train].station:
                    point = point.model_copy(update={"slots": [*point.slots, slot.id]})
                demand[point.id] = point if inputs.one_way else _as_booked(point, inputs.parties[point.id], call.time_s)
    day = instance.rules.day.model_copy(update={"recovery_percent": 0, "join_s": LARGEST})
    rules = instance.rules.model_copy(update={"day": day})
    return instance.model_copy(update={"slots": list(slots.values()), "demand": list(demand.values()), "rules": rules})


def _as_booked(point: Demand, party: DemandPoint, time_s: int) -> Demand:
    """Stretch a window to a time at any end that the rider left open, which the instance only took from its slots."""
    earliest_s = min(point.earliest_s, time_s) if party.earliest_s is None else point.earliest_s
    latest_s = max(point.latest_s, time_s) if party.latest_s is None else point.latest_s
    return point.model_copy(update={"earliest_s": earliest_s, "latest_s": latest_s})


def _with_turns(instance: Instance, runs: Sequence[Run]) -> Instance:
    """Let a bus leave a station for its pickups at any time, and not only as a slot ends."""
    turns = [
        Slot(id=f"turn {number}", station=run.origin, not_before_s=None, by_s=run.depart_s - instance.rules.layover_s)
        for number, run in enumerate(runs)
        if not run.dropoffs
    ]
    return instance.model_copy(update={"slots": [*instance.slots, *turns]})


def _joined(instance: Instance, written: Sequence[WrittenRun], solved: Plan) -> tuple[Plan, list[str]]:
    """Return the timetable as a plan with no value yet, and the name of each of its runs."""
    by_bus = defaultdict(list)
    for own in written:
        by_bus[own.run.vehicle].append(own)
    joiner, buses = Joiner(instance, solved), [bus_of(instance, own) for own in by_bus.values()]
    blocks = [joiner.join(by_bus[bus.vehicle], bus.depot) for bus in buses]
    served = {call.demand for own in written for call in (*own.run.dropoffs, *own.run.pickups)}
    reasons = {left.demand: left.reason for left in solved.unserved}
    plan = Plan(
        status="feasible",
        objective_s=None,
        lower_bound_s=None,
        runs=[run for runs, _ in blocks for run in runs],
        deadheads=[deadhead for _, deadheads in blocks for deadhead in deadheads],
        buses=buses,
        unserved=[
            Unserved(demand=point.id, reason=reasons.get(point.id, "not_in_timetable"))
            for point in instance.demand
            if point.id not in served
        ],
        method="timetable",
    )
    return plan, [own.name for runs in by_bus.values() for own in runs]
