"""Fill each of a model's arrays from an instance. This must be quick: a desk builds a model for each answer."""

from collections import defaultdict
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import joined_ranges
from railfeeder.problem.instance import DayRules, Driver, DutyRules, Instance, Period
from railfeeder.problem.matrices import Matrix, stack_periods
from railfeeder.problem.sparse import SparseMatrix
from railfeeder.solvers.arrays import (
    DRIVER,
    HOMEWARD,
    INBOUND,
    MAX_SHIFT_CHANGE_S,
    MAY_CHANGE_BUS,
    NEVER_S,
    NO_LIMIT,
    NONE,
    POINT,
    RULES,
    SLOT,
    VEHICLE_TYPE,
    VISIT,
    Array,
    ModelArrays,
)

PRICES_OF_A_TYPE = ("vehicle_s", "shift_s", "duty_weight", "road_weight", "metre_s")
_CEILING_MARGIN_S = 1000
_ALL_LICENCES, _LAST_LICENCE_BIT = -1, 62
_SPARE_DRIVERS_A_BUS = 3


def matrices_of(instance: Instance) -> tuple[Matrix, Matrix]:
    """Stack the times, and the distances, of the instance and then of each of its periods."""
    periods: list[Instance | Period] = [instance, *instance.periods.values()]
    time_s = stack_periods([period.time_s for period in periods])
    return time_s, stack_periods([period.distance_m for period in periods])


def cells_of(time_s: Matrix, distance_m: Matrix) -> dict[str, Array]:
    """Return the fields of `ModelArrays` that hold the matrices. No values are copied."""
    if isinstance(time_s, SparseMatrix):
        values = {"time_s": time_s.values, "distance_m": distance_m.values}
        return values | {"row_starts": time_s.row_starts, "pair_keys": time_s.keys}
    periods, size, _ = time_s.shape
    values = {"time_s": time_s.reshape(periods, -1), "distance_m": distance_m.reshape(periods, -1)}
    return values | {"row_starts": size * np.arange(size + 1), "pair_keys": np.zeros(0, np.int64)}


def _period_indices(instance: Instance) -> dict[str | None, int]:
    return {None: 0, "": 0, **{name: index + 1 for index, name in enumerate(instance.periods)}}


def _upper(limit: int | None) -> int:
    return NO_LIMIT if limit is None else limit


def _earliest(time_s: int | None) -> int:
    return NEVER_S if time_s is None else time_s


def points_of(instance: Instance) -> tuple[Array, Array, Array]:
    """Return the points, their visits, and their choices of slot."""
    demand, places = instance.demand, instance.place_index
    points = np.zeros(len(demand), POINT)
    for name in ("riders", "wheelchairs", "board_s", "earliest_s", "latest_s"):
        points[name] = list(map(attrgetter(name), demand))
    points["stop"] = [places[point.stop] for point in demand]
    due_and_sign = {
        train: (instance.deadline_s(train), HOMEWARD if instance.goes_home(point) else INBOUND)
        for train, point in {point.train: point for point in demand}.items()
    }
    points["due_s"], points["sign"] = np.reshape([due_and_sign[point.train] for point in demand], (-1, 2)).T
    if instance.periods:
        periods = _period_indices(instance)
        points["period"] = [periods[instance.last_slot(point).period] if point.slots else 0 for point in demand]
    points["price_s"] = [np.inf if point.unserved_s is None else point.unserved_s * point.riders for point in demand]
    points["partner"] = _partners(instance)
    points["bus"], points["commitment"] = NONE, MAY_CHANGE_BUS

    visit_rows = [
        (index, places[option.stop], option.walk_s, _upper(option.max_ride_s))
        for index, point in enumerate(demand)
        for option in point.stops
    ]
    visits = np.array(visit_rows, VISIT)
    point_of_choice, choices = _choices(instance)
    for name, point_of_row in (("visit", visits["point"]), ("choice", point_of_choice)):
        bounds = np.searchsorted(point_of_row, np.arange(len(demand) + 1))
        points[f"first_{name}"], points[f"end_{name}"] = bounds[:-1], bounds[1:]
    return points, visits, choices


