"""Why a replan leaves a party out, and the nearest ride that it could have instead."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from railfeeder.analysis.changes import Offer
from railfeeder.common.clock import format_clock
from railfeeder.demand.points import DemandPoint, Reason
from railfeeder.live.ground import Ground
from railfeeder.live.ledger import Entry
from railfeeder.problem.instance import Demand, Slot
from railfeeder.service.day_policy import DayPolicy
from railfeeder.service.promises import promise_s
from railfeeder.solvers.model import Model
from railfeeder.solvers.reasons import reasons
from railfeeder.solvers.replanning.rest import Rest

MOST_TRAINS, FURTHEST_TRAIN_S = 8, 2 * 3600
NO_OFFER = "No train within two hours would work either."


@dataclass(frozen=True)
class Refusals:
    """Each offer holds alone: two parties may be offered the same seat."""

    ground: Ground
    policy: DayPolicy
    rest: Rest
    slots: dict[str, Slot]
    now_s: int

    def point(self, party: DemandPoint) -> Demand:
        """Return a party's demand point, and keep its slots."""
        point, more = self.policy.demand(party)
        self.slots.update((slot.id, slot) for slot in more)
        return point

    def entries(self, group: Sequence[DemandPoint], *, offers: bool) -> Iterator[Entry]:
        """Yield the entries of one person's parties, which could not all be served."""
        points = [self.point(party) for party in group]
        why = self._reasons(points)
        blocked = [at for at, reason in enumerate(why) if reason not in ("fleet", "partner")]
        if not blocked and offers and len(group) > 1:
            blocked = [at for at, point in enumerate(points) if self.rest.trial([point], self.slots) is None]
        blocked = blocked or list(range(len(group)))
        for at, party in enumerate(group):
            if at not in blocked:
                yield Entry(party=party.left_out("partner", f"See the same person's trip {group[blocked[0]].id}."))
            elif not offers or why[at] in ("too_large", "run_limits", "range"):
                yield Entry(party=party.model_copy(update={"reason": why[at], "remedy": None}))
            else:
                others = [group[other] for other in range(len(group)) if other not in blocked]
                offer = self._nearest(party, others, [own for own in group if own is not party])
                yield Entry(party=party.left_out(why[at], _words(party, offer)), offer=offer)

    def _reasons(self, points: list[Demand]) -> list[Reason]:
        slots = list({name: self.slots[name] for point in points for name in point.slots}.values())
        matrices, layover_s = self.ground.inputs.matrices, self.ground.day.rules.layover_s
        day = self.ground.day_with(points, slots, [])
        alone = reasons(Model(day, legs=(matrices.time_s, matrices.distance_m)), np.ones(len(points), np.bool_))
        why = []
        for at, point in enumerate(points):
            last_s = day.last_slot(point).by_s - layover_s if day.goes_home(point) else point.latest_s
            why.append("too_late" if last_s < self.now_s else cast("Reason", alone[at]))
        return why

    def _nearest(self, party: DemandPoint, others: list[DemandPoint], trips: list[DemandPoint]) -> Offer | None:
        """Try its own train with no window, and then the nearest that keep the person's trips in their order."""
        own_s, timetable = party.train.time_s, self.ground.inputs.timetable
        times_s = [
            train.time_s
            for train in timetable.served(party.direction, party.station)
            if abs(train.time_s - own_s) <= FURTHEST_TRAIN_S and train.time_s > self.now_s
            if all((train.time_s < trip.train.time_s) == (own_s < trip.train.time_s) for trip in trips)
        ]
        if (party.earliest_s, party.latest_s) == (None, None) and own_s in times_s:
            times_s.remove(own_s)
        for train_s in sorted(times_s, key=lambda time_s: abs(time_s - own_s))[:MOST_TRAINS]:
            rebooked = party.model_copy(update={"train_s": train_s, "earliest_s": None, "latest_s": None})
            if found_s := self.rest.trial([self.point(own) for own in (rebooked, *others)], self.slots):
                return Offer(
                    train_s=train_s, window_s=promise_s(rebooked, found_s[0], self.ground.inputs.rules, self.now_s)
                )
        return None


def _words(party: DemandPoint, offer: Offer | None) -> str:
    if offer is None:
        return NO_OFFER
    train = "its own train" if offer.train_s == party.train_s else f"the {format_clock(offer.train_s)}"
    opens, closes = map(format_clock, offer.window_s)
    return f"Offer {train}, with the {'drop-off' if party.home else 'pickup'} from {opens} to {closes}."
