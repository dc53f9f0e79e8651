"""The station ranking and the fixed-route study on real cities: `python benchmarks/studies.py [PART ...]`.

The parts are porto, sao_paulo, newport, fixed_route and quick. All riders are simulated or modelled.
Set KEEP to a folder to keep the configs and their outputs.
"""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from measure import DATA, RAILFEEDER, measure, run_parts
from planning import shared_day, write_config

from railfeeder import read_instance, solve
from railfeeder.solvers.quick import quick_plan
from support.day import Day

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


def zones_from_homes(folder: Path, city: str, trip_rate: float) -> dict:
    """Stand in for a census: the extract's dwellings in squares of about 250 m, each with 2.3 people."""
    station = {"newport": "Pye Corner", "porto": "Campanhã"}[city]
    homes = Day(write_config(folder, city, 1, stations=[{"name": station, "catchment_km": 35}])).homes
    squares = pd.DataFrame({"lon": (homes.lon * 320).round() / 320, "lat": (homes.lat * 440).round() / 440})
    squares.assign(population=2.3 * homes.dwellings).groupby(["lon", "lat"]).sum().to_csv(folder / "zones.csv")
    return {"file": str(folder / "zones.csv"), "trip_rate": trip_rate, "profile": PEAKS}


def against_full_solves(folder: Path, city: str, zones: dict, **settings) -> None:
    """Rank every station, and plan some in full that are evenly spaced in the ranking, with a depot at each."""
    settings = (
        WHOLE_DAY | {"demand": {"zones": zones}, "ranking": {"stations": "all", "depot_at_station": True}} | settings
    )
    config = write_config(folder, city, 40, **settings)
    seconds, peak_mb = measure(*RAILFEEDER, "study", "stations", config, "--output", folder / "out")
    table = pd.read_csv(folder / "out/studies/stations.csv")
    print(f"{len(table)} stations in {seconds:.0f} s and {peak_mb:.0f} MB", flush=True)
    table = table[table.riders >= 10]
    table = table.iloc[np.unique(np.linspace(0, len(table) - 1, SOLVED).round().astype(int))]

    def plan_in_full(row) -> tuple[float, ...]:
        station_folder = folder / str(row.rank)
        station_folder.mkdir(exist_ok=True)
        site = {"name": row.station, "lon": row.lon, "lat": row.lat}
        path = write_config(
            station_folder, city, 40, **settings | {"stations": [site], "depots": [site | {"name": "Yard"}]}
        )
        measure(*RAILFEEDER, "run", path, "--output", station_folder / "out", "--cores", 1)
        summary = json.loads((station_folder / "out/summary.json").read_text())
        return summary["riders_served"], summary["buses_used"], summary["cost_per_rider"]

    table[["served", "buses_used", "solved"]] = list(ThreadPoolExecutor(2).map(plan_in_full, table.itertuples()))
    print(table[["station", "riders", "served", "buses", "buses_used", "cost_per_rider", "solved"]].to_string())
    error = table.cost_per_rider / table.solved - 1
    print(
        f"Rank correlation {table.cost_per_rider.corr(table.solved, method='spearman'):.2f}; cost a rider is off by "
        f"{error.min():+.0%} to {error.max():+.0%}, {error.abs().mean():.0%} on average"
    )


def porto(scratch: Path) -> None:
    against_full_solves(scratch, "porto", zones_from_homes(scratch, "porto", 0.01), stations=[{"name": "Campanhã"}])


def sao_paulo(scratch: Path) -> None:
    against_full_solves(scratch, "sao_paulo", GRID, stations=[{"name": "Moóca"}])


def newport(scratch: Path) -> None:
    zones = zones_from_homes(scratch, "newport", 0.003)
    against_full_solves(scratch, "newport", zones, stations=[{"name": "Pye Corner"}])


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
    run_parts({part.__name__: part for part in (porto, sao_paulo, newport, fixed_route, quick)})
