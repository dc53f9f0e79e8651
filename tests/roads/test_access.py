"""Each case alters the middle block of the grid. The service runs 07:00 to 09:00 on Wednesday 15 May 2024, in Wales."""

import datetime as dt
import gzip
import random
from dataclasses import replace

import numpy as np
import pytest

from railfeeder.config.driving import Streets, Vehicle
from railfeeder.roads.build import build_network, build_roads
from railfeeder.roads.foot.walking import WalkRouter
from railfeeder.roads.routing.router import Router
from railfeeder.roads.routing.snap import Snapper
from railfeeder.roads.tagging.access import bus_user
from railfeeder.roads.tagging.conditions import RoadHours
from railfeeder.roads.tagging.rules import blocks_bus, read_street, turn_rules
from railfeeder.sites.model import Site, Sites
from support.day import Day
from support.town import Town, at, position, write_city

WEST, MIDDLE, EAST = (200, 400), (300, 400), (400, 400)
OPEN, CLOSED = 400, 800
HOURS = RoadHours(dt.date(2024, 5, 15), 7 * 3600, 9 * 3600, "Europe/London", -3.0, 51.6)


def town_with(node=None, **tags):
    town = Town()
    town.way(WEST, MIDDLE, EAST, **tags)
    town.node(MIDDLE, **node or {})
    return town


def metres(path, hours=HOURS, ends=((100, 395), (500, 395)), **vehicle):
    roads = build_roads(path, None, Vehicle(**vehicle), Streets(), hours)
    origin, destination = (Snapper(roads.arcs, roads.turns).snap(*at(*point)).positions for point in ends)
    return round(Router(roads.arcs, roads.turns).matrix([origin], [destination])[1][0, 0])


@pytest.mark.parametrize(
    ("condition", "on_the_day", "with_no_date"),
    [
        ("no @ (Apr-Oct)", CLOSED, CLOSED),
        ("no @ (Nov-Mar)", OPEN, CLOSED),
        ("no@Mo-Fr", CLOSED, CLOSED),
        ("no @ (Sat-Sun 24h)", OPEN, CLOSED),
        ("no @ (08:59-10:00)", CLOSED, CLOSED),
        ("no @ (22:00-07:00,09:00-10:00)", OPEN, CLOSED),
        ("private @ (Sa 10:00-12:00; We 8:00-8:30)", CLOSED, CLOSED),
        ("no @ Sa 10:00-12:00; We 8:00-8:30", CLOSED, CLOSED),
        ("delivery @ (05:00-07:00); no @ (07:00-09:00)", CLOSED, CLOSED),
        ("delivery @ 05:00-07:00; no @ 10:00-11:00", OPEN, CLOSED),
        ("no @ (06:00-20:00); yes @ (06:30-09:30)", OPEN, CLOSED),
        ("yes @ (06:30-09:30); no @ (06:00-20:00)", CLOSED, CLOSED),
        ("destination @ (Mo-Fr)", CLOSED, CLOSED),
        ("no @ (2024 May 01-2024 Jun 30)", CLOSED, OPEN),
        ("no @ (2024-05-16 - 2024-06-30)", OPEN, OPEN),
        ("no @ (2024 Apr-2024 May)", CLOSED, OPEN),
        ("no @ (2020 Mar 02-2020 May 10)", OPEN, OPEN),
        ("no @ (sunset-sunrise)", OPEN, CLOSED),
        ("no @ (PH)", OPEN, CLOSED),
        ("no @ (Mo-Fr 08:00-08:45; SH off)", CLOSED, CLOSED),
        ("no @ (SH Mo-Fr)", CLOSED, CLOSED),
        ("no @ (weight>7.5)", OPEN, OPEN),
        ("no @ (weight > 3500 kg)", CLOSED, CLOSED),
        ("no @ (weight>3.5 AND Sa-Su)", OPEN, CLOSED),
        ("no @ (length>12) AND (Mo-Fr)", OPEN, OPEN),
        ("no @ hgv", OPEN, OPEN),
        ("no @ (07:00-09:00; 16:00-18:00)", CLOSED, CLOSED),
        ("no @ (Mo-Fr 07:00-09:00; We 16:00-18:00)", CLOSED, CLOSED),
        ("no @ (Mo-Fr 07:00-09:00; We off)", OPEN, CLOSED),
        ("no @ (when the river is up)", CLOSED, CLOSED),
        ("closed in winter", CLOSED, CLOSED),
    ],
)
def test_conditions(tmp_path, condition, on_the_day, with_no_date):
    path = town_with(motor_vehicle__conditional=condition).write(tmp_path)
    assert (metres(path), metres(path, None)) == (on_the_day, with_no_date)


