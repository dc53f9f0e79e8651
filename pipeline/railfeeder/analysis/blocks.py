"""Build each bus's block from a plan: its shifts, with their runs, deadheads, breaks and charges."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from railfeeder.analysis.outcome import BusBlock, BusDeadhead, BusRun, IdlePeriod, Shift
from railfeeder.analysis.runs import build_bus_run
from railfeeder.common.words import counted
from railfeeder.config.places import StationBays
from railfeeder.config.planning import Duties
from railfeeder.problem.check_blocks import shift_faults
from railfeeder.problem.check_duties import limit_faults
from railfeeder.problem.duties import driven_shifts, duties_of
from railfeeder.problem.figures import Work, bus_work, busy_from_s, busy_until_s, destination_of, shifts_of, work_legs
from railfeeder.problem.instance import DayRules, Instance
from railfeeder.problem.plan import Bus, Plan, Run
from railfeeder.service.duties import duty_rules


def build_blocks(
    instance: Instance,
    plan: Plan,
    limits: Duties,
    run_names: Sequence[str] | None = None,
    shift_numbers: Mapping[str, Sequence[int]] | None = None,
) -> list[BusBlock]:
    """Return a block for each bus that works.

    Args:
        instance: A whole day's instance.
        plan: The instance's plan, which need not keep the rules.
        limits: The length of a break, and the limits to flag if the instance does not enforce them.
        run_names: A name for each of the plan's runs. By default, runs are numbered in order of time.
        shift_numbers: By bus, a number for each of its shifts. By default, shifts are numbered from 1.
    """
    names = run_names or run_names_by_time(plan.runs)
    name_by_identity = {id(run): name for run, name in zip(plan.runs, names, strict=True)}
    work = bus_work(plan)
    working = [bus for bus in plan.buses if bus.vehicle in work]
    flags = _limit_flags(instance, plan, limits)
    blocks = []
    for bus in sorted(working, key=lambda bus: (len(bus.vehicle), bus.vehicle)):  # V2 comes before V10.
        numbers = (shift_numbers or {}).get(bus.vehicle)
        shifts = list(_shifts(instance, bus, work[bus.vehicle], limits.break_s, flags, name_by_identity, numbers))
        blocks.append(BusBlock(vehicle=bus.vehicle, vehicle_type=bus.type, depot=bus.depot, shifts=shifts))
    return blocks


def run_names_by_time(runs: Sequence[Run], first: int = 1) -> list[str]:
    """Return a name for each run, in the order given. The earliest run is R1, or has the number `first`."""
    times = [(run.depart_s, run.arrive_s, run.vehicle) for run in runs]
    by_time = sorted(range(len(runs)), key=times.__getitem__)
    names = {index: f"R{number}" for number, index in enumerate(by_time, first)}
    return [names[index] for index in range(len(runs))]


def _limit_flags(instance: Instance, plan: Plan, limits: Duties) -> dict[tuple[str, int], list[str]]:
    """Return a sentence for each limit that is exceeded and not enforced, by the bus and the start of a shift."""
    if instance.duty_rules:
        wanted = duty_rules(limits, with_limits=not limits.enforce)
        return {
            (duty.shifts[0].vehicle, duty.shifts[0].start_s): [
                f"Driver {duty.driver} {fault}." for fault in limit_faults(instance, duty, wanted)
            ]
            for duty in duties_of(instance, plan)
        }
    if "shift_limits" in instance.day_rules_used:
        return {}
    rules = DayRules(max_shift_s=limits.max_s, break_after_s=limits.break_after_s, break_s=limits.break_s)
    return {
        (shift.vehicle, shift.start_s): [
            f"{shift.vehicle} {fault}." for fault in shift_faults(instance, rules, shift.work)
        ]
        for shift in driven_shifts(instance, plan)
    }


def _shifts(
    instance: Instance,
    bus: Bus,
    work: list[Work],
    break_s: int,
    flags: Mapping[tuple[str, int], list[str]],
    name_by_identity: Mapping[int, str],
    numbers: Sequence[int] | None,
) -> Iterator[Shift]:
    vehicle_type = instance.vehicle_types[bus.type]
    charge_s = None if vehicle_type.range_m is None else vehicle_type.recharge_s
    shifts = shifts_of(work, bus.depot)
    numbers = numbers or range(1, len(shifts) + 1)
    for number, shift, next_shift in zip(numbers, shifts, [*shifts[1:], None], strict=True):
        breaks = [idle_period(instance, before, after, break_s) for before, after in pairwise(shift)]
        yield Shift(
            number=number,
            driver=shift[0].driver,
            work=list(_describe_work(instance, bus, number, shift, name_by_identity)),
            breaks=[*breaks, None],
            charge=idle_period(instance, shift[-1], next_shift[0], charge_s) if next_shift else None,
            flags=flags.get((bus.vehicle, shift[0].depart_s), []),
        )


def _describe_work(
    instance: Instance, bus: Bus, shift_number: int, shift: list[Work], name_by_identity: Mapping[int, str]
) -> Iterator[BusRun | BusDeadhead]:
    for drive, legs in zip(shift, work_legs(instance, shift), strict=True):
        if isinstance(drive, Run):
            name = name_by_identity[id(drive)]
            yield build_bus_run(instance, drive, name=name, vehicle_type=bus.type, shift=shift_number)
            continue
        if drive.origin == bus.depot:
            purpose = "from the depot"
        elif drive.destination == bus.depot:
            purpose = "to the depot"
        else:
            purpose = "between stations"
        yield BusDeadhead(
            vehicle=bus.vehicle,
            vehicle_type=bus.type,
            shift=shift_number,
            purpose=purpose,
            origin=drive.origin,
            destination=drive.destination,
            depart_s=drive.depart_s,
            arrive_s=drive.arrive_s,
            drive_s=legs[0].drive_s,
            distance_m=legs[0].drive_m,
            period=legs[0].period,
        )


def idle_period(instance: Instance, before: Work, after: Work, min_s: int | None) -> IdlePeriod | None:
    """Return the idle time between two drives if it lasts at least `min_s`. With no `min_s`, none counts."""
    start_s = busy_until_s(instance, before)
    end_s = busy_from_s(instance, after)
    if min_s is None or end_s - start_s < max(min_s, 1):
        return None
    return IdlePeriod(place=destination_of(instance, before), start_s=start_s, end_s=end_s)


def closed_road_flags(instance: Instance, blocks: list[BusBlock], open_s: tuple[float, float]) -> Iterator[str]:
    """Flag each bus that is out beyond the hours when all its roads are open, as a replan may make it."""
    opens_s, closes_s = open_s
    for block in blocks:
        if block.shifts[0].start_s < opens_s:
            yield f"{block.vehicle} is out before {instance.clock(int(opens_s))}, when its roads may be closed."
        if block.shifts[-1].end_s > closes_s:
            yield f"{block.vehicle} is out after {instance.clock(int(closes_s))}, when its roads may be closed."


def crowded_station_flags(instance: Instance, blocks: list[BusBlock], stations: list[StationBays]) -> Iterator[str]:
    """Flag each station that at some time holds more buses, at both kerbs together, than it has bays."""
    stays_by_station = defaultdict(list)
    for block in blocks:
        for before, after in pairwise(block.work):
            stay_s = before.arrive_s, max(after.depart_s, before.arrive_s + 1)  # Even a passing bus needs a bay.
            stays_by_station[instance.station_of(before.destination)].append(stay_s)
    for station in stations:
        stays_s = stays_by_station[station.name]
        if station.bays is None or not stays_s:
            continue
        buses_at = {
            time_s: sum(start_s <= time_s < end_s for start_s, end_s in stays_s) for time_s, _ in sorted(stays_s)
        }
        busiest_s = max(buses_at, key=buses_at.__getitem__)
        if buses_at[busiest_s] > station.bays:
            bays = counted(station.bays, "bay")
            yield f"{station.name} has {buses_at[busiest_s]} buses at once at {instance.clock(busiest_s)}, but {bays}."
