"""The town's trains leave and arrive on the hour and the half hour. Its far corner is about 6 minutes' drive."""

import pytest

from railfeeder.common.clock import format_clock, parse_clock
from railfeeder.common.errors import InputError, NoPlanError
from railfeeder.export.drawing import Drawing, legs_of
from railfeeder.export.report.driver_sheets import write_driver_sheets
from railfeeder.export.summary.build import summarise_day
from railfeeder.export.summary.headline import headline
from support.replans import Agency
from support.town import booking, position, write_table

pytestmark = pytest.mark.usefixtures("small_search")
TRAINS = [format_clock(7 * 3600 + 1800 * step) for step in range(9)]
ONE_BUS = {"vehicles": 1, "seats": 4}


def agency_with(folder, *bookings, **settings):
    return Agency(folder, list(bookings), trains=TRAINS, service={"start": "07:00", "end": "11:00"}, **settings)


def home(name, x_m, y_m, train, **more):
    return booking(name, x_m, y_m, train, direction="from_station", **more)


def promise(party):
    return party.vehicle, party.run, party.stop, party.promised_s


def test_a_newcomer_joins_a_run_and_nobody_else_is_told_anything(tmp_path):
    agency = agency_with(tmp_path, booking("A", 1500, 1595), booking("B", 305, 1300, "09:00"))
    before = agency.parties
    agency.book(booking("N", 900, 795))
    agency.replan()
    assert agency.changes == {"N": "added"}
    assert [promise(agency.parties[name]) for name in "AB"] == [promise(before[name]) for name in "AB"]
    assert agency.parties["N"].run == before["A"].run
    assert agency.parties["N"].promised_s[1] - agency.parties["N"].promised_s[0] == 600


def test_a_promise_is_not_given_up_for_a_larger_party_which_is_offered_the_next_train(tmp_path):
    agency = agency_with(tmp_path, booking("A", 1500, 1595, earliest="07:10"), fleet=ONE_BUS)
    agency.book(booking("N", 1500, 1395, riders=4, earliest="07:12"))
    (change,) = agency.replan("07:00").replan.parties
    assert (change.id, change.kind, change.offer.train_s) == ("N", "refused", parse_clock("08:00"))
    agency.book(booking("N", 1500, 1395, "08:00", riders=4))
    agency.replan()
    assert (agency.changes, agency.parties["N"].promised_s) == ({"N": "added"}, change.offer.window_s)


@pytest.mark.parametrize("by_status", [False, True])
def test_a_cancellation_frees_its_seats_and_its_detour(tmp_path, by_status):
    far, near = booking("far", 1500, 1595, riders=3, earliest="07:10"), booking("near", 500, 395, earliest="07:10")
    agency = agency_with(tmp_path, far, near, fleet=ONE_BUS)
    before_km = agency.outcome.figures.bus_km
    agency.bookings = {"near": near} | ({"far": far | {"status": "cancelled"}} if by_status else {})
    assert agency.replan().figures.bus_km < before_km - 2
    assert agency.changes == {"far": "cancelled"}
    agency.book(booking("N", 700, 395, riders=3, earliest="07:15"))
    agency.replan()
    assert agency.changes == {"N": "added"}


def test_someone_refused_before_gets_a_seat_that_is_freed(tmp_path):
    both = (booking(name, x_m, 1595, riders=3, earliest="07:11") for name, x_m in (("A", 1500), ("B", 1300)))
    agency = agency_with(tmp_path, *both, fleet=ONE_BUS)
    refused, served = sorted("AB", key=lambda name: agency.parties[name].served)
    assert agency.replan().replan.parties == []
    del agency.bookings[served]
    agency.replan()
    assert agency.changes == {served: "cancelled", refused: "added"}


def test_a_bus_on_the_road_finishes_its_leg_and_can_then_turn_aside(tmp_path):
    agency = agency_with(tmp_path, booking("A", 1500, 1595, latest="07:10"), booking("B", 905, 900), fleet=ONE_BUS)
    first = agency.parties["A"]
    agency.book(booking("N", 500, 395), booking("behind", 1500, 1395, latest="07:09"))
    del agency.bookings["B"]
    agency.replan(format_clock(first.time_s - 60))
    assert agency.changes == {"B": "cancelled", "N": "added", "behind": "refused"}
    assert (agency.parties["A"].time_s, agency.parties["N"].run) == (first.time_s, first.run)


