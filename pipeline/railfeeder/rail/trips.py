"""A feed's trips through some stops, with a time at every call, and the days on which they run."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Flags, Floats
from railfeeder.common.clock import DAY_S, day_start_epoch_s
from railfeeder.common.geo import LocalFrame, distance_m, position_fault
from railfeeder.rail.feed import NOT_ACCESSIBLE, Feed

NEXT_DAY_S, PLAINLY_NEXT_DAY_S = 3 * 3600, 18 * 3600
"""A time this far before the one above it is on the next day."""
BEFORE_S = 7200
"""A run is kept if it ends this long before the service day begins, as a bus that meets its first train may."""


class Running(NamedTuple):
    """One time that a trip runs."""

    day: dt.date
    shift_s: int
    """From the trip's own times to the service day's clock."""
    start_s: int | None
    """When it leaves its first stop on its own day, if it is one of a frequency."""


@dataclass(frozen=True)
class Trip:
    """Its calls, in order."""

    id: str
    sequence: list[int]
    stop_ids: list[str]
    names: list[str]
    lon: Floats
    lat: Floats
    arrival_s: Floats
    departure_s: Floats
    boards: Flags
    alights: Flags
    on_request: Flags
    estimated: Flags
    """Whether a call's time was blank."""
    accessible_stops: Flags
    """Whether a wheelchair can use each call's platform, as far as is known."""
    runs: list[Running]
    block: str
    route: str
    direction_id: str
    accessible: bool
    exact: bool
    """Whether its times are promised, as those of a bare headway are not."""
    disordered: bool
    """Whether its times ran backwards, other than plainly at midnight."""
    fault: str | None
    """Why it cannot be used. Its times are then only roughly right."""
    bad_time: str | None

    def heading_deg(self, at: int, other: int) -> float | None:
        """Return the bearing from one call to another, clockwise from north, or None if either has no position."""
        if any(position_fault(self.lon[call], self.lat[call]) for call in (at, other)):
            return None
        east_m, north_m = LocalFrame(self.lon[at], self.lat[at]).xy_m(self.lon[other], self.lat[other])
        return float(np.degrees(np.arctan2(east_m, north_m)))


def trips_through(feed: Feed, stop_ids: frozenset[str], date: dt.date, timezone: str) -> list[Trip]:
    """Return the sound trips at these stops."""
    return [trip for trip in read_trips(feed, feed.trips_at(stop_ids), date, timezone) if not trip.fault]


def shift_between_s(feed: Feed, trip_day: dt.date, date: dt.date, timezone: str) -> int:
    """Return what puts the feed's times of `trip_day` on the clock of `date` in `timezone`."""
    return day_start_epoch_s(trip_day, feed.timezone or timezone) - day_start_epoch_s(date, timezone)


