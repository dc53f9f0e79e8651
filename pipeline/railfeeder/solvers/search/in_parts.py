"""Anneal the parts of a large day side by side, and put them together again. A small instance is one part."""

import logging
import math
from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import Block, Solution
from railfeeder.solvers.search.anneal import Annealer, can_search, repair
from railfeeder.solvers.search.left_out import serve_left_out
from railfeeder.solvers.search.parts import Part, split_plan
from railfeeder.solvers.search.relaxing import Phases

_log = logging.getLogger(__name__)


class Pass(NamedTuple):
    """One annealing of every part."""

    phases: Phases
    temperature: float
    steps: int
    """For all the parts together."""
    part_points: int
    """A whole day is split into parts of about this many points, if its stations allow."""


def anneal_in_parts(annealer: Annealer, blocks: Sequence[Block], how: Pass, seed: int) -> Solution:
    """Anneal the blocks with the annealer's buses. Then serve anyone who is left, on any bus of the whole fleet."""
    context, fleet = annealer.context, annealer.model
    count = math.ceil(len(fleet.points) / how.part_points) if fleet.day else 1
    parts = split_plan(fleet, blocks, count, np.random.default_rng(seed)) if count > 1 else []
    if len(parts) > 1:
        blocks = _anneal_each(context, parts, how, seed)
    else:
        found = annealer.improve_in_phases(blocks, how.phases, steps=how.steps, temperature=how.temperature, seed=seed)
        if fleet.served(found.routes).all() or not can_search(context.model):
            return found
        blocks = found.blocks
    solution = serve_left_out(context.model, blocks)
    context.offer(solution)
    return solution


def _anneal_each(context: SolveContext, parts: Sequence[Part], how: Pass, seed: int) -> list[Block]:
    held = context.map(lambda part: repair(part.model, part.blocks), parts)

    def anneal(index: int) -> None:
        # Equal steps keep the workers busy to the end. The parts that wait for this worker need their time too.
        time_share = 1 / math.ceil((len(parts) - index) / context.workers)
        found = Annealer(context, parts[index].model, time_share=time_share).improve_in_phases(
            parts[index].blocks, how.phases, steps=how.steps // len(parts), temperature=how.temperature, seed=seed
        )
        held[index] = min(found, held[index], key=attrgetter("value_s"))
        _offer_so_far(context, parts, held.copy())

    context.map(anneal, range(len(parts)))
    _log.debug("annealed parts of %s points", [len(part.model.points) for part in parts])
    return _joined(parts, held)


def _joined(parts: Sequence[Part], solutions: Sequence[Solution]) -> list[Block]:
    return [block for part, found in zip(parts, solutions, strict=True) for block in part.in_whole_day(found.blocks)]


def _offer_so_far(context: SolveContext, parts: Sequence[Part], solutions: Sequence[Solution]) -> None:
    """Keep the gains of the parts that are done, in case the time limit comes before the others end."""
    for part, found in zip(parts, solutions, strict=True):
        was_served = part.model.served([route for block in part.blocks for route in block.routes])
        if not part.model.served(found.routes)[was_served].all():
            return  # Another part may still serve the same person's other trip.
    context.offer(Solution(tuple(_joined(parts, solutions)), sum(found.value_s for found in solutions)))
