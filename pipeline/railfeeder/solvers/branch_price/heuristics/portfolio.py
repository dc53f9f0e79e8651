"""The heuristics: set up each turn of one, and keep their records."""

from collections.abc import Callable, Sequence
from functools import partial
from operator import attrgetter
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
from railfeeder.solvers.branch_price.tree import BranchTree
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import Block, Solution, buses_by_type
from railfeeder.solvers.partitioning.assign import to_blocks
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.search.anneal import HOT, HOTTEST, WARM, Annealer
from railfeeder.solvers.search.in_parts import Pass, anneal_in_parts
from railfeeder.solvers.search.parameters import BY_CHANCE
from railfeeder.solvers.search.relaxing import AFRESH, MENDING

DIVE, POLISH, AFRESH_TURN, ONE_BUS_FEWER, RESTARTS = "dive", "polish", "afresh", "one bus fewer", "restarts"
RECOMBINE, NEIGHBOURHOODS, RESTRICTED_MASTER = "recombine", "neighbourhoods", "restricted master"
_ONE_AT_A_TIME = (RECOMBINE, NEIGHBOURHOODS, RESTRICTED_MASTER)
"""These keep a pool of runs from turn to turn, or would do the same twice."""
_VALUE = attrgetter("value_s")
_WORK_PER_STEP, _WORK_PER_STEP_AND_ROUTE = 280, 120
"""A step takes longer the more routes a bus has."""
_SUCCESS_SHARE, _WIDEST_GAP_COUNTED = 0.04, 0.02
"""A turn is a success if it closes this share of the gap, or of this share of the plan's value if that is less."""
_DIVES_PER_BRANCH = 2
_FEW_POINTS, _FEWEST_POINTS_TO_RESTRICT = 100, 400
_SPARE_BUS = 0.1
"""A count of buses this little above a whole number is rounded down."""
_DIVE_PENALTY_BUSES = 0.5
"""A large day's dive pays this share of a bus's mean cost for a broken row. Far more would upset all the duals."""
_CHAINING_LATENESS_WEIGHT = 300.0
"""Rounded runs may not quite fit the buses. They are chained all the same, with as little lateness as can be."""
_RESTART_STEPS, _BOILING = 250, 5.0


class HeuristicTurn(NamedTuple):
    """One run of a heuristic. Its task shares no changing state with the tree, so the two may run at once."""

    heuristic: str
    task: Callable[[], Solution]
    work_so_far: Callable[[], int]
    """The work that the turn is known to take. It may grow while the task runs."""


