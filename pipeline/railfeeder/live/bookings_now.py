"""Read the bookings again, beside an earlier plan. No slip in the file costs anyone a ride that they were promised."""

import datetime as dt
from collections.abc import Sequence

from railfeeder.common.errors import InputError, first_few, listed
from railfeeder.config.demand import RiderSources
from railfeeder.config.places import StationWalk
from railfeeder.demand.bookings import Bookings
from railfeeder.demand.build import at_stops, bookings_of, far_from_a_kerb
from railfeeder.demand.points import DemandPoint, DemandSet
from railfeeder.demand.screen import Screen
from railfeeder.demand.stops import Kerbside
from railfeeder.demand.trains_taken import on_its_train
from railfeeder.io.stored import Tally
from railfeeder.live.ledger import Ledger
from railfeeder.live.requests import as_it_stood, keeps_its_promise, same_trip, size_of
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.addresses import Gazetteer
from railfeeder.roads.network import RoadNetwork
from railfeeder.sites.model import Sites

UNREAD = ("bad_row", "address")
FURTHEST_MOVE = dt.timedelta(days=90)
"""A promised booking may be moved to a day up to this much later. Any other date is taken for a slip."""


def kerbside_of(ledger: Ledger, sources: RiderSources, sites: Sites, network: RoadNetwork) -> Kerbside:
    """Return the config's stations and depots, with the kerbs and stops that earlier plans used."""
    kerbside = Kerbside(network, sites, sources.stops)
    for station in [place for place in kerbside.places if place.kind == "station"]:
        if sources.stops.choice_walk_m != 0 or any(place.kerb_of == station.id for place in ledger.places):
            kerbside.add_other_kerb(station)
    used = {bus.depot for bus in ledger.plan.buses} | {slot.station for slot in ledger.slots}
    if gone := sorted(used - {place.id for place in kerbside.places}):
        raise InputError(f"stations, depots: the earlier plan uses {listed(gone)}. Keep them, under the same names.")
    for stop in (place for place in ledger.places if place.kind == "stop"):
        kerbside.keep(stop)
    return kerbside


def demand_now(
    ledger: Ledger,
    now_s: int,
    sources: RiderSources,
    stations: Sequence[StationWalk],
    sites: Sites,
    timetable: Timetable,
    network: RoadNetwork,
    gazetteer: Gazetteer,
    screen: Screen,
) -> DemandSet:
    """Return all who want a ride: by their rows, by a desk, or as the earlier plan drew them from records and zones."""
    kerbside, booked = kerbside_of(ledger, sources, sites, network), Tally(what="bookings")
    offered = Tally(what="stops offered to parties")
    read = bookings_of(sources, stations, sites, timetable, gazetteer, booked, kerbside.places)
    _require_some_rows(read, ledger, sources)
    rows = _Rows(read, ledger, timetable, booked)
    fresh = [point for point in screen.bookings(rows.points) if not rows.is_settled(point)]
    placed = {point.id: point for point in at_stops(kerbside, sites, fresh, Tally(what=""), offered)}
    bookings = [*(rows.unless_mistyped(placed.get(point.id, point)) for point in rows.points), *rows.without_a_row()]
    rows.warn(now_s)
    for point in bookings:
        booked.drop(point.reason or "", bool(point.reason))
    booked.kept = sum(not point.reason for point in bookings)
    booked.read = booked.kept + sum(booked.dropped.values())
    offered.warnings += [*kerbside.warnings, *far_from_a_kerb(kerbside.places), *screen.warnings()]
    drawn = [on_its_train(entry.party, timetable) for entry in ledger.entries.values() if not entry.party.asked]
    if drawn:
        booked.notes.append("Riders from records and zones are those of the earlier plan.")
    earlier_contacts = {name: contact for name, contact in ledger.contacts.items() if name not in rows.as_read}
    return DemandSet(
        places=kerbside.places,
        points=[*bookings, *drawn],
        contacts=read.contacts | earlier_contacts,
        cancelled=sorted({*read.cancelled, *ledger.cancelled_at_desk} - {""}),
        tallies=[booked, offered],
        simulated=sources.mark_simulated or any(party.source == "simulated phones" for party in drawn),
        other_ways=screen.other_ways,
    )


def _promised_by_row(ledger: Ledger) -> list[str]:
    asked = ((booking, ledger.parts(booking)[0].party.asked) for booking in ledger.bookings)
    return [booking for booking, how in asked if how and not how.at_desk and ledger.is_promised(booking)]


