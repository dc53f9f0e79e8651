"""The account of a timetable: each call at a station is a train or is dropped, as a departure and as an arrival."""

from dataclasses import dataclass, field

from railfeeder.common.clock import DAY_S
from railfeeder.io.stored import StageDiagnostics
from railfeeder.rail.timetable import Direction


@dataclass(frozen=True)
class TrainDiagnostics:
    """It covers the day's calls, and those after midnight in the service hours. Warnings go with the departures."""

    hours_s: range = range(DAY_S)
    departures: StageDiagnostics = field(default_factory=lambda: StageDiagnostics(what="trains"))
    arrivals: StageDiagnostics = field(default_factory=lambda: StageDiagnostics(what="arriving trains"))

    def of(self, direction: Direction) -> StageDiagnostics:
        return self.arrivals if direction == "from_station" else self.departures

    def covers(self, time_s: float) -> bool:
        return min(0, self.hours_s.start) <= time_s < max(DAY_S, self.hours_s.stop)

    def call(self, direction: Direction, dropped: str | None) -> None:
        """Count a call as read. One that is not dropped here is settled when the service hours are applied."""
        self.of(direction).read += 1
        if dropped:
            self.of(direction).drop(dropped)

    def warn(self, words: str) -> None:
        if words not in self.departures.warnings:
            self.departures.warnings.append(words)
