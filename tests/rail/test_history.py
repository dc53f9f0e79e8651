"""What a later snapshot, or a later table of changes, does to what was known."""

import pytest

from railfeeder.common.clock import parse_clock
from railfeeder.rail.history import merge_earlier_trains, runs_as_before
from railfeeder.rail.timetable import in_service
from support.live_feeds import CALLS, doubts, epoch, live, railway, skip, stop, times, timetable_with, update

ON_TIME, LATE, GONE = "07:10 07:40", "07:15 07:40", "07:40"
CANCELLED, OTHER = update(kind="CANCELED"), update(stop("V", 0), trip="b")


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    return railway(tmp_path_factory.mktemp("line"))


def after(earlier, timetable, now):
    """Reading the same changes again must alter nothing, and the accounts must still add up."""
    joined = merge_earlier_trains(timetable, earlier.trains, earlier.cancelled, parse_clock(now))
    again = merge_earlier_trains(timetable, joined.trains, joined.cancelled, parse_clock(now))
    assert runs_as_before(again, joined.trains, joined.cancelled)
    for diagnostics, way in ((joined.diagnostics, "to_station"), (joined.arrivals, "from_station")):
        assert diagnostics.read - sum(diagnostics.dropped.values()) == diagnostics.kept
        assert diagnostics.kept == sum(
            train.direction == way and in_service(train, joined.service) for train in joined.trains
        )
    return joined


def polled(line, *snapshots, towards=None):
    """Each snapshot is when it was made, and its update for the 07:10 if it has one."""
    known = timetable_with(line, None, towards)
    for made, *entities in snapshots:
        known = after(known, live(line, *entities, OTHER, made=made, towards=towards), made)
    return known


@pytest.mark.parametrize(
    ("snapshots", "expected"),
    [
        ([("06:30", CANCELLED), ("07:16",), ("07:30",)], GONE),
        ([("07:05", update(stop("W", 5))), ("07:35",)], LATE),
        ([("07:05", update(stop("W", 5))), ("07:18", update(stop("M", 9), stop("E", 9), delay=540))], LATE),
        ([("07:05", update(*skip("C1"))), ("07:18", update(stop("M", 0), stop("E", 0)))], GONE),
        ([("07:05", update(*skip("C1"))), ("07:18", update(delay=60))], GONE),
        ([("07:16", update(stop("C1", 5))), ("07:25", update(delay=2100))], LATE),
        ([("07:16", update(stop("C1", 5))), ("07:25", update(*skip("M", "E")))], LATE),
        ([("07:05", update(stop("W", 25))), ("07:26", update(stop("M", at="07:25")))], "07:25 07:40"),
        # It was cut short, or started here, and the feed then drops the calls that said so.
        ([("07:00", update(*skip("M", "E"))), ("07:12", update(stop("C1", 0), *skip("M", "E")))], (ON_TIME, GONE)),
        ([("06:40", update(*skip("V", "W"))), ("07:05", update(stop("C1", 5)))], (GONE, LATE)),
        ([("06:40", update(*skip("V", "W"))), ("07:05", update(stop("W", 5)))], LATE),
        # Later news of the call itself always wins.
        ([("07:05", update(stop("W", 0))), ("07:25", update(stop("C1", 20)))], "07:30 07:40"),
        ([("07:11", update(stop("C1", 0))), ("07:25", update(stop("W", 25)))], "07:35 07:40"),
        ([("07:05",), ("07:20", update(delay=1200))], "07:30 07:40"),
        ([("07:11", update(stop("C1", 0))), ("07:25", CANCELLED)], GONE),
        ([("06:30", CANCELLED), ("07:20", update(stop("W", 25)))], "07:35 07:40"),
    ],
)
def test_the_past_stands(line, snapshots, expected):
    assert times(polled(line, *snapshots)) == expected


def test_an_arrival_that_skipped_the_far_end_stays_cancelled(line):
    snapshots = ("06:40", update(*skip("V"))), ("06:55", update(stop("W", 0), stop("C1", 0)))
    assert times(polled(line, *snapshots, towards="Vale")) == (GONE, "")


@pytest.mark.parametrize(
    ("snapshots", "expected", "outcome"),
    [
        ([("06:30", CANCELLED), ("06:45",)], ON_TIME, "The timetable holds again"),
        ([("06:30", update(delay=300)), ("06:45",)], ON_TIME, "The timetable holds again"),
        ([("06:30", CANCELLED), ("06:55",)], GONE, "What was last known stands"),
        ([("06:52", update(stop("V", 5))), ("07:12",)], LATE, "What was last known stands"),
        ([("06:30", update(delay=300)), ("06:45", update(delay=-3600))], LATE, "What was last known stands"),
    ],
)
def test_a_train_to_come_that_drops_out_keeps_its_change_once_its_trip_is_due_out(line, snapshots, expected, outcome):
    timetable = polled(line, *snapshots)
    assert times(timetable) == expected
    assert f"not confirmed for 'Central' at 07:10. {outcome}" in doubts(timetable)


