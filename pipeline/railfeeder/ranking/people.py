"""How many live at each home along the line, how many trips they would make, and when."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from railfeeder.catchments.model import Catchment
from railfeeder.common.arrays import Floats
from railfeeder.common.geo import Frame
from railfeeder.config.demand import Scaling, Zones
from railfeeder.config.places import Service
from railfeeder.demand.homes import Areas
from railfeeder.demand.points import DemandPoint
from railfeeder.demand.zones import people_at_homes, wanted_times
from railfeeder.io.columns import StoredColumns
from railfeeder.io.stored import Tally
from railfeeder.phones.rail_trips import rail_trips
from railfeeder.phones.trips import Sightings
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.homes import Homes
from railfeeder.sites.model import Sites

PEOPLE_A_DWELLING = 2.3
USUAL_TRIP_RATE = 0.02
TIMES_DRAWN = 5000


@dataclass(frozen=True)
class Population(StoredColumns):
    """The first three are by home."""

    lonlat: Floats
    people: Floats
    trips: Floats
    """A day, both ways, in the service hours."""
    times: Floats
    """Rows of a wanted time at the station, 1 for a trip home, and trips a day."""
    source: str
    """Where the figures are from, in words."""
    least_people: float = 0.0
    """A station with fewer is withheld, for privacy."""
    at_doors: bool = False

    def with_trips_of(self, other: "Population") -> Self:
        """Add another source's trips. The people are the same."""
        trips, times = self.trips + other.trips, np.vstack([self.times, other.times])
        return replace(self, source=f"{self.source} and {other.source}", trips=trips, times=times)


def _every(homes: Homes) -> Floats:
    return np.stack([homes.lon, homes.lat], axis=1)


def from_zones(
    zones: Zones, homes: Homes, frame: Frame, sites: Sites, service: Service, *, trips_home: bool
) -> Population:
    """The expected numbers, with no draw of homes."""
    people = people_at_homes(zones, homes, frame, sites.area(0))
    return _at_rate(homes, people, zones, service, "zones, at a trip rate", trips_home=trips_home)


def _at_rate(
    homes: Homes, people: Floats, zones: Zones, service: Service, source: str, *, trips_home: bool
) -> Population:
    wanted = wanted_times(zones, service, TIMES_DRAWN, np.random.default_rng(0), trips_home=trips_home)
    times_s = np.r_[wanted.leaves_s, wanted.returns_s]
    trips = people * zones.trip_rate * wanted.share * len(times_s) / TIMES_DRAWN
    times = [
        times_s,
        np.arange(len(times_s)) >= len(wanted.leaves_s),
        np.full(len(times_s), trips.sum() / len(times_s)),
    ]
    return Population(_every(homes), people, trips, np.stack(times, axis=1), source)


def from_records(
    seen: Sightings, scaling: Scaling, homes: Homes, frame: Frame, sites: Sites, timetable: Timetable
) -> Population:
    """Counts at a station are not used, since they would scale some stations and not others."""
    uncounted = scaling.model_copy(update={"counts": []})
    rows = rail_trips(seen, uncounted, sites, timetable, np.random.default_rng(0), Tally(what="")).rows
    cells = Areas(homes, frame, seen.cells)

    def spread(lon: Floats, lat: Floats, amounts: Floats) -> Floats:
        return cells.spread(np.bincount(cells.holding(lon, lat), amounts, len(seen.cells)).astype(float))

    lon, lat, presence = seen.evidence.residences.T
    weight = rows.weight.to_numpy(float) * scaling.take_up
    return Population(
        _every(homes),
        spread(lon, lat, presence / scaling.market_share),
        spread(rows.lon.to_numpy(float), rows.lat.to_numpy(float), weight),
        np.stack([rows.train_s.to_numpy(float), rows.home.to_numpy(float), weight], axis=1),
        "phone records",
        least_people=scaling.privacy_devices / scaling.market_share,
    )


def from_the_map(
    homes: Homes,
    trip_rate: float | None,
    bookings: Sequence[DemandPoint],
    booked_in: Sequence[Catchment],
    service: Service,
    *,
    trips_home: bool,
) -> Population:
    """Guess from OSM alone. Any bookings give the times, and the trips a head beyond a walk in `booked_in`."""
    people = homes.dwellings * PEOPLE_A_DWELLING
    source = f"a rough guess from OSM's {'buildings and streets' if homes.mapped.any() else 'streets'}"
    standings = [own.at(_every(homes)) for own in booked_in]
    could_book = sum(people[own.inside & ~own.walks].sum() for own in standings)
    if not could_book:
        zones = Zones.model_construct(trip_rate=trip_rate or USUAL_TRIP_RATE)
        return _at_rate(homes, people, zones, service, source, trips_home=trips_home)
    times = np.array([(own.train.time_s, own.home, own.riders) for own in bookings], dtype=float)
    each = times[:, 2].sum() / (times[:, 2] @ (1 - times[:, 1]) or times[:, 2].sum())
    rate = times[:, 2].sum() / could_book if trip_rate is None else trip_rate * each
    return Population(_every(homes), people, people * rate, times, source)
