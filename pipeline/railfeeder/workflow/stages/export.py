"""Check the plan, and write every file that people open."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from railfeeder.analysis.checked import checked_outcome
from railfeeder.analysis.figures import Margin
from railfeeder.analysis.outcome import Outcome
from railfeeder.config.driving import Matrix
from railfeeder.config.live import Messages
from railfeeder.config.places import Station
from railfeeder.demand.catchments.model import Catchments
from railfeeder.export import tables
from railfeeder.export.draw import draw_plan
from railfeeder.export.drawing import Drawing
from railfeeder.export.gis.geopackage import write_geopackage
from railfeeder.export.gis.layers import build_layers, layer_description, write_geojson
from railfeeder.export.gis.qgis import write_project
from railfeeder.export.gis.styles import layer_styles
from railfeeder.export.labels import bus_colours, bus_labels
from railfeeder.export.messages import MESSAGE_COLUMNS, message_rows
from railfeeder.export.public.build import public_day
from railfeeder.export.public.layers import write_public_layers
from railfeeder.export.public.model import PublicBackdrop
from railfeeder.export.public.page import write_board_report
from railfeeder.export.report.driver_sheets import write_driver_sheets
from railfeeder.export.report.page import write_report
from railfeeder.export.summary.build import summarise_run
from railfeeder.export.summary.model import read_summary, write_summary
from railfeeder.export.summary.warnings import collect_warnings, placeholder_rate_warnings
from railfeeder.io.files import read_json
from railfeeder.io.stored import StageDiagnostics
from railfeeder.operations.ledger import first_ledger
from railfeeder.operations.promise_file.store import write_ledger
from railfeeder.paper.as_day import as_day
from railfeeder.roads.network import RoadNetwork
from railfeeder.roster.shares import WeekShares
from railfeeder.service.inputs import Inputs
from railfeeder.steady.usual_rides import as_booked
from railfeeder.workflow.stages import outcome as outcome_stage
from railfeeder.workflow.stages.feeds import FeedSettings, write_flex_feed, write_runs_feed
from railfeeder.workflow.stages.instance import load_inputs
from railfeeder.workflow.stages.job import Job


class Settings(outcome_stage.Settings, FeedSettings):
    """What the plan is checked against, and what the files say besides the plan."""

    stations: Sequence[Station]
    messages: Messages
    matrix: Matrix
    """The source of travel times, whose paths the lines on the map must follow."""
    privacy_devices: int
    """How many phones a stop from records stands for."""
    input_hashes: dict[str, str]
    placeholder_rates: list[str]
    migration_notes: list[str]


def run(settings: Settings, job: Job) -> str:
    """Write the promises, unless a replan has, and then every other result."""
    inputs = load_inputs(settings, job.inputs)
    if replanned := job.optional_input("outcome"):
        outcome = Outcome.load(replanned)
    else:
        instance, plan = as_day(*outcome_stage.read_solved(job))
        instance = as_booked(inputs, instance)
        outcome = checked_outcome(inputs, instance, plan, settings.outcome_settings)
        shares = job.optional_input("week_shares")
        week_shares = WeekShares.load(shares) if shares else None
        write_ledger(first_ledger(inputs, instance, plan, outcome, week_shares), job.outputs["promises"])
        outcome.save(job.outputs["outcome"])
        job.say(outcome_stage.describe_outcome(outcome))
    network = RoadNetwork.load(job.input("network"))
    exporter = Exporter(settings, job, inputs, outcome, network, Catchments.load(job.input("catchments")))
    exporter.write_tables()
    exporter.write_layers()
    exporter.write_summary()
    exporter.write_report()
    exporter.write_sheets_and_messages()
    if replanned:
        exporter.write_changes()
    exporter.write_public()
    exporter.write_feeds()
    return "tables, layers, sheets and reports"


@dataclass(frozen=True)
class Exporter:
    """Writes a checked plan to the job's outputs. The reports read the summary, so that is written before them."""

    settings: Settings
    job: Job
    inputs: Inputs
    outcome: Outcome
    network: RoadNetwork
    catchments: Catchments

    @cached_property
    def drawing(self) -> Drawing:
        return draw_plan(self.outcome, self.inputs, self.network, self.catchments, self.settings.matrix)

    def write_tables(self) -> None:
        outcome = self.outcome
        for name, columns, rows in (
            ("timetable", tables.TIMETABLE_COLUMNS, tables.timetable_rows(outcome)),
            ("riders", tables.RIDER_COLUMNS, tables.rider_rows(outcome)),
            ("duties", tables.duty_columns(outcome), tables.duty_rows(outcome.blocks, outcome.day)),
            ("roster", tables.ROSTER_COLUMNS, tables.roster_rows(outcome)),
        ):
            tables.write_table(self.job.outputs[name], columns, rows, outcome)

    def write_layers(self) -> None:
        """Write the GeoPackage, its QGIS project, and as GeoJSON each layer that the rule has an output for."""
        outcome, outputs = self.outcome, self.job.outputs
        layers = build_layers(outcome, self.drawing)
        for name, layer in layers.items():
            if name in outputs:
                write_geojson(layer, outcome, outputs[name])
        styles = layer_styles(bus_colours(outcome), bus_labels(outcome))
        write_geopackage(layers, styles, layer_description(outcome), outputs["geopackage"])
        write_project(self.settings.name, outcome, layers, styles, outputs["geopackage"], outputs["qgis_project"])

    def write_summary(self) -> None:
        settings, outcome = self.settings, self.outcome
        roads = [StageDiagnostics(**entry) for entry in read_json(self.job.input("road_diagnostics"))]
        margin_file = self.job.optional_input("margin")
        config_warnings = [*settings.migration_notes, *placeholder_rate_warnings(outcome, settings.placeholder_rates)]
        summary = summarise_run(
            outcome,
            settings.name,
            settings.seed,
            settings.input_hashes,
            roads,
            Margin.load(margin_file) if margin_file else None,
            settings.placeholder_rates,
            collect_warnings(outcome, roads, config_warnings),
        )
        write_summary(summary, self.job.outputs["summary"])

    def write_report(self) -> None:
        """Write the planner's report. It is given no names or phones."""
        settings, outputs = self.settings, self.job.outputs
        summary = read_summary(outputs["summary"])
        studies = self.job.inputs["study_tables"]
        write_report(settings.name, self.outcome, self.drawing, summary, studies, settings.messages, outputs["report"])

    def write_sheets_and_messages(self) -> None:
        """Write the drivers' sheets and the riders' texts, which hold names and phones."""
        contacts, outputs = self.inputs.demand.contacts, self.job.outputs
        self._write_sheets(outputs["driver_sheets"], only_changed=False)
        rows = message_rows(self.outcome, self.drawing, contacts, self.settings.messages)
        tables.write_table(outputs["messages"], MESSAGE_COLUMNS, rows, self.outcome)

    def write_changes(self) -> None:
        """Write the parties that a replan changed, and the sheets that it changed."""
        outputs = self.job.outputs
        tables.write_table(outputs["changes"], tables.CHANGE_COLUMNS, tables.change_rows(self.outcome), self.outcome)
        self._write_sheets(outputs["changed_sheets"], only_changed=True)

    def _write_sheets(self, path: Path, *, only_changed: bool) -> None:
        write_driver_sheets(
            self.settings.name,
            self.outcome,
            self.drawing,
            self.inputs.demand.contacts,
            path,
            only_changed=only_changed,
            driver_names=self.inputs.driver_names,
        )

    def write_public(self) -> None:
        """Write the board's report and its layers. Their writers are given only the aggregates and the streets."""
        drawing, outputs = self.drawing, self.job.outputs
        summary = read_summary(outputs["summary"])
        studies = self.job.inputs["study_tables"]
        day = public_day(self.outcome, summary, drawing, self.network.arcs, studies, self.settings.privacy_devices)
        backdrop = PublicBackdrop(streets=drawing.streets, railway=drawing.railway)
        write_board_report(day, backdrop, outputs["public_report"])
        public = {name.removeprefix("public_"): path for name, path in outputs.items() if name.startswith("public_")}
        write_public_layers(day, public)

    def write_feeds(self) -> None:
        outputs = self.job.outputs
        flex_paths = [outputs["flex"], outputs["public_flex"]]
        self.job.say(write_flex_feed(self.settings, self.catchments, self.inputs.timetable, flex_paths))
        self.job.say(write_runs_feed(self.settings, self.outcome, self.drawing, self.network, outputs["gtfs_note"]))
