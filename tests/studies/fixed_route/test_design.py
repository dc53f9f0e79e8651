"""The design, against answers that are known by hand or by trying everything."""

from itertools import combinations, pairwise, permutations

import numpy as np
import pandas as pd
import pytest

from railfeeder.demand.stops.registry import CandidateStop
from railfeeder.forecast.draw import COLUMNS
from railfeeder.studies.fixed_route.blocking import block_and_score
from railfeeder.studies.fixed_route.design import design
from railfeeder.studies.fixed_route.station_design import DesignParameters
from support.studies import Study
from support.town import Town, at, booking, write_city

COSTS = {"bus_day": 50, "duty_hour": 25, "bus_hour": 5, "bus_km": 0.3, "shift": 20}
TRAINS = ("07:00", "07:30", "08:00", "08:30")


def verdict(tmp_path, bookings, town, vehicles, **fixed_route):
    settings = {"fleet": {"vehicles": vehicles, "seats": 30}, "fixed_route": {"missed_cost": 100, **fixed_route}}
    settings["rules"] = {"recovery_percent": 10}
    comparison = Study(write_city(tmp_path, bookings, town, costs=COSTS, **settings)).compared()
    return {row["service"]: row for row in comparison.rows()}, next(comparison.verdict())


def test_many_homes_along_one_road_favour_the_fixed_route(tmp_path):
    town = Town(2)
    town.way((200, 0), (3200, 0), highway="tertiary")
    town.node((3200, 0), highway="turning_circle")
    rng = np.random.default_rng(0)
    bookings = [booking(n, rng.uniform(800, 3100), rng.choice([-15, 15]), TRAINS[n % 4]) for n in range(160)]
    rows, words = verdict(tmp_path, bookings, town, 6, spread_m=60)
    assert rows["fixed"]["share_served"] > 0.98
    assert rows["fixed"]["cost_per_rider"] < 1.1 * rows["flexible"]["cost_per_rider"]
    assert rows["fixed"]["mean_total_min"] < rows["flexible"]["mean_total_min"]
    assert words.startswith("At today's demand the best fixed route found is better.")


def test_a_few_scattered_homes_favour_the_flexible_service(tmp_path):
    """The homes differ from day to day, so a fixed route must pass near every one that may ride."""
    rng = np.random.default_rng(0)
    bookings = [booking(n, *rng.uniform(400, 2600, 2), TRAINS[n % 4]) for n in range(7)]
    rows, words = verdict(tmp_path, bookings, Town(14), 2, spread_m=800, walk_m=400)
    assert rows["flexible"]["share_served"] == 1
    assert rows["flexible"]["cost_per_rider"] < rows["fixed"]["cost_per_rider"]
    assert words.startswith("At today's demand the flexible service is better.")


