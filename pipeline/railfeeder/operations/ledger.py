"""The ledger: everything that a later plan must know about this one. `promise_file` stores it."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Self

from railfeeder.analysis.blocks import run_names_by_time
from railfeeder.analysis.changes import Offer, PromisedRide
from railfeeder.analysis.outcome import Outcome
from railfeeder.config.kept_defaults import Defaults, current_defaults
from railfeeder.config.live import Replan
from railfeeder.demand.points import Contact, DemandPoint, Place
from railfeeder.operations.drivers import DayDrivers
from railfeeder.problem import instance as model
from railfeeder.problem.figures import rides_by_party
from railfeeder.problem.plan import Pickup, Plan, Run
from railfeeder.rail.timetable import Timetable, TimetableTrain
from railfeeder.roster.shares import WeekShares
from railfeeder.service.inputs import Inputs

BEFORE_THE_DAY_S = -(10**8)


@dataclass(frozen=True)
class LedgerEntry:
    """One party. A served party has a `point` and a window. Any other has a `reason`, and perhaps an offer."""

    party: DemandPoint
    point: model.Demand | None = None
    """For a served party: its demand point, limited to the promised stop."""
    window_s: tuple[int, int] | None = None
    offer: Offer | None = None
    other_offers: tuple[Offer, ...] = ()
    """For a caller to choose from. They are not stored."""

    @classmethod
    def served(
        cls, party: DemandPoint, point: model.Demand, ride: tuple[Run, Pickup], window_s: tuple[int, int]
    ) -> Self:
        run, call = ride
        stop = call.stop or point.stop
        return cls(party_at_stop(party, stop), pin_point(point, stop, run.home_slot if party.home else None), window_s)

    @classmethod
    def refused(cls, party: DemandPoint) -> Self:
        return cls(party.model_copy(update={"options": []}))


def party_at_stop(party: DemandPoint, stop: str) -> DemandPoint:
    """Return the party with only this one of its stops, and with no reason for refusal."""
    option = next(option for option in party.stops if option.stop == stop)
    walk = {} if stop == party.stop else {"stop": stop, "walk_m": option.walk_m, "walks_m": []}
    return party.model_copy(update={**walk, "options": [option], "reason": None, "remedy": None})


def pin_point(point: model.Demand, stop: str, home_slot: str | None) -> model.Demand:
    """Limit a point to the stop that the party was told, and going home to the slot at which it was told to board."""
    options = [option for option in point.options if option.stop == stop]
    return point.model_copy(
        update={"stop": stop, "options": options, "slots": [home_slot] if home_slot else point.slots}
    )


@dataclass(frozen=True)
class Ledger:
    """One day's promises, and the plan that keeps them."""

    date: dt.date
    timezone: str | None
    """None in a file of release 2."""
    trains: list[TimetableTrain]
    cancelled_trains: list[TimetableTrain]
    margin_s: int | None
    defaults: Defaults
    """The config's defaults in the version that made the first plan."""
    settings: dict[str, Any] | None
    """The fleet and the rules that the plan was made with. None in a file of release 2."""
    whole_day: bool = True
    made_by: Literal["run", "replan", "desk"] = "run"
    lineage: list[str] = field(default_factory=list)
    """The hashes of the promise files that this ledger descends from, ending with the file that it was read from."""
    entries: dict[str, LedgerEntry] = field(default_factory=dict)
    """By party."""
    contacts: dict[str, Contact] = field(default_factory=dict)
    """By booking."""
    contacts_known: bool = True
    """False for a file of release 2, which kept none."""
    plan: Plan = field(default_factory=lambda: Plan(status="feasible", objective_s=0, lower_bound_s=None))
    """It lists every bus that has ever had a name, at work or not."""
    run_names: list[str] = field(default_factory=list)
    run_ids_given: int = 0
    shift_numbers: dict[str, list[int]] = field(default_factory=dict)
    places: list[Place] = field(default_factory=list)
    """Every place that this plan or an earlier one has used, so that no id is given to another place."""
    slots: list[model.Slot] = field(default_factory=list)
    out_of_service: list[str] = field(default_factory=list)
    drivers: DayDrivers | None = None
    """None for a plan of release 2, which limits and pays each shift by itself, or a plan made one way."""
    bookings_hash: str = ""
    """A hash of the bookings as last read. The entries may differ from the bookings, as after a late cancellation."""
    declined_edits: dict[str, str] = field(default_factory=dict)
    """By booking, a hash of the edit that could not be made, so that its rider is told only once."""
    cancelled_at_desk: list[str] = field(default_factory=list)
    """Bookings whose rows may still be in the bookings' file, where they no longer count."""
    printed: "Ledger | None" = None
    """The plan that the drivers' sheets show, where a desk has changed it since."""

    @property
    def now_s(self) -> int:
        return BEFORE_THE_DAY_S if self.plan.replanned_s is None else self.plan.replanned_s

    @cached_property
    def rides(self) -> dict[str, tuple[Run, Pickup]]:
        return rides_by_party(self.plan.runs)

    @cached_property
    def slot_by_id(self) -> dict[str, model.Slot]:
        return {slot.id: slot for slot in self.slots}

    @cached_property
    def _by_booking(self) -> dict[str, list[LedgerEntry]]:
        parts = defaultdict(list)
        for entry in self.entries.values():
            parts[entry.party.booking if entry.party.source == "booking" else entry.party.id].append(entry)
        return dict(parts)

    def stops_by_run(self) -> list[list[str]]:
        """List the stops at which each run calls."""
        calls = ((*run.dropoffs, *run.pickups) for run in self.plan.runs)
        return [[self.entries[call.demand].party.stop or "" for call in run_calls] for run_calls in calls]

    def parts(self, booking: str) -> list[LedgerEntry]:
        """Return a booking's entries: several if it was split. A drawn party counts as a booking by itself."""
        return self._by_booking.get(booking, [])

    @property
    def bookings(self) -> list[str]:
        return list(self._by_booking)

    @property
    def unserved(self) -> set[str]:
        """The parties that are listed and have no ride."""
        return {name for name, entry in self.entries.items() if entry.window_s is None}

    def is_promised(self, booking: str) -> bool:
        return any(entry.window_s for entry in self.parts(booking))

    def has_boarded(self, name: str, now_s: int) -> bool:
        """Say whether the plan has a party board its bus before `now_s`. Its ride may be over."""
        if name not in self.rides:
            return False
        run, call = self.rides[name]
        return run.boards_s(call) < now_s

    def has_begun(self, booking: str, now_s: int) -> bool:
        return any(self.has_boarded(entry.party.id, now_s) for entry in self.parts(booking))

    def promised_ride(self, name: str) -> PromisedRide | None:
        """Return what a party has been told about its ride, or None if it has no ride."""
        entry = self.entries.get(name)
        if entry is None or entry.window_s is None:
            return None
        party = entry.party
        run, _ = self.rides[name]
        boarding = self.slot_by_id[run.home_slot] if party.home and run.home_slot else None
        return PromisedRide(
            vehicle=run.vehicle,
            stop=party.stop or "",
            window_s=entry.window_s,
            station=party.train.station,
            train_s=party.train.time_s,
            kerb=boarding.station if boarding else None,
            boards_s=boarding.by_s if boarding else None,
            leaves_s=run.depart_s if boarding else None,
        )

    def without(self, parties: Collection[str], places_to_keep: Iterable[Place] = ()) -> "Ledger":
        """Forget these parties, which have no ride, and the stops that no other party uses."""
        if not parties:
            return self
        entries = {name: entry for name, entry in self.entries.items() if name not in parties}
        in_use = {entry.party.stop for entry in entries.values()} | {place.id for place in places_to_keep}
        places = [place for place in self.places if place.kind != "stop" or place.id in in_use]
        return replace(self, entries=entries, places=places)

    def with_trains(self, timetable: Timetable) -> "Ledger":
        return replace(self, timezone=timetable.timezone, trains=timetable.trains, cancelled_trains=timetable.cancelled)


