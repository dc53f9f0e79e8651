import math
from itertools import pairwise, permutations, product

from railfeeder.paper.unsynchronised import UnsynchronisedRun, solve_unsynchronised
from railfeeder.solvers import solve
from support.fig2 import at, fig2, fig2_plan
from support.small_cases import town


def test_fig_2_may_arrive_from_7_09_to_7_11():
    # C1's window opens at 7:05, 4 minutes from the station. C2's closes at 7:04, 7 minutes from it.
    runs = solve_unsynchronised(fig2(), fig2_plan(), seconds=None, seed=0)
    assert runs == [UnsynchronisedRun("M", ("C2", "C1"), (420, 240), at(9), at(11))]


def test_riding_is_the_least_of_any_split_and_order():
    instance = town(1, 6, 2, trains=1, seats=12)
    plan = solve(instance)
    runs = solve_unsynchronised(instance, plan, seconds=None, seed=0)

    def riding_s(order):
        legs = pairwise([*(instance.place_index[point.stop] for point in order), 0])
        return sum(
            sum(p.riders for p in order[: k + 1]) * (instance.time_s[a][b] + 30) for k, (a, b) in enumerate(legs)
        )

    least_s = math.inf
    for buses in product(range(len(plan.runs)), repeat=6):
        parts = [[p for p, bus in zip(instance.demand, buses, strict=True) if bus == k] for k in range(len(plan.runs))]
        least_s = min(least_s, sum(min(map(riding_s, permutations(part))) for part in parts))
    rides = [(name, ride_s) for run in runs for name, ride_s in zip(run.demand, run.rides_s, strict=True)]
    assert sum(instance.demand_by_id[name].riders * ride_s for name, ride_s in rides) == least_s
