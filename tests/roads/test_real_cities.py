from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from railfeeder.config.driving import Streets, Vehicle
from railfeeder.roads.build import build_roads, interpret_extract
from railfeeder.roads.osm.read import read_extract
from railfeeder.roads.routing.router import Router
from railfeeder.roads.routing.snap import Position
from support.audit import Audit
from support.town import Town, at


def positions(roads, count):
    chosen = np.random.default_rng(1).choice(np.flatnonzero(roads.turns.kerb), count)
    return [Position(int(arc), roads.arcs.length_m[arc] * 0.4) for arc in chosen]


def lines(path, extract, heedless=False, **streets):
    if heedless:
        plain = [
            {key: tags[key] for key in ("highway", "oneway", "junction") if key in tags} for tags in extract.way_tags
        ]
        extract = replace(extract, way_tags=plain, node_tags={})
    roads = interpret_extract(path, extract, None, Vehicle(), Streets(**streets), None)
    router, ends = Router(roads.arcs, roads.turns), positions(roads, 100)
    return (line for origin in ends[:50] for line in router.lines(origin, ends[50:]))


@pytest.mark.parametrize("city", ["newport", "porto", "reisterstown"])
def test_thousands_of_routes_pass_an_independent_audit(shared, city):
    path = shared / "data" / city / "roads.osm.pbf"
    audit, extract = Audit(path), read_extract(path, None)

    def kinds(routes):
        return (kind for line in routes for kind, _ in audit.faults(line))

    legal = list(lines(path, extract))
    assert [audit.faults(line) for line in legal] == [[]] * 2_500
    assert "wrong way" in kinds(line[::-1] for line in legal)
    assert "forbidden turn" in kinds(lines(path, extract, turn_restrictions=False))
    assert "closed road" in kinds(lines(path, extract, heedless=True))


@pytest.mark.parametrize(
    ("way", "node", "fault"),
    [
        ({}, {"barrier": "gate", "locked": "yes"}, "barrier"),
        ({}, {"barrier": "bollard"}, "barrier"),
        ({"maxweightrating": "3.5"}, {}, "over a limit"),
        ({"access__conditional": "no @ (Apr-Oct)"}, {}, "closed road"),
    ],
)
def test_the_audit_sees_each_kind_of_obstacle(tmp_path, way, node, fault):
    town, points = Town(), [(200, 400), (300, 400), (400, 400)]
    town.way(*points, **way)
    town.node(points[1], **node)
    assert {kind for kind, _ in Audit(town.write(tmp_path)).faults([at(*point) for point in points])} == {fault}


def test_times_equal_scipys_over_the_same_turns(shared):
    roads = build_roads(shared / "data/reisterstown/roads.osm.pbf", None, Vehicle(), Streets())
    arcs, turns = roads.arcs, roads.turns
    arcs.destination[:] = False
    arc_s, size = (arcs.length_m / arcs.speed_kph * 3.6)[turns.state_arc], len(turns.state_arc)
    graph = csr_array((arc_s[turns.source] + turns.delay_s, (turns.source, turns.target)), (size, size))
    ends = positions(roads, 60)
    end_arcs = np.array([end.arc for end in ends])
    expected_s = dijkstra(graph, indices=end_arcs)[:, end_arcs] + 0.4 * (arc_s[end_arcs] - arc_s[end_arcs, None])
    places = [[end] for end in ends]
    time_s, _ = Router(arcs, turns).matrix(places, places, workers=2)
    np.testing.assert_allclose(time_s, expected_s, atol=1.5)
    np.testing.assert_array_equal(time_s, Router(arcs, turns).matrix(places, places, workers=1)[0])
