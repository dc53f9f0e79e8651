"""The dispatcher's page: the day on a map and a timeline, and reports that are previewed before they are made."""

import datetime as dt
from collections import Counter, defaultdict
from functools import cache
from typing import Annotated, Any

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field, TypeAdapter

from railfeeder.export.colours import palette, text_colour_on
from railfeeder.operations.roadside import is_roadside
from railfeeder.operations.stuck_bus import planned_position, visits_of
from railfeeder.problem.figures import bus_work, rides_by_party
from railfeeder.problem.plan import Run
from railfeeder.rail.timetable import TimetableTrain, in_service
from railfeeder.record.credentials import Caller
from railfeeder.record.outbox import unsent_texts
from railfeeder.server import dispatching
from railfeeder.server.callers import TheService
from railfeeder.server.day_writer import DayState, DayWriter
from railfeeder.server.dispatching import Effect, Seen
from railfeeder.server.pages.render import link, page
from railfeeder.server.pages.sessions import Fields, Form, redirect, signed_in_as
from railfeeder.server.reports import Incident

Dispatcher = Annotated[Caller, signed_in_as("dispatcher")]
HOUR_S = 3600
_INCIDENT: TypeAdapter[Incident] = TypeAdapter(Annotated[Incident, Field(discriminator="kind")])
_colours = cache(palette)
router = APIRouter()


class _Confirmation(BaseModel):
    incident: Annotated[Incident, Field(discriminator="kind")]
    now_s: int
    let_down: list[str]


