"""What the experiments' results share: rows in minutes, and charts of grouped bars."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from railfeeder.io.files import atomic_write
from railfeeder.problem.plan import Plan

ResultRow = dict[str, Any]
"""A row of an experiment's table, by column. A missing column is left blank."""
_COLOURS = ("#0072b2", "#e69f00", "#009e73")
_GROUP_WIDTH = 0.8


def unless_interrupted(plan: Plan) -> Plan:
    """Pass Ctrl-C on, since `solve` answers it with a plan and the experiment would carry on."""
    if plan.stopped_by == "interrupt":
        raise KeyboardInterrupt
    return plan


def minutes(time_s: float | None) -> float | None:
    """Return seconds as minutes, to one decimal."""
    return None if time_s is None else round(time_s / 60, 1)


@contextmanager
def two_charts(path: Path, title: str) -> Iterator[Any]:
    """Yield two axes side by side, and then save the figure, with the left chart's legend under both."""
    from matplotlib.figure import Figure  # Imported late: it is slow to load.

    figure = Figure(figsize=(11, 4.6), layout="constrained")
    axes = figure.subplots(1, 2)
    yield axes
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
        axis.grid(axis="y", color="0.9")
        axis.set_axisbelow(True)
    figure.suptitle(title)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    with atomic_write(path) as scratch:
        figure.savefig(scratch, format="png", dpi=110)


def bar_width(series_count: int) -> float:
    """Return the width of a bar, where groups of this many bars are 1 apart."""
    return 0.92 * _GROUP_WIDTH / series_count


def grouped_bars(
    axis: Any, rows: Sequence[ResultRow], *, group: str, series: str, value: str, label: str = "{:,.0f}"
) -> list[float]:
    """Draw a bar for each row, with a dash where it has no value. Return the bars' positions.

    `group`, `series` and `value` name the columns that give a bar's group, its colour and its height.
    """
    groups = list(dict.fromkeys(row[group] for row in rows))
    names = list(dict.fromkeys(row[series] for row in rows))
    spacing, middle = _GROUP_WIDTH / max(1, len(names)), (len(names) - 1) / 2
    positions = [groups.index(row[group]) + (names.index(row[series]) - middle) * spacing for row in rows]
    for name, colour in zip(names, _COLOURS, strict=False):
        centres = [position for position, row in zip(positions, rows, strict=True) if row[series] == name]
        heights = [row.get(value) for row in rows if row[series] == name]
        bars = axis.bar(centres, [height or 0 for height in heights], bar_width(len(names)), color=colour, label=name)
        labels = ["–" if height is None else label.format(height) for height in heights]
        axis.bar_label(bars, labels, fontsize=8, padding=2)
    axis.set_xticks(range(len(groups)), [str(name) for name in groups])
    axis.set_xlabel(group.capitalize())
    axis.margins(y=0.08)
    return positions
