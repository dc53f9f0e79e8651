"""The restricted master heuristic: HiGHS chooses among the master's runs and the plan's, under the master's cuts.

It suits a long day whose relaxation is mostly integral. A dive there errs a little in every hour, and errors add up.
"""

from dataclasses import replace
from typing import Any

from railfeeder.solvers.branch_price.master import INTEGRALITY_TOLERANCE, MasterProblem
from railfeeder.solvers.branch_price.parameters import RestrictedMasterParameters
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.highs import cost_unit, load_program, new_highs, run_mip
from railfeeder.solvers.model import Solution
from railfeeder.solvers.partitioning.assign import to_solution
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.set_partitioning import add_cut_rows, partitioning_program


def is_mostly_integral(master: MasterProblem, parameters: RestrictedMasterParameters) -> bool:
    integral_runs = (master.values > 1 - INTEGRALITY_TOLERANCE).sum()
    return bool(integral_runs > parameters.min_integral_share * master.values.sum())


class RestrictedMasterHeuristic:
    """One turn of the heuristic. It copies the master's runs and cuts at once, so that it can run beside the tree."""

    def __init__(self, context: SolveContext, master: MasterProblem, parameters: RestrictedMasterParameters) -> None:
        self.work = parameters.set_up_work
        self._context = context
        self._parameters = parameters
        self._flow = master.flow
        self._cuts = master.cuts
        self._master_runs = master.columns[master.most_promising(parameters.runs_per_point * master.flow.point_count)]

    def improve(self, best: Solution) -> Solution:
        """Return the plan that HiGHS finds at its root node, which may be worse than `best`."""
        flow, parameters = self._flow, self._parameters
        columns = Columns.join([flow.columns_of_blocks(best.blocks), self._master_runs]).distinct()
        program = partitioning_program(flow, columns, best.value_s).on_rows(flow.binding_rows)
        program = add_cut_rows(program, columns, self._cuts)
        highs = new_highs(mip_max_nodes=1, mip_rel_gap=parameters.gap)
        load_program(highs, replace(program, cost=program.cost / cost_unit(best.value_s)))

        def count_work(event: Any) -> None:
            """HiGHS does not report its pivots, but it calls this at the same steps on every run."""
            self.work += parameters.work_per_entry * program.matrix.nnz
            if self.work > parameters.max_work:
                event.interrupt()

        highs.cbMipInterrupt.subscribe(count_work)
        values, _ = run_mip(highs, self._context)
        return best if values is None else to_solution(flow.model, columns.chosen_by(values))
