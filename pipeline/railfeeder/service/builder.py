"""The instance of a whole day: both directions on the real clock, with every cost."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from railfeeder.config.planning import RulesConfig
from railfeeder.demand.points import DemandPoint
from railfeeder.problem import instance as model
from railfeeder.rail.timetable import TimetableTrain
from railfeeder.service.fleet import day_fleet, rates
from railfeeder.service.inputs import Inputs
from railfeeder.service.kerbs import station_kerbs
from railfeeder.service.layout import geography, run_limits, within_size_limits
from railfeeder.service.prices import UnservedPrices, walk_price_s
from railfeeder.service.slots import Slots
from railfeeder.service.windows import Timing, timing

LEAST_LAYOVER_S = 1
"""A bus's day must move forward in time at every station."""


def layover_s(rules: RulesConfig) -> int:
    return max(round(rules.layover_min * 60), LEAST_LAYOVER_S)


class _Choice(NamedTuple):
    """How much the solver may choose between, and the slots that follow."""

    most_stops: int
    kerbs: dict[str, list[str]]
    slots: Slots


class InstanceBuilder:
    """Turns parties into demand points, all on one set of slots."""

    def __init__(self, inputs: Inputs, kept: Sequence[model.Slot] = ()) -> None:
        """`kept` are slots of an earlier plan, which the parties then share."""
        self._inputs, self._kept = inputs, kept
        self._layover_s = layover_s(inputs.rules)
        self._points = [point for point in inputs.parties.values() if not point.reason]
        self._prices = UnservedPrices(inputs, self._layover_s)
        self._trips_of = Counter(point.person for point in self._points)

    @cached_property
    def _choice(self) -> _Choice:
        """Offer every stop and kerb, or as many fewer as keeps the instance within its size limits."""
        both = station_kerbs(self._inputs)
        first = {station: [station] for station in both}
        in_use = {slot.station for slot in self._kept}
        for place in (place for place in self._inputs.places if place.kerb_of and place.id in in_use):
            both[place.kerb_of or ""] = first[place.kerb_of or ""] = [place.kerb_of or "", place.id]
        most = max((len(point.stops) for point in self._points), default=1)
        for most_stops, kerbs in [*((count, both) for count in range(most, 1, -2)), (1, both), (1, first)]:
            points = [_with_stops(point, most_stops) for point in self._points]
            timings = [self._timing(point, kerbs) for point in points]
            slots = Slots(timings, kerbs, self._inputs.rides, self._layover_s, self._kept)
            crowds: Counter[str] = Counter()
            for point, own in zip(points, timings, strict=True):
                crowds.update({slot.id: len(point.stops) for slot in slots.accepted(own)})
            if len(slots.by_id) <= model.MAX_SLOTS and sum(count**2 for count in crowds.values()) <= model.MAX_PAIRS:
                break
        return _Choice(most_stops, kerbs, slots)

    def _timing(self, point: DemandPoint, kerbs: dict[str, list[str]]) -> Timing:
        return timing(point, kerbs[point.train.station], self._inputs.rides)

    def demand(self, party: DemandPoint) -> tuple[model.Demand, list[model.Slot]]:
        """Return a party's demand point, and any slots it names that the instance lacks."""
        choice, rules = self._choice, self._inputs.rules
        point = _with_stops(party, choice.most_stops)
        own = self._timing(point, choice.kerbs)
        slots, (earliest_s, latest_s) = choice.slots.accepted(own), own.window.in_order
        demand = model.Demand(
            id=point.id,
            stop=point.stop or "",
            riders=point.riders,
            earliest_s=earliest_s,
            latest_s=latest_s,
            train=point.train.id,
            slots=[slot.id for slot in slots],
            unserved_s=self._prices.of(point, own),
            wheelchairs=point.wheelchairs,
            board_s=self._inputs.rides.board_s(point),
            options=[
                model.Option(stop=option.stop, walk_s=walk_price_s(option, rules), max_ride_s=own.caps_s[option.stop])
                for option in point.stops
            ],
            person=point.person if self._trips_of[point.person] > 1 else None,
        )
        return demand, [slot for slot in slots if slot.id not in choice.slots.by_id]

    @property
    def slots(self) -> dict[str, model.Slot]:
        return self._choice.slots.by_id

    def instance(self) -> model.Instance:
        inputs, choice = self._inputs, self._choice
        places = [place for place in inputs.places if not place.kerb_of or place.id in choice.kerbs[place.kerb_of]]
        slots = list(choice.slots.by_id.values())
        with within_size_limits():
            return model.Instance(
                **geography(inputs, places, slots),
                trains=[as_train(train) for train in inputs.trains],
                slots=slots,
                demand=[self.demand(point)[0] for point in self._points],
                fleet=day_fleet(inputs.fleet, inputs.costs, inputs.timetable, inputs.places),
                rules=self.rules(),
            )

    def rules(self) -> model.Rules:
        rules, duties, own = self._inputs.rules, self._inputs.duties, rates(self._inputs.costs)
        return model.Rules(
            **run_limits(rules),
            dwell_s=rules.dwell_s,
            hold=True,
            reuse=True,
            use_all_vehicles=False,
            layover_s=self._layover_s,
            station_wheelchair_s=self._inputs.rides.station_wheelchair_s,
            driving_weight=0,
            vehicle_s=own["vehicle_s"],
            day=model.DayRules(
                shift_s=own["shift_s"],
                duty_weight=own["duty_weight"],
                road_weight=own["road_weight"],
                metre_s=own["metre_s"],
                recovery_percent=rules.recovery_percent,
                max_shift_s=duties.max_s if duties.enforce else None,
                break_after_s=duties.break_after_s if duties.enforce else None,
                break_s=duties.break_s if duties.enforce else 0,
                open_from_s=self._inputs.matrices.metadata.open_from_s,
                open_until_s=self._inputs.matrices.metadata.open_until_s,
            ),
        )


def _with_stops(point: DemandPoint, most: int) -> DemandPoint:
    return point if len(point.stops) <= most else point.model_copy(update={"options": point.stops[:most]})


def as_train(train: TimetableTrain) -> model.InstanceTrain:
    if train.home:
        return model.InstanceTrain(id=train.id, station=train.station, arrival_s=train.time_s)
    return model.InstanceTrain(id=train.id, station=train.station, departure_s=train.time_s)
