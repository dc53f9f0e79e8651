"""Build a plan, or improve one, by ruin and recreate under simulated annealing."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, cast

import numpy as np

from railfeeder.solvers.arrays import NONE, Array
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.kernel.blocks import block_labels, has_block_limits
from railfeeder.solvers.kernel.halves import HALF
from railfeeder.solvers.model import Block, Model, Route, Solution
from railfeeder.solvers.search.parameters import THOROUGH, WHOLE_DAY, SearchParameters
from railfeeder.solvers.search.state import (
    BUS,
    GAP,
    HOPE,
    LOOSE,
    MOVE,
    SPARE_ROWS,
    STALE,
    UNSERVED,
    BlockArrays,
    Workspace,
)
from railfeeder.solvers.search.steps import SearchState, anneal_steps
from railfeeder.solvers.search.violations import PAR, WEIGHTS

_NEIGHBOURS = 48
# In a whole day, points for other slots are neighbours too if they are due this close, but count as further off.
_NEIGHBOURS_DUE_S, _OTHER_SLOT_S = 1800, 240
_MOST_ROUTES_A_BUS = 200
_STEPS_A_CALL = 2_000
_MOST_POINTS_TO_DRAFT, _DRAFT_STEPS = 1_000, 300
# The first temperature, as a share of the mean cost of serving a point, and how far it falls.
HOT, WARM = 0.3, 0.06
_COLD = 0.004
_STEPS_FOR_EACH_WITH_IT = 4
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
        """With `around`, every step starts from one of those points."""
        self._context, self._model, self._around = context, model or context.model, around
        self._parameters = parameters or (WHOLE_DAY if self._model.day else SearchParameters())

    @cached_property
    def _near(self) -> Array:
        return _neighbours(
            self._model, np.array(range(len(self._model.points)) if self._around is None else self._around)
        )

    def improve(
        self,
        start: Solution | None,
        *,
        steps: int,
        temperature: float,
        seed: int,
        cold: float = _COLD,
        seen: set[Block] | None = None,
        look_steps: int = _STEPS_A_CALL,
    ) -> Solution:
        """Return the best solution met, having first mended `start` and placed what it leaves out.

        Every `look_steps`, the blocks in hand are added to `seen`.
        """
        model = self._model
        if not can_search(model):
            return model.solution([], 0.0)
        state = insert_points(model, start.blocks if start else (), seed=seed % 2**32)
        best = solution_of(model, state.best)
        scale_s = (state.best.buses["cost_s"] % model.ceiling_s).sum() / max(1, (state.workspace.bus_of >= 0).sum()) + 1
        arrays = self._strained(state, scale_s).arrays
        for done in range(0, steps, look_steps):
            self._offer(best)
            self._context.raise_if_stopped()
            share = np.arange(done, min(steps, done + look_steps)) / steps
            before_s, temperatures_s = state.values_s[1], scale_s * temperature * (cold / temperature) ** share
            anneal_steps(arrays, state, self._near, temperatures_s, self._parameters, (seed + done + 1) % 2**32)
            if state.values_s[1] < before_s:
                best = solution_of(model, state.best)
            if seen is not None:
                seen.update(_blocks(state.kept, state.kept.buses["strains"] == 0))
        self._offer(best)
        if not steps or arrays is model.arrays:
            return best
        strict = self._on(model, self._parameters._replace(strained_share=0.0))
        if not model.is_valid(best):
            # Any strain is cheaper than a fault, so the search may never have come back within the limits.
            return strict.improve(best, steps=steps // 2, temperature=temperature, cold=cold, seed=seed, seen=seen)
        if state.values_s[0] < state.values_s[1] and state.kept.buses["strains"].any():
            # All that was gained since the search was last within the limits would otherwise be lost.
            strained, steps = Solution(tuple(_blocks(state.kept)), np.inf), int(steps * self._parameters.landing_share)
            landed = strict.improve(strained, steps=steps, temperature=min(temperature, WARM / 2), seed=seed, seen=seen)
            return landed if landed.value_s < best.value_s else best
        return best

    def _strained(self, state: SearchState, scale_s: float) -> Model:
        """Return the model to search in. Strain starts dear, or a short search would never come back from it."""
        model, own = self._model, self._parameters
        if model.day or not own.strained_share:
            return model
        halves = state.best.halves[np.arange(state.best.halves.shape[1]) < state.best.buses["size"][:, None]]
        units = np.array([halves[name].sum() for name in ("load", "distance_m", "driving_s")])
        state.strains[PAR] = scale_s / np.maximum(units / max(1, halves["length"].sum()), 1)
        spare_m = int(own.spare_length_share * model.instance.rules.max_run_m)
        weights = dict(zip(WEIGHTS, own.first_weight * state.strains[PAR], strict=True))
        return model.with_rules(spare_seats=own.spare_seats, spare_m=spare_m, **weights)

    def improve_from_overruns(self, blocks: Sequence[Block], *, steps: int, temperature: float, seed: int) -> Solution:
        """Do as `improve`, from blocks that may overrun their limits.

        Cutting them down at once would scatter their riders over new buses. So the price of an overrun is raised in
        stages, and each is mended when a cheap way turns up.
        """
        model, own = self._model, self._parameters
        start = Solution(tuple(blocks), np.inf)
        if not any(has_block_limits(model.arrays.rules[0], kind) for kind in model.types):
            return self.improve(start, steps=steps, temperature=temperature, seed=seed)
        stage_steps = int(steps * own.lenient_share) // own.lenient_stages
        for stage, weight in enumerate(
            np.geomspace(own.first_overrun_weight, own.last_overrun_weight, own.lenient_stages)
        ):
            lenient = self._on(model.with_rules(overrun_weight=weight))
            start = lenient.improve(
                start, steps=stage_steps, temperature=temperature, cold=temperature, seed=seed + stage * stage_steps
            )
        return self.improve(
            start, steps=steps - own.lenient_stages * stage_steps, temperature=temperature, seed=seed + steps
        )

    def improve_with_one_bus_fewer(self, start: Solution, *, steps: int, temperature: float, seed: int) -> Solution:
        """Do as `improve`, without one of the buses that `start` uses. A free search seldom gives one up."""
        if not start.blocks:
            return start
        spared = start.blocks[np.random.default_rng(seed).integers(len(start.blocks))]
        others = tuple(block for block in start.blocks if block is not spared)
        fewer = self._model.with_vehicles(
            spared.type_index, sum(block.type_index == spared.type_index for block in others)
        )
        found = self._on(fewer).improve(Solution(others, np.inf), steps=steps, temperature=temperature, seed=seed)
        return self.improve(
            found, steps=steps // _STEPS_FOR_EACH_WITH_IT, temperature=min(temperature, WARM), seed=seed + steps
        )

    def _on(self, model: Model, parameters: SearchParameters | None = None) -> "Annealer":
        """Return an annealer for a variant of the model, with the same points."""
        other = Annealer(self._context, model, parameters or self._parameters)
        other._near = self._near
        return other

    def offer_draft(self) -> None:
        """Offer a rough plan from the same loops run as plain Python, unless they are compiled by now."""
        model, loops = self._model, cast("Any", anneal_steps)
        if is_compiled() or len(model.points) > _MOST_POINTS_TO_DRAFT or not can_search(model):
            return
        state, callers_random = _state(model, (), None), np.random.get_state()
        for step in range(_DRAFT_STEPS):
            if is_compiled() or not self._context.seconds_left:
                break
            loops.py_func(model.arrays, state, self._near, _ONE_STEP, self._parameters, step)
            self._offer(solution_of(model, state.best))
        np.random.set_state(callers_random)

    def _offer(self, solution: Solution) -> None:
        if self._model is self._context.model:
            self._context.offer(solution)


def is_compiled() -> bool:
    return bool(cast("Any", anneal_steps).signatures)


def can_search(model: Model) -> bool:
    return bool(len(model.points) and model.types["vehicles"].any() and len(model.arrays.depots))


def insert_points(
    model: Model, blocks: Sequence[Block], points: Sequence[int] | None = None, *, seed: int = 0
) -> SearchState:
    """Mend some blocks, and add these points to them where that pays: by default, all that they leave out."""
    state = _state(model, blocks, points)
    anneal_steps(model.arrays, state, np.zeros((1, 1), np.int64), _ONE_STEP, THOROUGH, seed)
    return state


def repair(model: Model, blocks: Sequence[Block]) -> Solution:
    """Make blocks valid, adding nobody but those whom mending displaces, and the rest of a person's trips."""
    if not can_search(model):
        return model.solution([], 0.0)
    served, persons = model.served([route for block in blocks for route in block.routes]), model.person_numbers()
    stranded = np.flatnonzero(~served & np.isin(persons, persons[served]))
    return solution_of(model, insert_points(model, blocks, stranded.tolist()).best)


