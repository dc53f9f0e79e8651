"""Everything that an instance is made from."""

from dataclasses import dataclass, field
from functools import cached_property

from railfeeder.config.fleet import Costs, FleetConfig
from railfeeder.config.places import StationWalk
from railfeeder.config.planning import Duties, RulesConfig
from railfeeder.demand.points import DemandPoint, DemandSet, Place
from railfeeder.demand.stops.registry import platform_walks_s
from railfeeder.io.stored import StageDiagnostics
from railfeeder.problem.instance import Driver
from railfeeder.rail.timetable import Timetable, TimetableTrain
from railfeeder.service.admission import admit
from railfeeder.service.parties import split_parties
from railfeeder.service.rides import Rides
from railfeeder.travel.matrices import Matrices


@dataclass(frozen=True)
class Inputs:
    """The trains, demand and travel times that earlier stages found, with the planner's fleet, rules and costs."""

    timetable: Timetable
    demand: DemandSet
    matrices: Matrices
    stations: list[StationWalk]
    fleet: FleetConfig
    rules: RulesConfig
    costs: Costs
    duties: Duties = field(default_factory=Duties)
    margin_s: int | None = None
    """The margin found for `reliability.target`, which replaces the rules' margins on runs to trains."""
    decided_parties: dict[str, DemandPoint] | None = None
    """A replan's parties, already admitted and split. If given, they stand for those in `demand`."""
    drivers: list[Driver] | None = None
    """The named drivers who can work on this date, or None for as many as the plan needs."""
    driver_names: dict[str, str] = field(default_factory=dict)
    """By id, the names of the drivers who have one."""
    driver_diagnostics: StageDiagnostics | None = None
    """How many named drivers cannot work on this date, and why."""

    @property
    def one_way(self) -> bool:
        """Whether the problem is the paper's, with runs to trains only, and not a whole day."""
        return self.rules.kind == "paper"

    @cached_property
    def trains(self) -> list[TimetableTrain]:
        """The departures and arrivals that buses meet, in order of time."""
        served = (*self.timetable.served("to_station"), *self.timetable.served("from_station"))
        return sorted(served, key=lambda train: train.time_s)

    @cached_property
    def rides(self) -> Rides:
        walks_s = platform_walks_s(self.stations, self.demand.places)
        return Rides(self.timetable, self.matrices, walks_s, self.rules, self.margin_s)

    @cached_property
    def places(self) -> list[Place]:
        """The places that a plan may use: those with travel times, less alternatives under the paper's rules."""
        timed = [place for place in self.demand.places if place.id in self.matrices.index]
        return [place for place in timed if not (self.one_way and place.alternative)]

    @cached_property
    def _admitted(self) -> tuple[list[DemandPoint], StageDiagnostics]:
        return admit(self.demand.points, self.rides, one_way=self.one_way)

    @cached_property
    def parties(self) -> dict[str, DemandPoint]:
        """Every demand point by id, after splitting those that no bus could hold. A refused point has a `reason`."""
        if self.decided_parties is not None:
            return self.decided_parties
        return split_parties(self._admitted[0], self.fleet, self.timetable)

    @property
    def all_diagnostics(self) -> list[StageDiagnostics]:
        """The diagnostics of the demand stage, followed by those of admitting its parties and any named drivers."""
        of_drivers = [self.driver_diagnostics] if self.driver_diagnostics else []
        return [*self.demand.all_diagnostics, self._admitted[1], *of_drivers]
