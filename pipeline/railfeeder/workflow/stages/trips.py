"""Find the trips to the stations in one shard of the records."""

from railfeeder.config.demand import RecordSearch
from railfeeder.io.stored import Tally
from railfeeder.phones.split import read_parts
from railfeeder.phones.trips import find_trips
from railfeeder.rail.timetable import Timetable
from railfeeder.sites.model import Sites
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """How trips are told from records."""

    demand: RecordSearch


def run(settings: Settings, job: Job) -> str:
    """Save the shard's trips, which are about single devices and so are temporary."""
    own, tally, timetable = settings.demand, Tally(what="phone records"), Timetable.load(job.input("trains"))
    shard = job.wildcards.shard, own.shards
    parts = read_parts(job.input("parts"), own.format.coordinates, timetable.timezone, tally, shard)
    seen = find_trips(parts, Sites.load(job.input("sites")), timetable, own.detection, tally)
    seen.save(job.outputs["trips"])
    return f"{seen.trips.weight.sum():,.0f} found in {tally.read:,.0f} records"
