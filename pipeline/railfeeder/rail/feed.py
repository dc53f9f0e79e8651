"""Read the trains of a GTFS feed, or its buses."""

import datetime as dt
from collections.abc import Collection
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple
from zoneinfo import available_timezones

import numpy as np
import pandas as pd

from railfeeder.common.errors import InputError
from railfeeder.config.planning import WEEKDAYS
from railfeeder.rail import members
from railfeeder.rail.calls import TIMES, Calls


class Modes(NamedTuple):
    """The routes of a feed that are read."""

    name: str
    route_types: frozenset[int]
    remedy: str = "Give a feed that has."


# Tram, metro, rail, cable tram, funicular and monorail, then the extended types for the same.
RAIL = Modes(
    "rail, metro or tram",
    frozenset({0, 1, 2, 5, 7, 12, *range(100, 118), 300, *range(400, 406), 500, 600, *range(900, 907), 1400}),
    "Give a feed that has, or a train table.",
)
# Bus, trolleybus and coach. School buses (712) and those that replace trains (714) are not for everyone.
BUSES = Modes("bus", frozenset({3, 11, *range(200, 210), *range(700, 717), 800} - {712, 714}))


def _parsed_s(times: pd.Series) -> pd.Series:
    """Return NaN for a blank, and for what is not a time. Few times are distinct, so each is parsed once."""
    codes, texts = pd.factorize(times)
    parts = pd.Series(texts, dtype=str).str.extract(r"^(\d{1,3}):([0-5]\d)(?::([0-5]\d))?$").astype(float)
    return pd.Series((parts[0] * 3600 + parts[1] * 60 + parts[2].fillna(0)).to_numpy()[codes], index=times.index)


