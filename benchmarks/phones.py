"""Phone records beside trackintel: `python benchmarks/phones.py [stays] [speed] [scale]`.

`stays` and `speed` need TRACKINTEL_PYTHON, an interpreter that has trackintel.
"""

import os
import shutil
import subprocess
import time
from pathlib import Path

import duckdb
import pandas as pd
from estimate import Town
from measure import DATA, RAILFEEDER, measure, run_parts

from railfeeder.config.demand import Detection, Simulate
from railfeeder.demand.phones.diary import diary_settings, stays_by_part
from railfeeder.demand.phones.simulation.run import simulate
from railfeeder.io.stored import StageDiagnostics

TRACKINTEL = """
import sys, time, geopandas, pandas as pd, trackintel
started = time.perf_counter()
rows = pd.read_csv(sys.argv[1])
fixes = trackintel.Positionfixes(geopandas.GeoDataFrame(
    {"user_id": rows.device, "tracked_at": pd.to_datetime(rows.time, unit="s", utc=True)},
    geometry=geopandas.points_from_xy(rows.lon, rows.lat), crs=4326))
_, stays = fixes.generate_staypoints(
    method="sliding", dist_threshold=float(sys.argv[3]), time_threshold=float(sys.argv[4]),
    gap_threshold=float(sys.argv[5]), include_last=True, n_jobs=2)
stays[["started_at", "finished_at"]].to_csv(sys.argv[2])
print(time.perf_counter() - started)
"""
CONFIG = """
name: scale
roads: {data}/newport/roads.osm.pbf
date: 2017-09-13
trains: {{gtfs: {data}/newport/gtfs.zip}}
service: {{start: "07:00", end: "09:00"}}
stations: [{{name: Pye Corner, towards: Cardiff Central}}]
depots: [{{name: Yard, lon: -3.02973, lat: 51.58116}}]
demand: {{records: many.csv, towers: towers.csv, scaling: {{take_up: 0.01}}}}
fleet: {{vehicles: 7, seats: 10}}
"""


def both_stays(records: Path, scratch: Path) -> tuple[pd.DataFrame, float, pd.DataFrame, float]:
    """Find stays with each tool at the same settings. trackintel cleans nothing, so our cleaning is off."""
    usual = Detection()
    command = [os.environ["TRACKINTEL_PYTHON"], "-W", "ignore", "-c", TRACKINTEL, records, scratch / "theirs.csv"]
    theirs_s = float(subprocess.check_output([*command, *map(str, (usual.stay_m, usual.stay_min, usual.gap_min))]))
    started = time.perf_counter()
    parts = stays_by_part(diary_settings([records], None, "UTC", ["flip_min=0"]), StageDiagnostics(what=""))
    ours = pd.concat(table for table, _ in parts)
    return ours, time.perf_counter() - started, pd.read_csv(scratch / "theirs.csv"), theirs_s


def stays(scratch: Path) -> None:
    movement = pd.read_csv(DATA / "hangzhou/movement.csv").rename(columns={"id": "device"})
    towers = pd.read_csv(DATA / "hangzhou/hcl_bm.dat", names=["cell", "code", "lon", "lat"])
    by_tower = pd.read_csv(DATA / "hangzhou/hcl.dat", names=["device", "time", "cell"]).merge(towers)
    for name, table in (("movement.csv", movement), ("hcl.dat", by_tower)):
        table.to_csv(scratch / "records.csv", index=False)
        ours, _, theirs, _ = both_stays(scratch / "records.csv", scratch)
        spans = (pd.to_datetime(theirs[end], format="ISO8601").dt.floor("s") for end in ("started_at", "finished_at"))
        same = sum(span in set(zip(ours.start, ours.end, strict=True)) for span in zip(*spans, strict=True))
        print(f"{name}: ours {len(ours)}, trackintel {len(theirs)}, identical {same / max(len(ours), len(theirs)):.1%}")


def speed(scratch: Path) -> None:
    simulation = simulate(Simulate(people=3600), *Town("Pye Corner").place, 0)
    simulation.records.merge(simulation.towers).drop(columns="cell").to_csv(scratch / "sample.csv", index=False)
    for _ in range(2):
        _, ours_s, _, theirs_s = both_stays(scratch / "sample.csv", scratch)
        print(
            f"{len(simulation.records):,} simulated records to stays: ours {ours_s:.2f} s, trackintel {theirs_s:.1f} s"
        )


def scale(scratch: Path) -> None:
    """Time the whole command, from the timetable and the roads to demand points."""
    (scratch / "config.yaml").write_text(CONFIG.format(data=DATA))
    kinds = {
        "sparse, ten days": (Simulate(people=7000, days=10, records_a_day=12), (1, 10)),
        "dense, one day": (Simulate(people=7300), (10,)),
    }
    for kind, (settings, sizes) in kinds.items():
        simulate(settings, *Town("Pye Corner").place, 0).save(scratch)
        for copies in sizes:  # The first also compiles.
            many = "SELECT device || '-' || range AS device, time + range AS time, cell "
            many += f"FROM '{scratch}/records.csv', range({copies})"
            (count,) = duckdb.execute(f"COPY ({many}) TO '{scratch}/many.csv'").fetchone()
            until = "--", "--quiet", "all", "--until", "demand"
            seconds, peak_mb = measure(*RAILFEEDER, "run", scratch / "config.yaml", "--output", scratch / "out", *until)
            print(
                f"{count:,} simulated records ({kind}) to demand points: {seconds:.0f} s, {peak_mb:.0f} MB", flush=True
            )
            shutil.rmtree(scratch / "out")


if __name__ == "__main__":
    run_parts({"stays": stays, "speed": speed, "scale": scale})
