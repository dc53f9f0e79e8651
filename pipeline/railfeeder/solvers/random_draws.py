"""Random draws for compiled loops, each of which seeds its own thread's generator."""

import numpy as np

from railfeeder.common.jit import inlined


@inlined
def random_below(below: int) -> int:
    return int(np.random.random() * below)


@inlined
def random_chance(share: float) -> bool:
    return np.random.random() < share
