import math
import random
from itertools import product

import pytest

from railfeeder.problem.check import check_plan, objective_s
from railfeeder.solvers.model import Block, Model, Route
from railfeeder.solvers.timetable import TimedBlock
from support.fig2 import fig2, fig2_plan
from support.schedule import latest_run
from support.small_days import hand_day, hand_plan


def timed_run(instance):
    """C2 and then C1, from the depot."""
    timed = TimedBlock(Model(instance), Block(0, 0, (Route(0, (0, 1)),)))
    return next(timed.work("V2")) if timed.cost_s < math.inf else None


def test_fig_2_gets_the_paper_s_times():
    assert timed_run(fig2()) == fig2_plan().runs[0]


@pytest.mark.parametrize("seed", range(40))
def test_the_schedule_is_the_best_of_all_that_the_checker_accepts(seed):
    draw = random.Random(seed)
    changes = {
        "time_s": [[draw.randint(0, 2) for _ in range(4)] for _ in range(4)],
        "rules.hold": bool(seed & 1),
        "rules.dwell_s": draw.randint(0, 1),
        "slots.0.by_s": 9,
        "slots.0.not_before_s": draw.choice([None, 7, 9]),
        "demand.0.board_s": draw.randint(0, 1),
    }
    for k in range(2):
        earliest_s = draw.randint(0, 3) + 3 * k
        changes |= {f"demand.{k}.earliest_s": earliest_s, f"demand.{k}.latest_s": earliest_s + draw.randint(0, 3)}
    instance, valid = fig2(changes), []
    for first_s, second_s, arrive_s in product(range(7), range(3, 10), range(3, 10)):
        times = {"pickups.0.time_s": first_s, "pickups.1.time_s": second_s, "arrive_s": arrive_s}
        times["depart_s"] = first_s - instance.time_s[0][1]
        plan = fig2_plan({f"runs.0.{key}": time_s for key, time_s in times.items()})
        plan = plan.model_copy(update={"objective_s": objective_s(instance, plan)})
        if not check_plan(instance, plan):
            valid.append(plan)
    run = timed_run(instance)
    assert run == latest_run(instance, "s", ["C2", "C1"], origin="D2", vehicle="V2")
    assert (run is not None) == bool(valid)
    if valid:
        least_s = min(plan.objective_s for plan in valid)
        assert [run] in [plan.runs for plan in valid if plan.objective_s == least_s]


def test_a_whole_day_gets_the_times_worked_out_by_hand():
    block = Block(0, 0, (Route(0, (0,)), Route(1, (1,)), Route(2, (2,))))
    (both_ways, alone), (out, back, last) = hand_plan().runs, hand_plan().deadheads
    assert list(TimedBlock(Model(hand_day()), block).work("V1")) == [out, both_ways, back, alone, last]
