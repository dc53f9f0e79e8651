"""Set up each turn of a heuristic, and take in the plan that it finds."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from railfeeder.solvers.branch_price.column_generation import ColumnGeneration
from railfeeder.solvers.branch_price.heuristics.dive import dive
from railfeeder.solvers.branch_price.heuristics.large_dive import large_dive
from railfeeder.solvers.branch_price.heuristics.neighbourhoods import NeighbourhoodDiver
from railfeeder.solvers.branch_price.heuristics.recombine import Recombiner
from railfeeder.solvers.branch_price.heuristics.restricted_master import RestrictedMasterHeuristic, is_mostly_integral
from railfeeder.solvers.branch_price.heuristics.selector import OperatorSelector
from railfeeder.solvers.branch_price.parameters import BranchPriceParameters
from railfeeder.solvers.branch_price.tree import MIN_IMPROVEMENT_S, BranchTree
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import Block, Solution
from railfeeder.solvers.partitioning.assign import to_blocks
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.search.anneal import HOT, WARM, Annealer
from railfeeder.solvers.search.parameters import TINY_DAY
from railfeeder.solvers.search.relaxing import MENDING

_log = logging.getLogger(__name__)
_ANNEAL, _DIVE, _RECOMBINE = "anneal", "dive", "recombine"
_NEIGHBOURHOODS, _RESTRICTED_MASTER = "neighbourhoods", "restricted master"
_STATELESS = (_ANNEAL, _DIVE)
"""These heuristics keep nothing between turns, so two turns of one may run at once."""
_DIVES_PER_BRANCH = 2

# The kinds of annealing, each of which a schedule takes in turn and then repeats. A whole day's choice of buses and
# shifts seldom changes once it is made, so its schedule forces that choice to be made again.
_HOT, _WARM, _COOL, _REHEAT = "hot", "warm", "cool", "reheat"
_ONE_BUS_FEWER, _FROM_NO_PLAN, _MEND = "one bus fewer", "from no plan", "mend"
_DAY_SCHEDULE = (_FROM_NO_PLAN, _MEND, _ONE_BUS_FEWER, _FROM_NO_PLAN, _MEND, _WARM)
_RESTARTS = "restarts"
_TINY_DAY_SCHEDULE = (_RESTARTS,)
"""One move changes so much of a tiny day that no temperature leads from one good plan to another."""
_BOILING = 5.0
_FEW_POINTS_SCHEDULE = (_REHEAT, _WARM, _REHEAT, _REHEAT)
_MANY_POINTS_SCHEDULE = (_HOT, _WARM)
_CROWDED_SCHEDULE = (_COOL,)
_TEMPERATURES = {_HOT: HOT, _WARM: WARM, _COOL: WARM / 2}


class HeuristicTurn(NamedTuple):
    """One run of a heuristic. Its task shares no changing state with the tree, so the two may run at once."""

    heuristic: str
    task: Callable[[], Solution]
    work_so_far: Callable[[], int]
    """The work that the turn is known to take. It may grow while the task runs."""


class HeuristicPortfolio:
    """The heuristics that suit an instance, and their records."""

    def __init__(
        self,
        context: SolveContext,
        annealer: Annealer,
        generation: ColumnGeneration,
        tree: BranchTree,
        parameters: BranchPriceParameters,
    ) -> None:
        self.stalled_turns = 0
        """The turns since one last improved the plan."""
        self._context = context
        self._model = context.model
        self._annealer = annealer
        self._master = generation.master
        self._pricer = generation.pricer
        self._tree = tree
        self._parameters = parameters
        self._is_crowded = self._master.uses_first_order
        self._selector = OperatorSelector(self._first_weights())
        self._diver = NeighbourhoodDiver(context, self._master.flow, annealer, parameters)
        self._recombiner = Recombiner(context, self._master.flow, parameters.recombine)
        self._blocks_to_recombine: list[Block] = []

    @property
    def last_turn_succeeded(self) -> bool:
        return self._selector.last_success is not None

    @property
    def has_urgent_turn(self) -> bool:
        """Whether the restricted master heuristic, which may end the search in one turn, is ready and still untried."""
        return self._selector.is_untried(_RESTRICTED_MASTER) and self._restricted_master_is_ready()

    def next_turn(self, beside: str | None = None) -> HeuristicTurn:
        """Choose a heuristic that can run beside the one named, and set up its turn."""
        turn_number = self._selector.turns + 1
        ready = [heuristic for heuristic in self._ready_heuristics() if heuristic != beside or heuristic in _STATELESS]
        heuristic, earlier_turns = self._selector.select(ready)
        best, seed, steps = self._tree.best, self._context.random_seed(turn_number), self._steps(turn_number)
        tuning = self._parameters.heuristics
        work = steps * (tuning.work_per_slow_step if self._model.day or self._is_crowded else tuning.work_per_step)
        if heuristic == _ANNEAL:
            return HeuristicTurn(heuristic, partial(self._anneal, best, earlier_turns, steps, seed), lambda: work)
        if heuristic == _DIVE:
            return self._dive_turn(earlier_turns, steps, work, seed)
        if heuristic == _RECOMBINE:
            return self._recombine_turn(steps, work, seed)
        if heuristic == _RESTRICTED_MASTER:
            restricted = RestrictedMasterHeuristic(self._context, self._master, self._parameters.restricted_master)
            return HeuristicTurn(heuristic, partial(restricted.improve, best), lambda: restricted.work)
        work = min(work, self._parameters.neighbourhoods.max_work)
        task = partial(self._diver.improve, best, self._master.columns, self._master.duals, work, seed)
        return HeuristicTurn(heuristic, task, lambda: work)

    def finish_turn(self, turn: HeuristicTurn, solution: Solution) -> None:
        """Record how a turn did, and give its plan to the tree and its runs to the master problem."""
        tree, tuning = self._tree, self._parameters.heuristics
        gap_s = min(tree.value_s - tree.bound_s, tuning.max_gap_counted * tree.value_s)
        succeeded = tree.value_s - solution.value_s > tuning.success_share * gap_s
        self._selector.record(turn.heuristic, turn.work_so_far(), succeeded=succeeded)
        least_gain_s = MIN_IMPROVEMENT_S
        if self._model.instance.duty_rules:  # A gain far below the gap asked for does not prolong the search.
            least_gain_s += tuning.driver_gain_share * self._context.gap * tree.value_s
        self.stalled_turns = 0 if solution.value_s < tree.best.value_s - least_gain_s else self.stalled_turns + 1
        tree.offer(solution)
        if _RECOMBINE in self._selector:
            self._blocks_to_recombine += solution.blocks
        self._master.add_runs(self._master.flow.columns_of_blocks(solution.blocks))
        _log.debug("%s gave %.1f; plan %.1f, bound %.1f", turn.heuristic, solution.value_s, tree.value_s, tree.bound_s)

    def _first_weights(self) -> dict[str, float]:
        """Return the heuristics that suit the instance, in the order in which they are first tried."""
        model = self._model
        if self._is_crowded:
            return {_ANNEAL: 1, _DIVE: 1}
        if model.instance.duty_rules:  # The other two know the rules on duties only roughly.
            return {_ANNEAL: 2, _DIVE: 1, _RECOMBINE: 1}
        if model.day:
            return {_ANNEAL: 1, _DIVE: 1, _RECOMBINE: 1}
        if len(model.points) >= self._parameters.heuristics.many_points:
            return {_NEIGHBOURHOODS: 1, _RESTRICTED_MASTER: 1, _ANNEAL: 0.5, _DIVE: 0.5}
        return {_DIVE: 1, _RECOMBINE: 1, _ANNEAL: 0.5, _NEIGHBOURHOODS: 1}

    def _ready_heuristics(self) -> list[str]:
        model, has_duals = self._model, self._tree.has_solved_root
        has_plan = model.is_valid(self._tree.best)
        has_many_points = len(model.points) >= self._parameters.heuristics.min_points_for_neighbourhoods
        is_ready = {
            _ANNEAL: True,
            _DIVE: has_duals and not self._is_too_early_to_dive(),
            _RESTRICTED_MASTER: self._restricted_master_is_ready(),
            _RECOMBINE: has_plan,
            _NEIGHBOURHOODS: has_plan and has_duals and has_many_points,
        }
        return [heuristic for heuristic, ready in is_ready.items() if ready]

    def _is_too_early_to_dive(self) -> bool:
        tuning = self._parameters.heuristics
        is_small = len(self._model.points) < tuning.min_points_for_early_dive
        return bool(self._model.instance.duty_rules) and is_small and self._selector.turns < tuning.late_dive_turn

    def _restricted_master_is_ready(self) -> bool:
        return self._tree.has_solved_root and is_mostly_integral(self._master, self._parameters.restricted_master)

    def _steps(self, turn_number: int) -> int:
        """Return the steps of annealing in a turn."""
        tuning = self._parameters.heuristics
        if self._is_crowded:
            return tuning.crowded_steps
        growth = min(turn_number, tuning.growing_turns)
        points, least_steps = len(self._model.points), tuning.min_steps
        if self._model.day:
            least_steps = min(least_steps, tuning.small_day_steps_per_point * points)
        return min(least_steps + tuning.steps_per_point * points * growth, tuning.max_steps)

    def _annealing_schedule(self) -> tuple[str, ...]:
        if self._is_crowded:
            return _CROWDED_SCHEDULE
        if self._model.day:
            is_tiny = len(self._model.points) <= self._parameters.heuristics.tiny_day_points
            return _TINY_DAY_SCHEDULE if is_tiny else _DAY_SCHEDULE
        has_few_points = len(self._model.points) < self._parameters.heuristics.many_points
        return _FEW_POINTS_SCHEDULE if has_few_points else _MANY_POINTS_SCHEDULE

    def _anneal(self, best: Solution, earlier_turns: int, steps: int, seed: int) -> Solution:
        annealer, tuning, schedule = self._annealer, self._parameters.heuristics, self._annealing_schedule()
        style = schedule[earlier_turns % len(schedule)]
        if style == _ONE_BUS_FEWER:
            return annealer.improve_with_one_bus_fewer(best, steps=steps, seed=seed)
        if style == _FROM_NO_PLAN:
            return annealer.build(steps=2 * steps // 3, seed=seed)
        if style == _RESTARTS:
            by_chance = Annealer(self._context, parameters=TINY_DAY)
            found = (
                by_chance.improve(None, steps=tuning.tiny_day_steps, temperature=_BOILING, seed=seed + restart * steps)
                for restart in range(tuning.restarts)
            )
            return min(found, key=lambda solution: solution.value_s)
        if style == _MEND:
            return annealer.improve_in_phases(best.blocks, MENDING, steps=steps, temperature=HOT, seed=seed)
        if style == _REHEAT:
            return annealer.improve(
                best,
                steps=steps,
                temperature=tuning.restart_temperature,
                cold=tuning.restart_final_temperature,
                seed=seed,
            )
        return annealer.improve(best, steps=steps, temperature=_TEMPERATURES[style], seed=seed)

    def _dive_turn(self, earlier_turns: int, steps: int, annealing_work: int, seed: int) -> HeuristicTurn:
        """Dive on a copy of the master problem in one of the open branches, and anneal the result."""
        tuning = self._parameters.dive
        if self._model.instance.duty_rules:
            tuning = replace(tuning, steps=tuning.driver_steps, tolerance=tuning.driver_tolerance)
        master = self._master.copy(self._tree.promising_decisions(earlier_turns // _DIVES_PER_BRANCH))
        generation = ColumnGeneration(self._context, master, self._pricer, parallel=False)
        diving, noise = (large_dive, tuning.large_noise) if self._is_crowded else (dive, tuning.noise)

        def dive_and_anneal() -> Solution:
            runs = diving(generation, np.random.default_rng(seed), noise if earlier_turns else 0.0, tuning)
            blocks = to_blocks(self._model, runs)
            return self._annealer.improve_in_phases(blocks, MENDING, steps=steps, temperature=WARM, seed=seed)

        return HeuristicTurn(_DIVE, dive_and_anneal, lambda: annealing_work + generation.work)

    def _recombine_turn(self, steps: int, annealing_work: int, seed: int) -> HeuristicTurn:
        blocks, self._blocks_to_recombine = self._blocks_to_recombine, []
        run_count = self._parameters.recombine.master_runs_per_point * len(self._model.points)
        master_runs = self._master.columns[self._master.most_promising(run_count)]
        task = partial(self._recombine, self._tree.best, blocks, master_runs, steps, seed)
        work_before = self._recombiner.work
        return HeuristicTurn(_RECOMBINE, task, lambda: annealing_work + self._recombiner.work - work_before)

    def _recombine(self, best: Solution, blocks: list[Block], master_runs: Columns, steps: int, seed: int) -> Solution:
        """Gather runs by annealing, choose among them and the master's, and polish the choice by more annealing.

        Hot annealing seldom ends with a better plan, but on the way it meets runs that are better in their part of it.
        """
        tuning, annealer, blocks_met = self._parameters.recombine, self._annealer, set(blocks)
        gather_steps, polish_steps = steps - steps // 4, steps // 8
        best = annealer.improve(
            best,
            steps=gather_steps,
            temperature=tuning.temperature,
            cold=tuning.final_temperature,
            seed=seed,
            seen=blocks_met,
            look_steps=tuning.steps_between_samples,
        )
        runs_met = self._master.flow.columns_of_blocks(sorted(blocks_met))
        chosen = self._recombiner.choose(best, runs_met, master_runs, np.random.default_rng(seed))
        if chosen is None:
            return annealer.improve(best, steps=polish_steps, temperature=WARM, seed=seed)
        found = annealer.improve_in_phases(
            to_blocks(self._model, chosen), MENDING, steps=polish_steps, temperature=_TEMPERATURES[_COOL], seed=seed
        )
        return found if found.value_s < best.value_s else best