@pytest.mark.parametrize(
    ("condition", "date", "start_h", "end_h"),
    [("sunset-sunrise", "2024-12-18", 7, 9), ("PH", "2024-05-06", 7, 9), ("Th 00:00-05:00", "2024-05-15", 22, 25)],
)
def test_the_sun_holidays_and_the_next_morning(tmp_path, condition, date, start_h, end_h):
    hours = replace(HOURS, date=dt.date.fromisoformat(date), start_s=start_h * 3600, end_s=end_h * 3600)
    path = town_with(access__conditional=f"no @ ({condition})").write(tmp_path)
    assert (metres(path), metres(path, hours)) == (OPEN, CLOSED)


@pytest.mark.parametrize(
    ("tags", "expected_m"),
    [
        ({"motor_vehicle__conditional": "no @ (Mo-Fr)", "psv": "yes"}, OPEN),
        ({"access": "no", "bus__conditional": "yes @ (06:00-20:00)"}, OPEN),
        ({"access": "no", "bus__conditional": "yes @ (08:00-20:00)"}, CLOSED),
        ({"access": "no", "access__conditional": "yes @ psv"}, OPEN),
        ({"motor_vehicle__forward__conditional": "no @ (Mo-Fr)"}, CLOSED),
        ({"motor_vehicle__backward__conditional": "no @ (Mo-Fr)"}, OPEN),
        ({"motor_vehicle__forward": "yes", "motor_vehicle__conditional": "no @ (Mo-Fr)"}, OPEN),
        ({"oneway__conditional": "-1 @ (08:00-10:00)"}, CLOSED),
        ({"oneway": "-1", "oneway__conditional": "no @ (We)"}, OPEN),
        ({"oneway": "reversible", "oneway__conditional": "yes @ (06:00-12:00); -1 @ (12:00-22:00)"}, OPEN),
        ({"maxweight": "3.5", "maxweight__conditional": "none @ psv"}, OPEN),
        ({"maxweight": "3.5", "maxweight__conditional": "none @ delivery"}, CLOSED),
        ({"maxweight__conditional": "3 @ (Mar-May)"}, CLOSED),
        ({"maxweightrating": "3.5"}, CLOSED),
        ({"maxweightrating__hgv": "3.5"}, OPEN),
        ({"maxweight__forward": "3.5"}, CLOSED),
        ({"maxweight__backward": "3.5"}, OPEN),
        ({"maxweight": "3.5 tonnes"}, CLOSED),
        ({"maxweight": "7.5 tons"}, OPEN),
        ({"maxheight": "6\u20196\u201d"}, CLOSED),
        ({"maxheight": "about 2"}, CLOSED),
        ({"motor_vehicle": "agricultural,forestry"}, CLOSED),
        ({"access": "no", "bus__conditional": "yes @ (06:00-10:00; 16:00-19:00)"}, OPEN),
        ({"oneway": "-1", "bus": "yes", "psv__forward": "designated"}, OPEN),
        ({"node": {"barrier": "bollard", "access": "destination"}}, CLOSED),
        ({"node": {"barrier": "gate", "motor_vehicle__forward": "no"}}, CLOSED),
        ({"maxaxleload": "2"}, CLOSED),
        ({"impassable": "yes"}, CLOSED),
        ({"smoothness": "impassable"}, CLOSED),
        ({"smoothness": "bad"}, OPEN),
        ({"locked": "yes"}, CLOSED),
        ({"access": "residents"}, CLOSED),
        ({"oneway": "-1", "bus__forward": "designated"}, OPEN),
        ({"oneway": "-1", "bus": "designated"}, CLOSED),
        ({"access": "no", "share_taxi": "yes"}, CLOSED),
        ({"node": {"barrier": "gate", "locked": "yes"}}, CLOSED),
        ({"node": {"barrier": "gate", "locked": "no"}}, OPEN),
        ({"node": {"barrier": "gate", "locked__conditional": "yes @ (20:00-08:00)"}}, CLOSED),
        ({"node": {"barrier": "gate", "opening_hours": "08:00-18:00"}}, CLOSED),
        ({"node": {"barrier": "gate", "opening_hours": "06:00-18:00"}}, OPEN),
        ({"node": {"barrier": "lift_gate", "access__conditional": "no @ (May)"}}, CLOSED),
        ({"node": {"barrier": "kerb", "kerb": "raised"}}, CLOSED),
        ({"node": {"barrier": "kerb", "kerb": "lowered"}}, OPEN),
        ({"node": {"highway": "crossing", "kerb": "raised"}}, OPEN),
        ({"node": {"barrier": "bus_trap", "motor_vehicle": "no"}}, OPEN),
        ({"node": {"barrier": "bus_trap", "bus": "no"}}, CLOSED),
        ({"node": {"maxweightrating": "3.5"}}, CLOSED),
    ],
    ids=str,
)
def test_modes_directions_limits_and_barriers(tmp_path, tags, expected_m):
    assert metres(town_with(**tags).write(tmp_path)) == expected_m


