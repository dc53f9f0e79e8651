"""The rest of a day, as it is worked out: first the promises, and then whoever else fits round them."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from railfeeder.common.errors import NoPlanError
from railfeeder.problem.figures import Work, bus_work, rides_by_party
from railfeeder.problem.instance import Demand, Instance, Slot
from railfeeder.problem.plan import Bus, Deadhead, Pickup, Plan, Run
from railfeeder.solvers.arrays import KEEPS_BUS, MAY_CHANGE_BUS, UNDER_WAY, Array
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import Block, Model, Solution
from railfeeder.solvers.reasons import has_any_ride
from railfeeder.solvers.replanning.buses import Resort, Resuming, out_of_service
from railfeeder.solvers.replanning.past import Half
from railfeeder.solvers.replanning.resume import WAYPOINT, Promised, Terms, resume
from railfeeder.solvers.search.anneal import HOT, Annealer, can_search, insert_points, solution_of
from railfeeder.solvers.timetable import TimedBlock

_ORDERS_TRIED = 3
_TOLERANCE_S = 1e-6


class Steps(NamedTuple):
    """Steps of the search. They are counted and not timed, so that a replan can be repeated."""

    each: int
    most: int

    def of(self, points: int) -> int:
        return min(self.each * points, self.most)


class Rest:
    """Holds a valid block for each bus. Once a party is in one, no later step takes it out."""

    def __init__(
        self, day: Instance, legs: tuple[Array, Array], plan: Plan, promised: Mapping[str, Promised], terms: Terms
    ) -> None:
        """Take the earlier plan as far as it still holds.

        Args:
            day: Has the earlier plan's demand points, and every slot and train that they or `promised` name.
            legs: Its times and distances, by period.
            plan: The earlier plan. Its buses are all that have a name, at work or not.
            promised: The parties of that plan that still want their ride, as they want it now.
            terms: The time, the fleet and the prices.
        """
        self._day, self._promised, self._terms, work = day, promised, terms, bus_work(plan)
        self._type_of = {bus.vehicle: day.vehicle_types.get(bus.type) for bus in plan.buses}
        self._names = [bus.vehicle for bus in plan.buses]
        named = [bus for bus in plan.buses if bus.type in day.vehicle_types]
        withdrawn = out_of_service(named, work, terms.vehicles, terms.withdrawn, terms.now_s)
        self._buses = [
            Resuming(day, bus, work.get(bus.vehicle, []), terms.now_s, self._stays, bus.vehicle in withdrawn)
            for bus in named
        ]
        while True:
            self._model, self._given = resume(day, legs, self._buses, promised, terms)
            self._blocks = self._placed(self._model, self._given, [], 0)
            if not self._resorts_raised():
                break
        self._blocks = [self._without_idle_waypoints(block) for block in self._blocks]
        self._index = {point.id: at for at, point in enumerate(self._model.instance.demand)}
        self.fixed = {name: own for bus in self._buses for name, own in rides_by_party(bus.past.fixed).items()}
        """The parties whose rides cannot change, each with its run and call."""

    def _stays(self, run: Run, call: Pickup) -> bool:
        if (own := self._promised.get(call.demand)) is None or not self._has_room(run, call):
            return False
        point, was = own.point, self._day.demand_by_id[call.demand]
        if point is was:
            return True
        slot = run.home_slot if call in run.dropoffs else run.slot
        no_larger = point.riders <= was.riders and point.wheelchairs <= was.wheelchairs and point.board_s == was.board_s
        return no_larger and slot in point.slots and point.earliest_s <= call.time_s <= point.latest_s

    def _has_room(self, run: Run, call: Pickup) -> bool:
        """Say whether a bus that may have lost seats or its lift can take this party after those before it."""
        if self._terms.as_before or (kind := self._type_of[run.vehicle]) is None:
            return True
        half = run.dropoffs if call in run.dropoffs else run.pickups
        point, before = self._day.demand_by_id[call.demand], half[: half.index(call)]
        aboard = [
            self._day.demand_by_id[other.demand]
            for other in before
            if run.boards_s(other) < self._terms.now_s or other.demand in self._promised
        ]
        riders, wheelchairs = (
            sum(getattr(each, key) for each in (*aboard, point)) for key in ("riders", "wheelchairs")
        )
        return riders <= kind.seats and (not point.wheelchairs or wheelchairs <= kind.wheelchair_spaces)

    def _resorts_raised(self) -> bool:
        """Go to the next resort for each bus that has shed what it must not, and say whether there was one."""
        kept, raised = {block.type_index: _visits(block) for block in self._blocks}, False
        for block in self._given:
            own, shed = self._buses[block.type_index], list(_visits(block) - kept.get(block.type_index, set()))
            if (shed and not own.resort) or (self._model.points["commitment"][shed] == UNDER_WAY).any():
                if own.resort == max(Resort):
                    raise NoPlanError(f"{own.bus.vehicle} cannot get back to its depot from where it is.")
                self._buses[block.type_index], raised = replace(own, resort=Resort(own.resort + 1)), True
        return raised

    @staticmethod
    def _placed(model: Model, blocks: Sequence[Block], points: Sequence[int], seed: int) -> list[Block]:
        return (
            list(solution_of(model, insert_points(model, blocks, points, seed=seed).best).blocks)
            if can_search(model)
            else []
        )

    def _served(self, model: Model, blocks: Sequence[Block]) -> Array:
        return model.served([route for block in blocks for route in block.routes])

    @property
    def left_out(self) -> list[str]:
        """The parties that were promised or offered to it, and are in no block."""
        served, free = self._served(self._model, self._blocks), self._model.points["commitment"] == MAY_CHANGE_BUS
        return [name for name, at in self._index.items() if free[at] and not served[at]]

    def keep_promises(self, prices_s: Mapping[str, float], steps: Steps) -> None:
        """Find places for the promised parties that have lost theirs. Breaking each one's promise has its price."""
        if not self.left_out:
            return
        model, prices = self._model, self._model.points["price_s"].copy()
        for name, at in self._index.items():
            prices[at] = prices_s[name] if model.points["commitment"][at] == MAY_CHANGE_BUS else prices[at]
        model = model.with_prices(prices)
        self._search(model, [self._index[name] for name in self.left_out], [], 0, steps)

    def add(
        self,
        points: Sequence[Demand],
        slots: Mapping[str, Slot],
        around: Collection[str],
        steps: int,
        more_steps: Steps,
    ) -> None:
        """Add these parties where that pays, and search near them and those `around`.

        There are `steps` in any case, and `more_steps` if some that could ride alone still do not fit.
        """
        model = self._extended(points, slots)
        added = list(range(len(self._model.points), len(model.points)))
        near = [self._index[name] for name in around if name in self._index]
        self._index |= {point.id: at for point, at in zip(points, added, strict=True)}
        self._search(model, added, near, steps, more_steps)

    def _extended(self, points: Sequence[Demand], slots: Mapping[str, Slot]) -> Model:
        known = self._model.instance.slot_by_id
        missing = dict.fromkeys(name for point in points for name in point.slots if name not in known)
        return self._model.extended(points, [slots[name] for name in missing])

    def _search(self, model: Model, points: list[int], near: list[int], steps: int, more_steps: Steps) -> None:
        def valid(blocks: Sequence[Block]) -> bool:
            return bool(self._served(model, blocks)[np.isinf(model.points["price_s"])].all())

        def anneal(around: list[int], own_steps: int) -> None:
            if around and own_steps and can_search(model):
                context = SolveContext(model, deadline=np.inf, gap=0, seed=0, workers=1)
                start = Solution(tuple(self._blocks), np.inf)
                found = Annealer(context, around=around).improve(start, steps=own_steps, temperature=HOT, seed=0).blocks
                self._blocks = list(found) if valid(found) else self._blocks

        if points:
            tried = (self._placed(model, self._blocks, points, seed) for seed in range(_ORDERS_TRIED))
            self._blocks = next(filter(valid, tried), self._blocks)
        anneal([*points, *near], steps)
        served = self._served(model, self._blocks)
        left = [at for at in points if more_steps.most and not served[at] and has_any_ride(model, at)]
        anneal(left, more_steps.of(len(left)))
        # Those who are in must stay, and those who are out get no slot again.
        served, bound = self._served(model, self._blocks), model.points["commitment"] == KEEPS_BUS
        self._model = model.with_prices(np.where(served & ~bound, np.inf, 0))
        out = self._model.points
        out["end_choice"][~served], out["partner"] = out["first_choice"][~served], np.arange(len(out))

    def trial(
        self, points: Sequence[Demand], slots: Mapping[str, Slot], *, hold: bool = False
    ) -> list[tuple[Run, Pickup]] | None:
        """Return their runs and calls if all these parties could be added as things stand. With `hold`, add them."""
        model = self._extended(
            [point.model_copy(update={"unserved_s": None, "person": None}) for point in points], slots
        )
        added = list(range(len(self._model.points), len(model.points)))
        blocks = self._placed(model, self._blocks, added, 0)
        if not self._served(model, blocks)[np.isinf(model.points["price_s"])].all():
            return None
        rides = rides_by_party(
            work for block in blocks if block not in self._blocks for work in TimedBlock(model, block).work("?")
        )
        if hold:
            self._model, self._blocks = model, blocks
        return [rides[point.id] for point in points]

    def _without_idle_waypoints(self, block: Block) -> Block:
        """Take out, one at a time, each waypoint that the block is no worse without."""
        model, improved = self._model, True
        while improved:
            improved = False
            for route in reversed(block.routes):
                if model.points["commitment"][model.visits["point"][route.visits[0]]] == KEEPS_BUS:
                    shorter = block._replace(routes=tuple(own for own in block.routes if own is not route))
                    cost_s = TimedBlock(model, shorter).cost_s if shorter.routes else 0
                    if cost_s <= TimedBlock(model, block).cost_s + _TOLERANCE_S:
                        block, improved = shorter, True
        return block

    def whole_day(self) -> tuple[list[Bus], list[Work]]:
        """Return every bus that has a name, and all the day's work, past and to come."""
        blocks = [block for block in map(self._without_idle_waypoints, self._blocks) if block.routes]
        by_row, given = (
            {block.type_index: block for block in blocks},
            {block.type_index: block for block in self._given},
        )
        buses, work, places = [], list[Work](), self._day.places
        for row, own in enumerate(self._buses):
            block = by_row.get(row)
            buses.append(own.bus.model_copy(update={"depot": places[block.depot].id}) if block else own.bus)
            if self._is_untouched(own) and self._loaded(block) == self._loaded(given.get(row)):
                work += own.work
            else:
                work += [*own.past.done, *(self._continued(own, block) if block else ())]
        free_names = (name for number in range(1, 10**6) if (name := f"V{number}") not in self._names)
        types = list(self._day.vehicle_types)
        for block in sorted((block for block in blocks if block.type_index >= len(self._buses)), key=self._first_s):
            buses.append(
                Bus(
                    vehicle=next(free_names),
                    type=types[block.type_index - len(self._buses)],
                    depot=places[block.depot].id,
                )
            )
            work += TimedBlock(self._model, block).work(buses[-1].vehicle)
        return buses, work

    def _first_s(self, block: Block) -> int:
        return int(self._model.slots["by_s"][block.routes[0].slot])

    def _is_untouched(self, own: Resuming) -> bool:
        """Say whether a bus's earlier work would still do, were it given the same halves."""
        if not self._terms.as_before or own.past.done != own.work[: len(own.past.done)]:
            return False
        calls = sum(len(run.dropoffs) + len(run.pickups) for run in own.past.later if isinstance(run, Run))
        set_down = len(begun.dropoffs) if (begun := own.past.begun) and begun.pickups else 0
        return sum(len(half.calls) for half in own.ahead if isinstance(half, Half)) == calls - set_down

    def _loaded(self, block: Block | None) -> list[object]:
        riders = self._model.points["riders"][self._model.visits["point"]]
        return [route for route in block.routes if riders[route.visits[0]]] if block else []

    def _continued(self, own: Resuming, block: Block) -> Iterator[Work]:
        """Yield a block's work from where the bus really is. The kernel starts every block at the depot."""
        work, begun = list(TimedBlock(self._model, block).work(own.bus.vehicle)), own.past.begun
        if own.stand or (begun and not begun.pickups):
            del work[0]
            if begun:  # It leaves when it was to, though a wheelchair may have cancelled while riders were boarding.
                work[0] = work[0].model_copy(update={"depart_s": begun.depart_s})
        elif begun and isinstance(work[0], Run):
            work[0] = begun.model_copy(update={"pickups": work[0].pickups, "arrive_s": work[0].arrive_s})
        for item in work:
            if not (isinstance(item, Run) and item.pickups and item.pickups[0].demand.startswith(WAYPOINT)):
                yield item
            elif item.origin != (station := self._model.instance.slot_by_id[item.slot or ""].station):
                times_s = {"depart_s": item.depart_s, "arrive_s": item.arrive_s}
                yield Deadhead(vehicle=item.vehicle, origin=item.origin, destination=station, **times_s)


def _visits(block: Block) -> set[int]:
    return {visit for route in block.routes for visit in route.visits}
