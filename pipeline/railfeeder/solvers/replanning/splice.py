"""Join each bus's fixed past to its newly solved block, to give the work of the whole day."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import count

from railfeeder.problem.check_duties import duty_faults
from railfeeder.problem.figures import Work, busy_from_s, busy_until_s, shifts_of
from railfeeder.problem.plan import Bus, Deadhead, Plan, Run
from railfeeder.solvers.model import Block, Model, Route
from railfeeder.solvers.replanning.buses import BusState
from railfeeder.solvers.replanning.past import begins_s
from railfeeder.solvers.replanning.resume import WAYPOINT_PREFIX, ResumedDay
from railfeeder.solvers.timetable import TimedBlock, time_blocks

_SPARE_PREFIX = "\0"
"""Starts the id of a spare driver until they are given one."""


class DaySplicer:
    """Puts a day together. A bus whose calls have not changed keeps its times and its drivers, if that is legal."""

    def __init__(
        self, resumed: ResumedDay, model: Model, blocks: Sequence[Block], names_taken: Collection[str]
    ) -> None:
        """`model` is the resumed day's with any added points, and `names_taken` has every bus's name so far."""
        self._resumed = resumed
        self._model = model
        self._states = {state.bus.vehicle: state for state in resumed.buses}
        day, states = resumed.day, resumed.buses
        self._blocks = {
            states[block.type_index].bus.vehicle: block for block in blocks if block.type_index < len(states)
        }
        self.buses = [
            state.bus.model_copy(update={"depot": day.places[self._blocks[name].depot].id})
            if name in self._blocks
            else state.bus
            for name, state in self._states.items()
        ]
        """The earlier plan's buses, followed by any new ones."""
        free_names = (f"V{number}" for number in count(1) if f"V{number}" not in names_taken)
        new_blocks = [block for block in blocks if block.type_index >= len(states)]
        for block in sorted(new_blocks, key=lambda block: int(model.slots["by_s"][block.routes[0].slot])):
            type_name = list(day.vehicle_types)[block.type_index - len(states)]
            self.buses.append(Bus(vehicle=next(free_names), type=type_name, depot=day.places[block.depot].id))
            self._blocks[self.buses[-1].vehicle] = block

    def work(self) -> list[Work]:
        """Return all the day's work, past and to come."""
        earlier = {name: state.work for name, state in self._states.items() if self._is_unchanged(state)}
        solved = self._solved_work([bus.vehicle for bus in self.buses if bus.vehicle not in earlier])
        may_clash = solved or self._resumed.conditions.held_until_s  # A late bus holds up its driver too.
        if may_clash and not self._duties_are_legal(solved | earlier):
            # The search has given some of those drivers other work. So go back to the earlier work one bus at a time.
            solved |= self._solved_work(list(earlier))
            for name, work in earlier.items():
                if self._duties_are_legal(solved | {name: work}):
                    solved[name] = work
        by_bus = earlier | solved
        return self._name_spares([drive for bus in self.buses for drive in by_bus[bus.vehicle]])

    def _is_unchanged(self, state: BusState) -> bool:
        block = self._blocks.get(state.bus.vehicle)
        routes = [route for route in (block.routes if block else ()) if not self._is_waypoint(route)]
        return (
            self._resumed.conditions.rules_unchanged
            and routes == self._resumed.planned_routes[state.bus.vehicle]
            and _kept_every_call(state)
            and not self._needs_a_driver_who_is_off(state)
            and not _leaves_while_held(state)
            and not self._joins_trains_too_far_apart(state)
        )

    def _is_waypoint(self, route: Route) -> bool:
        return not self._model.points["riders"][self._model.visits["point"][route.visits[0]]]

    def _joins_trains_too_far_apart(self, state: BusState) -> bool:
        """Say whether a run both ways must become two, as one of its trains now runs at another time."""
        day, join_s = self._model.instance, self._model.arrays.rules[0]["join_s"]
        for run in state.past.later:
            if isinstance(run, Run) and run.dropoffs and run.pickups and run.depart_s >= state.now_s:
                ends = (day.demand_by_id[call.demand] for call in (run.dropoffs[-1], run.pickups[0]))
                arrival_s, departure_s = (day.deadline_s(point.train) for point in ends)
                if abs(departure_s - arrival_s) > join_s:
                    return True
        return False

    def _needs_a_driver_who_is_off(self, state: BusState) -> bool:
        """Say whether the earlier plan has a driver start a run in a shift that ends after they stop work."""
        off_s = self._resumed.conditions.drivers_off
        not_begun = state.past.later[1:] if state.past.begun else state.past.later
        return any(
            shift[-1].arrive_s > off_s[driver] and any(isinstance(drive, Run) for drive in shift)
            for shift in shifts_of(not_begun, state.bus.depot)
            if (driver := shift[0].driver) is not None and driver in off_s
        )

    def _solved_work(self, names: Sequence[str]) -> dict[str, list[Work]]:
        """Return these buses' work, with the times and drivers that the search gave it."""
        work = {name: list(self._states[name].past.done) if name in self._states else [] for name in names}
        working = [name for name in names if name in self._blocks]
        timed_blocks, _ = time_blocks(self._model, [self._blocks[name] for name in working])
        spares = {index: f"{_SPARE_PREFIX}{index}" for index in range(len(self._model.arrays.drivers))}
        driver_ids = spares | dict(enumerate(self._resumed.drivers.ids))
        for name, timed in zip(working, timed_blocks, strict=True):
            if name in self._states:
                work[name] += _continue_block(self._model, self._states[name], timed, driver_ids)
            else:
                work[name] += timed.work(name, driver_ids)
        return work

    def _duties_are_legal(self, work_by_bus: Mapping[str, list[Work]]) -> bool:
        work = [drive for drives in work_by_bus.values() for drive in drives]
        plan = Plan.model_construct(
            runs=[drive for drive in work if isinstance(drive, Run)],
            deadheads=[drive for drive in work if isinstance(drive, Deadhead)],
            buses=self.buses,
            replanned_s=self._resumed.conditions.now_s,
            sign_ons=self._resumed.drivers.sign_ons(work),
        )
        day = self._resumed.day
        working = {drive.driver for drive in work if drive.driver}
        drivers = self._resumed.drivers.records(working) if day.drivers is None else day.drivers
        day = day.model_copy(update={"slots": self._model.instance.slots, "drivers": drivers})
        return next(duty_faults(day, plan), None) is None

    def _name_spares(self, work: list[Work]) -> list[Work]:
        """Give the spare drivers their ids, in the order in which they start."""
        of_spares = [drive for drive in work if (drive.driver or "").startswith(_SPARE_PREFIX)]
        spares = dict.fromkeys(drive.driver for drive in sorted(of_spares, key=lambda drive: drive.depart_s))
        ids = dict(zip(spares, self._resumed.drivers.free_ids(), strict=False))
        return [
            drive.model_copy(update={"driver": ids[drive.driver]}) if drive.driver in ids else drive for drive in work
        ]


