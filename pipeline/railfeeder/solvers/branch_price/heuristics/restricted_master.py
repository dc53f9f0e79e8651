"""The restricted master heuristic: HiGHS chooses among the master's runs and the plan's, under the master's cuts.

It suits a long day whose relaxation is mostly integral. A dive there errs a little in every hour, and errors add up.
"""

from dataclasses import replace

from railfeeder.solvers.branch_price.master import INTEGRALITY_TOLERANCE, MasterProblem
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.highs import MipWork, cost_unit, load_program, new_highs, run_mip
from railfeeder.solvers.model import Solution
from railfeeder.solvers.partitioning.assign import to_solution
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.set_partitioning import add_cut_rows, partitioning_program

_RUNS_PER_POINT, _GAP = 3, 0.001
_SET_UP_WORK, _WORK_PER_ENTRY, _MOST_WORK = 10_000_000, 100, 300_000_000


def is_mostly_integral(master: MasterProblem) -> bool:
    integral_runs = (master.values > 1 - INTEGRALITY_TOLERANCE).sum()
    return bool(integral_runs > master.values.sum() / 2)


class RestrictedMasterHeuristic:
    """One turn of the heuristic. It copies the master's runs and cuts at once, so that it can run beside the tree."""

    def __init__(self, context: SolveContext, master: MasterProblem) -> None:
        self.work = MipWork(_SET_UP_WORK)
        self._context = context
        self._flow = master.flow
        self._cuts = master.cuts
        self._master_runs = master.columns[master.most_promising(_RUNS_PER_POINT * master.flow.point_count)]

    def improve(self, best: Solution) -> Solution:
        """Return the plan that HiGHS finds at its root node, which may be worse than `best`."""
        flow = self._flow
        columns = Columns.join([flow.columns_of_blocks(best.blocks), self._master_runs]).distinct()
        program = partitioning_program(flow, columns, best.value_s).on_rows(flow.binding_rows)
        program = add_cut_rows(program, columns, self._cuts)
        highs = new_highs(mip_max_nodes=1, mip_rel_gap=_GAP)
        load_program(highs, replace(program, cost=program.cost / cost_unit(best.value_s)))
        self.work.limit(highs, _WORK_PER_ENTRY, _MOST_WORK)
        values, _ = run_mip(highs, self._context)
        return best if values is None else to_solution(flow.model, columns.chosen_by(values))
