"""Read the bookings again, for a replan."""

from pathlib import Path

from railfeeder.config.demand import RiderSources
from railfeeder.config.model import Roads
from railfeeder.config.places import StationWalk
from railfeeder.demand.bookings.gazetteer import build_gazetteer
from railfeeder.demand.catchment_filter import CatchmentFilter
from railfeeder.demand.catchments.model import Catchments
from railfeeder.operations.current_bookings import current_demand
from railfeeder.operations.promise_file.store import read_ledger
from railfeeder.rail.history import merge_earlier_trains
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.network import RoadNetwork
from railfeeder.sites.model import Sites
from railfeeder.workflow.stages.demand import save_demand
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """The bookings, and the earlier plan's promises."""

    demand: RiderSources
    stations: list[StationWalk]
    without_bus_users: bool
    roads: Roads
    earlier: Path
    now_s: int | None


def run(settings: Settings, job: Job) -> str:
    """Save the demand and its places."""
    ledger = read_ledger(settings.earlier.parent)
    now_s = ledger.now_s if settings.now_s is None else settings.now_s
    timetable = merge_earlier_trains(Timetable.load(job.input("trains")), ledger.trains, ledger.cancelled_trains, now_s)
    sites, network = Sites.load(job.input("sites")), RoadNetwork.load(job.input("network"))
    screen = CatchmentFilter(Catchments.load(job.input("catchments")), settings.demand, settings.without_bus_users)
    place = sites, timetable, network, build_gazetteer(settings.roads, sites), screen
    return save_demand(current_demand(ledger, now_s, settings.demand, settings.stations, *place), job)
