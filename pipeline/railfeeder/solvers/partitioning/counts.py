"""The rows that count runs, which are there to be branched on."""

from collections.abc import Callable

import numpy as np

from railfeeder.solvers.arrays import NONE, Array
from railfeeder.solvers.model import Model
from railfeeder.solvers.partitioning.sparse_columns import SparseColumns

_SLOTS_A_STRETCH = 32


def count_runs(
    model: Model, busy_slots: Array, keys: Array, new_rows: Callable[[int], Array]
) -> tuple[SparseColumns, Array]:
    """Return the counts that a run is in, and for each slot one count that includes its runs.

    There is a column for each type and slot, and last an empty one. `keys` put the slots in order of time.
    """
    count_columns = SparseColumns()
    count_columns.add(np.zeros(len(model.types) * len(model.slots) + 1))
    if model.day:
        return count_columns, _by_train(model, busy_slots, count_columns, new_rows)
    return count_columns, _by_slot(
        model, busy_slots[np.argsort(keys[busy_slots], kind="stable")], count_columns, new_rows
    )


def _by_slot(model: Model, in_order: Array, count_columns: SparseColumns, new_rows: Callable[[int], Array]) -> Array:
    """Count the runs to each slot, and with reuse those up to it within a stretch of slots.

    A fraction of a run that is barred from one slot would just move to the next.
    """
    count = len(model.slots)
    slot_rows = new_rows(count)
    count_columns.entries.append((slot_rows, np.arange(count), np.ones(count)))
    for first in range(0, len(in_order) if model.instance.rules.reuse else 0, _SLOTS_A_STRETCH):
        own = in_order[first : first + _SLOTS_A_STRETCH]
        last, slots = np.tril_indices(len(own))
        rows = np.append(NONE, new_rows(len(own) - 1))
        count_columns.entries.append((rows[last], own[slots], np.ones(len(slots))))
    return slot_rows


def _by_train(model: Model, busy_slots: Array, count_columns: SparseColumns, new_rows: Callable[[int], Array]) -> Array:
    """Count each train's runs by type, and those up to each of its slots, from the farthest from the train.

    A whole day has too many like slots to count each.
    """
    slot_rows = np.zeros(len(model.slots), np.int64)
    trains = np.array([model.instance.demand[model.points_by_slot[slot][0]].train for slot in busy_slots])
    columns = np.arange(len(model.types) * len(model.slots)).reshape(len(model.types), len(model.slots))
    for train in np.unique(trains):
        own = busy_slots[trains == train]
        own = own[np.argsort((model.slots["sign"] * model.slots["by_s"])[own], kind="stable")]
        slot_rows[own] = new_rows(len(own))
        counted = [(slot_rows[slot], columns[:, own[: at + 1]].ravel()) for at, slot in enumerate(own)]
        if len(model.types) > 1:
            counted += zip(new_rows(len(model.types)), columns[:, own], strict=True)
        count_columns.entries += [(np.full(len(some), row), some, np.ones(len(some))) for row, some in counted]
    return slot_rows
