"""Bring every source of demand to one set of stops and demand points."""

from collections.abc import Iterator, Sequence

import numpy as np

from railfeeder.config.demand import RiderSources
from railfeeder.config.places import StationWalk
from railfeeder.demand.bookings.row import BookingReader
from railfeeder.demand.bookings.table import Bookings, read_bookings
from railfeeder.demand.catchment_filter import CatchmentFilter
from railfeeder.demand.parties import group_riders
from railfeeder.demand.points import DemandPoint, DemandSet, Place, UniqueIds
from railfeeder.demand.stops.assignment import StopAssignment, assign_shared_stops, at_doors
from railfeeder.demand.stops.options import add_stop_options
from railfeeder.demand.stops.registry import CandidateStop, StopRegistry, platform_walks_s
from railfeeder.demand.unbooked import UnbookedInputs, UnbookedRiders
from railfeeder.io.stored import StageDiagnostics
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.addresses import Gazetteer
from railfeeder.roads.foot.walking import WALK_MPS
from railfeeder.roads.network import RoadNetwork
from railfeeder.sites.model import Sites


def build_demand(
    sources: RiderSources,
    stations: list[StationWalk],
    sites: Sites,
    timetable: Timetable,
    network: RoadNetwork,
    gazetteer: Gazetteer,
    catchment_filter: CatchmentFilter,
    unbooked: UnbookedInputs | None,
) -> DemandSet:
    """Choose the stops, and make demand points of bookings, phone records and zones."""
    stop_registry = StopRegistry(network, sites, sources.stops)
    builder, booked = _Builder(stop_registry, sites), StageDiagnostics(what="bookings")
    read = load_bookings(sources, stations, sites, timetable, gazetteer, booked, stop_registry.places)
    bookings = catchment_filter.bookings(read.points)
    sound = [booking for booking in bookings if booking.reason is None]
    shared = sources.stops.bookings_share
    drawn = UnbookedRiders(unbooked, sources, stop_registry, sites, timetable, catchment_filter) if unbooked else None

    # All sources share one choice of stops.
    doors = np.array([(booking.lon, booking.lat) for booking in sound if shared], dtype=float).reshape(-1, 2)
    at_booked, *at_drawn = assign_shared_stops(stop_registry, [doors, *(drawn.homes_lonlat() if drawn else ())])
    found = builder.spots_of(at_booked) if shared else at_doors(stop_registry, sound)
    builder.add_bookings(bookings, dict(zip((booking.id for booking in sound), found, strict=True)), booked)
    names, homes_of = UniqueIds(point.id for point in builder.points), {}
    for source, rows in drawn.at_stops(*at_drawn).items() if drawn else ():
        for point, dwellings in group_riders(rows, source, stop_registry, sites, names):
            assert unbooked is not None
            builder.points.append(point)
            homes_of[point.id] = unbooked.homes.lonlat(dwellings)
    offered = StageDiagnostics(what="stops offered to parties")
    points = add_stop_options(stop_registry, builder.with_station_walks(), homes_of, offered)
    offered.warnings += [
        *stop_registry.warnings,
        *far_kerb_warnings(stop_registry.places),
        *catchment_filter.warnings(),
    ]
    return DemandSet(
        places=stop_registry.places,
        points=points,
        contacts=read.contacts,
        cancelled=sorted({point.id for point in read.cancelled} - {""}),
        all_diagnostics=[*([booked] if sources.bookings else []), *(drawn.all_diagnostics if drawn else []), offered],
        simulated=sources.mark_simulated or bool(unbooked and unbooked.simulated),
        estimate=drawn.estimate if drawn else None,
        records=drawn.quality if drawn else None,
        squares=drawn.squares() if drawn else [],
        other_ways=catchment_filter.other_ways,
        drawn=drawn.accounts() if drawn else [],
    )


def far_kerb_warnings(places: Sequence[Place]) -> Iterator[str]:
    for place in (place for place in places if place.far_m):
        where = f"The nearest kerb that a bus can use is {place.far_m:,} m from the {place.kind} '{place.name}'"
        if place.kind == "depot":
            yield f"{where}. Check its position, and the roads to it."
        else:
            yield (
                f"{where}, so {place.far_m / WALK_MPS / 60:.1f} min are added to the walk to the platform. "
                "If the bus can get nearer, check the extract; if walk_min allows for it, give the kerb's lon and lat."
            )


