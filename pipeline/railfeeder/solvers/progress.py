"""Say how a search is going."""

import time
from collections.abc import Callable

EVERY_S = 2.0


def describe(value_s: float | None, bound_s: float | None) -> str:
    if value_s is None:
        return "no plan"
    if bound_s is None:
        return f"value {value_s:,.0f} s"
    return f"value {value_s:,.0f} s, gap {max(value_s - bound_s, 0) / value_s if value_s > 0 else 0:.2%}"


def throttled(say: Callable[[str], None]) -> Callable[[float | None, float | None], None]:
    """Return a progress callback that speaks of the first plan, and then every few seconds at most."""
    next_at = 0.0

    def report(value_s: float | None, bound_s: float | None) -> None:
        nonlocal next_at
        if value_s is not None and time.monotonic() >= next_at:
            next_at = time.monotonic() + EVERY_S
            say(describe(value_s, bound_s))

    return report
