"""Whole days of random bookings, taps and incidents. After each step the record must be sound."""

import random

import pytest

from railfeeder.common.clock import format_clock, parse_clock
from railfeeder.server.improver import improve_near
from support.serving import TRAINS, trip


def random_request(chance, served, now_s):
    ledger = served.ledger
    trains = [train for train in TRAINS if parse_clock(train) > now_s - 900] or TRAINS[-1:]
    running = [run for run in ledger.plan.runs if run.depart_s < now_s < run.arrive_s]
    bus = chance.choice([run.vehicle for run in running] or [bus.vehicle for bus in ledger.plan.buses])
    kind = chance.choices(["book", "cancel", "change", "train", "bus", "driver"], [10, 1, 1, 2, 4, 1])[0]
    name = chance.choice(sorted(served.service.writer().state.bookings))
    if kind == "book":
        cells = {"riders": chance.choice([1, 1, 2, 5]), "direction": chance.choice(["to_station", "from_station"])}
        cells |= {"wheelchairs": int(chance.random() < 0.1), "person": chance.choice([None, None, "P", "Q"])}
        return (
            "POST",
            "/api/bookings",
            trip(chance.randrange(1600), chance.randrange(1600), chance.choice(trains[:4]), **cells),
        )
    if kind in ("cancel", "change"):
        return (
            ("DELETE", f"/api/bookings/{name}", None)
            if kind == "cancel"
            else ("PATCH", f"/api/bookings/{name}", {"train": chance.choice(trains)})
        )
    if kind == "train":
        event = {
            "station": "Central",
            "train": chance.choice(trains[:3]),
            "state": chance.choice(["late", "late", "cancelled", "on_time"]),
        }
    elif kind == "bus" and ledger.out_of_service and chance.random() < 0.6:
        event = {"bus": chance.choice(ledger.out_of_service), "state": "back"}
    elif kind == "bus":
        event = {"bus": bus, "state": chance.choice(["late", "late", "stuck", "stuck", "out"])}
    else:
        event = {"driver": chance.choice(ledger.drivers.ids), "state": chance.choice(["off", "back"])}
    late = {"late_min": chance.choice([2, 10, 40])} if event["state"] == "late" else {}
    return "POST", "/api/events", {"kind": kind, **event, **late}


def tap_as_planned(served, now_s):
    for name, (run, call) in served.ledger.rides.items():
        alights_s = call.time_s if call in run.dropoffs else run.arrive_s
        for step, time_s in (("aboard", run.boards_s(call)), ("set_down", alights_s)):
            if time_s < now_s and step not in served.service.writer().state.facts.taps.get(name, {}):
                event = {"kind": "ride", "booking": name, "step": step, "ago_s": now_s - time_s}
                assert served.dispatcher.post("/api/events", json=event).status_code == 201


@pytest.mark.parametrize("seed", [7, 14, 18, 43])
def test_a_random_day_stays_sound(served, seed, monkeypatch):
    chance, now_s = random.Random(seed), 6 * 3600
    monkeypatch.setattr("railfeeder.server.clock.time", type("Frozen", (), {"time": lambda: 0.0}))
    while (now_s := now_s + chance.randrange(400)) < 11.5 * 3600:
        (served.restart if chance.random() < 0.03 else served.at)(format_clock(now_s, seconds=True))
        if seed % 2:
            tap_as_planned(served, now_s)
        before, texts_before = served.bookings(), {name: len(served.texts(name)) for name in served.ledger.bookings}
        method, path, body = random_request(chance, served, now_s)
        response = served.dispatcher.request(method, path, json=body)
        refusals = ("too late", "stuck already", "has no work", "no train would be left", "is over")
        assert response.is_success or any(words in response.text for words in refusals), (body, response.text)
        if chance.random() < 0.1:
            improve_near(served.service.writer(), list(served.ledger.rides))
        served.require_sound()
        for name, row in served.bookings().items():
            told = ("status", "vehicle", "promised_from", "promised_to", "train", "leaves")
            has_changed = name in before and any(row[key] != before[name][key] for key in told)
            if has_changed and before[name]["status"] in ("booked", "aboard"):
                assert len(served.texts(name)) > texts_before[name], (body, before[name], row)
            if has_changed and path == "/api/bookings":
                assert (row["promised_from"], row["status"]) == (before[name]["promised_from"], before[name]["status"])
