"""Build the instance of a whole day under service rules: both directions, with every cost."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from railfeeder.config.planning import RulesConfig
from railfeeder.demand.points import DemandPoint
from railfeeder.problem import instance as model
from railfeeder.rail.timetable import TimetableTrain
from railfeeder.service.duties import duty_rules
from railfeeder.service.fleet import day_fleet, rates
from railfeeder.service.inputs import Inputs
from railfeeder.service.kerbs import station_kerbs
from railfeeder.service.layout import geography, run_limits, within_size_limits
from railfeeder.service.prices import UnservedPrices, walk_price_s
from railfeeder.service.slots import SlotGrid
from railfeeder.service.windows import PartyTiming, party_timing

LEAST_LAYOVER_S = 1
"""A layover is never 0, so that a bus's runs always follow each other in time."""


def layover_s(rules: RulesConfig) -> int:
    return max(round(rules.layover_min * 60), LEAST_LAYOVER_S)


class _Choices(NamedTuple):
    """The stops and kerbs that the solver may choose between, and the slots that they need."""

    most_stops: int
    """The most stops that a party is offered."""
    kerbs: dict[str, list[str]]
    """The kerbs of each station."""
    slots: SlotGrid


class InstanceBuilder:
    """Builds the instance of a whole day, and the demand point of any party on that instance's slots."""

    def __init__(self, inputs: Inputs, kept_slots: Sequence[model.Slot] = ()) -> None:
        """A replan passes the earlier plan's slots as `kept_slots`, so that new parties can share their runs."""
        self._inputs = inputs
        self._kept_slots = kept_slots
        self._layover_s = layover_s(inputs.rules)
        self._points = [point for point in inputs.parties.values() if not point.reason]
        self._unserved_prices = UnservedPrices(inputs, self._layover_s)
        self._trips_of_person = Counter(point.person for point in self._points)

    @cached_property
    def _choices(self) -> _Choices:
        """Offer every stop and kerb. If the instance would pass its size limits, offer fewer stops, and then kerbs."""
        all_kerbs = station_kerbs(self._inputs)
        fewest_kerbs = {station: [station] for station in all_kerbs}
        kerbs_in_use = {slot.station for slot in self._kept_slots}
        for place in self._inputs.places:
            if place.kerb_of and place.id in kerbs_in_use:
                all_kerbs[place.kerb_of] = fewest_kerbs[place.kerb_of] = [place.kerb_of, place.id]
        longest_list = max((len(point.stops) for point in self._points), default=1)
        # Most stops have two kerbs, so each try drops two options.
        tries = [*((count, all_kerbs) for count in range(longest_list, 1, -2)), (1, all_kerbs), (1, fewest_kerbs)]
        for most_stops, kerbs in tries:
            points = [_with_first_stops(point, most_stops) for point in self._points]
            timings = [self._timing(point, kerbs) for point in points]
            slots = SlotGrid(timings, kerbs, self._inputs.rides, self._layover_s, self._kept_slots)
            stops_of_slot: Counter[str] = Counter()
            for point, timing in zip(points, timings, strict=True):
                stops_of_slot.update({slot.id: len(point.stops) for slot in slots.accepted_by(timing)})
            pairs = sum(stops**2 for stops in stops_of_slot.values())
            if len(slots.by_id) <= model.MAX_SLOTS and pairs <= model.MAX_PAIRS:
                break
        return _Choices(most_stops, kerbs, slots)

    def _timing(self, point: DemandPoint, kerbs: dict[str, list[str]]) -> PartyTiming:
        return party_timing(point, kerbs[point.train.station], self._inputs.rides)

    def demand(self, party: DemandPoint) -> tuple[model.Demand, list[model.Slot]]:
        """Return a party's demand point, and any slots that it names and the instance lacks.

        The party may be new, or may differ from the one in the inputs, as by a wider window.
        """
        choices, rules = self._choices, self._inputs.rules
        point = _with_first_stops(party, choices.most_stops)
        timing = self._timing(point, choices.kerbs)
        slots = choices.slots.accepted_by(timing)
        earliest_s, latest_s = timing.window.in_order
        options = [
            model.Option(stop=option.stop, walk_s=walk_price_s(option, rules), max_ride_s=timing.caps_s[option.stop])
            for option in point.stops
        ]
        demand = model.Demand(
            id=point.id,
            stop=point.stop or "",
            riders=point.riders,
            earliest_s=earliest_s,
            latest_s=latest_s,
            train=point.train.id,
            slots=[slot.id for slot in slots],
            unserved_s=self._unserved_prices.per_rider_s(point, timing),
            wheelchairs=point.wheelchairs,
            board_s=self._inputs.rides.board_s(point),
            options=options,
            person=point.person if self._trips_of_person[point.person] > 1 else None,
        )
        return demand, [slot for slot in slots if slot.id not in choices.slots.by_id]

    @property
    def slots(self) -> dict[str, model.Slot]:
        """The instance's slots by id, in order of time."""
        return self._choices.slots.by_id

    def instance(self) -> model.Instance:
        """Return the whole day, or raise InputError if it is too large to plan."""
        inputs, kerbs = self._inputs, self._choices.kerbs
        places = [place for place in inputs.places if not place.kerb_of or place.id in kerbs[place.kerb_of]]
        slots = list(self.slots.values())
        with within_size_limits():
            return model.Instance(
                **geography(inputs, places, slots),
                trains=[as_train(train) for train in inputs.trains],
                slots=slots,
                demand=[self.demand(point)[0] for point in self._points],
                fleet=day_fleet(inputs.fleet, inputs.costs, inputs.timetable, inputs.places),
                rules=self.rules(),
                drivers=inputs.drivers,
            )

    def rules(self) -> model.Rules:
        """Return the config's rules, duties and costs as an instance's rules."""
        rules, duties = self._inputs.rules, self._inputs.duties
        prices = rates(self._inputs.costs)
        return model.Rules(
            **run_limits(rules),
            dwell_s=rules.dwell_s,
            hold=True,
            reuse=True,
            use_all_vehicles=False,
            layover_s=self._layover_s,
            station_wheelchair_s=self._inputs.rides.station_wheelchair_s,
            driving_weight=0,
            vehicle_s=prices["vehicle_s"],
            day=model.DayRules(
                shift_s=prices["shift_s"],
                duty_weight=prices["duty_weight"],
                road_weight=prices["road_weight"],
                metre_s=prices["metre_s"],
                recovery_percent=rules.recovery_percent,
                duties=duty_rules(duties, with_limits=duties.enforce),
                open_from_s=self._inputs.matrices.metadata.open_from_s,
                open_until_s=self._inputs.matrices.metadata.open_until_s,
            ),
        )


def _with_first_stops(point: DemandPoint, most: int) -> DemandPoint:
    return point if len(point.stops) <= most else point.model_copy(update={"options": point.stops[:most]})


def as_train(train: TimetableTrain) -> model.InstanceTrain:
    if train.home:
        return model.InstanceTrain(id=train.id, station=train.station, arrival_s=train.time_s)
    return model.InstanceTrain(id=train.id, station=train.station, departure_s=train.time_s)
