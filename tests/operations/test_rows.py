"""No slip in the bookings' file costs a promise, and each text says what is so."""

import pytest

from railfeeder.common.clock import format_clock, parse_clock
from railfeeder.common.errors import InputError
from support.replans import Agency, replanned, where
from support.town import STATION, booking, position, write_table

pytestmark = pytest.mark.usefixtures("small_search")
TRAINS = [format_clock(7 * 3600 + 1800 * step) for step in range(9)]
PHONE = "07700 900123"
ANN = booking("A", 1500, 1595, "08:00", riders=2, phone=PHONE)


def agency_with(folder, *bookings, **settings):
    hours = {"trains": TRAINS, "service": {"start": "07:00", "end": "11:00"}, "fleet": {"vehicles": 1, "seats": 4}}
    return Agency(folder, [dict(row) for row in bookings], **hours | settings)


def home(name, train, **more):
    return booking(name, 1500, 1595, train, direction="from_station", **more)


def ride(party):
    return party.vehicle, party.stop, party.promised_s, party.train_s, party.riders


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    return agency_with(
        tmp_path_factory.mktemp("rows"), ANN, booking("B", 1300, 1595, "09:00", riders=4, earliest="08:40")
    )


@pytest.fixture
def agency(planned):
    with planned.what_if():
        yield planned


@pytest.mark.parametrize(
    "slip",
    [
        {"riders": "two"},
        {"train": "08:03"},
        {"train": ""},
        {"lat": 0.9},
        {"lon": 10.04},
        {"station": "Centrl"},
        {"direction": "sideways"},
        {"earliest": "07:50", "latest": "07:20"},
        {"date": "2023-05-15"},
        {"date": "2025-05-15"},
    ],
)
def test_a_mistyped_row_keeps_its_ride_with_a_warning_and_no_text(agency, slip):
    before = ride(agency.parties["A"])
    agency.bookings["A"] |= slip
    agency.replan()
    assert (ride(agency.parties["A"]), agency.changes, agency.texts) == (before, {}, {})
    assert "'A' stands as it was" in agency.warnings


@pytest.mark.parametrize("first_row", [{}, {"train": "10:00"}])
def test_a_repeated_row_keeps_its_ride_with_a_warning_and_no_text(agency, first_row):
    before = ride(agency.parties["A"])
    agency.bookings["A"] |= first_row
    agency.more_rows = [ANN]
    agency.replan()
    assert (ride(agency.parties["A"]), agency.texts) == (before, {})
    assert (
        "'A' stands as it was, since its row is at fault. bookings.csv, row 4: id 'A' is already in row 2"
        in agency.warnings
    )


@pytest.mark.parametrize("edit", [{"riders": 5}, {"wheelchairs": 2}, {"train": "09:00", "earliest": "08:42"}])
def test_an_edit_that_does_not_fit_leaves_the_ride_as_it_was_and_is_answered_once(agency, edit):
    before = ride(agency.parties["A"])
    agency.bookings["A"] |= edit
    agency.replan()
    assert (ride(agency.parties["A"]), agency.changes, agency.broken) == (before, {"A": "declined"}, set())
    assert agency.texts["A"].startswith(
        "We could not make the change that you asked for, so your booking stays as it was."
    )
    agency.book(booking("N", 500, 395, "11:00"))
    agency.replan()
    assert (agency.changes, "'A' stands as it was" in agency.warnings) == ({"N": "added"}, True)


def test_an_edit_that_fits_is_made_and_its_text_says_what_changed(agency):
    agency.bookings["A"]["train"] = "10:00"
    agency.replan()
    assert "changed: it is for the 10:00 at Central, not the 08:00 at Central; the time at" in agency.texts["A"]


def test_a_position_that_a_spreadsheet_has_rounded_is_no_edit(agency):
    agency.bookings["A"] |= {key: round(ANN[key], 5) for key in ("lon", "lat")}
    assert agency.replan().replan.parties == []


@pytest.mark.parametrize(
    ("cells", "warned"), [(None, True), ({"date": "2024-05-16"}, True), ({"status": "cancelled"}, False)]
)
def test_a_booking_whose_row_has_gone_is_cancelled_with_a_text(agency, cells, warned):
    agency.bookings = {"B": agency.bookings["B"]} | ({"A": ANN | cells} if cells else {})
    agency.replan()
    text = "2024-05-15: your ride for the 08:00 at Central is cancelled (2 seats on bus V1)."
    assert agency.text_rows == [{"demand_id": "A", "phone": PHONE, "text": text}]
    assert ("since the day has no row for them: 'A'" in agency.warnings) == warned


@pytest.mark.parametrize("rows", [{}, {"A": ANN | {"date": "2024-05-16"}}])
def test_a_file_that_has_lost_all_its_rows_is_refused(agency, rows):
    agency.bookings = rows
    with pytest.raises(InputError, match="has no booking for 2024-05-15, though rides are promised to 'A', 'B'"):
        agency.replan()