def least_by_brute_force(context, stops, riders, walks_s, seats):
    """Try every route with every one or two trips by one bus. A rider is a home, a way and a train."""
    missed_s, matrices = context.missed_s, context.inputs.matrices
    best = len(riders) * missed_s

    def leg(here, there):
        time_s, distance_m = matrices.leg(here, there, None)
        return time_s + -(-time_s // 10), distance_m

    (out_s, out_m), (back_s, back_m) = leg("Yard", "Central"), leg("Central", "Yard")
    for route in (order for count in range(1, len(stops) + 1) for order in permutations(stops, count)):
        legs = [leg(*pair) for pair in pairwise(["Central", *route, "Central"])]
        reach_s = np.cumsum([time_s + 30 for time_s, _ in legs]) - 30
        length_s, length_m = reach_s[-1], sum(metres for _, metres in legs)
        ways = []
        for home, going_home, _ in riders:
            rides_s = reach_s[:-1] + 30 if going_home else length_s - reach_s[:-1] // 60 * 60
            cost_s, call = min((walks_s[home, stop] + rides_s[at], at + 1) for at, stop in enumerate(route))
            ways.append((cost_s, range(call) if going_home else range(call, len(legs))))
        minutes_s = range(7 * 3600 - 600 - length_s // 60 * 60, 7 * 3600 + 1560, 60)
        for starts_s in (starts for count in (1, 2) for starts in combinations(minutes_s, count)):
            if len(starts_s) == 2 and starts_s[1] - starts_s[0] < length_s + 60:
                continue
            road_s, paid_s = out_s + back_s + len(starts_s) * length_s, out_s + back_s + 60 + length_s
            metres = out_m + back_m + len(starts_s) * length_m
            paid_s = max(600 + paid_s + starts_s[-1] - starts_s[0], 3600)
            value_s = 360 * (70 + 0.3 * metres / 1000) + 2.5 * paid_s + 0.5 * road_s
            loads = {start_s: [0] * len(legs) for start_s in starts_s}
            for (_, going_home, train_s), (cost_s, span) in zip(riders, ways, strict=True):
                waits_s = {
                    start_s: start_s - train_s - 180 if going_home else train_s - 180 - start_s - length_s
                    for start_s in loads
                }
                able = [
                    start_s
                    for start_s in loads
                    if 120 <= waits_s[start_s] <= 1020 and all(loads[start_s][at] < seats for at in span)
                ]
                if not able or cost_s == np.inf:
                    value_s += missed_s
                    continue
                chosen = min(able, key=waits_s.get)
                value_s += cost_s + waits_s[chosen]
                for part in span:
                    loads[chosen][part] += 1
            best = min(best, value_s)
    return best


@pytest.mark.parametrize("seed", range(6))
def test_a_small_design_equals_brute_force(tmp_path, seed):
    """Routes this long leave no time for a third trip."""
    rng, seats = np.random.default_rng(seed), 3
    settings = {
        "fleet": {"vehicles": 1, "seats": seats},
        "rules": {"sparse_margin_min": 2, "recovery_percent": 10},
        "duties": {"sign_on_min": 10, "min_paid_hours": 1},
        "vehicle": {"speeds_kph": {"residential": 12}},
        "fixed_route": {"routes": 1, "missed_cost": 60, "wait_min": 15, "walk_m": 500},
    }
    study = Study(write_city(tmp_path, [], trains=("07:00", "07:15", "07:30"), costs=COSTS, **settings))
    stop_registry = study.stop_registry()
    points = [(200 * rng.integers(4, 8) + 100, 200 * rng.integers(4, 8) + rng.choice([-5, 5])) for _ in range(3)]
    stops = list(dict.fromkeys(stop_registry.stop(CandidateStop(*at(*point))).id for point in points))
    context = study.context(stop_registry)
    homes = [at(x_m + rng.uniform(-200, 200), y_m) for x_m, y_m in (points[n % 3] for n in range(6))]
    riders = [(n, n % 3 == 0, 7 * 3600 + (0 if n % 3 == 0 else 900 * rng.integers(1, 3))) for n in range(6)]
    day = pd.DataFrame([(*homes[n], 0, home, train_s, 1, 0, True) for n, home, train_s in riders], columns=COLUMNS)
    walks_s = {}
    for place in (place for place in stop_registry.places if place.id in stops):
        for n, walk_m in enumerate(stop_registry.walker.from_point_m(place.lon, place.lat, np.array(homes))):
            walks_s[n, place.id] = walk_m / 1.3 if walk_m <= 500 else np.inf

    trips = design(context, {0: stops}, [day], DesignParameters(outline_steps=2000, polish_steps=60_000))
    (score,) = block_and_score(context, trips, [day], [day], margins=True).scores
    value_s = 360 * score.cost + score.walk_s + score.wait_s + score.ride_s + (6 - score.served) * context.missed_s
    assert score.served
    assert value_s == pytest.approx(least_by_brute_force(context, stops, riders, walks_s, seats), abs=0.5)
