"""Say how a search is going, in a planner's words."""

import time
from collections.abc import Callable

from railfeeder.common.meter import Meter
from railfeeder.problem.plan import LEAST_GAP_SHOWN, WIDE_GAP, Plan

LINE_EVERY_S = 2.0


def describe_gap(value_s: float | None, bound_s: float | None) -> str:
    """Say how near the best possible a plan of this value is proven to be."""
    if value_s is None:
        return "no plan yet"
    if bound_s is None:
        return "a plan, with nothing proven yet"
    gap = max(value_s - bound_s, 0) / value_s if value_s > 0 else 0
    if gap > WIDE_GAP:
        return f"a plan that may be far from the best: one {gap:.0%} better is not ruled out"
    return f"a plan within {max(gap, LEAST_GAP_SHOWN):.2%} of the best possible"


def describe_result(plan: Plan) -> str:
    """Describe how a search ended."""
    if not plan.found:
        return "there is no plan" if plan.status == "infeasible" else "no plan was found"
    if plan.status == "optimal":
        return "the best possible plan"
    if plan.lower_bound_s is not None:
        return describe_gap(plan.objective_s, plan.lower_bound_s)
    if plan.stopped_by == "time_limit" and plan.method in ("exact", "mip"):
        return "a plan, but time ended before anything was proven about it"
    return "a plan, with nothing proven about it"


def _announce_compiling(say: Callable[[str], None]) -> bool:
    """Say so if the solver must be compiled first, and return whether it must."""
    from railfeeder.solvers.compiling import COMPILE_S, must_compile

    compiling = must_compile()
    if compiling:
        say(f"Compiling the solver for this computer. That takes about {COMPILE_S} s, and happens once.")
    return compiling


def compile_first(meter: Meter, say: Callable[[str], None], workers: int) -> None:
    """Compile the solver if need be, so that the first run after installing searches for as long as any other."""
    from railfeeder.solvers.compiling import compile_solver

    if _announce_compiling(say):
        meter.restart("compiling", None)
        compile_solver(workers)


def progress_reporter(
    meter: Meter, say: Callable[[str], None], seconds: float | None, method: str
) -> Callable[[float | None, float | None], None]:
    """Return a progress callback for a search that starts now.

    On a terminal it updates the meter. Elsewhere it says a line for the first plan, and then one every few seconds.
    """
    compiling = method == "exact" and _announce_compiling(say)
    next_line_s = 0.0
    meter.restart("compiling" if compiling else describe_gap(None, None), seconds)

    def report(value_s: float | None, bound_s: float | None) -> None:
        nonlocal next_line_s
        if value_s is None:
            return
        meter.status = describe_gap(value_s, bound_s)
        if not meter.on_terminal and time.monotonic() >= next_line_s:
            next_line_s = time.monotonic() + LINE_EVERY_S
            say(meter.status)

    return report
