"""Modelled riders: the people of a census or raster at their homes, and their trips at a trip rate."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from railfeeder.common.arrays import Flags, Floats, Ints
from railfeeder.common.errors import InputError
from railfeeder.common.geo import Box, LocalFrame
from railfeeder.config.demand import Zones
from railfeeder.demand.account import NOT_DRAWN, ZoneBasis
from railfeeder.demand.catchment_filter import CatchmentFilter
from railfeeder.demand.catchments.model import Catchments
from railfeeder.demand.home_areas import HomeAreas
from railfeeder.demand.points import MAX_RIDERS
from railfeeder.demand.zones.files import ZoneCounts, read_zones
from railfeeder.demand.zones.profile import ServedProfile
from railfeeder.io.stored import StageDiagnostics
from railfeeder.rail.timetable import Direction, Timetable, nearest_train_s
from railfeeder.roads.homes import Homes
from railfeeder.sites.model import Sites

POINT_REACH_M = 500
"""A zone known only by a point this far outside the area may still have homes in it."""


class ZoneHomes(NamedTuple):
    """The zones' counts, shared between homes. A row is one zone's people at one home."""

    zone: Ints
    dwelling: Ints
    """-1 for a zone with no mapped home near it."""
    lonlat: Floats
    people: Floats
    covered: Flags
    """By home, not by row: whether the file has data for the place where the home stands."""
    source: ZoneCounts


def share_zones_among_homes(
    zones: Zones, homes: Homes, frame: LocalFrame, sites: Sites, diagnostics: StageDiagnostics
) -> ZoneHomes:
    """Read the zones round the stations, and share each zone's count between its homes."""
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
    return ZoneHomes(
        zone, dwelling, lonlat, counts[zone] * share, areas.homes_covered_by(~np.isnan(source.counts)), source
    )


@dataclass(frozen=True)
class ZoneResidents:
    """The zones' people who live in the catchments, from whom any number of days can be drawn.

    The first four fields are columns, with a row for one zone's people at one home.
    """

    zone: Ints
    dwelling: Ints
    station: Ints
    people: Floats
    profile: ServedProfile
    basis: ZoneBasis

    def rider_count(self, factor: float = 1.0) -> int:
        """Return how many people make a trip in the service hours, at `factor` times the trip rate."""
        count = round(float(self.people.sum()) * self.basis.trip_rate * factor * self.profile.share_riding)
        if count > MAX_RIDERS:
            raise InputError(
                f"demand.zones: gives {count:,} riders, over the limit of {MAX_RIDERS:,}. Lower trip_rate."
            )
        return count

    def draw(self, count: int, rng: np.random.Generator) -> pd.DataFrame:
        """Draw people by systematic sampling, so that each zone gets its share. Within a zone, the order is random."""
        order = np.lexsort((rng.random(len(self.zone)), self.zone))
        cumulative = np.cumsum(self.people[order])
        steps = (np.arange(count) + rng.random()) * self.people.sum() / max(count, 1)
        chosen = order[np.searchsorted(cumulative[:-1], steps, "right")]
        return pd.DataFrame({"dwelling": self.dwelling[chosen], "station": self.station[chosen]})


def catchment_residents(
    zones: Zones,
    profile: ServedProfile,
    homes: Homes,
    frame: LocalFrame,
    sites: Sites,
    catchments: Catchments,
    diagnostics: StageDiagnostics,
) -> ZoneResidents:
    """Keep the zones' people who live in a catchment, each with their station."""
    zone_homes = share_zones_among_homes(zones, homes, frame, sites, diagnostics)
    station = catchments.station_for(zone_homes.lonlat)
    inside = station >= 0
    dwellings = homes.dwellings * (catchments.station_for(np.column_stack([homes.lon, homes.lat])) >= 0)
    basis = ZoneBasis(
        counted="people" if zone_homes.source.of_people else zones.count,
        read=round(np.nansum(zone_homes.source.counts)),
        in_catchments=round(zone_homes.people[inside].sum()),
        share_not_covered=round(dwellings[~zone_homes.covered].sum() / (dwellings.sum() or 1), 4),
        trip_rate=zones.trip_rate,
        share_out=round(profile.share_out, 4),
        share_home=round(profile.share_home / (zones.return_share or 1), 4),
        assumed_profile=not zones.profile,
    )
    return ZoneResidents(
        zone_homes.zone[inside], zone_homes.dwelling[inside], station[inside], zone_homes.people[inside], profile, basis
    )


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
