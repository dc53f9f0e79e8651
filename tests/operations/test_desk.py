import numpy as np
import pytest

import railfeeder
from railfeeder.common.clock import format_clock
from railfeeder.travel.build import build_matrices
from railfeeder.travel.leg_timer import LegTimer
from support.day import Day
from support.replans import Agency
from support.town import Town, booking, position, write_city


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    settings = {"fleet": {"vehicles": 1, "seats": 4}, "operator": {"notice_min": 0}}
    settings["duties"] = {"sign_on_min": 0}  # So the bus can leave at any time.
    return Agency(tmp_path_factory.mktemp("desk"), [booking("A", 1500, 1595, riders=2, earliest="07:10")], **settings)


@pytest.fixture
def agency(planned):
    with planned.what_if():
        yield planned


def desk_of(agency, **options):
    return railfeeder.Desk(agency.path, agency.folder, **options)


def test_asking_holds_nothing_and_booking_does(agency):
    desk, row = desk_of(agency, now="07:00"), booking("N", 900, 795, riders=2, earliest="07:12")
    asked = desk.ask(**row)
    assert (asked.accepted, asked.vehicle, asked.train) == (True, "V1", "07:30")
    assert desk.book(**row) == asked
    full = desk.ask(**row | {"id": "M"})
    assert (full.accepted, full.reason, full.offer.train) == (False, "fleet", "08:00")
    assert desk.cancel("N")
    assert desk.ask(**row | {"id": "M"}).accepted


def test_a_replan_keeps_the_desks_promises(agency, tmp_path):
    desk, row = desk_of(agency), booking("N", 905, 700, "08:00")
    answer = desk.book(**row)
    desk.save(tmp_path / "desk")
    agency.book(row)
    agency.write()
    summary = railfeeder.replan(agency.path, tmp_path / "desk", output=tmp_path / "out")
    assert (summary["riders_served"], summary["replan"]["added"], summary["replan"]["moved"]) == (3, 0, 0)
    assert ">New<" in (tmp_path / "out/changed_sheets.html").read_text(encoding="utf-8")
    assert f"{answer.promised_from}:00,{answer.promised_to}:00" in (tmp_path / "out/riders.csv").read_text()
    with pytest.raises(railfeeder.ConflictError, match=f"has been replanned since.*Open a desk on {tmp_path / 'out'}"):
        desk.book(**booking("M", 500, 395, "08:30"))
    railfeeder.Desk(agency.path, tmp_path / "out").save(tmp_path / "desk")


def test_a_persons_trips_are_taken_together_or_not_at_all(agency):
    desk, out = desk_of(agency), booking("out", 900, 795, "08:00")
    answers = desk.book_together(out, booking("back", 900, 795, "08:45", direction="from_station"))
    assert [answer.reason for answer in answers] == ["partner", "no_such_train"]
    assert all(
        answer.accepted for answer in desk.book_together(out, booking("back", 900, 795, "08:30", direction="home"))
    )


def test_what_has_begun_cannot_be_cancelled_and_time_does_not_go_back(agency):
    desk = desk_of(agency, now=format_clock(agency.parties["A"].time_s + 1))
    assert not desk.cancel("A")
    with pytest.raises(railfeeder.InputError, match="is before"):
        desk.advance("06:00")


def test_a_large_party_is_answered_in_parts(agency):
    answer = desk_of(agency).ask(**booking("N", 500, 395, "08:30", riders=6))
    assert (answer.id, answer.accepted, [part.id for part in answer.parts]) == ("N", True, ["N#1", "N#2"])


@pytest.mark.parametrize(
    ("cells", "cause"), [({"id": "A"}, "has a ride already"), ({"pax": 2}, "'pax' is not a column")]
)
def test_a_callers_mistake_is_an_error(agency, cells, cause):
    with pytest.raises(railfeeder.InputError, match=cause):
        desk_of(agency).ask(**booking("N", 500, 395) | cells)


def test_a_desk_does_not_open_on_a_plan_that_is_out_of_date(agency):
    agency.change_train("07:30", "07:40")
    agency.write()
    with pytest.raises(railfeeder.InputError, match="Replan first"):
        desk_of(agency)
    agency.replan()
    assert desk_of(agency).ask(**booking("N", 500, 395)).train == "07:40"


LAST_SEATS = booking("", 900, 795, riders=2, earliest="07:12")


def test_two_desks_cannot_both_save_the_last_seats(agency, tmp_path):
    first, second, folder = desk_of(agency), desk_of(agency), tmp_path / "desk"
    assert first.book(**LAST_SEATS | {"id": "D1"}).accepted
    assert second.book(**LAST_SEATS | {"id": "D2"}).accepted
    first.save(folder)
    saved = (folder / "promises.json").read_bytes()
    with pytest.raises(railfeeder.ConflictError, match="book or cancel 'D2' again"):
        second.save(folder)
    assert (folder / "promises.json").read_bytes() == saved

    third = railfeeder.Desk(agency.path, folder)
    assert not third.book(**LAST_SEATS | {"id": "D2"}).accepted
    assert third.cancel("D1")
    third.save(folder)
    third.save(folder)
    with pytest.raises(railfeeder.ConflictError):
        first.book(**booking("D3", 500, 395, "08:30"))

    agency.replan(desk=folder)
    desk_of(agency).save(folder)


