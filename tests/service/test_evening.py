"""The runs home in the one-way form: projected from a whole day, or solved alone and joined to the morning."""

import pytest

from railfeeder.common.clock import format_clock
from railfeeder.paper.as_day import as_day
from railfeeder.problem.check import check_plan
from railfeeder.problem.figures import bus_work, rider_times
from railfeeder.problem.instance import read_instance, write_instance
from railfeeder.service.evening import MIRROR_S, EveningPolicy, project
from railfeeder.service.policy import Policy
from railfeeder.solvers import solve
from support.day import Day
from support.town import STATION, booking, position, write_city, write_flat_city

DAY = {
    "service": {"start": "07:00", "end": "19:00", "changeover": "13:00"},
    "trains": ("07:30", "08:30", "17:30", "18:30"),
}
TWO_STATIONS = [STATION, {"name": "North", **position(1500, 1605)}]
TWO_DEPOTS = [{"name": "Yard", **position(700, -5)}, {"name": "Shed", **position(1595, 1100)}]
PEAK = {"periods": [{"name": "peak", "start": "18:00", "end": "20:00", "speed_factor": 0.7}]}


def home(name, x_m, y_m, train="17:30", **more):
    return booking(name, x_m, y_m, train, direction="from_station", **more)


def joined(day):
    """Return the two directions as one day, and their own plans."""
    instances = day.instance, EveningPolicy(day.inputs).instance()
    plans = [solve(own, method=day.config.solver.method, gap=0) for own in instances]
    return as_day(instances[0], plans[0], (instances[1], plans[1])), plans


BUSY = [
    booking("A", 500, 395),
    home("B", 1100, 795, riders=2, station="Central"),
    home("C", 305, 1300, station="Central", earliest="17:55"),
    home("D", 900, 1195, "18:30", station="North"),
    home("E", 1300, 595, "18:30", station="North", latest="18:31"),
]


@pytest.mark.parametrize("vehicles", [1, 3])
def test_a_whole_days_runs_home_are_a_valid_plain_pair(tmp_path, vehicles):
    settings = {"stations": TWO_STATIONS, "depots": TWO_DEPOTS, "traffic": PEAK, **DAY}
    day = Day(
        write_city(tmp_path, BUSY, fleet={"types": [{"name": "van", "vehicles": vehicles, "seats": 8}]}, **settings)
    )
    evening, plan = project(day.instance, day.plan)
    write_instance(evening, tmp_path / "evening.json")
    assert (evening.requires, check_plan(read_instance(tmp_path / "evening.json"), plan)) == ([], [])
    assert {call.demand: MIRROR_S - call.time_s for run in plan.runs for call in run.pickups} == {
        call.demand: call.time_s for run in day.plan.runs for call in run.dropoffs
    }
    assert [(left.demand, left.reason) for left in plan.unserved] == [("E", "window")]


def test_solved_alone_the_evening_joins_the_morning_in_real_time(tmp_path):
    day = Day(
        write_flat_city(tmp_path, [booking("A", 500, 395), home("B", 1100, 795)], **DAY | {"solver": {"method": "ga"}})
    )
    (instance, plan), _ = joined(day)
    assert check_plan(instance, plan) == []
    (work,) = bus_work(plan).values()
    # Each ride is 420 s and a dwell of 30 s, the yard is 100 s away, and the walk and margin are 8 minutes.
    assert [(own.origin, format_clock(own.depart_s), format_clock(own.arrive_s)) for own in work] == [
        ("Yard", "07:12:50", "07:22"),
        ("Central", "17:38", "17:47:10"),
    ]
    assert [(row.ride_s, row.wait_s) for row in rider_times(instance, plan)] == [(450, 300), (450, 300)]
    assert Policy(day.inputs).demand(day.inputs.parties["B"]) == (instance.demand_by_id["B"], [])


MORNING = [BUSY[0], booking("F", 1100, 1395, "08:30", station="North")]


@pytest.mark.parametrize("bookings", [MORNING + BUSY[1:4], MORNING, BUSY[1:4], []])
@pytest.mark.parametrize("rules", [{"max_run_km": 6}, {"kind": "paper"}])
def test_every_bus_starts_and_ends_at_its_own_depot(tmp_path, bookings, rules):
    paper = "kind" in rules
    settings = {"stations": TWO_STATIONS, "depots": TWO_DEPOTS, "traffic": PEAK, "rules": rules, **DAY}
    day = Day(write_city(tmp_path, bookings, solver={"method": "exact" if paper else "ga"}, **settings))
    (instance, plan), parts = joined(day)
    assert check_plan(instance, plan) == []
    assert len(rider_times(instance, plan)) == len(bookings)
    if paper:
        assert plan.objective_s == sum(own.objective_s for own in parts)
        assert plan.lower_bound_s is not None
