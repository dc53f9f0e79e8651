"""The arrays in which a search holds its plans, and how they are filled from blocks and read back."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from railfeeder.solvers.arrays import NONE, SHIFT, Array, struct_dtype
from railfeeder.solvers.kernel.duties import Crew, add_shifts, describe_shift, new_crew
from railfeeder.solvers.kernel.halves import HALF
from railfeeder.solvers.kernel.labels import Labelling, new_labelling
from railfeeder.solvers.model import Block, Model, Route
from railfeeder.solvers.search.neighbours import Neighbours
from railfeeder.solvers.search.parameters import SPARE_PARTIES, THOROUGH

STALE = -1.0
"""In place of a half's `cost_s` or `link_s`: an edit has changed it, and it must be worked out again."""
UNSERVED, PENDING = -1, -2
"""In place of a point's bus: it is left out, or it has been removed in this step and awaits insertion."""
DETACHED, BACKUP = -2, -1
"""Two rows after the last bus: halves that await a bus, and a copy of a block that may have to be put back."""
SPARE_ROWS = 2
CURRENT, BEST = range(2)
"""The indices of `SearchState.values_s`."""
VIOLATION_WEIGHTS = ("overload_weight", "overlength_weight", "lateness_weight")
_MOST_HALVES_A_BUS = 200

BUS = struct_dtype("half_count type_index depot violations shift_count is_labelled", "cost_s")
"""`violations` has a bit for each of the VIOLATION_WEIGHTS that the bus pays. `cost_s` leaves out its duties' extra."""
GAP = struct_dtype(
    "version inner inner_lead_s inner_load outer board_s drive_s drive_m reached_s wait_s waits_s slack_s carried"
)
"""The leg of a half between an `outer` stop and the `inner` place next to it, where a visit could be inserted.

The bus could be at the outer stop at a lead of `reached_s`, and that stop's window adds `wait_s`. From there outwards,
`waits_s` is the sum of such waits, `slack_s` the most that the lead can grow, and `carried` the number of riders whom
a longer lead delays before the next wait absorbs it. `version` is that of the half when the gap was described.
"""
CANDIDATE = struct_dtype("position", "lower_bound_s")
"""A position for a visit in a half, and the least that it could add to the cost there."""
INSERTION = struct_dtype("bus half position visit slot depot driver", "added_s")
"""A visit in a `position` of a bus's `half`. With a `slot`, a new half for that slot is first put in at that index.

`driver` is a hint of who could drive that half.
"""
VIOLATION = struct_dtype("steps", "par_weight")
"""For one weight: the steps in which it was paid since it last changed, and its usual size.

At `par_weight`, one point's share of a violation costs as much as serving a point. It is infinite while no violation
is allowed.
"""


class BlockArrays(NamedTuple):
    """A plan. `halves[bus, k]` is a bus's k-th half, and `visits[bus, k]` has its visits from the farthest in.

    The half after a bus's last marks the end of its day, and `halves[bus, -1]` the start.
    """

    buses: Array
    halves: Array
    visits: Array
    shifts: Array
    """For each bus, its shifts that are in the duties of the workspace's crew."""
    extra_s: Array
    """One element: the extra cost of all its duties. It is set as each step ends."""


class Workspace(NamedTuple):
    """Working arrays, since compiled callees may not allocate. An array of one element stands for a variable."""

    bus_of: Array
    """Each point's bus, or UNSERVED or PENDING."""
    centres: Array
    neighbours: Array
    """With `centres`, the fields of `Neighbours`."""
    last_scan: Array
    tried_in_scan: Array
    """For each bus, the last scan for an insertion that tried it."""
    pending: Array
    """The points that await insertion, in `pending[:pending_count[0]]`."""
    pending_count: Array
    sort_keys: Array
    touched: Array
    """Marks the buses that this step has changed."""
    suited_point: Array
    """For each slot, the last point to be inserted that it suits. This tests a slot in constant time."""
    trial_half: Array
    trial_visits: Array
    gaps: Array
    last_version: Array
    candidates: Array
    labelling: Labelling
    crew: Crew
    """The duties of the trial plan."""
    insertions: Array
    """The insertion being sought, and the best of those that were tried and undone."""
    last_added_s: Array
    """What the last insertion added to its block's cost."""
    rejected: Array
    """The bus and slot of each insertion that was undone, in `rejected[:rejected_count[0]]`."""
    rejected_count: Array


