"""Plan one part of a large day, with its share of the buses and drivers."""

from railfeeder.common.words import counted
from railfeeder.solvers.progress import compile_first
from railfeeder.solvers.separate_parts import solve_part, split_day, write_part
from railfeeder.workflow.stages.instance import build_instance, load_inputs
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.solve import Settings

__all__ = ["Settings", "run"]


def run(settings: Settings, job: Job) -> str:
    """Write the part's blocks. A day with few stations may have fewer parts than were asked for."""
    solver, number = settings.solver, job.wildcards.part
    parts = split_day(build_instance(load_inputs(settings, job.inputs)), solver.parts)
    if number > len(parts):
        write_part(job.outputs["blocks"], [], was_cut_short=False)
        return f"part {number} is empty, as the day splits into only {counted(len(parts), 'part')}"
    part = parts[number - 1]
    compile_first(job.meter, job.say, job.threads)
    blocks, was_cut_short = solve_part(
        part, seconds=solver.seconds, gap=solver.gap, seed=settings.seed, workers=job.threads
    )
    write_part(job.outputs["blocks"], blocks, was_cut_short=was_cut_short)
    parties = counted(len(part.model.points), "party", "parties")
    return f"part {number} of {len(parts)}: {counted(len(blocks), 'bus', 'buses')} for {parties}"
