"""The fixed-route study in one process."""

from dataclasses import replace
from functools import cached_property

import pandas as pd

from railfeeder.demand.points import DemandSet
from railfeeder.studies.days import DemandDays
from railfeeder.studies.fixed_route.blocking import block_and_score
from railfeeder.studies.fixed_route.comparison import ServiceComparison
from railfeeder.studies.fixed_route.context import FixedRouteContext
from railfeeder.studies.fixed_route.design import design
from railfeeder.studies.fixed_route.service import DemandLevel
from railfeeder.studies.fixed_route.station_design import DesignParameters
from railfeeder.studies.fixed_route.stops import add_candidate_stops
from railfeeder.travel.build import build_matrices
from support.day import Day

LIGHT = DesignParameters(outline_steps=8000, outline_riders=300, polish_steps=8000, starts=2)


class Study(Day):
    @cached_property
    def days(self):
        config = self.config
        parties = [party for party in self.inputs.parties.values() if not party.reason]
        place = self.sites, self.timetable, self.catchments, self.homes, self.network.arcs.frame
        return DemandDays(parties, config.fixed_route, config.demand, *place, config.seed)

    def context(self, stop_registry):
        config = self.config
        matrices = build_matrices(
            self.network, stop_registry.places, config.traffic, config.matrix, self.timetable.day, 1
        )
        inputs = replace(
            self.inputs, demand=DemandSet(places=stop_registry.places, points=[], all_diagnostics=[]), matrices=matrices
        )
        return FixedRouteContext(inputs, config.fixed_route, stop_registry.walker, self.missed_s, config.seed)

    @property
    def missed_s(self):
        return self.config.fixed_route.missed_cost * 3600 / self.config.costs.rider_hour

    def compared(self):
        config = self.config
        design_days, scoring_days = self.days.for_design(1), self.days.for_scoring(1)
        stop_registry = self.stop_registry()
        stops = add_candidate_stops(
            stop_registry, [pd.concat(design_days)[["lon", "lat"]].to_numpy()], config.fixed_route.walk_m
        )
        context = self.context(stop_registry)
        fixed = block_and_score(
            context, design(context, stops, design_days, LIGHT), design_days, scoring_days, margins=True
        )
        flexible = self.planner(missed_s=self.missed_s, effort=1)
        level = DemandLevel(factor=1, fixed=fixed, flexible=[flexible.score(day) for day in scoring_days])
        return ServiceComparison([level], config.costs, config.rules.walk_weight, config.fixed_route.missed_cost, "")
