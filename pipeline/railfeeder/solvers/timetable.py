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
        self.block, self._model, self._kind = block, model, model.types[block.type_index]
        data, kind, size = model.arrays, self._kind, len(block.routes)
        self._halves = halves = np.zeros(size + 1, HALF)
        halves["slot"], self._ways, self.cost_s = NONE, np.zeros(size + 1, np.int64), np.inf
        for half, route in zip(halves, block.routes, strict=False):
            if not time_half(data, kind, route.slot, np.array(route.visits), len(route.visits), half):
                return
        for k, half in enumerate(halves):
            half["link_s"], half["link_type"] = cheapest_link(data, kind, block.depot, halves[k - 1], half)
        if np.isfinite(halves["link_s"]).all():
            labels = block_labels(size)
            self.cost_s = float(choose_links(data, kind, block.depot, halves, size, np.inf, labels)[0])
            chosen_link_types(data, kind, halves, size, labels, self._ways)
            self._depot = first_depot(data, kind, block.depot, halves[0])

    @property
    def depart_s(self) -> int:
        return int(drive_from(self._model.arrays, self._kind, self._halves[0], self._depot)[1])

    def work(self, vehicle: str) -> Iterator[Run | Deadhead]:
        data, kind, halves, instance = self._model.arrays, self._kind, self._halves, self._model.instance
        home: dict[str, object] = {}

        def deadhead(origin: int, destination: int, depart_s: int, arrive_s: int) -> Deadhead:
            ends = {"origin": instance.places[origin].id, "destination": instance.places[destination].id}
            return Deadhead(vehicle=vehicle, depart_s=int(depart_s), arrive_s=int(arrive_s), **ends)

        for k, after in enumerate(halves):
            before, way, place = halves[k - 1], self._ways[k], self._standing_place(k)
            if before["slot"] != NONE and place != NONE:
                arrive_s = drive_to(data, kind, before, place)[1]
                if before["sign"] == HOMEWARD:
                    end = {"destination": instance.places[place].id, "arrive_s": int(arrive_s)}
                    yield Run.model_validate({"vehicle": vehicle, "slot": None, "pickups": [], **home, **end})
                    home = {}
                elif place != before["station"]:
                    yield deadhead(before["station"], place, before["turn_s"], arrive_s)
            if after["slot"] == NONE:
                return
            slot, (calls, slot_s) = instance.slots[self._model.slots[after["slot"]]["source"]], self._calls(k)
            leave_s = NONE if place == NONE else drive_from(data, kind, after, place)[1]
            if after["sign"] == INBOUND:
                start = home or {"origin": instance.places[place].id, "depart_s": int(leave_s)}
                yield Run.model_validate(
                    {"vehicle": vehicle, "slot": slot.id, "pickups": calls, "arrive_s": slot_s, **start}
                )
                home = {}
                continue
            if place != after["station"]:
                leg_s = after["turn_s"] - leave_s
                if k and way == DIRECT:
                    leave_s = before["turn_s"]
                elif way == DEADHEAD_BETWEEN_BREAKS:
                    leave_s = max(before["turn_s"], before["by_s"] + data.rules[0]["break_s"])
                yield deadhead(place, after["station"], leave_s, leave_s + leg_s)
            home = {"origin": slot.station, "depart_s": slot_s, "home_slot": slot.id, "dropoffs": calls[::-1]}

    def _standing_place(self, k: int) -> int:
        """Return where the bus is between a half and the one before, or NONE if it drives on from stop to stop."""
        before, after, way = self._halves[k - 1], self._halves[k], self._ways[k]
        if after["slot"] == NONE and not self._model.day:
            return NONE
        if way == VIA_DEPOT or NONE in (before["slot"], after["slot"]):
            return self._depot
        if way >= VIA_STATION:
            return int(self._model.arrays.stations[way - VIA_STATION])
        if before["sign"] == INBOUND:
            return int(before["station"])
        return int(after["station"]) if after["sign"] == HOMEWARD else NONE

    def _calls(self, k: int) -> tuple[list[Pickup], int]:
        """Return a half's calls from the farthest in, and its time at the station."""
        model, route = self._model, self.block.routes[k]
        data, slot, rules = model.arrays, model.slots[route.slot], model.arrays.rules[0]
        half: Struct = np.zeros(1, HALF)[0]
        open_half(data, self._kind, route.slot, self._halves[k]["wheelchairs"], half)
        leads_s, steps_s = [int(half["lead_s"])], []
        for visit in reversed(route.visits):
            own, inner_place = model.visits[visit], half["place"]
            drive_s = outward_leg(data, slot, inner_place, own["stop"])[0]
            steps_s.append(
                scheduled_s(rules, drive_s) + standing_s(rules, model.points[own["point"]], own["stop"], inner_place)
            )
            add_visit(data, self._kind, half, visit, half)
            leads_s.append(int(half["lead_s"]))
        # A one-way run drives straight on from its last pickup, and one that may not hold, from every pickup.
        for at in range(0 if model.day else 1 if rules["hold"] else len(steps_s))[::-1]:
            leads_s[at] = leads_s[at + 1] - steps_s[at]
        times_s = [int(slot["by_s"] - slot["sign"] * lead_s) for lead_s in leads_s]
        calls = []
        for visit, time_s in zip(route.visits, times_s[:0:-1], strict=True):
            point, stop = (
                model.instance.demand[model.visits[visit]["point"]],
                model.instance.places[model.visits[visit]["stop"]],
            )
            calls.append(Pickup(demand=point.id, time_s=time_s, stop=None if stop.id == point.stop else stop.id))
        return calls, max(times_s[0], int(slot["not_before_s"] - half["at_station_s"]))


def solution_of_blocks(model: Model, blocks: Sequence[Block]) -> Solution:
    return model.solution(blocks, sum(TimedBlock(model, block).cost_s for block in blocks))
