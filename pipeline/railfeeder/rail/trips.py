"""A feed's trips through some stops, with a time at every call, and the days on which they run."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from railfeeder.common.arrays import Flags, Floats
from railfeeder.common.clock import DAY_S, day_start_epoch_s
from railfeeder.common.geo import LocalFrame, distance_m, position_fault
from railfeeder.rail.feed import NOT_ACCESSIBLE, Feed, Frequency

NEXT_DAY_S = 3 * 3600
"""A time this far before the one above it is on the next day."""
PLAINLY_NEXT_DAY_S = 18 * 3600
"""A shorter step back than this gets a warning."""
BEFORE_DAY_S = 7200
"""A run is kept if it ends this long before the service day begins, as a bus that meets its first train may."""
_NOT_AVAILABLE, _ON_REQUEST = "1", ("2", "3")
"""Values of `pickup_type` and `drop_off_type`."""


class TripInstance(NamedTuple):
    """One occasion on which a trip runs: a service day, and for a trip of `frequencies.txt`, a start."""

    day: dt.date
    shift_s: int
    """Added to the trip's times, this puts them on the clock of the plan's service day."""
    start_s: int | None
    """For a trip of `frequencies.txt`: when it leaves its first stop, on the clock of `day`."""


@dataclass(frozen=True)
class GtfsTrip:
    """A trip of a feed. The lists and arrays up to `accessible_stops` have a row for each call, in order."""

    id: str
    sequence: list[int]
    stop_ids: list[str]
    names: list[str]
    """The name of each call's station."""
    lon: Floats
    lat: Floats
    arrival_s: Floats
    departure_s: Floats
    boards: Flags
    alights: Flags
    """Whether riders may get on, and get off, at each call."""
    on_request: Flags
    estimated: Flags
    """Whether a call's time was blank."""
    accessible_stops: Flags
    """Whether a wheelchair can use each call's platform, as far as is known."""
    runs: list[TripInstance]
    block: str
    route: str
    direction_id: str
    accessible: bool
    exact: bool
    """False for a trip that is given only as a headway, so that its times are not promised."""
    disordered: bool
    """Whether its times ran backwards, other than plainly at midnight."""
    fault: str | None
    """Why the trip cannot be used, if so. Its times are then only roughly right."""
    bad_time: str | None

    def heading_deg(self, row: int, other: int) -> float | None:
        """Return the bearing from one call to another, clockwise from north, or None if either has no position."""
        if any(position_fault(self.lon[call], self.lat[call]) for call in (row, other)):
            return None
        east_m, north_m = LocalFrame(self.lon[row], self.lat[row]).xy_m(self.lon[other], self.lat[other])
        return float(np.degrees(np.arctan2(east_m, north_m)))


def trips_through(feed: Feed, stop_ids: frozenset[str], date: dt.date, timezone: str) -> list[GtfsTrip]:
    """Return the trips that call at these stops, less those with a fault."""
    return [trip for trip in read_trips(feed, feed.trip_ids_at(stop_ids), date, timezone) if not trip.fault]


def shift_between_s(feed: Feed, trip_day: dt.date, date: dt.date, timezone: str) -> int:
    """Return the seconds to add to the feed's times of `trip_day` to put them on the clock of `date` in `timezone`."""
    return day_start_epoch_s(trip_day, feed.timezone or timezone) - day_start_epoch_s(date, timezone)


def read_trips(
    feed: Feed, trip_ids: frozenset[str], date: dt.date, timezone: str, *, include_idle: bool = False
) -> Iterator[GtfsTrip]:
    """Yield the trips that run during the service day or the next, whichever day they set out on.

    With `include_idle`, the other trips come as well, with no runs.
    """
    trips, calls = feed.trip_tables(trip_ids)
    days = _days_in_reach(feed, trip_ids, date, timezone)
    undated = set(trips.trip_id[~trips.service_id.isin(feed.calendar.known)])
    days[0].trip_ids.update(undated)  # They are taken to run on the date, so that they are counted as dropped.
    wanted = trip_ids if include_idle else set().union(*(day.trip_ids for day in days))
    calls = calls[calls.trip_id.isin(wanted)].join(feed.stops, on="stop_id")
    calls = calls.assign(accessible=~calls.accessible.isin([False]))  # A stop that stops.txt lacks has no value.
    calls = calls.assign(name=calls.parent.map(feed.stops.name).fillna(calls.name).fillna(calls.stop_id))
    columns = {name: calls[name].to_numpy() for name in calls}
    trip_rows = {row.trip_id: row for row in trips.itertuples()}
    for trip_id, rows in calls.groupby("trip_id").indices.items():
        frequency = feed.repeats.get(trip_id)
        trip_calls = {name: values[rows] for name, values in columns.items()}
        trip = _build_trip(trip_rows[trip_id], trip_calls, frequency, undated=trip_id in undated)
        runs = list(_instances(trip, frequency, days))
        if runs or include_idle:
            yield replace(trip, runs=runs)


class _RunningDay(NamedTuple):
    """A service day of the feed, and the trips that set out on it."""

    date: dt.date
    shift_s: int
    trip_ids: set[str]


