"""Apply the remedy, solve again: the rider is served and nobody else is dropped."""

import re

import pytest

from railfeeder.analysis.remedies.nearest import Remedies
from railfeeder.common.clock import format_clock, parse_clock
from railfeeder.export.summary.build import summarise_day
from railfeeder.export.summary.headline import headline
from support.by_hand import hand_day, home_from, to_train
from support.day import Day
from support.town import Town, booking, position, write_city

ONE_BUS = {"fleet": {"vehicles": 1, "seats": 4}, "solver": {"gap": 0}}
LONGER_DUTIES = "Allow longer duties (duties.max_hours, duties.max_spread_hours and duties.break_after_hours)."
FULL = booking("full", 1500, 1595, riders=4, earliest="07:05", latest="07:10")


def unserved(folder, bookings, **settings):
    parties = Day(write_city(folder, bookings, **ONE_BUS | settings)).parties.values()
    return {party.id: (party.reason, party.remedy) for party in parties if not party.served}


def match_only_remedy(found, reason, words):
    """Check that only X is left out, for this reason and with a remedy that matches `words`. Return the match."""
    ((found_reason, remedy),) = found.values()
    assert (list(found), found_reason) == (["X"], reason)
    match = re.fullmatch(words, remedy)
    assert match, remedy
    return match


@pytest.mark.parametrize(("window", "reason"), [(("07:25", "07:26"), "window"), (("07:06", "07:08"), "fleet")])
def test_a_wider_window(tmp_path, window, reason):
    def bookings(minutes):
        earliest, latest = (
            format_clock(parse_clock(end) + step * minutes * 60) for end, step in zip(window, (-1, 1), strict=True)
        )
        return [FULL | {"riders": 3}, booking("X", 1505, 100, earliest=earliest, latest=latest)]

    tight = {"rules": {"sparse_min": 60}} | (
        {"streets": {}} if reason == "window" else {"traffic": {"speed_factor": 0.8}}
    )
    minutes = int(
        match_only_remedy(unserved(tmp_path, bookings(0), **tight), reason, r"Widen the window by (\d+) min each way.")[
            1
        ]
    )
    assert unserved(tmp_path, bookings(minutes), **tight) == {}


def test_the_next_train(tmp_path):
    rules = {"rules": {"sparse_min": 60}}
    match_only_remedy(
        unserved(tmp_path, [FULL, booking("X", 1500, 1395)], **rules), "fleet", "Take the next train, at 08:00."
    )
    assert unserved(tmp_path, [FULL, booking("X", 1500, 1395, "08:00")], **rules) == {}


def test_one_more_bus(tmp_path):
    bookings, settings = [FULL, booking("X", 1500, 1395)], {"trains": ["07:10", "07:30"]}
    match_only_remedy(unserved(tmp_path, bookings, **settings), "fleet", "Add one more bus.")
    assert unserved(tmp_path, bookings, **settings, fleet={"vehicles": 2, "seats": 4}) == {}


def test_no_bus_is_advised_after_a_search_that_was_cut_short(tmp_path):
    day = Day(write_city(tmp_path, [FULL, booking("X", 1500, 1395)], trains=["07:10", "07:30"], **ONE_BUS))
    assert Remedies(day.inputs, day.instance, day.plan).more_buses.buses == 1
    remedies = Remedies(day.inputs, day.instance, day.plan.model_copy(update={"stopped_by": "time_limit"}))
    assert remedies.more_buses is None
    assert remedies.by_party() == {"X": "The search was cut short, and may yet find room: raise solver.seconds."}


def test_a_longer_run(tmp_path):
    bookings = [booking("near", 300, 195, "07:00"), booking("X", 1500, 1595, "08:00")]
    limit = match_only_remedy(
        unserved(tmp_path, bookings, rules={"max_run_min": 10}), "run_limits", r"Set rules.max_run_min to (\d+)."
    )
    assert unserved(tmp_path, bookings, rules={"max_run_min": int(limit[1])}) == {}


def test_many_different_limits_are_met_in_a_few_steps(tmp_path):
    """Each lives a block further out than the last, and all are beyond the limit."""
    bookings = [booking(f"X{block}", 1500, 200 * block - 5) for block in range(1, 9)]
    settings = {"fleet": {"vehicles": 8, "seats": 4}, "solver": {"gap": 0.2}}
    found = unserved(tmp_path, bookings, rules={"max_run_km": 1}, **settings)
    limits_km = {
        name: float(re.match(r"Set rules.max_run_km to ([\d.]*\d)", words)[1]) for name, (_, words) in found.items()
    }
    assert len(found) == 8
    assert 1 < len(set(limits_km.values())) <= 6
    for limit_km in set(limits_km.values()):
        plan = Day(write_city(tmp_path, bookings, rules={"max_run_km": limit_km}, **settings)).plan
        assert all(limits_km[still_out.demand] > limit_km for still_out in plan.unserved)


