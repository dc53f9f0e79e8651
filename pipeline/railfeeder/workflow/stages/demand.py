"""Read the day's trains, build the catchments, and make stops and demand points from every source of riders."""

from collections.abc import Sequence
from dataclasses import replace

from railfeeder.common.words import counted
from railfeeder.config.demand import RiderSources
from railfeeder.config.model import Roads
from railfeeder.demand.bookings.gazetteer import build_gazetteer
from railfeeder.demand.build import build_demand
from railfeeder.demand.catchment_filter import CatchmentFilter
from railfeeder.demand.choice.figures import ChoiceFigures
from railfeeder.demand.choice.rates import ChosenRates
from railfeeder.demand.phones.scan import RecordScan, merge_scans
from railfeeder.demand.points import DemandSet
from railfeeder.demand.unbooked import UnbookedInputs
from railfeeder.io.files import read_json
from railfeeder.io.sheets import write_records
from railfeeder.io.stored import StageDiagnostics
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.homes import Homes, find_homes
from railfeeder.roads.network import RoadNetwork
from railfeeder.sites.model import Sites
from railfeeder.workflow.stages.catchments import CatchmentSettings
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.railway import StationLineAndWalk, TrainSettings
from railfeeder.workflow.stages.roads import extract_path


class BookingSettings(TrainSettings, CatchmentSettings):
    """What it takes to give booked riders their trains and stops. A replan needs no more."""

    demand: RiderSources
    stations: Sequence[StationLineAndWalk]
    roads: Roads
    without_bus_users: bool


class Settings(BookingSettings):
    """Also how riders who did not book are drawn."""

    seed: int
    simulated: bool
    """Whether the phone records were invented."""
    trips_home: bool


def run(settings: Settings, job: Job) -> str:
    """Save the trains, the catchments and the demand. Nothing from here on is about single devices."""
    sites = Sites.load(job.input("sites"))
    network = RoadNetwork.load(job.input("network"))
    timetable = save_trains(settings, job)
    catchment_filter = save_catchments(settings, job, sites, network, timetable)
    source_diagnostics = [
        StageDiagnostics(**entry) for parts in job.inputs["parts"] for entry in read_json(parts / "towers.json")
    ]
    unbooked = None
    if job.inputs["trips"] or settings.demand.zones:
        homes, home_diagnostics = _homes(settings, job, sites, network)
        source_diagnostics.append(home_diagnostics)
        job.say(f"{homes.dwellings.sum():,.0f} dwellings, {homes.dwellings[homes.mapped].sum():,.0f} of them mapped")
        scans = [RecordScan.load(path) for path in job.inputs["trips"]]
        scan = merge_scans(scans) if scans else None
        rates = ChosenRates.load(job.input("rates")) if job.inputs["rates"] else None
        unbooked = UnbookedInputs(homes, scan, settings.seed, settings.simulated, settings.trips_home, rates)
    gazetteer = build_gazetteer(settings.roads, sites)
    demand = build_demand(
        settings.demand, list(settings.stations), sites, timetable, network, gazetteer, catchment_filter, unbooked
    )
    demand.all_diagnostics.extend(source_diagnostics)
    if figures := job.optional_input("choice"):
        demand = demand.model_copy(update={"choice": ChoiceFigures.load(figures)})
    elif settings.demand.choice:
        demand.all_diagnostics[-1].warnings.append(
            "demand.choice decides no trip of this plan, since bookings, a trip_rate and a take_up rule. To add riders "
            "who choose, write zones: {}. To fit it to a pilot, move the bookings to demand.choice.calibrate.bookings."
        )
    return save_demand(demand, job)


def _homes(settings: Settings, job: Job, sites: Sites, network: RoadNetwork) -> tuple[Homes, StageDiagnostics]:
    """Find the homes, unless the rule `choose` has."""
    if found := job.optional_input("homes"):
        return Homes.load(found), StageDiagnostics(**read_json(job.input("home_diagnostics")))
    diagnostics = StageDiagnostics(what="homes")
    return find_homes(extract_path(settings.roads, job.say), sites, network, diagnostics), diagnostics


def save_trains(settings: TrainSettings, job: Job) -> Timetable:
    """Read, save and return the day's trains."""
    timetable = settings.read_timetable()
    timetable.save(job.outputs["trains"])
    departures = counted(round(timetable.diagnostics.kept), "departure")
    arrivals = counted(round(timetable.arrivals.kept), "arrival")
    job.say(f"{departures} and {arrivals} of trains in the service hours")
    return timetable


def save_catchments(
    settings: BookingSettings, job: Job, sites: Sites, network: RoadNetwork, timetable: Timetable
) -> CatchmentFilter:
    """Build and save the stations' catchments, and return the filter that applies them to riders."""
    platform_s = {station.name: station.walk_s for station in settings.stations}
    builder = settings.catchment_builder(network, timetable, platform_s)
    catchments = replace(builder, always_time_drives=False).catchments(sites.stations)
    catchments.save(job.outputs["catchments"])
    rivals = {name for catchment in catchments.by_station for name in catchment.info.rivals}
    job.say(f"{counted(len(catchments.by_station), 'catchment')}, with {counted(len(rivals), 'other station')} nearby")
    return CatchmentFilter(catchments, settings.demand, settings.without_bus_users)


def save_demand(demand: DemandSet, job: Job) -> str:
    """Write the demand and the table of its places, and return a line that sums it up."""
    demand.save(job.outputs["demand"])
    write_records(job.outputs["places"], ("id", "kind", "name", "lon", "lat"), map(dict, demand.places))
    trips = counted(sum(point.riders for point in demand.points), f"{demand.label} trip".lstrip())
    stops = counted(sum(place.kind == "stop" for place in demand.places), "stop")
    return f"{trips} in {counted(len(demand.points), 'party', 'parties')} at {stops}"
