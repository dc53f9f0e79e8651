"""Write out a block's runs and deadheads with their times. The kernel runs here as plain Python."""

from collections.abc import Iterator, Sequence

import numpy as np

from railfeeder.problem.plan import Deadhead, Pickup, Run
from railfeeder.solvers.arrays import HOMEWARD, INBOUND, NONE, Struct
from railfeeder.solvers.kernel.blocks import block_labels, choose_links, chosen_link_types
from railfeeder.solvers.kernel.halves import HALF, add_visit, open_half, outward_leg, scheduled_s, standing_s, time_half
from railfeeder.solvers.kernel.links import (
    DEADHEAD_BETWEEN_BREAKS,
    DIRECT,
    VIA_DEPOT,
    VIA_STATION,
    cheapest_link,
    drive_from,
    drive_to,
    first_depot,
)
from railfeeder.solvers.model import Block, Model, Solution


class TimedBlock:
    """A block with its links chosen. Its `cost_s` is infinite if it breaks a rule."""

    def __init__(self, model: Model, block: Block) -> None:
        self.block = block
        self.cost_s = np.inf
        self._model = model
        self._type = model.types[block.type_index]
        data, count = model.arrays, len(block.routes)
        self._halves = halves = np.zeros(count + 1, HALF)
        halves["slot"] = NONE
        self._link_types = np.zeros(count + 1, np.int64)
        for half, route in zip(halves, block.routes, strict=False):
            if not time_half(data, self._type, route.slot, np.array(route.visits), len(route.visits), half):
                return
        for k, half in enumerate(halves):
            half["link_s"], half["link_type"] = cheapest_link(data, self._type, block.depot, halves[k - 1], half)
        if np.isfinite(halves["link_s"]).all():
            labels = block_labels(count)
            self.cost_s = float(choose_links(data, self._type, block.depot, halves, count, np.inf, labels)[0])
            chosen_link_types(data, self._type, halves, count, labels, self._link_types)
            self._depot = first_depot(data, self._type, block.depot, halves[0])

    @property
    def depart_s(self) -> int:
        """When the bus first leaves its depot."""
        return self._leave_s(0, self._depot)

    def work(self, vehicle: str) -> Iterator[Run | Deadhead]:
        """Yield the runs and deadheads in order. A half home is held back until it is known how its run ends."""
        instance = self._model.instance
        run_home: dict[str, object] = {}
        for k, half in enumerate(self._halves):
            before, place = self._halves[k - 1], self._standing_place(k)
            if before["slot"] != NONE and place != NONE:
                arrive_s = int(drive_to(self._model.arrays, self._type, before, place)[1])
                if before["sign"] == HOMEWARD:
                    end = {"destination": instance.places[place].id, "arrive_s": arrive_s}
                    yield Run.model_validate({"vehicle": vehicle, "slot": None, "pickups": [], **run_home, **end})
                    run_home = {}
                elif place != before["station"]:
                    yield self._deadhead(vehicle, before["station"], place, before["turn_s"], arrive_s)
            if half["slot"] == NONE:
                return
            slot = instance.slots[self._model.slots[half["slot"]]["source"]]
            calls, station_s = self._calls(k)
            if half["sign"] == INBOUND:
                start = run_home or {"origin": instance.places[place].id, "depart_s": self._leave_s(k, place)}
                end = {"slot": slot.id, "pickups": calls, "arrive_s": station_s}
                yield Run.model_validate({"vehicle": vehicle, **start, **end})
                run_home = {}
            else:
                if place != half["station"]:
                    yield self._deadhead_to_run_home(vehicle, k, place)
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
        if k and self._link_types[k] == DIRECT:
            leave_s = before["turn_s"]
        elif self._link_types[k] == DEADHEAD_BETWEEN_BREAKS:
            leave_s = max(before["turn_s"], before["by_s"] + self._model.arrays.rules[0]["break_s"])
        return self._deadhead(vehicle, place, half["station"], leave_s, leave_s + leg_s)

    def _standing_place(self, k: int) -> int:
        """Return where the bus stands before its k-th half, or NONE if it drives on from stop to stop."""
        before, after, link_type = self._halves[k - 1], self._halves[k], self._link_types[k]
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


def solution_of_blocks(model: Model, blocks: Sequence[Block]) -> Solution:
    return model.solution(blocks, sum(TimedBlock(model, block).cost_s for block in blocks))
