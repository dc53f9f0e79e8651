"""`report.html`: one file that works offline."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from railfeeder.analysis.changes import ShiftChange
from railfeeder.analysis.outcome import Outcome, Party
from railfeeder.config.live import Messages
from railfeeder.demand.points import REASONS
from railfeeder.export.colours import AREA_COLOURS
from railfeeder.export.drawing import Drawing, stops_of
from railfeeder.export.gis.layers import bus_colours, bus_labels
from railfeeder.export.messages import message_rows
from railfeeder.export.report.map_data import map_data, train_label
from railfeeder.export.report.phone_map import demand_map
from railfeeder.export.report.phrases import purpose, sheet_anchor, shift_name
from railfeeder.export.report.render import render
from railfeeder.export.report.studies import study_section
from railfeeder.export.report.timeline import timeline
from railfeeder.export.summary import headline
from railfeeder.export.summary.model import Summary

COST_PARTS = {
    "bus_day": ("Buses used", "buses_used"),
    "shift": ("Shifts", "shifts"),
    "duty_hour": ("Paid hours", "duty_hours"),
    "bus_hour": ("Hours on the road", "bus_hours"),
    "bus_km": ("Kilometres", "bus_km"),
}
"""By rate: what it pays for, and the figure that counts those."""
MOST_ROWS_PRINTED = 20
"""Of the parties left out for one cause."""


def write_report(
    name: str,
    outcome: Outcome,
    drawing: Drawing,
    summary: Summary,
    studies: Sequence[Path],
    messages: Messages,
    path: Path,
) -> None:
    """Write the report with its map, scripts and charts inside. `studies` are tables, each with its chart beside it."""
    parties = {party.id: party for party in outcome.parties}
    by_time = sorted(outcome.parties, key=lambda party: party.train_s or 0)
    render(
        "report.html",
        path,
        outcome.day,
        name=name,
        outcome=outcome,
        summary=summary,
        answer=headline.answer(summary),
        verdict=headline.verdict(summary),
        details=headline.details(summary, summary.margin),
        colours=bus_colours(outcome),
        labels=bus_labels(outcome),
        area_colours={kind: AREA_COLOURS[kind] for kind in AREA_COLOURS if kind in {area[1] for area in drawing.areas}},
        cost_parts=COST_PARTS,
        parties=parties,
        places={place.id: drawing.label(place) for place in outcome.places},
        runs=[
            (run, purpose(run, parties, outcome.day), stops_of(run))
            for run in sorted(outcome.runs, key=lambda run: run.depart_s)
        ],
        trains=list(dict.fromkeys(filter(None, (train_label(party, outcome.day) for party in by_time)))),
        left_out=sorted(_by_cause(outcome.parties), key=lambda group: -group["riders"]),
        reasons=REASONS,
        most_rows_printed=MOST_ROWS_PRINTED,
        replan=outcome.replan,
        sheets_to_reprint=list(_sheets_to_reprint(outcome)),
        texted=[row["demand_id"] for row in message_rows(outcome, drawing, {}, messages)] if outcome.replan else [],
        timeline=timeline(outcome),
        map_data=map_data(outcome, drawing),
        demand_map=demand_map(outcome, drawing),
        studies=[study_section(table) for table in studies],
    )


def _sheets_to_reprint(outcome: Outcome) -> Iterator[tuple[str, str, ShiftChange]]:
    """Yield each changed sheet's title and anchor, in order of time as the sheets are."""
    shifts = outcome.replan.shifts if outcome.replan else []
    timed = [(hours_s, shift) for shift in shifts if (hours_s := shift.now_s or shift.was_s)]
    for hours_s, shift in sorted(timed, key=lambda pair: pair[0][0]):
        yield shift_name(shift.vehicle, hours_s, outcome.day), sheet_anchor(shift.vehicle, shift.number), shift


def _by_cause(parties: Sequence[Party]) -> Iterator[dict[str, Any]]:
    left = sorted((party for party in parties if not party.served), key=lambda party: party.reason or "")
    for cause, group in groupby(left, key=lambda party: party.reason):
        alike = list(group)
        yield {"cause": cause, "parties": alike, "riders": sum(party.riders for party in alike)}
