"""What every change to one day is planned on: its places, trains, fleet and rules."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from pydantic import ValidationError

from railfeeder.common.errors import InputError, quote_all
from railfeeder.config.live import Replan
from railfeeder.demand.points import DemandPoint, DemandSet, Place
from railfeeder.operations.ledger import Ledger, settings_of, slots_named
from railfeeder.problem.check import check_plan, objective_s
from railfeeder.problem.figures import bus_work
from railfeeder.problem.instance import Demand, Fleet, Instance, InstanceTrain, Period, Slot
from railfeeder.problem.plan import Plan
from railfeeder.service.builder import InstanceBuilder, as_train
from railfeeder.service.fleet import day_fleet
from railfeeder.service.inputs import Inputs
from railfeeder.service.layout import as_place
from railfeeder.solvers.replanning.resume import Terms
from railfeeder.travel.matrices import Matrices

NEAR_SLOTS_S = 3 * 3600
"""No party takes a slot further than this from its train."""


@dataclass(frozen=True)
class ReplanContext:
    """`day` has every place and period, and no party or slot. A type with no vehicles is in it too."""

    inputs: Inputs
    settings: Replan
    day: Instance

    @classmethod
    def of(cls, inputs: Inputs, settings: Replan) -> Self:
        bare = _with_points(inputs, [])
        some = [kind.model_copy(update={"vehicles": max(kind.vehicles, 1)}) for kind in inputs.fleet.types]
        day = Instance.model_construct(
            date=inputs.timetable.date.isoformat(),
            timezone=inputs.timetable.timezone,
            places=[as_place(place, inputs.rides.platform_walk_s) for place in inputs.places],
            **_travel(inputs.matrices),  # type: ignore[arg-type]
            trains=[as_train(train) for train in inputs.trains],
            slots=[],
            demand=[],
            fleet=day_fleet(
                inputs.fleet.model_copy(update={"types": some}), inputs.costs, inputs.timetable, inputs.places
            ),
            rules=InstanceBuilder(bare).rules(),
        )
        return cls(inputs, settings, day)

    def with_places(self, places: list[Place], matrices: Matrices) -> "ReplanContext":
        """Return it with more places after its own."""
        inputs = replace(
            self.inputs, demand=self.inputs.demand.model_copy(update={"places": places}), matrices=matrices
        )
        more = [as_place(place, {}) for place in places[len(self.day.places) :]]
        return ReplanContext(
            inputs,
            self.settings,
            self.day.model_copy(update={"places": [*self.day.places, *more], **_travel(matrices)}),
        )

    def policy(
        self, new: Sequence[DemandPoint], others: Sequence[DemandPoint], slots: Sequence[Slot]
    ) -> tuple[InstanceBuilder, Inputs]:
        """Return the policy for some new bookings, which share the plan's slots. It may be asked about `others` too."""
        inputs, spans_s = _with_points(self.inputs, new), dict[tuple[str, bool], tuple[int, int]]()
        for party in (party for party in (*new, *others) if party.station and party.train_s is not None):
            key, time_s = (party.train.station, party.home), party.train.time_s
            first_s, last_s = spans_s.get(key, (time_s, time_s))
            spans_s[key] = min(first_s, time_s), max(last_s, time_s)
        kept = [
            slot
            for slot in slots
            if (span_s := spans_s.get((self.day.station_of(slot.station), slot.home)))
            and span_s[0] - NEAR_SLOTS_S <= slot.by_s <= span_s[1] + NEAR_SLOTS_S
        ]
        return InstanceBuilder(inputs, kept), inputs

    def earlier_day(self, ledger: Ledger) -> Instance:
        """Return the day with the parties, the slots and the trains of an earlier plan."""
        points = [entry.point for entry in ledger.entries.values() if entry.point]
        slots = ledger.slots
        if self.day.periods or any(slot.period for slot in slots):
            period = self.inputs.rides.period
            slots = [
                slot
                if slot.period == (now := period(slot.by_s, home=slot.home))
                else slot.model_copy(update={"period": now})
                for slot in slots
            ]
        return self.day_with(points, slots, trains_met(ledger))

    def day_with(self, points: list[Demand], slots: list[Slot], trains: Sequence[InstanceTrain]) -> Instance:
        gone = [train for train in trains if train.id not in self.day.train_by_id]
        return self.day.model_copy(update={"demand": points, "slots": slots, "trains": [*self.day.trains, *gone]})

    def is_unchanged_since(self, ledger: Ledger) -> bool:
        """Tell whether the fleet and the rules are those of a plan, and the roads still let it keep its times."""
        if ledger.settings is not None and not _agree(ledger.settings, settings_of(self.inputs)):
            return False
        if not {bus.type for bus in ledger.plan.buses} <= self.day.vehicle_types.keys():
            return False
        try:
            instance, plan = self.solved(ledger)
        except ValidationError:
            return False
        return not check_plan(instance, plan)

    def terms(self, ledger: Ledger, now_s: int, *, as_before: bool) -> Terms:
        names = [bus.vehicle for bus in ledger.plan.buses]
        for key in ("out_of_service", "back_in_service"):
            if unknown := [name for name in getattr(self.settings, key) if name not in names]:
                raise InputError(
                    f"replan.{key}: the earlier plan has no bus {quote_all(unknown)}. It has {quote_all(names)}."
                )
        vehicles = {kind.name: kind.vehicles for kind in self.inputs.fleet.all_types}
        for bus in (bus for bus in ledger.plan.buses if bus.type not in vehicles):
            if any(run.vehicle == bus.vehicle and run.depart_s < now_s for run in ledger.plan.runs):
                raise InputError(
                    f"fleet: {bus.vehicle} has been out, but its type '{bus.type}' is gone. Keep it, with vehicles: 0."
                )
        own = self.settings
        return Terms(now_s, vehicles, frozenset(own.out_of_service), own.move_min * 60, own.hours_weight, as_before)

    def solved(self, ledger: Ledger) -> tuple[Instance, Plan]:
        """Return a plan with an instance of the parties that it serves, and of a fleet that holds the buses' past."""
        day, work = self.earlier_day(ledger), bus_work(ledger.plan)
        buses = [bus for bus in ledger.plan.buses if bus.vehicle in work]
        counts, types = {kind.name: kind.vehicles for kind in self.inputs.fleet.all_types}, []
        for name, kind in day.vehicle_types.items():
            own = [work[bus.vehicle] for bus in buses if bus.type == name]
            hours: Mapping[str, int] = {
                **({} if kind.from_s is None else {"from_s": min([kind.from_s, *(each[0].depart_s for each in own)])}),
                **(
                    {}
                    if kind.until_s is None
                    else {"until_s": max([kind.until_s, *(each[-1].arrive_s for each in own)])}
                ),
            }
            types.append(kind.model_copy(update={"vehicles": max(counts[name], len(own)), **hours}))
        fleet = (
            Fleet.of_types(types) if day.fleet.types else day.fleet.model_copy(update={"vehicles": types[0].vehicles})
        )
        parts: dict[str, Any] = {name: getattr(day, name) for name in Instance.model_fields}
        slots = sorted(slots_named(day.demand, day.slots), key=lambda slot: (slot.by_s, slot.id))
        instance = Instance.model_validate(parts | {"fleet": fleet, "slots": slots, "requires": []})
        plan = ledger.plan.model_copy(update={"buses": buses, "replanned_s": ledger.now_s})
        return instance, plan.model_copy(update={"objective_s": round(objective_s(instance, plan), 6)})


