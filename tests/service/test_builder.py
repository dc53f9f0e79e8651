"""In the flat city a direct ride takes 420 s, 42 s of recovery at 10% and 30 s of dwell: 492 s.

The walk to the platform is 3 minutes, so with hourly trains the bus for the 07:30 is due at 07:22.
"""

import random
from itertools import pairwise

import pytest

from railfeeder.common.clock import format_clock, parse_clock
from railfeeder.common.errors import InputError
from railfeeder.problem import instance as model
from railfeeder.problem.check import check_plan
from railfeeder.problem.figures import leg_between, rider_times
from railfeeder.service.builder import InstanceBuilder
from support.day import Day
from support.town import STATION, Town, booking, position, write_city, write_flat_city, write_table

HOURLY, FREQUENT = ("06:30", "07:30", "08:30", "09:30"), ("07:18", "07:22", "07:26", "07:30", "07:34")
A = booking("A", 500, 395)
HOME = A | {"direction": "from_station"}


def flat(folder, bookings, **settings):
    settings["rules"] = {"recovery_percent": 10, **settings.get("rules", {})}
    return Day(write_flat_city(folder, bookings, **{"trains": HOURLY, **settings}))


def slots(instance, name="A", kerb="Central"):
    accepted = map(instance.slot_by_id.get, instance.demand_by_id[name].slots)
    return [format_clock(slot.by_s) for slot in accepted if slot.station == kerb]


class TestSlots:
    def test_a_sparse_train_has_a_wide_margin_and_a_grid_of_twenty_minutes(self, tmp_path):
        assert slots(flat(tmp_path, [A]).instance) == ["07:02", "07:07", "07:12", "07:17", "07:22"]

    def test_going_home_it_is_the_other_way_round(self, tmp_path):
        assert slots(flat(tmp_path, [HOME]).instance) == ["07:38", "07:43", "07:48", "07:53", "07:58"]

    def test_the_slots_of_close_trains_stand_in_for_the_grid(self, tmp_path):
        others = [booking("B", 700, 395, "07:26"), booking("C", 900, 395, "07:22")]
        assert slots(flat(tmp_path, [A, *others], trains=FREQUENT).instance) == ["07:17", "07:21", "07:25"]

    def test_a_tight_window_has_a_slot_that_fits_it_exactly(self, tmp_path):
        rules = {"max_ride_factor": 1, "max_ride_extra_min": 0}
        instance = flat(tmp_path, [A | {"earliest": "06:20", "latest": "06:20"}], rules=rules).instance
        assert slots(instance) == ["06:28:12"]

    def test_and_so_has_a_tight_window_going_home(self, tmp_path):
        rules = {"max_ride_factor": 1, "max_ride_extra_min": 0}
        instance = flat(tmp_path, [HOME | {"earliest": "08:20", "latest": "08:20"}], rules=rules).instance
        assert slots(instance) == ["08:11:48"]

    def test_a_wide_window_reaches_beyond_the_usual_grid(self, tmp_path):
        times = slots(flat(tmp_path, [A | {"earliest": "06:30", "latest": "07:20"}]).instance)
        assert (times[0], times[-1], len(times)) == ("06:42", "07:22", 9)

    @pytest.mark.parametrize("rules", [{}, {"max_ride_factor": 1}])
    def test_every_window_that_a_direct_ride_can_keep_has_a_slot_for_it(self, tmp_path, rules):
        rng, bookings = random.Random(0), []
        for number in range(80):
            home = number % 2 == 1
            start_s = parse_clock("08:00" if home else "06:00") + rng.randrange(3000)
            window = {"earliest": format_clock(start_s), "latest": format_clock(start_s + rng.choice([0, 40, 600]))}
            way = {"direction": "from_station" if home else "to_station"}
            bookings.append(booking(f"B{number}", rng.uniform(0, 1600), rng.uniform(0, 1600), **window, **way))
        instance = Day(write_city(tmp_path, bookings, rules=rules)).instance
        for point in instance.demand:
            option, fitting = point.options[0], 0
            for slot in map(instance.slot_by_id.get, point.slots):
                ends = (slot.station, option.stop) if slot.home else (option.stop, slot.station)
                rides_s = range(leg_between(instance, *ends, slot).timed_s + 30, option.max_ride_s + 1)
                calls_s = (slot.by_s + ride_s if slot.home else slot.by_s - ride_s for ride_s in rides_s)
                if any(point.earliest_s <= call_s <= point.latest_s for call_s in calls_s):
                    fitting += 1
            assert fitting, point.id
            times_s = [instance.slot_by_id[name].by_s for name in point.slots]
            assert all(after_s - before_s <= 300 for before_s, after_s in pairwise(times_s))

    def test_a_bus_back_from_a_run_home_has_a_turn_every_five_minutes(self, tmp_path):
        instance = flat(tmp_path, [HOME, booking("B", 700, 395, "08:30")], trains=("07:30", "08:30")).instance
        turns_s = sorted(slot.by_s - 60 if slot.home else slot.by_s + 60 for slot in instance.slots)
        assert (turns_s[0], turns_s[-1]) == (parse_clock("07:37"), parse_clock("08:23"))
        assert max(after_s - before_s for before_s, after_s in pairwise(turns_s)) == 300

    def test_a_changed_party_brings_the_slots_that_the_instance_lacks(self, tmp_path):
        day = flat(tmp_path, [A])
        policy, point = InstanceBuilder(day.inputs), day.inputs.parties["A"]
        assert policy.demand(point) == (day.instance.demand[0], [])
        later, extra = policy.demand(point.model_copy(update={"train_s": parse_clock("08:30")}))
        assert later.slots == [slot.id for slot in extra]
        assert [format_clock(slot.by_s) for slot in extra] == ["08:02", "08:07", "08:12", "08:17", "08:22"]


