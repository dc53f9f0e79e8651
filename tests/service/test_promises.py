import pytest

from railfeeder.common.clock import format_clock, parse_clock
from railfeeder.config.planning import RulesConfig
from railfeeder.demand.points import DemandPoint
from railfeeder.service.promises import promise_s


@pytest.mark.parametrize(
    ("width_min", "booked", "now", "window"),
    [
        (10, {}, None, ("07:15", "07:25")),
        (0, {}, None, ("07:20:20", "07:20:20")),
        (10, {"earliest_s": "07:18"}, None, ("07:18", "07:28")),
        (10, {"latest_s": "07:21"}, None, ("07:11", "07:21")),
        (10, {"earliest_s": "07:18", "latest_s": "07:22"}, None, ("07:18", "07:22")),
        (10, {}, "07:17:30", ("07:17", "07:27")),
    ],
)
def test_the_window_round_a_time(width_min, booked, now, window):
    party = DemandPoint(
        id="A", source="booking", riders=1, **{key: parse_clock(clock) for key, clock in booked.items()}
    )
    found_s = promise_s(party, parse_clock("07:20:20"), RulesConfig(promise_min=width_min), now and parse_clock(now))
    assert tuple(map(format_clock, found_s)) == window
