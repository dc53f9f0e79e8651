"""When a simulated phone leaves a record, and which tower takes it."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial import KDTree

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.clock import DAY_S
from railfeeder.config.demand import Simulate

Rhythm = Callable[[Sequence[tuple[float, float]]], Floats]
"""Gives a day's times of records, in order, from the spans in which the owner is a passenger."""

USE_SPREAD = 0.85
"""The standard deviation of the logarithm of how much people use their phones."""
BURST_RECORDS, BURST_GAP_S = 2.4, 150
SILENT_DAYS, NIGHT_USE = 0.15, 0.15
"""The share of days with no record at all, and the ratio of use while asleep to use while awake."""
WAKES_H, AWAKE_H = (6.0, 8.5), 16.5
TOWER_JITTER = 0.35
"""How far a tower may stand from its lattice point, in spacings."""
PATCH_SPACINGS = 9
"""The width of the patches in which towers are thick or thin."""
FLIP_NEIGHBOURS = 3


def draw_rhythm(settings: Simulate, span_s: float, rng: np.random.Generator) -> Rhythm:
    """Draw one phone: steady, or with `records_a_day`, in bursts with silent hours and days."""
    if settings.records_a_day is None:

        def steady(_: object) -> Floats:
            gap_s = settings.record_min * 60
            gaps_s = gap_s * rng.lognormal(0, settings.gap_spread, int(2 * span_s / gap_s) + 20)
            time_s = np.cumsum(gaps_s) - gaps_s[0] + rng.random() * min(gaps_s[0], DAY_S / 4)
            return np.asarray(time_s[time_s < span_s])

        return steady

    bursts_a_day = settings.records_a_day / BURST_RECORDS * rng.lognormal(0, USE_SPREAD)
    awake_rate = bursts_a_day / (3600 * (AWAKE_H + NIGHT_USE * (24 - AWAKE_H)))
    wakes_s = 3600 * rng.uniform(*WAKES_H)

    def bursty(as_passenger_s: Sequence[tuple[float, float]]) -> Floats:
        if rng.random() < SILENT_DAYS:
            return np.zeros(0)
        starts_s = rng.uniform(0, span_s, rng.poisson(awake_rate * span_s))
        starts_s = starts_s[((starts_s - wakes_s) % DAY_S < 3600 * AWAKE_H) | (rng.random(len(starts_s)) < NIGHT_USE)]
        for start_s, end_s in as_passenger_s:  # Passengers use their phones half as much again.
            starts_s = np.r_[starts_s, rng.uniform(start_s, end_s, rng.poisson(awake_rate * (end_s - start_s) / 2))]
        time_s = np.repeat(starts_s, rng.geometric(1 / BURST_RECORDS, len(starts_s)))
        return np.sort(time_s + rng.exponential(BURST_GAP_S, len(time_s)))

    return bursty


def replay_rhythm(days_s: Sequence[Floats], rng: np.random.Generator) -> Rhythm:
    """Record at the times of day of a real phone, going through its days in turn from a random one."""
    start = int(rng.integers(len(days_s)))
    order = iter(range(start, start + 10**6))
    return lambda _: days_s[next(order) % len(days_s)]


def serving_towers(xy_m: Floats, settings: Simulate, rng: np.random.Generator) -> tuple[Floats, Ints]:
    """Put towers round all the positions, and return them with the one that takes each record.

    Towers stand on a jittered lattice that is thinned in patches. A record goes to the nearest tower, or with the
    chance `flipping`, to one of the next nearest.
    """
    spacing_m = settings.tower_m * np.sqrt(1 - settings.uneven_towers / 2)  # Makes up for the thinning.
    around = np.arange(-2, 3)
    used = np.unique(np.rint(xy_m / spacing_m) @ [1, 1j])
    lattice = np.unique(used[:, None] + (around[:, None] + 1j * around).ravel())
    phases = rng.uniform(0, 2 * np.pi, 2)
    waves = [
        np.sin(axis * np.pi / PATCH_SPACINGS + phase)
        for axis, phase in zip((lattice.real, lattice.imag), phases, strict=True)
    ]
    lattice = lattice[rng.random(len(lattice)) >= settings.uneven_towers * (1 + waves[0] * waves[1]) / 2]
    towers_m = np.column_stack([lattice.real, lattice.imag])
    towers_m = spacing_m * (towers_m + rng.uniform(-TOWER_JITTER, TOWER_JITTER, towers_m.shape))
    tree = KDTree(towers_m)
    flips = np.flatnonzero(rng.random(len(xy_m)) < settings.flipping)
    tower = tree.query(xy_m)[1]
    neighbours = tree.query(xy_m[flips], FLIP_NEIGHBOURS + 1)[1]
    tower[flips] = neighbours[np.arange(len(flips)), rng.integers(1, FLIP_NEIGHBOURS + 1, len(flips))]
    return towers_m, tower