def test_a_rider_who_has_been_picked_up_cannot_be_cancelled(tmp_path):
    agency = agency_with(tmp_path, booking("A", 1500, 1595))
    agency.bookings["A"]["status"] = "cancelled"
    agency.replan("09:00")
    assert (agency.changes, agency.parties["A"].served) == ({}, True)
    assert ("after their ride began, so they stand as they were: 'A'" in agency.warnings, agency.texts) == (True, {})
    agency.replan("09:05")
    assert "after their ride began" not in agency.warnings


def test_a_booking_for_a_time_that_has_passed(tmp_path):
    agency = agency_with(tmp_path, booking("A", 1500, 1595))
    agency.book(booking("N", 500, 395, "08:00"))
    (change,) = agency.replan("07:58").replan.parties
    assert (agency.parties["N"].reason, change.offer.train_s) == ("too_late", parse_clock("08:30"))


def test_a_cancellation_does_not_take_away_the_break_that_others_need(tmp_path):
    """The driver cannot get home from the 08:00 without a break first, which the wait for the 08:30 gave."""
    bookings = booking("A", 1500, 1595, "08:00"), booking("B", 305, 300, "08:30")
    alone = agency_with(tmp_path / "alone", bookings[0], fleet=ONE_BUS).outcome.runs[0]
    duties = {"sign_on_min": 0, "break_after_hours": (alone.arrive_s - alone.depart_s + 30) / 3600, "break_min": 10}
    agency = agency_with(tmp_path, *bookings, fleet=ONE_BUS, duties=duties)
    assert agency.parties["A"].served
    del agency.bookings["B"]
    (shift,) = agency.replan("07:00").blocks[0].shifts
    assert (agency.changes, [stand.place for stand in shift.breaks if stand]) == ({"B": "cancelled"}, ["Central"])


def test_riders_to_a_late_train_keep_their_window_and_those_from_it_get_another(tmp_path):
    agency = agency_with(tmp_path, booking("out", 1500, 1595, "08:00"), home("in", 1500, 1595, "08:00"))
    before = agency.parties
    agency.change_train("08:00", "08:12")
    agency.replan("07:30")
    assert {party.train_s for party in agency.parties.values()} == {parse_clock("08:12")}
    assert (agency.parties["out"].promised_s, agency.broken) == (before["out"].promised_s, {"in"})
    assert (agency.parties["in"].time_s, agency.parties["in"].stop) == (before["in"].time_s + 720, before["in"].stop)


def test_riders_of_a_cancelled_train_take_the_next_if_there_is_one(tmp_path):
    last = home("last", 305, 1300, "11:00", person="P"), booking("first", 305, 1300, "09:00", person="P")
    agency = agency_with(tmp_path, booking("A", 1500, 1595), *last)
    agency.change_train("07:30", "cancelled")
    agency.change_train("11:00", "cancelled")
    agency.replan()
    assert (agency.changes, agency.broken) == ({"A": "moved", "last": "dropped", "first": "dropped"}, {"last", "first"})
    assert agency.parties["A"].train_s == parse_clock("08:00")
    assert [agency.parties[name].reason for name in ("last", "first")] == ["no_such_train", "partner"]


def test_riders_follow_a_train_that_is_retimed_in_the_timetable_itself(tmp_path):
    agency = agency_with(tmp_path, booking("A", 1500, 1595))
    for time in ("07:32", "07:28"):
        write_table(
            tmp_path / "trains.csv",
            [{"station": "Central", "departure": departure} for departure in ("07:00", time, "08:00")],
        )
        agency.replan()
        assert (agency.parties["A"].train_s, agency.broken) == (parse_clock(time), set())


@pytest.mark.parametrize("by_name", [True, False])
def test_a_withdrawn_buss_riders_go_to_the_other_as_far_as_they_fit(tmp_path, by_name):
    early = [booking(name, x_m, 1595, riders=3, earliest="07:11") for name, x_m in (("A", 1500), ("B", 100))]
    late = [booking(name, x_m, 1595, "10:00", riders=3, earliest="09:41") for name, x_m in (("C", 1500), ("D", 100))]
    agency = agency_with(tmp_path, *early, *late, fleet={"vehicles": 2, "seats": 4})
    agency.settings |= {"replan": {"out_of_service": ["V2"]}} if by_name else {"fleet": ONE_BUS}
    outcome = agency.replan("09:00")
    assert {run.vehicle for run in outcome.runs if run.depart_s > 9 * 3600} == {"V1"}
    (change,) = (change for change in outcome.replan.parties if change.broken)
    assert (change.kind, agency.parties[change.id].reason) == ("dropped", "fleet")
    assert change.offer is not None
    assert ("Out of service: V2." in headline(summarise_day(outcome))[0]) == by_name
    ends = {place.id: (place.lon, place.lat) for place in outcome.places}
    straight = [(leg, [ends[leg[0]], ends[leg[1]]]) for run in outcome.runs for leg in legs_of(run)]
    write_driver_sheets(
        "town", outcome, Drawing(legs=straight, streets=[]), {}, tmp_path / "s.html", only_changed=False
    )
    assert (tmp_path / "s.html").read_text(encoding="utf-8").count("Bus V2 is out of service") == by_name
    assert agency.replan("09:05").replan.parties == []


