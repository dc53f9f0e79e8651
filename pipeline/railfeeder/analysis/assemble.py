"""Put the plans of both directions together as one day, and account for every rider."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from railfeeder.analysis.delays import replay
from railfeeder.analysis.duties import assign_buses, build_duties, clashes, crowded_stations
from railfeeder.analysis.figures import SolverReport
from railfeeder.analysis.measure import measure
from railfeeder.analysis.outcome import BusRun, Duty, Outcome, Party
from railfeeder.analysis.real_time import real_run
from railfeeder.analysis.remedies import Remedies
from railfeeder.common.errors import NoPlanError
from railfeeder.common.geo import distance_m
from railfeeder.config.places import StationBays
from railfeeder.config.planning import Duties, Reliability
from railfeeder.problem.check import check_plan
from railfeeder.problem.figures import rider_times
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Plan, Unserved
from railfeeder.rail.timetable import Direction
from railfeeder.service.policy import Inputs, Policy, on_clock

Plans = Mapping[Direction, tuple[Instance, Plan]]


@dataclass(frozen=True)
class Judging:
    """The settings that a plan is judged by."""

    stations: list[StationBays]
    duties: Duties
    reliability: Reliability
    seed: int


def checked_outcome(inputs: Inputs, plans: Plans, judging: Judging) -> Outcome:
    """Assemble a solver's plans, refusing any that the checker does not pass."""
    for direction, (instance, plan) in plans.items():
        which = "to the trains" if direction == "to_station" else "home from the trains"
        if not plan.found:
            raise NoPlanError(f"No valid plan for the runs {which} ({plan.status}). {plan.why or ''}".strip())
        if broken := check_plan(instance, plan):
            raise NoPlanError("\n".join([f"The plan for the runs {which} breaks these rules:", *broken[:20]]))
    runs = [real_run(instance, run, direction) for direction, (instance, plan) in plans.items() for run in plan.runs]
    outcome = assemble(inputs, plans, assign_buses(runs, inputs.matrices), judging, with_remedies=True)
    if broken := list(clashes(outcome.duties)):
        raise NoPlanError("\n".join(["The runs do not join up into duties:", *broken[:20]]))
    return outcome


def outcome_without_plan(inputs: Inputs, plans: Plans, judging: Judging) -> Outcome:
    """Stand for a day that has no valid plan, so that a comparison can show it: nobody is served."""
    empty = {}
    for direction, (instance, plan) in plans.items():
        left = [Unserved(demand=point.id, reason="fleet") for point in instance.demand]
        empty[direction] = instance, plan.model_copy(update={"runs": [], "unserved": left})
    return assemble(inputs, empty, [], judging, with_remedies=False)


def assemble(inputs: Inputs, plans: Plans, runs: list[BusRun], judging: Judging, *, with_remedies: bool) -> Outcome:
    morning = plans["to_station"][0]
    duties = build_duties(runs, inputs.matrices, morning.rules.layover_s, judging.duties)
    replayed = replay(morning, [run for duty in duties for run in duty.runs], judging.reliability, judging.seed)
    duties = [
        duty.model_copy(
            update={"runs": [run.model_copy(update={"miss_chance": replayed.miss_chance(run)}) for run in duty.runs]}
        )
        for duty in duties
    ]
    parties = _parties(inputs, plans, duties, with_remedies=with_remedies)
    return Outcome(
        date=inputs.timetable.date,
        timezone=inputs.timetable.timezone,
        simulated=inputs.demand.simulated,
        seats=inputs.fleet.seats,
        places=inputs.demand.places,
        trains=[
            train.model_copy(update={"onward": []})
            for direction in plans
            for train in inputs.timetable.served(direction)
        ],
        parties=parties,
        duties=duties,
        searches=[
            SolverReport(
                direction=direction,
                method=plan.method,
                status=plan.status,
                stopped_by=plan.stopped_by,
                objective_s=plan.objective_s,
                lower_bound_s=plan.lower_bound_s,
                gap=plan.gap,
            )
            for direction, (_, plan) in plans.items()
        ],
        flags=[
            *(f"{duty.vehicle}: {flag}" for duty in duties for flag in duty.flags),
            *crowded_stations(duties, judging.stations),
        ],
        figures=measure(parties, duties, inputs.costs, inputs.demand.walks_m, replayed.kept()),
        tallies={
            "trains": [inputs.timetable.tally],
            "demand": inputs.demand.tallies,
            "matrices": [inputs.matrices.legend.tally],
        },
    )


def _parties(inputs: Inputs, plans: Plans, duties: Sequence[Duty], *, with_remedies: bool) -> list[Party]:
    facts: dict[str, dict[str, object]] = {name: {} for name in inputs.parties}
    for direction, (instance, plan) in plans.items():
        policy = Policy(inputs, direction)
        remedies = Remedies(policy, instance, plan)
        for point in instance.demand:
            earliest_s, latest_s = sorted(on_clock(direction, time_s) for time_s in (point.earliest_s, point.latest_s))
            facts[point.id] = {
                "earliest_s": earliest_s,
                "latest_s": latest_s,
                "direct_s": policy.direct_s(inputs.parties[point.id]),
            }
        for row in rider_times(instance, plan):
            facts[row.demand] |= {"ride_s": row.ride_s, "wait_s": row.wait_s}
        for left in plan.unserved:
            remedy = remedies.nearest(inputs.parties[left.demand], left.reason).words if with_remedies else None
            facts[left.demand] |= {"reason": left.reason, "remedy": remedy}
    for run in (run for duty in duties for run in duty.runs):
        for call in run.calls:
            if call.demand:
                facts[call.demand] |= {"vehicle": run.vehicle, "run": run.id, "time_s": call.time_s}
    place = {each.id: each for each in inputs.demand.places}
    for name, party in inputs.parties.items():
        if party.station in place and party.lon is not None and party.lat is not None:
            station = place[party.station]
            facts[name]["station_m"] = round(float(distance_m(party.lon, party.lat, station.lon, station.lat)))
    return [Party.model_validate(party.model_dump() | facts[name]) for name, party in inputs.parties.items()]
