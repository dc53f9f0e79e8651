"""One station's row."""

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
from railfeeder.studies.ranking.people import LinePopulation
from railfeeder.studies.ranking.sketch import SketchSettings, estimate

WELL_MAPPED = 0.95


class StationRow(Stored):
    """The columns of `studies/stations.csv`, but for the rank. See docs/studies.md."""

    station: str
    people: int = 0
    people_beyond_walk: int = 0
    share_near_existing_bus: float | None = None
    people_nearer_another_station: int = 0
    people_to_serve: int = 0
    riders: float = 0
    buses: float | None = None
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
        lon, lat, depot_min = round(site.lon, 6), round(site.lat, 6), round(candidate.depot_s / 60, 1)
        return cls(station=site.name, note=note, lon=lon, lat=lat, depot_min=depot_min)


@dataclass(frozen=True)
class StationAssessor:
    """What every station is judged with."""

    population: LinePopulation
    drawing: RiderDraw
    without_bus_users: bool
    speed_factor: float
    seed: int

    def row(
        self, candidate: CandidateStation, catchment: Catchment, timetable: Timetable, kit: SketchSettings
    ) -> StationRow:
        site, every = candidate.site, self.population
        near = np.flatnonzero(Box.around(site.lon, site.lat, site.catchment_m).covers(*every.lonlat.T))
        standing = catchment.at(every.lonlat[near])
        people, beyond = every.people[near] * standing.inside, ~standing.walks
        if 0 < people.sum() < every.least_people:
            return StationRow.without_figures(candidate, "Withheld: too few phones.")
        left_out = exclusion_reasons(standing, self.drawing, without_bus_users=self.without_bus_users)
        served = ~np.any([holds for _, holds in left_out], axis=0) & np.isfinite(standing.drive_s)
        trips, times = every.trips[near] * served, _at_trains(every.times, timetable)
        trips *= times[:, 2].sum() / (every.times[:, 2].sum() or 1)
        by_bus = people[beyond & np.isfinite(standing.bus_s)].sum() / (people[beyond].sum() or 1)
        figures = {
            "people": round(people.sum()),
            "people_beyond_walk": round(people[beyond].sum()),
            "share_near_existing_bus": round(by_bus, 3) if catchment.info.has_buses else None,
            "people_nearer_another_station": round(people[standing.rival >= 0].sum()),
            "people_to_serve": round(people[served].sum()),
            "riders": round(trips.sum(), 1),
            "trains": len(timetable.served("to_station")),
        }
        notes = [f"The extract covers {candidate.share_mapped:.0%} of its circle."] * (
            candidate.share_mapped < WELL_MAPPED
        )
        if len(every.coverage):
            dwellings, missed = standing.inside @ every.coverage[near]
            if missed > (1 - WELL_MAPPED) * dwellings:
                notes.append(f"The zones leave out {missed / dwellings:.0%} of its homes.")
        if trips.sum() >= 1:
            own = np.flatnonzero(trips)
            xy_m, drive_s = catchment.frame.xy_m(*every.lonlat[near[own]].T), standing.drive_s[own] / self.speed_factor
            buses, each = estimate(xy_m, drive_s, trips[own], times, kit, self.seed)
            figures |= {"buses": round(buses, 1), "cost": round(each * trips.sum()), "cost_per_rider": round(each, 2)}
        else:
            notes.append("Under one trip in the service hours.")
        return StationRow.without_figures(candidate, " ".join(notes)).model_copy(update=figures)


def _at_trains(times: Floats, timetable: Timetable) -> Floats:
    """Move each wanted time to this station's nearest train, and drop those with none."""
    moved = times.copy()
    for home, trains in enumerate((timetable.served("to_station"), timetable.served("from_station"))):
        own = times[:, 1] == home
        moved[own, 0] = nearest_train_s(trains, times[own, 0])
    return np.asarray(moved[moved[:, 0] >= 0])
