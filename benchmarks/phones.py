"""Phone records beside trackintel: `python benchmarks/phones.py [accuracy] [stays] [speed] [scale]`.

`stays` and `speed` need TRACKINTEL_PYTHON, an interpreter that has trackintel. `scale` needs 10 GB of disk.
"""

import datetime as dt
import os
import subprocess
import time
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
from measure import DATA, RAILFEEDER, measure, run_parts

from railfeeder.config.demand import Detection, Simulate
from railfeeder.config.driving import Streets, Vehicle
from railfeeder.config.places import Service, StationLine
from railfeeder.io.stored import Tally
from railfeeder.phones.diary import settings_from, stays_by_part
from railfeeder.phones.simulate import simulate
from railfeeder.rail.build import build_timetable
from railfeeder.rail.feed import Feed
from railfeeder.rail.stations import find_platforms
from railfeeder.roads.build import build_network
from railfeeder.sites.model import Site, Sites
from support.detection import score

CITIES = {
    "newport": ("Pye Corner", "Cardiff Central", dt.date(2017, 9, 13)),
    "porto": ("Fórum Maia", "Trindade", dt.date(2025, 10, 15)),
    "sao_paulo": ("Moóca", "Ipiranga", dt.date(2019, 5, 15)),
}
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


def town(city: str):
    name, towards, date = CITIES[city]
    feed, station = Feed(DATA / city / "gtfs.zip"), StationLine(name=name, towards=towards)
    platforms = find_platforms(feed, station)
    site = Site(name=name, lon=platforms.lon, lat=platforms.lat, catchment_m=3000)
    sites = Sites(stations=[site], depots=[], timezone=feed.timezone)
    timetable = build_timetable(feed, [station], date, feed.timezone, Service(start="07:00", end="09:00"))
    return build_network(DATA / city / "roads.osm.pbf", sites, Vehicle(), Streets())[0].walkways, sites, timetable


def accuracy(_: Path) -> None:
    real = pd.read_csv(DATA / "hangzhou/hcl.dat", names=["device", "time", "cell"]).sort_values(["device", "time"])
    gaps_s = real.groupby("device").time.diff().dropna().to_numpy()
    print("real gaps: median {:.0f} min, a quarter over {:.0f}".format(*np.quantile(gaps_s, [0.5, 0.75]) / 60))
    for city in CITIES:
        walkways, sites, timetable = town(city)
        for label, settings, gaps in (("10 min", {}, None), ("as in life", {"tower_m": 590}, gaps_s)):
            simulation = simulate(Simulate(people=5000, **settings), walkways, sites, timetable, 0, gaps)
            found, true, right = score(simulation, sites, timetable, Detection())
            print(
                f"{city}, {label} (simulated; position error {simulation.median_error_m:.0f} m): of "
                f"{len(simulation.true_trips)} trips {found:.1%} found; {true:.1%} of finds true; "
                f"{right:.1%} right train"
            )


def both_stays(records: Path, scratch: Path) -> tuple[pd.DataFrame, float, pd.DataFrame, float]:
    """Find stays with each tool at the same settings. trackintel cleans nothing, so our cleaning is off."""
    usual = Detection()
    command = [os.environ["TRACKINTEL_PYTHON"], "-W", "ignore", "-c", TRACKINTEL, records, scratch / "theirs.csv"]
    theirs_s = float(subprocess.check_output([*command, *map(str, (usual.stay_m, usual.stay_min, usual.gap_min))]))
    started = time.perf_counter()
    ours = pd.concat(stays_by_part(settings_from([records], None, "UTC", ["flip_min=0"]), Tally(what="")))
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
    simulation = simulate(Simulate(people=3600), *town("newport"), 0)
    simulation.records.merge(simulation.towers).drop(columns="cell").to_csv(scratch / "sample.csv", index=False)
    for _ in range(2):
        _, ours_s, _, theirs_s = both_stays(scratch / "sample.csv", scratch)
        print(
            f"{len(simulation.records):,} simulated records to stays: ours {ours_s:.2f} s, trackintel {theirs_s:.1f} s"
        )


def scale(scratch: Path) -> None:
    """Time the whole command, from the timetable and the roads to demand points."""
    simulate(Simulate(people=7300), *town("newport"), 0).save(scratch)
    (scratch / "config.yaml").write_text(CONFIG.format(data=DATA))
    for copies in (1, 10, 100):  # The first also compiles.
        many = "SELECT device || '-' || range AS device, time + range AS time, cell "
        many += f"FROM '{scratch}/records.csv', range({copies})"
        (count,) = duckdb.execute(f"COPY ({many}) TO '{scratch}/many.csv'").fetchone()
        output = scratch / f"out-{copies}"
        seconds, peak_mb = measure(
            *RAILFEEDER, "run", scratch / "config.yaml", "--output", output, "--", "--quiet", "all", "--until", "demand"
        )
        print(f"{count:,} simulated records to demand points: {seconds:.0f} s, {peak_mb:.0f} MB")


if __name__ == "__main__":
    run_parts({"accuracy": accuracy, "stays": stays, "speed": speed, "scale": scale})
