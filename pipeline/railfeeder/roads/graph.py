"""The cleaned network as an OSMnx graph, for the user's own analysis.

The router cannot use this graph: it has no turns, and simplifying merges the ways that turn restrictions name.
"""

from itertools import chain
from pathlib import Path
from typing import Any

import networkx
import numpy as np
import shapely

from railfeeder.io.files import atomic_write
from railfeeder.roads.network import Arcs, RoadNetwork
from railfeeder.roads.osmnx_import import import_osmnx
from railfeeder.roads.tagging.rules import CLASSES


def junction_graph(network: RoadNetwork) -> Any:
    """Return an edge for each arc that a bus can drive. Its time has the least delay at its end."""
    arcs, turns = network.arcs, network.turns
    drivable = np.flatnonzero(turns.drivable)
    delay_s = np.full(len(arcs), np.inf)
    np.minimum.at(delay_s, turns.state_arc[turns.source], turns.delay_s)
    times_s = (arcs.length_m / arcs.speed_kph * 3.6 + delay_s)[drivable].tolist()
    edges = ({"arcs": (arc,), "travel_time": time_s} for arc, time_s in zip(drivable.tolist(), times_s, strict=True))
    tails, heads = arcs.tail[drivable].tolist(), arcs.head[drivable].tolist()
    graph = networkx.MultiDiGraph(crs="epsg:4326")
    graph.add_edges_from(zip(tails, heads, edges, strict=True))
    return graph


def street_graph(network: RoadNetwork) -> Any:
    """Return the strongly connected streets, with one edge from each junction to the next."""
    osmnx = import_osmnx()
    arcs, graph = network.arcs, junction_graph(network)
    for tail, head, edge in graph.edges(data=True):
        (arc,) = edge["arcs"]
        for node, point in ((tail, arcs.first[arc]), (head, arcs.last[arc])):
            graph.add_node(node, x=float(arcs.lon[point]), y=float(arcs.lat[point]))
        if arcs.turning_place[arc] or arcs.signal[arc]:
            graph.nodes[head]["highway"] = "turning_circle" if arcs.turning_place[arc] else "traffic_signals"
        edge |= _attributes(arcs, arc)
    graph = osmnx.simplify_graph(
        osmnx.truncate.largest_component(graph, strongly=True),
        node_attrs_include=["highway"],
        edge_attrs_differ=["highway", "speed_kph", "access", "oneway"],
        remove_rings=False,
        edge_attr_aggs={"length": sum, "travel_time": sum, "arcs": lambda parts: tuple(chain(*parts))},
    )
    for _, _, edge in graph.edges(data=True):
        shapes = [arcs.shape(arc) for arc in edge.pop("arcs")]
        # OSMnx lists the values of merged ways in the order of a set, which differs from run to run.
        edge |= {key: sorted(values) for key, values in edge.items() if isinstance(values, list)}
        edge["geometry"] = shapely.LineString(np.vstack([shapes[0], *(shape[1:] for shape in shapes[1:])]))
    networkx.set_node_attributes(graph, osmnx.stats.count_streets_per_node(graph), "street_count")
    return graph


def _attributes(arcs: Arcs, arc: int) -> dict[str, Any]:
    return {
        "osmid": int(arcs.way_id[arc]),
        "name": str(arcs.names[arcs.name[arc]]),
        "highway": CLASSES[arcs.road_class[arc]],
        "oneway": bool(arcs.twin[arc] < 0),
        "access": "destination" if arcs.destination[arc] else "psv" if arcs.bus_only[arc] else "yes",
        "length": float(arcs.length_m[arc]),
        "speed_kph": round(float(arcs.speed_kph[arc]), 1),
    }


def write_graphml(network: RoadNetwork, path: Path) -> None:
    with atomic_write(path) as scratch:
        import_osmnx().save_graphml(street_graph(network), scratch)