def trains_met(ledger: Ledger) -> list[InstanceTrain]:
    """Return the trains of those who ride. One that has been ridden stays as it then was."""
    trains = {entry.point.train: entry.party for entry in ledger.entries.values() if entry.point}
    return [as_train(party.train) for party in trains.values()]


def _agree(earlier: object, now: object) -> bool:
    """Compare settings by the keys that the earlier ones have, since a later version may have more."""
    if isinstance(earlier, dict) and isinstance(now, dict):
        return all(_agree(value, now[key]) for key, value in earlier.items() if key in now)
    if isinstance(earlier, list) and isinstance(now, list):
        return len(earlier) == len(now) and all(map(_agree, earlier, now))
    return earlier == now


def _with_points(inputs: Inputs, points: Sequence[DemandPoint]) -> Inputs:
    demand = DemandSet.model_construct(places=inputs.demand.places, points=list(points), all_diagnostics=[])
    return replace(inputs, demand=demand, decided_parties=None)


def _travel(matrices: Matrices) -> dict[str, object]:
    periods = {
        period.name: Period.model_construct(time_s=matrices.time_s[layer], distance_m=matrices.distance_m[layer])
        for layer, period in enumerate(matrices.metadata.periods, 1)
    }
    return {"time_s": matrices.time_s[0], "distance_m": matrices.distance_m[0], "periods": periods}
