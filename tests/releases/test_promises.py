"""Every format of `promises.json` opens whole, and a replan keeps each promise by the rules it was made under."""

import csv
import json
import shutil
from pathlib import Path

import pytest

import railfeeder
from railfeeder.common.clock import format_clock
from railfeeder.config.fleet import Costs
from railfeeder.config.kept_defaults import BEFORE_THEY_EXISTED, apply_kept_defaults, current_defaults
from railfeeder.config.load import load_project
from railfeeder.config.planning import RulesConfig
from railfeeder.operations.promise_file.reading import read_promises
from railfeeder.operations.promise_file.store import read_ledger, write_ledger
from support.replans import replanned, text_rows

HERE = Path(__file__).parent
TOWN, FORMAT_2 = HERE / "release_2", HERE / "promises_format_2"
WITH_DRIVERS = FORMAT_2 / "with_drivers"
RIDE = ("vehicle", "run", "stop", "time", "promised_from", "promised_to", "train")


def rides_as_written(folder):
    with (folder / "riders.csv").open(encoding="utf-8", newline="") as file:
        return {row["demand_id"]: [row[key] for key in RIDE] for row in csv.DictReader(file) if row["served"] == "yes"}


def rides_in(outcome):
    return {
        party.id: [party.vehicle, party.run, party.stop]
        + [format_clock(time_s, seconds=True) for time_s in (party.time_s, *party.promised_s, party.train_s)]
        for party in outcome.parties
        if party.served
    }


@pytest.mark.parametrize(("config", "name"), [("config.yaml", "run"), ("later.yaml", "replan")])
def test_format_1_is_replanned_with_nothing_changed(config, name):
    done, _ = replanned(TOWN / config, TOWN / name)
    assert rides_in(done.outcome) == rides_as_written(TOWN / name)
    assert (done.outcome.replan.parties, done.outcome.replan.shifts) == ([], [])
    assert railfeeder.Desk(TOWN / config, TOWN / name).ask(lon=10.004, lat=0.004, train="09:00").accepted


def test_what_a_desk_did_in_format_1_stands():
    done, _ = replanned(TOWN / "config.yaml", TOWN / "desk")
    assert rides_in(done.outcome).keys() == rides_as_written(TOWN / "run").keys() - {"F"} | {"N"}
    assert done.outcome.replan.parties == []


def test_a_rider_of_format_1_whose_row_has_gone_is_texted_on_the_phone_of_their_first_text(tmp_path):
    town = shutil.copytree(TOWN, tmp_path / "town")
    rows = (town / "bookings.csv").read_text().splitlines(keepends=True)
    (town / "bookings.csv").write_text("".join(row for row in rows if not row.startswith("B,")))
    done, contacts = replanned(town / "config.yaml", town / "run")
    assert [(row["demand_id"], row["phone"]) for row in text_rows(done.outcome, contacts)] == [("B", "07700 900002")]


def test_promises_made_with_a_changeover_are_kept_and_those_that_it_refused_can_now_ride():
    assert read_ledger(TOWN / "changeover").entries["D"].party.reason == "no_such_train"
    done, contacts = replanned(TOWN / "changeover.yaml", TOWN / "changeover")
    promised, rides = rides_as_written(TOWN / "changeover"), rides_in(done.outcome)
    assert rides.keys() == promised.keys() | {"D", "E", "F"}
    window = slice(RIDE.index("promised_from"), None)
    assert {name: rides[name][window] for name in promised} == {name: ride[window] for name, ride in promised.items()}
    assert {"D", "E", "F"} <= {row["demand_id"] for row in text_rows(done.outcome, contacts)}


def test_promises_made_one_way_open_and_a_replan_says_what_to_do_as_release_2_did(tmp_path):
    assert read_promises(TOWN / "one-way/promises.json").content.parties
    with pytest.raises(railfeeder.InputError, match="was planned one way.*Run the config"):
        railfeeder.replan(TOWN / "changeover-ga.yaml", TOWN / "one-way", output=tmp_path / "new")


def test_a_stop_of_format_1_is_not_named_by_its_booking():
    stops = [place for place in read_ledger(TOWN / "run").places if place.kind == "stop"]
    assert {"Ann", "Ann opposite"} & {stop.id for stop in stops}
    assert all(stop.name.startswith("GPS ") for stop in stops)


