"""All that an instance is made from."""

from dataclasses import dataclass, field
from functools import cached_property

from railfeeder.config.fleet import Costs, Fleet
from railfeeder.config.places import StationWalk
from railfeeder.config.planning import Duties, Rules
from railfeeder.demand.points import DemandPoint, DemandSet, Place
from railfeeder.demand.stops.registry import platform_walks_s
from railfeeder.io.stored import StageDiagnostics
from railfeeder.rail.timetable import Timetable
from railfeeder.service.admission import admit
from railfeeder.service.parties import split_parties
from railfeeder.service.rides import Rides
from railfeeder.travel.matrices import Matrices


@dataclass(frozen=True)
class Inputs:
    """What the earlier stages found, and the settings that first matter here."""

    timetable: Timetable
    demand: DemandSet
    matrices: Matrices
    stations: list[StationWalk]
    fleet: Fleet
    rules: Rules
    costs: Costs
    duties: Duties = field(default_factory=Duties)
    margin_s: int | None = None
    """Replaces the rules' margins on runs to trains."""
    one_way: bool = False
    """Whether each direction is planned alone, as the paper's rules and methods need."""
    settled: dict[str, DemandPoint] | None = None
    """The parties, where a replan has decided them already."""

    @cached_property
    def rides(self) -> Rides:
        walks_s = platform_walks_s(self.stations, self.demand.places)
        return Rides(self.timetable, self.matrices, walks_s, self.rules, self.margin_s)

    @cached_property
    def places(self) -> list[Place]:
        """The places that a plan may use: those with travel times, and planning one way, no alternatives."""
        timed = [place for place in self.demand.places if place.id in self.matrices.index]
        return [place for place in timed if not (self.one_way and place.alternative)]

    @cached_property
    def _admitted(self) -> tuple[list[DemandPoint], StageDiagnostics]:
        return admit(self.demand.points, self.rides, one_way=self.one_way)

    @cached_property
    def parties(self) -> dict[str, DemandPoint]:
        """Every demand point by id, with any that no bus could hold split up. One that is refused has a `reason`."""
        if self.settled is not None:
            return self.settled
        return split_parties(self._admitted[0], self.fleet, self.timetable)

    @property
    def all_diagnostics(self) -> list[StageDiagnostics]:
        """The demand's all_diagnostics, and then that of the parties refused or flagged here."""
        return [*self.demand.all_diagnostics, self._admitted[1]]
