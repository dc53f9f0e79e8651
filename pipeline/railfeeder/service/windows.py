"""When a party can ride: the times at the station that suit it, and its window at the stop.

Within this module a time is how far it lies from the party's own slot, away from the train, so one rule serves both
directions. A ride of `r` seconds, with its wheelchairs' time at the station, on a slot `x` away calls at the stop
`x + r` away.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from railfeeder.demand.points import DemandPoint
from railfeeder.service.rides import Rides, away_from_train
from railfeeder.travel.matrices import UNREACHABLE

LEAST_WINDOW_S = 600
"""An inferred time of leaving never narrows a window below this."""
LONGEST_REACH_S = 7200
"""However wide its window, a party is offered no slot further than this from the one that suits it best."""


class Span(NamedTuple):
    """Two times on the real clock: the one nearer the train, and the one further from it."""

    near_s: int
    far_s: int

    @property
    def in_order(self) -> tuple[int, int]:
        return min(self), max(self)


@dataclass(frozen=True)
class Timing:
    """One party's times."""

    station: str
    home: bool
    slots: Span
    """It accepts any slot in here."""
    direct: Span
    """It needs one in here, to ride directly within its window. The near end suits it best."""
    window: Span
    caps_s: dict[str, int]
    """The longest time aboard, by stop."""


def timing(point: DemandPoint, kerbs: Sequence[str], rides: Rides) -> Timing:
    """Work out a party's times, over all its stops and these kerbs of its station."""
    train, rules, due_s = point.train, rides.rules, rides.due_s(point.train)
    at_station_s = rides.at_station_s(point)

    def real_s(away_s: int) -> int:
        return away_from_train(due_s, away_s, home=point.home)

    def drive(stop: str, slot_away_s: int) -> tuple[int, int]:
        """Return the drive by the quickest kerb and its crossing, or 0 with no route, which the solver refuses."""
        period = rides.period(real_s(slot_away_s), home=point.home)
        own = min((rides.leg(point, stop, kerb, period)[0], rides.crossing_s(train.station, kerb)) for kerb in kerbs)
        return own if own[0] < UNREACHABLE else (0, 0)

    def direct_ride_s(slot_away_s: int) -> int:
        drive_s, crossing_s = drive(point.stop or "", slot_away_s)
        return rides.aboard_s(point, drive_s) + at_station_s + crossing_s

    near_s, far_s = _given_s(point, due_s)
    # A rider going home who gave a time to be at the station is not there before it, whichever train they are given.
    best_s = ready_s = max((point.booked_s or 0) - due_s, 0) if point.home and point.by_at_station else 0
    if near_s is not None:
        for _ in range(2):  # The slot's time sets its speeds, and they its time.
            best_s = max(near_s - direct_ride_s(best_s), ready_s)
    drives_s = {option.stop: drive(option.stop, best_s)[0] for option in point.stops}
    caps_s = {stop: rides.cap_s(point, drive_s) for stop, drive_s in drives_s.items()}
    quickest_s = rides.aboard_s(point, min(drives_s.values())) + at_station_s
    longest_s = max(caps_s.values()) + at_station_s

    most_s = best_s + round(60 * (rules.sparse_min if rides.spacing(train).sparse else rules.share_min))
    if far_s is not None and point.source == "booking":
        most_s = min(far_s - quickest_s, best_s + LONGEST_REACH_S)
    elif far_s is not None:
        far_s = max(far_s, direct_ride_s(0) + LEAST_WINDOW_S)
        most_s = min(far_s - quickest_s, most_s)
    most_s = max(most_s, best_s)  # A window that no ride can keep still names a slot, and the solver says why.
    least_s = ready_s if near_s is None else min(max(near_s - longest_s, ready_s), best_s)
    if far_s is None:
        far_s = max(most_s + longest_s, near_s or 0)
    if near_s is None:
        near_s = min(quickest_s, far_s)
    # A party that can ride on its train's own slot gets just that one. Any other may share one that fits its window.
    last_direct_s = min(max(far_s - direct_ride_s(best_s), best_s), most_s) if best_s else 0
    return Timing(
        station=train.station,
        home=point.home,
        slots=Span(real_s(least_s), real_s(most_s)),
        direct=Span(real_s(best_s), real_s(last_direct_s)),
        window=Span(real_s(near_s), real_s(far_s)),
        caps_s=caps_s,
    )


def _given_s(point: DemandPoint, due_s: int) -> tuple[int | None, int | None]:
    """Return the near and far ends of the party's own window, where it has them."""
    earliest_s, latest_s = (None if time_s is None else time_s - due_s for time_s in (point.earliest_s, point.latest_s))
    if point.home:
        return earliest_s, latest_s
    return None if latest_s is None else -latest_s, None if earliest_s is None else -earliest_s
