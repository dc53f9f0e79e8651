"""Figures that follow from a plan: the legs of a run, each bus's work, and riders' times."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from railfeeder.problem.instance import Instance, Slot
from railfeeder.problem.matrices import matrix_entry
from railfeeder.problem.plan import Deadhead, Pickup, Plan, Run

Work = Run | Deadhead
"""A piece of a bus's work."""


class RiderTime(NamedTuple):
    """The times of each rider in one party. The wait lies between the bus at the station and the train's deadline."""

    demand: str
    riders: int
    ride_s: int
    wait_s: int
    walk_s: int = 0


class Leg(NamedTuple):
    """A drive from one place of a run to the next. It takes at least `timed_s + standing_s`."""

    origin: str
    destination: str
    period: str | None
    drive_s: int
    """The time in the matrix."""
    drive_m: int
    timed_s: int
    """The drive plus recovery time."""
    standing_s: int
    """The dwell and boarding time that count on this leg."""


def stop_of(instance: Instance, call: Pickup) -> str:
    return call.stop or instance.demand_by_id[call.demand].stop


def destination_of(instance: Instance, work: Work) -> str:
    if isinstance(work, Run) and work.slot is not None:
        return instance.slot_by_id[work.slot].station
    return work.destination or ""


def at_station_s(instance: Instance, calls: Iterable[Pickup]) -> int:
    """Return the time that these calls' wheelchairs take to get off, or on, at the station."""
    return instance.rules.station_wheelchair_s * sum(instance.demand_by_id[call.demand].wheelchairs for call in calls)


def busy_from_s(instance: Instance, work: Work) -> int:
    """Return when a piece of work starts to occupy its bus. A run home starts when its riders start to board."""
    if isinstance(work, Run) and work.home_slot and instance.rules.station_wheelchair_s:
        return min(work.depart_s, instance.slot_by_id[work.home_slot].by_s)
    return work.depart_s


def busy_until_s(instance: Instance, work: Work) -> int:
    """Return when a piece of work frees its bus. A run to a train ends when its riders are all off."""
    if isinstance(work, Run) and work.slot and instance.rules.station_wheelchair_s:
        return max(work.arrive_s, instance.slot_by_id[work.slot].by_s)
    return work.arrive_s


def stand_s(instance: Instance, previous: Work, following: Work) -> int:
    """Return how long a bus stands empty between two pieces of its work."""
    return busy_from_s(instance, following) - busy_until_s(instance, previous)


def unbroken_stretches(instance: Instance, work: list[Work], break_s: int) -> list[tuple[int, int]]:
    """Return the start and end of each stretch of work that has no stand of `break_s` in it."""
    stretches = [[work[0]]]
    for previous, following in pairwise(work):
        if stand_s(instance, previous, following) >= break_s:
            stretches.append([])
        stretches[-1].append(following)
    return [(busy_from_s(instance, stretch[0]), busy_until_s(instance, stretch[-1])) for stretch in stretches]


def rides_by_party(work: Iterable[Work]) -> dict[str, tuple[Run, Pickup]]:
    """Return the run and the call of each party that this work carries, by the party's id."""
    runs = (run for run in work if isinstance(run, Run))
    return {call.demand: (run, call) for run in runs for call in (*run.dropoffs, *run.pickups)}


def rider_times(instance: Instance, plan: Plan) -> list[RiderTime]:
    """Return a row for each served demand point, in the order of the runs."""
    rows = []
    for run in plan.runs:
        for calls, home in ((run.dropoffs, True), (run.pickups, False)):
            for call in calls:
                point = instance.demand_by_id[call.demand]
                deadline_s, stop = instance.deadline_s(point.train), stop_of(instance, call)
                walk_s = next((option.walk_s for option in point.stops if option.stop == stop), 0)
                if home:
                    ride_s, wait_s = call.time_s - run.depart_s, run.depart_s - deadline_s
                else:
                    ride_s, wait_s = run.arrive_s - call.time_s, deadline_s - run.arrive_s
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
    drive_s, drive_m = matrix_entry(travel.time_s, row, column), matrix_entry(travel.distance_m, row, column)
    day = instance.rules.day
    recovery_s = -(-drive_s * day.recovery_percent // 100) if day else 0  # Rounded up.
    period = slot.period if slot else None
    return Leg(origin, destination, period, drive_s, drive_m, drive_s + recovery_s, standing_s)


def run_legs(instance: Instance, run: Run) -> list[Leg]:
    """Return the legs between `run_places`. Standing time counts on the leg into a drop-off, or out of a pickup."""
    home_slot, train_slot = (instance.slot_by_id[name] if name else None for name in (run.home_slot, run.slot))
    points = [instance.demand_by_id[call.demand] for call in (*run.dropoffs, *run.pickups)]
    legs = []
    for index, (here, there) in enumerate(pairwise(run_places(instance, run))):
        if index == len(run.dropoffs):  # The empty leg: after the last drop-off, and before the first pickup.
            joins_halves = run.dropoffs and run.pickups and points[index].slots
            slot = instance.last_slot(points[index]) if joins_halves else train_slot or home_slot
            legs.append(leg_between(instance, here, there, slot))
            continue
        slot, point = (home_slot, points[index]) if index < len(run.dropoffs) else (train_slot, points[index - 1])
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
    """Return each bus's block: its runs and deadheads in order of time."""

    def order(work: Work) -> tuple[int, int, int]:
        # Where pieces take no time and so tie, a run home comes first, then a deadhead, and then a run to a train.
        if isinstance(work, Deadhead):
            return work.depart_s, work.arrive_s, 1
        return work.depart_s, work.arrive_s, 0 if work.dropoffs else 2

    blocks = defaultdict(list)
    all_work: list[Work] = [*plan.runs, *plan.deadheads]
    for work in sorted(all_work, key=order):
        blocks[work.vehicle].append(work)
    return dict(blocks)


def with_neighbours(block: list[Work]) -> Iterator[tuple[Work | None, Work, Work | None]]:
    """Yield each piece of a block's work between the piece before it and the piece after."""
    return zip([None, *block], block, [*block[1:], None], strict=False)


def work_legs(instance: Instance, block: list[Work]) -> list[list[Leg]]:
    """Return the legs of each piece of a block's work.

    A deadhead to a station is driven in the period of the next run. Any other is driven in that of the previous run.
    """
    legs = []
    for before, work, after in with_neighbours(block):
        if isinstance(work, Run):
            legs.append(run_legs(instance, work))
            continue
        if instance.places[instance.place_index[work.destination]].kind == "station":
            slot_id = after.home_slot if isinstance(after, Run) else None
        else:
            slot_id = before.slot if isinstance(before, Run) else None
        slot = instance.slot_by_id[slot_id] if slot_id else None
        legs.append([leg_between(instance, work.origin, work.destination, slot)])
    return legs


def shifts_of(block: list[Work], depot: str) -> list[list[Work]]:
    """Split a block each time that the bus leaves its depot."""
    shifts: list[list[Work]] = []
    for work in block:
        if work.origin == depot or not shifts:
            shifts.append([])
        shifts[-1].append(work)
    return shifts
