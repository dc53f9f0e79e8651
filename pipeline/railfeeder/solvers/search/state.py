"""The blocks that a search works on, and the edits to them. An edit marks what it spoils as STALE, for `settle`."""

from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import inlined, inner
from railfeeder.solvers.arrays import HOMEWARD, NONE, Array, ModelArrays, struct_dtype
from railfeeder.solvers.kernel.blocks import choose_links
from railfeeder.solvers.kernel.halves import outward_leg, time_half
from railfeeder.solvers.kernel.links import cheapest_link, first_depot

STALE = -1.0
# Where a point is when it is on no bus.
UNSERVED, LOOSE = -1, -2
BUS = struct_dtype("size kind depot strains", "cost_s")
# The gap between an `outer` stop and the `inner` place next to it, where a visit could go. The bus could be at the
# outer stop at a lead of `reached_s`, and its window adds `wait_s`. From there outwards, `waits_s` sums those waits,
# `slack_s` is the most that the lead can grow by, and `carried` riders are moved by it before the next wait.
GAP = struct_dtype(
    "version inner inner_lead_s inner_load outer board_s drive_s drive_m reached_s wait_s waits_s slack_s carried"
)
HOPE = struct_dtype("at", "least_s")
# A visit put in position `at` of a bus's k-th half, or with a `slot`, a new half put in as the k-th.
MOVE = struct_dtype("bus k at visit slot depot", "added_s")
# Rows after the last bus: one holds halves that are off any bus, and one a block that may have to be put back.
HELD, BACKUP = -2, -1
SPARE_ROWS = 2


class BlockArrays(NamedTuple):
    """`halves[bus, k]` is a bus's k-th half, and `visits[bus, k]` are its visits from the farthest in.

    The half after a bus's last, and the last in its row, mark the ends of the day.
    """

    buses: Array
    halves: Array
    visits: Array


class Workspace(NamedTuple):
    """`loose[0]` counts the points after it, which await a place. `touched` marks the buses changed in this step."""

    bus_of: Array
    last_bus: Array
    loose: Array
    touched: Array
    suits: Array
    keys: Array
    unused: Array
    halves: Array
    gaps: Array
    versions: Array
    hopes: Array
    visits: Array
    labels: Array
    moves: Array
    banned: Array


@inlined
def bus_count(blocks: BlockArrays) -> int:
    return len(blocks.buses) - SPARE_ROWS


@inlined
def is_full(blocks: BlockArrays, bus: int) -> bool:
    return bool(blocks.buses[bus]["size"] == blocks.halves.shape[1] - 2)


@inlined
def suits(data: ModelArrays, point: int, slot: int) -> bool:
    for choice in range(data.points[point]["first_choice"], data.points[point]["end_choice"]):
        if data.choices[choice] == slot:
            return True
    return False


@inlined
def halves_by(blocks: BlockArrays, bus: int, time_s: int) -> int:
    """Count a bus's halves whose slots are at this time or before."""
    low, high = 0, blocks.buses[bus]["size"]
    while low < high:
        middle = (low + high) // 2
        if blocks.halves[bus, middle]["by_s"] <= time_s:
            low = middle + 1
        else:
            high = middle
    return low


@inner
def copy_half(source: BlockArrays, bus: int, k: int, target: BlockArrays, to_bus: int, to_k: int) -> None:
    target.halves[to_bus, to_k] = source.halves[bus, k]
    for position in range(source.halves[bus, k]["length"]):
        target.visits[to_bus, to_k, position] = source.visits[bus, k, position]


@inner
def copy_block(source: BlockArrays, bus: int, target: BlockArrays, to_bus: int) -> None:
    target.buses[to_bus] = source.buses[bus]
    for k in range(source.buses[bus]["size"] + 1):
        target.halves[to_bus, k] = source.halves[bus, k]
        for position in range(source.halves[bus, k]["length"]):
            target.visits[to_bus, k, position] = source.visits[bus, k, position]


@inlined
def loosen(point: int, workspace: Workspace) -> None:
    workspace.last_bus[point], workspace.bus_of[point] = workspace.bus_of[point], LOOSE
    workspace.loose[0] += 1
    workspace.loose[workspace.loose[0]] = point