def read_trips(
    feed: Feed, trip_ids: frozenset[str], date: dt.date, timezone: str, *, idle_too: bool = False
) -> Iterator[Trip]:
    """Yield those that run during the service day or the next, whichever day they set out on.

    With `idle_too`, the others come as well, with no runs.
    The feed's times are in its agency's zone. A run's shift puts them on the clock of `timezone`.
    """
    trips, calls = feed.timed(trip_ids)
    last_start_s = max(
        (max(feed.repeats[trip].starts_s, default=0) for trip in trip_ids & feed.repeats.keys()), default=0
    )
    days_back = int(np.nan_to_num(calls.departure_s.max()) + last_start_s) // DAY_S + 2
    days = []
    for other in (date + dt.timedelta(step) for step in (0, *range(-1, -days_back - 1, -1), 1, 2)):
        shift_s = shift_between_s(feed, other, date, timezone)
        days.append((other, shift_s, set(trips.trip_id[trips.service_id.isin(feed.services_on(other))])))
    undated = set(trips.trip_id) - set(trips.trip_id[trips.service_id.isin(feed.calendar.known)])
    unlisted, rows_by_id = set(trips.trip_id[~trips.listed]), {row.trip_id: row for row in trips.itertuples()}
    days[0][2].update(undated)
    wanted = trip_ids if idle_too else set().union(*(running for *_, running in days))
    calls = calls[calls.trip_id.isin(wanted)].join(feed.stops, on="stop_id")
    calls = calls.assign(accessible=~calls.accessible.isin([False]))  # A stop that stops.txt lacks has no value.
    calls = calls.assign(name=calls.parent.map(feed.stops.name).fillna(calls.name).fillna(calls.stop_id))
    columns = {name: calls[name].to_numpy() for name in calls}
    for trip_id, rows in calls.groupby("trip_id").indices.items():
        lon, lat, arrival_s, departure_s = (columns[name][rows] for name in ("lon", "lat", "arrival_s", "departure_s"))
        repeats, bad = feed.repeats.get(trip_id), next(filter(None, columns["bad"][rows]), None)
        faults = {
            "its trip has a time that cannot be read": bad,
            "its trip has a stop_sequence that is no number": np.isnan(
                columns["stop_sequence"][rows].astype(float)
            ).any(),
            "no time at its first or last stop": np.isnan(departure_s[[0, -1]]).any(),
            "its trip has no valid hours or headway in frequencies.txt": repeats and not repeats.readable,
            "its trip is in no calendar": trip_id in undated,
            "its trip's route is not in routes.txt, or has no type": trip_id in unlisted,
        }
        fault, estimated = next((cause for cause, holds in faults.items() if holds), None), np.isnan(departure_s)
        disordered = _past_midnight(arrival_s, departure_s)
        if fault:
            arrival_s[estimated] = departure_s[estimated] = np.nanmin(departure_s) if not estimated.all() else DAY_S / 2
        else:
            _fill_blanks(lon, lat, arrival_s, departure_s)
        runs = [
            Running(day, shift_s if start_s is None else shift_s + start_s - round(departure_s[0]), start_s)
            for day, shift_s, running in days
            if trip_id in running
            for start_s in (repeats.starts_s if repeats and repeats.readable else [None])
        ]
        runs = [
            run
            for run in runs
            if departure_s.max() + run.shift_s >= -BEFORE_S and arrival_s[0] + run.shift_s < 2 * DAY_S
        ]
        if runs or idle_too:
            boards, alights = (columns[name][rows] != "1" for name in ("pickup_type", "drop_off_type"))
            stops = columns["stop_sequence"][rows].tolist(), list(columns["stop_id"][rows]), list(columns["name"][rows])
            on_request = np.isin(columns["pickup_type"][rows], ("2", "3"))
            flags = boards, alights, on_request, estimated, columns["accessible"][rows]
            row = rows_by_id[trip_id]
            exact = repeats is None or repeats.exact
            yield Trip(
                trip_id,
                *stops,
                lon,
                lat,
                arrival_s,
                departure_s,
                *flags,
                runs,
                row.block_id,
                row.route_id,
                row.direction_id.removesuffix(".0"),
                row.wheelchair_accessible.removesuffix(".0") != NOT_ACCESSIBLE,
                exact,
                disordered,
                fault,
                bad,
            )


def _past_midnight(arrival_s: Floats, departure_s: Floats) -> bool:
    """Read 00:05 after 23:55 as 24:05. Tell whether any step backwards could be a slip instead."""
    before_s, written_s, doubtful = -np.inf, -np.inf, False
    for at in np.flatnonzero(~np.isnan(departure_s)):
        for times_s in (arrival_s, departure_s):
            doubtful |= 60 < written_s - times_s[at] < PLAINLY_NEXT_DAY_S
            written_s = times_s[at]
            while times_s[at] < before_s - NEXT_DAY_S:
                times_s[at] += DAY_S
            before_s = times_s[at]
    return bool(doubtful)


def _fill_blanks(lon: Floats, lat: Floats, arrival_s: Floats, departure_s: Floats) -> None:
    """Put each blank time between its timed neighbours, in proportion to distance."""
    timed = ~np.isnan(departure_s)
    if timed.all():
        return
    along_m = np.r_[0, np.cumsum(np.nan_to_num(distance_m(lon[:-1], lat[:-1], lon[1:], lat[1:])) + 1e-6)]
    for at in np.flatnonzero(~timed):
        before, after = np.flatnonzero(timed[:at])[-1], at + np.argmax(timed[at:])
        span_s = [departure_s[before], arrival_s[after]]
        arrival_s[at] = departure_s[at] = np.interp(along_m[at], along_m[[before, after]], span_s)
