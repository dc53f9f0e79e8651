"""Make stops and demand points from every source."""

from railfeeder.demand.build import build_demand
from railfeeder.io.files import read_json
from railfeeder.io.sheets import write_records
from railfeeder.io.stored import Tally
from railfeeder.phones.trips import Sightings, merge
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.network import RoadNetwork
from railfeeder.sites.model import Sites
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.settings import DemandSettings


def run(settings: DemandSettings, job: Job) -> str:
    shards = [Sightings.load(path) for path in job.all_inputs("trips-*.npz")]
    demand = build_demand(
        settings.demand,
        settings.stations,
        Sites.load(job.input("sites.json")),
        Timetable.load(job.input("trains.json")),
        RoadNetwork.load(job.input("network.npz")),
        merge(shards) if shards else None,
        seed=settings.seed,
        simulated=job.extra["simulated"],
    )
    demand.tallies.extend(
        Tally(**tally) for parts in job.all_inputs("parts") for tally in read_json(parts / "towers.json")
    )
    demand.save(job.output("demand.json"))
    write_records(job.output("places.csv"), ("id", "kind", "name", "lon", "lat"), map(dict, demand.places))
    riders, stops = sum(point.riders for point in demand.points), sum(place.kind == "stop" for place in demand.places)
    return f"{riders:,} {'simulated ' * demand.simulated}riders in {len(demand.points):,} parties at {stops:,} stops"
