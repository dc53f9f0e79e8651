"""Whole runs on real cities: `python benchmarks/planning.py [PART ...]`.

The parts are fleets, days, large, doors, stops, sao_paulo, sweep, margin, init and example.
All riders are simulated. Set KEEP to a folder to keep the configs and their outputs.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from measure import CHECKOUT, DATA, RAILFEEDER, measure, run_parts

from railfeeder.analysis.delays import replay_delays
from railfeeder.analysis.outcome import Outcome
from railfeeder.common.clock import format_clock
from railfeeder.common.geo import distance_m
from railfeeder.config.planning import Reliability
from railfeeder.problem.instance import read_instance
from support.audit import Audit
from support.day import Day

PYE_CORNER = {"date": "2017-09-13", "stations": [{"name": "Pye Corner", "towards": "Cardiff Central"}]}
CAMPANHA = {"date": "2025-10-15", "stations": [{"name": "Campanhã", "towards": "Trindade"}]}
MOOCA = {"date": "2019-05-15", "stations": [{"name": "Moóca", "towards": "Brás"}]}
CITIES = {
    "newport": (PYE_CORNER, -3.02973, 51.58116),
    "porto": (CAMPANHA, -8.57740, 41.14548),
    "sao_paulo": (MOOCA, -46.6050, -23.5560),
}


def write_config(folder: Path, city: str, vehicles: int, **settings) -> Path:
    city_settings, depot_lon, depot_lat = CITIES[city]
    config = {
        "name": city,
        "roads": str(DATA / city / "roads.osm.pbf"),
        "trains": {"gtfs": str(DATA / city / "gtfs.zip")},
        "service": {"start": "07:00", "end": "09:00"},
        "depots": [{"name": "Yard", "lon": depot_lon, "lat": depot_lat}],
        "demand": {"bookings": str(DATA / city / "bookings.csv"), "mark_simulated": True},
        "fleet": {"vehicles": vehicles, "seats": 10},
    }
    (folder / "config.yaml").write_text(yaml.safe_dump(config | city_settings | settings))
    return folder / "config.yaml"


def run(label: str, config: Path) -> tuple[Path, dict]:
    """Run a config, audit every line that it exports, and print its headline."""
    folder = config.parent / "out"
    seconds, peak_mb = measure(*RAILFEEDER, "run", config, "--output", folder)
    summary = json.loads((folder / "summary.json").read_text())
    audit = Audit(Day(config).config.roads)
    lines = [
        feature["geometry"]["coordinates"]
        for name in ("routes", "empty")
        for feature in json.loads((folder / f"{name}.geojson").read_text())["features"]
    ]
    gaps = ", ".join(f"{search['gap']:.2%} ({search['stopped_by']})" for search in summary["searches"])
    print(
        f"{label}: {seconds:.1f} s, {peak_mb:.0f} MB; {summary['riders_served']} of {summary['riders']} served, "
        f"{summary['buses_used']} buses, {summary['riders_per_run']} a run; gap {gaps}; "
        f"{summary['bus_km']} km, {summary['duty_hours']} paid hours, {summary['connections_kept']} of connections; "
        f"{sum(len(audit.faults(line)) for line in lines)} audit faults in {len(lines)} lines",
        flush=True,
    )
    return folder, summary


def fleets(scratch: Path) -> None:
    """A morning peak with too few buses, enough, and far too many."""
    for city, vehicles in (("newport", 4), ("newport", 7), ("newport", 30), ("porto", 8)):
        run(f"{city}, {vehicles} buses", write_config(scratch, city, vehicles))


def shared_day(name: str) -> dict:
    """Read the config of one of the whole days beside the test data, with its paths made absolute."""
    source = DATA.parent / "days" / name
    config = yaml.load((source / "config.yaml").read_text(), yaml.BaseLoader)
    for section, key in ((config, "roads"), (config["trains"], "gtfs"), (config["demand"], "bookings")):
        section[key] = str((source / section[key]).resolve())
    return config


def days(scratch: Path) -> None:
    """The quiet day and the busy day."""
    for name in ("valley", "porto"):
        run_shared_day(scratch, name, shared_day(name))


def run_shared_day(scratch: Path, name: str, config: dict) -> None:
    (scratch / name).mkdir(exist_ok=True)
    (scratch / name / "config.yaml").write_text(yaml.safe_dump(config))
    folder, _ = run(name, scratch / name / "config.yaml")
    print(f"  report.html: {(folder / 'report.html').stat().st_size / 1e6:.1f} MB")
    for log in sorted(folder.glob("logs/*.tsv")):
        usage = pd.read_csv(log, sep="\t").iloc[0]
        print(f"  {log.stem}: {usage['s']:.0f} s, {usage['max_rss']:.0f} MB", flush=True)


def large(scratch: Path) -> None:
    """Days of 3,000 and of 10,000 bookings."""
    for name in ("porto-3000", "porto-line"):
        run_shared_day(scratch, name, shared_day(name))


def doors(scratch: Path) -> None:
    """The day of 10,000 bookings twice over, with twice the buses. Each booking moves to a door of its own nearby."""
    config = shared_day("porto-line")
    bookings = pd.concat(2 * [pd.read_csv(config["demand"]["bookings"], dtype={"train": str})], ignore_index=True)
    bookings["id"] = bookings["person"] = [f"B{number}" for number in range(len(bookings))]
    bookings[["lon", "lat"]] += np.random.default_rng(0).uniform(-1e-3, 1e-3, (len(bookings), 2))
    bookings.to_csv(scratch / "bookings.csv", index=False)
    config["demand"]["bookings"] = str(scratch / "bookings.csv")
    for vehicle_type in config["fleet"]["types"]:
        vehicle_type["vehicles"] = 2 * int(vehicle_type["vehicles"])
    run_shared_day(scratch, "20,000 doors", config)


def stops(scratch: Path) -> None:
    """What a choice of stop within a short walk saves."""
    for limit_m in (0, 150):
        demand = {"bookings": str(DATA / "newport/bookings.csv"), "mark_simulated": True}
        config = write_config(scratch, "newport", 7, demand=demand | {"stops": {"choice_walk_m": limit_m}})
        run(f"a choice within {limit_m} m", config)


def sao_paulo(scratch: Path) -> None:
    """150 persons who go out and come home, within 2.5 km of a station with a train every few minutes."""
    van = {"name": "van", "vehicles": 4, "seats": 7, "wheelchair_spaces": 0, "range_km": 90, "recharge_min": 60}
    settings = {
        "service": {"start": "06:00", "end": "20:00"},
        "fleet": {"types": [{"name": "bus", "vehicles": 4, "seats": 14, "costs": {"bus_day": 90}}, van]},
        "duties": {"enforce": True, "max_hours": 8, "break_after_hours": 4, "break_min": 30},
        "costs": {"bus_hour": 6, "bus_km": 0.3, "duty_hour": 15, "shift": 20},
    }
    demand = {"bookings": "bookings.csv", "mark_simulated": True}
    (scratch / "bookings.csv").touch()
    town = Day(write_config(scratch, "sao_paulo", 0, **settings, demand=demand))
    rng = np.random.default_rng(0)
    rows = []
    ways = town.network.walkways
    station = town.sites.stations[0]
    homes = ways.homes * (distance_m(ways.lon, ways.lat, station.lon, station.lat) < 2500)
    for person, home in enumerate(rng.choice(len(homes), 150, p=homes / homes.sum())):
        lon, lat = (degrees[home] + rng.uniform(-1e-4, 1e-4) for degrees in (ways.lon, ways.lat))
        party = (lon, lat, rng.choice([1, 2, 3], p=[0.7, 0.2, 0.1]), int(rng.random() < 0.02))
        for direction, peak_h, morning in (("to_station", 8, True), ("from_station", 18, False)):
            times_s = np.array([train.time_s for train in town.timetable.served(direction)])
            weight = (0.2 + np.exp(-((times_s / 3600 - peak_h) ** 2) / 2)) * ((times_s < 13 * 3600) == morning)
            train = format_clock(int(rng.choice(times_s, p=weight / weight.sum())))
            rows.append((f"B{len(rows)}", f"P{person}", *party, train, direction))
    columns = ["id", "person", "lon", "lat", "riders", "wheelchairs", "train", "direction"]
    pd.DataFrame(rows, columns=columns).to_csv(scratch / "bookings.csv", index=False)
    run("São Paulo day", write_config(scratch, "sao_paulo", 0, **settings, demand=demand))


def sweep(scratch: Path) -> None:
    folder, _ = run("eight fleets", write_config(scratch, "newport", 7, sweep={"vehicles": list(range(1, 9))}))
    print((folder / "studies/sweep.csv").read_text())


def margin(scratch: Path) -> None:
    """Choose a margin under each model of delays, and test its plan under every model with fresh seeds."""
    models = {"default": {}, "heavy tails": {"shape": "heavy_tailed"}, "spread 0.25": {"spread": 0.25}}
    for name, model in models.items():
        folder, summary = run(name, write_config(scratch, "newport", 7, reliability={"target": 0.95, **model}))
        instance = read_instance(folder / "instance.json")
        blocks = Outcome.load(folder / "work/outcome.json").blocks
        print(f"  {summary['margin']}")
        for other, other_model in models.items():
            kept = [
                replay_delays(instance, blocks, Reliability(**other_model), seed).share_kept() for seed in range(1, 21)
            ]
            print(f"  under {other}, 20 fresh seeds: {min(kept):.1%} to {max(kept):.1%}")


def init(scratch: Path) -> None:
    """Run the config that `railfeeder init` writes for each city."""
    for city, station in (("newport", "Pye Corner"), ("porto", "Campanhã"), ("sao_paulo", "Moóca")):
        files = ("--roads", DATA / city / "roads.osm.pbf", "--gtfs", DATA / city / "gtfs.zip")
        seconds, _ = measure(*RAILFEEDER, "init", scratch / city, *files, "--station", station)
        run(f"{city}, after {seconds:.0f} s of init", scratch / city / "config.yaml")


def example(scratch: Path) -> None:
    """Time the Helsinki example with its loops already compiled, and then a rerun with nothing changed."""
    shutil.copytree(CHECKOUT / "data/helsinki", scratch, dirs_exist_ok=True)
    run("to compile", scratch / "config.yaml")
    shutil.rmtree(scratch / "out")
    for label in ("Helsinki", "with nothing changed"):
        run(label, scratch / "config.yaml")


if __name__ == "__main__":
    run_parts(
        {part.__name__: part for part in (fleets, days, large, doors, stops, sao_paulo, sweep, margin, init, example)}
    )
