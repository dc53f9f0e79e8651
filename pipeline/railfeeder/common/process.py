"""Start and end a short-lived process quickly."""

import gc
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

OBJECTS_BETWEEN_COLLECTIONS = 200_000
started_by_railfeeder = threading.Event()
"""Set in a process that runs only a railfeeder command or stage, and not in a program that imports the library."""


def tune_process() -> None:
    """Mark this process as railfeeder's, and collect garbage rarely: at the usual rate, large imports are slow."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    started_by_railfeeder.set()


@contextmanager
def hide_modules(*modules: str) -> Iterator[None]:
    """Make modules that are not yet loaded seem absent, so that a library skips extras that are slow to load."""
    hidden = [name for name in modules if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        yield
    finally:
        for name in hidden:
            del sys.modules[name]


def wait_for_compiler() -> bool:
    """Say whether a search that its time limit abandoned is still running, and stop it from compiling more.

    The loop that it is compiling is first allowed to reach numba's cache, or short runs would never fill the cache.
    """
    if "numba" not in sys.modules or not any(thread.name == "railfeeder-solver" for thread in threading.enumerate()):
        return False
    from numba.core.compiler_lock import global_compiler_lock

    sys.stdout.flush()
    global_compiler_lock.acquire()  # type: ignore[no-untyped-call,unused-ignore]
    return True


def prepare_exit(status: int) -> int:
    """Return the exit status, or exit at once if Python would wait for an abandoned search."""
    if wait_for_compiler():
        os._exit(status)
    gc.freeze()  # Spares the interpreter a last walk over everything that was imported.
    return status
