"""An estimate of what a new half costs in links and in drivers' pay, by which insertion ranks the buses."""

import numpy as np

from railfeeder.common.jit import inlined, inner
from railfeeder.solvers.arrays import NONE, ModelArrays, Struct
from railfeeder.solvers.kernel.duties import Crew, cheapest_driver, describe_shift
from railfeeder.solvers.kernel.halves import half_end_s, half_start_s
from railfeeder.solvers.kernel.links import VIA_DEPOT, make_link, ranking_link
from railfeeder.solvers.search.state import Workspace


@inlined
def spare_pay_s(vehicle_type: Struct, half: Struct, crew: Crew) -> float:
    """Return what a half's driver is paid for hours that they do not work."""
    if not vehicle_type["has_driver"] or half["slot"] == NONE:
        return 0.0
    return float(vehicle_type["duty_weight"] * crew.duties[half["driver"]]["spare_s"])


@inner
def new_half_links_s(
    data: ModelArrays,
    vehicle_type: Struct,
    depot: int,
    before: Struct,
    new: Struct,
    after: Struct,
    limit_s: float,
    workspace: Workspace,
) -> tuple[float, int]:
    """Return the cost of linking a new half between two others, if it is below the limit, and a hint of its driver.

    Where no driver is on duty at that time, the half extends the duty before it or the one after, or is a shift by
    itself for whoever could take that most cheaply.
    """
    has_before, has_after = before["slot"] != NONE, after["slot"] != NONE
    on_duty = not vehicle_type["has_driver"] or (has_before and has_after and not after["off_duty"])
    before_spare_s = 0.0 if on_duty else spare_pay_s(vehicle_type, before, workspace.crew)
    after_spare_s = 0.0 if on_duty else spare_pay_s(vehicle_type, after, workspace.crew)
    least_limit_s = limit_s + max(before_spare_s, after_spare_s)
    in_s, _ = ranking_link(data, vehicle_type, depot, before, new, not on_duty)
    if in_s >= least_limit_s:
        return np.inf, NONE
    out_s, _ = ranking_link(data, vehicle_type, depot, new, after, not on_duty)
    if on_duty or in_s + out_s >= least_limit_s:
        return in_s + out_s, NONE

    best_s, weight = np.inf, vehicle_type["duty_weight"]
    if has_before:
        covered_s = min(before_spare_s, weight * (half_end_s(new) - half_end_s(before)))
        best_s = ranking_link(data, vehicle_type, depot, before, new, False)[0] + out_s - covered_s
    if has_after:
        covered_s = min(after_spare_s, weight * (half_start_s(after) - half_start_s(new)))
        best_s = min(best_s, in_s + ranking_link(data, vehicle_type, depot, new, after, False)[0] - covered_s)
    pull_out = make_link(data, vehicle_type, depot, before, new, VIA_DEPOT)
    pull_in = make_link(data, vehicle_type, depot, new, after, VIA_DEPOT)
    alone_s = pull_out.cost_s + pull_in.cost_s
    # A driver who is being paid anyway would make the shift's own time free.
    if alone_s - weight * (pull_in.from_s - pull_out.until_s) >= min(best_s, limit_s):
        return best_s, NONE
    shifts = workspace.labelling.shifts
    describe_shift(vehicle_type, depot, pull_out.until_s, pull_in.from_s, shifts[0])
    extra_s, driver = cheapest_driver(data, workspace.crew, shifts, 0)
    return min(best_s, alone_s + extra_s), driver
