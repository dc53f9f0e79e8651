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
    Driver,
    DutyRules,
    Fleet,
    InstancePlace,
    InstanceTrain,
    Option,
    Rules,
    Slot,
    VehicleType,
)
from railfeeder.problem.records import DAY, DUTIES, Record, parse_record
from railfeeder.problem.sparse import SparseMatrix

__all__ = [
    "DayRules",
    "Demand",
    "Driver",
    "DutyRules",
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
MAX_PLACES = 100_000
MAX_DENSE_PLACES = 6_000
"""A day with more places has sparse matrices."""
MAX_DEMAND_POINTS = 50_000
MAX_SLOTS = 50_000
MAX_DRIVERS = 5_000
# Solvers hold a leg for each pair of stops that share a slot.
MAX_PAIRS = 100_000_000
MOST_PLACES_INLINE = 400
"""A whole day with more places has its matrices in a side file."""
WHEELCHAIRS, STATION_WHEELCHAIRS, SIDE_FILE = "wheelchairs", "station_wheelchairs", "matrices"
RIDER_WEIGHT, SPARSE = "rider_weight", "sparse_matrices"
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
    RIDER_WEIGHT,
    DUTIES,
    "drivers",
    SPARSE,
)
"""The names in `requires` of the rules that only a whole day has."""
_DAY_KEYS = {
    "": ("drivers",),
    "places": ("kerb_of",),
    "trains": ("arrival_s",),
    "slots": ("home",),
    "demand": ("options", "person"),
    "fleet": ("types",),
    "rules": ("day",),
}
"""The keys that have a meaning only in a whole day, under the key that holds them."""