def solution_of(model: Model, arrays: BlockArrays) -> Solution:
    buses = arrays.buses[:-SPARE_ROWS]
    return model.solution(_blocks(arrays), buses["cost_s"][buses["size"] > 0].sum())


def _blocks(arrays: BlockArrays, wanted: Array | bool = True) -> list[Block]:
    blocks = []
    for bus in np.flatnonzero(((arrays.buses["size"] > 0) & wanted)[:-SPARE_ROWS]).tolist():
        size, kind, depot, *_ = arrays.buses[bus].tolist()
        rows = zip(
            arrays.halves[["slot", "length"]][bus, :size].tolist(), arrays.visits[bus, :size].tolist(), strict=True
        )
        blocks.append(Block(kind, depot, tuple(Route(slot, tuple(visits[:length])) for (slot, length), visits in rows)))
    return blocks


def _state(model: Model, blocks: Sequence[Block], points: Sequence[int] | None) -> SearchState:
    count = len(model.points)
    kinds = np.repeat(np.arange(len(model.types)), np.minimum(model.types["vehicles"], count))
    most_routes = min(len(model.slots), count, _MOST_ROUTES_A_BUS) if model.instance.rules.reuse else 1
    shape = (len(kinds) + SPARE_ROWS, max([1, most_routes, *(len(block.routes) for block in blocks)]) + 2)
    longest = model.max_route_visits + THOROUGH.spare_seats
    trial, kept, best = (
        BlockArrays(np.zeros(shape[0], BUS), np.zeros(shape, HALF), np.zeros((*shape, longest), np.int32))
        for _ in range(3)
    )
    trial.buses["kind"][: len(kinds)] = kinds
    trial.buses["depot"][: len(kinds)] = [model.depots_of(kind)[0] for kind in kinds.tolist()]
    for arrays in (trial, kept, best):
        arrays.halves["slot"], arrays.halves["link_s"], arrays.halves["cost_s"] = NONE, STALE, STALE
    next_bus = np.searchsorted(kinds, np.arange(len(model.types))).tolist()
    for block in blocks:
        bus, next_bus[block.type_index] = next_bus[block.type_index], next_bus[block.type_index] + 1
        trial.buses[bus] = (len(block.routes), block.type_index, block.depot, 0, 0.0)
        slots = [route.slot for route in block.routes]
        trial.halves["slot"][bus, : len(slots)] = model.slots["source"][slots]
        trial.halves["length"][bus, : len(slots)] = [len(route.visits) for route in block.routes]
        for row, route in zip(trial.visits[bus], block.routes, strict=False):
            row[: len(route.visits)] = route.visits
    left = (
        np.flatnonzero(~model.served([route for block in blocks for route in block.routes]))
        if points is None
        else points
    )
    bus_of, loose = np.full(count, UNSERVED), np.zeros(2 * count + 1, np.int64)
    bus_of[left], loose[0], loose[1 : len(left) + 1] = LOOSE, len(left), left
    workspace = Workspace(
        bus_of=bus_of,
        last_bus=bus_of.copy(),
        loose=loose,
        touched=np.ones(len(kinds), np.bool_),
        suits=np.full(len(model.slots), NONE),
        keys=np.zeros(count + 1),
        unused=np.zeros(count, np.int64),
        halves=np.zeros(1, HALF),
        gaps=np.zeros((*shape, longest), GAP),
        hopes=np.zeros(longest + 1, HOPE),
        versions=np.zeros(1, np.int64),
        visits=np.zeros(1, np.int32),
        labels=block_labels(shape[1]),
        moves=np.zeros(3, MOVE),
        banned=np.zeros((THOROUGH.attempts + 1, 2), np.int64),
    )
    strains = np.array([np.zeros(len(WEIGHTS)), np.full(len(WEIGHTS), np.inf)])
    return SearchState(trial, kept, best, np.array([0.0, np.inf]), np.ones(len(kinds), np.bool_), strains, workspace)


