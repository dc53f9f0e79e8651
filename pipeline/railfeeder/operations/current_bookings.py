"""Read the bookings again, beside an earlier plan. No slip in the file costs anyone a ride that they were promised."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence

from railfeeder.common.errors import InputError, quote_all, quote_first_few
from railfeeder.config.demand import RiderSources
from railfeeder.config.places import StationWalk
from railfeeder.demand.bookings.table import Bookings
from railfeeder.demand.bookings.trains import follow_booked_train
from railfeeder.demand.build import assign_booking_stops, far_kerb_warnings, load_bookings
from railfeeder.demand.catchment_filter import CatchmentFilter
from railfeeder.demand.points import Contact, DemandPoint, DemandSet
from railfeeder.demand.stops.registry import StopRegistry
from railfeeder.io.stored import StageDiagnostics
from railfeeder.operations.ledger import Ledger
from railfeeder.operations.requests import as_it_stood, keeps_its_promise, same_door, same_trip
from railfeeder.operations.row_owners import with_their_owners
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.addresses import Gazetteer
from railfeeder.roads.network import RoadNetwork
from railfeeder.sites.model import Sites

UNREAD = ("bad_row", "address")
FURTHEST_MOVE = dt.timedelta(days=90)
"""A booking may be moved to a day up to this much later. A date further off is taken for a slip."""


def kerbside_of(ledger: Ledger, sources: RiderSources, sites: Sites, network: RoadNetwork) -> StopRegistry:
    """Return the config's stations and depots, with the kerbs and stops that earlier plans used."""
    stop_registry = StopRegistry(network, sites, sources.stops)
    for station in [place for place in stop_registry.places if place.kind == "station"]:
        if sources.stops.choice_walk_m != 0 or any(place.kerb_of == station.id for place in ledger.places):
            stop_registry.add_other_kerb(station)
    used = {bus.depot for bus in ledger.plan.buses} | {slot.station for slot in ledger.slots}
    if gone := sorted(used - {place.id for place in stop_registry.places}):
        raise InputError(f"stations, depots: the earlier plan uses {quote_all(gone)}. Keep them, under the same names.")
    for stop in (place for place in ledger.places if place.kind == "stop"):
        stop_registry.keep(stop)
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
    """Return all who want a ride: by their rows, by a desk, or as the earlier plan drew them from records and zones."""
    stop_registry, booked = kerbside_of(ledger, sources, sites, network), StageDiagnostics(what="bookings")
    offered = StageDiagnostics(what="stops offered to parties")
    read = load_bookings(sources, stations, sites, timetable, gazetteer, booked, stop_registry.places)
    _require_some_rows(read, ledger, sources)
    rows = _Rows(with_their_owners(read, ledger, timetable, booked), ledger, timetable, booked)
    fresh = [point for point in catchment_filter.bookings(rows.points) if not rows.is_settled(point)]
    placed = {
        point.id: point
        for point in assign_booking_stops(stop_registry, sites, fresh, StageDiagnostics(what=""), offered)
    }
    bookings = [*(rows.unless_mistyped(placed.get(point.id, point)) for point in rows.points), *rows.without_a_row()]
    rows.warn(bookings, now_s)
    for point in bookings:
        booked.drop(point.reason or "", bool(point.reason))
    booked.kept = sum(not point.reason for point in bookings)
    booked.read = booked.kept + sum(booked.dropped.values())
    offered.warnings += [
        *stop_registry.warnings,
        *far_kerb_warnings(stop_registry.places),
        *catchment_filter.warnings(),
    ]
    drawn = [follow_booked_train(entry.party, timetable) for entry in ledger.entries.values() if not entry.party.asked]
    if drawn:
        booked.notes.append("Riders from records and zones are those of the earlier plan.")
    return DemandSet(
        places=stop_registry.places,
        points=[*bookings, *drawn],
        contacts=rows.contacts(),
        cancelled=sorted({*(point.id for point in read.cancelled), *ledger.cancelled_at_desk} - {""}),
        all_diagnostics=[booked, offered],
        simulated=sources.mark_simulated or any(party.source == "simulated phones" for party in drawn),
        other_ways=catchment_filter.other_ways,
    )


def _require_some_rows(read: Bookings, ledger: Ledger, sources: RiderSources) -> None:
    asked = ((booking, ledger.parts(booking)[0].party.asked) for booking in ledger.bookings)
    promised = [booking for booking, how in asked if how and not how.at_desk and ledger.is_promised(booking)]
    if promised and not (read.points or read.cancelled):
        raise InputError(
            f"{sources.bookings or 'demand.bookings'}: has no booking for {ledger.date}, though rides are promised to "
            f"{quote_first_few(promised)}. Restore their rows. To cancel them all, set each one's status to cancelled."
        )


