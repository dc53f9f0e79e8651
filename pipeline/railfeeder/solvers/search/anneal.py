"""Build a plan, or improve one, by ruin and recreate under simulated annealing."""

from typing import Any, cast

import numpy as np

from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.kernel import LENGTH, ORIGIN, PICKUPS, SLOT
from railfeeder.solvers.model import Array, Model, Route, Solution
from railfeeder.solvers.search.ruin_recreate import LOOSE, STALE, DutyArrays, State, anneal_steps

_NEIGHBOURS = 48
_MOST_RUNS_A_BUS = 200
_STEPS_A_CALL = 2_000
_MOST_POINTS_TO_DRAFT, _DRAFT_STEPS = 1_000, 300
# The first temperature, as a share of the mean cost of serving a point, and how far it falls.
HOT, WARM = 0.3, 0.06
_COLD = 0.004


class Annealer:
    """Anneals plans of one model. Several threads may use it at once."""

    def __init__(self, search: SolveContext, model: Model | None = None) -> None:
        self._search = search
        self._model = model or search.model
        self._near = _neighbours(self._model)

    def improve(
        self, start: Solution | None, *, steps: int, heat: float, seed: int, seen: set[Route] | None = None
    ) -> Solution:
        """Return the best solution met, having first placed what `start` leaves out. Add some routes met to `seen`."""
        model, search = self._model, self._search
        if not len(model.points) or not model.instance.fleet.vehicles:
            return model.solution([], 0.0)
        state = self._state(start)
        anneal_steps(model.arrays, state, self._near, np.zeros(1), seed)
        best = self._solution(state.best)
        costs_s = state.best.cost_s[np.arange(state.best.cost_s.shape[1]) < state.best.size[:, None]]
        scale_s = (costs_s % model.ceiling_s).sum() / max(1, (state.bus_of >= 0).sum()) + 1
        for done in range(0, steps, _STEPS_A_CALL):
            self._offer(best)
            search.check()
            share = np.arange(done, min(steps, done + _STEPS_A_CALL)) / steps
            before_s = state.values_s[1]
            anneal_steps(
                model.arrays, state, self._near, scale_s * heat * (_COLD / heat) ** share, (seed + done + 1) % 2**32
            )
            if state.values_s[1] < before_s:
                best = self._solution(state.best)
            if seen is not None:
                seen.update(self._solution(state.kept).routes)
        self._offer(best)
        return best

    def draft(self) -> None:
        """Offer a rough plan from the same loops run as plain Python, unless they are compiled by now."""
        model, loops = self._model, cast("Any", anneal_steps)
        if loops.signatures or not 0 < len(model.points) <= _MOST_POINTS_TO_DRAFT or not model.instance.fleet.vehicles:
            return
        state, callers_random = self._state(None), np.random.get_state()
        for step in range(_DRAFT_STEPS):
            if loops.signatures or not self._search.seconds_left:
                break
            loops.py_func(model.arrays, state, self._near, np.zeros(1), step)
            self._offer(self._solution(state.best))
        np.random.set_state(callers_random)

    def _offer(self, solution: Solution) -> None:
        if self._model is self._search.model:
            self._search.offer(solution)

    def _state(self, start: Solution | None) -> State:
        model = self._model
        count = len(model.points)
        buses = min(model.instance.fleet.vehicles, count)
        duties = start.duties if start else ()
        most_runs = min(len(model.slots), count, _MOST_RUNS_A_BUS) if model.instance.rules.reuse else 1
        shape = (buses + 1, max([1, most_runs, *map(len, duties)]) + 1)  # The last bus and the last run are spare.
        trial, kept, best = (
            DutyArrays(
                np.zeros((*shape, PICKUPS + model.longest), np.int32),
                np.full(shape, STALE),
                np.zeros(shape[0], np.int64),
            )
            for _ in range(3)
        )
        bus_of = np.full(count, LOOSE, np.int64)
        for bus, duty in enumerate(duties):
            trial.size[bus] = len(duty)
            for row, route in zip(trial.runs[bus], duty, strict=False):
                row[SLOT], row[LENGTH] = model.slots[route.slot]["source"], len(route.points)
                row[PICKUPS : PICKUPS + len(route.points)] = route.points
                bus_of[list(route.points)] = bus
        left = np.flatnonzero(bus_of == LOOSE)
        loose = np.zeros(count + 1, np.int64)
        loose[0], loose[1 : len(left) + 1] = len(left), left
        touched, changed = np.ones(buses, np.bool_), np.ones(buses, np.bool_)
        scratch = (np.full(len(model.slots), -1, np.int64), np.zeros(model.longest + 1, np.int64), np.zeros(count + 1))
        return State(trial, kept, best, np.array([0.0, np.inf]), bus_of, loose, touched, changed, *scratch)

    def _solution(self, duties: DutyArrays) -> Solution:
        working = np.flatnonzero(duties.size[:-1])
        routes = [
            tuple(
                Route(row[SLOT], row[ORIGIN], tuple(row[PICKUPS : PICKUPS + row[LENGTH]]))
                for row in duties.runs[bus, : duties.size[bus]].tolist()
            )
            for bus in working
        ]
        runs_s = sum(duties.cost_s[bus, : duties.size[bus]].sum() for bus in working)
        return self._model.solution(routes, runs_s)


def _neighbours(model: Model) -> Array:
    """List each point, then the nearest in space and time of those that it could share a run with, padded with -1."""
    points, time_s = model.points, model.arrays.time_s[0]
    stops, latest_s = points["stop"].copy(), np.minimum(points["latest_s"], points["due_s"])
    near = np.full((len(points), _NEIGHBOURS), -1, np.int64)
    near[:, 0] = np.arange(len(points))
    mates: dict[bytes, Array] = {}
    for index, (first, end) in enumerate(points[["first_choice", "end_choice"]].tolist()):
        if first == end:
            continue
        slots = model.arrays.choices[first:end]
        if slots.tobytes() not in mates:
            mates[slots.tobytes()] = np.unique(np.concatenate([model.members[slot] for slot in slots]))
        others = mates[slots.tobytes()]
        others = others[others != index]
        apart_s = np.minimum(time_s[stops[index], stops[others]], time_s[stops[others], stops[index]])
        nearest = others[np.argsort(apart_s + abs(latest_s[others] - latest_s[index]) / 4, kind="stable")]
        near[index, 1 : len(nearest) + 1] = nearest[: _NEIGHBOURS - 1]
    return near