def plan_settings(inputs: Inputs) -> dict[str, Any]:
    """Return the settings that a plan's times depend on, under the config's keys."""
    return {
        "fleet": inputs.fleet.model_dump(mode="json"),
        "rules": inputs.rules.model_dump(mode="json", exclude={"promise_min"}),
        "duties": inputs.duties.model_dump(mode="json"),
        "platform_walk_s": inputs.rides.platform_walk_s,
    }


def slots_used_by(points: Iterable[model.Demand], slots: Iterable[model.Slot]) -> list[model.Slot]:
    names = {name for point in points for name in point.slots}
    return list({slot.id: slot for slot in slots if slot.id in names}.values())


def empty_ledger(inputs: Inputs) -> Ledger:
    """Return the ledger of a day for which nobody has booked yet."""
    return Ledger(
        date=inputs.timetable.date,
        timezone=inputs.timetable.timezone,
        trains=inputs.timetable.trains,
        cancelled_trains=inputs.timetable.cancelled,
        margin_s=inputs.margin_s,
        defaults=current_defaults(),
        settings=plan_settings(inputs),
        drivers=DayDrivers(inputs.drivers),
    )


def first_ledger(
    inputs: Inputs, day: model.Instance, plan: Plan, outcome: Outcome, shares: WeekShares | None = None
) -> Ledger:
    """Record the promises of a day's first plan. On a date of a roster, `shares` has each driver's share."""
    rides = rides_by_party(plan.runs)
    rostered = DayDrivers(week_limits=shares.drivers, new_driver_share=shares.new_driver) if shares else DayDrivers()
    drivers = rostered.updated(inputs, Replan())
    entries = {}
    listed_s = {train.id: train.listed_s for train in reversed(inputs.timetable.trains)}
    for result in outcome.parties:
        party = inputs.parties[result.id]
        if party.source != "booking":
            party = party.model_copy(update={"listed_s": listed_s[party.train.id]})
        if result.promised_s:
            entries[party.id] = LedgerEntry.served(
                party, day.demand_by_id[party.id], rides[party.id], result.promised_s
            )
        else:
            entries[party.id] = LedgerEntry.refused(
                party.model_copy(update={"reason": result.reason, "remedy": result.remedy})
            )
    return replace(
        empty_ledger(inputs),
        whole_day=not inputs.one_way,
        entries=entries,
        contacts=inputs.demand.contacts,
        plan=plan.model_copy(update={"unserved": []}),
        run_names=run_names_by_time(plan.runs),
        run_ids_given=len(plan.runs),
        shift_numbers={block.vehicle: [shift.number for shift in block.shifts] for block in outcome.blocks},
        places=outcome.places,
        drivers=drivers.with_duties_of(plan) if day.duty_rules else None,
        slots=slots_used_by((entry.point for entry in entries.values() if entry.point), day.slots),
    )
