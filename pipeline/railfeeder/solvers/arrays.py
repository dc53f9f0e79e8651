"""The NumPy structured arrays in which compiled loops see an instance.

Times are seconds of the service day. Costs are in seconds too: money is converted at the value of a rider's time, so
a name such as `cost_s` or `vehicle_s` is a price, and a `weight` is the price of one second or one unit.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Struct = Any
"""One element of a structured array. A compiled function gets it by reference, and so can write to it."""
NEVER_S, NO_LIMIT = -(10**12), 10**12
"""Stand for no earliest time and for no upper limit, in fields of whole numbers."""
NONE = -1
"""Stands for no index."""
as_int = cast("Callable[[Any], int]", np.int64)
"""Widens an entry of a 32-bit matrix, so that sums of them cannot overflow when a loop runs as plain Python."""
INBOUND, HOMEWARD = 1, -1
"""The `sign` of a point or a slot: to a train, or home from one. A call is at `by_s - sign * lead_s`."""
MUST_SERVE_CEILINGS, IDLE_BUS_CEILINGS = 3, 4
"""A search pays these multiples of the ceiling for leaving out a point that must be served, or a bus that must work."""
MAX_SHIFT_CHANGE_S = 3600
"""In a replan, moving the start or end of a shift costs more the further it moves, up to this far."""
MAY_CHANGE_BUS, KEEPS_BUS, UNDER_WAY = range(3)
"""A point's `commitment` in a replan. UNDER_WAY marks the points of the half that a bus has already begun."""


def struct_dtype(whole: str, real: str = "") -> np.dtype[Any]:
    """Return a dtype with 64-bit integer fields and float fields, each given as names between spaces."""
    return np.dtype([(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()], align=True)


POINT = struct_dtype(
    "stop riders wheelchairs board_s earliest_s latest_s due_s sign first_choice end_choice first_visit end_visit "
    "partner period bus commitment",
    "price_s",
)
"""A party.

- `due_s`: the last moment at the station's kerb that makes its train, or the first at which it can board a bus home.
- `choices[first_choice:end_choice]` are its slots in order of time, and `visits[first_visit:end_visit]` its stops.
- `partner`: the next point of the same person, in a circular list. A point with no others is its own partner.
- `period`: the traffic period of its last slot.
- `bus`: in a replan, the bus that it was promised.
- `price_s`: the cost of leaving the whole party out, which is infinite if it must be served.
"""
VISIT = struct_dtype("point stop walk_s max_ride_s")
"""A point at one of the stops that it could use. `walk_s` is the cost of the walk, for each rider."""
SLOT = struct_dtype("station by_s not_before_s turn_s sign period source layer")
"""A time at which a bus is at a station for a train.

- `turn_s`: `by_s` moved by the layover. A bus is free from then after a run to the slot, and must be at the station by
  then for a run home from it.
- `source`: the slot's index in the instance. For `layer`, see `build_arrays.slots_of`.
"""
VEHICLE_TYPE = struct_dtype(
    "vehicles seats wheelchair_spaces depot from_s until_s range_m recharge_s max_shift_s break_after_s "
    "has_driver licence bus driver free_s shift_from_s rested_s charged_m charged_s begun_s begun_m",
    "vehicle_s shift_s duty_weight road_weight metre_s",
)
"""Buses that are all alike.

- `max_shift_s`, `break_after_s`: the limits on one shift. With drivers, they follow from those on a duty.
- `has_driver`: whether its shifts belong to duties. `licence` is its bit in a driver's `licences`.

In a replan each bus that has a name is a type by itself, and these describe its past:

- `bus`: its row in `told_shifts_s`. `driver` is that of its current shift.
- `free_s`: it takes on no new call before this.
- `shift_from_s`, `rested_s`: when its current shift began, and when its last break ended.
- `charged_m`: the distance since its last charge, unless it leaves its depot after `charged_s`, fully charged.
- `begun_s`, `begun_m`: the empty leg with which its current run began.
"""
DRIVER = struct_dtype(
    "kind depot licences from_s until_s max_work_s max_spread_s break_after_s told_from_s told_until_s"
)
"""A driver. Those of one `kind` are alike in every field. The told times are those of a replan's earlier plan."""
SHIFT = struct_dtype("bus driver depot licence from_s until_s first_break_s rested_s previous", "duty_weight")
"""A shift, as its driver's duty sees it. Its breaks, if it has any, begin at `first_break_s` and end at `rested_s`."""
RULES = struct_dtype(
    "seats wheelchair_spaces min_run_m max_run_m max_run_s dwell_s layover_s station_wheelchair_s hold reuse use_all "
    "day recovery_percent join_s break_s sign_on_s min_paid_s unpaid_gap_s max_unpaid_gaps "
    "spare_seats spare_m resumed",
    "rider_weight driving_weight vehicle_s ceiling_s overrun_weight overload_weight overlength_weight lateness_weight "
    "move_s hours_weight",
)
"""The instance's rules, and the settings by which a search relaxes them.

- `ceiling_s`: more than any best plan costs. A rule that a search may break for a while costs a multiple of it.
- `overrun_weight`: the price of a second over a block's or a duty's limits. It is infinite, except in the phases of
  search/relaxing.py.
- `overload_weight`, `overlength_weight`, `lateness_weight`: likewise for the limits in search/violations.py, which may
  then be exceeded by up to `spare_seats` and `spare_m`.
- `resumed`: whether this is a replan. Moving a party to another bus then costs `move_s`, and each second by which a
  shift's start or end moves costs `hours_weight`.
"""


class ModelArrays(NamedTuple):
    """All that a compiled loop knows of an instance."""

    points: Array
    visits: Array
    slots: Array
    types: Array
    drivers: Array
    past_shifts: Array
    """In a replan, the shifts that are over."""
    rules: Array
    """Has one element, as compiled code cannot be passed a struct by itself."""
    choices: Array
    depots: Array
    stations: Array
    turns_s: Array
    """Row k has the `turn_s` of the slots at `stations[k]`, in order, padded with NO_LIMIT."""
    told_shifts_s: Array
    """In a replan, `[bus, 0]` has the starts and `[bus, 1]` the ends of the shifts that were given out, padded too."""
    time_s: Array
    """By period and cell, as is `distance_m`. `kernel.legs.leg` finds the cell of two places."""
    distance_m: Array
    row_starts: Array
    """The first cell of each origin, and last the cell after them all."""
    pair_keys: Array
    """The key of each cell if the matrices are sparse, and otherwise empty."""
