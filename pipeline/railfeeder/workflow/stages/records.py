"""Split the phone records by device."""

from railfeeder.common.words import counted
from railfeeder.config.demand import RecordFiles
from railfeeder.demand.phones.split import split_records
from railfeeder.io.files import write_json
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """The files of records, and how they are laid out."""

    demand: RecordFiles


def run(settings: Settings, job: Job) -> str:
    """Split the user's records, or else the simulated ones, so that each device is in one part."""
    demand, folder = settings.demand, job.outputs["parts"]
    files, towers = demand.records, demand.towers
    if not files:
        files, towers = [job.input("simulated_records")], job.input("simulated_towers")
    all_diagnostics = split_records(files, towers, demand.format, folder, job.threads)
    write_json(folder / "towers.json", [diagnostics.model_dump() for diagnostics in all_diagnostics])
    return f"{counted(len(files), 'file')} split by device"
