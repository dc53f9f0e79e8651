"""A service in this process, on the invented town, with a client for each role."""

import datetime as dt
import shutil
import threading
import time
from contextlib import contextmanager

import uvicorn
import yaml
from fastapi.testclient import TestClient

from railfeeder.analysis.checked import require_valid
from railfeeder.operations.ledger import first_ledger
from railfeeder.operations.promise_file.store import write_ledger
from railfeeder.operations.promise_file.to_file import to_file
from railfeeder.record import credentials
from railfeeder.record.credentials import Caller
from railfeeder.record.database import Record
from railfeeder.record.outbox import unsent_texts
from railfeeder.record.plans import load_plan
from railfeeder.server.app import build_app
from railfeeder.server.launch import open_service
from support.day import Day
from support.forked import forking_snakemake
from support.town import booking, position, write_city

DATE = "2024-05-15"
TRAINS = [f"{hour:02}:{minute:02}" for hour in range(7, 12) for minute in (0, 30)]
FIRST_BOOKINGS = [
    booking("A", 1500, 1595, "08:00", name="Ana Sá", phone="+44 7700 900001"),
    booking("B", 1100, 795, "08:00", riders=2, name="Ben", phone="+44 7700 900002"),
    booking("H", 1305, 1300, "09:00", direction="from_station", name="Hal", phone="+44 7700 900003"),
]


def planned_town(folder, bookings=FIRST_BOOKINGS, gtfs=None, **settings):
    """Write a project with its first promises in `told`, and return its config. `gtfs` replaces its `trains`."""
    usual = {
        "trains": TRAINS,
        "service": {"start": "07:00", "end": "11:30"},
        "solver": {"gap": 0.02, "seconds": 20},
        "operator": {"notice_min": 20},
        "fleet": {"vehicles": 3, "seats": 4},
    }
    config = write_city(folder, bookings, **usual | settings)
    if gtfs:
        config.write_text(yaml.safe_dump(yaml.safe_load(config.read_text()) | {"trains": gtfs}))
    day = Day(config)
    write_ledger(first_ledger(day.inputs, *day.whole, day.outcome), folder / "told" / "promises.json")
    return config


def trip(x_m=900, y_m=1205, train="09:30", **more):
    return {**position(x_m, y_m), "train": train, **more}


class Served:
    """No background job runs, so a test calls those that it wants."""

    def __init__(self, config, clock="06:00", gateway=None):
        self.config, self.database, self.gateway = config, config.with_name("service.db"), gateway
        self.restart(clock)

    @classmethod
    def copy_of(cls, config, folder, **options):
        shutil.copytree(config.parent, folder, dirs_exist_ok=True)
        return cls(folder / config.name, **options)

    def restart(self, clock):
        told = self.config.with_name("told")
        with forking_snakemake():
            self.service = open_service(
                self.config, Record(self.database), _moment(clock), told if told.exists() else None, len
            )
        self.app = build_app(self.service, self.gateway)
        self.access = self.app.state.access
        self.desk, self.dispatcher = self.client("desk"), self.client("dispatcher")

    def at(self, clock):
        self.service.clock.set(_moment(clock))

    def token(self, role, name="someone", lasts_s=3600):
        with self.service.record.writing() as database:
            return credentials.issue(database, "token", Caller(role, name), time.time() + lasts_s)

    def client(self, role=None, name="someone", token=None):
        token = token or (role and self.token(role, name))
        return TestClient(self.app, headers={"Authorization": f"Bearer {token}"} if token else {})

    def rider_token(self, phone):
        return self.access.sign_in_by_invitation("token", self.access.invite(phone), "")

    def rider(self, phone):
        return self.client(token=self.rider_token(phone))

    def book(self, status=201, client=None, **cells):
        response = (client or self.desk).post("/api/bookings", json=trip(**cells))
        assert response.status_code == status, response.text
        return response.json()

    def report(self, kind, status=201, client=None, preview=False, **fields):
        response = (client or self.dispatcher).post(
            "/api/events", json={"kind": kind, **fields}, params={"preview": preview}
        )
        assert response.status_code == status, response.text
        self.require_sound()
        return response.json()

    def bookings(self, client=None, **query):
        return {row["id"]: row for row in (client or self.desk).get("/api/bookings", params=query).json()}

    def texts(self, name):
        return [text.text for text in unsent_texts(self.service.record.reader) if text.booking == name]

    @property
    def ledger(self):
        return self.service.writer().state.day.ledger

    def require_sound(self):
        """The plan in the record is the one in hand, keeps every rule, and gives each booking what it was told."""
        for writer in self.service.open_writers:
            day, stored = writer.state.day, load_plan(self.service.record.reader, writer.date)
            require_valid(*day.context.instance_and_plan(stored))
            assert _content(stored) == _content(day.ledger)
            rows = self.bookings(date=writer.date)
            coming = {name for name, row in rows.items() if row["status"] in ("booked", "aboard")}
            over = {name for name, row in rows.items() if row["status"] in ("done", "no_show")}
            assert coming == set(stored.bookings) - over
            for name, (run, call) in stored.rides.items():
                row = rows[stored.entries[name].party.booking]
                told = next((part for part in row["parts"] if part["id"] == name), row)
                assert told["vehicle"] == run.vehicle
                assert f"{told['promised_from']}:00"[:8] <= writer.service_day.clock(call.time_s, seconds=True)
                assert writer.service_day.clock(call.time_s, seconds=True) <= f"{told['promised_to']}:00"[:8]

    @contextmanager
    def listening(self):
        """Yield the URL of a real server on loopback, with its background jobs."""
        server = uvicorn.Server(uvicorn.Config(self.app, port=0, log_level="error", timeout_graceful_shutdown=1))
        thread = threading.Thread(target=server.run)
        thread.start()
        wait_until(lambda: server.started)
        try:
            yield f"http://127.0.0.1:{server.servers[0].sockets[0].getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()


def _content(ledger):
    content = to_file(ledger).model_dump()
    return content | {
        kind: {item["id"]: item for item in content[kind]} for kind in ("parties", "runs", "places", "slots")
    }


def _moment(clock):
    return dt.datetime.fromisoformat(clock if "T" in clock else f"{DATE}T{clock}")


def wait_until(condition, most_s=120):
    """The limit only ends a test that would hang."""
    ends_s = time.monotonic() + most_s
    while not (result := condition()):
        assert time.monotonic() < ends_s, "It never happened."
        time.sleep(0.02)
    return result