def test_format_1_is_replanned_with_no_drivers_at_the_rates_of_release_2():
    """Its config gives no costs. A rider's hour is worth 10, so 40 for an hour on the road is a weight of 4."""
    done, _ = replanned(TOWN / "later.yaml", TOWN / "run", "07:20")
    day = done.instance.rules.day
    assert (day.duties, day.max_shift_s, day.duty_weight, day.road_weight) == (None, None, 0, 4)
    assert ({run.driver for run in done.plan.runs}, done.ledger.drivers) == ({None}, None)
    assert done.outcome.replan.shifts


@pytest.mark.parametrize(
    ("made_by", "given", "rates"),
    [("this", {}, (30, 10)), ("this", {"duty_hour": 20}, (20, 40)), ("2", {}, (0, 40)), ("2", {"bus_hour": 9}, (0, 9))],
)
def test_hourly_rates_stay_as_they_were_when_the_promises_were_made(made_by, given, rates):
    config = load_project(TOWN / "config.yaml").config.model_copy(update={"costs": Costs(**given).with_paid_drivers()})
    kept = current_defaults() if made_by == "this" else read_ledger(TOWN / "run").defaults
    config = apply_kept_defaults(config, kept)
    assert (config.costs.duty_hour, config.costs.bus_hour) == rates
    assert (config.duties.enforce, config.duties.break_min) == ((True, 45) if made_by == "this" else (False, 30))


def test_format_2_keeps_its_drivers_through_a_replan():
    earlier = read_ledger(WITH_DRIVERS)
    done, _ = replanned(WITH_DRIVERS / "config.yaml", WITH_DRIVERS)
    assert (done.ledger.drivers, done.plan.runs) == (earlier.drivers, earlier.plan.runs)
    assert [driver.id for driver in done.instance.drivers] == ["P1", "P2", "P3"]


@pytest.mark.parametrize("sample", [FORMAT_2, WITH_DRIVERS])
def test_format_2_is_written_as_it_was_read(tmp_path, sample):
    write_ledger(read_ledger(sample), tmp_path / "promises.json")
    frozen, written = (json.loads((folder / "promises.json").read_text()) for folder in (sample, tmp_path))
    assert written["ancestors"][:-1] == frozen["ancestors"]
    assert written | {"ancestors": []} == frozen | {"ancestors": []}


def test_format_2_is_replanned_with_nothing_changed():
    done, _ = replanned(TOWN / "later.yaml", FORMAT_2)
    assert (rides_in(done.outcome), done.outcome.replan.shifts) == (rides_as_written(TOWN / "replan"), [])


def test_a_new_setting_says_what_plans_did_before_it():
    kept = read_ledger(TOWN / "run").defaults
    for section, keys in current_defaults().items():
        unknown = keys.keys() - kept.get(section, {}).keys() - BEFORE_THEY_EXISTED.get(section, {}).keys()
        assert not unknown, f"Add {section} {unknown} to BEFORE_THEY_EXISTED."


def test_a_key_that_is_left_out_has_its_default_of_the_time_and_one_that_is_given_rules():
    config = load_project(TOWN / "config.yaml").config.model_copy(update={"rules": RulesConfig(dwell_s=45)})
    kept = {"rules": {"dwell_s": 20, "margin_min": 7.0}, "stations": {"walk_min": 9.0}, "vehicle": {"signal_s": 1.0}}
    config = apply_kept_defaults(config, kept)
    assert (config.rules.dwell_s, config.rules.margin_min, config.rules.station_wheelchair_s) == (45, 7, 0)
    assert (config.stations[0].walk_min, config.vehicle.signal_s) == (9, 1)


@pytest.mark.parametrize("sample", [TOWN / "run", FORMAT_2])
@pytest.mark.parametrize(
    ("old", "new"),
    [('"earliest_s"', '"first_s"'), ('"time_s":', '"time_s":"x","was":'), (':"B","time_s"', ':"Z","time_s"')],
)
def test_a_damaged_file_is_refused_and_never_half_read(tmp_path, sample, old, new):
    (tmp_path / "promises.json").write_text((sample / "promises.json").read_text().replace(old, new, 1))
    with pytest.raises(railfeeder.InputError, match="is not as railfeeder wrote it"):
        read_ledger(tmp_path)
