"""Random draws for compiled loops, each of which seeds its own thread's generator."""

import numpy as np

from railfeeder.common.jit import inlined


@inlined
def random_below(end: int) -> int:
    """Return a whole number from 0 to `end - 1`."""
    return int(np.random.random() * end)


@inlined
def random_chance(probability: float) -> bool:
    return np.random.random() < probability
