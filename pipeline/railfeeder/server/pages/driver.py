"""The driver's page: their duty stop by stop, with a button for each thing that can happen there."""

import datetime as dt
from collections.abc import Iterator
from itertools import groupby
from typing import Annotated, NamedTuple

from fastapi import APIRouter, Request, Response

from railfeeder.demand.points import DemandPoint, Place
from railfeeder.operations.stuck_bus import visits_of
from railfeeder.problem.figures import Work, bus_work
from railfeeder.problem.plan import Pickup, Run
from railfeeder.record.bookings import Cells
from railfeeder.record.credentials import Caller
from railfeeder.server.callers import TheService
from railfeeder.server.day_writer import DayState
from railfeeder.server.pages.render import link, page
from railfeeder.server.pages.sessions import Form, redirect, signed_in_as
from railfeeder.server.reports import RideReport, Step
from railfeeder.server.rides import drives, record_tap, waits_until_s

Driver = Annotated[Caller, signed_in_as("driver")]
FORGOTTEN_S = 3600
"""A stop that nobody has tapped stays on the list for this long after its time."""
router = APIRouter()


class Task(NamedTuple):
    """A party that boards or alights at a stop."""

    party: DemandPoint
    asked: Cells
    steps: tuple[Step, ...]
    tapped: set[str]
    ended_by: tuple[Step, ...]
    not_before_s: int | None
    """The bus must wait for them until then."""

    @property
    def is_open(self) -> bool:
        return self.tapped.isdisjoint(self.ended_by)


class Stop(NamedTuple):
    """A call of a duty. With no tasks, it is an end of an empty drive."""

    time_s: int
    place: Place
    bus: str
    action: str
    tasks: list[Task]


@router.get("/duty")
def duty(request: Request, caller: Driver, service: TheService, date: dt.date | None = None) -> Response:
    writer = service.writer(date)
    state, now_s = writer.state, writer.now_s
    work = [drive for block in bus_work(state.day.ledger.plan).values() for drive in block if drives(caller, drive)]
    stuck = {drive.vehicle for drive in work} & state.facts.stuck.keys()
    stops = [stop for drive in sorted(work, key=lambda drive: drive.depart_s) for stop in _stops_of(state, drive)]
    coming: list[Stop] = []
    for stop in stops:
        has_open_task = any(task.is_open for task in stop.tasks) and stop.time_s > now_s - FORGOTTEN_S
        is_empty_drive_ahead = not stop.tasks and stop.bus not in stuck and stop.time_s >= now_s
        coming += [stop] if has_open_task or is_empty_drive_ahead else []
    return page(
        request,
        "duty.html",
        date=writer.date,
        minute=writer.service_day.minute,
        label=writer.promises.label,
        coming=coming,
        earlier=[stop for stop in stops if stop.tasks and stop not in coming],
        stuck=sorted(stuck),
        hours_s=(stops[0].time_s, stops[-1].time_s) if stops else None,
    )


@router.post("/duty/tap")
def tap(caller: Driver, fields: Form, service: TheService) -> Response:
    report = RideReport.model_validate({**fields, "kind": "ride"})
    record_tap(service.writer(report.date), report, caller)
    return redirect(link("/duty", date=report.date))


def _stops_of(state: DayState, work: Work) -> Iterator[Stop]:
    ledger, bus = state.day.ledger, work.vehicle
    places = {place.id: place for place in ledger.places}
    (origin, _), *_, (end, _) = visits_of(ledger, work)
    dropoffs, pickups = (work.dropoffs, work.pickups) if isinstance(work, Run) else ([], [])

    def task(call: Pickup, *steps: Step) -> Task:
        entry, boards = ledger.entries[call.demand], "aboard" in steps
        tapped = set(state.facts.taps.get(call.demand, {}))
        if "aboard" in tapped:  # They came after all.
            tapped.discard("no_show")
        ended_by: tuple[Step, ...] = ("aboard", "set_down", "no_show") if boards else ("set_down", "no_show")
        waits_s = waits_until_s(ledger, call.demand) if boards else None
        return Task(entry.party, state.bookings[entry.party.booking].asked, steps, tapped, ended_by, waits_s)

    def at_own_stops(calls: list[Pickup], action: str, *steps: Step) -> Iterator[Stop]:
        for stop, group in groupby(calls, lambda call: ledger.entries[call.demand].party.stop or ""):
            together = list(group)
            yield Stop(together[0].time_s, places[stop], bus, action, [task(call, *steps) for call in together])

    if dropoffs:
        boarding = [task(call, "aboard", "no_show") for call in dropoffs]
        yield Stop(work.depart_s, places[origin], bus, "Take riders aboard, and leave", boarding)
    elif places[origin].kind == "depot":
        yield Stop(work.depart_s, places[origin], bus, f"Leave with {bus}", [])
    yield from at_own_stops(dropoffs, "Set down", "arrived", "set_down")
    yield from at_own_stops(pickups, "Pick up", "arrived", "aboard", "no_show")
    alighting = [task(call, "set_down") for call in pickups]
    yield Stop(work.arrive_s, places[end], bus, "Set down for the train" if pickups else "Drive here empty", alighting)
