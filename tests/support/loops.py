"""The package's compiled loops."""

import sys

from numba.core.dispatcher import Dispatcher


def loops_of(package):
    """Return the compiled loops in those modules of a package that have been imported."""
    modules = [module for name, module in list(sys.modules.items()) if name.startswith(f"{package}.")]
    return {loop for module in modules for loop in vars(module).values() if isinstance(loop, Dispatcher)}
