"""Load what a running day needs from its config and its ledger: the steps of the workflow, in one process."""

import datetime as dt
from pathlib import Path

from railfeeder.common.jit import all_cores
from railfeeder.common.service_day import ServiceDay
from railfeeder.config.kept_defaults import apply_kept_defaults
from railfeeder.config.live import Replan
from railfeeder.config.model import Config
from railfeeder.demand.bookings.gazetteer import build_gazetteer
from railfeeder.demand.catchment_filter import CatchmentFilter
from railfeeder.demand.catchments.build import CatchmentBuilder
from railfeeder.demand.points import DemandSet
from railfeeder.operations.context import ReplanContext
from railfeeder.operations.current_bookings import restore_stop_registry
from railfeeder.operations.desk_bookings import DeskBookingReader
from railfeeder.operations.ledger import Ledger
from railfeeder.operations.roadside import roadside_stations
from railfeeder.operations.running_day import RunningDay
from railfeeder.rail.build import TimetableBuilder
from railfeeder.rail.feed import BUSES, Feed
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.build import build_network, road_hours
from railfeeder.roads.network import RoadNetwork
from railfeeder.roads.osm.download import fetch_roads
from railfeeder.roster.availability import with_drivers_file
from railfeeder.service.inputs import Inputs
from railfeeder.sites.locate import locate_sites
from railfeeder.travel.build import build_matrices, times_to_serve_s
from railfeeder.travel.leg_timer import LegTimer
from railfeeder.travel.near_pairs import Sharing


class DayLoader:
    """Holds what a config's dates share: the feed, the sites and the addresses."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._feed = Feed(config.trains.gtfs) if config.trains.gtfs else None
        self._roads = config.roads if isinstance(config.roads, Path) else fetch_roads(config.roads)
        self.sites = locate_sites(config.stations, config.depots, self._feed, config.timezone)
        self.gazetteer = build_gazetteer(self._roads, self.sites)

    def trains(self, date: dt.date) -> TimetableBuilder:
        """Read a date's trains, before any change to them."""
        config = self._config.for_plan_of(date)
        source = self._feed or config.trains.table
        assert source is not None
        day = ServiceDay(date, self.sites.timezone)
        return TimetableBuilder(
            source, list(config.stations), day, config.service, among_dates=config.dates is not None
        )

    def load(
        self, ledger: Ledger, timetable: Timetable, settings: Replan, *, expects_bookings: bool = False
    ) -> RunningDay:
        """Read the roads, and time the ledger's places. The plan may no longer fit the config: see `fits_config`."""
        config, sites = apply_kept_defaults(self._config.for_plan_of(ledger.date), ledger.defaults), self.sites
        hours = road_hours(sites, ledger.date, config.bus_hours)
        network = build_network(self._roads, sites, config.vehicle, config.streets, hours).network
        stop_registry = restore_stop_registry(ledger, config.demand, sites, network)
        places = stop_registry.places
        parties = [entry.party for entry in ledger.entries.values()]
        times_s, sharing = times_to_serve_s(timetable, parties), Sharing(parties, ledger.stops_by_run())
        matrices = build_matrices(
            network, places, config.traffic, config.matrix, timetable.day, all_cores(), times_s, sharing
        )
        inputs = Inputs(
            timetable,
            DemandSet(places=places, points=[], all_diagnostics=[]),
            matrices,
            [*config.stations, *roadside_stations(places)],
            config.fleet,
            config.rules,
            config.costs,
            config.duties,
            ledger.margin_s,
        )
        inputs = with_drivers_file(inputs, config.drivers)
        walks_s = inputs.rides.platform_walk_s
        bus_filter = self._existing_bus_filter(config, timetable, network, walks_s)
        return RunningDay(
            ledger=ledger,
            context=ReplanContext.of(inputs, settings, ledger, expects_bookings=expects_bookings),
            stop_registry=stop_registry,
            reader=DeskBookingReader(sites, timetable, walks_s, self.gazetteer, bus_filter),
            leg_timer=LegTimer(network, matrices.metadata, config.matrix, all_cores()),
            notice_s=config.operator.notice_min * 60,
        )

    def _existing_bus_filter(
        self, config: Config, timetable: Timetable, network: RoadNetwork, walks_s: dict[str, int]
    ) -> CatchmentFilter | None:
        """Return the filter that declines riders who have a bus already, if the config asks for that."""
        if not (config.existing_buses and config.without_bus_users):
            return None
        buses = config.existing_buses, Feed(config.existing_buses.gtfs, modes=BUSES)
        builder = CatchmentBuilder(network, timetable, config.demand.walk_limit_m, walks_s, buses)
        return CatchmentFilter(builder.catchments(self.sites.stations), config.demand, without_bus_users=True)
