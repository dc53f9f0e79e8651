"""Plan a simulated day quickly, from riders at their homes to a checked plan."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from railfeeder.analysis.assemble import OutcomeSettings, build_outcome
from railfeeder.analysis.outcome import Outcome
from railfeeder.config.driving import Matrix, Traffic
from railfeeder.config.fleet import MOST_VEHICLES, Costs, FleetConfig
from railfeeder.config.places import StationWalk
from railfeeder.config.planning import Duties, Reliability, RulesConfig
from railfeeder.demand.build import assign_booking_stops
from railfeeder.demand.parties import group_riders
from railfeeder.demand.points import DemandPoint, DemandSet, UniqueIds
from railfeeder.demand.stops.assignment import assign_shared_stops
from railfeeder.demand.stops.options import add_stop_options
from railfeeder.demand.stops.registry import StopRegistry
from railfeeder.forecast.scores import DayScore, score_day
from railfeeder.io.stored import StageDiagnostics
from railfeeder.rail.timetable import Timetable
from railfeeder.service.builder import InstanceBuilder
from railfeeder.service.inputs import Inputs
from railfeeder.sites.model import Sites
from railfeeder.solvers.quick import quick_plan
from railfeeder.travel.build import build_matrices
from railfeeder.travel.near_pairs import Sharing

MAX_RIDERS_A_DAY = 20_000
MOST_AT_DOORS = 2500
"""With more bookings than this in a day, they share stops, as they would have to in a plan."""
FORECAST_EFFORT = 0.2
"""A forecast is far less sure than the percent or two that a longer search would save."""
TRIPS_A_BUS, SPARE_BUSES = 8, 4
"""An ample fleet has a bus for every so many trips, and some more."""


@dataclass(frozen=True)
class DayPlanner:
    """Plans the config's flexible service on simulated days, with as many drivers as it takes."""

    stop_registry: StopRegistry
    """With no stops yet. Each day works on a copy."""
    sites: Sites
    timetable: Timetable
    stations: list[StationWalk]
    fleet: FleetConfig
    rules: RulesConfig
    costs: Costs
    duties: Duties
    traffic: Traffic
    matrix: Matrix
    seed: int
    margin_s: int | None = None
    missed_s: float | None = None
    """The price of a trip that is not carried, or None for the prices that a plan would use."""
    ample_fleet: bool = False
    """Whether the fleet's main type has as many buses as it takes."""
    effort: float = FORECAST_EFFORT
    """As for `quick_plan`."""

    def __post_init__(self) -> None:
        _ = self.stop_registry.street_candidate_nodes, self.stop_registry.candidates  # So that each copy has them.

    def score(self, day: pd.DataFrame) -> DayScore:
        return score_day(self.plan(day), int(day.riders.sum()))

    def plan(self, day: pd.DataFrame) -> Outcome:
        """Plan a table of parties with the columns of `draw.COLUMNS`."""
        demand = self._demand(day)
        network, sharing = self.stop_registry.network, Sharing(demand.points)
        matrices = build_matrices(network, demand.places, self.traffic, self.matrix, self.timetable.day, 1, (), sharing)
        rules = self.rules.model_copy(update={"decline_quicker_on_foot": False, "kind": "service"})
        fleet = self.fleet
        if self.ample_fleet:
            fleet = fleet.with_at_least(min(int(day.riders.sum()) // TRIPS_A_BUS + SPARE_BUSES, MOST_VEHICLES))
        inputs = Inputs(
            self.timetable, demand, matrices, self.stations, fleet, rules, self.costs, self.duties, self.margin_s
        )
        instance = InstanceBuilder(inputs).instance()
        if self.missed_s is not None:
            priced = [point.model_copy(update={"unserved_s": self.missed_s}) for point in instance.demand]
            instance = instance.model_copy(update={"demand": priced})
        return build_outcome(
            inputs,
            instance,
            quick_plan(instance, self.seed, self.effort),
            OutcomeSettings([], Reliability(days=100), self.seed),
        )

    def _demand(self, day: pd.DataFrame) -> DemandSet:
        """Give bookings stops at their doors, and other riders shared stops, as the demand stage does."""
        stop_registry = self.stop_registry.copy()
        diagnostics = StageDiagnostics(what="")
        if day.booked.sum() > MOST_AT_DOORS:
            stop_registry.settings = stop_registry.settings.model_copy(update={"gather_bookings": True})
        drawn = day[~day.booked].reset_index(drop=True)
        homes = drawn[["lon", "lat"]].to_numpy(float)
        (gathered,) = assign_shared_stops(stop_registry, [homes])
        rows = drawn.assign(
            candidate=gathered.candidate, walk_m=gathered.walk_m, dwelling=drawn.index, weight=1.0, lead_s=np.nan
        )
        groups = group_riders(rows[rows.candidate >= 0], "zones", stop_registry, self.sites, UniqueIds())
        homes_by_party = {party.id: homes[members] for party, members in groups}
        points = add_stop_options(stop_registry, [party for party, _ in groups], homes_by_party, diagnostics)
        bookings = [
            DemandPoint(
                id=f"B{row.Index}",
                source="booking",
                direction="from_station" if row.home else "to_station",
                station=self.sites.stations[row.station].name,
                **{name: getattr(row, name) for name in ("lon", "lat", "train_s", "riders", "wheelchairs")},
            )
            for row in day[day.booked].itertuples()
        ]
        points += assign_booking_stops(stop_registry, self.sites, bookings, diagnostics, diagnostics)
        return DemandSet(places=stop_registry.places, points=points, all_diagnostics=[])
