"""Modelled riders: the people of a census, a raster or OSM at their homes, and the trips that they make."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from railfeeder.common.arrays import Flags, Floats, Ints
from railfeeder.common.errors import InputError
from railfeeder.common.geo import Box, LocalFrame
from railfeeder.config.demand import RiderSources, Zones
from railfeeder.config.places import Service
from railfeeder.demand.account import NOT_DRAWN, ZoneBasis
from railfeeder.demand.catchment_filter import CatchmentFilter
from railfeeder.demand.catchments.model import Catchments
from railfeeder.demand.choice.rates import ChosenRates
from railfeeder.demand.home_areas import HomeAreas, systematic_sample
from railfeeder.demand.points import MAX_RIDERS
from railfeeder.demand.zones.files import ZoneCounts, read_zones
from railfeeder.demand.zones.profile import ServedProfile, served_profile
from railfeeder.io.stored import StageDiagnostics
from railfeeder.rail.timetable import Direction, Timetable, nearest_train_s
from railfeeder.roads.homes import Homes
from railfeeder.sites.model import Sites

POINT_REACH_M = 500
"""A zone known only by a point this far outside the area may still have homes in it."""
SQUARE_M = 500
"""With no census, squares of this size stand for zones, so that a draw gives each part of town its share."""


class ZoneHomes(NamedTuple):
    """The zones' counts, shared between homes. A row is one zone's people at one home."""

    zone: Ints
    dwelling: Ints
    """-1 for a zone with no mapped home near it."""
    lonlat: Floats
    people: Floats
    covered: Flags
    """By home, not by row: whether the file has data for the place where the home stands."""
    counted: str
    read: float
    """As in `ZoneBasis`."""
    group_values: Sequence[Floats] = ()
    """As in `ZoneCounts`."""


def share_zones_among_homes(
    zones: Zones, homes: Homes, frame: LocalFrame, sites: Sites, diagnostics: StageDiagnostics
) -> ZoneHomes:
    """Read the zones round the stations, and share each zone's count between its homes."""
    if zones.file is None:
        _, square = np.unique(frame.xy_m(homes.lon, homes.lat) // SQUARE_M @ [1, 1j], return_inverse=True)
        people, covered = homes.dwellings * zones.people_a_dwelling, np.ones(len(square), dtype=bool)
        return ZoneHomes(square, np.arange(len(square)), homes.all_lonlat, people, covered, "people", people.sum())
    area = sites.model_copy(update={"depots": []}).area(0)
    source = read_zones(zones, area, diagnostics.warnings.append)
    if np.isnan(source.counts).all():
        raise InputError(f"{zones.file}: has no count in the service area ({area}). Check the file, and zones.count.")
    diagnostics.count("zones with no count", np.isnan(source.counts).sum())
    centres, polygons, share_inside = _clip_to_area(zones, source, area)
    areas = HomeAreas(homes, frame, centres, polygons)
    counts = np.nan_to_num(source.counts) * share_inside
    zone, dwelling, share = areas.shares(np.flatnonzero(counts))
    lonlat = np.where(dwelling[:, None] < 0, centres[zone], homes.lonlat(dwelling))
    covered = areas.homes_covered_by(~np.isnan(source.counts))
    counted, read = "people" if source.of_people else zones.count, float(np.nansum(source.counts))
    return ZoneHomes(zone, dwelling, lonlat, counts[zone] * share, covered, counted, read, source.group_values)


@dataclass(frozen=True)
class ZoneResidents:
    """The zones' people who live in the catchments, from whom any number of days can be drawn.

    The first five fields are columns, with a row for one zone's people at one home.
    """

    zone: Ints
    dwelling: Ints
    station: Ints
    trips: Floats
    """The trips to a train in a whole day that are drawn: at the planner's rate, or those that choose the feeder."""
    other_trips: Floats
    """The trips to a train that the choice model gives to other ways."""
    profile: ServedProfile
    basis: ZoneBasis

    @property
    def travellers(self) -> int:
        """How many people make a trip by train in the service hours, by any way."""
        return self.rider_count() + round(float(self.other_trips.sum()) * self.profile.share_riding)

    def rider_count(self, factor: float = 1.0) -> int:
        """Return how many people are drawn for the service hours, at `factor` times the trip rate."""
        count = round(float(self.trips.sum()) * factor * self.profile.share_riding)
        if count > MAX_RIDERS:
            raise InputError(
                f"demand.zones: gives {count:,} riders, over the limit of {MAX_RIDERS:,}. Lower trip_rate."
            )
        return count

    def draw(self, count: int, rng: np.random.Generator) -> pd.DataFrame:
        """Draw people so that each zone gets its share. Within a zone, the order is random."""
        order = np.lexsort((rng.random(len(self.zone)), self.zone))
        chosen = order[systematic_sample(self.trips[order], count, rng)]
        return pd.DataFrame({"dwelling": self.dwelling[chosen], "station": self.station[chosen]})


def catchment_residents(
    sources: RiderSources,
    rates: ChosenRates | None,
    service: Service,
    homes: Homes,
    frame: LocalFrame,
    sites: Sites,
    catchments: Catchments,
    diagnostics: StageDiagnostics,
) -> ZoneResidents:
    """Keep the zones' people who live in a catchment. Their trips follow the zones' rate, or else `rates`."""
    zones = sources.zones
    assert zones is not None
    housed = share_zones_among_homes(zones, homes, frame, sites, diagnostics)
    station = catchments.station_for(housed.lonlat)
    inside = station >= 0
    dwelling, people = housed.dwelling[inside], housed.people[inside]
    assumed_profile = not zones.profile
    if zones.trip_rate is None:
        assert rates is not None
        assert sources.choice is not None
        zones = zones.on(rates.day, sources.choice)
        assumed_profile = assumed_profile if rates.day == "weekday" else not sources.choice.weekend_profile
        # People with no mapped home get no feeder, and are counted at the rate of the others.
        usual_rate = np.average(rates.rail_rate, weights=rates.rail_rate > 0) if rates.rail_rate.any() else 0
        trips = people * np.append(rates.trip_rate, 0)[dwelling]
        other_trips = people * np.append(rates.rail_rate, usual_rate)[dwelling] - trips
    else:
        trips, other_trips = people * zones.trip_rate, np.zeros(len(people))
    profile = served_profile(zones, service)
    dwellings = homes.dwellings * (catchments.station_for(homes.all_lonlat) >= 0)
    basis = ZoneBasis(
        counted=housed.counted,
        read=round(housed.read),
        from_map=zones.file is None,
        in_catchments=round(people.sum()),
        share_not_covered=round(dwellings[~housed.covered].sum() / (dwellings.sum() or 1), 4),
        trip_rate=zones.trip_rate,
        trips_a_day=round((trips + other_trips).sum()),
        share_out=round(profile.share_out, 4),
        share_home=round(profile.share_home / (zones.return_share or 1), 4),
        assumed_profile=assumed_profile,
    )
    return ZoneResidents(housed.zone[inside], dwelling, station[inside], trips, other_trips, profile, basis)


def count_other_ways(
    residents: ZoneResidents, homes: Homes, catchment_filter: CatchmentFilter, diagnostics: StageDiagnostics
) -> None:
    """Add the trips by train that do not take the feeder to the account, each with its cause."""
    trips = residents.other_trips * (residents.profile.share_out + residents.profile.share_home)
    rows = np.flatnonzero((residents.dwelling >= 0) & (trips > 0))
    lonlat = homes.lonlat(residents.dwelling[rows])
    could_ride = catchment_filter.trips_to_keep(residents.station[rows], lonlat, trips[rows], diagnostics, take_up=0)
    diagnostics.read += trips.sum()
    diagnostics.drop(NOT_DRAWN["no_stop"], trips[residents.dwelling < 0].sum())
    diagnostics.drop(NOT_DRAWN["another_way"], trips[rows[could_ride]].sum())


def draw_zone_trips(
    residents: ZoneResidents,
    homes: Homes,
    sites: Sites,
    timetable: Timetable,
    catchment_filter: CatchmentFilter,
    rng: np.random.Generator,
    diagnostics: StageDiagnostics,
    *,
    trips_home: bool,
    factor: float = 1.0,
) -> pd.DataFrame:
    """Return a row for each trip: its `person`, `dwelling`, `station`, whether it goes `home`, and `train_s`."""
    people = residents.draw(residents.rider_count(factor), rng)
    wanted = residents.profile.wanted(len(people), rng)
    trips = pd.concat(
        [
            _assign_trains(people.iloc[wanted.leavers], wanted.leaves_s, "to_station", sites, timetable),
            _assign_trains(people.iloc[wanted.returners], wanted.returns_s, "from_station", sites, timetable),
        ]
    ).reset_index(names="person")
    diagnostics.read = len(trips)

    def drop(trips: pd.DataFrame, lost: Any, why: str) -> pd.DataFrame:
        diagnostics.drop(why, lost.sum())
        return trips[~lost]

    trips = drop(trips, trips.home & (not trips_home), NOT_DRAWN["one_way_method"])
    trips = drop(trips, trips.dwelling < 0, NOT_DRAWN["no_stop"])
    trips = trips[
        catchment_filter.trips_to_keep(
            trips.station.to_numpy(), homes.lonlat(trips.dwelling.to_numpy()), np.ones(len(trips)), diagnostics
        )
    ]
    return drop(trips, trips.train_s < 0, NOT_DRAWN["no_train"])


def _clip_to_area(zones: Zones, source: ZoneCounts, area: Box) -> tuple[Floats, Any, Floats]:
    """Cut the zones to the area. Return their centres, their polygons, and the share of each inside the area."""
    centres = source.lonlat.copy()
    whole = shapely.make_valid(source.polygons)
    shares = area.grown(POINT_REACH_M).covers(centres[:, 0], centres[:, 1]).astype(np.float64)
    has_area = shapely.area(whole) > 0
    polygons = np.where(has_area, shapely.intersection(whole, shapely.box(*area)), None)
    shares[has_area] = shapely.area(polygons[has_area]) / shapely.area(whole[has_area])
    if not shares.any():
        raise InputError(f"{zones.file}: no zone is in the service area ({area}). Check its coordinates and CRS.")
    clipped = has_area & (shares > 0)
    centres[clipped] = shapely.get_coordinates(shapely.point_on_surface(polygons[clipped]))
    return centres, polygons, shares


def _assign_trains(
    people: pd.DataFrame, wanted_s: Floats, direction: Direction, sites: Sites, timetable: Timetable
) -> pd.DataFrame:
    """Give each person the train nearest the wanted time, or a `train_s` of -1 if the station has none."""
    train_s = np.full(len(people), -1)
    for number, site in enumerate(sites.stations):
        at_station = (people.station == number).to_numpy()
        train_s[at_station] = nearest_train_s(timetable.served(direction, site.name), wanted_s[at_station])
    return people.assign(home=direction == "from_station", train_s=train_s)
