"""Write a short config for a new city, which runs with no edits."""

import datetime as dt
import json
import math
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from zoneinfo import available_timezones

from railfeeder.cli.city import proposals
from railfeeder.cli.city.railway import line_from
from railfeeder.cli.city.stations import extract_stations
from railfeeder.common.clock import format_clock, parse_clock
from railfeeder.common.countries import nearest_timezone
from railfeeder.common.errors import ErrorCollector, InputError, closest_names, quote_all
from railfeeder.common.geo import Box
from railfeeder.config.demand import Stops, Zones
from railfeeder.config.fleet import FIRST_RATES
from railfeeder.config.places import Service, StationLine
from railfeeder.demand.catchments.buses import require_buses_on
from railfeeder.demand.zones.files import read_zones
from railfeeder.io.files import write_text
from railfeeder.io.sheets import write_csv
from railfeeder.io.text import fold_name
from railfeeder.rail.feed import BUSES, Feed
from railfeeder.rail.stations import find_platforms, timezone_of
from railfeeder.sites.model import Site

FULL_SIZE_KM = 2.0
"""In a smaller catchment, the walk to a stop shrinks with the area, or nearly everyone could walk to the station."""
LEAST_SCALE = 0.25
"""However small the catchment, the walk shrinks no further than this."""


@dataclass(frozen=True)
class InitRequest:
    """The options of `railfeeder init`."""

    roads: Path
    gtfs: Path | None
    station: str
    towards: str | None
    date: dt.date | None
    headway_min: float | None
    timezone: str | None
    census: Path | None = None
    count: str | None = None
    buses: Path | None = None
    hours: str | None = None


@dataclass(frozen=True)
class _TrainChoice:
    """The station, the day and the trains that `init` has chosen."""

    station: Site
    date: dt.date
    timezone: str
    departures_s: list[int]
    top_keys: str
    """Lines for the top level of the config."""
    station_keys: str
    """Lines for the station's entry."""


def _quoted(value: object) -> str:
    """Write a value as a YAML string."""
    return json.dumps(str(value), ensure_ascii=False)


def _quoted_path(path: Path, folder: Path) -> str:
    """Write a path relative to the config's folder, or in full if that would climb three folders or more."""
    relative = os.path.relpath(path.resolve(), folder.resolve())
    return _quoted(path.resolve() if relative.startswith(os.path.join("..", "..", "..")) else relative)  # noqa: PTH118


