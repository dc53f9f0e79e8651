"""The nearest rides that those who are left out could have instead.

They are found on the finished plan, as whoever takes one will meet it. Each is held while the next is looked for, so
no two are for the same seat.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from railfeeder.analysis.changes import Offer
from railfeeder.demand.bookings.trains import usable_trains
from railfeeder.demand.points import DemandPoint
from railfeeder.operations.context import ReplanContext
from railfeeder.operations.ledger import Entry, Ledger, as_told, at_one_stop
from railfeeder.operations.refusals import by_person, for_a_partner, starting_from
from railfeeder.operations.requests import same_door
from railfeeder.problem.instance import Demand
from railfeeder.service.promises import journey_s, overlap, promise_s
from railfeeder.solvers.replanning.rest import Rest
from railfeeder.solvers.replanning.resume import Promised

MOST_TRAINS, FURTHEST_TRAIN_S = 8, 2 * 3600
NO_OFFER = "No train within two hours would work either."
_ANOTHER_TIME_MAY_HELP = ("fleet", "window", "no_driver", "too_late", "partner")
Trip = list[DemandPoint]
"""The parts of one booking. They have one row, and so one train."""


class _Found(NamedTuple):
    party: DemandPoint
    """As it would be booked, at the stop that it would use."""
    offer: Offer


def within_offer(point: Demand, offer: Offer, *, home: bool) -> Demand:
    """Return the point of a party that has one stop, for just the ride that it was offered."""
    window_s = dict(zip(("earliest_s", "latest_s"), offer.window_s, strict=True))
    point = point.model_copy(update={**window_s, "slots": list(dict.fromkeys([*point.slots, offer.slot]))})
    return as_told(point, point.stop, offer.slot if home else None)


def as_offered(party: DemandPoint, entry: Entry | None) -> DemandPoint | None:
    """Return a party at the stop of the offer that it had, if it now asks for that ride."""
    if entry is None or (offer := entry.offer) is None or entry.party.stop is None:
        return None
    was, (opens_s, closes_s) = entry.party, offer.window_s
    suits = (party.earliest_s or opens_s) <= opens_s and closes_s <= (party.latest_s or closes_s)
    if not (suits and same_door(party, was) and (party.station, party.train_s) == (was.station, offer.train_s)):
        return None
    return party.model_copy(update={"stop": was.stop, "walk_m": was.walk_m, "options": was.stops})


def with_offers(
    ground: ReplanContext, earlier: Ledger, ledger: Ledger, left_out: Sequence[DemandPoint], not_before_s: int
) -> Ledger:
    """Give offers to parties that `revise` has left out. One that the earlier plan made is kept while it would work."""
    groups = [group for group in by_person(left_out) if all(party.reason in _ANOTHER_TIME_MAY_HELP for party in group)]
    groups = [group for group in groups if any(party.reason != "partner" for party in group)]
    if not groups:
        return ledger
    finder = _Finder(ground, ledger, [party for group in groups for party in group], not_before_s)
    kept = [finder.offered_before(group, earlier) for group in groups]
    entries = dict(ledger.entries)
    for group, found in zip(groups, kept, strict=True):
        entries |= {entry.party.id: entry for entry in _entries(group, found or finder.nearest(group), ground)}
    offers = [entry for entry in entries.values() if entry.offer]
    slots = ledger.slot_by_id | {entry.offer.slot: finder.slots[entry.offer.slot] for entry in offers if entry.offer}
    stops = {entry.party.stop for entry in offers} | {place.id for place in ledger.places}
    places = [place for place in ground.inputs.places if place.id in stops]
    return replace(ledger, entries=entries, slots=list(slots.values()), places=places)


def _entries(group: Sequence[DemandPoint], found: Sequence[_Found], ground: ReplanContext) -> Iterator[Entry]:
    if not found:
        for party in group:
            yield Entry.refused(party if party.reason == "partner" else party.model_copy(update={"remedy": NO_OFFER}))
        return
    offered = {each.party.id: each for each in found}
    rebooked = [party for party in group if _request(party) != _request(offered[party.id].party)]
    for party in group:
        at_stop, offer = at_one_stop(party, offered[party.id].party.stop or ""), offered[party.id].offer
        if party in rebooked:
            reason = "fleet" if party.reason in (None, "partner") else party.reason
            yield Entry(at_stop.left_out(reason, _words(party, offer, ground)), offer=offer)
        else:
            yield Entry(for_a_partner(at_stop, rebooked[0]), offer=offer)


def _request(party: DemandPoint) -> tuple[int | None, ...]:
    return party.train_s, party.earliest_s, party.latest_s


def _rebooked(party: DemandPoint, train_s: int) -> DemandPoint:
    return party.model_copy(update={"train_s": train_s, "earliest_s": None, "latest_s": None})


def _words(party: DemandPoint, offer: Offer, ground: ReplanContext) -> str:
    clock = ground.inputs.timetable.day.clock
    train = "its own train" if offer.train_s == party.train_s else f"the {clock(offer.train_s)}"
    opens, closes = map(clock, offer.window_s)
    words = f"Offer {train}, with the {'drop-off' if party.home else 'pickup'} from {opens} to {closes}."
    return words + ("" if party.earliest_s is party.latest_s is None else " Clear its earliest, latest and ready_at.")


class _Finder:
    """Tries rides on the rest of the day, and holds those that it finds."""

    def __init__(
        self, ground: ReplanContext, ledger: Ledger, parties: Sequence[DemandPoint], not_before_s: int
    ) -> None:
        self._ground, self._ledger, self._not_before_s = ground, ledger, not_before_s
        day, matrices = ground.earlier_day(ledger), ground.inputs.matrices
        hopeful = [party.model_copy(update={"reason": None, "person": None}) for party in parties]
        self._policy, _ = ground.policy(hopeful, [], day.slots)
        self.slots = day.slot_by_id | self._policy.slots
        promised = {
            name: Promised(entry.point, *entry.window_s)
            for name, entry in ledger.entries.items()
            if entry.point and entry.window_s
        }
        terms = ground.terms(ledger, ledger.now_s, as_before=True)
        self._rest = Rest(day, (matrices.time_s, matrices.distance_m), ledger.plan, promised, terms)

    def offered_before(self, group: Sequence[DemandPoint], earlier: Ledger) -> list[_Found]:
        """Return the offers that one person had, if all of them still hold."""
        found = []
        for party in group:
            entry = earlier.entries.get(party.id)
            if entry is None or entry.offer is None or entry.offer.window_s[0] < self._not_before_s:
                return []
            same_request = _request(party) == _request(entry.party)
            wanted = party if entry.party.reason == "partner" else _rebooked(party, entry.offer.train_s)
            runs = any(train.time_s == wanted.train_s for train in usable_trains(party, self._ground.inputs.timetable))
            if not (same_request and runs and (at_stop := as_offered(wanted, entry))):
                return []
            self.slots.setdefault(entry.offer.slot, earlier.slot_by_id[entry.offer.slot])
            found.append(_Found(at_stop, entry.offer))
        return self._held(found)

    def nearest(self, group: Sequence[DemandPoint]) -> list[_Found]:
        """Return a ride for each of one person's parties, with as few of their trips changed as can be, or none."""
        trips: dict[str, Trip] = defaultdict(list)
        for party in sorted(group, key=lambda party: party.train.time_s):
            trips[party.booking].append(party)
        chosen: list[DemandPoint] = []
        blocked: list[Trip] = []
        for at, trip in enumerate(trips.values(), 1):
            # An offer of just what was refused could not be taken, since no row would change.
            must_change = at == len(trips) and not blocked
            if not must_change and self._tried([*chosen, *trip]):
                chosen += trip
            else:
                blocked.append(trip)
        for at, trip in enumerate(blocked):
            others = [*chosen, *(party for later in blocked[at + 1 :] for party in later)]
            choices = self._choices(trip, others, group)
            if not (choice := next((choice for choice in choices if self._tried([*chosen, *choice])), None)):
                return []
            chosen += choice
        return self._held(self._tried(chosen))

    def _choices(self, trip: Trip, others: Sequence[DemandPoint], group: Sequence[DemandPoint]) -> Iterator[Trip]:
        """Yield the trip with no window of its own, on the nearest trains that keep the person's trips in order."""
        party, timetable = trip[0], self._ground.inputs.timetable
        asked_s, was_s = party.train.time_s, {each.id: each.train.time_s for each in group}
        others = [*others, *(entry.party for entry in self._promised_to(party))]
        changed_s = timetable.changed_s(party.train.station, party.direction)
        times_s = [
            train.time_s
            for train in usable_trains(party, timetable)
            if abs(train.time_s - asked_s) <= FURTHEST_TRAIN_S and train.time_s > self._not_before_s
            if changed_s.get(train.time_s, train.time_s) == train.time_s  # Else a row would be read as another train.
            if all(
                (train.time_s < other.train.time_s) == (asked_s < was_s.get(other.id, other.train.time_s))
                for other in others
            )
        ]
        for train_s in sorted(times_s, key=lambda time_s: abs(time_s - asked_s))[:MOST_TRAINS]:
            if _request(_rebooked(party, train_s)) != _request(party):
                yield [_rebooked(part, train_s) for part in trip]

    def _promised_to(self, party: DemandPoint) -> list[Entry]:
        """Return the same person's other trips that have a ride."""
        entries = self._ledger.entries.values() if party.person else ()
        return [
            entry
            for entry in entries
            if entry.window_s and entry.party.person == party.person and entry.party.booking != party.booking
        ]

    def _point(self, party: DemandPoint) -> Demand:
        point, more = self._policy.demand(party)
        self.slots.update((slot.id, slot) for slot in more)
        return point

    def _tried(self, parties: Sequence[DemandPoint]) -> list[_Found]:
        """Return rides for all these parties of one person, if they fit as things stand and no two overlap."""
        points = [starting_from(self._point(party), self.slots, self._not_before_s) for party in parties]
        if not all(points) or not (rides := self._rest.trial(list(filter(None, points)), self.slots)):
            return []
        found = []
        for party, (run, call) in zip(parties, rides, strict=True):
            window_s = promise_s(party, call.time_s, self._ground.inputs.rules, self._not_before_s)
            slot = (run.home_slot if party.home else run.slot) or ""
            offer = Offer(train_s=party.train.time_s, window_s=window_s, slot=slot)
            found.append(_Found(at_one_stop(party, call.stop or party.stop or ""), offer))
        offered = [(each.party.booking, journey_s(each.party, each.offer.window_s)) for each in found]
        promised = [
            (entry.party.booking, journey_s(entry.party, entry.window_s))
            for entry in self._promised_to(parties[0])
            if entry.window_s
        ]
        pairs = ((one, other) for one in offered for other in (*offered, *promised) if one[0] != other[0])
        return [] if any(overlap(one[1], other[1]) for one, other in pairs) else found

    def _held(self, found: list[_Found]) -> list[_Found]:
        points = [within_offer(self._point(party), offer, home=party.home) for party, offer in found]
        return found if found and self._rest.trial(points, self.slots, hold=True) else []
