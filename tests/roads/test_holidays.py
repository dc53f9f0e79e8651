"""`PH` and `SH` in a road's conditions."""

import datetime as dt

import pytest
from pydantic import ValidationError

from railfeeder.config.driving import Streets, Vehicle
from railfeeder.roads.build import build_roads
from railfeeder.roads.tagging.access import Access, bus_user
from railfeeder.roads.tagging.conditions import RoadHours
from support.town import Town

LONDON, BERLIN = "Europe/London", "Europe/Berlin"
EASTER_MONDAY, CORPUS_CHRISTI, CHRISTMAS, USUAL = "2026-04-06", "2026-06-04", "2026-12-25", "2026-04-15"


def hours(date, zone=LONDON, region=None, start_h=6, end_h=12):
    return RoadHours(dt.date.fromisoformat(date), start_h * 3600, end_h * 3600, zone, 0.0, 50.0, region)


def is_open(when, conditional, usual="yes"):
    tags = {"motor_vehicle": usual, "motor_vehicle:conditional": conditional}
    return bus_user(Vehicle(), when).access(tags) != Access.CLOSED


@pytest.mark.parametrize(
    ("date", "zone", "region", "holiday"),
    [
        (EASTER_MONDAY, LONDON, "GB-WLS", True),
        (EASTER_MONDAY, LONDON, "GB-SCT", False),
        (EASTER_MONDAY, LONDON, None, None),
        ("2026-08-31", LONDON, None, None),
        ("2026-01-01", LONDON, None, True),
        (USUAL, LONDON, None, False),
        (CORPUS_CHRISTI, BERLIN, "DE-BY", True),
        (CORPUS_CHRISTI, BERLIN, "DE-HH", False),
        (CORPUS_CHRISTI, BERLIN, None, None),
        ("2026-08-15", BERLIN, "DE-BY", None),  # Only in Bavaria's Catholic towns.
        ("2026-06-24", "Europe/Lisbon", "PT-13", True),
        ("2026-07-09", "America/Sao_Paulo", None, None),
        (USUAL, "UTC", None, None),
        (USUAL, "UTC", "GB", False),
    ],
)
def test_a_day_in_doubt_closes_what_a_holiday_would_and_opens_nothing(date, zone, region, holiday):
    when = hours(date, zone, region)
    assert is_open(when, "no @ (Su,PH)") == (holiday is False)
    assert is_open(when, "yes @ (PH)", usual="no") == (holiday is True)
    assert is_open(when, "no @ (Mo-Sa 07:00-09:00; PH off)") == (holiday is True)


@pytest.mark.parametrize(
    ("condition", "when", "expected"),
    [
        ("PH 22:00-07:00", hours("2026-04-07", region="GB-WLS"), False),
        ("PH 22:00-06:00", hours("2026-04-07", region="GB-WLS"), True),
        ("PH", hours("2026-12-24", start_h=20, end_h=24), True),
        ("PH", hours("2026-12-24", start_h=20, end_h=25), False),
        ("PH -1 day", hours("2026-12-24"), False),
        ("PH +1 day", hours("2026-12-24"), True),
        ("PH Mo-Fr", hours(CHRISTMAS), False),
        ("PH Sa,Su", hours(CHRISTMAS), True),
        ("PH,Sa 08:00-09:00", hours(CHRISTMAS), False),
        ("Apr-Oct Su,PH", hours(CHRISTMAS), True),
        ("SH", hours(USUAL), False),
        ("SH Sa", hours(USUAL), True),
        ("Mo-Fr 08:00-09:00; PH,SH off", hours(USUAL), False),
        ("Mo-Fr 08:00-09:00; PH,SH off", hours(CHRISTMAS), True),
    ],
)
def test_holidays_with_times_offsets_and_weekdays(condition, when, expected):
    assert is_open(when, f"no @ ({condition})") == expected


def test_a_holiday_in_doubt_is_named_until_the_region_is_given(tmp_path):
    town = Town()
    town.way((200, 400), (400, 400), access__conditional="no @ (PH)")

    def warnings(**streets):
        roads = build_roads(town.write(tmp_path), None, Vehicle(), Streets(**streets), hours(EASTER_MONDAY))
        return " ".join(roads.all_diagnostics[0].warnings)

    assert "2026-04-06 may be a public holiday here (Easter Monday)" in warnings()
    assert "keeps off 1 stretch" in warnings(holiday_region="gb-wls")
    assert "may be a public holiday" not in warnings(holiday_region="GB-WLS")
    assert warnings(holiday_region="GB-SCT") == ""
    with pytest.raises(ValidationError, match="'GB-WLS'"):
        Streets(holiday_region="GB-Wal")
    with pytest.raises(ValidationError, match="names no country"):
        Streets(holiday_region="Wales")
