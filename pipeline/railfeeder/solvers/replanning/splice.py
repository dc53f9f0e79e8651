"""Join each bus's fixed past to its newly solved block, to give the work of the whole day."""

from collections.abc import Collection, Iterator, Sequence
from itertools import count

from railfeeder.problem.figures import Work
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Bus, Deadhead, Run
from railfeeder.solvers.model import Block, Model, Route
from railfeeder.solvers.replanning.buses import BusState
from railfeeder.solvers.replanning.past import PlannedHalf
from railfeeder.solvers.replanning.resume import WAYPOINT_PREFIX
from railfeeder.solvers.timetable import TimedBlock


def splice_day(
    day: Instance,
    model: Model,
    states: Sequence[BusState],
    earlier_blocks: Sequence[Block],
    blocks: Sequence[Block],
    *,
    names_taken: Collection[str],
    rules_unchanged: bool,
) -> tuple[list[Bus], list[Work]]:
    """Return the earlier plan's buses followed by any new ones, and all their work."""
    block_by_row = {block.type_index: block for block in blocks}
    earlier_by_row = {block.type_index: block for block in earlier_blocks}
    buses: list[Bus] = []
    work: list[Work] = []
    for row, state in enumerate(states):
        block = block_by_row.get(row)
        buses.append(state.bus.model_copy(update={"depot": day.places[block.depot].id}) if block else state.bus)
        same_routes = _loaded_routes(model, block) == _loaded_routes(model, earlier_by_row.get(row))
        if rules_unchanged and same_routes and _kept_every_call(state):
            work += state.work
        else:
            work += state.past.done
            if block:
                work += _continue_block(model, state, block)

    free_names = (f"V{number}" for number in count(1) if f"V{number}" not in names_taken)
    type_names = list(day.vehicle_types)
    new_blocks = [block for block in blocks if block.type_index >= len(states)]
    for block in sorted(new_blocks, key=lambda block: int(model.slots["by_s"][block.routes[0].slot])):
        type_name = type_names[block.type_index - len(states)]
        bus = Bus(vehicle=next(free_names), type=type_name, depot=day.places[block.depot].id)
        buses.append(bus)
        work += TimedBlock(model, block).work(bus.vehicle)
    return buses, work


def _loaded_routes(model: Model, block: Block | None) -> list[Route]:
    """Return a block's routes without its waypoints."""
    riders = model.points["riders"][model.visits["point"]]
    return [route for route in block.routes if riders[route.visits[0]]] if block else []


def _kept_every_call(state: BusState) -> bool:
    """Say whether a bus's earlier work has lost no call, in the past or in the future."""
    past = state.past
    if past.done != state.work[: len(past.done)]:
        return False
    planned = sum(len(run.dropoffs) + len(run.pickups) for run in past.later if isinstance(run, Run))
    already_set_down = len(past.begun.dropoffs) if past.begun and past.begun.pickups else 0
    kept = sum(len(step.calls) for step in state.remaining if isinstance(step, PlannedHalf))
    return kept == planned - already_set_down


def _continue_block(model: Model, state: BusState, block: Block) -> Iterator[Work]:
    """Yield a block's work from where the bus really is. The kernel starts every block at the depot."""
    work = list(TimedBlock(model, block).work(state.bus.vehicle))
    begun = state.past.begun
    if state.stand or (begun and not begun.pickups):
        del work[0]
        if begun:  # It leaves when it was to, though a wheelchair may have cancelled while riders were boarding.
            work[0] = work[0].model_copy(update={"depart_s": begun.depart_s})
    elif begun and isinstance(work[0], Run):
        work[0] = begun.model_copy(update={"pickups": work[0].pickups, "arrive_s": work[0].arrive_s})
    for drive in work:
        if not (isinstance(drive, Run) and drive.pickups and drive.pickups[0].demand.startswith(WAYPOINT_PREFIX)):
            yield drive
            continue
        # A run to a waypoint is a deadhead, or nothing if the bus is already there.
        station = model.instance.slot_by_id[drive.slot or ""].station
        if drive.origin != station:
            yield Deadhead(
                vehicle=drive.vehicle,
                origin=drive.origin,
                destination=station,
                depart_s=drive.depart_s,
                arrive_s=drive.arrive_s,
            )
