"""Simulated instances shaped like those that the pipeline builds: wide windows, several slots, long runs."""

from typing import NamedTuple

import numpy as np

from railfeeder.problem.instance import Demand, Fleet, Instance, InstancePlace, InstanceTrain, Rules, Slot


class CaseShape(NamedTuple):
    """The size, the fleet and the prices of a simulated instance."""

    points: int
    stops: int
    trains: int
    headway_min: int
    buses: int
    seats: int
    vehicle_s: int
    driving_weight: float


CASES = {
    "hourly-150-tight": CaseShape(150, 150, 3, 60, 4, 10, 3_600, 1.0),
    "hourly-150-loose": CaseShape(150, 150, 3, 60, 30, 16, 12_000, 2.5),
    "hourly-180-long": CaseShape(180, 180, 3, 60, 5, 16, 20_000, 4.0),
    "metro-200-tight": CaseShape(200, 200, 16, 5, 6, 12, 6_000, 1.5),
    "metro-200-loose": CaseShape(200, 200, 16, 5, 30, 16, 20_000, 3.3),
    "phones-600": CaseShape(600, 80, 8, 15, 30, 16, 9_000, 2.0),
    "phones-3000": CaseShape(3_000, 200, 24, 10, 70, 16, 9_000, 2.0),
    "day-1000": CaseShape(1_000, 250, 48, 15, 12, 8, 3_600, 1.0),
    "tight-200": CaseShape(200, 200, 8, 10, 5, 12, 3_600, 1.0),
}


def simulated_instance(name: str, seed: int = 1) -> Instance:
    """Scatter stops in clusters within 3 km of a station, on a plane with uneven, one-way detours."""
    count, stop_count, train_count, headway_min, buses, seats, vehicle_s, driving_weight = CASES[name]
    random = np.random.default_rng(seed)
    centres_m = random.uniform(-2_000, 2_000, (12, 2))
    stops_m = centres_m[random.integers(12, size=stop_count)] + random.normal(0, 350, (stop_count, 2))
    xy_m = np.vstack([[0, 0], [1_200, -800], stops_m])
    distance_m = np.linalg.norm(xy_m[:, None] - xy_m, axis=2) * random.uniform(1.25, 1.6, (len(xy_m),) * 2)
    distance_m += random.uniform(0, 150, distance_m.shape) * (distance_m > 0)
    for via in range(len(xy_m)):
        distance_m = np.minimum(distance_m, distance_m[:, [via]] + distance_m[via])
    time_s = (distance_m / 7.5).round().astype(int)

    trains = [
        InstanceTrain(id=f"T{k}", station="M", departure_s=25_200 + 60 * headway_min * k) for k in range(train_count)
    ]
    hourly = headway_min > 20
    ends_s = [train.departure_s - 180 - (300 if hourly else 120) for train in trains]
    slots = [
        Slot(id=f"by {by_s}", station="M", not_before_s=None, by_s=by_s)
        for by_s in sorted({*ends_s, *(end_s - 1_200 * hourly for end_s in ends_s)})
    ]
    demand = []
    for index in range(count):
        stop, train = index if stop_count == count else int(random.integers(stop_count)), random.integers(train_count)
        direct_s, end_s = int(time_s[stop + 2, 0]), ends_s[train]
        demand.append(
            Demand(
                id=f"C{index}",
                stop=f"S{stop}",
                riders=int(random.choice([1, 2, 3], p=[0.85, 0.11, 0.04])),
                earliest_s=end_s - direct_s - 1_800,
                latest_s=end_s - direct_s,
                train=trains[train].id,
                slots=[slot.id for slot in slots if 0 <= end_s - slot.by_s <= (1_200 if hourly else 600)],
                unserved_s=vehicle_s + 3_600 + round(2 * driving_weight * direct_s) + 4 * direct_s,
            )
        )
    stops = [InstancePlace(id=f"S{index}", kind="stop") for index in range(stop_count)]
    return Instance(
        places=[InstancePlace(id="M", kind="station", walk_s=180), InstancePlace(id="D", kind="depot"), *stops],
        time_s=time_s.tolist(),
        distance_m=distance_m.round().astype(int).tolist(),
        trains=trains,
        slots=slots,
        demand=demand,
        fleet=Fleet(vehicles=buses, seats=seats),
        rules=Rules(
            min_run_m=0,
            max_run_m=25_000,
            max_run_s=2_700,
            dwell_s=30,
            hold=True,
            reuse=True,
            use_all_vehicles=False,
            layover_s=60,
            driving_weight=driving_weight,
            vehicle_s=vehicle_s,
        ),
    )


def solomon_like(seed: int) -> str:
    """Return a simulated case in Solomon's format. Odd seeds cluster half of the 100 points, as his RC cases do."""
    random = np.random.default_rng(seed)
    xy = random.integers(0, 81, (100, 2))
    if seed % 2:
        xy[:50] = random.integers(8, 73, (5, 2)).repeat(10, axis=0) + random.integers(-8, 9, (50, 2))
    horizon, service, half_width = 240, 10, random.choice([15, 30, 60])
    away = np.ceil(np.linalg.norm(xy - 40, axis=1)).astype(int)
    middle = random.integers(away, horizon - service - away)
    ready, due = np.maximum(0, middle - half_width), np.minimum(horizon - service - away, middle + half_width)
    points = np.column_stack([np.arange(1, 101), xy, random.integers(1, 36, 100), ready, due, np.full(100, service)])
    rows = [" ".join(map(str, row)) for row in [(0, 40, 40, 0, 0, horizon, 0), *points.tolist()]]
    columns = "CUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE TIME"
    return "\n".join([f"S{seed}", "", "VEHICLE", "NUMBER CAPACITY", "25 200", "", "CUSTOMER", columns, "", *rows, ""])
