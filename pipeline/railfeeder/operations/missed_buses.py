"""Correct a plan to how it really went, as for riders whose train came after their bus had left."""

from collections.abc import Collection, Iterable

from railfeeder.demand.bookings.trains import follow_booked_train, is_train_cancelled
from railfeeder.demand.points import DemandPoint
from railfeeder.operations.ledger import Ledger
from railfeeder.problem.figures import Work, bus_work
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Deadhead, Plan, Run
from railfeeder.service.rides import Rides
from railfeeder.solvers.replanning.past import begins_s, limit_calls


def find_left_behind(names: Iterable[str], ledger: Ledger, rides: Rides, now_s: int) -> set[str]:
    """Return those of these parties whose bus home left the station before they could reach it."""

    def missed_bus(as_planned: DemandPoint) -> bool:
        party = follow_booked_train(as_planned, rides.timetable)
        if party.reason and is_train_cancelled(party, rides.timetable):
            return True
        later = party.train.time_s > as_planned.train.time_s
        return later and rides.deadline_s(party.train) > ledger.rides[party.id][0].depart_s

    boarded = (ledger.entries[name].party for name in names if ledger.has_boarded(name, now_s))
    return {party.id for party in boarded if party.home and missed_bus(party)}


def work_under_way(day: Instance, plan: Plan, bus: str, now_s: int) -> Work | None:
    """Return the drive that a bus is on, or for which riders are boarding it."""
    begun = [work for work in bus_work(plan).get(bus, []) if begins_s(day, work) < now_s]
    return begun[-1] if begun and begun[-1].arrive_s >= now_s else None


def with_work_replaced(plan: Plan, old: Work, new: Work) -> Plan:
    """Replace a run by a run, or a deadhead by a deadhead."""
    key = "runs" if isinstance(old, Run) else "deadheads"
    return plan.model_copy(update={key: [new if work is old else work for work in getattr(plan, key)]})


def without_calls(day: Instance, plan: Plan, names: Collection[str]) -> Plan:
    """Take these parties off their runs. The buses keep their times and places, even if they drive empty."""
    if not names:
        return plan
    kept = [
        limit_calls(
            day, run, *([call for call in half if call.demand not in names] for half in (run.dropoffs, run.pickups))
        )
        for run in plan.runs
    ]
    deadheads = [*plan.deadheads, *(work for work in kept if isinstance(work, Deadhead))]
    return plan.model_copy(update={"runs": [work for work in kept if isinstance(work, Run)], "deadheads": deadheads})
