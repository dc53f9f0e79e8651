"""PyVRP on a Solomon case, as a peer for `exact.py`: print the distance for FILE SECONDS SEED."""

import sys

import numpy as np
import pyvrp
import vrplib
from pyvrp.stop import MaxRuntime

case = vrplib.read_instance(sys.argv[1], instance_format="solomon")
# The published values cut each leg to one decimal.
legs, windows = (10 * case["edge_weight"]).astype(int), (10 * case["time_window"]).tolist()
model = pyvrp.Model()
places = [model.add_location(x, y) for x, y in case["node_coord"].tolist()]
model.add_depot(places[0], *windows[0])
model.add_vehicle_type(case["vehicles"], case["capacity"], tw_early=windows[0][0], tw_late=windows[0][1])
for client, (early, late) in enumerate(windows[1:], 1):
    service = int(10 * case["service_time"][client])
    model.add_client(
        places[client], int(case["demand"][client]), service_duration=service, tw_early=early, tw_late=late
    )
for (here, there), leg in np.ndenumerate(legs):
    model.add_edge(places[here], places[there], int(leg), int(leg))
print(model.solve(MaxRuntime(float(sys.argv[2])), seed=int(sys.argv[3]), display=False).cost() / 10)
