"""A row of small charts in one PNG, with a panel for each measure."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from railfeeder.io.files import atomic_write

GIVEN = "given"
"""The word in a study's table for riders who are neither simulated nor modelled."""
PANEL_IN, PANEL_PX = 3.3, 528
"""A panel's side, in inches and pixels. Nothing overflows a panel, so the report can cut the row apart."""


@contextmanager
def panels(path: Path, titles: Mapping[str, str], *, riders: str) -> Iterator[dict[str, Axes]]:
    """Yield axes under the keys of `titles`, and save the row on exit. `riders` is `GIVEN` or the riders' label."""
    chart = Figure(figsize=(PANEL_IN * len(titles), PANEL_IN), layout="constrained")
    parts = chart.subfigures(1, len(titles), squeeze=False, wspace=0)[0]
    axes = {name: part.subplots() for name, part in zip(titles, parts, strict=True)}
    yield axes
    note = "" if riders in ("", GIVEN) else f"\n({riders} riders)"
    for name, panel in axes.items():
        panel.set_title(titles[name] + note, fontsize=11, parse_math=False)
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(axis="y", alpha=0.3)
        panel.set_ylim(bottom=min(0, panel.dataLim.y0 * 1.08), top=panel.get_ylim()[1] * 1.08)
    with atomic_write(path) as scratch:
        chart.savefig(scratch, dpi=round(PANEL_PX / PANEL_IN), metadata={"Software": None})
