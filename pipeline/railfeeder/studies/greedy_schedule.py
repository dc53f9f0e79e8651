"""Price the buses and drivers for one station's trips, by a greedy rule that is quick enough to use inside a search.

Each trip in turn goes where it adds least cost: onto a shift that is under way, or onto a new shift with any driver who
is free, or with a new driver. The solver's `assess_duty` gives each duty's pay and says whether it is legal, so a study
pays drivers as a plan does. There are as many drivers as it takes. Costs are in seconds of a rider's time.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Ints
from railfeeder.common.jit import compiled, inner
from railfeeder.problem.instance import DutyRules
from railfeeder.solvers.arrays import DRIVER, NEVER_S, NO_LIMIT, NONE, RULES, SHIFT, Array, Struct, struct_dtype
from railfeeder.solvers.kernel.duties import assess_duty, describe_shift

TRIP = struct_dtype("type start_s earliest_s latest_s length_s length_m out_s back_s", "east_s north_s")
"""A trip to be worked by a bus of one type.

- `start_s`: when it should start. To suit a bus, it may start from `earliest_s` to `latest_s`.
- `out_s`, `back_s`: the empty drives from the station to its start, and from its end to the station.
- `east_s`, `north_s`: where its far end is, if it has one, in seconds of driving from the station.
"""
BUS_TYPE = struct_dtype(
    "vehicles seats spaces hired licence depot from_s until_s range_m recharge_s "
    "pull_out_s pull_in_s depot_round_trip_m",
    "vehicle_s shift_s duty_weight road_weight metre_s",
)
"""Buses that are alike. `pull_out_s` and `pull_in_s` are the drives between their depot and the station."""
_BUS = struct_dtype("type driver last_trip free_s at_depot_s driven_m")
"""A bus so far. It ends its last trip at `free_s`, and has driven `driven_m` since it was charged."""
_DUTY = struct_dtype("shift_count hired bus paid_s spare_s", "pay_s")
"""A duty so far. `bus` is that of its last shift, and `spare_s` is how much more work its least paid hours cover."""
_TYPE_DEFAULTS = {
    **dict.fromkeys(("vehicles", "until_s", "range_m", "recharge_s"), NO_LIMIT),
    "from_s": NEVER_S,
    "licence": 1,
}
_MOST_SHIFTS_A_DUTY = 8
SPARE_USED = 0.75
"""The share of a new driver's spare paid time that later trips are expected to fill."""


class SchedulingRules(NamedTuple):
    """The fleet, and the pay and limits of its drivers."""

    types: Array
    duty_rules: Array
    """Indexed by a type's `hired`, as is `drivers`. A hired bus's shift counts as a duty with no extras or limits."""
    drivers: Array
    layover_s: int


class ScheduleCost(NamedTuple):
    """What a schedule comes to. If no bus can work some trip, that is `unworked_trip`, and the cost is infinite."""

    cost_s: float
    unworked_trip: int
    drivers: int
    paid_s: int
    """With the hours of hired buses, whose drivers are not counted."""


class _Schedule(NamedTuple):
    trips: Array
    buses: Array
    duties: Array
    shifts: Array
    """By driver."""
    trial_duty: Array
    """One duty as it would be with the next trip. Its shifts are `trial_shifts`."""
    trial_shifts: Array


def scheduling_rules(types: Sequence[Mapping[str, object]], duties: DutyRules, layover_s: int) -> SchedulingRules:
    """Build the rules. Each of `types` has fields of `BUS_TYPE`; a limit that is left out or None does not apply."""
    type_records = np.zeros(len(types), BUS_TYPE)
    for record, fields in zip(type_records, types, strict=True):
        for name, value in (_TYPE_DEFAULTS | {key: fields[key] for key in fields if fields[key] is not None}).items():
            record[name] = value
    rules, drivers = np.zeros(2, RULES), np.zeros(2, DRIVER)
    for hired, terms in enumerate((duties, DutyRules())):
        for name in ("break_s", "sign_on_s", "min_paid_s", "unpaid_gap_s", "max_unpaid_gaps"):
            rules[hired][name] = getattr(terms, name)
        for name in ("max_work_s", "max_spread_s", "break_after_s"):
            drivers[hired][name] = NO_LIMIT if getattr(terms, name) is None else getattr(terms, name)
    rules["overrun_weight"] = np.inf
    drivers["depot"], drivers["licences"] = NONE, _TYPE_DEFAULTS["licence"]
    drivers["from_s"], drivers["until_s"] = NEVER_S, NO_LIMIT
    return SchedulingRules(type_records, rules, drivers, layover_s)


