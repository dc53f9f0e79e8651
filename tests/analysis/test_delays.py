import math
import random
from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest
from railfeeder.analysis.real_time import real_run

from railfeeder.analysis.delays import replay
from railfeeder.analysis.margin import find_margin
from railfeeder.config.planning import Reliability
from railfeeder.service.policy import Policy
from railfeeder.solvers import solve
from support.day import Day
from support.town import booking, write_city

NO_MARGIN = {"margin_min": 0, "sparse_margin_min": 0}


def test_one_leg_follows_the_lognormal(tmp_path):
    day = Day(
        write_city(
            tmp_path,
            [booking("A", 1500, 1595)],
            rules={"sparse_margin_min": 1},
            depots=[{"name": "Yard", "lon": 10.01345, "lat": 0.01534}],
        )
    )
    (run,) = day.outcome.runs
    assert run.calls[1].drive_s < 3
    leg_s = run.calls[-1].drive_s
    expected = 1 - NormalDist(0, 0.2).cdf(math.log((leg_s + 60) / leg_s))
    replayed = replay(day.instance, [run], Reliability(spread=0.2, days=50_000), 0)
    assert replayed.miss_chance(run) == pytest.approx(expected, abs=0.01)
    assert replay(day.instance, [run], Reliability(spread=0), 0).kept() == 1


def test_delay_carries_over_and_is_shared(tmp_path):
    bookings = [booking("A", 1500, 1595, "07:00", 8), booking("B", 1500, 1595, "07:20", 8)]
    day = Day(
        write_city(tmp_path, bookings, trains=("07:00", "07:20"), rules=NO_MARGIN, fleet={"vehicles": 1, "seats": 8})
    )
    first, second = day.outcome.runs
    apart = Reliability(spread=0.5, shared=0, days=20_000)
    after, alone = (replay(day.instance, runs, apart, 0).miss_chance(second) for runs in ([first, second], [second]))
    assert after > alone + 0.03
    two_buses = [first, second.model_copy(update={"vehicle": "other"})]
    for shared, least, most in ((0, -0.05, 0.05), (0.9, 0.4, 1)):
        late_s = replay(day.instance, two_buses, Reliability(shared=shared), 0).late_s
        assert least < np.corrcoef(late_s["A"], late_s["B"])[0, 1] < most


@pytest.mark.parametrize("shape", ["lognormal", "heavy_tailed"])
def test_a_plan_made_for_95_keeps_94_under_fresh_seeds(tmp_path, shape):
    rng = random.Random(0)
    bookings = [
        booking(f"B{number}", rng.uniform(0, 1600), rng.uniform(0, 1600), rng.choice(["07:00", "07:30", "08:00"]))
        for number in range(24)
    ]
    day, settings = Day(write_city(tmp_path, bookings)), Reliability(target=0.95, shape=shape)
    margin = find_margin(day.inputs, settings, 0, lambda instance: solve(instance, gap=0.01))
    assert margin.without.connections_kept < 0.7
    assert margin.cost_min_per_rider > 0
    instance = Policy(replace(day.inputs, margin_s=margin.chosen.margin_s), "to_station").instance()
    runs = [real_run(instance, run, "to_station") for run in solve(instance, gap=0.01).runs]
    assert all(0.94 <= replay(instance, runs, settings, seed).kept() < 0.985 for seed in range(1, 6))
