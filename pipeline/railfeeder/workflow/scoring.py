"""Score an edited timetable against the files that a run left in its output folder."""

from pathlib import Path

from railfeeder.analysis.evaluate import evaluate
from railfeeder.common.errors import InputError
from railfeeder.config.load import load_project
from railfeeder.export.summarise import summarise_day
from railfeeder.export.summary import DaySummary
from railfeeder.service.policy import Policy
from railfeeder.workflow.launch import output_folder
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.outcome import load_day
from railfeeder.workflow.stages.settings import OutcomeSettings
from railfeeder.workflow.wiring import Wiring

_SAVED_AS_NEEDED = {"fleet": {"wheelchair_spaces"}}


class Score(DaySummary):
    """An edited timetable's figures, and the rules that it breaks."""

    broken_rules: list[str]


def score_timetable(config: Path, timetable: Path, output: Path | None) -> Score:
    """Nothing is run again, since the timetable may be the output folder's own file, edited in place."""
    wiring, folder = Wiring(load_project(config)), output_folder(config, output)
    patterns = {stage: f"work/{stage}.json" for stage in ("trains", "demand", "margin")}
    patterns |= {"matrices": "work/matrices.npz", "instance": "instance{both}.json", "solve": "plan{both}.json"}
    inputs = [folder / name for stage, pattern in patterns.items() for name in wiring.files("", stage, pattern)]
    if missing := [path for path in inputs if not path.exists()]:
        raise InputError(f"{missing[0]}: is missing. Run the config first, or give its output folder with --output.")
    job = Job("evaluate", inputs, [], folder / "logs" / "evaluate.log", 1, {})
    day, plans, judging = load_day(OutcomeSettings.model_validate(wiring.config), job)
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
