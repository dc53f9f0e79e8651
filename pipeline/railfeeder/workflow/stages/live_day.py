"""Play one day of the live study."""

from railfeeder.config.live import Live, Replan
from railfeeder.io.files import write_text
from railfeeder.studies.live import LiveDay, plan_with_foresight, replay_bookings
from railfeeder.workflow.stages import outcome, solve
from railfeeder.workflow.stages.instance import load_inputs
from railfeeder.workflow.stages.job import Job


class Settings(outcome.Settings, solve.Settings):
    """Also how a plan is changed, and how people book."""

    replan: Replan
    live: Live


def run(settings: Settings, job: Job) -> str:
    """Save the day's row. The file is empty for the day by `booked_at`, if no booking has one."""
    inputs = load_inputs(settings, job.inputs)
    name = job.wildcards.day
    day: LiveDay | None
    if name == "known":
        label = "known ahead"
        solver = solve.configured_solver(settings, job)
        day = plan_with_foresight(inputs, outcome.read_solved(job), settings.live, settings.outcome_settings, solver)
    else:
        label = "by booked_at" if name == "booked" else f"with {name} min of notice"
        notice_min = None if name == "booked" else float(name)
        day = replay_bookings(inputs, notice_min, settings.live, settings.replan, settings.outcome_settings)
    write_text(job.outputs["day"], day.model_dump_json() if day else "")
    if day is None:
        return "no booking has a booked_at"
    return f"{label}: {day.riders_served:,} served, {day.riders_refused:,} refused"
