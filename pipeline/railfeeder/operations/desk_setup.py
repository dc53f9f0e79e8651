"""Load what a desk needs from a config and a plan's folder: the steps of the workflow, in one process."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from railfeeder.common.errors import InputError
from railfeeder.common.jit import all_cores
from railfeeder.config.kept_defaults import apply_kept_defaults
from railfeeder.config.load import load_project
from railfeeder.config.model import Config
from railfeeder.config.places import StationWalk
from railfeeder.demand.bookings.gazetteer import build_gazetteer
from railfeeder.demand.bookings.row import BookingReader
from railfeeder.demand.bookings.table import is_cancelled, read_rows
from railfeeder.demand.catchment_filter import CatchmentFilter
from railfeeder.demand.catchments.build import CatchmentBuilder
from railfeeder.demand.points import DemandSet
from railfeeder.demand.stops.registry import StopRegistry
from railfeeder.io.stored import StageDiagnostics
from railfeeder.operations.context import ReplanContext
from railfeeder.operations.current_bookings import restore_stop_registry
from railfeeder.operations.desk_bookings import DeskBookingReader
from railfeeder.operations.ledger import Ledger
from railfeeder.operations.promise_file.store import read_ledger
from railfeeder.rail.feed import BUSES, Feed
from railfeeder.rail.history import merge_earlier_trains, runs_as_before
from railfeeder.rail.read import read_trains
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.build import build_network, road_hours
from railfeeder.roads.network import RoadNetwork
from railfeeder.roads.osm.download import fetch_roads
from railfeeder.roster.availability import with_drivers_file
from railfeeder.service.inputs import Inputs
from railfeeder.sites.locate import locate_sites
from railfeeder.sites.model import Sites
from railfeeder.travel.build import build_matrices, times_to_serve_s
from railfeeder.travel.leg_timer import LegTimer
from railfeeder.travel.near_pairs import Sharing


@dataclass(frozen=True)
class DeskState:
    """The parts of a desk that a booking changes. They are replaced together, or not at all."""

    stop_registry: StopRegistry
    context: ReplanContext
    ledger: Ledger


class DeskSetup(NamedTuple):
    """The result of `load_desk`."""

    state: DeskState
    reader: DeskBookingReader
    leg_timer: LegTimer
    notice_s: int


def load_desk(config_path: Path, folder: Path) -> DeskSetup:
    """Read the plan, the trains and the roads. Raise InputError if the plan no longer fits the config."""
    config = load_project(config_path).config
    config.require_whole_day("A desk")
    ledger = read_ledger(folder)
    config = apply_kept_defaults(config.for_plan_of(ledger.date), ledger.defaults)
    feed = Feed(config.trains.gtfs) if config.trains.gtfs else None
    sites = locate_sites(config.stations, config.depots, feed, config.timezone)
    trains = read_trains(
        feed,
        config.trains.table,
        list(config.stations),
        ledger.date,
        config.timezone,
        config.service,
        config.trains.changes,
        among_dates=config.dates is not None,
    )
    timetable = merge_earlier_trains(trains, ledger.trains, ledger.cancelled_trains, ledger.now_s)
    roads = config.roads if isinstance(config.roads, Path) else fetch_roads(config.roads)
    hours = road_hours(sites, ledger.date, config.bus_hours)
    network = build_network(roads, sites, config.vehicle, config.streets, hours).network

    stop_registry = restore_stop_registry(ledger, config.demand, sites, network)
    # Choosing corners takes a search of the whole area, so a desk offers only the two kerbs of a party's stop.
    if stop_registry.settings.choice_walk_m:
        stop_registry.settings = stop_registry.settings.model_copy(update={"choice_walk_m": None})
    parties = [entry.party for entry in ledger.entries.values()]
    times_s, sharing = times_to_serve_s(timetable, parties), Sharing(parties, ledger.stops_by_run())
    matrices = build_matrices(
        network, stop_registry.places, config.traffic, config.matrix, timetable.day, all_cores(), times_s, sharing
    )
    inputs = Inputs(
        timetable,
        DemandSet(places=stop_registry.places, points=[], all_diagnostics=[]),
        matrices,
        list[StationWalk](config.stations),
        config.fleet,
        config.rules,
        config.costs,
        config.duties,
        ledger.margin_s,
    )
    inputs = with_drivers_file(inputs, config.drivers)
    context = ReplanContext.of(inputs, config.replan, ledger)
    if not (
        runs_as_before(timetable, ledger.trains, ledger.cancelled_trains)
        and context.is_unchanged_since(ledger)
        and context.has_same_absences_as(ledger)
    ):
        raise InputError(
            f"{config_path}: its trains, fleet, drivers, rules or roads have changed since the plan. Replan first."
        )

    walks_s = inputs.rides.platform_walk_s
    rows = read_rows(config.demand.bookings) if config.demand.bookings else []
    reader = DeskBookingReader(
        sites=sites,
        timetable=timetable,
        row_reader=BookingReader(sites, timetable, walks_s, build_gazetteer(roads, sites), StageDiagnostics(what="")),
        catchment_filter=_existing_bus_filter(config, sites, timetable, network, walks_s),
        cancelled_in_file={row.text("id") for row in rows if is_cancelled(row.text("status"))},
    )
    return DeskSetup(
        DeskState(stop_registry, context, ledger),
        reader,
        LegTimer(network, matrices.metadata, config.matrix, all_cores()),
        config.operator.notice_min * 60,
    )


def _existing_bus_filter(
    config: Config, sites: Sites, timetable: Timetable, network: RoadNetwork, walks_s: dict[str, int]
) -> CatchmentFilter | None:
    """Return the filter that declines riders who have a bus already, if the config asks for that."""
    if not (config.existing_buses and config.without_bus_users):
        return None
    buses = config.existing_buses, Feed(config.existing_buses.gtfs, modes=BUSES)
    builder = CatchmentBuilder(network, timetable, config.demand.walk_limit_m, walks_s, buses)
    return CatchmentFilter(builder.catchments(sites.stations), config.demand, without_bus_users=True)
