"""What a desk tells someone who asks for a ride."""

from dataclasses import dataclass, replace

from railfeeder.common.service_day import ServiceDay
from railfeeder.operations.ledger import Ledger


@dataclass(frozen=True)
class Answer:
    """A desk's reply to a booking. Times are `HH:MM` or `HH:MM:SS`, as in the tables.

    A field that does not apply is None.

    Attributes:
        id: The booking's id. The parts of a booking `A` that is too large for one bus are `A#1` and `A#2`.
        accepted: Whether there is a ride.
        train: The time of the booking's train, as it now runs.
        promised_from: The start of the window for the pickup, or going home for the drop-off.
        promised_to: The end of that window.
        vehicle: The id of the bus.
        stop: The id of the party's stop.
        stop_name: The stop's name.
        lon: The stop's longitude.
        lat: The stop's latitude.
        walk_m: The walk between the door and the stop, in metres.
        reason: For a refusal, one of the reasons of `riders.csv`.
        remedy: For a refusal, what would work, in words.
        offer: For a refusal, the nearest ride that would work, with its `train` and its window. It is not held.
        offers: For a refusal, `offer` and then up to two more rides that would work, each on another train.
        parts: For a booking that is split, the answer for each part. The other fields are then those of the first
            part that has no ride, or else of the first part.
        kerb: For a ride home, the id of the station's kerb at which the party boards.
        leaves: For a ride home, when the bus leaves that kerb.
        driver: The id of the bus's driver, unless it is hired. It is no promise: a later change may bring another.
    """

    id: str
    accepted: bool
    train: str | None = None
    promised_from: str | None = None
    promised_to: str | None = None
    vehicle: str | None = None
    stop: str | None = None
    stop_name: str | None = None
    lon: float | None = None
    lat: float | None = None
    walk_m: int | None = None
    reason: str | None = None
    remedy: str | None = None
    offer: "Answer | None" = None
    parts: tuple["Answer", ...] = ()
    kerb: str | None = None
    leaves: str | None = None
    driver: str | None = None
    offers: tuple["Answer", ...] = ()


def answer_for(booking: str, ledger: Ledger, day: ServiceDay) -> Answer:
    """Return the answer that a ledger gives a booking."""
    first, *others = (_answer_for_party(entry.party.id, ledger, day) for entry in ledger.parts(booking))
    if not others:
        return first
    # A desk promises a booking whole or not at all, so a part with no ride speaks for it.
    lead = next((part for part in (first, *others) if not part.accepted), first)
    return replace(lead, id=booking, parts=(first, *others))


def _answer_for_party(name: str, ledger: Ledger, day: ServiceDay) -> Answer:
    def ride(train_s: int, window_s: tuple[int, int]) -> Answer:
        return Answer(name, True, day.clock(train_s), day.clock(window_s[0]), day.clock(window_s[1]))

    entry = ledger.entries[name]
    promise = ledger.promised_ride(name)
    party = entry.party
    if promise is None:
        offers = tuple(ride(offer.train_s, offer.window_s) for offer in (entry.offer, *entry.other_offers) if offer)
        offer = offers[0] if offers else None
        train = None if party.train_s is None else day.clock(party.train_s)
        return Answer(
            name, accepted=False, train=train, reason=party.reason, remedy=party.remedy, offer=offer, offers=offers
        )
    stop = next(place for place in ledger.places if place.id == promise.stop)
    return replace(
        ride(promise.train_s, promise.window_s),
        vehicle=promise.vehicle,
        stop=stop.id,
        stop_name=stop.name,
        lon=stop.lon,
        lat=stop.lat,
        walk_m=round(party.walk_m),
        kerb=promise.kerb,
        leaves=None if promise.leaves_s is None else day.clock(promise.leaves_s),
        driver=ledger.rides[name][0].driver,
    )
