"""Colours that stay distinct however many buses there are, and that show on both a light and a dark map."""

from functools import cache
from itertools import product

import numpy as np

from railfeeder.common.arrays import Floats

FIRST_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#7a52c7", "#56b4e9")
"""Mostly from Okabe and Ito's palette, which colour-blind readers can tell apart."""
LIGHTNESS_RANGE = (0.42, 0.78)
CHROMA_RANGE = (0.06, 0.2)
"""Further colours lie within these two ranges of the Oklab colour space."""
MAX_COLOURS = 200
AREA_COLOURS = {
    "catchment": "#0b5cad",
    "nearer another station": "#d55e00",
    "has a bus already": "#8e6bbf",
    "within a walk": "#009e73",
}
# Björn Ottosson's two matrices, which convert linear RGB to Oklab.
_TO_CONES = [(0.4122215, 0.5363325, 0.051446), (0.2119035, 0.6806995, 0.107397), (0.0883025, 0.2817188, 0.6299787)]
_TO_LAB = [(0.2104543, 0.7936178, -0.004072), (1.9779985, -2.4285922, 0.4505937), (0.025904, 0.7827718, -0.8086758)]
_LUMINANCE_WEIGHTS = (0.2126, 0.7152, 0.0722)
_EQUAL_CONTRAST_LUMINANCE = 0.179
"""Black and white text have the same contrast ratio on a background of this relative luminance."""


def _linear_rgb(colours: list[str]) -> Floats:
    srgb = np.array([list(bytes.fromhex(colour[1:])) for colour in colours]) / 255
    return np.asarray(np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4))


def oklab(colours: list[str]) -> Floats:
    """Convert hex colours to Oklab, where the distance between two colours is how different they look."""
    return np.asarray(np.cbrt(_linear_rgb(colours) @ np.transpose(_TO_CONES)) @ np.transpose(_TO_LAB))


@cache
def palette(count: int) -> list[str]:
    """Return hex colours: `FIRST_COLOURS`, then more by farthest-point sampling. They repeat after `MAX_COLOURS`."""
    candidates = [f"#{bytes(rgb).hex()}" for rgb in product(range(0, 256, 17), repeat=3)]
    lab = oklab(candidates)
    lightness, chroma = lab[:, 0], np.hypot(lab[:, 1], lab[:, 2])
    in_range = (np.digitize(lightness, LIGHTNESS_RANGE) == 1) & (np.digitize(chroma, CHROMA_RANGE) == 1)
    chosen = list(FIRST_COLOURS)
    to_nearest_chosen = np.linalg.norm(lab[:, None] - oklab(chosen), axis=2).min(axis=1)
    to_nearest_chosen[~in_range] = 0
    while len(chosen) < min(count, MAX_COLOURS):
        farthest = int(to_nearest_chosen.argmax())
        chosen.append(candidates[farthest])
        to_nearest_chosen = np.minimum(to_nearest_chosen, np.linalg.norm(lab - lab[farthest], axis=1))
    return [chosen[number % len(chosen)] for number in range(count)]


def text_colour_on(background: str) -> str:
    """Return black or white, whichever has more contrast with the background."""
    luminance = _linear_rgb([background])[0] @ _LUMINANCE_WEIGHTS
    return "#000" if luminance > _EQUAL_CONTRAST_LUMINANCE else "#fff"
