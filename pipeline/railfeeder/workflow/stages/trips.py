"""Find the trips to the stations in one shard of the records."""

from railfeeder.io.stored import Tally
from railfeeder.phones.split import read_parts
from railfeeder.phones.trips import find_trips
from railfeeder.rail.timetable import Timetable
from railfeeder.sites.model import Sites
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.settings import TripsSettings


def run(settings: TripsSettings, job: Job) -> str:
    own, tally, timetable = settings.demand, Tally(what="phone records"), Timetable.load(job.input("trains.json"))
    shard = int(job.extra["shard"]), own.shards
    parts = read_parts(job.input("parts"), own.format.coordinates, timetable.timezone, tally, shard)
    seen = find_trips(parts, Sites.load(job.input("sites.json")), timetable, own.detection, tally)
    seen.save(job.output("trips-*.npz"))
    return f"{seen.trips.weight.sum():,.0f} found in {tally.read:,.0f} records"
