"""Work out one station's row of the ranking: its people, their trips, and the buses, drivers and cost."""

from dataclasses import dataclass

import numpy as np

from railfeeder.common.arrays import Floats
from railfeeder.common.geo import Box
from railfeeder.config.demand import RiderDraw
from railfeeder.demand.catchment_filter import exclusion_reasons
from railfeeder.demand.catchments.model import Catchment
from railfeeder.io.stored import Stored
from railfeeder.rail.timetable import Timetable, nearest_train_s
from railfeeder.studies.ranking.candidates import CandidateStation
from railfeeder.studies.ranking.people import IS_HOME, TIME_S, WEIGHT, LinePopulation
from railfeeder.studies.ranking.sketch import SketchSettings, estimate_service

WELL_COVERED = 0.95
"""A row gets a note if the extract, or the zones, cover less than this share of the catchment."""
BEYOND_LIMITS = "Some of its runs, with the drives from the depot and back, break the limits in duties."


class StationRow(Stored):
    """The columns of `studies/stations.csv`, except the rank. See docs/studies.md."""

    station: str
    people: int = 0
    people_beyond_walk: int = 0
    share_near_existing_bus: float | None = None
    people_nearer_another_station: int = 0
    people_to_serve: int = 0
    riders: float = 0
    buses: float | None = None
    drivers: float | None = None
    duty_hours: float | None = None
    cost: float | None = None
    cost_per_rider: float | None = None
    trains: int = 0
    depot_min: float
    note: str = ""
    lon: float
    lat: float

    @classmethod
    def without_figures(cls, candidate: CandidateStation, note: str = "") -> "StationRow":
        site = candidate.site
        depot_min = round(candidate.depot_s / 60, 1)
        return cls(station=site.name, note=note, lon=round(site.lon, 6), lat=round(site.lat, 6), depot_min=depot_min)


@dataclass(frozen=True)
class StationAssessor:
    """Makes stations' rows from the population and the settings that all stations share."""

    population: LinePopulation
    drawing: RiderDraw
    without_bus_users: bool
    speed_factor: float
    seed: int

    def row(
        self, candidate: CandidateStation, catchment: Catchment, timetable: Timetable, settings: SketchSettings
    ) -> StationRow:
        site, population = candidate.site, self.population
        near = np.flatnonzero(Box.around(site.lon, site.lat, site.catchment_m).covers(*population.lonlat.T))
        access = catchment.at(population.lonlat[near])
        people = population.people[near] * access.inside
        if 0 < people.sum() < population.least_people:
            return StationRow.without_figures(candidate, "Withheld: too few phones.")
        exclusions = exclusion_reasons(access, self.drawing, without_bus_users=self.without_bus_users)
        to_serve = ~np.any([applies for _, applies in exclusions], axis=0) & np.isfinite(access.drive_s)
        times = _move_to_trains(population.times, timetable)
        share_with_train = times[:, WEIGHT].sum() / (population.times[:, WEIGHT].sum() or 1)
        trips = population.trips[near] * to_serve * share_with_train
        beyond_walk = ~access.walks
        share_near_bus = people[beyond_walk & np.isfinite(access.bus_s)].sum() / (people[beyond_walk].sum() or 1)
        figures = {
            "people": round(people.sum()),
            "people_beyond_walk": round(people[beyond_walk].sum()),
            "share_near_existing_bus": round(share_near_bus, 3) if catchment.info.has_buses else None,
            "people_nearer_another_station": round(people[access.rival >= 0].sum()),
            "people_to_serve": round(people[to_serve].sum()),
            "riders": round(trips.sum(), 1),
            "trains": len(timetable.served("to_station")),
        }
        notes = []
        if candidate.share_mapped < WELL_COVERED:
            notes.append(f"The extract covers {candidate.share_mapped:.0%} of its circle.")
        if len(population.coverage):
            dwellings, uncovered = access.inside @ population.coverage[near]
            if uncovered > (1 - WELL_COVERED) * dwellings:
                notes.append(f"The zones leave out {uncovered / dwellings:.0%} of its homes.")
        if trips.sum() >= 1:
            homes = np.flatnonzero(trips)
            xy_m = catchment.frame.xy_m(*population.lonlat[near[homes]].T)
            drive_s = access.drive_s[homes] / self.speed_factor
            if estimate := estimate_service(xy_m, drive_s, trips[homes], times, settings, self.seed):
                figures |= {
                    "buses": round(estimate.buses, 1),
                    "drivers": round(estimate.drivers, 1),
                    "duty_hours": round(estimate.duty_hours, 1),
                    "cost": round(estimate.cost_per_rider * trips.sum()),
                    "cost_per_rider": round(estimate.cost_per_rider, 2),
                }
            else:
                notes.append(BEYOND_LIMITS)
        else:
            notes.append("Under one trip in the service hours.")
        return StationRow.without_figures(candidate, " ".join(notes)).model_copy(update=figures)


def _move_to_trains(times: Floats, timetable: Timetable) -> Floats:
    """Move each wanted time to this station's nearest train, and drop the times that have no train."""
    moved = times.copy()
    for is_home, trains in enumerate((timetable.served("to_station"), timetable.served("from_station"))):
        rows = times[:, IS_HOME] == is_home
        moved[rows, TIME_S] = nearest_train_s(trains, times[rows, TIME_S])
    return np.asarray(moved[moved[:, TIME_S] >= 0])
