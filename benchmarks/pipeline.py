"""The pipeline beside release 1: `python benchmarks/pipeline.py [PART ...]`.

The parts are pye_corner, campanha, compiling and feed. All riders are simulated.
Set KEEP to a folder to keep the outputs.
"""

import csv
import io
import re
import time
import zipfile
from functools import partial
from pathlib import Path

from measure import DATA, RAILFEEDER, measure, run_parts, versions
from planning import write

ID_COLUMNS = {"agency_id", "route_id", "service_id", "trip_id", "stop_id", "parent_station", "stop_name"}


def timed_run(environment: dict, config: Path, folder: Path, *options: str) -> str:
    seconds, peak_mb = measure(*RAILFEEDER, "run", config, "--output", folder, *options, environment=environment)
    log = folder / "logs" / "solve.log"
    solved = re.findall(r"\(([\d.]+) s\)", log.read_text()) if log.exists() else []
    solving = f", of which solving {solved[-1]} s" if solved and time.time() - log.stat().st_mtime < seconds else ""
    return f"{seconds:.1f} s{solving}; {peak_mb:.0f} MB"


def morning(city: str, vehicles: int, scratch: Path) -> None:
    for name, environment in versions().items():
        folder = scratch / name
        timed_run(environment, write(scratch, city, vehicles, solver={"gap": 0.5}), scratch / f"{name} warm")
        print(f"{name}, from files: {timed_run(environment, write(scratch, city, vehicles), folder)}")
        print(f"{name}, nothing changed: {timed_run(environment, scratch / 'config.yaml', folder)}")
        print(f"{name}, the config saved again: {timed_run(environment, write(scratch, city, vehicles), folder)}")
        print(
            f"{name}, another fleet: {timed_run(environment, write(scratch, city, vehicles + 1), folder)}", flush=True
        )
    demand = {"bookings": str(DATA / city / "bookings.csv"), "mark_simulated": True, "stops": {"choice_walk_m": 0}}
    config = write(scratch, city, vehicles, demand=demand)
    print(f"now, from files, with no choice of kerb: {timed_run({}, config, scratch / 'one kerb')}")


def compiling(scratch: Path) -> None:
    """Time a solve that takes a tenth of a second once its loops are compiled."""
    command = (*RAILFEEDER, "solve", DATA.parent / "instances" / "newport-50.json", "-o", scratch / "plan.json")
    for name, environment in versions().items():
        seconds, _ = measure(*command, environment=environment | {"NUMBA_CACHE_DIR": str(scratch / name)})
        print(f"{name}: {seconds:.1f} s", flush=True)


def copied_feed(path: Path, copies: int) -> Path:
    """Write Newport's feed, and after it copies with other ids and other names of stops."""
    with zipfile.ZipFile(DATA / "newport" / "gtfs.zip") as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            header, *rows = csv.reader(io.StringIO(old.read(name).decode("utf-8-sig")))
            renamed = [column in ID_COLUMNS for column in header]
            with io.TextIOWrapper(new.open(name, "w"), "utf-8", newline="") as text:
                writer = csv.writer(text)
                writer.writerows([header, *rows])
                for copy in range(1, copies):
                    writer.writerows(
                        [f"{cell}~{copy}" if cell and own else cell for cell, own in zip(row, renamed, strict=False)]
                        for row in rows
                    )
    return path


def feed(scratch: Path) -> None:
    """Time a run as far as the station's position and trains, with the check of the inputs before it."""
    for copies in (10, 30):
        config = write(scratch, "newport", 7, trains={"gtfs": str(copied_feed(scratch / "gtfs.zip", copies))})
        for name, environment in versions().items():
            if copies == 10 or name == "now":
                result = timed_run(
                    environment, config, scratch / f"{name} {copies}", "--", "-q", "--until", "sites", "trains"
                )
                print(f"{name}, {copies} copies: {result}", flush=True)


if __name__ == "__main__":
    run_parts(
        {
            "pye_corner": partial(morning, "newport", 7),
            "campanha": partial(morning, "porto", 8),
            "compiling": compiling,
            "feed": feed,
        }
    )
