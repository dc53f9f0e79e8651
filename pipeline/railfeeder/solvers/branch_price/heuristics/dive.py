"""Diving: round the master problem's solution to a plan step by step, with column generation after every step."""

import numpy as np

from railfeeder.solvers.arrays import NONE, Array
from railfeeder.solvers.branch_price.column_generation import ColumnGeneration
from railfeeder.solvers.branch_price.master import INTEGRALITY_TOLERANCE
from railfeeder.solvers.partitioning.columns import Columns

_COUNT_TOLERANCE = 1e-4
_NEARLY_WHOLE = 0.7
"""Counts whose fractional parts are above this are rounded up together."""
_RUNS_TRIED = 4
_STEPS = 14
"""About how many steps a dive takes to fix its runs, or to round its counts."""
TOLERANCE = 1e-3
"""After each step, pricing goes on until two rounds gain less than this share."""
_COUNTS_HELD_SHARE = 0.3
"""The rounded counts are held until this share of the points are in fixed runs."""
_COSTLY_SHARE = 2e-3
"""If a choice raises the master's value by more than this share, other choices are tried."""
_NOISE = 0.3
"""The most that a varied dive adds at random to a value, when it ranks its choices."""


def dive(generation: ColumnGeneration, random: np.random.Generator, *, varied: bool) -> Columns:
    """Round the number of buses, then the numbers of runs, and then fix the runs themselves.

    The counts go first because a run that is fixed early can strand a tight fleet. They are set free again later, as
    the last runs seldom fit them. The result may leave out points that must be served.
    """
    master, noise = generation.master, _NOISE if varied else 0.0
    generation.converge_roughly(TOLERANCE)
    free_counts = master.decisions
    while _round_counts(generation, random, noise):
        pass
    runs_per_step = 1 + int(master.values.sum()) // _STEPS
    is_served = np.zeros(master.flow.point_count, np.bool_)
    while True:
        is_at_one = master.values >= 1 - INTEGRALITY_TOLERANCE
        fractional = np.flatnonzero((master.values > INTEGRALITY_TOLERANCE) & ~is_at_one)
        if not len(fractional):
            return master.columns.chosen_by(master.values)
        should_free = is_served.mean() > _COUNTS_HELD_SHARE or master.infeasibility > INTEGRALITY_TOLERANCE
        if should_free and master.decisions is not free_counts:
            master.set_decisions(free_counts)
            generation.converge_roughly(TOLERANCE, is_served)
            continue
        scores = master.values[fractional] + noise * random.random(len(fractional))
        integral = np.flatnonzero(is_at_one)
        master.set_fixed(integral, fixed=True)
        rounded = _fix_runs(generation, fractional[np.argsort(-scores, kind="stable")], runs_per_step)
        points = master.columns.points[[*integral, *rounded]]
        is_served[points[points != NONE]] = True
        master.drop_runs(np.flatnonzero(master.columns.visit_any(is_served) & ~master.is_fixed))
        generation.converge_roughly(TOLERANCE, is_served, end_wide=not master.flow.model.day)


def _round_counts(generation: ColumnGeneration, random: np.random.Generator, noise: float) -> bool:
    """Round a number of buses or shifts, or else the most nearly whole numbers of runs. Say whether any was left."""
    master, flow, decisions = generation.master, generation.master.flow, generation.master.decisions
    rows, counts = master.counts()
    rows, counts = rows[rows < flow.unserved_row], counts[rows < flow.unserved_row]
    # A count that is beyond its bounds, by way of an artificial column, cannot be rounded again.
    fractions = np.clip(counts, decisions.lower[rows], decisions.upper[rows]) % 1
    fractional = np.flatnonzero((fractions > _COUNT_TOLERANCE) & (fractions < 1 - _COUNT_TOLERANCE))
    if not len(fractional):
        return False
    scores = fractions[fractional] + noise * random.random(len(fractional))
    is_buses_or_shifts = fractional[0] < len(flow.fleet_rows) + len(flow.shift_rows) + len(flow.duty_rows)
    first, *others = fractional[:1] if is_buses_or_shifts else fractional[np.argsort(-scores, kind="stable")]

    options = [decisions.at_least(rows[first], counts[first]), decisions.at_most(rows[first], counts[first])]
    nearly_whole = [index for index in others[: len(rows) // _STEPS] if fractions[index] > _NEARLY_WHOLE]
    if nearly_whole:
        all_up = options[0]
        for index in nearly_whole:
            all_up = all_up.at_least(rows[index], counts[index])
        options.insert(0, all_up)

    acceptable_s = master.value_s * (1 + _COSTLY_SHARE)
    values_s = []
    for option in options:
        master.set_decisions(option)
        generation.converge_roughly(TOLERANCE)
        if master.value_s < acceptable_s:
            return True
        values_s.append(master.value_s)
    master.set_decisions(options[int(np.argmin(values_s))])
    generation.solve()
    return True


def _fix_runs(generation: ColumnGeneration, ranked: Array, max_runs: int) -> list[int]:
    """Fix the leading runs together, or if that is costly, the least costly of the first few. Return those fixed."""
    master = generation.master
    options = [[run] for run in ranked[:_RUNS_TRIED].tolist()]
    # Runs with values above a half have no point in common.
    leading = [run for run in ranked[:max_runs].tolist() if master.values[run] > 0.5 + INTEGRALITY_TOLERANCE]
    if len(leading) > 1:
        options.insert(0, leading)
    acceptable_s = master.value_s * (1 + _COSTLY_SHARE)
    values_s = []
    for runs in options:
        master.set_fixed(np.array(runs), fixed=True)
        generation.work += master.solve()  # `generation.solve` might drop runs, and so change their indices.
        if master.value_s < acceptable_s:
            return runs
        values_s.append(master.value_s)
        master.set_fixed(np.array(runs), fixed=False)
    runs = options[int(np.argmin(values_s))]
    master.set_fixed(np.array(runs), fixed=True)
    return runs
