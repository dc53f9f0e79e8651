"""An instance: places, travel matrices, trains, slots, demand, the fleet and the rules. See docs/formats.md."""

import datetime as dt
from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from railfeeder.common.errors import listed
from railfeeder.io.files import write_json
from railfeeder.problem.records import LARGEST, Count, Id, Positive, Price, Record, Whole, read_record

MAX_PLACES = 6_000
MAX_DEMAND_POINTS = 50_000
MAX_SLOTS = 20_000
# Solvers hold a leg for each pair of points that share a slot.
MAX_PAIRS = 100_000_000
WHEELCHAIRS = "wheelchairs"

Matrix = Annotated[list[list[Annotated[int, Field(ge=0, le=LARGEST)]]], Field(fail_fast=True)]


class Place(Record):
    """A depot, a station or a stop. `walk_s` is a station's walk from the drop-off to the platform."""

    id: Id
    kind: Literal["depot", "station", "stop"]
    walk_s: Count | None = None
    lon: float | None = None
    lat: float | None = None
    name: str | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.kind == "station" and self.walk_s is None:
            raise ValueError(f"station '{self.id}' has no walk_s")
        return self


class Train(Record):
    """A departure from a station."""

    id: Id
    station: Id
    departure_s: Whole


class Slot(Record):
    """A time by which a bus must reach a station."""

    id: Id
    station: Id
    not_before_s: Whole | None
    by_s: Whole
    period: str | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.not_before_s is not None and self.not_before_s > self.by_s:
            raise ValueError("not_before_s is after by_s")
        return self


class Demand(Record):
    """A party at one stop. `unserved_s` is the price of each rider left behind; None means they must be served."""

    id: Id
    stop: Id
    riders: Positive
    earliest_s: Whole
    latest_s: Whole
    train: Id
    slots: list[Id]
    unserved_s: Price | None
    wheelchairs: Count = 0
    board_s: Count = 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.earliest_s > self.latest_s:
            raise ValueError("earliest_s is after latest_s")
        if self.wheelchairs > self.riders:
            raise ValueError("wheelchairs is more than riders")
        return self


class Fleet(Record):
    """Buses that are all alike. A rider in a wheelchair takes a space and counts against the seats too."""

    vehicles: Count
    seats: Positive
    wheelchair_spaces: Count = 0


class Rules(Record):
    """The limits on a run, and the weights of the objective."""

    min_run_m: Count
    max_run_m: Count
    max_run_s: Count
    dwell_s: Count
    hold: bool
    reuse: bool
    use_all_vehicles: bool
    layover_s: Count
    driving_weight: Price
    vehicle_s: Price

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_run_m > self.max_run_m:
            raise ValueError("min_run_m is more than max_run_m")
        return self


class Period(Record):
    """The travel matrices of one part of the day."""

    time_s: Matrix
    distance_m: Matrix


class Instance(Record):
    """One planning problem, whole and consistent."""

    format: Literal[1] = 1
    date: str | None = None
    timezone: str | None = None
    requires: list[str] = Field(default_factory=list)
    places: list[Place] = Field(max_length=MAX_PLACES)
    time_s: Matrix
    distance_m: Matrix
    periods: dict[str, Period] = Field(default_factory=dict)
    trains: list[Train] = Field(max_length=MAX_SLOTS)
    slots: list[Slot] = Field(max_length=MAX_SLOTS)
    demand: list[Demand] = Field(max_length=MAX_DEMAND_POINTS)
    fleet: Fleet
    rules: Rules

    @cached_property
    def place_index(self) -> dict[str, int]:
        """Each place's row in the matrices."""
        return {place.id: index for index, place in enumerate(self.places)}

    @cached_property
    def train_by_id(self) -> dict[str, Train]:
        return {train.id: train for train in self.trains}

    @cached_property
    def slot_by_id(self) -> dict[str, Slot]:
        return {slot.id: slot for slot in self.slots}

    @cached_property
    def demand_by_id(self) -> dict[str, Demand]:
        return {point.id: point for point in self.demand}

    @property
    def uses_wheelchairs(self) -> bool:
        return any(point.wheelchairs or point.board_s for point in self.demand)

    def deadline_s(self, train_id: str) -> int:
        """Return the train's departure less the walk to its platform."""
        train = self.train_by_id[train_id]
        return train.departure_s - (self.places[self.place_index[train.station]].walk_s or 0)

    def travel(self, slot: Slot) -> "Period | Instance":
        """Return the holder of the `time_s` and `distance_m` that a run to this slot drives by."""
        return self.periods[slot.period] if slot.period else self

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
        if unknown := sorted(set(names) - {WHEELCHAIRS}):
            raise ValueError(f"this version does not know the rule {listed(unknown)}; upgrade railfeeder")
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
        crowds = Counter(name for point in self.demand for name in set(point.slots))
        if sum(count**2 for count in crowds.values()) > MAX_PAIRS:
            name, count = crowds.most_common(1)[0]
            raise ValueError(
                f"demand: too many points share slots, {count} of them '{name}'; merge parties at one stop"
            )
        self.requires[:] = [WHEELCHAIRS] if self.uses_wheelchairs else []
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

    def _check_point(self, key: str, point: Demand) -> None:
        if point.stop not in self.place_index:
            raise ValueError(f"{key}.stop: '{point.stop}' is not among the places")
        if point.train not in self.train_by_id:
            raise ValueError(f"{key}.train: '{point.train}' is not among the trains")
        for name in point.slots:
            slot = self.slot_by_id.get(name)
            if slot is None:
                raise ValueError(f"{key}.slots: '{name}' is not among the slots")
            if slot.station != self.train_by_id[point.train].station:
                raise ValueError(f"{key}.slots: '{name}' is not at the station of train '{point.train}'")
            if slot.by_s > self.deadline_s(point.train):
                raise ValueError(f"{key}.slots: '{name}' ends after the deadline of train '{point.train}'")


def read_instance(path: Path) -> Instance:
    """Read an instance file, or raise InputError with the key and the cause."""
    return read_record(path, Instance, "an instance")


def write_instance(instance: Instance, path: Path) -> None:
    """Write the file with no optional key that is unused, so that a reader of plain format 1 accepts it."""
    content = {"format": instance.format, **instance.model_dump(exclude_defaults=True)}
    content.pop("requires", None)
    if instance.uses_wheelchairs:
        content = {"format": instance.format, "requires": [WHEELCHAIRS], **content}
        content["fleet"] = instance.fleet.model_dump()
    else:
        content["fleet"].pop("wheelchair_spaces", None)
    write_json(path, content)
