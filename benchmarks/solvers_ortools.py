"""OR-Tools routing with guided local search on a paper-rules instance, as a peer for `solvers.py`.

It runs in a separate interpreter, because OR-Tools and highspy cannot share a process. It reads a request from
standard input (`instance`: a path, `buses`: the number for each slot, `seconds`) and prints each slot's routes.
"""

import json
import sys
from pathlib import Path

from ortools.constraint_solver import pywrapcp, routing_enums_pb2

# Guided local search penalises arcs by their cost, so they get a small one beside the riders' time.
RIDER_WEIGHT = 100


def route_slot(instance: dict, slot: dict, buses: int, seconds: float) -> list[list[str]] | None:
    """Route one slot's points on exactly this many buses. Node 0 is any depot, and node 1 the station."""
    rules, index = instance["rules"], {place["id"]: k for k, place in enumerate(instance["places"])}
    depots = [index[place["id"]] for place in instance["places"] if place["kind"] == "depot"]
    points = [point for point in instance["demand"] if slot["id"] in point["slots"]]
    places = [index[slot["station"]], *(index[point["stop"]] for point in points)]
    manager = pywrapcp.RoutingIndexManager(len(places) + 1, buses, [0] * buses, [1] * buses)
    routing = pywrapcp.RoutingModel(manager)

    def register_legs(key: str, depot_choice) -> int:
        first = [0, 0, *(depot_choice(instance[key][depot][b] for depot in depots) for b in places[1:])]
        return routing.RegisterTransitMatrix([first, *([0, *(instance[key][a][b] for b in places)] for a in places)])

    def add_dimension(name: str, transit: int, limit: int, *, from_zero: bool = True):
        routing.AddDimension(transit, 0, limit, from_zero, name)
        return routing.GetDimensionOrDie(name)

    driving = register_legs("time_s", min)
    routing.SetArcCostEvaluatorOfAllVehicles(driving)
    clock = add_dimension("clock", driving, slot["by_s"], from_zero=False)
    add_dimension("driving", driving, rules["max_run_s"])
    add_dimension("shortest", register_legs("distance_m", min), rules["max_run_m"])
    longest = add_dimension("longest", register_legs("distance_m", max), 10**9)
    riders = routing.RegisterUnaryTransitVector([0, 0, *(point["riders"] for point in points)])
    add_dimension("riders", riders, instance["fleet"]["seats"])
    for node, point in enumerate(points, 2):
        node_index = manager.NodeToIndex(node)
        clock.CumulVar(node_index).SetRange(point["earliest_s"], min(point["latest_s"], slot["by_s"]))
        routing.AddDisjunction([node_index], 10**10)  # Without this, tight windows leave no first solution.
        clock.SetCumulVarSoftLowerBound(node_index, slot["by_s"], RIDER_WEIGHT * point["riders"])
    for bus in range(buses):
        clock.CumulVar(routing.End(bus)).SetMin(slot["not_before_s"] or 0)
        # A soft limit, since an empty or half-built route is too short. It also makes every bus run.
        longest.SetCumulVarSoftLowerBound(routing.End(bus), rules["min_run_m"], 1_000 * RIDER_WEIGHT)
        routing.SetVehicleUsedWhenEmpty(True, bus)

    parameters = pywrapcp.DefaultRoutingSearchParameters()
    parameters.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PARALLEL_CHEAPEST_INSERTION
    parameters.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    parameters.time_limit.FromMilliseconds(int(1000 * seconds))
    solution = routing.SolveWithParameters(parameters)
    if solution is None:
        return None
    routes = []
    for bus in range(buses):
        routes.append([])
        node_index = solution.Value(routing.NextVar(routing.Start(bus)))
        while not routing.IsEnd(node_index):
            routes[-1].append(points[manager.IndexToNode(node_index) - 2]["id"])
            node_index = solution.Value(routing.NextVar(node_index))
    return routes


def main() -> None:
    request = json.load(sys.stdin)
    instance = json.loads(Path(request["instance"]).read_text(encoding="utf-8"))
    routes = {}
    for slot in instance["slots"]:
        if share := sum(slot["id"] in point["slots"] for point in instance["demand"]) / len(instance["demand"]):
            routes[slot["id"]] = route_slot(instance, slot, request["buses"][slot["id"]], share * request["seconds"])
    json.dump(routes, sys.stdout)


if __name__ == "__main__":
    main()
