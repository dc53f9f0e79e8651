"""The real command under concurrent callers, with `kill -9` at random moments and a disk that fills."""

import random
import re
import shutil
import sqlite3
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
import requests

from support.command import railfeeder
from support.forked import start_forked
from support.peers import stand_in
from support.serving import DATE, Served, trip, wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="limits another process's files, as only Linux can")
CALLERS, ROUNDS = 5, 5


@contextmanager
def serving(config, minute):
    """Yield the server's process and its URL, and then kill it."""
    arguments = ["serve", config, "--port", 0, "--clock", f"{DATE}T06:{minute:02}", "--from", config.with_name("told")]
    with start_forked(arguments) as command:

        def url():
            said = command.stderr.read_text() if command.stderr.exists() else ""
            assert command.process.is_alive(), said
            return re.search(r"Serving on (\S+)\. ", said)

        try:
            yield command.process, wait_until(url)[1]
        finally:
            command.process.kill()
            assert "Traceback" not in command.stderr.read_text()


class Phone:
    """One caller. A request that got no answer is made again, with the same key, until it has one."""

    def __init__(self, number, token):
        self.number, self.chance, self.headers = number, random.Random(number), {"Authorization": f"Bearer {token}"}
        self.pending, self.asked, self.statuses = None, 0, []
        self.accepted, self.refused, self.cancelled = {}, set(), set()

    def next_request(self):
        chance, live = self.chance, sorted(self.accepted.keys() - self.cancelled)
        self.asked += 1
        if live and chance.random() < 0.3:
            return "DELETE", f"/api/bookings/{chance.choice(live)}", None
        if chance.random() < 0.15:
            train = {"kind": "train", "station": "Central", "train": chance.choice(["09:00", "10:00"])}
            events = [
                train | {"state": "late", "late_min": chance.randint(3, 25)},
                {"kind": "bus", "bus": "V1", "state": chance.choice(["out", "back"])},
            ]
            return "POST", "/api/events", chance.choice(events)
        cells = {"riders": chance.randint(1, 4), "direction": chance.choice(["to_station", "from_station"])}
        door = chance.randrange(600, 1600), chance.randrange(600, 1600)
        phone = f"+4477{self.number}{self.asked:05}"
        return "POST", "/api/bookings", trip(*door, chance.choice(["09:00", "09:30", "10:00"]), phone=phone, **cells)

    def call(self, url):
        method, path, body = self.pending = self.pending or self.next_request()
        headers = self.headers | {"Idempotency-Key": f"{self.number} {self.asked}"}
        try:
            response = requests.request(method, url + path, json=body, headers=headers, timeout=60)
        except requests.RequestException:
            return
        self.statuses.append(response.status_code)
        if response.status_code == 503:
            return
        assert response.ok, response.text
        self.pending = None
        if method == "DELETE":
            self.cancelled.add(path.rpartition("/")[2])
        elif path == "/api/bookings":
            answer = response.json()
            self.accepted.update({answer["id"]: answer}) if answer["accepted"] else self.refused.add(answer["id"])


def test_nothing_is_lost_or_sold_twice(town, tmp_path, monkeypatch):
    import resource

    config = shutil.copytree(town.parent, tmp_path / "town") / town.name
    token = railfeeder("token", config, "someone", "--role", "dispatcher").stdout.strip()
    phones, chance, stop = [Phone(number, token) for number in range(CALLERS)], random.Random(0), threading.Event()

    def keep_calling(phone, url):
        while not stop.wait(0.005):
            phone.call(url)

    def answers(*statuses):
        return sum(status in statuses for phone in phones for status in phone.statuses)

    def wait_for_more(count, *statuses):
        wanted = answers(*statuses) + count
        wait_until(lambda: answers(*statuses) >= wanted or [call.result() for call in calls if call.done()])

    with stand_in() as gateway, ThreadPoolExecutor(CALLERS) as pool:
        monkeypatch.setenv("RAILFEEDER_NOTIFY", f"json://{gateway.address}/")
        for number in range(ROUNDS):
            stop.clear()
            try:
                with serving(config, 5 * number) as (process, url):
                    calls = [pool.submit(keep_calling, phone, url) for phone in phones]
                    wait_for_more(chance.randint(5, 15), 200, 201, 204)
                    if number % 2:  # The next transaction is cut off part of the way through.
                        full_bytes = config.with_name("service.db-wal").stat().st_size + chance.randrange(20_000)
                        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (full_bytes, resource.RLIM_INFINITY))
                        wait_for_more(10, 503)
                    if number == 1:  # It carries on once there is room again.
                        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
                        wait_for_more(10, 201)
                    time.sleep(chance.random() / 20)
            finally:
                stop.set()
            for call in calls:
                call.result()
        record = sqlite3.connect(config.with_name("service.db"))
        with serving(config, 5 * ROUNDS) as (_, url):
            for phone in phones:
                wait_until(lambda phone=phone: phone.pending is None or phone.call(url))
            wait_until(lambda: not record.execute("SELECT 1 FROM texts WHERE NOT is_sent").fetchall())

    assert record.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    served = Served(config, "06:40")
    served.require_sound()  # The checker counts every run's seats.
    rows = served.bookings()
    accepted = {name: answer for phone in phones for name, answer in phone.accepted.items()}
    assert rows.keys() == {"A", "B", "H", *accepted}
    assert {name for name, row in rows.items() if row["status"] == "cancelled"} <= {
        name for phone in phones for name in phone.cancelled
    }
    assert all(rows[name]["status"] in ("cancelled", "dropped") for phone in phones for name in phone.cancelled)
    assert min(len(accepted), sum(len(phone.refused) for phone in phones)) >= 5
    for name, answer in accepted.items():
        texts, row = [text for phone, text in gateway.received if phone == answer["phone"]], rows[name]
        assert f"Bus {answer['vehicle']} " in texts[0]
        last_words = {"cancelled": "is cancelled", "dropped": "can no longer"}
        assert last_words.get(row["status"], f"Bus {row['vehicle']} ") in texts[-1]
        assert row["status"] != "booked" or f"between {row['promised_from'][:5]}" in texts[-1]
