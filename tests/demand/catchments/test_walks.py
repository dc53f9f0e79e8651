"""Walks to stations on the OSMnx graph. The expected lengths are worked out by hand, or by brute force."""

from itertools import pairwise

import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import floyd_warshall

from railfeeder.common.geo import LocalFrame
from railfeeder.demand.catchments.walks import StationWalks, entrances_m
from railfeeder.roads.foot.walking import WalkRouter
from railfeeder.roads.network import Walkways

FRAME = LocalFrame(10, 50)


def lonlat(*points_m):
    return FRAME.lonlat(np.array(points_m, dtype=float))


def router_over(*paths):
    """Each path is a list of points in metres. Paths join where they share a point."""
    links = [link for path in paths for link in pairwise(path)]
    nodes_m, ends = np.unique(np.array(links, dtype=float).reshape(-1, 2), axis=0, return_inverse=True)
    ends, unused = ends.reshape(-1, 2), np.zeros(len(nodes_m))
    length_m = np.hypot(*(nodes_m[ends[:, 0]] - nodes_m[ends[:, 1]]).T)
    return WalkRouter(
        Walkways(*lonlat(*nodes_m).T, ends, length_m, unused, unused, np.zeros((0, 2)), np.array([])), FRAME
    )


def walks_m(router, homes_m, limit_m=2000, stations_m=((0, 0),)):
    walks = StationWalks.around(router, lonlat(*stations_m).tolist(), limit_m)
    return walks.walks_m(np.array(homes_m, dtype=float), router.nearest(lonlat(*homes_m))[1])


def test_a_home_joins_its_street_between_two_nodes():
    """From 30 m beside the second leg: 30 m to the street, 150 m down it, and 400 m to the station."""
    assert walks_m(router_over([(0, 0), (400, 0), (400, 300), (100, 300)]), [(430, 150)]) == pytest.approx([580])


def test_the_walk_takes_the_shorter_way_round_a_loop():
    loop = router_over([(0, 0), (200, 0)], [(200, 0), (600, 0), (600, 300), (200, 300), (200, 0)])
    assert walks_m(loop, [(610, 100), (300, 310)]) == pytest.approx([200 + 500 + 10, 200 + 400 + 10])


def test_the_graph_runs_from_junction_to_junction():
    tee = router_over([(0, 0), (100, 0), (200, 0), (300, 0), (400, 0)], [(200, 0), (200, 100), (200, 250)])
    graph = StationWalks.around(tee, lonlat((0, 0)).tolist(), 2000).graph
    assert sorted(length_m for _, _, length_m in graph.edges(data="length")) == [200, 200, 250]


def test_a_station_is_left_by_any_path_near_it():
    """The nearest path leads 500 m away from the street that passes 60 m off."""
    router = router_over([(0, 0), (0, -500), (60, -500), (60, 0), (260, 0)])
    assert router.from_point_m(*lonlat((0, 0))[0], lonlat((260, 0))) == pytest.approx([1260])
    assert walks_m(router, [(260, 0)]) == pytest.approx([260])


def test_a_home_on_a_street_beyond_the_limit_does_not_cut_across_to_a_nearer_one():
    """The home is 30 m from a street on the far bank of a river, and 170 m from the end of the station's street."""
    router = router_over([(0, 0), (400, 0)], [(600, -100), (600, 0), (600, 100)])
    assert walks_m(router, [(570, 0), (450, 0)], limit_m=590) == pytest.approx([np.inf, 450])


@pytest.mark.parametrize(("limit_m", "stations_m"), [(0, [(0, 0)]), (600, [(9000, 0)])])
def test_nobody_walks_with_no_limit_or_to_a_station_off_the_map(limit_m, stations_m):
    assert walks_m(router_over([(5, 0), (400, 0)]), [(100, 0), (8900, 0)], limit_m, stations_m).tolist() == [np.inf] * 2


def test_the_nearest_of_several_stations_is_found_along_the_ways():
    """The node at (400, 300) is 300 m from the second station in a straight line, but no way joins them."""
    router = router_over([(0, 0), (400, 0), (400, 300)], [(400, 0), (700, 0), (700, 300)], [(0, 900), (100, 900)])
    walk_m, station = router.nearest_source([entrances_m(router, point) for point in lonlat((0, 0), (700, 300))])
    nodes, _ = router.nearest(lonlat((400, 300), (700, 0), (0, 900)))
    assert (walk_m[nodes], station[nodes].tolist()) == (pytest.approx([700, 300, np.inf]), [0, 1, -1])


@pytest.mark.parametrize("seed", range(10))
def test_walks_in_a_broken_grid_match_brute_force(seed):
    """Streets run either way and some are mapped twice, so the graph has dead ends, loops and islands."""
    rng, size, limit_m = np.random.default_rng(seed), 9, 450
    grid_m = np.stack(np.meshgrid(*[np.arange(size) * 100.0] * 2), axis=-1) + rng.uniform(-20, 20, (size, size, 2))
    streets = [street for rows in (grid_m, grid_m.swapaxes(0, 1)) for row in rows for street in pairwise(row)]
    drawn = rng.integers(len(streets), size=len(streets))
    router = router_over(*(streets[street][:: rng.choice([1, -1])] for street in drawn))
    stations_m, homes_m = rng.uniform(100, 700, (2, 2)), rng.uniform(0, 800, (200, 2))

    nodes_m, ends = router.xy_m, router.ways.ends
    between_m = np.full((len(nodes_m),) * 2, np.inf)
    between_m[ends[:, 0], ends[:, 1]] = router.ways.length_m
    gaps_m = np.linalg.norm(nodes_m - stations_m[:, None], axis=2)
    gaps_m[gaps_m > gaps_m.min(axis=1, keepdims=True) + 80] = np.inf
    node_walk_m = (floyd_warshall(between_m, directed=False) + gaps_m.min(axis=0)).min(axis=1)
    lines, expected_m = shapely.linestrings(nodes_m[ends]), []
    for home in shapely.points(homes_m):
        link = shapely.distance(home, lines).argmin()
        along_m = lines[link].project(home)
        by_each_end_m = node_walk_m[ends[link]] + [along_m, lines[link].length - along_m]
        expected_m.append(lines[link].distance(home) + by_each_end_m.min())
    expected_m = np.where(np.array(expected_m) <= limit_m, expected_m, np.inf)

    assert 0 < np.isfinite(expected_m).sum() < len(homes_m)
    assert walks_m(router, homes_m, limit_m, stations_m) == pytest.approx(expected_m)
