"""The station ranking and the fixed-route study on real cities: `python benchmarks/studies.py [PART ...]`.

The parts are porto, sao_paulo, fixed_route and quick. All riders are simulated or modelled.
Set KEEP to a folder to keep the configs and their outputs.
"""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from choice import init
from measure import DATA, RAILFEEDER, measure, run_parts
from planning import shared_day, write_config

from railfeeder import read_instance, solve
from railfeeder.solvers.quick import quick_plan

PEAKS = [
    {"start": "06:00", "end": "07:00", "share": 0.15},
    {"start": "07:00", "end": "09:00", "share": 0.5},
    {"start": "09:00", "end": "20:00", "share": 0.35},
]
WHOLE_DAY = {
    "service": {"start": "06:00", "end": "21:00"},
    "duties": {"enforce": True, "max_hours": 9},
    "costs": {"bus_day": 70, "bus_hour": 5, "bus_km": 0.3, "duty_hour": 25, "shift": 30},
    "solver": {"seconds": 30, "gap": 0.04},
}
GRID = {"file": str(DATA / "sao_paulo/hexgrid.csv"), "trip_rate": 0.003, "profile": PEAKS}
SOLVED = 6


def against_full_solves(folder: Path, city: str, station: str) -> None:
    """Rank a line from the config that `init` writes, and plan some stations in full, evenly spaced in the ranking."""
    config = init(folder, city, station)
    seconds, peak_mb = measure(*RAILFEEDER, "study", "stations", config, "--output", folder / "out")
    table = pd.read_csv(folder / "out/studies/stations.csv")
    print(f"{len(table)} stations in {seconds:.0f} s and {peak_mb:.0f} MB", flush=True)
    table = table[table.riders >= 10]
    table = table.iloc[np.unique(np.linspace(0, len(table) - 1, SOLVED).round().astype(int))]
    settings = yaml.load(config.read_text(encoding="utf-8"), yaml.BaseLoader)

    def plan_in_full(row) -> tuple[float, ...]:
        site, first = {"name": row.station, "lon": row.lon, "lat": row.lat}, settings["stations"][0]
        if row.station == first["towards"]:
            first = first | {"towards": None}
        alone = settings | {"stations": [first | site], "depots": [site | {"name": "Yard"}]}
        (path := folder / f"{row.rank}.yaml").write_text(yaml.safe_dump(alone))
        measure(*RAILFEEDER, "run", path, "--output", folder / str(row.rank), "--cores", 1)
        summary = json.loads((folder / str(row.rank) / "summary.json").read_text())
        return summary["riders"], summary["buses_used"], summary["cost_per_rider"]

    table[["planned", "buses_used", "solved"]] = list(ThreadPoolExecutor(2).map(plan_in_full, table.itertuples()))
    print(table[["station", "riders", "planned", "buses", "buses_used", "cost_per_rider", "solved"]].to_string())
    for name, error in (("Trips", table.riders / table.planned - 1), ("Cost", table.cost_per_rider / table.solved - 1)):
        print(f"{name}: off by {error.min():+.1%} to {error.max():+.1%}")


def porto(scratch: Path) -> None:
    against_full_solves(scratch, "porto", "Fânzeres")


def sao_paulo(scratch: Path) -> None:
    against_full_solves(scratch, "sao_paulo", "Moóca")


def fixed_route(scratch: Path) -> None:
    configs = {name: shared_day(name) for name in ("valley", "porto")}
    configs["sao_paulo"] = yaml.safe_load(
        write_config(scratch, "sao_paulo", 8, **WHOLE_DAY, demand={"zones": GRID}).read_text()
    )
    for name, config in configs.items():
        (path := scratch / f"{name}.yaml").write_text(yaml.safe_dump(config | {"studies": ["fixed-route"]}))
        command = "run", path, "--output", scratch / name, "--", "--quiet", "all", "--", "studies/fixed-route.csv"
        seconds, peak_mb = measure(*RAILFEEDER, *command)
        print(f"{name}: {seconds:.0f} s, {peak_mb:.0f} MB\n{(scratch / name / 'studies/fixed-route.txt').read_text()}")
        print(pd.read_csv(scratch / name / "studies/fixed-route.csv").iloc[:, :9].to_string(), flush=True)


def quick(scratch: Path) -> None:
    """Compare the quick search that plans the flexible days with the default search."""
    for name in ("valley", "porto"):
        (path := scratch / f"{name}.yaml").write_text(yaml.safe_dump(shared_day(name) | {"solver": {"seconds": 1}}))
        measure(*RAILFEEDER, "run", path, "--output", scratch / name, "--", "--quiet", "all", "--", "instance.json")
        instance = read_instance(scratch / name / "instance.json")
        values_s = quick_plan(instance, 0).objective_s, solve(instance, seconds=120, gap=0.01).objective_s
        print(f"{name}: {values_s[0] / values_s[1] - 1:+.1%}", flush=True)


if __name__ == "__main__":
    run_parts({part.__name__: part for part in (porto, sao_paulo, fixed_route, quick)})
