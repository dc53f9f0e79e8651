"""Check the date, and read the time, at which a plan is changed."""

from pathlib import Path

from railfeeder.common.clock import DAY_S, format_clock
from railfeeder.common.errors import InputError
from railfeeder.common.service_day import ServiceDay
from railfeeder.config.places import Service
from railfeeder.io.cells import CellError, Row

STILL_OUT_S = 3 * 3600
"""A time after midnight can belong to the service day for up to this long after the service's end."""


def which_day_s(wall_s: int, service: Service, *, has_passed: bool = False) -> int | None:
    """Place a time of day either before the service or in the night after it, or return None if it could be both.

    The much nearer of the two is taken. `has_passed` says that the earlier is already in the past.
    """
    early_s = service.start - wall_s
    late_s = wall_s + DAY_S - service.on_day_s(service.end)
    if not 0 <= wall_s < service.start or late_s > STILL_OUT_S:
        return wall_s
    if late_s * 2 < early_s or has_passed:
        return wall_s + DAY_S
    return wall_s if early_s * 2 < late_s else None


def parse_now_s(text: str, earlier_s: int | None, service: Service, day: ServiceDay) -> int:
    """Return a time of day, or a date and a time, in the service day's seconds. It may not be before `earlier_s`.

    For a service from 22:00 to 00:30, "00:45" is 24:45, and "18:00" is 18:00.
    """
    row = Row(Path("now"), 1, {"now:": text})

    def choose_day(wall_s: int) -> int:
        if row.dated("now:"):
            return wall_s
        chosen_s = which_day_s(wall_s, service, has_passed=earlier_s is not None and earlier_s > day.last_s(wall_s))
        if chosen_s is None:
            raise InputError(
                f"now: {format_clock(wall_s)} could be before the service or after it. "
                f"Give its date too, as '{day.date} {format_clock(wall_s)}'."
            )
        return chosen_s

    try:
        now_s = row.clock_s("now:", day, any_day=True, on_day=choose_day)
    except CellError as error:
        raise InputError(f"{error.cause}.") from None
    if abs(now_s) > 366 * DAY_S:
        raise InputError(f"now: {text} is over a year from the service, on {day.date}. Check its date.")
    if earlier_s is not None and now_s < earlier_s:
        raise InputError(
            f"now: {day.clock(now_s)} is before the earlier plan's time, {day.clock(earlier_s)}. "
            "If it is on the next day, give its date too."
        )
    return now_s
