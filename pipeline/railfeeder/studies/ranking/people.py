"""How many live at each home along the line, how many trips they would make, and when."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from railfeeder.common.arrays import Floats
from railfeeder.common.geo import LocalFrame
from railfeeder.config.demand import Scaling, Zones
from railfeeder.config.places import Service
from railfeeder.demand.catchments.model import Catchment
from railfeeder.demand.home_areas import HomeAreas
from railfeeder.demand.phones.rail_trips import rail_trips
from railfeeder.demand.phones.scan import RecordScan
from railfeeder.demand.points import DemandPoint
from railfeeder.demand.zones.profile import served_profile
from railfeeder.demand.zones.residents import share_zones_among_homes
from railfeeder.io.columns import StoredColumns
from railfeeder.io.stored import StageDiagnostics
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.homes import Homes
from railfeeder.sites.model import Sites

PEOPLE_A_DWELLING = 2.3
USUAL_TRIP_RATE = 0.02
TIMES_DRAWN = 5000


@dataclass(frozen=True)
class LinePopulation(StoredColumns):
    """The first three are by home."""

    lonlat: Floats
    people: Floats
    trips: Floats
    """Both ways, in the service hours."""
    times: Floats
    """Rows of a wanted time at the station, 1 for a trip home, and trips a day."""
    source: str
    """Where the figures are from, in words."""
    least_people: float = 0.0
    """A station with fewer is withheld, for privacy."""
    at_doors: bool = False
    coverage: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    """With zones, by home: its dwellings, and those of them about which the file says nothing."""

    def with_trips_of(self, other: "LinePopulation") -> Self:
        """Add another source's trips. The people are the same."""
        trips, times = self.trips + other.trips, np.vstack([self.times, other.times])
        return replace(self, source=f"{self.source} and {other.source}", trips=trips, times=times)


def _every(homes: Homes) -> Floats:
    return np.stack([homes.lon, homes.lat], axis=1)


def population_from_zones(
    zones: Zones, homes: Homes, frame: LocalFrame, sites: Sites, service: Service, *, trips_home: bool
) -> LinePopulation:
    """The expected numbers, with no draw of homes."""
    housed = share_zones_among_homes(zones, homes, frame, sites, StageDiagnostics(what=""))
    at_homes = housed.dwelling >= 0
    people = np.bincount(housed.dwelling[at_homes], housed.people[at_homes], len(homes.lon)).astype(float)
    population = _at_rate(homes, people, zones, service, "zones, at a trip rate", trips_home=trips_home)
    return replace(population, coverage=np.column_stack([homes.dwellings, homes.dwellings * ~housed.covered]))


def _at_rate(
    homes: Homes, people: Floats, zones: Zones, service: Service, source: str, *, trips_home: bool
) -> LinePopulation:
    profile = served_profile(zones, service)
    wanted = profile.wanted(TIMES_DRAWN, np.random.default_rng(0))
    times_s = np.r_[wanted.leaves_s, wanted.returns_s if trips_home else []]
    trips = people * zones.trip_rate * (profile.share_out + profile.share_home * trips_home)
    each = np.full(len(times_s), trips.sum() / max(len(times_s), 1))
    times = np.stack([times_s, np.arange(len(times_s)) >= len(wanted.leaves_s), each], axis=1)
    return LinePopulation(_every(homes), people, trips, times, source)


def population_from_records(
    seen: RecordScan, scaling: Scaling, homes: Homes, frame: LocalFrame, sites: Sites, timetable: Timetable
) -> LinePopulation:
    """Counts at a station are not used, since they would scale some stations and not others."""
    uncounted = scaling.model_copy(update={"counts": []})
    rows = rail_trips(seen, uncounted, sites, timetable, np.random.default_rng(0), StageDiagnostics(what="")).rows
    cells = HomeAreas(homes, frame, seen.cells)

    def spread(lon: Floats, lat: Floats, amounts: Floats) -> Floats:
        return cells.spread(np.bincount(cells.holding(lon, lat), amounts, len(seen.cells)).astype(float))

    lon, lat, presence = seen.evidence.residences.T
    weight = rows.weight.to_numpy(float) * scaling.take_up
    return LinePopulation(
        _every(homes),
        spread(lon, lat, presence / scaling.market_share),
        spread(rows.lon.to_numpy(float), rows.lat.to_numpy(float), weight),
        np.stack([rows.train_s.to_numpy(float), rows.home.to_numpy(float), weight], axis=1),
        "phone records",
        least_people=scaling.privacy_devices / scaling.market_share,
    )


def population_from_osm(
    homes: Homes,
    trip_rate: float | None,
    bookings: Sequence[DemandPoint],
    booked_in: Sequence[Catchment],
    service: Service,
    *,
    trips_home: bool,
) -> LinePopulation:
    """Guess from OSM alone. With no `trip_rate`, any bookings give the times and the trips a head in `booked_in`."""
    people = homes.dwellings * PEOPLE_A_DWELLING
    source = f"a rough guess from OSM's {'buildings and streets' if homes.mapped.any() else 'streets'}"
    standings = [own.at(_every(homes)) for own in booked_in]
    could_book = sum(people[own.inside & ~own.walks].sum() for own in standings)
    if trip_rate or not could_book:
        zones = Zones.model_construct(trip_rate=trip_rate or USUAL_TRIP_RATE)
        return _at_rate(homes, people, zones, service, source, trips_home=trips_home)
    times = np.array([(own.train.time_s, own.home, own.riders) for own in bookings], dtype=float)
    return LinePopulation(_every(homes), people, people * times[:, 2].sum() / could_book, times, source)
