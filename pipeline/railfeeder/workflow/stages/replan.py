"""Change the earlier plan, and keep its promises."""

from dataclasses import replace
from pathlib import Path

from railfeeder.config.live import Replan
from railfeeder.operations.promise_file.store import read_ledger, write_ledger
from railfeeder.operations.replan import replan
from railfeeder.problem.instance import write_instance
from railfeeder.problem.plan import write_plan
from railfeeder.rail.history import merge_earlier_trains
from railfeeder.workflow.stages import outcome
from railfeeder.workflow.stages.instance import load_inputs
from railfeeder.workflow.stages.job import Job


class Settings(outcome.Settings):
    """Also the price of changes, the earlier plan's promises, and the time of the replan."""

    replan: Replan
    earlier: Path
    now_s: int | None


def run(settings: Settings, job: Job) -> str:
    """Write the plan with its instance, its promises and its outcome."""
    earlier = read_ledger(settings.earlier.parent)
    inputs = load_inputs(settings, job.inputs)
    now_s = earlier.now_s if settings.now_s is None else settings.now_s
    timetable = merge_earlier_trains(inputs.timetable, earlier.trains, earlier.cancelled_trains, now_s)
    inputs = replace(inputs, timetable=timetable, margin_s=earlier.margin_s)
    result = replan(inputs, earlier, now_s, settings.replan, settings.outcome_settings)
    write_instance(result.instance, job.outputs["instance"])
    write_plan(result.plan, job.outputs["plan"])
    write_ledger(result.ledger, job.outputs["promises"])
    result.outcome.save(job.outputs["outcome"])
    return outcome.describe_outcome(result.outcome)
