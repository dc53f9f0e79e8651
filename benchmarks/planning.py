"""Whole runs on real cities: `python benchmarks/planning.py [fleets] [day] [sweep] [margin] [init] [example]`.

All riders are simulated. Set KEEP to a folder to keep the configs and their outputs.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from measure import CHECKOUT, DATA, RAILFEEDER, measure, run_parts

from railfeeder.analysis.delays import replay
from railfeeder.analysis.outcome import Outcome
from railfeeder.common.clock import format_clock
from railfeeder.common.geo import distance_m
from railfeeder.config.planning import Reliability
from railfeeder.problem.instance import read_instance
from support.audit import Audit
from support.day import Day

PYE_CORNER = {"date": "2017-09-13", "stations": [{"name": "Pye Corner", "towards": "Cardiff Central"}]}
CAMPANHA = {"date": "2025-10-15", "stations": [{"name": "Campanhã", "towards": "Trindade"}]}
CITIES = {"newport": (PYE_CORNER, -3.02973, 51.58116), "porto": (CAMPANHA, -8.57740, 41.14548)}


def write(folder: Path, city: str, vehicles: int, **settings) -> Path:
    own, lon, lat = CITIES[city]
    config = {
        "name": city,
        "roads": str(DATA / city / "roads.osm.pbf"),
        "trains": {"gtfs": str(DATA / city / "gtfs.zip")},
        "service": {"start": "07:00", "end": "09:00"},
        "depots": [{"name": "Yard", "lon": lon, "lat": lat}],
        "demand": {"bookings": str(DATA / city / "bookings.csv"), "mark_simulated": True},
        "fleet": {"vehicles": vehicles, "seats": 10},
    }
    (folder / "config.yaml").write_text(yaml.safe_dump(config | own | settings))
    return folder / "config.yaml"


def run(label: str, config: Path) -> tuple[Path, dict]:
    """Run a config, audit every line that it exports, and print its headline."""
    folder = config.parent / "out"
    seconds, peak_mb = measure(*RAILFEEDER, "run", config, "--output", folder)
    summary, audit = json.loads((folder / "summary.json").read_text()), Audit(Day(config).config.roads)
    lines = [
        each["geometry"]["coordinates"]
        for name in ("routes", "empty")
        for each in json.loads((folder / f"{name}.geojson").read_text())["features"]
    ]
    gaps = ", ".join(f"{search['gap']:.2%} ({search['stopped_by']})" for search in summary["searches"])
    print(
        f"{label}: {seconds:.1f} s, {peak_mb:.0f} MB; {summary['riders_served']} of {summary['riders']} served, "
        f"{summary['buses_used']} buses, {summary['riders_per_run']} a run; gap {gaps}; "
        f"{sum(len(audit.faults(line)) for line in lines)} audit faults in {len(lines)} lines",
        flush=True,
    )
    return folder, summary


def fleets(scratch: Path) -> None:
    for city, vehicles in (("newport", 4), ("newport", 7), ("newport", 30), ("porto", 8)):
        run(f"{city}, {vehicles} buses", write(scratch, city, vehicles))


def day(scratch: Path) -> None:
    """A thousand bookings on the streets within 2.5 km of three stations, peaking at 08:00 and 18:00."""
    settings = {
        "stations": [{"name": name, "towards": "Trindade"} for name in ("Campanhã", "Fânzeres", "Fórum Maia")],
        "depots": [{"name": "Yard", "lon": -8.5774, "lat": 41.14548}, {"name": "Maia", "lon": -8.615, "lat": 41.238}],
        "service": {"start": "06:30", "end": "21:00", "changeover": "13:00"},
        "fleet": {"vehicles": 20, "seats": 12},
    }
    town, rng, rows = Day(write(scratch, "porto", 20, **settings)), np.random.default_rng(0), []
    ways = town.network.walkways
    homes = [ways.homes * (distance_m(ways.lon, ways.lat, site.lon, site.lat) < 2500) for site in town.sites.stations]
    for number in range(1000):
        station, (direction, peak_h) = rng.integers(3), (("to_station", 8), ("from_station", 18))[number % 2]
        home, name = (
            rng.choice(len(ways.lon), p=homes[station] / homes[station].sum()),
            town.sites.stations[station].name,
        )
        times_s = np.array([train.time_s for train in town.timetable.served(direction, name)])
        weight = 0.3 + np.exp(-((times_s / 3600 - peak_h) ** 2) / 2)
        train = format_clock(int(rng.choice(times_s, p=weight / weight.sum())))
        lon, lat = (degrees[home] + rng.uniform(-1e-4, 1e-4) for degrees in (ways.lon, ways.lat))
        rows.append(
            (
                f"B{number}",
                lon,
                lat,
                rng.choice([1, 2, 3], p=[0.7, 0.2, 0.1]),
                train,
                name,
                direction,
                int(rng.random() < 0.02),
            )
        )
    columns = ["id", "lon", "lat", "riders", "train", "station", "direction", "wheelchairs"]
    pd.DataFrame(rows, columns=columns).to_csv(scratch / "bookings.csv", index=False)
    demand = {"bookings": "bookings.csv", "mark_simulated": True}
    folder, _ = run("Porto day", write(scratch, "porto", 20, **settings, demand=demand))
    print(f"report.html: {(folder / 'report.html').stat().st_size / 1e6:.1f} MB")


def sweep(scratch: Path) -> None:
    folder, _ = run("eight fleets", write(scratch, "newport", 7, sweep={"vehicles": list(range(1, 9))}))
    print((folder / "studies/sweep.csv").read_text())


def margin(scratch: Path) -> None:
    models = {"default": {}, "heavy tails": {"shape": "heavy_tailed"}, "spread 0.25": {"spread": 0.25}}
    for name, model in models.items():
        folder, summary = run(name, write(scratch, "newport", 7, reliability={"target": 0.95, **model}))
        instance, duties = read_instance(folder / "instance.json"), Outcome.load(folder / "work/outcome.json").duties
        print(f"  {summary['margin']}")
        for other, own in models.items():
            kept = [replay(instance, duties, Reliability(**own), seed).kept() for seed in range(1, 21)]
            print(f"  under {other}, 20 fresh seeds: {min(kept):.1%} to {max(kept):.1%}")


def init(scratch: Path) -> None:
    for city, station in (("newport", "Pye Corner"), ("porto", "Campanhã"), ("sao_paulo", "Moóca")):
        files = ("--roads", DATA / city / "roads.osm.pbf", "--gtfs", DATA / city / "gtfs.zip")
        seconds, _ = measure(*RAILFEEDER, "init", scratch / city, *files, "--station", station)
        run(f"{city}, after {seconds:.0f} s of init", scratch / city / "config.yaml")


def example(scratch: Path) -> None:
    shutil.copytree(CHECKOUT / "data/helsinki", scratch, dirs_exist_ok=True)
    run("to compile", scratch / "config.yaml")
    shutil.rmtree(scratch / "out")
    for label in ("Helsinki", "with nothing changed"):
        run(label, scratch / "config.yaml")


if __name__ == "__main__":
    run_parts({"fleets": fleets, "day": day, "sweep": sweep, "margin": margin, "init": init, "example": example})
