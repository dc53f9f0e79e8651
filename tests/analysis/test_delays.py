import math
import random
from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest

from railfeeder.analysis.blocks import build_blocks
from railfeeder.analysis.delays import replay_delays
from railfeeder.analysis.margin import find_margin
from railfeeder.config.planning import Reliability, RulesConfig
from railfeeder.export.summary.build import summarise_day
from railfeeder.export.summary.headline import headline
from railfeeder.service.builder import InstanceBuilder
from railfeeder.solvers import solve
from support.by_hand import LEGS_MIN, both_ways, hand_day, to_train
from support.day import Day
from support.town import booking, write_city

ALL_ALIKE = Reliability(spread=0.5, shared=1, memory_min=100_000, days=50_000)
"""Every leg of a day is slowed by the same factor."""


def chance_above(factor, spread):
    return 1 - NormalDist(0, spread).cdf(math.log(factor))


@pytest.mark.parametrize(("recovery_percent", "allowed_s"), [(0, 420 + 60), (10, 462 + 60)])
def test_one_leg_follows_the_lognormal(tmp_path, recovery_percent, allowed_s):
    rules = {"sparse_margin_min": 1, "recovery_percent": recovery_percent}
    day = hand_day(tmp_path, [to_train("A", "07:30")], legs_min=LEGS_MIN | {("Yard", "A"): 0}, rules=rules)
    replayed = replay_delays(day.instance, day.outcome.blocks, Reliability(spread=0.2, days=50_000), 0)
    assert replayed.miss_chance(day.outcome.runs[0]) == pytest.approx(chance_above(allowed_s / 420, 0.2), abs=0.01)
    assert replay_delays(day.instance, day.outcome.blocks, Reliability(spread=0), 0).share_kept() == 1


def test_a_deadhead_and_a_run_home_carry_delay_on(tmp_path):
    """From 07:05 there are 32 minutes to the deadline, for 19 of driving, 1 of layover and 1 at the stops.

    The last leg alone has 12 minutes for 7 of driving.
    """
    day = both_ways(tmp_path)
    missed = 1 - replay_delays(day.instance, day.outcome.blocks, ALL_ALIKE, 0).share_kept()
    assert missed == pytest.approx(chance_above(30 / 19, 0.5), abs=0.01)
    assert missed > chance_above(12 / 7, 0.5) + 0.02


@pytest.mark.parametrize(("shift", "duty_hour", "least", "most"), [(100, 0, 0.5, 1), (0, 30, -0.03, 0.03)])
def test_delay_carries_over_within_a_shift_but_not_into_the_next(tmp_path, shift, duty_hour, least, most):
    settings = {"trains": ("07:00", "07:16"), "fleet": {"vehicles": 1, "seats": 8}}
    bookings = [to_train("A", "07:00", 8), to_train("B", "07:16", 8)]
    costs = {"shift": shift, "duty_hour": duty_hour}
    settings["duties"] = {"min_paid_hours": 0, "unpaid_gap_min": 0}  # So that a gap between shifts saves pay.
    day = hand_day(tmp_path, bookings, costs=costs, rules={"sparse_margin_min": 2}, **settings)
    late_s = replay_delays(day.instance, day.outcome.blocks, Reliability(spread=0.5, shared=0, days=20_000), 0).late_s
    assert least < np.corrcoef(late_s["A"], late_s["B"])[0, 1] < most


@pytest.mark.parametrize(("shared", "least", "most"), [(0, -0.07, 0.07), (0.9, 0.7, 1)])
def test_buses_share_congestion(tmp_path, shared, least, most):
    day = hand_day(tmp_path, [to_train(name, "07:30", 8, earliest="07:10") for name in "AB"])
    late_s = replay_delays(day.instance, day.outcome.blocks, Reliability(shared=shared), 0).late_s
    assert least < np.corrcoef(late_s["A"], late_s["B"])[0, 1] < most


def test_the_headline_says_who_misses_the_train(tmp_path):
    summary = summarise_day(both_ways(tmp_path).outcome).model_copy(update={"connections_kept": 0.75})
    words = "Under the assumed traffic delays, 75.0% of connections are kept: 25.0% of trips to trains miss theirs."
    assert words in headline(summary)


@pytest.mark.parametrize("shape", ["lognormal", "heavy_tailed"])
def test_a_plan_made_for_95_keeps_94_under_fresh_seeds(tmp_path, shape):
    rng = random.Random(0)
    bookings = [
        booking(f"B{number}", rng.uniform(0, 1600), rng.uniform(0, 1600), rng.choice(["07:00", "07:30", "08:00"]))
        for number in range(16)
    ]
    day = Day(write_city(tmp_path, bookings, rules={"recovery_percent": 0}))
    settings = Reliability(target=0.95, shape=shape)
    margin = find_margin(day.inputs, settings, 0, lambda instance: solve(instance, gap=0.2))
    assert margin.without.connections_kept < 0.8
    assert margin.cost_min_per_rider > 0
    instance = InstanceBuilder(replace(day.inputs, margin_s=margin.chosen.margin_s)).instance()
    blocks = build_blocks(instance, solve(instance, gap=0.2), day.config.duties)
    assert all(0.94 <= replay_delays(instance, blocks, settings, seed).share_kept() < 0.985 for seed in range(1, 6))


def test_the_default_recovery_time_keeps_a_long_run_to_a_frequent_train(tmp_path):
    """The bus drives for 19 minutes from its yard, with a margin of 2. A tenth more time on each leg is not enough."""
    legs_min = {("Yard", "A"): 9, ("A", "Central"): 10, ("Yard", "Central"): 2}

    def kept(recovery_percent):
        rules, trains = {"recovery_percent": recovery_percent}, ("07:50", "08:00", "08:10")
        day = hand_day(tmp_path, [to_train("A", "08:00")], legs_min=legs_min, rules=rules, trains=trains)
        return day.outcome.figures.connections_kept

    assert kept(10) < 0.95 < kept(RulesConfig().recovery_percent)
