"""Put a timetable's trips on buses, by the day's own solver, so that the same rules and the same cost hold.

To the solver each trip is a party with one slot, which waits at the trip's start and takes the trip's time to carry.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from railfeeder.analysis.blocks import build_blocks
from railfeeder.analysis.cost import CostBreakdown, price_blocks
from railfeeder.analysis.outcome import Block
from railfeeder.problem import instance as model
from railfeeder.service.builder import InstanceBuilder
from railfeeder.service.fleet import day_fleet, rates
from railfeeder.solvers.quick import quick_plan
from railfeeder.studies.fixed_route.context import FixedRouteContext
from railfeeder.studies.fixed_route.scoring import rides
from railfeeder.studies.fixed_route.service import DayScore, FixedService, FixedTrip
from railfeeder.travel.matrices import UNREACHABLE

LONG_DAY_S = 43_200


class _Need(NamedTuple):
    seats: int
    spaces: int
    riders: float
    """Those that it carries on an average day."""


class _Roster(NamedTuple):
    trips: list[FixedTrip]
    blocks: list[Block]
    account: CostBreakdown


def block_and_score(
    ground: FixedRouteContext,
    trips: Sequence[FixedTrip],
    known: Sequence[pd.DataFrame],
    fresh: Sequence[pd.DataFrame],
    *,
    margins: bool,
) -> FixedService:
    """Choose the buses by the loads of the `known` days, and score the service on the `fresh` ones."""
    needs, rider_hour = (
        _needs(rides(ground, trips, known, margins=margins), len(trips), len(known)),
        ground.inputs.costs.rider_hour,
    )

    def value_s(roster: _Roster) -> float:
        own = rides(ground, roster.trips, known, margins=margins)
        time_s = (own.walk_s * ground.inputs.rules.walk_weight + own.wait_s + own.ride_s).sum()
        return float(roster.account.cost * 3600 / rider_hour + (time_s - ground.missed_s * len(own)) / len(known))

    roster = _roster(ground, trips, needs)
    if len(roster.trips) < len(trips):  # A bus that is too small for a trip may be better than none.
        worked = {(trip.route, trip.start_s) for trip in roster.trips}
        needs = [
            own if (trip.route, trip.start_s) in worked else own._replace(seats=1, spaces=0)
            for trip, own in zip(trips, needs, strict=True)
        ]
        roster = min(roster, _roster(ground, trips, needs), key=value_s)
    carried, amounts, scores = rides(ground, roster.trips, fresh, margins=margins), roster.account.amounts, []
    for number, day in enumerate(fresh):
        own = carried[carried.day == number]
        times_s = {name: own[name].sum() for name in ("walk_s", "wait_s", "ride_s")}
        use = {"buses": len(roster.blocks), "duty_hours": amounts["duty_hour"], "bus_km": amounts["bus_km"]}
        scores.append(DayScore(riders=day.riders.sum(), served=len(own), cost=roster.account.cost, **times_s, **use))  # type: ignore[arg-type]
    return FixedService(trips=roster.trips, blocks=roster.blocks, dropped=len(trips) - len(roster.trips), scores=scores)


def _needs(carried: pd.DataFrame, trips: int, days: int) -> list[_Need]:
    """Return the most that each trip holds at once on any day."""
    needs = [_Need(1, 0, 0.0)] * trips
    for trip, own in carried.groupby("trip"):
        changes = np.zeros((2, days, own.alights.max() + 1), np.int64)
        for row, amount in enumerate((1, own.wheelchair.to_numpy())):
            np.add.at(changes[row], (own.day, own.boards), amount)
            np.add.at(changes[row], (own.day, own.alights), -amount)
        seats, spaces = changes.cumsum(axis=2).max(axis=(1, 2)).tolist()
        needs[trip] = _Need(seats, spaces, len(own) / days)
    return needs


def _roster(ground: FixedRouteContext, trips: Sequence[FixedTrip], needs: Sequence[_Need]) -> _Roster:
    inputs, instance = ground.inputs, _instance(ground, trips, needs)
    plan = quick_plan(instance, ground.seed)
    kind = {bus.vehicle: instance.vehicle_types[bus.type] for bus in plan.buses}
    numbers = [int(run.pickups[0].demand) for run in plan.runs]
    worked = [
        trips[number].model_copy(
            update={"vehicle": run.vehicle} | kind[run.vehicle].model_dump(include={"seats", "wheelchair_spaces"})
        )
        for number, run in sorted(zip(numbers, plan.runs, strict=True), key=lambda pair: pair[0])
    ]
    name_of = {number: f"T{at}" for at, number in enumerate(sorted(numbers), 1)}
    blocks = build_blocks(instance, plan, inputs.duties, [name_of[number] for number in numbers])
    by_type = {own.name: inputs.costs.of_type(own).model_dump() for own in inputs.fleet.all_types}
    return _Roster(worked, blocks, price_blocks(blocks, instance.vehicle_types, by_type, inputs.costs.currency))


def _instance(ground: FixedRouteContext, trips: Sequence[FixedTrip], needs: Sequence[_Need]) -> model.Instance:
    inputs = ground.inputs
    depots = [place.id for place in inputs.places if place.kind == "depot"]
    ends = list(dict.fromkeys([*ground.stations, *(trip.calls[-1].place for trip in trips)]))
    keys = [(trip.calls[0].place, trip.calls[-1].place, trip.end_s - trip.start_s, trip.distance_m) for trip in trips]
    starts = {key: f"start {number}" for number, key in enumerate(dict.fromkeys(keys), 1)}
    time_s, distance_m = ground.legs([*depots, *ends, *(key[0] for key in starts)])
    for row, (_, end, *lengths) in enumerate(starts, len(depots) + len(ends)):
        for matrix, length in zip((time_s, distance_m), lengths, strict=True):
            matrix[:, row] = UNREACHABLE
            matrix[:, row, [row, len(depots) + ends.index(end)]] = 0, length
    periods = [own.name for own in inputs.matrices.metadata.periods]
    rules = InstanceBuilder(inputs).rules()
    assert rules.day is not None
    limits = {"min_run_m": 0, "max_run_m": UNREACHABLE - 1, "max_run_s": UNREACHABLE - 1, "dwell_s": 0}
    limits["station_wheelchair_s"] = (
        0  # A trip's wheelchairs stand for the spaces that it needs, and its times are set.
    )
    fleet = day_fleet(inputs.fleet, inputs.costs, inputs.timetable, inputs.places)
    # Above any bus's whole day at 10 m/s, so that a trip is dropped only if it cannot be worked.
    kept_s = max(
        own["vehicle_s"] + own["shift_s"] + LONG_DAY_S * (own["duty_weight"] + own["road_weight"] + 10 * own["metre_s"])
        for own in (rates(inputs.costs.of_type(kind)) for kind in inputs.fleet.all_types)
    )
    return model.Instance(
        places=[
            *(model.InstancePlace(id=name, kind="depot") for name in depots),
            *(model.InstancePlace(id=name, kind="station", walk_s=0) for name in ends),
            *(model.InstancePlace(id=name, kind="stop") for name in starts.values()),
        ],
        time_s=time_s[0],
        distance_m=distance_m[0],
        periods={
            name: model.Period(time_s=time_s[at], distance_m=distance_m[at]) for at, name in enumerate(periods, 1)
        },
        trains=[
            model.InstanceTrain(id=str(at), station=own.calls[-1].place, departure_s=own.end_s)
            for at, own in enumerate(trips)
        ],
        slots=[
            model.Slot(id=str(at), station=own.calls[-1].place, not_before_s=None, by_s=own.end_s, period=own.period)
            for at, own in enumerate(trips)
        ],
        demand=[
            model.Demand(
                id=str(at),
                stop=starts[key],
                riders=need.seats,
                wheelchairs=need.spaces,
                earliest_s=trip.start_s,
                latest_s=trip.start_s,
                train=str(at),
                slots=[str(at)],
                unserved_s=round((kept_s + need.riders * ground.missed_s) / need.seats) + key[2],
            )
            for at, (trip, key, need) in enumerate(zip(trips, keys, needs, strict=True))
        ],
        fleet=fleet,
        rules=rules.model_copy(update=limits | {"day": rules.day.model_copy(update={"recovery_percent": 0})}),
    )
