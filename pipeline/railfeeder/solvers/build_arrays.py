"""Fill each of a model's arrays from an instance."""

from collections import defaultdict
from itertools import chain
from operator import attrgetter

import numpy as np

from railfeeder.problem.instance import DayRules, Instance, Period
from railfeeder.solvers.arrays import (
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


def matrices_of(instance: Instance) -> tuple[Array, Array]:
    travels: list[Instance | Period] = [instance, *instance.periods.values()]
    shape = (len(travels), len(instance.places), len(instance.places))
    return (
        np.array([travel.time_s for travel in travels], np.int32).reshape(shape),
        np.array([travel.distance_m for travel in travels], np.int32).reshape(shape),
    )


def _periods(instance: Instance) -> dict[str | None, int]:
    return {None: 0, "": 0, **{name: index + 1 for index, name in enumerate(instance.periods)}}


def _or(limit: int | None, none: int = NO_LIMIT) -> int:
    return none if limit is None else limit


def points_of(instance: Instance) -> tuple[Array, Array, Array]:
    """Work by columns, since a booking desk builds a model for each answer."""
    demand, places, periods = instance.demand, instance.place_index, _periods(instance)
    points = np.zeros(len(demand), POINT)
    for name, key in (
        ("riders",) * 2,
        ("wheelchairs", "wheelchairs"),
        ("board_s",) * 2,
        ("earliest_s",) * 2,
        ("latest_s",) * 2,
    ):
        points[name] = list(map(attrgetter(key), demand))
    points["stop"] = [places[point.stop] for point in demand]
    by_train = {point.train: point for point in demand}
    trains = {
        name: (instance.deadline_s(name), HOMEWARD if instance.goes_home(own) else INBOUND)
        for name, own in by_train.items()
    }
    points["due_s"], points["sign"] = np.reshape([trains[point.train] for point in demand], (-1, 2)).T
    if instance.periods:
        points["period"] = [periods[instance.last_slot(point).period] if point.slots else 0 for point in demand]
    points["price_s"] = [np.inf if own.unserved_s is None else own.unserved_s * own.riders for own in demand]
    points["partner"], points["bus"], points["commitment"] = np.arange(len(demand)), NONE, MAY_CHANGE_BUS
    first_of: dict[str, int] = {}
    last_of: dict[str, int] = {}
    for index, point in enumerate(demand):
        if person := point.person:
            points["partner"][index] = first_of.setdefault(person, index)
            points["partner"][last_of.get(person, index)], last_of[person] = index, index

    visits = np.array(
        [
            (index, places[own.stop], own.walk_s, _or(own.max_ride_s))
            for index, point in enumerate(demand)
            for own in point.stops
        ],
        VISIT,
    )
    slot_index, count = {slot.id: index for index, slot in enumerate(instance.slots)}, max(len(instance.slots), 1)
    by_time = np.argsort([slot.by_s for slot in instance.slots], kind="stable")
    named = np.fromiter(map(slot_index.__getitem__, chain.from_iterable(point.slots for point in demand)), np.int64)
    owners = np.repeat(np.arange(len(demand)), np.array([len(point.slots) for point in demand], np.int64))
    owners, ranks = np.divmod(np.unique(owners * count + np.argsort(by_time)[named]), count)
    for name, owned in (("visit", visits["point"]), ("choice", owners)):
        bounds = np.searchsorted(owned, np.arange(len(demand) + 1))
        points[f"first_{name}"], points[f"end_{name}"] = bounds[:-1], bounds[1:]
    return points, visits, by_time[ranks]


def types_of(instance: Instance) -> Array:
    rows = [
        (
            *(kind.vehicles, kind.seats, kind.wheelchair_spaces, instance.place_index.get(kind.depot or "", NONE)),
            *(_or(kind.from_s, NEVER_S), _or(kind.until_s), _or(kind.range_m), _or(kind.recharge_s)),
            *(NONE, NEVER_S, NO_LIMIT, NO_LIMIT, 0, NO_LIMIT, 0, 0),
            *(kind.vehicle_s, kind.shift_s, kind.duty_weight, kind.road_weight, kind.metre_s),
        )
        for kind in instance.vehicle_types.values()
    ]
    types, day = np.array(rows, VEHICLE_TYPE), instance.rules.day or DayRules()
    types["from_s"] = np.maximum(types["from_s"], _or(day.open_from_s, NEVER_S))
    types["until_s"] = np.minimum(types["until_s"], _or(day.open_until_s))
    return types


def own_slots_of(instance: Instance, first: int = 0) -> Array:
    periods, places, layover_s, rows = _periods(instance), instance.place_index, instance.rules.layover_s, []
    for index, slot in enumerate(instance.slots[first:], first):
        sign = HOMEWARD if slot.home else INBOUND
        times_s = (slot.by_s, _or(slot.not_before_s, NEVER_S), slot.by_s + sign * layover_s)
        rows.append((places[slot.station], *times_s, sign, periods[slot.period], index, 0))
    return np.array(rows, SLOT)


def _owners(points: Array, choices: Array) -> tuple[Array, Array]:
    """Return each pair of a point and one of its slots."""
    counts = points["end_choice"] - points["first_choice"]
    places = np.repeat(points["first_choice"] - counts.cumsum() + counts, counts) + np.arange(counts.sum())
    return np.repeat(np.arange(len(points)), counts), choices[places]


def members_of(points: Array, choices: Array, slots: int) -> list[Array]:
    owners, slot = _owners(points, choices)
    order = np.argsort(slot, kind="stable")
    return np.split(owners[order], np.searchsorted(slot[order], np.arange(1, slots)))


def longest_of(points: Array, choices: Array, seats: int) -> int:
    """Do as `Model.most_visits` for every slot at once, and return the most."""
    owners, slot = _owners(points, choices)
    order = np.lexsort((points["riders"][owners], slot))
    slot, loads = slot[order], np.r_[0, points["riders"][owners[order]].cumsum()]
    fits = loads[1:] - loads[np.searchsorted(slot, slot)] <= seats
    return int(np.bincount(slot[fits]).max(initial=1))


def slots_of(instance: Instance, points: Array, choices: Array, time_s: Array) -> Array:
    """List the instance's slots, then the copies that runs of no duration need.

    With no layover, such a run frees its bus at the moment it takes it, and a flow of buses would let it supply
    itself. So that moment is split into layers, and a run takes its bus from an earlier layer than its own.
    """
    rules, slots = instance.rules, own_slots_of(instance)
    if not rules.reuse or rules.layover_s:
        return slots
    instant, members = defaultdict(list), members_of(points, choices, len(slots))
    for index, row in enumerate(slots):
        ready = members[index][points["latest_s"][members[index]] >= row["by_s"]]
        stops, legs_s = points["stop"][ready], time_s[row["period"]]
        if (legs_s[stops, row["station"]] == 0).any() and (legs_s[np.ix_(slots["station"], stops)] == 0).any():
            instant[row["by_s"]].append((index, ready))
    copies = []
    for group in instant.values():
        for layer in range(len(np.unique(np.concatenate([ready for _, ready in group])))):
            copies.append(slots[[index for index, _ in group]])
            copies[-1]["layer"] = layer + 1
    return np.concatenate([slots, *copies])


def turns_of(slots: Array) -> tuple[Array, Array]:
    stations = np.unique(slots["station"])
    own_s = [np.unique(slots["turn_s"][slots["station"] == station]) for station in stations]
    turns_s = np.full((len(stations), max(map(len, own_s), default=0) + 1), NO_LIMIT)
    for row, times_s in zip(turns_s, own_s, strict=True):
        row[: len(times_s)] = times_s
    return stations, turns_s


def ceiling_of_s(data: ModelArrays, longest_legs: tuple[int, int]) -> float:
    points, types, rules, count = data.points, data.types, data.rules[0], len(data.points)
    longest_s = np.where(
        points["sign"] == INBOUND, points["due_s"] - points["earliest_s"], points["latest_s"] - points["due_s"]
    )
    walks_s = np.zeros(count)
    np.maximum.at(walks_s, data.visits["point"], data.visits["walk_s"])
    served_s = rules["rider_weight"] * points["riders"] * (np.maximum(longest_s, 0) + walks_s)
    total_s = np.maximum(served_s, np.where(np.isfinite(points["price_s"]), points["price_s"], 0)).sum()
    buses, leg_s = min(types["vehicles"].sum(), count), longest_legs[0]
    total_s += types["vehicle_s"].max() * buses + 1000
    if not (rules["day"] and count and len(data.slots)):
        runs = count if rules["reuse"] else buses
        return float(total_s + rules["driving_weight"] * min(rules["max_run_s"] * runs, 2 * count * leg_s))
    # Each point brings at most a leg of its own, an empty leg in its run, and a deadhead. No leg outlasts the day.
    ends = np.append(data.depots, data.stations)
    deadhead_s, deadhead_m = (int(matrix[:, ends[:, None], ends].max()) for matrix in (data.time_s, data.distance_m))
    outermost_s = 2 * max(deadhead_s, min(leg_s, rules["max_run_s"]))
    day_s = np.ptp(np.concatenate([points["earliest_s"], points["latest_s"], data.slots["turn_s"]])) + 2 * outermost_s
    total_s += count * (rules["move_s"] + 2 * MAX_SHIFT_CHANGE_S * rules["hours_weight"])
    total_s += buses * day_s * (types["duty_weight"] + types["road_weight"] + rules["driving_weight"]).max()
    metres = longest_legs[1] + min(longest_legs[1], rules["max_run_m"]) + deadhead_m
    return float(total_s + count * (types["shift_s"].max() + types["metre_s"].max() * metres))


def rules_of(instance: Instance, *, weighted: bool) -> Array:
    fleet, rules, day = instance.fleet, instance.rules, instance.rules.day or DayRules()
    limits = (
        rules.min_run_m,
        rules.max_run_m,
        rules.max_run_s,
        rules.dwell_s,
        rules.layover_s,
        rules.station_wheelchair_s,
    )
    switches = (rules.hold, rules.reuse, rules.use_all_vehicles, rules.day is not None)
    shifts = (day.recovery_percent, day.join_s, _or(day.max_shift_s), _or(day.break_after_s), day.break_s)
    weights = (1, rules.driving_weight, rules.vehicle_s) if weighted else (0, 0, 0)
    room, spare, strict = (fleet.seats, fleet.wheelchair_spaces), (0, 0), (np.inf,) * 4
    return np.array([(*room, *limits, *switches, *shifts, *spare, False, *weights, 0, *strict, 0, 0)], RULES)
