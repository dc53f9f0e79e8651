"""Push a chain of a bus's halves to earlier or later slots, each just far enough to make room for its neighbour.

That can shorten a shift, or cure a late link. No move of one half can, as it only hands the clash to the next link.
"""

from railfeeder.common.jit import inlined, inner
from railfeeder.solvers.arrays import NONE, ModelArrays
from railfeeder.solvers.kernel.halves import half_end_s, half_start_s
from railfeeder.solvers.random_draws import random_chance
from railfeeder.solvers.search.block_edits import free_links, slot_suits_inner_visits
from railfeeder.solvers.search.state import STALE, BlockArrays

_EARLIER, _LATER = -1, 1


@inlined
def _spare_s(plan: BlockArrays, bus: int, k: int) -> int:
    """Return the time to spare in the link before a half. It is negative if the bus is late."""
    before, half = plan.halves[bus, k - 1], plan.halves[bus, k]
    return int(half_start_s(half) - half["empty_s"] - half_end_s(before))


@inner
def _nearest_slot(data: ModelArrays, plan: BlockArrays, bus: int, k: int, direction: int, least_s: int) -> int:
    """Return the nearest slot that suits all of a half's points and is at least this far in a direction, or NONE."""
    half, visits = plan.halves[bus, k], plan.visits[bus, k]
    farthest = data.points[data.visits[visits[0]]["point"]]
    for rank in range(farthest["end_choice"] - farthest["first_choice"]):
        slot = data.choices[
            farthest["first_choice"] + rank if direction == _LATER else farthest["end_choice"] - 1 - rank
        ]
        is_far_enough = direction * (data.slots[slot]["by_s"] - half["by_s"]) >= least_s
        if is_far_enough and slot_suits_inner_visits(data, visits, half["length"], slot):
            return int(slot)
    return NONE


@inner
def push_halves(data: ModelArrays, plan: BlockArrays, bus: int, k: int) -> None:
    """Push half k by one slot, in a random direction. If the bus is late anywhere, push from that link instead."""
    half_count, least_s = plan.buses[bus]["half_count"], 1
    direction = _EARLIER if random_chance(0.5) else _LATER
    for offset in range(half_count):
        after = (k + offset) % half_count
        if after and _spare_s(plan, bus, after) < 0:
            k, least_s = after - 1 if direction == _EARLIER else after, -_spare_s(plan, bus, after)
            break
    while least_s > 0:
        slot, half = _nearest_slot(data, plan, bus, k, direction, least_s), plan.halves[bus, k]
        if slot == NONE:
            return
        half["slot"], half["cost_s"] = slot, STALE
        free_links(plan, bus, k)
        if not 0 <= k + direction < half_count:
            return
        least_s = abs(data.slots[slot]["by_s"] - half["by_s"]) - _spare_s(plan, bus, max(k, k + direction))
        k += direction
