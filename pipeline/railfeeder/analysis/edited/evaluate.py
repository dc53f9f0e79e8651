"""Score a timetable that the planner has edited, on the same demand and by the same checker."""

from collections import defaultdict
from collections.abc import Sequence

from railfeeder.analysis.assemble import OutcomeSettings, build_outcome
from railfeeder.analysis.edited.drivers import fill_in_drivers
from railfeeder.analysis.edited.join import BlockJoiner, bus_of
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

    The solved plan's bounds are kept only if the timetable is also valid for the original instance.
    """
    written_runs = read_runs(path, instance, inputs.timetable.day, warn)
    relaxed = _relax_to_written_times(inputs, instance, written_runs)
    plan, run_names = _join_into_plan(relaxed, written_runs, solved, warn)
    relaxed = _add_departure_slots(relaxed, plan.runs)
    plan = fill_in_drivers(relaxed, plan, solved, warn)
    plan = plan.model_copy(update={"objective_s": objective_s(relaxed, plan)})
    # Under the paper's rules the bound rests on rules that the whole day's checker does not apply.
    if not check_plan(instance, plan) and (not inputs.one_way or plan.objective_s == solved.objective_s):
        plan = plan.model_copy(update={"lower_bound_s": solved.lower_bound_s, "most_served": solved.most_served})
    return build_outcome(inputs, relaxed, plan, outcome_settings, run_names=run_names), check_plan(relaxed, plan)


def _relax_to_written_times(inputs: Inputs, instance: Instance, written_runs: Sequence[WrittenRun]) -> Instance:
    """Return the instance without the rules that only guide the solver, so that a planner may choose any times.

    The written times become slots. Recovery time goes, and so does the limit on which two halves may form one run.
    """
    assert instance.rules.day is not None
    slots = dict(instance.slot_by_id)
    demand = dict(instance.demand_by_id)
    for written in written_runs:
        for slot in written.slots:
            slots[slot.id] = slot
            for call in written.run.dropoffs if slot.home else written.run.pickups:
                point = demand[call.demand]
                if instance.station_of(slot.station) == instance.train_by_id[point.train].station:
                    point = point.model_copy(update={"slots": [*point.slots, slot.id]})
                demand[point.id] = (
                    point if inputs.one_way else _stretch_open_window(point, inputs.parties[point.id], call.time_s)
                )
    day = instance.rules.day.model_copy(update={"recovery_percent": 0, "join_s": LARGEST})
    rules = instance.rules.model_copy(update={"day": day})
    return instance.model_copy(update={"slots": list(slots.values()), "demand": list(demand.values()), "rules": rules})


def _stretch_open_window(point: Demand, party: DemandPoint, time_s: int) -> Demand:
    """Stretch a window to include a time, but only at an end that the rider left open."""
    earliest_s = min(point.earliest_s, time_s) if party.earliest_s is None else point.earliest_s
    latest_s = max(point.latest_s, time_s) if party.latest_s is None else point.latest_s
    return point.model_copy(update={"earliest_s": earliest_s, "latest_s": latest_s})


def _add_departure_slots(instance: Instance, runs: Sequence[Run]) -> Instance:
    """Let a bus leave a station for its pickups at any time, by adding a slot that ends at that time."""
    departures = [
        Slot(id=f"turn {number}", station=run.origin, not_before_s=None, by_s=run.depart_s - instance.rules.layover_s)
        for number, run in enumerate(runs)
        if not run.dropoffs
    ]
    return instance.model_copy(update={"slots": [*instance.slots, *departures]})


def _join_into_plan(
    instance: Instance, written_runs: Sequence[WrittenRun], solved: Plan, warn: Warn
) -> tuple[Plan, list[str]]:
    """Return the timetable as a plan with no objective value yet, and the name of each of its runs."""
    by_bus = defaultdict(list)
    for written in written_runs:
        by_bus[written.run.vehicle].append(written)
    joiner = BlockJoiner(instance, solved, warn)
    buses = [bus_of(instance, bus_runs) for bus_runs in by_bus.values()]
    blocks = [joiner.join(by_bus[bus.vehicle], bus) for bus in buses]
    served = {call.demand for written in written_runs for call in (*written.run.dropoffs, *written.run.pickups)}
    reasons = {unserved.demand: unserved.reason for unserved in solved.unserved}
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
        sign_ons=solved.sign_ons,
        method="timetable",
    )
    return plan, [written.name for runs in by_bus.values() for written in runs]
