"""Small seeded days with drivers, and their optima by exhaustive search.

The search shares nothing with the solvers or the checker. It lists every shift, tries every set of shifts, and for each
set every way to share it among buses, and among drivers.
"""

import math
import random
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from railfeeder.problem.instance import Driver, DutyRules, Fleet, Instance
from support.small_days import BlockSearch, runs_of_type, small_day


def small_day_with_drivers(seed, most_points=4):
    """Add duties to a small day, with limits and pay that are on the scale of its hour or so."""
    day, draw = small_day(seed, most_points), random.Random(f"drivers {seed}")

    def maybe(*values):
        return draw.choice([None, *values])

    duties = DutyRules(
        sign_on_s=draw.choice([0, 100, 300]),
        min_paid_s=draw.choice([0, 1000, 2500]),
        unpaid_gap_s=draw.choice([100, 500]),
        max_unpaid_gaps=draw.choice([0, 1, 1, 2]),
        max_spread_s=maybe(2000, 3000),
        max_work_s=maybe(1500, 2500),
        break_after_s=maybe(1000, 1600),
        break_s=day.rules.day.break_s,
    )
    types = [
        vehicle_type.model_copy(update={"hired": draw.random() < 0.15, "duty_weight": maybe(None, 1, 3)})
        for vehicle_type in day.fleet.types
    ]
    if seed % 2:  # Cheap buses with too little range for the day make it pay for a driver to change bus.
        cheap = {"vehicles": 2, "vehicle_s": 100, "shift_s": 0, "range_m": 4500, "from_s": None, "until_s": None}
        types[0] = types[0].model_copy(update=cheap)
    depots = [place.id for place in day.places if place.kind == "depot"]
    drivers = [
        Driver(
            id=f"driver {number}",
            depot=maybe(None, *depots),
            from_s=maybe(None, -300, 600),
            until_s=maybe(None, 2000, 3000),
            types=maybe(None, [draw.choice(types).name]),
            max_work_s=maybe(None, None, 1200),
        )
        for number in range(draw.randint(1, 3))
    ]
    changes = {"duties": duties, "max_shift_s": None, "break_after_s": None, "duty_weight": draw.choice([1.5, 3])}
    rules = day.rules.model_copy(update={"day": day.rules.day.model_copy(update=changes)})
    parts = {"rules": rules, "fleet": Fleet.of_types(types), "drivers": drivers if draw.random() < 0.4 else None}
    return Instance.model_validate(day.model_copy(update=parts).model_dump())


class _Shift(NamedTuple):
    start_s: int
    end_s: int
    type_name: str
    depot: str
    parties: int
    metres: int
    breaks: tuple[tuple[int, int], ...]


class _ShiftSearch(BlockSearch):
    """Keeps the least cost of each distinct shift, without its bus and without its driver's pay."""

    def extend(self, block=(), served=0):
        if not (block and block[-1].destination == self.depot):
            return super().extend(block, served)
        stands = ((before.end_s, drive.start_s) for before, drive in pairwise(block))
        breaks = tuple((from_s, until_s) for from_s, until_s in stands if until_s - from_s >= self.rules.day.break_s)
        start_s, end_s, metres = block[0].start_s, block[-1].end_s, sum(drive.metres for drive in block)
        shift = _Shift(start_s, end_s, self.vehicle_type.name, self.depot, served, metres, breaks)
        cost_s = self.cost_s(block) - self.vehicle_type.vehicle_s
        if not self.vehicle_type.hired:
            cost_s -= self.vehicle_type.duty_weight * (end_s - start_s)
        if cost_s < self.least_s.get(shift, math.inf):
            self.least_s[shift] = cost_s
        return None


def _partitions(items):
    """Yield every way to split the items into groups, each of which keeps their order."""
    if not items:
        yield []
        return
    *earlier, last = items
    for groups in _partitions(earlier):
        yield [*groups, (last,)]
        for index, group in enumerate(groups):
            yield [*groups[:index], (*group, last), *groups[index + 1 :]]


def _follow_each_other(shifts):
    return all(earlier.end_s <= later.start_s and earlier.depot == later.depot for earlier, later in pairwise(shifts))


def _one_bus_can_work(vehicle_type, shifts):
    metres = 0
    for earlier, shift in pairwise([None, *shifts]):
        if earlier and shift.start_s - earlier.end_s >= (vehicle_type.recharge_s or math.inf):
            metres = 0
        metres += shift.metres
        if metres > (vehicle_type.range_m or math.inf):
            return False
    return _follow_each_other(shifts)


