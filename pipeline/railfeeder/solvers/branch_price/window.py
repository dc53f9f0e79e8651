"""Improve a one-way plan by solving a few neighbouring runs again while the rest stay as they are."""

from dataclasses import replace

import numpy as np

from railfeeder.solvers.arrays import NONE, Array
from railfeeder.solvers.branch_price.column_generation import ColumnGeneration
from railfeeder.solvers.branch_price.dive import dive
from railfeeder.solvers.branch_price.master import Master
from railfeeder.solvers.branch_price.parameters import Parameters
from railfeeder.solvers.branch_price.tree import Tree
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import Solution
from railfeeder.solvers.partitioning.assign import to_solution
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.flow import BusFlow
from railfeeder.solvers.pricing.pricer import Pricer

# How a window's size changes after one that was easy, and one that was not.
_GROWTH, _SHRINKAGE = 1.1, 0.85
# What a second of driving counts for beside a second of the clock, in choosing a window.
_SPACE_WEIGHTS = (0.2, 1, 4)


class _Window(BusFlow):
    """The flow of some points. The fixed runs take and free buses in it, and are part of each solution."""

    def __init__(self, whole: BusFlow, points: Array, fixed: Columns) -> None:
        super().__init__(whole.model.part(points))
        self._whole, self._points, self._fixed = whole, np.append(points, NONE).astype(np.int32), fixed
        self._fixed_rows = whole.matrix(fixed).sum(axis=1)
        self.fixed_buses = round(self._fixed_rows[whole.fleet_rows[0]])
        outside = np.delete(np.arange(whole.points), np.append(points, fixed.points[fixed.points != NONE]))
        self.outside_s = float(fixed.cost_s.sum() + whole.model.points["price_s"][outside].sum())

    def row_bounds(self) -> tuple[Array, Array]:
        lower, upper = super().row_bounds()
        lower[self.fleet_rows] = np.maximum(0, lower[self.fleet_rows] - self.fixed_buses)
        upper[self.fleet_rows] -= self.fixed_buses
        lower[self.first_node :] -= self._fixed_rows[self._whole.first_node :]
        return lower, upper

    def inside(self, columns: Columns) -> Columns:
        """Renumber runs of the whole instance. Each point of a one-way instance is its own visit."""
        points = np.where(columns.points == NONE, NONE, np.searchsorted(self._points[:-1], columns.points)).astype(
            np.int32
        )
        return replace(columns, points=points, visits=points)

    def solution(self, chosen: Columns) -> Solution:
        """Return the whole instance's solution, valued without what lies outside."""
        points = self._points[chosen.points]
        whole = to_solution(
            self._whole.model, Columns.join([self._fixed, replace(chosen, points=points, visits=points)])
        )
        return replace(whole, value_s=whole.value_s - self.outside_s)


def improve_windows(
    context: SolveContext, flow: BusFlow, best: Solution, work: int, seed: int, parameters: Parameters
) -> Solution:
    """Solve windows about random points until the work is spent. They grow while they are easy, and else shrink."""
    own, random = parameters.windows, np.random.default_rng(seed)
    size, columns = float(own.first_points), flow.columns_of(best.duties)
    while work > 0:
        free, points = _choose(flow, columns, random, int(size))
        window = _Window(flow, points, columns[~free])
        part = context.part(window.model, own.gap)
        value_s = best.value_s - window.outside_s
        master = Master(part, window, 2 * value_s + 1, parameters.master)
        generation = ColumnGeneration(part, master, Pricer(window, context.halt, parameters.pricing), parallel=False)
        master.add(window.inside(columns[free]))
        tree = Tree(part, generation, replace(best, value_s=value_s), window.solution, parameters.tree)
        steps = tree.steps()
        while tree.bound_s < tree.target_s and generation.work < own.work_each:
            next(steps)
        if tree.bound_s < tree.target_s:
            side = ColumnGeneration(part, master.copy(tree.promising(0)), generation.pricer, parallel=False)
            tree.offer(window.solution(dive(side, random, 0.0, parameters.dive)))
            work -= side.work
        size = max(own.least_points, size * (_GROWTH if generation.work < own.work_each else _SHRINKAGE))
        work -= generation.work + own.set_up_work
        if tree.best.value_s < value_s:
            best = replace(tree.best, value_s=tree.best.value_s + window.outside_s)
            columns = flow.columns_of(best.duties)
            context.offer(best)
    return best


def _choose(flow: BusFlow, columns: Columns, random: np.random.Generator, size: int) -> tuple[Array, Array]:
    """Return which runs are near a random point, and their points with the unserved ones that are as near."""
    model = flow.model
    stops, time_s = model.points["stop"], model.arrays.time_s[0]
    visited = columns.points[:, 0]
    served = visited != NONE
    when_s = model.points["due_s"].astype(float)
    when_s[visited[served]] = np.repeat(model.slots["by_s"][columns.slots[:, 0]], served.sum(axis=1))
    centre = random.integers(len(stops))
    away_s = abs(when_s - when_s[centre]) + random.choice(_SPACE_WEIGHTS) * time_s[stops[centre], stops]
    left = np.delete(np.arange(len(stops)), visited[served])
    runs_s = (away_s[visited] * served).sum(axis=1) / served.sum(axis=1)
    order = np.argsort(
        np.append(runs_s, away_s[left] / 2) * random.uniform(1, 1.5, len(columns) + len(left)), kind="stable"
    )
    sizes = np.append(served.sum(axis=1), np.ones(len(left)))[order]
    near = np.zeros(len(order), np.bool_)
    near[order[sizes.cumsum() - sizes < size]] = True
    free = near[: len(columns)]
    return free, np.sort(np.append(visited[free][served[free]], left[near[len(columns) :]]))
