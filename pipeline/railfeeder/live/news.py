"""How the bookings and the trains, as they are now, differ from those of an earlier plan."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from railfeeder.common.errors import InputError, listed
from railfeeder.config.demand import RiderSources
from railfeeder.config.places import StationWalk
from railfeeder.demand.build import at_stops, bookings_of, far_from_a_kerb
from railfeeder.demand.points import DemandPoint, DemandSet
from railfeeder.demand.screen import Screen
from railfeeder.demand.stops import Kerbside
from railfeeder.io.stored import Tally
from railfeeder.live.ledger import Entry, Ledger, requests_of
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.addresses import Gazetteer
from railfeeder.roads.network import RoadNetwork
from railfeeder.sites.model import Sites

UNREAD = ("bad_row", "address")


@dataclass(frozen=True)
class News:
    """What a replan acts on."""

    added: list[DemandPoint] = field(default_factory=list)
    """Bookings with no promise, at their stops."""
    cancelled: set[str] = field(default_factory=set)
    """The ids of parties to forget. One whose booking is among `added` starts afresh."""
    altered: dict[str, DemandPoint] = field(default_factory=dict)
    """Promised parties with another train or size, or with a `reason` if they have no train left."""

    def __bool__(self) -> bool:
        return bool(self.added or self.cancelled or self.altered)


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
    sources: RiderSources,
    stations: Sequence[StationWalk],
    sites: Sites,
    timetable: Timetable,
    network: RoadNetwork,
    gazetteer: Gazetteer,
    screen: Screen,
) -> DemandSet:
    """Read the bookings again. A promised one stays at its stop, and riders who did not book are the earlier plan's."""
    kerbside, booked, offered = (
        kerbside_of(ledger, sources, sites, network),
        Tally(what="bookings"),
        Tally(what="stops offered to parties"),
    )
    bookings, contacts = bookings_of(sources, stations, sites, timetable, gazetteer, booked, kerbside.places)
    parts = _by_booking(ledger)
    kept = {own.id for own in bookings if _holds_a_promise(own, parts[own.id])}
    booked.kept = len(kept)
    screened = screen.bookings(bookings)
    fresh = at_stops(kerbside, sites, [own for own in screened if own.id not in kept], booked, offered)
    offered.warnings += [*kerbside.warnings, *far_from_a_kerb(kerbside.places), *screen.warnings()]
    placed = {own.id: own for own in fresh}
    if unread := [own.id for own in bookings if own.id in kept and own.reason in UNREAD]:
        booked.warnings.append(
            f"The rows of {listed(unread[:10])} can no longer be read, so they stand as they were promised."
        )
    drawn = [
        _following(entry.party, ledger, timetable)
        for entry in ledger.entries.values()
        if entry.party.source != "booking"
    ]
    if drawn:
        booked.notes.append("Riders from records and zones are those of the earlier plan.")
    return DemandSet(
        places=kerbside.places,
        points=[*(placed.get(own.id, own) for own in bookings), *drawn],
        contacts=contacts,
        tallies=[booked, offered],
        simulated=sources.mark_simulated or any(own.source == "simulated phones" for own in drawn),
        other_ways=screen.other_ways,
    )


def _by_booking(ledger: Ledger) -> dict[str, list[Entry]]:
    parts = defaultdict(list)
    for entry in ledger.entries.values():
        parts[entry.party.booking if entry.party.source == "booking" else entry.party.id].append(entry)
    return parts


def _following(party: DemandPoint, ledger: Ledger, timetable: Timetable) -> DemandPoint:
    """Do for a party that did not book what reading its booking would do."""
    key = party.station, party.direction, party.train_s
    own = (train.listed_s for train in ledger.trains if (train.station, train.direction, train.time_s) == key)
    booked_s = next(own, party.train.time_s) if party.booked_s is None else party.booked_s
    train_s = timetable.changed_s(party.train.station, party.direction).get(booked_s, booked_s)
    party = party.model_copy(update={"booked_s": booked_s, "reason": None, "remedy": None})
    if train_s is None:
        return party.left_out("no_such_train", "Its train is cancelled, and no later one is in the service hours.")
    return party.model_copy(update={"train_s": train_s})


