"""The runs home as a plain one-way problem, with time and every leg reversed. No other module knows this clock.

The one-way methods solve that problem. A whole day only writes its runs home in the same form.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from railfeeder.common.clock import DAY_S
from railfeeder.demand.points import DemandPoint
from railfeeder.paper.rules import OneWayPolicy, train_name
from railfeeder.problem.check import objective_s
from railfeeder.problem.figures import bus_work, run_legs, stop_of
from railfeeder.problem.instance import Demand, Fleet, Instance, Period, Slot, Train
from railfeeder.problem.plan import Pickup, Plan, Run
from railfeeder.rail import timetable
from railfeeder.service.layout import with_limits_for

MIRROR_S = 2 * DAY_S
"""The evening's clock counts back from this time."""


def mirrored_s(time_s: int) -> int:
    """Convert between real time and the evening's clock, either way."""
    return MIRROR_S - time_s


class EveningPolicy(OneWayPolicy):
    """The instance of the runs home, for the one-way methods."""

    direction: timetable.Direction = "from_station"

    def _clock_s(self, real_s: int) -> int:
        return mirrored_s(real_s)

    def _given_s(self, point: DemandPoint) -> tuple[int | None, int | None]:
        latest_s, earliest_s = (None if end_s is None else mirrored_s(end_s) for end_s in super()._given_s(point))
        return earliest_s, latest_s

    def _extra_slot_name(self, train: timetable.TimetableTrain) -> str:
        return f"{train_name(train)} +{self._rules.sparse_min:g}"

    @cached_property
    def _free_s(self) -> dict[str, int]:
        """When any bus can be at each station after the last run to a train: no run home leaves sooner."""
        slots = [own[-1] for own in OneWayPolicy(self.inputs).slots.values()]
        if not slots:
            return {}
        drive_s, index = self.inputs.matrices.time_s.max(axis=0), self.inputs.matrices.index
        layovers_s = 2 * round(self._rules.layover_min * 60)
        return {
            station: max(slot.by_s + int(drive_s[index[slot.station], index[station]]) for slot in slots) + layovers_s
            for station in self._rides.platform_walk_s
        }

    def _slot(self, name: str, station: str, by_s: int, not_before_s: int | None = None) -> Slot:
        if station in self._free_s:
            by_s = min(by_s, mirrored_s(self._free_s[station]))
        if not_before_s is not None and not_before_s > by_s:
            not_before_s = None
        period = self._rides.period(mirrored_s(by_s), home=True)
        return Slot(id=name, station=station, not_before_s=not_before_s, by_s=by_s, period=period)

    def instance(self) -> Instance:
        forward = super().instance()
        return forward.model_copy(update=_reversed_travel(forward, list(range(len(forward.places))), 0))


