"""Turn chosen runs into blocks."""

import numpy as np

from railfeeder.solvers.arrays import NONE, Array
from railfeeder.solvers.model import Block, Model, Route, Solution
from railfeeder.solvers.partitioning.chains import cheapest_chains
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.offers import link_costs
from railfeeder.solvers.search.anneal import can_search, repair


def to_solution(model: Model, chosen: Columns) -> Solution:
    """Hand out buses to runs with no point in common, and mend any block that then breaks a limit."""
    return repair(model, to_blocks(model, chosen))


def to_blocks(model: Model, chosen: Columns) -> list[Block]:
    """Hand out buses as the flow does, which for a whole day may break the limits on shifts, breaks and range."""
    blocks = []
    for kind in range(len(model.types) if can_search(model) else 0):
        own = (chosen.kind == kind)[:, None] & (chosen.slots != NONE)
        slots, visits = chosen.slots[own], chosen.visits[own]
        order = np.lexsort((model.slots["layer"][slots], model.slots["by_s"][slots]))
        blocks += _chains(model, kind, slots[order], visits[order])
    return blocks


def _chains(model: Model, kind: int, slots: Array, visits: Array) -> list[Block]:
    """Chain halves at least cost. One that no bus can take is dropped."""
    count, lengths = len(slots), (visits != NONE).sum(axis=1)
    buses = min(count, int(model.types[kind]["vehicles"]))
    if not buses:
        return []
    depots = np.array(model.depots_of(kind)[: None if model.day else 1])
    links_s = link_costs(model.arrays, kind, depots, slots, visits, lengths)
    chains = cheapest_chains(links_s, buses, 8 * model.ceiling_s)
    return [
        Block(
            kind,
            int(depots[depot]),
            tuple(Route(int(slots[k]), tuple(visits[k, : lengths[k]].tolist())) for k in chain),
        )
        for depot, chain in chains
    ]
