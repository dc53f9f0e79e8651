"""Search a day that is too large to branch on: a first plan in seconds, then a dive and polishing, beside the bound.

Pricing and annealing are both split into pieces that do not depend on the number of workers. So every worker is used,
and the search is still repeatable.
"""

import logging
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count
from operator import attrgetter

import numpy as np

from railfeeder.solvers.branch_price.column_generation import ColumnGeneration
from railfeeder.solvers.branch_price.heuristics.large_dive import large_dive
from railfeeder.solvers.branch_price.parameters import BranchPriceParameters
from railfeeder.solvers.branch_price.tree import MIN_IMPROVEMENT_S, BranchTree
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import Block, Model, Solution, buses_by_type
from railfeeder.solvers.partitioning.assign import to_blocks
from railfeeder.solvers.search.anneal import HOT, Annealer, insert_points, repair, solution_of
from railfeeder.solvers.search.parameters import LARGE_DAY
from railfeeder.solvers.search.parts import Part, split_plan
from railfeeder.solvers.search.relaxing import AFRESH, MENDING, Phases

_log = logging.getLogger(__name__)
_SPARE_BUS = 0.1
"""A count of buses this little above a whole number is rounded down."""
_DIVE_PENALTY_BUSES = 0.5
"""A dive pays this share of a bus's mean cost for a broken row. A far higher penalty would upset all the duals."""
_CHAINING_LATENESS_WEIGHT = 300.0
"""Rounded runs may not quite fit the buses. They are chained all the same, with as little lateness as can be."""


class LargeDaySearch:
    """Improves the plan of a large day and its bound, in rounds."""

    def __init__(self, context: SolveContext, parameters: BranchPriceParameters) -> None:
        self._context = context
        self._model = context.model
        self._tuning = parameters.large_day
        self._seeds = map(context.random_seed, count())

    def first_plan(self, start: Solution | None) -> Solution:
        model, tuning = self._model, self._tuning
        if start:
            return solution_of(model, insert_points(model, start.blocks).best)
        # The dive of a day with several parts may not end within the time limit.
        passes = (
            (*tuning.first_steps, tuning.steps_if_in_parts)
            if len(model.points) > tuning.part_points
            else tuning.first_steps
        )
        best = Solution((), np.inf)
        for steps in passes:
            best = min(best, self._anneal(model, best.blocks, AFRESH, HOT, steps), key=attrgetter("value_s"))
        return best

    def close_gap(self, generation: ColumnGeneration, tree: BranchTree) -> None:
        """Dive, and then polish the plan until it is proven, or a round gains too little."""
        tuning, tree_steps = self._tuning, tree.steps()

        def raise_bound(work: int) -> None:
            end = generation.work + work
            while tree.bound_s < tree.target_s and (generation.work < end or not tree.has_solved_root):
                next(tree_steps)

        generation.converge_roughly(tuning.first_tolerance)
        _log.debug("relaxation roughly %.1f", generation.master.value_s)
        master = generation.master.copy(generation.master.decisions)
        master.set_penalty(_DIVE_PENALTY_BUSES * tree.value_s / max(1, len(tree.best.blocks)))
        diver = ColumnGeneration(self._context, master, generation.pricer, parallel=True)
        tree.offer(self._side_by_side(partial(self._dive, diver), partial(raise_bound, 0)))
        steps = stalled_rounds = 0
        while not tree.is_proven and stalled_rounds < (1 if self._context.gap else tuning.stalled_rounds):
            steps += tuning.polishing_steps
            bound_work = tuning.bound_work_per_step * steps * len(self._model.points)
            found = self._side_by_side(partial(self._polish, tree.best, steps), partial(raise_bound, bound_work))
            least_gain_s = MIN_IMPROVEMENT_S + tuning.least_gain_share * self._context.gap * tree.value_s
            stalled_rounds = 0 if found.value_s < tree.best.value_s - least_gain_s else stalled_rounds + 1
            tree.offer(found)

    def _side_by_side(self, heuristic: Callable[[], Solution], bound: Callable[[], None]) -> Solution:
        """Run both, so that each has the workers while the other is at a step that needs only one."""
        if self._context.workers == 1:
            found = heuristic()
            bound()
            return found
        with ThreadPoolExecutor(1, "railfeeder-bound") as thread:
            raised = thread.submit(bound)
            found = heuristic()
            raised.result()
        return found

    def _dive(self, generation: ColumnGeneration) -> Solution:
        """Dive, chain the runs into as many blocks as the relaxation has buses, and mend those."""
        model, tuning = self._model, self._tuning
        runs = large_dive(generation, np.random.default_rng(next(self._seeds)), 0.0, tuning.dive)
        buses = np.ceil(generation.master.counts()[1][: len(model.types)] - _SPARE_BUS)
        _log.debug("dived to %.1f with %s buses", generation.master.value_s, buses)
        fleet = model.with_types(vehicles=np.minimum(buses, model.types["vehicles"]))
        blocks = to_blocks(fleet.with_rules(lateness_weight=_CHAINING_LATENESS_WEIGHT), runs)
        return self._anneal(fleet, blocks, MENDING, tuning.mending_temperature, tuning.mending_steps)

    def _polish(self, best: Solution, steps: int) -> Solution:
        model = self._model
        if model.served(best.routes).all():  # A search that may use an idle bus seldom gives it up again.
            model = model.with_types(vehicles=buses_by_type(model, best.blocks))
        return self._anneal(model, best.blocks, MENDING, self._tuning.polishing_temperature, steps)

    def _anneal(
        self, fleet: Model, blocks: Sequence[Block], phases: Phases, temperature: float, steps: int
    ) -> Solution:
        """Anneal the blocks in parts, on a model with part of the fleet. Then serve anyone who is left, on any bus."""
        parts = split_plan(fleet, blocks, self._tuning.part_points, np.random.default_rng(next(self._seeds)))
        tries = 2 if len(parts) == 1 else 1  # A second core would otherwise be idle.

        def anneal(task: tuple[Part, int]) -> Solution:
            part, seed = task
            annealer, part_steps = Annealer(self._context, part.model, LARGE_DAY), steps * len(part.model.points)
            found = annealer.improve_in_phases(
                part.blocks, phases, steps=part_steps, temperature=temperature, seed=seed
            )
            return min(found, repair(part.model, part.blocks), key=attrgetter("value_s"))

        found = self._context.map(anneal, [(part, next(self._seeds)) for part in parts for _ in range(tries)])
        merged: list[Block] = []
        for index, part in enumerate(parts):
            merged += part.in_whole_day(
                min(found[index * tries : (index + 1) * tries], key=attrgetter("value_s")).blocks
            )
        solution = solution_of(self._model, insert_points(self._model, merged).best)
        self._context.offer(solution)
        _log.debug("annealed %d parts to %.1f", len(parts), solution.value_s)
        return solution
