"""Check a roster against the drivers' file and the config's limits. It imports nothing from railfeeder.

It reads plainly written files only: ISO dates, `Mon-Fri` or `Tue, Thu`, and leave as `A; B to C`.
"""

import csv
import datetime as dt
import re
from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from zoneinfo import ZoneInfo

DEFAULT_LIMITS = {"max_hours": 10, "max_spread_hours": 13, "rest_hours": 11, "max_week_hours": 48, "max_week_days": 6}
WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
ROUNDING_HOURS = 0.005
"""roster.csv gives each duty's hours to two decimals."""
HOUR = dt.timedelta(hours=1)


def roster_faults(roster_csv, drivers_csv, timezone, limits=()):
    """Return a sentence for each broken rule. `drivers_csv` may be None, and `limits` is the config's `duties`."""
    limits = DEFAULT_LIMITS | dict(limits)
    drivers = {row["id"]: row for row in _rows(drivers_csv)} if drivers_csv else None
    duties = defaultdict(list)
    for row in _rows(roster_csv):
        date = dt.date.fromisoformat(row["date"])
        start, end = _span(date, row["sign_on"], row["sign_off"], timezone)
        duties[row["driver"]].append(row | {"date": date, "start": start, "end": end, "work": float(row["work_hours"])})
    faults = []
    for name, worked in duties.items():
        worked.sort(key=lambda duty: duty["start"])
        driver = (drivers or {}).get(name, {})
        found = list(_week_faults(worked, limits, float(driver.get("max_week_hours") or "inf")))
        if drivers is not None and name not in drivers:
            found.append("is not in the drivers' file")
        for duty in worked:
            found += [f"{fault} on {duty['date']}" for fault in _day_faults(duty, driver, limits, timezone)]
        faults += [f"{name} {fault}" for fault in found]
    return faults


def _rows(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def _moment(date, clock, timezone):
    """Read `06:30`, `25:10:00` or `01:30:00 GMT` as a moment in UTC."""
    sign, hours, minutes, seconds, zone = re.fullmatch(r"'?(-?)(\d+):(\d\d)(?::(\d\d))? ?(.*)", clock).groups()
    since_midnight = dt.timedelta(hours=int(hours), minutes=int(minutes), seconds=int(seconds or 0))
    wall = dt.datetime.combine(date, dt.time(), ZoneInfo(timezone)) + (-since_midnight if sign else since_midnight)
    is_second_time = bool(zone) and not zone.endswith(wall.tzname())
    return wall.replace(fold=is_second_time).astimezone(dt.UTC)


def _span(date, first_clock, last_clock, timezone):
    start, end = _moment(date, first_clock, timezone), _moment(date, last_clock, timezone)
    return start, end if end > start else _moment(date + dt.timedelta(days=1), last_clock, timezone)


def _week_faults(worked, limits, personal_hours):
    for earlier, later in pairwise(worked):
        if earlier["date"] == later["date"]:
            yield f"has two duties on {later['date']}"
        if later["start"] - earlier["end"] < limits["rest_hours"] * HOUR:
            yield f"has too little rest before {later['date']}"
    for first in worked:
        week = [duty["work"] for duty in worked if 0 <= (duty["date"] - first["date"]).days < 7]
        if len(week) > limits["max_week_days"]:
            yield f"works too many days from {first['date']}"
        if sum(week) - ROUNDING_HOURS * len(week) > min(limits["max_week_hours"], personal_hours):
            yield f"works too many hours from {first['date']}"


def _day_faults(duty, driver, limits, timezone):
    date = duty["date"]
    if duty["work"] - ROUNDING_HOURS > limits["max_hours"]:
        yield "works too long"
    if duty["end"] - duty["start"] > limits["max_spread_hours"] * HOUR:
        yield "has too wide a spread"
    if driver.get("depot") and duty.get("depot", driver["depot"]) != driver["depot"]:
        yield "works from another depot"
    if driver.get("days") and date.weekday() not in _weekdays(driver["days"]):
        yield "works on a day that is not theirs"
    for leave in filter(None, driver.get("leave", "").split(";")):
        ends = re.findall(r"\d{4}-\d\d-\d\d", leave)
        if ends[0] <= date.isoformat() <= ends[-1]:
            yield "works while on leave"
    start, end = _span(date, driver.get("from") or "00:00", driver.get("until") or "47:59", timezone)
    if (driver.get("from") and duty["start"] < start) or duty["end"] > end:
        yield "works outside their hours"


def _weekdays(text):
    days = set()
    for part in text.split(","):
        ends = [WEEKDAYS.index(name.strip()) for name in part.split("-")]
        days |= {(ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1)}
    return days