@router.get("/dispatch")
def day(request: Request, _: Dispatcher, service: TheService, date: dt.date | None = None) -> Response:
    writer = service.writer(date)
    state, now_s = writer.state, writer.now_s
    ledger, timetable = state.day.ledger, state.day.timetable
    trains = [train for train in (*timetable.trains, *timetable.cancelled) if not is_roadside(train.station)]
    work = (drive for block in bus_work(ledger.plan).values() for drive in block)
    times_s = [time_s for drive in work for time_s in (drive.depart_s, drive.arrive_s)]
    first_hour, last_hour = (end(times_s, default=timetable.hours.start) // HOUR_S for end in (min, max))
    buses = _buses(state, now_s)
    return page(
        request,
        "dispatch.html",
        date=writer.date,
        now_s=now_s,
        minute=writer.service_day.minute,
        statuses=Counter(booking.status for booking in state.bookings.values()),
        unsent=len(unsent_texts(service.record.reader)),
        buses=buses,
        on_map=[bus["on_map"] for bus in buses if bus["on_map"]],
        hours_s=range(first_hour * HOUR_S, (last_hour + 2) * HOUR_S, HOUR_S),
        trains=_train_choices(writer, trains),
        late_trains=[train for train in timetable.trains if train.time_s != train.listed_s and train in trains],
        cancelled_trains=timetable.cancelled,
        drivers=ledger.drivers.known_ids if ledger.drivers else [],
        drivers_off=list(ledger.drivers.off_s) if ledger.drivers else [],
    )


def _train_choices(writer: DayWriter, trains: list[TimetableTrain]) -> dict[str, list[dict[str, Any]]]:
    """List by station the trains from an hour ago on. A train that arrives and leaves in one minute is one choice."""
    riders = Counter[tuple[str | None, int]]()
    for entry in writer.state.day.ledger.entries.values():
        riders[entry.party.station, (entry.party.listed_s or 0) // 60] += entry.party.riders
    ways: dict[tuple[str, int], set[str]] = defaultdict(set)
    for train in trains:
        if train.time_s > writer.now_s - HOUR_S and in_service(train, writer.state.day.timetable.hours):
            ways[train.station, train.listed_s // 60].add(train.direction)
    choices = defaultdict(list)
    for (station, minute), directions in sorted(ways.items()):
        time = writer.service_day.clock(minute * 60)
        words = "" if len(directions) > 1 else " departure" if "to_station" in directions else " arrival"
        choices[station].append(
            {"value": f"{time} {station}", "label": f"{time}{words}", "riders": riders[station, minute]}
        )
    return choices


def _buses(state: DayState, now_s: int) -> list[dict[str, Any]]:
    ledger, facts = state.day.ledger, state.facts
    places, work_of = {place.id: place for place in ledger.places}, bus_work(ledger.plan)
    names = dict(zip(map(id, ledger.plan.runs), ledger.run_names, strict=True))
    buses = []
    for bus, colour in zip((bus.vehicle for bus in ledger.plan.buses), _colours(len(ledger.plan.buses)), strict=True):
        work, tap = work_of.get(bus, []), facts.last_taps.get(bus)
        if bus in facts.stuck:  # The plan takes it back to its depot, where it is once it is reported back.
            work = [drive for drive in work if isinstance(drive, Run)]
        coming = next((drive for drive in work if drive.arrive_s >= now_s), None)
        condition = "stuck" if bus in facts.stuck else "out of service" if bus in ledger.out_of_service else ""
        position = facts.stuck.get(bus) or planned_position(ledger, bus, now_s)
        visits = visits_of(ledger, coming) if coming and coming.depart_s < now_s + HOUR_S else []
        ahead = [[places[place].lat, places[place].lon] for place, time_s in visits if time_s >= now_s]
        on_map = {"id": bus, "colour": colour, "ink": text_colour_on(colour), "condition": condition, "ahead": ahead}
        buses.append(
            {
                "id": bus,
                "colour": colour,
                "condition": condition,
                "driver": coming.driver if coming else None,
                "late_min": (tap["time_s"] - tap["planned_s"]) // 60 if tap and now_s < tap["time_s"] + HOUR_S else 0,
                "work": [(drive, names.get(id(drive)), list(rides_by_party([drive]))) for drive in work],
                "on_map": position and on_map | {"at": position[::-1]},
            }
        )
    return buses


@router.post("/dispatch/preview")
def preview(request: Request, _: Dispatcher, fields: Form, service: TheService) -> Response:
    incident = _incident(fields)
    writer = service.writer(incident.date)
    return _effect_page(request, writer, incident, dispatching.preview(writer, incident))


@router.post("/dispatch/confirm")
def confirm(request: Request, caller: Dispatcher, fields: Form, service: TheService) -> Response:
    shown = _Confirmation.model_validate_json(fields.get("shown", ""))
    writer = service.writer(shown.incident.date)
    effect = dispatching.report(writer, shown.incident, caller, Seen(shown.now_s, shown.let_down))
    if effect.is_stored:
        return redirect(link("/dispatch", date=writer.date))
    words = "The day has changed since the preview, and others would now be let down. Nothing has been done yet."
    return _effect_page(request, writer, shown.incident, effect, 409, words)


def _incident(fields: Fields) -> Incident:
    if fields.get("state") != "late":
        fields.pop("late_min", None)
    if fields.get("state") != "stuck":
        fields = {name: value for name, value in fields.items() if name not in ("lon", "lat")}
    if fields.get("kind") == "train":
        fields["train"], _, fields["station"] = fields.get("train", "").partition(" ")
    return _INCIDENT.validate_python(fields)


def _effect_page(
    request: Request, writer: DayWriter, incident: Incident, effect: Effect, status: int = 200, error: str = ""
) -> Response:
    texts = defaultdict(list)
    for text in effect.entries.texts:
        texts[text.booking].append(text.text)
    changes = sorted(effect.entries.changes, key=lambda change: (change.kind != "dropped", not change.broken))
    return page(
        request,
        "preview.html",
        status,
        error,
        date=writer.date,
        incident=incident,
        changes=changes,
        bookings=effect.entries.bookings,
        texts=texts,
        shown=_Confirmation(incident=incident, now_s=effect.now_s, let_down=sorted(effect.let_down)).model_dump_json(),
    )
