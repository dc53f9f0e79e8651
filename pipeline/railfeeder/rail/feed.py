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
from railfeeder.io.tables import TableSource, as_table_file
from railfeeder.io.text import fold_name
from railfeeder.rail.calendar import CALENDAR_COLUMNS, CALENDAR_DATES_COLUMNS, FeedCalendar
from railfeeder.rail.feed_files import FeedFiles, find_feed_files
from railfeeder.rail.stop_times import TIMES, StopTimeStore


class TransitModes(NamedTuple):
    """The route types to read from a feed, and their name for messages."""

    name: str
    route_types: frozenset[int]
    remedy: str = "Give a feed that has."
    """Ends the error for a feed with no such trips."""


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
_STAY_SEATED, _ALIGHT = "4", "5"
"""The values of `transfer_type` for two trips of one vehicle."""
_TIME = r"^(\d{1,3}):([0-5]\d)(?::([0-5]\d))?$"


def parse_time_s(text: str) -> int:
    """Read a GTFS time, which counts from noon less 12 hours. Raise ValueError for anything else."""
    if not (match := re.match(_TIME, text)):
        raise ValueError(text)
    return int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0)


def _parse_times_s(times: pd.Series) -> pd.Series:
    """Read a column of GTFS times. A blank or a bad time gives NaN. Few times are distinct, so each is parsed once."""
    codes, texts = pd.factorize(times)
    parts = pd.Series(texts, dtype=str).str.extract(_TIME).astype(float)
    return pd.Series((parts[0] * 3600 + parts[1] * 60 + parts[2].fillna(0)).to_numpy()[codes], index=times.index)


class Frequency(NamedTuple):
    """A trip's rows in `frequencies.txt`."""

    starts_s: list[int]
    """Each time that the trip leaves its first stop."""
    exact: bool
    """Whether `exact_times` promises those times, and not just a headway."""
    readable: bool


class TripTables(NamedTuple):
    """Some rows of `trips.txt`, and their stop times in order.

    The stop times have `arrival_s` and `departure_s`, which are NaN where there is no time. `bad_time` holds the text
    of a time that cannot be read.
    """

    trips: pd.DataFrame
    stop_times: pd.DataFrame


