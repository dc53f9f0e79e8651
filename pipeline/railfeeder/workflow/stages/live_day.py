"""Play one day of the live study."""

from railfeeder.config.live import Live, Replan
from railfeeder.io.files import write_text
from railfeeder.studies.live import LiveDay, plan_with_foresight, replay_bookings
from railfeeder.workflow.stages import outcome, solve
from railfeeder.workflow.stages.instance import input_files
from railfeeder.workflow.stages.job import Job


class Settings(outcome.Settings, solve.Settings):
    """What a plan is made with and judged by, how it is changed, and how people book."""

    replan: Replan
    live: Live


def run(settings: Settings, job: Job) -> str:
    """Save its row. The file is empty for the day by `booked_at`, if no booking has one."""
    inputs, name = input_files(job).load(settings), job.wildcards.day
    day: LiveDay | None
    if name == "known":
        solved = outcome.read_solved(job.input("instance"), job.input("plan"))
        day = plan_with_foresight(inputs, solved, settings.live, settings.outcome_settings, solve.solver(settings, job))
    else:
        day = replay_bookings(
            inputs, None if name == "booked" else float(name), settings.live, settings.replan, settings.outcome_settings
        )
    write_text(job.outputs["day"], day.model_dump_json() if day else "")
    words = {"known": "known ahead", "booked": "by booked_at"}.get(name, f"with {name} min of notice")
    return (
        f"{words}: {day.riders_served:,} served, {day.riders_refused:,} refused"
        if day
        else "no booking has a booked_at"
    )
