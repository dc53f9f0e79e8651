"""What a desk tells someone who asks for a ride."""

from dataclasses import dataclass, replace

from railfeeder.common.service_day import ServiceDay
from railfeeder.operations.ledger import Ledger


@dataclass(frozen=True)
class Answer:
    """What to tell someone who asks for a ride. Times are `HH:MM` or `HH:MM:SS`, as in the tables.

    Attributes:
        id: The booking's id. A party too large for one bus gets an answer for each part, as `A#1` and `A#2`.
        accepted: Whether there is a ride.
        train: The train, as it now runs.
        promised_from: When the window opens: for the pickup, or going home for the drop-off.
        promised_to: When it closes.
        vehicle: The bus.
        stop: The stop's id.
        stop_name: Its name.
        lon: Its longitude.
        lat: Its latitude.
        walk_m: The walk to it.
        kerb: For a ride home, the id of the station's kerb at which it boards.
        leaves: And when the bus leaves there.
        reason: If there is no ride, one of the reasons of `riders.csv`.
        remedy: And what would work, in words.
        offer: The nearest ride that would work, with its `train` and its window. It is not held.
        parts: For a party that is split, the answer for each part. The other fields are then those of the first
            that has no ride, or else of the first.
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


def answer_for(booking: str, ledger: Ledger, day: ServiceDay) -> Answer:
    first, *others = (_for_party(entry.party.id, ledger, day) for entry in ledger.parts(booking))
    if not others:
        return first
    # A desk promises a booking whole or not at all, so a part with no ride speaks for it.
    lead = next((part for part in (first, *others) if not part.accepted), first)
    return replace(lead, id=booking, parts=(first, *others))


def _for_party(name: str, ledger: Ledger, day: ServiceDay) -> Answer:
    def ride(train_s: int, window_s: tuple[int, int]) -> Answer:
        return Answer(name, True, day.clock(train_s), day.clock(window_s[0]), day.clock(window_s[1]))

    entry, told = ledger.entries[name], ledger.told(name)
    party = entry.party
    if told is None:
        offer = ride(entry.offer.train_s, entry.offer.window_s) if entry.offer else None
        train = None if party.train_s is None else day.clock(party.train_s)
        return Answer(name, accepted=False, train=train, reason=party.reason, remedy=party.remedy, offer=offer)
    stop = next(place for place in ledger.places if place.id == told.stop)
    return replace(
        ride(told.train_s, told.window_s),
        vehicle=told.vehicle,
        stop=stop.id,
        stop_name=stop.name,
        lon=stop.lon,
        lat=stop.lat,
        walk_m=round(party.walk_m),
        kerb=told.kerb,
        leaves=None if told.leaves_s is None else day.clock(told.leaves_s),
    )
