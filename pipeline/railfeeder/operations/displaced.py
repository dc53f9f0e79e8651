"""The first step of a revision: find new places for the promised parties that have lost theirs."""

from collections.abc import Iterable
from typing import NamedTuple

from railfeeder.demand.points import DemandPoint
from railfeeder.operations.draft import DraftPlan
from railfeeder.operations.point_builder import PointBuilder
from railfeeder.service.rides import away_from_train

PROMISE_TRIPS = 50
"""A broken promise costs as much as refusing this many of the dearest bookings."""
STRANDED_FACTOR = 1.2
"""On that price, for someone whose other trip has begun, and who could be left with no way home."""
GROWN_FACTOR = 0.8
"""On that price, for a party that now asks for more seats."""
WIDENED_WINDOW_S = 2700
"""A party whose promise is broken may be given a time this much further from its train than a direct ride needs."""


class PromiseLosses(NamedTuple):
    """The promised parties that a revision has failed."""

    window_lost: set[str]
    """The parties that fit nowhere within their window."""
    dropped: dict[str, DemandPoint]
    """The parties that have no ride at all."""


def place_displaced(draft: DraftPlan) -> PromiseLosses:
    """Place each displaced party within its promise, or else within a usual window, or else within a wider one."""
    schedule = draft.schedule
    if draft.displaced:
        schedule.keep_promises(_promise_prices_s(draft), draft.effort.for_promises)
    window_lost = set(schedule.left_out)
    # The usual window comes first, or the search would keep riders waiting to spare a run.
    _place_with_new_window(draft, [draft.promised[name] for name in schedule.left_out])
    _place_with_new_window(draft, [_widen_window(draft, draft.promised[name]) for name in schedule.left_out])
    left_out = set(schedule.left_out)
    dropped = {
        name: party
        for name, party in draft.promised.items()
        if (name in left_out or party.reason) and name not in schedule.fixed_rides
    }
    return PromiseLosses(window_lost, {**draft.given_up, **dropped})


def trips_of_same_persons(draft: DraftPlan, parties: Iterable[DemandPoint]) -> dict[str, DemandPoint]:
    """Return every promised trip, not yet begun, of the persons who make these trips."""
    persons = {party.person for party in parties} - {None}
    return {
        name: party
        for name, party in draft.promised.items()
        if party.person in persons and name not in draft.schedule.fixed_rides
    }


def _place_with_new_window(draft: DraftPlan, parties: list[DemandPoint]) -> None:
    if not parties:
        return
    point_builder = PointBuilder(draft.context, draft.slots, [], parties)
    prices_s = _promise_prices_s(draft)
    priced = []
    for party in parties:
        point = draft.points[party.id] = point_builder.build(party)
        priced.append(point.model_copy(update={"unserved_s": prices_s[party.id] / point.riders}))
    steps = draft.effort.near_changes.for_parties(len(parties))
    draft.schedule.add(priced, draft.slots, (), steps, draft.effort.for_promises)


def _promise_prices_s(draft: DraftPlan) -> dict[str, float]:
    """Return the price of breaking each party's promise."""
    dearest_s = max((point.unserved_s or 0) * point.riders for point in draft.earlier_day.demand)
    persons_under_way = {draft.ledger.entries[name].party.person for name in draft.schedule.fixed_rides} - {None}
    prices_s = {}
    for name, party in draft.promised.items():
        earlier = draft.ledger.entries[name].party
        prices_s[name] = PROMISE_TRIPS * dearest_s
        if party.riders > earlier.riders or party.wheelchairs > earlier.wheelchairs:
            prices_s[name] *= GROWN_FACTOR
        elif party.person in persons_under_way:
            prices_s[name] *= STRANDED_FACTOR
    return prices_s


def _widen_window(draft: DraftPlan, party: DemandPoint) -> DemandPoint:
    """Move the end of a party's window that is far from the train further out, unless the booking sets that end."""
    far_end = "latest_s" if party.home else "earliest_s"
    if party.source == "booking" and getattr(party, far_end) is not None:
        return party
    rides = draft.context.inputs.rides
    reach_s = rides.aboard_s(party, rides.direct_s(party)) + rides.at_station_s(party) + WIDENED_WINDOW_S
    far_s = away_from_train(rides.due_s(party.train), reach_s, home=party.home)
    return party.model_copy(update={far_end: far_s, "source": "booking"})
