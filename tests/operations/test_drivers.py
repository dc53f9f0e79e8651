"""Drivers in replans and at a desk. Trains run on the hour and the half hour, and a ride takes a few minutes."""

import pytest

import railfeeder
from railfeeder.common.clock import format_clock, parse_clock
from railfeeder.common.errors import InputError
from railfeeder.export.summary.build import summarise_day
from railfeeder.export.summary.headline import headline
from railfeeder.problem.instance import Driver
from support.replans import Agency
from support.town import booking, write_table

TRAINS = [format_clock(7 * 3600 + 1800 * step) for step in range(9)]
RIDERS = [
    booking("A", 1500, 1595, "07:30", earliest="07:10"),
    booking("B", 1500, 1395, "08:00", earliest="07:40"),
    booking("C", 1300, 1595, "08:30", earliest="08:10"),
]


def one_bus_agency(folder, bookings=RIDERS, drivers=None, **settings):
    settings = {"fleet": {"vehicles": 1, "seats": 4}, "operator": {"notice_min": 0}, **settings}
    if drivers:
        settings["drivers"] = write_table(folder / "drivers.csv", drivers).name
    return Agency(folder, bookings, trains=TRAINS, service={"start": "07:00", "end": "11:00"}, **settings)


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    return one_bus_agency(tmp_path_factory.mktemp("drivers"))


@pytest.fixture
def agency(planned):
    with planned.what_if():
        yield planned


def drivers_of_parties(agency):
    driver_of = {
        (block.vehicle, shift.number): shift.driver for block in agency.outcome.blocks for shift in block.shifts
    }
    driver_of_run = {run.id: driver_of[run.vehicle, run.shift] for run in agency.outcome.runs}
    return {name: driver_of_run.get(party.run) for name, party in agency.parties.items()}


def duty_of(agency, driver):
    return next(duty for duty in agency.outcome.duties if duty.driver == driver)


def just_after_pickup(agency, name):
    return format_clock(agency.parties[name].time_s + 60)


def test_a_driver_taken_ill_delivers_those_aboard_and_another_takes_the_bus_over(agency):
    now = just_after_pickup(agency, "A")
    agency.settings["replan"] = {"drivers_off": [{"driver": "D1", "from": now}]}
    agency.replan(now)
    assert (drivers_of_parties(agency), agency.changes) == ({"A": "D1", "B": "D2", "C": "D2"}, {})
    assert duty_of(agency, "D1").sign_off_s < parse_clock("07:30")
    assert [duty.paid_s for duty in agency.outcome.duties] == [3 * 3600, 3 * 3600]
    assert f"Off: D1 from {now}." in " ".join(headline(summarise_day(agency.outcome)))
    blocks = agency.outcome.blocks
    del agency.settings["replan"]
    assert agency.replan().blocks == blocks
    agency.book(booking("N", 900, 795, "09:00"))
    agency.replan("08:00")
    assert drivers_of_parties(agency)["N"] == "D2"


def test_a_driver_who_is_off_later_works_until_then(agency):
    agency.settings["replan"] = {"drivers_off": [{"driver": "D1", "from": "08:05"}]}
    agency.replan("06:00")
    assert (drivers_of_parties(agency)["C"], agency.changes) == ("D2", {})
    assert all(duty.sign_off_s <= parse_clock("08:05") for duty in agency.outcome.duties if duty.driver == "D1")


def test_a_change_of_driver_alone_needs_a_new_sheet(agency):
    agency.settings["replan"] = {"drivers_off": [{"driver": "D1"}]}
    changes = agency.replan("06:00").replan
    assert changes.parties == []
    assert {(shift.was_driver, shift.driver, shift.was_s == shift.now_s) for shift in changes.shifts} == {
        ("D1", "D2", True)
    }


def test_a_relief_needs_time_to_sign_on(agency):
    """The bus was to leave five minutes later, and signing on takes 15."""
    now_s = agency.outcome.blocks[0].shifts[0].start_s - 300
    agency.settings["replan"] = {"drivers_off": [{"driver": "D1"}]}
    agency.replan(format_clock(now_s, seconds=True))
    assert (agency.changes, agency.parties["A"].reason) == ({"A": "dropped"}, "no_driver")
    assert duty_of(agency, "D2").sign_on_s >= now_s


