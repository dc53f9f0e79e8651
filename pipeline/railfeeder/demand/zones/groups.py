"""The groups of a census that the planner names, such as households with no car, as shares of each home's people."""

from collections.abc import Sequence

import numpy as np

from railfeeder.common.arrays import Floats
from railfeeder.config.demand import Group
from railfeeder.demand.zones.residents import ZoneHomes

THIRDS = ("lowest third", "middle third", "highest third")


def groups_by_home(groups: Sequence[Group], housed: ZoneHomes, home_count: int) -> tuple[list[str], Floats, Floats]:
    """Return the groups' names, each home's share in each, and its share with no car, which is NaN if not known.

    A `level` makes three groups, by thirds of the people round the stations. A zone with no value is in no group.
    """
    at_homes = housed.dwelling >= 0
    zone, dwelling, people = housed.zone[at_homes], housed.dwelling[at_homes], housed.people[at_homes]

    def mean_by_home(values: Floats) -> Floats:
        known = np.isfinite(values)
        total = np.bincount(dwelling[known], people[known], home_count)
        weighted = np.bincount(dwelling[known], (people * values)[known], home_count)
        return np.asarray(np.divide(weighted, total, out=np.full(home_count, np.nan), where=total > 0))

    names, columns, no_car = [], [], np.full(home_count, np.nan)
    for group, by_zone in zip(groups, housed.group_values, strict=True):
        values = by_zone[zone]
        if group.kind == "level":
            third = _third(values, people)
            names += [f"{group.label}: {words}" for words in THIRDS]
            columns += [mean_by_home((third == number).astype(float)) for number in range(len(THIRDS))]
        else:
            names.append(group.label)
            columns.append(mean_by_home(values))
            no_car = columns[-1] if group.no_car else no_car
    return names, np.nan_to_num(np.array(columns).reshape(len(names), home_count).T), no_car


def _third(levels: Floats, people: Floats) -> Floats:
    """Return the third of the people in which the middle of each level's people lies, or NaN with no level."""
    known = np.isfinite(levels)
    _, level = np.unique(levels[known], return_inverse=True)
    at_level = np.bincount(level, people[known])
    third = np.full(len(levels), np.nan)
    third[known] = np.floor(len(THIRDS) * (np.cumsum(at_level) - at_level / 2) / (at_level.sum() or 1))[level]
    return third