def test_a_wheelchair_space(tmp_path):
    bookings = [booking("X", 500, 395, wheelchairs=1)]
    match_only_remedy(
        unserved(tmp_path, bookings, fleet={"vehicles": 1, "seats": 4, "wheelchair_spaces": 0}),
        "too_large",
        ".*wheelchair_spaces.*",
    )
    assert unserved(tmp_path, bookings) == {}


def test_a_longer_walk(tmp_path):
    town = Town(9)
    town.way((400, 0), (400, -1000))
    bookings = [booking("X", 400, -950)]
    limit = match_only_remedy(
        unserved(tmp_path, bookings, town=town), "too_far_from_road", r"Raise demand.stops.door_walk_m to (\d+),.*"
    )[1]
    assert (
        unserved(
            tmp_path, bookings, town=town, demand={"bookings": "bookings.csv", "stops": {"door_walk_m": int(limit)}}
        )
        == {}
    )


def test_a_wider_catchment(tmp_path):
    def stations(catchment_km):
        return {"stations": [{"name": "Central", **position(100, -5), "catchment_km": catchment_km}], "town": Town(16)}

    bookings = [booking("X", 2900, 1995, "08:00")]
    radius = match_only_remedy(
        unserved(tmp_path, bookings, **stations(0.5)), "outside_area", r".*catchment_km to ([\d.]+)\."
    )[1]
    assert unserved(tmp_path, bookings, **stations(float(radius))) == {}


def unserved_by_hand(folder, bookings, **settings):
    parties = hand_day(folder, bookings, **settings).parties.values()
    return {party.id: (party.reason, party.remedy) for party in parties if not party.served}


def test_a_longer_range(tmp_path):
    def left_out(range_km):
        van = {"name": "van", "vehicles": 1, "seats": 8, "range_km": range_km}
        return unserved_by_hand(tmp_path, [to_train("A", "07:30")], fleet={"types": [van]})

    assert left_out(6) == {"A": ("range", "Give the buses a range of 7 km (range_km).")}  # 2.5 + 3.5 + 1
    assert left_out(7) == {}


@pytest.mark.parametrize(
    ("start", "duties", "words"),
    [
        ("07:30", {}, "Take the next train, at 08:00."),
        ("09:00", {}, "Make the buses available at this time of day (available)."),
        ("06:00", {"max_hours": 0.25}, LONGER_DUTIES),
        ("06:00", {"max_spread_hours": 0.5}, LONGER_DUTIES),
        ("06:00", {"break_after_hours": 0.5}, LONGER_DUTIES),
    ],
)
def test_no_driver(tmp_path, start, duties, words):
    """The trip takes from 07:09:30 to 07:25, and its driver signs on at 06:54:30."""
    fleet = {"types": [{"name": "van", "vehicles": 1, "seats": 8, "available": {"start": start, "end": "12:00"}}]}
    found = unserved_by_hand(tmp_path, [to_train("A", "07:30")], fleet=fleet, duties={"enforce": True, **duties})
    assert found == {"A": ("no_driver", words)}


def test_a_persons_trips_share_the_remedy_of_the_one_at_fault(tmp_path):
    def left_out(end):
        bookings = [to_train("A", "07:30", person="Ana"), home_from("A2", "08:30", person="Ana")]
        van = {"name": "van", "vehicles": 1, "seats": 8, "available": {"start": "06:00", "end": end}}
        return unserved_by_hand(tmp_path, bookings, fleet={"types": [van]})

    words = "Make the buses available at this time of day (available)."
    assert left_out("08:00") == {
        "A": ("partner", f"For the same person's trip A2: {words}"),
        "A2": ("no_driver", words),
    }
    assert left_out("09:00") == {}


def test_the_buses_that_all_who_did_not_fit_need(tmp_path):
    """Four full parties must all board within the same five minutes for the last train."""
    bookings = [to_train(name, "08:30", 4, earliest="08:10") for name in ("A", "B", "A2", "B2")]
    outcome = hand_day(tmp_path, bookings, fleet={"vehicles": 1, "seats": 4}).outcome
    assert dict(outcome.figures.more_buses) == {"riders": 12, "buses": 3, "by_type": {"bus": 3}, "drivers": 0}
    assert all(
        party.remedy.endswith("All 12 trips that did not fit need at most 3 more buses.")
        for party in outcome.parties
        if party.reason
    )
    assert {
        "No plan with this fleet and these rules serves more.",
        "Serving the 12 trips that did not fit takes at most 3 more buses.",
    } <= set(headline(summarise_day(outcome)))
    assert unserved_by_hand(tmp_path, bookings, fleet={"vehicles": 4, "seats": 4}) == {}