class TestStationKerbs:
    def test_the_other_kerb_is_a_crossing_further_from_the_train(self, tmp_path):
        instance = Day(write_city(tmp_path, [A, HOME | {"id": "H", **position(-5, 300)}], trains=HOURLY)).instance
        assert slots(instance, "A", "Central opposite")[-1] == "07:21:30"
        assert slots(instance, "H", "Central opposite")[0] == "07:38:30"

    def test_in_a_dead_end_it_cannot_matter(self, tmp_path):
        town = Town(9)
        town.way((0, 0), (-300, 0))
        town.node((-300, 0), highway="turning_circle")
        day = Day(write_city(tmp_path, [A], town, stations=[STATION | position(-200, -5)]))
        assert "Central opposite" in day.inputs.matrices.index
        assert "Central opposite" not in day.instance.place_index


class TestTimeAboard:
    @pytest.mark.parametrize(
        ("rules", "party", "cap_s"),
        [
            ({}, {}, 420 + 1800),
            ({"max_ride_factor": 2, "max_ride_extra_min": 15}, {}, 840 + 900),
            ({"max_ride_factor": 1.5}, {}, 630),
            ({"max_ride_extra_min": 10}, {}, 420 + 600),
            ({"ride_cap_min": 0}, {"wheelchairs": 1}, 492 + 120),
            ({"max_ride_factor": 1}, {}, 492),
            ({"max_ride_factor": 1}, {"wheelchairs": 1}, 420 + 180),
        ],
    )
    def test_the_cap(self, tmp_path, rules, party, cap_s):
        (point,) = flat(tmp_path, [A | party], rules=rules).instance.demand
        assert [option.max_ride_s for option in point.options] == [cap_s]

    def test_a_window_that_is_left_out_follows_from_the_slots_and_the_cap(self, tmp_path):
        (point,) = flat(tmp_path, [A]).instance.demand
        assert (point.earliest_s, point.latest_s) == (parse_clock("07:02") - 2220, parse_clock("07:22") - 492)

    def test_one_bus_serves_three_full_parties_for_one_train(self, tmp_path):
        times = ("06:20", "06:45", "07:10")
        bookings = [booking(at, 500 + 200 * k, 395, riders=8, earliest=at, latest=at) for k, at in enumerate(times)]
        day = flat(tmp_path, bookings, fleet={"vehicles": 1, "seats": 8})
        assert (check_plan(day.instance, day.plan), day.plan.unserved) == ([], [])
        assert sorted(format_clock(run.arrive_s) for run in day.plan.runs) == ["06:28:12", "06:53:12", "07:18:12"]

    def test_an_early_window_means_a_wait_at_the_station_and_not_on_the_bus(self, tmp_path):
        day = flat(tmp_path, [A | {"earliest": "06:00", "latest": "06:06"}])
        (times,) = rider_times(day.instance, day.plan)
        assert (times.ride_s, times.wait_s) == (492, 81 * 60 - 492)

    def test_a_window_that_cannot_meet_the_train_is_refused_for_that(self, tmp_path):
        day = flat(tmp_path, [A | {"earliest": "07:20"}])
        assert [left.reason for left in day.plan.unserved] == ["window"]