def _partners(instance: Instance) -> Array:
    """Link the points of each person into a circular list."""
    partners = np.arange(len(instance.demand))
    points_of_person = defaultdict(list)
    for index, point in enumerate(instance.demand):
        if point.person:
            points_of_person[point.person].append(index)
    for points in points_of_person.values():
        partners[points] = [*points[1:], points[0]]
    return partners


def _choices(instance: Instance) -> tuple[Array, Array]:
    """Return each pair of a point and one of its slots once, in order of point and then of time."""
    demand = instance.demand
    slot_index = {slot.id: index for index, slot in enumerate(instance.slots)}
    slots_by_time = np.argsort([slot.by_s for slot in instance.slots], kind="stable")
    slots = np.fromiter(map(slot_index.__getitem__, chain.from_iterable(point.slots for point in demand)), np.int64)
    points = np.repeat(np.arange(len(demand)), np.array([len(point.slots) for point in demand], np.int64))
    slot_count = max(len(instance.slots), 1)
    points, ranks = np.divmod(np.unique(points * slot_count + np.argsort(slots_by_time)[slots]), slot_count)
    return points, slots_by_time[ranks]


def types_of(instance: Instance) -> Array:
    """Return the vehicle types, each available only while the roads are open."""
    day = instance.rules.day or DayRules()
    vehicle_types = instance.vehicle_types.values()
    types = np.zeros(len(vehicle_types), VEHICLE_TYPE)
    for index, (row, vehicle_type) in enumerate(zip(types, vehicle_types, strict=True)):
        for name in ("vehicles", "seats", "wheelchair_spaces", *PRICES_OF_A_TYPE):
            row[name] = getattr(vehicle_type, name)
        row["depot"] = instance.place_index.get(vehicle_type.depot or "", NONE)
        row["from_s"] = max(_earliest(vehicle_type.from_s), _earliest(day.open_from_s))
        row["until_s"] = min(_upper(vehicle_type.until_s), _upper(day.open_until_s))
        row["range_m"], row["recharge_s"] = _upper(vehicle_type.range_m), _upper(vehicle_type.recharge_s)
        row["has_driver"], row["licence"] = instance.needs_driver(vehicle_type.name), 1 << min(index, _LAST_LICENCE_BIT)
        row["max_shift_s"], row["break_after_s"] = _upper(day.max_shift_s), _upper(day.break_after_s)
        if day.duties and row["has_driver"]:
            row["max_shift_s"], row["break_after_s"] = _longest_shift_s(day.duties), _upper(day.duties.break_after_s)
    # No bus has a past.
    types["bus"], types["driver"], types["free_s"] = NONE, NONE, NEVER_S
    types["shift_from_s"] = types["rested_s"] = types["charged_s"] = NO_LIMIT
    return types


def _longest_shift_s(duties: DutyRules) -> int:
    limits_s = [limit_s for limit_s in (duties.max_work_s, duties.max_spread_s) if limit_s is not None]
    return min(limits_s) - duties.sign_on_s if limits_s else NO_LIMIT


def drivers_of(instance: Instance) -> Array:
    """Return the named drivers, or with none named, more than any good plan needs."""
    duties = instance.duty_rules
    if not duties:
        return np.zeros(0, DRIVER)
    named = [Driver(id="any")] if instance.drivers is None else instance.drivers
    licence_of = {name: 1 << min(index, _LAST_LICENCE_BIT) for index, name in enumerate(instance.vehicle_types)}
    drivers = np.zeros(len(named), DRIVER)
    for row, driver in zip(drivers, named, strict=True):
        row["depot"] = instance.place_index.get(driver.depot or "", NONE)
        row["licences"] = _ALL_LICENCES if driver.types is None else sum({licence_of[name] for name in driver.types})
        row["from_s"], row["until_s"] = _earliest(driver.from_s), _upper(driver.until_s)
        row["max_work_s"] = min(_upper(driver.max_work_s), _upper(duties.max_work_s))
    drivers["max_spread_s"], drivers["break_after_s"] = _upper(duties.max_spread_s), _upper(duties.break_after_s)
    drivers["told_from_s"] = drivers["told_until_s"] = NO_LIMIT
    drivers["kind"] = np.unique(drivers, return_inverse=True)[1]
    return drivers if instance.drivers is not None else np.repeat(drivers, _ample_drivers(instance, duties))


