"""What the caller of a replan decides."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from railfeeder.problem.instance import Driver


@dataclass(frozen=True)
class ReplanConditions:
    """The time at which the day resumes, the buses and drivers that are available, and the prices of changes."""

    now_s: int
    vehicles: Mapping[str, int]
    """The number of buses, by type."""
    out_of_service: frozenset[str]
    drivers_off: Mapping[str, int]
    """By driver, the time by which they stop work."""
    driver_ids: Sequence[str]
    """Every driver who has had a duty in any plan of this day."""
    week_limits: Sequence[Driver]
    """On a date of a roster, the limits on each of its drivers. The instance's named drivers keep to them already."""
    move_s: float
    """The price of moving a party to another bus."""
    hours_weight: float
    """The price of each second by which the start or end of a shift or a duty moves."""
    rules_unchanged: bool
    """Whether the fleet, rules and travel times are those of the earlier plan, so that its work may be reused."""
    held_until_s: Mapping[str, int] = field(default_factory=dict)
    """By bus that is late: the time before which it starts no new drive."""
    hold_room: float = 0.0
    """An hour on the road costs this many paid hours more, since later bookings could have used it."""
    early_breaks: frozenset[str] = frozenset()
    """The drivers whose breaks must come sooner, by the time that signing on takes."""
