"""How many people live at each home, how many trips they make, and when. These are expected numbers, not a draw."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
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
from railfeeder.demand.zones.groups import groups_by_home
from railfeeder.demand.zones.profile import ServedProfile, served_profile
from railfeeder.demand.zones.residents import share_zones_among_homes
from railfeeder.io.columns import StoredColumns
from railfeeder.io.stored import StageDiagnostics
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.homes import Homes
from railfeeder.sites.model import Sites

TIMES_DRAWN = 5000
TIME_S, IS_HOME, WEIGHT = range(3)
"""The columns of a table of wanted times: the time at the station, 1 for a trip home or else 0, and its weight."""


@dataclass(frozen=True)
class Population(StoredColumns):
    """People and their trips, with a row for each home. Trips go both ways, and are in the service hours.

    Attributes:
        lonlat: The homes.
        people: Who lives there.
        trips_by_rate: Their trips by train if each made one trip to a train on a weekday. These choose their way.
        seen_trips: The trips by train that phone records show. These choose their way too.
        given_trips: Trips by feeder that the planner's rate or bookings fix, wherever the feeder is offered.
        no_car: The share of the people who have no car, or NaN if that is not known.
        group_names: The groups of the census that the planner named.
        groups: The share of the people who are in each.
        dwellings_not_covered: The dwellings for which the census has no data.
        dwellings: All the dwellings.
        times: When trips are wanted, with the columns `TIME_S`, `IS_HOME` and `WEIGHT`. The weights add up to 1.
        source: Where the figures are from, in words.
        least_people: A figure for fewer people is withheld, for privacy.
        at_doors: Whether riders are picked up at their doors, and not at shared stops.
    """

    lonlat: Floats
    people: Floats
    trips_by_rate: Floats
    seen_trips: Floats
    given_trips: Floats
    no_car: Floats
    group_names: Sequence[str]
    groups: Floats
    dwellings_not_covered: Floats
    dwellings: Floats
    times: Floats
    source: str
    least_people: float = 0.0
    at_doors: bool = False

    @classmethod
    def without_trips(cls, lonlat: Floats, people: Floats, times: Floats, source: str) -> Self:
        none = np.zeros(len(people))
        return cls(
            lonlat, people, none, none, none, none + np.nan, [], np.zeros((len(people), 0)), none, none, times, source
        )

    def with_trips_of(self, other: "Population") -> Self:
        """Add the trips that another source finds among the same people. Each source weighs the same in `times`."""
        times = np.vstack([self.times, other.times])
        times[:, WEIGHT] /= times[:, WEIGHT].sum() or 1
        return replace(
            self,
            seen_trips=self.seen_trips + other.seen_trips,
            given_trips=self.given_trips + other.given_trips,
            times=times,
            source=f"{self.source} and {other.source}",
            least_people=max(self.least_people, other.least_people),
        )


def wanted_times(profile: ServedProfile, *, trips_home: bool = True) -> Floats:
    """Return a table of times that follows a daily profile."""
    wanted = profile.wanted(TIMES_DRAWN, np.random.default_rng(0))
    times_s = np.r_[wanted.leaves_s, wanted.returns_s if trips_home else []]
    weights = np.full(len(times_s), 1 / max(len(times_s), 1))
    return np.stack([times_s, np.arange(len(times_s)) >= len(wanted.leaves_s), weights], axis=1)


def population_from_zones(
    zones: Zones,
    homes: Homes,
    frame: LocalFrame,
    sites: Sites,
    service: Service,
    *,
    trips_home: bool,
    share: float = 1.0,
) -> Population:
    """Share the zones' people among the homes. `share` is the day's trips by train, as a share of a weekday's."""
    housed = share_zones_among_homes(zones, homes, frame, sites, StageDiagnostics(what=""))
    at_homes = housed.dwelling >= 0
    people = np.bincount(housed.dwelling[at_homes], housed.people[at_homes], len(homes.lon)).astype(float)
    profile = served_profile(zones, service)
    trips = people * (profile.share_out + (profile.share_home if trips_home else 0))
    source = (
        "zones"
        if zones.file
        else f"a rough guess from OSM's {'buildings and streets' if homes.mapped.any() else 'streets'}"
    )
    names, groups, no_car = groups_by_home(zones.groups, housed, len(people))
    population = replace(
        Population.without_trips(homes.all_lonlat, people, wanted_times(profile, trips_home=trips_home), source),
        no_car=no_car,
        group_names=names,
        groups=groups,
        dwellings=homes.dwellings,
        dwellings_not_covered=homes.dwellings * ~housed.covered,
    )
    if zones.trip_rate is None:
        return replace(population, trips_by_rate=trips * share)
    return replace(population, given_trips=trips * zones.trip_rate, source=f"{source}, at a trip rate")


def population_from_records(
    scan: RecordScan,
    scaling: Scaling,
    homes: Homes,
    frame: LocalFrame,
    sites: Sites,
    timetable: Timetable,
    *,
    choose: bool,
) -> Population:
    """Estimate people and trips from phone records. With `choose` and no `take_up`, their trips choose a way."""
    rows = rail_trips(scan, scaling, sites, timetable, np.random.default_rng(0), StageDiagnostics(what="")).rows
    cells = HomeAreas(homes, frame, scan.cells)

    def spread(lon: Floats, lat: Floats, amounts: Floats) -> Floats:
        return cells.spread(np.bincount(cells.holding(lon, lat), amounts, len(scan.cells)).astype(float))

    lon, lat, presence = scan.evidence.residences.T
    weight = rows.weight.to_numpy(float)
    times = np.stack([rows.train_s.to_numpy(float), rows.home.to_numpy(float), weight / (weight.sum() or 1)], axis=1)
    people = spread(lon, lat, presence / scaling.market_share)
    population = Population.without_trips(homes.all_lonlat, people, times, "phone records")
    population = replace(population, least_people=scaling.privacy_devices / scaling.market_share)
    trips = spread(rows.lon.to_numpy(float), rows.lat.to_numpy(float), weight)
    if choose and scaling.take_up is None:
        return replace(population, seen_trips=trips)
    return replace(population, given_trips=trips * (scaling.take_up or 1))


def at_rate_of_bookings(
    population: Population, bookings: Sequence[DemandPoint], booked_catchments: Sequence[Catchment]
) -> Population:
    """Give everyone as many trips a head as the bookings have in their catchments, and at the same times."""
    accesses = [catchment.at(population.lonlat) for catchment in booked_catchments]
    could_book = sum(population.people[access.inside & ~access.walks].sum() for access in accesses)
    if not could_book:
        return population
    trips = sum(party.riders for party in bookings)
    return replace(
        population,
        trips_by_rate=np.zeros(len(population.people)),
        given_trips=population.people * trips / could_book,
        times=np.array([(party.train.time_s, party.home, party.riders / trips) for party in bookings], dtype=float),
        source=f"{population.source}, with as many trips a head as the bookings",
    )
