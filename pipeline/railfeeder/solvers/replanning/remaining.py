"""The schedule of the remainder of a day, built in steps: first the promised parties, and then any others that fit."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from railfeeder.common.errors import NoPlanError
from railfeeder.problem.figures import Work, bus_work, rides_by_party
from railfeeder.problem.instance import Demand, Instance, Slot
from railfeeder.problem.plan import Bus, Pickup, Plan, Run, SignOn
from railfeeder.solvers.arrays import KEEPS_BUS, MAY_CHANGE_BUS, NEVER_S, NONE, UNDER_WAY, Array
from railfeeder.solvers.model import Block, Model, Route
from railfeeder.solvers.reasons import has_any_ride
from railfeeder.solvers.replanning.buses import BusState, Fallback, choose_withdrawn_buses
from railfeeder.solvers.replanning.conditions import ReplanConditions
from railfeeder.solvers.replanning.resume import PromisedPoint, ResumedDay
from railfeeder.solvers.replanning.search import CrewedBlock, Schedule, anneal, insert
from railfeeder.solvers.replanning.splice import DaySplicer
from railfeeder.solvers.timetable import time_blocks

_INSERTION_ORDERS = 3
_DRAWS_OF_DRIVERS = 4
"""The search offers a bus a random few of the drivers, so a bus that needs one has this many tries."""
_STEPS_FOR_A_REASON = 60
"""Few enough for a caller at a desk not to notice."""
_TOLERANCE_S = 1e-6


class StepBudget(NamedTuple):
    """Steps of the search. They are counted and not timed, so that a replan can be repeated."""

    per_party: int
    most: int

    def for_parties(self, count: int) -> int:
        return min(self.per_party * count, self.most)


class RemainingSchedule:
    """Holds a valid block for each bus. Once a party is in a block, no later step leaves that party out."""

    def __init__(
        self,
        day: Instance,
        legs: tuple[Array, Array],
        plan: Plan,
        promised: Mapping[str, PromisedPoint],
        conditions: ReplanConditions,
    ) -> None:
        """Keep as much of the earlier plan as is still feasible.

        Args:
            day: The earlier plan's demand points, with every slot and train that they or `promised` name.
            legs: The day's times and distances, by period.
            plan: The earlier plan. It lists every bus that has ever had a name, at work or not.
            promised: The parties of that plan that still want their ride, as they want it now.
            conditions: The time, the fleet and the prices.
        """
        self._day = day
        self._promised = promised
        self._conditions = conditions
        self._type_of_bus = {bus.vehicle: day.vehicle_types.get(bus.type) for bus in plan.buses}
        work = bus_work(plan)
        buses = [bus for bus in plan.buses if bus.type in day.vehicle_types]
        now_s = conditions.now_s
        withdrawn = choose_withdrawn_buses(buses, work, conditions.vehicles, conditions.out_of_service, now_s)
        self._states = [
            BusState(
                day,
                bus,
                work.get(bus.vehicle, []),
                now_s,
                self._keeps_call,
                withdrawn=bus.vehicle in withdrawn,
                held_until_s=max(conditions.held_until_s.get(bus.vehicle, now_s), now_s),
            )
            for bus in buses
        ]
        while True:
            self._resumed = ResumedDay(day, legs, self._states, plan.sign_ons, promised, conditions)
            self._model = self._resumed.model
            self._schedule = insert(self._model, self._resumed.blocks)
            if not self._advance_fallbacks():
                break
        self._drop_idle_waypoints()
        for set_aside in self._resumed.set_aside:
            self._restore(set_aside)
        self._point_index = {point.id: at for at, point in enumerate(self._model.instance.demand)}
        self.fixed_rides = rides_by_party(drive for state in self._states for drive in state.past.fixed)
        """By party: the run and the call of each ride that cannot change."""

    @property
    def left_out(self) -> list[str]:
        """The parties, promised or added, that are in no block."""
        served = self._schedule.served(self._model)
        movable = self._model.points["commitment"] == MAY_CHANGE_BUS
        return [name for name, at in self._point_index.items() if movable[at] and not served[at]]

    def keep_promises(self, prices_s: Mapping[str, float], budget: StepBudget) -> None:
        """Find places for the promised parties that have lost theirs. `prices_s` is for breaking each promise."""
        if not self.left_out:
            return
        prices = self._model.points["price_s"].copy()
        for name, at in self._point_index.items():
            if self._model.points["commitment"][at] == MAY_CHANGE_BUS:
                prices[at] = prices_s[name]
        self._search(
            self._model.with_prices(prices), [self._point_index[name] for name in self.left_out], [], 0, budget
        )

    def add(
        self,
        points: Sequence[Demand],
        slots: Mapping[str, Slot],
        around: Collection[str],
        steps: int,
        retry_budget: StepBudget,
    ) -> None:
        """Add these parties where that pays, and search for `steps` near them and near the parties `around`.

        `retry_budget` is then spent on the new parties that still do not fit, though they could ride alone.
        """
        model = self._extend_model(points, slots)
        added = list(range(len(self._model.points), len(model.points)))
        near = [self._point_index[name] for name in around if name in self._point_index]
        self._point_index |= {point.id: at for point, at in zip(points, added, strict=True)}
        self._search(model, added, near, steps, retry_budget)

    def try_insert(
        self, points: Sequence[Demand], slots: Mapping[str, Slot], *, keep: bool = False
    ) -> list[tuple[Run, Pickup]] | None:
        """Return the parties' runs and calls if all of them can be inserted, or else None. With `keep`, add them."""
        model = self._extend_model(_required(points), slots)
        schedule = self._insert_added(model)
        if schedule is None:
            return None
        known = set(self._schedule.blocks)
        changed, _ = time_blocks(model, [block for block in schedule.blocks if block not in known])
        rides = rides_by_party(work for timed in changed for work in timed.work("?"))
        if keep:
            self._model, self._schedule = model, schedule
        return [rides[point.id] for point in points]

    def lacks_drivers(self, points: Sequence[Demand], slots: Mapping[str, Slot]) -> bool:
        """Say whether these parties cannot all be inserted, but could be if one more driver for each had signed on."""
        if not self._day.duty_rules:
            return False
        model = self._extend_model(_required(points), slots)
        with_more = model.with_rules()
        drivers = np.append(model.arrays.drivers, self._resumed.drivers.spares(len(points), NEVER_S))
        with_more.arrays = with_more.arrays._replace(drivers=drivers)
        if self._insert_added(with_more) is not None:
            return self._insert_added(model) is None
        if self._day.drivers is None:
            return False
        # With few drivers, the work is packed onto a few buses, and some of it may have to move to make room.
        added = range(len(self._model.points), len(model.points))
        moved = anneal(with_more, self._schedule, added, _STEPS_FOR_A_REASON)
        uses_more = any((crewed.shifts["driver"] >= len(model.arrays.drivers)).any() for crewed in moved.crewed)
        return uses_more and moved.is_valid(with_more)

    def has_lost_driver(self, run: Run) -> bool:
        """Say whether the driver of a run of the earlier plan now stops work before the end of that run's shift."""
        drivers = self._resumed.drivers
        ends_s = (
            shift[-1].arrive_s for state in self._states for shift in state.shifts if any(run is work for work in shift)
        )
        index = drivers.index_of(run.driver)
        return index != NONE and bool(drivers.rows[index]["until_s"] < next(ends_s, run.arrive_s))

    def whole_day(self) -> tuple[list[Bus], list[Work], list[SignOn]]:
        """Return every bus that has a name, all the day's work, past and to come, and the sign-ons that it hides."""
        self._drop_idle_waypoints()
        splicer = DaySplicer(self._resumed, self._model, self._schedule.blocks, self._type_of_bus.keys())
        work = splicer.work()
        return splicer.buses, work, self._resumed.drivers.sign_ons(work)

    def _keeps_call(self, run: Run, call: Pickup) -> bool:
        if call.demand not in self._promised or not self._has_room(run, call):
            return False
        point = self._promised[call.demand].point
        earlier = self._day.demand_by_id[call.demand]
        if point is earlier:
            return True
        slot = run.home_slot if call in run.dropoffs else run.slot
        return (
            point.riders <= earlier.riders
            and point.wheelchairs <= earlier.wheelchairs
            and point.board_s == earlier.board_s
            and slot in point.slots
            and point.earliest_s <= call.time_s <= point.latest_s
        )

    def _has_room(self, run: Run, call: Pickup) -> bool:
        """Say whether a bus that may have lost seats or its lift can take this party after the earlier calls."""
        vehicle_type = self._type_of_bus[run.vehicle]
        if self._conditions.rules_unchanged or vehicle_type is None:
            return True
        half = run.dropoffs if call in run.dropoffs else run.pickups
        point = self._day.demand_by_id[call.demand]
        aboard = [
            self._day.demand_by_id[other.demand]
            for other in half[: half.index(call)]
            if run.boards_s(other) < self._conditions.now_s or other.demand in self._promised
        ]
        riders = point.riders + sum(other.riders for other in aboard)
        wheelchairs = point.wheelchairs + sum(other.wheelchairs for other in aboard)
        return riders <= vehicle_type.seats and (not point.wheelchairs or wheelchairs <= vehicle_type.wheelchair_spaces)

    def _advance_fallbacks(self) -> bool:
        """Try the next fallback for buses that dropped a committed visit, and say whether there were any.

        The first fallback is tried when a bus drops any visit or changes a driver, and later ones only for a visit that
        is under way.
        """
        loaded = {block.type_index: block for block in self._schedule.blocks}
        advanced = False
        for block, _ in self._resumed.blocks:
            state = self._states[block.type_index]
            kept = loaded.get(block.type_index, block._replace(routes=()))
            dropped = list(_visits(block) - _visits(kept))
            dropped_under_way = (self._model.points["commitment"][dropped] == UNDER_WAY).any()
            if dropped_under_way or ((dropped or kept.drivers != block.drivers) and state.fallback == Fallback.NONE):
                if state.next_fallback is None:
                    raise NoPlanError(f"{state.bus.vehicle} cannot get back to its depot from where it is.")
                self._states[block.type_index] = replace(state, fallback=state.next_fallback)
                advanced = True
        return advanced

    def _restore(self, set_aside: Block) -> None:
        """Give a bus back the halves that were set aside: all at once, or else each that it has a driver for."""
        halves = _routes_and_drivers(set_aside)
        if not self._try_halves(set_aside, halves) and len(halves) > 1:
            for half in halves:
                self._try_halves(set_aside, [half])

    def _try_halves(self, bus: Block, halves: Sequence[tuple[Route, int]]) -> bool:
        """Add routes, each with a driver to try first, to the block of a bus if it can take them all."""
        model, crewed = self._model, self._schedule.crewed
        others = [other for other in crewed if other.block.type_index != bus.type_index]
        empty = CrewedBlock(Block(bus.type_index, bus.depot, ()))
        current = next((other for other in crewed if other.block.type_index == bus.type_index), empty)
        longer = current._replace(block=_with_routes(model, current.block, halves))
        wanted = Schedule([*others, longer]).served(model)
        draws = _DRAWS_OF_DRIVERS if model.types["has_driver"][bus.type_index] else 1
        tries = (insert(model, [*others, longer], seed=seed) for seed in range(draws))
        found = [schedule for schedule in tries if schedule.duties_legal and schedule.served(model)[wanted].all()]
        if found:
            self._schedule = min(found, key=lambda schedule: schedule.value_s)
        return bool(found)

    def _extend_model(self, points: Sequence[Demand], slots: Mapping[str, Slot]) -> Model:
        known = self._model.instance.slot_by_id
        missing = dict.fromkeys(name for point in points for name in point.slots if name not in known)
        return self._resumed.with_drivers(self._model.extended(points, [slots[name] for name in missing]))

    def _insert_added(self, model: Model) -> Schedule | None:
        """Insert the points that an extension of the model adds. Return None if the result is not valid."""
        schedule = insert(model, self._schedule.crewed, range(len(self._model.points), len(model.points)))
        return schedule if schedule.is_valid(model) else None

    def _search(self, model: Model, points: list[int], near: list[int], steps: int, retry_budget: StepBudget) -> None:
        """Insert the points, anneal around them, and make the result final."""
        for seed in range(_INSERTION_ORDERS if points else 0):
            schedule = insert(model, self._schedule.crewed, points, seed)
            if schedule.is_valid(model):
                self._schedule = schedule
                break
        self._anneal(model, [*points, *near], steps)
        if retry_budget.most:
            served = self._schedule.served(model)
            unplaced = [at for at in points if not served[at] and has_any_ride(model, at)]
            unplaced = self._servable_alone(model, unplaced)
            self._anneal(model, unplaced, retry_budget.for_parties(len(unplaced)))

        # From here on, served parties are required, and the others have no choice of slot left.
        served = self._schedule.served(model)
        is_waypoint = model.points["commitment"] == KEEPS_BUS
        self._model = model.with_prices(np.where(served & ~is_waypoint, np.inf, 0))
        table = self._model.points
        table["end_choice"][~served] = table["first_choice"][~served]
        table["partner"] = np.arange(len(table))

    def _servable_alone(self, model: Model, points: list[int]) -> list[int]:
        """Return the points that a bus and a driver could still serve, were all calls that are not under way dropped.

        No search can place the others. If the buses cannot finish their work without those calls, return every point.
        """
        if not points:
            return []
        is_under_way = model.points["commitment"] == UNDER_WAY
        prices_s = np.where(is_under_way, np.inf, 0)
        prices_s[points] = np.inf
        model = model.with_prices(prices_s)
        model.points["partner"] = np.arange(len(prices_s))
        stripped = (crewed._replace(block=_part_under_way(model, crewed.block)) for crewed in self._schedule.crewed)
        bare = insert(model, [crewed for crewed in stripped if crewed.block.routes])
        if not (bare.duties_legal and bare.served(model)[is_under_way].all()):
            return points
        fit_together = insert(model, bare.crewed, points).served(model)
        return [at for at in points if fit_together[at] or insert(model, bare.crewed, [at]).served(model)[at]]

    def _anneal(self, model: Model, around: list[int], steps: int) -> None:
        if around and steps:
            schedule = anneal(model, self._schedule, around, steps)
            if schedule.is_valid(model):
                self._schedule = schedule

    def _drop_idle_waypoints(self) -> None:
        """Remove, one at a time, each waypoint without which the schedule costs no more."""
        if not any(True for _ in self._without_a_waypoint()):
            return
        self._schedule = insert(self._model, self._schedule.crewed)  # Its value may be under other prices.
        while True:
            shorter = (insert(self._model, crewed) for crewed in self._without_a_waypoint())
            most_s = self._schedule.value_s + _TOLERANCE_S
            no_dearer = next((schedule for schedule in shorter if schedule.value_s <= most_s), None)
            if no_dearer is None:
                return
            self._schedule = no_dearer

    def _without_a_waypoint(self) -> Iterator[list[CrewedBlock]]:
        """Yield the blocks less each of their waypoints in turn."""
        commitments = self._model.points["commitment"][self._model.visits["point"]]
        crewed = self._schedule.crewed
        for index, (block, shifts) in enumerate(crewed):
            for route in reversed(block.routes):
                if commitments[route.visits[0]] == KEEPS_BUS:
                    shorter = [CrewedBlock(block.without(route), shifts)] if len(block.routes) > 1 else []
                    yield [*crewed[:index], *shorter, *crewed[index + 1 :]]