class Feed:
    """A feed's tables, each read when first needed. All ids stay text.

    With `keep_in`, the long tables are kept in that folder, for other processes that read the same feed.
    """

    def __init__(self, source: TableSource, keep_in: Path | None = None, modes: TransitModes = RAIL) -> None:
        file = as_table_file(source)
        if file.sheet or file.columns:
            raise InputError(f"{file.path}: is a GTFS feed, so it takes no `sheet` or `columns`. Take that out.")
        self.path = file.path
        self.modes = modes
        self._encoding = file.encoding
        self._keep_in = keep_in
        self._warnings: list[str] = []
        self._has_trip: dict[str, bool] = {}
        self.trip_ids_at = cache(self._trip_ids_at)
        self.trip_tables = cache(self._trip_tables)

    @property
    def warnings(self) -> list[str]:
        """Warnings about the files that have been read so far."""
        return [*self._files.warnings, *self._warnings]

    @cached_property
    def _files(self) -> FeedFiles:
        def has_wanted_routes(files: FeedFiles) -> bool:
            return any(self._is_wanted_mode(chunk).any() for chunk in files.chunks("routes.txt", ("route_type",)))

        return find_feed_files(self.path, self._encoding, has_wanted_routes)

    def _is_wanted_mode(self, routes: pd.DataFrame) -> pd.Series:
        return pd.to_numeric(routes.route_type, "coerce").isin(self.modes.route_types)

    def _table(self, name: str, required: tuple[str, ...], optional: tuple[str, ...] = ()) -> pd.DataFrame:
        chunks = list(self._files.chunks(name, required, optional))
        if not chunks and name in ("stops.txt", "routes.txt"):
            raise InputError(f"{self.path}: has no {name}, so it is not a GTFS feed. Give the feed's zip file.")
        return (
            pd.concat(chunks).drop_duplicates() if chunks else pd.DataFrame(columns=[*required, *optional], dtype=str)
        )

    @cached_property
    def timezone(self) -> str | None:
        """The agency's time zone, which all the feed's times are in. None if the feed names no known zone."""
        agencies = self._table("agency.txt", (), ("agency_timezone",))
        names = [name for name in dict.fromkeys(agencies.agency_timezone) if name]
        zone = next(filter(is_timezone, names), None)
        if names != [zone]:
            taken = zone or "the plan's own zone"
            self._warnings.append(
                f"agency.txt should name one known time zone, not {quote_all(names) or 'none'}. "
                f"Times are taken to be in {taken}."
            )
        return zone

    @cached_property
    def stops(self) -> pd.DataFrame:
        """Every stop by id, with `name`, `lon`, `lat`, `parent`, `timezone` and whether it is `accessible`.

        A platform takes its station's time zone. If it has no position, it takes its station's, or else the mean of the
        other platforms'. If it has no `wheelchair_boarding`, it takes its station's.
        """
        required = ("stop_id", "stop_name", "stop_lon", "stop_lat")
        optional = ("parent_station", "stop_timezone", "wheelchair_boarding")
        table = self._table("stops.txt", required, optional).drop_duplicates("stop_id").set_index("stop_id")
        boarding = table.pop("wheelchair_boarding").str.removesuffix(".0")
        table = table.set_axis(["name", "lon", "lat", "parent", "timezone"], axis=1)
        if garbled := [name for name in table.name if "\N{REPLACEMENT CHARACTER}" in name]:
            self._warnings.append(f"stops.txt has a garbled name, '{garbled[0]:.60}'. Give the feed's `encoding`.")
        lon, lat = (pd.to_numeric(table[axis].str.replace(",", "."), "coerce") for axis in ("lon", "lat"))
        has_position = (lon.abs() <= 180) & (lat.abs() <= 90) & ((lon != 0) | (lat != 0))
        parent = table.parent.where(table.parent != "")

        def fill_from_station(degrees: pd.Series) -> pd.Series:
            degrees = degrees.fillna(parent.map(degrees))
            return degrees.fillna(parent.map(degrees.groupby(parent).mean())).astype(float)

        return table.assign(
            lon=fill_from_station(lon.where(has_position)),
            lat=fill_from_station(lat.where(has_position)),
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
        """Return those of the ids that `trips.txt` lists, of any mode. The file is read again only for new ids."""
        if new := set(trip_ids) - self._has_trip.keys():
            chunks = self._files.chunks("trips.txt", ("trip_id",))
            found = set[str]().union(*(new.intersection(chunk.trip_id) for chunk in chunks))
            self._has_trip |= {trip_id: trip_id in found for trip_id in new}
        return {trip_id for trip_id in trip_ids if self._has_trip[trip_id]}

    def _routes(self) -> tuple[set[str], set[str]]:
        """Return the ids of the wanted modes' routes, and of the other modes'. A route with no type is in neither."""
        routes = self._table("routes.txt", ("route_id", "route_type"))
        wanted = set(routes.route_id[self._is_wanted_mode(routes)])
        return wanted, set(routes.route_id[pd.to_numeric(routes.route_type, "coerce").notna()]) - wanted

    @cached_property
    def _store(self) -> StopTimeStore:
        store = StopTimeStore(self._files, self._keep_in, f"has no {self.modes.name} trips. {self.modes.remedy}")
        store.fill(self._routes)
        for name in ("trips.txt", "stop_times.txt"):
            self._files.encoding_of(name)  # For its warning, even if another process filled the store.
        return store

    @cached_property
    def trips_with_bad_times(self) -> set[str]:
        """The trips, anywhere in the feed, with a time that cannot be read."""
        times = pd.Series(sorted(self._store.times() - {""}), dtype=str)
        bad = times[_parse_times_s(times).isna()]
        return self._store.trips_with(TIMES, bad.tolist()) if len(bad) else set()

    @cached_property
    def called_stop_ids(self) -> set[str]:
        """The ids of the stops at which a trip of the wanted modes calls."""
        if not (stop_ids := self._store.stops()):
            raise self._store.no_trips_error()
        return stop_ids

    @cached_property
    def called_stops(self) -> pd.DataFrame:
        """The rows of `stops` at which a trip calls, with their station's id as `group` and its name as `station`."""
        stops = self.stops[self.stops.index.isin(self.called_stop_ids)]
        return stops.assign(
            group=stops.parent.where(stops.parent != "", stops.index),
            station=stops.parent.map(self.stops.name).fillna(stops.name),
        )

    @cached_property
    def spellings(self) -> dict[str, list[str]]:
        """The names of the called stops and of their stations, by their `fold_name` key."""
        found = defaultdict(list)
        for name in {*self.called_stops.name.tolist(), *self.called_stops.station.tolist()}:
            found[fold_name(name)].append(name)
        return dict(found)

    def _trip_ids_at(self, stop_ids: frozenset[str]) -> frozenset[str]:
        return frozenset(self._store.trips_with(("stop_id",), stop_ids))

    def _trip_tables(self, trip_ids: frozenset[str]) -> TripTables:
        trips, calls = self._store.tables_for(trip_ids)
        arrival_s, departure_s = (_parse_times_s(calls[name]) for name in TIMES)
        sequence = pd.to_numeric(calls.stop_sequence, "coerce")
        bad_arrival = calls.arrival_time.where(arrival_s.isna(), "")
        bad_departure = calls.departure_time.where(departure_s.isna(), "")
        calls = calls.assign(
            stop_sequence=sequence.where(np.isfinite(sequence)),
            **{name: calls[name].str.removesuffix(".0") for name in ("pickup_type", "drop_off_type")},
            arrival_s=arrival_s.fillna(departure_s),
            departure_s=departure_s.fillna(arrival_s),
            bad_time=bad_arrival.where(bad_arrival != "", bad_departure),
        )
        # Where a stop_sequence is repeated, the times give the order.
        order = ["trip_id", "stop_sequence", "arrival_s", "departure_s"]
        calls = calls.drop(columns=list(TIMES)).drop_duplicates([*order, "stop_id"])
        return TripTables(trips, calls.sort_values(order, ignore_index=True))

    def calls_through(self, stop_ids: Collection[str]) -> pd.DataFrame:
        """Return in order the stop times of the trains at these stops."""
        return self.trip_tables(self.trip_ids_at(frozenset(stop_ids))).stop_times

    def trips_on(self, date: dt.date, stop_ids: Collection[str]) -> set[str]:
        """Return the ids of the trains at these stops that run on a service day."""
        trips = self.trip_tables(self.trip_ids_at(frozenset(stop_ids))).trips
        return set(trips.trip_id[trips.service_id.isin(self.services_on(date))])

    def in_blocks(self, blocks: Collection[str]) -> set[str]:
        """Return the ids of the trips with any of these values of `block_id`."""
        return self._store.in_blocks(blocks) if blocks else set()

    @cached_property
    def in_seat_transfers(self) -> dict[tuple[str, str], bool]:
        """By pair of trip ids in `transfers.txt`: whether a rider may stay aboard from the first to the second."""
        try:
            table = self._table("transfers.txt", ("transfer_type",), ("from_trip_id", "to_trip_id"))
        except InputError:
            self._warnings.append(
                "transfers.txt cannot be read, so trains that run through as two trips may be missed."
            )
            return {}
        table = table[table.transfer_type.isin([_STAY_SEATED, _ALIGHT])]
        return {(row.from_trip_id, row.to_trip_id): row.transfer_type == _STAY_SEATED for row in table.itertuples()}

    def calls_by_stop(self, date: dt.date) -> dict[str, int]:
        """Count the stop times at each stop, over the trips of a service day."""
        return self._store.counts_by_stop(self.services_on(date))

    @cached_property
    def repeats(self) -> dict[str, Frequency]:
        """The trips of `frequencies.txt`, by id."""
        table = self._table("frequencies.txt", ("trip_id", "start_time", "end_time", "headway_secs"), ("exact_times",))
        starts_s: dict[str, set[int]] = defaultdict(set)
        inexact, unreadable = set(), set()
        rows = zip(table.itertuples(), _parse_times_s(table.start_time), _parse_times_s(table.end_time), strict=True)
        for row, start_s, end_s in rows:
            if end_s < min(start_s, DAY_S / 4):  # From 22:00 to 01:00 ends the next morning.
                end_s += DAY_S
            if row.headway_secs.isdecimal() and int(row.headway_secs) > 0 and start_s <= end_s:
                starts_s[row.trip_id].update(range(int(start_s), int(end_s), int(row.headway_secs)))
            else:
                unreadable.add(row.trip_id)
            if row.exact_times != "1":
                inexact.add(row.trip_id)
        return {
            trip_id: Frequency(sorted(starts_s[trip_id]), trip_id not in inexact, trip_id not in unreadable)
            for trip_id in table.trip_id
        }

    @cached_property
    def calendar(self) -> FeedCalendar:
        """The calendar of the services that the wanted modes use."""
        used = self._store.services()
        weekly = self._table("calendar.txt", CALENDAR_COLUMNS)
        exceptions = self._table("calendar_dates.txt", CALENDAR_DATES_COLUMNS)
        return FeedCalendar(weekly[weekly.service_id.isin(used)], exceptions[exceptions.service_id.isin(used)])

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