def load_bookings(
    sources: RiderSources,
    stations: Sequence[StationWalk],
    sites: Sites,
    timetable: Timetable,
    gazetteer: Gazetteer,
    diagnostics: StageDiagnostics,
    places: Sequence[Place] = (),
) -> Bookings:
    if not sources.bookings:
        return Bookings([], {})
    reader = BookingReader(sites, timetable, platform_walks_s(stations, places), gazetteer, diagnostics)
    return read_bookings(sources.bookings, reader, strict=sources.strict)


def assign_booking_stops(
    stop_registry: StopRegistry,
    sites: Sites,
    bookings: list[DemandPoint],
    booked: StageDiagnostics,
    offered: StageDiagnostics,
) -> list[DemandPoint]:
    """Give some more bookings their stops and options, among and beside those that `stop_registry` has."""
    builder, sound = _Builder(stop_registry, sites), [booking for booking in bookings if booking.reason is None]
    if stop_registry.settings.bookings_share:
        (gathered,) = assign_shared_stops(
            stop_registry, [np.array([(own.lon, own.lat) for own in sound], dtype=float).reshape(-1, 2)]
        )
    found = builder.spots_of(gathered) if stop_registry.settings.bookings_share else at_doors(stop_registry, sound)
    builder.add_bookings(bookings, dict(zip((booking.id for booking in sound), found, strict=True)), booked)
    return add_stop_options(stop_registry, builder.with_station_walks(), {}, offered)


class _Builder:
    def __init__(self, stop_registry: StopRegistry, sites: Sites) -> None:
        self.stop_registry, self.sites = stop_registry, sites
        self.points: list[DemandPoint] = []

    def spots_of(self, gathered: StopAssignment) -> list[tuple[CandidateStop | None, float]]:
        return [
            (self.stop_registry.candidates[spot] if spot >= 0 else None, float(walk_m))
            for spot, walk_m in zip(gathered.spot, gathered.walk_m, strict=True)
        ]

    def add_bookings(
        self,
        bookings: list[DemandPoint],
        found: dict[str, tuple[CandidateStop | None, float]],
        diagnostics: StageDiagnostics,
    ) -> None:
        for booking in bookings:
            spot, walk_m = found.get(booking.id, (None, 0.0))
            if spot:
                placed = booking.model_copy(update={"stop": self.stop_registry.stop(spot).id, "walk_m": round(walk_m)})
            else:
                placed = booking if booking.reason else self._unreachable(booking)
            if placed.reason:
                diagnostics.drop(placed.reason)
            else:
                diagnostics.kept += 1
            self.points.append(placed)
        diagnostics.read = diagnostics.kept + sum(diagnostics.dropped.values())

    def _unreachable(self, booking: DemandPoint) -> DemandPoint:
        assert booking.lon is not None
        assert booking.lat is not None
        away_m = self.sites.station_distances_m(booking.lon, booking.lat)
        if all(away_m[site.name] > site.catchment_m for site in self.sites.stations):
            away_km = np.ceil(away_m[booking.train.station] / 100) / 10
            return booking.left_out("outside_area", f"Check its position, or widen catchment_km to {away_km:g}.")
        needed_m = self.stop_registry.walk_needed_m(booking.lon, booking.lat)
        key = "walk_m" if self.stop_registry.settings.bookings_share else "door_walk_m"
        remedy = f"Raise demand.stops.{key} to {needed_m}, or move" if needed_m else "Move"
        return booking.left_out("too_far_from_road", f"{remedy} the booking to a street where a bus can stop.")

    def with_station_walks(self) -> list[DemandPoint]:
        """Return the points, each with the length of the whole walk to its station."""
        points = list(self.points)
        for site in self.sites.stations if len(self.stop_registry.network.walkways.lon) else ():
            own = [at for at, point in enumerate(points) if point.station == site.name and point.stop]
            homes = np.array([(points[at].lon, points[at].lat) for at in own], dtype=float).reshape(-1, 2)
            for at, walk_m in zip(own, self.stop_registry.walker.from_point_m(site.lon, site.lat, homes), strict=True):
                points[at] = points[at].model_copy(
                    update={"station_walk_m": round(walk_m) if walk_m < np.inf else None}
                )
        return points
