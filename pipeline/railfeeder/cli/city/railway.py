"""The line from a station, read from the extract's tracks, for a city with no feed."""

from pathlib import Path

import numpy as np
import osmium
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from railfeeder.cli.city.stations import ListedStation
from railfeeder.common.arrays import Floats
from railfeeder.common.geo import LocalFrame
from railfeeder.roads.osm.read import TRACKS, osm_objects

FROM_TRACK_M = 300
"""How near the tracks the station must be."""
CALL_M = 150
"""How near the tracks another station must be, to count as a call."""
LONGEST_M = 25_000
LEAST_STEP_M = 500
LONGEST_STEP_M = 3000
LEAST_LINE_M = 6000
"""A shorter line leaves no journey beyond the catchment, so it is carried straight on."""
INVENTED_M = 15_000
ONLY_STATIONS_M = 6000
"""Each point of a line is taken for a station that people may walk to, so none is made up this near the catchment."""


def line_from(
    roads: Path, station: ListedStation, others: list[ListedStation]
) -> tuple[list[tuple[float, float]], str]:
    """Return the points of the line that passes the most stations, and a few words on where they are from."""
    frame = LocalFrame(station.lon, station.lat)
    stations_m = frame.xy_m(*np.array([(other.lon, other.lat) for other in others]).T)
    path_m = _track_from(roads, frame, stations_m, trams=station.detail == "tram stop")
    points_m = _thin_out(path_m, stations_m)
    source = "along the extract's railway"
    reach_m = np.hypot(*points_m[-1]) if len(points_m) else 0
    if reach_m < LEAST_LINE_M:
        heading = points_m[-1] / reach_m if reach_m else np.array([1.0, 0.0])
        source = f"{source}, and then straight on" if reach_m else "invented, due east: the extract has no railway here"
        further_m = np.arange(reach_m + LONGEST_STEP_M, INVENTED_M + 1, LONGEST_STEP_M)
        points_m = np.vstack([points_m, further_m[:, None] * heading])
    real = KDTree(stations_m).query(points_m)[0] <= CALL_M
    points_m = points_m[real | (np.hypot(*points_m.T).round() >= ONLY_STATIONS_M)]
    return [(lon, lat) for lon, lat in frame.lonlat(points_m).round(5).tolist()], source


def _track_from(roads: Path, frame: LocalFrame, stations_m: Floats, *, trams: bool) -> Floats:
    """Return the path along the tracks from the frame's origin that passes the most stations, or no points."""
    wanted = osmium.filter.TagFilter(*(("railway", kind) for kind in TRACKS if trams or kind != "tram"))
    segments = []
    with osm_objects(roads) as objects:
        for way in objects.with_filter(wanted):
            if isinstance(way, osmium.osm.Way) and way.tags.get("service") in (None, "crossover"):
                segments += [
                    (start.lon, start.lat, end.lon, end.lat)
                    for start, end in zip(way.nodes, list(way.nodes)[1:], strict=False)
                    if start.location.valid() and end.location.valid()
                ]
    if not segments:
        return np.zeros((0, 2))
    nodes, end_nodes = np.unique(np.array(segments).reshape(-1, 2), axis=0, return_inverse=True)
    nodes_m = frame.xy_m(nodes[:, 0], nodes[:, 1])
    links = np.unique(end_nodes.reshape(-1, 2), axis=0)
    away_m = np.hypot(*nodes_m.T)
    starts = np.flatnonzero(away_m <= min(away_m.min() + CALL_M, FROM_TRACK_M))
    if not len(starts):
        return np.zeros((0, 2))
    lengths_m = np.hypot(*(nodes_m[links[:, 0]] - nodes_m[links[:, 1]]).T)
    graph = csr_array((lengths_m, links.T), shape=(len(nodes), len(nodes)))
    along_m, predecessor, _ = dijkstra(graph, False, starts, return_predecessors=True, limit=LONGEST_M, min_only=True)
    to_station_m, nearest_station = KDTree(stations_m).query(nodes_m)
    stations_passed: dict[int, frozenset[int]] = {}
    for node in np.argsort(along_m)[: np.isfinite(along_m).sum()].tolist():
        here = {nearest_station[node]} if to_station_m[node] <= CALL_M else set()
        stations_passed[node] = stations_passed.get(predecessor[node], frozenset()) | here
    path = [max(stations_passed, key=lambda node: (len(stations_passed[node]), away_m[node]))]
    while predecessor[path[-1]] >= 0:
        path.append(predecessor[path[-1]])
    return np.asarray(nodes_m[path[::-1]])


def _thin_out(path_m: Floats, stations_m: Floats) -> Floats:
    """Keep a point by each station, one every few kilometres between them, and the last."""
    kept = [np.zeros(2)]
    at_station = KDTree(stations_m).query(path_m)[0] <= CALL_M
    for index, point_m in enumerate(path_m):
        least_m = LEAST_STEP_M if at_station[index] or index == len(path_m) - 1 else LONGEST_STEP_M
        if np.hypot(*(point_m - kept[-1])) >= least_m:
            kept.append(point_m)
    return np.array(kept[1:]).reshape(-1, 2)
