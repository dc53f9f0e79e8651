"""Changes that a rider could make to a booking: a wider window, or the next train."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import NamedTuple

from railfeeder.common.service_day import ServiceDay
from railfeeder.demand.points import DemandPoint
from railfeeder.rail.timetable import TimetableTrain

SMALL_WIDENING_MIN = 15
"""A window this much wider is a nearer remedy than another train."""
MOST_WIDENING_MIN = 120
Fits = Callable[[DemandPoint], bool]


class _Widening(NamedTuple):
    minutes: int
    words: str


def rebooking(point: DemandPoint, trains: Sequence[TimetableTrain], day: ServiceDay, fits: Fits) -> str | None:
    """Return the nearest change to the booking that `fits` accepts, if there is one."""
    wider = _wider_window(point, fits)
    if wider and wider.minutes <= SMALL_WIDENING_MIN:
        return wider.words
    return _next_train(point, trains, day, fits) or (wider.words if wider else None)


def _wider_window(point: DemandPoint, fits: Fits) -> _Widening | None:
    def widened(minutes: int) -> DemandPoint:
        return _moved(point, -minutes * 60, minutes * 60)

    if point.source != "booking" or widened(1) == point or not fits(widened(MOST_WIDENING_MIN)):
        return None
    minutes = bisect_left(range(MOST_WIDENING_MIN), True, 1, key=lambda own: fits(widened(own)))
    return _Widening(minutes, f"Widen the window by {minutes} min each way.")


def _next_train(point: DemandPoint, trains: Sequence[TimetableTrain], day: ServiceDay, fits: Fits) -> str | None:
    own = point.train
    boardable = (train for train in trains if train.accessible or not point.wheelchairs)
    alike_s = (train.time_s for train in boardable if (train.station, train.direction) == (own.station, own.direction))
    train_s = min((time_s for time_s in alike_s if time_s > own.time_s), default=None)
    if train_s is None:
        return None
    words, rebooked = f"Take the next train, at {day.clock(train_s)}", point.model_copy(update={"train_s": train_s})
    if fits(rebooked):
        return f"{words}."
    later_s = train_s - own.time_s
    if (moved := _moved(rebooked, later_s, later_s)) != rebooked and fits(moved):
        return f"{words}, with the window {later_s / 60:g} min later too."
    return None


def _moved(point: DemandPoint, earliest_by_s: int, latest_by_s: int) -> DemandPoint:
    ends = {"earliest_s": (point.earliest_s, earliest_by_s), "latest_s": (point.latest_s, latest_by_s)}
    return point.model_copy(update={name: end_s + by_s for name, (end_s, by_s) in ends.items() if end_s is not None})
