"""Set the stations side by side."""

from railfeeder.config.fleet import Costs
from railfeeder.demand.choice.population import Population
from railfeeder.roads.network import RoadNetwork
from railfeeder.sites.model import Sites
from railfeeder.studies.ranking.assess import AssessedStation
from railfeeder.studies.ranking.budget import best_set
from railfeeder.studies.ranking.candidates import CandidateStations
from railfeeder.studies.ranking.table import RankingBasis, sort_by_rank, write_ranking
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """The fare and currency, and the subsidy that there is to spend."""

    costs: Costs
    budget: float | None


def run(settings: Settings, job: Job) -> str:
    """Write the table, with its layer, map and findings."""
    assessed = [AssessedStation.load(path) for path in job.inputs["rows"]]
    rows = sort_by_rank([station.row for station in assessed])
    budget = settings.budget
    if budget is None:  # If none of the config's stations is ranked, the first that is stands for them.
        names = {site.name for site in Sites.load(job.input("sites")).stations}
        configured = [row for row in rows if row.station in names and row.subsidy is not None] or rows[:1]
        budget = sum(max(row.subsidy or 0, 0) for row in configured)
    source = Population.load(job.input("population")).source
    basis = RankingBasis(source, settings.costs, CandidateStations.load(job.input("candidates")).outside)
    arcs = RoadNetwork.load(job.input("network")).arcs
    write_ranking(rows, best_set(assessed, budget), basis, arcs, job.outputs["table"])
    return str(job.outputs["table"])
