"""Write the GeoJSON layers, the tables and the summary."""

from railfeeder.analysis.figures import Margin
from railfeeder.analysis.outcome import Outcome
from railfeeder.export import tables
from railfeeder.export.drawing import Drawing
from railfeeder.export.layers import build_layers, write_geojson
from railfeeder.export.summarise import summarise_run
from railfeeder.export.summary import write_summary
from railfeeder.io.files import read_json
from railfeeder.io.sheets import write_records
from railfeeder.io.stored import Tally
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.settings import ExportSettings


def run(settings: ExportSettings, job: Job) -> str:
    outcome = Outcome.load(job.input("outcome.json"))
    layers = build_layers(outcome, Drawing.load(job.input("drawing.json")))
    for path in (path for path in job.outputs if path.suffix == ".geojson"):
        write_geojson(layers[path.stem], outcome, path)
    marked = {"simulated": "yes" if outcome.simulated else "no"}
    for name, header, rows in (
        ("timetable.csv", tables.TIMETABLE, tables.timetable_rows),
        ("riders.csv", tables.RIDERS, tables.rider_rows),
        ("duties.csv", tables.DUTIES, tables.duty_rows),
    ):
        write_records(job.output(name), (*header, *marked), (row | marked for row in rows(outcome)))
    roads = [Tally(**tally) for tally in read_json(job.input("roads.json"))]
    margin = next(map(Margin.load, job.all_inputs("margin.json")), None)
    summary = summarise_run(outcome, settings.name, settings.seed, job.extra["hashes"], roads, margin)
    write_summary(summary, job.output("summary.json"))
    return "GeoJSON, tables and summary"