def test_dropped_parties_get_their_offers_in_the_order_of_the_bookings(tmp_path):
    """Five full buses become one. The offers must not depend on the hashes of the ids, which vary between runs."""
    rows = [booking(name, 1500, 1595, "07:00", riders=4, earliest="06:39") for name in "ABCDE"]
    agency = agency_with(tmp_path, *rows, fleet={"vehicles": 5, "seats": 4})
    agency.settings["fleet"] = ONE_BUS
    offers = [format_clock(change.offer.train_s) for change in agency.replan().replan.parties if change.offer]
    assert offers == ["07:30", "08:00", "08:30", "09:00"]


def test_a_return_trip_that_does_not_fit_costs_nobody_the_trip_they_were_promised(tmp_path):
    agency = agency_with(tmp_path, booking("A", 1500, 1595, person="P"))
    agency.book(home("back", 1500, 1595, "10:10", person="P"))
    agency.replan()
    assert agency.changes == {"back": "refused"}


def test_a_split_party_that_shrinks_keeps_its_promises(tmp_path):
    agency = agency_with(tmp_path, booking("A", 1500, 1595, riders=10), fleet={"vehicles": 3, "seats": 4})
    agency.bookings["A"]["riders"] = 7
    agency.replan()
    assert (agency.changes, [party.riders for party in agency.parties.values()]) == ({"A#3": "cancelled"}, [4, 3])


def test_riders_who_move_to_the_next_train_do_not_wait_for_a_later_run(tmp_path):
    """Sharing the run from the 09:00 would be cheaper."""
    agency = agency_with(
        tmp_path, home("A", 1500, 1595, "08:00"), home("B", 1500, 1595, "09:00"), costs={"bus_hour": 400}
    )
    agency.change_train("08:00", "cancelled")
    agency.replan()
    assert agency.parties["A"].time_s < parse_clock("09:00")


def test_ids_stay_and_none_is_used_again(tmp_path):
    paid_by_shift = {"min_paid_hours": 0, "max_unpaid_gaps": 5}  # So the bus goes back to its depot between runs.
    bookings = booking("A", 1500, 1595), booking("B", 305, 1300, "09:00")
    agency = agency_with(tmp_path, *bookings, costs={"duty_hour": 30}, duties=paid_by_shift)
    before = agency.parties
    agency.book(booking("A", 500, 395, "11:00"))
    agency.replan()
    assert (agency.parties["A"].stop != before["A"].stop, agency.broken) == (True, set())
    assert {run.id: run.shift for run in agency.outcome.runs} == {"R2": 2, "R1": 3}
    del agency.bookings["A"]
    agency.replan()
    agency.book(booking("C", 500, 395))
    assert [run.id for run in agency.replan().runs] == ["R3", "R2"]


@pytest.mark.parametrize(("move_min", "moved"), [(0, True), (1440, False)])
def test_moving_a_party_to_another_bus_has_its_price(tmp_path, move_min, moved):
    """Once the large party has gone, one bus would do for the two that are left."""
    riders = [
        booking(name, x_m, 1595, riders=count, earliest="07:10")
        for name, x_m, count in (("A", 1500, 2), ("B", 1300, 2), ("C", 1100, 5))
    ]
    agency = agency_with(
        tmp_path, riders[0], riders[2], fleet={"vehicles": 2, "seats": 7}, replan={"move_min": move_min}
    )
    agency.book(riders[1])
    agency.settings["replan"]["move_min"] = 1440
    assert agency.replan().figures.buses_used == 2
    del agency.bookings["C"]
    agency.settings["replan"]["move_min"] = move_min
    assert agency.replan().figures.buses_used == (1 if moved else 2)


@pytest.mark.parametrize(("weight", "runs"), [(0, 2), (100, 1)])
def test_changing_a_drivers_hours_has_its_price(tmp_path, weight, runs):
    """Driving is free here, so only that price makes the newcomers take the earlier bus and wait."""
    settings = {"costs": {"bus_hour": 0}, "replan": {"hours_weight": weight}, "trains": ["07:30", "07:40", "07:50"]}
    agency = Agency(tmp_path, [booking("A", 500, 395)], **settings)
    agency.book(booking("N", 500, 395, "07:40", riders=3))
    assert agency.replan().figures.runs == runs


