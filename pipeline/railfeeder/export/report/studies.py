"""A study's files as a section of the report: its findings, its pictures, and its table under plain headers."""

import base64
import csv
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from railfeeder.export.numbers import percent
from railfeeder.export.studies.findings import read_findings

PAPER_TITLES = {
    "synchronisation": "Meeting the trains, against not doing so",
    "fleet-methods": "Fleet sizes and methods",
    "ga-scaling": "The distributed GA against the standard one",
}
TITLES = {
    "stations": "Which station?",
    "case": "What would a year cost?",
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
    "short_of_drivers": "Of those, for want of a driver",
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
    "new_rail_trips": "Of those, new to the railway",
    "much_quicker_trips": "Of those, 5 minutes quicker or more",
    "subsidy_per_added_trip": "Subsidy a new or much quicker trip",
    "in_best_set": "In the best set for the budget?",
    "trips_a_year": "Trips a year",
    "net_car_km_saved_a_year": "Car kilometres saved a year, less the buses'",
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
_HIDDEN_COLUMNS = ("lon", "lat", "source", "currency", "value_h")
_TEXT_COLUMNS = ("station", "scenario", "type", "note")
_SHARE_COLUMNS = ("gap", "connections_kept")
_MONEY_COLUMNS = (
    *("cost", "cost_per_rider", "subsidy", "subsidy_per_rider", "subsidy_per_added_trip", "value_per_rider", "value"),
    *("cost_a_year", "fares_a_year", "subsidy_a_year"),
)


def study_section(table: Path) -> dict[str, Any]:
    """Return a study's section. Empty columns are left out, and `_low` and `_high` columns join their figure's cell."""
    with table.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    currency = next((row["currency"] for row in rows if row.get("currency")), None)
    columns = [
        column
        for column in (rows[0] if rows else ())
        if column not in _HIDDEN_COLUMNS and not column.endswith(("_low", "_high")) and any(row[column] for row in rows)
    ]
    return {
        "name": table.stem,
        "title": TITLES[table.stem],
        "findings": read_findings(table),
        "header": [_header(column, currency) for column in columns],
        "rows": [[_cell(row, column) for column in columns] for row in rows],
        "pictures": [(style, base64.b64encode(content).decode()) for style, content in _pictures(table)],
    }


def _header(column: str, currency: str | None) -> str:
    plain = column.removesuffix("_min").replace("_", " ").capitalize() + (
        ", minutes" if column.endswith("_min") else ""
    )
    return HEADERS.get(column, plain) + (f", {currency}" if currency and column in _MONEY_COLUMNS else "")


def _cell(row: dict[str, str], column: str) -> str:
    def formatted(text: str) -> str:
        is_number = text.lstrip("-").replace(".", "", 1).isdecimal()
        if column in _TEXT_COLUMNS or not is_number:
            return text
        if column in _SHARE_COLUMNS or column.startswith("share_"):
            return percent(float(text))
        is_price = column in _MONEY_COLUMNS and not column.endswith("_a_year")
        return f"{float(text):,.2f}" if is_price else f"{float(text):,.10g}"

    low, high = (row.get(f"{column}_{end}") for end in ("low", "high"))
    if low and high and low != high:
        return f"{formatted(row[column])} ({formatted(low)} to {formatted(high)})"
    return formatted(row[column])


def _pictures(table: Path) -> Iterator[tuple[str, bytes]]:
    """Yield each picture's CSS class and PNG. A row of charts is cut into panels, which can stack on a phone."""
    from matplotlib.image import imread, imsave

    from railfeeder.export.studies.panels import PANEL_PX

    chart = table.with_suffix(".png")
    if table.stem == "stations" or table.stem in PAPER_TITLES:
        yield "map" if table.stem == "stations" else "broad", chart.read_bytes()
        return
    pixels = imread(chart)
    for left in range(0, pixels.shape[1] - PANEL_PX // 2, PANEL_PX):
        content = io.BytesIO()
        imsave(content, pixels[:, left : left + PANEL_PX].copy(), format="png", metadata={"Software": ""})
        yield "chart", content.getvalue()
    study_map = table.with_suffix("") / "map.png"
    if study_map.exists():
        yield "map", study_map.read_bytes()