def _ample_drivers(instance: Instance, duties: DutyRules) -> int:
    """Return enough to relieve every bus twice as often as the limits ask, or to give each party a driver."""
    times_s = [slot.by_s for slot in instance.slots] or [0]
    spell_s = max(1, min(_longest_shift_s(duties), _upper(duties.break_after_s) - duties.sign_on_s))
    a_bus = 2 * (max(times_s) - min(times_s)) // spell_s + _SPARE_DRIVERS_A_BUS
    return min(len(instance.demand), instance.fleet.vehicles * a_bus)


def instance_slots_of(instance: Instance, first: int = 0) -> Array:
    """Return the slots that the instance lists, from one of them on."""
    periods, rows = _period_indices(instance), []
    for source, slot in enumerate(instance.slots[first:], first):
        sign = HOMEWARD if slot.home else INBOUND
        station, turn_s = instance.place_index[slot.station], slot.by_s + sign * instance.rules.layover_s
        rows.append((station, slot.by_s, _earliest(slot.not_before_s), turn_s, sign, periods[slot.period], source, 0))
    return np.array(rows, SLOT)


def _points_and_slots(points: Array, choices: Array) -> tuple[Array, Array]:
    """Return each pair of a point and one of its slots."""
    firsts, ends = points["first_choice"], points["end_choice"]
    return np.repeat(np.arange(len(points)), ends - firsts), choices[joined_ranges(firsts, ends)]


def points_by_slot(points: Array, choices: Array, slot_count: int) -> list[Array]:
    point, slot = _points_and_slots(points, choices)
    order = np.argsort(slot, kind="stable")
    return np.split(point[order], np.searchsorted(slot[order], np.arange(1, slot_count)))


def max_route_visits(points: Array, choices: Array, seats: int) -> int:
    """Return the most parties that a route to any slot could hold, going by seats alone."""
    point, slot = _points_and_slots(points, choices)
    order = np.lexsort((points["riders"][point], slot))
    slot = slot[order]
    running_load = np.r_[0, points["riders"][point[order]].cumsum()]
    fits = running_load[1:] - running_load[np.searchsorted(slot, slot)] <= seats
    return int(np.bincount(slot[fits]).max(initial=1))


def slots_of(instance: Instance, points: Array, choices: Array, time_s: Matrix) -> Array:
    """Return the instance's slots, and then the copies that runs of no duration need.

    With no layover, such a run frees its bus at the moment that it takes it, so in a flow of buses it could supply
    itself. That moment is therefore split into layers, and a run takes its bus from a layer before its slot's.
    """
    slots = instance_slots_of(instance)
    if not instance.rules.reuse or instance.rules.layover_s:
        return slots
    instant_slots_by_time = defaultdict(list)
    for index, (slot, suited) in enumerate(zip(slots, points_by_slot(points, choices, len(slots)), strict=False)):
        still_waiting = suited[points["latest_s"][suited] >= slot["by_s"]]
        stops, legs_s = points["stop"][still_waiting], time_s[slot["period"]]
        if (legs_s[stops, slot["station"]] == 0).any() and (legs_s[np.ix_(slots["station"], stops)] == 0).any():
            instant_slots_by_time[slot["by_s"]].append((index, still_waiting))
    copies = []
    for group in instant_slots_by_time.values():
        indices, waiting = zip(*group, strict=True)
        for layer in range(len(np.unique(np.concatenate(waiting)))):
            copies.append(slots[list(indices)])
            copies[-1]["layer"] = layer + 1
    return np.concatenate([slots, *copies])


def turns_of(slots: Array) -> tuple[Array, Array]:
    """Return `ModelArrays.stations` and `turns_s`."""
    stations = np.unique(slots["station"])
    times_by_station = [np.unique(slots["turn_s"][slots["station"] == station]) for station in stations]
    turns_s = np.full((len(stations), max(map(len, times_by_station), default=0) + 1), NO_LIMIT)
    for row, times_s in zip(turns_s, times_by_station, strict=True):
        row[: len(times_s)] = times_s
    return stations, turns_s


class LongestLegs(NamedTuple):
    """The most time and distance of any leg, and of any between two depots or stations."""

    leg_s: int
    leg_m: int
    deadhead_s: int
    deadhead_m: int


