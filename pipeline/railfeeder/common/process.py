"""Start and end a short-lived process quickly."""

import gc
import os
import resource
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

OBJECTS_BETWEEN_COLLECTIONS = 200_000


def start() -> None:
    """Collect garbage less often: at the usual rate, each large import spends time walking its new objects."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)


@contextmanager
def without(*modules: str) -> Iterator[None]:
    """Have these seem not to be installed, unless loaded already. A library then skips extras that are slow to load."""
    hidden = [name for name in modules if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        yield
    finally:
        for name in hidden:
            del sys.modules[name]


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def await_compiler() -> bool:
    """Say whether a search that a time limit abandoned is still running, having stopped it from compiling further.

    Its compile is first let reach the cache, or short runs would never get one.
    """
    if "numba" not in sys.modules or not any(thread.name == "railfeeder-solver" for thread in threading.enumerate()):
        return False
    from numba.core.compiler_lock import global_compiler_lock

    sys.stdout.flush()
    global_compiler_lock.acquire()  # type: ignore[no-untyped-call,unused-ignore]
    return True


def finish(status: int) -> int:
    """Return the exit status, or exit at once if Python would wait for an abandoned search."""
    if await_compiler():
        os._exit(status)
    gc.freeze()  # Spares the interpreter a last walk over everything that was imported.
    return status
