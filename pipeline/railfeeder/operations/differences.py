"""Compare two ledgers: the parties that must get a text, and the shifts that need a new driver's sheet."""

from collections.abc import Collection, Iterator
from typing import Literal, NamedTuple

from railfeeder.analysis.changes import ChangeKind, LostCall, PartyChange, PromisedRide, ReplanChanges, ShiftChange
from railfeeder.demand.points import Contact, DemandPoint
from railfeeder.operations.booking_comparison import same_trip
from railfeeder.operations.ledger import BEFORE_THE_DAY_S, Ledger
from railfeeder.problem.figures import Work, bus_work, rides_by_party, shifts_of
from railfeeder.rail.timetable import TimetableTrain


def compare_ledgers(before: Ledger, after: Ledger, broken: Collection[str]) -> ReplanChanges:
    """List the changes. A time that moves within its window changes the driver's sheet, but not the party's ride."""
    return ReplanChanges(
        now_s=None if after.now_s == BEFORE_THE_DAY_S else after.now_s,
        parties=list(party_changes(before, after, broken)),
        shifts=list(_shift_changes(before.printed or before, after)),
        out_of_service=after.out_of_service,
        drivers_off=after.drivers.off_s if after.drivers else {},
    )


def party_changes(before: Ledger, after: Ledger, broken: Collection[str]) -> Iterator[PartyChange]:
    """Yield a change for each party that must be told something new."""
    entries = before.entries | after.entries
    kinds = {name: _change_kind(name, before, after, broken) for name in entries}
    # One person's offers hold only together, so a person who hears of one offer hears of all.
    hearing_of_offers = {entry.party.person for name, entry in entries.items() if kinds[name] and entry.offer} - {None}
    for name, entry in entries.items():
        party = entry.party
        kind = kinds[name]
        if kind is None and entry.offer and party.person in hearing_of_offers:
            kind = "refused"
        if kind is None:
            continue
        was, now = before.promised_ride(name), after.promised_ride(name)
        yield PartyChange(
            id=name,
            booking=party.booking,
            riders=party.riders,
            kind=kind,
            was=was,
            now=now,
            broken=name in broken and was is not None and (now is None or now.window_s != was.window_s),
            offer=None if kind == "cancelled" else entry.offer,
            edit_declined=_is_newly_declined(party.booking, before, after),
            aboard=after.has_boarded(name, after.now_s),
            train_fate=_train_fate(was, party, before, after) if was else None,
        )


def _change_kind(name: str, before: Ledger, after: Ledger, broken: Collection[str]) -> ChangeKind | None:
    old_entry, new_entry = before.entries.get(name), after.entries.get(name)
    same_run = name in before.rides and name in after.rides and before.rides[name][0] is after.rides[name][0]
    if same_run and old_entry is new_entry and not after.declined_edits:
        return None  # The usual case, which a booking must not wait for.
    old_ride, new_ride = before.promised_ride(name), after.promised_ride(name)
    if new_entry is None:
        return "cancelled"
    if new_ride and old_ride != new_ride:
        return "moved" if old_ride else "added"
    if new_ride:
        return "declined" if _is_newly_declined(new_entry.party.booking, before, after) else None
    if old_ride or old_entry is None or not same_trip(new_entry.party, old_entry.party):
        return "dropped" if name in broken else "refused"
    return None


def _is_newly_declined(booking: str, before: Ledger, after: Ledger) -> bool:
    return booking in after.declined_edits and after.declined_edits[booking] != before.declined_edits.get(booking)


