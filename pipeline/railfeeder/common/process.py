"""Start and end a short-lived process quickly."""

import gc
import os
import sys
import threading

OBJECTS_BETWEEN_COLLECTIONS = 200_000


def start() -> None:
    """Collect garbage less often: at the usual rate, each large import spends time walking its new objects."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)


def finish(status: int) -> int:
    """Return the exit status, or exit at once if Python would wait for a search that a time limit has abandoned."""
    if "numba" in sys.modules and any(thread.name == "railfeeder-solver" for thread in threading.enumerate()):
        from numba.core.compiler_lock import global_compiler_lock

        sys.stdout.flush()
        with global_compiler_lock:  # Let a compile reach the cache, or short runs would never get one.
            os._exit(status)
    gc.freeze()  # Spares the interpreter a last walk over everything that was imported.
    return status
