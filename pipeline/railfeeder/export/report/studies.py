"""A study's files as a section of the report: its words, its pictures, and its table under plain headers."""

import base64
import csv
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from railfeeder.export.report.render import percent
from railfeeder.export.studies.findings import read_findings

PAPER_TITLES = {
    "synchronisation": "Meeting the trains, against not doing so",
    "fleet-methods": "Fleet sizes and methods",
    "ga-scaling": "The distributed GA against the standard one",
}
TITLES = {
    "stations": "Which station?",
    "fixed-route": "Would an ordinary bus route do as well?",
    "live": "What if bookings come in through the day?",
    "sweep": "How many buses?",
    "scenarios": "Scenarios",
} | PAPER_TITLES
HEADERS = {
    "vehicles": "Buses available",
    "seats": "Seats on each",
    "buses_used": "Buses used",
    "riders": "Trips wanted",
    "riders_served": "Trips carried",
    "share_served": "Share carried",
    "mean_total_min": "Minutes a trip",
    "mean_walk_min": "Of that, walking",
    "mean_wait_min": "Of that, waiting",
    "mean_ride_min": "Of that, riding",
    "bus_hours": "Hours on the road",
    "duty_hours": "Paid hours",
    "bus_km": "Kilometres driven",
    "cost": "Cost",
    "cost_per_rider": "Cost a trip",
    "subsidy_per_rider": "Subsidy a trip",
    "value_per_rider": "With riders' time and missed trips, a trip",
    "riders_per_duty_hour": "Trips a paid hour",
    "share_empty_km": "Kilometres empty",
    "connections_kept": "Connections kept",
    "gap": "A plan could be better by",
    "plan_from": "Plan shown (buses x seats)",
    "smallest_for_all": "Fewest that are enough?",
    "short_of_buses": "Left out for want of a bus",
    "beyond_more_buses": "More buses would not help",
    "riders_refused": "Trips refused",
    "riders_cancelled": "Trips cancelled",
    "demand_factor": "Times today's demand",
    "best": "Best at this demand?",
    "days": "Days tried",
    "draws": "Draws of demand",
    "people": "People in the catchment",
    "people_beyond_walk": "Beyond a walk",
    "share_near_existing_bus": "Of those, with a bus already",
    "people_nearer_another_station": "Nearer another station",
    "people_to_serve": "People to serve",
    "trains": "Trains leaving",
    "depot_min": "Minutes from the depot",
    "demand": "Riders are",
    "type": "Vehicle type",
    "notice_min": "Notice, minutes",
    "value": "With riders' time and refusals",
    "objective_min": "Riders' minutes, all told",
    "total_min": "Riding and waiting, minutes",
    "mean_above_ga_pct": "Mean above ga, %",
    "mean_above_best_pct": "Mean above the best found, %",
}
_LEFT_OUT = ("lon", "lat", "source", "currency", "value_h")
_SHARES = ("gap", "connections_kept")
_MONEY = ("cost", "cost_per_rider", "subsidy_per_rider", "value_per_rider", "value")


def study_section(table: Path) -> dict[str, Any]:
    """Columns with nothing in them are left out, and a figure's least and most are put beside it."""
    with table.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    currency = next((row["currency"] for row in rows if row.get("currency")), None)
    names = [
        name
        for name in (rows[0] if rows else ())
        if name not in _LEFT_OUT and not name.endswith(("_low", "_high")) and any(row[name] for row in rows)
    ]
    return {
        "name": table.stem,
        "title": TITLES[table.stem],
        "words": read_findings(table),
        "header": [_header(name, currency) for name in names],
        "rows": [[_cell(row, name) for name in names] for row in rows],
        "pictures": [(kind, base64.b64encode(content).decode()) for kind, content in _pictures(table)],
    }


def _header(name: str, currency: str | None) -> str:
    plain = name.removesuffix("_min").replace("_", " ").capitalize() + (", minutes" if name.endswith("_min") else "")
    return HEADERS.get(name, plain) + (f", {currency}" if currency and name in _MONEY else "")


def _cell(row: dict[str, str], name: str) -> str:
    def shown(text: str) -> str:
        if name in ("station", "scenario", "type", "note") or not text.lstrip("-").replace(".", "", 1).isdecimal():
            return text
        if name in _SHARES or name.startswith("share_"):
            return percent(float(text))
        return f"{float(text):,.2f}" if name in _MONEY else f"{float(text):,.10g}"

    low, high = (row.get(f"{name}_{end}") for end in ("low", "high"))
    return shown(row[name]) + (f" ({shown(low)} to {shown(high)})" if low and high and low != high else "")


def _pictures(table: Path) -> Iterator[tuple[str, bytes]]:
    """Cut a row of charts apart, so that they can stand one above another on a phone."""
    from matplotlib.image import imread, imsave

    from railfeeder.export.studies.panels import PANEL_PX

    chart, own_map = table.with_suffix(".png"), table.with_suffix("") / "map.png"
    if table.stem == "stations" or table.stem in PAPER_TITLES:
        yield "map" if table.stem == "stations" else "broad", chart.read_bytes()
        return
    pixels = imread(chart)
    for left in range(0, pixels.shape[1] - PANEL_PX // 2, PANEL_PX):
        imsave(
            content := io.BytesIO(), pixels[:, left : left + PANEL_PX].copy(), format="png", metadata={"Software": ""}
        )
        yield "chart", content.getvalue()
    if own_map.exists():
        yield "map", own_map.read_bytes()
