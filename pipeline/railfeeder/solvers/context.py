"""Run a solver under a time limit, keeping its best plan and bound where they can be read at any moment."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from functools import cache
from typing import TypeVar

import numpy as np

from railfeeder.problem.plan import PROOF_TOLERANCE_S, StoppedBy
from railfeeder.solvers.model import Model, Solution

ProgressCallback = Callable[[float | None, float | None], None]
_In = TypeVar("_In")
_Out = TypeVar("_Out")
_POLL_S, _PAUSE_S = 0.1, 0.01


class StoppedError(Exception):
    """Unwinds a solver once its caller has stopped waiting."""


@dataclass(frozen=True)
class SolveResult:
    """How a search ended. A bound at the model's ceiling proves that there is no plan."""

    solution: Solution | None
    bound_s: float | None
    stopped_by: StoppedBy
    why: str | None = None
    converged_generation: int | None = None
    most_served: int | None = None


class SolveContext:
    """The clock, the workers and the best result so far of one call to a solver.

    The solver runs in a separate thread while the caller only waits, so the limit holds and Ctrl-C is heard even
    inside HiGHS or the compiler. Solvers count their work, and read the clock only to hurry at the deadline. So a
    search that is not cut short is repeatable.
    """

    def __init__(self, model: Model, *, deadline: float, gap: float, seed: int, workers: int) -> None:
        self.model = model
        self.gap = gap
        self.seed = seed
        self.halt = np.zeros(1, np.int64)
        """Set to 1 to make compiled loops return."""
        self.was_hurried = threading.Event()
        """Set once a solver has skipped work in order to end by the deadline, and so counts as cut short."""
        self.counters = Counter[str]()
        """How often each part of the method has run."""
        self.value_step_s = 0.0
        """If not 0, every plan's value is a whole multiple of this."""
        self.most_served: int | None = None
        self._deadline = deadline
        self.workers = workers
        self._pool = ThreadPoolExecutor(workers, "railfeeder-worker")
        self._turn_pool = ThreadPoolExecutor(workers, "railfeeder-turn")  # A turn may wait for tasks in the other.
        self._lock = threading.Lock()
        self._best: Solution | None = None
        self._bound_s: float | None = None

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.halt[0] else max(0.0, self._deadline - time.monotonic())

    @property
    def bound_s(self) -> float:
        return self._bound_s or 0.0

    def for_subproblem(self, model: Model, gap: float) -> "SolveContext":
        """Return the context for a search of another model on the calling thread, which stops when this one does."""
        context = SolveContext(model, deadline=self._deadline, gap=gap, seed=self.seed, workers=1)
        context.halt, context.was_hurried = self.halt, self.was_hurried
        return context

    def with_overtime(self, seconds: float) -> "SolveContext":
        """Return a context for more work on the same model, which may go on this long past the deadline."""
        return SolveContext(self.model, deadline=self._deadline + seconds, gap=0, seed=self.seed, workers=self.workers)

    def raise_if_stopped(self) -> None:
        if self.seconds_left <= 0:
            raise StoppedError

    def offer(self, solution: Solution) -> None:
        """Keep a solution if it is the best so far, to be returned if the search is cut short."""
        with self._lock:
            if self.model.is_valid(solution) and (self._best is None or solution.value_s < self._best.value_s):
                self._best = solution

    def report_bound(self, bound_s: float) -> None:
        """Keep a lower bound on the whole instance, if it is the highest so far."""
        with self._lock:
            if bound_s > (self._bound_s or 0.0):
                self._bound_s = bound_s

    def sufficient_bound_s(self, value_s: float) -> float:
        """Return the bound at which a plan of this value is good enough."""
        return value_s - max(self.gap * value_s, PROOF_TOLERANCE_S / 2, 0.99 * self.value_step_s)

    def random_seed(self, *task: int) -> int:
        """Derive a seed for one task, so that the order in which workers take tasks does not matter."""
        return int(np.random.SeedSequence([self.seed % 2**64, *task]).generate_state(1)[0])

    def map(self, task: Callable[[_In], _Out], items: Iterable[_In]) -> list[_Out]:
        """Run a task on each item, on the workers, and return the results in order."""
        results = list(self._pool.map(task, items) if self.workers > 1 else map(task, items))
        self.raise_if_stopped()
        return results

    def start(self, task: Callable[[], _Out]) -> tuple[Callable[[], _Out], Callable[[], bool]]:
        """Start a task on a worker. Return two functions: one waits for its result, and one says whether it is done.

        With only one worker, the task runs when either function is first called.
        """
        if self.workers > 1:
            future = self._turn_pool.submit(task)
            return future.result, lambda: bool(wait([future], _PAUSE_S).done)
        result = cache(task)
        return result, lambda: (result(), True)[1]

    def run(self, solver: Callable[[], SolveResult], progress: ProgressCallback | None) -> SolveResult:
        """Wait for the solver, the deadline or Ctrl-C, whichever is first."""
        result: Future[SolveResult] = Future()
        self._thread = threading.Thread(target=self._work, args=(solver, result), name="railfeeder-solver")
        stopped_by: StoppedBy = "time_limit"
        try:
            self._thread.start()
            self._wait(result, progress)
        except KeyboardInterrupt:
            stopped_by = "interrupt"
        finally:
            self.halt[0] = 1
        if result.done() and not isinstance(result.exception(), StoppedError):
            ended = result.result()
            return replace(ended, stopped_by=stopped_by) if self.was_hurried.is_set() else ended
        with self._lock:
            return SolveResult(self._best, self._bound_s, stopped_by)

    def join(self) -> None:
        """Wait until a solver that was told to stop has stopped."""
        self._thread.join()

    def _wait(self, result: "Future[SolveResult]", progress: ProgressCallback | None) -> None:
        finished = threading.Event()
        result.add_done_callback(lambda _: finished.set())
        shown: tuple[float | None, float | None] = (None, None)
        waiting = True
        while waiting:
            waiting = not finished.wait(min(_POLL_S, self.seconds_left)) and self.seconds_left > 0
            with self._lock:
                value_s, bound_s = self._best.value_s if self._best else None, self._bound_s
            if progress and (value_s, bound_s) != shown and (bound_s or 0) < self.model.ceiling_s:
                shown = (value_s, bound_s)
                progress(value_s, bound_s)

    def _work(self, solver: Callable[[], SolveResult], result: "Future[SolveResult]") -> None:
        try:
            result.set_result(solver())
        except BaseException as error:  # noqa: BLE001 - raised again in the caller's thread
            result.set_exception(error)
        finally:
            for pool in (self._turn_pool, self._pool):
                pool.shutdown(wait=False, cancel_futures=True)
