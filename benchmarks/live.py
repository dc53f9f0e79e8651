"""Compare changing a plan with planning it afresh: `python benchmarks/live.py [porto] [valley] [study]`.

The days are those of `../shared/days`, whose bookings are simulated. So are the changes.
"""

import csv
import json
import random
import subprocess
import sys
import time
from collections import Counter
from functools import partial
from pathlib import Path
from statistics import median, quantiles

import yaml
from measure import DATA, RAILFEEDER, measure, run_parts

import railfeeder
from railfeeder.common.clock import format_clock, parse_clock
from support.town import write_table

CHANGES, ASKS = 10, 200


def rows_of(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


class BenchmarkDay:
    """A copy of a day, with its first plan. With `stations`, it has only those, and their share of the fleet."""

    def __init__(self, name: str, scratch: Path, stations: tuple[str, ...] = ()) -> None:
        source, self.folder, self.path = DATA.parent / "days" / name, scratch, scratch / "config.yaml"
        self.config = yaml.load((source / "config.yaml").read_text().replace("../../data", str(DATA)), yaml.BaseLoader)
        self.bookings, self.rng = rows_of(source / "bookings.csv"), random.Random(0)
        if stations:
            there = [row for row in self.bookings if row["station"] in stations]
            for vehicle_type in self.config["fleet"]["types"]:
                vehicle_type["vehicles"] = round(int(vehicle_type["vehicles"]) * len(there) / len(self.bookings))
            self.config["stations"] = [station for station in self.config["stations"] if station["name"] in stations]
            self.bookings = there
        self.write(self.bookings)
        self.first_s = measure(*RAILFEEDER, "run", self.path, "--output", scratch / "first")[0]
        self.riders = {row["demand_id"]: row for row in rows_of(scratch / "first/riders.csv")}
        print(f"First plan: {self.first_s:.0f} s", flush=True)

    def write(self, bookings: list[dict[str, str]], **settings: object) -> None:
        write_table(self.folder / "bookings.csv", bookings)
        self.path.write_text(yaml.safe_dump(self.config | settings, allow_unicode=True), encoding="utf-8")

    def newcomer(self, name: str) -> dict[str, str]:
        """Return a booking from within 300 m of one rider's door, for another's train at that station."""
        door = self.rng.choice(self.bookings)
        trip = self.rng.choice([row for row in self.bookings if row.get("station") == door.get("station")])
        moved = {axis: f"{float(door[axis]) + self.rng.uniform(-0.002, 0.002):.6f}" for axis in ("lon", "lat")}
        return trip | moved | {"id": name, "person": ""}

    def replan(self, name: str, earlier: str, *now: str) -> None:
        output = self.folder / name
        seconds, _ = measure(
            *RAILFEEDER, "replan", self.path, "--from", self.folder / earlier, "--output", output, *now
        )
        checked = subprocess.run(
            [sys.executable, DATA.parent / "tools/check_day.py", self.path, output],
            capture_output=True,
            text=True,
            check=False,
        )
        summary = json.loads((output / "summary.json").read_text(encoding="utf-8"))
        print(
            f"{name}: {seconds:.1f} s ({seconds / self.first_s:.0%}); {summary['replan']}; {checked.stdout.strip()}",
            flush=True,
        )

    def afresh(self) -> None:
        measure(*RAILFEEDER, "run", self.path, "--output", self.folder / "afresh")
        pairs = [
            (self.riders[row["demand_id"]], row)
            for row in rows_of(self.folder / "afresh/riders.csv")
            if row["demand_id"] in self.riders
        ]
        moved = sum(was["vehicle"] != now["vehicle"] for was, now in pairs)
        broken = sum(
            not was["promised_from"] <= now["time"] <= was["promised_to"] or was["stop"] != now["stop"]
            for was, now in pairs
        )
        cost = json.loads((self.folder / "afresh/summary.json").read_text(encoding="utf-8"))["cost"]
        print(f"afresh: {broken} lose their stop or window, {moved} change bus; cost {cost}")


def changes(name: str, scratch: Path) -> None:
    day = BenchmarkDay(name, scratch)
    day.replan("unchanged", "first")
    desk(day)

    kept = day.rng.sample(day.bookings, len(day.bookings) - CHANGES)
    bookings = [row for row in day.bookings if row in kept] + [day.newcomer(f"N{number}") for number in range(CHANGES)]
    day.write(bookings)
    day.replan("bookings", "first")
    day.afresh()

    after_noon = [row for row in day.riders.values() if row["train"] > "12:30"]
    riders_by_train = Counter((row["station"], row["train"]) for row in after_noon if row["train"] < "15")
    station, train = max(riders_by_train, key=riders_by_train.__getitem__)
    riders_by_bus = Counter(row["vehicle"] for row in after_noon)
    bus = max(riders_by_bus, key=lambda vehicle: (riders_by_bus[vehicle], vehicle))
    write_table(
        scratch / "late.csv", [{"station": station, "train": train, "time": format_clock(parse_clock(train) + 720)}]
    )
    day.write(bookings, trains=day.config["trains"] | {"changes": "late.csv"}, replan={"out_of_service": [bus]})
    day.replan("noon", "bookings", "--now", "12:00")
    mornings = (
        [row for row in rows_of(scratch / plan / "timetable.csv") if row["time"] < "12"]
        for plan in ("bookings", "noon")
    )
    print(f"The morning's rows are {'the same' if next(mornings) == next(mornings) else 'NOT the same'}.")


def desk(day: BenchmarkDay) -> None:
    started = time.perf_counter()
    booking_desk = railfeeder.Desk(day.path, day.folder / "first")
    opening_s, times_ms, accepted = time.perf_counter() - started, [], 0
    for row in [day.newcomer("asked") for _ in range(ASKS)]:
        started = time.perf_counter()
        accepted += booking_desk.ask(**row).accepted
        times_ms.append(1000 * (time.perf_counter() - started))
    spread = f"median {median(times_ms):.0f} ms, 95th percentile {quantiles(times_ms, n=20)[-1]:.0f} ms"
    print(f"desk: opens in {opening_s:.1f} s; {accepted} of {ASKS} accepted; {spread}", flush=True)


def study(scratch: Path) -> None:
    for name in ("valley", "porto"):
        (scratch / name).mkdir(exist_ok=True)
        day = BenchmarkDay(name, scratch / name)
        seconds, _ = measure(*RAILFEEDER, "study", "live", day.path, "--output", day.folder / "first")
        print(
            f"{seconds:.0f} s",
            (day.folder / "first/studies/live.csv").read_text(encoding="utf-8"),
            sep="\n",
            flush=True,
        )


if __name__ == "__main__":
    run_parts({"porto": partial(changes, "porto"), "valley": partial(changes, "valley"), "study": study})
