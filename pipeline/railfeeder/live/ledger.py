"""`promises.json`: all that a later plan must know of this one."""

import datetime as dt
import hashlib
from collections.abc import Iterable
from functools import cached_property
from operator import attrgetter
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import ValidationError

from railfeeder.analysis.changes import Offer, Told
from railfeeder.analysis.duties import numbered
from railfeeder.analysis.outcome import Outcome
from railfeeder.common.clock import format_clock, parse_clock
from railfeeder.common.errors import InputError
from railfeeder.config.places import Service
from railfeeder.demand.points import DemandPoint, Place
from railfeeder.io.files import read_json
from railfeeder.io.stored import Stored
from railfeeder.problem import instance as model
from railfeeder.problem.figures import bus_work, carried, stop_of, work_legs
from railfeeder.problem.plan import Pickup, Plan, Run
from railfeeder.rail.timetable import Timetable, Train
from railfeeder.service.inputs import Inputs

FILE = "promises.json"
BEFORE_THE_DAY_S = -(10**8)


class Entry(Stored):
    """A party. One that is served has just the stop that it was told; any other has a `reason`."""

    party: DemandPoint
    point: model.Demand | None = None
    window_s: tuple[int, int] | None = None
    offer: Offer | None = None

    @classmethod
    def served(cls, party: DemandPoint, point: model.Demand, stop: str, window_s: tuple[int, int]) -> Self:
        option = next(own for own in party.stops if own.stop == stop)
        walk = {} if stop == party.stop else {"stop": stop, "walk_m": option.walk_m, "walks_m": []}
        options = [own for own in point.options if own.stop == stop]
        return cls(
            party=party.model_copy(update={**walk, "options": [option], "reason": None, "remedy": None}),
            point=point.model_copy(update={"stop": stop, "options": options}),
            window_s=window_s,
        )


class Ledger(Stored):
    """Users keep this file, so a field may be added with a default, but none may change its meaning."""

    format: Literal[1] = 1
    date: dt.date
    whole_day: bool = True
    entries: dict[str, Entry]
    plan: Plan
    """Its buses are all that have had a name, at work or not."""
    run_names: list[str]
    runs_named: int
    shift_numbers: dict[str, list[int]]
    places: list[Place]
    """All that any plan of the chain has used, so that no id ever comes to mean another."""
    slots: list[model.Slot]
    trains: list[Train]
    """The timetable, and after it the cancelled trains."""
    trains_cancelled: int = 0
    met_trains: list[model.Train]
    """Those that the parties' points name. One that has been ridden stays as it then was."""
    margin_s: int | None
    out_of_service: list[str] = []
    terms: str
    """Changes with the fleet, the rules and the travel times."""
    requests: str = ""
    """Changes with the bookings and their trains. The entries may differ from those, as after a late cancellation."""
    printed: "Ledger | None" = None
    """The plan that the drivers' sheets show, where a desk has changed it since."""

    @property
    def now_s(self) -> int:
        return BEFORE_THE_DAY_S if self.plan.replanned_s is None else self.plan.replanned_s

    @property
    def known_trains(self) -> tuple[list[Train], list[Train]]:
        """Those that run, and those cancelled."""
        running = len(self.trains) - self.trains_cancelled
        return self.trains[:running], self.trains[running:]

    @cached_property
    def rides(self) -> dict[str, tuple[Run, Pickup]]:
        return carried(self.plan.runs)

    def told(self, name: str) -> Told | None:
        if (entry := self.entries.get(name)) is None or entry.window_s is None:
            return None
        party, vehicle = entry.party, self.rides[name][0].vehicle
        return Told(vehicle=vehicle, stop=party.stop or "", window_s=entry.window_s, train_s=party.train.time_s)

    def changed(self, **fields: object) -> "Ledger":
        return Ledger.model_construct(**{name: getattr(self, name) for name in Ledger.model_fields} | fields)  # type: ignore[arg-type]


def read_ledger(folder: Path) -> Ledger:
    """Read it from an output folder, or say why that folder cannot be planned from."""
    path = folder / FILE
    if not path.is_file() and (folder / "previous" / FILE).is_file():
        raise InputError(
            f"{folder}: its last run did not finish. For the plan before that, give {folder / 'previous'}."
        )
    if not path.is_file():
        raise InputError(f"{folder}: has no {FILE}. Give the output folder of a run that this version has finished.")
    content = read_json(path)
    if not isinstance(content, dict) or content.get("format") != 1:
        raise InputError(f"{path}: format: should be 1. If a later version wrote it, upgrade railfeeder.")
    try:
        ledger = Ledger.model_validate(content)
    except ValidationError as error:
        key = ".".join(map(str, error.errors()[0]["loc"]))
        raise InputError(f"{path}: {key}: is not as railfeeder wrote it. Restore the file.") from error
    if not ledger.whole_day:
        raise InputError(
            f"{folder}: was planned by the paper's rules or methods. Only a whole day can be planned again."
        )
    if ledger.rides.keys() != {name for name, entry in ledger.entries.items() if entry.point and entry.window_s}:
        raise InputError(f"{path}: its parties and its runs disagree. Restore the file.")
    return ledger