class HeuristicPortfolio:
    """Chooses a heuristic for each turn. Each turn has more steps of annealing than the one before."""

    def __init__(self, context: SolveContext, parameters: BranchPriceParameters) -> None:
        self._context = context
        self._model = context.model
        self._point_count = len(context.model.points)
        self._parameters = parameters
        self._tuning = tuning = parameters.heuristics
        self._annealer = Annealer(context)
        self._selector = OperatorSelector(self._first_weights())
        self._tree: BranchTree | None = None
        self._has_dived = False
        self._blocks_to_recombine: list[Block] = []
        most_first_steps = tuning.day_first_turn_steps if self._model.day else tuning.first_turn_steps
        self.first_turn_steps = max(1, min(tuning.turn_steps_per_point * self._point_count, most_first_steps))
        self.works_in_parts = self._model.day and self._point_count > tuning.part_points

    def first_plan(self, start: Solution | None, *, at_length: bool) -> Solution:
        """Anneal each station by itself, briefly and then for longer, so that there is soon a plan and then a good one.

        A search of a whole day would send buses back and forth between stations, and never sort them out.
        """
        tuning, seed = self._tuning, self._context.random_seed(0)
        if start:
            return self._annealer.improve(start, steps=0, temperature=WARM, seed=seed)
        passes = [steps * self._point_count for steps in tuning.first_steps_per_point]
        if at_length:
            passes.append(min(tuning.long_first_steps_per_point * self._point_count, tuning.most_steps))
        best = Solution((), np.inf)
        for steps in passes:
            by_station = Pass(AFRESH, HOT, steps, tuning.first_part_points)
            best = min(best, anneal_in_parts(self._annealer, best.blocks, by_station, seed + steps), key=_VALUE)
        return best

    def use_tree(self, tree: BranchTree) -> None:
        """Add the heuristics that need the master problem."""
        flow = tree.generation.master.flow
        self._tree = tree
        self._diver = NeighbourhoodDiver(self._context, flow, self._annealer, self._parameters)
        self._recombiner = Recombiner(self._context, flow, keeps_buses=self._has_busy_buses(tree.best))

    @property
    def last_turn_succeeded(self) -> bool:
        return self._selector.last_success is not None

    @property
    def awaits_first_dive(self) -> bool:
        """A large day's dives differ by a bus or so, and polishing keeps that. So every lane starts with one."""
        is_large_day = self._tree is not None and self._model.day and self._tree.generation.master.uses_first_order
        return is_large_day and not self._has_dived and DIVE in self._selector.operators

    def next_turn(self, best: Solution, beside: Sequence[HeuristicTurn]) -> HeuristicTurn:
        """Choose a heuristic that can run beside these turns, and set up its turn."""
        tuning, turn_number = self._tuning, self._selector.turns
        most_steps = min(self.first_turn_steps + tuning.most_steps_per_pair * self._point_count**2, tuning.most_steps)
        steps = int(min(self.first_turn_steps * tuning.growth ** min(turn_number, 100), most_steps))
        if not (self._model.day or self._has_duals()):  # The best heuristics are waiting for those.
            steps //= 4
        work, seed = steps * _step_work(best), self._context.random_seed(turn_number + 1)
        busy = [turn.heuristic for turn in beside if turn.heuristic in _ONE_AT_A_TIME]
        ready = [
            heuristic for heuristic in self._selector.operators if heuristic not in busy and self._is_ready(heuristic)
        ]
        heuristic, earlier_turns = self._selector.select([DIVE] if self.awaits_first_dive else ready, work)
        annealing = {
            POLISH: partial(self._polish, best, 0, steps, seed),
            AFRESH_TURN: partial(self._plan_afresh, steps, seed),
            ONE_BUS_FEWER: partial(self._annealer.improve_with_one_bus_fewer, best, steps=steps, seed=seed),
            RESTARTS: partial(self._restart_often, steps, seed),
        }
        if heuristic in annealing:
            return HeuristicTurn(heuristic, annealing[heuristic], lambda: work)
        assert self._tree is not None
        master = self._tree.generation.master
        if heuristic == DIVE:
            return self._dive_turn(self._tree, earlier_turns, seed)
        if heuristic == RECOMBINE:
            blocks, self._blocks_to_recombine = self._blocks_to_recombine, []
            task = partial(self._recombine, best, blocks, self._recombiner.candidates_in(master), steps, seed)
            work_before = self._recombiner.work.done
            return HeuristicTurn(heuristic, task, lambda: work + self._recombiner.work.done - work_before)
        if heuristic == RESTRICTED_MASTER:
            restricted = RestrictedMasterHeuristic(self._context, master)
            return HeuristicTurn(heuristic, partial(restricted.improve, best), lambda: restricted.work.done)
        work = min(work, self._diver.MOST_WORK)
        task = partial(self._diver.improve, best, master.columns, master.duals, work, seed)
        return HeuristicTurn(heuristic, task, lambda: work)

    def finish_turn(self, turn: HeuristicTurn, solution: Solution, value_s: float, bound_s: float) -> None:
        """Record how a turn did against the value and the bound before it, and give its runs to the master problem."""
        gap_s = min(value_s - bound_s, _WIDEST_GAP_COUNTED * value_s)
        self._selector.record(
            turn.heuristic, turn.work_so_far(), succeeded=value_s - solution.value_s > _SUCCESS_SHARE * gap_s
        )
        self._has_dived |= turn.heuristic == DIVE
        if self._tree:
            master = self._tree.generation.master
            master.add_runs(master.flow.columns_of_blocks(solution.blocks))
            if not master.uses_first_order:
                self._blocks_to_recombine += solution.blocks

    def _first_weights(self) -> dict[str, float]:
        """Return each heuristic's first share of the work. The fewer the points, the more a fresh start can find."""
        model, points = self._model, max(1, self._point_count)
        weights = {DIVE: 1.0, POLISH: 1.0, RECOMBINE: 1.0, AFRESH_TURN: min(1.0, self._tuning.afresh_points / points)}
        if model.day:  # On a small day one bus is much of the cost, so doing without one is tried early.
            fewer = {DIVE: 1.0, ONE_BUS_FEWER: 1.0 if points < _FEW_POINTS else 0.5}
            weights = fewer | weights | {RESTARTS: (self._tuning.restart_points / points) ** 3}
        else:
            weights = {RESTRICTED_MASTER: 1.0} | weights | {POLISH: 0.5, NEIGHBOURHOODS: 1.0}
        return {heuristic: weight for heuristic, weight in weights.items() if heuristic not in self._tuning.without}

    def _has_duals(self) -> bool:
        tree = self._tree
        return tree is not None and (tree.has_solved_root or tree.generation.master.uses_first_order)

    def _is_ready(self, heuristic: str) -> bool:
        tree = self._tree
        if heuristic not in (DIVE, *_ONE_AT_A_TIME):
            return True
        if tree is None:
            return False
        master, has_plan = tree.generation.master, self._model.is_valid(tree.best)
        if master.uses_first_order:  # The others need the simplex method.
            return heuristic == DIVE
        if heuristic == RECOMBINE:
            return has_plan and (tree.has_solved_root or self._selector.turns > 0)
        if heuristic == RESTRICTED_MASTER:
            return (
                tree.has_solved_root
                and len(self._model.points) >= _FEWEST_POINTS_TO_RESTRICT
                and is_mostly_integral(master)
            )
        return tree.has_solved_root and (heuristic == DIVE or (has_plan and self._diver.is_worthwhile))

    def _polish(self, start: Solution, buses_fewer: int, steps: int, seed: int) -> Solution:
        annealer, blocks = self._annealer, sorted(start.blocks, key=lambda block: len(block.routes))[buses_fewer:]
        if self._has_busy_buses(start):  # A search that may use an idle bus seldom gives it up again.
            annealer = annealer.with_buses(buses_by_type(self._model, blocks))
        return self._mend(annealer, blocks, steps, seed)

    def _has_busy_buses(self, plan: Solution) -> bool:
        """Say whether a whole day's buses serve everyone, and each do so much that one more is seldom the answer."""
        is_busy = len(plan.routes) >= self._tuning.busy_bus_routes * len(plan.blocks)
        return self._model.day and is_busy and bool(self._model.served(plan.routes).all())

    def _mend(self, annealer: Annealer, blocks: Sequence[Block], steps: int, seed: int) -> Solution:
        """Anneal blocks that may break their limits. The more steps a point has, the hotter the start can be."""
        temperature = min(self._tuning.temperature_per_step * steps / self._point_count, HOTTEST / 2)
        return anneal_in_parts(
            annealer, blocks, Pass(MENDING, max(temperature, WARM / 2), steps, self._tuning.part_points), seed
        )

    def _plan_afresh(self, steps: int, seed: int) -> Solution:
        return anneal_in_parts(self._annealer, (), Pass(AFRESH, HOTTEST, steps, self._tuning.part_points), seed)

    def _restart_often(self, steps: int, seed: int) -> Solution:
        """One move changes so much of a tiny day that no temperature leads from one good plan to another."""
        by_chance = Annealer(self._context, parameters=BY_CHANCE)
        seeds = range(seed, seed + 3 * steps, _RESTART_STEPS)
        return min(
            (by_chance.improve(None, steps=_RESTART_STEPS, temperature=_BOILING, seed=s) for s in seeds), key=_VALUE
        )

    def _dive_turn(self, tree: BranchTree, earlier_turns: int, seed: int) -> HeuristicTurn:
        """Dive on a copy of the master problem, in one of the open branches."""
        master = tree.generation.master.copy(tree.promising_decisions(earlier_turns // _DIVES_PER_BRANCH))
        if master.uses_first_order and self._model.day:
            master.set_penalty(_DIVE_PENALTY_BUSES * tree.value_s / max(1, len(tree.best.blocks)))
        generation = ColumnGeneration(self._context, master, tree.generation.pricer, parallel=self._context.workers > 2)
        task = partial(self._dive, generation, earlier_turns > 0, seed)
        work = self.first_turn_steps * _step_work(tree.best)
        return HeuristicTurn(DIVE, task, lambda: work + generation.work)

    def _dive(self, generation: ColumnGeneration, varied: bool, seed: int) -> Solution:
        """Dive, chain the runs into as many blocks as the relaxation has buses, and mend those."""
        model, master = self._model, generation.master
        diving = large_dive if master.uses_first_order else dive
        runs = diving(generation, np.random.default_rng(seed), varied=varied)
        annealer, chaining = self._annealer, model
        if model.day:
            buses = np.ceil(master.counts()[1][: len(model.types)] - _SPARE_BUS)
            annealer = annealer.with_buses(np.minimum(buses, model.types["vehicles"]))
            chaining = annealer.model.with_rules(lateness_weight=_CHAINING_LATENESS_WEIGHT)
        blocks: Sequence[Block] = to_blocks(chaining, runs)
        steps = self.first_turn_steps
        if model.day and master.uses_first_order:  # So many runs break rules that heat at once would scatter them.
            blocks = annealer.improve_in_phases(blocks, MENDING, steps=steps // 3, temperature=WARM, seed=seed).blocks
            steps = steps * 3 // 2
        mended = self._mend(annealer, blocks, steps, seed)
        added = len(mended.blocks) - len(blocks)
        if not (model.day and added > 1):
            return mended
        # Those whom mending left out were given buses in haste, and half as many will do.
        return min(mended, self._polish(mended, added // 2, self.first_turn_steps // 2, seed), key=_VALUE)

    def _recombine(self, best: Solution, blocks: list[Block], master_runs: Columns, steps: int, seed: int) -> Solution:
        """Gather runs by annealing, choose among them and the master's, and polish the choice by more annealing."""
        best, chosen = self._recombiner.recombine(self._annealer, best, blocks, master_runs, steps - steps // 4, seed)
        blocks = list(best.blocks) if chosen is None else to_blocks(self._model, chosen)
        found = self._annealer.improve_in_phases(blocks, MENDING, steps=steps // 8, temperature=WARM / 2, seed=seed)
        return min(best, found, key=_VALUE)


def _step_work(plan: Solution) -> int:
    return _WORK_PER_STEP + _WORK_PER_STEP_AND_ROUTE * len(plan.routes) // max(1, len(plan.blocks))