class SearchState(NamedTuple):
    """A search in progress. Each step edits `trial`, and then copies it to `current` or back from `current`."""

    trial: BlockArrays
    current: BlockArrays
    best: BlockArrays
    """Only this one is sure to have no violations."""
    values_s: Array
    """The values of `current` and `best`, up to a constant."""
    differs_from_best: Array
    """Marks the buses on which `current` and `best` differ."""
    violations: Array
    workspace: Workspace


def new_state(
    model: Model, blocks: Sequence[Block], pending: Sequence[int] | None, shifts: Sequence[Array] | None = None
) -> SearchState:
    """Return a search that starts from blocks, with these points to insert: by default, all that they leave out.

    `shifts` has each block's, if they are known.
    """
    type_of_bus = np.repeat(np.arange(len(model.types)), np.minimum(model.types["vehicles"], len(model.points)))
    most_halves = min(len(model.slots), len(model.points), _MOST_HALVES_A_BUS) if model.instance.rules.reuse else 1
    most_halves = max([1, most_halves, *(len(block.routes) for block in blocks)])
    shape = (len(type_of_bus) + SPARE_ROWS, most_halves + 2, model.max_route_visits + SPARE_PARTIES)
    trial, current, best = (_empty_plan(shape, with_drivers=len(model.arrays.drivers) > 0) for _ in range(3))
    buses = _fill(trial, model, type_of_bus, blocks)
    if pending is None:
        pending = np.flatnonzero(~model.served([route for block in blocks for route in block.routes])).tolist()
    violations = np.zeros(len(VIOLATION_WEIGHTS), VIOLATION)
    violations["par_weight"] = np.inf
    workspace = _new_workspace(model, shape, pending)
    for bus, of_block in zip(buses, shifts or [_stand_in_shifts(model, block) for block in blocks], strict=True):
        trial.buses["shift_count"][bus] = len(of_block)
        trial.shifts[bus, : len(of_block)] = of_block
        trial.shifts["bus"][bus] = bus
        add_shifts(model.arrays, workspace.crew, trial.shifts[bus], len(of_block))
    return SearchState(
        trial,
        current,
        best,
        values_s=np.array([0.0, np.inf]),
        differs_from_best=np.ones(len(type_of_bus), np.bool_),
        violations=violations,
        workspace=workspace,
    )


def with_neighbours(state: SearchState, neighbours: Neighbours) -> SearchState:
    """Return the same search, ready for more than its first step, which only inserts and tries every bus."""
    workspace = state.workspace._replace(centres=neighbours.centres, neighbours=neighbours.of_point)
    return state._replace(workspace=workspace)


def restart(state: SearchState) -> None:
    """Have the next step cost the current plan afresh and forget the best, as the prices are about to change."""
    workspace = state.workspace
    state.trial.halves["cost_s"] = state.trial.halves["link_s"] = STALE
    state.values_s[:] = 0.0, np.inf
    state.differs_from_best[:] = workspace.touched[:] = True
    left_out = np.flatnonzero(workspace.bus_of == UNSERVED)
    workspace.bus_of[left_out], workspace.pending[: len(left_out)] = PENDING, left_out
    workspace.pending_count[0] = len(left_out)


def blocks_in(plan: BlockArrays, wanted_buses: Array | bool = True) -> list[Block]:
    """Return the blocks of the buses that work."""
    blocks = []
    for bus in np.flatnonzero(((plan.buses["half_count"] > 0) & wanted_buses)[:-SPARE_ROWS]).tolist():
        half_count, type_index, depot, _, shift_count, is_labelled, _ = plan.buses[bus].tolist()
        halves = plan.halves[bus, :half_count]
        rows = zip(halves[["slot", "length"]].tolist(), plan.visits[bus, :half_count].tolist(), strict=True)
        routes = tuple(Route(slot, tuple(visits[:length])) for (slot, length), visits in rows)
        link_types = tuple(halves["chosen_link"].tolist()) if is_labelled else ()
        drivers = tuple(halves["driver"].tolist()) if shift_count else ()
        blocks.append(Block(type_index, depot, routes, link_types, drivers))
    return blocks


