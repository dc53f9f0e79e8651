"""Count each call at a station as kept or dropped, once as a departure and once as an arrival."""

from dataclasses import dataclass, field

from railfeeder.common.clock import DAY_S
from railfeeder.io.stored import StageDiagnostics
from railfeeder.rail.timetable import Direction


@dataclass(frozen=True)
class TrainDiagnostics:
    """Counts the calls of the service day, and any after midnight that are in the service hours.

    Warnings about either direction are kept with the departures.
    """

    hours_s: range = range(DAY_S)
    departures: StageDiagnostics = field(default_factory=lambda: StageDiagnostics(what="trains"))
    arrivals: StageDiagnostics = field(default_factory=lambda: StageDiagnostics(what="arriving trains"))

    def for_direction(self, direction: Direction) -> StageDiagnostics:
        return self.arrivals if direction == "from_station" else self.departures

    def covers(self, time_s: float) -> bool:
        """Tell whether a call at this time is counted."""
        return min(0, self.hours_s.start) <= time_s < max(DAY_S, self.hours_s.stop)

    def count_call(self, direction: Direction, drop_reason: str | None) -> None:
        """Count a call as read. With no reason, it is kept or dropped later, by the service hours."""
        self.for_direction(direction).read += 1
        if drop_reason:
            self.for_direction(direction).drop(drop_reason)

    def warn(self, warning: str) -> None:
        if warning not in self.departures.warnings:
            self.departures.warnings.append(warning)
