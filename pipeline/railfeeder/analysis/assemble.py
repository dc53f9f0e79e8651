"""Make the outcome of a whole day's instance and plan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from railfeeder.analysis.blocks import build_blocks, crowded_stations, on_closed_roads
from railfeeder.analysis.cost import price_blocks
from railfeeder.analysis.delays import DelayReplay, replay_delays
from railfeeder.analysis.figures import SolverReport, ways_of
from railfeeder.analysis.measure import measure
from railfeeder.analysis.outcome import Block, BusRun, Outcome, Party
from railfeeder.analysis.parties import account_for_parties
from railfeeder.analysis.remedies.nearest import Remedies
from railfeeder.analysis.trip_account import trip_account
from railfeeder.config.places import StationBays
from railfeeder.config.planning import Reliability
from railfeeder.demand.points import Place
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Plan, Unserved
from railfeeder.service.inputs import Inputs


@dataclass(frozen=True)
class OutcomeSettings:
    """The settings that a plan is judged by."""

    stations: list[StationBays]
    reliability: Reliability
    seed: int


def outcome_without_plan(inputs: Inputs, instance: Instance, plan: Plan, outcome_settings: OutcomeSettings) -> Outcome:
    """Stand for a day that has no valid plan, so that a comparison can show it: nobody is served."""
    left = [Unserved(demand=point.id, reason="fleet") for point in instance.demand]
    empty = plan.model_copy(update={"runs": [], "deadheads": [], "buses": [], "unserved": left})
    return build_outcome(inputs, instance, empty, outcome_settings)


def build_outcome(
    inputs: Inputs,
    instance: Instance,
    plan: Plan,
    outcome_settings: OutcomeSettings,
    *,
    with_remedies: bool = False,
    run_names: Sequence[str] | None = None,
    shift_numbers: Mapping[str, Sequence[int]] | None = None,
) -> Outcome:
    """Describe a plan. Only remedies need it to be valid.

    Args:
        inputs: What the instance was made from.
        instance: A whole day.
        plan: Its plan.
        outcome_settings: The bays and the delays.
        with_remedies: Whether to look for what would serve those who are left out.
        run_names: A name for each of the plan's runs, in place of numbers.
        shift_numbers: By bus, a number for each of its shifts.
    """
    blocks = build_blocks(instance, plan, inputs.duties, run_names, shift_numbers)
    replayed = replay_delays(instance, blocks, outcome_settings.reliability, outcome_settings.seed)
    blocks = [_with_miss_chances(block, replayed) for block in blocks]
    remedies = Remedies(inputs, instance, plan) if with_remedies else None
    parties = account_for_parties(inputs, instance, plan, blocks, remedies.by_party() if remedies else {})
    rates = {kind.name: inputs.costs.of_type(kind).model_dump() for kind in inputs.fleet.all_types}
    figures = measure(
        parties,
        blocks,
        price_blocks(blocks, instance.vehicle_types, rates, inputs.costs.currency),
        fare=inputs.costs.fare,
        connections_kept=replayed.kept(),
        most_served=plan.most_served if plan.unserved else sum(point.riders for point in instance.demand),
        more_buses=remedies.more_buses if remedies else None,
    )
    directions = {party.direction for party in parties if party.id in instance.demand_by_id} or {"to_station"}
    return Outcome(
        date=inputs.timetable.date,
        timezone=inputs.timetable.timezone,
        simulated=inputs.demand.simulated,
        rider_label=inputs.demand.label,
        demand_estimate=inputs.demand.estimate,
        records=inputs.demand.records,
        squares=inputs.demand.squares,
        other_ways=inputs.demand.other_ways,
        account=trip_account(parties, inputs.demand.drawn, figures, inputs.timetable.service),
        places=_places_used(inputs.demand.places, parties, blocks),
        trains=[train.model_copy(update={"onward": []}) for train in inputs.trains if train.direction in directions],
        parties=parties,
        cancelled=inputs.demand.cancelled,
        blocks=blocks,
        search=SolverReport(
            direction=ways_of(directions),
            method=plan.method,
            status=plan.status,
            stopped_by=plan.stopped_by,
            objective_s=plan.objective_s,
            lower_bound_s=plan.lower_bound_s,
            gap=plan.gap,
        ),
        flags=[
            *(flag for block in blocks for shift in block.shifts for flag in shift.flags),
            *crowded_stations(instance, blocks, outcome_settings.stations),
            *on_closed_roads(instance, blocks, inputs.matrices.metadata.open_s),
        ],
        figures=figures,
        all_diagnostics={
            "trains": inputs.timetable.all_diagnostics,
            "demand": inputs.all_diagnostics,
            "matrices": [inputs.matrices.metadata.diagnostics],
        },
    )


def _with_miss_chances(block: Block, replayed: DelayReplay) -> Block:
    shifts = []
    for shift in block.shifts:
        work = [
            item.model_copy(update={"miss_chance": replayed.miss_chance(item)}) if isinstance(item, BusRun) else item
            for item in shift.work
        ]
        shifts.append(shift.model_copy(update={"work": work}))
    return block.model_copy(update={"shifts": shifts})


def _places_used(places: Sequence[Place], parties: Sequence[Party], blocks: Sequence[Block]) -> list[Place]:
    """Leave out the stops and kerbs that the solver could have chosen, but did not."""
    used = {party.stop for party in parties} | {item.destination for block in blocks for item in block.work}
    return [place for place in places if place.id in used or (place.kind != "stop" and not place.kerb_of)]
