"""Read the trains of a GTFS feed, or its buses."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Collection
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from railfeeder.common.clock import DAY_S, is_timezone
from railfeeder.common.errors import InputError, quote_all
from railfeeder.io.text import fold_name
from railfeeder.rail.calendar import SINGLE, WEEKLY, Calendar
from railfeeder.rail.feed_files import Members, members_of
from railfeeder.rail.stop_times import TIMES, Calls


class TransitModes(NamedTuple):
    """The routes of a feed that are read."""

    name: str
    route_types: frozenset[int]
    remedy: str = "Give a feed that has."


# Tram, metro, rail, cable tram, funicular and monorail, then the extended types for the same.
RAIL = TransitModes(
    "rail, metro or tram",
    frozenset({0, 1, 2, 5, 7, 12, *range(100, 118), 300, *range(400, 406), 500, 600, *range(900, 907), 1400}),
    "Give a feed that has, or a train table.",
)
# Bus, trolleybus and coach. School buses (712) and those that replace trains (714) are not for everyone.
BUSES = TransitModes("bus", frozenset({3, 11, *range(200, 210), *range(700, 717), 800} - {712, 714}))
NOT_ACCESSIBLE = "2"
"""In `wheelchair_accessible` and `wheelchair_boarding`."""


_TIME = r"^(\d{1,3}):([0-5]\d)(?::([0-5]\d))?$"


def parse_time_s(text: str) -> int:
    """Read a GTFS time, which counts from noon less 12 hours. Raise ValueError for anything else."""
    if not (match := re.match(_TIME, text)):
        raise ValueError(text)
    return int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0)


def _parsed_s(times: pd.Series) -> pd.Series:
    """Return NaN for a blank, and for what is not a time. Few times are distinct, so each is parsed once."""
    codes, texts = pd.factorize(times)
    parts = pd.Series(texts, dtype=str).str.extract(_TIME).astype(float)
    return pd.Series((parts[0] * 3600 + parts[1] * 60 + parts[2].fillna(0)).to_numpy()[codes], index=times.index)


class Repeats(NamedTuple):
    """A trip of `frequencies.txt`."""

    starts_s: list[int]
    """When it leaves its first stop."""
    exact: bool
    readable: bool


class Feed:
    """A feed's tables, each read when first needed. All ids stay text.

    With `keep_in`, the long tables are kept in that folder, for other processes that read the same feed.
    """

    def __init__(self, path: Path, keep_in: Path | None = None, modes: TransitModes = RAIL) -> None:
        self.path, self._keep_in, self.modes = path, keep_in, modes
        self.doubts: list[str] = []
        """Warnings about the files that have been read so far."""
        self.trips_at, self.timed = cache(self._trips_at), cache(self._timed)
        self._has_trip: dict[str, bool] = {}

    @cached_property
    def _members(self) -> Members:
        def has_the_mode(members: Members) -> bool:
            return any(self._wanted(chunk).any() for chunk in members.chunks("routes.txt", ("route_type",)))

        return members_of(self.path, has_the_mode)

    def _wanted(self, routes: pd.DataFrame) -> pd.Series:
        return pd.to_numeric(routes.route_type, "coerce").isin(self.modes.route_types)

    def _table(self, name: str, required: tuple[str, ...], optional: tuple[str, ...] = ()) -> pd.DataFrame:
        chunks = list(self._members.chunks(name, required, optional))
        if not chunks and name in ("stops.txt", "routes.txt"):
            raise InputError(f"{self.path}: has no {name}, so it is not a GTFS feed. Give the feed's zip file.")
        return (
            pd.concat(chunks).drop_duplicates() if chunks else pd.DataFrame(columns=[*required, *optional], dtype=str)
        )

    @cached_property
    def timezone(self) -> str | None:
        """The agency's, which all the feed's times are in. None if it names no known zone."""
        names = [
            name for name in dict.fromkeys(self._table("agency.txt", (), ("agency_timezone",)).agency_timezone) if name
        ]
        zone = next(filter(is_timezone, names), None)
        if names != [zone]:
            taken = zone or "the plan's own zone"
            self.doubts.append(
                f"agency.txt should name one known time zone, not {quote_all(names) or 'none'}. "
                f"Times are taken to be in {taken}."
            )
        return zone

    @cached_property
    def stops(self) -> pd.DataFrame:
        """Every stop by id, with `name`, `lon`, `lat`, `parent`, `timezone` and whether it is `accessible`.

        A platform has its station's time zone, and if it has no position, its station's or its fellows'. It is closed
        to wheelchairs if it says so, or if it does not say and its station does.
        """
        required = ("stop_id", "stop_name", "stop_lon", "stop_lat")
        optional = ("parent_station", "stop_timezone", "wheelchair_boarding")
        table = self._table("stops.txt", required, optional).drop_duplicates("stop_id").set_index("stop_id")
        boarding = table.pop("wheelchair_boarding").str.removesuffix(".0")
        table = table.set_axis(["name", "lon", "lat", "parent", "timezone"], axis=1)
        lon, lat = (pd.to_numeric(table[axis].str.replace(",", "."), "coerce") for axis in ("lon", "lat"))
        placed = (lon.abs() <= 180) & (lat.abs() <= 90) & ((lon != 0) | (lat != 0))
        parent, positions = table.parent.where(table.parent != ""), {}
        for axis, degrees in (("lon", lon.where(placed)), ("lat", lat.where(placed))):
            degrees = degrees.fillna(parent.map(degrees))
            positions[axis] = degrees.fillna(parent.map(degrees.groupby(parent).mean())).astype(float)
        return table.assign(
            **positions,
            timezone=parent.map(table.timezone).fillna(table.timezone),
            accessible=boarding.where(boarding.isin(["1", NOT_ACCESSIBLE]), parent.map(boarding)) != NOT_ACCESSIBLE,
        )

    @cached_property
    def other_routes(self) -> set[str]:
        """The routes of the modes that are not read."""
        return self._routes()[1]

    @cached_property
    def route_ids(self) -> set[str]:
        return set[str]().union(*self._routes())

    def has_trips(self, trip_ids: Collection[str]) -> set[str]:
        """Return those that `trips.txt` lists, of any mode. It is read again only for ids that are new."""
        if new := set(trip_ids) - self._has_trip.keys():
            chunks = self._members.chunks("trips.txt", ("trip_id",))
            found = set[str]().union(*(new.intersection(chunk.trip_id) for chunk in chunks))
            self._has_trip |= {trip_id: trip_id in found for trip_id in new}
        return {trip_id for trip_id in trip_ids if self._has_trip[trip_id]}

    def _routes(self) -> tuple[set[str], set[str]]:
        routes = self._table("routes.txt", ("route_id", "route_type"))
        wanted = set(routes.route_id[self._wanted(routes)])
        return wanted, set(routes.route_id[pd.to_numeric(routes.route_type, "coerce").notna()]) - wanted

    @cached_property
    def _calls(self) -> Calls:
        calls = Calls(self._members, self._keep_in, f"has no {self.modes.name} trips. {self.modes.remedy}")
        calls.fill(self._routes)
        return calls

    @cached_property
    def with_a_bad_time(self) -> set[str]:
        """The trips, anywhere in the feed, with a time that cannot be read."""
        times = pd.Series(sorted(self._calls.times() - {""}), dtype=str)
        bad = times[_parsed_s(times).isna()]
        return self._calls.trips_with(TIMES, bad.tolist()) if len(bad) else set()

    @cached_property
    def called_stop_ids(self) -> set[str]:
        """The stops at which any trip calls."""
        if not (stop_ids := self._calls.stops()):
            raise self._calls.no_trips()
        return stop_ids

    @cached_property
    def called_stops(self) -> pd.DataFrame:
        """The same, with the `group` id and the name of the `station` that each belongs to."""
        stops = self.stops[self.stops.index.isin(self.called_stop_ids)]
        return stops.assign(
            group=stops.parent.where(stops.parent != "", stops.index),
            station=stops.parent.map(self.stops.name).fillna(stops.name),
        )

    @cached_property
    def spellings(self) -> dict[str, list[str]]:
        """The names of those stops and their stations, by their `folded` form."""
        found = defaultdict(list)
        for name in {*self.called_stops.name.tolist(), *self.called_stops.station.tolist()}:
            found[fold_name(name)].append(name)
        return dict(found)

    def _trips_at(self, stop_ids: frozenset[str]) -> frozenset[str]:
        return frozenset(self._calls.trips_with(("stop_id",), stop_ids))

    def _timed(self, trip_ids: frozenset[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return these trips, and their stop times in order. A time may be NaN; if it is not blank, it is `bad`."""
        trips, calls = self._calls.of(trip_ids)
        arrival_s, departure_s = (_parsed_s(calls[name]) for name in TIMES)
        sequence = pd.to_numeric(calls.stop_sequence, "coerce")
        bad = calls.arrival_time.where(arrival_s.isna(), "")
        calls = calls.assign(
            stop_sequence=sequence.where(np.isfinite(sequence)),
            **{name: calls[name].str.removesuffix(".0") for name in ("pickup_type", "drop_off_type")},
            arrival_s=arrival_s.fillna(departure_s),
            departure_s=departure_s.fillna(arrival_s),
            bad=bad.where(bad != "", calls.departure_time.where(departure_s.isna(), "")),
        )
        # Where a stop_sequence is repeated, the times give the order.
        order = ["trip_id", "stop_sequence", "arrival_s", "departure_s"]
        calls = calls.drop(columns=list(TIMES)).drop_duplicates([*order, "stop_id"])
        return trips, calls.sort_values(order, ignore_index=True)

    def calls_through(self, stop_ids: Collection[str]) -> pd.DataFrame:
        """Return in order the stop times of the trains at these stops."""
        return self.timed(self.trips_at(frozenset(stop_ids)))[1]

    def trips_on(self, date: dt.date, stop_ids: Collection[str]) -> set[str]:
        """Return the ids of the trains at these stops that run on a service day."""
        trips = self.timed(self.trips_at(frozenset(stop_ids)))[0]
        return set(trips.trip_id[trips.service_id.isin(self.services_on(date))])

    def in_blocks(self, blocks: Collection[str]) -> set[str]:
        return self._calls.in_blocks(blocks) if blocks else set()

    @cached_property
    def stays_seated(self) -> dict[tuple[str, str], bool]:
        """By two trips, whether `transfers.txt` lets a rider stay aboard from one to the other, or forbids it."""
        try:
            table = self._table("transfers.txt", ("transfer_type",), ("from_trip_id", "to_trip_id"))
        except InputError:
            self.doubts.append("transfers.txt cannot be read, so trains that run through as two trips may be missed.")
            return {}
        table = table[table.transfer_type.isin(["4", "5"])]
        return {(row.from_trip_id, row.to_trip_id): row.transfer_type == "4" for row in table.itertuples()}

    def calls_by_stop(self, date: dt.date) -> dict[str, int]:
        return self._calls.counts_by_stop(self.services_on(date))

    @cached_property
    def repeats(self) -> dict[str, Repeats]:
        """By trip."""
        table = self._table("frequencies.txt", ("trip_id", "start_time", "end_time", "headway_secs"), ("exact_times",))
        spans_s = (_parsed_s(table[name]) for name in ("start_time", "end_time"))
        starts_s, inexact, unread = defaultdict[str, set[int]](set), set(), set()
        for row, start_s, end_s in zip(table.itertuples(), *spans_s, strict=True):
            end_s += DAY_S if end_s < min(start_s, DAY_S / 4) else 0
            if row.headway_secs.isdecimal() and int(row.headway_secs) > 0 and start_s <= end_s:
                starts_s[row.trip_id].update(range(int(start_s), int(end_s), int(row.headway_secs)))
            else:
                unread.add(row.trip_id)
            if row.exact_times != "1":
                inexact.add(row.trip_id)
        return {
            trip: Repeats(sorted(starts_s[trip]), trip not in inexact, trip not in unread) for trip in table.trip_id
        }

    @cached_property
    def calendar(self) -> Calendar:
        used = self._calls.services()
        weekly, single = self._table("calendar.txt", WEEKLY), self._table("calendar_dates.txt", SINGLE)
        return Calendar(weekly[weekly.service_id.isin(used)], single[single.service_id.isin(used)])

    def services_on(self, date: dt.date) -> set[str]:
        """Return the ids of the services that run on a day, by the calendar and its exceptions."""
        return self.calendar.services_on(date)

    @cached_property
    def span(self) -> tuple[dt.date, dt.date]:
        """The first and last dates with any service."""
        _ = self.called_stop_ids  # A feed with no such trips has a better error.
        if not (span := self.calendar.span()):
            raise InputError(f"{self.path}: has no valid dates in calendar.txt or calendar_dates.txt. Mend it.")
        return span
