"""A run's calls grouped into numbered stops, as the report, the drivers' sheets and their maps show them."""

from itertools import groupby
from typing import NamedTuple

from railfeeder.analysis.outcome import BusRun, Call


class StopVisit(NamedTuple):
    """The calls at a stop that share a printed row: all the pickups, or all the drop-offs, of one minute."""

    time_s: int
    wait_min: int
    """The bus's idle time since its previous visit at this stop, as a difference of printed minutes."""
    calls: list[Call]


class RunStop(NamedTuple):
    """A run's consecutive calls at one place. The empty start or end of a run has no number."""

    number: int | None
    place: str
    calls: list[Call]

    @property
    def visits(self) -> list[StopVisit]:
        """A stop has several visits where the bus sets down and then picks up, or waits for a later party."""
        visits: list[StopVisit] = []
        for _, group in groupby(self.calls, key=lambda call: (call.kind, call.time_s // 60)):
            calls = list(group)
            first = calls[0]
            ready_s = visits[-1].calls[-1].time_s + first.dwell_s if visits else first.time_s
            wait_min = max(first.time_s // 60 - ready_s // 60, 0)
            visits.append(StopVisit(first.time_s, wait_min, calls))
        return visits


def stops_of(run: BusRun) -> list[RunStop]:
    """Group a run's calls into stops, numbered from 1. Consecutive parties at one place share a stop."""
    stops: list[RunStop] = []
    number = 0
    for call in run.calls:
        if call.demand and stops and stops[-1].place == call.place and stops[-1].calls[0].demand:
            stops[-1].calls.append(call)
        elif call.in_service:
            number += 1
            stops.append(RunStop(number, call.place, [call]))
        else:
            stops.append(RunStop(None, call.place, [call]))
    return stops
