"""Find riders whose train came after their bus had left. They were not aboard, whatever the plan says."""

from collections.abc import Collection, Iterable

from railfeeder.demand.bookings.trains import follow_booked_train, is_train_cancelled
from railfeeder.demand.points import DemandPoint
from railfeeder.operations.ledger import Ledger
from railfeeder.problem.plan import Deadhead, Plan
from railfeeder.service.rides import Rides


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


def without_dropoffs(plan: Plan, names: Collection[str]) -> Plan:
    """Take these parties off their runs home. The buses keep their times and places, even if they drive empty."""
    runs = []
    deadheads = list(plan.deadheads)
    for run in plan.runs:
        dropoffs = [call for call in run.dropoffs if call.demand not in names]
        if len(dropoffs) == len(run.dropoffs):
            runs.append(run)
        elif dropoffs or run.pickups:
            runs.append(run.model_copy(update={"dropoffs": dropoffs, "home_slot": run.home_slot if dropoffs else None}))
        else:
            times_s = {"depart_s": run.depart_s, "arrive_s": run.arrive_s}
            deadheads.append(
                Deadhead(
                    vehicle=run.vehicle,
                    origin=run.origin,
                    destination=run.destination or "",
                    driver=run.driver,
                    **times_s,
                )
            )
    return plan.model_copy(update={"runs": runs, "deadheads": deadheads})