def test_a_new_phone_or_note_makes_a_new_sheet_and_no_text(agency):
    agency.bookings["A"]["notes"] = "Ring twice"
    (shift,) = agency.replan().replan.shifts
    assert (shift.vehicle, shift.was_s, shift.new, shift.gone, agency.texts) == ("V1", shift.now_s, [], [], {})


def test_a_booking_by_a_late_trains_time_follows_it_when_it_slips_again(tmp_path):
    agency = agency_with(tmp_path, ANN)
    agency.change_train("08:00", "08:12")
    agency.book(booking("N", 500, 395, "08:12"))
    agency.replan("07:00")
    for time in ("08:15", "08:30", "08:41"):  # At 08:30 it runs with another train.
        agency.change_train("08:00", time)
        agency.replan()
        assert ([format_clock(party.train_s) for party in agency.parties.values()], agency.broken) == (
            [time] * 2,
            set(),
        )
    assert "the 08:30 now runs at 08:41" in agency.texts["N"]


def test_a_booking_by_its_time_at_the_station_stays_with_the_train_that_it_was_promised(tmp_path):
    agency = agency_with(tmp_path, home("H", "", at_station="08:05"))
    agency.change_train("08:00", "08:10")
    agency.replan("07:00")
    assert agency.parties["H"].train_s == parse_clock("08:10")


def test_a_rider_who_is_aboard_hears_of_the_train_and_is_sent_to_no_stop(tmp_path):
    agency = agency_with(tmp_path, ANN)
    agency.change_train("08:00", "08:12")
    agency.replan(format_clock(agency.parties["A"].time_s + 60))
    assert agency.texts == {
        "A": "Your ride has changed: the 08:00 now runs at 08:12. Stay on bus V1: it takes you to Central."
    }


def test_a_text_home_says_when_the_bus_leaves_and_from_which_kerb(tmp_path):
    """Three minutes from the platform, the five of a sparse line's margin, and two for the wheelchair."""
    agency = agency_with(tmp_path, home("H", "08:00", wheelchairs=1))
    kerb = next(place for place in agency.outcome.places if place.id == agency.outcome.runs[0].origin)
    assert f"{where(kerb)} by 08:08. Bus V1 leaves at 08:10, with 1 seat from the 08:00" in agency.texts["H"]


@pytest.mark.parametrize(("time", "train"), [("08:25", "08:25"), ("cancelled", "08:30")])
def test_riders_whose_train_turns_out_late_after_their_bus_left_get_a_new_ride(tmp_path, time, train):
    agency = agency_with(tmp_path, home("H", "08:00"))
    agency.change_train("08:00", time)
    (run,) = agency.replan("08:10").runs
    assert (agency.changes, agency.broken, format_clock(agency.parties["H"].train_s)) == ({"H": "moved"}, {"H"}, train)
    assert run.depart_s >= parse_clock(train) + 180


def test_riders_left_behind_are_dropped_if_there_is_no_later_train(tmp_path):
    agency = agency_with(tmp_path, home("H", "11:00"))
    agency.change_train("11:00", "cancelled")
    assert (agency.replan("11:30").runs, agency.changes) == ([], {"H": "dropped"})


def test_riders_of_a_train_that_was_late_by_less_than_the_margin_were_aboard(tmp_path):
    agency = agency_with(tmp_path, home("H", "08:00"))
    agency.change_train("08:00", "08:04")
    assert agency.replan("08:10").replan.parties == []


def test_an_offer_to_someone_with_two_trips_holds_for_both(tmp_path):
    full = booking("A", 1500, 1595, "08:00", riders=4, earliest="07:42"), home("B", "10:00", riders=4, latest="10:20")
    agency = agency_with(tmp_path, *full)
    wanted = {"riders": 2, "person": "P"}
    agency.book(
        booking("out", 1500, 1395, "08:00", earliest="07:42", **wanted), home("back", "10:00", latest="10:20", **wanted)
    )
    offers = {change.id: change.offer for change in agency.replan("06:00").replan.parties}
    assert [text.endswith("only with the offer for your other trip.") for text in agency.texts.values()] == [True] * 2
    for name, offer in offers.items():
        agency.bookings[name] |= {"train": format_clock(offer.train_s), "earliest": "", "latest": ""}
    agency.replan()
    assert {name: agency.parties[name].promised_s for name in ("out", "back")} == {
        name: offer.window_s for name, offer in offers.items()
    }


def test_no_two_offers_are_for_the_same_seats(tmp_path):
    agency = agency_with(tmp_path, ANN, duties={"sign_on_min": 0})
    agency.book(*(booking(name, 1500, 1595, "07:00", riders=4) for name in "XYZ"))
    offers = {change.id: change.offer for change in agency.replan("07:00").replan.parties}
    for name, offer in offers.items():
        agency.bookings[name]["train"] = format_clock(offer.train_s)
    agency.replan()
    assert agency.changes == dict.fromkeys("XYZ", "added")