def longest_legs(instance: Instance, time_s: Matrix, distance_m: Matrix) -> LongestLegs:
    bases = np.flatnonzero([place.kind != "stop" for place in instance.places])
    legs = [matrix.pair_values if isinstance(matrix, SparseMatrix) else matrix for matrix in (time_s, distance_m)]
    deadheads = [matrix[:, bases[:, None], bases] for matrix in (time_s, distance_m)]
    return LongestLegs(*(int(values.max(initial=0)) for values in (*legs, *deadheads)))


def ceiling_of_s(data: ModelArrays, longest: LongestLegs) -> float:
    """Return a value that no best plan reaches: every rider, bus and leg at its dearest."""
    points, types, rules = data.points, data.types, data.rules[0]
    count = len(points)
    longest_ride_s = np.where(
        points["sign"] == INBOUND, points["due_s"] - points["earliest_s"], points["latest_s"] - points["due_s"]
    )
    longest_walk_s = np.zeros(count)
    np.maximum.at(longest_walk_s, data.visits["point"], data.visits["walk_s"])
    served_s = rules["rider_weight"] * points["riders"] * (np.maximum(longest_ride_s, 0) + longest_walk_s)
    total_s = np.maximum(served_s, np.where(np.isfinite(points["price_s"]), points["price_s"], 0)).sum()
    buses = min(types["vehicles"].sum(), count)
    total_s += types["vehicle_s"].max() * buses + _CEILING_MARGIN_S
    if not (rules["day"] and count and len(data.slots)):
        runs = count if rules["reuse"] else buses
        return float(total_s + rules["driving_weight"] * min(rules["max_run_s"] * runs, 2 * count * longest.leg_s))

    # Each point brings at most one loaded leg, one empty leg in its run, and one deadhead. No bus outlasts the day.
    pull_out_s = 2 * max(longest.deadhead_s, min(longest.leg_s, rules["max_run_s"]))
    told_s = data.drivers["told_from_s"][data.drivers["told_from_s"] < NO_LIMIT]  # A replan's duties may have begun.
    times_s = np.concatenate([points["earliest_s"], points["latest_s"], data.slots["turn_s"], told_s])
    day_s = np.ptp(times_s) + 2 * pull_out_s
    total_s += count * (rules["move_s"] + 2 * MAX_SHIFT_CHANGE_S * rules["hours_weight"])
    total_s += buses * day_s * (types["duty_weight"] + types["road_weight"] + rules["driving_weight"]).max()
    most_paid_s = max(day_s + rules["sign_on_s"], rules["min_paid_s"])
    total_s += len(data.drivers) * (
        most_paid_s * types["duty_weight"].max() + 2 * MAX_SHIFT_CHANGE_S * rules["hours_weight"]
    )
    point_m = longest.leg_m + min(longest.leg_m, rules["max_run_m"]) + longest.deadhead_m
    return float(total_s + count * (types["shift_s"].max() + types["metre_s"].max() * point_m))


def rules_of(instance: Instance, *, weighted: bool) -> Array:
    """Return the rules, with no violation allowed. Unless `weighted`, riders' time and driving are free."""
    given, day = instance.rules, instance.rules.day or DayRules()
    rules = np.zeros(1, RULES)
    rules["seats"], rules["wheelchair_spaces"] = instance.fleet.seats, instance.fleet.wheelchair_spaces
    for name in (
        "min_run_m",
        "max_run_m",
        "max_run_s",
        "dwell_s",
        "layover_s",
        "station_wheelchair_s",
        "hold",
        "reuse",
    ):
        rules[name] = getattr(given, name)
    rules["use_all"], rules["day"] = given.use_all_vehicles, given.day is not None
    rules["recovery_percent"], rules["join_s"] = day.recovery_percent, day.join_s
    rules["break_s"] = day.break_s
    if day.duties:
        for name in ("break_s", "sign_on_s", "min_paid_s", "unpaid_gap_s", "max_unpaid_gaps"):
            rules[name] = getattr(day.duties, name)
    if weighted:
        rules["rider_weight"] = instance.rider_weight
        rules["driving_weight"], rules["vehicle_s"] = given.driving_weight, given.vehicle_s
    for name in ("overrun_weight", "overload_weight", "overlength_weight", "lateness_weight"):
        rules[name] = np.inf
    return rules
