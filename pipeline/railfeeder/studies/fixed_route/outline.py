"""The first stage of a design: choose the routes, assuming that every district wants its trains at the same times.

A route's net cost (its buses, less the value of the riders carried) then depends only on its duration, its share of
the riders and its number of buses. Dynamic programming over the minutes of the day gives that cost and its timetable,
and simulated annealing chooses the routes.
"""

from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.jit import compiled, inner
from railfeeder.studies.fixed_route.boarding import FROM_TRAIN, TO_TRAIN, Patterns, StationRiders, empty_patterns
from railfeeder.studies.fixed_route.loop_routes import MOST_STOPS, StopNetwork, copy_into, mutate_route, update_patterns

GRID_SHARES, GRID_STEP_S = 8, 120
"""Net costs are interpolated on a grid: this many shares, evenly spaced in their square root, by this duration."""
IDLE_MIN = 60
"""A bus that would stand for longer goes back to its depot."""


class OutlineModel(NamedTuple):
    """An average day's riders by the minute, and an average bus. Prices are in seconds of a rider's time."""

    riders: Floats
    """By direction and minute: the cumulative number of riders who are due at the station."""
    rider_minutes: Floats
    """The same, with each rider weighted by the minute at which they are due."""
    wait_min: int
    missed_s: float
    layover_s: int
    seats: float
    bus_s: float
    shift_s: float
    """The price of a shift, with the drives from the depot and back, and a driver's sign-on."""
    unpaid_gap_min: float
    """A bus that is idle for less than this keeps its driver on pay."""
    standing_minute_s: float
    driving_minute_s: float
    fleet_sizes: Ints
    """The numbers of buses that a route may have, from 0 to all. A route's size is an index into these."""


@inner
def _gain_s(
    model: OutlineModel, direction: int, first_min: int, last_min: int, bus_min: int, share: float, seats: float
) -> float:
    """Return the value of carrying the riders due from `first_min` to `last_min`, less their wait for `bus_min`."""
    first = max(first_min, 0)
    beyond = min(last_min + 1, model.riders.shape[1] - 1)
    riders = model.riders[direction, beyond] - model.riders[direction, first] if first < beyond else 0.0
    if riders <= 1e-9:
        return 0.0
    mean_due_min = (model.rider_minutes[direction, beyond] - model.rider_minutes[direction, first]) / riders
    wait_min = abs(mean_due_min - bus_min)
    load = riders * share / seats
    # A smooth form of min(load, 1): demand varies, so a bus that is half full on average is sometimes full.
    carried = load if load < 0.5 else 1.0 if load > 1.5 else load - (load - 0.5) ** 2 / 2
    return float(carried * seats * (model.missed_s - 60 * wait_min))


