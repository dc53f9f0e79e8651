"""Small seeded days that mix every rule of a whole day, their optima by exhaustive search, and a day by hand.

The search shares nothing with the solvers: it writes out every run and deadhead, and times and prices them itself.
"""

import math
import random
from functools import cache
from itertools import pairwise, permutations, product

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
    """Legs are random, so they break the triangle inequality."""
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
    zeros = draw.choice([0, 0, 0.15])

    def matrix(most):
        return [
            [0 if a is b or draw.random() < zeros else draw.randint(most // 4, most) for b in places] for a in places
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


class _Exhaustive:
    """Every day of one bus, piece by piece. A piece is a run as `_runs` yields it, or a deadhead in the same form."""

    def __init__(self, instance, kind, depot):
        self.instance, self.kind, self.depot, self.rules, self.day = (
            instance,
            kind,
            depot,
            instance.rules,
            instance.rules.day,
        )
        self.ends = [depot, *{slot.station for slot in instance.slots}]
        self.best = {0: 0.0}
        self.runs = list(self._runs())

    def leg(self, here, there, slot):
        travel, index = self.instance.travel(slot), self.instance.place_index
        drive_s = travel.time_s[index[here]][index[there]]
        timed_s = drive_s + math.ceil(drive_s * self.day.recovery_percent / 100)
        return timed_s, drive_s, travel.distance_m[index[here]][index[there]]

    def lift_s(self, parties):
        """Return the time at the station of the wheelchairs among these parties, which are given as bits."""
        chairs = sum(point.wheelchairs for k, point in enumerate(self.instance.demand) if parties >> k & 1)
        return chairs * self.rules.station_wheelchair_s

    def _halves(self, slot):
        """Yield the parties from the station outwards, the last stop and its time, driving, metres and riders' time."""
        suited, step = [k for k, p in enumerate(self.instance.demand) if slot.id in p.slots], 1 if slot.home else -1
        for order in (order for size in range(len(suited)) for order in permutations(suited, size + 1)):
            points = [self.instance.demand[k] for k in order]
            if (
                sum(p.riders for p in points) > self.kind.seats
                or sum(p.wheelchairs for p in points) > self.kind.wheelchair_spaces
            ):
                continue
            kerb_s = slot.by_s + step * self.lift_s(sum(1 << k for k in order))
            for options in product(*(point.stops for point in points)):
                place, time_s, driving_s, metres, riders_s = slot.station, kerb_s, 0, 0, 0
                for point, option in zip(points, options, strict=True):
                    timed_s, drive_s, drive_m = self.leg(*(place, option.stop)[::step], slot)
                    time_s += step * (timed_s + point.board_s + (self.rules.dwell_s if place != option.stop else 0))
                    time_s = max(time_s, point.earliest_s) if slot.home else min(time_s, point.latest_s)
                    if not point.earliest_s <= time_s <= point.latest_s or abs(time_s - kerb_s) > (
                        option.max_ride_s or 1e9
                    ):
                        break
                    riders_s += point.riders * (abs(time_s - self.instance.deadline_s(point.train)) + option.walk_s)
                    place, driving_s, metres = option.stop, driving_s + drive_s, metres + drive_m
                else:
                    if driving_s <= self.rules.max_run_s and metres <= self.rules.max_run_m:
                        yield sum(1 << k for k in order), points[-1], place, time_s, driving_s, metres, riders_s

    def _runs(self):
        """Yield home slot, slot, origin, end, start, finish, parties, driving, metres and riders' time.

        A run starts as its riders start to board, and finishes when they are all off.
        """
        rules, instance = self.rules, self.instance
        halves = [(slot, *half) for slot in instance.slots for half in self._halves(slot)]
        for (slot, points, _, stop, time_s, driving_s, metres, riders_s), end in product(halves, self.ends):
            timed_s, drive_s, drive_m = self.leg(stop, end, slot) if slot.home else self.leg(end, stop, slot)
            if driving_s + drive_s <= rules.max_run_s and rules.min_run_m <= metres + drive_m <= rules.max_run_m:
                totals = (points, driving_s + drive_s, metres + drive_m, riders_s)
                if slot.home:
                    yield slot, None, slot.station, end, slot.by_s, time_s + timed_s, *totals
                else:
                    yield None, slot, end, slot.station, time_s - timed_s, slot.by_s, *totals
        for out, back in product((h for h in halves if h[0].home), (h for h in halves if not h[0].home)):
            timed_s, drive_s, drive_m = self.leg(out[3], back[3], instance.last_slot(back[2]))
            apart_s = abs(instance.deadline_s(out[2].train) - instance.deadline_s(back[2].train))
            if out[4] + timed_s <= back[4] and apart_s <= self.day.join_s:
                totals = (out[1] | back[1], out[5] + back[5] + drive_s, out[6] + back[6] + drive_m, out[7] + back[7])
                yield out[0], back[0], out[0].station, back[0].station, out[0].by_s, back[0].by_s, *totals

    def deadhead(self, origin, end, slot, *, depart_s=None, arrive_s=None):
        timed_s, drive_s, drive_m = self.leg(origin, end, slot)
        depart_s = arrive_s - timed_s if depart_s is None else depart_s
        return None, None, origin, end, depart_s, depart_s + timed_s, 0, drive_s, drive_m, 0

    def approaches(self, last, run):
        """Yield the deadheads that can come between a piece, or the start of the day, and a run."""
        home, _, origin, _, depart_s = run[:5]
        place, layover_s = last[3] if last else self.depot, self.rules.layover_s
        free_s = -math.inf if not last else last[5] + (layover_s if last[1] else 0)
        needed_s = depart_s - (layover_s if home else 0)
        if place == origin:
            if last and last[0] and not last[1] and not home and place != self.depot:
                turns_s = (
                    s.by_s + (-layover_s if s.home else layover_s) for s in self.instance.slots if s.station == place
                )
                free_s = min((turn_s for turn_s in turns_s if turn_s >= free_s), default=math.inf)
            if free_s <= needed_s:
                yield []
        elif home and (place == self.depot or last[1]):
            late = self.deadhead(place, origin, home, arrive_s=needed_s)
            others_s = () if place == self.depot else (free_s, last[5] + self.day.break_s)
            for leave_s in {late[4], *others_s}:
                if free_s <= leave_s <= late[4]:
                    yield [self.deadhead(place, origin, home, depart_s=leave_s)]

    def cost_s(self, work):
        """Price a day that ends at the depot. Infinite if it breaks a limit."""
        kind, day, shifts, metres = self.kind, self.day, [], 0
        if work[0][4] < (kind.from_s if kind.from_s is not None else -1e9) or work[-1][5] > (kind.until_s or 1e9):
            return math.inf
        for before, piece in pairwise([None, *work]):
            stood_s = piece[4] - before[5] if before else math.inf
            if piece[2] == self.depot:
                shifts.append([piece[4], piece[5]])
                metres = 0 if stood_s >= (kind.recharge_s or math.inf) else metres
            if piece[2] == self.depot or stood_s >= day.break_s:
                rested_s = piece[4]
            shifts[-1][1], metres = piece[5], metres + piece[8]
            over = (
                (piece[5] - shifts[-1][0], day.max_shift_s),
                (piece[5] - rested_s, day.break_after_s),
                (metres, kind.range_m),
            )
            if any(limit and amount > limit for amount, limit in over):
                return math.inf
        return (
            kind.vehicle_s
            + sum(kind.shift_s + kind.duty_weight * (end_s - start_s) for start_s, end_s in shifts)
            + sum(
                kind.road_weight * (p[5] - p[4] - self.lift_s(p[6]))
                + self.rules.driving_weight * p[7]
                + kind.metre_s * p[8]
                + p[9]
                for p in work
            )
        )

    def grow(self, work=(), served=0):
        last = work[-1] if work else None
        if last and last[3] == self.depot:
            if (cost_s := self.cost_s(work)) == math.inf:
                return
            self.best[served] = min(cost_s, self.best.get(served, math.inf))
        elif last and last[1]:
            self.grow(
                [*work, self.deadhead(last[3], self.depot, last[1], depart_s=last[5] + self.rules.layover_s)], served
            )
        for run in self.runs:
            if not run[6] & served and (not last or run[4] >= last[5]):
                for between in self.approaches(last, run):
                    self.grow([*work, *between, run], served | run[6])


def best_day_s(instance, price=None):
    """Try every day for every bus. Infinite if there is no plan. With `price`, return the least sum of it left out."""
    blocks = []
    for kind in instance.vehicle_types.values():
        best = {}
        for depot in [kind.depot] if kind.depot else [place.id for place in instance.places if place.kind == "depot"]:
            search = _Exhaustive(instance, kind, depot)
            search.grow()
            best = {key: min(best.get(key, math.inf), search.best.get(key, math.inf)) for key in {*best, *search.best}}
        blocks += [best] * kind.vehicles

    @cache
    def rest_s(bus, served):
        if bus < len(blocks):
            return min(
                (0 if price else cost_s) + rest_s(bus + 1, served | own)
                for own, cost_s in blocks[bus].items()
                if not own & served
            )
        left = [point for k, point in enumerate(instance.demand) if not served >> k & 1]
        split = any(p.person and p not in left and p.person in {q.person for q in left} for p in instance.demand)
        if split or any(point.unserved_s is None for point in left):
            return math.inf
        return sum(price(point) if price else point.unserved_s * point.riders for point in left)

    return rest_s(0, 0)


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
        own = {"train": train, "slots": [f"for {train}"], "unserved_s": 20_000}
        return {"id": name, "stop": stop, "riders": riders, **window, **own}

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
