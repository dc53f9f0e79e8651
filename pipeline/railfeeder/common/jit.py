"""The one way that hot loops are compiled, and the number of threads that run them."""

import hashlib
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.extending import overload

from railfeeder.common.callees import register_callee

_Function = TypeVar("_Function", bound=Callable[..., Any])
_compiled_modules: set[str] = set()


def compiled(function: _Function) -> _Function:
    """Mark a loop that Python calls. It is compiled on first use, and releases the GIL so that threads fill the cores.

    The cache lies beside the source, or in the user's cache folder when the install is read-only. numba by itself
    notices a change only in the function's own file, so the cache is keyed on `source_hash` instead.
    """
    _compiled_modules.add(function.__module__)
    dispatcher = numba.njit(nogil=True)(function)
    with suppress(RuntimeError):  # Nowhere to keep a cache.
        store = FunctionCache(function)
        store._cache_file = IndexDataCacheFile(
            store.cache_path, store._impl.filename_base, source_hash(function.__module__)
        )
        dispatcher._cache = store
    return cast("_Function", dispatcher)


def is_stored(function: Callable[..., Any]) -> bool | None:
    """Return whether a loop is compiled already, in memory or in the cache; or None if not and there is no cache."""
    dispatcher = cast("Any", function)
    if dispatcher.signatures:
        return True
    return bool(dispatcher._cache._cache_file._load_index()) if isinstance(dispatcher._cache, FunctionCache) else None


def inner(function: _Function) -> _Function:
    """Mark a function that compiled loops call. For other callers it stays plain Python.

    It may not allocate arrays, since it is compiled with no reference counting, which would take over half of the time.
    """
    _compiled_modules.add(function.__module__)
    register_callee(function)
    return function


def inlined(function: _Function) -> _Function:
    """Do as `inner`, for a function so short that passing its arguments would take longer than its work."""
    _compiled_modules.add(function.__module__)
    register_callee(function, forceinline=True)
    return function


def compiled_as(instruction: Any) -> Callable[[_Function], _Function]:
    """Have compiled callers use a numba intrinsic in place of a function, which stays plain Python for others."""

    def register(function: _Function) -> _Function:
        _compiled_modules.add(function.__module__)
        options = {"_nrt": False, "forceinline": True}
        overload(function, jit_options=options, strict=False)(lambda *_: lambda *arguments: instruction(*arguments))
        return function

    return register


@cache
def source_hash(module: str) -> str:
    """Hash all that numba freezes into a module's loops: its name and source, and the loops and numbers it imports."""
    digest = hashlib.sha256(module.encode() + Path(sys.modules[module].__file__ or "").read_bytes())
    package = module.partition(".")[0]
    for name, value in sorted(vars(sys.modules[module]).items()):
        home = getattr(value, "__module__", None) or module
        if isinstance(value, int | float | np.number):
            digest.update(f"{name}={value}".encode())
        elif isinstance(value, np.ndarray):
            digest.update(f"{name}={value.tolist()}".encode())
        elif isinstance(value, type) and home.partition(".")[0] == package:
            digest.update(repr(getattr(value, "_fields", ())).encode())
        elif home != module and home in _compiled_modules:
            digest.update(source_hash(home).encode())
    return digest.hexdigest()


def all_cores() -> int:
    """Count the cores this process may use, which on a cluster is fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
