"""A simulated day of any size on a plane, with drivers, two stations and people who go out and come home."""

import numpy as np

from railfeeder.problem.instance import Instance

_STATIONS_M = {"West": (-2500, 0), "East": (2500, 0)}
_MPS, _HEADWAY_S, _FIRST_TRAIN_S = 7, 1200, 7 * 3600


def drawn_day(persons, seed, *, buses, hours=10, home_share=1.0, duties=None, drivers=None):
    """Each person rides to a train in the first half of the hours. That share of them come home in the second."""
    random = np.random.default_rng(seed)
    stations = random.choice(list(_STATIONS_M), persons).tolist()
    homes_m = np.array([_STATIONS_M[name] for name in stations]) + random.uniform(-1800, 1800, (persons, 2))
    xy_m = np.vstack([(0, 500), *_STATIONS_M.values(), homes_m])
    distance_m = abs(xy_m[:, None] - xy_m).sum(axis=2).astype(int)
    places = [{"id": "Yard", "kind": "depot"}, *({"id": name, "kind": "station", "walk_s": 0} for name in _STATIONS_M)]
    places += [{"id": f"S{person}", "kind": "stop"} for person in range(persons)]
    trains, slots, demand = {}, {}, []
    trains_each_way = hours * 3600 // 2 // _HEADWAY_S
    for person, station in enumerate(stations):
        for home in (False, True)[: 1 + (random.random() < home_share)]:
            due_s = _FIRST_TRAIN_S + _HEADWAY_S * int(random.integers(trains_each_way) + home * trains_each_way)
            train, away = f"{station} {due_s}", 1 if home else -1
            trains[train] = {"id": train, "station": station, "arrival_s" if home else "departure_s": due_s}
            names = [f"{train} {spare_s}" for spare_s in (0, 300)]
            for name, spare_s in zip(names, (0, 300), strict=True):
                when = {"not_before_s": None, "by_s": due_s + away * spare_s}
                slots[name] = {"id": name, "station": station, "home": home, **when}
            earliest_s, latest_s = sorted((due_s, due_s + away * 1800))
            party = {"id": f"P{person} {train}", "person": f"P{person}", "stop": f"S{person}", "riders": 1}
            window = {"earliest_s": earliest_s, "latest_s": latest_s}
            demand.append(party | window | {"train": train, "slots": names, "unserved_s": 80_000})
    limits = {"max_work_s": 8 * 3600, "break_after_s": 4 * 3600, "break_s": 1800, "unpaid_gap_s": 3600}
    pay = {"sign_on_s": 900, "min_paid_s": 3 * 3600, "max_unpaid_gaps": 1}
    day = {"duty_weight": 3, "road_weight": 1, "duties": limits | pay | (duties or {})}
    runs = {"min_run_m": 0, "max_run_m": 30_000, "max_run_s": 3000, "dwell_s": 30, "layover_s": 60}
    switches = {"hold": True, "reuse": True, "use_all_vehicles": False, "driving_weight": 0, "vehicle_s": 25_000}
    return Instance.model_validate(
        {
            "places": places,
            "time_s": (distance_m // _MPS).tolist(),
            "distance_m": distance_m.tolist(),
            "trains": list(trains.values()),
            "slots": list(slots.values()),
            "demand": demand,
            "fleet": {"vehicles": buses, "seats": 8},
            "rules": runs | switches | {"day": day},
            "drivers": drivers,
        }
    )
