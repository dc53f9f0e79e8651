"""Phrases that the report and the drivers' sheets share."""

from collections import Counter
from collections.abc import Mapping

from railfeeder.analysis.outcome import BusRun, Party
from railfeeder.common.service_day import ServiceDay
from railfeeder.common.words import counted


def run_purpose(run: BusRun, parties: Mapping[str, Party], day: ServiceDay) -> str:
    """Say whom a run carries, by booked train: "3 riders for the 07:30 and 1 for the 07:45 at Central"."""
    halves = []
    for direction, connection in run.connections.items():
        riders_by_train_s = Counter[int]()
        for call in run.calls:
            if call.demand and call.direction == direction:
                party = parties[call.demand]
                riders_by_train_s[party.train.time_s] += party.riders
        busiest_s, *other_trains_s = sorted(riders_by_train_s, key=lambda time_s: (-riders_by_train_s[time_s], time_s))
        first_link, later_link = ("for", "for") if direction == "to_station" else ("home from", "from")
        parts = [f"{counted(riders_by_train_s[busiest_s], 'rider')} {first_link} the {day.clock(busiest_s)}"]
        parts += [f"{riders_by_train_s[time_s]} {later_link} the {day.clock(time_s)}" for time_s in other_trains_s]
        listed = f"{', '.join(parts[:-1])} and {parts[-1]}" if other_trains_s else parts[0]
        halves.append(f"{listed} at {connection.station}")
    return ", then ".join(halves)


def shift_name(bus: str, hours_s: tuple[int, int], day: ServiceDay) -> str:
    """Name a shift by its hours, since after a replan the shifts' numbers need not be in order of time."""
    return f"Bus {bus}, {day.minute(hours_s[0])} to {day.minute(hours_s[1])}"


def sheet_anchor(vehicle: str, number: int) -> str:
    """Return the id of a shift's sheet, in `driver_sheets.html` and `changed_sheets.html`."""
    return f"shift-{vehicle}-{number}"
