"""Write the GeoPackage and the QGIS project."""

from railfeeder.analysis.outcome import Outcome
from railfeeder.export.drawing import Drawing
from railfeeder.export.gis.geopackage import write_geopackage
from railfeeder.export.gis.qgis import write_project
from railfeeder.export.gis.styles import layer_styles
from railfeeder.export.layers import build_layers, bus_colours, description
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.settings import NamedSettings


def run(settings: NamedSettings, job: Job) -> str:
    outcome = Outcome.load(job.input("outcome.json"))
    layers, styles = build_layers(outcome, Drawing.load(job.input("drawing.json"))), layer_styles(bus_colours(outcome))
    write_geopackage(layers, styles, description(outcome), job.output("plan.gpkg"))
    write_project(settings.name, outcome, layers, styles, job.output("plan.gpkg"), job.output("plan.qgz"))
    return "plan.gpkg and plan.qgz"
