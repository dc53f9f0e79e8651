"""The places, trains, fleet and rules on which every change to one day's plan is made."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from pydantic import ValidationError

from railfeeder.common.errors import InputError, quote_all
from railfeeder.config.live import Replan
from railfeeder.config.planning import Duties
from railfeeder.demand.points import DemandPoint, DemandSet, Place
from railfeeder.operations.drivers import DayDrivers
from railfeeder.operations.ledger import BEFORE_THE_DAY_S, Ledger, plan_settings, slots_used_by
from railfeeder.problem.check import check_plan, objective_s
from railfeeder.problem.figures import Work, bus_work
from railfeeder.problem.instance import Demand, Fleet, Instance, Period, Rules, Slot, VehicleType
from railfeeder.problem.plan import Plan
from railfeeder.service.builder import InstanceBuilder, as_train
from railfeeder.service.fleet import day_fleet
from railfeeder.service.inputs import Inputs
from railfeeder.service.layout import as_place
from railfeeder.service.promises import promise_s
from railfeeder.solvers.arrays import Array
from railfeeder.solvers.replanning.conditions import ReplanConditions
from railfeeder.travel.matrices import Matrices

BUSY_BUSES, SCARCE_SHARE = 5, 0.8
"""Room is held back once a day has needed so many buses, or this share of a smaller fleet."""


@dataclass(frozen=True)
class ReplanContext:
    """The parts of a day that do not depend on who has booked."""

    inputs: Inputs
    settings: Replan
    day: Instance
    """Has every place, period and vehicle type, even a type with no buses, but no party or slot."""
    drivers: DayDrivers | None
    held_until_s: Mapping[str, int] = field(default_factory=dict)
    """By bus that is late: the time before which it starts no new drive."""
    expects_bookings: bool = False
    """Whether to hold back room for bookings that are still to come."""

    @classmethod
    def of(cls, inputs: Inputs, settings: Replan, earlier: Ledger, *, expects_bookings: bool = False) -> Self:
        """Return the context in which a ledger is changed. Its buses and drivers stay out unless they are back."""
        rules = InstanceBuilder(replace_demand(inputs, [])).rules()
        if earlier.drivers is None:
            rules = _with_limits_by_shift(rules, inputs.duties)
            _require_no_drivers(inputs, settings)
        drivers = earlier.drivers and earlier.drivers.updated(inputs, settings)
        every_type = [
            vehicle_type.model_copy(update={"vehicles": max(vehicle_type.vehicles, 1)})
            for vehicle_type in inputs.fleet.types
        ]
        fleet = inputs.fleet.model_copy(update={"types": every_type})
        day = Instance.model_construct(
            date=inputs.timetable.date.isoformat(),
            timezone=inputs.timetable.timezone,
            places=[as_place(place, inputs.rides.platform_walk_s) for place in inputs.places],
            **_travel_fields(inputs.matrices),
            trains=[as_train(train) for train in inputs.trains],
            slots=[],
            demand=[],
            fleet=day_fleet(fleet, inputs.costs, inputs.timetable, inputs.places),
            rules=rules,
            drivers=drivers.named if drivers else None,
        )
        return cls(inputs, settings.after(earlier.out_of_service), day, drivers, {}, expects_bookings)

    @property
    def legs(self) -> tuple[Array, Array]:
        """The times and distances between places, by period."""
        return self.inputs.matrices.time_s, self.inputs.matrices.distance_m

    def hold_room(self, ledger: Ledger) -> float:
        """Return the price of time on the road. On a quiet day nobody would fill the room, so none is held."""
        if not self.expects_bookings:
            return 0.0
        least_buses = min(BUSY_BUSES, SCARCE_SHARE * sum(self._vehicles_by_type.values()))
        return self.settings.hold_room if len(ledger.plan.buses) >= least_buses else 0.0

    def newcomer_window_s(self, ledger: Ledger, party: DemandPoint, time_s: int, not_before_s: int) -> tuple[int, int]:
        return promise_s(party, time_s, self.inputs.rules, not_before_s, leaves_room=self.hold_room(ledger) > 0)

    def with_places(self, places: list[Place], matrices: Matrices) -> "ReplanContext":
        """Return a copy with more places. `places` must start with the present ones."""
        demand = self.inputs.demand.model_copy(update={"places": places})
        no_walks_s = {place.id: 0 for place in places[len(self.day.places) :]}  # A new station is a roadside.
        added = [as_place(place, no_walks_s) for place in places[len(self.day.places) :]]
        day = self.day.model_copy(update={"places": [*self.day.places, *added], **_travel_fields(matrices)})
        return replace(self, inputs=replace(self.inputs, demand=demand, matrices=matrices), day=day)

    def day_with(self, points: list[Demand], slots: list[Slot], ledger: Ledger | None = None) -> Instance:
        """Return the day with these points and slots. A ledger's past ride keeps its train, at the train's old time."""
        entries = ledger.entries.values() if ledger else ()
        party_by_train = {entry.point.train: entry.party for entry in entries if entry.point}
        known = self.day.train_by_id
        gone = [as_train(party.train) for train, party in party_by_train.items() if train not in known]
        return self.day.model_copy(update={"demand": points, "slots": slots, "trains": [*self.day.trains, *gone]})

    def earlier_day(self, ledger: Ledger) -> Instance:
        """Return the day with the served parties, the slots and the trains of a ledger."""
        points = [entry.point for entry in ledger.entries.values() if entry.point]
        slots = ledger.slots
        if self.day.periods or any(slot.period for slot in slots):
            slots = [self._with_current_period(slot) for slot in slots]
        return self.day_with(points, slots, ledger)

    def _with_current_period(self, slot: Slot) -> Slot:
        period = self.inputs.rides.period(slot.by_s, home=slot.home)
        return slot if slot.period == period else slot.model_copy(update={"period": period})

    def is_unchanged_since(self, ledger: Ledger) -> bool:
        """Say whether the fleet and the rules are the ledger's, and the roads still allow its plan's times."""
        if ledger.settings is not None and not _settings_agree(ledger.settings, plan_settings(self.inputs)):
            return False
        if not {bus.type for bus in ledger.plan.buses} <= self.day.vehicle_types.keys():
            return False
        try:
            instance, plan = self.instance_and_plan(ledger)
        except ValidationError:
            return False
        return not check_plan(instance, plan)

    def has_same_absences_as(self, ledger: Ledger) -> bool:
        """Say whether the buses that are out of service, and the drivers and their hours, are the ledger's."""
        return self.settings.out_of_service == ledger.out_of_service and self.drivers == ledger.drivers

    def recorded_in(self, ledger: Ledger) -> Ledger:
        """Return a revised ledger with the trains, the absences and the settings that it was revised under."""
        return replace(
            ledger.with_trains(self.inputs.timetable),
            out_of_service=self.settings.out_of_service,
            drivers=self.drivers and self.drivers.with_duties_of(ledger.plan),
            settings=plan_settings(self.inputs),
        )

    def conditions(self, ledger: Ledger, now_s: int, *, rules_unchanged: bool) -> ReplanConditions:
        """Return the conditions for the solver. Raise InputError if the config's buses do not match the ledger's."""
        settings = self.settings
        names = [bus.vehicle for bus in ledger.plan.buses]
        for key in ("out_of_service", "back_in_service"):
            if unknown := [name for name in getattr(settings, key) if name not in names]:
                raise InputError(
                    f"replan.{key}: the earlier plan has no bus {quote_all(unknown)}. It has {quote_all(names)}."
                )
        vehicles = self._vehicles_by_type
        been_out = {run.vehicle for run in ledger.plan.runs if run.depart_s < now_s}
        for bus in ledger.plan.buses:
            if bus.type not in vehicles and bus.vehicle in been_out:
                raise InputError(
                    f"fleet: {bus.vehicle} has been out, but its type '{bus.type}' is gone. Keep it, with vehicles: 0."
                )
        off_s = self.drivers.off_s if self.drivers else {}
        return ReplanConditions(
            now_s=now_s,
            vehicles=vehicles,
            out_of_service=frozenset(settings.out_of_service),
            drivers_off={name: BEFORE_THE_DAY_S if from_s is None else from_s for name, from_s in off_s.items()},
            driver_ids=ledger.drivers.ids if ledger.drivers else [],
            week_limits=self.drivers.week_limits if self.drivers else [],
            move_s=settings.move_min * 60,
            hours_weight=settings.hours_weight,
            rules_unchanged=rules_unchanged,
            held_until_s=self.held_until_s,
            hold_room=self.hold_room(ledger),
        )

    def instance_and_plan(self, ledger: Ledger) -> tuple[Instance, Plan]:
        """Return the ledger's plan, and an instance of the parties that it serves, for the checker and the exports."""
        day = self.earlier_day(ledger)
        work = bus_work(ledger.plan)
        buses = [bus for bus in ledger.plan.buses if bus.vehicle in work]
        types = [
            _widen_type(
                vehicle_type, self._vehicles_by_type[name], [work[bus.vehicle] for bus in buses if bus.type == name]
            )
            for name, vehicle_type in day.vehicle_types.items()
        ]
        fleet = (
            Fleet.of_types(types) if day.fleet.types else day.fleet.model_copy(update={"vehicles": types[0].vehicles})
        )
        fields: dict[str, Any] = {name: getattr(day, name) for name in Instance.model_fields}
        slots = sorted(slots_used_by(day.demand, day.slots), key=lambda slot: (slot.by_s, slot.id))
        instance = Instance.model_validate(fields | {"fleet": fleet, "slots": slots, "requires": []})
        plan = ledger.plan.model_copy(update={"buses": buses, "replanned_s": ledger.now_s})
        return instance, plan.model_copy(update={"objective_s": round(objective_s(instance, plan), 6)})

    @property
    def _vehicles_by_type(self) -> dict[str, int]:
        return {vehicle_type.name: vehicle_type.vehicles for vehicle_type in self.inputs.fleet.all_types}