@compiled
def best_timetable(
    model: OutlineModel, length_s: int, share: float, buses: int, platoon: int, step_min: int
) -> tuple[float, Ints]:
    """Return a route's least net cost, and the minutes at which its trips then start.

    `platoon` buses leave together each time, and departures are tried every `step_min` minutes.
    """
    length_min = -(-length_s // 60)
    cycle_min = -(-(length_s + model.layover_s) // 60)
    wait_min = model.wait_min
    seats = model.seats * platoon
    least_headway_min = -(-cycle_min * platoon // buses)
    least_headway = max(-(-least_headway_min // step_min), 1)
    steps = model.riders.shape[1] // step_min
    # Departures more steps apart than this share neither riders nor a shift.
    reach = max(wait_min, cycle_min + IDLE_MIN) // step_min + 1
    # By step: the least net cost of a timetable whose last trip starts then, without that trip's riders to the train.
    cost_s = np.zeros(steps)
    previous = np.full(steps, -1, np.int64)
    # The best timetable whose last trip is out of reach of the current step, and that trip's step.
    closed_s, closed = 0.0, -1
    for step in range(steps + reach + 1):
        if step > reach:
            last = step - reach - 1
            end_min = last * step_min + length_min
            option_s = cost_s[last] - _gain_s(model, TO_TRAIN, end_min, end_min + wait_min, end_min, share, seats)
            if option_s < closed_s:
                closed_s, closed = option_s, last
        if step >= steps:
            continue
        start_min = step * step_min
        previous[step] = closed
        best_s = closed_s + platoon * model.shift_s
        best_s -= _gain_s(model, FROM_TRAIN, start_min - wait_min, start_min, start_min, share, seats)
        for last in range(max(step - reach, 0), step + 1 - least_headway):
            last_start_min = last * step_min
            headway_min = start_min - last_start_min
            idle_min = -(-cycle_min // headway_min) * headway_min - length_min
            idle_s = model.standing_minute_s * idle_min
            if idle_min >= model.unpaid_gap_min:
                idle_s = min(idle_s, model.shift_s)
            option_s = cost_s[last] + platoon * idle_s
            # The last trip takes the riders to the train whom this one is too late for, and this one takes home the
            # riders who came after the last one left.
            end_min = last_start_min + length_min
            until_min = end_min + min(headway_min - 1, wait_min)
            option_s -= _gain_s(model, TO_TRAIN, end_min, until_min, end_min, share, seats)
            since_min = start_min - min(headway_min - 1, wait_min)
            option_s -= _gain_s(model, FROM_TRAIN, since_min, start_min, start_min, share, seats)
            if option_s < best_s:
                best_s = option_s
                previous[step] = last
        cost_s[step] = best_s + platoon * model.driving_minute_s * length_s / 60
    starts_min = np.zeros(steps, np.int64)
    count = 0
    while closed >= 0:
        starts_min[count] = closed * step_min
        closed = previous[closed]
        count += 1
    return closed_s + buses * model.bus_s + (buses - platoon) * model.shift_s, starts_min[:count][::-1].copy()


@compiled
def best_platoon(model: OutlineModel, length_s: int, share: float, buses: int, step_min: int) -> tuple[float, int]:
    """Return a route's least net cost, and how many of its buses then leave together, as for an hourly train."""
    least_s, best = np.inf, 1
    for platoon in range(1, buses + 1):
        if platoon in (1, 2, buses // 2, buses) and buses % platoon == 0:
            cost_s = best_timetable(model, length_s, share, buses, platoon, step_min)[0]
            if cost_s < least_s:
                least_s, best = cost_s, platoon
    return least_s, best


@compiled
def _route_shares(riders: StationRiders, patterns: Patterns, sizes: Ints) -> tuple[Floats, float]:
    """Give each rider their best route that has buses. Return each route's share, and the riders' total cost."""
    shares = np.zeros(len(sizes))
    total_s = 0.0
    for rider in range(len(riders.home)):
        best, best_s = -1, np.inf
        for route in range(len(sizes)):
            cost_s = patterns.cost_s[route, riders.direction[rider], riders.home[rider]]
            if sizes[route] and cost_s < best_s:
                best, best_s = route, cost_s
        if best >= 0:
            shares[best] += 1 / len(riders.home)
            total_s += best_s
    return shares, total_s


@compiled
def _net_cost_s(model: OutlineModel, riders: StationRiders, patterns: Patterns, sizes: Ints, grid_s: Floats) -> float:
    """Return a day's net cost of all routes, by bilinear interpolation in `grid_s`, which is filled in on demand."""
    shares, cost_s = _route_shares(riders, patterns, sizes)
    cost_s *= model.riders[:, -1].sum() / len(riders.home)
    for route in range(len(sizes)):
        length_s = patterns.station_s[route, TO_TRAIN]
        cost_s += length_s  # Breaks ties in favour of shorter routes.
        if not sizes[route]:
            continue
        row = length_s // GRID_STEP_S
        next_row_weight = length_s % GRID_STEP_S / GRID_STEP_S
        scaled_share = min(shares[route], 1.0) * (GRID_SHARES - 1) ** 2
        column = min(int(np.sqrt(scaled_share)), GRID_SHARES - 2)
        next_column_weight = (scaled_share - column**2) / (2 * column + 1)
        for down, across in ((0, 0), (0, 1), (1, 0), (1, 1)):
            cell = row + down, column + across, sizes[route]
            if np.isnan(grid_s[cell]):
                cell_length_s = max(row + down, 1) * GRID_STEP_S
                cell_share = ((column + across) / (GRID_SHARES - 1)) ** 2
                grid_s[cell] = best_platoon(model, cell_length_s, cell_share, model.fleet_sizes[sizes[route]], 2)[0]
            row_weight = next_row_weight if down else 1 - next_row_weight
            column_weight = next_column_weight if across else 1 - next_column_weight
            cost_s += row_weight * column_weight * grid_s[cell]
    return float(cost_s)


@compiled
def outline_routes(
    network: StopNetwork, riders: StationRiders, model: OutlineModel, count: int, temperatures_s: Floats, seed: int
) -> tuple[Ints, Ints, Floats]:
    """Return `count` routes, each route's buses, and each route's share of the riders. `network` has one period."""
    np.random.seed(seed)
    routes = np.zeros((count, MOST_STOPS + 1), np.int64)
    sizes = np.zeros(count, np.int64)
    patterns = empty_patterns(count, riders.home_count)
    lengths_m = np.zeros(count, np.int64)
    grid_s = np.full((network.longest_route_s // GRID_STEP_S + 2, GRID_SHARES, len(model.fleet_sizes)), np.nan)
    largest_size = len(model.fleet_sizes) - 1
    all_buses = model.fleet_sizes[-1]
    current_s = 0.0
    best_s, best_routes, best_sizes = 0.0, routes.copy(), sizes.copy()
    for temperature_s in temperatures_s:
        number, other = np.random.randint(count), np.random.randint(count)
        old_route, old_sizes = routes[number].copy(), sizes.copy()
        if not sizes[number] or np.random.random() < 0.15:  # Add or remove buses, perhaps trading with another route.
            change = 1 if not sizes[number] or np.random.random() < 0.5 else -1
            sizes[number] = min(sizes[number] + change, largest_size)
            if other != number and (model.fleet_sizes[sizes].sum() > all_buses or np.random.random() < 0.3):
                sizes[other] = min(max(sizes[other] - change, 0), largest_size)
        for _ in range(1 if old_sizes[number] else np.random.randint(1, 5)):
            if (sizes == old_sizes).all() or np.random.random() < 0.7:
                mutate_route(network, routes[number])
        candidate_s = np.inf
        has_buses = model.fleet_sizes[sizes].sum() <= all_buses
        if has_buses and update_patterns(network, riders, routes, number, patterns, lengths_m):
            candidate_s = _net_cost_s(model, riders, patterns, sizes, grid_s)
        if candidate_s < current_s - temperature_s * np.log(1 - np.random.random()):
            current_s = candidate_s
            if current_s < best_s:
                best_s, best_routes, best_sizes = current_s, routes.copy(), sizes.copy()
        else:
            copy_into(routes[number], old_route)
            sizes = old_sizes
            update_patterns(network, riders, routes, number, patterns, lengths_m)
    for number in range(count):
        update_patterns(network, riders, best_routes, number, patterns, lengths_m)
    return best_routes, model.fleet_sizes[best_sizes], _route_shares(riders, patterns, best_sizes)[0]
