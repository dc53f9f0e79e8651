"""Small seeded instances over every combination of rules, and their optima by exhaustive search."""

import math
import random
from functools import cache
from itertools import combinations, pairwise, permutations

from railfeeder.problem.instance import Demand, Fleet, Instance, InstancePlace, InstanceTrain, Period, Rules, Slot
from support.schedule import latest_run

SWITCHES = ("hold", "reuse", "use_all", "dwell", "limits", "not_before", "optional", "periods", "wheelchairs")


def small_instance(seed, most_points=6, paper=False):
    """Draw an instance whose switches are the seed's low bits. Its random legs break the triangle inequality."""
    draw = random.Random(seed)
    on = {name: bool(seed >> bit & 1) for bit, name in enumerate(SWITCHES)}
    if paper:
        on.update(hold=False, reuse=False, optional=False, wheelchairs=False)
    stations = ["M0", "M1"][: draw.randint(1, 2)]
    stops = [f"S{k}" for k in range(draw.randint(2, most_points))]
    places = [InstancePlace(id=name, kind="station", walk_s=60) for name in stations]
    places += [InstancePlace(id=f"D{k}", kind="depot") for k in range(draw.randint(1, 2))]
    places += [InstancePlace(id=name, kind="stop") for name in stops]
    zero_leg_share = draw.choice([0, 0.15, 0.7])

    def matrix(longest):
        return [
            [0 if a is b or draw.random() < zero_leg_share else draw.randint(1, longest) for b in places]
            for a in places
        ]

    slots = []
    for k in range(draw.randint(1, 3)):
        by_s = draw.choice([-300, 0, 0, 300, 600])
        not_before_s = by_s - draw.choice([0, 100, 400]) if on["not_before"] else None
        period = draw.choice([None, "peak"]) if on["periods"] else None
        slots.append(
            Slot(id=f"slot{k}", station=draw.choice(stations), not_before_s=not_before_s, by_s=by_s, period=period)
        )
    trains = [
        InstanceTrain(id=f"T{k}", station=slot.station, departure_s=slot.by_s + draw.choice([60, 180]))
        for k, slot in enumerate(slots)
    ]
    seats = draw.choice([3, 4, 6, 10, 60])
    demand = []
    for k in range(draw.randint(2, most_points)):
        train = draw.randrange(len(slots))
        earlier = [slot.id for slot in slots if slot.station == slots[train].station and slot.by_s <= slots[train].by_s]
        latest_s = slots[train].by_s - draw.choice([0, 0, 0, 60, 150, 300])
        demand.append(
            Demand(
                id=f"C{k}",
                stop=draw.choice(stops),
                riders=draw.choice([1, 1, 1, 1, 1, 2, 2, seats // 3, seats]),
                earliest_s=latest_s - draw.choice([250, 500, 900]),
                latest_s=latest_s,
                train=f"T{train}",
                slots=[slots[train].id] if paper or draw.random() < 0.3 else earlier,
                unserved_s=draw.choice([None, 300, 2000.5, 9000]) if on["optional"] else None,
                wheelchairs=int(on["wheelchairs"] and draw.random() < 0.4),
                board_s=draw.choice([0, 0, 45]) * on["wheelchairs"],
            )
        )
    return Instance(
        places=places,
        time_s=matrix(200),
        distance_m=matrix(2000),
        periods={"peak": Period(time_s=matrix(300), distance_m=matrix(2000))} if on["periods"] else {},
        trains=trains,
        slots=slots,
        demand=demand,
        fleet=Fleet(
            vehicles=draw.randint(1, 3 if on["reuse"] else 5), seats=seats, wheelchair_spaces=draw.randint(1, 2)
        ),
        rules=Rules(
            min_run_m=draw.choice([0, 800, 2000]) * on["limits"],
            max_run_m=draw.choice([3000, 5000]) if on["limits"] else 99_000,
            max_run_s=draw.choice([300, 500]) if on["limits"] else 9_000,
            dwell_s=20 * on["dwell"],
            hold=on["hold"],
            reuse=on["reuse"],
            use_all_vehicles=on["use_all"],
            layover_s=draw.choice([0, 0, 60]),
            driving_weight=0 if paper else draw.choice([0, 1, 2.7]),
            vehicle_s=0 if paper else draw.choice([0, 500, 4000]),
            station_wheelchair_s=draw.choice([0, 70, 70]) * on["wheelchairs"],
        ),
    )


def _orders(instance, slot):
    """Yield each set of a slot's parties that fits in a bus, as a bit set, with each order of picking them up."""
    suited = [bit for bit, point in enumerate(instance.demand) if slot.id in point.slots]
    for size in range(1, len(suited) + 1):
        for bits in combinations(suited, size):
            points = [instance.demand[bit] for bit in bits]
            riders, wheelchairs = sum(point.riders for point in points), sum(point.wheelchairs for point in points)
            if riders <= instance.fleet.seats and wheelchairs <= instance.fleet.wheelchair_spaces:
                yield from ((sum(1 << bit for bit in bits), order) for order in permutations(points))


def _every_run(instance):
    """Yield the parties (as a bit set), origin, departure, slot and cost of every valid run."""
    rules, index = instance.rules, instance.place_index
    origins = [place for place in instance.places if place.kind != "stop"]
    deadline_s = {point.id: instance.deadline_s(point.train) for point in instance.demand}
    for slot in instance.slots:
        travel = instance.travel(slot)
        for parties, points in _orders(instance, slot):
            run = latest_run(instance, slot.id, [point.id for point in points], origin=points[0].stop, vehicle="bus")
            if run is None:
                continue
            pickups = zip(points, run.pickups, strict=True)
            riders_s = sum(point.riders * (deadline_s[point.id] - pickup.time_s) for point, pickup in pickups)
            places = [*(index[point.stop] for point in points), index[slot.station]]
            loaded_s = sum(travel.time_s[here][there] for here, there in pairwise(places))
            loaded_m = sum(travel.distance_m[here][there] for here, there in pairwise(places))
            for origin in origins:
                empty_s = travel.time_s[index[origin.id]][places[0]]
                distance_m = travel.distance_m[index[origin.id]][places[0]] + loaded_m
                if empty_s + loaded_s <= rules.max_run_s and rules.min_run_m <= distance_m <= rules.max_run_m:
                    cost_s = riders_s + rules.driving_weight * (empty_s + loaded_s)
                    yield parties, origin, run.pickups[0].time_s - empty_s, slot, cost_s


def optimum_s(instance):
    """Return the optimum, by trying every block for every bus. It is infinite if there is no plan."""
    rules = instance.rules
    # For each set of parties, the least cost of a run by its station of origin (None for a depot) and its times.
    runs_by_parties = {}
    for parties, origin, depart_s, slot, cost_s in _every_run(instance):
        start = (None, 0) if origin.kind == "depot" else (origin.id, depart_s)
        key, costs_s = (*start, slot.station, slot.by_s + rules.layover_s), runs_by_parties.setdefault(parties, {})
        costs_s[key] = min(cost_s, costs_s.get(key, math.inf))
    prices_s = [math.inf if point.unserved_s is None else point.unserved_s * point.riders for point in instance.demand]

    @cache
    def least_s(waiting, idle_buses, station, free_s):
        """Return the least cost of the parties still waiting, given where and when the last bus used is free."""
        left_out_s = sum(price_s for bit, price_s in enumerate(prices_s) if waiting >> bit & 1)
        best_s = math.inf if idle_buses and rules.use_all_vehicles else left_out_s
        for parties, costs_s in runs_by_parties.items():
            if parties & ~waiting:
                continue
            for (origin, depart_s, end, end_s), cost_s in costs_s.items():
                if origin is None and idle_buses:
                    rest_s = rules.vehicle_s + least_s(waiting ^ parties, idle_buses - 1, end, end_s)
                elif origin and rules.reuse and origin == station and depart_s >= free_s:
                    rest_s = least_s(waiting ^ parties, idle_buses, end, end_s)
                else:
                    continue
                best_s = min(best_s, cost_s + rest_s)
        return best_s

    return least_s(2 ** len(instance.demand) - 1, instance.fleet.vehicles, None, 0)


def town(seed, points, buses, *, trains=3, seats=6):
    """A simulated town under service rules, large enough to need pricing, cuts and branching."""
    draw = random.Random(seed)
    xy_m = [(0, 0), *((draw.uniform(-1500, 1500), draw.uniform(-1500, 1500)) for _ in range(points + 1))]
    distance_m = [[round(1.4 * math.dist(a, b)) for b in xy_m] for a in xy_m]
    ends_s = [28_800 + 600 * k for k in range(trains)]
    chosen = [draw.randrange(trains) for _ in range(points)]
    return Instance(
        places=[
            InstancePlace(id="M", kind="station", walk_s=0),
            InstancePlace(id="D", kind="depot"),
            *(InstancePlace(id=f"S{k}", kind="stop") for k in range(points)),
        ],
        time_s=[[leg_m // 8 for leg_m in row] for row in distance_m],
        distance_m=distance_m,
        trains=[InstanceTrain(id=f"T{k}", station="M", departure_s=end_s) for k, end_s in enumerate(ends_s)],
        slots=[Slot(id=f"s{k}", station="M", not_before_s=None, by_s=end_s) for k, end_s in enumerate(ends_s)],
        demand=[
            Demand(
                id=f"C{k}",
                stop=f"S{k}",
                riders=draw.choice([1, 1, 2]),
                earliest_s=ends_s[train] - 1500,
                latest_s=ends_s[train],
                train=f"T{train}",
                slots=[f"s{slot}" for slot in range(max(0, train - 1), train + 1)],
                unserved_s=6000,
            )
            for k, train in enumerate(chosen)
        ],
        fleet=Fleet(vehicles=buses, seats=seats),
        rules=Rules(
            min_run_m=0,
            max_run_m=20_000,
            max_run_s=1500,
            dwell_s=30,
            hold=True,
            reuse=True,
            use_all_vehicles=False,
            layover_s=60,
            driving_weight=1.5,
            vehicle_s=3000,
        ),
    )
