"""Draw every leg along the streets."""

import numpy as np

from railfeeder.analysis.outcome import Outcome
from railfeeder.common.arrays import Floats
from railfeeder.export.drawing import Drawing, Line, all_legs
from railfeeder.roads.backdrop import backdrop
from railfeeder.roads.network import RoadNetwork
from railfeeder.travel.build import Leg, draw_legs
from railfeeder.travel.matrices import Matrices
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.settings import LinesSettings


def run(settings: LinesSettings, job: Job) -> str:
    network, outcome = RoadNetwork.load(job.input("network.npz")), Outcome.load(job.input("outcome.json"))
    legend = Matrices.load(job.input("matrices.npz")).legend
    lines = draw_legs(network, outcome.places, legend, settings.matrix, (Leg(*leg) for leg in all_legs(outcome)))
    streets = [(kind, name, _rounded(line, 5)) for kind, name, line in backdrop(network.arcs)]
    Drawing(legs=[(leg, _rounded(line, 7)) for leg, line in lines.items()], streets=streets).save(
        job.output("drawing.json")
    )
    return f"{len(lines):,} legs drawn"


def _rounded(line: Floats, digits: int) -> Line:
    return [(lon, lat) for lon, lat in np.round(line, digits).tolist()]
