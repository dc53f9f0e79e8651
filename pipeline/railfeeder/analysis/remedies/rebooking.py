"""Changes that a rider could make to a booking: a wider window, or the next train."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import NamedTuple

from railfeeder.common.service_day import ServiceDay
from railfeeder.demand.points import DemandPoint
from railfeeder.rail.timetable import TimetableTrain

SMALL_WIDENING_MIN = 15
"""Widening a window by up to this much each way is preferred to taking another train."""
MOST_WIDENING_MIN = 120
Fits = Callable[[DemandPoint], bool]
"""Tells whether the plan has room for a changed booking."""


class _Widening(NamedTuple):
    minutes: int
    words: str


def find_rebooking(point: DemandPoint, trains: Sequence[TimetableTrain], day: ServiceDay, fits: Fits) -> str | None:
    """Describe the smallest change to the booking that `fits` accepts, or return None if there is none."""
    wider = _wider_window(point, fits)
    if wider and wider.minutes <= SMALL_WIDENING_MIN:
        return wider.words
    return _next_train(point, trains, day, fits) or (wider.words if wider else None)


def _wider_window(point: DemandPoint, fits: Fits) -> _Widening | None:
    def widened(minutes: int) -> DemandPoint:
        return _shift_window(point, -minutes * 60, minutes * 60)

    if point.source != "booking" or widened(1) == point or not fits(widened(MOST_WIDENING_MIN)):
        return None
    minutes = bisect_left(range(MOST_WIDENING_MIN), True, lo=1, key=lambda minutes: fits(widened(minutes)))
    return _Widening(minutes, f"Widen the window by {minutes} min each way.")


def _next_train(point: DemandPoint, trains: Sequence[TimetableTrain], day: ServiceDay, fits: Fits) -> str | None:
    booked = point.train
    boardable = (train for train in trains if train.accessible or not point.wheelchairs)
    same_way_s = (
        train.time_s for train in boardable if (train.station, train.direction) == (booked.station, booked.direction)
    )
    train_s = min((time_s for time_s in same_way_s if time_s > booked.time_s), default=None)
    if train_s is None:
        return None
    words = f"Take the next train, at {day.clock(train_s)}"
    rebooked = point.model_copy(update={"train_s": train_s})
    if fits(rebooked):
        return f"{words}."
    later_s = train_s - booked.time_s
    moved = _shift_window(rebooked, later_s, later_s)
    if moved != rebooked and fits(moved):
        return f"{words}, with the window {later_s / 60:g} min later too."
    return None


def _shift_window(point: DemandPoint, earliest_by_s: int, latest_by_s: int) -> DemandPoint:
    """Move each end of a booking's window. An open end stays open."""
    ends = {"earliest_s": (point.earliest_s, earliest_by_s), "latest_s": (point.latest_s, latest_by_s)}
    return point.model_copy(update={name: end_s + by_s for name, (end_s, by_s) in ends.items() if end_s is not None})