def _require_some_rows(read: Bookings, ledger: Ledger, sources: RiderSources) -> None:
    if not (read.points or read.cancelled) and (promised := _promised_by_row(ledger)):
        raise InputError(
            f"{sources.bookings or 'demand.bookings'}: has no booking for {ledger.date}, though rides are promised to "
            f"{first_few(promised)}. Restore their rows. To cancel them all, set each one's status to cancelled."
        )


class _Rows:
    """The file's bookings, each set beside what the earlier plan has under its id."""

    def __init__(self, read: Bookings, ledger: Ledger, timetable: Timetable, tally: Tally) -> None:
        self._read, self._ledger, self._timetable, self._tally = read, ledger, timetable, tally
        self._repeated = {point.asked.repeats: point for point in read.points if point.asked and point.asked.repeats}
        self._outdated = [point.id for point in read.points if self._was_cancelled_at_desk(point)]
        self._slips: dict[str, str] = {}
        """By booking, what is wrong with its row."""
        self._on_no_train: set[str] = set()
        self.points = [self._beside_its_past(point) for point in read.points if point.id not in self._outdated]

    @property
    def as_read(self) -> set[str]:
        """The bookings that are as their rows have them."""
        return {point.id for point in self.points} - self._slips.keys()

    def _was_cancelled_at_desk(self, point: DemandPoint) -> bool:
        if (cancelled := self._ledger.cancelled_at_desk.get(point.id)) is None:
            return False
        if point.reason in UNREAD:
            return True
        if not (again := [entry.party for entry in self._ledger.parts(point.id)]):
            return same_trip(point, cancelled)

        def asks_for(parties: list[DemandPoint]) -> bool:
            return same_trip(point, parties[0]) and size_of([point]) == size_of(parties)

        return asks_for([cancelled]) and not asks_for(again)

    def _beside_its_past(self, point: DemandPoint) -> DemandPoint:
        """Keep a booking with the train that it had, even where its time would now be read as another."""
        parts = self._ledger.parts(point.id)
        if self._was_sound(point.id) and (again := self._repeated.get(point.id)):
            return self._standing(point.id, again.remedy or "")
        if not parts or point.reason in UNREAD or not same_trip(point, was := parts[0].party):
            return point
        # Only a promise ties a booking that gives no train's time to the train that it was given.
        if was.listed_s is None or not (self._ledger.is_promised(point.id) or (was.asked and was.asked.names_train)):
            return point
        followed = on_its_train(
            point.model_copy(update={"station": was.station, "listed_s": was.listed_s}), self._timetable
        )
        if followed.reason and as_it_stood(parts, self._timetable).reason:
            self._on_no_train.add(point.id)
        return followed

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

    def without_a_row(self) -> list[DemandPoint]:
        """Return the bookings that stand though the day has no row for them: a desk's, and those misdated."""
        ledger, listed_ids = self._ledger, {point.id for point in self.points} | self._read.cancelled
        dates: dict[str, list[dt.date]] = {}
        for name, date in self._read.other_days:
            dates.setdefault(name, []).append(date)
        standing = []
        for booking in (booking for booking in ledger.bookings if booking not in listed_ids):
            asked, others = ledger.parts(booking)[0].party.asked, dates.get(booking, [])
            if asked and asked.at_desk:
                standing.append(as_it_stood(ledger.parts(booking), self._timetable))
            elif self._was_sound(booking) and len(others) == 1 and not self._is_a_move(others[0]):
                standing.append(self._standing(booking, f"Its date is {others[0]}; correct it, or delete the row."))
        return standing

    def _is_a_move(self, date: dt.date) -> bool:
        return self._ledger.date < date <= self._ledger.date + FURTHEST_MOVE

    def warn(self, now_s: int) -> None:
        ledger, warnings = self._ledger, self._tally.warnings
        warnings += [
            f"'{booking}' stands as it was, since its row is at fault. {slip}" for booking, slip in self._slips.items()
        ]
        listed_ids = {point.id for point in self.points} | self._read.cancelled | self._slips.keys()
        gone = [
            name for name in _promised_by_row(ledger) if name not in listed_ids and not ledger.has_begun(name, now_s)
        ]
        if gone:
            warnings.append(f"Cancelled, with a text, since the day has no row for them: {first_few(gone)}.")
        if self._outdated:
            warnings.append(
                f"The rows of {first_few(self._outdated)} are not used, since a desk cancelled those trips. "
                "To book one again, give it another id."
            )
        self._tally.drop("cancelled at a desk", len(self._outdated))
