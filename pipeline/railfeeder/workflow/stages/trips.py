"""Weigh who takes the train, in one shard of the records."""

from collections.abc import Sequence

from railfeeder.common.jit import is_stored
from railfeeder.config.demand import RecordSearch
from railfeeder.config.places import StationLine, Trains
from railfeeder.demand.phones.estimate.likelihood import weigh_journeys
from railfeeder.demand.phones.scan import scan_records
from railfeeder.demand.phones.split import read_parts
from railfeeder.io.stored import StageDiagnostics
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.railway import SiteSettings, TrainSettings


class Settings(TrainSettings, SiteSettings):
    """How trips are found in records, and the stations and trains that they are trips to."""

    demand: RecordSearch
    trains: Trains
    stations: Sequence[StationLine]


def run(settings: Settings, job: Job) -> str:
    """Save the shard's evidence, which is about single devices and so is temporary."""
    demand = settings.demand
    timetable = settings.read_timetable()
    diagnostics = StageDiagnostics(what="phone records")
    shard = job.wildcards.shard, demand.shards
    parts = read_parts(job.input("parts"), demand.format, timetable.timezone, diagnostics, shard)
    if not is_stored(weigh_journeys):
        job.say("compiling the estimator, which takes about half a minute and happens once")
    scan = scan_records(parts, settings.locate_sites(), timetable, demand.detection, diagnostics, job.threads)
    scan.save(job.outputs["trips"])
    return f"{diagnostics.read:,.0f} records of {sum(scan.counts.by_records_a_day):,} devices"
