"""Time the server's answers, and book a day through it: `python benchmarks/serving.py [PART ...]`.

The parts are answers, ahead and elsewhere. The day is `../shared/days/porto`, or for the last, two other stations of
`porto-line`. Bookings, callers and incidents are simulated. The peers are the desk and `railfeeder replan`, and for
a day booked ahead, the plan that knows every booking.
"""

import datetime as dt
import json
import re
import subprocess
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median, quantiles

import requests
from live import BenchmarkDay, desk
from measure import RAILFEEDER, run_parts

from railfeeder.analysis.assemble import OutcomeSettings
from railfeeder.common.clock import format_clock, parse_clock
from railfeeder.common.process import tune_process
from railfeeder.operations.replan import ledger_outcome
from railfeeder.record.credentials import Caller
from railfeeder.record.database import Record
from railfeeder.server import improver
from railfeeder.server.launch import open_service
from support.day import Day
from support.town import write_table

ANSWERS, CALLERS, NOTICE_S = 100, 10, 7200


def fresh_database(scratch: Path) -> Path:
    for path in scratch.glob("service.db*"):
        path.unlink()
    return scratch / "service.db"


def answers(scratch: Path) -> None:
    """Each caller asks again as soon as they are answered. Each row starts from the first plan."""
    day = BenchmarkDay("porto", scratch)
    desk(day)
    homeward = Counter((row["station"], row["train"]) for row in day.bookings if row["direction"] == "from_station")
    trains = [train for train, _ in homeward.most_common(5)]
    write_table(
        scratch / "late.csv",
        [{"station": trains[0][0], "train": trains[0][1], "time": format_clock(parse_clock(trains[0][1]) + 720)}],
    )
    day.write(day.bookings, trains=day.config["trains"] | {"changes": "late.csv"})
    day.replan("late", "first", "--now", "04:00")
    day.write(day.bookings)
    for callers in (1, CALLERS):
        fresh_database(scratch)
        token = subprocess.check_output([*RAILFEEDER, "token", day.path, "me", "--role", "dispatcher"], text=True)
        options = "--port", "0", "--clock", f"{day.config['date']}T04:00", "--from", scratch / "first"
        with subprocess.Popen([*RAILFEEDER, "serve", day.path, *options], stderr=subprocess.PIPE, text=True) as server:
            try:
                url = next(found[1] for line in server.stderr if (found := re.search(r"Serving on (\S+)\. ", line)))
                time.sleep(1)
                call(day, url, token.strip(), callers, trains if callers == 1 else [])
            finally:
                server.terminate()


def call(day: BenchmarkDay, url: str, token: str, callers: int, late_trains: list[tuple[str, str]]) -> None:
    def post(path: str, body: dict) -> tuple[float, dict]:
        started = time.perf_counter()
        response = requests.post(url + path, json=body, headers={"Authorization": f"Bearer {token}"}, timeout=120)
        response.raise_for_status()
        return 1000 * (time.perf_counter() - started), response.json()

    with ThreadPoolExecutor(callers) as pool:
        results = list(pool.map(post, ["/api/bookings"] * ANSWERS, [day.newcomer("") for _ in range(ANSWERS)]))
    times_ms = [time_ms for time_ms, _ in results]
    print(
        f"{callers} at once: {sum(answer['accepted'] for _, answer in results)} of {ANSWERS} accepted; median "
        f"{median(times_ms):.0f} ms, 99th percentile {quantiles(times_ms, n=100, method='inclusive')[-1]:.0f} ms",
        flush=True,
    )
    for station, train in late_trains:
        late = {"kind": "train", "station": station, "train": train, "state": "late", "late_min": 12}
        time_ms, answer = post("/api/events", late)
        print(
            f"The {train} at {station}, late: {time_ms:.0f} ms;", Counter(row["change"] for row in answer["affected"])
        )


def ahead(scratch: Path, name: str = "porto", stations: tuple[str, ...] = ()) -> None:
    """Each person books all their trips two hours before their first is due, and the server searches once between."""
    tune_process()
    day = BenchmarkDay(name, scratch, stations)
    known = json.loads((scratch / "first/summary.json").read_text(encoding="utf-8"))
    people = defaultdict(list)
    for row in day.bookings:
        people[row["person"] or row["id"]].append({column: text for column, text in row.items() if text})
    (scratch / "empty").mkdir(exist_ok=True)
    (scratch / "empty/bookings.csv").write_text("id,lon,lat,train\n")
    config = scratch / "empty/config.yaml"
    config.write_bytes(day.path.read_bytes())
    midnight = dt.datetime.fromisoformat(day.config["date"])
    service = open_service(config, Record(fresh_database(scratch)), midnight)
    improver.IDLE_S = 0
    search, served = improver.Improver(service), 0
    by_time = [(min(parse_clock(day.riders[trip["id"]]["time"]) for trip in trips), trips) for trips in people.values()]
    for first_s, trips in sorted(by_time, key=lambda pair: pair[0]):
        service.clock.set(midnight + dt.timedelta(seconds=first_s - NOTICE_S))
        (replies,) = service.book(Caller("desk", "me"), trips)
        served += sum(reply.get("riders", 0) for reply in replies)
        search.step()
    running = service.writer().state.day
    settings: OutcomeSettings = Day(config).outcome_settings
    solved = running.context.instance_and_plan(running.ledger)
    figures = ledger_outcome(running.context, running.ledger, solved, settings).figures
    texts = service.record.reader.execute("SELECT count(*) FROM texts").fetchone()[0]
    print(f"Known ahead: {known['riders_served']} trips, {known['cost']:.0f}, {known['mean_total_min']} min a trip")
    print(f"Buses: {known['buses_used']} known ahead, and {figures.buses_used} as the day came")
    print(f"Two hours ahead: {served} trips, {figures.cost:.0f}, {figures.mean_total_min} min a trip; {texts} texts")


if __name__ == "__main__":
    elsewhere = partial(ahead, name="porto-line", stations=("Custóias", "Pedras Rubras"))
    run_parts({"answers": answers, "ahead": ahead, "elsewhere": elsewhere})
