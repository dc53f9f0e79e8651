"""Build the account of trips, which runs from the people of each source of demand to the trips that are served."""

from collections import Counter
from collections.abc import Sequence

from railfeeder.analysis.figures import Figures
from railfeeder.common.clock import format_clock
from railfeeder.config.places import Service
from railfeeder.demand.account import NOT_DRAWN, SourceKind, SourceTrips, TripAccount
from railfeeder.demand.points import DemandPoint, DemandSource

_SOURCE_KINDS: dict[DemandSource, SourceKind] = {
    "booking": "bookings",
    "phones": "records",
    "simulated phones": "records",
    "zones": "zones",
}


def trip_account(
    parties: Sequence[DemandPoint], drawn: Sequence[SourceTrips], figures: Figures, service: Service
) -> TripAccount:
    """Add up the sources' trips, and say how many are not drawn, left out and served.

    `drawn` has the accounts of phone records and zones. A source that is not in it, such as bookings or any source in
    a replan, is counted from its parties.
    """
    by_source = {account.source: account for account in drawn}
    for source in {_SOURCE_KINDS[party.source] for party in parties} - set(by_source):
        source_parties = [party for party in parties if _SOURCE_KINDS[party.source] == source]
        by_source[source] = _count_from_parties(source, source_parties)
    accounts = [by_source[source] for source in sorted(by_source)]
    not_drawn = {cause: sum(account.not_drawn.get(cause, 0) for account in accounts) for cause in NOT_DRAWN}
    return TripAccount(
        start=format_clock(service.start),
        end=format_clock(service.end),
        sources=accounts,
        people=sum(account.people for account in accounts),
        people_at_most=any(account.people_at_most for account in accounts),
        trips=sum(account.trips for account in accounts),
        not_drawn={cause: trips for cause, trips in not_drawn.items() if trips},
        to_serve=figures.riders,
        left_out={reason: trips for reason, trips in figures.unserved_by_reason.items() if trips},
        served=figures.riders_served,
    )


def _count_from_parties(source: SourceKind, parties: Sequence[DemandPoint]) -> SourceTrips:
    """Count people and trips. A `person` who books 2 seats out and 3 home counts as 3 people and 5 trips."""
    riders_by_booking = Counter[tuple[str, str]]()
    for party in parties:
        riders_by_booking[party.person or "", party.booking] += party.riders
    largest_by_person = Counter[str]()
    riders_with_no_person = 0
    for (person, _), riders in riders_by_booking.items():
        if person:
            largest_by_person[person] = max(largest_by_person[person], riders)
        else:
            riders_with_no_person += riders
    both_ways = len({party.direction for party in parties if party.riders}) > 1
    return SourceTrips(
        source=source,
        people=largest_by_person.total() + riders_with_no_person,
        people_at_most=both_ways and riders_with_no_person > 0,  # Some of them may be counted out and again home.
        trips=riders_by_booking.total(),
    )
