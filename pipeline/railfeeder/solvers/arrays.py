"""The records and arrays in which compiled loops see an instance."""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Row = Any
"""One record of a structured array, which a compiled function gets by reference."""
NEVER_S, NO_LIMIT = -(10**12), 10**12
NONE = -1
as_int = cast("Callable[[Any], int]", np.int64)
"""Widens an entry of a 32-bit matrix, so that sums of them cannot overflow when a loop runs as plain Python."""
INBOUND, HOMEWARD = 1, -1
"""The `sign` of a point or a slot. An event lies `sign * lead_s` before its slot."""


def record(whole: str, real: str = "") -> np.dtype[Any]:
    return np.dtype([(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()], align=True)


# `choices[first_choice:end_choice]` are a point's slots in order of time, and `visits[first_visit:end_visit]` its
# stops. Following `partner` goes round the points of one person. `period` is that of its last slot. `price_s` is for
# leaving the whole party, and infinite if that is barred.
POINT = record(
    "stop riders chairs board_s earliest_s latest_s due_s sign first_choice end_choice first_visit end_visit "
    "partner period",
    "price_s",
)
# A point at one of its stops. `walk_s` is for each rider, and `cap_s` is the longest ride.
VISIT = record("point stop walk_s cap_s")
# `turn_s` is when the bus is free after a run to the slot, or must be there for a run from it. `source` is the slot's
# index in the instance. For `layer`, see `model._slots`.
SLOT = record("station by_s not_before_s turn_s sign period source layer")
VEHICLE_TYPE = record(
    "vehicles seats spaces depot from_s until_s range_m recharge_s",
    "vehicle_s shift_s duty_weight road_weight metre_s",
)
# `overrun_weight` prices each second over a duty's limits. It is infinite, except while a search mends a duty.
# So are the three weights of strain, except while a search may pass through plans that are not valid. It then has
# `spare_seats` and `spare_m` beyond the limits.
RULES = record(
    "seats spaces min_run_m max_run_m max_run_s dwell_s layover_s hold reuse use_all "
    "day recovery_percent join_s max_shift_s break_after_s break_s spare_seats spare_m",
    "rider_weight driving_weight vehicle_s ceiling_s overrun_weight overload_weight overlength_weight lateness_weight",
)


class Arrays(NamedTuple):
    """What a compiled loop needs. The matrices are indexed by period, from and to. `rules` has one row.

    `turns_s[k]` lists the `turn_s` of the slots at `stations[k]` in order, padded with NO_LIMIT.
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
    time_s: Array
    distance_m: Array
