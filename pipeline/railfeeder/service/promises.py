"""The window that a party is told."""

from railfeeder.config.planning import RulesConfig
from railfeeder.demand.points import DemandPoint


def promise_s(party: DemandPoint, time_s: int, rules: RulesConfig, now_s: int | None = None) -> tuple[int, int]:
    """Centre it on the party's time, from a whole minute. It slides to stay after now, and within a booking's own."""
    width_s = round(rules.promise_min * 60)
    own = party.source == "booking"
    opens_s = [party.earliest_s if own else None, None if now_s is None else now_s // 60 * 60]
    least_s = min(max((own_s for own_s in opens_s if own_s is not None), default=time_s - width_s), time_s)
    most_s = max(party.latest_s if own and party.latest_s is not None else time_s + width_s, time_s)
    from_s = min(max(round((time_s - width_s / 2) / 60) * 60, time_s - width_s), time_s)
    from_s = max(min(from_s, most_s - width_s), least_s)
    return from_s, min(from_s + width_s, most_s)


def journey_s(party: DemandPoint, window_s: tuple[int, int]) -> tuple[int, int]:
    """Return when a party may be on its way, between its train and the far end of its window."""
    return (party.train.time_s, window_s[1]) if party.home else (window_s[0], party.train.time_s)


def overlap(one_s: tuple[int, int], other_s: tuple[int, int]) -> bool:
    return one_s[0] < other_s[1] and other_s[0] < one_s[1]
