"""Bring every source of demand to one set of stops and demand points."""

from collections.abc import Iterator, Sequence

import numpy as np

from railfeeder.common.arrays import Floats
from railfeeder.config.demand import RiderSources
from railfeeder.config.places import StationWalk
from railfeeder.demand.bookings.row import BookingReader
from railfeeder.demand.bookings.table import Bookings, read_bookings
from railfeeder.demand.catchment_filter import CatchmentFilter
from railfeeder.demand.parties import group_riders
from railfeeder.demand.points import DemandPoint, DemandSet, Place, UniqueIds, positions_of
from railfeeder.demand.stops.assignment import StopAssignment, assign_door_stops, assign_shared_stops
from railfeeder.demand.stops.options import add_stop_options
from railfeeder.demand.stops.registry import StopRegistry, platform_walks_s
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
    booking_diagnostics = StageDiagnostics(what="bookings")
    table = load_bookings(sources, stations, sites, timetable, gazetteer, booking_diagnostics, stop_registry.places)
    bookings = catchment_filter.bookings(table.points)
    riders = UnbookedRiders(unbooked, sources, stop_registry, sites, timetable, catchment_filter) if unbooked else None

    placed = _place_standing_bookings(stop_registry, sites, table, bookings, booking_diagnostics)
    others = [booking for booking in bookings if booking.id not in placed]
    # All other riders share one choice of stops.
    homes = [_doors_that_share_stops(stop_registry, others), *(riders.homes_lonlat() if riders else ())]
    booking_stops, *unbooked_stops = assign_shared_stops(stop_registry, homes)
    placed |= {
        point.id: point for point in _place_bookings(stop_registry, sites, others, booking_stops, booking_diagnostics)
    }
    points = [placed[booking.id] for booking in bookings]
    homes_by_party = {}
    if riders and unbooked:
        ids = UniqueIds(point.id for point in points)
        for source, trips in riders.trips_at_stops(*unbooked_stops).items():
            for party, dwellings in group_riders(trips, source, stop_registry, sites, ids):
                points.append(party)
                homes_by_party[party.id] = unbooked.homes.lonlat(dwellings)

    stop_diagnostics = StageDiagnostics(what="stops offered to parties")
    points = _add_station_walks(stop_registry, sites, points)
    points = add_stop_options(stop_registry, points, homes_by_party, stop_diagnostics)
    stop_diagnostics.warnings += stop_registry.warnings
    stop_diagnostics.warnings += far_kerb_warnings(stop_registry.places)
    stop_diagnostics.warnings += catchment_filter.warnings()
    return DemandSet(
        places=stop_registry.places,
        points=points,
        contacts=table.contacts,
        cancelled=sorted({point.id for point in table.cancelled} - {""}),
        standing=list(table.standing),
        rows_for_other_days=list(table.rows_for_other_days),
        all_diagnostics=[
            *([booking_diagnostics] if sources.bookings else []),
            *(riders.all_diagnostics if riders else []),
            stop_diagnostics,
        ],
        simulated=sources.mark_simulated or bool(unbooked and unbooked.simulated),
        estimate=riders.estimate if riders else None,
        records=riders.quality if riders else None,
        squares=riders.squares() if riders else [],
        other_ways=catchment_filter.other_ways,
        drawn=riders.accounts() if riders else [],
    )


def far_kerb_warnings(places: Sequence[Place]) -> Iterator[str]:
    """Warn of each station and depot that is far from the nearest kerb that a bus can use."""
    for place in places:
        if not place.far_m:
            continue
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
    """Read the config's bookings, if it has any. A station in `places` with a far kerb gets a longer platform walk."""
    if not sources.bookings:
        return Bookings([], {})
    reader = BookingReader(sites, timetable, platform_walks_s(stations, places), gazetteer, diagnostics)
    return read_bookings(sources.bookings, reader, strict=sources.strict)


def assign_booking_stops(
    stop_registry: StopRegistry,
    sites: Sites,
    bookings: list[DemandPoint],
    booking_diagnostics: StageDiagnostics,
    stop_diagnostics: StageDiagnostics,
) -> list[DemandPoint]:
    """Give later bookings their stops and options, as a replan or a desk does. New stops are added to the registry."""
    (shared_stops,) = assign_shared_stops(stop_registry, [_doors_that_share_stops(stop_registry, bookings)])
    points = _place_bookings(stop_registry, sites, bookings, shared_stops, booking_diagnostics)
    return add_stop_options(stop_registry, _add_station_walks(stop_registry, sites, points), {}, stop_diagnostics)


