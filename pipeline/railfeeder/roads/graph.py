"""The cleaned network as an OSMnx graph, for the user's own analysis.

The router cannot use this graph: simplifying merges the ways and drops the nodes that turn restrictions name.
"""

from itertools import chain
from pathlib import Path
from typing import Any

import networkx
import numpy as np
import osmnx
import shapely

from railfeeder.io.files import replacing
from railfeeder.roads.network import Arcs, RoadNetwork
from railfeeder.roads.tags import CLASSES


def street_graph(network: RoadNetwork) -> Any:
    """Return the strongly connected streets, with one edge from each junction to the next."""
    arcs = network.arcs
    graph = networkx.MultiDiGraph(crs="epsg:4326")
    for arc in np.flatnonzero(network.turns.drivable).tolist():
        tail, head = int(arcs.tail[arc]), int(arcs.head[arc])
        for node, point in ((tail, arcs.first[arc]), (head, arcs.last[arc])):
            graph.add_node(node, x=float(arcs.lon[point]), y=float(arcs.lat[point]))
        if arcs.turning_place[arc] or arcs.signal[arc]:
            graph.nodes[head]["highway"] = "turning_circle" if arcs.turning_place[arc] else "traffic_signals"
        graph.add_edge(tail, head, **_attributes(arcs, arc))
    graph = osmnx.simplify_graph(
        osmnx.truncate.largest_component(graph, strongly=True),
        node_attrs_include=["highway"],
        edge_attrs_differ=["highway", "speed_kph", "access", "oneway"],
        remove_rings=False,
        edge_attr_aggs={"length": sum, "travel_time": sum, "arcs": lambda parts: tuple(chain(*parts))},
    )
    for _, _, edge in graph.edges(data=True):
        shapes = [arcs.shape(arc) for arc in edge.pop("arcs")]
        edge["geometry"] = shapely.LineString(np.vstack([shapes[0], *(shape[1:] for shape in shapes[1:])]))
    networkx.set_node_attributes(graph, osmnx.stats.count_streets_per_node(graph), "street_count")
    return graph


def _attributes(arcs: Arcs, arc: int) -> dict[str, Any]:
    length_m, speed_kph = float(arcs.length_m[arc]), float(arcs.speed_kph[arc])
    return {
        "arcs": (arc,),
        "osmid": int(arcs.way_id[arc]),
        "name": str(arcs.names[arcs.name[arc]]),
        "highway": CLASSES[arcs.road_class[arc]],
        "oneway": bool(arcs.twin[arc] < 0),
        "access": "destination" if arcs.destination[arc] else "psv" if arcs.bus_only[arc] else "yes",
        "length": length_m,
        "speed_kph": round(speed_kph, 1),
        "travel_time": length_m / speed_kph * 3.6,
    }


def write_graphml(network: RoadNetwork, path: Path) -> None:
    with replacing(path) as scratch:
        osmnx.save_graphml(street_graph(network), scratch)
