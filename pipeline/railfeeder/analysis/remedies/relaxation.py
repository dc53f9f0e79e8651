"""Changes that the planner could make to the fleet or the rules. None makes a valid plan invalid."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from railfeeder.problem.figures import leg_between
from railfeeder.problem.instance import Demand, Fleet, Instance, VehicleType
from railfeeder.problem.sparse import UNREACHABLE

_DUTY_LIMITS = ("max_work_s", "max_spread_s", "break_after_s")


@dataclass(frozen=True)
class Relaxation:
    """Limits to loosen, in the config's own units. None and False leave a limit as it is."""

    max_run_min: float | None = None
    max_run_km: float | None = None
    min_run_km: float | None = None
    range_km: float | None = None
    wheelchair_spaces: int | None = None
    any_hours: bool = False
    """Make every vehicle type available all day."""
    any_shift: bool = False
    """Remove the limits on the length of a duty or a shift, and on driving without a break."""
    open_roads: bool = False
    """Let buses be out beyond the hours when their roads are known to be open."""
    one_more_of: str | None = None
    """The vehicle type that gains a bus."""
    one_more_driver: bool = False
    """Add a driver with no restrictions to the named ones."""

    def apply_to(self, instance: Instance) -> Instance:
        """Return the instance with these limits."""
        rules: dict[str, Any] = {}
        for key, value, scale in (
            ("max_run_s", self.max_run_min, 60),
            ("max_run_m", self.max_run_km, 1000),
            ("min_run_m", self.min_run_km, 1000),
        ):
            if value is not None:
                rules[key] = round(value * scale)
        day_rules: dict[str, Any] = {}
        if self.any_shift:
            day_rules |= {"max_shift_s": None, "break_after_s": None}
        if self.any_shift and instance.duty_rules:
            day_rules["duties"] = instance.duty_rules.model_copy(update=dict.fromkeys(_DUTY_LIMITS))
        if self.open_roads:
            day_rules |= {"open_from_s": None, "open_until_s": None}
        if day_rules and instance.rules.day:
            rules["day"] = instance.rules.day.model_copy(update=day_rules)
        fleet = Fleet.of_types([self._relax_type(vehicle_type) for vehicle_type in instance.vehicle_types.values()])
        relaxed = instance.model_copy(update={"rules": instance.rules.model_copy(update=rules), "fleet": fleet})
        if not self.one_more_driver:
            return relaxed
        from railfeeder.solvers.driver_shortage import with_extra_drivers  # Imported late: it loads numba.

        return with_extra_drivers(relaxed, 1)

    def _relax_type(self, vehicle_type: VehicleType) -> VehicleType:
        update: dict[str, int | None] = {}
        if self.range_km is not None and vehicle_type.range_m is not None:
            update["range_m"] = max(vehicle_type.range_m, round(self.range_km * 1000))
        if self.wheelchair_spaces is not None:
            update["wheelchair_spaces"] = max(vehicle_type.wheelchair_spaces, self.wheelchair_spaces)
        if self.any_hours:
            update |= {"from_s": None, "until_s": None}
        if self.one_more_of == vehicle_type.name:
            update["vehicles"] = vehicle_type.vehicles + 1
        return vehicle_type.model_copy(update=update)

    def describe(self, instance: Instance) -> str:
        """Return the changes as one sentence of advice."""
        sentence = ", and ".join(self._clauses(instance))
        return f"{sentence[0].upper()}{sentence[1:]}."

    def _clauses(self, instance: Instance) -> Iterator[str]:
        limits = {name: getattr(self, name) for name in ("max_run_min", "max_run_km", "min_run_km")}
        if settings := [f"rules.{name} to {value:g}" for name, value in limits.items() if value is not None]:
            yield f"set {' and '.join(settings)}"
        if self.range_km is not None:
            yield f"give the buses a range of {self.range_km:g} km (range_km)"
        if self.wheelchair_spaces is not None:
            key = "wheelchair_spaces" if instance.fleet.types else "fleet.wheelchair_spaces"
            spaces = (
                "a wheelchair space" if self.wheelchair_spaces == 1 else f"{self.wheelchair_spaces} wheelchair spaces"
            )
            yield f"give the buses {spaces} ({key})"
        if self.any_hours:
            yield "make the buses available at this time of day (available)"
        if self.any_shift:
            yield "allow longer duties (duties.max_hours, duties.max_spread_hours and duties.break_after_hours)"
        if self.open_roads:
            yield "widen the service hours, so that the buses keep off the roads that are closed at this time of day"
        if self.one_more_of:
            yield f"add one more bus of the type '{self.one_more_of}'" if instance.fleet.types else "add one more bus"
        if self.one_more_driver:
            yield "add one more driver"


def limits_duties(instance: Instance) -> bool:
    """Tell whether the instance has any of the limits that `Relaxation.any_shift` removes."""
    rules = instance.duty_rules
    if rules is None:
        return "shift_limits" in instance.day_rules_used
    return any(getattr(rules, limit) is not None for limit in _DUTY_LIMITS)


def limits_needed(instance: Instance, point: Demand, reason: str, alone: tuple[int, int] | None) -> dict[str, float]:
    """Return the fields of a `Relaxation` with which a bus could carry this party alone.

    `alone` is the driving time and distance of the party's quickest run alone. It is needed only for `run_limits`.
    """
    needs: dict[str, float] = {}
    if reason == "too_large" and point.wheelchairs:
        needs["wheelchair_spaces"] = point.wheelchairs
    if reason == "range":
        round_trip_m = _round_trip_m(instance, point)
        if round_trip_m and round_trip_m < UNREACHABLE:
            needs["range_km"] = math.ceil(round_trip_m / 1000)
    if alone and max(alone) < UNREACHABLE:
        driving_s, distance_m = alone
        rules = instance.rules
        if driving_s > rules.max_run_s:
            needs["max_run_min"] = math.ceil(driving_s / 60)
        if distance_m > rules.max_run_m:
            needs["max_run_km"] = math.ceil(distance_m / 100) / 10
        if distance_m < rules.min_run_m:
            needs["min_run_km"] = distance_m // 100 / 10
    return needs


def _round_trip_m(instance: Instance, point: Demand) -> int | None:
    """Return the shortest shift that serves the party alone, on any vehicle type that has room and a range."""
    depots = [place.id for place in instance.places if place.kind == "depot"]
    slot = instance.last_slot(point)
    station = instance.train_by_id[point.train].station
    first, second = (station, point.stop) if slot.home else (point.stop, station)
    trips_m = (
        sum(leg_between(instance, *leg, slot).drive_m for leg in ((depot, first), (first, second), (second, depot)))
        for vehicle_type in instance.vehicle_types.values()
        if vehicle_type.range_m is not None
        and vehicle_type.seats >= point.riders
        and vehicle_type.wheelchair_spaces >= point.wheelchairs
        for depot in ([vehicle_type.depot] if vehicle_type.depot else depots)
    )
    return min(trips_m, default=None)
