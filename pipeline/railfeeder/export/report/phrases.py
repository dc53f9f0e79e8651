"""Phrases that the report and the drivers' sheets share."""

import unicodedata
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


def time_span(hours_s: tuple[int, int], day: ServiceDay) -> str:
    """Return a start and an end as "07:10 to 11:45"."""
    return " to ".join(map(day.minute, hours_s))


def driver_label(driver: str, names: Mapping[str, str]) -> str:
    """Return "Ann Lee (D1)" for a driver who has a name, or else "driver D1"."""
    return f"{one_line(names[driver])} ({driver})" if names.get(driver) else f"driver {driver}"


def driver_title(driver: str, names: Mapping[str, str]) -> str:
    """Return `driver_label` for the start of a heading or a sentence."""
    return driver_label(driver, names) if names.get(driver) else f"Driver {driver}"


def one_line(text: str) -> str:
    """Put users' text on one line. Arabic or Hebrew is isolated, or it would reverse the groups of a phone number."""
    text = " ".join(text.split())
    right_to_left = any(unicodedata.bidirectional(letter) in ("R", "AL") for letter in text)
    return f"\N{FIRST STRONG ISOLATE}{text}\N{POP DIRECTIONAL ISOLATE}" if right_to_left else text


def shift_anchor(vehicle: str, number: int) -> str:
    """Return the id of the place where a shift begins, in `driver_sheets.html` and `changed_sheets.html`."""
    return f"shift-{vehicle}-{number}"


def duty_anchor(driver: str) -> str:
    """Return the id of a driver's sheet, in `driver_sheets.html` and `changed_sheets.html`."""
    return f"driver-{driver}"


def week_anchor(driver: str) -> str:
    """Return the id of a driver's page in `driver_weeks.html`."""
    return f"week-{driver}"
