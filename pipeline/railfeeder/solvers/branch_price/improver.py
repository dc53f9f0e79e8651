"""The ways to improve a plan beside the bound."""

import logging
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from railfeeder.solvers.branch_price.column_generation import ColumnGeneration
from railfeeder.solvers.branch_price.dive import dive
from railfeeder.solvers.branch_price.large_dive import large_dive
from railfeeder.solvers.branch_price.parameters import BranchPriceParameters
from railfeeder.solvers.branch_price.recombine import Recombiner
from railfeeder.solvers.branch_price.restricted import Restricted, is_mostly_whole
from railfeeder.solvers.branch_price.rota import Rota
from railfeeder.solvers.branch_price.tree import Tree
from railfeeder.solvers.branch_price.window import Windows
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.kernel.blocks import has_block_limits
from railfeeder.solvers.model import Block, Solution
from railfeeder.solvers.partitioning.assign import to_blocks
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.search.anneal import HOT, WARM, Annealer

_log = logging.getLogger(__name__)
_STATELESS = ("anneal", "dive")
"""Two turns at one of these ways may run at once."""


class Turn(NamedTuple):
    """A task that shares no changing state with the tree. `work` is the least that it will come to, so far."""

    way: str
    task: Callable[[], Solution]
    work: Callable[[], int]


