"""Each point's neighbours: those near it in place and time, from whose routes a step removes strings."""

import numpy as np

from railfeeder.solvers.arrays import NONE, Array
from railfeeder.solvers.model import Model

_ROW_LENGTH = 48
# A second between two points' windows counts as this share of a second's drive.
_TIME_APART_WEIGHT = 1 / 4
# In a whole day, points that share no slot are neighbours too if they are due this close, but count as further off.
_DUE_WITHIN_S, _OTHER_SLOT_S = 1800, 240


def neighbour_lists(model: Model, centres: Array) -> Array:
    """Return a row for each centre: the centre, then its neighbours from the nearest, padded with NONE.

    The rows are in order of time.
    """
    points = model.points
    stops, due_s = points["stop"].copy(), points["due_s"].copy()
    when_s = np.clip(due_s, points["earliest_s"], points["latest_s"])
    rows = np.full((len(centres), _ROW_LENGTH), NONE)
    rows[:, 0] = centres
    points_by_slots: dict[bytes, Array] = {}
    choice_ranges = points[["first_choice", "end_choice"]][centres].tolist()
    for row, centre, (first_choice, end_choice) in zip(rows, centres, choice_ranges, strict=True):
        if first_choice == end_choice:
            continue
        slots = model.arrays.choices[first_choice:end_choice]
        if slots.tobytes() not in points_by_slots:
            points_by_slots[slots.tobytes()] = np.unique(np.concatenate([model.points_by_slot[slot] for slot in slots]))
        others = sharing_a_slot = points_by_slots[slots.tobytes()]
        if model.day:
            others = np.union1d(sharing_a_slot, np.flatnonzero(abs(due_s - due_s[centre]) <= _DUE_WITHIN_S))
        others = others[others != centre]
        drive_s = np.minimum(model.apart_s(stops[centre], stops[others]), model.apart_s(stops[others], stops[centre]))
        apart_s = drive_s + _TIME_APART_WEIGHT * abs(when_s[others] - when_s[centre])
        if model.day:
            apart_s[~np.isin(others, sharing_a_slot)] += _OTHER_SLOT_S
        nearest = others[np.argsort(apart_s, kind="stable")][: _ROW_LENGTH - 1]
        row[1 : len(nearest) + 1] = nearest
    return rows[np.argsort(when_s[centres], kind="stable")]
