"""Each bus's day from a plan: its shifts, with their runs, deadheads, breaks and charges."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from railfeeder.analysis.outcome import Block, BusDeadhead, BusRun, IdlePeriod, Shift
from railfeeder.analysis.runs import bus_run
from railfeeder.common.words import counted
from railfeeder.config.places import StationBays
from railfeeder.config.planning import Duties
from railfeeder.problem.check_blocks import shift_faults
from railfeeder.problem.figures import Work, bus_work, busy_from_s, busy_until_s, destination_of, shifts_of, work_legs
from railfeeder.problem.instance import DayRules, Instance
from railfeeder.problem.plan import Bus, Plan, Run


def build_blocks(
    instance: Instance,
    plan: Plan,
    limits: Duties,
    run_names: Sequence[str] | None = None,
    shift_numbers: Mapping[str, Sequence[int]] | None = None,
) -> list[Block]:
    """Return a block for each bus that works.

    Args:
        instance: A whole day.
        plan: Its plan, which need not keep the rules.
        limits: What counts as a break, and what is flagged where the instance does not enforce it.
        run_names: A name for each of the plan's runs. Left out, they are numbered in order of time.
        shift_numbers: By bus, a number for each of its shifts. Left out, the same.
    """
    name_of = {id(run): name for run, name in zip(plan.runs, run_names or run_names_by_time(plan.runs), strict=True)}
    work = bus_work(plan)
    buses = sorted((bus for bus in plan.buses if bus.vehicle in work), key=lambda bus: (len(bus.vehicle), bus.vehicle))
    return [
        Block(
            vehicle=bus.vehicle,
            vehicle_type=bus.type,
            depot=bus.depot,
            shifts=list(
                _shifts(instance, bus, work[bus.vehicle], limits, name_of, (shift_numbers or {}).get(bus.vehicle))
            ),
        )
        for bus in buses
    ]


def run_names_by_time(runs: Sequence[Run], first: int = 1) -> list[str]:
    """Name these runs, counting in order of time."""
    order = sorted(range(len(runs)), key=lambda at: (runs[at].depart_s, runs[at].arrive_s, runs[at].vehicle))
    names = {at: f"R{number}" for number, at in enumerate(order, first)}
    return [names[at] for at in range(len(runs))]


def _shifts(
    instance: Instance,
    bus: Bus,
    work: list[Work],
    limits: Duties,
    name_of: Mapping[int, str],
    numbers: Sequence[int] | None,
) -> Iterator[Shift]:
    kind, shifts = instance.vehicle_types[bus.type], shifts_of(work, bus.depot)
    charge_s = None if kind.range_m is None else kind.recharge_s
    rules = DayRules(max_shift_s=limits.max_s, break_after_s=limits.break_after_s, break_s=limits.break_s)
    for number, shift, following in zip(numbers or range(1, len(shifts) + 1), shifts, [*shifts[1:], None], strict=True):
        faults = [] if "shift_limits" in instance.day_rules_used else shift_faults(instance, rules, shift)
        yield Shift(
            number=number,
            work=list(_work(instance, bus, number, shift, name_of)),
            breaks=[*(_stand(instance, done, own, limits.break_s) for done, own in pairwise(shift)), None],
            charge=_stand(instance, shift[-1], following[0], charge_s) if following else None,
            flags=[f"{bus.vehicle} {fault}." for fault in faults],
        )


def _work(
    instance: Instance, bus: Bus, number: int, shift: list[Work], name_of: Mapping[int, str]
) -> Iterator[BusRun | BusDeadhead]:
    for own, legs in zip(shift, work_legs(instance, shift), strict=True):
        if isinstance(own, Run):
            yield bus_run(instance, own, name=name_of[id(own)], vehicle_type=bus.type, shift=number)
            continue
        purpose = "between stations"
        if bus.depot in (own.origin, own.destination):
            purpose = "from the depot" if own.origin == bus.depot else "to the depot"
        yield BusDeadhead(
            vehicle=bus.vehicle,
            vehicle_type=bus.type,
            shift=number,
            purpose=purpose,
            origin=own.origin,
            destination=own.destination,
            depart_s=own.depart_s,
            arrive_s=own.arrive_s,
            drive_s=legs[0].drive_s,
            distance_m=legs[0].drive_m,
            period=legs[0].period,
        )


def _stand(instance: Instance, done: Work, following: Work, least_s: int | None) -> IdlePeriod | None:
    """Return the stand between two pieces of work, if it is long enough to count."""
    start_s, end_s = busy_until_s(instance, done), busy_from_s(instance, following)
    if least_s is None or end_s - start_s < max(least_s, 1):
        return None
    return IdlePeriod(place=destination_of(instance, done), start_s=start_s, end_s=end_s)


def on_closed_roads(instance: Instance, blocks: list[Block], open_s: tuple[float, float]) -> Iterator[str]:
    """Flag each bus that is out while one of its roads may be closed, as after a replan that sends it home."""
    for block in blocks:
        if block.shifts[0].start_s < open_s[0]:
            yield f"{block.vehicle} is out before {instance.clock(int(open_s[0]))}, when its roads may be closed."
        if block.shifts[-1].end_s > open_s[1]:
            yield f"{block.vehicle} is out after {instance.clock(int(open_s[1]))}, when its roads may be closed."


def crowded_stations(instance: Instance, blocks: list[Block], stations: list[StationBays]) -> Iterator[str]:
    """Flag each station that at some time holds more buses, at both kerbs together, than it has bays."""
    stands = [
        (instance.station_of(done.destination), done.arrive_s, item.depart_s)
        for block in blocks
        for done, item in pairwise(block.work)
    ]
    for station in stations:
        own = [(start_s, max(end_s, start_s + 1)) for place, start_s, end_s in stands if place == station.name]
        counts = [(sum(1 for start_s, end_s in own if start_s <= at_s < end_s), -at_s) for at_s, _ in own]
        most, first_s = max(counts, default=(0, 0))
        if station.bays is not None and most > station.bays:
            bays = counted(station.bays, "bay")
            yield f"{station.name} has {most} buses at once at {instance.clock(-first_s)}, but {bays}."
