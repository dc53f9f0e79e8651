"""Fit the runs that the populations found to the one fleet, by set partitioning.

The paper takes its trains to be independent, but they share the buses. So the linear relaxation of this choice also
prices a bus's time, and the points that several trains could carry, for the populations' fitness.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from railfeeder.solvers.arrays import IDLE_BUS_CEILINGS, MUST_SERVE_CEILINGS, NONE, Array
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.genetic.choice import LEAST_SHARE, BusBounds, RunChoice, round_greedily
from railfeeder.solvers.genetic.chromosomes import FitnessPrices
from railfeeder.solvers.genetic.variants import in_every_schedule, joined_both_ways, with_one_visit_fewer
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.flow import BusFlow


class _Quota(NamedTuple):
    """A number of runs that grows with the instance."""

    least: int
    for_each_point: int


# The runs with the lowest reduced costs are remembered, put in the relaxation, tried in other schedules, and offered
# to the final choice.
_REMEMBERED = _Quota(30_000, 40)
_RELAXED = _Quota(2_000, 10)
_VARIED = _Quota(300, 1)
_CANDIDATES = _Quota(5_000, 8)


class RunPool:
    """The runs found so far, and the last relaxation of the choice among them.

    Args:
        context: The search.
        flow: The rows of the set-partitioning model.
        shared: Marks the points that are in several groups.
    """

    def __init__(self, context: SolveContext, flow: BusFlow, shared: Array) -> None:
        self._context, self._flow, self._shared = context, flow, shared
        model = flow.model
        self._runs = in_every_schedule(flow, model.points["first_visit"][:, None]).distinct()
        # Until there is a relaxation, buses are free, and a point is worth its cheapest run alone.
        by_cost = self._runs[np.argsort(self._runs.cost_s, kind="stable")]
        points, cheapest = np.unique(by_cost.points[:, 0, 0], return_index=True)
        self._relaxed = by_cost[cheapest]
        self._shares = np.ones(len(self._relaxed))
        self.value_s = np.inf
        """The value of the last relaxation. It bounds nothing, since better runs may exist."""
        self._bus_bounds = BusBounds()
        self._duals_s = np.zeros(flow.row_count)
        self._duals_s[: flow.point_count] = self._relaxed.cost_s.max(initial=0)
        self._duals_s[points] = self._relaxed.cost_s + 1

    def prices(self) -> FitnessPrices:
        """Return the prices for the fitness. A population may leave a shared point to another train, at its dual."""
        flow, model, rules = self._flow, self._flow.model, self._flow.model.instance.rules
        left_out_s = np.minimum(model.points["price_s"], MUST_SERVE_CEILINGS * model.ceiling_s)
        left_out_s[self._shared] = self._duals_s[: flow.point_count][self._shared]
        idle_route_s = IDLE_BUS_CEILINGS * model.ceiling_s if rules.use_all_vehicles and not rules.reuse else 0.0
        slots_s = flow.slot_prices_s(self._duals_s)
        if rules.reuse:
            slots_s[flow.slot_node_rows == NONE] = np.inf
        slots_s[model.types["vehicles"] == 0] = np.inf
        handovers = flow.handovers._replace(cost_s=flow.handover_prices_s(self._duals_s))
        return FitnessPrices(left_out_s, float(idle_route_s), slots_s, handovers)

    def relax(self, found: Sequence[Columns], elite: Columns) -> None:
        """Add runs and their variants, and solve the relaxation over the `elite` and the most promising others."""
        flow = self._flow
        in_use = Columns.join([self._in_use(), elite]).distinct()
        runs = Columns.join([self._runs, *found])
        varied = Columns.join([in_use, self._most_promising(runs, _VARIED)])
        shorter = with_one_visit_fewer(in_use.visits[in_use.slots != NONE])
        variants = in_every_schedule(flow, np.concatenate([varied.visits[varied.slots != NONE], shorter]))
        runs = Columns.join([runs, variants, joined_both_ways(flow, in_use)])
        self._runs = self._most_promising(runs.distinct(), _REMEMBERED)
        relaxed = Columns.join([in_use, self._most_promising(self._runs, _RELAXED)]).distinct()
        relaxation = RunChoice(self._context, flow, relaxed, self._bus_bounds).relax()
        if relaxation is not None:
            self._relaxed, self._shares = relaxed, relaxation.shares
            self._duals_s, self.value_s = relaxation.duals_s, relaxation.value_s

    def round_buses(self) -> None:
        """Use whole numbers of buses in later relaxations, which would otherwise buy half a bus at half its price."""
        self._bus_bounds = RunChoice(self._context, self._flow, self._relaxed, {}).round_buses()
        self.value_s = np.inf

    def rounded(self) -> Columns:
        """Round the last relaxation to runs with no point in common. They may leave points out."""
        return round_greedily(self._relaxed, self._shares)

    def final_choice(self) -> RunChoice:
        """Return the choice among the runs that the relaxation uses or nearly uses."""
        runs = Columns.join([self._in_use(), self._most_promising(self._runs, _CANDIDATES)]).distinct()
        return RunChoice(self._context, self._flow, runs, self._bus_bounds)

    def _in_use(self) -> Columns:
        return self._relaxed[self._shares > LEAST_SHARE]

    def _most_promising(self, runs: Columns, quota: _Quota) -> Columns:
        """Return the runs of least reduced cost, with half of the quota shared evenly among their farthest points.

        Otherwise, while the duals are rough, the variants of a few runs would crowd out every other hour of the day.
        """
        reduced_s = runs.cost_s - self._flow.matrix(runs).T @ self._duals_s
        count = max(quota.least, quota.for_each_point * self._flow.point_count)
        farthest = runs.points[:, 0, 0]
        by_point = np.lexsort((reduced_s, farthest))
        rank_for_point = np.empty(len(runs), np.int64)
        rank_for_point[by_point] = np.arange(len(runs)) - np.searchsorted(farthest[by_point], farthest[by_point])
        reduced_s[np.lexsort((reduced_s, rank_for_point))[: count // 2]] = -np.inf
        return runs[np.argsort(reduced_s, kind="stable")[:count]]
