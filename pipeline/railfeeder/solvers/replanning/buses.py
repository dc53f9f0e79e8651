"""The state in which each bus of the earlier plan resumes its day."""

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
from railfeeder.solvers.replanning.past import BusPast, KeepsCall, PlannedHalf, StationWaypoint, cut_work


class Fallback(IntEnum):
    """Ways to make a bus's block feasible. Each is tried only when the one before has failed."""

    NONE = 0
    WAYPOINTS = 1
    """Keep the bus's empty visits to stations, which may hold its driver's breaks."""
    NO_NEW_CALLS = 2
    """Also take away all its calls that are not fixed."""
    WHOLE_RUN = 3
    """Also let it finish the run under way at the planned times."""
    SENT_HOME = 4
    """Its limits cannot be kept any more, so it goes straight to its depot and stays there."""
    WHOLE_RUN_THEN_HOME = 5


@dataclass(frozen=True)
class BusState:
    """One bus at `now_s`, with the work that the earlier plan gave it."""

    day: Instance
    bus: Bus
    work: list[Work]
    now_s: int
    keeps_call: KeepsCall
    withdrawn: bool
    fallback: Fallback = Fallback.NONE

    @cached_property
    def past(self) -> BusPast:
        whole_run = self.fallback in (Fallback.WHOLE_RUN, Fallback.WHOLE_RUN_THEN_HOME)
        return cut_work(self.day, self.work, self.now_s, self.keeps_call, whole_run=whole_run)

    @cached_property
    def stand(self) -> StationWaypoint | None:
        """Where and from when the bus stands after its fixed work. None at its depot, or with a half under way."""
        if self.past.begun or not self.past.done:
            return None
        last = self.past.done[-1]
        place = destination_of(self.day, last)
        return None if place == self.bus.depot else StationWaypoint(place, busy_until_s(self.day, last))

    @property
    def leaves_s(self) -> int:
        """The earliest time at which the bus can move on after the work that is done."""
        if not self.past.done:
            return self.now_s
        last = self.past.done[-1]
        layover_s = self.day.rules.layover_s if isinstance(last, Run) and last.pickups else 0
        return max(self.now_s, busy_until_s(self.day, last) + layover_s)

    @cached_property
    def remaining(self) -> list[PlannedHalf | StationWaypoint]:
        """The halves that the bus keeps, starting with any under way, and its waypoints if the fallback uses them."""
        keeps_calls = self.fallback < Fallback.NO_NEW_CALLS and not self.withdrawn
        uses_waypoints = self.fallback >= Fallback.WAYPOINTS
        steps: list[PlannedHalf | StationWaypoint] = []
        for step in self.past.remaining(self.day, self.keeps_call if keeps_calls else lambda _run, _call: False):
            if isinstance(step, PlannedHalf) or (uses_waypoints and step.time_s >= self.leaves_s and step not in steps):
                steps.append(step)
        return steps

    @property
    def planned_shifts_s(self) -> list[tuple[int, int]]:
        """The start and end of each shift in the earlier plan, which the drivers have been told."""
        return [(shift[0].depart_s, shift[-1].arrive_s) for shift in shifts_of(self.work, self.bus.depot)]

    def write_type_row(self, row: Struct) -> None:
        """Write the bus's state into its row of the model's vehicle types."""
        assert self.day.rules.day is not None
        past = self.past
        row["from_s"] = max(row["from_s"], self.leaves_s)
        row["free_s"] = self.now_s
        if past.begun and past.begun.pickups:
            row["free_s"] = past.begun.pickups[-1].time_s + 1
            if not past.begun.dropoffs:
                first_leg = run_legs(self.day, past.begun)[0]
                row["begun_s"], row["begun_m"] = first_leg.drive_s, first_leg.drive_m
        if self.fallback >= Fallback.SENT_HOME:
            row["free_s"] = row["until_s"] = row["range_m"] = NO_LIMIT
            return
        if self.withdrawn:
            row["free_s"] = NO_LIMIT
        if not past.fixed:
            return
        row["vehicle_s"] = 0  # The bus has been out, so its daily cost is already paid.
        row["charged_m"] = self._metres_since_charge(row)
        if not (past.begun or self.stand):  # It is at its depot, between shifts.
            row["charged_s"] = past.done[-1].arrive_s + row["recharge_s"]
            return
        shift = shifts_of(past.fixed, self.bus.depot)[-1]
        break_s = self.day.rules.day.break_s
        break_ends_s = [
            busy_from_s(self.day, after)
            for before, after in pairwise(shift)
            if stand_s(self.day, before, after) >= break_s
        ]
        if self.stand and self.leaves_s - self.stand.time_s >= break_s:
            break_ends_s.append(self.leaves_s)
        row["shift_from_s"] = shift[0].depart_s
        row["rested_s"] = max([shift[0].depart_s, *break_ends_s])

    def _metres_since_charge(self, row: Struct) -> int:
        """Return the metres since the last charge, without those of the half under way, which the kernel adds."""
        if row["range_m"] == NO_LIMIT:
            return 0
        fixed = self.past.fixed
        driven_m = 0
        for before, work, legs in zip([None, *fixed], fixed, work_legs(self.day, fixed), strict=False):
            if before and work.origin == self.bus.depot and work.depart_s - before.arrive_s >= row["recharge_s"]:
                driven_m = 0
            if work is self.past.begun:
                legs = legs[: len(work.dropoffs) + 1] if work.pickups else []
            driven_m += sum(leg.drive_m for leg in legs)
        return driven_m


def choose_withdrawn_buses(
    buses: Sequence[Bus],
    work: Mapping[str, list[Work]],
    vehicles: Mapping[str, int],
    out_of_service: Collection[str],
    now_s: int,
) -> set[str]:
    """Return the buses that are out of service, and as many more as each type has lost.

    Buses that have not yet been out are withdrawn first, and then those with the fewest calls left.
    """

    def disruption(bus: Bus) -> tuple[bool, bool, int]:
        block = work.get(bus.vehicle, [])
        runs = (run for run in block if isinstance(run, Run))
        calls_left = sum(call.time_s >= now_s for run in runs for call in (*run.dropoffs, *run.pickups))
        has_been_out = bool(block and block[0].depart_s < now_s)
        return bus.vehicle not in out_of_service, has_been_out, calls_left

    withdrawn = set(out_of_service)
    for type_name, count in vehicles.items():
        of_type = sorted((bus for bus in reversed(buses) if bus.type == type_name), key=disruption)
        withdrawn |= {bus.vehicle for bus in of_type[: max(len(of_type) - count, 0)]}
    return withdrawn