@compiled
def schedule_greedily(rules: SchedulingRules, trips: Array, buses_used: Ints) -> ScheduleCost:
    """Price `trips`, which are in order of `start_s`, and count each type's buses in `buses_used`."""
    most = len(trips)
    day = _Schedule(
        trips,
        np.empty(most, _BUS),
        np.empty(most, _DUTY),
        np.empty((most, _MOST_SHIFTS_A_DUTY), SHIFT),
        np.empty(1, _DUTY),
        np.empty(_MOST_SHIFTS_A_DUTY, SHIFT),
    )
    buses_used[:] = 0
    total_s = 0.0
    bus_count = duty_count = 0
    for trip in range(most):
        type_index = trips[trip]["type"]
        bus_type = rules.types[type_index]
        carry_on_s, bus = _best_shift_to_extend(rules, day, bus_count, trip)

        new_shift_s, driver = np.inf, NONE
        spare_bus, start_s = _bus_for_new_shift(rules, day, bus_count, trip)
        if spare_bus < bus_count or buses_used[type_index] < bus_type["vehicles"]:
            new_shift_s, driver = _best_driver_for_new_shift(rules, day, duty_count, trip, start_s)
        new_bus_s = bus_type["vehicle_s"] if spare_bus == bus_count else 0.0

        if min(carry_on_s, new_shift_s) == np.inf:
            return ScheduleCost(np.inf, trip, 0, 0)
        if carry_on_s <= new_shift_s + new_bus_s:
            added_s, start_s = _try_longer_shift(rules, day, bus, trip)
            total_s += added_s
            driver = day.buses[bus]["driver"]
        else:
            total_s += new_bus_s + _try_new_shift(rules, day, driver, driver == duty_count, trip, start_s)
            bus = spare_bus
            leaves_depot_s = _leaves_depot_s(bus_type, trips[trip], start_s)
            used_m = 0 if bus == bus_count else _used_range_m(bus_type, day.buses[bus], leaves_depot_s)
            day.buses[bus]["driven_m"] = used_m + bus_type["depot_round_trip_m"]
            if bus == bus_count:
                bus_count += 1
                buses_used[type_index] += 1
            duty_count = max(duty_count, driver + 1)
        _accept_trial(rules, day, bus, driver, trip, start_s)

    drivers = paid_s = 0
    for duty in day.duties[:duty_count]:
        drivers += 0 if duty["hired"] else 1
        paid_s += duty["paid_s"]
    return ScheduleCost(total_s, NONE, drivers, paid_s)


@inner
def _best_shift_to_extend(rules: SchedulingRules, day: _Schedule, bus_count: int, trip: int) -> tuple[float, int]:
    """Return the least cost of adding a trip to a shift that is under way, and that shift's bus."""
    best_s, best_bus = np.inf, NONE
    for bus in range(bus_count):
        has_its_driver = day.duties[day.buses[bus]["driver"]]["bus"] == bus
        if has_its_driver and day.buses[bus]["type"] == day.trips[trip]["type"]:
            added_s = _try_longer_shift(rules, day, bus, trip)[0]
            if added_s < best_s:
                best_s, best_bus = added_s, bus
    return best_s, best_bus


