"""Read the bookings again for a replan. No mistake in the file costs anyone a ride that they were promised."""

from collections.abc import Sequence

from railfeeder.common.errors import InputError, quote_all, quote_first_few
from railfeeder.config.demand import RiderSources
from railfeeder.config.places import StationWalk
from railfeeder.demand.bookings.table import Bookings
from railfeeder.demand.bookings.trains import follow_booked_train
from railfeeder.demand.build import assign_booking_stops, far_kerb_warnings, load_bookings
from railfeeder.demand.catchment_filter import CatchmentFilter
from railfeeder.demand.points import DemandSet
from railfeeder.demand.stops.registry import StopRegistry
from railfeeder.io.stored import StageDiagnostics
from railfeeder.operations.booking_rows import BookingRows
from railfeeder.operations.ledger import Ledger
from railfeeder.operations.roadside import is_roadside
from railfeeder.operations.row_matching import match_rows_to_bookings
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.addresses import Gazetteer
from railfeeder.roads.network import RoadNetwork
from railfeeder.sites.model import Sites


def restore_stop_registry(ledger: Ledger, sources: RiderSources, sites: Sites, network: RoadNetwork) -> StopRegistry:
    """Return a registry of the config's stations and depots, and of the kerbs and stops that earlier plans used."""
    stop_registry = StopRegistry(network, sites, sources.stops)
    for station in [place for place in stop_registry.places if place.kind == "station"]:
        if sources.stops.choice_walk_m != 0 or any(place.kerb_of == station.id for place in ledger.places):
            stop_registry.add_other_kerb(station)
    for place in ledger.places:
        if place.kind == "station" and is_roadside(place.id):
            stop_registry.keep(place)
    used = {bus.depot for bus in ledger.plan.buses} | {slot.station for slot in ledger.slots}
    if gone := sorted(used - {place.id for place in stop_registry.places}):
        raise InputError(f"stations, depots: the earlier plan uses {quote_all(gone)}. Keep them, under the same names.")
    for place in ledger.places:
        if place.kind == "stop":
            stop_registry.keep(place)
    return stop_registry


def current_demand(
    ledger: Ledger,
    now_s: int,
    sources: RiderSources,
    stations: Sequence[StationWalk],
    sites: Sites,
    timetable: Timetable,
    network: RoadNetwork,
    gazetteer: Gazetteer,
    catchment_filter: CatchmentFilter,
) -> DemandSet:
    """Return everyone who wants a ride: the file's rows, desks' bookings, and the earlier plan's drawn riders."""
    stop_registry = restore_stop_registry(ledger, sources, sites, network)
    diagnostics = StageDiagnostics(what="bookings")
    stop_diagnostics = StageDiagnostics(what="stops offered to parties")
    in_file = load_bookings(sources, stations, sites, timetable, gazetteer, diagnostics, stop_registry.places)
    _require_some_rows(in_file, ledger, sources)
    rows = BookingRows(match_rows_to_bookings(in_file, ledger, timetable, diagnostics), ledger, timetable)
    need_stops = [point for point in catchment_filter.bookings(rows.points) if not rows.has_promised_stop(point)]
    at_stops = assign_booking_stops(stop_registry, sites, need_stops, StageDiagnostics(what=""), stop_diagnostics)
    at_stops_by_id = {point.id: point for point in at_stops}
    bookings = [rows.restore_if_faulty(at_stops_by_id.get(point.id, point)) for point in rows.points]
    bookings += rows.bookings_without_a_row()
    drawn = [follow_booked_train(entry.party, timetable) for entry in ledger.entries.values() if not entry.party.asked]

    diagnostics.warnings += rows.warnings(bookings, now_s)
    for point in bookings:
        if point.reason:
            diagnostics.drop(point.reason, 1)
    diagnostics.kept = sum(not point.reason for point in bookings)
    diagnostics.read = diagnostics.kept + sum(diagnostics.dropped.values())
    if drawn:
        diagnostics.notes.append("Riders from records and zones are those of the earlier plan.")
    stop_diagnostics.warnings += [
        *stop_registry.warnings,
        *far_kerb_warnings(stop_registry.places),
        *catchment_filter.warnings(),
    ]
    return DemandSet(
        places=stop_registry.places,
        points=[*bookings, *drawn],
        contacts=rows.contacts(),
        cancelled=sorted({*(point.id for point in in_file.cancelled), *ledger.cancelled_at_desk} - {""}),
        all_diagnostics=[diagnostics, stop_diagnostics],
        simulated=sources.mark_simulated or any(party.source == "simulated phones" for party in drawn),
        other_ways=catchment_filter.other_ways,
        stops_by_run=ledger.stops_by_run(),
    )


def _require_some_rows(in_file: Bookings, ledger: Ledger, sources: RiderSources) -> None:
    """Refuse a file with no row for the day, which would otherwise cancel every promised ride."""
    if in_file.points or in_file.cancelled:
        return
    promised = []
    for booking in ledger.bookings:
        asked = ledger.parts(booking)[0].party.asked
        if asked and not asked.at_desk and ledger.is_promised(booking):
            promised.append(booking)
    if promised:
        raise InputError(
            f"{sources.bookings or 'demand.bookings'}: has no booking for {ledger.date}, though rides are promised to "
            f"{quote_first_few(promised)}. Restore their rows. To cancel them all, set each one's status to cancelled."
        )
