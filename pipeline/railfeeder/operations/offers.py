"""Offer the parties that are left out the nearest rides that they could have instead.

Offers are found on the finished plan, which is the plan that a rider who accepts will meet. Each offer is held while
the next is looked for, so no two are for the same seat.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from railfeeder.analysis.changes import Offer
from railfeeder.demand.bookings.trains import usable_trains
from railfeeder.demand.points import DemandPoint, Reason
from railfeeder.operations.booking_comparison import same_door
from railfeeder.operations.context import ReplanContext
from railfeeder.operations.ledger import Ledger, LedgerEntry, party_at_stop, pin_point
from railfeeder.operations.point_builder import PointBuilder
from railfeeder.operations.refusals import group_by_person, refuse_for_partner, restrict_start
from railfeeder.problem.instance import Demand
from railfeeder.service.promises import journey_s, overlap
from railfeeder.solvers.replanning.remaining import RemainingSchedule
from railfeeder.solvers.replanning.resume import PromisedPoint

MOST_TRAINS, FURTHEST_TRAIN_S, MOST_OFFERS = 8, 2 * 3600, 3
NO_OFFER = "No train within two hours would work either."
_ANOTHER_TIME_MAY_HELP = ("fleet", "window", "no_driver", "too_late", "partner")
BookingParts = list[DemandPoint]
"""The parties of one booking. They share a row, and so a train."""


class _OfferedRide(NamedTuple):
    party: DemandPoint
    """As it would be booked, at the stop that it would use."""
    offer: Offer


def point_within_offer(point: Demand, offer: Offer, *, home: bool) -> Demand:
    """Restrict the point of a party that has one stop to the ride that the party was offered."""
    opens_s, closes_s = offer.window_s
    slots = list(dict.fromkeys([*point.slots, offer.slot]))
    point = point.model_copy(update={"earliest_s": opens_s, "latest_s": closes_s, "slots": slots})
    return pin_point(point, point.stop, offer.slot if home else None)


def accept_offer(party: DemandPoint, entry: LedgerEntry | None) -> DemandPoint | None:
    """Return the party at the stop of its entry's offer, or None if it does not ask for that ride."""
    if entry is None or entry.offer is None or entry.party.stop is None:
        return None
    earlier = entry.party
    opens_s, closes_s = entry.offer.window_s
    window_suits = (party.earliest_s or opens_s) <= opens_s and closes_s <= (party.latest_s or closes_s)
    same_train = (party.station, party.train_s) == (earlier.station, entry.offer.train_s)
    if not (window_suits and same_train and same_door(party, earlier)):
        return None
    return party.model_copy(update={"stop": earlier.stop, "walk_m": earlier.walk_m, "options": earlier.stops})


def add_offers(
    context: ReplanContext,
    earlier: Ledger,
    ledger: Ledger,
    left_out: Sequence[DemandPoint],
    not_before_s: int,
    *,
    with_others: bool = False,
) -> Ledger:
    """Give offers to the parties that `revise` has left out. An offer in `earlier` is kept while it would work.

    `with_others` gives a person who asks for one trip a few rides to choose from, and holds none.
    """
    persons = [
        parties
        for parties in group_by_person(left_out)
        if all(party.reason in _ANOTHER_TIME_MAY_HELP for party in parties)
        and any(party.reason != "partner" for party in parties)
    ]
    if not persons:
        return ledger
    finder = _OfferFinder(context, ledger, [party for parties in persons for party in parties], not_before_s)
    renewed = [finder.renew_offers(parties, earlier) for parties in persons]
    entries = dict(ledger.entries)
    for parties, rides in zip(persons, renewed, strict=True):
        others: list[_OfferedRide] = []
        if not rides and with_others and len(parties) == 1:
            nearest = finder.nearest_few(parties[0])
            rides, others = nearest[:1], nearest[1:]
        elif not rides:
            rides = finder.find_nearest(parties)
        for entry in _refusal_entries(parties, rides, context):
            entries[entry.party.id] = replace(entry, other_offers=tuple(ride.offer for ride in others))
    offer_slots = {entry.offer.slot: finder.slots[entry.offer.slot] for entry in entries.values() if entry.offer}
    place_ids = {entry.party.stop for entry in entries.values() if entry.offer} | {place.id for place in ledger.places}
    places = [place for place in context.inputs.places if place.id in place_ids]
    return replace(ledger, entries=entries, slots=list((ledger.slot_by_id | offer_slots).values()), places=places)


