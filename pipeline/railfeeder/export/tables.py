"""The timetable, the riders and the blocks, as rows."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from railfeeder.analysis.measure import minutes, total_s, walk_s
from railfeeder.analysis.outcome import Block, BusDeadhead, BusRun, Outcome, Shift
from railfeeder.common.service_day import ServiceDay
from railfeeder.io.sheets import write_records

TIMETABLE_COLUMNS = (
    *("vehicle", "run", "direction", "call", "place", "name", "time", "demand_id", "riders", "wheelchairs", "on_board"),
    *("train", "ride_min", "wait_min", "leg_km", "slot", "source", "lon", "lat", "vehicle_type", "depot", "shift"),
)
RIDER_COLUMNS = (
    *("demand_id", "source", "direction", "riders", "station", "train", "served", "vehicle", "run", "stop", "time"),
    *("walk_m", "ride_min", "wait_min", "total_min", "direct_drive_min", "on_foot_min", "station_km"),
    *("reason", "remedy", "person", "wheelchairs", "stop_name", "quicker_on_foot", "promised_from", "promised_to"),
    *("nearer_station", "existing_bus_min"),
)
CHANGE_COLUMNS = (
    *("demand_id", "change", "was_vehicle", "was_stop", "was_from", "was_to", "was_train"),
    *("vehicle", "stop", "promised_from", "promised_to", "train", "promise_broken"),
    *("reason", "remedy", "offer_train", "offer_from", "offer_to"),
)
DUTY_COLUMNS = (
    *("vehicle", "depot", "work", "from", "to", "depart", "arrive", "km", "riders", "miss_chance", "flags"),
    *("vehicle_type", "shift", "then_charge_min"),
)


def write_table(path: Path, header: Sequence[str], rows: Iterable[dict[str, Any]], outcome: Outcome) -> None:
    """Add the columns that say whether the riders are real."""
    marked = {name: "yes" if mark else "no" for name, mark in outcome.marks.items()}
    write_records(path, (*header, *marked), (row | marked for row in rows))


def _clock(time_s: int | None, day: ServiceDay) -> str | None:
    return None if time_s is None else day.clock(time_s, seconds=True)


def _window(window_s: tuple[int, int] | None, prefix: str, day: ServiceDay) -> dict[str, str | None]:
    return dict(zip((f"{prefix}from", f"{prefix}to"), (_clock(end_s, day) for end_s in window_s or ()), strict=False))


def change_rows(outcome: Outcome) -> Iterator[dict[str, Any]]:
    """Yield a row for each party that a replan changed: what it was told, and what it is told now."""
    parties = {party.id: party for party in outcome.parties}
    for change in outcome.replan.parties if outcome.replan else ():
        row: dict[str, Any] = {
            "demand_id": change.id,
            "change": change.kind,
            "promise_broken": "yes" if change.broken else "no",
        }
        for prefix, told in (("was_", change.was), ("", change.now)):
            if told:
                row |= {
                    f"{prefix}vehicle": told.vehicle,
                    f"{prefix}stop": told.stop,
                    f"{prefix}train": _clock(told.train_s, outcome.day),
                }
                row |= _window(told.window_s, prefix or "promised_", outcome.day)
        if party := parties.get(change.id):
            row |= {"train": _clock(party.train_s, outcome.day), "reason": party.reason, "remedy": party.remedy}
        if change.offer:
            row |= {
                "offer_train": _clock(change.offer.train_s, outcome.day),
                **_window(change.offer.window_s, "offer_", outcome.day),
            }
        yield row


def timetable_rows(outcome: Outcome) -> Iterator[dict[str, Any]]:
    """Yield a row for each call, run by run. `railfeeder evaluate` reads the same columns back."""
    place, parties = {each.id: each for each in outcome.places}, {party.id: party for party in outcome.parties}
    depots = {block.vehicle: block.depot for block in outcome.blocks}
    for run in outcome.runs:
        bus = {"vehicle": run.vehicle, "vehicle_type": run.vehicle_type, "depot": depots[run.vehicle]}
        for call in run.calls:
            row = dict(place[call.place]) | dict(call) | bus | {"shift": run.shift, "run": run.id}
            row |= {"call": call.kind, "time": _clock(call.time_s, outcome.day), "leg_km": call.drive_m / 1000}
            if party := parties.get(call.demand or ""):
                row |= {
                    "demand_id": party.id,
                    "riders": party.riders,
                    "wheelchairs": party.wheelchairs,
                    "source": party.source,
                }
                row |= {
                    "train": _clock(party.train_s, outcome.day),
                    "ride_min": minutes(party.ride_s),
                    "wait_min": minutes(party.wait_s),
                }
            elif call.kind == "station":
                connection = run.connections[call.direction]
                row |= {"train": _clock(connection.train_s, outcome.day), "slot": connection.slot}
            yield row


def rider_rows(outcome: Outcome) -> Iterator[dict[str, Any]]:
    """Yield a row for each party, served or not."""
    names = {place.id: place.name for place in outcome.places}
    for party in outcome.parties:
        yield dict(party) | {
            "demand_id": party.id,
            "train": _clock(party.train_s, outcome.day),
            "time": _clock(party.time_s, outcome.day),
            **_window(party.promised_s, "promised_", outcome.day),
            "served": "yes" if party.served else "no",
            "quicker_on_foot": "yes" if party.quicker_on_foot else "no",
            "stop_name": names.get(party.stop or ""),
            "walk_m": round(party.walk_m),
            "ride_min": minutes(party.ride_s),
            "wait_min": minutes(party.wait_s),
            "total_min": minutes(total_s(party)) if party.served else None,
            "direct_drive_min": minutes(party.direct_s),
            "on_foot_min": minutes(walk_s(party)),
            "existing_bus_min": minutes(party.existing_bus_s),
            "station_km": None if party.station_m is None else party.station_m / 1000,
        }


def duty_rows(blocks: Sequence[Block], day: ServiceDay) -> Iterator[dict[str, Any]]:
    """Yield a row for each run, each deadhead between runs, and each break.

    A shift's flags are on its first row. A charge lies between shifts, so it is on the last row of the one before.
    """
    for block in blocks:
        bus = {"vehicle": block.vehicle, "vehicle_type": block.vehicle_type, "depot": block.depot}
        for shift in block.shifts:
            rows = list(_shift_rows(shift, day))
            rows[0]["flags"] = " ".join(shift.flags)
            if shift.charge:
                rows[-1]["then_charge_min"] = (shift.charge.end_s - shift.charge.start_s) // 60
            yield from (bus | {"shift": shift.number} | row for row in rows)


def _shift_rows(shift: Shift, day: ServiceDay) -> Iterator[dict[str, Any]]:
    for item, rest in zip(shift.work, shift.breaks, strict=True):
        yield _span(item.origin, item.destination, item.depart_s, item.arrive_s, day) | _work(item)
        if rest:
            yield _span(rest.place, rest.place, rest.start_s, rest.end_s, day) | {
                "work": "break",
                "km": 0.0,
                "riders": 0,
            }


def _span(origin: str, destination: str, start_s: int, end_s: int, day: ServiceDay) -> dict[str, Any]:
    return {"from": origin, "to": destination, "depart": _clock(start_s, day), "arrive": _clock(end_s, day)}


def _work(item: BusRun | BusDeadhead) -> dict[str, Any]:
    if isinstance(item, BusRun):
        return {"work": item.id, "km": item.distance_m / 1000, "riders": item.riders, "miss_chance": item.miss_chance}
    return {"work": f"empty, {item.purpose}", "km": item.distance_m / 1000, "riders": 0}