def _doors_that_share_stops(stop_registry: StopRegistry, bookings: list[DemandPoint]) -> Floats:
    """Return the positions of the valid bookings, or none if bookings are picked up at the door."""
    return positions_of(booking for booking in bookings if stop_registry.settings.bookings_share and not booking.reason)


def _place_standing_bookings(
    stop_registry: StopRegistry,
    sites: Sites,
    table: Bookings,
    bookings: list[DemandPoint],
    diagnostics: StageDiagnostics,
) -> dict[str, DemandPoint]:
    """Give standing bookings shared stops that are the same on every date, if bookings share stops. Return them by id.

    The stops are chosen for all the table's standing bookings together, and for nobody else.
    """
    standing_ids = set(table.standing)
    standing = [booking for booking in bookings if booking.id in standing_ids and not booking.reason]
    if not (standing and stop_registry.settings.bookings_share):
        return {}
    (stops,) = assign_shared_stops(stop_registry, [np.array(table.standing_doors)])
    row_of_door = {door: row for row, door in enumerate(table.standing_doors)}
    rows = [row_of_door[lon, lat] for lon, lat in positions_of(standing).tolist()]
    todays_stops = StopAssignment(stops.candidate[rows], stops.walk_m[rows])
    return {point.id: point for point in _place_bookings(stop_registry, sites, standing, todays_stops, diagnostics)}


def _place_bookings(
    stop_registry: StopRegistry,
    sites: Sites,
    bookings: list[DemandPoint],
    shared_stops: StopAssignment,
    diagnostics: StageDiagnostics,
) -> list[DemandPoint]:
    """Give each valid booking its stop, or the reason why it has none."""
    valid = [booking for booking in bookings if booking.reason is None]
    if stop_registry.settings.bookings_share:
        stops = [stop_registry.candidates[index] if index >= 0 else None for index in shared_stops.candidate]
        stop_and_walk = list(zip(stops, shared_stops.walk_m.tolist(), strict=True))
    else:
        stop_and_walk = assign_door_stops(stop_registry, valid)
    by_id = dict(zip((booking.id for booking in valid), stop_and_walk, strict=True))
    points = []
    for booking in bookings:
        candidate, walk_m = by_id.get(booking.id, (None, 0.0))
        if candidate:
            point = booking.model_copy(update={"stop": stop_registry.stop(candidate).id, "walk_m": round(walk_m)})
        else:
            point = booking if booking.reason else _leave_out_unreachable(stop_registry, sites, booking)
        if point.reason:
            diagnostics.drop(point.reason)
        else:
            diagnostics.kept += 1
        points.append(point)
    diagnostics.read = diagnostics.kept + sum(diagnostics.dropped.values())
    return points


def _leave_out_unreachable(stop_registry: StopRegistry, sites: Sites, booking: DemandPoint) -> DemandPoint:
    assert booking.lon is not None
    assert booking.lat is not None
    away_m = sites.station_distances_m(booking.lon, booking.lat)
    if all(away_m[site.name] > site.catchment_m for site in sites.stations):
        away_km = np.ceil(away_m[booking.train.station] / 100) / 10
        return booking.left_out("outside_area", f"Check its position, or widen catchment_km to {away_km:g}.")
    needed_m = stop_registry.walk_needed_m(booking.lon, booking.lat)
    key = "walk_m" if stop_registry.settings.bookings_share else "door_walk_m"
    remedy = f"Raise demand.stops.{key} to {needed_m}, or move" if needed_m else "Move"
    return booking.left_out("too_far_from_road", f"{remedy} the booking to a street where a bus can stop.")


def _add_station_walks(stop_registry: StopRegistry, sites: Sites, points: list[DemandPoint]) -> list[DemandPoint]:
    """Give each point that has a stop the length of the whole walk to its station."""
    points = list(points)
    if not stop_registry.has_walkways:
        return points
    for site in sites.stations:
        indexes = [index for index, point in enumerate(points) if point.station == site.name and point.stop]
        homes = positions_of(points[index] for index in indexes)
        for index, walk_m in zip(indexes, stop_registry.walker.from_point_m(site.lon, site.lat, homes), strict=True):
            station_walk_m = round(walk_m) if walk_m < np.inf else None
            points[index] = points[index].model_copy(update={"station_walk_m": station_walk_m})
    return points
