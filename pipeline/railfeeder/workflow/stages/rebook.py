"""Read the trains and the bookings again, for a replan."""

from pathlib import Path

from railfeeder.demand.bookings.gazetteer import build_gazetteer
from railfeeder.operations.current_bookings import current_demand
from railfeeder.operations.promise_file.store import read_ledger
from railfeeder.rail.history import merge_earlier_trains
from railfeeder.roads.network import RoadNetwork
from railfeeder.sites.model import Sites
from railfeeder.workflow.stages.demand import BookingSettings, save_catchments, save_demand, save_trains
from railfeeder.workflow.stages.job import Job


class Settings(BookingSettings):
    """Also the earlier plan's promises, and the time of the replan."""

    earlier: Path
    now_s: int | None


def run(settings: Settings, job: Job) -> str:
    """Save the trains, the catchments and the demand."""
    sites = Sites.load(job.input("sites"))
    network = RoadNetwork.load(job.input("network"))
    timetable = save_trains(settings, job)
    catchment_filter = save_catchments(settings, job, sites, network, timetable)
    ledger = read_ledger(settings.earlier.parent)
    now_s = ledger.now_s if settings.now_s is None else settings.now_s
    timetable = merge_earlier_trains(timetable, ledger.trains, ledger.cancelled_trains, now_s)
    gazetteer = build_gazetteer(settings.roads, sites)
    demand = current_demand(
        ledger, now_s, settings.demand, list(settings.stations), sites, timetable, network, gazetteer, catchment_filter
    )
    return save_demand(demand, job)
