"""Words for a stop, in a town of 200 m blocks where each distance can be counted by hand. Traffic keeps right."""

import pytest

from railfeeder.config.driving import Streets, Vehicle
from railfeeder.roads.build import build_roads
from railfeeder.roads.routing.snap import Snapper
from railfeeder.roads.wayfinding.approach import ApproachDescriber
from railfeeder.roads.wayfinding.directions import StopDescriber
from support.exports import named_town
from support.town import Town, at


def estate(**tags):
    """Two unnamed streets go north from Row 2, 200 m apart. The second ends in a T."""
    town = named_town()
    town.way((0, 400), (80, 400), (200, 400), name="Row 2")
    town.way((200, 400), (280, 400), (400, 400), name="Row 2")
    town.way((80, 400), (80, 520))
    town.way((280, 400), (280, 520), **tags)
    town.way((230, 520), (280, 520), (360, 520))
    for end in ((80, 520), (230, 520), (360, 520)):
        town.node(end, highway="turning_circle")
    return town


def words(town, folder, *points, side="right"):
    roads = build_roads(town.write(folder), None, Vehicle(), Streets(driving_side=side))
    snapper, directions = Snapper(roads.arcs, roads.turns), StopDescriber(roads)
    positions = {point: snapper.snap(*at(*point)).positions[0] for point in points}
    approaches = ApproachDescriber(roads, directions)
    return list(directions.describe(positions).values()), list(map(approaches.describe, positions.values()))


def test_stops_that_would_read_alike_get_a_second_street(tmp_path):
    assert words(estate(), tmp_path, (84, 460))[0] == ["Unnamed street, east side, 60 m north of Row 2"]
    assert words(estate(), tmp_path, (84, 460), (284, 460))[0] == [
        "Unnamed street, east side, 60 m north of Row 2 and 100 m north-east of Lane 0",
        "Unnamed street, east side, 60 m north of Row 2 and 100 m north-east of Lane 1",
    ]


def test_stops_at_one_corner_get_exact_distances_and_one_spot_keeps_its_words(tmp_path):
    assert words(estate(), tmp_path, (592, 596), (611, 596))[0] == [
        "Row 3, south side, 8 m west of Lane 3",
        "Row 3, south side, 11 m east of Lane 3",
    ]
    assert words(estate(), tmp_path, (592, 596), (592, 594))[0] == ["Row 3, south side, at Lane 3"] * 2


def test_a_street_that_meets_the_same_two_again_gets_coordinates(tmp_path):
    town = named_town()
    for _, _, tags in town.ways.values():
        if "name" in tags:
            tags["name"] = tags["name"].split()[0]
    first, second = words(town, tmp_path, (250, 396), (650, 396))[0]
    assert (first, second) == ("Row, south side, GPS 0.004597, 10.002248", "Row, south side, GPS 0.004597, 10.005846")


def test_a_town_without_names_has_coordinates_and_no_turns(tmp_path):
    assert words(Town(), tmp_path, (250, 396)) == (["Unnamed street, south side, GPS 0.00460, 10.00225"], [""])


@pytest.mark.parametrize(
    ("point", "side", "turns"),
    [
        ((284, 460), "right", "60 m"),
        ((250, 524), "right", "120 m, left for 30 m"),
        ((320, 516), "right", "120 m, right for 40 m"),
        ((250, 516), "right", "120 m, left for 50 m, turn round, back for 20 m"),
        ((250, 516), "left", "120 m, left for 30 m"),
    ],
)
def test_the_turns_lead_from_a_named_junction_to_the_right_kerb(tmp_path, point, side, turns):
    _, found = words(estate(), tmp_path, point, (500, 396), side=side)
    assert found == [f"Leave Row 2 80 m east of Lane 1: north for {turns}, and stop.", ""]


def test_the_turns_keep_to_one_way_streets_and_say_nothing_at_a_bend(tmp_path):
    town = estate(oneway="-1")
    town.way((200, 600), (360, 600), (400, 600), name="Row 3")
    town.way((360, 600), (360, 520))
    _, found = words(town, tmp_path, (276, 460))
    assert found == ["Leave Row 3 40 m west of Lane 2: south for 160 m, left for 60 m, and stop."]


def test_a_fork_and_two_turnings_on_one_side_are_told_apart(tmp_path):
    town = estate()
    for end in ((60, 580), (100, 580), (20, 530), (30, 470)):
        town.way((80, 520), end)
        town.node(end, highway="turning_circle")
    _, found = words(town, tmp_path, (73, 551), (93, 549), (50, 529), (53, 497))
    turns = [text.split(", ")[1].split(" for")[0] for text in found]
    assert turns == ["keep left", "keep right", "bear left", "sharp left"]
