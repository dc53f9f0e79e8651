"""Replan round a bus that cannot move. Other buses fetch its riders from where it stands."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from railfeeder.config.live import DriverOff, Replan
from railfeeder.demand.points import DemandPoint, Place, StopOption
from railfeeder.demand.stops.registry import CandidateStop
from railfeeder.operations.booking_changes import BookingChanges
from railfeeder.operations.incidents import Replanned, on_train, replan_now, with_conditions
from railfeeder.operations.late_bus import later_trains
from railfeeder.operations.ledger import Ledger
from railfeeder.operations.missed_buses import work_under_way
from railfeeder.operations.roadside import ROADSIDE, roadside_stations
from railfeeder.operations.running_day import RunningDay
from railfeeder.problem.figures import Work, bus_work
from railfeeder.problem.plan import Run
from railfeeder.rail.timetable import Timetable, TimetableTrain, in_service

WAITS_MIN = (10, 20, 35, 55, 90)
"""How long riders may have to wait at the roadside. Each is tried in turn, until other buses can fetch them all."""


def planned_position(ledger: Ledger, bus: str, now_s: int) -> tuple[float, float] | None:
    """Return where the plan has a bus, on a straight line between its calls, or None if the bus has no work."""
    places = {place.id: place for place in ledger.places}
    visits = [visit for work in bus_work(ledger.plan).get(bus, []) for visit in visits_of(ledger, work)]
    if not visits:
        return None
    times_s = np.maximum.accumulate([time_s for _, time_s in visits])
    lon, lat = (np.interp(now_s, times_s, [getattr(places[at], axis) for at, _ in visits]) for axis in ("lon", "lat"))
    return float(lon), float(lat)


def visits_of(ledger: Ledger, work: Work) -> list[tuple[str, int]]:
    """List the places of a piece of work, each with its time."""
    calls = (*work.dropoffs, *work.pickups) if isinstance(work, Run) else ()
    end = ledger.slot_by_id[work.slot].station if isinstance(work, Run) and work.slot else work.destination
    stops = [(ledger.entries[call.demand].party.stop or "", call.time_s) for call in calls]
    return [(work.origin, work.depart_s), *stops, (end or "", work.arrive_s)]


def planned_aboard(ledger: Ledger, bus: str, now_s: int) -> set[str]:
    """Return the parties that the plan has on a bus at this time."""
    return {
        name
        for name, (run, call) in ledger.rides.items()
        if run.vehicle == bus and run.boards_s(call) < now_s <= (call.time_s if call in run.dropoffs else run.arrive_s)
    }


def replan_for_stuck_bus(
    day: RunningDay,
    bus: str,
    position: tuple[float, float],
    now_s: int,
    *,
    aboard: Collection[str],
    waiting: Collection[str],
    finished: Collection[str],
) -> Replanned:
    """Take the bus out with its driver. `finished` are the parties that need no more of it, such as no-shows.

    `waiting` are those that the plan has picked up already, and that the bus never reached.
    """
    ledger = day.ledger
    work = work_under_way(day.context.earlier_day(ledger), ledger.plan, bus, now_s)
    unseated = {*aboard, *waiting}
    if isinstance(work, Run):
        unseated |= {call.demand for call in work.pickups}
        unseated |= {call.demand for call in work.dropoffs if call.time_s >= now_s}
    drivers_off = [DriverOff(driver=driver)] if (driver := _driver_out_with(ledger, bus, now_s)) else []
    absences = Replan(out_of_service=[bus], drivers_off=drivers_off)
    stranded = [ledger.entries[name].party for name in sorted(aboard)]
    day, stop, station = _with_roadside(day, bus, position, stranded)

    best: Replanned | None = None
    for wait_min in WAITS_MIN if stranded else WAITS_MIN[:1]:
        ready_s = now_s + wait_min * 60
        timetable = _with_arrival(day.timetable, station, ready_s) if station else day.timetable
        trying = with_conditions(day, timetable=timetable, absences=absences)
        fetched = list(_from_roadside(trying, stranded, stop, station, ready_s))
        changes = BookingChanges(added=fetched, cancelled={*aboard, *(unseated & set(finished))}, unseated=unseated)
        replanned = replan_now(trying, changes, now_s)
        if best is None or len(replanned.dropped & set(aboard)) < len(best.dropped & set(aboard)):
            best = replanned
        if not best.dropped & set(aboard):
            break
    assert best is not None
    return best._replace(broken=best.broken | set(aboard))


def _driver_out_with(ledger: Ledger, bus: str, now_s: int) -> str | None:
    """Return the driver who is on the road with a bus, or standing with it at a station."""
    depots = {place.id for place in ledger.places if place.kind == "depot"}
    for work, following in pairwise([*bus_work(ledger.plan).get(bus, []), None]):
        assert work is not None
        free_s = work.arrive_s if following is None or following.origin in depots else following.depart_s
        if work.depart_s < now_s <= free_s:
            return work.driver
    return None


def _with_roadside(
    day: RunningDay, bus: str, position: tuple[float, float], stranded: Sequence[DemandPoint]
) -> tuple[RunningDay, Place | None, Place | None]:
    """Add where the bus stands: as a stop for those bound for a train, and as a station for those going home."""
    if not stranded:
        return day, None, None
    stop_registry = day.stop_registry.copy()
    stop = stop_registry.stop(CandidateStop(*position, id=f"{bus} broken down"))
    goes_home = any(party.home for party in stranded)
    station = stop_registry.add_station_at(stop, f"{ROADSIDE}{bus}") if goes_home else None
    day = day.with_stops(stop_registry)
    inputs = day.context.inputs
    stations = [*inputs.stations, *roadside_stations([station] if station else [])]
    return replace(day, context=replace(day.context, inputs=replace(inputs, stations=stations))), stop, station


def _with_arrival(timetable: Timetable, station: Place, time_s: int) -> Timetable:
    """Add a train that arrives at the roadside. It is listed within the service hours, so that buses meet it."""
    listed_s = min(max(time_s, timetable.hours.start), timetable.hours.end)
    train = TimetableTrain(
        station=station.id, direction="from_station", time_s=listed_s, added=True, trips=[station.id]
    )
    trains = sorted([*timetable.trains, train.retimed(time_s)], key=lambda train: train.time_s)
    return Timetable.model_validate(dict(timetable) | {"trains": trains})


def _from_roadside(
    day: RunningDay, stranded: Sequence[DemandPoint], stop: Place | None, station: Place | None, ready_s: int
) -> Iterator[DemandPoint]:
    """Yield each party as a new booking from the roadside, for a bus that comes at about `ready_s`."""
    rides = day.context.inputs.rides
    for party in stranded:
        party = party.model_copy(update={"source": "booking", "person": None, "quicker_on_foot": False})
        if station and party.home:
            yield on_train(party, day.timetable.served("from_station", station.id)[0])
            continue
        assert stop is not None
        at_stop = {"stop": stop.id, "walk_m": 0, "walks_m": [], "options": [StopOption(stop=stop.id, walk_m=0)]}
        party = party.model_copy(update=at_stop)
        arrives_s = ready_s + rides.aboard_s(party, rides.direct_s(party))
        trains = (train for train in later_trains(day, party) if in_service(train, day.timetable.hours))
        train = next((train for train in trains if rides.due_s(train) >= arrives_s), None)
        yield on_train(party, train) if train else party.left_out("no_such_train", "No train is left that buses meet.")
