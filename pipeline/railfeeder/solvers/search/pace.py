"""Hand an annealing its temperatures, and skip some if it would otherwise still be hot at the time limit."""

import math
import time
from collections.abc import Iterator

from railfeeder.solvers.arrays import Array
from railfeeder.solvers.context import SolveContext

STEPS_A_CALL = 2_000
_SAFE_SHARE = 0.93
"""The share of the time left that an annealing plans to use."""


class Pace:
    """The steps that one annealing has taken and has left. It may use a share of the time that the search has left."""

    def __init__(self, context: SolveContext, steps: int, time_share: float = 1.0) -> None:
        self._context = context
        self._steps_left, self._steps_taken = steps, 0
        self._started_s = time.monotonic()
        self._timed_from = self._started_s, 0
        self._allowed_s = _SAFE_SHARE * time_share * context.seconds_left

    def batches(self, temperatures_s: Array, size: int = STEPS_A_CALL) -> Iterator[Array]:
        """Yield the temperatures a batch at a time. The caller takes a step at each."""
        while len(temperatures_s):
            self._context.raise_if_stopped()
            stride = self._stride()
            covered, temperatures_s = temperatures_s[: size * stride], temperatures_s[size * stride :]
            yield covered[::stride].copy()
            self._steps_left -= len(covered)
            self._steps_taken += math.ceil(len(covered) / stride)

    def fitting(self, steps: int) -> int:
        """Return how many of these last steps there is time for."""
        return steps // self._stride()

    def _stride(self) -> int:
        if self._steps_taken < STEPS_A_CALL:  # Too few to time, as the first steps may have had to load the loop.
            self._timed_from = time.monotonic(), self._steps_taken
            return 1
        from_s, from_steps = self._timed_from
        needed_s = self._steps_left * (time.monotonic() - from_s) / (self._steps_taken - from_steps)
        left_s = self._allowed_s - (time.monotonic() - self._started_s)
        if needed_s <= left_s:
            return 1
        self._context.was_hurried.set()
        return min(math.ceil(needed_s / max(left_s, 1e-3)), self._steps_left // STEPS_A_CALL + 1)
