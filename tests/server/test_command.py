"""`serve`, `token` and `study actuals`, as a user runs them."""

import csv
import fcntl
import random
import socket

import pytest
import yaml

from railfeeder.common.clock import format_clock
from railfeeder.config.load import load_project
from support.command import railfeeder
from support.serving import DATE, TRAINS, Served, planned_town
from support.town import booking, write_city

CLOCK = "--clock", f"{DATE}T06:00"


def test_a_token_works_at_once_and_until_it_is_revoked(served):
    arguments = "token", served.config, "Maria", "--role", "desk"
    client = served.client(token=railfeeder(*arguments).stdout.strip())
    assert client.get("/api/bookings").status_code == 200
    railfeeder(*arguments, "--revoke")
    assert client.get("/api/bookings").status_code == 401
    assert "has no token" in railfeeder(*arguments, "--revoke", status=2).stderr
    assert served.database.stat().st_mode & 0o077 == 0


def test_what_stops_a_server_is_said_before_any_planning(tmp_path, monkeypatch):
    config = write_city(tmp_path)

    def refusal(*options):
        return railfeeder("serve", config, *options, status=2).stderr

    assert "is over" in refusal("--port", 0)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "cannot listen" in refusal("--port", taken.getsockname()[1], *CLOCK)
    with (tmp_path / "service.db.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "another server" in refusal("--port", 0, *CLOCK)
    monkeypatch.setenv("RAILFEEDER_NOTIFY", "pigeon://secret@loft")
    assert "secret" not in (said := refusal("--port", 0, *CLOCK))
    assert "not a URL that Apprise knows" in said
    assert not (tmp_path / "outputs").exists()
    assert "no such record" in railfeeder("study", "actuals", config, "--database", tmp_path / "x.db", status=2).stderr


def test_actuals_find_the_speed_dwell_and_no_shows_of_a_simulated_day(tmp_path):
    """The simulated drivers take a quarter longer than the matrix, stand for 50 s, and miss every tenth party."""
    chance = random.Random(0)
    doors = [(x_m, y_m) for x_m in range(100, 1600, 400) for y_m in range(205, 1700, 400)]
    rows = [
        booking(f"{train} {at}", *door, train)
        for train in TRAINS[5:]
        for at, door in enumerate(chance.sample(doors, 10))
    ]
    settings = {
        "fleet": {"vehicles": 3, "seats": 12},
        "solver": {"gap": 0.5, "seconds": 20},
        "vehicle": {"speeds_kph": {"residential": 15}},
    }
    served = Served(
        planned_town(tmp_path, rows, demand={"bookings": "bookings.csv", "mark_simulated": True}, **settings)
    )
    day, ledger = served.service.writer().state.day.context.day, served.ledger
    absent, on_time, met = {row["id"] for row in rows[::10]}, [], []

    def tap(name, step, time_s):
        served.at(format_clock(round(time_s), seconds=True))
        event = {"kind": "ride", "booking": name, "step": step}
        assert served.dispatcher.post("/api/events", json=event).status_code == 201

    for run in ledger.plan.runs:
        places = [day.place_index[ledger.entries[call.demand].party.stop] for call in run.pickups]
        places.append(day.place_index[ledger.slot_by_id[run.slot].station])
        time_s = run.pickups[0].time_s
        for call, here, there in zip(run.pickups, places, places[1:], strict=False):
            opens_s, closes_s = ledger.entries[call.demand].window_s
            tap(call.demand, "arrived", time_s)
            on_time.append(round(time_s) <= closes_s)
            time_s = max(time_s, opens_s) + 50
            tap(call.demand, "no_show" if call.demand in absent else "aboard", time_s)
            time_s += 1.25 * day.time_s[here][there]
        for name in (call.demand for call in run.pickups if call.demand not in absent):
            tap(name, "set_down", time_s)
            met.append(round(time_s) <= ledger.entries[name].party.train_s - 180)

    assert "The riders are simulated" in railfeeder("study", "actuals", served.config).stdout
    folder = tmp_path / "outputs/town/studies"
    with (folder / "actuals.csv").open(encoding="utf-8-sig") as file:
        actual = {row["measure"]: float(row["actual"] or "nan") for row in csv.DictReader(file) if not row["period"]}
    expected = {"speed_factor": 0.8, "dwell_s": 50, "no_show_share": 0.1, "riders_carried": 45, "spread": 0}
    expected |= {"on_time_share": sum(on_time) / 50, "trains_met_share": sum(met) / 45, "bookings_with_no_tap": 0}
    assert {key: actual[key] for key in expected} == pytest.approx(expected, abs=0.011)
    served.config.write_text(
        yaml.safe_dump(
            yaml.safe_load(served.config.read_text()) | yaml.safe_load((folder / "actuals.yaml").read_text())
        )
    )
    config = load_project(served.config).config
    assert (config.traffic.speed_factor, config.rules.dwell_s) == pytest.approx((0.8, 50), abs=0.011)
