"""A plan's layers as a Matplotlib figure."""

from collections.abc import Mapping
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from railfeeder.roads.backdrop import CREDIT

BORDER_SHARE = 0.05


class _ShownFigure(Figure):
    """A figure that a notebook shows, whether or not pyplot has been set up."""

    def _repr_png_(self) -> bytes:
        self.savefig(content := BytesIO(), format="png")
        return content.getvalue()


def draw_layers(layers: Mapping[str, Any], name: str, rider_label: str) -> Figure:
    """Draw whichever of the layers a folder has. That of several dates has no streets or riders."""
    figure = _ShownFigure(figsize=(8, 8), layout="constrained")
    axes = figure.subplots()

    def draw(layer: Any, **style: Any) -> None:
        if layer is not None and len(layer):
            layer.plot(ax=axes, **style)

    draw(layers.get("roads"), color="#d9dde1", linewidth=0.5)
    draw(layers.get("railway"), color="#555555", linewidth=1, linestyle="--")
    for number, (_, runs) in enumerate(layers["routes"].groupby("vehicle")):
        draw(runs, color=colormaps["tab10"](number % 10), linewidth=1.2, alpha=0.7)
    if (demand := layers.get("demand")) is not None:
        demand = demand.dropna(subset="geometry")
        draw(demand[demand.served], color="#123f68", markersize=8, zorder=3, label="Served")
        draw(demand[~demand.served], color="#c1121f", marker="D", markersize=20, zorder=4, label="Left out")
    stops = layers["stops"]
    for kind, marker in (("station", "s"), ("depot", "^")):
        draw(stops[stops.kind == kind], color="black", marker=marker, markersize=60, zorder=5, label=kind.capitalize())
    shown = [layer.total_bounds for layer in (stops, layers["routes"], demand) if layer is not None and len(layer)]
    (west, south), (east, north) = np.min(shown, axis=0)[:2], np.max(shown, axis=0)[2:]
    border = BORDER_SHARE * max(east - west, north - south, 0.01)
    axes.set(xlim=(west - border, east + border), ylim=(south - border, north + border), xticks=[], yticks=[])
    axes.set_title(
        f"{name}: a colour for each bus{f', with {rider_label} riders' if rider_label else ''}", parse_math=False
    )
    axes.set(xlabel=CREDIT, ylabel="")
    axes.legend(loc="upper right")
    return figure
