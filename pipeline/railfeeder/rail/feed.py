"""Read the rail part of a GTFS feed."""

import datetime as dt
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO
from zoneinfo import available_timezones

import pandas as pd

from railfeeder.common.errors import InputError, listed
from railfeeder.io.text import encoding_of

MAX_FILE_BYTES = 20_000_000_000
# Tram, metro, rail, cable tram, funicular and monorail, then the extended types for the same.
RAIL_TYPES = {0, 1, 2, 5, 7, 12, *range(100, 118), 300, *range(400, 406), 500, 600, *range(900, 907), 1400}
_HEAD_BYTES = 1_000_000
_CHUNK_ROWS = 1_000_000
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def _stripped(cells: pd.Series | None) -> object:
    """Strip each distinct text once. A cell that a short row lacks has the code -1, and so takes the last."""
    if cells is None:
        return ""
    codes, texts = pd.factorize(cells)
    return pd.Index([*map(str.strip, texts), ""], dtype=str).take(codes)


class Feed:
    """A feed's tables, each read when first needed. All ids stay text."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @contextmanager
    def _open(self, name: str) -> Iterator[IO[bytes] | None]:
        if self.path.is_dir():
            if not (self.path / name).exists():
                yield None
                return
            with (self.path / name).open("rb") as file:
                yield file
            return
        with zipfile.ZipFile(self.path) as archive:
            members = [member for member in archive.infolist() if PurePosixPath(member.filename).name == name]
            if not members:
                yield None
                return
            member = min(members, key=lambda member: len(member.filename))
            if member.file_size > MAX_FILE_BYTES:
                raise InputError(f"{self.path}: {name} unpacks to over {MAX_FILE_BYTES / 1e9:g} GB. Cut the feed down.")
            with archive.open(member) as file:
                yield file

    def _chunks(self, name: str, required: tuple[str, ...], optional: tuple[str, ...]) -> Iterator[pd.DataFrame]:
        wanted = (*required, *optional)
        try:
            with self._open(name) as file:
                if file is None or not (head := file.read(_HEAD_BYTES)).strip():
                    return
                file.seek(0)
                chunks = pd.read_csv(
                    io.TextIOWrapper(file, encoding=encoding_of(head), errors="replace"),
                    dtype=object,
                    usecols=lambda header: header.strip().lower() in wanted,
                    index_col=False,
                    keep_default_na=False,
                    skipinitialspace=True,
                    chunksize=_CHUNK_ROWS,
                )
                for chunk in chunks:
                    chunk.columns = [header.strip().lower() for header in chunk.columns]
                    if missing := [column for column in required if column not in chunk]:
                        raise InputError(f"{self.path}: {name} has no column {listed(missing)}. Mend the feed.")
                    yield pd.DataFrame({column: _stripped(chunk.get(column)) for column in wanted}, chunk.index)
        except (zipfile.BadZipFile, zlib.error, OSError, pd.errors.ParserError) as error:
            raise InputError(f"{self.path}: cannot be read as a GTFS feed ({error}). Give its zip file.") from error

    def _table(self, name: str, required: tuple[str, ...], optional: tuple[str, ...] = ()) -> pd.DataFrame:
        chunks = list(self._chunks(name, required, optional))
        if not chunks and name in ("stops.txt", "routes.txt", "trips.txt"):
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

    @cached_property
    def trips(self) -> pd.DataFrame:
        """The rail trips, with `service_id`."""
        routes = self._table("routes.txt", ("route_id", "route_type"))
        rail = routes.route_id[pd.to_numeric(routes.route_type, "coerce").isin(RAIL_TYPES)]
        trips = self._table("trips.txt", ("trip_id", "route_id", "service_id"))
        return trips[trips.route_id.isin(rail)]

    @cached_property
    def calls(self) -> pd.DataFrame:
        """The rail trips' stop times in order, with `arrival_s` and `departure_s` (NaN where blank)."""
        required = ("trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time")
        chunks = self._chunks("stop_times.txt", required, ("pickup_type", "drop_off_type"))
        parts = [chunk[chunk.trip_id.isin(self.trips.trip_id)] for chunk in chunks]
        if not any(len(part) for part in parts):
            raise InputError(f"{self.path}: has no rail, metro or tram trips. Give a feed that has, or a train table.")
        calls = pd.concat(parts)
        arrival_s, departure_s = (self._seconds(calls[name], "stop_times.txt") for name in required[3:])
        calls = calls.assign(
            stop_sequence=pd.to_numeric(calls.stop_sequence, "coerce"),
            arrival_s=arrival_s.fillna(departure_s),
            departure_s=departure_s.fillna(arrival_s),
        )
        order = ["trip_id", "stop_sequence"]
        return calls.drop(columns=list(required[3:])).drop_duplicates(order).sort_values(order, ignore_index=True)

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
        codes, texts = pd.factorize(times)  # Few times are distinct, so each is parsed once.
        parts = pd.Series(texts, dtype=str).str.extract(r"^(\d{1,3}):([0-5]\d)(?::([0-5]\d))?$").astype(float)
        values_s = parts[0] * 3600 + parts[1] * 60 + parts[2].fillna(0)
        for text in texts[values_s.isna().to_numpy()]:
            if text:
                row = times.index[times == text][0] + 2
                raise InputError(f"{self.path}: {name}, row {row}: '{text}' is not a time. Write it like 06:28:00.")
        return pd.Series(values_s.to_numpy()[codes], index=times.index)

    @cached_property
    def _calendars(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        weekly = self._table("calendar.txt", ("service_id", "start_date", "end_date", *_WEEKDAYS))
        single = self._table("calendar_dates.txt", ("service_id", "date", "exception_type"))
        rail = self.trips.service_id
        return weekly[weekly.service_id.isin(rail)], single[single.service_id.isin(rail)]

    def trips_on(self, date: dt.date) -> set[str]:
        """Return the ids of the rail trips that run on a service day, by the calendar and its exceptions."""
        weekly, single = self._calendars
        day = f"{date:%Y%m%d}"
        usual = weekly[
            (weekly.start_date <= day) & (day <= weekly.end_date) & (weekly[_WEEKDAYS[date.weekday()]] == "1")
        ]
        added, removed = (
            set(single.service_id[(single.date == day) & (single.exception_type == kind)]) for kind in "12"
        )
        return set(self.trips.trip_id[self.trips.service_id.isin((set(usual.service_id) | added) - removed)])

    @cached_property
    def span(self) -> tuple[dt.date, dt.date]:
        """The first and last dates with any rail service."""
        weekly, single = self._calendars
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
