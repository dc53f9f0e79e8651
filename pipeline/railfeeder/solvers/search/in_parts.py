"""Anneal the parts of a large day side by side, and put them together again."""

import logging
from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

from numpy.random import Generator

from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import Block, Model, Solution
from railfeeder.solvers.search.anneal import Annealer, insert_points, repair, solution_of
from railfeeder.solvers.search.parameters import LARGE_DAY
from railfeeder.solvers.search.parts import Part, split_plan
from railfeeder.solvers.search.relaxing import Phases

_log = logging.getLogger(__name__)


class Pass(NamedTuple):
    """One annealing of every part."""

    phases: Phases
    temperature: float
    steps_per_point: int
    part_points: int
    """Stations are put together in a part up to this many points."""


def anneal_in_parts(
    context: SolveContext, fleet: Model, blocks: Sequence[Block], how: Pass, random: Generator
) -> Solution:
    """Anneal the blocks on a model with part of the context's fleet. Then serve anyone who is left, on any bus."""
    parts, seed = split_plan(fleet, blocks, how.part_points, random), int(random.integers(2**31))
    # Equal steps keep the workers busy to the end.
    steps = how.steps_per_point * len(fleet.points) // len(parts)
    held = context.map(lambda part: repair(part.model, part.blocks), parts)

    def anneal(index: int) -> None:
        annealer = Annealer(context, parts[index].model, LARGE_DAY)
        found = annealer.improve_in_phases(
            parts[index].blocks, how.phases, steps=steps, temperature=how.temperature, seed=seed
        )
        held[index] = min(found, held[index], key=attrgetter("value_s"))
        _offer_so_far(context, parts, held.copy())

    context.map(anneal, range(len(parts)))
    solution = solution_of(context.model, insert_points(context.model, _joined(parts, held)).best)
    context.offer(solution)
    sizes = [len(part.model.points) for part in parts]
    _log.debug("annealed parts of %s points to %.1f on %d buses", sizes, solution.value_s, len(solution.blocks))
    return solution


def _joined(parts: Sequence[Part], solutions: Sequence[Solution]) -> list[Block]:
    return [block for part, found in zip(parts, solutions, strict=True) for block in part.in_whole_day(found.blocks)]


def _offer_so_far(context: SolveContext, parts: Sequence[Part], solutions: Sequence[Solution]) -> None:
    """Keep the gains of the parts that are done, in case the time limit comes before the others end."""
    for part, found in zip(parts, solutions, strict=True):
        was_served = part.model.served([route for block in part.blocks for route in block.routes])
        if not part.model.served(found.routes)[was_served].all():
            return  # Another part may still serve the same person's other trip.
    context.offer(Solution(tuple(_joined(parts, solutions)), sum(found.value_s for found in solutions)))