def test_one_persons_trips_that_overlap_are_named_by_their_rows(tmp_path):
    trips = (
        booking("out", 1500, 1595, "07:40", person="P"),
        home("back", "07:30", person="P"),
        home("late", "09:00", person="P"),
    )
    agency = agency_with(tmp_path, *trips, trains=["07:30", "07:40", "09:00"], fleet={"vehicles": 2, "seats": 4})
    assert agency.warnings.count("overlap") == 1
    assert "overlap: 'out' (row 2), to the 07:40, and 'back' (row 3), home from the 07:30." in agency.warnings


def test_riders_who_waited_for_a_late_train_that_is_then_cancelled_take_none_that_has_gone(tmp_path):
    agency = agency_with(tmp_path, home("H", "08:00"))
    for time, now in (("08:50", "07:50"), ("cancelled", "08:40"), ("cancelled", "08:45")):
        agency.change_train("08:00", time)
        agency.replan(now)
    assert (format_clock(agency.parties["H"].train_s), agency.changes) == ("09:00", {})


def test_a_new_timetable_that_leaves_out_the_trains_that_have_run_cancels_none_of_them(tmp_path):
    agency = agency_with(tmp_path, home("H", "08:00"), ANN)
    write_table(tmp_path / "trains.csv", [{"station": "Central", "departure": at, "arrival": at} for at in TRAINS[5:]])
    assert agency.replan("09:10").replan.parties == []


@pytest.mark.parametrize("name", ["7", "", "7.0", "Ann"])
def test_a_booking_whose_id_is_blank_or_spelt_otherwise_keeps_its_ride(tmp_path, name):
    agency = agency_with(tmp_path, ANN | {"id": "007"})
    agency.bookings["007"] |= {"id": name, "phone": PHONE if name == "Ann" else ""}
    assert (agency.replan().replan.parties, list(agency.parties)) == ([], ["007"])
    assert "Row 2 is taken for '007'" in agency.warnings


@pytest.mark.parametrize(
    ("dates", "changes"), [(["2024-05-14"], {"A": "cancelled"}), (["2023-05-15", "2024-05-16"], {})]
)
def test_where_ids_recur_from_day_to_day_only_a_far_date_is_a_slip(agency, dates, changes):
    agency.more_rows = [agency.bookings["B"] | {"date": "2024-05-14"}, *(ANN | {"date": date} for date in dates)]
    del agency.bookings["A"]
    agency.replan()
    assert agency.changes == changes


def test_a_promise_stands_while_its_bus_still_makes_a_train_that_is_early(tmp_path):
    agency = agency_with(tmp_path, ANN)
    agency.change_train("08:00", "07:59")
    agency.replan(format_clock(agency.parties["A"].time_s - 60))
    assert (agency.changes, agency.broken) == ({"A": "moved"}, set())


def test_an_edit_that_is_declined_is_told_with_any_other_change(agency):
    agency.bookings["A"]["riders"] = 9
    agency.train_changes = [{"station": "Central", "train": "08:00", "time": "08:05"}]
    agency.replan()
    assert all(words in agency.texts["A"] for words in ("could not make the change", "now runs at 08:05", "2 seats"))
    assert "No bus has the seats or spaces for it" in agency.warnings


def test_riders_whom_a_late_train_left_behind_may_still_change_or_cancel(tmp_path):
    agency = agency_with(tmp_path, home("A", "07:30"), home("B", "07:30"))
    agency.change_train("07:30", "07:50")
    agency.bookings["A"]["train"], agency.bookings["B"]["status"] = "08:30", "cancelled"
    agency.write()
    outcome = replanned(agency.path, tmp_path, "07:40")[0].outcome
    assert {change.id: change.kind for change in outcome.replan.parties} == {"A": "moved", "B": "cancelled"}
    assert [format_clock(party.train_s) for party in outcome.parties] == ["08:30"]


def test_an_offer_is_of_its_own_station_where_the_row_names_none(tmp_path):
    north = {"name": "North", **position(1500, 1605)}
    trains = {"Central": TRAINS, "North": TRAINS[2:]}
    agency = agency_with(tmp_path, ANN | {"train": "10:00"}, stations=[STATION, north], trains=trains)
    agency.book(booking("N", 900, 1195, "07:30"))
    (change,) = agency.replan("07:28").replan.parties
    agency.bookings["N"]["train"] = format_clock(change.offer.train_s)
    agency.replan()
    assert (agency.parties["N"].station, agency.parties["N"].promised_s) == ("Central", change.offer.window_s)


def test_a_text_home_has_the_date_on_which_it_boards(tmp_path):
    night = {"trains": ["23:59", "00:20"], "service": {"start": "23:00", "end": "01:00"}}
    agency = agency_with(tmp_path, home("H", "23:59"), booking("A", 500, 395, "00:20", date="2024-05-15"), **night)
    assert agency.texts["H"].startswith("2024-05-16: be at Central")
    assert "in the night from 2024-05-15 to 2024-05-16" in agency.warnings
