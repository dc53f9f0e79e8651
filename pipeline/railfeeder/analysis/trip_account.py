"""Add up the account of trips, from each source's people to those who are served."""

from collections import Counter
from collections.abc import Sequence

from railfeeder.analysis.figures import Figures
from railfeeder.common.clock import format_clock
from railfeeder.config.places import Service
from railfeeder.demand.account import NOT_DRAWN, SourceKind, SourceTrips, TripAccount
from railfeeder.demand.points import DemandPoint, DemandSource

_KINDS: dict[DemandSource, SourceKind] = {
    "booking": "bookings",
    "phones": "records",
    "simulated phones": "records",
    "zones": "zones",
}


def trip_account(
    parties: Sequence[DemandPoint], drawn: Sequence[SourceTrips], figures: Figures, service: Service
) -> TripAccount:
    """`drawn` is what records and zones gave. A replan has only their parties, so its account starts from those."""
    sources = {each.source: each for each in drawn}
    for kind in {_KINDS[party.source] for party in parties} - set(sources):
        sources[kind] = _of_parties(kind, [party for party in parties if _KINDS[party.source] == kind])
    listed = [sources[kind] for kind in sorted(sources)]
    not_drawn = {cause: sum(each.not_drawn.get(cause, 0) for each in listed) for cause in NOT_DRAWN}
    return TripAccount(
        start=format_clock(service.start),
        end=format_clock(service.end),
        sources=listed,
        people=sum(each.people for each in listed),
        people_at_most=any(each.people_at_most for each in listed),
        trips=sum(each.trips for each in listed),
        not_drawn={cause: trips for cause, trips in not_drawn.items() if trips},
        to_serve=figures.riders,
        left_out={reason: trips for reason, trips in figures.unserved_by_reason.items() if trips},
        served=figures.riders_served,
    )


def _of_parties(kind: SourceKind, parties: Sequence[DemandPoint]) -> SourceTrips:
    """The bookings of one `person` stand for as many people as the largest of them."""
    by_booking = Counter[tuple[str, str]]()
    for party in parties:
        by_booking[party.person or "", party.booking] += party.riders
    largest, unnamed = Counter[str](), 0
    for (person, _), riders in by_booking.items():
        if person:
            largest[person] = max(largest[person], riders)
        else:
            unnamed += riders
    both_ways = len({party.direction for party in parties if party.riders}) > 1
    return SourceTrips(
        source=kind,
        people=largest.total() + unnamed,
        people_at_most=both_ways and unnamed > 0,
        trips=by_booking.total(),
    )