def _buses_s(instance, shifts):
    total_s = 0
    for name, vehicle_type in instance.vehicle_types.items():
        of_type = [shift for shift in shifts if shift.type_name == name]
        possible = (
            blocks for blocks in _partitions(of_type) if all(_one_bus_can_work(vehicle_type, b) for b in blocks)
        )
        buses = min(map(len, possible), default=math.inf)
        if buses > vehicle_type.vehicles:
            return math.inf
        total_s += buses * vehicle_type.vehicle_s
    return total_s


def _duty_pay_s(instance, driver, shifts):
    rules = instance.rules.day.duties
    sign_on_s, sign_off_s = shifts[0].start_s - rules.sign_on_s, shifts[-1].end_s
    gaps = [(earlier.end_s, later.start_s) for earlier, later in pairwise(shifts)]
    gaps_s = sorted((until_s - from_s for from_s, until_s in gaps), reverse=True)
    work_s = (
        sign_off_s - sign_on_s - sum(gap_s for gap_s in gaps_s[: rules.max_unpaid_gaps] if gap_s >= rules.unpaid_gap_s)
    )
    breaks = [gap for gap in gaps if gap[1] - gap[0] >= rules.break_s] + [b for shift in shifts for b in shift.breaks]
    rests = [(sign_on_s, sign_on_s), *sorted(breaks), (sign_off_s, sign_off_s)]
    unbroken_s = max(later[0] - earlier[1] for earlier, later in pairwise(rests))
    amounts_and_limits = (
        (work_s, rules.max_work_s),
        (work_s, driver.max_work_s),
        (sign_off_s - sign_on_s, rules.max_spread_s),
        (unbroken_s, rules.break_after_s),
        (sign_off_s, driver.until_s),
        (-sign_on_s, driver.from_s and -driver.from_s),
    )
    names = {shift.type_name for shift in shifts}
    if (
        not _follow_each_other(shifts)
        or any(limit is not None and amount > limit for amount, limit in amounts_and_limits)
        or driver.depot not in (None, shifts[0].depot)
        or not names <= set(driver.types or names)
    ):
        return math.inf
    return max(work_s, rules.min_paid_s) * max(instance.vehicle_types[name].duty_weight for name in names)


def _least_pay_s(instance, duties, drivers):
    """Give each duty a different one of the drivers, or if they are None, anybody."""
    if not duties:
        return 0
    if drivers is None:
        return sum(_duty_pay_s(instance, Driver(id="anybody"), duty) for duty in duties)
    choices_s = (
        _duty_pay_s(instance, driver, duties[0])
        + _least_pay_s(instance, duties[1:], [d for d in drivers if d != driver])
        for driver in drivers
    )
    return min(choices_s, default=math.inf)


def _left_out_s(instance, served):
    left_out = [point for bit, point in enumerate(instance.demand) if not served >> bit & 1]
    served_persons = {point.person for bit, point in enumerate(instance.demand) if served >> bit & 1} - {None}
    if any(point.unserved_s is None or point.person in served_persons for point in left_out):
        return math.inf
    return sum(point.unserved_s * point.riders for point in left_out)


def best_with_drivers_s(instance):
    """Return the optimum of a day with duties. It is infinite if there is no plan."""
    cost_of = {}
    depots = [place.id for place in instance.places if place.kind == "depot"]
    for vehicle_type in instance.vehicle_types.values():
        for depot, runs in runs_of_type(instance, vehicle_type, [vehicle_type.depot] if vehicle_type.depot else depots):
            _ShiftSearch(instance, vehicle_type, depot, runs, cost_of).extend()
    in_order = sorted(cost_of)
    best_s = math.inf

    def search(first, chosen, served, shifts_s):
        nonlocal best_s
        driven = [shift for shift in chosen if not instance.vehicle_types[shift.type_name].hired]
        # Drivers are paid at least for their shifts, and more shifts need no fewer buses.
        least_pay_s = sum(instance.vehicle_types[s.type_name].duty_weight * (s.end_s - s.start_s) for s in driven)
        if shifts_s + least_pay_s >= best_s:
            return
        without_pay_s = shifts_s + _buses_s(instance, chosen)
        if without_pay_s + least_pay_s >= best_s:
            return
        if without_pay_s + least_pay_s + _left_out_s(instance, served) < best_s:
            pay_s = min(_least_pay_s(instance, duties, instance.drivers) for duties in _partitions(driven))
            best_s = min(best_s, without_pay_s + pay_s + _left_out_s(instance, served))
        for index, shift in enumerate(in_order[first:], first):
            if not shift.parties & served:
                search(index + 1, [*chosen, shift], served | shift.parties, shifts_s + cost_of[shift])

    search(0, [], 0, 0)
    return best_s


@cache
def seeded_best_with_drivers_s(seed):
    return best_with_drivers_s(small_day_with_drivers(seed))