@pytest.mark.parametrize("cells", [{"date": "2024-05-16"}, {"train": "2024-05-16 08:00"}, {"date": "14/05/2024"}])
def test_another_days_booking_gets_no_seat_on_todays_bus(agency, cells):
    desk, row = desk_of(agency), booking("N", 500, 395, "08:00")
    assert (desk.book(**row | cells).reason, desk.book(**row | {"date": "2024-05-15"}).accepted) == (
        "no_such_train",
        True,
    )


def test_a_ride_and_an_offer_start_no_sooner_than_the_notice(agency):
    agency.settings["operator"] = {}
    agency.write()
    desk = desk_of(agency, now="07:10")
    out, back = (desk.ask(**booking("N", 500, 395, "08:00", direction=way)) for way in ("to_station", "from_station"))
    assert (out.reason, out.offer.train, "booked 60 minutes ahead" in out.remedy) == ("too_late", "08:30", True)
    assert min(out.offer.promised_from, back.leaves) >= "08:10"
    taken = desk.book(**booking("N", 500, 395, "08:30"))
    assert (taken.promised_from, taken.promised_to) == (out.offer.promised_from, out.offer.promised_to)


def test_what_a_desk_books_and_cancels_stands_through_replans_whatever_the_file_says(agency, tmp_path):
    desk = desk_of(agency)
    assert desk.book(**booking("N", 905, 700, "08:00", phone="07700 900123")).accepted
    assert desk.cancel("A")
    desk.save(tmp_path / "desk")
    agency.replan(desk=tmp_path / "desk")
    assert (list(agency.parties), agency.changes) == (["N"], {})
    assert "rows of 'A' are not used, since a desk cancelled" in agency.warnings

    agency.change_train("08:00", "08:10")
    agency.replan()
    assert list(agency.parties) == ["N"]
    assert [(row["phone"], "now runs at 08:10" in row["text"]) for row in agency.text_rows] == [("07700 900123", True)]

    agency.book(booking("N", 905, 700, "08:00", status="cancelled"), agency.bookings["A"] | {"train": "08:30"})
    agency.replan()
    assert agency.changes == {"N": "cancelled"}


def test_a_booking_that_a_desk_moves_is_not_moved_back_by_its_row(agency, tmp_path):
    desk = desk_of(agency)
    assert desk.cancel("A")
    assert desk.book(**booking("A", 1500, 1595, "08:30", riders=2)).accepted
    desk.save(tmp_path / "desk")
    agency.replan(desk=tmp_path / "desk")
    assert (agency.changes, format_clock(agency.parties["A"].train_s)) == ({}, "08:30")
    agency.bookings["A"]["status"] = "cancelled"
    assert agency.replan().replan.parties == []


def test_a_desk_refuses_an_id_that_a_cancelled_row_has(agency):
    agency.book(booking("old", 500, 395, status="cancelled"))
    agency.write()
    with pytest.raises(railfeeder.InputError, match="has a cancelled row with the id 'old'"):
        desk_of(agency).book(**booking("old", 500, 395))


@pytest.mark.parametrize(
    ("cells", "changes"),
    [({}, {}), ({"date": "2024-05-16"}, {"N": "cancelled"}), (position(300, 995), {"N (row 3)": "refused"})],
)
def test_a_row_with_the_id_of_a_desks_booking(agency, tmp_path, cells, changes):
    desk, row = desk_of(agency), booking("N", 905, 700, "08:00")
    desk.book(**row, phone="07700 900123")
    desk.save(tmp_path / "desk")
    agency.book(row | cells)
    agency.replan(desk=tmp_path / "desk")
    assert (agency.changes, agency.contacts["N"].phone) == (changes, "07700 900123")


def test_added_places_get_the_legs_that_a_whole_matrix_gives(tmp_path):
    town, rng = Town(9), np.random.default_rng(0)
    for y_m in range(200, 1500, 400):
        town.way((400, y_m), (600, y_m), oneway="yes")
        town.restrict((800, y_m), (1000, y_m), (1000, y_m + 200), restriction="no_left_turn")
    rows = [booking(f"B{at}", int(rng.integers(1, 32)) * 50 + 7, int(rng.integers(4)) * 200 + 5) for at in range(30)]
    peak = {"periods": [{"name": "peak", "start": "07:00", "end": "08:00", "speed_factor": 0.6}]}
    day = Day(write_city(tmp_path, rows, town, traffic=peak))
    config, places = day.config, day.demand.places
    few, every = (
        build_matrices(day.network, subset, config.traffic, config.matrix, day.timetable.day, 1)
        for subset in (places[:20], places)
    )
    grown = LegTimer(day.network, few.metadata, config.matrix, 1).extend(few, places)
    np.testing.assert_array_equal(grown.time_s, every.time_s)
    np.testing.assert_allclose(grown.distance_m, every.distance_m, atol=1)