@pytest.mark.parametrize(
    "change",
    [
        lambda settings: settings["fleet"]["types"][0].update(seats=4),
        lambda settings: settings["fleet"]["types"][0].update(range_km=3),
        lambda settings: settings.update(rules={"layover_min": 20}),
        lambda settings: settings.update(duties={"enforce": True, "max_hours": 0.2}),
    ],
)
def test_the_morning_stands_though_it_breaks_the_afternoons_rules(tmp_path, change):
    fleet = {"types": [{"name": "bus", "vehicles": 1, "seats": 8}]}
    agency = agency_with(tmp_path, booking("A", 1500, 1595, riders=5), fleet=fleet)
    before = agency.outcome.runs[0].calls
    change(agency.settings)
    assert agency.replan("09:00").runs[0].calls == before


@pytest.mark.parametrize("key", ["depot", "walk_min"])
def test_a_change_to_where_the_past_took_place_is_refused(tmp_path, key):
    depots = [{"name": "Yard", **position(700, -5)}, {"name": "Shed", **position(1605, 1100)}]
    fleet = {"types": [{"name": "bus", "vehicles": 1, "seats": 8, "depot": "Yard"}]}
    agency = agency_with(tmp_path, booking("A", 1500, 1595), fleet=fleet, depots=depots)
    section = agency.settings["fleet"]["types"] if key == "depot" else agency.settings["stations"]
    section[0][key] = "Shed" if key == "depot" else 15
    with pytest.raises(NoPlanError, match="What has happened stands"):
        agency.replan("09:00")


BLUE_AND_RED = [
    {"name": "blue", "vehicles": 1, "seats": 8, "wheelchair_spaces": 2},
    {"name": "red", "vehicles": 1, "seats": 8, "costs": {"bus_day": 500}},
]


def test_when_a_lift_breaks_the_morning_stands_and_later_wheelchairs_change_bus(tmp_path):
    rows = booking("early", 1500, 1595, wheelchairs=1), booking("late", 1500, 1595, "10:30", wheelchairs=1)
    agency = agency_with(tmp_path, *rows, fleet={"types": BLUE_AND_RED})
    agency.settings["fleet"]["types"][0]["wheelchair_spaces"] = 0
    types = {block.vehicle: block.vehicle_type for block in agency.replan("09:00").blocks}
    assert [types[party.vehicle] for party in agency.parties.values()] == ["blue", "red"]
    assert (agency.changes, agency.broken) == ({"late": "moved"}, set())


def test_a_bus_whose_lift_breaks_on_a_run_delivers_the_wheelchair_aboard_and_takes_no_other(tmp_path):
    aboard, walker = booking("aboard", 1500, 1595, wheelchairs=1, latest="07:05"), booking("walker", 1100, 1195)
    agency = agency_with(
        tmp_path, aboard, walker, booking("next", 500, 395, wheelchairs=1), fleet={"types": BLUE_AND_RED[:1]}
    )
    assert len(agency.outcome.runs) == 1
    agency.settings["fleet"]["types"][0]["wheelchair_spaces"] = 0
    agency.replan(format_clock(agency.parties["aboard"].time_s + 1))
    assert agency.changes == {"next": "dropped"}


def test_a_bus_stays_out_of_service_until_it_is_said_to_be_back(tmp_path):
    agency = agency_with(tmp_path, booking("A", 1500, 1595, "10:00"), fleet=ONE_BUS)
    for settings, served in (({"out_of_service": ["V1"]}, False), ({}, False), ({"back_in_service": ["V1"]}, True)):
        agency.settings["replan"] = settings
        agency.replan("08:00")
        assert (agency.parties["A"].served, agency.outcome.replan.out_of_service) == (served, [] if served else ["V1"])
    agency.settings["replan"] = {"out_of_service": ["V1"], "back_in_service": ["V1"]}
    with pytest.raises(InputError, match="'V1' is both out of service and back in it"):
        agency.replan()


def test_slower_roads_leave_the_past_as_it_was(tmp_path):
    agency = agency_with(tmp_path, booking("A", 1500, 1595), booking("B", 1500, 1595, "10:00"))
    before = agency.parties
    agency.settings["traffic"] = {"speed_factor": 0.95}
    agency.replan("09:00")
    assert (agency.changes, agency.parties["B"].time_s < before["B"].time_s) == ({}, True)


def test_an_unknown_bus_is_named(tmp_path):
    agency = agency_with(tmp_path, booking("A", 1500, 1595), replan={"out_of_service": ["V9"]})
    with pytest.raises(InputError, match="no bus 'V9'. It has 'V1'"):
        agency.replan()
