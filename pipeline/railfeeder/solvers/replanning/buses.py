"""The state in which each named bus takes up the rest of its day."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from itertools import pairwise

from railfeeder.problem.figures import (
    Work,
    busy_from_s,
    busy_until_s,
    destination_of,
    run_legs,
    shifts_of,
    stand_s,
    work_legs,
)
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Bus, Run
from railfeeder.solvers.arrays import NO_LIMIT, Struct
from railfeeder.solvers.replanning.past import Half, Past, Stays, Waypoint, cut


class Resort(IntEnum):
    """What it takes to make a bus's block feasible. Each is tried only when the one before has failed."""

    NONE = 0
    WAYPOINTS = 1
    NO_NEW_CALLS = 2
    WHOLE_RUN = 3
    SENT_HOME = 4
    """Its limits cannot be kept any more, so it goes straight to its depot and stays there."""
    WHOLE_RUN_THEN_HOME = 5


@dataclass(frozen=True)
class Resuming:
    """One bus, with the work that the earlier plan gave it."""

    day: Instance
    bus: Bus
    work: list[Work]
    now_s: int
    stays: Stays
    withdrawn: bool
    resort: Resort = Resort.NONE

    @cached_property
    def past(self) -> Past:
        whole_run = self.resort in (Resort.WHOLE_RUN, Resort.WHOLE_RUN_THEN_HOME)
        return cut(self.day, self.work, self.now_s, self.stays, whole_run=whole_run)

    @cached_property
    def stand(self) -> Waypoint | None:
        """Where and when it came, or will come, to a stand, unless that is at its depot or it has a half under way."""
        done = self.past.done
        if self.past.begun or not done or (place := destination_of(self.day, done[-1])) == self.bus.depot:
            return None
        return Waypoint(place, busy_until_s(self.day, done[-1]))

    @property
    def leaves_s(self) -> int:
        """The earliest that it can leave the end of the work that is done."""
        if not self.past.done:
            return self.now_s
        last = self.past.done[-1]
        layover_s = self.day.rules.layover_s if isinstance(last, Run) and last.pickups else 0
        return max(self.now_s, busy_until_s(self.day, last) + layover_s)

    @cached_property
    def ahead(self) -> list[Half | Waypoint]:
        """What it is to do after its stand, or from the half under way."""
        stays = self.stays if self.resort < Resort.NO_NEW_CALLS and not self.withdrawn else lambda _run, _call: False
        ahead: list[Half | Waypoint] = []
        for item in self.past.ahead(self.day, stays):
            if isinstance(item, Half) or (self.resort and item.time_s >= self.leaves_s and item not in ahead):
                ahead.append(item)
        return ahead

    def describe(self, kind: Struct) -> None:
        """Write its state into its row of the types."""
        assert self.day.rules.day is not None
        past, break_s = self.past, self.day.rules.day.break_s
        kind["from_s"], kind["free_s"] = max(kind["from_s"], self.leaves_s), self.now_s
        if past.begun and past.begun.pickups:
            kind["free_s"] = past.begun.pickups[-1].time_s + 1
            if not past.begun.dropoffs:
                first = run_legs(self.day, past.begun)[0]
                kind["begun_s"], kind["begun_m"] = first.drive_s, first.drive_m
        if self.withdrawn or self.resort >= Resort.SENT_HOME:
            kind["free_s"] = NO_LIMIT
        if self.resort >= Resort.SENT_HOME:
            kind["until_s"] = kind["range_m"] = NO_LIMIT
        if not past.fixed or self.resort >= Resort.SENT_HOME:
            return
        kind["vehicle_s"], kind["charged_m"] = 0, self._driven_m(kind)
        if not (past.begun or self.stand):
            kind["charged_s"] = past.done[-1].arrive_s + kind["recharge_s"]
            return
        shift = shifts_of(past.fixed, self.bus.depot)[-1]
        rests_s = [
            busy_from_s(self.day, own) for done, own in pairwise(shift) if stand_s(self.day, done, own) >= break_s
        ]
        if self.stand and self.leaves_s - self.stand.time_s >= break_s:
            rests_s.append(self.leaves_s)
        kind["shift_from_s"], kind["rested_s"] = shift[0].depart_s, max([shift[0].depart_s, *rests_s])

    def _driven_m(self, kind: Struct) -> int:
        """Return the metres since its last charge, less those of the half under way, which the kernel adds."""
        if kind["range_m"] == NO_LIMIT:
            return 0
        fixed, begun, driven_m = self.past.fixed, self.past.begun, 0
        for before, own, legs in zip([None, *fixed], fixed, work_legs(self.day, fixed), strict=False):
            if before and own.origin == self.bus.depot and own.depart_s - before.arrive_s >= kind["recharge_s"]:
                driven_m = 0
            if own is begun:
                legs = legs[: len(own.dropoffs) + 1] if own.pickups else []
            driven_m += sum(leg.drive_m for leg in legs)
        return driven_m

    @property
    def told_shifts_s(self) -> list[tuple[int, int]]:
        return [(shift[0].depart_s, shift[-1].arrive_s) for shift in shifts_of(self.work, self.bus.depot)]


def out_of_service(
    buses: Sequence[Bus],
    work: Mapping[str, list[Work]],
    vehicles: Mapping[str, int],
    named: Collection[str],
    now_s: int,
) -> set[str]:
    """Add to the buses that are named as many as a smaller fleet lacks: those not yet out, with least left to do."""

    def loss(bus: Bus) -> tuple[bool, bool, int]:
        own = work.get(bus.vehicle, [])
        runs = (run for run in own if isinstance(run, Run))
        calls = sum(call.time_s >= now_s for run in runs for call in (*run.dropoffs, *run.pickups))
        return bus.vehicle not in named, bool(own and own[0].depart_s < now_s), calls

    withdrawn = set(named)
    for name, count in vehicles.items():
        alike = sorted((bus for bus in reversed(buses) if bus.type == name), key=loss)
        withdrawn |= {bus.vehicle for bus in alike[: max(len(alike) - count, 0)]}
    return withdrawn
