"""Drivers in replans and at a desk. Trains run on the hour and the half hour, and a ride takes a few minutes."""

import pytest

import railfeeder
from railfeeder.common.clock import format_clock, parse_clock
from railfeeder.common.errors import InputError
from railfeeder.export.drawing import Drawing, legs_of
from railfeeder.export.report.driver_sheets import write_driver_sheets
from railfeeder.export.summary.build import summarise_day
from railfeeder.export.summary.headline import headline
from railfeeder.problem.instance import Driver
from railfeeder.roster.shares import NewDriverShare, WeekShares
from railfeeder.solvers.replanning import remaining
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
    agency.replan()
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


@pytest.mark.parametrize("off_from", [None, "07:25"])
def test_a_driver_who_is_off_makes_every_pickup_on_the_way_to_the_station(tmp_path, off_from):
    riders = [RIDERS[0], booking("B", 900, 995), booking("C", 500, 595), booking("D", 1300, 1595, "08:30")]
    agency = one_bus_agency(tmp_path, riders)
    first_run = agency.outcome.runs[0]
    agency.settings["replan"] = {"drivers_off": [{"driver": "D1", "from": off_from}]}
    agency.replan(format_clock(first_run.depart_s + 60))
    assert (drivers_of_parties(agency), agency.changes) == ({"A": "D1", "B": "D1", "C": "D1", "D": "D2"}, {})
    assert agency.outcome.runs[0].calls == first_run.calls


def cancel_after_sign_on(agency, name):
    """Return when the day's first driver signed on."""
    sign_on_s = agency.outcome.duties[0].sign_on_s
    agency.bookings[name] = agency.bookings[name] | {"status": "cancelled"}
    agency.replan(format_clock(sign_on_s + 120))
    return sign_on_s


@pytest.mark.parametrize("has_work_left", [True, False])
@pytest.mark.parametrize(
    "duties",
    [{"max_spread_hours": 3.5}, {"max_hours": 3.5, "max_unpaid_gaps": 0}, {"break_after_hours": 3.5, "break_min": 240}],
)
def test_limits_count_from_the_real_sign_on_when_the_first_shift_is_put_off(tmp_path, duties, has_work_left):
    """Ana signs on at about 07:00, so she can drive to the 10:00, but not to the 11:00."""
    for_the_ten = booking("B", 900, 795, "10:00")
    agency = one_bus_agency(tmp_path, [RIDERS[0], for_the_ten][: 1 + has_work_left], [{"id": "Ana"}], duties=duties)
    sign_on_s = cancel_after_sign_on(agency, "A")
    assert ("Driver Ana signed on at" in agency.warnings and "has no work" in agency.warnings) != has_work_left
    agency.book(for_the_ten, booking("N", 900, 795, "11:00", earliest="10:45"))
    agency.replan("08:00")
    assert (drivers_of_parties(agency)["B"], agency.parties["N"].reason) == ("Ana", "no_driver")
    assert duty_of(agency, "Ana").sign_on_s == sign_on_s


def test_a_wait_for_the_first_shift_is_work_and_its_pay_is_named(tmp_path):
    """A reaches the station at 07:22, and B, from the same door, at 07:47. So the shift starts 25 minutes later."""
    riders = [booking("A", 1500, 1595, "07:30"), booking("B", 1500, 1595, "08:00")]
    agency = one_bus_agency(tmp_path, riders, duties={"min_paid_hours": 0}, costs={"shift": 0})
    start_s = agency.outcome.blocks[0].shifts[0].start_s
    cancel_after_sign_on(agency, "A")
    duty = duty_of(agency, "D1")
    assert (duty.sign_on_s, duty.wait_s, duty.work_s - duty.paid_s) == (start_s - 900, 1500, 1500)
    assert "Add 25 minutes to their pay" in agency.warnings
    ends = {place.id: (place.lon, place.lat) for place in agency.outcome.places}
    straight = [(leg, [ends[leg[0]], ends[leg[1]]]) for run in agency.outcome.runs for leg in legs_of(run)]
    sheets = tmp_path / "sheets.html"
    write_driver_sheets("town", agency.outcome, Drawing(legs=straight, streets=[]), {}, sheets, only_changed=True)
    assert "Wait until 07:29" in sheets.read_text(encoding="utf-8")


def test_the_stretch_after_a_long_wait_has_the_time_to_sign_on_in_it(tmp_path):
    """B and C take over 40 minutes. That is within 50 after a break, but not with 15 more for signing on."""
    riders = [RIDERS[0], booking("B", 1500, 1595, "09:30"), booking("C", 1500, 1595, "10:00")]
    agency = one_bus_agency(tmp_path, riders, duties={"break_after_hours": 50 / 60})
    assert set(drivers_of_parties(agency).values()) == {"D1"}
    cancel_after_sign_on(agency, "A")
    assert agency.changes == {"A": "cancelled"}
    duty = duty_of(agency, "D1")
    from_s = duty.sign_on_s + duty.wait_s
    until_s = min([duty.sign_off_s, *(stand.start_s for stand in duty.breaks if stand.start_s > from_s + 900)])
    assert until_s - from_s <= 50 * 60