def test_rights_come_from_the_config(tmp_path):
    path = town_with(access="no", share_taxi="yes").write(tmp_path)
    assert metres(path, share_taxi=True, bus_rights=False) == OPEN
    town = Town()
    town.way(EAST, WEST, oneway="yes", bus__backward="designated")
    assert [metres(town.write(tmp_path), bus_rights=rights) for rights in (True, False)] == [OPEN, CLOSED]


@pytest.mark.parametrize(
    "tags",
    [
        {"access": "residents"},
        {"highway": "pedestrian", "bus": "destination"},
        {"maxweight": "3.5", "maxweight__conditional": "none @ destination"},
    ],
    ids=str,
)
def test_a_street_for_those_with_business_there_is_entered_only_for_a_stop(tmp_path, tags):
    path = town_with(**tags).write(tmp_path)
    assert (metres(path), metres(path, ends=((100, 395), (350, 395)))) == (CLOSED, 250)


@pytest.mark.parametrize(
    ("rule", "expected_m"),
    [("no_straight_on @ (Sa)", OPEN), ("no_straight_on @ (07:00-07:30)", CLOSED), ("no_straight_on", CLOSED)],
)
def test_a_timed_turn_ban_is_obeyed(tmp_path, rule, expected_m):
    town = Town()
    town.restrict((0, 400), WEST, EAST, restriction__conditional=rule)
    assert metres(town.write(tmp_path)) == expected_m


def test_closures_and_what_cannot_be_read_are_counted(tmp_path):
    town = town_with(access__conditional="no @ (high tide)")
    town.way((0, 0), (200, 0), access__conditional="no @ (We)")
    ways = build_roads(town.write(tmp_path), None, Vehicle(), Streets(), HOURS).all_diagnostics[0]
    assert ways.dropped["closed by a condition, such as a time, a season or a weight"] == 2
    assert ways.facts["ways, gates and turns with a condition or limit that cannot be read"] == 1
    assert "access:conditional=no @ (high tide)" in ways.warnings[1]


@pytest.mark.parametrize("mark", ["action='delete'", 'action="delete"', 'visible="false"'])
def test_what_an_editor_deleted_is_gone(tmp_path, mark):
    town = Town()
    way = town.way(WEST, EAST)
    (tmp_path / "a.osm.gz").write_bytes(
        gzip.compress(town.xml().replace(f'<way id="{way}"', f'<way id="{way}" {mark}').encode())
    )
    assert metres(tmp_path / "a.osm.gz") == CLOSED
    town.restrict((0, 400), WEST, EAST, restriction="no_straight_on")
    (tmp_path / "a.osm").write_text(town.xml().replace("<relation ", f"<relation {mark} "))
    assert metres(tmp_path / "a.osm") == OPEN


