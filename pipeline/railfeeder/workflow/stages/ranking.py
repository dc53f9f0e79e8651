"""Set the stations side by side."""

from railfeeder.roads.network import RoadNetwork
from railfeeder.studies.ranking.assess import StationRow
from railfeeder.studies.ranking.candidates import CandidateStations
from railfeeder.studies.ranking.people import LinePopulation
from railfeeder.studies.ranking.table import write_ranking
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """What the costs are in."""

    currency: str | None


def run(settings: Settings, job: Job) -> str:
    """Write the table, with its layer, map and findings."""
    rows = [StationRow.load(path) for path in job.inputs["rows"]]
    source = LinePopulation.load(job.input("population")).source
    outside = CandidateStations.load(job.input("candidates")).outside
    arcs = RoadNetwork.load(job.input("network")).arcs
    write_ranking(rows, source, settings.currency, outside, arcs, job.outputs["table"])
    return str(job.outputs["table"])