def _empty_plan(shape: tuple[int, int, int], *, with_drivers: bool) -> BlockArrays:
    rows, halves, _ = shape
    plan = BlockArrays(
        buses=np.zeros(rows, BUS),
        halves=np.zeros((rows, halves), HALF),
        visits=np.zeros(shape, np.int32),
        shifts=np.zeros((rows, halves if with_drivers else 0), SHIFT),
        extra_s=np.zeros(1),
    )
    plan.halves["slot"] = plan.halves["chosen_link"] = plan.halves["driver"] = NONE
    plan.halves["link_s"] = plan.halves["cost_s"] = STALE
    return plan


def _fill(plan: BlockArrays, model: Model, type_of_bus: Array, blocks: Sequence[Block]) -> list[int]:
    """Give each block the next free bus of its type, and return those buses. The halves are left to be timed."""
    plan.buses["type_index"][:-SPARE_ROWS] = type_of_bus
    plan.buses["depot"][:-SPARE_ROWS] = [model.depots_of(type_index)[0] for type_index in type_of_bus.tolist()]
    next_bus = np.searchsorted(type_of_bus, np.arange(len(model.types))).tolist()
    buses = []
    for block in blocks:
        bus = next_bus[block.type_index]
        buses.append(bus)
        next_bus[block.type_index] += 1
        half_count = len(block.routes)
        plan.buses[bus] = (half_count, block.type_index, block.depot, 0, 0, False, 0.0)
        plan.halves["chosen_link"][bus, : len(block.link_types)] = block.link_types
        plan.halves["driver"][bus, : len(block.drivers)] = block.drivers
        plan.halves["slot"][bus, :half_count] = model.slots["source"][[route.slot for route in block.routes]]
        plan.halves["length"][bus, :half_count] = [len(route.visits) for route in block.routes]
        for visits, route in zip(plan.visits[bus], block.routes, strict=False):
            visits[: len(route.visits)] = route.visits
    return buses


def _stand_in_shifts(model: Model, block: Block) -> Array:
    """Return a shift of no length for each of a block's drivers, at their first route, to stand until it is costed.

    A legal duty may look illegal without its first shift, as sign-on then falls in the stretch that followed a break.
    """
    first_routes = dict(zip(block.drivers[::-1], block.routes[::-1], strict=False))
    first_routes.pop(NONE, None)
    shifts = np.zeros(len(first_routes), SHIFT)
    shifts["driver"] = list(first_routes)
    for shift, route in zip(shifts, first_routes.values(), strict=True):
        time_s = model.slots["by_s"][route.slot]
        describe_shift(model.types[block.type_index], block.depot, time_s, time_s, shift)
    return shifts


def _new_workspace(model: Model, shape: tuple[int, int, int], points_to_insert: Sequence[int]) -> Workspace:
    point_count = len(model.points)
    rows, halves, visits = shape
    # A point can be removed twice in a step: by the ruin, and with its partner.
    pending = np.zeros(2 * point_count, np.int64)
    pending[: len(points_to_insert)] = points_to_insert
    bus_of = np.full(point_count, UNSERVED)
    bus_of[pending[: len(points_to_insert)]] = PENDING
    return Workspace(
        bus_of=bus_of,
        centres=np.zeros(1, np.int64),
        neighbours=np.zeros((point_count, 0), np.int64),
        last_scan=np.zeros(1, np.int64),
        tried_in_scan=np.zeros(rows, np.int64),
        pending=pending,
        pending_count=np.array([len(points_to_insert)]),
        sort_keys=np.zeros(point_count),
        touched=np.ones(rows - SPARE_ROWS, np.bool_),
        suited_point=np.full(len(model.slots), NONE),
        trial_half=np.zeros(1, HALF),
        trial_visits=np.zeros(1, np.int32),
        gaps=np.zeros(shape, GAP),
        last_version=np.zeros(1, np.int64),
        candidates=np.zeros(visits + 1, CANDIDATE),
        labelling=new_labelling(halves),
        crew=new_crew(model.arrays),
        insertions=np.zeros(2, INSERTION),
        last_added_s=np.zeros(1),
        rejected=np.zeros((THOROUGH.attempts, 2), np.int64),
        rejected_count=np.zeros(1, np.int64),
    )
