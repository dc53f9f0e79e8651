"""Read an OSMnx graph as if it were an extract."""

from collections import defaultdict
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import osmnx
from networkx import NetworkXError

from railfeeder.common.errors import InputError
from railfeeder.common.geo import Box
from railfeeder.roads.osm.extract import Extract, Tags

NOTE = "GraphML carries no turn restrictions, so none were applied. Use an OSM extract to have them."
_Shape = tuple[tuple[float, float], ...]


def read_graphml(path: Path) -> Extract:
    """Make a way of each edge, or of each pair of opposite edges. Points inside an edge get negative node ids."""
    try:
        graph = osmnx.load_graphml(path)
        if osmnx.projection.is_projected(graph.graph["crs"]):
            graph = osmnx.project_graph(graph, to_latlong=True)
        position = {node: (float(data["x"]), float(data["y"])) for node, data in graph.nodes(data=True)}
    except (OSError, SyntaxError, KeyError, ValueError, TypeError, NetworkXError) as error:
        raise InputError(f"{path}: is not an OSMnx graph ({error!r}). Save it with osmnx.save_graphml.") from error
    streets: dict[tuple[int, int, _Shape], Any] = {}
    two_way = defaultdict(bool)
    for tail, head, data in graph.edges(data=True):
        shape = tuple(data["geometry"].coords) if "geometry" in data else (position[tail], position[head])
        if (head, tail, shape[::-1]) in streets:
            two_way[head, tail, shape[::-1]] = True
        else:
            streets[tail, head, shape] = data
    spare_ids = count(min(0, *position) - 1 if position else -1, -1)
    nodes = [node for tail, head, shape in streets for node in (tail, *(next(spare_ids) for _ in shape[2:]), head)]
    lon, lat = np.array([point for _, _, shape in streets for point in shape], dtype=float).reshape(-1, 2).T
    return Extract(
        way_id=np.array([int(_first(data.get("osmid", 0))) for data in streets.values()], dtype=np.int64),
        way_tags=[_tags(data) | {"oneway": "no" if two_way[key] else "yes"} for key, data in streets.items()],
        point_way=np.repeat(np.arange(len(streets)), np.array([len(shape) for _, _, shape in streets], dtype=np.int64)),
        point_node=np.array(nodes, dtype=np.int64),
        lon=lon,
        lat=lat,
        node_tags={
            node: _tags(data) for node, data in graph.nodes(data=True) if "highway" in data or "barrier" in data
        },
        box=Box.around(lon, lat) if len(lon) else None,
        notes=[NOTE],
    )


def _first(value: Any) -> Any:
    """Choose among the values of merged ways, which OSMnx lists in no fixed order."""
    return min(value, key=str) if isinstance(value, list) else value


def _tags(data: dict[str, Any]) -> Tags:
    return {key: str(_first(value)) for key, value in data.items() if key != "geometry"}
