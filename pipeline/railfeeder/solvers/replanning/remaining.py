"""The schedule of the remainder of a day, built in steps: first the promised parties, and then any others that fit."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from railfeeder.common.errors import NoPlanError
from railfeeder.problem.figures import Work, bus_work, rides_by_party
from railfeeder.problem.instance import Demand, Instance, Slot
from railfeeder.problem.plan import Bus, Pickup, Plan, Run
from railfeeder.solvers.arrays import KEEPS_BUS, MAY_CHANGE_BUS, UNDER_WAY, Array
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import Block, Model, Solution
from railfeeder.solvers.reasons import has_any_ride
from railfeeder.solvers.replanning.buses import BusState, Fallback, choose_withdrawn_buses
from railfeeder.solvers.replanning.resume import (
    PromisedPoint,
    ReplanConditions,
    build_resumed_model,
)
from railfeeder.solvers.replanning.splice import splice_day
from railfeeder.solvers.search.anneal import HOT, Annealer, can_search, insert_points, solution_of
from railfeeder.solvers.timetable import TimedBlock

_INSERTION_ORDERS = 3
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
            BusState(day, bus, work.get(bus.vehicle, []), now_s, self._keeps_call, bus.vehicle in withdrawn)
            for bus in buses
        ]
        while True:
            self._model, self._earlier_blocks = build_resumed_model(day, legs, self._states, promised, conditions)
            # Inserting nothing only drops the visits that make a block infeasible.
            self._blocks = _insert(self._model, self._earlier_blocks, [], 0)
            if not self._advance_fallbacks():
                break
        self._blocks = [self._drop_idle_waypoints(block) for block in self._blocks]
        self._point_index = {point.id: at for at, point in enumerate(self._model.instance.demand)}
        self.fixed_rides = rides_by_party(drive for state in self._states for drive in state.past.fixed)
        """By party: the run and the call of each ride that cannot change."""

    @property
    def left_out(self) -> list[str]:
        """The parties, promised or added, that are in no block."""
        served = _served(self._model, self._blocks)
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
        required = [point.model_copy(update={"unserved_s": None, "person": None}) for point in points]
        model = self._extend_model(required, slots)
        blocks = _insert(model, self._blocks, list(range(len(self._model.points), len(model.points))), 0)
        if not _serves_all_required(model, blocks):
            return None
        changed = (block for block in blocks if block not in self._blocks)
        rides = rides_by_party(work for block in changed for work in TimedBlock(model, block).work("?"))
        if keep:
            self._model, self._blocks = model, blocks
        return [rides[point.id] for point in points]

    def whole_day(self) -> tuple[list[Bus], list[Work]]:
        """Return every bus that has a name, and all the day's work, past and to come."""
        return splice_day(
            self._day,
            self._model,
            self._states,
            self._earlier_blocks,
            [block for block in map(self._drop_idle_waypoints, self._blocks) if block.routes],
            names_taken=self._type_of_bus.keys(),
            rules_unchanged=self._conditions.rules_unchanged,
        )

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

        The first fallback is tried when a bus drops any visit, and later ones only for a visit that is under way.
        """
        kept = {block.type_index: _visits(block) for block in self._blocks}
        advanced = False
        for block in self._earlier_blocks:
            state = self._states[block.type_index]
            dropped = list(_visits(block) - kept.get(block.type_index, set()))
            dropped_under_way = (self._model.points["commitment"][dropped] == UNDER_WAY).any()
            if dropped_under_way or (dropped and state.fallback == Fallback.NONE):
                if state.fallback == max(Fallback):
                    raise NoPlanError(f"{state.bus.vehicle} cannot get back to its depot from where it is.")
                self._states[block.type_index] = replace(state, fallback=Fallback(state.fallback + 1))
                advanced = True
        return advanced

    def _extend_model(self, points: Sequence[Demand], slots: Mapping[str, Slot]) -> Model:
        known = self._model.instance.slot_by_id
        missing = dict.fromkeys(name for point in points for name in point.slots if name not in known)
        return self._model.extended(points, [slots[name] for name in missing])

    def _search(self, model: Model, points: list[int], near: list[int], steps: int, retry_budget: StepBudget) -> None:
        """Insert the points, anneal around them, and make the result final."""
        for seed in range(_INSERTION_ORDERS if points else 0):
            blocks = _insert(model, self._blocks, points, seed)
            if _serves_all_required(model, blocks):
                self._blocks = blocks
                break
        self._anneal(model, [*points, *near], steps)
        if retry_budget.most:
            served = _served(model, self._blocks)
            unplaced = [at for at in points if not served[at] and has_any_ride(model, at)]
            self._anneal(model, unplaced, retry_budget.for_parties(len(unplaced)))

        # From here on, served parties are required, and the others have no choice of slot left.
        served = _served(model, self._blocks)
        is_waypoint = model.points["commitment"] == KEEPS_BUS
        self._model = model.with_prices(np.where(served & ~is_waypoint, np.inf, 0))
        table = self._model.points
        table["end_choice"][~served] = table["first_choice"][~served]
        table["partner"] = np.arange(len(table))

    def _anneal(self, model: Model, around: list[int], steps: int) -> None:
        if not (around and steps and can_search(model)):
            return
        context = SolveContext(model, deadline=np.inf, gap=0, seed=0, workers=1)
        start = Solution(tuple(self._blocks), np.inf)
        blocks = Annealer(context, around=around).improve(start, steps=steps, temperature=HOT, seed=0).blocks
        if _serves_all_required(model, blocks):
            self._blocks = list(blocks)

    def _drop_idle_waypoints(self, block: Block) -> Block:
        """Remove, one at a time, each waypoint without which the block costs no more."""
        model = self._model
        improved = True
        while improved:
            improved = False
            for route in reversed(block.routes):
                if model.points["commitment"][model.visits["point"][route.visits[0]]] == KEEPS_BUS:
                    shorter = block.without(route)
                    cost_s = TimedBlock(model, shorter).cost_s if shorter.routes else 0
                    if cost_s <= TimedBlock(model, block).cost_s + _TOLERANCE_S:
                        block = shorter
                        improved = True
        return block


def _insert(model: Model, blocks: Sequence[Block], points: Sequence[int], seed: int) -> list[Block]:
    if not can_search(model):
        return []
    return list(solution_of(model, insert_points(model, blocks, points, seed=seed).best).blocks)


def _served(model: Model, blocks: Sequence[Block]) -> Array:
    return model.served([route for block in blocks for route in block.routes])


def _serves_all_required(model: Model, blocks: Sequence[Block]) -> bool:
    return bool(_served(model, blocks)[np.isinf(model.points["price_s"])].all())


def _visits(block: Block) -> set[int]:
    return {visit for route in block.routes for visit in route.visits}
