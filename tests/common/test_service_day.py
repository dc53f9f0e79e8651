import datetime as dt

import pytest

from railfeeder.common.service_day import ServiceDay, split_zone

H = 3600


def day(date, zone="Europe/London"):
    return ServiceDay(dt.date.fromisoformat(date), zone)


@pytest.mark.parametrize(
    ("date", "zone", "written"),
    [
        ("2024-05-15", "Europe/London", {-0.5: "-00:30", 7: "07:00", 25.5: "25:30"}),
        # Back at 02:00 on the Sunday, whose own clock starts at 01:00 BST.
        (
            "2024-10-26",
            "Europe/London",
            {23: "23:00", 24.5: "00:30", 25.5: "01:30 BST", 26.5: "01:30 GMT", 27.5: "02:30"},
        ),
        ("2024-10-27", "Europe/London", {-0.5: "00:30", 0.5: "01:30 BST", 1.5: "01:30 GMT", 7: "07:00", 24.5: "24:30"}),
        # Forward at 01:00 on the Sunday, whose own clock starts at 23:00 on the Saturday.
        ("2024-03-30", "Europe/London", {24.5: "00:30", 25: "02:00"}),
        ("2024-03-31", "Europe/London", {1.5: "00:30", 2: "02:00"}),
        # Back at midnight, in a zone that has no name.
        ("2018-02-17", "America/Sao_Paulo", {23.5: "23:30 UTC-02", 24.5: "23:30 UTC-03", 25.5: "00:30"}),
        # Back by half an hour.
        ("2024-04-06", "Australia/Lord_Howe", {25.75: "01:45 UTC+11", 26.25: "01:45 UTC+1030", 26.5: "02:00"}),
    ],
)
def test_times_are_written_as_on_the_wall_and_read_back(date, zone, written):
    service_day = day(date, zone)
    for hours, text in written.items():
        time_s = round(hours * H)
        assert service_day.clock(time_s) == text
        assert service_day.time_s(service_day.wall_s(time_s), split_zone(text)[1]) == time_s


@pytest.mark.parametrize(
    ("date", "zone", "cause"),
    [
        ("2024-10-26", None, "01:30 happens twice, as the clocks go back; write 01:30 BST or 01:30 GMT"),
        ("2024-03-30", None, "01:30 does not happen on 2024-03-31, when the clocks go forward"),
        ("2024-05-15", "CET", "01:30 is not in CET in Europe/London; write 01:30 BST"),
    ],
)
def test_a_time_that_means_no_one_moment_is_an_error(date, zone, cause):
    with pytest.raises(ValueError, match=cause):
        day(date).time_s(25 * H + 1800, zone)


@pytest.mark.parametrize("text", ["01:30 BST", "01:30 bst", "01:30 (BST)", "01:30+01:00", "1:30 UTC+1", "1:30 am BST"])
def test_a_zone_may_be_a_name_or_an_offset(text):
    assert day("2024-10-26").time_s(25 * H + 1800, split_zone(text)[1]) == 25 * H + 1800


@pytest.mark.parametrize("text", ["6:28 PM", "6:28 a.m.", "6h28", "-00:10:00"])
def test_a_time_with_no_zone_is_left_whole(text):
    assert split_zone(text) == (text, None)
