"""Assign a timetable's trips to buses and drivers with the day's solver, so that the same rules and costs apply.

The solver sees each trip as a party with one slot. The party waits at a dummy stop, which lies where the trip starts.
The only leg from that stop leads to the trip's end, and has the trip's duration and length.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from railfeeder.analysis.blocks import build_blocks
from railfeeder.analysis.cost import CostBreakdown, price_blocks
from railfeeder.analysis.duties import build_duties
from railfeeder.analysis.outcome import BusBlock, DriverDuty
from railfeeder.forecast.scores import DayScore
from railfeeder.problem import instance as model
from railfeeder.problem.sparse import UNREACHABLE
from railfeeder.service.builder import InstanceBuilder
from railfeeder.service.fleet import day_fleet, rates
from railfeeder.solvers.quick import quick_plan
from railfeeder.studies.fixed_route.context import FixedRouteContext
from railfeeder.studies.fixed_route.scoring import simulate_rides
from railfeeder.studies.fixed_route.service import FixedService, FixedTrip

LONG_DAY_S, FAST_MPS = 43_200, 10


class _TripLoad(NamedTuple):
    seats: int
    wheelchair_spaces: int
    """The most in use at once, on any day."""
    riders: float
    """The riders carried on an average day."""


class _Blocking(NamedTuple):
    trips: list[FixedTrip]
    """The trips that are worked, each with its bus."""
    blocks: list[BusBlock]
    duties: list[DriverDuty]
    costs: CostBreakdown


class _TripShape(NamedTuple):
    """Trips of the same shape share a dummy stop."""

    origin: str
    destination: str
    duration_s: int
    distance_m: int


def block_and_score(
    context: FixedRouteContext,
    trips: Sequence[FixedTrip],
    design_days: Sequence[pd.DataFrame],
    scoring_days: Sequence[pd.DataFrame],
    *,
    margins: bool,
) -> FixedService:
    """Choose the buses by the loads on the design days, and score the service on the scoring days."""

    def net_cost_s(blocking: _Blocking) -> float:
        rides = simulate_rides(context, blocking.trips, design_days, margins=margins)
        riders_s = (rides.walk_s * context.inputs.rules.walk_weight + rides.wait_s + rides.ride_s).sum()
        buses_s = blocking.costs.cost * 3600 / context.inputs.costs.rider_hour
        return float(buses_s + (riders_s - context.missed_s * len(rides)) / len(design_days))

    loads = _trip_loads(simulate_rides(context, trips, design_days, margins=margins), len(trips), len(design_days))
    blocking = _solve_blocking(context, trips, loads)
    if len(blocking.trips) < len(trips):  # A bus that is too small for a trip may be better than none.
        worked = {(trip.route, trip.start_s) for trip in blocking.trips}
        loads = [
            load if (trip.route, trip.start_s) in worked else load._replace(seats=1, wheelchair_spaces=0)
            for trip, load in zip(trips, loads, strict=True)
        ]
        blocking = min(blocking, _solve_blocking(context, trips, loads), key=net_cost_s)
    all_rides = simulate_rides(context, blocking.trips, scoring_days, margins=margins)
    scores = []
    for number, day in enumerate(scoring_days):
        rides = all_rides[all_rides.day == number]
        scores.append(
            DayScore(
                riders=day.riders.sum(),
                served=len(rides),
                walk_s=rides.walk_s.sum(),
                wait_s=rides.wait_s.sum(),
                ride_s=rides.ride_s.sum(),
                cost=blocking.costs.cost,
                buses=len(blocking.blocks),
                drivers=len(blocking.duties),
                duty_hours=blocking.costs.amounts["duty_hour"],
                bus_km=blocking.costs.amounts["bus_km"],
            )
        )
    dropped = len(trips) - len(blocking.trips)
    return FixedService(trips=blocking.trips, blocks=blocking.blocks, dropped=dropped, scores=scores)


def _trip_loads(all_rides: pd.DataFrame, trip_count: int, day_count: int) -> list[_TripLoad]:
    loads = [_TripLoad(1, 0, 0.0)] * trip_count
    for trip, rides in all_rides.groupby("trip"):
        peaks = []
        for amount in (1, rides.wheelchair.to_numpy()):
            change_by_call = np.zeros((day_count, rides.alights.max() + 1), np.int64)
            np.add.at(change_by_call, (rides.day, rides.boards), amount)
            np.add.at(change_by_call, (rides.day, rides.alights), -amount)
            peaks.append(int(change_by_call.cumsum(axis=1).max()))
        seats, wheelchair_spaces = peaks
        loads[trip] = _TripLoad(seats, wheelchair_spaces, len(rides) / day_count)
    return loads


def _solve_blocking(context: FixedRouteContext, trips: Sequence[FixedTrip], loads: Sequence[_TripLoad]) -> _Blocking:
    inputs = context.inputs
    instance = _blocking_instance(context, trips, loads)
    plan = quick_plan(instance, context.seed)
    type_of_bus = {bus.vehicle: instance.vehicle_types[bus.type] for bus in plan.buses}
    bus_of_trip = {int(run.pickups[0].demand): run.vehicle for run in plan.runs}
    worked = []
    trip_names = {}
    for number, bus in sorted(bus_of_trip.items()):
        capacity = type_of_bus[bus].model_dump(include={"seats", "wheelchair_spaces"})
        worked.append(trips[number].model_copy(update={"vehicle": bus, **capacity}))
        trip_names[number] = f"T{len(worked)}"
    blocks = build_blocks(instance, plan, inputs.duties, [trip_names[number] for number in bus_of_trip])
    costs_by_type = {
        vehicle_type.name: inputs.costs.of_type(vehicle_type).model_dump() for vehicle_type in inputs.fleet.all_types
    }
    duties = build_duties(instance, plan, blocks)
    costs = price_blocks(blocks, duties, instance.vehicle_types, costs_by_type, inputs.costs.currency)
    return _Blocking(worked, blocks, duties, costs)


def _blocking_instance(
    context: FixedRouteContext, trips: Sequence[FixedTrip], loads: Sequence[_TripLoad]
) -> model.Instance:
    inputs = context.inputs
    depots = [place.id for place in inputs.places if place.kind == "depot"]
    shapes = [
        _TripShape(trip.calls[0].place, trip.calls[-1].place, trip.end_s - trip.start_s, trip.distance_m)
        for trip in trips
    ]
    ends = list(dict.fromkeys([*context.stations, *(shape.destination for shape in shapes)]))
    dummy_stops = {shape: f"start {number}" for number, shape in enumerate(dict.fromkeys(shapes), 1)}
    time_s, distance_m = context.legs([*depots, *ends, *(shape.origin for shape in dummy_stops)])
    for row, shape in enumerate(dummy_stops, len(depots) + len(ends)):
        end = len(depots) + ends.index(shape.destination)
        for matrix, length in ((time_s, shape.duration_s), (distance_m, shape.distance_m)):
            matrix[:, row] = UNREACHABLE
            matrix[:, row, row] = 0
            matrix[:, row, end] = length

    dearest_block_s = _dearest_block_s(context)
    trains, slots, demand = [], [], []
    for number, (trip, shape, load) in enumerate(zip(trips, shapes, loads, strict=True)):
        name = str(number)
        trains.append(model.InstanceTrain(id=name, station=shape.destination, departure_s=trip.end_s))
        slots.append(
            model.Slot(id=name, station=shape.destination, not_before_s=None, by_s=trip.end_s, period=trip.period)
        )
        demand.append(
            model.Demand(
                id=name,
                stop=dummy_stops[shape],
                riders=load.seats,
                wheelchairs=load.wheelchair_spaces,
                earliest_s=trip.start_s,
                latest_s=trip.start_s,
                train=name,
                slots=[name],
                # High enough that a trip is dropped only if it cannot be worked.
                unserved_s=round((dearest_block_s + load.riders * context.missed_s) / load.seats) + shape.duration_s,
            )
        )

    # A trip's times are given, so the rules that lengthen or limit a run are turned off.
    rules = InstanceBuilder(inputs).rules()
    assert rules.day is not None
    no_limits = {"min_run_m": 0, "max_run_m": UNREACHABLE - 1, "max_run_s": UNREACHABLE - 1}
    no_delays = {"dwell_s": 0, "station_wheelchair_s": 0, "day": rules.day.model_copy(update={"recovery_percent": 0})}
    return model.Instance(
        places=[
            *(model.InstancePlace(id=name, kind="depot") for name in depots),
            *(model.InstancePlace(id=name, kind="station", walk_s=0) for name in ends),
            *(model.InstancePlace(id=name, kind="stop") for name in dummy_stops.values()),
        ],
        time_s=time_s[0],
        distance_m=distance_m[0],
        periods={
            period.name: model.Period(time_s=time_s[layer], distance_m=distance_m[layer])
            for layer, period in enumerate(inputs.matrices.metadata.periods, 1)
        },
        trains=trains,
        slots=slots,
        demand=demand,
        fleet=day_fleet(inputs.fleet, inputs.costs, inputs.timetable, inputs.places),
        rules=rules.model_copy(update={**no_limits, **no_delays}),
    )


def _dearest_block_s(context: FixedRouteContext) -> float:
    """Return the cost of driving the dearest type of bus fast for a long day, or for a duty's least paid hours."""
    day_s = max(LONG_DAY_S, context.inputs.duties.min_paid_hours * 3600)
    costs_s = []
    for vehicle_type in context.inputs.fleet.all_types:
        rate = rates(context.inputs.costs.of_type(vehicle_type))
        driving_weight = rate["duty_weight"] + rate["road_weight"] + FAST_MPS * rate["metre_s"]
        costs_s.append(rate["vehicle_s"] + rate["shift_s"] + day_s * driving_weight)
    return max(costs_s)
