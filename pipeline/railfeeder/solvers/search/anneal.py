"""Build a plan, or improve one, by ruin and recreate under simulated annealing.

A temperature is given as a share of the mean cost of serving a point, so that it suits any instance.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, cast

import numpy as np

from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import Block, Model, Solution, buses_by_type
from railfeeder.solvers.search.neighbours import Neighbours, find_neighbours
from railfeeder.solvers.search.pace import STEPS_A_CALL, Pace
from railfeeder.solvers.search.parameters import THOROUGH, SearchParameters
from railfeeder.solvers.search.relaxing import AFRESH, PHASE_COUNT, Phases, loosest, phase_models, scale_of
from railfeeder.solvers.search.state import (
    BEST,
    CURRENT,
    SPARE_ROWS,
    BlockArrays,
    SearchState,
    blocks_in,
    new_state,
    restart,
    with_neighbours,
)
from railfeeder.solvers.search.steps import anneal_steps
from railfeeder.solvers.search.violations import allow_violations

HOTTEST, HOT, WARM = 1.0, 0.3, 0.06
"""Temperatures to start from: to build a small plan afresh, to build any plan, and to improve a good one."""
_LAST_PHASE_TEMPERATURE, _COLD = 0.05, 0.004
_STRICT_SHARE = 0.1
"""The share of the steps that are taken within the rules, after those that may break them."""
_MOST_POINTS_TO_DRAFT, _DRAFT_STEPS = 1_000, 300
_STEPS_WITH_THE_BUS_BACK = 1 / 8
_LEAST_IDLE_BUSES = 4
_ONE_STEP = np.zeros(1)


class Annealer:
    """Anneals plans of one model. Several threads may use it at once."""

    def __init__(
        self,
        context: SolveContext,
        model: Model | None = None,
        parameters: SearchParameters = SearchParameters(),
        around: Sequence[int] | None = None,
        time_share: float = 1.0,
    ) -> None:
        """The model is the context's by default. With `around`, every step is centred on one of those points.

        An annealing that would take more than `time_share` of the time left skips steps.
        """
        self.context = context
        self.model = model or context.model
        self._offers_plans = self.model is context.model
        self._centres = np.array(range(len(self.model.points)) if around is None else around, np.int64)
        self._parameters = parameters
        self._time_share = time_share

    @cached_property
    def _neighbours(self) -> Neighbours:
        return find_neighbours(self.model, self._centres)

    def with_buses(self, vehicles: Any) -> "Annealer":
        """Return the annealer for this many buses of each type."""
        return self._with(self.model.with_types(vehicles=vehicles), self._parameters)

    def improve(
        self,
        start: Solution | SearchState | None,
        *,
        steps: int,
        temperature: float,
        seed: int,
        cold: float = _COLD,
        seen: set[Block] | None = None,
        look_steps: int = STEPS_A_CALL,
    ) -> Solution:
        """Repair `start`, insert the points that it leaves out, anneal it, and return the best solution met.

        The temperature falls geometrically to `cold`. Every `look_steps`, the current blocks are added to `seen`.
        A `start` that is a search's state is annealed as it stands, and in place.
        """
        model = self.model
        if not can_search(model):
            return model.solution([], 0.0)
        if isinstance(start, SearchState):
            state = start
        else:
            state = insert_points(model, start.blocks if start else (), seed=seed % 2**32)
        best = solution_of(model, state.best)
        self._offer(best)
        if not steps:
            return best
        state, scale = with_neighbours(state, self._neighbours), scale_of(model, state.best)
        allows_violations = not model.day and self._parameters.violating_share > 0
        arrays = (allow_violations(model, state, scale) if allows_violations else model).arrays
        temperatures_s = scale.running_s * np.geomspace(temperature, cold, steps)
        for batch, some_s in enumerate(Pace(self.context, steps, self._time_share).batches(temperatures_s, look_steps)):
            best_before_s = state.values_s[BEST]
            anneal_steps(arrays, state, some_s, self._parameters, (seed + batch * look_steps + 1) % 2**32)
            if state.values_s[BEST] < best_before_s:
                self._offer(best := solution_of(model, state.best))
            if seen is not None:
                seen.update(blocks_in(state.current, state.current.buses["violations"] == 0))
        if not allows_violations:
            return best

        strict = self._with(model, self._parameters._replace(violating_share=0.0))
        if not model.is_valid(best):
            # Any violation is cheaper than an unserved point, so the search may never have come back within the limits.
            return strict.improve(best, steps=steps // 2, temperature=temperature, cold=cold, seed=seed, seen=seen)
        if state.values_s[CURRENT] < state.values_s[BEST] and state.current.buses["violations"].any():
            # All that was gained since the search was last within the limits would otherwise be lost.
            repaired = strict.improve(
                Solution(tuple(blocks_in(state.current)), np.inf),
                steps=int(steps * _STRICT_SHARE),
                temperature=min(temperature, WARM / 2),
                seed=seed,
                seen=seen,
            )
            return repaired if repaired.value_s < best.value_s else best
        return best

    def improve_in_phases(
        self, blocks: Sequence[Block], phases: Phases, *, steps: int, temperature: float, seed: int
    ) -> Solution:
        """Do as `improve`, but take a whole day through the phases of relaxing.py. `blocks` may break their limits."""
        model, parameters, seed = self.model, self._parameters, seed % 2**31
        if not (model.day and can_search(model)):
            return self.improve(Solution(tuple(blocks), np.inf), steps=steps, temperature=temperature, seed=seed)
        pace = Pace(self.context, steps, self._time_share)
        if not blocks:  # The phases have no valid plan until they end, and the time limit may come first.
            state = with_neighbours(new_state(model, (), None), self._neighbours)
            anneal_steps(model.arrays, state, _ONE_STEP, parameters, seed)
            self._offer(first := solution_of(model, state.best))
            blocks = first.blocks
        state = with_neighbours(new_state(_with_few_idle_buses(model, blocks), blocks, None), self._neighbours)
        anneal_steps(loosest(model).arrays, state, _ONE_STEP, parameters, seed)
        strict_steps, last_temperature = int(steps * _STRICT_SHARE), min(temperature, _LAST_PHASE_TEMPERATURE)
        temperatures = np.array_split(np.geomspace(temperature, last_temperature, steps - strict_steps), PHASE_COUNT)
        for phase, (relaxed, point_cost_s) in enumerate(phase_models(model, scale_of(model, state.best), phases)):
            restart(state)
            for some_s in pace.batches(point_cost_s * np.append(0, temperatures[phase])):
                seed += 1
                anneal_steps(relaxed.arrays, state, some_s, parameters, seed)
        restart(state)
        anneal_steps(model.arrays, state, _ONE_STEP, parameters, seed)
        return self.improve(state, steps=pace.fitting(strict_steps), temperature=last_temperature, seed=seed + 1)

    def build(self, *, steps: int, seed: int) -> Solution:
        """Plan a whole day from nothing, and then do without one bus after another for as long as that is better."""
        best = self.improve_in_phases((), AFRESH, steps=steps, temperature=HOTTEST, seed=seed)
        for attempt in range(1, len(best.blocks)):
            smaller = self.improve_with_one_bus_fewer(best, steps=steps // 2, seed=seed + attempt * steps)
            has_fewer_buses = len(smaller.blocks) < len(best.blocks)
            best = min(best, smaller, key=lambda solution: solution.value_s)
            if not (best is smaller and has_fewer_buses):
                break
        return best

    def improve_with_one_bus_fewer(self, start: Solution, *, steps: int, seed: int) -> Solution:
        """Anneal without a random one of the buses that `start` uses, and then briefly with the whole fleet again.

        A search that is free to use every bus seldom gives one up.
        """
        if not start.blocks:
            return start
        removed = start.blocks[np.random.default_rng(seed).integers(len(start.blocks))]
        others = tuple(block for block in start.blocks if block is not removed)
        smaller_fleet = self.with_buses(buses_by_type(self.model, others))
        found = smaller_fleet.improve_in_phases(others, AFRESH, steps=steps, temperature=HOT, seed=seed)
        last_steps = int(steps * _STEPS_WITH_THE_BUS_BACK)
        return self.improve(found, steps=last_steps, temperature=WARM, seed=seed + steps)

    def _with(self, model: Model, parameters: SearchParameters) -> "Annealer":
        """Return an annealer for a variant of the model that has the same points and prices."""
        annealer = Annealer(self.context, model, parameters, time_share=self._time_share)
        annealer._neighbours, annealer._offers_plans = self._neighbours, self._offers_plans
        return annealer

    def offer_draft(self) -> None:
        """While the loops are being compiled, run them as plain Python, so that a short search still gets a plan."""
        model = self.model
        if is_compiled() or len(model.points) > _MOST_POINTS_TO_DRAFT or not can_search(model):
            return
        state = with_neighbours(new_state(model, (), None), self._neighbours)
        callers_random_state = np.random.get_state()
        for step in range(_DRAFT_STEPS):
            if is_compiled() or not self.context.seconds_left:
                break
            cast("Any", anneal_steps).py_func(model.arrays, state, _ONE_STEP, self._parameters, step)
            self._offer(solution_of(model, state.best))
        np.random.set_state(callers_random_state)

    def _offer(self, solution: Solution) -> None:
        if self._offers_plans:
            self.context.offer(solution)


def _with_few_idle_buses(model: Model, blocks: Sequence[Block]) -> Model:
    """Leave out the buses of each type that no plan near this one could use, since every bus slows every step."""
    left_out = (~model.served([route for block in blocks for route in block.routes])).sum()
    enough = len(blocks) + len(blocks) // 4 + _LEAST_IDLE_BUSES + left_out
    return model.with_types(vehicles=np.minimum(model.types["vehicles"], enough))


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
    anneal_steps(model.arrays, state, _ONE_STEP, THOROUGH, seed)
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
