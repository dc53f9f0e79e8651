"""Join the plans of the two directions into one day, so that what reads a plan sees only one shape."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count

import numpy as np

from railfeeder.common.clock import format_clock
from railfeeder.problem.check import objective_s
from railfeeder.problem.figures import at_station_s, busy_from_s, busy_until_s, destination_of, leg_between, run_legs
from railfeeder.problem.instance import DayRules, Instance, Period
from railfeeder.problem.plan import PROOF_TOLERANCE_S, Bus, Deadhead, Plan, Run
from railfeeder.service.day_policy import LEAST_LAYOVER_S
from railfeeder.service.evening import real_demand, real_run, real_slot, real_train
from railfeeder.service.layout import with_limits_for

Solved = tuple[Instance, Plan]


def as_day(instance: Instance, plan: Plan, evening: Solved | None = None) -> Solved:
    """Return the same runs as a whole day in real time, with buses, deadheads and runs home.

    Args:
        instance: The plain instance of the runs to trains.
        plan: Its plan.
        evening: The same for the runs home, as `instance-evening.json` and `plan-evening.json` hold them.

    Returns:
        An instance and a plan. The plan keeps the solvers' bounds only if the deadheads add nothing to its value.
    """
    plans, runs = [plan], list(plan.runs)
    if evening:
        plans.append(evening[1])
        runs += [real_run(evening[0], run) for run in evening[1].runs]
    day = _joined(instance, evening[0] if evening else None)
    if failed := next((own for own in plans if not own.found), None):
        return day, failed
    day, runs = _on_exact_slots(day, runs)
    joined = _with_buses(day, runs, plan.model_copy(update={"unserved": [u for own in plans for u in own.unserved]}))
    # A bus's own depot may lie further off than the one at which the evening's plan left it.
    return with_limits_for(day, joined.runs), _with_claims(day, joined, plans)


def _joined(instance: Instance, evening: Instance | None) -> Instance:
    day_rules = {"hold": True, "reuse": True, "use_all_vehicles": False, "day": DayRules()}
    layover = {"layover_s": max(instance.rules.layover_s, LEAST_LAYOVER_S)}
    trains, demand, periods = list(instance.trains), list(instance.demand), dict(instance.periods)
    slots = [slot.model_copy(update={"not_before_s": None}) for slot in instance.slots]
    if evening:
        arrivals = {train.id: real_train(train) for train in evening.trains}
        trains += arrivals.values()
        slots += map(real_slot, evening.slots)
        demand += (real_demand(point, arrivals[point.train].id) for point in evening.demand)
        for name, own in evening.periods.items():
            periods.setdefault(name, Period(time_s=np.asarray(own.time_s).T, distance_m=np.asarray(own.distance_m).T))
    rules = instance.rules.model_copy(update=day_rules | layover)
    parts = {"trains": trains, "slots": slots, "demand": demand, "periods": periods, "rules": rules}
    return instance.model_copy(update=parts | {"requires": []})


def _on_exact_slots(day: Instance, runs: list[Run]) -> tuple[Instance, list[Run]]:
    """Give a run that is at its station off its slot's time a slot of its own, since a day's slots are instants."""
    slots, points, moved = dict(day.slot_by_id), dict(day.demand_by_id), []
    for run in runs:
        standing_s = at_station_s(day, (*run.dropoffs, *run.pickups))
        key, at_s = ("home_slot", run.depart_s - standing_s) if run.dropoffs else ("slot", run.arrive_s + standing_s)
        slot = slots[getattr(run, key)]
        if slot.by_s != at_s:
            slot = slot.model_copy(update={"id": f"{slot.id} at {format_clock(at_s)}", "by_s": at_s})
            slots[slot.id] = slot
            for name in (call.demand for call in (*run.dropoffs, *run.pickups)):
                points[name] = points[name].model_copy(update={"slots": [*points[name].slots, slot.id]})
        moved.append(run.model_copy(update={key: slot.id}))
    return day.model_copy(update={"slots": list(slots.values()), "demand": list(points.values())}), moved


def _chains(runs: list[Run]) -> list[list[Run]]:
    by_vehicle = defaultdict(list)
    for run in sorted(runs, key=lambda run: (run.depart_s, run.arrive_s, run.vehicle)):
        by_vehicle[run.vehicle].append(run)
    return list(by_vehicle.values())


def _blocks(day: Instance, runs: list[Run]) -> dict[str, list[Run]]:
    """Give each chain of runs home to the bus that needs least empty driving to take it over.

    Any pairing is in time, because the evening's instance lets no run leave before every bus could have reached it.
    """
    to_trains, homeward = _chains([run for run in runs if run.pickups]), _chains([run for run in runs if run.dropoffs])
    if not (to_trains and homeward):
        return {chain[0].vehicle: chain for chain in (*to_trains, *homeward)}
    from scipy.optimize import linear_sum_assignment

    def empty_s(first: list[Run], then: list[Run]) -> int:
        depot, station = first[0].origin, destination_of(day, first[-1])
        last_stop = day.demand_by_id[then[-1].dropoffs[-1].demand].stop
        legs = (station, then[0].origin), (last_stop, depot), (station, depot)
        across_s, home_s, saved_s = (leg_between(day, *leg, None).drive_s for leg in legs)
        return across_s + home_s - saved_s

    buses, chains = linear_sum_assignment([[empty_s(first, then) for then in homeward] for first in to_trains])
    name_of = {chain: to_trains[bus][0].vehicle for bus, chain in zip(buses.tolist(), chains.tolist(), strict=True)}
    blocks = {chain[0].vehicle: chain for chain in to_trains}
    for at, chain in enumerate(homeward):
        name = name_of.get(at) or next(f"V{number}" for number in count(1) if f"V{number}" not in blocks)
        blocks[name] = [*blocks.get(name, []), *(run.model_copy(update={"vehicle": name}) for run in chain)]
    return blocks


def _with_buses(day: Instance, runs: list[Run], plan: Plan) -> Plan:
    buses, every, deadheads = [], [], list[Deadhead]()
    (type_name,) = day.vehicle_types
    for vehicle, own in _blocks(day, runs).items():
        depot = own[0].origin if own[0].pickups else destination_of(day, own[-1])
        if own[-1].dropoffs:  # Planned alone, the evening ends at whichever depot is nearest.
            last = own[-1].model_copy(update={"destination": depot})
            own[-1] = last.model_copy(update={"arrive_s": last.dropoffs[-1].time_s + run_legs(day, last)[-1].timed_s})
        buses.append(Bus(vehicle=vehicle, type=type_name, depot=depot))
        every += own
        deadheads += (each for each in _deadheads(day, own, depot) if each.origin != each.destination)
    every.sort(key=lambda run: (run.depart_s, run.arrive_s, run.vehicle))
    return plan.model_copy(update={"runs": every, "buses": buses, "deadheads": deadheads})


def _deadheads(day: Instance, runs: list[Run], depot: str) -> Iterator[Deadhead]:
    """Yield the drive to the first run home, or with none, the drive back to the depot."""
    vehicle, layover_s, slot = runs[0].vehicle, day.rules.layover_s, day.slot_by_id
    if runs[-1].pickups:
        origin, depart_s = destination_of(day, runs[-1]), busy_until_s(day, runs[-1]) + layover_s
        arrive_s = depart_s + leg_between(day, origin, depot, slot[runs[-1].slot or ""]).timed_s
        yield Deadhead(vehicle=vehicle, origin=origin, destination=depot, depart_s=depart_s, arrive_s=arrive_s)
        return
    first = next(run for run in runs if run.dropoffs)
    origin = next((destination_of(day, run) for run in reversed(runs) if run.pickups), depot)
    arrive_s = busy_from_s(day, first) - layover_s
    depart_s = arrive_s - leg_between(day, origin, first.origin, slot[first.home_slot or ""]).timed_s
    yield Deadhead(vehicle=vehicle, origin=origin, destination=first.origin, depart_s=depart_s, arrive_s=arrive_s)


def _with_claims(day: Instance, joined: Plan, plans: list[Plan]) -> Plan:
    value_s, bounds_s = objective_s(day, joined), [own.lower_bound_s for own in plans if own.lower_bound_s is not None]
    same_value = abs(value_s - sum(own.objective_s or 0 for own in plans)) < PROOF_TOLERANCE_S
    bound_s = sum(bounds_s) if same_value and len(bounds_s) == len(plans) else None
    proven = bound_s is not None and value_s - bound_s <= PROOF_TOLERANCE_S
    least_finished = next((own for own in plans if own.stopped_by != "proof"), plans[0])
    claims = {"objective_s": value_s, "lower_bound_s": bound_s, "stopped_by": least_finished.stopped_by}
    return joined.model_copy(update=claims | {"status": "optimal" if proven else "feasible"})
