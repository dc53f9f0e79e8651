"""Every entity of a feed is applied or counted, and one that may concern the station and is not used is named."""

import json
import random

import pytest
from google.protobuf import json_format
from google.transit.gtfs_realtime_pb2 import FeedMessage

from railfeeder.common.errors import InputError
from railfeeder.rail.realtime.snapshot import parse_snapshot
from support.live_feeds import doubts, epoch, live, message, railway, stop, times, timetable_with, update

SOUND = update(stop("W", 5), trip="b")
ONLY_THE_SOUND = "07:10 07:45"
HERE = stop("W", at="07:15"), stop("C1", at="07:25"), stop("E", at="07:45")


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    return railway(tmp_path_factory.mktemp("line"))


@pytest.mark.parametrize(
    ("entity", "reason", "named"),
    [
        (update(trip="x:a", kind="CANCELED"), "trip_id is not in the timetable", "trip 'x:a'"),
        (update(stop("W", 5), trip="x:a"), "trip_id is not in the timetable", "trip 'x:a'"),
        (update(stop("N", 5), trip="x"), "trip_id is not in the timetable", None),
        (update(trip="x", route="bus", kind="CANCELED"), "trip_id is not in the timetable", None),
        (update(trip="branch", kind="CANCELED"), "does not serve these stations", None),
        (update(stop("W", 5), trip="coach"), "does not serve these stations", None),
        (update(stop("C1", at="07:20"), trip="branch"), "not timetabled to call", "trip 'branch'"),
        (update(stop("W", -60)), "over 30 minutes early", "trip 'a' (60 minutes early)"),
        (update(stop("W", 420)), "over 6 hours late", "trip 'a' (7.0 hours late)"),
        (update(stop("C1", arrival={"time": epoch("07:10") * 1000})), "over 6 hours late", "trip 'a'"),
        (update(kind="CANCELED", date="20240514"), "for another day", "trip 'a' 2024-05-14"),
        (update(kind="CANCELED", date="20240520"), "for another day", None),
        (update(kind="CANCELED", date=None, timestamp=epoch("19:30", -1)), "seems to be for another day", "trip 'a'"),
        (update(kind="CANCELED", date="15/5/24"), "cannot be read", "trip 'a' 15/5/24"),
        (update(kind="CANCELED", start="soon"), "cannot be read", "trip 'a'"),
        (update(kind="CANCELLED"), "a value that GTFS-Realtime does not", "trip 'a'"),
        (update(stop("C1", arrival={"delay": "late"})), "a value that GTFS-Realtime does not", "trip 'a'"),
        (update(kind="CANCELED") | {"is_deleted": True}, "is_deleted", "trip 'a'"),
        (update(stop(number=7, late=5)), "none of its stop time updates", "trip 'a'"),
        (update(stop("W", 9), trip="b"), "another update for the same run", "trip 'b'"),
        (SOUND, "another update for the same run", None),
        (update(stop("C1", at="07:15"), trip=None), "no route_id and start_time", "entity '0'"),
        (update(stop("W", 5), trip=None, route="rail", start="06:51:00"), "no trip here starts then", "entity '0'"),
        (update(trip=None, route="other", start="07:00:00"), "does not serve these stations", None),
        (update(stop(number=5, late=5), kind="REPLACEMENT"), "a call has no stop_id", "trip 'a'"),
        (update(stop("W", 5), stop("C1", 5), trip="x", kind="NEW"), "a call has no time", "trip 'x'"),
        (update(*HERE, trip="x", kind="NEW", route="bus"), "not for a train", "trip 'x'"),
        (update(stop("M", at="07:00"), stop("N", at="07:30"), trip="x", kind="NEW"), "does not serve", None),
        (update(kind="DUPLICATED"), "no start_time for the copy", "trip 'a'"),
        ({"trip_update": {"trip": {"modified_trip": {"affected_trip_id": "a"}}}}, "modifications", "trip 'a'"),
        ({"trip_modifications": {"selected_trips": [{"trip_ids": ["a"]}]}}, "modifications", "entity '0'"),
        ({"alert": {"effect": "NO_SERVICE", "informed_entity": [{"stop_id": "C"}]}}, "not a trip update", "entity '0'"),
        ({"alert": {"effect": "NO_SERVICE", "informed_entity": [{"stop_id": "N"}]}}, "not a trip update", None),
        ({"vehicle": {"trip": {"trip_id": "a"}}}, "not a trip update", None),
    ],
)
def test_an_update_that_is_not_used_spoils_no_other(line, entity, reason, named):
    timetable = live(line, entity, SOUND)
    assert (times(timetable), timetable.updates.kept) == (ONLY_THE_SOUND, 1)
    (counted,) = timetable.updates.dropped
    assert reason in counted
    assert f"1 update is not used ({counted}): {named}" in doubts(timetable) if named else not doubts(timetable)


