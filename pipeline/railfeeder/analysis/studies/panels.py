"""A row of small charts, one for each figure."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from railfeeder.io.files import replacing

GIVEN = "given"
"""What a table calls riders who are neither simulated nor modelled."""


@contextmanager
def panels(path: Path, titles: Mapping[str, str], *, riders: str) -> Iterator[dict[str, Axes]]:
    """Yield the axes by figure name, and save them afterwards."""
    chart = Figure(figsize=(3.3 * len(titles), 3.2), layout="constrained")
    axes = dict(zip(titles, chart.subplots(1, len(titles)), strict=True))
    yield axes
    for name, own in axes.items():
        own.set_title(titles[name], fontsize=11, parse_math=False)
        own.spines[["top", "right"]].set_visible(False)
        own.grid(axis="y", alpha=0.3)
        own.set_ylim(bottom=0, top=own.get_ylim()[1] * 1.08)
    if riders not in ("", GIVEN):
        chart.suptitle(f"{riders.capitalize()} riders", fontsize=10)
    with replacing(path) as scratch:
        chart.savefig(scratch, dpi=120, metadata={"Software": None})
