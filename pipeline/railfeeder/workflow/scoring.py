"""Score an edited timetable against the files that a run left in its output folder."""

from pathlib import Path

from railfeeder.analysis.evaluate import evaluate
from railfeeder.common.errors import InputError
from railfeeder.config.load import load_project
from railfeeder.config.model import Config
from railfeeder.export.summarise import summarise_day
from railfeeder.export.summary import DaySummary
from railfeeder.service.policy import Policy
from railfeeder.workflow.launch import output_folder
from railfeeder.workflow.stages.instance import InputFiles
from railfeeder.workflow.stages.outcome import DayFiles, Settings

_SAVED_AS_NEEDED = {"fleet": {"wheelchair_spaces"}}


class Score(DaySummary):
    """An edited timetable's figures, and the rules that it breaks."""

    broken_rules: list[str]


def score_timetable(config: Path, timetable: Path, output: Path | None) -> Score:
    """Nothing is run again, since the timetable may be the output folder's own file, edited in place."""
    own = load_project(config).config
    day, plans, judging = _day_files(own, output_folder(config, output)).load(Settings.model_validate(own))
    if any(
        Policy(day, way).instance().model_dump(exclude=_SAVED_AS_NEEDED)
        != instance.model_dump(exclude=_SAVED_AS_NEEDED)
        for way, (instance, _) in plans.items()
    ):
        raise InputError(
            f"{config}: its fleet, rules or costs changed since the run. Copy your timetable aside, and run it again."
        )
    outcome, broken = evaluate(timetable, day, plans, judging)
    return Score(**dict(summarise_day(outcome)), broken_rules=broken)


def _day_files(config: Config, folder: Path) -> DayFiles:
    def found(name: str) -> Path:
        if not (folder / name).exists():
            raise InputError(
                f"{folder / name}: is missing. Run the config first, or give its output folder with --output."
            )
        return folder / name

    suffixes = ("",) if config.service.changeover is None else ("", "-evening")
    return DayFiles(
        InputFiles(
            trains=found("work/trains.json"),
            demand=found("work/demand.json"),
            matrices=found("work/matrices.npz"),
            margin=None if config.reliability.target is None else found("work/margin.json"),
        ),
        instances=[found(f"instance{suffix}.json") for suffix in suffixes],
        plans=[found(f"plan{suffix}.json") for suffix in suffixes],
    )
