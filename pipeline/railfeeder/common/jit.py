"""The one way that hot loops are compiled, and the number of threads that run them."""

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compile on first use, without the GIL so that plain threads fill the cores.

    numba caches beside the source, or in the user's cache folder when the install is read-only. It notices a change
    only in the function's own file, so a compiled function calls no compiled function from another file.
    """
    try:
        return cast("_Function", numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # Nowhere to keep a cache.
        return cast("_Function", numba.njit(nogil=True)(function))


def all_cores() -> int:
    """Count the cores this process may use, which on a cluster is fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
