"""A small railway, and simulated GTFS-Realtime snapshots of it."""

import datetime as dt
import json
from functools import cache
from zoneinfo import ZoneInfo

from railfeeder.common.clock import format_clock
from railfeeder.common.service_day import ServiceDay
from railfeeder.config.places import Service, StationLine
from railfeeder.rail.build import TimetableBuilder
from railfeeder.rail.realtime.snapshot import parse_snapshot
from support.feeds import feed

DATE, ZONE, TODAY = dt.date(2024, 5, 15), "Europe/Berlin", "20240515"
STOPS = """stop_id,stop_name,stop_lon,stop_lat,parent_station,wheelchair_boarding
V,Vale,9.8,0,,
W,West,9.9,0,,
C,Central,10,0,,2
C1,Platform 1,10,0,C,1
C2,Platform 2,10,0,C,1
C3,Platform 3,10,0,C,0
M,Mill,10.1,0,,
E,East,10.3,0,,
N,North,10.1,0.2,,
"""
CALLS = {
    "a": "V,06:50 W,07:00 C1,07:10 M,07:20 E,07:30",
    "b": "V,07:20 W,07:30 C1,07:40 M,07:50 E,08:00",
}
ELSEWHERE = ["branch other week M,07:00 N,07:30", "coach bus week W,07:00 E,08:00"]


def railway(folder, calls=CALLS, columns="", extra=None, **files):
    """Its stop_sequence counts in fives from 0. `extra` gives trips their cells for more `columns` of trips.txt."""
    trips = [*(f"{name} rail week {stops}" for name, stops in calls.items()), *ELSEWHERE]
    rows = [",".join([*trip.split()[:3], (extra or {}).get(trip.split()[0], "")]) for trip in trips]
    trips_file = "\n".join([f"trip_id,route_id,service_id,{columns or 'direction_id'}", *rows])
    routes = "route_id,route_type\nrail,2\nother,2\nbus,3"
    return feed(folder, trips, trips_file, **{"stops": STOPS, "routes": routes} | files)


def epoch(clock, days=0):
    day = DATE + dt.timedelta(days)
    return int(dt.datetime.combine(day, dt.time.fromisoformat(clock), ZoneInfo(ZONE)).timestamp())


def stop(name=None, late=None, *, number=None, at=None, kind=None, **more):
    """A stop time update: so many minutes `late`, or `at` a time, for both its arrival and its departure."""
    event = {} if late is None else {"delay": late * 60}
    event |= {"time": epoch(at)} if at else {}
    fields = {"stop_id": name, "stop_sequence": number, "schedule_relationship": kind}
    fields |= {"arrival": event or None, "departure": event or None}
    return {key: value for key, value in (fields | more).items() if value is not None}


def skip(*names):
    return [stop(name, kind="SKIPPED") for name in names]


def update(*stops, trip="a", kind=None, date=TODAY, start=None, route=None, direction=None, **more):
    fields = {"trip_id": trip, "schedule_relationship": kind, "start_date": date, "start_time": start}
    fields |= {"route_id": route, "direction_id": direction}
    descriptor = {key: value for key, value in fields.items() if value is not None}
    return {"trip_update": {"trip": descriptor, "stop_time_update": list(stops), **more}}


def message(*entities, made="06:30", **header):
    stamp = {"timestamp": epoch(made) if isinstance(made, str) else made} if made else {}
    entities = [{"id": str(number), **entity} for number, entity in enumerate(entities)]
    return {"header": {"gtfs_realtime_version": "2.0", **stamp, **header}, "entity": entities}


@cache
def _schedule(source, towards, hours):
    station = StationLine(name="Central", towards=towards)
    return TimetableBuilder(source, [station], ServiceDay(DATE, ZONE), Service(start=hours[0], end=hours[1]))


def timetable_with(source, changes, towards=None, hours=("07:00", "09:00")):
    return _schedule(source, towards, hours).timetable(changes)


def live(source, *entities, towards=None, hours=("07:00", "09:00"), **header):
    """Return the timetable, having checked that every entity and every call is accounted for."""
    snapshot = parse_snapshot(json.dumps(message(*entities, **header)).encode(), "feed")
    timetable = timetable_with(source, snapshot, towards, hours)
    assert timetable.updates.read == len(entities)
    for diagnostics in timetable.all_diagnostics:
        assert diagnostics.read == diagnostics.kept + sum(diagnostics.dropped.values())
    return timetable


def times(timetable):
    """Return the arrivals and the departures, or just the one text where they are the same."""
    arrivals, departures = (
        " ".join(format_clock(train.time_s) for train in timetable.served(way))
        for way in ("from_station", "to_station")
    )
    return arrivals if arrivals == departures else (arrivals, departures)


def doubts(timetable):
    """Return the warnings, but for those that any change or any headway brings."""
    return " ".join(
        text for text in timetable.diagnostics.warnings if not text.startswith("By ") and "frequency" not in text
    )
