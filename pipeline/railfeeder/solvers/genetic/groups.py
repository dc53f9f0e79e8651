"""Split an instance by train, into the groups that each have a population."""

import math
from dataclasses import dataclass

import numpy as np

from railfeeder.solvers.arrays import Array
from railfeeder.solvers.model import Model


@dataclass(frozen=True)
class Group:
    """Some slots, the points that can use them, and the numbers of routes that their chromosomes may have.

    Trains share the fleet, so a group tries several numbers of routes, and the choice among all runs decides.
    """

    slots: Array
    points: Array
    route_limits: tuple[int, ...]


def groups_by_train(model: Model) -> list[Group]:
    """Return a group for each train, so that every possible route belongs to exactly one group.

    A slot belongs to the nearest train whose riders accept it. If riders for the 07:20 also accept the slot of the
    07:15, they are in both groups, and so the two trains can share a bus.
    """
    points, fleet = model.points, model.instance.fleet
    fits_a_bus = points["riders"] <= fleet.seats
    slots_by_train: dict[str, list[int]] = {}
    for slot in range(len(model.instance.slots)):
        members = model.points_by_slot[slot]
        if len(members := members[fits_a_bus[members]]):
            nearest = members[np.argmin(abs(points["due_s"][members] - model.slots["by_s"][slot]))]
            slots_by_train.setdefault(model.instance.demand[nearest].train, []).append(slot)
    groups = []
    for slots in slots_by_train.values():
        members = np.unique(np.concatenate([model.points_by_slot[slot] for slot in slots]))
        members = members[fits_a_bus[members]]
        groups.append(Group(np.array(slots), members, _route_limits(model, members)))
    return groups


def _route_limits(model: Model, members: Array) -> tuple[int, ...]:
    fleet, riders = model.instance.fleet, model.points["riders"]
    least = math.ceil(riders[members].sum() / fleet.seats)
    if model.instance.rules.reuse:
        limits = [least, 2 * least, 4 * least + 1]
    else:  # Each route needs a bus, so try about the group's share of the fleet.
        share = round(fleet.vehicles * riders[members].sum() / riders.sum())
        limits = [share - 1, share, share + 1]
    return tuple(sorted({min(max(limit, least), len(members)) for limit in limits}))