def _reversed_travel(instance: Instance, rows: list[int], recovery_percent: int) -> dict[str, Any]:
    """Return the matrices between these places, with every leg reversed and its recovery time included."""

    def travel(own: Instance | Period) -> dict[str, Any]:
        cells = np.ix_(rows, rows)
        time_s, distance_m = np.asarray(own.time_s, np.int64)[cells].T, np.asarray(own.distance_m)[cells].T
        return {"time_s": time_s - (-time_s * recovery_percent // 100), "distance_m": distance_m}

    return travel(instance) | {"periods": {name: Period(**travel(own)) for name, own in instance.periods.items()}}


def _window(point: Demand) -> dict[str, int]:
    return {"earliest_s": mirrored_s(point.latest_s), "latest_s": mirrored_s(point.earliest_s)}


def real_train(train: Train) -> Train:
    """Return the arrival that one of the evening's departures stands for, under the timetable's id."""
    arrival = timetable.TimetableTrain(
        station=train.station, direction="from_station", time_s=mirrored_s(train.departure_s or 0)
    )
    return Train(id=arrival.id, station=train.station, arrival_s=arrival.time_s)


def real_slot(slot: Slot) -> Slot:
    """Return the time at which a run on one of the evening's slots can first leave."""
    return slot.model_copy(update={"not_before_s": None, "by_s": mirrored_s(slot.by_s), "home": True})


def real_demand(point: Demand, train_id: str) -> Demand:
    """Return one of the evening's demand points in real time, for the arrival with this id."""
    return point.model_copy(update={**_window(point), "train": train_id, "slots": point.slots[::-1]})


def real_run(evening: Instance, run: Run) -> Run:
    """Return one of the evening's runs in real time."""
    return Run(
        vehicle=run.vehicle,
        origin=evening.slot_by_id[run.slot or ""].station,
        depart_s=mirrored_s(run.arrive_s),
        home_slot=run.slot,
        dropoffs=[Pickup(demand=call.demand, time_s=mirrored_s(call.time_s)) for call in reversed(run.pickups)],
        slot=None,
        pickups=[],
        destination=run.origin,
        arrive_s=mirrored_s(run.depart_s),
    )


def project(day: Instance, plan: Plan) -> tuple[Instance, Plan]:
    """Return a whole day's runs home as a plain instance and a valid plan for it, with the same drop-offs.

    Each party is at the stop and kerb that the plan chose, all buses are as large as the largest, and legs include
    their recovery time. The plan has no bound, since it was not solved alone.
    """
    instance = _projected_instance(day, plan)
    if not plan.found:
        return instance, Plan(status=plan.status, objective_s=None, lower_bound_s=None, why=plan.why)
    projected = Plan(
        status="feasible",
        objective_s=None,
        lower_bound_s=None,
        runs=list(_projected_runs(instance, plan)),
        unserved=[left for left in plan.unserved if left.demand in instance.demand_by_id],
        method=plan.method,
        seed=plan.seed,
    )
    vehicles = max(instance.fleet.vehicles, len({run.vehicle for run in projected.runs}))
    fleet = instance.fleet.model_copy(update={"vehicles": vehicles})
    # The day's own limits count neither recovery time nor these empty legs.
    instance = with_limits_for(instance.model_copy(update={"fleet": fleet}), projected.runs)
    return instance, projected.model_copy(update={"objective_s": objective_s(instance, projected)})


def _projected_instance(day: Instance, plan: Plan) -> Instance:
    assert day.rules.day is not None
    chosen = {call.demand: (stop_of(day, call), run.origin) for run in plan.runs for call in run.dropoffs}
    points, trains = [], {}
    for point in filter(day.goes_home, day.demand):
        train = day.train_by_id[point.train]
        stop, kerb = chosen.get(point.id, (point.stop, train.station))
        name = train_name(timetable.TimetableTrain(station=kerb, direction="from_station", time_s=train.arrival_s or 0))
        trains[name] = Train(id=name, station=kerb, departure_s=mirrored_s(train.arrival_s or 0))
        slots = [own for own in reversed(point.slots) if day.slot_by_id[own].station == kerb]
        plain = {"stop": stop, "train": name, "slots": slots, "options": [], "person": None}
        points.append(point.model_copy(update=_window(point) | plain))
    stops, named = {point.stop for point in points}, {name for point in points for name in point.slots}
    rows = [row for row, place in enumerate(day.places) if place.kind != "stop" or place.id in stops]
    weight = day.rules.day.road_weight + day.rules.day.duty_weight
    return Instance(
        date=day.date,
        timezone=day.timezone,
        places=[day.places[row].model_copy(update={"kerb_of": None}) for row in rows],
        **_reversed_travel(day, rows, day.rules.day.recovery_percent),
        trains=list(trains.values()),
        slots=[
            slot.model_copy(update={"by_s": mirrored_s(slot.by_s), "home": False})
            for slot in reversed(day.slots)
            if slot.id in named
        ],
        demand=points,
        fleet=Fleet(**day.fleet.model_dump(exclude={"types"})),
        rules=day.rules.model_copy(update={"day": None, "driving_weight": weight}),
    )


def _projected_runs(evening: Instance, plan: Plan) -> Iterator[Run]:
    """Chain each bus's runs home backwards. One that cannot follow straight on starts from the depot, as a new bus."""
    depots = {bus.vehicle: bus.depot for bus in plan.buses}
    for vehicle, work in bus_work(plan).items():
        before, chains = None, 1
        for real in reversed([own for own in work if isinstance(own, Run) and own.dropoffs]):
            origin = depots[vehicle] if before is None else before.station
            run = _projected_run(evening, real, origin)
            if before and run.depart_s < before.by_s + evening.rules.layover_s:
                run, chains = _projected_run(evening, real, depots[vehicle]), chains + 1
            yield run if chains == 1 else run.model_copy(update={"vehicle": f"{vehicle} ({chains})"})
            before = evening.slot_by_id[run.slot or ""]


def _projected_run(evening: Instance, real: Run, origin: str) -> Run:
    pickups = [Pickup(demand=call.demand, time_s=mirrored_s(call.time_s)) for call in reversed(real.dropoffs)]
    run = Run(vehicle=real.vehicle, origin=origin, depart_s=0, slot=real.home_slot, pickups=pickups, arrive_s=0)
    first, *_, last = run_legs(evening, run)
    depart_s, arrive_s = pickups[0].time_s - first.timed_s, pickups[-1].time_s + last.timed_s + last.standing_s
    return run.model_copy(update={"depart_s": depart_s, "arrive_s": arrive_s})
