"""Make stops and demand points from every source."""

from railfeeder.common.words import counted
from railfeeder.config.demand import RiderSources
from railfeeder.config.model import Roads
from railfeeder.config.places import StationWalk
from railfeeder.demand.bookings.gazetteer import build_gazetteer
from railfeeder.demand.build import build_demand
from railfeeder.demand.catchment_filter import CatchmentFilter
from railfeeder.demand.catchments.model import Catchments
from railfeeder.demand.phones.scan import RecordScan, merge_scans
from railfeeder.demand.points import DemandSet
from railfeeder.demand.unbooked import UnbookedInputs
from railfeeder.io.files import read_json
from railfeeder.io.sheets import write_records
from railfeeder.io.stored import StageDiagnostics
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.homes import Homes
from railfeeder.roads.network import RoadNetwork
from railfeeder.sites.model import Sites
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """Where riders come from, and how their stops are chosen."""

    demand: RiderSources
    stations: list[StationWalk]
    roads: Roads
    seed: int
    simulated: bool
    """Whether the phone records were invented."""
    trips_home: bool
    without_bus_users: bool


def run(settings: Settings, job: Job) -> str:
    """Save the demand and its places. Nothing from here on is about single devices."""
    shards = [RecordScan.load(path) for path in job.inputs["trips"]]
    unbooked = None
    if homes := job.optional_input("homes"):
        drawing = settings.seed, settings.simulated, settings.trips_home
        unbooked = UnbookedInputs(Homes.load(homes), merge_scans(shards) if shards else None, *drawing)
    sites = Sites.load(job.input("sites"))
    demand = build_demand(
        settings.demand,
        settings.stations,
        sites,
        Timetable.load(job.input("trains")),
        RoadNetwork.load(job.input("network")),
        build_gazetteer(settings.roads, sites),
        CatchmentFilter(Catchments.load(job.input("catchments")), settings.demand, settings.without_bus_users),
        unbooked,
    )
    demand.all_diagnostics.extend(
        StageDiagnostics(**diagnostics)
        for parts in job.inputs["parts"]
        for diagnostics in read_json(parts / "towers.json")
    )
    demand.all_diagnostics.extend(StageDiagnostics(**read_json(path)) for path in job.inputs["homes_diagnostics"])
    return save_demand(demand, job)


def save_demand(demand: DemandSet, job: Job) -> str:
    """Write it with the table of its places, and sum it up."""
    demand.save(job.outputs["demand"])
    write_records(job.outputs["places"], ("id", "kind", "name", "lon", "lat"), map(dict, demand.places))
    riders, stops = sum(point.riders for point in demand.points), sum(place.kind == "stop" for place in demand.places)
    kind = f"{demand.label} trip".lstrip()
    return f"{counted(riders, kind)} in {counted(len(demand.points), 'party', 'parties')} at {counted(stops, 'stop')}"
