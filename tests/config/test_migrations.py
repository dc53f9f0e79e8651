"""Configs for an earlier release open with the nearest day that today's keys can describe, and say so."""

import pytest
import yaml

from railfeeder.common.clock import format_clock
from railfeeder.common.errors import InputError
from railfeeder.config.load import load_project
from railfeeder.demand.zones.profile import served_profile
from support.day import Day
from support.town import booking, write_city

DAY = {"start": "06:00", "end": "20:00", "changeover": "12:00"}


def opened(folder, service=DAY, **settings):
    return load_project(write_city(folder, service=service, **settings))


def with_zones(folder, service=DAY, **zones):
    return opened(folder, service, demand={"zones": {"file": "bookings.csv", "trip_rate": 1, **zones}})


def band(start, end, share):
    return {"start": start, "end": end, "share": share}


def test_a_config_in_todays_keys_has_no_note(tmp_path):
    assert load_project(write_city(tmp_path)).migration_notes == ()


def test_a_changeover_goes_with_a_note_and_the_file_stays_as_it_is(tmp_path):
    path = write_city(tmp_path, service=DAY)
    text, project = path.read_bytes(), load_project(path)
    assert project.config.service.model_dump() == {"start": "06:00", "end": "20:00"}
    (note,) = project.migration_notes
    assert "service.changeover" in note
    assert "12:00" in note
    assert path.read_bytes() == text


@pytest.mark.parametrize(
    ("rules", "method", "becomes"),
    [
        ("service", "exact", "exact"),
        ("service", "ga", "ga"),
        ("service", "standard-ga", "ga"),
        ("paper", "exact", "exact"),
        ("paper", "ga", "ga"),
        ("paper", "mip", "exact"),
        ("paper", "standard-ga", "ga"),
    ],
)
def test_trips_both_ways_are_still_planned_under_any_rules_and_method(tmp_path, rules, method, becomes):
    bookings = [booking("out", 500, 395), booking("back", 500, 395, "08:30", direction="from_station")]
    service = {"start": "07:00", "end": "09:00", "changeover": "08:15"}
    path = write_city(tmp_path, bookings, service=service, rules={"kind": rules}, solver={"method": method})
    project = load_project(path)
    assert (project.config.rules.kind, project.config.solver.method) == ("service", becomes)
    notes = " ".join(project.migration_notes)
    assert ("rules.kind was changed" in notes) == (rules == "paper")
    assert (f"from {method} to {becomes}" in notes) == (method != becomes)
    assert [point.id for point in Day(path).instance.demand] == ["out", "back"]


def test_the_papers_rules_stay_if_the_changeover_left_no_time_for_trips_home(tmp_path):
    project = opened(tmp_path, DAY | {"changeover": "20:00"}, rules={"kind": "paper"}, solver={"method": "mip"})
    assert (project.config.rules.kind, project.config.solver.method) == ("paper", "mip")
    assert len(project.migration_notes) == 1


def test_standard_ga_stays_under_the_papers_rules_and_becomes_ga_under_service_rules(tmp_path):
    def method(**settings):
        project = load_project(write_city(tmp_path, solver={"method": "standard-ga"}, **settings))
        return project.config.solver.method, len(project.migration_notes)

    assert (method(rules={"kind": "paper"}), method()) == (("standard-ga", 0), ("ga", 1))


def test_mip_under_service_rules_is_refused_as_every_release_refused_it(tmp_path):
    with pytest.raises(InputError, match="solver.method: mip takes paper rules only"):
        load_project(write_city(tmp_path, solver={"method": "mip"}))


def test_each_scenario_is_migrated_by_its_own_keys_and_a_note_is_given_once(tmp_path):
    scenarios = {
        "more seats": {"fleet": {"seats": 12}},
        "morning": {"service": {"changeover": None, "end": "09:00"}},
        "later": {"service": {"changeover": "14:00"}},
    }
    project = opened(tmp_path, rules={"kind": "paper"}, scenarios=scenarios)
    kinds = {name: config.rules.kind for (name, _), config in project.scenarios.items()}
    assert kinds == {"base": "service", "more seats": "service", "morning": "paper", "later": "service"}
    named = [note.startswith("In the scenario 'later', ") for note in project.migration_notes]
    assert named == [False, False, True, True]


