"""Look at every input before any long stage starts, and report all the faults together."""

import datetime as dt
from collections.abc import Iterable
from pathlib import Path

from railfeeder.common.errors import ErrorCollector
from railfeeder.common.service_day import ServiceDay
from railfeeder.config.model import Config
from railfeeder.config.places import StationLine
from railfeeder.demand.bookings.gazetteer import build_gazetteer
from railfeeder.demand.bookings.table import read_rows
from railfeeder.demand.build import load_bookings
from railfeeder.demand.catchments.buses import require_buses_on
from railfeeder.demand.phones.sources import RecordFile
from railfeeder.demand.phones.towers import tower_rows
from railfeeder.demand.stops.given import read_given_stops
from railfeeder.demand.zones.files import read_zones
from railfeeder.io.stored import StageDiagnostics
from railfeeder.io.tables import as_table_file
from railfeeder.rail.feed import BUSES, Feed
from railfeeder.rail.read import read_trains
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.osm.coverage import check_covered
from railfeeder.roads.osm.read import LARGE_FILE_BYTES, read_extract
from railfeeder.roster.drivers_file import read_drivers
from railfeeder.sites.locate import locate_sites
from railfeeder.sites.model import Sites
from railfeeder.studies.fixed_route.planner_route import check_planner_route
from railfeeder.travel.matrix_file import matrix_rows
from railfeeder.travel.speeds import read_journeys
from railfeeder.workflow.stages.railway import shared_feed


def check_configs(configs: Iterable[Config], replanning: bool) -> None:
    """Raise one `InputError` for the faults of all these variants."""
    faults = ErrorCollector()
    for config in configs:
        with faults:
            check_inputs(config, replanning=replanning)
    faults.raise_any()


def check_inputs(config: Config, *, replanning: bool = False) -> None:
    """Raise one `InputError` for all the faults that a quick look at the config's files can show."""
    faults = ErrorCollector()
    demand = config.demand
    feed = shared_feed(config.trains.gtfs)
    sites = None
    timetables = []
    with faults:
        sites = locate_sites(config.stations, config.depots, feed, config.timezone)
    with faults:
        timetables = _read_timetables(config, feed)
    with faults:
        if demand.strict and sites and timetables and not replanning:  # A replan knows trains by their old times too.
            gazetteer = build_gazetteer(config.roads, sites)
            for timetable in timetables:
                load_bookings(demand, config.stations, sites, timetable, gazetteer, StageDiagnostics(what=""))
        elif demand.bookings:
            read_rows(demand.bookings)
    with faults:
        if config.fixed_route.own and sites and timetables and not config.dates:
            check_planner_route(config.fixed_route.own, sites, timetables[0])
    _check_files(config, sites, faults)
    # With no other fault the roads stage comes next and finds these itself, so the extract is not read twice.
    if faults.messages and isinstance(config.roads, Path) and config.roads.stat().st_size < LARGE_FILE_BYTES:
        with faults:
            area = sites.area(config.streets.buffer_km * 1000) if sites else None
            box = read_extract(config.roads, area).box
            if sites and area and box:
                check_covered(config.roads, box, sites, area)
    faults.raise_any()


def _read_timetables(config: Config, feed: Feed | None) -> list[Timetable]:
    """Read each date's trains. Of several dates, some may have none at a station, but not all."""
    trains = config.trains

    def read(date: dt.date, stations: list[StationLine], *, among_dates: bool) -> Timetable:
        return read_trains(
            feed, trains.table, stations, date, config.timezone, config.service, trains.changes, among_dates=among_dates
        )

    dates = config.all_dates
    timetables = [read(date, list(config.stations), among_dates=config.dates is not None) for date in dates]
    if config.date is None:
        served = {
            train.station
            for timetable in timetables
            for train in (*timetable.served("to_station"), *timetable.served("from_station"))
        }
        if any(station.name not in served for station in config.stations):
            idle: list[StationLine] = [station for station in config.stations if station.name not in served]
            read(dates[0], idle, among_dates=False)  # This raises the error that explains why.
    return timetables


def _check_files(config: Config, sites: Sites | None, faults: ErrorCollector) -> None:
    demand = config.demand
    for path in demand.records:
        with faults:
            RecordFile(as_table_file(path), demand.format, demand.towers is not None).columns()
    with faults:
        if demand.towers:
            tower_rows(demand.towers, demand.format)
    with faults:
        if demand.zones and demand.zones.file:
            read_zones(demand.zones, sites.area(0) if sites else None)
    with faults:
        if demand.choice and demand.choice.calibrate.bookings:
            read_rows(demand.choice.calibrate.bookings)
    with faults:
        if given := demand.stops.candidates or demand.stops.fixed:
            read_given_stops(given)
    with faults:
        if config.traffic.observed:
            read_journeys(config.traffic.observed, ServiceDay(config.all_dates[0], config.timezone or "UTC"))
    with faults:
        if config.existing_buses and (buses := shared_feed(config.existing_buses.gtfs, BUSES)):
            for date in config.all_dates:
                require_buses_on(buses, date)
    with faults:
        if config.drivers and sites:
            types = [vehicle_type.name for vehicle_type in config.fleet.all_types]
            read_drivers(config.drivers, [depot.name for depot in sites.depots], types)
    with faults:
        if config.matrix.file:
            matrix_rows(config.matrix.file)