@inner
def _bus_for_new_shift(rules: SchedulingRules, day: _Schedule, bus_count: int, trip_index: int) -> tuple[int, int]:
    """Return the bus that has been at its depot longest, or `bus_count` for a new one, and when the trip starts."""
    trip = day.trips[trip_index]
    bus_type = rules.types[trip["type"]]
    best_bus, best_start_s, best_at_depot_s = bus_count, trip["start_s"], NO_LIMIT
    for index in range(bus_count):
        bus = day.buses[index]
        if bus["type"] != trip["type"] or bus["at_depot_s"] >= best_at_depot_s:
            continue
        start_s = max(trip["start_s"], bus["at_depot_s"] + rules.layover_s + bus_type["pull_out_s"] + trip["out_s"])
        used_m = _used_range_m(bus_type, bus, _leaves_depot_s(bus_type, trip, start_s))
        in_range = used_m + bus_type["depot_round_trip_m"] + trip["length_m"] <= bus_type["range_m"]
        if in_range and start_s <= trip["latest_s"]:
            best_bus, best_start_s, best_at_depot_s = index, start_s, bus["at_depot_s"]
    return best_bus, best_start_s


@inner
def _best_driver_for_new_shift(
    rules: SchedulingRules, day: _Schedule, duty_count: int, trip: int, start_s: int
) -> tuple[float, int]:
    """Return the least expected cost of a new shift for a trip, and its driver, who is `duty_count` if new."""
    bus_type = rules.types[day.trips[trip]["type"]]
    best_s, best_driver = _try_new_shift(rules, day, duty_count, True, trip, start_s), duty_count
    if bus_type["hired"] or best_s == np.inf:
        return best_s, best_driver
    rest_of_day_s = max(day.trips[len(day.trips) - 1]["start_s"] - start_s, 0)
    best_s -= SPARE_USED * bus_type["duty_weight"] * min(day.trial_duty[0]["spare_s"], rest_of_day_s)
    leaves_depot_s = _leaves_depot_s(bus_type, day.trips[trip], start_s)
    for driver in range(duty_count):
        count = day.duties[driver]["shift_count"]
        is_free = day.shifts[driver, count - 1]["until_s"] <= leaves_depot_s
        if is_free and count < _MOST_SHIFTS_A_DUTY and not day.duties[driver]["hired"]:
            added_s = _try_new_shift(rules, day, driver, False, trip, start_s)
            if added_s < best_s:
                best_s, best_driver = added_s, driver
    return best_s, best_driver


@inner
def _try_longer_shift(rules: SchedulingRules, day: _Schedule, bus_index: int, trip_index: int) -> tuple[float, int]:
    """Make the trial duty that of a bus's driver, with the trip in its shift. Return the added cost and the start."""
    bus, trip = day.buses[bus_index], day.trips[trip_index]
    bus_type, last = rules.types[bus["type"]], day.trips[bus["last_trip"]]
    empty_s = last["back_s"] + trip["out_s"]
    if last["back_s"] and trip["out_s"]:  # Straight from the last drop-off to the first pickup.
        empty_s = round(np.hypot(last["east_s"] - trip["east_s"], last["north_s"] - trip["north_s"]))
    start_s = max(bus["free_s"] + rules.layover_s + empty_s, trip["earliest_s"])
    until_s = _back_at_depot_s(rules, trip, start_s)
    in_range = bus["driven_m"] + trip["length_m"] <= bus_type["range_m"]
    if start_s > trip["latest_s"] or until_s > bus_type["until_s"] or not in_range:
        return np.inf, start_s

    count = _copy_to_trial(day, bus["driver"])
    shift = day.trial_shifts[count - 1]
    shift["until_s"] = until_s
    stands_from_s, stands_until_s = bus["free_s"] + last["back_s"], start_s - trip["out_s"]
    if stands_until_s - stands_from_s >= rules.duty_rules[bus_type["hired"]]["break_s"]:
        shift["first_break_s"] = min(shift["first_break_s"], stands_from_s)
        shift["rested_s"] = stands_until_s
    added_s = _assess_trial(rules, day, count, bus_type["hired"]) - day.duties[bus["driver"]]["pay_s"]
    # The last trip has paid for its way back to the station.
    driving_s = empty_s - last["back_s"] + trip["length_s"] + trip["back_s"]
    return added_s + bus_type["road_weight"] * driving_s + bus_type["metre_s"] * trip["length_m"], start_s