class Feed:
    """A feed's tables, each read when first needed. All ids stay text.

    With `keep_in`, the long tables are kept in that folder, for other processes that read the same feed.
    """

    def __init__(self, path: Path, keep_in: Path | None = None, modes: Modes = RAIL) -> None:
        self.path, self._keep_in, self.modes = path, keep_in, modes
        self._through = cache(self._read_through)

    def _table(self, name: str, required: tuple[str, ...], optional: tuple[str, ...] = ()) -> pd.DataFrame:
        chunks = list(members.chunks(self.path, name, required, optional))
        if not chunks and name in ("stops.txt", "routes.txt"):
            raise InputError(f"{self.path}: has no {name}, so it is not a GTFS feed. Give the feed's zip file.")
        return (
            pd.concat(chunks).drop_duplicates() if chunks else pd.DataFrame(columns=[*required, *optional], dtype=str)
        )

    @cached_property
    def timezone(self) -> str | None:
        return next(
            (name for name in self._table("agency.txt", (), ("agency_timezone",)).agency_timezone if name), None
        )

    @cached_property
    def stops(self) -> pd.DataFrame:
        """Every stop by id, with `name`, `lon`, `lat` and `parent`."""
        table = self._table("stops.txt", ("stop_id", "stop_name", "stop_lon", "stop_lat"), ("parent_station",))
        table = table.drop_duplicates("stop_id").set_index("stop_id").set_axis(["name", "lon", "lat", "parent"], axis=1)
        return table.assign(lon=pd.to_numeric(table.lon, "coerce"), lat=pd.to_numeric(table.lat, "coerce"))

    def _routes(self) -> set[str]:
        routes = self._table("routes.txt", ("route_id", "route_type"))
        return set(routes.route_id[pd.to_numeric(routes.route_type, "coerce").isin(self.modes.route_types)])

    @cached_property
    def _calls(self) -> Calls:
        calls = Calls(self.path, self._keep_in, f"has no {self.modes.name} trips. {self.modes.remedy}")
        calls.fill(self._routes)
        times = pd.Series(sorted(calls.times() - {""}), dtype=str)
        if len(bad := times[_parsed_s(times).isna()]):
            for chunk in members.chunks(self.path, "stop_times.txt", TIMES):  # Only now is a row's number wanted.
                for name in TIMES:
                    self._seconds(chunk[name][chunk[name].isin(bad)], "stop_times.txt")
        return calls

    @cached_property
    def called_stop_ids(self) -> set[str]:
        """The stops at which any trip calls."""
        if not (stop_ids := self._calls.stops()):
            raise self._calls.no_trips()
        return stop_ids

    def _read_through(self, stop_ids: frozenset[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
        trips, calls = self._calls.through(stop_ids)
        arrival_s, departure_s = (_parsed_s(calls[name]) for name in TIMES)
        sequence = pd.to_numeric(calls.stop_sequence, "coerce")
        for call in calls[~np.isfinite(sequence)].itertuples():
            raise InputError(
                f"{self.path}: stop_times.txt gives trip '{call.trip_id}' the stop_sequence '{call.stop_sequence}', "
                "so its order of stops is not known. Give a whole number."
            )
        calls = calls.assign(
            stop_sequence=sequence,
            arrival_s=arrival_s.fillna(departure_s),
            departure_s=departure_s.fillna(arrival_s),
        )
        order = ["trip_id", "stop_sequence"]
        return trips, calls.drop(columns=list(TIMES)).drop_duplicates(order).sort_values(order, ignore_index=True)

    def calls_through(self, stop_ids: Collection[str]) -> pd.DataFrame:
        """Return in order the stop times of the trains at these stops. `arrival_s` and `departure_s` may be NaN."""
        return self._through(frozenset(stop_ids))[1]

    def trips_on(self, date: dt.date, stop_ids: Collection[str]) -> set[str]:
        """Return the ids of the trains at these stops that run on a service day."""
        trips = self._through(frozenset(stop_ids))[0]
        return set(trips.trip_id[trips.service_id.isin(self.services_on(date))])

    def calls_by_stop(self, date: dt.date) -> dict[str, int]:
        return self._calls.counts_by_stop(self.services_on(date))

    @cached_property
    def starts_s(self) -> dict[str, list[int]]:
        """When each trip in `frequencies.txt` leaves its first stop."""
        table = self._table("frequencies.txt", ("trip_id", "start_time", "end_time", "headway_secs"))
        spans_s = (self._seconds(table[name], "frequencies.txt") for name in ("start_time", "end_time"))
        starts_s: dict[str, list[int]] = {}
        for trip, start_s, end_s, headway in zip(table.trip_id, *spans_s, table.headway_secs, strict=True):
            if not (headway.isdecimal() and int(headway) > 0 and start_s <= end_s):
                raise InputError(
                    f"{self.path}: frequencies.txt gives trip '{trip}' no valid hours or headway. Mend it."
                )
            starts_s.setdefault(trip, []).extend(range(int(start_s), int(end_s), int(headway)))
        return starts_s

    def _seconds(self, times: pd.Series, name: str) -> pd.Series:
        values_s = _parsed_s(times)
        for row, text in times[values_s.isna() & (times != "")].items():
            raise InputError(f"{self.path}: {name}, row {row + 2}: '{text}' is not a time. Write it like 06:28:00.")
        return values_s

    @cached_property
    def _calendars(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        weekly = self._table("calendar.txt", ("service_id", "start_date", "end_date", *WEEKDAYS))
        single = self._table("calendar_dates.txt", ("service_id", "date", "exception_type"))
        own = self._calls.services()
        return weekly[weekly.service_id.isin(own)], single[single.service_id.isin(own)]

    def services_on(self, date: dt.date) -> set[str]:
        """Return the ids of the services that run on a day, by the calendar and its exceptions."""
        weekly, single = self._calendars
        day = f"{date:%Y%m%d}"
        usual = weekly[
            (weekly.start_date <= day) & (day <= weekly.end_date) & (weekly[WEEKDAYS[date.weekday()]] == "1")
        ]
        added, removed = (
            set(single.service_id[(single.date == day) & (single.exception_type == kind)]) for kind in "12"
        )
        return (set(usual.service_id) | added) - removed

    @cached_property
    def span(self) -> tuple[dt.date, dt.date]:
        """The first and last dates with any service."""
        weekly, single = self._calendars
        _ = self.called_stop_ids  # A feed with no such trips has a better error.
        days = [*weekly.start_date, *weekly.end_date, *single.date[single.exception_type == "1"]]
        try:
            return dt.date.fromisoformat(min(days)), dt.date.fromisoformat(max(days))
        except ValueError:
            raise InputError(
                f"{self.path}: has no valid dates in calendar.txt or calendar_dates.txt. Mend it."
            ) from None


def timezone_of(feed: Feed | None, given: str | None) -> str:
    """Return the config's time zone, or failing that the feed's."""
    name = given or (feed.timezone if feed else None)
    if name is None or name not in available_timezones():
        raise InputError("timezone: the feed's agency.txt names no known time zone. Give one, such as Europe/London.")
    return name