class TestPrices:
    COSTS = {"bus_day": 90, "shift": 18, "duty_hour": 27, "bus_hour": 9, "bus_km": 0.5, "rider_hour": 18}

    def test_money_becomes_seconds_of_a_riders_time(self, tmp_path):
        rules = flat(tmp_path, [A], costs=self.COSTS).instance.rules
        day = rules.day
        assert (rules.vehicle_s, day.shift_s, day.duty_weight, day.road_weight) == (5 * 3600, 3600, 1.5, 0.5)
        assert (day.metre_s, rules.driving_weight) == (pytest.approx(0.1), 0)

    @pytest.mark.parametrize(("min_paid_hours", "paid_s"), [(3, 3 * 3600), (0, 900 + 110 + 492 + 60 + 110)])
    def test_leaving_a_rider_out_costs_a_little_more_than_a_bus_of_their_own(self, tmp_path, min_paid_hours, paid_s):
        road_s, walk_s = 110 + 492 + 110, 4
        bus_s = 5 * 3600 + 3600 + 1.5 * paid_s + 0.5 * road_s + 0.1 * 5000
        day = flat(tmp_path, [A], costs=self.COSTS, duties={"min_paid_hours": min_paid_hours})
        assert day.plan.objective_s == pytest.approx(bus_s + walk_s + 492 + 300)
        assert day.instance.demand[0].unserved_s == pytest.approx(bus_s + walk_s + 492 + 1500 + 2 * 420, abs=2)

    def test_far_riders_cost_more_to_leave_and_the_dearest_type_still_goes(self, tmp_path):
        types = [
            {"name": "cheap", "vehicles": 1, "seats": 8, "available": {"start": "12:00", "end": "13:00"}},
            {"name": "dear", "vehicles": 1, "seats": 8, "costs": {"bus_day": 5000, "shift": 900, "bus_km": 50}},
        ]
        day = Day(write_city(tmp_path, [booking("near", 300, 195), booking("far", 1500, 1595)], fleet={"types": types}))
        near, far = day.instance.demand
        assert near.unserved_s < far.unserved_s
        assert day.plan.unserved == []

    def test_the_walk_and_the_crossing(self, tmp_path):
        day = Day(write_city(tmp_path, [booking("A", 500, 387)], rules={"walk_weight": 2, "crossing_s": 45}))
        assert [(option.stop, option.walk_s) for option in day.instance.demand[0].options] == [
            ("A", 20),
            ("A opposite", 20 + 45),
        ]


