"""Figures that follow from a plan: the legs of a run, each bus's work, and riders' times."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from railfeeder.problem.instance import Instance, Slot
from railfeeder.problem.plan import Deadhead, Pickup, Plan, Run

Work = Run | Deadhead


class RiderTime(NamedTuple):
    """The times of each rider in one party. The wait lies between the bus at the station and the train's deadline."""

    demand: str
    riders: int
    ride_s: int
    wait_s: int
    walk_s: int = 0


class Leg(NamedTuple):
    """A drive from one call to the next. It needs `timed_s`, its drive with recovery time, and `standing_s`."""

    origin: str
    destination: str
    period: str | None
    drive_s: int
    drive_m: int
    timed_s: int
    standing_s: int


def stop_of(instance: Instance, call: Pickup) -> str:
    return call.stop or instance.demand_by_id[call.demand].stop


def destination_of(instance: Instance, work: Work) -> str:
    if isinstance(work, Run) and work.slot is not None:
        return instance.slot_by_id[work.slot].station
    return work.destination or ""


def at_station_s(instance: Instance, calls: Iterable[Pickup]) -> int:
    """Return how long the wheelchairs of a run's pickups take to get off at the station, or its drop-offs' to board."""
    return instance.rules.station_wheelchair_s * sum(instance.demand_by_id[call.demand].wheelchairs for call in calls)


def busy_from_s(instance: Instance, work: Work) -> int:
    """Return when a piece of a whole day's work starts: a run home, when its riders start to board."""
    if isinstance(work, Run) and work.home_slot and instance.rules.station_wheelchair_s:
        return min(work.depart_s, instance.slot_by_id[work.home_slot].by_s)
    return work.depart_s


def busy_until_s(instance: Instance, work: Work) -> int:
    """Return when a piece of a whole day's work ends: a run to a train, when its riders are all off."""
    if isinstance(work, Run) and work.slot and instance.rules.station_wheelchair_s:
        return max(work.arrive_s, instance.slot_by_id[work.slot].by_s)
    return work.arrive_s


def stand_s(instance: Instance, done: Work, following: Work) -> int:
    """Return how long a bus stands empty between two pieces of its work."""
    return busy_from_s(instance, following) - busy_until_s(instance, done)


def rides_by_party(work: Iterable[Work]) -> dict[str, tuple[Run, Pickup]]:
    """Return each party's run and call."""
    runs = (run for run in work if isinstance(run, Run))
    return {call.demand: (run, call) for run in runs for call in (*run.dropoffs, *run.pickups)}


def rider_times(instance: Instance, plan: Plan) -> list[RiderTime]:
    """Return a row for each served demand point, in the order of the runs."""
    rows = []
    for run in plan.runs:
        for calls, home in ((run.dropoffs, True), (run.pickups, False)):
            for call in calls:
                point = instance.demand_by_id[call.demand]
                due_s, stop = instance.deadline_s(point.train), stop_of(instance, call)
                walk_s = next((option.walk_s for option in point.stops if option.stop == stop), 0)
                if home:
                    ride_s, wait_s = call.time_s - run.depart_s, run.depart_s - due_s
                else:
                    ride_s, wait_s = run.arrive_s - call.time_s, due_s - run.arrive_s
                rows.append(RiderTime(point.id, point.riders, ride_s, wait_s, walk_s))
    return rows


def run_places(instance: Instance, run: Run) -> list[str]:
    """Return the origin, the stop of each drop-off and pickup, and the end."""
    return [
        run.origin,
        *(stop_of(instance, call) for call in (*run.dropoffs, *run.pickups)),
        destination_of(instance, run),
    ]


def leg_between(instance: Instance, origin: str, destination: str, slot: Slot | None, standing_s: int = 0) -> Leg:
    """Return a leg at the speeds of a slot's period."""
    travel = instance.travel(slot) if slot else instance
    row, column = instance.place_index[origin], instance.place_index[destination]
    drive_s, day = int(travel.time_s[row][column]), instance.rules.day
    recovery_s = -(-drive_s * day.recovery_percent // 100) if day else 0
    period = slot.period if slot else None
    return Leg(
        origin, destination, period, drive_s, int(travel.distance_m[row][column]), drive_s + recovery_s, standing_s
    )


def run_legs(instance: Instance, run: Run) -> list[Leg]:
    """Return the legs between `run_places`. Standing comes on the leg into a drop-off, and the leg out of a pickup."""
    home, inward = (instance.slot_by_id[name] if name else None for name in (run.home_slot, run.slot))
    dropped, legs = len(run.dropoffs), []
    points = [instance.demand_by_id[call.demand] for call in (*run.dropoffs, *run.pickups)]
    for at, (here, there) in enumerate(pairwise(run_places(instance, run))):
        if at == dropped:
            both_ways = run.dropoffs and run.pickups and points[at].slots
            legs.append(
                leg_between(instance, here, there, instance.last_slot(points[at]) if both_ways else inward or home)
            )
            continue
        slot, point = (home, points[at]) if at < dropped else (inward, points[at - 1])
        dwell_s = 0 if here == there else instance.rules.dwell_s
        legs.append(leg_between(instance, here, there, slot, point.board_s + dwell_s))
    return legs


def run_distance_m(instance: Instance, run: Run) -> int:
    """Return the distance driven, the empty leg included."""
    return sum(leg.drive_m for leg in run_legs(instance, run))


def run_driving_s(instance: Instance, run: Run) -> int:
    """Return the time in motion, the empty leg included."""
    return sum(leg.drive_s for leg in run_legs(instance, run))


def bus_work(plan: Plan) -> dict[str, list[Work]]:
    """Return each bus's runs and deadheads in order of time."""

    def order(work: Work) -> tuple[int, int, int]:
        # Of those that take no time, a run home ends a shift and a run to a train starts one.
        return work.depart_s, work.arrive_s, 1 if isinstance(work, Deadhead) else 0 if work.dropoffs else 2

    by_bus = defaultdict(list)
    every: list[Work] = [*plan.runs, *plan.deadheads]
    for work in sorted(every, key=order):
        by_bus[work.vehicle].append(work)
    return dict(by_bus)


def work_legs(instance: Instance, work: list[Work]) -> list[list[Leg]]:
    """Return the legs of each piece of a bus's work.

    A deadhead to a station is driven in the period of the run that it leads to; any other, of the run that it follows.
    """
    legs = []
    for before, own, after in zip([None, *work], work, [*work[1:], None], strict=False):
        if isinstance(own, Run):
            legs.append(run_legs(instance, own))
            continue
        if instance.places[instance.place_index[own.destination]].kind == "station":
            name = after.home_slot if isinstance(after, Run) else None
        else:
            name = before.slot if isinstance(before, Run) else None
        legs.append([leg_between(instance, own.origin, own.destination, instance.slot_by_id[name] if name else None)])
    return legs


def shifts_of(work: list[Work], depot: str) -> list[list[Work]]:
    """Split a bus's work at each time that it leaves its depot."""
    shifts: list[list[Work]] = []
    for own in work:
        if own.origin == depot or not shifts:
            shifts.append([])
        shifts[-1].append(own)
    return shifts
