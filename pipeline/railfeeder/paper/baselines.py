"""The two methods that the paper compares its genetic algorithm with: `mip` and `standard-ga`."""

import numpy as np

from railfeeder.common.errors import InputError
from railfeeder.paper import mip
from railfeeder.problem.instance import Instance
from railfeeder.solvers.context import SolveContext, SolveResult
from railfeeder.solvers.genetic.ga import solve_ga
from railfeeder.solvers.genetic.groups import Group, groups_by_train
from railfeeder.solvers.model import Model, Solution
from railfeeder.solvers.settings import GaSettings


def check_instance(method: str, instance: Instance) -> None:
    """Raise an InputError, which says what to use instead, if a baseline cannot take this instance."""
    if instance.rules.day is not None:
        raise InputError(
            f"The method '{method}' is a baseline from the paper, which plans runs to trains and not a whole day. "
            "Use 'exact' or 'ga', or make the instance with rules.kind set to paper."
        )
    if method == "mip":
        mip.check_instance(instance)


def solve_baseline(context: SolveContext, method: str, start: Solution | None, ga: GaSettings) -> SolveResult:
    """Run a baseline on an instance that has passed `check_instance`."""
    if method == "mip":
        return mip.solve_mip(context, start)
    return solve_ga(context, ga, start, _one_group(context.model))


def _one_group(model: Model) -> list[Group]:
    """Merge the trains' groups, for the standard genetic algorithm of the paper's Table 6."""
    groups = groups_by_train(model)
    if not groups:
        return []
    points = np.unique(np.concatenate([group.points for group in groups]))
    slots = np.concatenate([group.slots for group in groups])
    instance = model.instance
    routes = sum(max(group.route_limits) for group in groups) if instance.rules.reuse else instance.fleet.vehicles
    return [Group(slots, points, (min(routes, len(points)),))]
