"""The ranking's order, and the best set for a budget against brute force."""

from itertools import combinations

import numpy as np
import pytest

from railfeeder.config.fleet import Costs
from railfeeder.studies.ranking.assess import BEYOND_LIMITS, AssessedStation, StationRow
from railfeeder.studies.ranking.budget import best_set
from railfeeder.studies.ranking.table import RankingBasis, _findings, sort_by_rank


def row(name, **figures):
    return StationRow(station=name, depot_min=0, lon=0, lat=0, **figures)


def test_a_cheap_station_that_adds_little_ranks_below_a_dear_one_that_adds_much():
    rows = [row("Empty"), row("Inner", cost_per_rider=4, subsidy_per_added_trip=20)]
    rows.append(row("Outer", cost_per_rider=9, subsidy_per_added_trip=11))
    assert [each.station for each in sort_by_rank(rows)] == ["Outer", "Inner", "Empty"]


@pytest.mark.parametrize("seed", range(8))
def test_the_best_set_counts_shared_people_once(seed):
    rng = np.random.default_rng(seed)
    added = rng.integers(1, 30, (6, 8)) * (rng.random((6, 8)) < 0.5)
    subsidies, budget = rng.integers(-20, 100, 6), rng.integers(0, 200)
    stations = [
        AssessedStation(
            row=row(str(at), subsidy=subsidies[at]),
            added_by_square=[(x, 0, trips) for x, trips in enumerate(added[at]) if trips],
        )
        for at in range(6)
    ]
    sets = [list(chosen) for size in range(7) for chosen in combinations(np.flatnonzero(added.any(axis=1)), size)]
    most = max(added[chosen].max(axis=0, initial=0).sum() for chosen in sets if subsidies[chosen].sum() <= budget)
    found = best_set(stations, budget)
    chosen = list(map(int, found.stations))
    assert found.added_trips == pytest.approx(most) == added[chosen].max(axis=0, initial=0).sum()
    assert found.subsidy == subsidies[chosen].sum() <= budget


def test_runs_that_no_duty_can_hold_give_no_estimate_and_the_findings_say_so():
    rows = [row("Far", riders=30, note=BEYOND_LIMITS)]
    assert _findings(rows, best_set([], 0), RankingBasis("zones", Costs(), []))[:2] == [
        "Of 1 station, none could be served, going by zones.",
        "1 would have runs that no legal duty holds. Give a nearer depot, or check the key duties.",
    ]
