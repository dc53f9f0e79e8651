"""Small seeded instances over every combination of rules, and their optima by exhaustive search."""

import math
import random
from functools import cache
from itertools import pairwise, permutations

from railfeeder.problem.instance import Demand, Fleet, Instance, InstancePlace, InstanceTrain, Period, Rules, Slot
from support.schedule import latest_run

SWITCHES = ("hold", "reuse", "use_all", "dwell", "limits", "not_before", "optional", "periods", "wheelchairs")


def small_instance(seed, most_points=6, paper=False):
    """The low bits of the seed are the switches. Legs are random, so they break the triangle inequality."""
    draw = random.Random(seed)
    on = {name: bool(seed >> bit & 1) for bit, name in enumerate(SWITCHES)}
    if paper:
        on.update(hold=False, reuse=False, optional=False, wheelchairs=False)
    stations = ["M0", "M1"][: draw.randint(1, 2)]
    stops = [f"S{k}" for k in range(draw.randint(2, most_points))]
    places = [InstancePlace(id=name, kind="station", walk_s=60) for name in stations]
    places += [InstancePlace(id=f"D{k}", kind="depot") for k in range(draw.randint(1, 2))]
    places += [InstancePlace(id=name, kind="stop") for name in stops]
    zeros = draw.choice([0, 0.15, 0.7])

    def matrix(most):
        return [[0 if a is b or draw.random() < zeros else draw.randint(1, most) for b in places] for a in places]

    slots = []
    for k in range(draw.randint(1, 3)):
        by_s = draw.choice([-300, 0, 0, 300, 600])
        not_before_s = by_s - draw.choice([0, 100, 400]) if on["not_before"] else None
        period = draw.choice([None, "peak"]) if on["periods"] else None
        slots.append(
            Slot(id=f"slot{k}", station=draw.choice(stations), not_before_s=not_before_s, by_s=by_s, period=period)
        )
    trains = [
        InstanceTrain(id=f"T{k}", station=s.station, departure_s=s.by_s + draw.choice([60, 180]))
        for k, s in enumerate(slots)
    ]
    seats = draw.choice([3, 4, 6, 10, 60])
    demand = []
    for k in range(draw.randint(2, most_points)):
        own = draw.randrange(len(slots))
        earlier = [s.id for s in slots if s.station == slots[own].station and s.by_s <= slots[own].by_s]
        latest_s = slots[own].by_s - draw.choice([0, 0, 0, 60, 150, 300])
        demand.append(
            Demand(
                id=f"C{k}",
                stop=draw.choice(stops),
                riders=draw.choice([1, 1, 1, 1, 1, 2, 2, seats // 3, seats]),
                earliest_s=latest_s - draw.choice([250, 500, 900]),
                latest_s=latest_s,
                train=f"T{own}",
                slots=[slots[own].id] if paper or draw.random() < 0.3 else earlier,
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


def every_run(instance):
    """Yield the points (as bits), origin, departure, slot and cost of every valid run."""
    rules, fleet, index = instance.rules, instance.fleet, instance.place_index
    origins = [place for place in instance.places if place.kind != "stop"]
    for slot in instance.slots:
        travel = instance.travel(slot)
        suited = [k for k, point in enumerate(instance.demand) if slot.id in point.slots]
        for order in (order for size in range(len(suited)) for order in permutations(suited, size + 1)):
            points = [instance.demand[k] for k in order]
            if (
                sum(p.riders for p in points) > fleet.seats
                or sum(p.wheelchairs for p in points) > fleet.wheelchair_spaces
            ):
                continue
            run = latest_run(instance, slot.id, [p.id for p in points], origin=points[0].stop, vehicle="bus")
            if run is None:
                continue
            riders_s = sum(
                p.riders * (instance.deadline_s(p.train) - at.time_s) for p, at in zip(points, run.pickups, strict=True)
            )
            for origin in origins:
                legs = list(pairwise(index[name] for name in (origin.id, *(p.stop for p in points), slot.station)))
                driving_s = [travel.time_s[a][b] for a, b in legs]
                distance_m = sum(travel.distance_m[a][b] for a, b in legs)
                if sum(driving_s) <= rules.max_run_s and rules.min_run_m <= distance_m <= rules.max_run_m:
                    cost_s = riders_s + rules.driving_weight * sum(driving_s)
                    yield sum(1 << k for k in order), origin, run.pickups[0].time_s - driving_s[0], slot, cost_s


def optimum_s(instance):
    """Try every block for every bus. Infinite if there is no plan."""
    rules, best = instance.rules, {}
    for points, origin, depart_s, slot, cost_s in every_run(instance):
        start = (None, 0) if origin.kind == "depot" else (origin.id, depart_s)
        key = (points, *start, slot.station, slot.by_s + rules.layover_s)
        best[key] = min(cost_s, best.get(key, math.inf))

    @cache
    def rest_s(left, idle, station, free_s):
        prices_s = [math.inf if p.unserved_s is None else p.unserved_s * p.riders for p in instance.demand]
        stop_s = sum(price_s for k, price_s in enumerate(prices_s) if left >> k & 1)
        least_s = math.inf if idle and rules.use_all_vehicles else stop_s
        for (points, origin, depart_s, *end), cost_s in best.items():
            if points & ~left:
                continue
            if origin is None and idle:
                least_s = min(least_s, cost_s + rules.vehicle_s + rest_s(left ^ points, idle - 1, *end))
            elif origin and rules.reuse and origin == station and depart_s >= free_s:
                least_s = min(least_s, cost_s + rest_s(left ^ points, idle, *end))
        return least_s

    return rest_s(2 ** len(instance.demand) - 1, instance.fleet.vehicles, None, 0)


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
