"""Small seeded days that mix every rule of a whole day, their optima by exhaustive search, and a day worked by hand.

The search shares nothing with the solvers: it writes out every run and deadhead, and times and prices them itself.
"""

import math
import random
from functools import cache
from itertools import combinations, pairwise, product
from typing import NamedTuple

from railfeeder.problem.instance import (
    DayRules,
    Demand,
    Fleet,
    Instance,
    InstancePlace,
    InstanceTrain,
    Option,
    Period,
    Rules,
    Slot,
    VehicleType,
)
from railfeeder.problem.plan import Plan
from support.fig2 import at, changed


def small_day(seed, most_points=5, *, many_wheelchairs=False):
    """Draw a whole day. Its legs are random, so they break the triangle inequality."""
    draw = random.Random(seed)

    def maybe(*values):
        return draw.choice([None, *values])

    stations = ["M0", "M1"][: draw.randint(1, 2)]
    kerbs = {name: [name] for name in stations}
    places = [InstancePlace(id=name, kind="station", walk_s=60) for name in stations]
    if draw.random() < 0.4:
        places.append(InstancePlace(id="M0b", kind="station", walk_s=60, kerb_of="M0"))
        kerbs["M0"].append("M0b")
    depots, stops = ["D0", "D1"][: draw.randint(1, 2)], [f"S{k}" for k in range(5)]
    places += [InstancePlace(id=name, kind="depot") for name in depots] + [
        InstancePlace(id=name, kind="stop") for name in stops
    ]
    zero_leg_share = draw.choice([0, 0, 0.15])

    def matrix(longest):
        return [
            [0 if a is b or draw.random() < zero_leg_share else draw.randint(longest // 4, longest) for b in places]
            for a in places
        ]

    periods = {"peak": Period(time_s=matrix(400), distance_m=matrix(2000))} if draw.random() < 0.3 else {}
    trains, slots, demand = [], [], []
    for k in range(draw.randint(2, 4)):
        home, station, due_s = draw.random() < 0.5, draw.choice(stations), 900 * k + draw.randrange(0, 800)
        time = {"arrival_s": due_s - 60} if home else {"departure_s": due_s + 60}
        trains.append(InstanceTrain(id=f"T{k}", station=station, **time))
        for kerb, spare_s in product(kerbs[station], [0, 300][: draw.randint(1, 2)]):
            by_s, period = due_s + spare_s if home else due_s - spare_s, maybe(*periods)
            slots.append(
                Slot(id=f"T{k} {kerb} {spare_s}", station=kerb, not_before_s=None, by_s=by_s, home=home, period=period)
            )
    for k in range(draw.randint(2, most_points)):
        train = draw.choice(trains)
        near_s, far_s = draw.choice([0, 0, 0, 400]), draw.choice([700, 1500])
        window_s = (
            (train.arrival_s + near_s, train.arrival_s + far_s)
            if train.departure_s is None
            else (train.departure_s - far_s, train.departure_s - near_s)
        )
        options = [
            Option(stop=stop, walk_s=draw.choice([0, 90]), max_ride_s=maybe(400, 600))
            for stop in draw.sample(stops, draw.choice([1, 1, 2]))
        ]
        demand.append(
            Demand(
                id=f"C{k}",
                stop=options[0].stop,
                options=options,
                riders=(riders := draw.choice([1, 1, 2, 3])),
                wheelchairs=min(draw.choice([0, 1, 1, 2]), riders) if many_wheelchairs else int(draw.random() < 0.2),
                board_s=draw.choice([0, 0, 45]),
                earliest_s=window_s[0],
                latest_s=window_s[1],
                train=train.id,
                slots=[slot.id for slot in slots if slot.id.startswith(train.id)],
                unserved_s=None if draw.random() < 0.05 else draw.choice([3000, 30_000, 30_000]),
                person=maybe(None, "P"),
            )
        )
    types = [
        VehicleType(
            name=f"type {k}",
            vehicles=draw.randint(1, 2),
            seats=draw.choice([3, 6]),
            wheelchair_spaces=draw.randint(0, 1) + 2 * many_wheelchairs,
            depot=maybe(*depots),
            from_s=maybe(None, 300),
            until_s=maybe(None, 2800),
            range_m=maybe(4500, 7000),
            recharge_s=maybe(100, 600),
            vehicle_s=draw.choice([0, 1000, 5000]),
            shift_s=maybe(0, 2000),
            metre_s=maybe(0.2),
        )
        for k in range(draw.randint(1, 2))
    ]
    day = DayRules(
        shift_s=draw.choice([0, 800]),
        duty_weight=draw.choice([0, 1.5]),
        road_weight=draw.choice([0, 0.5, 4]),
        metre_s=draw.choice([0, 0.05]),
        recovery_percent=draw.choice([0, 10]),
        join_s=draw.choice([1200, 3600]),
        max_shift_s=maybe(1500, 2500),
        break_after_s=maybe(1000, 1600),
        break_s=draw.choice([150, 400]),
    )
    return Instance(
        places=places,
        time_s=matrix(300),
        distance_m=matrix(2000),
        periods=periods,
        trains=trains,
        slots=slots,
        demand=demand,
        fleet=Fleet.of_types(types),
        rules=Rules(
            min_run_m=draw.choice([0, 0, 0, 1800]),
            max_run_m=draw.choice([4000, 99_000]),
            max_run_s=draw.choice([600, 9000]),
            dwell_s=draw.choice([0, 20]),
            hold=True,
            reuse=True,
            use_all_vehicles=False,
            layover_s=draw.choice([1, 60]),
            driving_weight=draw.choice([0, 0, 1]),
            vehicle_s=0,
            day=day,
            station_wheelchair_s=draw.choice([50, 120] if many_wheelchairs else [0, 120]),
        ),
    )


class _Leg(NamedTuple):
    scheduled_s: int
    driving_s: int
    metres: int


class _Half(NamedTuple):
    """The pickups for a slot, or its drop-offs. `parties` is a bit set, and `far_*` are of the farthest visit."""

    slot: Slot
    parties: int
    far_party: Demand
    far_stop: str
    far_time_s: int
    driving_s: int
    metres: int
    riders_s: int


class _Drive(NamedTuple):
    """A run, or with neither slot a deadhead. A run lasts from the first rider's boarding until the last is off."""

    home_slot: Slot | None
    train_slot: Slot | None
    origin: str
    destination: str
    start_s: int
    end_s: int
    parties: int
    driving_s: int
    metres: int
    riders_s: int


def _leg(instance, here, there, slot):
    travel, index = instance.travel(slot), instance.place_index
    driving_s = travel.time_s[index[here]][index[there]]
    recovery_s = math.ceil(driving_s * instance.rules.day.recovery_percent / 100)
    return _Leg(driving_s + recovery_s, driving_s, travel.distance_m[index[here]][index[there]])


def _wheelchairs_s(instance, parties):
    """Return the time that the wheelchairs of these parties take at the station."""
    wheelchairs = sum(point.wheelchairs for bit, point in enumerate(instance.demand) if parties >> bit & 1)
    return wheelchairs * instance.rules.station_wheelchair_s


def _halves(instance, vehicle_type, slot):
    """Yield every valid half of a slot: each set of parties that fits, in each order, at each choice of stops."""
    suited = [bit for bit, point in enumerate(instance.demand) if slot.id in point.slots]
    for size in range(1, len(suited) + 1):
        for bits in combinations(suited, size):
            points = [instance.demand[bit] for bit in bits]
            riders, wheelchairs = sum(point.riders for point in points), sum(point.wheelchairs for point in points)
            if riders > vehicle_type.seats or wheelchairs > vehicle_type.wheelchair_spaces:
                continue
            at_station_s = wheelchairs * instance.rules.station_wheelchair_s
            kerb_s = slot.by_s + at_station_s if slot.home else slot.by_s - at_station_s
            empty = _Half(slot, sum(1 << bit for bit in bits), None, slot.station, kerb_s, 0, 0, 0)
            yield from _finish_half(instance, empty, points, kerb_s)


def _finish_half(instance, half, points_left, kerb_s):
    """Yield every valid way to add the points that are left at a half's far end. Rides are timed from `kerb_s`."""
    rules, slot = instance.rules, half.slot
    if not points_left:
        if half.driving_s <= rules.max_run_s and half.metres <= rules.max_run_m:
            yield half
        return
    for point in points_left:
        others = [other for other in points_left if other is not point]
        for option in point.stops:
            stand_s = point.board_s + (rules.dwell_s if option.stop != half.far_stop else 0)
            if slot.home:
                leg = _leg(instance, half.far_stop, option.stop, slot)
                time_s = max(half.far_time_s + leg.scheduled_s + stand_s, point.earliest_s)
            else:
                leg = _leg(instance, option.stop, half.far_stop, slot)
                time_s = min(half.far_time_s - leg.scheduled_s - stand_s, point.latest_s)
            if point.earliest_s <= time_s <= point.latest_s and abs(time_s - kerb_s) <= (option.max_ride_s or math.inf):
                rider_s = abs(time_s - instance.deadline_s(point.train)) + option.walk_s
                longer = half._replace(
                    far_party=point,
                    far_stop=option.stop,
                    far_time_s=time_s,
                    driving_s=half.driving_s + leg.driving_s,
                    metres=half.metres + leg.metres,
                    riders_s=half.riders_s + point.riders * rider_s,
                )
                yield from _finish_half(instance, longer, others, kerb_s)


def _one_way_runs(instance, halves, depot):
    """Yield each half's runs from, or to, the depot and each station."""
    rules = instance.rules
    for half, end in product(halves, [depot, *{slot.station for slot in instance.slots}]):
        slot = half.slot
        leg = _leg(instance, half.far_stop, end, slot) if slot.home else _leg(instance, end, half.far_stop, slot)
        driving_s, metres = half.driving_s + leg.driving_s, half.metres + leg.metres
        if driving_s <= rules.max_run_s and rules.min_run_m <= metres <= rules.max_run_m:
            totals = (half.parties, driving_s, metres, half.riders_s)
            if slot.home:
                yield _Drive(slot, None, slot.station, end, slot.by_s, half.far_time_s + leg.scheduled_s, *totals)
            else:
                yield _Drive(None, slot, end, slot.station, half.far_time_s - leg.scheduled_s, slot.by_s, *totals)


def _runs_both_ways(instance, halves):
    """Yield the runs that take one half home, and go straight on to another's pickups."""
    to_trains = [half for half in halves if not half.slot.home]
    for out, back in product((half for half in halves if half.slot.home), to_trains):
        leg = _leg(instance, out.far_stop, back.far_stop, instance.last_slot(back.far_party))
        trains_apart_s = abs(instance.deadline_s(out.far_party.train) - instance.deadline_s(back.far_party.train))
        if out.far_time_s + leg.scheduled_s <= back.far_time_s and trains_apart_s <= instance.rules.day.join_s:
            yield _Drive(
                home_slot=out.slot,
                train_slot=back.slot,
                origin=out.slot.station,
                destination=back.slot.station,
                start_s=out.slot.by_s,
                end_s=back.slot.by_s,
                parties=out.parties | back.parties,
                driving_s=out.driving_s + back.driving_s + leg.driving_s,
                metres=out.metres + back.metres + leg.metres,
                riders_s=out.riders_s + back.riders_s,
            )


class BlockSearch:
    """Tries every block of one bus, drive by drive, and keeps in `least_s` the least cost of each set of parties."""

    def __init__(self, instance, vehicle_type, depot, runs, least_s):
        self.instance = instance
        self.rules = instance.rules
        self.vehicle_type = vehicle_type
        self.depot = depot
        self.runs_latest_first = sorted(runs, key=lambda run: -run.start_s)
        self.least_s = least_s
        # The search asks for the same few legs and wheelchair times very many times.
        self.leg = cache(lambda here, there, slot_id: _leg(instance, here, there, instance.slot_by_id[slot_id]))
        self.wheelchairs_s = cache(lambda parties: _wheelchairs_s(instance, parties))

    def extend(self, block=(), served=0):
        last = block[-1] if block else None
        if last and last.destination == self.depot:
            cost_s = self.cost_s(block)
            if cost_s == math.inf:
                return
            self.least_s[served] = min(cost_s, self.least_s.get(served, math.inf))
        elif last and last.train_slot:
            to_depot = self.deadhead(last.destination, self.depot, last.train_slot, last.end_s + self.rules.layover_s)
            self.extend([*block, to_depot], served)
        for run in self.runs_latest_first:
            if last and run.start_s < last.end_s:
                break
            if not run.parties & served:
                for deadheads in self.approaches(last, run):
                    self.extend([*block, *deadheads, run], served | run.parties)

    def deadhead(self, origin, destination, slot, start_s):
        leg = self.leg(origin, destination, slot.id)
        end_s = start_s + leg.scheduled_s
        return _Drive(None, None, origin, destination, start_s, end_s, 0, leg.driving_s, leg.metres, 0)

    def approaches(self, last, run):
        """Yield each way to reach a run from the last drive, or from the start of the day, as a list of deadheads."""
        layover_s = self.rules.layover_s
        place = last.destination if last else self.depot
        free_s = last.end_s + (layover_s if last.train_slot else 0) if last else -math.inf
        needed_s = run.start_s - (layover_s if run.home_slot else 0)
        if place == run.origin:
            came_back_empty = last and last.home_slot and not last.train_slot
            if came_back_empty and not run.home_slot and place != self.depot:
                # Such a bus leaves for pickups no sooner than some slot at this station frees or needs a bus.
                slots = (slot for slot in self.instance.slots if slot.station == place)
                turns_s = (slot.by_s - layover_s if slot.home else slot.by_s + layover_s for slot in slots)
                free_s = min((turn_s for turn_s in turns_s if turn_s >= free_s), default=math.inf)
            if free_s <= needed_s:
                yield []
        elif run.home_slot and (place == self.depot or last.train_slot):
            latest_s = needed_s - self.leg(place, run.origin, run.home_slot.id).scheduled_s
            # From a station, a bus may also leave at once or straight after a break.
            sooner_s = () if place == self.depot else (free_s, last.end_s + self.rules.day.break_s)
            for start_s in {latest_s, *sooner_s}:
                if free_s <= start_s <= latest_s:
                    yield [self.deadhead(place, run.origin, run.home_slot, start_s)]

    def cost_s(self, block):
        """Price a block that ends at the depot. The price is infinite if the block breaks a limit."""
        vehicle_type, day = self.vehicle_type, self.rules.day
        if vehicle_type.from_s is not None and block[0].start_s < vehicle_type.from_s:
            return math.inf
        if vehicle_type.until_s is not None and block[-1].end_s > vehicle_type.until_s:
            return math.inf
        total_s, since_charge_m = vehicle_type.vehicle_s, 0
        for before, drive in pairwise([None, *block]):
            stood_s = drive.start_s - before.end_s if before else math.inf
            if drive.origin == self.depot:
                shift_start_s = stretch_start_s = drive.start_s
                total_s += vehicle_type.shift_s
                if stood_s >= (vehicle_type.recharge_s or math.inf):
                    since_charge_m = 0
            else:
                total_s += vehicle_type.duty_weight * stood_s
                if stood_s >= day.break_s:
                    stretch_start_s = drive.start_s
            since_charge_m += drive.metres
            if (
                drive.end_s - shift_start_s > (day.max_shift_s or math.inf)
                or drive.end_s - stretch_start_s > (day.break_after_s or math.inf)
                or since_charge_m > (vehicle_type.range_m or math.inf)
            ):
                return math.inf
            duration_s = drive.end_s - drive.start_s
            total_s += (
                vehicle_type.duty_weight * duration_s
                + vehicle_type.road_weight * (duration_s - self.wheelchairs_s(drive.parties))
                + self.rules.driving_weight * drive.driving_s
                + vehicle_type.metre_s * drive.metres
                + day.rider_weight * drive.riders_s
            )
        return total_s


def runs_of_type(instance, vehicle_type, depots):
    """Yield each depot, with every run that a bus of this type from there could make."""
    halves = [half for slot in instance.slots for half in _halves(instance, vehicle_type, slot)]
    both_ways = list(_runs_both_ways(instance, halves))
    for depot in depots:
        yield depot, [*_one_way_runs(instance, halves, depot), *both_ways]


def _least_block_costs_s(instance, vehicle_type):
    """Return the least cost at which one bus of a type serves each set of parties, from any depot that it may use."""
    all_depots = [place.id for place in instance.places if place.kind == "depot"]
    least_s = {0: 0.0}
    for depot, runs in runs_of_type(instance, vehicle_type, [vehicle_type.depot] if vehicle_type.depot else all_depots):
        BlockSearch(instance, vehicle_type, depot, runs, least_s).extend()
    return least_s


def best_day_s(instance, price=None):
    """Return the optimum, by trying every block for every bus. It is infinite if there is no plan.

    With a function `price` of a party, return instead the least sum of that over the parties left out.
    """
    costs_by_bus = []
    for vehicle_type in instance.vehicle_types.values():
        costs_by_bus += [_least_block_costs_s(instance, vehicle_type)] * vehicle_type.vehicles

    @cache
    def least_from_s(bus, served):
        if bus < len(costs_by_bus):
            return min(
                (0 if price else cost_s) + least_from_s(bus + 1, served | parties)
                for parties, cost_s in costs_by_bus[bus].items()
                if not parties & served
            )
        left_out = [point for bit, point in enumerate(instance.demand) if not served >> bit & 1]
        served_persons = {point.person for bit, point in enumerate(instance.demand) if served >> bit & 1} - {None}
        if any(point.unserved_s is None or point.person in served_persons for point in left_out):
            return math.inf
        return sum(price(point) if price else point.unserved_s * point.riders for point in left_out)

    return least_from_s(0, 0)


def with_every(instance, key, value):
    """Return the instance with this value under the key, wherever the key occurs."""

    def replaced(node):
        if isinstance(node, dict):
            return {name: value if name == key else replaced(child) for name, child in node.items()}
        return [replaced(child) for child in node] if isinstance(node, list) else node

    return Instance.model_validate(replaced(instance.model_dump()))


@cache
def seeded_best_s(seed):
    return best_day_s(small_day(seed))


HAND_DAY_S = 9225
"""Riders 2,040 s, a bus 1,000, two shifts 400, 2,850 paid s at 1.5, 2,670 s on the road at 0.5, 17,500 m at 0.01."""


def hand_day_content():
    """H goes home from the 07:00 train, P catches the 07:31 and Q the 08:31. A minute's drive is 500 m."""
    minutes = [[0, 2, 5, 5, 3], [2, 0, 7, 7, 4], [5, 7, 0, 3, 6], [5, 7, 3, 0, 6], [3, 4, 6, 6, 0]]

    def party(name, stop, riders, train, from_min):
        window = {"earliest_s": at(from_min), "latest_s": at(from_min + 30)}
        booking = {"train": train, "slots": [f"for {train}"], "unserved_s": 20_000}
        return {"id": name, "stop": stop, "riders": riders, **window, **booking}

    return {
        "format": 1,
        "requires": ["day", "runs_home", "vehicle_types"],
        "places": [
            {"id": "D", "kind": "depot"},
            {"id": "M", "kind": "station", "walk_s": 60},
            {"id": "A", "kind": "stop"},
            {"id": "B", "kind": "stop"},
            {"id": "N", "kind": "station", "walk_s": 60},
        ],
        "time_s": [[60 * leg for leg in row] for row in minutes],
        "distance_m": [[500 * leg for leg in row] for row in minutes],
        "trains": [
            {"id": "7:00", "station": "M", "arrival_s": at(0)},
            {"id": "7:31", "station": "M", "departure_s": at(31)},
            {"id": "8:31", "station": "M", "departure_s": at(91)},
        ],
        "slots": [
            {"id": "for 7:00", "station": "M", "not_before_s": None, "by_s": at(2), "home": True},
            {"id": "for 7:31", "station": "M", "not_before_s": None, "by_s": at(28)},
            {"id": "for 8:31", "station": "M", "not_before_s": None, "by_s": at(90)},
        ],
        "demand": [party("H", "B", 2, "7:00", 0), party("P", "A", 1, "7:31", 0), party("Q", "B", 1, "8:31", 60)],
        "fleet": {
            "vehicles": 1,
            "seats": 4,
            "wheelchair_spaces": 0,
            "types": [{"name": "van", "vehicles": 1, "seats": 4}],
        },
        "rules": {
            "min_run_m": 0,
            "max_run_m": 25_000,
            "max_run_s": 1_500,
            "dwell_s": 30,
            "hold": True,
            "reuse": True,
            "use_all_vehicles": False,
            "layover_s": 60,
            "driving_weight": 0,
            "vehicle_s": 1000,
            "day": {
                "shift_s": 200,
                "duty_weight": 1.5,
                "road_weight": 0.5,
                "metre_s": 0.01,
                "recovery_percent": 0,
                "join_s": 3600,
                "max_shift_s": None,
                "break_after_s": None,
                "break_s": 0,
            },
        },
    }


def call(demand, minute):
    return {"demand": demand, "time_s": int(at(minute))}


def piece(origin, depart_min, arrive_min, **more):
    """A run or a deadhead of the one bus."""
    return {"vehicle": "V1", "origin": origin, "depart_s": int(at(depart_min)), "arrive_s": int(at(arrive_min)), **more}


def hand_plan_content():
    """The best plan: a shift of 32 minutes for a run both ways, and one of 15.5 minutes for Q."""
    home = {"home_slot": "for 7:00", "dropoffs": [call("H", 9.5)]}
    return {
        "format": 1,
        "requires": ["day"],
        "status": "feasible",
        "objective_s": HAND_DAY_S,
        "lower_bound_s": None,
        "runs": [
            piece("M", 2, 28, **home, slot="for 7:31", pickups=[call("P", 20.5)]),
            piece("D", 77.5, 90, slot="for 8:31", pickups=[call("Q", 82.5)]),
        ],
        "unserved": [],
        "buses": [{"vehicle": "V1", "type": "van", "depot": "D"}],
        "deadheads": [
            piece("D", -1, 1, destination="M"),
            piece("M", 29, 31, destination="D"),
            piece("M", 91, 93, destination="D"),
        ],
    }


def hand_day(changes=None):
    return Instance.model_validate(changed(hand_day_content(), changes or {}))


def hand_plan(changes=None):
    return Plan.model_validate(changed(hand_plan_content(), changes or {}))