class Improver:
    """Hands out turns at the ways to improve the plan, and takes what they find."""

    def __init__(
        self,
        context: SolveContext,
        annealer: Annealer,
        generation: ColumnGeneration,
        tree: Tree,
        parameters: BranchPriceParameters,
    ) -> None:
        self._context, self._annealer, self._generation, self._tree = context, annealer, generation, tree
        self._parameters, self._own = parameters, parameters.heuristics
        self._large, flow = generation.master.first_order, generation.master.flow
        self._rota = Rota(self._first_shares())
        self._windows = Windows(context, flow, annealer, parameters)
        self._recombiner = Recombiner(context, flow, parameters.recombine, large=self._large)
        self._met: list[Block] = []
        self.stalled = 0
        """Turns since the plan was last improved."""

    @property
    def is_paying(self) -> bool:
        return self._rota.paying is not None

    @property
    def is_eager(self) -> bool:
        """Whether a way that may end the search at one go has yet to be tried."""
        return self._rota.is_untried("restricted") and self._can_restrict()

    def _can_restrict(self) -> bool:
        return self._tree.priced and is_mostly_whole(self._generation.master, self._parameters.restricted)

    def _first_shares(self) -> dict[str, float]:
        """Return the ways that suit the model, in the order in which they are first tried."""
        model = self._context.model
        if self._large and not model.day:
            return {"anneal": 1, "dive": 1}
        if self._large:
            # Recombining knows the limits on a block only roughly, and annealing is then what mends them best.
            limited = any(has_block_limits(model.arrays.rules[0], kind) for kind in model.types)
            return {"dive": 1, "anneal": 1, "recombine": 0.5} if limited else {"dive": 1, "recombine": 2}
        if model.day:
            return {"anneal": 1, "dive": 1, "recombine": 1}
        if len(model.points) >= self._own.many_points:
            return {"windows": 1, "restricted": 1, "anneal": 0.5, "dive": 0.5}
        return {"dive": 1, "recombine": 1, "anneal": 0.5, "windows": 1}

    def next_turn(self, beside: str | None = None) -> Turn:
        context, model, own, tree = self._context, self._context.model, self._own, self._tree
        round_, points, best = self._rota.turns + 1, len(model.points), tree.best
        ready = {
            "anneal": True,
            "dive": tree.priced or (self._large and model.day),
            "restricted": self._can_restrict(),
            "recombine": model.is_valid(best),
            "windows": model.is_valid(best) and tree.priced and points >= own.least_points_for_windows,
        }
        way, turn = self._rota.next([way for way in ready if ready[way] and (way != beside or way in _STATELESS)])
        seed = context.random_seed(round_)
        rounds = own.large_rounds if self._large else min(round_, own.growing_rounds)
        steps = min(own.least_steps + own.steps_a_point * points * rounds, own.most_steps)
        if self._large and not model.day:
            steps = own.crowded_steps
        work = (own.work_a_day_step if model.day or self._large else own.work_a_step) * steps
        master = self._generation.master
        if way == "anneal":
            return Turn(way, lambda: self._anneal(best, turn, steps, seed), lambda: work)
        if way == "recombine":
            met, self._met, work = self._met, [], work - self._recombiner.work
            priced = master.columns[master.most_promising(self._parameters.recombine.priced_runs_a_point * points)]
            task = partial(self._recombine, best, met, priced, steps, seed)
            return Turn(way, task, lambda: work + self._recombiner.work)
        if way == "restricted":
            restricted = Restricted(context, master, self._parameters.restricted)
            return Turn(way, partial(restricted.improve, best), lambda: restricted.work)
        if way == "windows":
            work, priced, duals = min(work, self._parameters.windows.most_work), master.columns, master.duals
            return Turn(way, lambda: self._windows.improve(best, priced, duals, work, seed), lambda: work)
        side = ColumnGeneration(
            context, master.copy(tree.promising(turn // 2)), self._generation.pricer, parallel=False
        )

        def dive_and_polish() -> Solution:
            random, tuning = np.random.default_rng(seed), self._parameters.dive
            rounding, noise = (large_dive, tuning.large_noise) if self._large else (dive, tuning.noise)
            runs = rounding(side, random, noise if turn else 0.0, tuning)
            return self._annealer.improve_from_overruns(
                to_blocks(model, runs), steps=steps, temperature=WARM, seed=seed
            )

        return Turn(way, dive_and_polish, lambda: work + side.work)

    def _recombine(self, best: Solution, met: list[Block], priced: Columns, steps: int, seed: int) -> Solution:
        """A hot search ends no better as a whole, but meets runs that are better where they stand."""
        own, flow, seen, annealer = self._parameters.recombine, self._generation.master.flow, set(met), self._annealer
        if self._large:
            steps //= 2
            best = annealer.improve(best, steps=steps, temperature=own.large_heat, seed=seed, seen=seen)
        else:
            hot_steps, steps = steps - steps // 4, steps // 8
            best = annealer.improve(
                best,
                steps=hot_steps,
                temperature=own.temperature,
                cold=own.cold,
                seed=seed,
                seen=seen,
                look_steps=own.look_steps,
            )
        runs = flow.columns_of_blocks(sorted(seen))
        if (chosen := self._recombiner.choose(best, runs, priced, np.random.default_rng(seed))) is None:
            return best if self._large else annealer.improve(best, steps=steps, temperature=WARM, seed=seed)
        found = annealer.improve_from_overruns(
            to_blocks(flow.model, chosen), steps=steps, temperature=WARM / 2, seed=seed
        )
        return min(best, found, key=lambda each: each.value_s)

    def _anneal(self, best: Solution, turn: int, steps: int, seed: int) -> Solution:
        if self._large:
            return self._annealer.improve(best, steps=steps, temperature=WARM / 2, seed=seed)
        if self._context.model.day:
            # A day's choice of buses and shifts seldom changes once made, so it is made again in other ways.
            if turn % 2 == 0:
                return self._annealer.improve_with_one_bus_fewer(best, steps=steps, temperature=HOT, seed=seed)
            if turn % 4 == 1:
                return self._annealer.improve_from_overruns(
                    (), steps=steps, temperature=self._own.restart_heat, seed=seed
                )
        elif turn % 4 != 1 and len(self._context.model.points) < self._own.many_points:
            return self._annealer.improve(
                best, steps=steps, temperature=self._own.restart_heat, cold=self._own.restart_cold, seed=seed
            )
        return self._annealer.improve(best, steps=steps, temperature=WARM if turn % 2 else HOT, seed=seed)

    def take(self, turn: Turn, solution: Solution) -> None:
        tree, own, master = self._tree, self._own, self._generation.master
        gap_s = min(tree.value_s - tree.bound_s, own.widest_gap_counted * tree.value_s)
        self._rota.note(turn.way, turn.work(), paid=tree.value_s - solution.value_s > own.worthwhile * gap_s)
        self.stalled = 0 if solution.value_s < tree.best.value_s - 1e-6 else self.stalled + 1
        tree.offer(solution)
        if "recombine" in self._rota:
            self._met += solution.blocks
        master.add(master.flow.columns_of_blocks(solution.blocks))
        _log.debug("%s gave %.1f; plan %.1f, bound %.1f", turn.way, solution.value_s, tree.value_s, tree.bound_s)
