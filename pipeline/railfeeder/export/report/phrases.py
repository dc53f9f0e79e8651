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


def shift_name(bus: str, hours_s: tuple[int, int], day: ServiceDay) -> str:
    """Name a shift by its hours. Its number is an id, which after a replan need not follow the order of time."""
    return f"Bus {bus}, {day.minute(hours_s[0])} to {day.minute(hours_s[1])}"


def sheet_anchor(vehicle: str, number: int) -> str:
    """Return the id of a shift's sheet, in `driver_sheets.html` and `changed_sheets.html`."""
    return f"shift-{vehicle}-{number}"
