"""The stages in one process, without Snakemake, for tests of what they compute."""

from functools import cached_property

from railfeeder.analysis.assemble import Judging, checked_outcome
from railfeeder.config.load import load_project
from railfeeder.demand.build import build_demand
from railfeeder.io.stored import Tally
from railfeeder.phones.split import read_parts, split_records
from railfeeder.phones.trips import find_trips
from railfeeder.rail.feed import Feed
from railfeeder.rail.read import read_trains
from railfeeder.roads.build import build_network
from railfeeder.service.policy import Inputs, Policy
from railfeeder.sites.locate import locate_sites
from railfeeder.solvers import solve
from railfeeder.travel.build import build_matrices


class Day:
    def __init__(self, path):
        self.path, self.config = path, load_project(path).config
        feed = Feed(self.config.trains.gtfs) if self.config.trains.gtfs else None
        own = self.config
        self.sites = locate_sites(own.stations, own.depots, feed, own.timezone)
        self.timetable = read_trains(feed, own.trains.table, own.stations, own.date, own.timezone, own.service)
        self.judging = Judging(self.config.stations, self.config.duties, self.config.reliability, self.config.seed)

    @cached_property
    def network(self):
        return build_network(self.config.roads, self.sites, self.config.vehicle, self.config.streets)[0]

    @cached_property
    def seen(self):
        own, tally = self.config.demand, Tally(what="phone records")
        if not own.records:
            return None
        split_records(own.records, own.towers, own.format, self.path.parent / "parts")
        parts = read_parts(self.path.parent / "parts", own.format.coordinates, self.sites.timezone, tally)
        return find_trips(parts, self.sites, self.timetable, own.detection, tally)

    @cached_property
    def demand(self):
        own = self.config
        return build_demand(
            own.demand, own.stations, self.sites, self.timetable, self.network, self.seen, seed=own.seed
        )

    @cached_property
    def points(self):
        return {point.id: point for point in self.demand.points}

    @cached_property
    def inputs(self):
        own = self.config
        matrices = build_matrices(self.network, self.demand.places, own.traffic, own.matrix, self.timetable.day, 1)
        return Inputs(self.timetable, self.demand, matrices, own.stations, own.fleet, own.rules, own.costs)

    @cached_property
    def instance(self):
        return Policy(self.inputs, "to_station").instance()

    @cached_property
    def plans(self):
        directions = ("to_station", "from_station")[: 1 + (self.config.service.changeover is not None)]
        instances = {direction: Policy(self.inputs, direction).instance() for direction in directions}
        return {way: (own, solve(own, gap=self.config.solver.gap, seconds=60)) for way, own in instances.items()}

    @cached_property
    def outcome(self):
        return checked_outcome(self.inputs, self.plans, self.judging)

    @cached_property
    def parties(self):
        return {party.id: party for party in self.outcome.parties}