@inner
def cut(data: ModelArrays, blocks: BlockArrays, bus: int, k: int, start: int, size: int, workspace: Workspace) -> None:
    """Take a string of visits out of a half, and loosen their points."""
    half, visits = blocks.halves[bus, k], blocks.visits[bus, k]
    for position in range(start, half["length"]):
        if position < start + size:
            loosen(data.visits[visits[position]]["point"], workspace)
        else:
            visits[position - size] = visits[position]
    half["length"] -= size
    half["cost_s"] = STALE


@inlined
def put(blocks: BlockArrays, bus: int, k: int, at: int, visit: int) -> None:
    half, visits = blocks.halves[bus, k], blocks.visits[bus, k]
    for position in range(half["length"], at, -1):
        visits[position] = visits[position - 1]
    visits[at] = visit
    half["length"] += 1
    half["cost_s"] = STALE


@inner
def add_half(data: ModelArrays, blocks: BlockArrays, bus: int, k: int, slot: int) -> None:
    blocks.buses[bus]["size"] += 1
    for later in range(blocks.buses[bus]["size"], k, -1):
        copy_half(blocks, bus, later - 1, blocks, bus, later)
    half = blocks.halves[bus, k]
    half["slot"], half["by_s"], half["length"], half["cost_s"] = slot, data.slots[slot]["by_s"], 0, STALE


@inner
def remove_half(blocks: BlockArrays, bus: int, k: int) -> None:
    for later in range(k, blocks.buses[bus]["size"]):
        copy_half(blocks, bus, later + 1, blocks, bus, later)
    blocks.buses[bus]["size"] -= 1
    blocks.halves[bus, k]["link_s"] = STALE


@inner
def _mend(data: ModelArrays, blocks: BlockArrays, bus: int, workspace: Workspace) -> None:
    """Time what is stale, shedding farthest visits until each half and link is feasible, and dropping empty halves."""
    own, halves, k = blocks.buses[bus], blocks.halves[bus], 0
    kind = data.types[own["kind"]]
    while k <= own["size"]:
        half = halves[k]
        if k < own["size"] and half["length"] == 0:
            remove_half(blocks, bus, k)
        elif k < own["size"] and half["cost_s"] == STALE:
            if time_half(data, kind, half["slot"], blocks.visits[bus, k], half["length"], half):
                half["link_s"] = halves[k + 1]["link_s"] = STALE
                workspace.versions[0] += 1
                half["version"] = workspace.versions[0]
            else:
                cut(data, blocks, bus, k, 0, 1, workspace)
        elif half["link_s"] == STALE:
            half["link_s"], half["link_type"] = cheapest_link(data, kind, own["depot"], halves[k - 1], half)
            if half["link_s"] == np.inf:
                if k == own["size"] or (k > 0 and half["sign"] == HOMEWARD):
                    half["link_s"] = STALE
                    k -= 1
                cut(data, blocks, bus, k, 0, 1, workspace)
            elif k < own["size"] and not data.rules[0]["day"]:
                origin = halves[k - 1]["station"] if k else first_depot(data, kind, own["depot"], half)
                half["far_s"], half["far_m"] = outward_leg(data, half, half["place"], origin)
        else:
            k += 1


@inner
def price_block(data: ModelArrays, blocks: BlockArrays, bus: int, limit_s: float, workspace: Workspace) -> int:
    """Mend a block and cost it. If it breaks a limit or costs more than this, return the gap at which it does."""
    _mend(data, blocks, bus, workspace)
    own = blocks.buses[bus]
    kind, halves = data.types[own["kind"]], blocks.halves[bus]
    own["cost_s"], gap = choose_links(data, kind, own["depot"], halves, own["size"], limit_s, workspace.labels)
    return gap


@inner
def settle(data: ModelArrays, blocks: BlockArrays, bus: int, workspace: Workspace) -> None:
    """Mend a block and cost it, shedding halves until it keeps to its shifts, breaks and range."""
    gap = price_block(data, blocks, bus, np.inf, workspace)
    while gap != NONE:
        k = max(0, gap - 1)
        cut(data, blocks, bus, k, 0, blocks.halves[bus, k]["length"], workspace)
        gap = price_block(data, blocks, bus, np.inf, workspace)
