"""When a driver really signed on, and how soon a driver who has gone home can be back.

The kernel knows a duty only by its shifts, so both are put to it as dummy shifts in the driver's past.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from railfeeder.problem.duties import Duty
from railfeeder.problem.instance import DutyRules
from railfeeder.problem.plan import SignOn
from railfeeder.solvers.arrays import NO_LIMIT, NONE, SHIFT, Array

ANY_LICENCE = -1
"""Has every bit set."""


@dataclass(frozen=True)
class Attendance:
    """A driver who has signed on, at the time of a replan."""

    rules: DutyRules
    now_s: int
    sign_on: SignOn
    recalls: list[SignOn]
    """The times at which earlier replans called them back."""
    first_shift_s: int | None
    """When their first shift began, if it has."""
    idle_from_s: int | None
    """The end of their last shift, or of signing on. None while they are out with a bus."""
    next_shift_s: int
    """When the earlier plan has their next shift start, or NO_LIMIT."""
    is_away: bool
    """Whether their duty is over, or is in an unpaid gap."""

    @property
    def ready_s(self) -> int:
        """The earliest start of their next shift. To come in sooner than they were told, they need notice."""
        called_s = self.now_s if self.is_away else max(record.time_s for record in (self.sign_on, *self.recalls))
        return min(called_s + self.rules.sign_on_s, self.next_shift_s)

    def dummy_shifts(self, driver: int, depot: int, duty_weight: float) -> Array:
        """Return SHIFTs that start the duty at the real sign-on, and that let no shift start before `ready_s`.

        The first has no length. Of the other two, one lasts until `ready_s`, and the next runs back from there to
        `idle_from_s`. No shift can start between them, and yet the gap before a later shift keeps its true length.
        The lengths add up to nothing, so `duty_weight` only makes the least paid hours a cost that is already met.
        """
        spans_s = []
        signed_on_s = self.sign_on.time_s + self.rules.sign_on_s
        if self.first_shift_s is None or signed_on_s < self.first_shift_s:
            spans_s.append((signed_on_s, signed_on_s))
        if self.idle_from_s is not None and max(self.idle_from_s, self.now_s) < self.ready_s:
            spans_s += [(self.idle_from_s, self.ready_s), (self.ready_s, self.idle_from_s)]
        rows = np.zeros(len(spans_s), SHIFT)
        rows["from_s"], rows["until_s"] = np.reshape(spans_s, (-1, 2)).T
        rows["driver"], rows["depot"], rows["duty_weight"] = driver, depot, duty_weight
        rows["bus"], rows["licence"], rows["first_break_s"] = NONE, ANY_LICENCE, NO_LIMIT
        if not self.rules.break_s:  # Every gap then ends a stretch, and a dummy shift must not be one.
            rows["first_break_s"], rows["rested_s"] = rows["from_s"], rows["until_s"]
        return rows

    def records_with(self, departures_s: Sequence[int]) -> list[SignOn]:
        """Return what the new plan must record, given the time of each of the driver's drives in it."""
        records = list(self.recalls)
        if min(departures_s, default=NO_LIMIT) > self.sign_on.time_s + self.rules.sign_on_s:
            records.insert(0, self.sign_on)
        if self.is_away and any(self.now_s <= depart_s < self.next_shift_s for depart_s in departures_s):
            records.append(self.sign_on.model_copy(update={"time_s": self.now_s}))
        return records


def attendance_of(
    told: Duty | None,
    begun: Duty | None,
    records: Sequence[SignOn],
    free_from_s: int,
    now_s: int,
    rules: DutyRules,
    *,
    is_out: bool,
) -> Attendance | None:
    """Return a driver's attendance, or None if they have not signed on.

    Args:
        told: Their duty in the earlier plan.
        begun: The part of that duty that can no longer change.
        records: Their sign-ons and recalls in the earlier plan.
        free_from_s: The start of their hours. If they have not yet driven, they cannot have signed on before it.
        now_s: The time of the replan.
        rules: The rules of a duty.
        is_out: Whether they have yet to be routed back to the depot.
    """
    if told:
        sign_on = SignOn(driver=told.driver, depot=told.shifts[0].depot, time_s=told.sign_on_s)
    elif records:
        sign_on = min(records, key=lambda record: record.time_s)
    else:
        return None
    if not begun:
        sign_on = sign_on.model_copy(update={"time_s": max(sign_on.time_s, free_from_s)})
        if sign_on.time_s >= now_s:
            return None
    idle_from_s = begun.sign_off_s if begun else sign_on.time_s + rules.sign_on_s
    later_shifts = told.shifts[len(begun.shifts) if begun else 0 :] if told else []
    if told is None or is_out:
        is_away = not is_out
    else:
        is_away = idle_from_s <= now_s and (
            not later_shifts or any(from_s == idle_from_s for from_s, _ in told.unpaid_gaps)
        )
    return Attendance(
        rules=rules,
        now_s=now_s,
        sign_on=sign_on,
        recalls=[record for record in records if record.time_s > sign_on.time_s],
        first_shift_s=begun.shifts[0].start_s if begun else None,
        idle_from_s=None if is_out else idle_from_s,
        next_shift_s=later_shifts[0].start_s if later_shifts else NO_LIMIT,
        is_away=is_away,
    )