def test_a_changeover_in_a_scenario_alone_is_noted(tmp_path):
    path = write_city(tmp_path, scenarios={"split": {"service": {"changeover": "08:00"}}})
    (note,) = load_project(path).migration_notes
    assert note.startswith("In the scenario 'split', service.changeover")


@pytest.mark.parametrize(
    ("service", "zones", "out", "home"),
    [
        # The assumed weekday has 14 + 26 + 18 + 8 + 8 percent of its trips from 06:00 to 12:00.
        (DAY, {"return_share": 0}, 0.74, 0),
        (DAY, {"profile": [band("10:00", "14:00", 1)], "home_profile": [band("11:00", "15:00", 1)]}, 0.5, 0.75),
        # Those who left in the morning still come home in an evening service.
        (
            {"start": "16:00", "end": "20:00", "changeover": "16:00"},
            {"profile": [band("07:00", "08:00", 0.8), band("17:00", "18:00", 0.2)], "away_hours": [10, 10]},
            0,
            0.8,
        ),
        (
            {"start": "22:00", "end": "02:00", "changeover": "00:30"},
            {"profile": [band("23:00", "01:00", 0.4)], "home_profile": [band("12:00", "12:00", 0.96)]},
            0.3,
            0.06,
        ),
    ],
    ids=["assumed", "given", "evening", "night"],
)
def test_zones_give_the_trips_that_the_changeover_let_through(tmp_path, service, zones, out, home):
    config = with_zones(tmp_path, service, **zones).config
    profile = served_profile(config.demand.zones, config.service)
    assert (profile.share_out, profile.share_home) == pytest.approx((out, home))


def test_the_note_gives_a_profile_that_can_be_pasted_into_the_config(tmp_path):
    project = with_zones(tmp_path, profile=[band("10:00", "22:00", 0.6)])
    pasted = yaml.load(project.migration_notes[1].partition("write it as ")[2].rstrip("."), yaml.BaseLoader)
    assert pasted == [band("10:00", "12:00", "0.1"), band("20:00", "22:00", "0.1")]


def test_a_profile_that_the_changeover_does_not_touch_gets_no_note(tmp_path):
    assert len(with_zones(tmp_path, profile=[band("07:00", "09:00", 1)]).migration_notes) == 1


def test_a_station_count_with_no_hours_is_still_of_the_trains_before_the_changeover(tmp_path):
    counts = [{"riders": 40}, {"riders": 5, "station": "Central", "start": "13:00", "end": "14:00"}]
    project = opened(tmp_path, demand={"simulate": {"people": 10}, "scaling": {"counts": counts}})
    hours = [(format_clock(count.start), format_clock(count.end)) for count in project.config.demand.scaling.counts]
    assert hours == [("06:00", "12:00"), ("13:00", "14:00")]
    assert "demand.scaling.counts" in project.migration_notes[1]


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        ({"service": DAY | {"changeover": "noon"}}, "service.changeover"),
        ({"service": DAY | {"end": "late"}}, "service.end"),
        ({"service": "all day"}, "service: should hold"),
        ({"rules": "paper", "solver": ["ga"]}, "rules: should hold"),
        ({"demand": {"zones": {"file": "bookings.csv", "trip_rate": 1, "profile": "peak"}}}, "demand.zones.profile"),
    ],
)
def test_a_faulty_config_still_gets_its_fault_named(tmp_path, settings, fault):
    with pytest.raises(InputError, match=fault):
        opened(tmp_path, **settings)


def with_method(folder, method):
    demand = {"records": "bookings.csv", "detection": {"trips": method, "stay_m": 300}}
    return load_project(write_city(folder, demand=demand))


@pytest.mark.parametrize(
    ("method", "words"),
    [
        ("estimate", ["riders are always estimated"]),
        ("station", ["was station, and was ignored: riders are estimated"]),
        ("all_departures", ["was all_departures, and was ignored", "take_up was a share of all departures"]),
    ],
)
def test_a_method_for_phone_records_goes_with_a_note_and_the_other_settings_stay(tmp_path, method, words):
    project = with_method(tmp_path, method)
    assert project.config.demand.detection.stay_m == 300
    assert all(phrase in note for phrase, note in zip(words, project.migration_notes, strict=True))


def test_a_method_that_no_release_had_is_an_error(tmp_path):
    with pytest.raises(InputError, match="detection.trips"):
        with_method(tmp_path, "guess")
