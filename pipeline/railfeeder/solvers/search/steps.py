"""The compiled loop of ruin and recreate under simulated annealing.

Windows always hold, and so does every limit that the model gives no price for breaking. What insertion cannot keep true
step by step (everyone served, every bus used, the shortest run) costs a multiple of the model's ceiling.
"""

from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import compiled, inlined, inner
from railfeeder.solvers.arrays import NONE, Array, ModelArrays
from railfeeder.solvers.model import BARRED_CEILINGS
from railfeeder.solvers.random_draws import random_below, random_chance
from railfeeder.solvers.search.parameters import SearchParameters
from railfeeder.solvers.search.recreate import place
from railfeeder.solvers.search.ruin import find, ruin
from railfeeder.solvers.search.state import (
    HELD,
    LOOSE,
    UNSERVED,
    BlockArrays,
    Workspace,
    bus_count,
    copy_block,
    copy_half,
    cut,
    loosen,
    settle,
)
from railfeeder.solvers.search.violations import PAR, STEPS, reweigh, strains_of


class SearchState(NamedTuple):
    """A search in progress. `values_s` are those of `kept` and `best`, up to a constant.

    `changed` marks the buses on which those two differ. Only `best` is sure to be free of strain.
    """

    trial: BlockArrays
    kept: BlockArrays
    best: BlockArrays
    values_s: Array
    changed: Array
    strains: Array
    workspace: Workspace


@inlined
def _price_s(data: ModelArrays, point: int) -> float:
    return float(min(data.points[point]["price_s"], BARRED_CEILINGS * data.rules[0]["ceiling_s"]))


@inlined
def _person_price_s(data: ModelArrays, point: int) -> float:
    total_s, other = _price_s(data, point), data.points[point]["partner"]
    while other != point:
        total_s, other = total_s + _price_s(data, other), data.points[other]["partner"]
    return total_s


@inner
def _order(data: ModelArrays, loose: Array, keys: Array) -> None:
    """Sort the loose points at random, largest first, or by their distance from the station either way."""
    way = random_below(8)
    for index in range(1, loose[0] + 1):
        chosen, key = loose[index], np.random.random()
        point = data.points[chosen]
        if way >= 6:
            key -= point["riders"]
        elif way >= 4 and point["end_choice"] > point["first_choice"]:
            away_s = data.time_s[0, point["stop"], data.slots[data.choices[point["first_choice"]]]["station"]]
            key += away_s if way == 5 else -away_s
        while index > 1 and keys[index - 1] > key:
            loose[index], keys[index] = loose[index - 1], keys[index - 1]
            index -= 1
        loose[index], keys[index] = chosen, key


@inner
def _assign_points(data: ModelArrays, blocks: BlockArrays, bus: int, bus_of: Array, label: int) -> float:
    """Write `label` as the bus of each point on a block. Return its cost less the price of leaving those points."""
    total_s: float = blocks.buses[bus]["cost_s"]
    for k in range(blocks.buses[bus]["size"]):
        for position in range(blocks.halves[bus, k]["length"]):
            point = data.visits[blocks.visits[bus, k, position]]["point"]
            bus_of[point] = label
            total_s -= _price_s(data, point)
    return total_s


@inner
def _place_held(data: ModelArrays, blocks: BlockArrays, parameters: SearchParameters, workspace: Workspace) -> None:
    """Put each held half back whole, in random order, or failing that loosen its points."""
    held = blocks.buses[HELD]
    while held["size"]:
        k = random_below(held["size"])
        bus = place(data, blocks, NONE, k, np.inf, parameters, workspace)
        if bus == NONE:
            for position in range(blocks.halves[HELD, k]["length"]):
                loosen(data.visits[blocks.visits[HELD, k, position]]["point"], workspace)
        else:
            workspace.touched[bus] = True
        held["size"] -= 1
        copy_half(blocks, HELD, held["size"], blocks, HELD, k)


@inner
def _drop_partners(data: ModelArrays, blocks: BlockArrays, workspace: Workspace) -> None:
    """Leave out every point of a person who has one left out. Each loose point is left out, or already placed."""
    loose, bus_of = workspace.loose, workspace.bus_of
    while loose[0]:
        point, loose[0] = loose[loose[0]], loose[0] - 1
        if bus_of[point] == LOOSE:
            bus_of[point] = UNSERVED
        partner = data.points[point]["partner"]
        bus = bus_of[partner]
        if bus_of[point] == UNSERVED and bus >= 0:
            k, at = find(data, blocks, bus, partner)
            cut(data, blocks, bus, k, at, 1, workspace)
            settle(data, blocks, bus, workspace)
            workspace.touched[bus] = True


