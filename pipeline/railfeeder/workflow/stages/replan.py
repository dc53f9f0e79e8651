"""Change the earlier plan, and keep its promises."""

from dataclasses import replace
from pathlib import Path

from railfeeder.common.words import counted
from railfeeder.config.live import Replan
from railfeeder.operations.promise_file.store import read_ledger, write_ledger
from railfeeder.operations.replan import replan
from railfeeder.problem.instance import write_instance
from railfeeder.problem.plan import write_plan
from railfeeder.rail.history import merge_earlier_trains
from railfeeder.workflow.stages import outcome
from railfeeder.workflow.stages.instance import InputFiles
from railfeeder.workflow.stages.job import Job


class Settings(outcome.Settings):
    """What a plan is made with and judged by, the price of changes, and the earlier plan's promises."""

    replan: Replan
    earlier: Path
    now_s: int | None


def run(settings: Settings, job: Job) -> str:
    """Write the plan with its instance, its promises and its outcome."""
    earlier = read_ledger(settings.earlier.parent)
    inputs = InputFiles(job.input("trains"), job.input("demand"), job.input("matrices"), None).load(settings)
    now_s = earlier.now_s if settings.now_s is None else settings.now_s
    timetable = merge_earlier_trains(inputs.timetable, earlier.trains, earlier.cancelled_trains, now_s)
    inputs = replace(inputs, timetable=timetable, margin_s=earlier.margin_s)
    done = replan(inputs, earlier, now_s, settings.replan, settings.outcome_settings)
    job.outputs["instance"].with_suffix(".npz").unlink(missing_ok=True)
    write_instance(done.instance, job.outputs["instance"])
    write_plan(done.plan, job.outputs["plan"])
    write_ledger(done.ledger, job.outputs["promises"])
    done.outcome.save(job.outputs["outcome"])
    figures = done.outcome.figures
    return f"checked: {counted(figures.riders_served, 'trip')} on {counted(figures.shifts, 'shift')}"
