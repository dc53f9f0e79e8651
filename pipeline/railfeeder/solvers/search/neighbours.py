"""Each point's neighbours: those near it in place and time.

A step removes strings from their routes, and tries to insert the point on their buses first.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from railfeeder.solvers.arrays import NONE, Array
from railfeeder.solvers.model import Model

_ROW_LENGTH = 48
# A second between two points' windows counts as this share of a second's drive.
_TIME_APART_WEIGHT = 1 / 4
# In a whole day, points that share no slot are neighbours too if they are due this close, but count as further off.
_DUE_WITHIN_S, _OTHER_SLOT_S = 1800, 240


class Neighbours(NamedTuple):
    """The points on which a step may be centred, in order of time, and the neighbours of each."""

    centres: Array
    of_point: Array
    """A row for each point: the point, then its neighbours from the nearest, padded with NONE."""


def find_neighbours(model: Model, centres: Array) -> Neighbours:
    """Return the neighbours of these points. The other points get none."""
    points = model.points
    stops, due_s = points["stop"].copy(), points["due_s"].copy()
    when_s = np.clip(due_s, points["earliest_s"], points["latest_s"])
    rows = np.full((len(points), _ROW_LENGTH), NONE)
    rows[centres, 0] = centres
    centres_by_slots = defaultdict(list)
    for centre, (first, end) in zip(centres, points[["first_choice", "end_choice"]][centres].tolist(), strict=True):
        if first < end:
            centres_by_slots[due_s[centre], model.arrays.choices[first:end].tobytes()].append(centre)
    for (group_due_s, slots), group in centres_by_slots.items():
        shares_a_slot = np.zeros(len(points), np.bool_)
        for slot in np.frombuffer(slots, np.int64):
            shares_a_slot[model.points_by_slot[slot]] = True
        others = np.flatnonzero(shares_a_slot | (model.day & (abs(due_s - group_due_s) <= _DUE_WITHIN_S)))
        alike = np.array(group)[:, None]
        drive_s = np.minimum(model.apart_s(stops[alike], stops[others]), model.apart_s(stops[others], stops[alike]))
        apart_s = drive_s + _TIME_APART_WEIGHT * abs(when_s[others] - when_s[alike])
        apart_s += _OTHER_SLOT_S * ~shares_a_slot[others]
        apart_s[alike == others] = -1
        nearest = others[np.argsort(apart_s, axis=1, kind="stable")[:, :_ROW_LENGTH]]
        rows[group, : nearest.shape[1]] = nearest
    return Neighbours(centres[np.argsort(when_s[centres], kind="stable")], rows)
