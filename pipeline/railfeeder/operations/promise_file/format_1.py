"""Turn the JSON of format 1, which release 2 wrote, into that of format 2."""

import re
from pathlib import Path
from typing import Any

from railfeeder.io.files import read_json

Json = dict[str, Any]
_DEFAULTS = Path(__file__).with_name("format_1_defaults.json")
"""The config's defaults in release 2, which format 1 did not record."""
_UNCHANGED_PARTY_KEYS = (
    *("id", "part_of", "source", "person", "riders", "wheelchairs", "dwell_s", "lon", "lat", "direction", "station"),
    *("train_s", "earliest_s", "latest_s", "quicker_on_foot", "nearer_station", "existing_bus_s"),
)


def migrate_format_1(old: Json) -> Json:
    """Return the content in format 2. Raise KeyError, TypeError or ValueError if it is not as release 2 wrote it."""
    plan, printed = old["plan"], old["printed"]
    running = len(old["trains"]) - old["trains_cancelled"]
    trains = [_train(train, cancelled=at >= running) for at, train in enumerate(old["trains"])]
    home_slots = {call["demand"]: run["home_slot"] for run in plan["runs"] for call in run["dropoffs"]}
    # A desk's file keeps the plan that the desk opened in `printed`, so any difference is the desk's doing.
    before, now = _bookings((printed or old)["entries"]), _bookings(old["entries"])
    at_desk = {name for name, party in now.items() if name not in before or _trip(party) != _trip(before[name])}
    return {
        "format": 2,
        "date": old["date"],
        "timezone": None,
        "whole_day": old["whole_day"],
        "made_by": "desk" if printed else "run" if plan["replanned_s"] is None else "replan",
        "ancestors": [],
        "now_s": plan["replanned_s"],
        "defaults": read_json(_DEFAULTS),
        "settings": None,
        "margin_s": old["margin_s"],
        "parties": [
            _party(entry["party"], trains, at_desk=_booking_id(entry["party"]) in at_desk)
            | {"ride": _ride(entry, home_slots.get(name))}
            for name, entry in old["entries"].items()
        ],
        "contacts": {},
        "contacts_known": False,
        "cancelled_at_desk": [name for name in before if name not in now or name in at_desk],
        "declined_edits": {},
        "bookings_hash": "",
        "buses": [
            {
                "id": bus["vehicle"],
                "type": bus["type"],
                "depot": bus["depot"],
                "shift_numbers": old["shift_numbers"].get(bus["vehicle"], []),
            }
            for bus in plan["buses"]
        ],
        "out_of_service": old["out_of_service"],
        "drivers": None,
        "runs": [_run(name, run) for name, run in zip(old["run_names"], plan["runs"], strict=True)],
        "run_ids_given": old["runs_named"],
        "empty_drives": [
            {"bus": drive["vehicle"], "driver": None}
            | {key: drive[key] for key in ("origin", "depart_s", "destination", "arrive_s")}
            for drive in plan["deadheads"]
        ],
        "places": [_place(place) for place in old["places"]],
        "slots": [
            {"kerb": slot["station"], "time_s": slot["by_s"]} | {key: slot[key] for key in ("id", "home", "period")}
            for slot in old["slots"]
        ],
        "trains": trains,
        "printed": migrate_format_1(printed) if printed else None,
    }


def _booking_id(party: Json) -> str:
    return str(party["part_of"] or party["id"])


def _bookings(entries: Json) -> dict[str, Json]:
    parties = (entry["party"] for entry in entries.values())
    return {_booking_id(party): party for party in parties if party["source"] == "booking"}


def _trip(party: Json) -> list[object]:
    return [party[key] for key in ("lon", "lat", "direction", "station", "booked_s")]