def test_with_no_other_named_driver_riders_are_told_and_get_their_rides_back_with_the_driver(tmp_path):
    agency = one_bus_agency(tmp_path, drivers=[{"id": "Ana", "from": ""}, {"id": "Rui", "from": "10:00"}])
    agency.settings["replan"] = {"drivers_off": [{"driver": "Ana"}]}
    agency.replan(just_after_pickup(agency, "A"))
    assert {name: party.reason for name, party in agency.parties.items()} == {
        "A": None,
        "B": "no_driver",
        "C": "no_driver",
    }
    assert all("no longer give you your ride" in agency.texts[name] for name in "BC")
    agency.settings["replan"] = {"drivers_back": ["Ana"]}
    agency.replan("07:30")
    assert drivers_of_parties(agency) == dict.fromkeys("ABC", "Ana")

    write_table(tmp_path / "drivers.csv", [{"id": "Rui"}])
    agency.write()
    with pytest.raises(InputError, match="drivers.* have changed since the plan"):
        railfeeder.Desk(agency.path, tmp_path)
    agency.replan(just_after_pickup(agency, "B"))
    assert drivers_of_parties(agency) == {"A": "Ana", "B": "Ana", "C": "Rui"}


def test_work_that_is_over_counts_towards_a_drivers_limits(tmp_path):
    """Ana signs on at about 06:55, and the 11:00 would spread her day over about four hours."""
    agency = one_bus_agency(tmp_path, RIDERS[:1], drivers=[{"id": "Ana"}], duties={"max_spread_hours": 3.5})
    desk = railfeeder.Desk(agency.path, tmp_path, now="09:00")
    assert desk.ask(**booking("N", 900, 795, "10:00")).driver == "Ana"
    late = desk.ask(**booking("N", 900, 795, "11:00", earliest="10:45"))
    assert (late.accepted, late.reason) == (False, "no_driver")


def test_a_driver_who_is_past_a_limit_comes_home_and_the_bus_works_on(agency):
    now = just_after_pickup(agency, "B")
    agency.settings["duties"] = {"max_hours": 0.75}
    agency.replan(now)
    assert (drivers_of_parties(agency), agency.changes) == ({"A": "D1", "B": "D1", "C": "D2"}, {})


def test_a_driver_who_is_off_takes_the_break_without_which_the_drive_back_is_illegal(tmp_path):
    alone = one_bus_agency(tmp_path / "alone", RIDERS[:1]).outcome.runs[0]
    duties = {"sign_on_min": 0, "break_after_hours": (alone.arrive_s - alone.depart_s + 30) / 3600, "break_min": 10}
    agency = one_bus_agency(tmp_path, [RIDERS[0], booking("B", 305, 300, "08:00")], duties=duties)
    agency.settings["replan"] = {"drivers_off": [{"driver": "D1"}]}
    agency.replan(just_after_pickup(agency, "A"))
    (stand,) = duty_of(agency, "D1").breaks
    assert (stand.place, stand.end_s - stand.start_s, drivers_of_parties(agency)["B"]) == ("Central", 600, "D2")


def test_a_date_of_a_roster_keeps_to_each_drivers_share_of_the_week(agency):
    agency.start_again([Driver(id="D1", until_s=parse_clock("09:00")), Driver(id="D2", max_work_s=0)])
    agency.book(booking("N", 900, 795, "09:30", earliest="09:10"))
    agency.replan("07:00")
    assert drivers_of_parties(agency)["N"] == "D3-0515"


@pytest.mark.parametrize(
    ("replan", "message"),
    [
        ({"drivers_off": [{"driver": "D9"}]}, "drivers_off: this day has no driver 'D9'. Its drivers are 'D1'"),
        ({"drivers_back": [7]}, "drivers_back: this day has no driver '7'"),
        ({"drivers_off": [{"driver": "D1"}], "drivers_back": ["D1"]}, "in both drivers_off and drivers_back"),
        ({"drivers_off": [{"driver": "D1"}, {"driver": "D1", "from": "09:00"}]}, "in drivers_off twice"),
    ],
)
def test_a_slip_about_drivers_is_named(agency, replan, message):
    agency.settings["replan"] = replan
    with pytest.raises(InputError, match=message):
        agency.replan()