def require_same_date(ledger: Ledger, date: dt.date) -> None:
    if date != ledger.date:
        raise InputError(
            f"date: is {date}, but the earlier plan is for {ledger.date}. Plan another day with railfeeder run."
        )


def time_now_s(clock: str, earlier_s: int, service: Service) -> int:
    """Put a time of day on the service day's clock, which does not go back."""
    try:
        now_s = service.after_midnight_s(parse_clock(clock))
    except ValueError as error:
        raise InputError(f"now: {error}.") from None
    if now_s < earlier_s:
        raise InputError(f"now: {format_clock(now_s)} is before the earlier plan's time, {format_clock(earlier_s)}.")
    return now_s


def trains_of(timetable: Timetable) -> dict[str, Any]:
    """Return the ledger's fields that record a timetable."""
    trains = [train.model_copy(update={"onward": []}) for train in (*timetable.trains, *timetable.cancelled)]
    return {"trains": trains, "trains_cancelled": len(timetable.cancelled)}


def empty_ledger(inputs: Inputs) -> Ledger:
    """Return the ledger of a day for which nobody has booked yet."""
    plan = Plan(status="feasible", objective_s=0, lower_bound_s=None)
    nothing: dict[str, Any] = {
        "entries": {},
        "run_names": [],
        "shift_numbers": {},
        "places": [],
        "slots": [],
        "met_trains": [],
    }
    return Ledger(
        date=inputs.timetable.date,
        plan=plan,
        runs_named=0,
        margin_s=inputs.margin_s,
        terms="",
        **nothing,
        **trains_of(inputs.timetable),
    )


def terms_of(inputs: Inputs, day: model.Instance, plan: Plan) -> str:
    """Hash what a plan's times rest on."""
    legs = [leg.timed_s for work in bus_work(plan).values() for own in work_legs(day, work) for leg in own]
    limits = inputs.duties.model_dump() if inputs.duties.enforce else None
    settings = inputs.fleet.model_dump(), inputs.rules.model_dump(exclude={"promise_min"}), limits
    return hashlib.sha256(repr((settings, inputs.rides.platform_walk_s, legs)).encode()).hexdigest()


def requests_of(points: Iterable[DemandPoint]) -> str:
    keys = "id", "lon", "lat", "direction", "station", "booked_s", "train_s", "riders", "wheelchairs", "dwell_s"
    asked = attrgetter(*keys, "earliest_s", "latest_s", "person", "reason")
    return hashlib.sha256(repr(list(map(asked, points))).encode()).hexdigest()


def slots_named(points: Iterable[model.Demand], slots: Iterable[model.Slot]) -> list[model.Slot]:
    names = {name for point in points for name in point.slots}
    return list({slot.id: slot for slot in slots if slot.id in names}.values())


def first_ledger(inputs: Inputs, day: model.Instance, plan: Plan, outcome: Outcome) -> Ledger:
    """Record what a plan that has none before it tells its riders and drivers."""
    rides, entries = carried(plan.runs), {}
    for own in outcome.parties:
        party = inputs.parties[own.id]
        if own.promised_s:
            entries[own.id] = Entry.served(
                party, day.demand_by_id[own.id], stop_of(day, rides[own.id][1]), own.promised_s
            )
        else:
            entries[own.id] = Entry(
                party=party.model_copy(update={"options": [], "reason": own.reason, "remedy": own.remedy})
            )
    points = [entry.point for entry in entries.values() if entry.point]
    return Ledger(
        date=outcome.date,
        whole_day=not inputs.one_way,
        entries=entries,
        plan=plan.model_copy(update={"unserved": []}),
        run_names=numbered(plan.runs),
        runs_named=len(plan.runs),
        shift_numbers={duty.vehicle: [shift.number for shift in duty.shifts] for duty in outcome.duties},
        places=outcome.places,
        slots=slots_named(points, day.slots),
        **trains_of(inputs.timetable),
        met_trains=[day.train_by_id[name] for name in dict.fromkeys(point.train for point in points)],
        margin_s=inputs.margin_s,
        terms=terms_of(inputs, day, plan),
    )
