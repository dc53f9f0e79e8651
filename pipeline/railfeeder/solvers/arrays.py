"""The records and arrays in which compiled loops see an instance."""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Struct = Any
"""One record of a structured array, which a compiled function gets by reference."""
NEVER_S, NO_LIMIT = -(10**12), 10**12
NONE = -1
as_int = cast("Callable[[Any], int]", np.int64)
"""Widens an entry of a 32-bit matrix, so that sums of them cannot overflow when a loop runs as plain Python."""
INBOUND, HOMEWARD = 1, -1
"""The `sign` of a point or a slot. An event lies `sign * lead_s` before its slot."""
MAX_SHIFT_CHANGE_S = 3600
"""A shift that starts or ends further than this from what its driver was told costs no more."""
MAY_CHANGE_BUS, KEEPS_BUS, UNDER_WAY = range(3)
"""A point is `held` to its bus for a price, or without exception, or is on the half that the bus has begun."""


def struct_dtype(whole: str, real: str = "") -> np.dtype[Any]:
    return np.dtype([(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()], align=True)


# `choices[first_choice:end_choice]` are a point's slots in order of time, and `visits[first_visit:end_visit]` its
# stops. Following `partner` goes round the points of one person. `period` is that of its last slot. `price_s` is for
# leaving the whole party, and infinite if that is barred. `bus` is the one it was promised, and `held` how firmly.
POINT = struct_dtype(
    "stop riders wheelchairs board_s earliest_s latest_s due_s sign first_choice end_choice first_visit end_visit "
    "partner period bus commitment",
    "price_s",
)
# A point at one of its stops. `walk_s` is for each rider, and `cap_s` is the longest ride.
VISIT = struct_dtype("point stop walk_s cap_s")
# `turn_s` is when the bus is free after a run to the slot, or must be there for a run from it. `source` is the slot's
# index in the instance. For `layer`, see `model._slots`.
SLOT = struct_dtype("station by_s not_before_s turn_s sign period source layer")
# In a day that is `resumed`, each bus with a name is a type of its own, whose `bus` is its row. It takes on no call
# before `free_s`. Its shift, and its stretch with no break, began at `shift_from_s` and `rested_s`. It has driven
# `charged_m`, unless it leaves its depot after `charged_s`, and its run began with a leg of `begun_s` and `begun_m`.
VEHICLE_TYPE = struct_dtype(
    "vehicles seats wheelchair_spaces depot from_s until_s range_m recharge_s "
    "bus free_s shift_from_s rested_s charged_m charged_s begun_s begun_m",
    "vehicle_s shift_s duty_weight road_weight metre_s",
)
# `overrun_weight` prices each second over a block's limits. It is infinite, except while a search mends a block.
# So are the three weights of strain, except while a search may pass through plans that are not valid. It then has
# `spare_seats` and `spare_m` beyond the limits.
RULES = struct_dtype(
    "seats wheelchair_spaces min_run_m max_run_m max_run_s dwell_s layover_s station_wheelchair_s hold reuse use_all "
    "day recovery_percent join_s max_shift_s break_after_s break_s spare_seats spare_m resumed",
    "rider_weight driving_weight vehicle_s ceiling_s overrun_weight overload_weight overlength_weight lateness_weight "
    "move_s hours_weight",
)


class ModelArrays(NamedTuple):
    """What a compiled loop needs. The matrices are indexed by period, from and to. `rules` has one row.

    `turns_s[k]` lists the `turn_s` of the slots at `stations[k]` in order, padded with NO_LIMIT. `told_shifts_s[bus]`
    lists the starts, and then the ends, of the shifts that its drivers were told, padded likewise.
    """

    points: Array
    visits: Array
    slots: Array
    types: Array
    rules: Array
    choices: Array
    depots: Array
    stations: Array
    turns_s: Array
    told_shifts_s: Array
    time_s: Array
    distance_m: Array
