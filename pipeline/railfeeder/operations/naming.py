"""Carry the ids of runs and the numbers of shifts over from one plan to the next."""

from collections import Counter
from collections.abc import Hashable, Iterable
from itertools import count
from typing import Generic, NamedTuple, TypeVar

from railfeeder.analysis.blocks import run_names_by_time
from railfeeder.operations.ledger import Ledger
from railfeeder.problem.figures import bus_work, rides_by_party, shifts_of
from railfeeder.problem.plan import Plan

_Name = TypeVar("_Name", bound=Hashable)


class _Claim(NamedTuple, Generic[_Name]):
    """The claim of a new run or shift, by its index, to an old name."""

    strength: tuple[int, ...]
    claimant: int
    name: _Name


def _match_greedily(claims: Iterable[_Claim[_Name]]) -> dict[int, _Name]:
    """Grant the strongest claims first, so that no claimant has two names and no name has two claimants."""
    names: dict[int, _Name] = {}
    taken = set()
    for _, claimant, name in sorted(claims, key=lambda claim: claim.strength, reverse=True):
        if claimant not in names and name not in taken:
            names[claimant] = name
            taken.add(name)
    return names


def carry_over_run_names(earlier: Ledger, plan: Plan) -> tuple[list[str], int]:
    """Return each run's id, and how many ids have ever been given. The id of a run that has gone is not used again.

    An untouched run keeps its id, and so does a run under way. Any other run takes the id of the earlier run with
    which it shares most parties.
    """
    name_of = {id(run): name for run, name in zip(earlier.plan.runs, earlier.run_names, strict=True)}
    claims = []
    for at, run in enumerate(plan.runs):
        if id(run) in name_of:
            claims.append(_Claim((2, 0, 0), at, name_of[id(run)]))
            continue
        old_runs = [earlier.rides[name][0] for name in rides_by_party([run]) if name in earlier.rides]
        shared_parties = Counter(map(id, old_runs))
        for old in old_runs:
            same_bus = old.vehicle == run.vehicle
            under_way = same_bus and old.depart_s == run.depart_s and plan.has_begun(run)
            claims.append(_Claim((int(under_way), shared_parties[id(old)], int(same_bus)), at, name_of[id(old)]))
    names = _match_greedily(claims)
    new = [at for at in range(len(plan.runs)) if at not in names]
    names |= zip(new, run_names_by_time([plan.runs[at] for at in new], earlier.run_ids_given + 1), strict=True)
    return [names[at] for at in range(len(plan.runs))], earlier.run_ids_given + len(new)


def carry_over_shift_numbers(earlier: Ledger, plan: Plan) -> dict[str, list[int]]:
    """Number each bus's shifts. A shift takes the number of the earlier one with its start, or with most overlap."""
    earlier_hours_s = _shift_hours_s(earlier.plan)
    numbers = {}
    for vehicle, hours_s in _shift_hours_s(plan).items():
        old_numbers = earlier.shift_numbers.get(vehicle, [])
        claims = []
        for at, (start_s, end_s) in enumerate(hours_s):
            for number, (old_start_s, old_end_s) in zip(old_numbers, earlier_hours_s.get(vehicle, []), strict=True):
                overlap_s = min(end_s, old_end_s) - max(start_s, old_start_s)
                if overlap_s >= 0:
                    claims.append(_Claim((int(start_s == old_start_s), overlap_s), at, number))
        kept = _match_greedily(claims)
        new_numbers = count(max(old_numbers, default=0) + 1)
        numbers[vehicle] = [kept[at] if at in kept else next(new_numbers) for at in range(len(hours_s))]
    return numbers


def _shift_hours_s(plan: Plan) -> dict[str, list[tuple[int, int]]]:
    depots = {bus.vehicle: bus.depot for bus in plan.buses}
    return {
        vehicle: [(shift[0].depart_s, shift[-1].arrive_s) for shift in shifts_of(work, depots[vehicle])]
        for vehicle, work in bus_work(plan).items()
    }