def _leaves_while_held(state: BusState) -> bool:
    if state.held_until_s == state.now_s:
        return False
    if not state.past.begun:
        return any(begins_s(state.day, work) < state.leaves_s for work in state.past.later)
    under_way, *later = state.past.later
    layover_s = state.day.rules.layover_s if isinstance(under_way, Run) and under_way.pickups else 0
    return any(busy_from_s(state.day, work) < busy_until_s(state.day, under_way) + layover_s for work in later)


def _kept_every_call(state: BusState) -> bool:
    """Say whether a bus's earlier work has lost no call, in the past or in the future."""
    past = state.past
    if past.done != state.work[: len(past.done)]:
        return False
    planned = sum(len(run.dropoffs) + len(run.pickups) for run in past.later if isinstance(run, Run))
    already_set_down = len(past.begun.dropoffs) if past.begun and past.begun.pickups else 0
    return sum(len(half.calls) for half in state.halves) == planned - already_set_down


def _continue_block(model: Model, state: BusState, timed: TimedBlock, driver_ids: Mapping[int, str]) -> Iterator[Work]:
    """Yield a block's work from where the bus really is. The kernel starts every block at the depot."""
    work = list(timed.work(state.bus.vehicle, driver_ids))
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
                driver=drive.driver,
            )