def _neighbours(model: Model, seeds: Array) -> Array:
    """List each seed, then the nearest in space and time of those that it could share a bus with, padded with NONE.

    The rows are in order of time.
    """
    points, time_s = model.points, model.arrays.time_s[0]
    stops, due_s = points["stop"].copy(), points["due_s"].copy()
    when_s = np.clip(due_s, points["earliest_s"], points["latest_s"])
    near = np.full((len(seeds), _NEIGHBOURS), NONE)
    near[:, 0] = seeds
    mates: dict[bytes, Array] = {}
    for row, index, (first, end) in zip(
        near, seeds, points[["first_choice", "end_choice"]][seeds].tolist(), strict=True
    ):
        if first == end:
            continue
        slots = model.arrays.choices[first:end]
        if slots.tobytes() not in mates:
            mates[slots.tobytes()] = np.unique(np.concatenate([model.points_by_slot[slot] for slot in slots]))
        others = own = mates[slots.tobytes()]
        if model.day:
            others = np.union1d(own, np.flatnonzero(abs(due_s - due_s[index]) <= _NEIGHBOURS_DUE_S))
        others = others[others != index]
        apart_s = np.minimum(time_s[stops[index], stops[others]], time_s[stops[others], stops[index]])
        apart_s = apart_s + abs(when_s[others] - when_s[index]) / 4
        if model.day:
            apart_s[~np.isin(others, own)] += _OTHER_SLOT_S
        nearest = others[np.argsort(apart_s, kind="stable")]
        row[1 : len(nearest) + 1] = nearest[: _NEIGHBOURS - 1]
    return near[np.argsort(when_s[seeds], kind="stable")]
