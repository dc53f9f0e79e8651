"""Build a plan, or improve one, by ruin and recreate under simulated annealing.

A temperature is given as a share of the mean cost of serving a point, so that it suits any instance.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, cast

import numpy as np

from railfeeder.solvers.arrays import Array
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import Block, Model, Solution, buses_by_type
from railfeeder.solvers.search.neighbours import neighbour_lists
from railfeeder.solvers.search.parameters import THOROUGH, WHOLE_DAY, SearchParameters
from railfeeder.solvers.search.relaxing import (
    AFRESH,
    PHASE_COUNT,
    Phases,
    PlanScale,
    loosest,
    phase_models,
    scale_of,
    spare_seats,
)
from railfeeder.solvers.search.state import (
    BEST,
    CURRENT,
    SPARE_ROWS,
    VIOLATION_WEIGHTS,
    BlockArrays,
    SearchState,
    blocks_in,
    new_state,
    restart,
)
from railfeeder.solvers.search.steps import anneal_steps

HOTTEST, HOT, WARM = 1.0, 0.3, 0.06
"""Temperatures to start from: to build a small plan afresh, to build any plan, and to improve a good one."""
_LAST_PHASE_TEMPERATURE, _COLD = 0.05, 0.004
_STRICT_SHARE = 0.1
"""The share of the steps that follow the last phase."""
_STEPS_A_CALL = 2_000
_MOST_POINTS_TO_DRAFT, _DRAFT_STEPS = 1_000, 300
_STEPS_WITH_THE_BUS_BACK = 1 / 8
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
        scale = scale_of(model, state.best)
        point_cost_s = scale.running_s
        allows_violations = not model.day and self._parameters.violating_share > 0
        arrays = (self._allow_violations(state, scale) if allows_violations else model).arrays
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

    def _allow_violations(self, state: SearchState, scale: PlanScale) -> Model:
        """Return the model with prices for violations. They start high, or a short search would never remove them."""
        parameters = self._parameters
        par_weights = scale.running_s / np.array([scale.riders, scale.distance_m, scale.driving_s])
        state.violations["par_weight"] = par_weights
        return self._model.with_rules(
            spare_seats=spare_seats(self._model, parameters),
            spare_m=int(parameters.spare_length_share * self._model.instance.rules.max_run_m),
            **dict(zip(VIOLATION_WEIGHTS, parameters.first_violation_weight * par_weights, strict=True)),
        )

    def improve_in_phases(
        self, blocks: Sequence[Block], phases: Phases, *, steps: int, temperature: float, seed: int
    ) -> Solution:
        """Do as `improve`, but take a whole day through the phases of relaxing.py. `blocks` may break their limits."""
        model, parameters = self._model, self._parameters
        if not (model.day and can_search(model)):
            return self.improve(Solution(tuple(blocks), np.inf), steps=steps, temperature=temperature, seed=seed)
        state = new_state(model, blocks, None)
        self._take_steps(loosest(model, parameters) if blocks else model, state, _ONE_STEP, seed)
        if not blocks:  # The phases have no valid plan until they end, and the time limit may come first.
            self._offer(solution_of(model, state.best))
        relaxed_models = phase_models(model, scale_of(model, state.best), phases, parameters)
        strict_steps, last_temperature = int(steps * _STRICT_SHARE), min(temperature, _LAST_PHASE_TEMPERATURE)
        temperatures = np.array_split(np.geomspace(temperature, last_temperature, steps - strict_steps), PHASE_COUNT)
        for phase, (relaxed, point_cost_s) in enumerate(relaxed_models):
            restart(state)
            self._take_steps(relaxed, state, point_cost_s * np.append(0, temperatures[phase]), seed + phase * steps)
        restart(state)
        self._take_steps(model, state, _ONE_STEP, seed)
        return self.improve(state, steps=strict_steps, temperature=last_temperature, seed=seed + 1)

    def build(self, *, steps: int, seed: int) -> Solution:
        """Plan a whole day from nothing, and then do without one bus after another for as long as that is better."""
        best = self.improve_in_phases((), AFRESH, steps=steps, temperature=HOTTEST, seed=seed)
        for attempt in range(1, len(best.blocks)):
            smaller = self.improve_with_one_bus_fewer(best, steps=steps // 2, seed=seed + attempt)
            has_fewer_buses = len(smaller.blocks) < len(best.blocks)
            best = min(best, smaller, key=lambda solution: solution.value_s)
            if not (best is smaller and has_fewer_buses):
                break
        return best

    def _take_steps(self, model: Model, state: SearchState, temperatures_s: Array, seed: int) -> None:
        for done in range(0, len(temperatures_s), _STEPS_A_CALL):
            self._context.raise_if_stopped()
            some_s = temperatures_s[done : done + _STEPS_A_CALL]
            anneal_steps(model.arrays, state, self._neighbours, some_s, self._parameters, (seed + done) % 2**32)

    def improve_with_one_bus_fewer(self, start: Solution, *, steps: int, seed: int) -> Solution:
        """Anneal without a random one of the buses that `start` uses, and then briefly with the whole fleet again.

        A search that is free to use every bus seldom gives one up.
        """
        if not start.blocks:
            return start
        removed = start.blocks[np.random.default_rng(seed).integers(len(start.blocks))]
        others = tuple(block for block in start.blocks if block is not removed)
        smaller_fleet = self._with(self._model.with_types(vehicles=buses_by_type(self._model, others)))
        found = smaller_fleet.improve_in_phases(others, AFRESH, steps=steps, temperature=HOT, seed=seed)
        last_steps = int(steps * _STEPS_WITH_THE_BUS_BACK)
        return self.improve(found, steps=last_steps, temperature=WARM, seed=seed + steps)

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
