"""Start the search from blocks that already have drivers, and read such blocks back from it.

The search chooses each bus's drivers against their shifts on the other buses. Were the buses loaded into an empty
search, the first would find every driver free, and could take one who is at the wheel of a later bus. So every bus's
shifts are reserved first, and each reservation is then replaced in turn by the shifts that its block really needs.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from railfeeder.solvers.arrays import MUST_SERVE_CEILINGS, SHIFT, Array
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import Block, Model
from railfeeder.solvers.search.anneal import HOT, Annealer, can_search, solution_of
from railfeeder.solvers.search.parameters import THOROUGH, SearchParameters
from railfeeder.solvers.search.state import BEST, PENDING, SPARE_ROWS, BlockArrays, SearchState, new_state
from railfeeder.solvers.search.steps import anneal_steps

NO_SHIFTS = np.zeros(0, SHIFT)
_REPAIR_ONLY = THOROUGH._replace(attempts=0, new_drivers_share=0.0)
_ONE_STEP = np.zeros(1)


class CrewedBlock(NamedTuple):
    """A block, and the SHIFTs for which its drivers are reserved."""

    block: Block
    shifts: Array = NO_SHIFTS


class Schedule(NamedTuple):
    """The blocks of the buses that work."""

    crewed: Sequence[CrewedBlock]
    value_s: float = 0.0
    duties_legal: bool = True

    @property
    def blocks(self) -> list[Block]:
        return [crewed.block for crewed in self.crewed]

    def served(self, model: Model) -> Array:
        """Mark the points that the blocks visit."""
        return model.served([route for block in self.blocks for route in block.routes])

    def is_valid(self, model: Model) -> bool:
        """Say whether every duty is legal and every required point is served."""
        return self.duties_legal and bool(self.served(model)[np.isinf(model.points["price_s"])].all())


def insert(model: Model, crewed: Sequence[CrewedBlock], points: Sequence[int] = (), seed: int = 0) -> Schedule:
    """Drop the visits that make a block infeasible, and then insert these points where that pays."""
    if not can_search(model):
        return Schedule([])
    return _best_schedule(model, _start(model, crewed, points, seed))


def anneal(model: Model, schedule: Schedule, around: Sequence[int], steps: int) -> Schedule:
    """Insert the points that a schedule leaves out, and improve it in steps that are centred on the points `around`."""
    if not can_search(model):
        return schedule
    state = _start(model, schedule.crewed, np.flatnonzero(~schedule.served(model)).tolist(), 0)
    context = SolveContext(model, deadline=np.inf, gap=0, seed=0, workers=1)
    Annealer(context, around=around).improve(state, steps=steps, temperature=HOT, seed=0)
    return _best_schedule(model, state)


def _start(model: Model, crewed: Sequence[CrewedBlock], points: Sequence[int], seed: int) -> SearchState:
    crewed = sorted(crewed, key=lambda bus: bus.block.type_index)  # The order of the search's buses.
    state = new_state(model, [bus.block for bus in crewed], [], [bus.shifts for bus in crewed])
    workspace = state.workspace
    # A duty whose first shift has gone can turn out illegal after its other buses were loaded, so those go round again.
    for _ in crewed:
        _take_step(model, state, _REPAIR_ONLY, seed)
        workspace.touched[_buses_in_illegal_duties(model, state.trial, workspace.crew.duties["extra_s"])] = True
        if not workspace.touched.any():
            break

    workspace.pending[: len(points)] = points
    workspace.pending_count[0] = len(points)
    workspace.bus_of[list(points)] = PENDING
    _take_step(model, state, THOROUGH, seed)
    return state


def _take_step(model: Model, state: SearchState, parameters: SearchParameters, seed: int) -> None:
    """Take a search's first step, which repairs the touched buses, inserts the pending points, and is always kept."""
    state.values_s[:] = 0
    state.values_s[BEST] = np.inf
    anneal_steps(model.arrays, state, _ONE_STEP, parameters, seed)


def _buses_in_illegal_duties(model: Model, plan: BlockArrays, extra_s: Array) -> list[int]:
    illegal = extra_s >= MUST_SERVE_CEILINGS * model.ceiling_s
    if not illegal.any():
        return []
    counts = plan.buses["shift_count"]
    return [bus for bus in range(len(counts) - SPARE_ROWS) if illegal[plan.shifts["driver"][bus, : counts[bus]]].any()]


def _best_schedule(model: Model, state: SearchState) -> Schedule:
    best = state.best
    solution = solution_of(model, best)
    buses = np.flatnonzero(best.buses["half_count"]).tolist()
    crewed = [
        CrewedBlock(block, best.shifts[bus, : best.buses["shift_count"][bus]].copy())
        for bus, block in zip(buses, solution.blocks, strict=True)
    ]
    return Schedule(crewed, solution.value_s, bool(best.extra_s[0] < model.ceiling_s))
