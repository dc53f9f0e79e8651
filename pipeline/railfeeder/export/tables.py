"""The rows of `timetable.csv`, `riders.csv`, `duties.csv`, `roster.csv` and `changes.csv`.

A row may have more keys than its table has columns. Only the listed columns are written.
"""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from railfeeder.analysis.measure import minutes, ride_and_wait_s, walk_to_station_s
from railfeeder.analysis.outcome import BusBlock, BusDeadhead, BusRun, Outcome, Shift
from railfeeder.common.service_day import ServiceDay
from railfeeder.export.duties import drivers_by_shift
from railfeeder.io.sheets import write_records

TIMETABLE_COLUMNS = (
    *("vehicle", "run", "direction", "call", "place", "name", "time", "demand_id", "riders", "wheelchairs", "on_board"),
    *("train", "ride_min", "wait_min", "leg_km", "slot", "source", "lon", "lat", "vehicle_type", "depot", "shift"),
    *("driver", "date"),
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
    *("vehicle_type", "shift", "then_charge_min", "driver"),
)
ROSTER_COLUMNS = ("date", "driver", "sign_on", "sign_off", "work_hours", "paid_hours", "depot", "vehicles")


def write_table(path: Path, header: Sequence[str], rows: Iterable[dict[str, Any]], outcome: Outcome) -> None:
    """Write a CSV table, with extra columns that say whether the riders are simulated or modelled."""
    flags = {name: _yes_no(flag) for name, flag in outcome.simulation_flags.items()}
    write_records(path, (*header, *flags), (row | flags for row in rows))


def _yes_no(flag: bool) -> str:
    return "yes" if flag else "no"


def _clock(time_s: int | None, day: ServiceDay) -> str | None:
    return None if time_s is None else day.clock(time_s, seconds=True)


def _window_cells(window_s: tuple[int, int] | None, prefix: str, day: ServiceDay) -> dict[str, str | None]:
    if window_s is None:
        return {}
    opens_s, closes_s = window_s
    return {f"{prefix}_from": _clock(opens_s, day), f"{prefix}_to": _clock(closes_s, day)}


def change_rows(outcome: Outcome) -> Iterator[dict[str, Any]]:
    """Yield a row for each party that a replan changed, with its earlier promise and its new one."""
    day = outcome.day
    parties = {party.id: party for party in outcome.parties}
    for change in outcome.replan.parties if outcome.replan else ():
        row: dict[str, Any] = {"demand_id": change.id, "change": change.kind, "promise_broken": _yes_no(change.broken)}
        if was := change.was:
            row |= {"was_vehicle": was.vehicle, "was_stop": was.stop, "was_train": _clock(was.train_s, day)}
            row |= _window_cells(was.window_s, "was", day)
        if now := change.now:
            row |= {"vehicle": now.vehicle, "stop": now.stop, "train": _clock(now.train_s, day)}
            row |= _window_cells(now.window_s, "promised", day)
        if party := parties.get(change.id):
            row |= {"train": _clock(party.train_s, day), "reason": party.reason, "remedy": party.remedy}
        if offer := change.offer:
            row |= {"offer_train": _clock(offer.train_s, day), **_window_cells(offer.window_s, "offer", day)}
        yield row


def timetable_rows(outcome: Outcome) -> Iterator[dict[str, Any]]:
    """Yield a row for each call, run by run. `railfeeder evaluate` reads the same columns back."""
    day = outcome.day
    places = {place.id: place for place in outcome.places}
    parties = {party.id: party for party in outcome.parties}
    depots = {block.vehicle: block.depot for block in outcome.blocks}
    drivers = drivers_by_shift(outcome)
    for run in outcome.runs:
        run_cells = {
            "date": outcome.date.isoformat(),
            "driver": drivers[run.vehicle, run.shift],
            "vehicle": run.vehicle,
            "vehicle_type": run.vehicle_type,
            "depot": depots[run.vehicle],
            "shift": run.shift,
            "run": run.id,
        }
        for call in run.calls:
            row = dict(places[call.place]) | dict(call) | run_cells
            row |= {"call": call.kind, "time": _clock(call.time_s, day), "leg_km": call.drive_m / 1000}
            if party := parties.get(call.demand or ""):
                row |= {
                    "demand_id": party.id,
                    "riders": party.riders,
                    "wheelchairs": party.wheelchairs,
                    "source": party.source,
                    "train": _clock(party.train_s, day),
                    "ride_min": minutes(party.ride_s),
                    "wait_min": minutes(party.wait_s),
                }
            elif call.kind == "station":
                connection = run.connections[call.direction]
                row |= {"train": _clock(connection.train_s, day), "slot": connection.slot}
            yield row


