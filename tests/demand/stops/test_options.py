"""Buses drive on the right here, so a home south of an east-west street is at the eastbound kerb."""

import pytest

from railfeeder.demand.stops import options
from support.day import Day
from support.town import Town, at, booking, position, write_city, write_table


def day_with(folder, bookings, town=None, **stops):
    return Day(write_city(folder, bookings, town, demand={"bookings": "bookings.csv", "stops": stops}))


def offered(day, name):
    return [(option.stop, option.walk_m, option.crossing) for option in day.points[name].options]


def close_with_a_turning_circle():
    """A close of 400 m off the town's east edge."""
    town = Town(9)
    town.way((1600, 800), (2000, 800))
    town.node((2000, 800), highway="turning_circle")
    return town


def test_by_default_either_kerb_of_the_street_and_of_the_station(tmp_path):
    day = day_with(tmp_path, [booking("A", 500, 395)])
    assert offered(day, "A") == [("A", 5, False), ("A opposite", 5, True)]
    places = {place.id: place for place in day.demand.places}
    assert (places["A opposite"].lon, places["A opposite"].lat) == pytest.approx(at(500, 401.5), abs=1e-6)
    assert (places["Central opposite"].name, places["Central opposite"].kerb_of) == ("Central", "Central")


def test_zero_means_no_choice_at_all(tmp_path):
    day = day_with(tmp_path, [booking("A", 500, 395)], choice_walk_m=0)
    assert [place.id for place in day.demand.places] == ["Central", "Yard", "A"]
    assert offered(day, "A") == [("A", 5, False)]


def test_a_one_way_street_has_one_kerb_which_may_be_across_it(tmp_path):
    town = Town(9)
    town.way((400, 400), (600, 400), oneway="yes")
    assert offered(day_with(tmp_path, [booking("A", 500, 405)], town), "A") == [("A", 5, True)]


def test_neighbours_across_the_street_share_its_two_kerbs(tmp_path):
    day = day_with(tmp_path, [booking("A", 500, 395), booking("B", 500, 405)])
    assert [offered(day, name) for name in "AB"] == [
        [("A", 5, False), ("B", 5, True)],
        [("B", 5, False), ("A", 5, True)],
    ]


@pytest.mark.parametrize(("limit_m", "spared"), [(100, False), (160, True)])
def test_a_corner_within_the_walk_spares_a_dead_end(tmp_path, limit_m, spared):
    day = day_with(tmp_path, [booking("A", 1720, 795)], close_with_a_turning_circle(), choice_walk_m=limit_m)
    places = {place.id: place for place in day.demand.places}
    outside = [option for option in day.points["A"].options if places[option.stop].lon < at(1605, 0)[0]]
    assert bool(outside) == spared
    for option in outside:  # 120 m to the junction and 15 m on, give or take the spacing of walking nodes.
        assert option.walk_m == pytest.approx(5 + 120 + 15, abs=25)
    assert all(option.walk_m <= 5 + limit_m for option in day.points["A"].options)


def test_neighbours_are_offered_the_same_corner(tmp_path):
    bookings = [booking("A", 1700, 795), booking("B", 1720, 805)]
    day = day_with(tmp_path, bookings, close_with_a_turning_circle(), choice_walk_m=200)
    first, second = ({option.stop for option in day.points[name].options[2:]} for name in "AB")
    assert first == second != set()


def test_a_mapped_stop_is_preferred_to_a_corner_beside_it(tmp_path):
    town = close_with_a_turning_circle()
    town.node((1604, 770), highway="bus_stop", name="Close End")
    day = day_with(tmp_path, [booking("A", 1700, 795)], town, choice_walk_m=200)
    names = {place.id: place.name for place in day.demand.places}
    assert "Close End" in {names[option.stop] for option in day.points["A"].options}


def test_a_wheelchair_user_keeps_the_door(tmp_path):
    bookings = [booking("W", 1700, 795, wheelchairs=1)]
    assert offered(day_with(tmp_path, bookings, close_with_a_turning_circle(), choice_walk_m=200), "W") == [
        ("W", 5, False)
    ]


def test_shared_stops_have_two_kerbs_but_fixed_ones_stay_as_given(tmp_path):
    write_table(tmp_path / "stops.csv", [{"id": "School", **position(500, 395)}])
    for key, stops in (("candidates", ["School", "School opposite"]), ("fixed", ["School"])):
        day = day_with(tmp_path, [booking("A", 560, 395)], choice_walk_m=200, **{key: "stops.csv"})
        assert [stop for stop, _, _ in offered(day, "A")] == stops


def test_the_choice_changes_no_id_of_a_place_that_was_there_before(tmp_path):
    bookings = [booking("A", 500, 395), booking("A opposite", 1500, 1595), booking("C", 305, 1300)]
    for gather in (False, True):
        without, with_choice = (
            day_with(tmp_path, bookings, gather_bookings=gather, choice_walk_m=limit_m).demand.places
            for limit_m in (0, 200)
        )
        assert without == [place for place in with_choice if not place.alternative]


def test_options_are_thinned_to_the_limit_on_places(tmp_path, monkeypatch):
    monkeypatch.setattr(options, "MAX_PLACES", 6)
    day = day_with(tmp_path, [booking("A", 500, 395), booking("B", 900, 795)], choice_walk_m=200)
    assert [place.id for place in day.demand.places] == ["Central", "Yard", "A", "B", "Central opposite", "A opposite"]
    assert "less choice of stop" in day.demand.all_diagnostics[-1].warnings[0]


def test_drawn_riders_may_be_sent_to_a_neighbouring_stop_that_all_of_them_can_reach(tmp_path):
    write_table(tmp_path / "zones.csv", [{**position(x_m, 1200), "population": 300} for x_m in range(600, 1500, 200)])

    def others(limit_m):
        demand = {"zones": {"file": "zones.csv", "trip_rate": 0.03}, "stops": {"choice_walk_m": limit_m}}
        points = Day(write_city(tmp_path, demand=demand)).demand.points
        return [
            (point, option) for point in points for option in point.options if not option.stop.startswith(point.stop)
        ]

    assert others(None) == []
    assert len(wider := others(150)) >= 4
    assert all(option.walk_m <= min(point.walk_m + 151, 400) for point, option in wider)