@pytest.mark.parametrize("later_riders", [[], [booking("B", 900, 795, "11:00")]], ids=["over", "in an unpaid gap"])
def test_a_driver_who_has_gone_home_needs_notice(tmp_path, later_riders):
    """Ana is back by 07:30. For the 09:00 the bus must leave at 08:34, so she must hear by 08:19."""
    agency = one_bus_agency(tmp_path, [RIDERS[0], *later_riders], [{"id": "Ana"}])
    row = booking("N", 1500, 1595, "09:00")
    assert railfeeder.Desk(agency.path, tmp_path, now="08:18").ask(**row).driver == "Ana"
    late = railfeeder.Desk(agency.path, tmp_path, now="08:20").ask(**row)
    assert (late.reason, late.offer.train) == ("no_driver", "09:30")


def test_a_driver_who_is_on_the_way_back_is_not_asked_to_be_there_sooner(tmp_path):
    """Ana is called at 08:25 for a short ride, so she is there at 08:40. A long ride would leave at 08:34."""
    agency = one_bus_agency(tmp_path, RIDERS[:1], [{"id": "Ana"}], duties={"unpaid_gap_min": 240})
    desk = railfeeder.Desk(agency.path, tmp_path, now="08:25")
    assert desk.book(**booking("near", 500, 195, "09:00")).driver == "Ana"
    desk.advance("08:26")
    assert desk.ask(**booking("far", 1500, 1595, "09:00")).reason == "no_driver"


def test_those_refused_while_the_named_drivers_are_busy_lack_a_driver(tmp_path):
    """Ana's bus is full. A party of eight needs two more buses, and each of them a driver."""
    full = [booking("A", 1500, 1595, "08:00", 4, earliest="07:40")]
    agency = one_bus_agency(tmp_path, full, [{"id": "Ana"}], fleet={"vehicles": 3, "seats": 4})
    desk = railfeeder.Desk(agency.path, tmp_path, now="06:00")
    out, back = full[0] | {"id": "out"}, booking("back", 1500, 1595, "10:00", direction="from_station")
    assert desk.ask(**out).reason == "no_driver"
    assert [part.reason for part in desk.ask(**out | {"riders": 8}).parts] == ["no_driver"] * 2
    assert desk.ask(**out | {"riders": 12}).reason == "fleet"
    assert [answer.reason for answer in desk.book_together(out, back)] == ["no_driver", "partner"]
    agency.book(out | {"person": "P"}, back | {"person": "P"})
    agency.replan("06:00")
    assert [agency.parties[name].reason for name in ("out", "back")] == ["no_driver", "partner"]


def test_a_party_lacks_a_driver_if_another_driver_would_free_the_bus_that_it_needs(tmp_path):
    """Ana may drive only the large bus. Someone else could take A in the van, and she the party of six."""
    fleet = {"types": [{"name": "bus", "vehicles": 1, "seats": 6}, {"name": "van", "vehicles": 1, "seats": 2}]}
    agency = one_bus_agency(tmp_path, RIDERS[1:2], [{"id": "Ana", "types": "bus"}], fleet=fleet)
    agency.book(RIDERS[1] | {"id": "N", "riders": 6})
    agency.replan("06:00")
    assert agency.parties["N"].reason == "no_driver"


def test_no_long_search_is_made_for_riders_whom_no_driver_could_reach(tmp_path, monkeypatch):
    agency = one_bus_agency(tmp_path, drivers=[{"id": "Ana"}])
    steps = []
    monkeypatch.setattr(remaining, "anneal", lambda _model, schedule, _around, count: steps.append(count) or schedule)
    agency.settings["replan"] = {"drivers_off": [{"driver": "Ana"}]}
    agency.replan("06:00")
    assert set(agency.changes.values()) == {"dropped"}
    assert max(steps, default=0) <= 3 * 1500


@pytest.mark.parametrize(
    ("share", "row", "driver"),
    [
        ({"max_work_s": 3600}, {}, "Rui"),
        ({"max_work_s": 0}, {}, None),
        ({"until_s": parse_clock("07:00")}, {}, None),
        ({"max_work_s": 3600}, {"max_week_hours": 1}, None),  # A sixth of their hour is too little.
    ],
)
def test_a_driver_who_joins_after_the_roster_keeps_to_a_new_drivers_share(tmp_path, share, row, driver):
    agency = one_bus_agency(tmp_path, RIDERS[:1], [{"id": "Ana"}])
    new_driver = NewDriverShare(limits=Driver(id="new", **share), week_s=6 * 3600)
    agency.start_again(WeekShares(drivers=[Driver(id="Ana")], new_driver=new_driver))
    write_table(tmp_path / "drivers.csv", [{"id": "Rui", **row}])
    agency.replan("06:00")
    assert drivers_of_parties(agency) == {"A": driver}
    assert ("no work on this date: 'Rui'" in agency.warnings) == (share == {"max_work_s": 0})


def test_a_date_of_a_roster_keeps_to_each_drivers_share_of_the_week(agency):
    agency.start_again(
        WeekShares(drivers=[Driver(id="D1", until_s=parse_clock("09:00")), Driver(id="D2", max_work_s=0)])
    )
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
