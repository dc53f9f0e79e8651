"""The window that a party is told."""

from railfeeder.config.planning import RulesConfig
from railfeeder.demand.points import DemandPoint

STEADY_S = 300
"""The most that a standing booking's window for one train should differ between any two dates."""
ROOM_SHARE = 0.8


def promise_s(
    party: DemandPoint, time_s: int, rules: RulesConfig, now_s: int | None = None, *, leaves_room: bool = False
) -> tuple[int, int]:
    """Return the window promised for a planned call at `time_s`.

    It is `rules.promise_min` wide, centred on the call, and starts on a whole minute: 07:12:20 gives 07:07 to 07:17.
    It slides, or shrinks, to stay after now and within the window that the party booked. It always holds the call.

    With `leaves_room`, most of it lies on the side away from the train, where later bookings' detours push the call.
    """
    width_s = round(rules.promise_min * 60)
    booked_from_s, booked_until_s = (party.earliest_s, party.latest_s) if party.source == "booking" else (None, None)
    this_minute_s = None if now_s is None else now_s // 60 * 60
    lower_limits_s = [limit_s for limit_s in (booked_from_s, this_minute_s) if limit_s is not None]
    earliest_s = min(max(lower_limits_s, default=time_s - width_s), time_s)
    latest_s = time_s + width_s if booked_until_s is None else max(booked_until_s, time_s)
    share_before = (1 - ROOM_SHARE if party.home else ROOM_SHARE) if leaves_room else 0.5
    opens_s = round((time_s - width_s * share_before) / 60) * 60
    from_s = min(max(opens_s, time_s - width_s), time_s)
    from_s = max(min(from_s, latest_s - width_s), earliest_s)
    return from_s, min(from_s + width_s, latest_s)


def journey_s(party: DemandPoint, window_s: tuple[int, int]) -> tuple[int, int]:
    """Return when a party may be on its way, between its train and the far end of its window."""
    return (party.train.time_s, window_s[1]) if party.home else (window_s[0], party.train.time_s)


def overlap(first_s: tuple[int, int], second_s: tuple[int, int]) -> bool:
    """Tell whether two intervals share more than an end."""
    return first_s[0] < second_s[1] and second_s[0] < first_s[1]
