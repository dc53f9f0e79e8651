"""The stop and the times that each standing booking keeps, and the limits that they put on a date's instance."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from railfeeder.demand.points import DemandPoint
from railfeeder.io.stored import Stored
from railfeeder.problem.figures import stop_of
from railfeeder.problem.instance import Demand, Instance
from railfeeder.problem.plan import Pickup, Plan
from railfeeder.service.builder import InstanceBuilder
from railfeeder.service.inputs import Inputs
from railfeeder.service.promises import STEADY_S, promise_s
from railfeeder.service.standing import StopPosition, same_stop, train_key, trip_key

_STEP_S = 5


class Limit(NamedTuple):
    """One of the two things that a standing party keeps."""

    party: str
    keeps: Literal["stop", "window"]


@dataclass(frozen=True)
class SteadyLimits:
    """For one date, by party: the stops that it may use, and the times between which the bus may call."""

    stops: Mapping[str, Collection[str]]
    windows_s: Mapping[str, tuple[int, int]]

    def __bool__(self) -> bool:
        return bool(self.stops or self.windows_s)

    def narrow(self, instance: Instance, lifted: Collection[Limit] = ()) -> Instance:
        """Return the instance under all the limits but those that are lifted."""
        demand = [self._narrow_point(point, lifted) for point in instance.demand]
        return instance.model_copy(update={"demand": demand})

    def _narrow_point(self, point: Demand, lifted: Collection[Limit]) -> Demand:
        """A limit that would leave the party no stop or no time at all is not applied."""
        options = [option for option in point.options if option.stop in self.stops.get(point.id, ())]
        if options and Limit(point.id, "stop") not in lifted:
            point = point.model_copy(update={"stop": options[0].stop, "options": options})
        if point.id in self.windows_s and Limit(point.id, "window") not in lifted:
            from_s, until_s = self.windows_s[point.id]
            earliest_s, latest_s = max(point.earliest_s, from_s), min(point.latest_s, until_s)
            if earliest_s <= latest_s:
                point = point.model_copy(update={"earliest_s": earliest_s, "latest_s": latest_s})
        return point

    def broken_by(self, instance: Instance, plan: Plan) -> set[Limit]:
        """Return the limits that a plan of this instance does not keep."""
        broken = set()
        for call in calls_of(plan):
            if call.demand in self.stops and stop_of(instance, call) not in self.stops[call.demand]:
                broken.add(Limit(call.demand, "stop"))
            from_s, until_s = self.windows_s.get(call.demand, (call.time_s, call.time_s))
            if not from_s <= call.time_s <= until_s:
                broken.add(Limit(call.demand, "window"))
        return broken

    def kept_by(self, instance: Instance, plan: Plan) -> Instance:
        """Return the instance under each limit that the plan keeps. The plan's bound holds only for this instance."""
        return self.narrow(instance, self.broken_by(instance, plan))


class UsualRides(Stored):
    """What the standing bookings keep on every date."""

    stops: dict[str, list[StopPosition]] = {}
    """By `trip_key`: the trip's stop, or until it has one, the stops that it is offered on all its dates."""
    windows_s: dict[str, tuple[int, int]] = {}
    """By `train_key`: the wall-clock times between which any two calls give promises within `STEADY_S`."""

    def limits_on(self, inputs: Inputs) -> SteadyLimits:
        day, stops, windows_s = inputs.timetable.day, {}, {}
        positions = stop_positions(inputs)
        for party in standing_parties(inputs):
            usual = self.stops.get(trip_key(party), [])
            offered = [option.stop for option in party.stops]
            if kept := [stop for stop in offered if any(same_stop(positions[stop], other) for other in usual)]:
                stops[party.id] = kept
            if window_s := self.windows_s.get(train_key(party, day)):
                ahead_s = _wall_clock_ahead_s(party, inputs)
                windows_s[party.id] = window_s[0] - ahead_s, window_s[1] - ahead_s
        return SteadyLimits(stops, windows_s)


def standing_parties(inputs: Inputs) -> list[DemandPoint]:
    """Return the parties of standing bookings that are in the date's instance."""
    standing = set(inputs.demand.standing)
    return [party for party in inputs.parties.values() if party.booking in standing and not party.reason]


def stop_positions(inputs: Inputs) -> dict[str, StopPosition]:
    return {place.id: (place.lon, place.lat) for place in inputs.demand.places}


def calls_of(plan: Plan) -> Iterator[Pickup]:
    return (call for run in plan.runs for call in (*run.dropoffs, *run.pickups))


def steady_window_s(party: DemandPoint, point: Demand, call_s: int, inputs: Inputs) -> tuple[int, int]:
    """Return the wall-clock times round a call within which all calls give promises that are `STEADY_S` apart at most.

    A call at 07:10 gives about 07:07 to 07:13. If the party cannot be fetched after 07:10, it gives 07:04 to 07:10.
    """

    def is_steady(from_s: int, until_s: int) -> bool:
        first_s, last_s = promise_s(party, from_s, inputs.rules), promise_s(party, until_s, inputs.rules)
        fits = point.earliest_s <= from_s and until_s <= point.latest_s
        return fits and max(last_s[0] - first_s[0], last_s[1] - first_s[1]) <= STEADY_S

    from_s = until_s = call_s
    while True:
        before_s = from_s, until_s
        if is_steady(from_s - _STEP_S, until_s):
            from_s -= _STEP_S
        if is_steady(from_s, until_s + _STEP_S):
            until_s += _STEP_S
        if (from_s, until_s) == before_s:
            ahead_s = _wall_clock_ahead_s(party, inputs)
            return from_s + ahead_s, until_s + ahead_s


def _wall_clock_ahead_s(party: DemandPoint, inputs: Inputs) -> int:
    """Return 0, except near a change of the clocks."""
    return inputs.timetable.day.wall_s(party.train.time_s) - party.train.time_s


def as_booked(inputs: Inputs, instance: Instance) -> Instance:
    """Take the steady limits off a date's instance. They guide its first plan, and bind no replan or edit."""
    if not (inputs.timetable.among_dates and inputs.demand.standing):
        return instance
    return instance.model_copy(update={"demand": InstanceBuilder(inputs).instance().demand})