@inner
def _recreate(data: ModelArrays, state: SearchState, most_s: float, eager: bool, parameters: SearchParameters) -> float:
    """Place what is loose. Return the change in value, or infinity if that looks sure to be above `most_s`."""
    trial, kept, workspace = state.trial, state.kept, state.workspace
    loose, touched, bus_of = workspace.loose, workspace.touched, workspace.bus_of
    for bus in range(bus_count(trial)):
        if touched[bus]:
            settle(data, trial, bus, workspace)
    _place_held(data, trial, parameters, workspace)
    # The least change that the step can still come to, were every loose point placed at no cost.
    least_s = 0.0
    for bus in range(bus_count(trial)):
        if touched[bus]:
            least_s += _assign_points(data, trial, bus, bus_of, bus) - _assign_points(
                data, kept, bus, workspace.unused, NONE
            )
    for index in range(1, loose[0] + 1):
        least_s -= _price_s(data, loose[index])
    if least_s > data.rules[0]["ceiling_s"] / 2 or len(bus_of) < parameters.fewest_points_to_give_up:
        most_s = np.inf
    _order(data, loose, workspace.keys)
    for index in range(1, loose[0] + 1):
        point, bus = loose[index], NONE
        if least_s <= most_s:
            limit_s = np.inf if eager else _person_price_s(data, point)
            bus = place(data, trial, point, NONE, limit_s, parameters, workspace)
        bus_of[point] = bus
        if bus == NONE:
            least_s += _price_s(data, point)
        else:
            touched[bus], least_s = True, least_s + workspace.moves[2]["added_s"]
    if least_s > most_s:
        return np.inf
    _drop_partners(data, trial, workspace)
    change_s = 0.0
    for bus in range(bus_count(trial)):
        if touched[bus]:
            change_s += _assign_points(data, trial, bus, bus_of, NONE) - _assign_points(data, kept, bus, bus_of, NONE)
    return change_s


@compiled
def anneal_steps(
    data: ModelArrays,
    state: SearchState,
    near: Array,
    temperatures_s: Array,
    parameters: SearchParameters,
    random_seed: int,
) -> None:
    """Take a step at each temperature. The first step of all only places the points that start out loose."""
    trial, kept, best, values_s, changed, strains, workspace = state
    touched = workspace.touched
    np.random.seed(random_seed)
    centre = random_below(len(near))
    straining = strains[PAR, 0] < np.inf
    for step, temperature_s in enumerate(temperatures_s):
        first = values_s[1] == np.inf
        most_s = np.inf if first else -temperature_s * np.log(1 - np.random.random())
        if not first:
            # Rows of `near` are in order of time. Staying near the last keeps the same legs in the processor's cache.
            centre = (centre + random_below(parameters.drift)) % len(near)
            workspace.loose[0] = 0
            ruin(data, trial, near[(centre + random_below(parameters.spread)) % len(near)], parameters, workspace)
        change_s = _recreate(data, state, most_s, not first and random_chance(parameters.eager_share), parameters)
        accept = first or change_s < most_s
        if accept:
            values_s[0] += change_s
        paid = 0
        for bus in range(bus_count(trial) if straining else 0):
            if touched[bus] and accept:
                trial.buses[bus]["strains"] = strains_of(data, trial, bus)
            paid |= (trial if accept else kept).buses[bus]["strains"]
        for column in range(strains.shape[1]):
            strains[STEPS, column] += paid >> column & 1
        record = values_s[0] < values_s[1] - 1e-4 and not paid
        for bus in range(bus_count(trial)):
            if touched[bus] and not accept:
                _assign_points(data, trial, bus, workspace.bus_of, UNSERVED)
        for bus in range(bus_count(trial)):
            if touched[bus]:
                copy_block(trial if accept else kept, bus, kept if accept else trial, bus)
                _assign_points(data, kept, bus, workspace.bus_of, bus)
                touched[bus], changed[bus] = False, changed[bus] or accept
            if record and changed[bus]:
                copy_block(kept, bus, best, bus)
                changed[bus] = False
        if record:
            values_s[1] = values_s[0]
        if straining and (step + 1) % parameters.steps_a_weighing == 0:
            values_s[0] += reweigh(data, trial, kept, strains, parameters, workspace)