class Instance(Record):
    """A planning problem with no geography in it. Its fields are the keys of `instance.json` in docs/formats.md.

    An instance with `rules.day` is a whole day: buses work shifts from a depot, and carry riders both ways. Any other
    is one-way, with runs to trains only. Times are whole seconds on the service day's clock, and distances are metres.
    An instance is frozen, and is checked for consistency when it is built or read.

    Attributes:
        format: The version of the file format.
        date: The service day, as `YYYY-MM-DD`.
        timezone: Its IANA time zone.
        requires: The rules beyond plain format 1 that a reader must know. It is filled in from the content.
        places: The depots, stations and stops, in the order of the matrices.
        time_s: Drive times from row to column, as lists. If read from a side file it is a NumPy array, or a
            `SparseMatrix`, which is indexed as `time_s[row, column]`.
        distance_m: Drive distances, in the same form.
        periods: Other pairs of matrices by name, for slots at other times of day.
        trains: The departures that riders go to, and the arrivals that they go home from.
        slots: The times at which a bus may be at a station.
        demand: The parties, each with a stop, a window, a train and the slots that suit it.
        fleet: The buses.
        rules: The limits on a run, and the prices in the objective.
        drivers: With `rules.day.duties`, the only drivers that there are. None means as many as the plan needs.

    Example:
        The same problem with four buses. `model_copy` does not check its changes:

        >>> instance = read_instance("instance.json")
        >>> fleet = instance.fleet.model_copy(update={"vehicles": 4})
        >>> larger = instance.model_copy(update={"fleet": fleet})
    """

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
    drivers: list[Driver] | None = Field(default=None, max_length=MAX_DRIVERS)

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
        fleet = self.fleet
        day = self.rules.day or DayRules()
        default_rates = {name: getattr(day, name) for name in ("shift_s", "duty_weight", "road_weight", "metre_s")}
        default_rates["vehicle_s"] = self.rules.vehicle_s
        only_type = VehicleType.model_construct(
            name="bus", vehicles=fleet.vehicles, seats=fleet.seats, wheelchair_spaces=fleet.wheelchair_spaces
        )
        by_name = {}
        for vehicle_type in fleet.types or [only_type]:
            missing = {name: rate for name, rate in default_rates.items() if getattr(vehicle_type, name) is None}
            by_name[vehicle_type.name] = vehicle_type.model_copy(update=missing)
        return by_name

    @property
    def duty_rules(self) -> DutyRules | None:
        return self.rules.day.duties if self.rules.day else None

    @property
    def rider_weight(self) -> float:
        """The price of each second of a rider's time."""
        return self.rules.day.rider_weight if self.rules.day else 1

    def needs_driver(self, type_name: str) -> bool:
        """Tell whether the shifts of a vehicle type belong to drivers' duties."""
        return self.duty_rules is not None and not self.vehicle_types[type_name].hired

    @property
    def uses_wheelchairs(self) -> bool:
        return any(point.wheelchairs or point.board_s for point in self.demand)

    @property
    def day_rules_used(self) -> list[str]:
        """The rules of a whole day that the instance uses, by their names in `requires`."""
        day = self.rules.day
        any_arrival = any(train.arrival_s is not None for train in self.trains)
        any_walk = any(option.walk_s for point in self.demand for option in point.options)
        used = {
            DAY: day is not None,
            "runs_home": any(slot.home for slot in self.slots) or any_arrival,
            "vehicle_types": bool(self.fleet.types),
            "range": any(vehicle_type.range_m is not None for vehicle_type in self.fleet.types),
            "shift_limits": day is not None and (day.max_shift_s, day.break_after_s) != (None, None),
            "open_hours": day is not None and (day.open_from_s, day.open_until_s) != (None, None),
            "stop_choice": any(len(point.options) > 1 for point in self.demand) or any_walk,
            "station_kerbs": any(place.kerb_of for place in self.places),
            "ride_cap": any(option.max_ride_s is not None for point in self.demand for option in point.options),
            "persons": any(point.person for point in self.demand),
            RIDER_WEIGHT: self.rider_weight != 1,
            DUTIES: self.duty_rules is not None,
            "drivers": self.drivers is not None,
            SPARSE: isinstance(self.time_s, SparseMatrix),
        }
        return [name for name in DAY_RULES if used[name]]

    @property
    def rules_used(self) -> list[str]:
        """The names that belong in `requires`: every rule beyond plain format 1 that the instance uses."""
        names = [WHEELCHAIRS] if self.uses_wheelchairs else []
        if self.rules.station_wheelchair_s and any(point.wheelchairs for point in self.demand):
            names.append(STATION_WHEELCHAIRS)
        return names + self.day_rules_used

    def clock(self, time_s: int) -> str:
        """Format a time for a message. With a date and a time zone it is the wall-clock time."""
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
        """Return the station that a kerb belongs to. A station's main kerb is the station itself."""
        return self.places[self.place_index[place_id]].kerb_of or place_id

    def last_slot(self, point: Demand) -> Slot:
        """Return the point's latest slot. If several tie, return the first that the point lists."""
        return max((self.slot_by_id[name] for name in point.slots), key=lambda slot: slot.by_s)

    def travel(self, slot: Slot) -> "Period | Instance":
        """Return the object whose `time_s` and `distance_m` apply to a run on this slot."""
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
        for key in ("places", "trains", "slots", "demand", "drivers"):
            for name, count in Counter(row.id for row in getattr(self, key) or ()).items():
                if count > 1:
                    raise ValueError(f"{key}: the id '{name}' is used {count} times")
        self._check_matrices()
        self._check_stations()
        for index, point in enumerate(self.demand):
            self._check_point(f"demand[{index}]", point)
        if faults := list(self._day_faults()):
            raise ValueError(faults[0])
        self._check_size()
        self.requires[:] = self.rules_used
        return self

    def _check_size(self) -> None:
        stops_of_slot: Counter[str] = Counter()
        for point in self.demand:
            stops_of_slot.update(dict.fromkeys(point.slots, len(point.stops)))
        if sum(stops**2 for stops in stops_of_slot.values()) > MAX_PAIRS:
            slot_id, stops = stops_of_slot.most_common(1)[0]
            raise ValueError(
                f"demand: too many points share slots, {stops} of them '{slot_id}'; merge parties at one stop"
            )

    def _check_matrices(self) -> None:
        size = len(self.places)
        periods = {f"periods.{name}.": period for name, period in self.periods.items()}
        for prefix, travel in {"": self, **periods}.items():
            for key in ("time_s", "distance_m"):
                matrix = getattr(travel, key)
                if isinstance(matrix, SparseMatrix) or isinstance(self.time_s, SparseMatrix):
                    if not (type(matrix) is type(self.time_s) and matrix.has_pairs_of(self.time_s, size)):
                        raise ValueError(f"{prefix}{key}: should hold the same pairs of the {size} places as time_s")
                elif size > MAX_DENSE_PLACES:
                    raise ValueError(f"places: {size:,} need sparse matrices, as the limit is {MAX_DENSE_PLACES:,}")
                elif len(matrix) != size or any(len(row) != size for row in matrix):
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
        for index, vehicle_type in enumerate(self.fleet.types):
            if vehicle_type.depot and kinds.get(vehicle_type.depot) != "depot":
                yield f"fleet.types[{index}].depot: '{vehicle_type.depot}' is not a depot among the places"
        for index, slot in enumerate(self.slots):
            if self.rules.day and slot.not_before_s is not None:
                yield f"slots[{index}].not_before_s: should be null, as in a whole day a run keeps to by_s exactly"
        if self.drivers is not None and not self.duty_rules:
            yield "rules.day.duties: is missing, but 'drivers' needs it"
        for index, driver in enumerate(self.drivers or ()):
            if driver.depot and kinds.get(driver.depot) != "depot":
                yield f"drivers[{index}].depot: '{driver.depot}' is not a depot among the places"
            if unknown := [name for name in driver.types or () if name not in self.vehicle_types]:
                yield f"drivers[{index}].types: {quote_all(unknown)} is not among the vehicle types"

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
        path: A JSON file as docs/formats.md describes. If it names a side file of matrices, that must be beside it.

    Returns:
        The instance, with any unknown keys kept so that `write_instance` writes them back.

    Raises:
        InputError: The file cannot be read, is not a consistent instance, or requires a rule that this version does
            not know. The message names each faulty key and its cause.
    """
    path = Path(path)
    content = read_json(path)
    if isinstance(content, dict) and isinstance(requires := content.get("requires"), list):
        day_rules = [name for name in DAY_RULES if name in requires]
        if day_rules and DAY not in requires:
            raise InputError(f"{path}: requires: names {quote_all(day_rules)}, so it should name '{DAY}' too.")
        if SIDE_FILE in requires:
            content = read_side_file(path, content, sparse=SPARSE in requires)
    return parse_record(path, content, Instance, "an instance", _DAY_KEYS)


def write_instance(instance: Instance, path: str | Path) -> None:
    """Write an instance file, leaving out unused optional keys so that any reader of format 1 accepts a plain one.

    Args:
        instance: The instance.
        path: The JSON file, which is written whole or not at all. A whole day with more than 400 places also writes
            its matrices to a side file, under the same name with `.npz`. Keep the two together.
    """
    path = Path(path)
    requires = instance.rules_used
    if SPARSE in requires or (instance.rules.day and len(instance.places) > MOST_PLACES_INLINE):
        content = instance.model_dump(exclude_defaults=True, exclude={"time_s", "distance_m", "periods"})
        content |= write_side_file(path, instance, instance.periods)
        requires.append(SIDE_FILE)
    else:
        content = instance.model_dump(exclude_defaults=True)
    content.pop("requires", None)
    if instance.rules.day:
        unused = set() if "open_hours" in requires else {"open_from_s", "open_until_s"}
        content["rules"]["day"] = instance.rules.day.model_dump(
            exclude=unused | ({DUTIES, RIDER_WEIGHT} - set(requires))
        )
    if requires:
        content["fleet"]["wheelchair_spaces"] = instance.fleet.wheelchair_spaces
        content = {"requires": requires, **content}
    else:
        content["fleet"].pop("wheelchair_spaces", None)
    write_json(path, {"format": instance.format, **content})
