"""The compiled loop of ruin and recreate under simulated annealing.

Windows always hold, and so does every limit that the model gives no price for breaking. Three rules cannot be kept
true step by step: everyone served, every bus used, and the shortest run. Breaking one costs a multiple of the ceiling.
"""

import numpy as np

from railfeeder.common.jit import compiled, inlined, inner
from railfeeder.solvers.arrays import MUST_SERVE_CEILINGS, NONE, Array, ModelArrays
from railfeeder.solvers.kernel.blocks import ANY_DRIVERS, ANY_LINKS
from railfeeder.solvers.kernel.duties import crew_extra_s
from railfeeder.solvers.kernel.legs import leg
from railfeeder.solvers.random_draws import random_below, random_chance
from railfeeder.solvers.search.block_edits import (
    bus_count,
    copy_block,
    copy_half,
    locate_point,
    mark_pending,
    relabel_block,
    release_drivers,
    remove_visits,
    repair_block,
    restore_block,
)
from railfeeder.solvers.search.parameters import SearchParameters
from railfeeder.solvers.search.recreate import insert_cheapest
from railfeeder.solvers.search.ruin import ruin
from railfeeder.solvers.search.state import (
    BEST,
    CURRENT,
    DETACHED,
    PENDING,
    UNSERVED,
    BlockArrays,
    SearchState,
    Workspace,
)
from railfeeder.solvers.search.violations import STEPS_BETWEEN_REWEIGHTING, reweight, violations_of

# One of eight draws chooses the order of insertion. The first four leave it random.
_ORDER_DRAWS, _FARTHEST_FIRST, _NEAREST_FIRST, _LARGEST_FIRST = 8, 4, 5, 6
_LEAST_GAIN_S = 1e-4
# From this size, a step is abandoned once it costs too much. A later insertion seldom lowers the cost.
_FEWEST_POINTS_TO_ABANDON = 30
# A step is centred on one of this many points that are next to each other in time, since their legs then stay in the
# processor's cache. That range moves on by less than the drift in each step.
_CENTRE_RANGE, _CENTRE_DRIFT = 200, 4


@inlined
def _unserved_cost_s(data: ModelArrays, point: int) -> float:
    return float(min(data.points[point]["price_s"], MUST_SERVE_CEILINGS * data.rules[0]["ceiling_s"]))


@inlined
def _unserved_person_cost_s(data: ModelArrays, point: int) -> float:
    """Return the cost of leaving out a point, and with it the other trips of its person."""
    total_s, partner = _unserved_cost_s(data, point), data.points[point]["partner"]
    while partner != point:
        total_s += _unserved_cost_s(data, partner)
        partner = data.points[partner]["partner"]
    return total_s


@inner
def _sort_pending(data: ModelArrays, workspace: Workspace) -> None:
    """Order the pending points by insertion sort: at random, by their size, or by their distance from the station."""
    pending, keys = workspace.pending, workspace.sort_keys
    order = random_below(_ORDER_DRAWS)
    for index in range(workspace.pending_count[0]):
        point, key = pending[index], np.random.random()
        party = data.points[point]
        if order >= _LARGEST_FIRST:
            key -= party["riders"]
        elif order >= _FARTHEST_FIRST and party["end_choice"] > party["first_choice"]:
            away_s, away_m = leg(data, 0, party["stop"], data.slots[data.choices[party["first_choice"]]]["station"])
            key += away_s + away_m if order == _NEAREST_FIRST else -away_s - away_m
        while index > 0 and keys[index - 1] > key:
            pending[index], keys[index] = pending[index - 1], keys[index - 1]
            index -= 1
        pending[index], keys[index] = point, key


@inner
def _net_cost_s(data: ModelArrays, plan: BlockArrays, bus: int) -> float:
    """Return a block's cost, less that of leaving its points out."""
    total_s: float = plan.buses[bus]["cost_s"]
    for k in range(plan.buses[bus]["half_count"]):
        for position in range(plan.halves[bus, k]["length"]):
            total_s -= _unserved_cost_s(data, data.visits[plan.visits[bus, k, position]]["point"])
    return total_s


@inner
def _set_bus_of_points(data: ModelArrays, plan: BlockArrays, bus: int, value: int, workspace: Workspace) -> None:
    for k in range(plan.buses[bus]["half_count"]):
        for position in range(plan.halves[bus, k]["length"]):
            workspace.bus_of[data.visits[plan.visits[bus, k, position]]["point"]] = value


