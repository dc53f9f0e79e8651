"""The studies in the board's report, made from an allow-list of their tables' columns.

The studies' findings and pictures are not used: notes may quote files, and a fixed route's map follows riders' homes.
"""

import csv
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from railfeeder.common.words import counted
from railfeeder.export.numbers import money, roughly
from railfeeder.export.public.model import StudyTable
from railfeeder.export.report.studies import TITLES

StudyRow = dict[str, str]
SERVICES = {"flexible": "Flexible service", "fixed": "Best fixed route found", "own": "Your own route"}


class _Column(NamedTuple):
    """A column of a study's table that may be published. A `charted` column also gets bars."""

    key: str
    heading: str
    format: str = ",.0f"
    charted: bool = False

    @property
    def is_money(self) -> bool:
        return self.key.startswith(("cost", "subsidy"))


class _Study(NamedTuple):
    """How to show a study. `heading` and `label` give the first column, and `answer` the text above the table."""

    heading: str
    label: Callable[[StudyRow], str]
    answer: Callable[[Sequence[StudyRow]], str]
    columns: tuple[_Column, ...]


def _cost_per_trip(row: StudyRow) -> str:
    return money(float(row["cost_per_rider"]), row["currency"])


def _sweep_answer(rows: Sequence[StudyRow]) -> str:
    best = min(rows, key=lambda row: (-float(row["riders_served"]), int(row["vehicles"]), int(row["seats"])))
    served, wanted = round(float(best["riders_served"])), round(float(best["riders"]))
    if served == wanted:
        return f"Of the fleets tried, the smallest that carries all {counted(wanted, 'trip')} has {_fleet_label(best)}."
    words = (
        f"None of the fleets tried carries all {counted(wanted, 'trip')}. The most is {served:,}, "
        f"and the smallest fleet that carries as many has {_fleet_label(best)}."
    )
    if short_of_buses := int(best["short_of_buses"]):
        words += f" For {counted(short_of_buses, 'trip')} it has too few buses."
    if beyond_help := int(best["beyond_more_buses"]):
        words += f" More buses would not help {counted(beyond_help, 'trip')}."
    if short_of_drivers := int(best["short_of_drivers"] or 0):
        words += f" For {counted(short_of_drivers, 'trip')} there are too few drivers."
    return words


def _fleet_label(row: StudyRow) -> str:
    return f"{counted(int(row['vehicles']), 'bus', 'buses')} of {counted(int(row['seats']), 'seat')}"


def _mixed_fleet_sweep_answer(rows: Sequence[StudyRow]) -> str:
    """In a fleet of several types, a sweep varies only one."""
    return (
        f"Only the type '{rows[0]['type']}' is varied and counted here, beside the other buses. {_sweep_answer(rows)}"
    )


def _fixed_route_answer(rows: Sequence[StudyRow]) -> str:
    parts = [
        f"{SERVICES[row['service']]}: {float(row['share_served']):.1%} of trips carried, at {_cost_per_trip(row)} and "
        f"{float(row['mean_total_min']):.0f} minutes each."
        if row["cost_per_rider"]
        else f"{SERVICES[row['service']]}: no trip carried."
        for row in rows
        if float(row["demand_factor"]) == 1
    ]
    basis = "The services were tried on the same simulated days. Those only resemble this plan's, so figures differ."
    return " ".join([basis, *parts])


def _stations_answer(rows: Sequence[StudyRow]) -> str:
    best = rows[0]
    if not best["subsidy_per_added_trip"]:
        return "None of the stations would have a trip that could be served in these hours."
    subsidy = money(float(best["subsidy_per_added_trip"]), best["currency"])
    return (
        f"{best['station']} would need least subsidy for each trip that is new to the railway or much quicker: about "
        f"{subsidy}. Each station is planned alone and quickly, with as many buses as it takes, so its figures differ "
        "a little from a full plan's."
    )