def _days_in_reach(feed: Feed, trip_ids: frozenset[str], date: dt.date, timezone: str) -> list[_RunningDay]:
    """Return `date`, then the earlier days whose trips could still be under way, then the next two days."""
    trips, calls = feed.trip_tables(trip_ids)
    starts_s = (start_s for trip_id in trip_ids & feed.repeats.keys() for start_s in feed.repeats[trip_id].starts_s)
    days_back = int(np.nan_to_num(calls.departure_s.max()) + max(starts_s, default=0)) // DAY_S + 2
    days = []
    for step in (0, *range(-1, -days_back - 1, -1), 1, 2):
        day = date + dt.timedelta(step)
        running = set(trips.trip_id[trips.service_id.isin(feed.services_on(day))])
        days.append(_RunningDay(day, shift_between_s(feed, day, date, timezone), running))
    return days


def _build_trip(row: Any, calls: Mapping[str, Any], frequency: Frequency | None, *, undated: bool) -> GtfsTrip:
    """Return a trip with no runs yet, from its row of `trips.txt` and the columns of its stop times."""
    arrival_s, departure_s = calls["arrival_s"], calls["departure_s"]
    blank = np.isnan(departure_s)
    bad_time = next(filter(None, calls["bad_time"]), None)
    faults = {
        "its trip has a time that cannot be read": bad_time,
        "its trip has a stop_sequence that is no number": np.isnan(calls["stop_sequence"].astype(float)).any(),
        "no time at its first or last stop": blank[0] or blank[-1],
        "its trip has no valid hours or headway in frequencies.txt": frequency and not frequency.readable,
        "its trip is in no calendar": undated,
        "its trip's route is not in routes.txt, or has no type": not row.listed,
    }
    fault = next((cause for cause, holds in faults.items() if holds), None)
    disordered = _unwrap_midnight(arrival_s, departure_s)
    if fault:
        arrival_s[blank] = departure_s[blank] = DAY_S / 2 if blank.all() else np.nanmin(departure_s)
    else:
        _interpolate_blanks(calls["lon"], calls["lat"], arrival_s, departure_s)
    return GtfsTrip(
        id=row.trip_id,
        sequence=calls["stop_sequence"].tolist(),
        stop_ids=list(calls["stop_id"]),
        names=list(calls["name"]),
        lon=calls["lon"],
        lat=calls["lat"],
        arrival_s=arrival_s,
        departure_s=departure_s,
        boards=calls["pickup_type"] != _NOT_AVAILABLE,
        alights=calls["drop_off_type"] != _NOT_AVAILABLE,
        on_request=np.isin(calls["pickup_type"], _ON_REQUEST),
        estimated=blank,
        accessible_stops=calls["accessible"],
        runs=[],
        block=row.block_id,
        route=row.route_id,
        direction_id=row.direction_id.removesuffix(".0"),
        accessible=row.wheelchair_accessible.removesuffix(".0") != NOT_ACCESSIBLE,
        exact=frequency is None or frequency.exact,
        disordered=disordered,
        fault=fault,
        bad_time=bad_time,
    )


def _instances(trip: GtfsTrip, frequency: Frequency | None, days: list[_RunningDay]) -> Iterator[TripInstance]:
    """Yield each occasion on which the trip is under way from just before the service day to the end of the next."""
    starts_s: Sequence[int | None] = frequency.starts_s if frequency and frequency.readable else [None]
    first_s, last_s = trip.arrival_s[0], trip.departure_s.max()
    for day in days:
        if trip.id not in day.trip_ids:
            continue
        for start_s in starts_s:
            shift_s = day.shift_s if start_s is None else day.shift_s + start_s - round(trip.departure_s[0])
            if last_s + shift_s >= -BEFORE_DAY_S and first_s + shift_s < 2 * DAY_S:
                yield TripInstance(day.date, shift_s, start_s)


def _unwrap_midnight(arrival_s: Floats, departure_s: Floats) -> bool:
    """Change 00:05 after 23:55 to 24:05, in place. Return whether any step backwards could be a typing slip."""
    previous_s = previous_as_written_s = -np.inf
    doubtful = False
    for row in np.flatnonzero(~np.isnan(departure_s)):
        for times_s in (arrival_s, departure_s):
            doubtful |= 60 < previous_as_written_s - times_s[row] < PLAINLY_NEXT_DAY_S
            previous_as_written_s = times_s[row]
            while times_s[row] < previous_s - NEXT_DAY_S:
                times_s[row] += DAY_S
            previous_s = times_s[row]
    return bool(doubtful)


def _interpolate_blanks(lon: Floats, lat: Floats, arrival_s: Floats, departure_s: Floats) -> None:
    """Put each blank time between its timed neighbours, in proportion to distance."""
    timed = ~np.isnan(departure_s)
    if timed.all():
        return
    along_m = np.r_[0, np.cumsum(np.nan_to_num(distance_m(lon[:-1], lat[:-1], lon[1:], lat[1:])) + 1e-6)]
    for row in np.flatnonzero(~timed):
        before, after = np.flatnonzero(timed[:row])[-1], row + np.argmax(timed[row:])
        span_s = [departure_s[before], arrival_s[after]]
        arrival_s[row] = departure_s[row] = np.interp(along_m[row], along_m[[before, after]], span_s)
