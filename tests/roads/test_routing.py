"""On a grid of 200 m blocks, each distance can be counted by hand. Traffic keeps right unless a test says otherwise."""

import bz2
import gzip

import numpy as np
import osmium
import pytest

from railfeeder.common.errors import InputError
from railfeeder.common.geo import distance_m
from railfeeder.config.driving import Streets, Vehicle
from railfeeder.roads.build import build_network, build_roads
from railfeeder.roads.graph import street_graph, write_graphml
from railfeeder.roads.routing.router import Router
from railfeeder.roads.routing.snap import Snapper
from railfeeder.sites.model import Site, Sites
from support.town import Town, at

# Both at the right-hand kerb of the middle street, heading east, either side of the block from 200 to 400.
START, END = (100, 395), (500, 395)
WEST, EAST = (200, 400), (400, 400)
DIRECT_M, ROUND_M = 400, 800


def drive(path, origin=START, destination=END, vehicle=None, **streets):
    roads = build_roads(path, None, Vehicle(**vehicle or {}), Streets(**streets))
    snapper, router = Snapper(roads.arcs, roads.turns), Router(roads.arcs, roads.turns)
    ends = [snapper.snap(*at(*point)).positions for point in (origin, destination)]
    time_s, metres = (matrix[0, 0] for matrix in router.matrix(ends[:1], ends[1:]))
    if len(ends[0]) == len(ends[1]) == 1:
        (line,) = router.lines(ends[0][0], ends[1])
        assert distance_m(*line[:-1].T, *line[1:].T).sum() == pytest.approx(metres, abs=1)
    return pytest.approx(time_s, abs=0.5), round(metres)


def metres(town, folder, *ends, **options):
    return drive(town.write(folder), *ends, **options)[1]


@pytest.mark.parametrize(
    ("tags", "expected_m"),
    [
        ({}, DIRECT_M),
        *(({"highway": kind}, ROUND_M) for kind in ("footway", "construction", "proposed", "pedestrian", "track")),
        ({"area": "yes"}, ROUND_M),
        ({"highway": "service", "service": "parking_aisle"}, ROUND_M),
        ({"highway": "service", "service": "driveway"}, ROUND_M),
        ({"oneway": "yes"}, DIRECT_M),
        ({"oneway": "-1"}, ROUND_M),
        ({"oneway": "reversible"}, ROUND_M),
        ({"oneway": "-1", "oneway__bus": "no"}, DIRECT_M),
        ({"oneway": "-1", "oneway__psv": "no"}, DIRECT_M),
        ({"access": "private"}, ROUND_M),
        ({"access": "no", "bus": "yes"}, DIRECT_M),
        ({"motor_vehicle": "no", "psv": "yes"}, DIRECT_M),
        ({"bus": "no"}, ROUND_M),
        ({"motor_vehicle__forward": "no"}, ROUND_M),
        ({"motor_vehicle__conditional": "no @ (07:00-09:00)"}, ROUND_M),
        ({"highway": "busway"}, DIRECT_M),
        ({"access": "destination"}, ROUND_M),
        ({"maxheight": "8'6\""}, ROUND_M),
        ({"maxheight": "3.5 m"}, DIRECT_M),
        ({"maxheight": "default"}, DIRECT_M),
        ({"maxwidth": "1,8"}, ROUND_M),
        ({"maxweight": "3.5"}, ROUND_M),
        ({"maxweight": "3.5", "maxweight__bus": "none"}, DIRECT_M),
    ],
    ids=str,
)
def test_tags_open_or_close_a_block(tmp_path, tags, expected_m):
    town = Town()
    town.way(WEST, EAST, **tags)
    assert metres(town, tmp_path) == expected_m


@pytest.mark.parametrize("tags", [{"junction": "roundabout"}, {"junction": "circular"}, {"highway": "motorway"}])
def test_implied_one_ways(tmp_path, tags):
    town = Town()
    town.way(EAST, WEST, **tags)
    assert metres(town, tmp_path) == ROUND_M


@pytest.mark.parametrize(
    "tags", [{"access": "no", "bus": "yes"}, {"highway": "busway"}, {"oneway": "-1", "oneway__bus": "no"}]
)
def test_a_vehicle_with_no_bus_rights(tmp_path, tags):
    town = Town()
    town.way(WEST, EAST, **tags)
    assert metres(town, tmp_path, vehicle={"bus_rights": False}) == ROUND_M


@pytest.mark.parametrize(
    ("tags", "expected_m"),
    [
        ({"barrier": "bollard"}, ROUND_M),
        ({"barrier": "bollard", "psv": "yes"}, DIRECT_M),
        ({"barrier": "gate"}, DIRECT_M),
        ({"barrier": "gate", "access": "private"}, ROUND_M),
        ({"barrier": "height_restrictor", "maxheight": "2"}, ROUND_M),
    ],
)
def test_barriers(tmp_path, tags, expected_m):
    town = Town()
    town.way(WEST, (300, 400), EAST)
    town.node((300, 400), **tags)
    assert metres(town, tmp_path) == expected_m


