"""Plan the flexible service for a simulated day, and count its riders' time as a fixed route's is counted."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from railfeeder.analysis.assemble import OutcomeSettings, build_outcome
from railfeeder.config.driving import Matrix, Traffic
from railfeeder.config.planning import Reliability
from railfeeder.demand.build import assign_booking_stops
from railfeeder.demand.parties import group_riders
from railfeeder.demand.points import DemandPoint, DemandSet, UniqueIds
from railfeeder.demand.stops.assignment import assign_shared_stops
from railfeeder.demand.stops.options import add_stop_options
from railfeeder.demand.stops.registry import StopRegistry
from railfeeder.io.stored import StageDiagnostics
from railfeeder.roads.foot.walking import WALK_MPS
from railfeeder.service.builder import InstanceBuilder
from railfeeder.service.inputs import Inputs
from railfeeder.sites.model import Sites
from railfeeder.solvers.quick import quick_plan
from railfeeder.studies.fixed_route.service import DayScore
from railfeeder.travel.build import build_matrices
from railfeeder.travel.near_pairs import Sharing

MOST_AT_DOORS = 2500
"""With more bookings than this in a day, they share stops, as they would have to in a plan."""


@dataclass(frozen=True)
class FlexibleScorer:
    """Scores the config's flexible service on simulated days."""

    inputs: Inputs
    """Today's inputs. The demand and the matrices are replaced for each day."""
    stop_registry: StopRegistry
    """With no stops yet. Each day works on a copy."""
    sites: Sites
    traffic: Traffic
    matrix: Matrix
    missed_s: float | None
    """The price of a trip that is not carried, or None for the prices that a plan would use."""
    seed: int

    def score(self, day: pd.DataFrame) -> DayScore:
        demand = self._demand(day)
        network, service_day = self.stop_registry.network, self.inputs.timetable.day
        matrices = build_matrices(
            network, demand.places, self.traffic, self.matrix, service_day, 1, sharing=Sharing(demand.points)
        )
        rules = self.inputs.rules.model_copy(update={"decline_quicker_on_foot": False})
        inputs = replace(self.inputs, demand=demand, matrices=matrices, rules=rules)
        instance = InstanceBuilder(inputs).instance()
        if self.missed_s is not None:
            priced = [point.model_copy(update={"unserved_s": self.missed_s}) for point in instance.demand]
            instance = instance.model_copy(update={"demand": priced})
        outcome = build_outcome(
            inputs, instance, quick_plan(instance, self.seed), OutcomeSettings([], Reliability(days=100), self.seed)
        )
        walked_m = 0.0
        wait_s = ride_s = 0
        for party in outcome.parties:
            if not party.served:
                continue
            for walk_m, riders in party.walks_m or [(party.walk_m, party.riders)]:
                walked_m += walk_m * riders
            wait_s += party.riders * (party.wait_s or 0)
            if party.promised_s and party.time_s is not None and not party.home:
                wait_s += party.riders * (party.time_s - party.promised_s[0])  # At the stop, from the window's start.
            ride_s += party.riders * (party.ride_s or 0)
        figures = outcome.figures
        return DayScore(
            riders=day.riders.sum(),
            served=figures.riders_served,
            walk_s=walked_m / WALK_MPS,
            wait_s=wait_s,
            ride_s=ride_s,
            cost=figures.cost,
            buses=figures.buses_used,
            drivers=len(outcome.duties),
            duty_hours=figures.duty_hours,
            bus_km=figures.bus_km,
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
