"""The reduced cost of closing a half at its far end: at a handover, or by a join to a half of the other direction."""

from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import inlined, inner
from railfeeder.solvers.arrays import NONE, Array, ModelArrays, Struct
from railfeeder.solvers.branch_price.pricing.joins import Joins, join_cost_s
from railfeeder.solvers.kernel.halves import length_cost_s, on_road_weight, outward_leg, scheduled_s
from railfeeder.solvers.kernel.links import empty_cost_s
from railfeeder.solvers.partitioning.handovers import Handovers, find_handover, handover_span, waiting_cost_s


class ClosingPrices(NamedTuple):
    """The ways to close the halves of one vehicle type."""

    type_index: int
    handovers: Handovers
    handovers_s: Array
    """The reduced cost of each handover."""
    cheapest_so_far_s: Array
    """See `cheapest_so_far`."""
    joins: Joins


def cheapest_so_far(handovers: Handovers, types: Array, handovers_s: Array) -> Array:
    """Return for each handover the least reduced cost of it, or of an earlier one with the time that this would add.

    Where a driver is paid anyway, an earlier handover is cheaper by just the pay for that time. To leave the time out
    would make every completion bound too low by hours of pay.
    """
    cheapest_s = handovers_s.copy()
    for type_index, direction, end in np.ndindex(handovers.spans.shape[:3]):
        first, stop = handovers.spans[type_index, direction, end]
        # At a station, the driver's wait is shorter by as much as the run is longer.
        weight = on_road_weight(types[type_index]) if end < handovers.depot_count else types[type_index]["road_weight"]
        times_s = handovers.keys[first + 1 : stop] // handovers.layer_count
        time_costs_s = weight * (times_s - times_s[:1])
        earlier_s = np.minimum.accumulate(handovers_s[first : first + len(times_s)] - time_costs_s) + time_costs_s
        cheapest_s[first + 1 : stop] = np.minimum(handovers_s[first + 1 : stop], earlier_s)
    return cheapest_s


@inlined
def handover_cost_s(
    data: ModelArrays, closing: ClosingPrices, vehicle_type: Struct, slot: Struct, stop: int, half: Struct, end: int
) -> float:
    """Return the reduced cost of the drive between a half's farthest stop and an end, and of the handover there."""
    rules, handovers = data.rules[0], closing.handovers
    drive_s, drive_m = outward_leg(data, slot, stop, handovers.end_places[end])
    signed_s = slot["sign"] * slot["by_s"] - half["lead_s"] - scheduled_s(rules, drive_s)
    handover = find_handover(handovers, closing.type_index, slot, end, signed_s)
    if handover == NONE or length_cost_s(rules, half, drive_s, drive_m) > 0:
        return np.inf
    leg_s = empty_cost_s(rules, vehicle_type, drive_s, drive_m)
    return float(leg_s + closing.handovers_s[handover] + waiting_cost_s(handovers, vehicle_type, end, signed_s))


@inner
def fill_closing_bounds(
    data: ModelArrays,
    closing: ClosingPrices,
    vehicle_type: Struct,
    slot: Struct,
    node: Struct,
    step_s: int,
    bounds_s: Array,
) -> None:
    """Set `bounds_s[step]` to a lower bound on closing at a node with a lead of `step * step_s` or more.

    The bound includes the price of the bus's time for the whole half.
    """
    rules, handovers, time_weight = data.rules[0], closing.handovers, on_road_weight(vehicle_type)
    for step in range(len(bounds_s)):
        lead_s = max(step * step_s, node["min_lead_s"])
        join_s, _ = join_cost_s(closing.joins, vehicle_type, slot, node["visit"], lead_s)
        bounds_s[step] = join_s + time_weight * lead_s
    for end in range(len(handovers.end_places)):
        drive_s, drive_m = outward_leg(data, slot, node["stop"], handovers.end_places[end])
        if drive_s > rules["max_run_s"]:
            continue
        leg_s = empty_cost_s(rules, vehicle_type, drive_s, drive_m)
        signed_at_no_lead_s = slot["sign"] * slot["by_s"] - scheduled_s(rules, drive_s)
        handover = find_handover(handovers, closing.type_index, slot, end, signed_at_no_lead_s)
        first, _ = handover_span(handovers, closing.type_index, slot["sign"], end)
        for step in range(len(bounds_s)):
            lead_s = max(step * step_s, node["min_lead_s"])
            signed_s = signed_at_no_lead_s - lead_s
            while handover >= first and handovers.keys[handover] >= (signed_s + 1) * handovers.layer_count:
                handover -= 1
            if handover < first:
                break
            waiting_s = waiting_cost_s(handovers, vehicle_type, end, signed_s)
            cost_s = leg_s + closing.cheapest_so_far_s[handover] + waiting_s + time_weight * lead_s
            bounds_s[step] = min(bounds_s[step], cost_s)
    for step in range(len(bounds_s)):
        bounds_s[step] += vehicle_type["duty_weight"] * rules["layover_s"]
