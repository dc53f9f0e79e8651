"""Search a day that is too large to branch on: a first plan in seconds, then a dive and polishing, beside the bound.

Pricing and annealing are both split into pieces that do not depend on the number of workers. So every worker is used,
and the search is still repeatable.
"""

import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count
from operator import attrgetter

import numpy as np
from numpy.random import Generator

from railfeeder.solvers.branch_price.column_generation import ColumnGeneration
from railfeeder.solvers.branch_price.heuristics.large_dive import large_dive
from railfeeder.solvers.branch_price.master import MasterProblem
from railfeeder.solvers.branch_price.parameters import BranchPriceParameters
from railfeeder.solvers.branch_price.pricing.pricer import Pricer
from railfeeder.solvers.branch_price.tree import MIN_IMPROVEMENT_S, BranchTree
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import Solution, buses_by_type
from railfeeder.solvers.partitioning.assign import to_blocks
from railfeeder.solvers.search.anneal import HOT, insert_points, solution_of
from railfeeder.solvers.search.in_parts import Pass, anneal_in_parts
from railfeeder.solvers.search.relaxing import AFRESH, MENDING

_log = logging.getLogger(__name__)
_VALUE = attrgetter("value_s")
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
        """Anneal each station by itself. If a dive may not end within the time limit, anneal for as long as it pays."""
        model, tuning, random = self._model, self._tuning, np.random.default_rng(next(self._seeds))
        is_slow_to_dive = len(model.points) > tuning.most_points_to_dive_first
        if start:
            best = solution_of(model, insert_points(model, start.blocks).best)
        else:
            best, passes = Solution((), np.inf), list(tuning.first_steps)
            if is_slow_to_dive:
                passes.append(min(tuning.long_first_steps, tuning.most_first_steps // len(model.points)))
            for steps in passes:
                by_station = Pass(AFRESH, HOT, steps, tuning.first_part_points)
                best = min(best, anneal_in_parts(self._context, model, best.blocks, by_station, random), key=_VALUE)
        return self._polish_while_it_gains(best) if is_slow_to_dive else best

    def _polish_while_it_gains(self, best: Solution) -> Solution:
        steps = self._tuning.polishing_steps
        while True:
            found = self._best_try(partial(self._polish, best, 0, steps))
            if not self._gains_enough(best, found):
                return min(best, found, key=_VALUE)
            best, steps = found, steps + self._tuning.more_polishing_steps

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
        tree.offer(self._best_try(partial(self._dive, master, generation.pricer), partial(raise_bound, 0)))
        steps, stalled_rounds = tuning.polishing_steps, 0
        while not tree.is_proven and stalled_rounds < (1 if self._context.gap else tuning.stalled_rounds):
            steps += tuning.more_polishing_steps
            bound_work = tuning.bound_work_per_step * steps * len(self._model.points)
            found = self._best_try(partial(self._polish, tree.best, 0, steps), partial(raise_bound, bound_work))
            stalled_rounds = 0 if self._gains_enough(tree.best, found) else stalled_rounds + 1
            tree.offer(found)

    def _gains_enough(self, before: Solution, after: Solution) -> bool:
        least_gain_s = self._tuning.least_gain_share * self._context.gap * min(before.value_s, self._model.ceiling_s)
        return after.value_s < before.value_s - least_gain_s - MIN_IMPROVEMENT_S

    def _best_try(
        self, heuristic: Callable[[Generator], Solution], beside: Callable[[], None] = lambda: None
    ) -> Solution:
        """Run the tries and some other work at once, so that each has the workers while another needs only one."""
        tries = 2 if len(self._model.points) <= self._tuning.part_points else 1  # One part leaves a core idle.
        generators = [np.random.default_rng(next(self._seeds)) for _ in range(tries)]
        with ThreadPoolExecutor(1 if self._context.workers == 1 else tries + 1, "railfeeder-try") as threads:
            found, other_work = threads.map(heuristic, generators), threads.submit(beside)
            other_work.result()
            return min(found, key=_VALUE)

    def _dive(self, root: MasterProblem, pricer: Pricer, random: Generator) -> Solution:
        """Dive, chain the runs into as many blocks as the relaxation has buses, and mend and polish those."""
        model, tuning = self._model, self._tuning
        generation = ColumnGeneration(self._context, root.copy(root.decisions), pricer, parallel=True)
        runs = large_dive(generation, random, tuning.dive.large_noise, tuning.dive)
        buses = np.ceil(generation.master.counts()[1][: len(model.types)] - _SPARE_BUS)
        _log.debug("dived to %.1f with %s buses", generation.master.value_s, buses)
        fleet = model.with_types(vehicles=np.minimum(buses, model.types["vehicles"]))
        blocks = to_blocks(fleet.with_rules(lateness_weight=_CHAINING_LATENESS_WEIGHT), runs)
        mending = Pass(MENDING, tuning.mending_temperature, tuning.mending_steps, tuning.part_points)
        mended = anneal_in_parts(self._context, fleet, blocks, mending, random)
        # Those whom mending left out were given buses in haste, and half as many will do.
        needless = max(0, len(mended.blocks) - len(blocks)) // 2
        return min(mended, self._polish(mended, needless, tuning.polishing_steps, random), key=_VALUE)

    def _polish(self, start: Solution, buses_fewer: int, steps: int, random: Generator) -> Solution:
        fleet, blocks = self._model, sorted(start.blocks, key=lambda block: len(block.routes))[buses_fewer:]
        if fleet.served(start.routes).all():  # A search that may use an idle bus seldom gives it up again.
            fleet = fleet.with_types(vehicles=buses_by_type(fleet, blocks))
        tuning = self._tuning
        # A larger part gets no more steps in all, and so has to start cooler.
        share = min(1, tuning.points_polished_in_full / min(len(fleet.points), tuning.part_points))
        polishing = Pass(MENDING, share * tuning.polishing_temperature, round(share * steps), tuning.part_points)
        return anneal_in_parts(self._context, fleet, blocks, polishing, random)