def test_one_more_bus_names_a_type_that_would_do(tmp_path):
    types = [
        {"name": "taxi", "vehicles": 1, "seats": 4, "wheelchair_spaces": 0, "costs": {"bus_day": 5}},
        {"name": "minibus", "vehicles": 1, "seats": 8},
    ]
    bookings = [to_train(name, "07:00", wheelchairs=1) for name in "AB"]
    rules = {"sparse_min": 1}
    found = unserved_by_hand(tmp_path, bookings, fleet={"types": types}, trains=["07:00"], rules=rules)
    assert list(found.values()) == [("fleet", "Add one more bus of the type 'minibus'.")]


def day_with_drivers(folder, bookings, drivers, **settings):
    (folder / "drivers.csv").write_text(drivers)
    return hand_day(folder, bookings, drivers="drivers.csv", **settings)


def test_an_idle_bus_with_no_driver_is_never_answered_with_more_buses(tmp_path):
    """Three full parties must board within the same five minutes for the last train, and there are three buses."""
    bookings = [to_train(name, "08:30", 4, earliest="08:10") for name in ("A", "B", "A2")]
    fleet = {"vehicles": 3, "seats": 4}
    day = day_with_drivers(tmp_path, bookings, "id\nAna\n", fleet=fleet)
    assert [unserved.reason for unserved in day.plan.unserved] == ["no_driver"] * 2
    words = "No driver is free for it. Add one more driver. All 8 trips with no driver need at most 2 more drivers."
    left_out = [(party.reason, party.remedy.split(" Or widen")[0]) for party in day.outcome.parties if party.reason]
    assert left_out == [("no_driver", words)] * 2
    assert day.outcome.figures.more_buses is None
    assert "Serving the 8 trips with no driver takes at most 2 more drivers." in headline(summarise_day(day.outcome))
    assert day_with_drivers(tmp_path, bookings, "id\nAna\nBo\nCy\n", fleet=fleet).plan.unserved == []


@pytest.mark.parametrize(
    ("vehicles", "drivers", "reasons", "more_drivers", "more_buses"),
    [
        (1, "A B C", ["fleet", "fleet"], None, "at most 2 more buses"),
        (1, "A", ["fleet", "fleet"], None, "at most 2 more buses and 2 more drivers"),
        (2, "A", ["fleet", "no_driver"], "1 more driver", "1 more bus and 1 more driver"),
    ],
)
def test_buses_and_drivers_are_counted_apart(tmp_path, vehicles, drivers, reasons, more_drivers, more_buses):
    bookings = [to_train(name, "08:30", 4, earliest="08:10") for name in ("A", "B", "A2")]
    fleet = {"vehicles": vehicles, "seats": 4}
    outcome = day_with_drivers(tmp_path, bookings, "\n".join(["id", *drivers.split()]), fleet=fleet).outcome
    assert sorted(party.reason for party in outcome.parties if party.reason) == reasons
    figures = outcome.figures
    assert (figures.more_drivers and figures.more_drivers.describe()) == more_drivers
    assert figures.more_buses.describe(name_types=False) == more_buses


def test_one_more_bus_comes_with_a_driver_if_none_is_spare(tmp_path):
    bookings = [to_train(name, "07:00", 4) for name in "AB"]
    settings = {"fleet": {"vehicles": 1, "seats": 4}, "trains": ["07:00"], "rules": {"sparse_min": 1}}
    parties = day_with_drivers(tmp_path, bookings, "id\nAna\n", **settings).outcome.parties
    assert [party.remedy for party in parties if party.reason] == ["Add one more bus, and add one more driver."]


@pytest.mark.parametrize(
    ("drivers", "other_way"),
    [("id,from\nAna,07:00\n", " Or take the next train, at 08:00."), ("id,days\nAna,Sun\n", "")],
)
def test_a_trip_at_a_time_when_nobody_works(tmp_path, drivers, other_way):
    (party,) = day_with_drivers(tmp_path, [to_train("A", "07:30")], drivers).outcome.parties
    assert (party.reason, party.remedy) == ("no_driver", f"No driver is free for it. Add one more driver.{other_way}")


def test_a_lone_rider_is_worth_a_drivers_least_paid_hours(tmp_path):
    assert unserved_by_hand(tmp_path, [to_train("A", "07:30")], duties={"min_paid_hours": 8}) == {}