def replace_demand(inputs: Inputs, points: Sequence[DemandPoint]) -> Inputs:
    """Return the inputs with the same places, and only these parties."""
    demand = DemandSet.model_construct(places=inputs.demand.places, points=list(points), all_diagnostics=[])
    return replace(inputs, demand=demand, decided_parties=None)


def _with_limits_by_shift(rules: Rules, duties: Duties) -> Rules:
    """Return the rules of a plan that has no drivers, in which each shift is limited and paid by itself."""
    assert rules.day is not None
    limits = {"max_shift_s": duties.max_s, "break_after_s": duties.break_after_s, "break_s": duties.break_s}
    day = rules.day.model_copy(update={"duties": None} | (limits if duties.enforce else {}))
    return rules.model_copy(update={"day": day})


def _require_no_drivers(inputs: Inputs, settings: Replan) -> None:
    cause = "the earlier plan was made by release 2, and has no drivers"
    if settings.drivers_off or settings.drivers_back:
        key = "drivers_off" if settings.drivers_off else "drivers_back"
        raise InputError(f"replan.{key}: {cause}. Take the driver's bus out with replan.out_of_service.")
    if inputs.drivers is not None:
        raise InputError(f"drivers: {cause}. Leave this key out until that day is over.")


def _widen_type(vehicle_type: VehicleType, vehicles: int, blocks: Sequence[list[Work]]) -> VehicleType:
    """Give a type enough buses and hours for these blocks, since the fleet may have shrunk after they began."""
    update = {"vehicles": max(vehicles, len(blocks))}
    if vehicle_type.from_s is not None:
        update["from_s"] = min([vehicle_type.from_s, *(block[0].depart_s for block in blocks)])
    if vehicle_type.until_s is not None:
        update["until_s"] = max([vehicle_type.until_s, *(block[-1].arrive_s for block in blocks)])
    return vehicle_type.model_copy(update=update)


def _settings_agree(earlier: object, current: object) -> bool:
    """Compare settings by the keys that both have, since a later version may have added some."""
    if isinstance(earlier, dict) and isinstance(current, dict):
        return all(_settings_agree(value, current[key]) for key, value in earlier.items() if key in current)
    if isinstance(earlier, list) and isinstance(current, list):
        return len(earlier) == len(current) and all(map(_settings_agree, earlier, current))
    return earlier == current


def _travel_fields(matrices: Matrices) -> dict[str, Any]:
    periods = {
        period.name: Period.model_construct(time_s=matrices.time_s[layer], distance_m=matrices.distance_m[layer])
        for layer, period in enumerate(matrices.metadata.periods, 1)
    }
    return {"time_s": matrices.time_s[0], "distance_m": matrices.distance_m[0], "periods": periods}
