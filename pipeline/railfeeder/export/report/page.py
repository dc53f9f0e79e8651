"""`report.html`: the planner's private report, as one file that works offline."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from railfeeder.analysis.outcome import Outcome, Party
from railfeeder.config.live import Messages
from railfeeder.demand.points import REASONS
from railfeeder.export.colours import AREA_COLOURS
from railfeeder.export.drawing import Drawing
from railfeeder.export.duties import paid_duties
from railfeeder.export.labels import bus_colours, bus_labels
from railfeeder.export.messages import message_rows
from railfeeder.export.report.map_data import map_data, train_label
from railfeeder.export.report.phone_map import demand_map
from railfeeder.export.report.phrases import run_purpose
from railfeeder.export.report.render import render
from railfeeder.export.report.run_stops import stops_of
from railfeeder.export.report.sheet_changes import sheet_changes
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
"""By cost rate: the heading of its row, and the summary's field with the amount that it is paid on."""
MOST_ROWS_PRINTED = 20
"""On paper, the table of the parties left out for one cause stops after this many rows."""


def write_report(
    name: str,
    outcome: Outcome,
    drawing: Drawing,
    summary: Summary,
    studies: Sequence[Path],
    messages: Messages,
    path: Path,
) -> None:
    """Write the report with its map, scripts and charts inside. `studies` are the paths of the studies' tables."""
    parties = {party.id: party for party in outcome.parties}
    by_train_time = sorted(outcome.parties, key=lambda party: party.train_s or 0)
    train_labels = (train_label(party, outcome.day) for party in by_train_time)
    area_kinds = {kind for _, kind, _ in drawing.areas}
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
        area_colours={kind: colour for kind, colour in AREA_COLOURS.items() if kind in area_kinds},
        cost_parts=COST_PARTS,
        parties=parties,
        places={place.id: drawing.label(place) for place in outcome.places},
        runs=[
            (run, run_purpose(run, parties, outcome.day), stops_of(run))
            for run in sorted(outcome.runs, key=lambda run: run.depart_s)
        ],
        trains=list(dict.fromkeys(filter(None, train_labels))),
        left_out=_left_out_by_cause(outcome.parties),
        reasons=REASONS,
        most_rows_printed=MOST_ROWS_PRINTED,
        replan=outcome.replan,
        sheets_to_reprint=sheet_changes(outcome),
        ids_to_text=[row["demand_id"] for row in message_rows(outcome, drawing, {}, messages)]
        if outcome.replan
        else [],
        timeline=timeline(outcome),
        duties=paid_duties(outcome),
        map_data=map_data(outcome, drawing),
        demand_map=demand_map(outcome, drawing),
        studies=[study_section(table) for table in studies],
    )


def _left_out_by_cause(parties: Sequence[Party]) -> list[dict[str, Any]]:
    """Group the parties that are not served, with the cause that has the most riders first."""
    by_cause = defaultdict(list)
    for party in parties:
        if not party.served:
            by_cause[party.reason].append(party)
    groups: list[dict[str, Any]] = [
        {"cause": cause, "parties": group, "riders": sum(party.riders for party in group)}
        for cause, group in by_cause.items()
    ]
    return sorted(groups, key=lambda group: (-group["riders"], group["cause"] or ""))
