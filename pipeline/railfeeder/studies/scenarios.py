"""Compare named scenarios, each with its mean and range over several draws of demand."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

from railfeeder.analysis.outcome import Outcome
from railfeeder.export.studies.panels import GIVEN, panels
from railfeeder.io.sheets import write_records

FIGURES = (
    *("riders", "riders_served", "buses_used", "mean_total_min", "bus_hours", "bus_km", "cost_per_rider"),
    *("shifts", "drivers", "duty_hours", "cost", "riders_per_duty_hour"),
    *("connections_kept", "share_empty_km", "subsidy_per_rider"),
)
MOST_LEVEL_LABELS = 3
"""The names of more scenarios are slanted, so that they do not overlap."""
_SHARES = ("connections_kept", "share_empty_km")
_SUFFIXES = ("", "_low", "_high")


def scenario_rows(draws: Sequence[tuple[str, Outcome]]) -> list[dict[str, Any]]:
    """Return a row for each scenario, with the mean, least and most of each figure over its draws."""
    by_name = defaultdict(list)
    for name, outcome in draws:
        by_name[name].append(outcome)
    rows = []
    for name, outcomes in by_name.items():
        row: dict[str, Any] = {
            "scenario": name,
            "draws": len(outcomes),
            "draws_with_no_plan": sum(1 for outcome in outcomes if not outcome.planned),
            "demand": outcomes[0].rider_label or (GIVEN if outcomes[0].records is None else "estimated"),
            "currency": outcomes[0].figures.currency,
        }
        for figure in FIGURES:
            drawn = (getattr(outcome.figures, figure) for outcome in outcomes)
            if values := [value for value in drawn if value is not None]:
                mean = round(fmean(values), 4 if figure in _SHARES else 2)
                row |= zip((figure + suffix for suffix in _SUFFIXES), (mean, min(values), max(values)), strict=True)
        rows.append(row)
    return rows


def write_scenarios(rows: list[dict[str, Any]], path: Path) -> None:
    """Write the table to `path`, and its chart beside it."""
    write_records(
        path,
        (
            "scenario",
            "draws",
            "draws_with_no_plan",
            "demand",
            *(figure + suffix for figure in FIGURES for suffix in _SUFFIXES),
            "currency",
        ),
        rows,
    )
    titles = {
        "riders_served": "Trips served",
        "buses_used": "Buses used",
        "mean_total_min": "Minutes a trip",
        "cost_per_rider": "Cost a trip",
    }
    with panels(path.with_suffix(".png"), titles, riders=" or ".join(sorted({row["demand"] for row in rows}))) as axes:
        for name, chart in axes.items():
            mean, low, high = ([row.get(name + suffix, 0) for row in rows] for suffix in _SUFFIXES)
            chart.bar([row["scenario"] for row in rows], mean, width=0.6, color="#7aa6c2")
            chart.vlines(range(len(rows)), low, high, color="black")
            chart.tick_params(axis="x", labelrotation=30 if len(rows) > MOST_LEVEL_LABELS else 0)
            chart.set_xlabel("Mean, and range over draws")