def _party(old: Json, trains: list[Json], *, at_desk: bool) -> Json:
    same_way = [
        train for train in trains if (train["station"], train["direction"]) == (old["station"], old["direction"])
    ]
    asked_s = old["booked_s"]

    def is_named(*times_s: int) -> bool:
        return asked_s is not None and not old["by_at_station"] and any(0 <= at_s - asked_s < 60 for at_s in times_s)

    named = [train for train in same_way if is_named(train["timetabled_s"], *train["former_times_s"])]
    named += [train for train in same_way if is_named(train["time_s"])]
    taken = [train for train in same_way if train["time_s"] == old["train_s"] and not train["cancelled"]]
    time_kind = "train" if named else "at_station" if old["by_at_station"] else "ready_at"
    return {key: old[key] for key in _UNCHANGED_PARTY_KEYS} | {
        "asked_time_s": asked_s,
        "timetabled_train_s": next((train["timetabled_s"] for train in (*named, *taken)), old["train_s"]),
        "booking": _booking(old, time_kind, at_desk=at_desk) if old["source"] == "booking" else None,
        "stop": _stop(old),
        "walk_to_station_m": old["station_walk_m"],
        "ride": None,
        # An offer of format 1 has no slot, so it cannot be kept. The remedy still describes it.
        "refusal": {"reason": old["reason"], "remedy": old["remedy"], "offer": None} if old["reason"] else None,
    }


def _booking(old: Json, time_kind: str, *, at_desk: bool) -> Json:
    """Rebuild the request. Format 1 shifted a window when its train moved towards it, so undo that shift.

    A ride home from the 08:00 with `latest` 08:30 was stored with 08:40 once the train ran at 08:10.
    """
    late_s = old["train_s"] - old["booked_s"] if time_kind == "train" and old["train_s"] is not None else 0
    moved_s = late_s if abs(late_s) >= 60 and (late_s > 0) == (old["direction"] == "from_station") else 0
    window_s = {key: None if old[key] is None else old[key] - moved_s for key in ("earliest_s", "latest_s")}
    known = {"at_desk": at_desk, "time_kind": time_kind, "made_s": old["booked_at_s"]}
    return {"row": None, "repeats": None, "gives_station": True} | known | window_s


def _stop(old: Json) -> Json | None:
    if old["stop"] is None:
        return None
    crosses_road = any(option["crossing"] for option in old["options"] if option["stop"] == old["stop"])
    return {"place": old["stop"], "walk_m": old["walk_m"], "crosses_road": crosses_road, "walks": old["walks_m"]}


def _ride(entry: Json, home_slot: str | None) -> Json | None:
    if (point := entry["point"]) is None:
        return None
    option = point["options"][0] if point["options"] else {"walk_s": 0, "max_ride_s": None}
    return {
        "window_s": entry["window_s"],
        "earliest_s": point["earliest_s"],
        "latest_s": point["latest_s"],
        "slots": [home_slot] if home_slot else point["slots"],
        "boarding_s": point["board_s"],
        "walk_cost_s": option["walk_s"],
        "longest_ride_s": option["max_ride_s"],
        "refusal_cost_s": point["unserved_s"],
        "with_person": point["person"],
    }


def _run(name: str, old: Json) -> Json:
    calls = {
        key: [{"party": call["demand"], "time_s": call["time_s"]} for call in old[key]]
        for key in ("dropoffs", "pickups")
    }
    same = {key: old[key] for key in ("origin", "depart_s", "home_slot", "destination", "arrive_s")}
    return {"id": name, "bus": old["vehicle"], "driver": None, "train_slot": old["slot"]} | same | calls


def _place(old: Json) -> Json:
    """Convert a place. Format 1 named a stop on an unnamed street after a booking's id, so that name is removed."""
    named_by_id = old["kind"] == "stop" and re.fullmatch(re.escape(old["name"]) + r"( opposite)?( \(\d+\))?", old["id"])
    arc, along_arc_m = old["position"]
    return {key: old[key] for key in ("id", "kind", "lon", "lat", "kerb_of")} | {
        "name": "" if named_by_id else old["name"],
        "arc": arc,
        "along_arc_m": along_arc_m,
        "optional": old["alternative"],
        "from_site_m": old["far_m"],
    }


def _train(old: Json, *, cancelled: bool) -> Json:
    return {key: old[key] for key in ("station", "direction", "time_s", "neighbour", "heading_deg", "way")} | {
        "timetabled_s": old["time_s"] if old["scheduled_s"] is None else old["scheduled_s"],
        "former_times_s": old["former_s"],
        "cancelled": cancelled,
        "trips": [],
        "accessible": True,
        "added": False,
        "origin_skipped": False,
        "reported_s": None,
    }
