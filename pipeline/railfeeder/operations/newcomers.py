"""The second step of a revision: add the bookings that have no promise, around the parties that have one."""

from collections.abc import Sequence
from typing import NamedTuple

from railfeeder.demand.points import DemandPoint
from railfeeder.operations.draft import DraftPlan
from railfeeder.operations.offers import accept_offer, point_within_offer
from railfeeder.operations.refusals import group_by_person, restrict_start
from railfeeder.problem.figures import rides_by_party
from railfeeder.problem.instance import Demand
from railfeeder.solvers.arrays import MAX_SHIFT_CHANGE_S


class Newcomers(NamedTuple):
    """The parties that a revision tried to add."""

    parties: dict[str, DemandPoint]
    took_offer: set[str]
    """The parties that asked for the ride that they had been offered, and got it."""


def add_newcomers(draft: DraftPlan) -> Newcomers:
    """Add first the parties that take an offer, then the others, and improve the plan near every change."""
    schedule, ledger, changes = draft.schedule, draft.ledger, draft.changes
    # A booking whose earlier ride has begun cannot be booked afresh.
    under_way = {ledger.entries[name].party.booking for name in schedule.fixed_rides if name in changes.cancelled}
    parties = {name: party for name, party in draft.point_builder.newcomers.items() if party.booking not in under_way}
    took_offer = _add_offered_rides(draft, [party for party in parties.values() if not party.reason])
    parties |= took_offer
    points = _points_in_time(
        draft, [party for name, party in parties.items() if not party.reason and name not in took_offer]
    )
    freed_runs = [
        run for name, (run, _) in ledger.rides.items() if name in changes.cancelled and name not in schedule.fixed_rides
    ]
    if change_count := len(points) + len(freed_runs) + len(draft.displaced) + len(changes.improve_around):
        around = [*rides_by_party(freed_runs), *draft.displaced, *changes.improve_around]
        steps = draft.effort.near_changes.for_parties(change_count)
        schedule.add(_raise_refusal_prices(draft, points), draft.slots, around, steps, draft.effort.for_newcomers)
    return Newcomers(parties, set(took_offer))


def _add_offered_rides(draft: DraftPlan, newcomers: Sequence[DemandPoint]) -> dict[str, DemandPoint]:
    """Give exactly the offered rides to each person who asks for all of theirs. Return the parties that got one."""
    parties, points = {}, {}
    for trips in group_by_person(newcomers):
        accepted = [accept_offer(party, draft.ledger.entries.get(party.id)) for party in trips]
        if not all(accepted):
            continue
        for party in filter(None, accepted):
            offer = draft.ledger.entries[party.id].offer
            assert offer is not None
            parties[party.id] = party
            points[party.id] = point_within_offer(draft.point_builder.build(party), offer, home=party.home)
    if not points:
        return {}
    priced = _raise_refusal_prices(draft, list(points.values()))
    draft.schedule.add(priced, draft.slots, (), 0, draft.effort.for_promises)
    served = points.keys() - draft.schedule.left_out
    draft.points |= {name: points[name] for name in served}
    return {name: party for name, party in parties.items() if name in served}


def _points_in_time(draft: DraftPlan, parties: Sequence[DemandPoint]) -> list[Demand]:
    """Build the parties' points, and return those of the persons whose trips can all start late enough."""
    draft.points |= {party.id: draft.point_builder.build(party) for party in parties}
    points = {party.id: restrict_start(draft.points[party.id], draft.slots, draft.not_before_s) for party in parties}
    too_late = {party.person for party in parties if points[party.id] is None} - {None}
    return list(filter(None, (points[party.id] for party in parties if party.person not in too_late)))


def _raise_refusal_prices(draft: DraftPlan, points: Sequence[Demand]) -> list[Demand]:
    """Price refusals so high that no newcomer is refused just to avoid moving a party or a driver's hours."""
    settings = draft.context.settings
    ends_moved = 4 if draft.context.drivers else 2  # Those of a shift, and of a duty.
    disruption_s = settings.hours_weight * ends_moved * MAX_SHIFT_CHANGE_S + settings.move_min * 60
    return [point.model_copy(update={"unserved_s": 2 * (point.unserved_s or 0) + disruption_s}) for point in points]
