"""Carry the ids of runs and the numbers of shifts over from one plan to the next."""

from collections import Counter
from collections.abc import Hashable, Iterable
from typing import TypeVar

from railfeeder.analysis.blocks import run_names_by_time
from railfeeder.operations.ledger import Ledger
from railfeeder.problem.figures import bus_work, rides_by_party, shifts_of
from railfeeder.problem.plan import Plan

_Name = TypeVar("_Name", bound=Hashable)


def _matched(pairs: Iterable[tuple[tuple[int, ...], int, _Name]]) -> dict[int, _Name]:
    """Give each of the new ones at most one old name, the best claims first."""
    names: dict[int, _Name] = {}
    taken = set()
    for _, new, name in sorted(pairs, key=lambda pair: pair[0], reverse=True):
        if new not in names and name not in taken:
            names[new] = name
            taken.add(name)
    return names


def run_names(earlier: Ledger, plan: Plan) -> tuple[list[str], int]:
    """Return each run's id, and how many have ever been given.

    A run keeps the id of the one that had begun as it, or else with which it shares most parties. No id is used again.
    """
    name_of = {id(run): name for run, name in zip(earlier.plan.runs, earlier.run_names, strict=True)}
    claims = []
    for at, run in enumerate(plan.runs):
        if id(run) in name_of:
            claims.append(((2, 0, 0), at, name_of[id(run)]))
            continue
        before = [earlier.rides[name][0] for name in rides_by_party([run]) if name in earlier.rides]
        shared = Counter(map(id, before))
        for old in before:
            same_bus = old.vehicle == run.vehicle
            begun = same_bus and old.depart_s == run.depart_s and plan.has_begun(run)
            claims.append(((int(begun), shared[id(old)], int(same_bus)), at, name_of[id(old)]))
    names = _matched(claims)
    new = [at for at in range(len(plan.runs)) if at not in names]
    names |= zip(new, run_names_by_time([plan.runs[at] for at in new], earlier.runs_named + 1), strict=True)
    return [names[at] for at in range(len(plan.runs))], earlier.runs_named + len(new)


def shift_hours_s(plan: Plan) -> dict[str, list[tuple[int, int]]]:
    depots = {bus.vehicle: bus.depot for bus in plan.buses}
    return {
        vehicle: [(shift[0].depart_s, shift[-1].arrive_s) for shift in shifts_of(work, depots[vehicle])]
        for vehicle, work in bus_work(plan).items()
    }


def shift_numbers(earlier: Ledger, plan: Plan) -> dict[str, list[int]]:
    """A shift keeps the number of the one that started when it does, or else that it overlaps most."""
    before_s, numbers = shift_hours_s(earlier.plan), {}
    for vehicle, hours_s in shift_hours_s(plan).items():
        old = list(zip(earlier.shift_numbers.get(vehicle, []), before_s.get(vehicle, []), strict=True))
        kept = _matched(
            ((int(start_s == was_s[0]), overlap_s), at, number)
            for at, (start_s, end_s) in enumerate(hours_s)
            for number, was_s in old
            if (overlap_s := min(end_s, was_s[1]) - max(start_s, was_s[0])) >= 0
        )
        last = max((number for number, _ in old), default=0)
        numbers[vehicle] = [kept[at] if at in kept else (last := last + 1) for at in range(len(hours_s))]
    return numbers
