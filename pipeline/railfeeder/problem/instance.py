"""An instance: places, travel matrices, trains, slots, demand, the fleet and the rules. See docs/formats.md."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from railfeeder.common.clock import format_clock, is_timezone
from railfeeder.common.errors import InputError, quote_all
from railfeeder.common.service_day import ServiceDay
from railfeeder.io.files import read_json, write_json
from railfeeder.problem.matrices import Matrix, Period, read_side_file, write_side_file
from railfeeder.problem.parts import (
    DayRules,
    Demand,
    Fleet,
    InstancePlace,
    InstanceTrain,
    Option,
    Rules,
    Slot,
    VehicleType,
)
from railfeeder.problem.records import DAY, Record, parse_record

__all__ = [
    "DayRules",
    "Demand",
    "Fleet",
    "Instance",
    "InstancePlace",
    "InstanceTrain",
    "Option",
    "Period",
    "Rules",
    "Slot",
    "VehicleType",
    "read_instance",
    "write_instance",
]
MAX_PLACES = 6_000
MAX_DEMAND_POINTS = 50_000
MAX_SLOTS = 20_000
# Solvers hold a leg for each pair of stops that share a slot.
MAX_PAIRS = 100_000_000
MOST_PLACES_INLINE = 400
"""A whole day with more places has its matrices in a side file."""
WHEELCHAIRS, STATION_WHEELCHAIRS, SIDE_FILE = "wheelchairs", "station_wheelchairs", "matrices"
DAY_RULES = (
    DAY,
    "runs_home",
    "vehicle_types",
    "range",
    "shift_limits",
    "open_hours",
    "stop_choice",
    "station_kerbs",
    "ride_cap",
    "persons",
)
_DAY_KEYS = {
    "places": ("kerb_of",),
    "trains": ("arrival_s",),
    "slots": ("home",),
    "demand": ("options", "person"),
    "fleet": ("types",),
    "rules": ("day",),
}


class Instance(Record):
    """One planning problem, whole and consistent."""

    format: Literal[1] = 1
    date: str | None = None
    timezone: str | None = None
    requires: list[str] = Field(default_factory=list)
    places: list[InstancePlace] = Field(max_length=MAX_PLACES)
    time_s: Matrix
    distance_m: Matrix
    periods: dict[str, Period] = Field(default_factory=dict)
    trains: list[InstanceTrain] = Field(max_length=MAX_SLOTS)
    slots: list[Slot] = Field(max_length=MAX_SLOTS)
    demand: list[Demand] = Field(max_length=MAX_DEMAND_POINTS)
    fleet: Fleet
    rules: Rules

    @cached_property
    def place_index(self) -> dict[str, int]:
        """Each place's row in the matrices."""
        return {place.id: index for index, place in enumerate(self.places)}

    @cached_property
    def train_by_id(self) -> dict[str, InstanceTrain]:
        return {train.id: train for train in self.trains}

    @cached_property
    def slot_by_id(self) -> dict[str, Slot]:
        return {slot.id: slot for slot in self.slots}

    @cached_property
    def demand_by_id(self) -> dict[str, Demand]:
        return {point.id: point for point in self.demand}

    @cached_property
    def vehicle_types(self) -> dict[str, VehicleType]:
        """The types by name, with every rate filled in. A fleet that lists none is one type, called `bus`."""
        fleet, day = self.fleet, self.rules.day or DayRules()
        rates = {name: getattr(day, name) for name in ("shift_s", "duty_weight", "road_weight", "metre_s")}
        rates["vehicle_s"] = self.rules.vehicle_s
        alike = VehicleType.model_construct(
            name="bus", vehicles=fleet.vehicles, seats=fleet.seats, wheelchair_spaces=fleet.wheelchair_spaces
        )
        return {
            kind.name: kind.model_copy(
                update={name: rate for name, rate in rates.items() if getattr(kind, name) is None}
            )
            for kind in fleet.types or [alike]
        }

    @property
    def uses_wheelchairs(self) -> bool:
        return any(point.wheelchairs or point.board_s for point in self.demand)

    @property
    def day_rules_used(self) -> list[str]:
        """The rules beyond the one-way model that it uses, by their names in `requires`."""
        day, options = self.rules.day, [option for point in self.demand for option in point.options]
        used = {
            DAY: day is not None,
            "runs_home": any(slot.home for slot in self.slots) or any(t.arrival_s is not None for t in self.trains),
            "vehicle_types": bool(self.fleet.types),
            "range": any(kind.range_m is not None for kind in self.fleet.types),
            "shift_limits": day is not None and (day.max_shift_s, day.break_after_s) != (None, None),
            "open_hours": day is not None and (day.open_from_s, day.open_until_s) != (None, None),
            "stop_choice": any(len(point.options) > 1 for point in self.demand) or any(o.walk_s for o in options),
            "station_kerbs": any(place.kerb_of for place in self.places),
            "ride_cap": any(option.max_ride_s is not None for option in options),
            "persons": any(point.person for point in self.demand),
        }
        return [name for name in DAY_RULES if used[name]]

    @property
    def rules_used(self) -> list[str]:
        at_station = bool(self.rules.station_wheelchair_s) and any(point.wheelchairs for point in self.demand)
        return [WHEELCHAIRS] * self.uses_wheelchairs + [STATION_WHEELCHAIRS] * at_station + self.day_rules_used

    def clock(self, time_s: int) -> str:
        """Write a time for a message: as on the wall, where the instance says when and where it is."""
        if self.date and self.timezone and is_timezone(self.timezone):
            return ServiceDay(dt.date.fromisoformat(self.date), self.timezone).clock(time_s)
        return format_clock(time_s)

    def goes_home(self, point: Demand) -> bool:
        return self.train_by_id[point.train].arrival_s is not None

    def deadline_s(self, train_id: str) -> int:
        """Return a departure less the walk to its platform, or an arrival plus the walk from it."""
        train = self.train_by_id[train_id]
        walk_s = self.places[self.place_index[train.station]].walk_s or 0
        return (train.departure_s or 0) - walk_s if train.arrival_s is None else train.arrival_s + walk_s

    def station_of(self, place_id: str) -> str:
        """Return the station that a kerb belongs to, which may be itself."""
        return self.places[self.place_index[place_id]].kerb_of or place_id

    def last_slot(self, point: Demand) -> Slot:
        """Return the point's slot that is latest, and of those the first in its list."""
        return max((self.slot_by_id[name] for name in point.slots), key=lambda slot: slot.by_s)

    def travel(self, slot: Slot) -> "Period | Instance":
        """Return the holder of the `time_s` and `distance_m` that a run to this slot drives by."""
        return self.periods[slot.period] if slot.period else self

    def __eq__(self, other: object) -> bool:
        """Compare by content, whether the matrices are lists or arrays."""
        return isinstance(other, Instance) and self.model_dump() == other.model_dump()

    __hash__ = None  # type: ignore[assignment]

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Copy without the look-up tables, which an update would leave stale."""
        copy = super().model_copy(update=update, deep=deep)
        for name in copy.__dict__.keys() - type(self).model_fields.keys():
            del copy.__dict__[name]
        return copy

    @field_validator("date")
    @classmethod
    def _check_date(cls, date: str | None) -> str | None:
        if date is not None:
            dt.date.fromisoformat(date)
        return date

    @field_validator("requires")
    @classmethod
    def _check_requires(cls, names: list[str]) -> list[str]:
        if unknown := sorted(set(names) - {WHEELCHAIRS, STATION_WHEELCHAIRS, SIDE_FILE, *DAY_RULES}):
            raise ValueError(f"this version does not know the rule {quote_all(unknown)}; upgrade railfeeder")
        return names

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("places", "trains", "slots", "demand"):
            for name, count in Counter(row.id for row in getattr(self, key)).items():
                if count > 1:
                    raise ValueError(f"{key}: the id '{name}' is used {count} times")
        self._check_matrices()
        self._check_stations()
        for index, point in enumerate(self.demand):
            self._check_point(f"demand[{index}]", point)
        if faults := list(self._day_faults()):
            raise ValueError(faults[0])
        crowds = Counter(name for point in self.demand for name in [*set(point.slots)] * len(point.stops))
        if sum(count**2 for count in crowds.values()) > MAX_PAIRS:
            name, count = crowds.most_common(1)[0]
            raise ValueError(
                f"demand: too many points share slots, {count} of them '{name}'; merge parties at one stop"
            )
        self.requires[:] = self.rules_used
        return self

    def _check_matrices(self) -> None:
        size = len(self.places)
        for prefix, holder in {"": self, **{f"periods.{name}.": p for name, p in self.periods.items()}}.items():
            for key in ("time_s", "distance_m"):
                matrix = getattr(holder, key)
                if len(matrix) != size or any(len(row) != size for row in matrix):
                    raise ValueError(f"{prefix}{key}: should have {size} rows of {size} values, one for each place")

    def _check_stations(self) -> None:
        stations = {place.id for place in self.places if place.kind == "station"}
        for key in ("trains", "slots"):
            for index, row in enumerate(getattr(self, key)):
                if row.station not in stations:
                    raise ValueError(f"{key}[{index}].station: '{row.station}' is not a station among the places")
        for index, slot in enumerate(self.slots):
            if slot.period and slot.period not in self.periods:
                raise ValueError(f"slots[{index}].period: '{slot.period}' is not among the periods")

    def _day_faults(self) -> Iterator[str]:
        kinds = {place.id: place.kind for place in self.places if not place.kerb_of}
        if not self.rules.day and (used := self.day_rules_used):
            yield f"rules.day: is missing, but {quote_all(used)} needs it"
        for index, place in enumerate(self.places):
            if place.kerb_of and (place.kind, kinds.get(place.kerb_of)) != ("station", "station"):
                yield f"places[{index}].kerb_of: both '{place.id}' and '{place.kerb_of}' should be stations"
        for index, kind in enumerate(self.fleet.types):
            if kind.depot and kinds.get(kind.depot) != "depot":
                yield f"fleet.types[{index}].depot: '{kind.depot}' is not a depot among the places"
        for index, slot in enumerate(self.slots):
            if self.rules.day and slot.not_before_s is not None:
                yield f"slots[{index}].not_before_s: should be null, as in a whole day a run keeps to by_s exactly"

    def _check_point(self, key: str, point: Demand) -> None:
        for option in point.stops:
            if option.stop not in self.place_index:
                raise ValueError(f"{key}.stop: '{option.stop}' is not among the places")
        if point.train not in self.train_by_id:
            raise ValueError(f"{key}.train: '{point.train}' is not among the trains")
        for name in point.slots:
            slot = self.slot_by_id.get(name)
            if slot is None:
                raise ValueError(f"{key}.slots: '{name}' is not among the slots")
            if self.station_of(slot.station) != self.train_by_id[point.train].station:
                raise ValueError(f"{key}.slots: '{name}' is not at the station of train '{point.train}'")
            if slot.home != self.goes_home(point):
                raise ValueError(f"{key}.slots: '{name}' does not go the same way as train '{point.train}'")
            if slot.home and slot.by_s < self.deadline_s(point.train):
                raise ValueError(f"{key}.slots: '{name}' leaves before riders of train '{point.train}' can board")
            if not slot.home and slot.by_s > self.deadline_s(point.train):
                raise ValueError(f"{key}.slots: '{name}' ends after the deadline of train '{point.train}'")


def read_instance(path: str | Path) -> Instance:
    """Read an instance file.

    Args:
        path: A JSON file as docs/formats.md describes. A side file of matrices is looked for beside it.

    Raises:
        InputError: With each faulty key and its cause.
    """
    content = read_json(path := Path(path))
    if isinstance(content, dict) and isinstance(requires := content.get("requires"), list):
        if DAY not in requires and (needing := [name for name in DAY_RULES if name in requires]):
            raise InputError(f"{path}: requires: names {quote_all(needing)}, so it should name '{DAY}' too.")
        if SIDE_FILE in requires:
            content = read_side_file(path, content)
    return parse_record(path, content, Instance, "an instance", _DAY_KEYS)


def write_instance(instance: Instance, path: str | Path) -> None:
    """Write an instance with no optional key that is unused, so that a reader of plain format 1 accepts a plain one.

    Args:
        instance: What to write.
        path: The JSON file, which is written whole or not at all. A large whole day also writes its matrices
            beside it, under the same name with `.npz`.
    """
    path, requires = Path(path), instance.rules_used
    if instance.rules.day and len(instance.places) > MOST_PLACES_INLINE:
        content = instance.model_dump(exclude_defaults=True, exclude={"time_s", "distance_m", "periods"})
        content |= write_side_file(path, instance, instance.periods)
        requires.append(SIDE_FILE)
    else:
        content = instance.model_dump(exclude_defaults=True)
    content.pop("requires", None)
    if instance.rules.day:
        content["rules"]["day"] = instance.rules.day.model_dump(
            exclude=None if "open_hours" in requires else {"open_from_s", "open_until_s"}
        )
    if requires:
        content["fleet"]["wheelchair_spaces"] = instance.fleet.wheelchair_spaces
        content = {"requires": requires, **content}
    else:
        content["fleet"].pop("wheelchair_spaces", None)
    write_json(path, {"format": instance.format, **content})
