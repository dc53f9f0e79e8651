"""Set up and run HiGHS, repeatably and within the solve's time limit."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csc_array

from railfeeder.solvers.arrays import Array
from railfeeder.solvers.context import SolveContext

_Status = highspy.HighsModelStatus
_MAX_COST = 1e9
_NO_TIME_LIMIT_S = 1e9
_SET_UP_PIVOTS = 20
"""Starting a solve takes about as long as this many pivots."""


@dataclass(frozen=True)
class Program:
    """Minimise `cost @ x` with `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`.

    `is_integer` marks the variables that must take whole values.
    """

    cost: Array
    lower: Array
    upper: Array
    matrix: csc_array
    row_lower: Array
    row_upper: Array
    is_integer: Array

    def on_rows(self, rows: Array) -> "Program":
        """Return the program with only these rows."""
        return replace(
            self, matrix=self.matrix[rows].tocsc(), row_lower=self.row_lower[rows], row_upper=self.row_upper[rows]
        )


def cost_unit(highest_cost: float) -> float:
    """Return what to divide costs by, so that HiGHS's absolute tolerances suit them. A power of two loses nothing."""
    return float(2 ** np.ceil(np.log2(max(1, highest_cost / _MAX_COST))))


def new_highs(**options: bool | float | str) -> highspy.Highs:
    """Return a silent solver on one thread, whose answers do not depend on the machine's cores."""
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS refuses the option {name} = {value}.")
    return highs


@contextmanager
def options_set(highs: highspy.Highs, options: Mapping[str, float | str]) -> Iterator[None]:
    """Set options for the length of a `with` block."""
    before = {name: highs.getOptionValue(name)[1] for name in options}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    yield
    for name, value in before.items():
        highs.setOptionValue(name, value)


def load_program(highs: highspy.Highs, program: Program) -> None:
    matrix = program.matrix
    highs.passModel(
        *(matrix.shape[1], matrix.shape[0], matrix.nnz),
        *(int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0),
        *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data.astype(float)),
        program.is_integer.astype(np.int32),
    )


def program_of(highs: highspy.Highs) -> Program:
    """Return a copy of the linear program that is loaded."""
    highs.ensureColwise()  # type: ignore[attr-defined]  # Missing from highspy's stubs.
    lp = highs.getLp()
    matrix = csc_array(
        (lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_), shape=(lp.num_row_, lp.num_col_)
    )
    return Program(
        cost=np.array(lp.col_cost_),
        lower=np.array(lp.col_lower_),
        upper=np.array(lp.col_upper_),
        matrix=matrix,
        row_lower=np.array(lp.row_lower_),
        row_upper=np.array(lp.row_upper_),
        is_integer=np.zeros(lp.num_col_),
    )


def run_lp(highs: highspy.Highs, context: SolveContext) -> bool:
    """Solve a linear program, and say whether it has an optimum."""
    # HiGHS applies its time limit to the total of all runs of this solver object.
    highs.setOptionValue("time_limit", highs.getRunTime() + min(context.seconds_left, _NO_TIME_LIMIT_S))
    highs.run()
    context.raise_if_stopped()
    return highs.getModelStatus() == _Status.kOptimal


def pivot_work(highs: highspy.Highs) -> int:
    """Estimate the work of the last simplex solve, from its pivots and the program's size."""
    pivots = max(0, highs.getInfo().simplex_iteration_count)
    return int((pivots + _SET_UP_PIVOTS) * (highs.getNumNz() // 16 + 2 * highs.getNumRow()))


def run_mip(highs: highspy.Highs, context: SolveContext) -> tuple[Array | None, float]:
    """Return the best solution found, or None, and a lower bound, which is infinite for an infeasible program."""

    def stop_if_halted(event: Any) -> None:
        if context.halt[0]:
            event.interrupt()

    context.raise_if_stopped()
    highs.cbMipInterrupt.subscribe(stop_if_halted)
    highs.setOptionValue("time_limit", min(context.seconds_left, _NO_TIME_LIMIT_S))
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == _Status.kInfeasible:
        return None, np.inf
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    has_bound = status in (_Status.kOptimal, _Status.kSolutionLimit, _Status.kTimeLimit, _Status.kInterrupt)
    values = np.array(highs.getSolution().col_value) if found else None
    return values, info.mip_dual_bound if has_bound else -np.inf


@dataclass
class MipWork:
    """A count of work. HiGHS reports no pivots in an integer solve, but calls back at the same steps on every run."""

    done: int = 0

    def limit(self, highs: highspy.Highs, work_per_entry: int, most_work: int) -> None:
        """Count work for each entry of the matrix at every step of the next solve, and stop it after `most_work`."""
        last_work, step_work = self.done + most_work, work_per_entry * highs.getNumNz()

        def count_step(event: Any) -> None:
            self.done += step_work
            if self.done > last_work:
                event.interrupt()

        highs.cbMipInterrupt.subscribe(count_step)