def same_trip(one: DemandPoint, other: DemandPoint) -> bool:
    """Say whether two readings of a booking ask for the same ride, whatever has become of its train."""
    return all(getattr(one, key) == getattr(other, key) for key in ("lon", "lat", "direction", "station", "booked_s"))


def _holds_a_promise(point: DemandPoint, parts: Sequence[Entry]) -> bool:
    """A slip in a row cancels nothing. A rider who asks for another place, train or window books afresh."""
    windows_s = [entry.window_s for entry in parts if entry.window_s]
    if not windows_s or point.reason in UNREAD:
        return bool(windows_s)
    was = parts[0].party
    if point.source != "booking":
        return True
    riders, wheelchairs = _size([entry.party for entry in parts])
    if len(parts) > 1 and (point.riders > riders or point.wheelchairs > wheelchairs):
        return False
    if point.train_s == was.train_s and (point.earliest_s, point.latest_s) != (was.earliest_s, was.latest_s):
        opens_s, closes_s = min(own[0] for own in windows_s), max(own[1] for own in windows_s)
        too_early = point.earliest_s is not None and opens_s < point.earliest_s
        if too_early or (point.latest_s is not None and closes_s > point.latest_s):
            return False
    return same_trip(point, was)


def _size(parties: Sequence[DemandPoint]) -> tuple[int, int]:
    return sum(own.riders for own in parties), sum(own.wheelchairs for own in parties)


def _shared_out(point: DemandPoint, parts: Sequence[Entry]) -> Iterator[tuple[Entry, dict[str, int]]]:
    """Share a booking's riders between its parts. Where there are fewer than before, the last parts give way."""
    walking, wheelchairs = point.riders - point.wheelchairs, point.wheelchairs
    for entry in sorted(parts, key=lambda entry: not entry.window_s):
        room = entry.party if len(parts) > 1 else point
        chairs = min(wheelchairs, room.wheelchairs)
        riders = min(chairs + walking, room.riders)
        walking, wheelchairs = walking - (riders - chairs), wheelchairs - chairs
        yield entry, {"riders": riders, "wheelchairs": chairs}


def _asked(party: DemandPoint) -> tuple[object, ...]:
    return party.train_s, party.earliest_s, party.latest_s, party.person, party.dwell_s


def news_in(points: Sequence[DemandPoint], ledger: Ledger, *, fleet_changed: bool) -> News:
    """Compare `demand_now` with the ledger. Those refused before are tried again, unless nothing at all has changed."""
    if not fleet_changed and requests_of(points) == ledger.requests:
        return News()
    parts, news, again = _by_booking(ledger), News(), list[DemandPoint]()
    for point in points:
        own = parts.pop(point.id, [])
        if _holds_a_promise(point, own):
            for entry, size in _shared_out(point, own) if point.reason not in UNREAD else ():
                keys = "train_s", "booked_s", "earliest_s", "latest_s", "person", "dwell_s", "reason", "remedy"
                now = entry.party.model_copy(update={key: getattr(point, key) for key in keys} | size)
                if not now.riders:
                    news.cancelled.add(now.id)
                elif not entry.window_s:
                    again.append(now)
                elif now.reason or (_asked(now), _size([now])) != (_asked(entry.party), _size([entry.party])):
                    news.altered[now.id] = now
            continue
        as_it_was = own and same_trip(point, own[0].party) and _asked(point) == _asked(own[0].party)
        as_it_was = as_it_was and _size([point]) == _size([entry.party for entry in own])
        if as_it_was and point.reason in (None, own[0].party.reason):
            again.append(point)
        else:
            news.added.append(point)
            news.cancelled.update(entry.party.id for entry in own)
    news.cancelled.update(entry.party.id for own in parts.values() for entry in own)
    if news or fleet_changed:
        news.added.extend(again)
        retried = {point.id for point in again}
        news.cancelled.update(
            name
            for name, entry in ledger.entries.items()
            if not entry.window_s and retried & {name, entry.party.booking}
        )
    return news