def init_city(folder: Path, request: InitRequest) -> list[str]:
    """Write the config, and return what to tell the user."""
    _check_request(folder, request)
    trains = _from_feed(folder, request, Feed(request.gtfs)) if request.gtfs else _from_headway(request)
    _check_files(request, trains)
    hours_s = _parse_hours(request.hours) if request.hours else proposals.service_hours_s(trains.departures_s)
    service = Service(start=format_clock(hours_s[0]), end=format_clock(hours_s[1]))  # type: ignore[arg-type]
    if not any(service.on_day_s(time_s) <= service.on_day_s(service.end) for time_s in trains.departures_s):
        raise InputError(f"--hours: no train leaves '{trains.station.name}' in {request.hours}. Widen them.")
    lon, lat, catchment_km = proposals.depot_and_catchment(request.roads, trains.station, trains.timezone)
    start, end = map(format_clock, hours_s)
    name = "-".join(filter(str.isalnum, map(fold_name, trains.station.name.split())))[:60] or "city"
    rates = ", ".join(f"{rate}: {amount}" for rate, amount in FIRST_RATES.items())
    write_text(
        folder / "config.yaml",
        f"""\
# Written by `railfeeder init`. Paths are relative to this file; `railfeeder schema` lists every key.
name: {_quoted(name)}
roads: {_quoted_path(request.roads, folder)}
date: {trains.date}
{trains.top_keys}
service: {{start: "{start}", end: "{end}"}}  # bounds the trains; pickups may be earlier
stations:
  - name: {_quoted(trains.station.name)}
{trains.station_keys}
    walk_min: 3  # from the bus to the platform
    catchment_km: {catchment_km:g}
depots:  # a guess: a street near the station
  - {{name: Depot, lon: {lon}, lat: {lat}}}
{_demand_keys(folder, request, catchment_km)}
fleet: {{vehicles: 60, seats: 12}}  # the most available; the plan uses what it needs
duties: {{max_hours: 10, break_after_hours: 4.5, break_min: 45, min_paid_hours: 3}}  # put in your own law and pay
costs: {{{rates}, rider_hour: 10, fare: 2}}  # placeholders; duty_hour is each paid hour
rules: {{decline_quicker_on_foot: true}}
ranking: {{depot_at_station: true}}  # for `study stations`; remove it once the depot is the real one
solver: {{seconds: 20}}  # the longest search; raise it for a plan that is proven nearer the best
""",
    )
    if request.headway_min and not request.gtfs:
        write_csv(
            folder / "trains.csv",
            ("station", "departure", "arrival"),
            ((trains.station.name, format_clock(time_s), format_clock(time_s)) for time_s in trains.departures_s),
        )
    return [
        f"Wrote {folder / 'config.yaml'}: {trains.station.name} on {trains.date:%A} {trains.date}, {start} to {end}.",
        f"Its riders are modelled from {'the census' if request.census else 'the homes in the extract'}. "
        "Its depot, costs and fare are guesses.",
        f"Next: railfeeder run {_quoted(folder / 'config.yaml')}",
    ]


def _check_request(folder: Path, request: InitRequest) -> None:
    faults = ErrorCollector()
    for name in ("config.yaml", *(() if request.gtfs else ("trains.csv",))):
        faults.unless(
            not (folder / name).exists(), f"{folder / name}: already exists. Move it, or choose another folder."
        )
    for path in (request.roads, request.gtfs, request.census, request.buses):
        faults.unless(path is None or path.exists(), f"{path}: there is no such file. Check the path.")
    if request.gtfs:
        faults.unless(request.headway_min is None, "--headway: is for a city with no feed. Leave it or --gtfs out.")
    else:
        faults.unless(
            request.headway_min is not None, "With no --gtfs, how often do trains run? Give --headway MINUTES."
        )
        faults.unless(request.towards is None, "--towards: needs --gtfs. Leave it out.")
    faults.unless(request.count is None or request.census is not None, "--count: needs --census. Leave it out.")
    known = request.timezone is None or request.timezone in available_timezones()
    faults.unless(known, f"--timezone: '{request.timezone}' is not known. Give one like Europe/London.")
    faults.raise_any()


def _from_feed(folder: Path, request: InitRequest, feed: Feed) -> _TrainChoice:
    station = StationLine(name=request.station)
    platforms = find_platforms(feed, station)
    timezone = timezone_of(feed, request.timezone, station)
    if math.isnan(platforms.lon):
        raise InputError(f"{feed.path}: stops.txt gives '{platforms.name}' no sound position. Mend it.")
    date = request.date or proposals.usual_date(feed, platforms)
    towards = request.towards or proposals.busier_direction(feed, platforms, date)
    times_s = proposals.departures_s(feed, StationLine(name=request.station, towards=towards), date, timezone)
    if not times_s or not feed.services_on(date):
        raise InputError(
            f"{feed.path}: has no train from '{platforms.name}'{f' towards {towards!r}' if towards else ''} on {date}. "
            "The feed covers {} to {}. Change --date or --towards.".format(*feed.span)
        )
    keys = [f"    towards: {_quoted(towards)}  # only trains that later call there"]
    if fold_name(request.station) != fold_name(platforms.name):
        keys.append(f"    stop_id: {_quoted(request.station)}")
    top_keys = f"trains: {{gtfs: {_quoted_path(feed.path, folder)}}}"
    if request.timezone is not None:
        top_keys += f"\ntimezone: {timezone}"
    site = Site(name=platforms.name, lon=platforms.lon, lat=platforms.lat)
    return _TrainChoice(site, date, timezone, times_s, top_keys, "\n".join(keys))


