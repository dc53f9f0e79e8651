"""Improve a plan by solving a few neighbouring runs again while the rest stay as they are."""

from dataclasses import replace

import numpy as np

from railfeeder.solvers.branch_price.column_generation import ColumnGeneration
from railfeeder.solvers.branch_price.dive import dive
from railfeeder.solvers.branch_price.master import Master
from railfeeder.solvers.branch_price.pricing import slot_pricers
from railfeeder.solvers.branch_price.tree import Tree
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import Array, Solution
from railfeeder.solvers.partitioning.columns import DEPOT, BusFlow, Columns

_GAP = 0.001
_WORK_A_WINDOW = 12_000_000
_WORK_TO_SET_UP = 1_000_000
_FIRST_POINTS, _LEAST_POINTS = 50, 20


class _Window(BusFlow):
    """The network of some points. The fixed runs take and free buses in it, and are part of each solution."""

    def __init__(self, whole: BusFlow, points: Array, fixed: Columns) -> None:
        super().__init__(whole.model.part(points))
        self._whole, self._points, self._fixed = whole, np.append(points, -1), fixed
        self.fixed_buses = int((fixed.take == DEPOT).sum())
        outside = np.delete(np.arange(whole.fleet_row), np.append(points, fixed.points[fixed.points >= 0]))
        self.outside_s = float(fixed.cost_s.sum() + whole.model.points["price_s"][outside].sum())

    def row_bounds(self) -> tuple[Array, Array]:
        lower, upper = super().row_bounds()
        lower[self.fleet_row] = max(0, lower[self.fleet_row] - self.fixed_buses)
        upper[self.fleet_row] -= self.fixed_buses
        lower[self.node_row :] -= self._whole.matrix(self._fixed).sum(axis=1)[self._whole.node_row :]
        return lower, upper

    def solution(self, chosen: Columns) -> Solution:
        """Return the whole instance's solution, valued without what lies outside."""
        whole = self._whole.solution(Columns.join([self._fixed, replace(chosen, points=self._points[chosen.points])]))
        return replace(whole, value_s=whole.value_s - self.outside_s)


def improve_windows(search: SolveContext, flow: BusFlow, best: Solution, work: int, seed: int) -> Solution:
    """Solve windows about random points until the work is spent. They grow while they are easy, and else shrink."""
    random, size = np.random.default_rng(seed), float(_FIRST_POINTS)
    while work > 0:
        columns = flow.columns_of(best)
        free, points = _choose(flow, columns, random, int(size))
        window = _Window(flow, points, columns[~free])
        part = search.part(window.model, _GAP)
        value_s = best.value_s - window.outside_s
        generation = ColumnGeneration(
            part, Master(part, window, value_s + 1_000), slot_pricers(window, search.halt), parallel=False
        )
        inside = np.append(np.searchsorted(points, np.arange(flow.fleet_row)), -1)
        generation.master.add(replace(columns[free], points=inside[columns.points[free]]))
        tree = Tree(part, generation, replace(best, value_s=value_s))
        steps = tree.steps()
        while tree.bound_s < tree.target_s and generation.work < _WORK_A_WINDOW:
            next(steps)
        if tree.bound_s < tree.target_s:
            side = ColumnGeneration(part, generation.master.copy(tree.promising(0)), generation.pricers, parallel=False)
            tree.offer(dive(side, random, 0.0))
            work -= side.work
        size = max(_LEAST_POINTS, size * (1.1 if generation.work < _WORK_A_WINDOW else 0.85))
        work -= generation.work + _WORK_TO_SET_UP
        best = replace(tree.best, value_s=tree.best.value_s + window.outside_s)
        search.offer(best)
    return best


def _choose(flow: BusFlow, columns: Columns, random: np.random.Generator, size: int) -> tuple[Array, Array]:
    """Return which runs are near a random point, and their points with the unserved ones that are as near."""
    model = flow.model
    stops, time_s = model.points["stop"], model.arrays.time_s[0]
    served = columns.points >= 0
    when_s = model.points["due_s"].astype(float)
    when_s[columns.points[served]] = np.repeat(model.slots["by_s"][columns.slot], served.sum(axis=1))
    centre = random.integers(len(stops))
    away_s = abs(when_s - when_s[centre]) + random.choice([0.2, 1, 4]) * time_s[stops[centre], stops]
    left = np.delete(np.arange(len(stops)), columns.points[served])
    runs_s = (away_s[columns.points] * served).sum(axis=1) / served.sum(axis=1)
    order = np.argsort(
        np.append(runs_s, away_s[left] / 2) * random.uniform(1, 1.5, len(columns) + len(left)), kind="stable"
    )
    sizes = np.append(served.sum(axis=1), np.ones(len(left)))[order]
    near = np.zeros(len(order), np.bool_)
    near[order[sizes.cumsum() - sizes < size]] = True
    free = near[: len(columns)]
    return free, np.sort(np.append(columns.points[free][served[free]], left[near[len(columns) :]]))
