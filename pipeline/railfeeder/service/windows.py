"""Work out when a party can ride: the slots that suit it, and its window at the stop.

Inside this module a time is an offset from when the bus is due for the party's train, counted away from the train. So
one rule serves both directions. If the bus is due at 07:22, an offset of 600 is 07:12 on the way to a departure, and
07:32 on the way home from an arrival. A ride of `r` seconds on a slot at offset `x` calls at the stop at `x + r`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from railfeeder.demand.points import DemandPoint
from railfeeder.problem.sparse import UNREACHABLE
from railfeeder.service.rides import Rides, away_from_train

LEAST_WINDOW_S = 600
"""A window that is inferred from phone records or zones is at least this wide."""
LONGEST_REACH_S = 7200
"""However wide its window, a party is offered no slot further than this from the one that suits it best."""


class TrainSpan(NamedTuple):
    """An interval of clock times, given by its end nearer the train and its end further from the train."""

    near_s: int
    far_s: int

    @property
    def in_order(self) -> tuple[int, int]:
        """The earlier end, and the later."""
        return min(self), max(self)


@dataclass(frozen=True)
class PartyTiming:
    """The times at which one party can ride."""

    station: str
    home: bool
    slots: TrainSpan
    """The party accepts any slot in this span."""
    direct: TrainSpan
    """The party needs a slot in this span to ride directly within its window. The near end suits it best."""
    window: TrainSpan
    """When the bus may call at its stop."""
    caps_s: dict[str, int]
    """The longest time aboard, by stop."""


def party_timing(point: DemandPoint, kerbs: Sequence[str], rides: Rides) -> PartyTiming:
    """Work out a party's times, over all its stops and these kerbs of its station."""
    train, rules = point.train, rides.rules
    due_s = rides.due_s(train)
    at_station_s = rides.at_station_s(point)

    def clock_s(offset_s: int) -> int:
        return away_from_train(due_s, offset_s, home=point.home)

    def drive_and_crossing_s(stop: str, slot_offset_s: int) -> tuple[int, int]:
        """Use the quickest kerb. With no route both are 0, and the solver reports the cause."""
        period = rides.period(clock_s(slot_offset_s), home=point.home)
        drive_s, crossing_s = min(
            (rides.leg(point, stop, kerb, period)[0], rides.crossing_s(train.station, kerb)) for kerb in kerbs
        )
        return (drive_s, crossing_s) if drive_s < UNREACHABLE else (0, 0)

    def direct_ride_s(slot_offset_s: int) -> int:
        drive_s, crossing_s = drive_and_crossing_s(point.stop or "", slot_offset_s)
        return rides.aboard_s(point, drive_s) + at_station_s + crossing_s

    window_near_s, window_far_s = _window_offsets_s(point, due_s)
    # A rider going home who gave a time to be at the station is not there before it, whichever train they are given.
    ready_s = max((point.booked_s or 0) - due_s, 0) if point.home and point.by_at_station else 0
    best_slot_s = ready_s
    if window_near_s is not None:
        for _ in range(2):  # The slot's time sets the speeds, and the speeds set the slot's time.
            best_slot_s = max(window_near_s - direct_ride_s(best_slot_s), ready_s)
    drives_s = {option.stop: drive_and_crossing_s(option.stop, best_slot_s)[0] for option in point.stops}
    caps_s = {stop: rides.cap_s(point, drive_s) for stop, drive_s in drives_s.items()}
    quickest_ride_s = rides.aboard_s(point, min(drives_s.values())) + at_station_s
    longest_ride_s = max(caps_s.values()) + at_station_s

    far_slot_s = best_slot_s + round(60 * (rules.sparse_min if rides.spacing(train).sparse else rules.share_min))
    if window_far_s is not None and point.source == "booking":
        far_slot_s = min(window_far_s - quickest_ride_s, best_slot_s + LONGEST_REACH_S)
    elif window_far_s is not None:
        window_far_s = max(window_far_s, direct_ride_s(0) + LEAST_WINDOW_S)
        far_slot_s = min(window_far_s - quickest_ride_s, far_slot_s)
    # A window that no ride can keep still gets a slot, and the solver reports the cause.
    far_slot_s = max(far_slot_s, best_slot_s)
    near_slot_s = ready_s if window_near_s is None else min(max(window_near_s - longest_ride_s, ready_s), best_slot_s)

    if window_far_s is None:
        window_far_s = max(far_slot_s + longest_ride_s, window_near_s or 0)
    if window_near_s is None:
        window_near_s = min(quickest_ride_s, window_far_s)
    # A party that can ride when the bus is due needs exactly that slot. Any other can use any that fits its window.
    far_direct_slot_s = 0
    if best_slot_s:
        far_direct_slot_s = min(max(window_far_s - direct_ride_s(best_slot_s), best_slot_s), far_slot_s)
    return PartyTiming(
        station=train.station,
        home=point.home,
        slots=TrainSpan(clock_s(near_slot_s), clock_s(far_slot_s)),
        direct=TrainSpan(clock_s(best_slot_s), clock_s(far_direct_slot_s)),
        window=TrainSpan(clock_s(window_near_s), clock_s(window_far_s)),
        caps_s=caps_s,
    )


def _window_offsets_s(point: DemandPoint, due_s: int) -> tuple[int | None, int | None]:
    """Return the offsets of the near and far ends of the window that the party came with. An open end is None."""
    ends_s = (point.earliest_s, point.latest_s) if point.home else (point.latest_s, point.earliest_s)
    sign = 1 if point.home else -1
    near_s, far_s = (None if end_s is None else sign * (end_s - due_s) for end_s in ends_s)
    return near_s, far_s
