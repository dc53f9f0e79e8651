"""One rider a day, who lives 10 minutes from a station that is 5 minutes from the depot."""

import numpy as np
import pytest

from railfeeder.config.fleet import Costs
from railfeeder.config.planning import Duties, RulesConfig
from railfeeder.studies.ranking.assess import BEYOND_LIMITS, StationRow
from railfeeder.studies.ranking.sketch import SketchSettings, estimate_service
from railfeeder.studies.ranking.table import _findings

# From the depot, out, the stop's dwell and detour, back, the layover, and to the depot.
SHIFT_S = 300 + 600 + 30 + 45 + 600 + 60 + 300


def estimate(*, hired=False, **duties):
    costs = Costs(bus_day=50, duty_hour=30, bus_hour=0)
    rules = RulesConfig(recovery_percent=0, dwell_s=30, layover_min=1)
    settings = SketchSettings(8, costs, rules, Duties(**duties), depot_s=300, walk_m=0, hired=hired)
    home_m, train = np.array([[4000.0, 0]]), np.array([[8 * 3600, 0, 1.0]])
    return estimate_service(home_m, np.array([600.0]), np.ones(1), train, settings, seed=0)


def test_its_driver_is_paid_the_least_hours():
    assert estimate() == pytest.approx((1, 1, 3, 50 + 90))


def test_drives_take_as_long_as_the_router_says():
    assert estimate(min_paid_hours=0).duty_hours * 3600 == pytest.approx(900 + SHIFT_S)


def test_a_hired_bus_has_no_duty():
    assert estimate(hired=True) == pytest.approx((1, 0, SHIFT_S / 3600, 50 + SHIFT_S / 120))


def test_a_run_that_no_duty_can_hold_gives_no_estimate_and_the_findings_say_so():
    assert estimate(break_after_hours=0.5) is None
    row = StationRow(station="Far", riders=30, depot_min=140, note=BEYOND_LIMITS, lon=0, lat=0)
    assert _findings([row], "zones", None, [])[:2] == [
        "Of 1 station, none could be served, going by zones.",
        "1 would have runs that no legal duty holds. Give a nearer depot, or check the key duties.",
    ]