def _required(points: Sequence[Demand]) -> list[Demand]:
    return [point.model_copy(update={"unserved_s": None, "person": None}) for point in points]


def _routes_and_drivers(block: Block) -> list[tuple[Route, int]]:
    return list(zip(block.routes, block.drivers or [NONE] * len(block.routes), strict=True))


def _with_routes(model: Model, block: Block, added: Sequence[tuple[Route, int]]) -> Block:
    """Return a block with more routes, each with a driver or NONE. Its links are left to be chosen again."""
    in_order = sorted([*_routes_and_drivers(block), *added], key=lambda half: int(model.slots["by_s"][half[0].slot]))
    routes, drivers = zip(*in_order, strict=True)
    return block._replace(routes=routes, link_types=(), drivers=drivers)


def _part_under_way(model: Model, block: Block) -> Block:
    """Return a block with only its visits that are under way. They are all in its first route."""
    first, commitments = block.routes[0], model.points["commitment"]
    visits = tuple(visit for visit in first.visits if commitments[model.visits["point"][visit]] == UNDER_WAY)
    return block._replace(
        routes=(Route(first.slot, visits),) if visits else (), link_types=(), drivers=block.drivers[:1]
    )


def _visits(block: Block) -> set[int]:
    return {visit for route in block.routes for visit in route.visits}
