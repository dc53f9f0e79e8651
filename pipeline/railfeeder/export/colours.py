"""Colours that stay apart however many buses there are, and that show on both a light and a dark map."""

from functools import cache
from itertools import product

import numpy as np

from railfeeder.common.arrays import Floats

FIRST = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#7a52c7", "#56b4e9")
"""Mostly Okabe and Ito's, which the colour-blind can tell apart."""
LIGHTNESS, CHROMA = (0.42, 0.78), (0.06, 0.2)
MOST = 200
AREA_COLOURS = {
    "catchment": "#0b5cad",
    "nearer another station": "#d55e00",
    "has a bus already": "#8e6bbf",
    "within a walk": "#009e73",
}
# Ottosson's two matrices.
_TO_CONES = [(0.4122215, 0.5363325, 0.051446), (0.2119035, 0.6806995, 0.107397), (0.0883025, 0.2817188, 0.6299787)]
_TO_LAB = [(0.2104543, 0.7936178, -0.004072), (1.9779985, -2.4285922, 0.4505937), (0.025904, 0.7827718, -0.8086758)]


def _linear(colours: list[str]) -> Floats:
    shares = np.array([list(bytes.fromhex(own[1:])) for own in colours]) / 255
    return np.asarray(np.where(shares <= 0.04045, shares / 12.92, ((shares + 0.055) / 1.055) ** 2.4))


def oklab(colours: list[str]) -> Floats:
    """Return coordinates in which distance is how different colours look."""
    return np.asarray(np.cbrt(_linear(colours) @ np.transpose(_TO_CONES)) @ np.transpose(_TO_LAB))


@cache
def palette(count: int) -> list[str]:
    """After the first few, each is the farthest from all before it. They repeat after `MOST`."""
    every = [f"#{bytes(own).hex()}" for own in product(range(0, 256, 17), repeat=3)]
    lab, chosen = oklab(every), list(FIRST)
    fit = (np.digitize(lab[:, 0], LIGHTNESS) == 1) & (np.digitize(np.hypot(lab[:, 1], lab[:, 2]), CHROMA) == 1)
    apart = np.linalg.norm(lab[:, None] - oklab(chosen), axis=2).min(axis=1) * fit
    while len(chosen) < min(count, MOST):
        chosen.append(every[best := int(apart.argmax())])
        apart = np.minimum(apart, np.linalg.norm(lab - lab[best], axis=1))
    return [chosen[number % len(chosen)] for number in range(count)]


def ink_on(colour: str) -> str:
    """Return black or white, whichever has more contrast with it."""
    return "#000" if _linear([colour])[0] @ (0.2126, 0.7152, 0.0722) > 0.179 else "#fff"
