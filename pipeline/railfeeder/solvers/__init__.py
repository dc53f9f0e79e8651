"""An instance in, a checked plan out. See docs/solvers.md."""

import math
import time
from collections.abc import Callable

from railfeeder.common.errors import InputError, quote_all
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Plan
from railfeeder.solvers.settings import METHODS, GaSettings

__all__ = ["METHODS", "GaSettings", "solve"]
# Kept back from the time limit, to schedule and check the plan.
_CHECK_S_A_POINT = 1e-4


def solve(
    instance: Instance,
    *,
    method: str = "exact",
    seconds: float | None = None,
    gap: float = 0.0,
    seed: int = 0,
    workers: int | None = None,
    progress: Callable[[float | None, float | None], None] | None = None,
    start: Plan | None = None,
    ga: GaSettings | None = None,
) -> Plan:
    """Search until the plan is proven within the relative `gap`, the method ends, `seconds` are up, or Ctrl-C.

    Unless it was cut short, the result depends on `seed` and not on `workers`.

    Args:
        instance: The problem.
        method: One of `METHODS`. `exact` and `ga` take any instance, and the other two only a one-way one.
        seconds: The time limit, or None for none.
        gap: The share of the plan's value by which a better one may still exist. 0 asks for the optimum.
        seed: Seeds every random choice.
        workers: Threads to use, or None for all cores.
        progress: Called in the caller's thread with the best value and the bound, in seconds, when either improves.
        start: A plan that the result is no worse than. It is ignored if it is not valid for this instance.
        ga: The parameters of the methods `ga` and `standard-ga`.

    Returns:
        A plan that has passed the checker, or one whose status says that there is none.

    Raises:
        InputError: If an argument is out of range, or the method does not know one of the instance's rules.
    """
    started = time.monotonic()
    if method not in METHODS:
        raise InputError(f"method: '{method}' is not known. Choose from {quote_all(METHODS)}.")
    if seconds is not None and not seconds > 0:
        raise InputError(f"seconds: {seconds} is not a time limit. Give a number above 0.")
    if not 0 <= gap < 1:
        raise InputError(f"gap: {gap} is out of range. Give a share from 0 to below 1, such as 0.01 for 1%.")
    if workers is not None and workers < 1:
        raise InputError(f"workers: {workers} is too few. Give 1 or more.")

    # Imported late: numba and HiGHS take most of a second to load.
    from railfeeder.common.jit import all_cores
    from railfeeder.solvers.context import SolveContext
    from railfeeder.solvers.methods import run_method
    from railfeeder.solvers.model import Model

    deadline = started + (
        math.inf if seconds is None else max(seconds / 2, seconds - _CHECK_S_A_POINT * len(instance.demand))
    )
    context = SolveContext(Model(instance), deadline=deadline, gap=gap, seed=seed, workers=workers or all_cores())
    return run_method(context, method, start, ga or GaSettings(), progress)
