"""`report.html` and `driver_sheets.html`: single files that work offline."""

import base64
import csv
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from railfeeder.analysis.outcome import BusRun, Outcome
from railfeeder.analysis.studies.paper import STUDIES
from railfeeder.analysis.studies.words import read_words
from railfeeder.common.clock import format_clock
from railfeeder.demand.points import REASONS
from railfeeder.export.drawing import Drawing, legs_of
from railfeeder.export.headline import headline
from railfeeder.export.layers import bus_colours, bus_labels
from railfeeder.export.report.records import demand_map
from railfeeder.export.report.render import minute, render
from railfeeder.export.summary import Summary
from railfeeder.export.tables import change_rows, timetable_rows
from railfeeder.roads.backdrop import MAIN_ROADS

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
    "stations": "Which station?",
    "fixed-route": "Would an ordinary bus route do as well?",
    "live": "What if bookings come in through the day?",
    "sweep": "How many buses?",
    "scenarios": "Scenarios",
} | {name: own.title for name, own in STUDIES.items()}


def write_report(
    name: str, outcome: Outcome, drawing: Drawing, summary: Summary, studies: Sequence[Path], path: Path
) -> None:
    """Write the report with its map, scripts and charts inside. `studies` are tables, each with its chart beside it."""
    rows = {run: list(own) for run, own in groupby(timetable_rows(outcome), key=lambda row: row["run"])}
    render(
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
    render(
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
        times = f"{minute(item.depart_s)} to {minute(item.arrive_s)}"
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
            f"{place[party.stop or ''].name} at {minute(party.time_s)} on {party.vehicle}"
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
    pictures = table.with_suffix(".png"), table.with_suffix("") / "map.png"
    return {
        "title": STUDY_TITLES[table.stem],
        "header": [name.replace("_", " ") for name in header],
        "rows": rows,
        "words": read_words(table),
        "pictures": [base64.b64encode(path.read_bytes()).decode() for path in pictures if path.exists()],
    }
