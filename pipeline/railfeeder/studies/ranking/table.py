"""Rank the stations, and write the table with its layer, its map and its findings."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.offsetbox import AnchoredText

from railfeeder.common.errors import quote_all
from railfeeder.common.words import counted
from railfeeder.config.fleet import Costs
from railfeeder.demand.choice.logit import MUCH_QUICKER_MIN
from railfeeder.export.numbers import money, roughly
from railfeeder.export.observed import against_observed
from railfeeder.export.studies.findings import write_findings
from railfeeder.export.studies.maps import street_map
from railfeeder.io.files import write_json
from railfeeder.io.sheets import write_records
from railfeeder.roads.backdrop import CREDIT
from railfeeder.roads.network import Arcs
from railfeeder.studies.ranking.assess import BEYOND_LIMITS, StationRow
from railfeeder.studies.ranking.budget import BestSet

NAMED_ON_THE_MAP = 8


@dataclass(frozen=True)
class RankingBasis:
    """What the findings say that the figures rest on."""

    source: str
    costs: Costs
    outside: Sequence[str]
    """The stations that the extract does not reach."""


def sort_by_rank(rows: Sequence[StationRow]) -> list[StationRow]:
    """Put the least subsidy for an added trip first. Stations with no estimate come last, the most populous first."""
    return sorted(
        rows, key=lambda row: (row.subsidy_per_added_trip is None, row.subsidy_per_added_trip, -row.people, row.station)
    )


def write_ranking(rows: Sequence[StationRow], best_set: BestSet, basis: RankingBasis, arcs: Arcs, path: Path) -> None:
    """Write the table to `path`, and beside it the layer, the map and the findings."""
    rows, currency = sort_by_rank(rows), basis.costs.currency
    records = [
        {"station": row.station, "rank": rank, "in_best_set": "yes" if row.station in best_set.stations else "no"}
        | dict(row)
        | {"currency": currency, "source": basis.source}
        for rank, row in enumerate(rows, 1)
    ]
    write_records(path, list(records[0]), records)
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": [row.lon, row.lat]}, "properties": record}
        for row, record in zip(rows, records, strict=True)
    ]
    write_json(path.with_suffix(".geojson"), {"type": "FeatureCollection", "description": CREDIT, "features": features})
    _draw_map(rows, basis.source, currency, arcs, path.with_suffix(".png"))
    write_findings(path, _findings(rows, best_set, basis))


def _describe_best(rows: list[StationRow], best_set: BestSet, basis: RankingBasis) -> list[str]:
    best, currency = rows[0], basis.costs.currency
    drivers = f", with {counted(round(best.drivers), 'driver')}" if best.drivers else ""
    fare = f"{'an assumed' if basis.costs.fare is None else 'a'} fare of {money(basis.costs.fare_or_usual, currency)}"
    budget = f"a subsidy of {roughly(best_set.budget, currency)} for the day"
    chosen = [row.station for row in rows if row.station in best_set.stations]
    return [
        f"Of {counted(len(rows), 'station')}, {best.station} would need least subsidy for each trip that is new to the "
        f"railway or {MUCH_QUICKER_MIN} minutes quicker: about {money(best.subsidy_per_added_trip, currency)}, "
        f"at {fare}. It would carry {counted(round(best.riders), 'trip')} in the service hours, at "
        f"{money(best.cost_per_rider, currency)} each, on about {counted(round(best.buses or 0), 'bus', 'buses')}"
        f"{drivers}. "
        f"That is an estimate from {basis.source}, not a plan. {best.note}".strip(),
        *filter(None, [against_observed(best.riders / best.duty_hours if best.duty_hours else None)]),
        f"For {budget}, the best set is {quote_all(chosen)}: about {roughly(best_set.added_trips)} new or much quicker "
        f"trips, for {roughly(best_set.subsidy, currency)}. Set ranking.budget to try another."
        if chosen
        else f"No station can be served for {budget}. Raise ranking.budget.",
    ]


def _findings(rows: list[StationRow], best_set: BestSet, basis: RankingBasis) -> list[str]:
    beyond_limits = sum(BEYOND_LIMITS in row.note for row in rows)
    without_trips = sum(row.cost_per_rider is None for row in rows) - beyond_limits
    failing = "could be served" if beyond_limits else "would have a trip in the service hours"
    lines, outside = [f"Of {counted(len(rows), 'station')}, none {failing}, going by {basis.source}."], basis.outside
    if rows[0].cost_per_rider is not None:
        lines = _describe_best(rows, best_set, basis)
        lines += [f"{without_trips} would have under one trip."] if without_trips else []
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
    priced = [row for row in rows if row.subsidy_per_added_trip is not None]
    costs = np.array([row.subsidy_per_added_trip for row in priced], float)
    riders = np.array([row.riders for row in priced])
    with street_map(path, arcs, lonlat, f"Stations by rank, sized by trips\nPeople: {source}") as axes:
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
        bar.set_label(f"Subsidy a new or much quicker trip{f', {currency}' if currency else ''}", parse_math=False)
        names = "\n".join(f"{rank}  {row.station:.30}" for rank, row in enumerate(priced[:NAMED_ON_THE_MAP], 1))
        key = AnchoredText(names, "upper right", prop={"parse_math": False, "fontsize": 9})
        key.patch.set(alpha=0.85, edgecolor="none")
        axes.add_artist(key).set_zorder(6 + 2 * len(priced))
