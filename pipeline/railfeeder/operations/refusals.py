"""Find the reason for which a replan leaves a party out."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import cast

import numpy as np

from railfeeder.demand.points import DemandPoint, Reason
from railfeeder.operations.context import ReplanContext
from railfeeder.problem.instance import Demand, Slot
from railfeeder.solvers.model import Model
from railfeeder.solvers.reasons import unserved_reasons


def group_by_person(parties: Sequence[DemandPoint]) -> list[list[DemandPoint]]:
    """Group the trips of one person, or else the parts of one booking."""
    groups = defaultdict(list)
    for party in parties:
        groups[party.person or (party.booking,)].append(party)
    return list(groups.values())


def refuse_for_partner(party: DemandPoint, partner: DemandPoint) -> DemandPoint:
    return party.left_out("partner", f"See the same person's trip {partner.id}.")


def restrict_start(point: Demand, slots: Mapping[str, Slot], not_before_s: int) -> Demand | None:
    """Limit a point to the rides that start at `not_before_s` or later. Return None if that leaves no ride."""
    if slots[point.slots[0]].home:
        later = [name for name in point.slots if slots[name].by_s >= not_before_s]
        return point.model_copy(update={"slots": later}) if later else None
    if point.latest_s < not_before_s:
        return None
    return point.model_copy(update={"earliest_s": max(point.earliest_s, not_before_s)})


def explain_refusals(
    parties: Sequence[DemandPoint],
    points: Mapping[str, Demand],
    slots: Mapping[str, Slot],
    context: ReplanContext,
    from_s: int,
) -> Iterator[DemandPoint]:
    """Yield one person's parties, which could not all be served from `from_s` on, each with its reason."""
    if cause := next((party for party in parties if party.reason), None):
        yield from (party if party.reason else refuse_for_partner(party, cause) for party in parties)
        return
    found = list(_reasons_if_alone([points[party.id] for party in parties], slots, context, from_s))
    cause = next((party for party, reason in zip(parties, found, strict=True) if reason != "fleet"), None)
    for party, reason in zip(parties, found, strict=True):
        if cause and reason == "fleet" and party.booking != cause.booking:
            yield refuse_for_partner(party, cause)
        else:
            yield party.model_copy(update={"reason": reason, "remedy": None})


def _reasons_if_alone(
    points: list[Demand], slots: Mapping[str, Slot], context: ReplanContext, from_s: int
) -> Iterator[Reason]:
    """Yield what would stop each point if it were the day's only booking, or `fleet` if nothing would."""
    used_slots = list({name: slots[name] for point in points for name in point.slots}.values())
    day = context.day_with(points, used_slots)
    found = unserved_reasons(Model(day, matrices=context.legs), np.ones(len(points), np.bool_))
    for at, point in enumerate(points):
        boarding_s = day.rules.layover_s if day.goes_home(point) else 0
        if restrict_start(point, slots, from_s + boarding_s) is None:
            yield "too_late"
        else:
            yield "fleet" if found[at] == "partner" else cast("Reason", found[at])