class _Rows:
    """The file's bookings, each set beside what the earlier plan has under its id."""

    def __init__(self, read: Bookings, ledger: Ledger, timetable: Timetable, diagnostics: StageDiagnostics) -> None:
        self._read, self._ledger, self._timetable, self._diagnostics = read, ledger, timetable, diagnostics
        self._repeated = {point.asked.repeats: point for point in read.points if point.asked and point.asked.repeats}
        self._slips: dict[str, str] = {}
        """By booking, what is wrong with its row."""
        self._on_no_train: set[str] = set()
        self.points = [self._beside_its_past(point) for point in read.points]

    def contacts(self) -> dict[str, Contact]:
        """A name or a phone that a row leaves blank stays as it was known, as from a desk."""
        contacts = self._read.contacts | self._ledger.contacts
        for point in (point for point in self.points if point.id not in self._slips):
            parts, given = self._ledger.parts(point.id), self._read.contacts.get(point.id, Contact())
            known = contacts.pop(point.id, given) if parts and same_door(point, parts[0].party) else given
            contacts[point.id] = given.model_copy(
                update={"name": given.name or known.name, "phone": given.phone or known.phone}
            )
        return {name: contact for name, contact in contacts.items() if contact != Contact()}

    def _beside_its_past(self, point: DemandPoint) -> DemandPoint:
        """Keep a booking with the train that it had, even where its time would now be read as another."""
        parts, point = self._ledger.parts(point.id), self._at_its_offers_station(point)
        if self._was_sound(point.id) and (again := self._repeated.get(point.id)):
            return self._standing(point.id, again.remedy or "")
        if not parts or point.reason in UNREAD or not same_trip(point, was := parts[0].party):
            return point
        # Only a promise ties a booking that gives no train's time to the train that it was given.
        if was.listed_s is None or not (self._ledger.is_promised(point.id) or (was.asked and was.asked.names_train)):
            return point
        followed = follow_booked_train(
            point.model_copy(update={"station": was.station, "listed_s": was.listed_s}), self._timetable
        )
        if followed.reason and as_it_stood(parts, self._timetable).reason:
            self._on_no_train.add(point.id)
        return followed

    def _at_its_offers_station(self, point: DemandPoint) -> DemandPoint:
        """A row that names no station, and gives the train that it was offered, means the station of that offer."""
        entry = next((entry for entry in self._ledger.parts(point.id) if entry.offer), None)
        if not (entry and entry.offer and point.asked and point.asked.names_train) or point.asked.names_station:
            return point
        if point.reason or not same_door(point, entry.party) or point.booked_s != entry.offer.train_s // 60 * 60:
            return point
        trains = self._timetable.served(point.direction, entry.party.station)
        if train := next((train for train in trains if train.time_s == entry.offer.train_s), None):
            point = point.model_copy(update={"station": train.station, "listed_s": train.listed_s})
        return follow_booked_train(point, self._timetable)

    def _was_sound(self, booking: str) -> bool:
        """Tell whether the earlier plan has a booking with a stop and a train, whether or not it had room for it."""
        return any(entry.party.stop and entry.party.listed_s is not None for entry in self._ledger.parts(booking))

    def _standing(self, booking: str, slip: str) -> DemandPoint:
        self._slips[booking] = slip
        return as_it_stood(self._ledger.parts(booking), self._timetable)

    def is_settled(self, point: DemandPoint) -> bool:
        """Tell whether a booking has its stop already."""
        return self._ledger.is_promised(point.id) and keeps_its_promise(point, self._ledger.parts(point.id))

    def unless_mistyped(self, point: DemandPoint) -> DemandPoint:
        """Let a booking stand as it was, if its row has come to ask for something that cannot be."""
        if (
            not point.reason
            or not self._was_sound(point.id)
            or point.id in self._slips
            or point.id in self._on_no_train
        ):
            return point
        as_before = point.reason not in UNREAD and same_trip(point, self._ledger.parts(point.id)[0].party)
        if as_before and not self._ledger.is_promised(point.id):
            return point
        return self._standing(point.id, point.remedy or "")

    @property
    def _listed(self) -> set[str]:
        return {point.id for point in (*self.points, *self._read.cancelled)}

    def without_a_row(self) -> list[DemandPoint]:
        """Return the bookings that stand though the day has no row for them: a desk's, and those misdated."""
        ledger, listed_ids, dates = self._ledger, self._listed, defaultdict(list)
        for name, date in self._read.other_days:
            dates[name].append(date)
        ids_recur = any(name in listed_ids or len(others) > 1 for name, others in dates.items())
        # Where an id stands for a rider on several days, yesterday's row is no slip for today's.
        first_day = ledger.date - FURTHEST_MOVE if ids_recur else ledger.date
        standing = []
        for booking in (booking for booking in ledger.bookings if booking not in listed_ids):
            asked, others = ledger.parts(booking)[0].party.asked, dates.get(booking, [])
            slip = next((date for date in others if not first_day < date <= ledger.date + FURTHEST_MOVE), None)
            if slip and self._was_sound(booking):
                standing.append(self._standing(booking, f"Its date is {slip}; correct it, or delete the row."))
            elif asked and asked.at_desk and (ids_recur or not others):
                standing.append(as_it_stood(ledger.parts(booking), self._timetable))
        return standing

    def warn(self, bookings: Sequence[DemandPoint], now_s: int) -> None:
        """`bookings` are all that stand."""
        ledger, warnings = self._ledger, self._diagnostics.warnings
        warnings += [
            f"'{booking}' stands as it was, since its row is at fault. {slip}" for booking, slip in self._slips.items()
        ]
        accounted_for = self._listed | {point.id for point in bookings}
        gone = [
            name
            for name in ledger.bookings
            if name not in accounted_for and ledger.parts(name)[0].party.asked
            if ledger.is_promised(name) and not ledger.has_begun(name, now_s)
        ]
        if gone:
            warnings.append(f"Cancelled, with a text, since the day has no row for them: {quote_first_few(gone)}.")
