"""Join a timetable's runs up into blocks: each bus's type and depot, and the empty driving between runs."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from railfeeder.analysis.edited.read import WrittenRun, require_known
from railfeeder.common.errors import quote_all
from railfeeder.io.cells import CellError
from railfeeder.io.tables import Warn
from railfeeder.problem.figures import (
    Work,
    bus_work,
    busy_from_s,
    busy_until_s,
    destination_of,
    leg_between,
    run_legs,
    work_legs,
)
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Bus, Deadhead, Plan, Run

_Gap = tuple[str, str, str, int | None, int | None]
"""Identifies a deadhead: its bus, origin and destination, the end of the previous run and the start of the next."""


def bus_of(instance: Instance, runs: Sequence[WrittenRun]) -> Bus:
    """Return the bus that works these runs.

    Its depot is the first of: the `depot` column, its vehicle type's depot, a depot that the runs use, the nearest.
    """
    vehicle = runs[0].run.vehicle
    types = instance.vehicle_types
    name = _shared_value(runs, "vehicle_type", types)
    if name is None and len(types) > 1:
        raise CellError(runs[0].ends[0], f"{vehicle} has no vehicle_type; write one of {quote_all(types)}")
    vehicle_type = types[name or next(iter(types))]
    depots = [place.id for place in instance.places if place.kind == "depot"]
    used = [row.text("place") for written in runs for row in written.ends if row.text("place") in depots]
    nearest = min(depots, key=lambda depot: leg_between(instance, depot, runs[0].run.origin, None).drive_s)
    depot = _shared_value(runs, "depot", depots) or vehicle_type.depot or next(iter(used), nearest)
    return Bus(vehicle=vehicle, type=vehicle_type.name, depot=depot)


def _shared_value(runs: Sequence[WrittenRun], column: str, known: Collection[str]) -> str | None:
    """Return a column's value, which must be known and the same wherever a bus's rows give it."""
    rows = [row for written in runs for row in written.ends if row.text(column)]
    for row in rows:
        if require_known(row, column, known) != rows[0].text(column):
            cause = f"{row.text('vehicle')} has the {column} '{rows[0].text(column)}' in row {rows[0].number}"
            raise CellError(row, f"{cause}; give each bus one, or leave this cell empty")
    return rows[0].text(column) if rows else None


def _driver_of(runs: Sequence[Run]) -> str | None:
    """Return the first driver that these runs name."""
    return next((run.driver for run in runs if run.driver), None)


class BlockJoiner:
    """Adds the deadheads between a bus's runs, and moves a run's empty end to where the bus is or must go next.

    Between runs that were not edited, a deadhead keeps the times that it has in the solved plan.
    """

    def __init__(self, instance: Instance, solved: Plan, warn: Warn) -> None:
        self._instance = instance
        self._warn = warn
        self._depots = {place.id for place in instance.places if place.kind == "depot"}
        self._planned_deadheads = {
            self._gap(before, deadhead, after): deadhead
            for work in bus_work(solved).values()
            for before, deadhead, after in zip([None, *work], work, [*work[1:], None], strict=False)
            if isinstance(deadhead, Deadhead)
        }

    def join(self, written_runs: Sequence[WrittenRun], bus: Bus) -> tuple[list[Run], list[Deadhead]]:
        """Return one bus's runs, in the order given, and its deadheads. A shift's driver is on all its work."""
        runs, deadheads = [], []
        depot = bus.depot
        for shift in self._split_into_shifts(self._without_needless_drivers(written_runs, bus)):
            with_driver = {"driver": _driver_of(shift)}
            # The checker allows a deadhead only beside a run's loaded end, so an empty end is moved instead.
            next_origins = [*(run.origin for run in shift[1:]), depot]
            shift = [
                run if run.pickups else self._ending_at(run, origin)
                for run, origin in zip(shift, next_origins, strict=True)
            ]
            for before, after in zip([None, *shift], [*shift, None], strict=True):
                here = destination_of(self._instance, before) if before else depot
                if after and not after.dropoffs:
                    after = self._starting_at(after, here)
                there = after.origin if after else depot
                if here != there:
                    deadheads.append(self._deadhead(before, here, there, after).model_copy(update=with_driver))
                if after:
                    runs.append(after.model_copy(update=with_driver))
        return runs, deadheads

    def _without_needless_drivers(self, written_runs: Sequence[WrittenRun], bus: Bus) -> Sequence[WrittenRun]:
        """Take any drivers off a hired bus, and off every bus under rules that have no drivers."""
        hired = self._instance.vehicle_types[bus.type].hired
        driver = _driver_of([written.run for written in written_runs])
        if not driver or (self._instance.duty_rules and not hired):
            return written_runs
        cause = "it is hired with a driver of its own" if hired else "the plan's rules have no drivers"
        self._warn(f"{bus.vehicle} has the driver '{driver}', which is not used, since {cause}.")
        return [replace(written, run=written.run.model_copy(update={"driver": None})) for written in written_runs]

    def _split_into_shifts(self, written_runs: Sequence[WrittenRun]) -> Iterator[list[Run]]:
        """Split the runs where the bus goes to its depot, or the `shift` or the `driver` column changes."""
        shift: list[Run] = []
        for before, written in zip([None, *written_runs], written_runs, strict=False):
            if before:
                renumbered = before.shift and written.shift and before.shift != written.shift
                via_depot = renumbered or {before.run.destination, written.run.origin} & self._depots
                new_driver = written.run.driver and _driver_of(shift) not in (None, written.run.driver)
                if new_driver and not via_depot:
                    self._warn(
                        f"{written.run.vehicle} goes back to its depot between the runs '{before.name}' and "
                        f"'{written.name}', since drivers change only there."
                    )
                if via_depot or new_driver:
                    yield shift
                    shift = []
            shift.append(written.run)
        yield shift

    def _ending_at(self, run: Run, place: str) -> Run:
        if run.destination == place:
            return run
        run = run.model_copy(update={"destination": place})
        return run.model_copy(update={"arrive_s": run.dropoffs[-1].time_s + run_legs(self._instance, run)[-1].timed_s})

    def _starting_at(self, run: Run, place: str) -> Run:
        if run.origin == place:
            return run
        run = run.model_copy(update={"origin": place})
        return run.model_copy(update={"depart_s": run.pickups[0].time_s - run_legs(self._instance, run)[0].timed_s})

    def _gap(self, before: Work | None, deadhead: Deadhead, after: Work | None) -> _Gap:
        free_s = busy_until_s(self._instance, before) if before and deadhead.origin not in self._depots else None
        due_s = busy_from_s(self._instance, after) if after and deadhead.destination not in self._depots else None
        return deadhead.vehicle, deadhead.origin, deadhead.destination, free_s, due_s

    def _deadhead(self, before: Run | None, origin: str, destination: str, after: Run | None) -> Deadhead:
        """Return a deadhead that arrives just in time for the next run, or with none, leaves when the bus is free."""
        neighbours = [run for run in (before, after) if run]
        untimed = Deadhead(
            vehicle=neighbours[0].vehicle, origin=origin, destination=destination, depart_s=0, arrive_s=0
        )
        if planned := self._planned_deadheads.get(self._gap(before, untimed, after)):
            return planned
        work: list[Work] = [drive for drive in (before, untimed, after) if drive]
        (leg,) = work_legs(self._instance, work)[work.index(untimed)]
        layover_s = self._instance.rules.layover_s
        if after:
            depart_s = busy_from_s(self._instance, after) - layover_s - leg.timed_s
        else:
            depart_s = busy_until_s(self._instance, neighbours[0]) + layover_s
        return untimed.model_copy(update={"depart_s": depart_s, "arrive_s": depart_s + leg.timed_s})
