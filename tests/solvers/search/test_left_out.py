from railfeeder.solvers.context import SolveResult
from railfeeder.solvers.convert import to_plan
from railfeeder.solvers.model import Block, Model, Route
from railfeeder.solvers.search.anneal import insert_points, solution_of
from railfeeder.solvers.search.left_out import serve_left_out
from support.fig2 import at
from support.small_days import hand_day, hand_day_content

P_ON_THE_EARLY_VAN = (Block(0, 0, (Route(1, (0,)),)),)


def far_day(**changes):
    """Q is 30 km from the depot, but 3.5 km from the station. The van that brings P there stops work too early."""
    types = [
        {"name": "early", "vehicles": 1, "seats": 4, "until_s": at(40)},
        {"name": "idle", "vehicles": 1, "seats": 4},
    ]
    fleet = {"vehicles": 2, "seats": 4, "types": types}
    far = {"fleet": fleet, "demand": hand_day_content()["demand"][1:], "distance_m.0.3": 30_000}
    return Model(hand_day(far | changes))


def checked_plan(model):
    solution = serve_left_out(model, P_ON_THE_EARLY_VAN)
    return to_plan(model, SolveResult(solution, None, "effort"), method="exact", seed=0)


def test_an_idle_bus_reaches_a_far_party_by_first_bringing_another_to_the_station():
    model = far_day()
    inserted = solution_of(model, insert_points(model, P_ON_THE_EARLY_VAN).best)
    assert model.served(inserted.routes).tolist() == [True, False]
    plan = checked_plan(model)
    assert [(run.origin, run.pickups[0].demand) for run in plan.runs] == [("D", "P"), ("M", "Q")]
    assert [bus.type for bus in plan.buses] == ["idle"]


def test_a_far_party_with_no_escort_is_not_blamed_on_the_fleet():
    plan = checked_plan(far_day(**{"fleet.types.1.from_s": at(40)}))
    assert [(left.demand, left.reason) for left in plan.unserved] == [("Q", "run_limits")]