def _refusal_entries(
    parties: Sequence[DemandPoint], rides: Sequence[_OfferedRide], context: ReplanContext
) -> Iterator[LedgerEntry]:
    """Yield the entries of one person's parties, with the offers if there are any."""
    if not rides:
        for party in parties:
            yield LedgerEntry.refused(
                party if party.reason == "partner" else party.model_copy(update={"remedy": NO_OFFER})
            )
        return
    ride_of = {ride.party.id: ride for ride in rides}
    to_rebook = [party for party in parties if _requested_times(party) != _requested_times(ride_of[party.id].party)]
    shortage: Reason = "no_driver" if any(party.reason == "no_driver" for party in parties) else "fleet"
    for party in parties:
        offered_party, offer = ride_of[party.id]
        at_stop = party_at_stop(party, offered_party.stop or "")
        if party in to_rebook:
            reason = shortage if party.reason in (None, "partner") else party.reason
            yield LedgerEntry(at_stop.left_out(reason, _describe_offer(party, offer, context)), offer=offer)
        else:
            yield LedgerEntry(refuse_for_partner(at_stop, to_rebook[0]), offer=offer)


def _requested_times(party: DemandPoint) -> tuple[int | None, ...]:
    return party.train_s, party.earliest_s, party.latest_s


def _rebook(party: DemandPoint, train_s: int) -> DemandPoint:
    return party.model_copy(update={"train_s": train_s, "earliest_s": None, "latest_s": None})


def _describe_offer(party: DemandPoint, offer: Offer, context: ReplanContext) -> str:
    clock = context.inputs.timetable.day.clock
    train = "its own train" if offer.train_s == party.train_s else f"the {clock(offer.train_s)}"
    opens, closes = map(clock, offer.window_s)
    text = f"Offer {train}, with the {'drop-off' if party.home else 'pickup'} from {opens} to {closes}."
    has_window = party.earliest_s is not None or party.latest_s is not None
    return f"{text} Clear its earliest, latest and ready_at." if has_window else text


