"""How the bookings and the trains, as they are now, differ from those of an earlier plan."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from railfeeder.demand.points import DemandPoint
from railfeeder.operations.ledger import Entry, Ledger
from railfeeder.operations.requests import keeps_its_promise, needs_of, same_trip, size_of

_FROM_THE_ROW = ("train_s", "booked_s", "listed_s", "by_at_station", "earliest_s", "latest_s", "person", "dwell_s")


@dataclass(frozen=True)
class News:
    """What a replan acts on."""

    added: list[DemandPoint] = field(default_factory=list)
    """Bookings with no promise, at their stops."""
    cancelled: set[str] = field(default_factory=set)
    """The ids of parties to forget. One whose booking is among `added` starts afresh."""
    altered: dict[str, DemandPoint] = field(default_factory=dict)
    """Promised parties with another train or size, or with a `reason` if they have no train left."""
    notice_s: int = 0
    """How long from now the rides of those `added` may start, at the soonest."""

    def __bool__(self) -> bool:
        return bool(self.added or self.cancelled or self.altered)


def news_in(points: Sequence[DemandPoint], ledger: Ledger, *, fleet_changed: bool) -> News:
    """Compare `demand_now` with the ledger. Those refused before are tried again, unless nothing at all has changed."""
    news, again = News(), list[DemandPoint]()
    for point in points:
        parts = ledger.parts(point.id)
        if ledger.is_promised(point.id) and keeps_its_promise(point, parts):
            for entry, party in _shared_out(point, parts):
                if not party.riders:
                    news.cancelled.add(party.id)
                elif not entry.window_s:
                    again.append(party)
                elif party.reason or not _asks_the_same(party, [entry]):
                    news.altered[party.id] = party
        elif parts and not ledger.is_promised(point.id) and _is_refused_as_before(point, parts):
            again.append(point)
        else:
            news.added.append(point)
            news.cancelled.update(entry.party.id for entry in parts)
    gone = set(ledger.bookings) - {point.id for point in points}
    news.cancelled.update(entry.party.id for booking in gone for entry in ledger.parts(booking))
    if news or fleet_changed:
        news.added.extend(again)
        retried = {point.id for point in again}
        news.cancelled.update(
            name
            for name, entry in ledger.entries.items()
            if not entry.window_s and retried & {name, entry.party.booking}
        )
    return news


def _asks_the_same(point: DemandPoint, parts: Sequence[Entry]) -> bool:
    return (needs_of(point), size_of([point])) == (needs_of(parts[0].party), size_of(entry.party for entry in parts))


def _is_refused_as_before(point: DemandPoint, parts: Sequence[Entry]) -> bool:
    was = parts[0].party
    mended = was.reason in ("bad_row", "address", "no_such_train", "outside_area", "too_far_from_road")
    same_reason = point.reason == was.reason or (point.reason is None and not mended)
    return same_reason and same_trip(point, was) and _asks_the_same(point, parts)


def _shared_out(point: DemandPoint, parts: Sequence[Entry]) -> Iterator[tuple[Entry, DemandPoint]]:
    """Share a booking's riders between its parts. Where there are fewer than before, the last parts give way."""
    walking, wheelchairs = point.riders - point.wheelchairs, point.wheelchairs
    asked = {key: getattr(point, key) for key in (*_FROM_THE_ROW, "asked", "reason", "remedy")}
    for entry in sorted(parts, key=lambda entry: not entry.window_s):
        room = entry.party if len(parts) > 1 else point
        chairs = min(wheelchairs, room.wheelchairs)
        riders = min(chairs + walking, room.riders)
        walking, wheelchairs = walking - (riders - chairs), wheelchairs - chairs
        yield entry, entry.party.model_copy(update=asked | {"riders": riders, "wheelchairs": chairs})
