"""Split the phone records by device."""

from railfeeder.io.files import write_json
from railfeeder.phones.split import split_records
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.settings import RecordsSettings


def run(settings: RecordsSettings, job: Job) -> str:
    own, folder = settings.demand, job.output("parts")
    files, towers = (own.records, own.towers) if own.records else ([job.input("records.csv")], job.input("towers.csv"))
    tallies = split_records(files, towers, own.format, folder, job.threads)
    write_json(folder / "towers.json", [tally.model_dump() for tally in tallies])
    return f"{len(files)} file(s) split by device"
