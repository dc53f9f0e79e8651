"""The stages in one process, without Snakemake, for tests of what they compute."""

from functools import cached_property

from railfeeder.analysis.assemble import OutcomeSettings
from railfeeder.analysis.checked import checked_outcome
from railfeeder.config.load import load_project
from railfeeder.demand.bookings.gazetteer import build_gazetteer
from railfeeder.demand.build import build_demand
from railfeeder.demand.catchment_filter import CatchmentFilter
from railfeeder.demand.catchments.build import CatchmentBuilder
from railfeeder.demand.choice.access import AccessFinder
from railfeeder.demand.choice.logit import ChoiceModel
from railfeeder.demand.choice.market import Market
from railfeeder.demand.choice.population import population_from_zones
from railfeeder.demand.choice.rates import ChosenRates
from railfeeder.demand.phones.scan import scan_records
from railfeeder.demand.phones.split import read_parts, split_records
from railfeeder.demand.stops.registry import StopRegistry
from railfeeder.demand.unbooked import UnbookedInputs
from railfeeder.forecast.day_planner import DayPlanner
from railfeeder.io.stored import StageDiagnostics
from railfeeder.paper.as_day import as_day
from railfeeder.rail.feed import BUSES, Feed
from railfeeder.rail.read import read_trains
from railfeeder.roads.build import build_network, road_hours
from railfeeder.roads.homes import find_homes
from railfeeder.roster.availability import with_drivers_file
from railfeeder.service.inputs import Inputs
from railfeeder.sites.locate import locate_sites
from railfeeder.solvers import GaSettings, solve
from railfeeder.travel.build import build_matrices, times_to_serve_s
from railfeeder.workflow.stages.instance import build_instance


class Day:
    def __init__(self, path, date=None):
        """`date` chooses one of a config's `dates`."""
        self.path, self.config = path, load_project(path).config
        if date:
            self.config = self.config.on(date)
        feed = Feed(self.config.trains.gtfs) if self.config.trains.gtfs else None
        config = self.config
        self.sites = locate_sites(config.stations, config.depots, feed, config.timezone)
        self.timetable = read_trains(
            feed,
            config.trains.table,
            config.stations,
            config.date,
            config.timezone,
            config.service,
            config.trains.changes,
            among_dates=date is not None,
        )
        self.outcome_settings = OutcomeSettings(self.config.stations, self.config.reliability, self.config.seed)

    @cached_property
    def network(self):
        return self.built.network

    @cached_property
    def built(self):
        config = self.config
        return build_network(
            config.roads,
            self.sites,
            config.vehicle,
            config.streets,
            road_hours(self.sites, config.date, config.bus_hours),
        )

    @cached_property
    def homes(self):
        return find_homes(self.config.roads, self.sites, self.network, StageDiagnostics(what=""))

    @cached_property
    def seen(self):
        settings, diagnostics = self.config.demand, StageDiagnostics(what="phone records")
        if not settings.records:
            return None
        split_records(settings.records, settings.towers, settings.format, self.path.parent / "parts")
        parts = read_parts(self.path.parent / "parts", settings.format, self.sites.timezone, diagnostics)
        return scan_records(parts, self.sites, self.timetable, settings.detection, diagnostics)

    @cached_property
    def demand(self):
        config, unbooked = self.config, None
        if config.demand.records or config.demand.zones:
            unbooked = UnbookedInputs(self.homes, self.seen, config.seed, False, config.runs_home, self.rates)
        return build_demand(
            config.demand,
            config.stations,
            self.sites,
            self.timetable,
            self.network,
            build_gazetteer(config.roads, self.sites),
            self.catchment_filter(),
            unbooked,
        )

    @cached_property
    def catchments(self):
        config, buses = self.config, self.config.existing_buses
        platform_s = {station.name: station.walk_s for station in config.stations}
        buses = buses and (buses, Feed(buses.gtfs, modes=BUSES))
        catchment_builder = CatchmentBuilder(
            self.network, self.timetable, config.demand.walk_limit_m, platform_s, buses
        )
        return catchment_builder.catchments(self.sites.stations)

    def stop_registry(self):
        return StopRegistry(self.network, self.sites, self.config.demand.stops)

    def planner(self, **options):
        config = self.config
        service = (
            config.stations,
            config.fleet,
            config.rules,
            config.costs,
            config.duties,
            config.traffic,
            config.matrix,
        )
        return DayPlanner(self.stop_registry(), self.sites, self.timetable, *service, config.seed, **options)

    @cached_property
    def market(self):
        """The zones' people, with their ways to a train."""
        config, frame = self.config, self.network.arcs.frame
        people = population_from_zones(
            config.demand.zones, self.homes, frame, self.sites, config.service, trips_home=True
        )
        platform_s = {station.name: station.walk_s for station in config.stations}
        finder = AccessFinder(self.catchments, self.timetable, platform_s, config.demand, config.without_bus_users, 1)
        return Market.of(people, finder)

    @property
    def model(self):
        return ChoiceModel.of(self.config.demand.choice, self.config.costs)

    @cached_property
    def rates(self):
        """At the first guess of the feeder's times, with no iteration."""
        return ChosenRates("weekday", **self.market.rates(self.model, 1)) if self.config.demand.zones_choose else None

    def catchment_filter(self):
        return CatchmentFilter(self.catchments, self.config.demand, self.config.without_bus_users)

    @cached_property
    def points(self):
        return {point.id: point for point in self.demand.points}

    @cached_property
    def inputs(self):
        config = self.config
        times_s = times_to_serve_s(self.timetable, self.demand.points)
        matrices = build_matrices(
            self.network, self.demand.places, config.traffic, config.matrix, self.timetable.day, 1, times_s
        )
        settings = config.stations, config.fleet, config.rules, config.costs, config.duties
        return with_drivers_file(Inputs(self.timetable, self.demand, matrices, *settings), config.drivers)

    @cached_property
    def instance(self):
        """What the solver is given."""
        return build_instance(self.inputs)

    @cached_property
    def whole(self):
        """The instance and its plan, as a whole day under either kind of rules."""
        solver = self.config.solver
        limits = {"gap": solver.gap, "seconds": min(solver.seconds, 60), "ga": GaSettings(**solver.ga.model_dump())}
        return as_day(self.instance, solve(self.instance, method=solver.method, **limits))

    @property
    def plan(self):
        return self.whole[1]

    @cached_property
    def outcome(self):
        return checked_outcome(self.inputs, *self.whole, self.outcome_settings)

    @cached_property
    def parties(self):
        return {party.id: party for party in self.outcome.parties}