@inner
def _change_in_value_s(data: ModelArrays, state: SearchState) -> float:
    """Return the value of the trial plan less that of the current one. A pending point counts as left out."""
    change_s: float = crew_extra_s(state.workspace.crew) - state.current.extra_s[0]
    for bus in range(bus_count(state.trial)):
        if state.workspace.touched[bus]:
            change_s += _net_cost_s(data, state.trial, bus) - _net_cost_s(data, state.current, bus)
    return change_s


@inner
def _insert_detached(data: ModelArrays, plan: BlockArrays, parameters: SearchParameters, workspace: Workspace) -> None:
    """Give each detached half a bus, in random order. The points of one that fits nowhere become pending."""
    detached = plan.buses[DETACHED]
    while detached["half_count"]:
        k = random_below(detached["half_count"])
        bus = insert_cheapest(data, plan, NONE, k, np.inf, parameters, workspace)
        if bus == NONE:
            for position in range(plan.halves[DETACHED, k]["length"]):
                mark_pending(data.visits[plan.visits[DETACHED, k, position]]["point"], workspace)
        else:
            workspace.touched[bus] = True
        detached["half_count"] -= 1
        copy_half(plan, DETACHED, detached["half_count"], plan, DETACHED, k)


@inner
def _remove_partners_of_unserved(data: ModelArrays, plan: BlockArrays, workspace: Workspace) -> None:
    """Leave out every trip of a person who has one left out. This empties the list of pending points."""
    bus_of = workspace.bus_of
    while workspace.pending_count[0]:
        workspace.pending_count[0] -= 1
        point = workspace.pending[workspace.pending_count[0]]
        if bus_of[point] == PENDING:
            bus_of[point] = UNSERVED
        partner = data.points[point]["partner"]
        bus = bus_of[partner]
        if bus_of[point] == UNSERVED and bus >= 0:
            k, position = locate_point(data, plan, bus, partner)
            remove_visits(data, plan, bus, k, position, 1, workspace)
            repair_block(data, plan, bus, workspace)
            workspace.touched[bus] = True


@inner
def _release_touched_drivers(data: ModelArrays, plan: BlockArrays, workspace: Workspace) -> None:
    """Do so for all the changed buses before any is costed, as their old shifts would be in each other's way."""
    for bus in range(bus_count(plan)):
        if workspace.touched[bus]:
            release_drivers(data, plan, bus, workspace)


@inner
def _recreate(
    data: ModelArrays, state: SearchState, most_change_s: float, at_any_cost: bool, parameters: SearchParameters
) -> float:
    """Insert all that the ruin removed. Return the change in value, or infinity if that looks sure to be too much."""
    trial, workspace = state.trial, state.workspace
    for bus in range(bus_count(trial)):
        if workspace.touched[bus]:
            repair_block(data, trial, bus, workspace)
    _insert_detached(data, trial, parameters, workspace)
    for bus in range(bus_count(trial)):
        if workspace.touched[bus]:
            _set_bus_of_points(data, trial, bus, bus, workspace)

    # The least change that the step can still come to, were every pending point inserted at no cost.
    least_change_s = _change_in_value_s(data, state)
    for index in range(workspace.pending_count[0]):
        least_change_s -= _unserved_cost_s(data, workspace.pending[index])
    has_penalty = least_change_s > data.rules[0]["ceiling_s"] / 2  # An insertion may remove it.
    if has_penalty or len(data.points) < _FEWEST_POINTS_TO_ABANDON:
        most_change_s = np.inf

    _sort_pending(data, workspace)
    for index in range(workspace.pending_count[0]):
        point, bus = workspace.pending[index], NONE
        if least_change_s <= most_change_s:
            limit_s = np.inf if at_any_cost else _unserved_person_cost_s(data, point)
            bus = insert_cheapest(data, trial, point, NONE, limit_s, parameters, workspace)
        if bus == NONE:
            workspace.bus_of[point] = UNSERVED
            least_change_s += _unserved_cost_s(data, point)
        else:
            workspace.bus_of[point] = bus
            workspace.touched[bus] = True
            least_change_s += workspace.last_added_s[0]
    if least_change_s > most_change_s:
        return np.inf
    _remove_partners_of_unserved(data, trial, workspace)
    for bus in range(bus_count(trial)):
        if workspace.touched[bus]:
            any_drivers = len(data.drivers) > 0 and random_chance(parameters.new_drivers_share)
            relabel_block(data, trial, bus, ANY_DRIVERS if any_drivers else ANY_LINKS, workspace)
    return _change_in_value_s(data, state)


