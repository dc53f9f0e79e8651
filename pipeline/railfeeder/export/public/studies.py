"""The studies that a board asks for, from named columns of their tables.

Their own words and pictures are not used: notes quote files, and a fixed route's map follows riders' homes.
"""

import csv
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from railfeeder.common.words import counted
from railfeeder.export.public.model import StudyTable
from railfeeder.export.report.studies import TITLES
from railfeeder.export.studies.findings import money

Row = dict[str, str]
SERVICES = {"flexible": "Flexible service", "fixed": "Best fixed route found", "own": "Your own route"}


class _Column(NamedTuple):
    key: str
    heading: str
    format: str = ",.0f"
    charted: bool = False


class _Study(NamedTuple):
    heading: str
    label: Callable[[Row], str]
    answer: Callable[[Sequence[Row]], str]
    columns: tuple[_Column, ...]


def _each(row: Row) -> str:
    return money(float(row["cost_per_rider"]), row["currency"])


def _on_fleets(rows: Sequence[Row]) -> str:
    best = min(rows, key=lambda row: (-float(row["riders_served"]), int(row["vehicles"]), int(row["seats"])))
    served, wanted = round(float(best["riders_served"])), round(float(best["riders"]))
    if served == wanted:
        return f"Of the fleets tried, the smallest that carries all {counted(wanted, 'trip')} has {_fleet(best)}."
    short, beyond = int(best["short_of_buses"]), int(best["beyond_more_buses"])
    return (
        f"None of the fleets tried carries all {counted(wanted, 'trip')}. The most is {served:,}, "
        f"and the smallest fleet that carries as many has {_fleet(best)}."
        + f" For {counted(short, 'trip')} it has too few buses." * bool(short)
        + f" More buses would not help {counted(beyond, 'trip')}." * bool(beyond)
    )


def _fleet(row: Row) -> str:
    return f"{counted(int(row['vehicles']), 'bus', 'buses')} of {counted(int(row['seats']), 'seat')}"


def _on_one_type(rows: Sequence[Row]) -> str:
    """In a fleet of several types, a sweep varies only one."""
    return f"Only the type '{rows[0]['type']}' is varied and counted here, beside the other buses. {_on_fleets(rows)}"


def _on_services(rows: Sequence[Row]) -> str:
    parts = [
        f"{SERVICES[row['service']]}: {float(row['share_served']):.1%} of trips carried, at {_each(row)} and "
        f"{float(row['mean_total_min']):.0f} minutes each."
        if row["cost_per_rider"]
        else f"{SERVICES[row['service']]}: no trip carried."
        for row in rows
        if float(row["demand_factor"]) == 1
    ]
    basis = "The services were tried on the same simulated days. Those only resemble this plan's, so figures differ."
    return " ".join([basis, *parts])


def _on_stations(rows: Sequence[Row]) -> str:
    if not rows[0]["cost_per_rider"]:
        return "None of the stations would have a trip in these hours."
    return (
        f"{rows[0]['station']} would cost least, at about {_each(rows[0])} a trip. "
        "These are rough estimates, so they differ from a full plan."
    )


def _notice(row: Row) -> str:
    if not row["notice_min"]:
        return "All known ahead"
    return "As they were booked" if row["notice_min"] == "booked_at" else f"{float(row['notice_min']):g} min ahead"


_CARRIED = _Column("riders_served", "Trips carried", charted=True)
_MINUTES = _Column("mean_total_min", "Minutes a trip", ",.1f")
_COST, _COST_EACH = _Column("cost", "Cost"), _Column("cost_per_rider", "Cost a trip", ",.2f", charted=True)
_BUSES = _Column("buses_used", "Buses used", ",.3g")
_STUDIES = {
    "sweep": _Study("Fleet", _fleet, _on_fleets, (_CARRIED, _BUSES, _MINUTES, _COST, _COST_EACH)),
    "scenarios": _Study(
        "Scenario",
        lambda row: row["scenario"],
        lambda _: "Each figure is the mean over the scenario's draws of demand.",
        (_Column("riders", "Trips wanted"), _CARRIED, _BUSES, _MINUTES, _COST, _COST_EACH),
    ),
    "fixed-route": _Study(
        "Demand and service",
        lambda row: f"{float(row['demand_factor']):g} × demand: {SERVICES[row['service']].lower()}",
        _on_services,
        (_Column("share_served", "Trips carried", ".1%"), _MINUTES._replace(charted=True), _COST, _COST_EACH),
    ),
    "stations": _Study(
        "Station",
        lambda row: row["station"],
        _on_stations,
        (_Column("riders", "Trips", charted=True), _Column("buses", "Buses", ",.1f"), _COST, _COST_EACH),
    ),
    "live": _Study(
        "Bookings",
        _notice,
        lambda _: "The same day, replayed with bookings that come in one by one.",
        (_CARRIED, _Column("riders_refused", "Trips refused"), _BUSES, _MINUTES, _COST, _COST_EACH),
    ),
}


def public_studies(tables: Sequence[Path], *, mixed_fleet: bool = False) -> Iterator[StudyTable]:
    """A study that is not listed here, such as one of the paper's, is left out."""
    for table in (table for table in tables if table.stem in _STUDIES):
        with table.open(encoding="utf-8", newline="") as file:
            rows, study = list(csv.DictReader(file)), _STUDIES[table.stem]
        if table.stem == "sweep" and mixed_fleet:
            study = study._replace(heading="Of that type", answer=_on_one_type)
        unit = next((f", {row['currency']}" for row in rows if row["currency"]), "")
        headings = [column.heading + (unit if column.key.startswith("cost") else "") for column in study.columns]
        yield StudyTable(
            title=TITLES[table.stem],
            answer=study.answer(rows),
            header=[study.heading, *headings],
            labels=list(map(study.label, rows)),
            figures=[[float(row[column.key]) if row[column.key] else None for column in study.columns] for row in rows],
            formats=[column.format for column in study.columns],
            charted=[column.charted for column in study.columns],
        )
