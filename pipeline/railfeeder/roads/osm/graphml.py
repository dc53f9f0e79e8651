"""Read an OSMnx GraphML file into the ways and nodes that an OSM extract would give."""

from itertools import count, islice
from pathlib import Path
from typing import Any

import numpy as np
from networkx import NetworkXError

from railfeeder.common.errors import InputError
from railfeeder.common.geo import Box
from railfeeder.roads.osm.extract import Extract, Tags
from railfeeder.roads.osmnx_import import import_osmnx

NOTE = "GraphML carries no turn restrictions, so none were applied. Use an OSM extract to have them."
_Shape = tuple[tuple[float, float], ...]


def read_graphml(path: Path) -> Extract:
    """Make a way of each edge, or of each pair of opposite edges. Points inside an edge get negative node ids."""
    osmnx = import_osmnx()
    try:
        graph = osmnx.load_graphml(path)
        if osmnx.projection.is_projected(graph.graph["crs"]):
            graph = osmnx.project_graph(graph, to_latlong=True)
        position = {
            node: (float(attributes["x"]), float(attributes["y"])) for node, attributes in graph.nodes(data=True)
        }
    except (OSError, SyntaxError, KeyError, ValueError, TypeError, NetworkXError) as error:
        raise InputError(f"{path}: is not an OSMnx graph ({error!r}). Save it with osmnx.save_graphml.") from error
    streets: dict[tuple[int, int, _Shape], Any] = {}
    two_way = set()
    for tail, head, attributes in graph.edges(data=True):
        shape = tuple(attributes["geometry"].coords) if "geometry" in attributes else (position[tail], position[head])
        if (head, tail, shape[::-1]) in streets:
            two_way.add((head, tail, shape[::-1]))
        else:
            streets[tail, head, shape] = attributes
    spare_ids = count(min(0, *position) - 1 if position else -1, -1)
    nodes = []
    for tail, head, shape in streets:
        nodes += [tail, *islice(spare_ids, len(shape) - 2), head]
    lon, lat = np.array([point for _, _, shape in streets for point in shape], dtype=float).reshape(-1, 2).T
    return Extract(
        way_id=np.array(
            [int(_single_value(attributes.get("osmid", 0))) for attributes in streets.values()], dtype=np.int64
        ),
        way_tags=[
            _tags(attributes) | {"oneway": "no" if key in two_way else "yes"} for key, attributes in streets.items()
        ],
        point_way=np.repeat(np.arange(len(streets)), np.array([len(shape) for _, _, shape in streets], dtype=np.int64)),
        point_node=np.array(nodes, dtype=np.int64),
        lon=lon,
        lat=lat,
        node_tags={
            node: _tags(attributes)
            for node, attributes in graph.nodes(data=True)
            if "highway" in attributes or "barrier" in attributes
        },
        box=Box.around(lon, lat) if len(lon) else None,
        notes=[NOTE],
    )


def _single_value(value: Any) -> Any:
    """Choose among the values of merged ways, which OSMnx lists in no fixed order."""
    return min(value, key=str) if isinstance(value, list) else value


def _tags(attributes: dict[str, Any]) -> Tags:
    return {key: str(_single_value(value)) for key, value in attributes.items() if key != "geometry"}