def rider_rows(outcome: Outcome) -> Iterator[dict[str, Any]]:
    """Yield a row for each party, served or not."""
    day = outcome.day
    place_names = {place.id: place.name for place in outcome.places}
    for party in outcome.parties:
        yield dict(party) | {
            "demand_id": party.id,
            "train": _clock(party.train_s, day),
            "time": _clock(party.time_s, day),
            **_window_cells(party.promised_s, "promised", day),
            "served": _yes_no(party.served),
            "quicker_on_foot": _yes_no(party.quicker_on_foot),
            "stop_name": place_names.get(party.stop or ""),
            "walk_m": round(party.walk_m),
            "ride_min": minutes(party.ride_s),
            "wait_min": minutes(party.wait_s),
            "total_min": minutes(ride_and_wait_s(party)) if party.served else None,
            "direct_drive_min": minutes(party.direct_s),
            "on_foot_min": minutes(walk_to_station_s(party)),
            "existing_bus_min": minutes(party.existing_bus_s),
            "station_km": None if party.station_m is None else party.station_m / 1000,
        }


def roster_rows(outcome: Outcome) -> Iterator[dict[str, Any]]:
    """Yield a row for each driver's duty."""
    for duty in outcome.duties:
        yield {
            "date": outcome.date.isoformat(),
            "driver": duty.driver,
            "sign_on": _clock(duty.sign_on_s, outcome.day),
            "sign_off": _clock(duty.sign_off_s, outcome.day),
            "work_hours": round(duty.work_s / 3600, 2),
            "paid_hours": round(duty.paid_s / 3600, 2),
            "depot": duty.depot,
            "vehicles": ", ".join(dict.fromkeys(shift.vehicle for shift in duty.shifts)),
        }


def duty_columns(outcome: Outcome) -> tuple[str, ...]:
    """Return the header of `duties.csv`. It has no `driver` under rules that have no drivers, such as the paper's."""
    return tuple(name for name in DUTY_COLUMNS if name != "driver" or outcome.figures.drivers is not None)


def duty_rows(blocks: Sequence[BusBlock], day: ServiceDay) -> Iterator[dict[str, Any]]:
    """Yield the rows of `duties.csv`: one for each run, each deadhead between runs, and each break.

    A shift's flags are on its first row. A charge lies between shifts, so it is on the last row of the earlier shift.
    """
    for block in blocks:
        bus_cells = {"vehicle": block.vehicle, "vehicle_type": block.vehicle_type, "depot": block.depot}
        for shift in block.shifts:
            rows = list(_shift_rows(shift, day))
            rows[0]["flags"] = " ".join(shift.flags)
            if shift.charge:
                rows[-1]["then_charge_min"] = (shift.charge.end_s - shift.charge.start_s) // 60
            yield from (bus_cells | {"shift": shift.number, "driver": shift.driver} | row for row in rows)


def _shift_rows(shift: Shift, day: ServiceDay) -> Iterator[dict[str, Any]]:
    for drive, pause in zip(shift.work, shift.breaks, strict=True):
        yield _span_cells(drive.origin, drive.destination, drive.depart_s, drive.arrive_s, day) | _drive_cells(drive)
        if pause:
            span = _span_cells(pause.place, pause.place, pause.start_s, pause.end_s, day)
            yield span | {"work": "break", "km": 0.0, "riders": 0}


def _span_cells(origin: str, destination: str, start_s: int, end_s: int, day: ServiceDay) -> dict[str, Any]:
    return {"from": origin, "to": destination, "depart": _clock(start_s, day), "arrive": _clock(end_s, day)}


def _drive_cells(drive: BusRun | BusDeadhead) -> dict[str, Any]:
    km = drive.distance_m / 1000
    if isinstance(drive, BusRun):
        return {"work": drive.id, "km": km, "riders": drive.riders, "miss_chance": drive.miss_chance}
    return {"work": f"empty, {drive.purpose}", "km": km, "riders": 0}
