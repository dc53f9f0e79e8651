"""Mark the functions that compiled loops call."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])


def inner(function: _Function) -> _Function:
    """Compile a function into its compiled callers, and leave it plain Python for others. It may not allocate.

    Counting references to the arrays passed on each call would take more than half of the time.
    """
    return cast("_Function", register_jitable(_nrt=False, no_cfunc_wrapper=True)(function))
