"""Strain: riders over the seats, metres over a run's limit, and seconds by which a bus is late for its next run.

Where these limits are tight, valid plans are islands. So a search may strain them at a price, which it raises while it
is mostly outside the limits, and lowers while it is mostly inside.
"""

from railfeeder.common.jit import inlined, inner
from railfeeder.solvers.arrays import NONE, Array, ModelArrays
from railfeeder.solvers.kernel.halves import half_end_s, half_start_s
from railfeeder.solvers.search.parameters import SearchParameters
from railfeeder.solvers.search.state import STALE, BlockArrays, Workspace, bus_count, copy_block, price_block

WEIGHTS = ("overload_weight", "overlength_weight", "lateness_weight")
# Rows of a search's `strains`, with a column for each weight: steps spent strained since the weights last moved, and
# the weights at which one point's worth of strain costs what a point does.
STEPS, PAR = range(2)
_LEAST_SHARE, _MOST_SHARE = 0.02, 10_000


@inner
def strains_of(data: ModelArrays, blocks: BlockArrays, bus: int) -> int:
    """Return a bit for each of the weights that a block pays."""
    own, bits = blocks.buses[bus], 0
    for k in range(own["size"]):
        before, half = blocks.halves[bus, k - 1], blocks.halves[bus, k]
        if half["load"] > data.types[own["kind"]]["seats"]:
            bits |= 1
        if half["distance_m"] + half["far_m"] > data.rules[0]["max_run_m"]:
            bits |= 2
        if before["slot"] != NONE and half_start_s(half) - half["far_s"] < half_end_s(before):
            bits |= 4
    return bits


@inlined
def _moved(weight: float, strains: Array, column: int, parameters: SearchParameters) -> float:
    mostly = strains[STEPS, column] > parameters.strained_share * parameters.steps_a_weighing
    strains[STEPS, column], par = 0, strains[PAR, column]
    moved = weight * parameters.weight_factor if mostly else weight / parameters.weight_factor
    return float(min(max(moved, _LEAST_SHARE * par), _MOST_SHARE * par))


@inner
def reweigh(
    data: ModelArrays,
    trial: BlockArrays,
    kept: BlockArrays,
    strains: Array,
    parameters: SearchParameters,
    workspace: Workspace,
) -> float:
    """Move the weights, and cost the strained blocks again. Return the change in their value."""
    rules, change_s = data.rules[0], 0.0
    rules["overload_weight"] = _moved(rules["overload_weight"], strains, 0, parameters)
    rules["overlength_weight"] = _moved(rules["overlength_weight"], strains, 1, parameters)
    rules["lateness_weight"] = _moved(rules["lateness_weight"], strains, 2, parameters)
    for bus in range(bus_count(trial)):
        if kept.buses[bus]["strains"]:
            for k in range(trial.buses[bus]["size"]):
                trial.halves[bus, k]["link_s"] = STALE
            price_block(data, trial, bus, float("inf"), workspace)
            change_s += trial.buses[bus]["cost_s"] - kept.buses[bus]["cost_s"]
            trial.buses[bus]["strains"] = strains_of(data, trial, bus)
            copy_block(trial, bus, kept, bus)
    return change_s