def _from_headway(request: InitRequest) -> _TrainChoice:
    offered = extract_stations(request.roads)
    found = next((station for station in offered if fold_name(station.name) == fold_name(request.station)), None)
    if found is None:
        names = quote_all(closest_names(request.station, (station.name for station in offered), most=4))
        raise InputError(
            f"{request.roads}: has no station '{request.station}'. "
            + (f"The nearest names are {names}." if names else "It has none at all: give --gtfs.")
        )
    timezone = request.timezone or nearest_timezone(found.lon, found.lat)
    today = dt.datetime.now(dt.UTC).date()
    top_keys = (
        f"timezone: {timezone}{'' if request.timezone else '  # a guess, which also sets the side of the road'}\n"
        f"trains: {{table: trains.csv}}  # invented: one every {request.headway_min:g} min"
    )
    site = Site(name=found.name, lon=round(found.lon, 6), lat=round(found.lat, 6))
    date = request.date or today + dt.timedelta((2 - today.weekday()) % 7)
    line, origin = line_from(request.roads, found, offered)
    keys = (
        f"lon: {site.lon}",
        f"lat: {site.lat}",
        f"# The way that riders travel: {origin}.",
        f"line: {json.dumps(line)}",
    )
    assert request.headway_min is not None
    times_s = list(range(5 * 3600, 24 * 3600, round(request.headway_min * 60)))
    return _TrainChoice(site, date, timezone, times_s, top_keys, "\n".join(f"    {key}" for key in keys))


def _demand_keys(folder: Path, request: InitRequest, catchment_km: float) -> str:
    """Return the config's lines for the people, and for the buses that they have already."""
    lines = ["demand:  # MODELLED riders. For real ones, replace these lines with `bookings: bookings.csv`"]
    lines.append("  choice: {}  # who would choose the feeder, at this fare; calibrate it to a count if you have one")
    if request.census:
        count = f", count: {_quoted(request.count)}" if request.count else ""
        lines.append(f"  zones: {{file: {_quoted_path(request.census, folder)}{count}}}")
    if catchment_km < FULL_SIZE_KM:
        scale = max((catchment_km / FULL_SIZE_KM) ** 2, LEAST_SCALE)
        lines.append(f"  stops: {{walk_m: {Stops().walk_m * scale:.0f}}}  # short, as the catchment is small")
    if request.buses:
        lines.append(f"existing_buses: {{gtfs: {_quoted_path(request.buses, folder)}}}")
    return "\n".join(lines)


def _parse_hours(text: str) -> tuple[int, int]:
    """Read hours such as `06:00-21:00`, `6-21` or `6:30 to 9`."""
    ends = re.split(r"\s*(?:-|\u2013|to)\s*", text.strip())
    with suppress(ValueError):
        start_s, end_s = (parse_clock(f"{end}:00" if end.isdecimal() and len(end) < 3 else end) for end in ends)
        if start_s != end_s:
            return start_s, end_s
    raise InputError(f"--hours: '{text}' is not the times of a first and a last train. Write it like 06:00-21:00.")


def _check_files(request: InitRequest, trains: _TrainChoice) -> None:
    """Read the census and the buses, so that a config is written only if it runs."""
    faults = ErrorCollector()
    with faults:
        if request.census:
            zones = Zones(file=request.census.absolute(), count=request.count or Zones().count)
            try:
                read_zones(zones, Box.around(trains.station.lon, trains.station.lat, proposals.USUAL_CATCHMENT_M))
            except InputError as error:
                raise InputError(f"{error} The option --count names the column of people.") from None
    with faults:
        if request.buses:
            require_buses_on(Feed(request.buses, modes=BUSES), trains.date)
    faults.raise_any()
