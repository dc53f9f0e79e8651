"""Write out a block's runs and deadheads with their times. The kernel runs here as plain Python."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from railfeeder.problem.plan import Deadhead, Pickup, Run
from railfeeder.solvers.arrays import HOMEWARD, INBOUND, NONE, SHIFT, Struct
from railfeeder.solvers.kernel.blocks import (
    KEEP_CHOICES,
    adopt_labels,
    cost_with_cheapest_links_s,
    has_block_limits,
    label_block,
    list_candidates,
)
from railfeeder.solvers.kernel.duties import Crew, crew_extra_s, new_crew
from railfeeder.solvers.kernel.halves import HALF, add_visit, open_half, outward_leg, scheduled_s, standing_s, time_half
from railfeeder.solvers.kernel.labels import MOST_CANDIDATES, new_labelling
from railfeeder.solvers.kernel.links import (
    DEADHEAD_BETWEEN_BREAKS,
    DIRECT,
    VIA_DEPOT,
    VIA_STATION,
    cheapest_link,
    direct_leg,
    drive_from,
    drive_to,
    first_depot,
)
from railfeeder.solvers.model import Block, Model, Solution

_OVERRUN_WEIGHT = 1e4


class TimedBlock:
    """A block with its links and drivers chosen. `cost_s` is what it adds to a plan: infinity, if it is illegal."""

    def __init__(self, model: Model, block: Block, crew: Crew | None = None) -> None:
        """`crew` has the duties of the blocks before this one, and is given this one's shifts."""
        self.block = block
        self.cost_s = self.bus_cost_s = np.inf
        """`bus_cost_s` leaves out the extra cost of duties."""
        self._model = model
        self._type = model.types[block.type_index]
        data, count = model.arrays, len(block.routes)
        self._halves = halves = np.zeros(count + 1, HALF)
        halves["slot"] = halves["chosen_link"] = halves["driver"] = NONE
        for half, route in zip(halves, block.routes, strict=False):
            if not time_half(data, self._type, route.slot, np.array(route.visits), len(route.visits), half):
                return
        for k, half in enumerate(halves):
            half["link_s"], half["link_type"] = cheapest_link(data, self._type, block.depot, halves[k - 1], half)
            half["empty_s"], half["empty_m"] = direct_leg(data, self._type, block.depot, halves[k - 1], half)
        if np.isinf(halves["link_s"]).any():
            return
        self._depot = first_depot(data, self._type, block.depot, halves[0])
        if has_block_limits(self._type):
            self._label(crew or new_crew(data))
        else:
            halves["chosen_link"] = halves["link_type"]
            self.cost_s = self.bus_cost_s = float(cost_with_cheapest_links_s(data.rules[0], self._type, halves, count))

    def _label(self, crew: Crew) -> None:
        data, block, halves, count = self._model.arrays, self.block, self._halves, len(self.block.routes)
        halves["chosen_link"][: len(block.link_types)] = block.link_types
        halves["driver"][: len(block.drivers)] = block.drivers
        labelling = new_labelling(count)
        list_candidates(data, self._type, block.depot, halves, count, KEEP_CHOICES, 0, MOST_CANDIDATES, labelling, crew)
        self.cost_s = float(label_block(data, self._type, block.depot, halves, count, KEEP_CHOICES, labelling, crew)[0])
        if self.cost_s < np.inf:
            shifts = np.zeros(count, SHIFT)
            self.bus_cost_s, _ = adopt_labels(
                data, self._type, block.depot, NONE, halves, count, labelling, crew, shifts
            )

    @property
    def drivers(self) -> list[int]:
        """The driver of each route, or NONE."""
        return list(self._halves["driver"][:-1].tolist())

    @property
    def depart_s(self) -> int:
        """When the bus first leaves its depot."""
        return self._leave_s(0, self._depot)

    def work(self, vehicle: str, driver_ids: Mapping[int, str] | None = None) -> Iterator[Run | Deadhead]:
        """Yield the runs and deadheads in order, each with the id of its driver if it has one."""
        for k, work in self._work_by_half(vehicle):
            driver = int(self._halves[k]["driver"])
            yield work.model_copy(update={"driver": driver_ids[driver]}) if driver_ids and driver != NONE else work

    def _work_by_half(self, vehicle: str) -> Iterator[tuple[int, Run | Deadhead]]:
        """Yield each piece of work with a half of its shift. A half home is held back until its run has an end."""
        instance = self._model.instance
        run_home: dict[str, object] = {}
        for k, half in enumerate(self._halves):
            before, place = self._halves[k - 1], self._standing_place(k)
            if before["slot"] != NONE and place != NONE:
                arrive_s = int(drive_to(self._model.arrays, self._type, before, place)[1])
                if before["sign"] == HOMEWARD:
                    end = {"destination": instance.places[place].id, "arrive_s": arrive_s}
                    yield (
                        k - 1,
                        Run.model_validate({"vehicle": vehicle, "slot": None, "pickups": [], **run_home, **end}),
                    )
                    run_home = {}
                elif place != before["station"]:
                    yield k - 1, self._deadhead(vehicle, before["station"], place, before["turn_s"], arrive_s)
            if half["slot"] == NONE:
                return
            slot = instance.slots[self._model.slots[half["slot"]]["source"]]
            calls, station_s = self._calls(k)
            if half["sign"] == INBOUND:
                start = run_home or {"origin": instance.places[place].id, "depart_s": self._leave_s(k, place)}
                end = {"slot": slot.id, "pickups": calls, "arrive_s": station_s}
                yield k, Run.model_validate({"vehicle": vehicle, **start, **end})
                run_home = {}
            else:
                if place != half["station"]:
                    yield k, self._deadhead_to_run_home(vehicle, k, place)
                run_home = {
                    "origin": slot.station,
                    "depart_s": station_s,
                    "home_slot": slot.id,
                    "dropoffs": calls[::-1],
                }

    def _leave_s(self, k: int, place: int) -> int:
        """Return the last moment at which the bus can leave a place for its k-th half."""
        return int(drive_from(self._model.arrays, self._type, self._halves[k], place)[1])

    def _deadhead(self, vehicle: str, origin: int, destination: int, depart_s: int, arrive_s: int) -> Deadhead:
        places = self._model.instance.places
        ends = {"origin": places[origin].id, "destination": places[destination].id}
        return Deadhead(vehicle=vehicle, depart_s=int(depart_s), arrive_s=int(arrive_s), **ends)

    def _deadhead_to_run_home(self, vehicle: str, k: int, place: int) -> Deadhead:
        before, half = self._halves[k - 1], self._halves[k]
        leave_s = self._leave_s(k, place)
        leg_s = half["turn_s"] - leave_s
        if k and self._halves[k]["chosen_link"] == DIRECT:
            leave_s = before["turn_s"]
        elif self._halves[k]["chosen_link"] == DEADHEAD_BETWEEN_BREAKS:
            leave_s = max(before["turn_s"], before["by_s"] + self._model.arrays.rules[0]["break_s"])
        return self._deadhead(vehicle, place, half["station"], leave_s, leave_s + leg_s)

    def _standing_place(self, k: int) -> int:
        """Return where the bus stands before its k-th half, or NONE if it drives on from stop to stop."""
        before, after, link_type = self._halves[k - 1], self._halves[k], self._halves[k]["chosen_link"]
        if after["slot"] == NONE and not self._model.day:
            return NONE
        if link_type == VIA_DEPOT or NONE in (before["slot"], after["slot"]):
            return self._depot
        if link_type >= VIA_STATION:
            return int(self._model.arrays.stations[link_type - VIA_STATION])
        if before["sign"] == INBOUND:
            return int(before["station"])
        return int(after["station"]) if after["sign"] == HOMEWARD else NONE

    def _calls(self, k: int) -> tuple[list[Pickup], int]:
        """Return a half's calls from the farthest in, and its time at the station."""
        model, route = self._model, self.block.routes[k]
        data, slot, rules = model.arrays, model.slots[route.slot], model.arrays.rules[0]
        half: Struct = np.zeros(1, HALF)[0]
        open_half(data, self._type, route.slot, self._halves[k]["wheelchairs"], half)
        leads_s, steps_s = [int(half["lead_s"])], []  # From the station outwards.
        for visit_index in reversed(route.visits):
            visit, inner_place = model.visits[visit_index], half["place"]
            drive_s, _ = outward_leg(data, slot, inner_place, visit["stop"])
            stand_s = standing_s(rules, model.points[visit["point"]], visit["stop"], inner_place)
            steps_s.append(scheduled_s(rules, drive_s) + stand_s)
            add_visit(data, self._type, half, visit_index, half)
            leads_s.append(int(half["lead_s"]))
        if not model.day:
            # A one-way run drives straight on from its last pickup, and one that may not hold, from every pickup.
            for step in reversed(range(1 if rules["hold"] else len(steps_s))):
                leads_s[step] = leads_s[step + 1] - steps_s[step]
        station_s, *times_s = (int(slot["by_s"] - slot["sign"] * lead_s) for lead_s in leads_s)
        calls = []
        for visit_index, time_s in zip(route.visits, reversed(times_s), strict=True):
            visit = model.visits[visit_index]
            point, stop = model.instance.demand[visit["point"]], model.instance.places[visit["stop"]]
            calls.append(Pickup(demand=point.id, time_s=time_s, stop=None if stop.id == point.stop else stop.id))
        return calls, max(station_s, int(slot["not_before_s"] - half["at_station_s"]))


def time_blocks(model: Model, blocks: Sequence[Block]) -> tuple[list[TimedBlock], float]:
    """Time blocks that may share drivers, and return them with their whole cost."""
    if len(model.arrays.drivers):  # A legal duty may look too long until its shifts on later blocks are known.
        model = model.with_rules(overrun_weight=_OVERRUN_WEIGHT)
    crew = new_crew(model.arrays)
    timed_blocks = [TimedBlock(model, block, crew) for block in blocks]
    return timed_blocks, sum(timed.bus_cost_s for timed in timed_blocks) + crew_extra_s(crew)


def solution_of_blocks(model: Model, blocks: Sequence[Block]) -> Solution:
    return model.solution(blocks, time_blocks(model, blocks)[1])
