"""Write the GeoPackage and the QGIS project."""

from railfeeder.analysis.outcome import Outcome
from railfeeder.export.drawing import Drawing
from railfeeder.export.gis.geopackage import write_geopackage
from railfeeder.export.gis.layers import build_layers, layer_description
from railfeeder.export.gis.qgis import write_project
from railfeeder.export.gis.styles import layer_styles
from railfeeder.export.labels import bus_colours, bus_labels
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """The project's title."""

    name: str


def run(settings: Settings, job: Job) -> str:
    """Write both files, since the project only points at the GeoPackage's layers."""
    outcome = Outcome.load(job.input("outcome"))
    layers = build_layers(outcome, Drawing.load(job.input("drawing")))
    styles = layer_styles(bus_colours(outcome), bus_labels(outcome))
    write_geopackage(layers, styles, layer_description(outcome), job.outputs["geopackage"])
    write_project(settings.name, outcome, layers, styles, job.outputs["geopackage"], job.outputs["project"])
    return "plan.gpkg and plan.qgz"
