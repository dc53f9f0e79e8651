"""Make more runs from known routes: shorter, in every schedule that suits them, and joined into runs both ways."""

import numpy as np

from railfeeder.solvers.arrays import HOMEWARD, INBOUND, NONE, Array
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.flow import BusFlow

# A run home is paired with this many of the runs to trains that come next.
_MOST_PARTNERS = 30


def distinct_rows(rows: Array) -> Array:
    """Do as `np.unique(rows, axis=0)`, several times faster and in another order."""
    rows = np.ascontiguousarray(rows)
    as_bytes = rows.view(f"V{rows.itemsize * rows.shape[1]}").ravel()
    return rows[np.unique(as_bytes, return_index=True)[1]]


def one_way_runs(flow: BusFlow, vehicle_types: Array, slots: Array, visits: Array, ends: Array) -> Columns:
    """Cost runs that each have a single half, and drop those that break a rule. `visits` is padded with NONE."""
    all_slots = np.full((len(slots), flow.halves_per_run), NONE)
    all_visits = np.full((*all_slots.shape, flow.model.max_route_visits), NONE, np.int32)
    all_slots[:, 0] = slots
    all_visits[:, 0, : visits.shape[1]] = visits
    return flow.columns_of_arrays(vehicle_types, all_slots, all_visits, ends)


def with_one_visit_fewer(orders: Array) -> Array:
    """Return every order of visits that is one of these without one of its visits."""
    shorter = [
        np.column_stack([np.delete(orders, position, axis=1), np.full(len(orders), NONE, orders.dtype)])[visits != NONE]
        for position, visits in enumerate(orders.T)
    ]
    joined = np.concatenate(shorter)
    return np.asarray(joined[joined[:, 0] != NONE])


def in_every_schedule(flow: BusFlow, orders: Array) -> Columns:
    """Return each order of visits as a run in every slot, vehicle type and far end that suits it."""
    model = flow.model
    orders = distinct_rows(orders)
    choices = model.arrays.choices.tolist()
    slots_of_point = [set(choices[first:end]) for first, end in model.points[["first_choice", "end_choice"]].tolist()]
    point_of_visit = model.visits["point"].tolist()
    scheduled = []
    for index, order in enumerate(orders.tolist()):
        slots = set.intersection(*(slots_of_point[point_of_visit[visit]] for visit in order if visit != NONE))
        scheduled += [(index, slot) for slot in sorted(slots)]
    order_of, slot_of = np.array(scheduled, np.int64).reshape(-1, 2).T
    pairs, vehicle_types, ends = np.indices((len(scheduled), len(model.types), len(flow.end_places))).reshape(3, -1)
    return one_way_runs(flow, vehicle_types, slot_of[pairs], orders[order_of[pairs]], ends)


def joined_both_ways(flow: BusFlow, runs: Columns) -> Columns:
    """Pair the halves of these runs into runs that drop riders off and then pick others up."""
    if flow.halves_per_run == 1:
        return runs[:0]
    run, half = np.nonzero(runs.slots != NONE)
    halves = distinct_rows(np.column_stack([runs.type_index[run], runs.slots[run, half], runs.visits[run, half]]))
    halves = halves[np.argsort(flow.model.slots["by_s"][halves[:, 1]], kind="stable")]
    vehicle_types, slots, visits = halves[:, 0], halves[:, 1], halves[:, 2:].astype(np.int32)
    signs, times_s = flow.model.slots["sign"][slots], flow.model.slots["by_s"][slots]
    # A bus is free at the earliest after the drive to the farthest drop-off.
    stops = flow.model.visits["stop"][visits[:, 0]]
    out_s = flow.model.time_s[0, flow.model.slots["station"][slots], stops]
    pairs = []
    for home in np.flatnonzero(signs == HOMEWARD).tolist():
        later = times_s - out_s >= times_s[home] + out_s[home]
        partners = np.flatnonzero((signs == INBOUND) & (vehicle_types == vehicle_types[home]) & later)
        pairs += [(partner, home) for partner in partners[:_MOST_PARTNERS].tolist()]
    paired = np.array(pairs, np.int64).reshape(-1, 2)
    return flow.columns_of_arrays(
        vehicle_types[paired[:, 0]], slots[paired], visits[paired], np.full(len(paired), NONE)
    )
