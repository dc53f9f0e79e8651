"""Rows that count runs by slot. They constrain nothing until branching or diving bounds them."""

from collections.abc import Callable

import numpy as np

from railfeeder.solvers.arrays import NONE, Array
from railfeeder.solvers.model import Model
from railfeeder.solvers.partitioning.sparse_columns import SparseColumns

_SLOTS_PER_GROUP = 32
NewRows = Callable[[int], Array]
"""Adds this many rows to the model, and returns their numbers."""


def add_run_counts(model: Model, busy_slots: Array, slot_keys: Array, new_rows: NewRows) -> tuple[SparseColumns, Array]:
    """Add the counting rows. Return their entries, and for each slot one row that counts all the slot's runs.

    The entries have a column for each vehicle type and slot, and then an empty column. `slot_keys` order slots by time.
    """
    slot_columns = SparseColumns()
    slot_columns.add(np.zeros(len(model.types) * len(model.slots) + 1))
    if model.day:
        return slot_columns, _count_by_train(model, busy_slots, slot_columns, new_rows)
    in_time_order = busy_slots[np.argsort(slot_keys[busy_slots], kind="stable")]
    return slot_columns, _count_by_slot(model, in_time_order, slot_columns, new_rows)


def _count_by_slot(model: Model, in_time_order: Array, slot_columns: SparseColumns, new_rows: NewRows) -> Array:
    """Count the runs to each slot. Where buses are reused, also keep running totals within groups of slots.

    Branching on one slot's count may only move a fraction of a run to the next slot. A running total stops that.
    """
    slot_rows = new_rows(len(model.slots))
    slot_columns.add_entries(slot_rows, np.arange(len(model.slots)), 1.0)
    if model.instance.rules.reuse:
        for first in range(0, len(in_time_order), _SLOTS_PER_GROUP):
            group = in_time_order[first : first + _SLOTS_PER_GROUP]
            # The total up to the group's first slot would repeat that slot's count.
            total_rows = np.append(NONE, new_rows(len(group) - 1))
            up_to, counted = np.tril_indices(len(group))
            slot_columns.add_entries(total_rows[up_to], group[counted], 1.0)
    return slot_rows


def _count_by_train(model: Model, busy_slots: Array, slot_columns: SparseColumns, new_rows: NewRows) -> Array:
    """Keep running totals over each train's slots, from the farthest from the train, and count its runs by type.

    A whole day has too many similar slots to count each alone.
    """
    slot_rows = np.zeros(len(model.slots), np.int64)
    trains = np.array([model.instance.demand[model.points_by_slot[slot][0]].train for slot in busy_slots])
    columns = np.arange(len(model.types) * len(model.slots)).reshape(len(model.types), len(model.slots))
    signed_s = model.slots["sign"] * model.slots["by_s"]
    for train in np.unique(trains):
        slots = busy_slots[trains == train]
        slots = slots[np.argsort(signed_s[slots], kind="stable")]
        slot_rows[slots] = new_rows(len(slots))
        for position, slot in enumerate(slots):
            slot_columns.add_entries(slot_rows[slot], columns[:, slots[: position + 1]].ravel(), 1.0)
        if len(model.types) > 1:
            for type_index, row in enumerate(new_rows(len(model.types))):
                slot_columns.add_entries(row, columns[type_index, slots], 1.0)
    return slot_rows
