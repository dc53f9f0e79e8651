"""Plan feeder buses that bring riders to the train they chose. These names are the public API; see docs/api.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from railfeeder.common.errors import ConflictError, InputError, NoPlanError
    from railfeeder.operations.answer import Answer
    from railfeeder.operations.desk import Desk
    from railfeeder.problem.check import check_plan
    from railfeeder.problem.instance import Instance, read_instance, write_instance
    from railfeeder.problem.plan import Plan, read_plan, write_plan
    from railfeeder.solvers import GaSettings, solve
    from railfeeder.workflow.api import replan, run
    from railfeeder.workflow.result import Result

__all__ = [
    "Answer",
    "ConflictError",
    "Desk",
    "GaSettings",
    "InputError",
    "Instance",
    "NoPlanError",
    "Plan",
    "Result",
    "check_plan",
    "read_instance",
    "read_plan",
    "replan",
    "run",
    "solve",
    "write_instance",
    "write_plan",
]
_MODULES = (
    "common.errors",
    "problem.instance",
    "problem.plan",
    "problem.check",
    "solvers",
    "workflow.api",
    "operations.desk",
)


def __getattr__(name: str) -> Any:
    """Import on first use, so that a stage or a quick command loads only what it needs."""
    for module in _MODULES if name in __all__ else ():
        if found := getattr(import_module(f"{__name__}.{module}"), name, None):
            return found
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
