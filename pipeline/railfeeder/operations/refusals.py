"""Why a replan leaves a party out."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import cast

import numpy as np

from railfeeder.demand.points import DemandPoint, Reason
from railfeeder.operations.context import ReplanContext
from railfeeder.problem.instance import Demand, Slot
from railfeeder.solvers.model import Model
from railfeeder.solvers.reasons import unserved_reasons


def by_person(parties: Sequence[DemandPoint]) -> list[list[DemandPoint]]:
    """Group the parties that ride together or not at all, or are parts of one booking."""
    groups = defaultdict(list)
    for party in parties:
        groups[party.person or (party.booking,)].append(party)
    return list(groups.values())


def for_a_partner(party: DemandPoint, partner: DemandPoint) -> DemandPoint:
    return party.left_out("partner", f"See the same person's trip {partner.id}.")


def starting_from(point: Demand, slots: Mapping[str, Slot], not_before_s: int) -> Demand | None:
    """Return a point for a ride that starts no earlier than this, or None if it has none."""
    if slots[point.slots[0]].home:
        later = [name for name in point.slots if slots[name].by_s >= not_before_s]
        return point.model_copy(update={"slots": later}) if later else None
    if point.latest_s < not_before_s:
        return None
    return point.model_copy(update={"earliest_s": max(point.earliest_s, not_before_s)})


def with_reasons(
    group: Sequence[DemandPoint],
    points: Mapping[str, Demand],
    slots: Mapping[str, Slot],
    ground: ReplanContext,
    from_s: int,
) -> Iterator[DemandPoint]:
    """Yield one person's parties, which could not all be served by a ride from `from_s` on, each with its reason."""
    if cause := next((party for party in group if party.reason), None):
        yield from (party if party.reason else for_a_partner(party, cause) for party in group)
        return
    why = list(_reasons_alone([points[party.id] for party in group], slots, ground, from_s))
    cause = next((party for party, reason in zip(group, why, strict=True) if reason != "fleet"), None)
    for party, reason in zip(group, why, strict=True):
        if cause and reason == "fleet" and party.booking != cause.booking:
            yield for_a_partner(party, cause)
        else:
            yield party.model_copy(update={"reason": reason, "remedy": None})


def _reasons_alone(
    points: list[Demand], slots: Mapping[str, Slot], ground: ReplanContext, from_s: int
) -> Iterator[Reason]:
    named = list({name: slots[name] for point in points for name in point.slots}.values())
    day, matrices = ground.day_with(points, named, []), ground.inputs.matrices
    alone = unserved_reasons(
        Model(day, matrices=(matrices.time_s, matrices.distance_m)), np.ones(len(points), np.bool_)
    )
    for at, point in enumerate(points):
        boarding_s = day.rules.layover_s if day.goes_home(point) else 0
        if starting_from(point, slots, from_s + boarding_s) is None:
            yield "too_late"
        else:
            yield "fleet" if alone[at] == "partner" else cast("Reason", alone[at])