@inner
def _end_step(data: ModelArrays, state: SearchState, accepted: bool) -> None:
    """Make the trial and current plans the same again, and work out where their points are."""
    workspace = state.workspace
    for bus in range(bus_count(state.trial)):
        if workspace.touched[bus]:
            _set_bus_of_points(data, state.trial, bus, UNSERVED, workspace)
            if not accepted:
                release_drivers(data, state.trial, bus, workspace)
    if accepted:
        state.current.extra_s[0] = crew_extra_s(workspace.crew)
    for bus in range(bus_count(state.trial)):
        if not workspace.touched[bus]:
            continue
        if accepted:
            copy_block(state.trial, bus, state.current, bus)
            state.differs_from_best[bus] = True
        else:
            restore_block(data, state.current, bus, state.trial, bus, workspace)
        _set_bus_of_points(data, state.current, bus, bus, workspace)
        workspace.touched[bus] = False


@inner
def _count_violations(data: ModelArrays, state: SearchState, accepted: bool) -> bool:
    """Count this step towards each kind of violation that its resulting plan has. Return whether it has any."""
    bits = 0
    for bus in range(bus_count(state.trial)):
        if accepted and state.workspace.touched[bus]:
            state.trial.buses[bus]["violations"] = violations_of(data, state.trial, bus)
        bits |= state.trial.buses[bus]["violations"] if accepted else state.current.buses[bus]["violations"]
    for index in range(len(state.violations)):
        state.violations[index]["steps"] += bits >> index & 1
    return bits != 0


@inner
def _keep_as_best(state: SearchState) -> None:
    for bus in range(bus_count(state.current)):
        if state.differs_from_best[bus]:
            copy_block(state.current, bus, state.best, bus)
            state.differs_from_best[bus] = False
    state.best.extra_s[0] = state.current.extra_s[0]
    state.values_s[BEST] = state.values_s[CURRENT]


@inner
def _unserved_centre(first: int, workspace: Workspace) -> int:
    """Return the next centre in order of time that is left out, or NONE if there is none near."""
    for offset in range(min(len(workspace.centres), _CENTRE_RANGE)):
        centre = workspace.centres[(first + offset) % len(workspace.centres)]
        if workspace.bus_of[centre] == UNSERVED:
            return int(centre)
    return NONE


@compiled
def anneal_steps(
    data: ModelArrays,
    state: SearchState,
    temperatures_s: Array,
    parameters: SearchParameters,
    random_seed: int,
) -> None:
    """Take a step at each temperature. A search's very first step only inserts the points that start out pending."""
    values_s, centres = state.values_s, state.workspace.centres
    np.random.seed(random_seed)
    range_start = random_below(len(centres))
    allows_violations = state.violations[0]["par_weight"] < np.inf
    for step, temperature_s in enumerate(temperatures_s):
        is_first = values_s[BEST] == np.inf
        most_change_s, at_any_cost = np.inf, False
        if not is_first:
            most_change_s = -temperature_s * np.log(1 - np.random.random())
            range_start = (range_start + random_below(_CENTRE_DRIFT)) % len(centres)
            rank = (range_start + random_below(_CENTRE_RANGE)) % len(centres)
            forced = NONE
            if random_chance(parameters.unserved_centre_share):
                forced = _unserved_centre(rank, state.workspace)
            state.workspace.pending_count[0] = 0
            row = state.workspace.neighbours[centres[rank] if forced == NONE else forced]
            ruin(data, state.trial, row, forced != NONE, parameters, state.workspace)
            _release_touched_drivers(data, state.trial, state.workspace)
            at_any_cost = random_chance(parameters.serve_at_any_cost_share)
        change_s = _recreate(data, state, most_change_s, at_any_cost, parameters)
        accepted = is_first or change_s < most_change_s
        if accepted:
            values_s[CURRENT] += change_s
        violates = allows_violations and _count_violations(data, state, accepted)
        _end_step(data, state, accepted)
        if values_s[CURRENT] < values_s[BEST] - _LEAST_GAIN_S and not violates:
            _keep_as_best(state)
        if allows_violations and (step + 1) % STEPS_BETWEEN_REWEIGHTING == 0:
            values_s[CURRENT] += reweight(data, state, parameters)
