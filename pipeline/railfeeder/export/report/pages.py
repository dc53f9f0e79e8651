"""`report.html` and `driver_sheets.html`: single files that work offline."""

import base64
import csv
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from railfeeder.analysis.outcome import BusRun, Outcome
from railfeeder.analysis.studies.paper import STUDIES
from railfeeder.common.clock import format_clock
from railfeeder.demand.points import REASONS
from railfeeder.export.drawing import MAIN_ROADS, Drawing, legs_of
from railfeeder.export.headline import headline, money
from railfeeder.export.layers import CREDIT, bus_colours, bus_labels
from railfeeder.export.report.records import demand_map
from railfeeder.export.summary import Summary
from railfeeder.export.tables import change_rows, timetable_rows
from railfeeder.io.files import write_text

ASSETS = Path(__file__).parent / "assets"
MAP_DIGITS = 5
TICK_STEPS_S = (900, 1800, 3600, 7200, 14_400, 43_200)
"""The timeline starts and ends on the first, and is ticked at the least that gives few enough ticks."""
MOST_TICKS = 7
MOST_TRAIN_LINES = 12
"""With more trains, their lines across the duties would hide the runs."""
COST_PARTS = {
    "bus_day": "Buses",
    "shift": "Shifts",
    "duty_hour": "Paid hours",
    "bus_hour": "Hours on the road",
    "bus_km": "Kilometres",
}
STUDY_TITLES = {
    "live": "What if bookings come in through the day?",
    "sweep": "How many buses?",
    "scenarios": "Scenarios",
} | {name: own.title for name, own in STUDIES.items()}