@inner
def _try_new_shift(
    rules: SchedulingRules, day: _Schedule, driver: int, is_new_driver: bool, trip_index: int, start_s: int
) -> float:
    """Make the trial duty a driver's, with a new shift for the trip. Return the added cost."""
    trip = day.trips[trip_index]
    bus_type = rules.types[trip["type"]]
    from_s, until_s = _leaves_depot_s(bus_type, trip, start_s), _back_at_depot_s(rules, trip, start_s)
    driven_m = bus_type["depot_round_trip_m"] + trip["length_m"]
    if from_s < bus_type["from_s"] or until_s > bus_type["until_s"] or driven_m > bus_type["range_m"]:
        return np.inf
    count = 0 if is_new_driver else _copy_to_trial(day, driver)
    describe_shift(bus_type, bus_type["depot"], from_s, until_s, day.trial_shifts[count])
    added_s = _assess_trial(rules, day, count + 1, bus_type["hired"])
    if not is_new_driver:
        added_s -= day.duties[driver]["pay_s"]
    driving_s = until_s - from_s - rules.layover_s
    return float(added_s + bus_type["shift_s"] + bus_type["road_weight"] * driving_s + bus_type["metre_s"] * driven_m)


@inner
def _copy_to_trial(day: _Schedule, driver: int) -> int:
    count = int(day.duties[driver]["shift_count"])
    for index in range(count):
        day.trial_shifts[index] = day.shifts[driver, index]
    return count


@inner
def _assess_trial(rules: SchedulingRules, day: _Schedule, count: int, hired: int) -> float:
    """Fill in the trial duty from its shifts, and return its pay, which is infinite if it is not legal."""
    figures = assess_duty(rules.duty_rules[hired], rules.drivers[hired], day.trial_shifts, count)
    pay_s = figures.extra_s
    for index in range(count):
        shift = day.trial_shifts[index]
        pay_s += shift["duty_weight"] * (shift["until_s"] - shift["from_s"])
    duty = day.trial_duty[0]
    duty["shift_count"], duty["hired"] = count, hired
    duty["pay_s"], duty["spare_s"] = pay_s, figures.spare_s
    duty["paid_s"] = day.trial_shifts[count - 1]["until_s"] - figures.sign_on_s - figures.unpaid_s + figures.spare_s
    return pay_s


@inner
def _accept_trial(
    rules: SchedulingRules, day: _Schedule, bus_index: int, driver: int, trip_index: int, start_s: int
) -> None:
    """Give the trial duty to a driver, and the trip to a bus."""
    day.duties[driver] = day.trial_duty[0]
    day.duties[driver]["bus"] = bus_index
    for index in range(day.duties[driver]["shift_count"]):
        day.shifts[driver, index] = day.trial_shifts[index]
    bus, trip = day.buses[bus_index], day.trips[trip_index]
    bus["type"], bus["driver"], bus["last_trip"] = trip["type"], driver, trip_index
    bus["free_s"], bus["at_depot_s"] = start_s + trip["length_s"], _back_at_depot_s(rules, trip, start_s)
    bus["driven_m"] += trip["length_m"]


@inner
def _leaves_depot_s(bus_type: Struct, trip: Struct, start_s: int) -> int:
    return int(start_s - trip["out_s"] - bus_type["pull_out_s"])


@inner
def _back_at_depot_s(rules: SchedulingRules, trip: Struct, start_s: int) -> int:
    return int(start_s + trip["length_s"] + trip["back_s"] + rules.layover_s + rules.types[trip["type"]]["pull_in_s"])


@inner
def _used_range_m(bus_type: Struct, bus: Struct, leaves_depot_s: int) -> int:
    """Return the metres that a bus has driven since it was charged, if it next leaves its depot at this time."""
    return 0 if leaves_depot_s - bus["at_depot_s"] >= bus_type["recharge_s"] else int(bus["driven_m"])
