"""Turn parties into the solver's demand points, for a plan that already has slots."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from railfeeder.demand.points import DemandPoint
from railfeeder.operations.context import ReplanContext, replace_demand
from railfeeder.problem.instance import Demand, Instance, Slot
from railfeeder.service.builder import InstanceBuilder

NEAR_SLOTS_S = 3 * 3600
"""No party takes a slot further than this from its train."""


class PointBuilder:
    """Builds demand points that share the plan's slots where they can, and adds any new slot to `slots`."""

    def __init__(
        self,
        context: ReplanContext,
        slots: dict[str, Slot],
        newcomers: Sequence[DemandPoint],
        others: Sequence[DemandPoint] = (),
    ) -> None:
        """Make slots for `newcomers`. Points can later be built for them and for `others`."""
        self._inputs = replace_demand(context.inputs, newcomers)
        self._builder = InstanceBuilder(self._inputs, _slots_near(context.day, slots.values(), [*newcomers, *others]))
        self._slots = slots
        slots.update(self._builder.slots)

    @property
    def newcomers(self) -> Mapping[str, DemandPoint]:
        """By id. A party that is too large for a bus is in parts, and one that the rules refuse has its reason."""
        return self._inputs.parties

    def build(self, party: DemandPoint) -> Demand:
        point, new_slots = self._builder.demand(party)
        self._slots.update((slot.id, slot) for slot in new_slots)
        return point


def _slots_near(day: Instance, slots: Iterable[Slot], parties: Sequence[DemandPoint]) -> list[Slot]:
    """Return the slots that are near the span of the parties' trains, at the same station and in the same direction."""
    trains_s = defaultdict(list)
    for party in parties:
        if party.station and party.train_s is not None:
            trains_s[party.train.station, party.home].append(party.train.time_s)
    spans_s = {key: (min(times_s) - NEAR_SLOTS_S, max(times_s) + NEAR_SLOTS_S) for key, times_s in trains_s.items()}
    near = []
    for slot in slots:
        span_s = spans_s.get((day.station_of(slot.station), slot.home))
        if span_s and span_s[0] <= slot.by_s <= span_s[1]:
            near.append(slot)
    return near
