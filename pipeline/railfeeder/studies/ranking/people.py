"""Estimate how many people live at each home along the line, how many trips they would make, and when."""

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
TIME_S, IS_HOME, WEIGHT = range(3)
"""The columns of `LinePopulation.times`."""


@dataclass(frozen=True)
class LinePopulation(StoredColumns):
    """The people along the line. `lonlat`, `people` and `trips` have a row for each home."""

    lonlat: Floats
    people: Floats
    trips: Floats
    """Trips in both directions, in the service hours."""
    times: Floats
    """Each row has a wanted time at the station, 1 for a trip home or else 0, and the trips a day that want it."""
    source: str
    """Where the figures are from, in words."""
    least_people: float = 0.0
    """A station with fewer people is withheld, for privacy."""
    at_doors: bool = False
    """Whether riders are picked up at their doors, and not at shared stops."""
    coverage: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    """With zones, by home: the dwellings, and how many of them no zone covers."""

    def with_trips_of(self, other: "LinePopulation") -> Self:
        """Add the trips that another source finds among the same people."""
        trips, times = self.trips + other.trips, np.vstack([self.times, other.times])
        return replace(self, source=f"{self.source} and {other.source}", trips=trips, times=times)


def _home_positions(homes: Homes) -> Floats:
    return np.stack([homes.lon, homes.lat], axis=1)


def population_from_zones(
    zones: Zones, homes: Homes, frame: LocalFrame, sites: Sites, service: Service, *, trips_home: bool
) -> LinePopulation:
    """Share the zones' people among the homes. These are expected numbers, not a random draw."""
    housed = share_zones_among_homes(zones, homes, frame, sites, StageDiagnostics(what=""))
    at_homes = housed.dwelling >= 0
    people = np.bincount(housed.dwelling[at_homes], housed.people[at_homes], len(homes.lon)).astype(float)
    population = _population_at_trip_rate(homes, people, zones, service, "zones, at a trip rate", trips_home=trips_home)
    return replace(population, coverage=np.column_stack([homes.dwellings, homes.dwellings * ~housed.covered]))


def _population_at_trip_rate(
    homes: Homes, people: Floats, zones: Zones, service: Service, source: str, *, trips_home: bool
) -> LinePopulation:
    profile = served_profile(zones, service)
    wanted = profile.wanted(TIMES_DRAWN, np.random.default_rng(0))
    times_s = np.r_[wanted.leaves_s, wanted.returns_s if trips_home else []]
    trips = people * zones.trip_rate * (profile.share_out + (profile.share_home if trips_home else 0))
    weights = np.full(len(times_s), trips.sum() / max(len(times_s), 1))
    times = np.stack([times_s, np.arange(len(times_s)) >= len(wanted.leaves_s), weights], axis=1)
    return LinePopulation(_home_positions(homes), people, trips, times, source)


def population_from_records(
    scan: RecordScan, scaling: Scaling, homes: Homes, frame: LocalFrame, sites: Sites, timetable: Timetable
) -> LinePopulation:
    """Estimate people and trips from phone records. Station counts are ignored, as only some stations have them."""
    uncounted = scaling.model_copy(update={"counts": []})
    rows = rail_trips(scan, uncounted, sites, timetable, np.random.default_rng(0), StageDiagnostics(what="")).rows
    cells = HomeAreas(homes, frame, scan.cells)

    def spread(lon: Floats, lat: Floats, amounts: Floats) -> Floats:
        return cells.spread(np.bincount(cells.holding(lon, lat), amounts, len(scan.cells)).astype(float))

    lon, lat, presence = scan.evidence.residences.T
    weight = rows.weight.to_numpy(float) * scaling.take_up
    return LinePopulation(
        _home_positions(homes),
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
    booked_catchments: Sequence[Catchment],
    service: Service,
    *,
    trips_home: bool,
) -> LinePopulation:
    """Guess the people from OSM's dwellings.

    With no `trip_rate`, the bookings give the times and the trips per person in `booked_catchments`, if there are any.
    """
    people = homes.dwellings * PEOPLE_A_DWELLING
    source = f"a rough guess from OSM's {'buildings and streets' if homes.mapped.any() else 'streets'}"
    accesses = [catchment.at(_home_positions(homes)) for catchment in booked_catchments]
    could_book = sum(people[access.inside & ~access.walks].sum() for access in accesses)
    if trip_rate or not could_book:
        zones = Zones.model_construct(trip_rate=trip_rate or USUAL_TRIP_RATE)
        return _population_at_trip_rate(homes, people, zones, service, source, trips_home=trips_home)
    times = np.array([(party.train.time_s, party.home, party.riders) for party in bookings], dtype=float)
    return LinePopulation(_home_positions(homes), people, people * times[:, WEIGHT].sum() / could_book, times, source)
