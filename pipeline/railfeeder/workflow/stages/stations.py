"""Set the stations side by side."""

from railfeeder.roads.network import RoadNetwork
from railfeeder.studies.ranking.candidates import Candidates
from railfeeder.studies.ranking.judge import StationRow
from railfeeder.studies.ranking.people import Population
from railfeeder.studies.ranking.table import write_ranking
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """What the costs are in."""

    currency: str | None


def run(settings: Settings, job: Job) -> str:
    """Write the table, with its layer, map and words."""
    rows, source = (
        [StationRow.load(path) for path in job.inputs["rows"]],
        Population.load(job.input("population")).source,
    )
    outside, arcs = Candidates.load(job.input("candidates")).outside, RoadNetwork.load(job.input("network")).arcs
    write_ranking(rows, source, settings.currency, outside, arcs, job.outputs["table"])
    return str(job.outputs["table"])
