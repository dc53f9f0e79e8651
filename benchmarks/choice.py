"""The choice model and the business case: `python benchmarks/choice.py [PART ...]`.

The parts are stations, other_rule and resampling. All riders are modelled or simulated.
Set KEEP to a folder to keep the configs and their outputs.
"""

import json
from dataclasses import replace
from math import log
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from measure import DATA, RAILFEEDER, measure, run_parts
from planning import shared_day

from railfeeder.config.fleet import Costs
from railfeeder.demand.choice.logit import ChoiceModel
from support.studies import Study
from support.travellers import Travellers

STATIONS = {"Pye Corner": "newport", "Fânzeres": "porto", "Moóca": "sao_paulo"}


def init(folder: Path, city: str, station: str) -> Path:
    """Write the config that a planner starts with. São Paulo has a census."""
    data = DATA / city
    census = ("--census", data / "hexgrid.csv") if city == "sao_paulo" else ()
    files = "--roads", data / "roads.osm.pbf", "--gtfs", data / "gtfs.zip", *census
    measure(*RAILFEEDER, "init", folder, *files, "--station", station)
    return folder / "config.yaml"


def stations(scratch: Path) -> None:
    """Make the case from files, and then the plan, and set the two side by side."""
    for station, city in STATIONS.items():
        config, output = init(scratch / city, city, station), scratch / city / "out"
        case_s, peak_mb = measure(*RAILFEEDER, "study", "case", config, "--output", output)
        measure(*RAILFEEDER, "run", config, "--output", output)
        summary = json.loads((output / "summary.json").read_text())
        choice, days = summary["choice"], json.loads((output / "work/case/weekday-1.json").read_text())["needs"]
        _, served, *_, pay, bus_days, running = days
        print(
            f"{station}: the case took {case_s:.0f} s and {peak_mb:.0f} MB. Elasticity {choice['fare_elasticity']}; "
            f"trips by round {[round(trips) for trips in choice['trips_by_round']]}; "
            f"{choice['feeder_trips'] / choice['rail_trips']:.0%} of rail "
            f"trips, {choice['new_rail_trips'] / choice['feeder_trips']:.0%} new. The plan has "
            f"{summary['riders_served']} of {summary['riders']} trips, {summary['riders_per_duty_hour']} a paid hour, "
            f"at {summary['cost_per_rider']}. The case's weekday has {served:.0f}, "
            f"at {(pay + bus_days + running) / served:.2f}.",
            flush=True,
        )


def other_rule(_: Path) -> None:
    """Calibrate to one count at a fare of 2, and predict travellers who follow another rule."""
    rows = []
    for spread_min in (10, 15, 20, 30, 45, 60):
        travellers = Travellers(200_000, spread_min, seed=0)
        market, counted = travellers.market(), travellers.feeder_trips(2)
        model = market.fitted_to_feeder_trips(ChoiceModel.of(None, Costs(fare=2)), counted)
        row = {"spread_min": spread_min, "elasticity": log(travellers.feeder_trips(2.2) / counted) / log(1.1)}
        for fare in (1, 3, 4):
            predicted = market.trips(replace(model, fare=fare)).feeder.sum()
            row[f"error at {fare}"] = predicted / travellers.feeder_trips(fare) - 1
        rows.append(row)
    print(pd.DataFrame(rows).round(2).to_string(index=False))


def resampling(scratch: Path) -> None:
    """Are the studies' simulated days easier than the booked one?"""
    for name, days in (("valley", 16), ("porto", 3)):
        (path := scratch / f"{name}.yaml").write_text(
            yaml.safe_dump(shared_day(name) | {"fixed_route": {"draws": days}})
        )
        study = Study(path)
        planner = study.planner()
        booked = planner.plan(pd.concat(study.days._pools, ignore_index=True)).figures.cost_per_rider
        costs = [planner.plan(day).figures.cost_per_rider for day in study.days.for_scoring(1)]
        print(f"{name}: booked {booked}; simulated {np.mean(costs):.2f} ({min(costs)} to {max(costs)})", flush=True)


if __name__ == "__main__":
    run_parts({part.__name__: part for part in (stations, other_rule, resampling)})
