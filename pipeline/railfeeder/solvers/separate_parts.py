"""Plan the parts of a large day in separate processes, and join their plans into one to start from.

Each process splits the same instance in the same way, so only the blocks pass between them.
"""

import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from pydantic import TypeAdapter

from railfeeder.io.files import read_json, write_json
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Plan
from railfeeder.solvers.branch_price.solve import solve_exact
from railfeeder.solvers.context import SolveContext, SolveResult
from railfeeder.solvers.convert import to_plan
from railfeeder.solvers.model import Block, Model
from railfeeder.solvers.search.anneal import can_search
from railfeeder.solvers.search.left_out import serve_left_out
from railfeeder.solvers.search.parts import Part, split_plan

_BLOCKS = TypeAdapter(list[Block])


def split_day(instance: Instance, count: int) -> list[Part]:
    """Return at most `count` parts, which share out the riders by station, and the buses and drivers by their sizes."""
    model = Model(instance)
    return split_plan(model, (), count, np.random.default_rng(0)) if can_search(model) else []


def solve_part(part: Part, *, seconds: float, gap: float, seed: int, workers: int) -> tuple[list[Block], bool]:
    """Return the part's blocks in the whole day's indices, and whether the time limit cut their search short."""
    if not can_search(part.model):
        return [], False
    context = SolveContext(part.model, deadline=time.monotonic() + seconds, gap=gap, seed=seed, workers=workers)
    result = context.run(lambda: solve_exact(context, None), None)
    if result.stopped_by == "interrupt":
        raise KeyboardInterrupt
    return part.in_whole_day(result.solution.blocks if result.solution else ()), result.stopped_by == "time_limit"


def write_part(path: Path, blocks: Sequence[Block], *, was_cut_short: bool) -> None:
    write_json(path, {"blocks": _BLOCKS.dump_python(list(blocks), mode="json"), "was_cut_short": was_cut_short})


def join_parts(instance: Instance, paths: Sequence[Path]) -> tuple[Plan | None, bool]:
    """Return the plan of the written parts if it is valid, and whether any part's search was cut short.

    Anyone whom a part left out is offered the buses that the other parts did not need.
    """
    model, parts = Model(instance), [read_json(path) for path in paths]
    was_cut_short = any(part["was_cut_short"] for part in parts)
    if not can_search(model):
        return None, was_cut_short
    blocks = [block for part in parts for block in _BLOCKS.validate_python(part["blocks"])]
    joined = serve_left_out(model, blocks)
    result = SolveResult(joined, None, "effort")
    return to_plan(model, result, method="exact", seed=0) if model.is_valid(joined) else None, was_cut_short
