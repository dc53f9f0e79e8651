"""The timetable, the riders and the duties, as rows."""

from collections.abc import Iterator
from typing import Any

from railfeeder.analysis.measure import minutes, total_s, walk_s
from railfeeder.analysis.outcome import BusRun, Outcome
from railfeeder.common.clock import format_clock

TIMETABLE = (
    *("vehicle", "run", "direction", "call", "place", "name", "time", "demand_id", "riders", "wheelchairs", "on_board"),
    *("train", "ride_min", "wait_min", "leg_km", "slot", "source", "lon", "lat"),
)
RIDERS = (
    *("demand_id", "source", "direction", "riders", "station", "train", "served", "vehicle", "run", "stop", "time"),
    *(
        "walk_m",
        "ride_min",
        "wait_min",
        "total_min",
        "direct_drive_min",
        "on_foot_min",
        "station_km",
        "reason",
        "remedy",
    ),
)
DUTIES = ("vehicle", "depot", "work", "from", "to", "depart", "arrive", "km", "riders", "miss_chance", "flags")


def _clock(time_s: int | None) -> str | None:
    return None if time_s is None else format_clock(time_s, seconds=True)


def timetable_rows(outcome: Outcome) -> Iterator[dict[str, Any]]:
    """Yield a row for each call, run by run. `railfeeder evaluate` reads the same columns back."""
    place, parties = {each.id: each for each in outcome.places}, {party.id: party for party in outcome.parties}
    for run in outcome.runs:
        for call in run.calls:
            row = (
                dict(place[call.place])
                | dict(call)
                | {"vehicle": run.vehicle, "run": run.id, "direction": run.direction}
            )
            row |= {"call": call.kind, "time": _clock(call.time_s), "leg_km": call.drive_m / 1000}
            if party := parties.get(call.demand or ""):
                row |= {
                    "demand_id": party.id,
                    "riders": party.riders,
                    "wheelchairs": party.wheelchairs,
                    "source": party.source,
                }
                row |= {
                    "train": _clock(party.train_s),
                    "ride_min": minutes(party.ride_s),
                    "wait_min": minutes(party.wait_s),
                }
            elif call.kind == "station":
                row |= {"train": _clock(run.train_s), "slot": run.slot}
            yield row


def rider_rows(outcome: Outcome) -> Iterator[dict[str, Any]]:
    """Yield a row for each party, served or not."""
    for party in outcome.parties:
        yield dict(party) | {
            "demand_id": party.id,
            "train": _clock(party.train_s),
            "time": _clock(party.time_s),
            "served": "yes" if party.served else "no",
            "walk_m": round(party.walk_m),
            "ride_min": minutes(party.ride_s),
            "wait_min": minutes(party.wait_s),
            "total_min": minutes(total_s(party)) if party.served else None,
            "direct_drive_min": minutes(party.direct_s),
            "on_foot_min": minutes(walk_s(party)),
            "station_km": None if party.station_m is None else party.station_m / 1000,
        }


def duty_rows(outcome: Outcome) -> Iterator[dict[str, Any]]:
    """Yield a row for each run and each deadhead between runs. A duty's flags are on its first row."""
    for duty in outcome.duties:
        for number, item in enumerate(duty.work):
            row = {
                "vehicle": duty.vehicle,
                "depot": duty.depot,
                "depart": _clock(item.depart_s),
                "arrive": _clock(item.arrive_s),
            }
            own: dict[str, Any] = {"km": item.distance_m / 1000, "flags": "" if number else " ".join(duty.flags)}
            if isinstance(item, BusRun):
                own |= {"work": item.id, "from": item.calls[0].place, "to": item.calls[-1].place}
                own |= {"riders": item.riders, "miss_chance": item.miss_chance}
            else:
                own |= {"work": f"empty, {item.purpose}", "from": item.origin, "to": item.destination, "riders": 0}
            yield row | own