def test_the_first_of_two_trips_with_one_time_has_left_for_good(tmp_path):
    source = railway(tmp_path, CALLS | {"a2": CALLS["a"]})
    first, second = update(stop("W", 2), trip="a2"), update(stop("W", 20))
    assert times(polled(source, ("07:00", first, second), ("07:15", second))) == ("07:30 07:40", "07:12 07:40")
    slipped = update(stop("W", 20), trip="a2")
    assert times(polled(source, ("07:00", first), ("07:15", slipped))) == "07:30 07:40"


def test_a_feed_that_is_old_or_not_obeyed_undoes_nothing(line):
    known = polled(line, ("06:30", update(delay=300)))
    older = after(known, live(line, CANCELLED, made="06:20"), "06:35")
    assert times(older) == LATE
    assert "older than one that an earlier plan read" in doubts(older)
    assert times(after(known, live(line, made=epoch("19:00", -1)), "06:35")) == LATE
    assert times(after(known, live(line, OTHER, made="06:35", incrementality="DIFFERENTIAL"), "06:35")) == LATE
    assert "is 45 minutes old" in doubts(after(known, live(line, OTHER, made="06:35"), "07:20"))


def test_a_feed_whose_clock_ran_ahead_does_not_shut_out_the_next(line):
    ahead = live(line, update(stop("W", 5)), made="07:30")
    assert times(after(ahead, live(line, CANCELLED, made="06:31"), "06:31")) == GONE


def test_a_train_that_was_closed_to_wheelchairs_stays_so_when_it_drops_out(line):
    closed = update(stop("W", kind="NO_DATA"), vehicle={"wheelchair_accessible": "WHEELCHAIR_INACCESSIBLE"})
    known = polled(line, ("06:55", closed), ("07:00",))
    assert [train.accessible for train in known.served("to_station")] == [False, True]


def test_the_snapshot_tells_the_time_when_the_replan_does_not(line):
    assert times(after(polled(line, ("06:30", CANCELLED)), live(line, OTHER, made="07:16"), "00:00")) == GONE


def test_an_added_train_is_followed_and_is_kept_once_it_has_run(line):
    def extra(clock):
        return update(stop("W", at="07:15"), stop("C1", at=clock), stop("E", at="07:50"), trip="x", kind="NEW")

    slipped = ("07:00", extra("07:25")), ("07:10", extra("07:28"))
    assert polled(line, *slipped).changed_s("Central", "to_station") == {parse_clock("07:25"): parse_clock("07:28")}
    assert times(polled(line, *slipped, ("07:30",))) == "07:10 07:28 07:40"
    withdrawn = polled(line, *slipped, ("07:12",))
    assert withdrawn.changed_s("Central", "to_station")[parse_clock("07:28")] == parse_clock("07:40")
    assert "is taken as cancelled" in doubts(withdrawn)


def tabled(line, folder, *tables):
    known = timetable_with(line, None)
    for now, *rows in tables:
        (folder / "late.csv").write_text("\n".join(["station,train,time", *(f"Central,{row}" for row in rows)]))
        known = after(known, timetable_with(line, folder / "late.csv"), now)
    return known


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ([("06:30", "07:10,cancelled"), ("07:16",)], GONE),
        ([("06:30", "07:10,07:15"), ("07:12",)], LATE),
        ([("06:30", "07:10,07:15"), ("07:05",)], ON_TIME),
        ([("06:30", "07:10,07:15"), ("07:30", "07:10,07:10")], ON_TIME),
        ([("06:30",), ("07:20", "07:10,07:35")], "07:35 07:40"),
    ],
)
def test_a_row_that_leaves_a_table_of_changes(line, tmp_path, tables, expected):
    assert times(tabled(line, tmp_path, *tables)) == expected


def test_a_train_is_known_by_every_time_that_it_has_had_unless_another_has_it_now(line, tmp_path):
    slips = [("06:30", f"07:10,{clock}") for clock in ("07:15", "07:40", "07:20")]
    changed_s = tabled(line, tmp_path, *slips).changed_s("Central", "to_station")
    assert changed_s == dict.fromkeys(map(parse_clock, ("07:10", "07:15")), parse_clock("07:20"))
