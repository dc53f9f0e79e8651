"""What to tell whom: the parties and the shifts on which two plans differ."""

from collections.abc import Collection, Iterator
from typing import Literal, NamedTuple

from railfeeder.analysis.changes import ChangeKind, LostCall, PartyChange, PromisedRide, ReplanChanges, ShiftChange
from railfeeder.demand.points import Contact, DemandPoint
from railfeeder.operations.ledger import BEFORE_THE_DAY_S, Ledger
from railfeeder.operations.requests import same_trip
from railfeeder.problem.figures import Work, bus_work, rides_by_party, shifts_of
from railfeeder.rail.timetable import TimetableTrain


def differences(before: Ledger, after: Ledger, broken: Collection[str]) -> ReplanChanges:
    """A time that moves within its window is news for the driver, but not for the rider."""
    parties = list(_parties(before, after, broken))
    now_s = None if after.now_s == BEFORE_THE_DAY_S else after.now_s
    shifts = list(_shifts(before.printed or before, after))
    return ReplanChanges(now_s=now_s, parties=parties, shifts=shifts, out_of_service=after.out_of_service)


def _parties(before: Ledger, after: Ledger, broken: Collection[str]) -> Iterator[PartyChange]:
    entries = before.entries | after.entries
    kinds = {name: _kind(name, before, after, broken) for name in entries}
    # One person's offers hold only together, so they hear of them all.
    offered = {entries[name].party.person for name, kind in kinds.items() if kind and entries[name].offer} - {None}
    for name, entry in entries.items():
        if (kind := kinds[name] or ("refused" if entry.offer and entry.party.person in offered else None)) is None:
            continue
        party, was, now = entry.party, before.told(name), after.told(name)
        yield PartyChange(
            id=name,
            booking=party.booking,
            riders=party.riders,
            kind=kind,
            was=was,
            now=now,
            broken=name in broken and was is not None and (now is None or now.window_s != was.window_s),
            offer=None if kind == "cancelled" else entry.offer,
            edit_declined=_newly_declined(party.booking, before, after),
            aboard=after.has_boarded(name, after.now_s),
            train_fate=_train_fate(was, party, before, after) if was else None,
        )


def _kind(name: str, before: Ledger, after: Ledger, broken: Collection[str]) -> ChangeKind | None:
    old, new, was, now = before.entries.get(name), after.entries.get(name), before.told(name), after.told(name)
    if new is None:
        return "cancelled"
    if now and was != now:
        return "moved" if was else "added"
    if now:
        return "declined" if _newly_declined(new.party.booking, before, after) else None
    if was or old is None or not same_trip(new.party, old.party):
        return "dropped" if name in broken else "refused"
    return None


def _newly_declined(booking: str, before: Ledger, after: Ledger) -> bool:
    return booking in after.declined and after.declined[booking] != before.declined.get(booking)


def _train_fate(
    told: PromisedRide, party: DemandPoint, before: Ledger, after: Ledger
) -> Literal["retimed", "cancelled"] | None:
    """Tell whether the train that a party was told is cancelled, or is the one that it has now at another time."""

    def its_own(trains: list[TimetableTrain]) -> list[TimetableTrain]:
        return [train for train in trains if (train.station, train.direction) == (told.station, party.direction)]

    listed_s = {train.listed_s for train in its_own(before.trains) if train.time_s == told.train_s}
    running = [train for train in its_own(after.trains) if not listed_s.isdisjoint((train.listed_s, *train.former_s))]
    if not running:
        return "cancelled" if listed_s else None
    same_train = party.station == told.station and any(train.time_s == party.train_s for train in running)
    return "retimed" if same_train and party.train_s != told.train_s else None


class _Sheet(NamedTuple):
    hours_s: tuple[int, int] | None
    parties: list[str]
    lines: list[object]


def _sheets(ledger: Ledger, *, with_contacts: bool) -> dict[tuple[str, int], _Sheet]:
    depots, sheets = {bus.vehicle: bus.depot for bus in ledger.plan.buses}, {}
    names = {id(run): name for run, name in zip(ledger.plan.runs, ledger.run_names, strict=True)}

    def line(name: str, time_s: int) -> object:
        party = ledger.entries[name].party
        contact = ledger.contacts.get(party.booking) if with_contacts else None
        return name, party.stop, party.riders, party.wheelchairs, party.train_s, time_s // 60, contact

    def lines(work: Work) -> object:
        calls = [line(name, call.time_s) for name, (_, call) in rides_by_party([work]).items()]
        return names.get(id(work)), work.origin, work.destination, work.depart_s // 60, work.arrive_s // 60, calls

    for vehicle, work in bus_work(ledger.plan).items():
        for number, shift in zip(ledger.shift_numbers[vehicle], shifts_of(work, depots[vehicle]), strict=True):
            hours_s = shift[0].depart_s, shift[-1].arrive_s
            sheets[vehicle, number] = _Sheet(hours_s, list(rides_by_party(shift)), list(map(lines, shift)))
    return sheets


def _shifts(before: Ledger, after: Ledger) -> Iterator[ShiftChange]:
    old, new = (_sheets(ledger, with_contacts=before.contacts_known) for ledger in (before, after))
    none, places = _Sheet(None, [], []), {place.id: place for place in before.places}

    def lost(name: str) -> LostCall:
        party, (run, call) = before.entries[name].party, before.rides[name]
        stop, time_s = (run.origin, run.depart_s) if party.home else (party.stop or "", call.time_s)
        place = places[stop]
        return LostCall(
            party=name,
            booking=party.booking,
            home=party.home,
            stop=stop,
            stop_name=place.name,
            lon=place.lon,
            lat=place.lat,
            time_s=time_s,
        )

    def new_details(name: str) -> list[str]:
        booking = after.entries[name].party.booking
        was, now = (dict(ledger.contacts.get(booking, Contact())) for ledger in (before, after))
        return [key for key in now if before.contacts_known and was[key] != now[key]]

    for key in sorted(old | new, key=lambda key: (len(key[0]), key)):
        was, now = old.get(key, none), new.get(key, none)
        if was.lines != now.lines:
            yield ShiftChange(
                vehicle=key[0],
                number=key[1],
                was_s=was.hours_s,
                now_s=now.hours_s,
                new=[name for name in now.parties if name not in was.parties],
                gone=[lost(name) for name in was.parties if name not in now.parties],
                new_details={name: keys for name in now.parties if name in was.parties and (keys := new_details(name))},
            )
