"""Weigh who takes the train, in one shard of the records."""

from railfeeder.common.jit import is_stored
from railfeeder.config.demand import RecordSearch
from railfeeder.demand.phones.estimate.likelihood import weigh_journeys
from railfeeder.demand.phones.scan import scan_records
from railfeeder.demand.phones.split import read_parts
from railfeeder.io.stored import StageDiagnostics
from railfeeder.rail.timetable import Timetable
from railfeeder.sites.model import Sites
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """How trips are told from records."""

    demand: RecordSearch


def run(settings: Settings, job: Job) -> str:
    """Save the shard's evidence, which is about single devices and so is temporary."""
    own, diagnostics, timetable = (
        settings.demand,
        StageDiagnostics(what="phone records"),
        Timetable.load(job.input("trains")),
    )
    shard = job.wildcards.shard, own.shards
    parts = read_parts(job.input("parts"), own.format, timetable.timezone, diagnostics, shard)
    if own.detection.trips == "estimate" and not is_stored(weigh_journeys):
        job.say("compiling the estimator, which takes about half a minute and happens once")
    seen = scan_records(parts, Sites.load(job.input("sites")), timetable, own.detection, diagnostics, job.threads)
    seen.save(job.outputs["trips"])
    return f"{diagnostics.read:,.0f} records of {sum(seen.counts.by_records_a_day):,} devices"
