"""The cost that is reported is the one that is minimised."""

import pytest

from railfeeder.export.summary.build import summarise_day
from railfeeder.export.summary.headline import headline
from support.busy_town import MIXED, busy_city
from support.by_hand import LEGS_MIN, hand_day, home_from, to_train
from support.day import Day
from support.town import position

AN_HOUR_APART = [to_train("A", "07:30"), to_train("B", "08:30")]
ONLY_WORK_IS_PAID = {"sign_on_min": 0, "min_paid_hours": 0}


def test_a_driver_who_stands_is_paid(tmp_path):
    """Out at 07:09:30 and back at 08:25, with 12.5 + 14.5 + 2 minutes on the road."""
    costs = {"currency": "GBP", "shift": 100, "duty_hour": 6, "bus_km": 2}
    outcome = hand_day(tmp_path, AN_HOUR_APART, costs=costs, duties=ONLY_WORK_IS_PAID).outcome
    figures = outcome.figures
    assert (figures.shifts, figures.duty_hours, figures.bus_hours) == (1, round(75.5 / 60, 2), round(29 / 60, 2))
    assert dict(figures.cost_parts) == {"bus_day": 50, "shift": 100, "duty_hour": 7.55, "bus_hour": 19.33, "bus_km": 28}
    assert (figures.cost, figures.cost_per_rider, figures.riders_per_duty_hour) == (204.88, 102.44, 1.59)
    words = " ".join(headline(summarise_day(outcome)))
    assert "It costs 204.88 GBP for these hours, or 102.44 GBP a trip." in words
    assert "It takes 1 driver and 1.3 paid hours." in words
    assert "1 shift, with 0.5 hours on the road and 14 km." in words


def test_time_at_the_depot_between_shifts_is_not_paid(tmp_path):
    duties = ONLY_WORK_IS_PAID | {"unpaid_gap_min": 30}
    figures = hand_day(tmp_path, AN_HOUR_APART, costs={"shift": 1, "duty_hour": 30}, duties=duties).outcome.figures
    assert (figures.buses_used, figures.shifts, figures.duty_hours) == (1, 2, round(2 * 15.5 / 60, 2))
    assert figures.cost == round(50 + 2 + 30 * 31 / 60 + 40 * 29 / 60, 2)


def test_each_type_is_priced_at_its_own_rates(tmp_path):
    types = [
        {"name": "coach", "vehicles": 1, "seats": 20, "costs": {"bus_day": 70}},
        {"name": "taxi", "vehicles": 1, "seats": 4, "costs": {"bus_day": 0, "shift": 0, "bus_km": 1}},
    ]
    bookings = [to_train("A", "07:30", 20, earliest="07:10"), to_train("B", "07:30", 4, earliest="07:10")]
    figures = hand_day(tmp_path, bookings, fleet={"types": types}, costs={"shift": 10, "bus_hour": 40}).outcome.figures
    road = 40 * 14.5 / 60
    assert [(kind.name, kind.buses_used, kind.cost) for kind in figures.vehicle_types] == [
        ("coach", 1, round(70 + 10 + road, 2)),
        ("taxi", 1, round(7 + road, 2)),
    ]
    assert figures.cost == round(87 + 2 * road, 2)


def test_the_drive_home_is_counted_so_a_second_depot_cannot_raise_the_cost(tmp_path):
    """The Shed saves 4 minutes on the way out, and loses 6 on the way back."""
    depots = [{"name": "Yard", **position(700, -5)}, {"name": "Shed", **position(1605, 100)}]
    legs_min = LEGS_MIN | {("Shed", "A"): 1, ("Shed", "Central"): 8, ("Shed", "Yard"): 6}
    bookings = [to_train("A", "07:30")]
    for day in (hand_day(tmp_path / "one", bookings), hand_day(tmp_path, bookings, legs_min=legs_min, depots=depots)):
        assert (day.outcome.blocks[0].depot, day.outcome.figures.cost) == (
            "Yard",
            round(50 + 3 * 30 + 10 * 14.5 / 60, 2),
        )


def test_the_evening_does_not_pay_for_its_buses_again(tmp_path):
    """A second bus saves one party 3.5 minutes, which is worth its fuel but not a bus of its own."""
    morning = [to_train(name, "07:30", 8, earliest="07:10") for name in "AB"]
    evening = [home_from(name, "08:30", 4) for name in ("A2", "B2")]
    figures = hand_day(tmp_path, morning + evening, costs={"bus_hour": 1}).outcome.figures
    assert (figures.buses_used, figures.runs, figures.mean_ride_min, figures.cost_parts.bus_day) == (2, 4, 7.5, 100)


def test_bookings_both_ways_at_any_hour_are_all_served(tmp_path):
    bookings = [
        home_from("A", "07:00", person="night worker"),
        to_train("B", "07:30", person="commuter"),
        to_train("A2", "08:30", person="night worker"),
        home_from("B2", "08:30", person="commuter"),
    ]
    figures = hand_day(tmp_path, bookings).outcome.figures
    assert (figures.riders_served, figures.unserved_by_reason, figures.buses_used) == (4, {}, 1)


@pytest.mark.parametrize(("seed", "first_type"), [(0, 0), (1, 0), (2, 1)])
def test_the_value_is_the_cost_and_riders_time_and_the_price_of_those_left_out(tmp_path, seed, first_type):
    """Without the first type, wheelchair users are left out for most of the day."""
    day = Day(busy_city(tmp_path, seed, **MIXED | {"fleet": {"types": MIXED["fleet"]["types"][first_type:]}}))
    rider_s = 0
    for party in day.outcome.parties:
        if party.served:
            crossing = next(option.crossing for option in day.points[party.id].stops if option.stop == party.stop)
            per_rider_s = party.ride_s + party.wait_s + round(party.walk_m / 1.3) + (30 if crossing else 0)
        else:
            per_rider_s = day.instance.demand_by_id[party.id].unserved_s
        rider_s += party.riders * per_rider_s
    assert first_type == 0 or day.plan.unserved
    assert day.plan.objective_s * 10 / 3600 == pytest.approx(day.outcome.figures.cost + rider_s * 10 / 3600, abs=0.006)
