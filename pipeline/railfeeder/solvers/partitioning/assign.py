"""Turn chosen runs into blocks."""

import numpy as np

from railfeeder.solvers.arrays import NONE, Array
from railfeeder.solvers.model import Block, Model, Route, Solution
from railfeeder.solvers.partitioning.chains import cheapest_chains
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.handovers import link_costs
from railfeeder.solvers.search.anneal import can_search, repair

_DROP_CEILINGS = 8
"""Dropping a half costs this many of the model's ceiling, which is more than any link."""


def to_solution(model: Model, chosen: Columns) -> Solution:
    """Assign buses to runs that have no point in common, and repair any block that then breaks a limit."""
    return repair(model, to_blocks(model, chosen))


def to_blocks(model: Model, chosen: Columns) -> list[Block]:
    """Assign buses to runs at least cost. A whole day's blocks may break the limits on shifts, breaks and range."""
    if not can_search(model):
        return []
    blocks = []
    for type_index in range(len(model.types)):
        is_half_of_type = (chosen.type_index == type_index)[:, None] & (chosen.slots != NONE)
        slots, visits = chosen.slots[is_half_of_type], chosen.visits[is_half_of_type]
        by_time = np.lexsort((model.slots["layer"][slots], model.slots["by_s"][slots]))
        blocks += _chain_halves(model, type_index, slots[by_time], visits[by_time])
    return blocks


def _chain_halves(model: Model, type_index: int, slots: Array, visits: Array) -> list[Block]:
    """Chain one vehicle type's halves, given in order of time. A half that no bus can take is dropped."""
    buses = min(len(slots), int(model.types[type_index]["vehicles"]))
    if not buses:
        return []
    depots = np.array(model.depots_of(type_index))
    if not model.day:  # The link that starts a one-way block picks the best depot by itself.
        depots = depots[:1]
    lengths = (visits != NONE).sum(axis=1)
    links_s = link_costs(model.arrays, type_index, depots, slots, visits, lengths)
    routes = [Route(int(slot), tuple(visits[half, : lengths[half]].tolist())) for half, slot in enumerate(slots)]
    return [
        Block(type_index, int(depots[depot]), tuple(routes[half] for half in halves))
        for depot, halves in cheapest_chains(links_s, buses, _DROP_CEILINGS * model.ceiling_s)
    ]