def test_a_way_is_cut_at_a_missing_node(tmp_path):
    town = Town()
    town.way(WEST, (250, 400), (300, 400), (350, 400), EAST)
    town.missing.add((300, 400))
    assert metres(town, tmp_path) == ROUND_M


def test_a_destination_street_can_be_reached_at_its_real_time(tmp_path):
    town = Town()
    town.way(WEST, EAST, access="destination")
    assert drive(town.write(tmp_path), START, (300, 395)) == (200 / 23 * 3.6, 200)


def test_a_closed_street(tmp_path):
    town = Town()
    way_id = town.way(WEST, EAST, name="High Street")
    assert metres(town, tmp_path, closed=["high street"]) == metres(town, tmp_path, closed=[str(way_id)]) == ROUND_M
    with pytest.raises(InputError, match="nearest names are 'High Street'"):
        metres(town, tmp_path, closed=["Hgh Street"])


@pytest.mark.parametrize(
    ("tags", "kph"),
    [
        ({"maxspeed": "30 mph"}, 48.28 * 0.85),
        ({"maxspeed": "50;80"}, 50 * 0.85),
        ({"maxspeed": "CN:urban"}, 50 * 0.85),
        ({"maxspeed": "walk"}, 7 * 0.85),
        ({"maxspeed": "80", "maxspeed__forward": "20"}, 20 * 0.85),
        *(({"maxspeed": value}, 48) for value in ("none", "0", "signals", "120", "")),
    ],
    ids=str,
)
def test_speeds(tmp_path, tags, kph):
    town = Town()
    town.way(WEST, EAST, highway="primary", **tags)
    assert drive(town.write(tmp_path), (250, 395), (350, 395)) == (100 / kph * 3.6, 100)


def test_turn_and_signal_delays(tmp_path):
    town, moving_s = Town(), 200 / 23 * 3.6
    assert drive(town.write(tmp_path), START, (195, 300)) == (moving_s + 4, 200)
    assert drive(town.write(tmp_path), START, (205, 500)) == (moving_s + 8, 200)
    town.node(WEST, highway="traffic_signals")
    assert drive(town.write(tmp_path), START, (300, 395)) == (moving_s + 10, 200)


def test_the_door_is_at_the_kerb_and_the_bus_does_not_turn_in_the_street(tmp_path):
    ahead, behind = (350, 395), (250, 395)
    assert metres(Town(), tmp_path, behind, ahead) == 100
    assert metres(Town(), tmp_path, ahead, behind) == 700
    assert metres(Town(), tmp_path, ahead, behind, driving_side="left") == 100
    assert metres(Town(), tmp_path, (350, 400), (250, 400)) == 100  # On the centre line, either kerb will do.


@pytest.mark.parametrize(
    ("tags", "expected_m"),
    [
        ({"restriction": "no_straight_on"}, ROUND_M),
        ({"restriction": "no_straight_on", "except": "bicycle;psv"}, DIRECT_M),
        ({"restriction__bus": "no_straight_on"}, ROUND_M),
        ({"restriction__hgv": "no_straight_on"}, DIRECT_M),
        ({"restriction__conditional": "no_straight_on @ (Mo-Fr 07:00-09:00)"}, ROUND_M),
        ({"restriction": "only_straight_on"}, DIRECT_M),
    ],
    ids=str,
)
@pytest.mark.parametrize("points", [((0, 400), WEST, EAST), ((0, 400), WEST, EAST, (600, 400))], ids=("node", "way"))
def test_restrictions(tmp_path, points, tags, expected_m):
    town = Town()
    town.restrict(*points, **tags)
    assert metres(town, tmp_path) == expected_m
    assert metres(town, tmp_path, turn_restrictions=False) == DIRECT_M


def test_only_forbids_every_other_turn(tmp_path):
    town = Town()
    town.restrict((0, 400), WEST, (200, 600), restriction="only_left_turn")
    assert metres(town, tmp_path) == ROUND_M


def test_a_via_way_binds_only_those_from_its_from_way_and_holds_no_stop(tmp_path):
    town = Town()
    town.restrict((0, 400), WEST, EAST, (600, 400), restriction="no_straight_on")
    assert metres(town, tmp_path, (205, 300), END) == 400
    assert metres(town, tmp_path, START, (395, 300)) == 400
    assert metres(town, tmp_path, (700, 405), (300, 395)) == 400  # Served from the other kerb.


def test_a_broken_restriction_is_counted_and_skipped(tmp_path):
    town = Town()
    town.restrict((0, 400), WEST, EAST, restriction="only_straight_on")
    town.relations[0][0][-1] = ("way", 999, "to")
    restrictions = build_roads(town.write(tmp_path), None, Vehicle(), Streets()).all_diagnostics[1]
    assert (restrictions.kept, list(restrictions.dropped.values())) == (0, [1])
    assert metres(town, tmp_path) == DIRECT_M


def snapped_m(town, folder, point, **vehicle):
    roads = build_roads(town.write(folder), None, Vehicle(**vehicle), Streets())
    return round(Snapper(roads.arcs, roads.turns).snap(*at(*point)).distance_m)


