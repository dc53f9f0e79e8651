"""Violations at a price: riders over the seats, metres over a run's limit, and a bus that is late for its next run.

Where those limits are tight, no short sequence of valid plans leads from one good plan to another. So a search may
violate them for a penalty, which it raises while it is mostly outside the limits, and lowers while it is mostly inside.
"""

import numpy as np

from railfeeder.common.jit import inlined, inner
from railfeeder.solvers.arrays import NONE, ModelArrays, Struct
from railfeeder.solvers.kernel.halves import half_end_s, half_start_s
from railfeeder.solvers.model import Model
from railfeeder.solvers.search.block_edits import bus_count, copy_block, cost_block
from railfeeder.solvers.search.parameters import SearchParameters
from railfeeder.solvers.search.relaxing import PlanScale, spare_seats
from railfeeder.solvers.search.state import STALE, VIOLATION_WEIGHTS, BlockArrays, SearchState

# In the order of `VIOLATION_WEIGHTS`.
_OVERLOAD, _OVERLENGTH, _LATENESS = range(3)
# A weight stays between these multiples of its par. It starts high, or a short search would never remove a violation.
_LEAST_MULTIPLE, _FIRST_MULTIPLE, _MOST_MULTIPLE = 0.02, 10, 10_000
STEPS_BETWEEN_REWEIGHTING, _WEIGHT_FACTOR = 100, 1.1
# A run may be longer than its limit by this share.
_SPARE_LENGTH_SHARE = 0.5


def allow_violations(model: Model, state: SearchState, scale: PlanScale) -> Model:
    """Return the model with prices for violations, which the search's steps will then adjust."""
    par_weights = scale.running_s / np.array([scale.riders, scale.distance_m, scale.driving_s])
    state.violations["par_weight"] = par_weights
    return model.with_rules(
        spare_seats=spare_seats(model),
        spare_m=int(_SPARE_LENGTH_SHARE * model.instance.rules.max_run_m),
        **dict(zip(VIOLATION_WEIGHTS, _FIRST_MULTIPLE * par_weights, strict=True)),
    )


@inner
def violations_of(data: ModelArrays, plan: BlockArrays, bus: int) -> int:
    """Return a bit for each kind of violation in a block."""
    header, bits = plan.buses[bus], 0
    for k in range(header["half_count"]):
        before, half = plan.halves[bus, k - 1], plan.halves[bus, k]
        if half["load"] > data.types[header["type_index"]]["seats"]:
            bits |= 1 << _OVERLOAD
        if half["distance_m"] + (0 if data.rules[0]["day"] else half["empty_m"]) > data.rules[0]["max_run_m"]:
            bits |= 1 << _OVERLENGTH
        if before["slot"] != NONE and half_start_s(half) - half["empty_s"] < half_end_s(before):
            bits |= 1 << _LATENESS
    return bits


@inlined
def _next_weight(weight: float, violation: Struct, parameters: SearchParameters) -> float:
    too_often = violation["steps"] > parameters.violating_share * STEPS_BETWEEN_REWEIGHTING
    violation["steps"] = 0
    weight = weight * _WEIGHT_FACTOR if too_often else weight / _WEIGHT_FACTOR
    return float(min(max(weight, _LEAST_MULTIPLE * violation["par_weight"]), _MOST_MULTIPLE * violation["par_weight"]))


@inner
def reweight(data: ModelArrays, state: SearchState, parameters: SearchParameters) -> float:
    """Adjust the weights, and cost the blocks that pay them again. Return the change in the plan's value."""
    rules, violations = data.rules[0], state.violations
    rules["overload_weight"] = _next_weight(rules["overload_weight"], violations[_OVERLOAD], parameters)
    rules["overlength_weight"] = _next_weight(rules["overlength_weight"], violations[_OVERLENGTH], parameters)
    rules["lateness_weight"] = _next_weight(rules["lateness_weight"], violations[_LATENESS], parameters)
    trial, current = state.trial, state.current
    change_s = 0.0
    for bus in range(bus_count(trial)):
        if current.buses[bus]["violations"]:
            for k in range(trial.buses[bus]["half_count"]):
                trial.halves[bus, k]["link_s"] = STALE
            cost_block(data, trial, bus, NONE, state.workspace)
            change_s += trial.buses[bus]["cost_s"] - current.buses[bus]["cost_s"]
            trial.buses[bus]["violations"] = violations_of(data, trial, bus)
            copy_block(trial, bus, current, bus)
    return change_s
