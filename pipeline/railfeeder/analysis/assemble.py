"""Build the `Outcome` of an instance and its plan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from railfeeder.analysis.blocks import build_blocks, closed_road_flags, crowded_station_flags
from railfeeder.analysis.cost import price_blocks
from railfeeder.analysis.delays import DelayReplay, replay_delays
from railfeeder.analysis.duties import build_duties
from railfeeder.analysis.figures import SolverReport, ways_of
from railfeeder.analysis.measure import measure_figures
from railfeeder.analysis.outcome import BusBlock, BusRun, Outcome, Party
from railfeeder.analysis.parties import describe_parties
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
    """The settings that an outcome needs beyond the instance: the stations' bays, the delay model and its seed."""

    stations: list[StationBays]
    reliability: Reliability
    seed: int


def outcome_without_plan(inputs: Inputs, instance: Instance, plan: Plan, outcome_settings: OutcomeSettings) -> Outcome:
    """Return an outcome that serves nobody, so that a study can list a day that has no valid plan."""
    unserved = [Unserved(demand=point.id, reason="fleet") for point in instance.demand]
    empty = plan.model_copy(update={"runs": [], "deadheads": [], "buses": [], "unserved": unserved})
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
    """Describe a plan as a day. The plan need not be valid, unless remedies are wanted.

    Args:
        inputs: The inputs that the instance was made from.
        instance: A whole day's instance.
        plan: The instance's plan.
        outcome_settings: The stations' bays, and the model of delays.
        with_remedies: Whether to look for changes that would serve the parties that are left out.
        run_names: A name for each of the plan's runs, in place of numbers.
        shift_numbers: By bus, a number for each of its shifts.
    """
    blocks = build_blocks(instance, plan, inputs.duties, run_names, shift_numbers)
    replayed = replay_delays(instance, blocks, outcome_settings.reliability, outcome_settings.seed)
    blocks = [_with_miss_chances(block, replayed) for block in blocks]
    duties = build_duties(instance, plan, blocks)
    remedies = Remedies(inputs, instance, plan) if with_remedies else None
    if remedies:
        plan = remedies.plan
    parties = describe_parties(inputs, instance, plan, blocks, remedies.by_party() if remedies else {})
    rates = {
        vehicle_type.name: inputs.costs.of_type(vehicle_type).model_dump() for vehicle_type in inputs.fleet.all_types
    }
    figures = measure_figures(
        parties,
        blocks,
        price_blocks(blocks, duties, instance.vehicle_types, rates, inputs.costs.currency),
        drivers=len(duties) if instance.duty_rules else None,
        fare=inputs.costs.fare,
        connections_kept=replayed.share_kept(),
        most_served=plan.most_served if plan.unserved else sum(point.riders for point in instance.demand),
        more_buses=remedies.more_buses if remedies else None,
        more_drivers=remedies.more_drivers if remedies else None,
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
        choice=inputs.demand.choice,
        account=trip_account(parties, inputs.demand.drawn, figures, inputs.timetable.service),
        places=_places_used(inputs.demand.places, parties, blocks),
        trains=[train.model_copy(update={"onward": []}) for train in inputs.trains if train.direction in directions],
        parties=parties,
        cancelled=inputs.demand.cancelled,
        blocks=blocks,
        duties=duties,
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
            *crowded_station_flags(instance, blocks, outcome_settings.stations),
            *closed_road_flags(instance, blocks, inputs.matrices.metadata.open_s),
        ],
        figures=figures,
        all_diagnostics={
            "trains": inputs.timetable.all_diagnostics,
            "demand": inputs.all_diagnostics,
            "matrices": [inputs.matrices.metadata.diagnostics],
        },
    )


def _with_miss_chances(block: BusBlock, replayed: DelayReplay) -> BusBlock:
    shifts = []
    for shift in block.shifts:
        work = [
            drive.model_copy(update={"miss_chance": replayed.miss_chance(drive)})
            if isinstance(drive, BusRun)
            else drive
            for drive in shift.work
        ]
        shifts.append(shift.model_copy(update={"work": work}))
    return block.model_copy(update={"shifts": shifts})


def _places_used(places: Sequence[Place], parties: Sequence[Party], blocks: Sequence[BusBlock]) -> list[Place]:
    """Return the places without the stops and kerbs that the solver could have chosen, but did not."""
    used = {party.stop for party in parties} | {drive.destination for block in blocks for drive in block.work}
    return [place for place in places if place.id in used or (place.kind != "stop" and not place.kerb_of)]
