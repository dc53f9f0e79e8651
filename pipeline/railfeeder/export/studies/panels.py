"""A row of small charts, one for each figure."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from railfeeder.io.files import atomic_write

GIVEN = "given"
"""What a table calls riders who are neither simulated nor modelled."""
PANEL_IN, PANEL_PX = 3.3, 528


@contextmanager
def panels(path: Path, titles: Mapping[str, str], *, riders: str) -> Iterator[dict[str, Axes]]:
    """Yield the axes by figure name, and save them afterwards. Each is whole within its own `PANEL_PX` of the row."""
    chart = Figure(figsize=(PANEL_IN * len(titles), PANEL_IN), layout="constrained")
    parts = chart.subfigures(1, len(titles), squeeze=False, wspace=0)[0]
    axes = {name: part.subplots() for name, part in zip(titles, parts, strict=True)}
    yield axes
    for name, own in axes.items():
        note = "" if riders in ("", GIVEN) else f"\n({riders} riders)"
        own.set_title(titles[name] + note, fontsize=11, parse_math=False)
        own.spines[["top", "right"]].set_visible(False)
        own.grid(axis="y", alpha=0.3)
        own.set_ylim(bottom=0, top=own.get_ylim()[1] * 1.08)
    with atomic_write(path) as scratch:
        chart.savefig(scratch, dpi=round(PANEL_PX / PANEL_IN), metadata={"Software": None})
