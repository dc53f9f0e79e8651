"""The restricted master heuristic: HiGHS chooses among the master's runs and the plan's, under the master's cuts.

It suits a long day whose relaxation is mostly whole. A dive errs a little in every hour there, and the errors add up.
"""

from dataclasses import replace
from typing import Any

from railfeeder.solvers.branch_price.master import WHOLE, MasterProblem
from railfeeder.solvers.branch_price.parameters import RestrictedParameters
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.highs import cost_unit, load_program, new_highs, run_mip
from railfeeder.solvers.model import Solution
from railfeeder.solvers.partitioning.assign import to_solution
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.set_partitioning import program, under_cuts


def is_mostly_whole(master: MasterProblem, own: RestrictedParameters) -> bool:
    return bool((master.values > 1 - WHOLE).sum() > own.whole_share * master.values.sum())


class Restricted:
    """One such choice. It takes what it needs of the master at once, so that it can run beside the tree."""

    def __init__(self, context: SolveContext, master: MasterProblem, own: RestrictedParameters) -> None:
        self._context, self._flow, self._own, self._cuts = context, master.flow, own, master.cuts
        self._priced = master.columns[master.most_promising(own.runs_a_point * master.flow.points)]
        self.work = own.set_up_work

    def improve(self, best: Solution) -> Solution:
        """Return what HiGHS's heuristics find at its root, which may be worse than `best`."""
        flow, own, unit_s = self._flow, self._own, cost_unit(best.value_s)
        columns = Columns.join([flow.columns_of_blocks(best.blocks), self._priced]).distinct()
        whole = under_cuts(program(flow, columns, best.value_s).on_rows(flow.binding_rows), columns, self._cuts)
        highs = new_highs(mip_max_nodes=1, mip_rel_gap=own.gap)
        load_program(highs, replace(whole, cost=whole.cost / unit_s))

        def count_work(event: Any) -> None:
            """HiGHS does not tell its pivots, but it asks whether to stop at the same steps on every run."""
            self.work += own.work_an_entry * whole.matrix.nnz
            if self.work > own.most_work:
                event.interrupt()

        highs.cbMipInterrupt.subscribe(count_work)
        values, _ = run_mip(highs, self._context)
        return best if values is None else to_solution(flow.model, columns[values[: len(columns)] > 0.5])
