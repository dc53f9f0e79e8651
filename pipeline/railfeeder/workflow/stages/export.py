"""Write the GeoJSON layers, the tables and the summary."""

from railfeeder.analysis.figures import Margin
from railfeeder.analysis.outcome import Outcome
from railfeeder.export import tables
from railfeeder.export.drawing import Drawing
from railfeeder.export.gis.layers import build_layers, write_geojson
from railfeeder.export.summary.build import summarise_run
from railfeeder.export.summary.model import write_summary
from railfeeder.export.summary.warnings import collect_warnings, placeholder_rate_warnings
from railfeeder.io.files import read_json
from railfeeder.io.stored import StageDiagnostics
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """What the summary records of the run."""

    name: str
    seed: int
    input_hashes: dict[str, str]
    placeholder_rates: list[str]
    migration_notes: list[str]


def run(settings: Settings, job: Job) -> str:
    """Write each map layer that the rule has an output for, then the tables and the summary."""
    outcome, drawing = Outcome.load(job.input("outcome")), Drawing.load(job.input("drawing"))
    layers = build_layers(outcome, drawing)
    for name, layer in layers.items():
        if name in job.outputs:
            write_geojson(layer, outcome, job.outputs[name])
    for name, header, rows in (
        ("timetable", tables.TIMETABLE_COLUMNS, tables.timetable_rows(outcome)),
        ("riders", tables.RIDER_COLUMNS, tables.rider_rows(outcome)),
        ("duties", tables.DUTY_COLUMNS, tables.duty_rows(outcome.blocks, outcome.day)),
    ):
        tables.write_table(job.outputs[name], header, rows, outcome)
    roads = [StageDiagnostics(**diagnostics) for diagnostics in read_json(job.input("road_diagnostics"))]
    margin_file = job.optional_input("margin")
    margin = Margin.load(margin_file) if margin_file else None
    warnings = collect_warnings(
        outcome, roads, [*settings.migration_notes, *placeholder_rate_warnings(outcome, settings.placeholder_rates)]
    )
    summary = summarise_run(
        outcome,
        settings.name,
        settings.seed,
        settings.input_hashes,
        roads,
        margin,
        settings.placeholder_rates,
        warnings,
    )
    write_summary(summary, job.outputs["summary"])
    return "GeoJSON, tables and summary"
