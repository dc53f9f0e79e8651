"""Raise the lower bound: cut, branch on numbers of buses and runs, and finish a branch by listing its runs."""

import logging
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csc_array, hstack, vstack

from railfeeder.problem.plan import PROOF_TOLERANCE_S
from railfeeder.solvers.columns import Columns
from railfeeder.solvers.exact.cuts import cut_matrix, violated_cuts
from railfeeder.solvers.exact.generation import Bound, Generation
from railfeeder.solvers.exact.pricing import FULL, to_columns
from railfeeder.solvers.highs import load, new_highs, run_mip
from railfeeder.solvers.model import Array, Solution
from railfeeder.solvers.partition import program
from railfeeder.solvers.search import Search

_log = logging.getLogger(__name__)
_FIRST_RUNS = 4_000
_FIRST_LABELS = 60_000
_MOST_LABELS = 2_000_000
_MIP_WORK_AN_ENTRY = 1_500
# Cutting goes on while a round closes this share of what is left of the gap.
_WORTHWHILE_CUTS = 0.04


@dataclass
class _Branch:
    """The plans within some limits on the rows. `effort` counts the times it was set aside unfinished."""

    bound_s: float
    lower: Array
    upper: Array
    effort: int = 0


class Tree:
    """Branches that between them hold every plan, each with a bound. The weakest is always worked on first."""

    def __init__(self, search: Search, generation: Generation, best: Solution) -> None:
        self.best = best
        self.priced = False
        """Whether the first relaxation is solved."""
        self._search, self._generation, self._master = search, generation, generation.master
        self._branches = [_Branch(0.0, *self._master.network.row_bounds())]

    @property
    def value_s(self) -> float:
        return min(self.best.value_s, self._search.model.ceiling_s)

    @property
    def bound_s(self) -> float:
        return min(self.value_s, *(branch.bound_s for branch in self._branches))

    @property
    def target_s(self) -> float:
        """The bound that ends the search."""
        model = self._search.model
        return self._search.enough_s(self.value_s) if model.is_valid(self.best) else model.ceiling_s

    def offer(self, solution: Solution) -> None:
        if solution.value_s < self.best.value_s - 1e-6:
            self.best = solution
            self._search.offer(solution)

    def steps(self) -> Iterator[None]:
        """Work for ever, pausing often so that the caller can stop or bring a better plan."""
        while True:
            branch = min(self._branches, key=lambda branch: branch.bound_s)
            for _ in self._work_on(branch):
                self._search.prove(self.bound_s)
                yield
                if branch.bound_s >= self.target_s:
                    break
            self._search.prove(self.bound_s)
            yield

    def _work_on(self, branch: _Branch) -> Iterator[None]:
        master, count = self._master, self._master.network.fleet_row
        master.set_bounds(branch.lower, branch.upper)
        values_s: list[float] = []
        while True:
            bound = yield from self._relax(branch)
            self.priced = True
            _log.debug(
                "relaxation %.1f, bound %.1f, %d cuts, plan %.1f",
                master.value_s,
                bound.value_s,
                len(master.cuts),
                self.value_s,
            )
            yield
            values_s.append(master.value_s)
            rows, counts = master.counts()
            doubt = np.minimum(counts % 1, -counts % 1) * (master.broken < 1e-6)
            if doubt[0] > 0.05 and self._search.model.instance.rules.vehicle_s:
                self._split(branch, rows[0], counts[0])
                return
            tailing = len(values_s) > 2 and values_s[-1] - values_s[-3] < 2 * _WORTHWHILE_CUTS * (
                self.target_s - values_s[-1]
            )
            cuts = violated_cuts(master.columns, master.values, count, max(40, count // 2))
            if tailing or not len(cuts) or bound.value_s < master.value_s - 2 * self._tolerance_s():
                break
            master.drop_slack_cuts()
            master.add_cuts(cuts)
        if (yield from self._finish(branch, bound, partly=doubt.max() < 0.05)):
            return
        if doubt.max() < 0.05:
            branch.effort += 1
        else:
            self._split(branch, rows[doubt.argmax()], counts[doubt.argmax()])

    def _tolerance_s(self) -> float:
        return max(PROOF_TOLERANCE_S / 4, (self.value_s - self.target_s) / 20)

    def _relax(self, branch: _Branch) -> Generator[None, None, Bound]:
        """Solve a branch's relaxation, raising the penalty on broken rows until they hold or the branch is empty."""
        master = self._master
        full = FULL._replace(width=FULL.width * 2 ** min(branch.effort, 3))
        while True:
            for bound in self._generation.converge(self._tolerance_s(), lambda: self.target_s, full):
                branch.bound_s = max(branch.bound_s, bound.value_s)
                yield
            if master.broken < 1e-6 or master.penalty_s > 100 * self._search.model.ceiling_s:
                break
            master.set_penalty(8 * master.penalty_s)
        if (np.abs(master.values - master.values.round()) < 1e-6).all():
            self.offer(master.network.solution(master.columns[master.values > 0.5]))
        return bound

    def _split(self, branch: _Branch, row: int, count: float) -> None:
        _log.debug(
            "branch on row %d at %.2f, of %d branches", row - self._master.network.fleet_row, count, len(self._branches)
        )
        other = _Branch(branch.bound_s, branch.lower.copy(), branch.upper.copy(), branch.effort)
        branch.upper = branch.upper.copy()
        branch.upper[row], other.lower[row] = np.floor(count), np.ceil(count)
        self._branches.append(other)

    def _finish(self, branch: _Branch, bound: Bound, *, partly: bool) -> Generator[None, None, bool]:
        """List every run that a plan below the target could use, and choose among them. Say whether that settles it.

        If they are too many, `partly` lists those for a lower target, which still raises the bound.
        """
        scale = 3 ** min(branch.effort, 6)
        limit_s = self.target_s - bound.value_s + PROOF_TOLERANCE_S / 10
        while (columns := self._list(bound, limit_s, scale)) is None:
            yield
            limit_s /= 2
            if not partly or not 1 < limit_s < np.inf:
                return False
        master, network = self._master, self._master.network
        whole = program(network, columns)
        cuts = cut_matrix(master.cuts, columns, network.fleet_row)
        cuts = hstack([cuts, csc_array((len(master.cuts), len(whole.cost) - len(columns)))])
        whole = replace(
            whole,
            matrix=vstack([whole.matrix, cuts], format="csc"),
            row_lower=np.append(branch.lower, np.full(len(master.cuts), -np.inf)),
            row_upper=np.append(branch.upper, np.ones(len(master.cuts))),
        )
        cutoff_s = self.value_s
        highs = new_highs(
            mip_rel_gap=0.99 * self._search.gap,
            mip_abs_gap=PROOF_TOLERANCE_S / 4,
            mip_max_nodes=300 * scale,
            objective_bound=cutoff_s,
        )
        load(highs, whole)
        values, proven_s = run_mip(highs, self._search)
        self._generation.work += _MIP_WORK_AN_ENTRY * whole.matrix.nnz
        if values is not None:
            self.offer(network.solution(columns[values[: len(columns)] > 0.5]))
        branch.bound_s = max(branch.bound_s, min(proven_s, cutoff_s, bound.value_s + limit_s))
        _log.debug(
            "listed %d runs within %.1f: bound %.1f, plan %.1f", len(columns), limit_s, branch.bound_s, self.value_s
        )
        return branch.bound_s >= self.target_s

    def _list(self, bound: Bound, limit_s: float, scale: int) -> Columns | None:
        network, pricers = self._master.network, self._generation.pricers
        room, most = min(_FIRST_LABELS * scale, _MOST_LABELS), (_FIRST_RUNS + 4 * network.fleet_row) * scale
        found = []
        # A pair at a time, to give up early.
        for first in range(0, len(pricers), 2):
            for listed in self._search.map(
                lambda p: p.list_runs(bound.duals, limit_s, room), pricers[first : first + 2]
            ):
                self._generation.work += 30 * room if listed is None else listed.work
                if listed is None:
                    return None
                found.append(listed)
            if sum(len(listed.points) for listed in found) > 4 * most:
                return None
        columns = to_columns(network, pricers, found)
        return columns if len(columns) <= most else None