def test_a_stop_goes_down_a_dead_end_only_where_the_bus_can_turn(tmp_path):
    town, door = Town(), (405, -250)
    town.way((400, 0), (400, -300))
    assert snapped_m(town, tmp_path, door) == 250
    assert snapped_m(town, tmp_path, door, turn_in_dead_ends=True) == 5
    town.way((400, 0), (400, -300), access="no", bus="designated")
    assert snapped_m(town, tmp_path, door) == 5
    town.way((400, 0), (400, -300))
    town.node((400, -300), highway="turning_circle")
    assert drive(town.write(tmp_path), (395, -250), door) == (100 / 23 * 3.6 + 30, 100)
    town.way((400, 0), (400, -300), oneway="yes")
    assert snapped_m(town, tmp_path, door) == 250


@pytest.mark.parametrize(
    "tags", [{"highway": "motorway"}, {"tunnel": "yes"}, {"bridge": "viaduct"}, {"highway": "trunk_link"}]
)
def test_no_stop_where_a_bus_cannot_stop(tmp_path, tags):
    town = Town()
    town.way(WEST, EAST, **tags)
    assert snapped_m(town, tmp_path, (300, 395)) == 100


def test_no_stop_on_an_island(tmp_path):
    town = Town()
    town.way((0, -300), (100, -300), (100, -400), (0, -300))
    assert snapped_m(town, tmp_path, (50, -305)) == 305


def test_every_format_gives_the_same_roads(tmp_path):
    town = Town()
    town.way(WEST, (300, 450), EAST, oneway="-1")
    path = town.write(tmp_path)
    (tmp_path / "a.osm.gz").write_bytes(gzip.compress(path.read_bytes()))
    (tmp_path / "a.osm.bz2").write_bytes(bz2.compress(path.read_bytes()))
    (tmp_path / "a.osm").write_text(town.xml().replace('id="', 'id="-').replace('ref="', 'ref="-'))
    with osmium.SimpleWriter(str(tmp_path / "a.osm.pbf")) as writer:
        for element in osmium.FileProcessor(str(path)):
            writer.add(element)
    write_graphml(build_network(path, sites(400, 400), Vehicle(), Streets())[0], tmp_path / "a.graphml")
    for ends in ((START, END), ((500, 405), (100, 405))):
        expected_s, expected_m = drive(path, *ends)
        for other in sorted(tmp_path.glob("a.*")):
            assert drive(other, *ends) == (expected_s.expected, expected_m), other
    assert (
        "no turn restrictions"
        in build_roads(tmp_path / "a.graphml", None, Vehicle(), Streets()).all_diagnostics[0].notes[0]
    )


def test_merged_ways_are_listed_in_a_fixed_order(tmp_path):
    town, names = Town(), ["Hill", "Ash", "Fen", "Dale", "Cross", "Glen", "Brook", "Elm"]
    for step, name in enumerate(names):
        town.way((200 + 25 * step, 400 + 25 * step), (225 + 25 * step, 425 + 25 * step), name=name)
    graph = street_graph(build_network(town.write(tmp_path), sites(400, 400), Vehicle(), Streets())[0])
    both_ways = [name for *_, name in graph.edges(data="name") if "Hill" in name]
    assert both_ways == [sorted(names)] * 2


def sites(x_m, y_m, catchment_m=1000):
    lon, lat = at(x_m, y_m)
    return Sites(stations=[Site(name="Central", lon=lon, lat=lat, catchment_m=catchment_m)], depots=[], timezone="UTC")


def test_only_the_service_area_is_built(tmp_path):
    network, *_ = build_network(Town(20).write(tmp_path), sites(0, 0, 500), Vehicle(), Streets(buffer_km=0))
    assert np.max(network.arcs.lon) == at(600, 0)[0]


def test_an_extract_that_misses_the_station_gives_both_boxes(tmp_path):
    with pytest.raises(InputError, match=r"'Central' .* roads span west 10.0000.*service area spans west 10.43"):
        build_network(Town().write(tmp_path), sites(50_000, 0), Vehicle(), Streets())


@pytest.mark.parametrize(
    ("content", "message"), [('<osm version="0.6"/>', "no road.*span nothing.*spans west"), ("PK", "cannot be read")]
)
def test_a_file_with_no_roads(tmp_path, content, message):
    (tmp_path / "a.osm").write_text(content)
    with pytest.raises(InputError, match=message):
        build_network(tmp_path / "a.osm", sites(0, 0), Vehicle(), Streets())


def test_origins_on_one_street_share_a_search_and_keep_their_own_distances(tmp_path):
    roads = build_roads(Town().write(tmp_path), None, Vehicle(), Streets())
    snapper = Snapper(roads.arcs, roads.turns)
    ends = [snapper.snap(*at(x_m, 395)).positions for x_m in (350, 250, 500)]
    # To a point behind it, the bus goes round the block of 800 m.
    assert Router(roads.arcs, roads.turns).matrix(ends[:2], ends)[1].round().tolist() == [[0, 700, 150], [100, 0, 250]]
