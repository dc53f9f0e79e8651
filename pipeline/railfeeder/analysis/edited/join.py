"""Join a timetable's runs up into blocks: each bus's type and depot, and the empty driving between runs."""

from collections.abc import Collection, Iterator, Sequence

from railfeeder.analysis.edited.read import WrittenRun, require_known
from railfeeder.common.errors import quote_all
from railfeeder.io.cells import CellError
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
"""A deadhead's bus and its two ends, and when the run before it ends and the run after it starts."""


def bus_of(instance: Instance, runs: Sequence[WrittenRun]) -> Bus:
    """Return the bus that works these runs. Its depot, if the table has none, is one that they use, or the nearest."""
    vehicle, types = runs[0].run.vehicle, instance.vehicle_types
    name = _one_value(runs, "vehicle_type", types)
    if name is None and len(types) > 1:
        raise CellError(runs[0].ends[0], f"{vehicle} has no vehicle_type; write one of {quote_all(types)}")
    kind = types[name or next(iter(types))]
    depots = [place.id for place in instance.places if place.kind == "depot"]
    used = [row.text("place") for written in runs for row in written.ends if row.text("place") in depots]
    nearest = min(depots, key=lambda depot: leg_between(instance, depot, runs[0].run.origin, None).drive_s)
    depot = _one_value(runs, "depot", depots) or kind.depot or next(iter(used), nearest)
    return Bus(vehicle=vehicle, type=kind.name, depot=depot)


def _one_value(runs: Sequence[WrittenRun], column: str, known: Collection[str]) -> str | None:
    rows = [row for written in runs for row in written.ends if row.text(column)]
    for row in rows:
        if require_known(row, column, known) != rows[0].text(column):
            cause = f"{row.text('vehicle')} has the {column} '{rows[0].text(column)}' in row {rows[0].number}"
            raise CellError(row, f"{cause}; give each bus one, or leave this cell empty")
    return rows[0].text(column) if rows else None


class Joiner:
    """Adds deadheads, and moves a run's empty end to where the bus really is or has to be.

    Between runs that were not edited, a deadhead keeps the times that it has in the solved plan.
    """

    def __init__(self, instance: Instance, solved: Plan) -> None:
        self._instance = instance
        self._depots = {place.id for place in instance.places if place.kind == "depot"}
        self._planned = {
            self._gap(before, own, after): own
            for work in bus_work(solved).values()
            for before, own, after in zip([None, *work], work, [*work[1:], None], strict=False)
            if isinstance(own, Deadhead)
        }

    def join(self, written: Sequence[WrittenRun], depot: str) -> tuple[list[Run], list[Deadhead]]:
        """Return one bus's runs, in the order given, and its deadheads."""
        runs, deadheads = [], []
        for shift in self._shifts(written):
            # An empty end gives way, since the checker allows a deadhead only where riders are at both ends.
            for at, run in enumerate(shift):
                if not run.pickups:
                    shift[at] = self._ending_at(run, shift[at + 1].origin if at + 1 < len(shift) else depot)
            for before, after in zip([None, *shift], [*shift, None], strict=True):
                here = destination_of(self._instance, before) if before else depot
                if after and not after.dropoffs:
                    after = self._starting_at(after, here)
                if here != (there := after.origin if after else depot):
                    deadheads.append(self._deadhead(before, here, there, after))
                if after:
                    runs.append(after)
        return runs, deadheads

    def _shifts(self, written: Sequence[WrittenRun]) -> Iterator[list[Run]]:
        """Split the runs where the bus goes to its depot, or the `shift` column changes."""
        shift: list[Run] = []
        for before, own in zip([None, *written], written, strict=False):
            if before:
                renumbered = before.shift and own.shift and before.shift != own.shift
                if renumbered or {before.run.destination, own.run.origin} & self._depots:
                    yield shift
                    shift = []
            shift.append(own.run)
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

    def _gap(self, before: Work | None, own: Deadhead, after: Work | None) -> _Gap:
        free_s = busy_until_s(self._instance, before) if before and own.origin not in self._depots else None
        due_s = busy_from_s(self._instance, after) if after and own.destination not in self._depots else None
        return own.vehicle, own.origin, own.destination, free_s, due_s

    def _deadhead(self, before: Run | None, origin: str, destination: str, after: Run | None) -> Deadhead:
        """Drive just in time for the run after, or if there is none, as soon as the bus is free."""
        neighbours = [run for run in (before, after) if run]
        untimed = Deadhead(
            vehicle=neighbours[0].vehicle, origin=origin, destination=destination, depart_s=0, arrive_s=0
        )
        if planned := self._planned.get(self._gap(before, untimed, after)):
            return planned
        work: list[Work] = [own for own in (before, untimed, after) if own]
        (leg,) = work_legs(self._instance, work)[work.index(untimed)]
        layover_s = self._instance.rules.layover_s
        if after:
            depart_s = busy_from_s(self._instance, after) - layover_s - leg.timed_s
        else:
            depart_s = busy_until_s(self._instance, neighbours[0]) + layover_s
        return untimed.model_copy(update={"depart_s": depart_s, "arrive_s": depart_s + leg.timed_s})
