"""Serve those whom a plan leaves out, on any bus of the fleet.

Insertion alone cannot serve a party that lives beyond the longest run from every depot. Its bus needs another run, the
escort, that first brings it to a station nearby, or afterwards takes it back from one.
"""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from railfeeder.solvers.arrays import INBOUND
from railfeeder.solvers.kernel.links import far_leg
from railfeeder.solvers.model import Block, Model, Route, Solution, buses_by_type
from railfeeder.solvers.reasons import halves_alone, has_block_alone
from railfeeder.solvers.search.anneal import insert_points, repair, solution_of
from railfeeder.solvers.timetable import TimedBlock

_ESCORTS_TRIED, _PERSONS_TRIED = 40, 50


def serve_left_out(model: Model, blocks: Sequence[Block]) -> Solution:
    """Insert every point that fits. Then give idle buses to the persons who need an escort, where that pays."""
    best = solution_of(model, insert_points(model, blocks).best)
    if not model.day:
        return best
    persons = model.person_numbers()
    for person in np.unique(persons[~model.served(best.routes)])[:_PERSONS_TRIED]:
        escorted = best.blocks
        for point in np.flatnonzero(persons == person).tolist():
            escorted = _with_escort(model, escorted, point)
        if escorted != best.blocks and (found := repair(model, escorted)).value_s < best.value_s:
            best = found
    return best


def _with_escort(model: Model, blocks: tuple[Block, ...], point: int) -> tuple[Block, ...]:
    """Put a point on an idle bus, with a party taken from another bus. Do nothing if that is needless or fails."""
    idle_types = np.flatnonzero(buses_by_type(model, blocks) < model.types["vehicles"]).tolist()
    if has_block_alone(model, idle_types, point):
        return blocks
    for type_index in idle_types:
        for escort, routes in islice(_escorted_routes(model, blocks, type_index, point), _ESCORTS_TRIED):
            for depot in model.depots_of(type_index):
                block = Block(type_index, depot, routes)
                if TimedBlock(model, block).cost_s < model.ceiling_s:
                    others = (_without_visit(other, escort) for other in blocks)
                    return (*(other for other in others if other.routes), block)
    return blocks


def _escorted_routes(
    model: Model, blocks: Sequence[Block], type_index: int, point: int
) -> Iterator[tuple[int, tuple[Route, Route]]]:
    """Yield a served visit, and its route and the point's in the order driven. The nearest in time come first."""
    for route, half in islice(halves_alone(model, type_index, point), 1):
        candidates = []
        for other in (other for block in blocks for other in block.routes):
            slot = model.slots[other.slot]
            cost_s, at_station_s, _ = far_leg(model.arrays, model.types[type_index], half, slot["station"])
            spare_s = half["sign"] * (at_station_s - slot["turn_s"])
            if cost_s < model.ceiling_s and spare_s >= 0:
                candidates += [(spare_s, Route(other.slot, (visit,))) for visit in other.visits]
        for _, escort in sorted(candidates):
            yield escort.visits[0], (escort, route) if half["sign"] == INBOUND else (route, escort)


def _without_visit(block: Block, visit: int) -> Block:
    for k, route in enumerate(block.routes):
        if route.visits == (visit,):
            return block.without(route)
        if visit in route.visits:
            shorter = route._replace(visits=tuple(other for other in route.visits if other != visit))
            return block._replace(routes=(*block.routes[:k], shorter, *block.routes[k + 1 :]))
    return block
