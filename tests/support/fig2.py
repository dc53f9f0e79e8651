"""Route 2 of the paper's Fig. 2: D2 at 7:02, three riders at 7:04, one at 7:07, the station at 7:11, a 7:15 train."""

from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Plan


def at(minute):
    return 7 * 3600 + 60 * minute


def fig2_content():
    minutes = [[0, 2, 6, 9], [2, 0, 3, 6], [6, 3, 0, 4], [9, 6, 4, 0]]
    point = {"train": "7:15", "slots": ["s"], "unserved_s": None}
    return {
        "format": 1,
        "places": [
            {"id": "D2", "kind": "depot"},
            {"id": "S2", "kind": "stop"},
            {"id": "S1", "kind": "stop"},
            {"id": "M", "kind": "station", "walk_s": 180},
        ],
        "time_s": [[60 * leg for leg in row] for row in minutes],
        "distance_m": [[250 * leg for leg in row] for row in minutes],
        "trains": [{"id": "7:15", "station": "M", "departure_s": at(15)}],
        "slots": [{"id": "s", "station": "M", "not_before_s": None, "by_s": at(12)}],
        "demand": [
            {"id": "C2", "stop": "S2", "riders": 3, "earliest_s": at(0), "latest_s": at(4), **point},
            {"id": "C1", "stop": "S1", "riders": 1, "earliest_s": at(5), "latest_s": at(10), **point},
        ],
        "fleet": {"vehicles": 1, "seats": 10},
        "rules": {
            "min_run_m": 0,
            "max_run_m": 25_000,
            "max_run_s": 1_500,
            "dwell_s": 0,
            "hold": False,
            "reuse": False,
            "use_all_vehicles": True,
            "layover_s": 0,
            "driving_weight": 0,
            "vehicle_s": 0,
        },
    }


def plan_content():
    pickups = [{"demand": "C2", "time_s": at(4)}, {"demand": "C1", "time_s": at(7)}]
    run = {"vehicle": "V2", "origin": "D2", "depart_s": at(2), "slot": "s", "pickups": pickups, "arrive_s": at(11)}
    return {
        "format": 1,
        "status": "feasible",
        "objective_s": 29 * 60,
        "lower_bound_s": None,
        "runs": [run],
        "unserved": [],
    }


def changed(content, changes):
    """Apply changes keyed by paths such as `demand.0.riders`."""
    for path, value in changes.items():
        *parents, last = (int(part) if part.isdigit() else part for part in path.split("."))
        holder = content
        for part in parents:
            holder = holder[part]
        holder[last] = value
    return content


def fig2(changes=None):
    return Instance.model_validate(changed(fig2_content(), changes or {}))


def fig2_plan(changes=None):
    return Plan.model_validate(changed(plan_content(), changes or {}))
