"""Build a plan, or improve one, by ruin and recreate under simulated annealing.

A temperature is given as a share of the mean cost of serving a point, so that it suits any instance.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, cast

import numpy as np

from railfeeder.solvers.arrays import Array
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.kernel.blocks import has_block_limits
from railfeeder.solvers.model import Block, Model, Solution
from railfeeder.solvers.search.neighbours import neighbour_lists
from railfeeder.solvers.search.parameters import THOROUGH, WHOLE_DAY, SearchParameters
from railfeeder.solvers.search.state import (
    BEST,
    CURRENT,
    SPARE_ROWS,
    VIOLATION_WEIGHTS,
    BlockArrays,
    SearchState,
    blocks_in,
    new_state,
)
from railfeeder.solvers.search.steps import anneal_steps

HOT, WARM = 0.3, 0.06
"""Temperatures to start from: to build a plan afresh, and to improve a good one."""
_COLD = 0.004
_STEPS_A_CALL = 2_000
_MOST_POINTS_TO_DRAFT, _DRAFT_STEPS = 1_000, 300
_STEPS_WITH_THE_BUS_BACK = 1 / 4
_ONE_STEP = np.zeros(1)


class Annealer:
    """Anneals plans of one model. Several threads may use it at once."""

    def __init__(
        self,
        context: SolveContext,
        model: Model | None = None,
        parameters: SearchParameters | None = None,
        around: Sequence[int] | None = None,
    ) -> None:
        """The model is the context's by default. With `around`, every step is centred on one of those points."""
        self._context = context
        self._model = model or context.model
        self._centres = np.array(range(len(self._model.points)) if around is None else around)
        self._parameters = parameters or (WHOLE_DAY if self._model.day else SearchParameters())

    @cached_property
    def _neighbours(self) -> Array:
        return neighbour_lists(self._model, self._centres)

    def improve(
        self,
        start: Solution | SearchState | None,
        *,
        steps: int,
        temperature: float,
        seed: int,
        cold: float = _COLD,
        seen: set[Block] | None = None,
        look_steps: int = _STEPS_A_CALL,
    ) -> Solution:
        """Repair `start`, insert the points that it leaves out, anneal it, and return the best solution met.

        The temperature falls geometrically to `cold`. Every `look_steps`, the current blocks are added to `seen`.
        A `start` that is a search's state is annealed as it stands, and in place.
        """
        model = self._model
        if not can_search(model):
            return model.solution([], 0.0)
        if isinstance(start, SearchState):
            state = start
        else:
            state = insert_points(model, start.blocks if start else (), seed=seed % 2**32)
        best = solution_of(model, state.best)
        served_count = max(1, (state.workspace.bus_of >= 0).sum())
        point_cost_s = (state.best.buses["cost_s"] % model.ceiling_s).sum() / served_count + 1
        allows_violations = not model.day and self._parameters.violating_share > 0
        arrays = (self._allow_violations(state, point_cost_s) if allows_violations else model).arrays
        for done in range(0, steps, look_steps):
            self._offer(best)
            self._context.raise_if_stopped()
            progress = np.arange(done, min(steps, done + look_steps)) / steps
            temperatures_s = point_cost_s * temperature * (cold / temperature) ** progress
            best_before_s = state.values_s[BEST]
            anneal_steps(arrays, state, self._neighbours, temperatures_s, self._parameters, (seed + done + 1) % 2**32)
            if state.values_s[BEST] < best_before_s:
                best = solution_of(model, state.best)
            if seen is not None:
                seen.update(blocks_in(state.current, state.current.buses["violations"] == 0))
        self._offer(best)
        if not (steps and allows_violations):
            return best

        strict = self._with(model, self._parameters._replace(violating_share=0.0))
        if not model.is_valid(best):
            # Any violation is cheaper than an unserved point, so the search may never have come back within the limits.
            return strict.improve(best, steps=steps // 2, temperature=temperature, cold=cold, seed=seed, seen=seen)
        if state.values_s[CURRENT] < state.values_s[BEST] and state.current.buses["violations"].any():
            # All that was gained since the search was last within the limits would otherwise be lost.
            repaired = strict.improve(
                Solution(tuple(blocks_in(state.current)), np.inf),
                steps=int(steps * self._parameters.final_repair_share),
                temperature=min(temperature, WARM / 2),
                seed=seed,
                seen=seen,
            )
            return repaired if repaired.value_s < best.value_s else best
        return best

    def _allow_violations(self, state: SearchState, point_cost_s: float) -> Model:
        """Return the model with prices for violations. They start high, or a short search would never remove them."""
        parameters, plan = self._parameters, state.best
        halves = plan.halves[np.arange(plan.halves.shape[1]) < plan.buses["half_count"][:, None]]
        totals = np.array([halves[name].sum() for name in ("load", "distance_m", "driving_s")])
        par_weights = point_cost_s / np.maximum(totals / max(1, halves["length"].sum()), 1)
        state.violations["par_weight"] = par_weights
        return self._model.with_rules(
            spare_seats=parameters.spare_seats,
            spare_m=int(parameters.spare_length_share * self._model.instance.rules.max_run_m),
            **dict(zip(VIOLATION_WEIGHTS, parameters.first_violation_weight * par_weights, strict=True)),
        )

    def improve_from_overruns(self, blocks: Sequence[Block], *, steps: int, temperature: float, seed: int) -> Solution:
        """Do as `improve`, from blocks that may overrun their limits on shifts, breaks and range.

        Cutting them down at once would scatter their riders over new buses. So the price of an overrun is raised in
        stages, and each overrun goes when the search finds a cheap way to remove it.
        """
        model, parameters = self._model, self._parameters
        solution = Solution(tuple(blocks), np.inf)
        if not any(has_block_limits(vehicle_type) for vehicle_type in model.types):
            return self.improve(solution, steps=steps, temperature=temperature, seed=seed)
        stages = parameters.overrun_stages
        stage_steps = int(steps * parameters.overrun_share) // stages
        weights = np.geomspace(parameters.first_overrun_weight, parameters.last_overrun_weight, stages)
        for stage, weight in enumerate(weights):
            solution = self._with(model.with_rules(overrun_weight=weight)).improve(
                solution, steps=stage_steps, temperature=temperature, cold=temperature, seed=seed + stage * stage_steps
            )
        return self.improve(solution, steps=steps - stages * stage_steps, temperature=temperature, seed=seed + steps)

    def improve_with_one_bus_fewer(self, start: Solution, *, steps: int, temperature: float, seed: int) -> Solution:
        """Anneal without a random one of the buses that `start` uses, and then briefly with the whole fleet again.

        A search that is free to use every bus seldom gives one up.
        """
        if not start.blocks:
            return start
        removed = start.blocks[np.random.default_rng(seed).integers(len(start.blocks))]
        others = tuple(block for block in start.blocks if block is not removed)
        left_of_its_type = sum(block.type_index == removed.type_index for block in others)
        smaller_fleet = self._with(self._model.with_vehicles(removed.type_index, left_of_its_type))
        found = smaller_fleet.improve(Solution(others, np.inf), steps=steps, temperature=temperature, seed=seed)
        last_steps = int(steps * _STEPS_WITH_THE_BUS_BACK)
        return self.improve(found, steps=last_steps, temperature=min(temperature, WARM), seed=seed + steps)

    def _with(self, model: Model, parameters: SearchParameters | None = None) -> "Annealer":
        """Return an annealer for a variant of the model that has the same points."""
        annealer = Annealer(self._context, model, parameters or self._parameters)
        annealer._neighbours = self._neighbours
        return annealer

    def offer_draft(self) -> None:
        """While the loops are being compiled, run them as plain Python, so that a short search still gets a plan."""
        model = self._model
        if is_compiled() or len(model.points) > _MOST_POINTS_TO_DRAFT or not can_search(model):
            return
        state = new_state(model, (), None)
        callers_random_state = np.random.get_state()
        for step in range(_DRAFT_STEPS):
            if is_compiled() or not self._context.seconds_left:
                break
            cast("Any", anneal_steps).py_func(model.arrays, state, self._neighbours, _ONE_STEP, self._parameters, step)
            self._offer(solution_of(model, state.best))
        np.random.set_state(callers_random_state)

    def _offer(self, solution: Solution) -> None:
        if self._model is self._context.model:
            self._context.offer(solution)


def is_compiled() -> bool:
    return bool(cast("Any", anneal_steps).signatures)


def can_search(model: Model) -> bool:
    """Return whether the model has a point, a bus and a depot, as the compiled loops need."""
    return bool(len(model.points) and model.types["vehicles"].any() and len(model.arrays.depots))


def insert_points(
    model: Model, blocks: Sequence[Block], points: Sequence[int] | None = None, *, seed: int = 0
) -> SearchState:
    """Repair some blocks, and insert these points where that pays: by default, all that the blocks leave out."""
    state = new_state(model, blocks, points)
    anneal_steps(model.arrays, state, np.zeros((1, 1), np.int64), _ONE_STEP, THOROUGH, seed)
    return state


def repair(model: Model, blocks: Sequence[Block]) -> Solution:
    """Make blocks valid. Insert only the points that this removes, and the other trips of persons who are served."""
    if not can_search(model):
        return model.solution([], 0.0)
    served = model.served([route for block in blocks for route in block.routes])
    persons = model.person_numbers()
    missing_trips = np.flatnonzero(~served & np.isin(persons, persons[served]))
    return solution_of(model, insert_points(model, blocks, missing_trips.tolist()).best)


def solution_of(model: Model, plan: BlockArrays) -> Solution:
    buses = plan.buses[:-SPARE_ROWS]
    return model.solution(blocks_in(plan), buses["cost_s"][buses["half_count"] > 0].sum() + plan.extra_s[0])
