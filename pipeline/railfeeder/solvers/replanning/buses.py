"""The state in which each bus of the earlier plan resumes its day."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from itertools import pairwise

from railfeeder.problem.duties import DrivenShift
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
from railfeeder.problem.plan import Bus, Pickup, Run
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
    RELIEVED = 4
    """Its driver cannot work on, so they finish the half under way, and bring it to its depot for another."""
    RELIEVED_AFTER_BREAK = 5
    """They first take a break at the station, as the drive to the depot would otherwise be illegal."""
    RELIEVED_OVER_LIMITS = 6
    """They have no legal way back, so they go straight to the depot whatever their limits."""
    WHOLE_RUN_THEN_RELIEVED = 7
    SENT_HOME = 8
    """The bus's limits cannot be kept any more, so it goes straight to its depot and stays there."""
    WHOLE_RUN_THEN_HOME = 9


_WITH_WHOLE_RUN = (Fallback.WHOLE_RUN, Fallback.WHOLE_RUN_THEN_RELIEVED, Fallback.WHOLE_RUN_THEN_HOME)
_FOR_DRIVERS = range(Fallback.RELIEVED, Fallback.SENT_HOME)


@dataclass(frozen=True)
class BusState:
    """One bus at `now_s`, with the work that the earlier plan gave it."""

    day: Instance
    bus: Bus
    work: list[Work]
    now_s: int
    keeps_call: KeepsCall
    withdrawn: bool
    held_until_s: int
    """It starts no new drive before this, which is `now_s` unless it is late."""
    fallback: Fallback = Fallback.NONE

    @cached_property
    def past(self) -> BusPast:
        past = cut_work(self.day, self.work, self.now_s, self.keeps_call, whole_run=self.fallback in _WITH_WHOLE_RUN)
        if self.fallback in _FOR_DRIVERS and not self.withdrawn and past.begun and past.begun.pickups:
            # The bus is due at the station at a fixed time, so leaving riders behind would free its driver no sooner.
            return cut_work(self.day, self.work, self.now_s, self.keeps_call, whole_run=True)
        return past

    @cached_property
    def stand(self) -> StationWaypoint | None:
        """Where and from when the bus stands after its fixed work. None at its depot, or with a half under way."""
        if self.past.begun or not self.past.done:
            return None
        last = self.past.done[-1]
        place = destination_of(self.day, last)
        if place == self.bus.depot:
            return None
        return StationWaypoint(place, busy_until_s(self.day, last), self.current_shift)

    @property
    def leaves_s(self) -> int:
        """The earliest time at which the bus can move on after the work that is done."""
        from_s = self.now_s if self.past.begun else self.held_until_s
        if not self.past.done:
            return from_s
        last = self.past.done[-1]
        layover_s = self.day.rules.layover_s if isinstance(last, Run) and last.pickups else 0
        return max(from_s, busy_until_s(self.day, last) + layover_s)

    @cached_property
    def shifts(self) -> list[list[Work]]:
        """The shifts of the earlier plan, which the drivers have been told."""
        return shifts_of(self.work, self.bus.depot)

    @cached_property
    def current_shift(self) -> int:
        """The index of the last shift that has begun, or -1."""
        return len(shifts_of(self.past.fixed, self.bus.depot)) - 1

    @property
    def is_out(self) -> bool:
        """Whether it has yet to be routed back to its depot in its current shift."""
        return bool(self.past.begun or self.stand)

    @property
    def finished_work(self) -> list[Work]:
        """The work of the shifts that can no longer change."""
        shifts = shifts_of(self.past.fixed, self.bus.depot)
        return [work for shift in (shifts[:-1] if self.is_out else shifts) for work in shift]

    @property
    def driver(self) -> str | None:
        """The driver of the shift under way, if there is one."""
        return self.past.fixed[-1].driver if self.is_out else None

    @property
    def is_relieved(self) -> bool:
        return self.driver is not None and self.fallback >= Fallback.RELIEVED

    @property
    def next_fallback(self) -> Fallback | None:
        later = (fallback for fallback in Fallback if fallback > self.fallback)
        return next((fallback for fallback in later if self.driver or fallback not in _FOR_DRIVERS), None)

    def driven_shift(self, work: list[Work]) -> DrivenShift:
        return DrivenShift(self.day.vehicle_types[self.bus.type], self.bus.depot, work)

    @cached_property
    def halves(self) -> list[PlannedHalf]:
        """The halves of the earlier plan that are still wanted, starting with any under way."""
        steps = self.past.remaining(self.day, _keeps_no_call if self.withdrawn else self.keeps_call)
        return [step for step in steps if isinstance(step, PlannedHalf)]

    @cached_property
    def remaining(self) -> list[PlannedHalf | StationWaypoint]:
        """The halves that the fallback lets the bus start with, and its waypoints if the fallback uses them."""
        if self.fallback == Fallback.NONE and not self.withdrawn:
            return list(self.halves)
        keeps_calls = self.fallback < Fallback.NO_NEW_CALLS and not self.withdrawn
        uses_waypoints = self.fallback >= Fallback.WAYPOINTS and not self.is_relieved
        steps: list[PlannedHalf | StationWaypoint] = []
        for step in self.past.remaining(self.day, self.keeps_call if keeps_calls else _keeps_no_call):
            if not keeps_calls and step.shift != self.current_shift:
                break
            if isinstance(step, PlannedHalf) or (uses_waypoints and step.time_s >= self.leaves_s and step not in steps):
                steps.append(step)
        return [*steps, *self._break_on_the_way_home()]

    def _break_on_the_way_home(self) -> list[StationWaypoint]:
        """Return the end of a break at the station where the bus stands, or where the run under way was to end."""
        rules = self.day.duty_rules
        if self.fallback != Fallback.RELIEVED_AFTER_BREAK or not rules:
            return []
        last = self.past.later[0] if self.past.begun else self.past.done[-1]
        place = destination_of(self.day, last)
        ends_s = max(busy_until_s(self.day, last) + max(rules.break_s, self.day.rules.layover_s), self.leaves_s)
        return [] if place == self.bus.depot else [StationWaypoint(place, ends_s, self.current_shift)]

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
        if not self.is_out:  # It is at its depot, between shifts.
            row["charged_s"] = past.done[-1].arrive_s + row["recharge_s"]
            return
        shift = shifts_of(past.fixed, self.bus.depot)[-1]
        break_s = (self.day.duty_rules or self.day.rules.day).break_s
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


def _keeps_no_call(_run: Run, _call: Pickup) -> bool:
    return False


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
