"""Phrases that the report and the sheets share."""

from collections import Counter
from collections.abc import Mapping

from railfeeder.analysis.outcome import BusRun, Party
from railfeeder.common.service_day import ServiceDay
from railfeeder.common.words import counted


def purpose(run: BusRun, parties: Mapping[str, Party], day: ServiceDay) -> str:
    """Say whom a run carries, each under the train that they booked."""
    halves = []
    for direction, half in run.connections.items():
        riders = Counter[int]()
        for party in (parties[call.demand] for call in run.calls if call.demand and call.direction == direction):
            riders[party.train.time_s] += party.riders
        way = "for" if direction == "to_station" else "home from"
        first, *others = sorted(riders.items(), key=lambda pair: (-pair[1], pair[0]))
        parts = [f"{counted(first[1], 'rider')} {way} the {day.clock(first[0])}"]
        parts += [f"{count} {way.removeprefix('home ')} the {day.clock(time_s)}" for time_s, count in others]
        halves.append(f"{' and '.join(filter(None, (', '.join(parts[:-1]), parts[-1])))} at {half.station}")
    return ", then ".join(halves)
