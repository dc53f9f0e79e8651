"""The roster's search against brute force, which states the rules again for itself."""

import random
from collections import Counter
from itertools import pairwise, product

import pytest

from railfeeder.roster import search
from railfeeder.roster.rules import RosterDriver, RosterDuty, WeekLimits

HOUR = 3600
USUAL = WeekLimits(rest_s=11 * HOUR, max_week_days=6)


def duty(day, start_h, hours, drivers="", riders=1, name=None):
    sign_on_s, work_s = round((24 * day + start_h) * HOUR), round(hours * HOUR)
    start_s = sign_on_s - 24 * HOUR * day
    return RosterDuty(
        day, name or str(start_h), sign_on_s, sign_on_s + work_s, work_s, start_s, riders, frozenset(drivers)
    )


def small_roster(seed):
    """Up to six duties in nine days, for three drivers with tight limits."""
    draw = random.Random(seed)
    drivers = [RosterDriver(name, draw.choice([12, 16, 24]) * HOUR, draw.randint(1, 3)) for name in "ABC"]
    days = sorted(draw.choices([0, 1, 1, 2, 2, 3, 6, 7, 8], k=draw.randint(4, 6)))
    duties = [
        duty(
            day,
            draw.randint(10, 36) / 2,
            draw.randint(6, 20) / 2,
            draw.sample("ABC", draw.choice([1, 2, 3, 3])),
            name=str(k),
        )
        for k, day in enumerate(days)
    ]
    return duties, drivers, WeekLimits(draw.choice([11, 14, 30]) * HOUR, draw.choice([2, 3]))


def is_legal(assignment, limits):
    for driver in set(assignment.values()):
        worked = sorted((duty for duty in assignment if assignment[duty] == driver), key=lambda duty: duty.day)
        if driver.is_named and any(driver.id not in duty.named_drivers for duty in worked):
            return False
        if any(a.day == b.day or b.sign_on_s - a.sign_off_s < limits.rest_s for a, b in pairwise(worked)):
            return False
        for first in worked:
            week_s = [duty.work_s for duty in worked if first.day <= duty.day < first.day + 7]
            if len(week_s) > limits.max_week_days or sum(week_s) > driver.max_week_s:
                return False
    return True


def legal_assignments(duties, drivers, limits, *, partial=False):
    """Extend every legal assignment by one duty after another."""
    found = [{}]
    for next_duty in duties:
        longer = (assignment | {next_duty: driver} for assignment, driver in product(found, drivers))
        found = [assignment for assignment in longer if is_legal(assignment, limits)] + (found if partial else [])
    return found


def cost_hours(assignment, drivers):
    total_hours = sum(duty.work_s for duty in assignment) / HOUR
    cost = 0
    for driver in drivers:
        worked = [duty for duty in assignment if assignment[duty] == driver]
        share = total_hours * driver.capacity_s / sum(other.capacity_s for other in drivers)
        away = abs(sum(duty.work_s for duty in worked) / HOUR - share)
        cost += 5 * sum(max(0, away - step) for step in (1, 2, 4, 8, 16, 32))
        starts = [duty.start_time_s / HOUR for duty in worked]
        cost += min((sum(abs(start - usual) for start in starts) for usual in starts), default=0)
    return cost


def test_small_rosters_equal_brute_force():
    kinds = Counter()
    for seed in range(30):
        duties, drivers, limits = small_roster(seed)
        legal = legal_assignments(duties, drivers, limits, partial=True)
        found = search.assign_duties(duties, drivers, limits)
        assert is_legal(found, limits), seed
        assert len(found) == max(map(len, legal)), seed
        kinds[len(found) == len(duties)] += 1
        if len(found) == len(duties):
            balanced = search.balance_roster(found, drivers, limits)
            assert is_legal(balanced, limits) and balanced.keys() == found.keys(), seed  # noqa: PT018
            least = min(cost_hours(assignment, drivers) for assignment in legal if len(assignment) == len(duties))
            assert cost_hours(balanced, drivers) == pytest.approx(least, abs=1e-3), seed
        else:
            assert is_legal(search.ration_drivers(duties, drivers, limits, found), limits), seed
    assert min(kinds[True], kinds[False]) >= 5


@pytest.mark.parametrize("named_count", [0, 2])
def test_the_fewest_extra_drivers_equal_brute_force(named_count):
    for seed in range(15):
        duties, drivers, limits = small_roster(seed)
        duties, named = duties[:5], drivers[:named_count]
        extra, assignment = search.add_fewest_drivers(duties, named, limits, 16 * HOUR)
        assert is_legal(assignment, limits), seed
        assert set(assignment) == set(duties)
        assert set(assignment.values()) <= {*named, *extra}
        assert not (extra and legal_assignments(duties, [*named, *extra[1:]], limits)), seed


def hours_by_day(assignment):
    hours = Counter()
    for duty in assignment:
        hours[duty.day] += duty.work_s / HOUR
    return [round(hours[day], 2) for day in range(7)]


def rationed(duties, names):
    drivers = [RosterDriver(name, 48 * HOUR) for name in names]
    kept = search.ration_drivers(duties, drivers, USUAL, search.assign_duties(duties, drivers, USUAL))
    assert is_legal(kept, USUAL)
    return kept


def test_two_drivers_take_their_days_off_on_different_quiet_days():
    """Losing half of each weekend day costs 0.3 * (10 + 8) riders, and losing all of Sunday costs 8."""
    riders = [20, 20, 20, 20, 20, 10, 8]
    duties = [duty(day, start_h, 6, "AB", riders[day] // 2) for day in range(7) for start_h in (6, 14)]
    assert hours_by_day(rationed(duties, "AB")) == [12, 12, 12, 12, 12, 6, 6]


def test_one_drivers_hours_are_spread_over_six_days_and_not_used_up_in_five():
    hours = hours_by_day(rationed([duty(day, 7, 10, "A", 20 if day < 6 else 5) for day in range(7)], "A"))
    assert hours[6] == 0
    assert min(hours[:6]) >= 7.5
    assert sum(hours) == pytest.approx(48, abs=0.02)


def test_a_short_rest_shortens_the_quieter_day_and_drops_neither():
    """From 23:00 to 08:00 is two hours too little."""
    kept = rationed([duty(0, 15, 8, "A", riders=30), duty(1, 8, 8, "A", riders=10)], "A")
    assert sorted((duty.sign_on_s / HOUR, duty.sign_off_s / HOUR) for duty in kept) == [(15, 23), (34, 40)]


def test_a_roster_of_several_groups_is_legal_fair_and_repeatable(monkeypatch):
    """Each day has 12 duties of 7 h, so 14 drivers must each work 6 days of the 7."""
    monkeypatch.setattr(search, "COVERING_BINARIES", 150)
    monkeypatch.setattr(search, "BALANCING_BINARIES", 1)
    duties = [duty(day, 5 + k * 0.75, 7) for day in range(7) for k in range(12)]
    drivers, assignment = search.add_fewest_drivers(duties, [], USUAL, 48 * HOUR)
    balanced = search.balance_roster(assignment, drivers, USUAL)
    assert is_legal(balanced, USUAL)
    assert list(Counter(balanced.values()).values()) == [6] * 14
    assert cost_hours(balanced, drivers) <= cost_hours(assignment, drivers)
    assert search.add_fewest_drivers(duties, [], USUAL, 48 * HOUR) == (drivers, assignment)
