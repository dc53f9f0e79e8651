"""The pipeline beside release 2: `python benchmarks/pipeline.py [PART ...]`.

The parts are pye_corner, campanha, compiling and feed. All riders are simulated.
Set KEEP to a folder to keep the outputs.
"""

import csv
import io
import re
import time
import zipfile
from collections import defaultdict
from functools import partial
from pathlib import Path
from statistics import median

from measure import DATA, RAILFEEDER, measure, run_parts, versions
from planning import write_config

ID_COLUMNS = {"agency_id", "route_id", "service_id", "trip_id", "stop_id", "parent_station", "stop_name"}
ROUNDS = 3
"""The versions take turns, as a machine's speed drifts."""
Timing = tuple[float, float, float]
"""Seconds, those of them spent solving, and the peak megabytes."""


def timed_run(environment: dict, config: Path, folder: Path, *options: str) -> Timing:
    seconds, peak_mb = measure(*RAILFEEDER, "run", config, "--output", folder, *options, environment=environment)
    log = folder / "logs" / "solve.log"
    solved = re.findall(r"\(([\d.]+) s\)", log.read_text()) if log.exists() else []
    return seconds, float(solved[-1]) if solved and time.time() - log.stat().st_mtime < seconds else 0, peak_mb


def show(timings: dict[str, list[Timing]]) -> None:
    for name, rounds in timings.items():
        all_s, solving_s, peaks_mb = zip(*rounds, strict=True)
        solving = f", of which solving {median(solving_s):.1f} s" if any(solving_s) else ""
        spread = f"{min(all_s):.1f} to {max(all_s):.1f}"
        print(f"{name}: {median(all_s):.1f} s ({spread}){solving}; {max(peaks_mb):.0f} MB", flush=True)


def morning(city: str, vehicles: int, scratch: Path) -> None:
    config = partial(write_config, scratch, city)
    timings = defaultdict(list)
    for name, environment in versions().items():
        timed_run(environment, config(vehicles, solver={"gap": 0.5}), scratch / f"{name} warm")
    for round_ in range(ROUNDS):
        for name, environment in versions().items():
            run = partial(timed_run, environment, folder=scratch / f"{name} {round_}")
            timings[f"{name}, from files"].append(run(config(vehicles)))
            timings[f"{name}, nothing changed"].append(run(scratch / "config.yaml"))
            timings[f"{name}, another fleet"].append(run(config(vehicles + 1)))
    show(timings)
    now_s, before_s = (median(timing[0] for timing in timings[f"{name}, from files"]) for name in ("now", "release 2"))
    print(f"From files, now takes {now_s / before_s:.2f} times as long as release 2.")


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
                        [
                            f"{cell}~{copy}" if cell and is_id else cell
                            for cell, is_id in zip(row, renamed, strict=False)
                        ]
                        for row in rows
                    )
    return path


def feed(scratch: Path) -> None:
    """Time a run as far as the roads, with the check of the inputs, which reads the station's trains."""
    for copies in (10, 30):
        config = write_config(scratch, "newport", 7, trains={"gtfs": str(copied_feed(scratch / "gtfs.zip", copies))})
        rounds = {"now": ROUNDS, "release 2": ROUNDS} if copies == 10 else {"now": 1}
        for name, count in rounds.items():
            run = partial(timed_run, versions()[name], config)
            folders = (scratch / f"{name} {copies} {round_}" for round_ in range(count))
            show({f"{name}, {copies} copies": [run(folder, "--", "-q", "--until", "roads") for folder in folders]})


if __name__ == "__main__":
    run_parts(
        {
            "pye_corner": partial(morning, "newport", 7),
            "campanha": partial(morning, "porto", 8),
            "compiling": compiling,
            "feed": feed,
        }
    )
