"""Draw every leg along the streets."""

import numpy as np

from railfeeder.analysis.outcome import Outcome
from railfeeder.catchments.model import Catchments
from railfeeder.catchments.shapes import shapes_of
from railfeeder.common.arrays import Floats
from railfeeder.config.driving import Matrix
from railfeeder.export.drawing import Drawing, LegKey, Line, all_legs
from railfeeder.roads.backdrop import backdrop
from railfeeder.roads.network import RoadNetwork
from railfeeder.travel.build import Leg, draw_legs
from railfeeder.travel.matrices import Matrices
from railfeeder.workflow.stages.job import Job, StageSettings

STREET_DIGITS = 5
"""Decimals of a degree: about a metre."""
LEG_DIGITS = 7
"""As fine as OSM itself, so that a leg lies exactly on its ways."""


class Settings(StageSettings):
    """The source of travel times, whose paths the lines must follow."""

    matrix: Matrix


def run(settings: Settings, job: Job) -> str:
    """Save the legs that the duties drive, and the streets and catchments to show them over."""
    network, outcome = RoadNetwork.load(job.input("network")), Outcome.load(job.input("outcome"))
    legend = Matrices.load(job.input("matrices")).legend
    lines = draw_legs(network, outcome.places, legend, settings.matrix, (Leg(*leg) for leg in all_legs(outcome)))
    streets = [(kind, name, _rounded(line, STREET_DIGITS)) for kind, name, line in backdrop(network.arcs)]
    areas = [
        (own.legend.site.name, kind, shape.__geo_interface__["coordinates"])
        for own in Catchments.load(job.input("catchments")).each
        for kind, shape in shapes_of(own).items()
    ]
    legs: list[tuple[LegKey, Line]] = [(leg, _rounded(line, LEG_DIGITS)) for leg, line in lines.items()]
    Drawing(legs=legs, streets=streets, areas=areas).save(job.outputs["drawing"])
    return f"{len(lines):,} legs drawn"


def _rounded(line: Floats, digits: int) -> Line:
    return [(lon, lat) for lon, lat in np.round(line, digits).tolist()]
