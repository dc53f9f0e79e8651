"""From demand and the planner's rules to an instance. All policy is in this package, so solvers see only the model."""

from functools import cached_property

from railfeeder.demand.points import DemandPoint
from railfeeder.paper.rules import OneWayPolicy
from railfeeder.problem.instance import Demand, Instance, Slot
from railfeeder.service.day_policy import DayPolicy
from railfeeder.service.evening import EveningPolicy, real_demand
from railfeeder.service.inputs import Inputs

__all__ = ["Inputs", "Policy"]


class Policy:
    """The instance that the config's method solves, and the demand point of any party in its day."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        served = (*inputs.timetable.served("to_station"), *inputs.timetable.served("from_station"))
        self.trains = sorted(served, key=lambda train: train.time_s)
        """The departures and arrivals that buses meet, in order of time."""

    @cached_property
    def _day(self) -> DayPolicy:
        return DayPolicy(self.inputs)

    @cached_property
    def _to_trains(self) -> OneWayPolicy:
        return OneWayPolicy(self.inputs)

    @cached_property
    def _evening(self) -> EveningPolicy:
        return EveningPolicy(self.inputs)

    def instance(self) -> Instance:
        """Return the whole day, or where each direction is planned alone, the runs to trains."""
        return self._to_trains.instance() if self.inputs.one_way else self._day.instance(self.trains)

    def demand(self, point: DemandPoint) -> tuple[Demand, list[Slot]]:
        """Return a party's demand point on the real clock, and any slots it names that the day's instance lacks.

        Args:
            point: A party with no `reason`. It may differ from the one in `inputs`, as by a wider window.
        """
        if not self.inputs.one_way:
            return self._day.demand(point)
        if point.home:
            return real_demand(self._evening.demand(point), point.train.id), []
        return self._to_trains.demand(point), []

    def direct_s(self, point: DemandPoint, stop: str | None = None) -> int:
        """Return the drive between a stop, by default the party's own, and its station."""
        return self.inputs.rides.direct_s(point, stop)