def test_last_evenings_feed_is_obeyed_only_where_it_names_the_day(line):
    timetable = live(line, update(kind="CANCELED", date=None), SOUND, made=epoch("19:30", -1))
    assert times(timetable) == ONLY_THE_SOUND
    assert "feed was made on 2024-05-14 at 19:30, and the plan is for 2024-05-15" in doubts(timetable)


@pytest.mark.parametrize("made", ["00:30", "06:00", "18:00", None])
def test_an_update_with_no_date_is_for_the_day_on_which_it_was_made(line, made):
    assert times(live(line, update(kind="CANCELED", date=None), made=made)) == "07:40"


@pytest.mark.parametrize(
    ("header", "cause"),
    [({"incrementality": "DIFFERENTIAL"}, "DIFFERENTIAL"), ({"made": 2 * 10**12}, "not in seconds")],
)
def test_a_feed_that_is_not_obeyed(line, header, cause):
    timetable = live(line, SOUND, **header)
    assert (times(timetable), timetable.updates.kept) == ("07:10 07:40", 0)
    assert cause in doubts(timetable)


def test_the_newer_of_two_updates_is_followed(line):
    newer, older = (update(stop("W", late), timestamp=epoch(made)) for late, made in ((5, "06:29"), (9, "06:20")))
    assert times(live(line, newer, older)) == "07:15 07:40"


def test_any_mixture_of_fields_is_accounted_for(line):
    draw = random.Random(1)

    def any_stop():
        return stop(
            draw.choice([None, "V", "W", "C", "C1", "C2", "M", "E", "N", "?"]),
            draw.choice([None, 0, 7, -90, 500]),
            number=draw.choice([None, 0, 5, 10, 15, 99]),
            at=draw.choice([None, None, "07:12", "07:44"]),
            kind=draw.choice([None, None, "SKIPPED", "NO_DATA", "UNSCHEDULED"]),
        )

    def any_update():
        kinds = [None, None, "CANCELED", "DELETED", "NEW", "ADDED", "REPLACEMENT", "DUPLICATED", "UNSCHEDULED"]
        return update(
            *(any_stop() for _ in range(draw.randrange(4))),
            trip=draw.choice(["a", "a", "b", "branch", "coach", "x", None]),
            kind=draw.choice(kinds),
            date=draw.choice([None, "20240515", "20240515", "20240514", "00010101"]),
            start=draw.choice([None, None, "06:50:00", "30:00:00"]),
            route=draw.choice([None, "rail", "bus"]),
        )

    applied = 0
    for _ in range(100):
        made, towards = draw.choice([None, "06:30", "07:25"]), draw.choice([None, "East", "Vale"])
        applied += live(line, *(any_update() for _ in range(20)), made=made, towards=towards).updates.kept
    assert applied > 100


def as_binary(content):
    return json_format.ParseDict(content, FeedMessage()).SerializeToString()


@pytest.mark.parametrize("name", ["TripUpdates", "updates.pb", "updates.json"])
def test_ways_to_save_a_feed(line, tmp_path, name):
    content = message(SOUND, update(kind="DELETED"))
    (tmp_path / name).write_bytes(json.dumps(content).encode("utf-8-sig") if "json" in name else as_binary(content))
    assert times(timetable_with(line, tmp_path / name)) == "07:45"


def test_a_relationship_from_a_later_reference_is_not_read_as_scheduled(line):
    cancelled = as_binary(message(update(stop("W", 5), kind="CANCELED")))
    assert cancelled.count(b"\x20\x03") == 1  # Field 4 of the trip's descriptor, with the value 3.
    timetable = timetable_with(line, parse_snapshot(cancelled.replace(b"\x20\x03", b"\x20\x30"), "feed"))
    assert times(timetable) == "07:10 07:40"
    assert "a value that GTFS-Realtime does not" in doubts(timetable)


@pytest.mark.parametrize(
    "content", [b"", b"<html>Too many requests</html>", b"\n\x05\n\x032.0\x12\x7f\n", b'{"error": 1}', b"[]", b'{"head']
)
def test_a_feed_that_is_not_whole(content):
    with pytest.raises(InputError, match="updates.pb: is not a whole GTFS-Realtime feed"):
        parse_snapshot(content, "updates.pb")


def test_a_slip_in_json_is_placed():
    with pytest.raises(InputError, match=r"as JSON: .*line 2"):
        parse_snapshot(b'{"header":\n {]}', "updates.json")


def test_vehicle_positions_in_place_of_trip_updates():
    with pytest.raises(InputError, match="has no trip updates"):
        parse_snapshot(as_binary(message({"vehicle": {"trip": {"trip_id": "a"}}})), "positions.pb")
