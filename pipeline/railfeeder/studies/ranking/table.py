"""Rank the stations, and write the table with its layer, its map and its findings."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.offsetbox import AnchoredText

from railfeeder.common.errors import quote_all
from railfeeder.common.words import counted
from railfeeder.export.numbers import money
from railfeeder.export.studies.findings import write_findings
from railfeeder.export.studies.maps import street_map
from railfeeder.io.files import write_json
from railfeeder.io.sheets import write_records
from railfeeder.roads.backdrop import CREDIT
from railfeeder.roads.network import Arcs
from railfeeder.studies.ranking.assess import BEYOND_LIMITS, StationRow

NAMED_ON_THE_MAP = 8


def sort_by_rank(rows: Sequence[StationRow]) -> list[StationRow]:
    """Put the lowest cost per rider first. Stations with no estimate come last, the most populous first."""
    return sorted(rows, key=lambda row: (row.cost_per_rider is None, row.cost_per_rider, -row.people, row.station))


def write_ranking(
    rows: Sequence[StationRow], source: str, currency: str | None, outside: Sequence[str], arcs: Arcs, path: Path
) -> None:
    """Write the table to `path`, and beside it the layer, the map and the findings."""
    rows = sort_by_rank(rows)
    records = [
        {"station": row.station, "rank": rank, **dict(row), "currency": currency, "source": source}
        for rank, row in enumerate(rows, 1)
    ]
    write_records(path, list(records[0]), records)
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": [row.lon, row.lat]}, "properties": record}
        for row, record in zip(rows, records, strict=True)
    ]
    write_json(path.with_suffix(".geojson"), {"type": "FeatureCollection", "description": CREDIT, "features": features})
    _draw_map(rows, source, currency, arcs, path.with_suffix(".png"))
    write_findings(path, _findings(rows, source, currency, outside))


def _findings(rows: list[StationRow], source: str, currency: str | None, outside: Sequence[str]) -> list[str]:
    best = rows[0]
    beyond_limits = sum(BEYOND_LIMITS in row.note for row in rows)
    without_trips = sum(row.cost_per_rider is None for row in rows) - beyond_limits
    stations = counted(len(rows), "station")
    failing = "could be served" if beyond_limits else "would have a trip in the service hours"
    lines = [f"Of {stations}, none {failing}, going by {source}."]
    if best.cost_per_rider is not None:
        drivers = f", with {counted(round(best.drivers), 'driver')}" if best.drivers else ""
        lines = [
            f"Of {stations}, {best.station} would cost least a trip: about {money(best.cost_per_rider, currency)}, "
            f"for {counted(round(best.riders), 'trip')} in the service hours "
            f"on about {counted(round(best.buses or 0), 'bus', 'buses')}{drivers}. "
            f"That is an estimate from {source}, not a plan. {best.note}".strip(),
            *([f"{without_trips} would have under one trip."] if without_trips else []),
        ]
    if beyond_limits:
        lines.append(
            f"{beyond_limits} would have runs that no legal duty holds. Give a nearer depot, or check the key duties."
        )
    lines.append("Plan the first few in full before choosing.")
    if outside:
        more = " and others" if len(outside) > NAMED_ON_THE_MAP else ""
        lines.append(f"Not ranked, as the extract does not reach them: {quote_all(outside[:NAMED_ON_THE_MAP])}{more}.")
    return lines


def _draw_map(rows: list[StationRow], source: str, currency: str | None, arcs: Arcs, path: Path) -> None:
    lonlat = np.array([(row.lon, row.lat) for row in rows])
    priced = [row for row in rows if row.cost_per_rider is not None]
    costs = np.array([row.cost_per_rider for row in priced], float)
    riders = np.array([row.riders for row in priced])
    with street_map(path, arcs, lonlat, f"Stations by rank, sized by trips\nFrom {source}") as axes:
        lon, lat = lonlat.T
        axes.scatter(lon[len(priced) :], lat[len(priced) :], s=25, c="white", edgecolors="#666666", zorder=3)
        if not priced:
            return
        scale = Normalize(costs[0], max(np.quantile(costs, 0.9), costs[0] + 0.01))
        shades = ScalarMappable(scale, LinearSegmentedColormap.from_list("cost", ["#3fb6a8", "#f7f7d0", "#f4a582"]))
        for at, (row, size) in enumerate(zip(priced, 130 + 300 * riders / riders.max(), strict=True)):
            order = 4 + 2 * (len(priced) - at)  # The best on top.
            axes.scatter(row.lon, row.lat, s=size, color=shades.to_rgba(costs[at]), edgecolors="#222222", zorder=order)
            axes.text(row.lon, row.lat, str(at + 1), ha="center", va="center_baseline", fontsize=8, zorder=order + 1)
        bar = axes.figure.colorbar(shades, ax=axes, location="bottom", shrink=0.7, pad=0.02, extend="max")
        bar.set_label(f"Estimated cost a trip{f', {currency}' if currency else ''}", parse_math=False)
        names = "\n".join(f"{rank}  {row.station:.30}" for rank, row in enumerate(priced[:NAMED_ON_THE_MAP], 1))
        key = AnchoredText(names, "upper right", prop={"parse_math": False, "fontsize": 9})
        key.patch.set(alpha=0.85, edgecolor="none")
        axes.add_artist(key).set_zorder(6 + 2 * len(priced))