@pytest.mark.parametrize(
    ("tags", "away_m"),
    [
        *(({"maxspeed": limit}, 100) for limit in ("GB:nsl_dual", "DE:rural", "none")),
        ({"maxspeed__type": "GB:nsl_single"}, 100),
        ({"maxspeed": "DE:urban"}, 5),
    ],
    ids=str,
)
def test_no_stop_on_a_fast_trunk_road(tmp_path, tags, away_m):
    roads = build_roads(town_with(highway="trunk", **tags).write(tmp_path), None, Vehicle(), Streets())
    assert round(Snapper(roads.arcs, roads.turns).snap(*at(300, 395)).distance_m) == away_m


def sites(catchment_m=400, x_m=400):
    return Sites(
        stations=[Site(name="Central", **position(x_m, 400), catchment_m=catchment_m)], depots=[], timezone="UTC"
    )


@pytest.mark.parametrize(
    ("tags", "walk_m"),
    [
        ({"access": "no"}, 600),
        ({"access": "military"}, 600),
        ({"access": "no", "foot": "yes"}, 200),
        ({"foot": "use_sidepath"}, 600),
        ({"motor_vehicle": "no"}, 200),
        ({"foot__conditional": "no @ (Mo-Fr)"}, 600),
        ({"highway": "platform"}, 200),
        ({"highway": "corridor"}, 200),
        ({"node": {"barrier": "gate", "locked": "yes"}}, 600),
        ({"node": {"barrier": "gate", "access": "private"}}, 600),
        ({"node": {"barrier": "gate", "access": "private", "foot": "yes"}}, 200),
        ({"node": {"barrier": "bollard", "locked": "yes"}}, 200),
        ({"highway": "proposed", "foot": "designated"}, 600),
    ],
    ids=str,
)
def test_on_foot(tmp_path, tags, walk_m):
    network = build_network(town_with(**tags).write(tmp_path), sites(), Vehicle(), Streets(), HOURS).network
    walker = WalkRouter(network.walkways, network.arcs.frame)
    assert walker.from_point_m(*at(*WEST), np.array([at(*EAST)])) == pytest.approx([walk_m], abs=1)


def test_a_catchment_that_the_extract_half_covers(tmp_path):
    whole, half = (build_network(Town().write(tmp_path), sites(x_m=x_m), Vehicle(), Streets()) for x_m in (400, 0))
    assert whole.all_diagnostics[0].warnings == []
    assert "cover only 50% of the catchment of 'Central'" in half.all_diagnostics[0].warnings[0]


def test_the_walk_to_the_platform_grows_by_the_distance_to_a_far_kerb(tmp_path):
    day = Day(write_city(tmp_path, stations=[{"name": "Central", **position(100, -306)}]))
    assert day.instance.places[0].walk_s == 180 + 236
    assert "306 m from the station 'Central', so 3.9 min are added" in day.demand.all_diagnostics[-1].warnings[0]


def test_no_condition_crashes_the_evaluator_and_longer_hours_never_open_a_road():
    rng = random.Random(17)
    words = "no yes none -1 3.5 no_left_turn @ @ @ ( ) ; , - AND Mo Fr PH SH off May 31 2024 07:00 25:00 99:99 sunset"
    words = [*words.split(), "weight>", "psv", '"', "+", "24/7", "week", "[1]", "easter", "||", "é", "\0", "9" * 30]
    sound = ["Mo-Fr", "Sa", "08:00-08:30", "sunset-sunrise", "May 15", "PH", "SH", "weight>3", "22:00-06:00"]
    longer, closed = replace(HOURS, start_s=0, end_s=30 * 3600), 0
    for _ in range(1500):
        noise = rng.choice(("", " ")).join(rng.choices(words, k=rng.randint(1, 6)))
        text = rng.choice((noise, f"no @ ({noise})", f"no @ ({rng.choice(sound)}); yes @ {rng.choice(sound)}"))
        key = rng.choice(("access", "bus:forward", "oneway", "maxweight", "maxspeed", "locked", "restriction"))
        tags = {"highway": "residential", "barrier": "gate", f"{key}:conditional": text}
        buses = [bus_user(Vehicle(), hours) for hours in (HOURS, longer, None)]
        shut = [
            (isinstance(read_street(tags, Vehicle(), bus), str), blocks_bus(tags, bus), bool(turn_rules(tags, bus)))
            for bus in buses
        ]
        assert all(in_longer or not in_shorter for in_shorter, in_longer in zip(*shut[:2], strict=True)), tags
        closed += any(shut[0])
    assert 300 < closed < 1400