def _minute(time_s: int | None) -> str:
    return "" if time_s is None else format_clock(time_s // 60 * 60)


def _figure(value: float | None, digits: int = 1) -> str:
    return "–" if value is None else f"{value:,.{digits}f}"


def _purpose(run: BusRun) -> str:
    """Say whom a run carries."""
    halves = []
    if run.home:
        halves.append(f"{run.home.riders} home from the {_minute(run.home.train_s)} at {run.home.station}")
    if run.inbound:
        halves.append(f"{run.inbound.riders} for the {_minute(run.inbound.train_s)} at {run.inbound.station}")
    return ", then ".join(halves)


def _render(template: str, path: Path, **values: object) -> None:
    pages = Environment(
        loader=FileSystemLoader(ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters |= {
        "minute": _minute,
        "figure": _figure,
        "money": money,
        "purpose": _purpose,
        "percent": lambda share: "–" if share is None else f"{share:.0%}" if share in (0, 1) else f"{share:.1%}",
        "count": lambda value: f"{value:,}",
    }
    pages.globals["asset"] = lambda name: Markup((ASSETS / name).read_text(encoding="utf-8"))
    write_text(path, pages.get_template(template).render(credit=CREDIT, **values))


def write_report(
    name: str, outcome: Outcome, drawing: Drawing, summary: Summary, studies: Sequence[Path], path: Path
) -> None:
    """Write the report with its map, scripts and charts inside. `studies` are tables, each with its chart beside it."""
    rows = {run: list(own) for run, own in groupby(timetable_rows(outcome), key=lambda row: row["run"])}
    _render(
        "report.html",
        path,
        name=name,
        outcome=outcome,
        summary=summary,
        headline=headline(summary, summary.margin),
        colours=bus_colours(outcome),
        labels=bus_labels(outcome),
        cost_parts=COST_PARTS,
        runs=[(run, rows[run.id]) for run in sorted(outcome.runs, key=lambda run: run.depart_s)],
        trains=_trains(outcome),
        unserved=[party for party in outcome.parties if not party.served],
        reasons=REASONS,
        changes=list(change_rows(outcome)),
        timeline=_timeline(outcome),
        map_data=_map_data(outcome, drawing),
        demand_map=demand_map(outcome, drawing),
        studies=[_study(table) for table in studies],
    )


def write_driver_sheets(name: str, outcome: Outcome, path: Path, *, only_changed: bool = False) -> None:
    """Write a sheet to print for each shift, or for each that a replan changed."""
    places, parties = {place.id: place for place in outcome.places}, {party.id: party for party in outcome.parties}
    _render(
        "driver_sheets.html",
        path,
        name=name,
        outcome=outcome,
        labels=bus_labels(outcome),
        places=places,
        parties=parties,
        only_changed=only_changed,
        changed_shifts={(own.vehicle, own.number): own for own in (outcome.replan.shifts if outcome.replan else ())},
    )


def _train_key(station: str | None, direction: str, train_s: int | None) -> str:
    return f"{format_clock(train_s or 0)} {'from' if direction == 'to_station' else 'into'} {station}"


def _trains(outcome: Outcome) -> list[str]:
    wanted = sorted((party for party in outcome.parties if party.stop), key=lambda party: party.train_s or 0)
    return list(dict.fromkeys(_train_key(party.station, party.direction, party.train_s) for party in wanted))


def _timeline(outcome: Outcome) -> dict[str, Any] | None:
    """Place everything as a percentage of the day's span."""
    work = [item for duty in outcome.duties for item in duty.work]
    if not work:
        return None
    trains_s = [half.train_s for run in outcome.runs for half in run.connections.values()]
    least_s = TICK_STEPS_S[0]
    start_s = min(*(item.depart_s for item in work), *trains_s) // least_s * least_s
    end_s = max(*(item.arrive_s for item in work), *trains_s) // least_s * least_s + least_s
    step_s = next(step_s for step_s in TICK_STEPS_S if (end_s - start_s) / step_s <= MOST_TICKS)

    def at(time_s: int) -> float:
        return round((time_s - start_s) / (end_s - start_s) * 100, 2)

    trains = [train for train in outcome.trains if start_s <= train.time_s <= end_s]
    return {
        "at": at,
        "ticks_s": range(-(-start_s // step_s) * step_s, end_s, step_s),
        "stations": {
            station: [train for train in trains if train.station == station]
            for station in sorted({train.station for train in trains})
        },
        "lines": trains if len(trains) <= MOST_TRAIN_LINES else [],
    }


def _map_data(outcome: Outcome, drawing: Drawing) -> dict[str, Any]:
    def flat(line: Sequence[tuple[float, float]]) -> list[int]:
        """Write a line as whole steps, which takes a third of the space."""
        values = [round(degrees * 10**MAP_DIGITS) for lon, lat in line for degrees in (lat, lon)]
        return [value - before for value, before in zip(values, [0, 0, *values], strict=False)]

    colours, train_of = (
        bus_colours(outcome),
        {party.id: _train_key(party.station, party.direction, party.train_s) for party in outcome.parties},
    )
    lines = []
    for item in (item for duty in outcome.duties for item in duty.work):
        times = f"{_minute(item.depart_s)} to {_minute(item.arrive_s)}"
        own: dict[str, Any] = {"trains": [], "text": f"{item.vehicle}, empty, {times}"}
        if isinstance(item, BusRun):
            own = {"run": item.id, "trains": sorted({train_of[call.demand] for call in item.calls if call.demand})}
            own["text"] = (
                f"{item.vehicle}, run {item.id}, {times}: {item.riders} riders, {item.distance_m / 1000:.1f} km"
            )
        lines.append(
            {"bus": item.vehicle, "colour": colours[item.vehicle], "line": flat(drawing.line(legs_of(item))), **own}
        )
    place = {each.id: each for each in outcome.places}
    riders = []
    for party in (party for party in outcome.parties if party.lon is not None):
        stop = place[party.stop] if party.stop and party.served else party
        fate = (
            f"{place[party.stop or ''].name} at {_minute(party.time_s)} on {party.vehicle}"
            if party.served
            else f"{REASONS[party.reason or 'fleet']}. {party.remedy or ''}"
        )
        own = {
            "bus": party.vehicle,
            "colour": colours.get(party.vehicle or ""),
            "trains": [train_of[party.id]],
            "riders": party.riders,
        }
        riders.append({"at": [stop.lat, stop.lon], "text": f"{party.id}, {party.riders} rider(s): {fate}", **own})
    return {
        "scale": 10**MAP_DIGITS,
        "roads": [
            [flat(line) for kind, _, line in drawing.streets if (kind in MAIN_ROADS) == wanted]
            for wanted in (False, True)
        ],
        "lines": lines,
        "riders": riders,
        "sites": [
            {"at": [each.lat, each.lon], "text": each.name, "kind": each.kind}
            for each in outcome.places
            if each.kind != "stop" and not each.kerb_of
        ],
    }


def _study(table: Path) -> dict[str, Any]:
    with table.open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    chart = base64.b64encode(table.with_suffix(".png").read_bytes()).decode()
    return {
        "title": STUDY_TITLES[table.stem],
        "header": [name.replace("_", " ") for name in header],
        "rows": rows,
        "chart": chart,
    }