def _train_fate(
    old_ride: PromisedRide, party: DemandPoint, before: Ledger, after: Ledger
) -> Literal["retimed", "cancelled"] | None:
    """Say whether the train of a party's old ride is cancelled, or is still the party's train at another time."""

    def same_way(ledger: Ledger) -> list[TimetableTrain]:
        return [
            train for train in ledger.trains if (train.station, train.direction) == (old_ride.station, party.direction)
        ]

    listed_s = {train.listed_s for train in same_way(before) if train.time_s == old_ride.train_s}
    running = [train for train in same_way(after) if not listed_s.isdisjoint((train.listed_s, *train.former_s))]
    if not running:
        return "cancelled" if listed_s else None
    same_train = party.station == old_ride.station and any(train.time_s == party.train_s for train in running)
    return "retimed" if same_train and party.train_s != old_ride.train_s else None


class _SheetContent(NamedTuple):
    """What a driver's sheet shows of one shift."""

    hours_s: tuple[int, int] | None
    driver: str | None
    parties: list[str]
    lines: list[object]
    """Only for comparing. Times are in whole minutes, as they are printed."""


_NO_SHEET = _SheetContent(None, None, [], [])


def _sheet_contents(ledger: Ledger, *, with_contacts: bool) -> dict[tuple[str, int], _SheetContent]:
    """Return the sheets by bus and shift number."""
    depots = {bus.vehicle: bus.depot for bus in ledger.plan.buses}
    run_names = {id(run): name for run, name in zip(ledger.plan.runs, ledger.run_names, strict=True)}

    def call_line(name: str, time_s: int) -> object:
        party = ledger.entries[name].party
        contact = ledger.contacts.get(party.booking) if with_contacts else None
        return name, party.stop, party.riders, party.wheelchairs, party.train_s, time_s // 60, contact

    def work_line(work: Work) -> object:
        calls = [call_line(name, call.time_s) for name, (_, call) in rides_by_party([work]).items()]
        return run_names.get(id(work)), work.origin, work.destination, work.depart_s // 60, work.arrive_s // 60, calls

    sheets = {}
    for vehicle, work in bus_work(ledger.plan).items():
        for number, shift in zip(ledger.shift_numbers[vehicle], shifts_of(work, depots[vehicle]), strict=True):
            hours_s = shift[0].depart_s, shift[-1].arrive_s
            sheets[vehicle, number] = _SheetContent(
                hours_s, shift[0].driver, list(rides_by_party(shift)), list(map(work_line, shift))
            )
    return sheets


def _shift_changes(before: Ledger, after: Ledger) -> Iterator[ShiftChange]:
    old_sheets = _sheet_contents(before, with_contacts=before.contacts_known)
    new_sheets = _sheet_contents(after, with_contacts=before.contacts_known)
    places = {place.id: place for place in before.places}

    def lost_call(name: str) -> LostCall:
        party = before.entries[name].party
        run, call = before.rides[name]
        place = places[run.origin if party.home else party.stop or ""]
        return LostCall(
            party=name,
            booking=party.booking,
            home=party.home,
            stop=place.id,
            stop_name=place.name,
            lon=place.lon,
            lat=place.lat,
            time_s=run.depart_s if party.home else call.time_s,
        )

    def changed_contact_fields(name: str) -> list[str]:
        booking = after.entries[name].party.booking
        was, now = (dict(ledger.contacts.get(booking, Contact())) for ledger in (before, after))
        return [key for key in now if before.contacts_known and was[key] != now[key]]

    # Shorter names first, so that V2 comes before V10.
    for vehicle, number in sorted(old_sheets | new_sheets, key=lambda key: (len(key[0]), key)):
        was = old_sheets.get((vehicle, number), _NO_SHEET)
        now = new_sheets.get((vehicle, number), _NO_SHEET)
        if (was.driver, was.lines) != (now.driver, now.lines):
            details = {name: changed_contact_fields(name) for name in now.parties if name in was.parties}
            yield ShiftChange(
                vehicle=vehicle,
                number=number,
                was_s=was.hours_s,
                now_s=now.hours_s,
                new=[name for name in now.parties if name not in was.parties],
                gone=[lost_call(name) for name in was.parties if name not in now.parties],
                new_details={name: fields for name, fields in details.items() if fields},
                was_driver=was.driver,
                driver=now.driver,
            )