class TestFleet:
    VAN = {"name": "van", "vehicles": 2, "seats": 8, "wheelchair_spaces": 0}
    ACCESSIBLE = {"name": "accessible", "vehicles": 1, "seats": 4, "wheelchair_spaces": 2}
    SCHOOL = {"name": "school", "vehicles": 1, "seats": 16, "available": {"start": "08:00", "end": "14:00"}}

    def test_every_key_of_a_type(self, tmp_path):
        keys = {"depot": "Yard", "range_km": 160, "recharge_min": 90, "costs": {"bus_day": 20, "shift": 0}}
        types = [self.SCHOOL | keys, self.VAN | {"vehicles": 0}]
        duties = {"enforce": True, "max_hours": 9, "break_min": 45}
        instance = flat(tmp_path, [A], fleet={"types": types}, costs={"shift": 30}, duties=duties).instance
        assert instance.fleet.types == [
            model.VehicleType(
                name="school",
                vehicles=1,
                seats=16,
                wheelchair_spaces=1,
                depot="Yard",
                from_s=8 * 3600,
                until_s=14 * 3600,
                range_m=160_000,
                recharge_s=5400,
                vehicle_s=7200,
                shift_s=0,
                duty_weight=3,
                road_weight=1,
                metre_s=0,
            )
        ]
        limits = instance.duty_rules
        assert (limits.max_work_s, limits.break_after_s, limits.break_s) == (9 * 3600, 16_200, 2700)

    def test_a_duty_is_no_longer_than_a_week_allows(self, tmp_path):
        assert flat(tmp_path, [A], duties={"max_week_hours": 8}).instance.duty_rules.max_work_s == 8 * 3600

    @pytest.mark.parametrize(("start", "end", "hours"), [("22:00", "02:00", (22, 26)), ("00:00", "03:00", (24, 27))])
    def test_hours_after_midnight(self, tmp_path, start, end, hours):
        fleet = {"types": [self.VAN | {"available": {"start": start, "end": end}}]}
        service = {"start": "23:00", "end": "01:00"}
        (kind,) = flat(
            tmp_path, [A | {"train": "00:30"}], trains=["00:30"], service=service, fleet=fleet
        ).instance.fleet.types
        assert (kind.from_s / 3600, kind.until_s / 3600) == hours

    def test_a_depot_that_is_not_in_the_file_is_named(self, tmp_path):
        write_table(tmp_path / "depots.csv", [{"name": "Yard", **position(700, -5)}])
        day = flat(tmp_path, [A], depots="depots.csv", fleet={"types": [self.VAN | {"depot": "Yrad"}]})
        with pytest.raises(InputError, match="'van' is kept at 'Yrad', but there is no such depot. Give one of 'Yard'"):
            day.instance  # noqa: B018

    @pytest.mark.parametrize(
        ("party", "shares"),
        [
            ({"riders": 8}, [(8, 0)]),
            ({"riders": 14}, [(8, 0), (6, 0)]),
            ({"riders": 14, "train": "08:30"}, [(14, 0)]),
            ({"riders": 7, "wheelchairs": 3}, [(4, 2), (3, 1)]),
        ],
    )
    def test_a_party_is_split_by_the_largest_type_that_can_take_it(self, tmp_path, party, shares):
        instance = flat(tmp_path, [A | party], fleet={"types": [self.VAN, self.ACCESSIBLE, self.SCHOOL]}).instance
        assert [(point.riders, point.wheelchairs) for point in instance.demand] == shares


def test_a_matrix_file_with_no_rows_for_the_other_kerbs_leaves_the_doors(tmp_path):
    instance = flat(tmp_path, [A], demand={"bookings": "bookings.csv", "stops": {"choice_walk_m": 200}}).instance
    assert [place.id for place in instance.places] == ["Central", "Yard", "A"]
    assert [option.stop for option in instance.demand[0].options] == ["A"]


def test_too_crowded_a_slot_costs_the_choice_of_stop_and_not_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(model, "MAX_PAIRS", 5 * 2**2)
    instance = Day(write_city(tmp_path, [A, booking("B", 900, 795)], trains=HOURLY)).instance
    assert [(len(point.options), len(point.slots)) for point in instance.demand] == [(1, 5), (1, 5)]


def test_no_demand_gives_an_instance_with_no_slots(tmp_path):
    instance = Day(write_city(tmp_path, [])).instance
    assert (instance.demand, instance.slots) == ([], [])