class _OfferFinder:
    """Tries rides in the remaining schedule, one person at a time, and holds the rides that it offers."""

    def __init__(
        self, context: ReplanContext, ledger: Ledger, parties: Sequence[DemandPoint], not_before_s: int
    ) -> None:
        self._context = context
        self._ledger = ledger
        self._not_before_s = not_before_s
        day = context.earlier_day(ledger)
        self.slots = dict(day.slot_by_id)
        unrefused = [party.model_copy(update={"reason": None, "person": None}) for party in parties]
        self._point_builder = PointBuilder(context, self.slots, unrefused)
        promised = {
            name: PromisedPoint(entry.point, *entry.window_s)
            for name, entry in ledger.entries.items()
            if entry.point and entry.window_s
        }
        conditions = context.conditions(ledger, ledger.now_s, rules_unchanged=True)
        self._schedule = RemainingSchedule(day, context.legs, ledger.plan, promised, conditions)

    def renew_offers(self, parties: Sequence[DemandPoint], earlier: Ledger) -> list[_OfferedRide]:
        """Return the offers that one person had in `earlier` if all of them still work, or else none."""
        rides = []
        for party in parties:
            entry = earlier.entries.get(party.id)
            if entry is None or entry.offer is None or entry.offer.window_s[0] < self._not_before_s:
                return []
            rebooked = party if entry.party.reason == "partner" else _rebook(party, entry.offer.train_s)
            trains_s = [train.time_s for train in usable_trains(party, self._context.inputs.timetable)]
            if _requested_times(party) != _requested_times(entry.party) or rebooked.train_s not in trains_s:
                return []
            at_stop = accept_offer(rebooked, entry)
            if at_stop is None:
                return []
            self.slots.setdefault(entry.offer.slot, earlier.slot_by_id[entry.offer.slot])
            rides.append(_OfferedRide(at_stop, entry.offer))
        return self._hold(rides)

    def find_nearest(self, parties: Sequence[DemandPoint]) -> list[_OfferedRide]:
        """Return a ride for each of one person's parties, changing few of their bookings, or else none."""
        bookings: dict[str, BookingParts] = defaultdict(list)
        for party in sorted(parties, key=lambda party: party.train.time_s):
            bookings[party.booking].append(party)
        chosen: list[DemandPoint] = []
        to_change: list[BookingParts] = []
        for number, parts in enumerate(bookings.values(), 1):
            # An offer of exactly what was refused could not be taken, since no row would change.
            must_change = number == len(bookings) and not to_change
            if not must_change and self._try_rides([*chosen, *parts]):
                chosen += parts
            else:
                to_change.append(parts)
        for at, parts in enumerate(to_change):
            others = [*chosen, *(party for later in to_change[at + 1 :] for party in later)]
            for alternative in self._alternatives(parts, others, parties):
                if self._try_rides([*chosen, *alternative]):
                    chosen += alternative
                    break
            else:
                return []
        return self._hold(self._try_rides(chosen))

    def nearest_few(self, party: DemandPoint) -> list[_OfferedRide]:
        """Return the nearest rides that one party could have, and hold none."""
        tries = (self._try_rides(alternative) for alternative in self._alternatives([party], [], [party]))
        return [rides[0] for rides in islice(filter(None, tries), MOST_OFFERS)]

    def _alternatives(
        self, parts: BookingParts, others: Sequence[DemandPoint], as_booked: Sequence[DemandPoint]
    ) -> Iterator[BookingParts]:
        """Yield the booking with no window, on each of the nearest trains that keeps the person's trips in order."""
        party = parts[0]
        timetable = self._context.inputs.timetable
        asked_s = party.train.time_s
        booked_s = {trip.id: trip.train.time_s for trip in as_booked}
        others = [*others, *(entry.party for entry in self._other_promised_trips(party))]
        changed_s = timetable.changed_s(party.train.station, party.direction)

        def keeps_order(train_s: int) -> bool:
            return all(
                (train_s < other.train.time_s) == (asked_s < booked_s.get(other.id, other.train.time_s))
                for other in others
            )

        times_s = [
            train.time_s
            for train in usable_trains(party, timetable)
            if abs(train.time_s - asked_s) <= FURTHEST_TRAIN_S
            and train.time_s > self._not_before_s
            and changed_s.get(train.time_s, train.time_s) == train.time_s  # Else a row would be read as another train.
            and keeps_order(train.time_s)
        ]
        for train_s in sorted(times_s, key=lambda time_s: abs(time_s - asked_s))[:MOST_TRAINS]:
            if _requested_times(_rebook(party, train_s)) != _requested_times(party):
                yield [_rebook(part, train_s) for part in parts]

    def _other_promised_trips(self, party: DemandPoint) -> list[LedgerEntry]:
        if not party.person:
            return []
        return [
            entry
            for entry in self._ledger.entries.values()
            if entry.window_s and entry.party.person == party.person and entry.party.booking != party.booking
        ]

    def _try_rides(self, parties: Sequence[DemandPoint]) -> list[_OfferedRide]:
        """Return rides for all these parties of one person if they fit and do not overlap in time, or else none."""
        points = [restrict_start(self._point_builder.build(party), self.slots, self._not_before_s) for party in parties]
        calls = self._schedule.try_insert(list(filter(None, points)), self.slots) if all(points) else None
        if not calls:
            return []
        rides = []
        for party, (run, call) in zip(parties, calls, strict=True):
            window_s = self._context.newcomer_window_s(self._ledger, party, call.time_s, self._not_before_s)
            slot = (run.home_slot if party.home else run.slot) or ""
            offer = Offer(train_s=party.train.time_s, window_s=window_s, slot=slot)
            rides.append(_OfferedRide(party_at_stop(party, call.stop or party.stop or ""), offer))
        offered = [(party.booking, journey_s(party, offer.window_s)) for party, offer in rides]
        promised = [
            (entry.party.booking, journey_s(entry.party, entry.window_s))
            for entry in self._other_promised_trips(parties[0])
            if entry.window_s
        ]
        for booking, span_s in offered:
            if any(other != booking and overlap(span_s, other_s) for other, other_s in (*offered, *promised)):
                return []
        return rides

    def _hold(self, rides: list[_OfferedRide]) -> list[_OfferedRide]:
        """Add the rides to the schedule and return them, or return none if they do not fit."""
        points = [
            point_within_offer(self._point_builder.build(party), offer, home=party.home) for party, offer in rides
        ]
        return rides if rides and self._schedule.try_insert(points, self.slots, keep=True) else []