def _case_answer(rows: Sequence[StudyRow]) -> str:
    central = next(row for row in rows if row["case"] == "central")
    subsidy = float(central["subsidy_a_year"])
    return (
        f"A year would {'need a subsidy' if subsidy >= 0 else 'leave a surplus'} of about "
        f"{roughly(abs(subsidy), central['currency'])}; case.html has the whole case. A trip costs more there than in "
        "this plan, since a year has overheads, spare buses and quieter days."
    )


def _notice_label(row: StudyRow) -> str:
    if not row["notice_min"]:
        return "All known ahead"
    return "As they were booked" if row["notice_min"] == "booked_at" else f"{float(row['notice_min']):g} min ahead"


_CARRIED = _Column("riders_served", "Trips carried", charted=True)
_MINUTES = _Column("mean_total_min", "Minutes a trip", ",.1f")
_COST = _Column("cost", "Cost")
_COST_PER_TRIP = _Column("cost_per_rider", "Cost a trip", ",.2f", charted=True)
_BUSES = _Column("buses_used", "Buses used", ",.3g")
_DRIVERS = _Column("drivers", "Drivers", ",.3g")
_PAID_HOURS = _Column("duty_hours", "Paid hours", ",.1f")
_COSTS = (_DRIVERS, _PAID_HOURS, _COST, _COST_PER_TRIP)
_STUDIES = {
    "sweep": _Study("Fleet", _fleet_label, _sweep_answer, (_CARRIED, _BUSES, _MINUTES, *_COSTS)),
    "scenarios": _Study(
        "Scenario",
        lambda row: row["scenario"],
        lambda _: "Each figure is the mean over the scenario's draws of demand.",
        (_Column("riders", "Trips wanted"), _CARRIED, _BUSES, _MINUTES, *_COSTS),
    ),
    "fixed-route": _Study(
        "Demand and service",
        lambda row: f"{float(row['demand_factor']):g} × demand: {SERVICES[row['service']].lower()}",
        _fixed_route_answer,
        (_Column("share_served", "Trips carried", ".1%"), _MINUTES._replace(charted=True), *_COSTS),
    ),
    "stations": _Study(
        "Station",
        lambda row: row["station"],
        _stations_answer,
        (
            _Column("riders", "Trips"),
            _Column("buses", "Buses", ",.1f"),
            *(_DRIVERS, _PAID_HOURS, _COST, _COST_PER_TRIP._replace(charted=False)),
            _Column("subsidy_per_added_trip", "Subsidy a new or much quicker trip", ",.2f", charted=True),
        ),
    ),
    "case": _Study(
        "Case",
        lambda row: row["case"].capitalize(),
        _case_answer,
        (
            _Column("trips_a_year", "Trips a year", charted=True),
            *(_Column("buses", "Buses, with spares"), _DRIVERS),
            *(_Column("cost_a_year", "Cost a year"), _Column("subsidy_a_year", "Subsidy a year")),
        ),
    ),
    "live": _Study(
        "Bookings",
        _notice_label,
        lambda _: "The same day, replayed with bookings that come in one by one.",
        (_CARRIED, _Column("riders_refused", "Trips refused"), _BUSES, _MINUTES, _COST, _COST_PER_TRIP),
    ),
}


def public_studies(tables: Sequence[Path], *, mixed_fleet: bool = False) -> Iterator[StudyTable]:
    """Yield the public form of each study's table. A study that is not in `_STUDIES` is left out."""
    for table in tables:
        if table.stem not in _STUDIES:
            continue
        study = _STUDIES[table.stem]
        with table.open(encoding="utf-8", newline="") as file:
            rows = list(csv.DictReader(file))
        if table.stem == "sweep" and mixed_fleet:
            study = study._replace(heading="Of that type", answer=_mixed_fleet_sweep_answer)
        unit = next((f", {row['currency']}" for row in rows if row["currency"]), "")
        headings = [column.heading + (unit if column.is_money else "") for column in study.columns]
        yield StudyTable(
            title=TITLES[table.stem],
            answer=study.answer(rows),
            header=[study.heading, *headings],
            labels=list(map(study.label, rows)),
            figures=[[float(row[column.key]) if row[column.key] else None for column in study.columns] for row in rows],
            formats=[column.format for column in study.columns],
            charted=[column.charted for column in study.columns],
        )
