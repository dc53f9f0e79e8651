"""However many dates use up their shares, the week stays legal."""

import math
from itertools import combinations

import numpy as np
import pytest

from railfeeder.roster.rules import RosterDuty, WeekLimits
from railfeeder.roster.shares import share_week

HOUR_S, DAY_S = 3600, 86_400
LIMITS = WeekLimits(rest_s=11 * HOUR_S, max_week_days=6)


def duty(day, start_h, hours):
    sign_on_s = day * DAY_S + start_h * HOUR_S
    return RosterDuty(day, "D1", sign_on_s, sign_on_s + hours * HOUR_S, hours * HOUR_S, start_h * HOUR_S)


def shares(duties, available, unavailable, day_count=7):
    spans = {day: (day * DAY_S + 5 * HOUR_S, day * DAY_S + 23 * HOUR_S) for day in range(day_count)}
    return share_week(duties, (available, unavailable), spans, 48 * HOUR_S, 10 * HOUR_S, LIMITS)


def test_spare_hours_go_to_the_shortest_days_and_spare_rest_is_halved():
    duties = [*(duty(day, 8, 9) for day in range(4)), duty(4, 8, 2)]
    allowances = shares(duties, [5, 6], [])
    assert {day: share.work_s / HOUR_S for day, share in allowances.items()} == {0: 9, 1: 9, 2: 9, 3: 9, 4: 6, 5: 6}
    # From 17:00 to 08:00 there are four hours to spare.
    assert (allowances[0].until_s, allowances[1].from_s) == (19 * HOUR_S, DAY_S + 6 * HOUR_S)
    assert allowances[0].from_s == -math.inf


def test_a_day_that_is_not_the_drivers_gets_only_what_their_days_cannot_use():
    allowances = shares([duty(day, 8, 5) for day in range(4)], [], [4, 5, 6])
    assert [share.work_s / HOUR_S for share in allowances.values()] == [10, 10, 10, 10, 4, 4]


@pytest.mark.parametrize("seed", range(20))
def test_all_the_shares_together_keep_every_limit(seed):
    rng = np.random.default_rng(seed)
    worked = [day for day in range(12) if day % 7 != 3 and rng.random() < 0.6]
    duties = [duty(day, int(rng.integers(7, 13)), int(rng.integers(1, 9))) for day in worked]
    free = [int(day) for day in rng.permutation(12) if day not in worked]
    allowances = shares(duties, free[:3], free[3:], day_count=12)
    assert all(allowances[rostered.day].holds(rostered) for rostered in duties)
    for first in range(6):
        week_s = [share.work_s for day, share in allowances.items() if first <= day < first + 7]
        assert len(week_s) <= 6
        assert sum(week_s) <= 48 * HOUR_S
    for earlier, later in combinations(sorted(allowances), 2):
        assert allowances[later].from_s - allowances[earlier].until_s >= 11 * HOUR_S
