"""The router beside OSRM and real trips: `python benchmarks/roads.py [speed] [distances] [taxis] [memory]`."""

import json
import sys
import time
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import osmium
import pandas as pd
import requests
from measure import DATA, RAILFEEDER, measure, run_parts

from railfeeder.common.geo import distance_m
from railfeeder.config.driving import Streets, Vehicle
from railfeeder.io.stored import StageDiagnostics
from railfeeder.roads.build import build_roads
from railfeeder.roads.routing.router import Router
from railfeeder.roads.routing.snap import Position, Snapper
from railfeeder.roads.tagging.rules import read_street
from railfeeder.travel.speeds import ObservedJourney, fit_speeds, predict_s
from support import osrm

PORTO = DATA / "porto/roads.osm.pbf"
OSRM_TABLE = """
import csv, sys, osrm
points = [(float(row["lon"]), float(row["lat"])) for row in csv.DictReader(open(sys.argv[2]))]
engine = osrm.OSRM(storage_config=sys.argv[1], algorithm="MLD", use_shared_memory=False)
engine.Table(osrm.TableParameters(coordinates=points, annotations=["duration", "distance"]))
"""
SERVICE_AREA = """
import sys
from itertools import pairwise
from pathlib import Path
from railfeeder.config.driving import Streets, Vehicle
from railfeeder.roads.build import build_network
from railfeeder.sites.model import Site, Sites
station = Site(name="Campanhã", lon=-8.58624, lat=41.15054, catchment_m=5000)
build_network(Path(sys.argv[1]), Sites(stations=[station], depots=[], timezone="Europe/Lisbon"), Vehicle(), Streets())
"""


def random_positions(roads, count: int) -> list[Position]:
    rng, arcs = np.random.default_rng(0), roads.arcs
    chosen = rng.choice(np.flatnonzero(roads.turns.kerb), count)
    return [Position(int(arc), rng.uniform(0.1, 0.9) * arcs.length_m[arc]) for arc in chosen]


def speed(scratch: Path) -> None:
    roads = build_roads(PORTO, None, Vehicle(), Streets())
    points = pd.DataFrame(
        [roads.arcs.lonlat_at(*position) for position in random_positions(roads, 1000)], columns=["lon", "lat"]
    )
    points.to_csv(scratch / "points.csv", index_label="id")
    Router(roads.arcs, roads.turns).matrix([[]], [[]])  # Compile before the clock starts.
    for _ in range(3):
        matrix_s, matrix_mb = measure(
            *RAILFEEDER, "matrix", PORTO, scratch / "points.csv", "-o", scratch / "matrix.csv"
        )
        started = time.perf_counter()
        measure(osrm.PYTHON, "-c", OSRM_TABLE, osrm.prepare(PORTO, scratch), scratch / "points.csv")
        print(f"railfeeder {matrix_s:.1f} s, {matrix_mb:.0f} MB; OSRM {time.perf_counter() - started:.1f} s")


def distances(scratch: Path) -> None:
    """Points lie on the centre line, as `railfeeder matrix` gets them, and OSRM is asked with no options."""
    for city, side in (("newport", "left"), ("porto", "right"), ("reisterstown", "right")):
        path = DATA / city / "roads.osm.pbf"
        roads = build_roads(path, None, Vehicle(), Streets(driving_side=side))
        snapper, router, rows = Snapper(roads.arcs, roads.turns), Router(roads.arcs, roads.turns), []
        points = (
            np.array([roads.arcs.lonlat_at(*position) for position in random_positions(roads, 2000)])
            .round(6)
            .reshape(-1, 2, 2)
        )
        with osrm.serving(osrm.prepare(path, scratch)) as url, requests.Session() as session:
            for pair in points:
                ends = ";".join(f"{lon},{lat}" for lon, lat in pair)
                route = session.get(f"{url}/route/v1/driving/{ends}?overview=false&annotations=nodes").json()["routes"][
                    0
                ]
                origin, destination = (snapper.snap(*point).positions for point in pair)
                ours = (matrix[0, 0] for matrix in router.matrix([origin], [destination], 1))
                rows.append((ends, *ours, route["distance"], route["legs"][0]["annotation"]["nodes"]))
        table = pd.DataFrame(rows, columns=["from;to", "ours_s", "ours_m", "osrm_m", "why"])
        table["off"] = (table.ours_m / table.osrm_m - 1).round(4)
        quantiles = table.off.abs().quantile([0.5, 0.9])
        print(f"{city}: median {quantiles[0.5]:.2%}, 90% within {quantiles[0.9]:.1%}; the ten largest:")
        largest = table.loc[table.off.abs().nlargest(10).index]
        print(largest.assign(why=[explain_difference(roads, nodes) for nodes in largest.why]).to_string(index=False))


def explain_difference(roads, nodes: list[int]) -> str:
    """Follow OSRM's route over our network, and say what stops the bus, or what the route would take."""
    arcs, turns, extract = roads.arcs, roads.turns, roads.extract
    for here, there in pairwise(nodes):
        ways = set.intersection(*(set(extract.point_way[extract.point_node == node]) for node in (here, there)))
        for way in ways:
            if isinstance(reason := read_street(extract.way_tags[way], Vehicle(), roads.bus), str):
                return f"OSRM uses way {extract.way_id[way]}: {reason}"
    junctions = [node for node in nodes if node in arcs.tail]
    path = [np.flatnonzero((arcs.tail == here) & (arcs.head == there)) for here, there in pairwise(junctions)]
    if not all(map(len, path)):
        return "OSRM turns round in the street, or drives against a closure"
    path = [options[arcs.length_m[options].argmin()] for options in path]
    time_s = float((arcs.length_m[path] / arcs.speed_kph[path]).sum() * 3.6)
    for here, there in pairwise(path):
        moves = (turns.source == here) & (turns.state_arc[turns.target] == there)
        if not moves.any():
            return f"OSRM makes a turn that the bus cannot, or passes a barrier, at node {arcs.head[here]}"
        time_s += turns.delay_s[moves].min()
    through = " through a destination-only street" if arcs.destination[path].any() else ""
    return f"legal{through}; {time_s:.0f} s at our speeds from its first junction to its last"


def taxis(_: Path) -> None:
    trips = pd.read_csv(DATA / "porto/taxi_trips.csv")
    starts = pd.to_datetime(trips.TIMESTAMP, unit="s", utc=True).dt.tz_convert("Europe/Lisbon")
    # A fix every 15 s. A trip that ends near its start says nothing about the fastest path.
    journeys = [
        ObservedJourney(tuple(track[0]), tuple(track[-1]), 15 * (len(track) - 1), 3600 * start.hour + 60 * start.minute)
        for track, start in zip(map(json.loads, trips.POLYLINE), starts, strict=True)
        if len(track) > 1 and distance_m(*track[0], *track[-1]) > 500
    ]
    roads, diagnostics = build_roads(PORTO, None, Vehicle(), Streets()), StageDiagnostics(what="")
    untimed, tested = [replace(journey, depart_s=None) for journey in journeys[::2]], journeys[1::2]
    fits = {
        "unscaled": (1.0, []),
        "one factor": fit_speeds(roads.arcs, roads.turns, untimed, [], StageDiagnostics(what="")),
        "by period": fit_speeds(roads.arcs, roads.turns, journeys[::2], [], diagnostics),
    }
    print(f"fitted on {len(untimed)} trips, tested on {len(tested)}", *diagnostics.notes, sep="\n")
    real_s, hours = np.array([(journey.time_s, journey.depart_s // 3600) for journey in tested]).T
    for label, (factor, periods) in fits.items():
        error_s = predict_s(roads.arcs, roads.turns, tested, periods, factor) - real_s
        print(
            f"{label}: mean absolute error {np.nanmean(abs(error_s)):.0f} s, "
            f"median {np.nanmedian(abs(error_s)):.0f} s; "
            f"median bias {np.nanmedian(error_s[hours < 8]):+.0f} s before 08:00, "
            f"{np.nanmedian(error_s[hours >= 8]):+.0f} s from then on"
        )


def memory(scratch: Path) -> None:
    tiled, step = scratch / "tiled.osm.pbf", 10**11
    with osmium.SimpleWriter(str(tiled)) as writer:
        for kind in (osmium.osm.NODE, osmium.osm.WAY, osmium.osm.RELATION):
            for tile in range(10):
                for element in osmium.FileProcessor(str(PORTO), kind):
                    if element.is_node():
                        moved = {"location": (element.lon + 0.5 * tile, element.lat)}
                    elif element.is_way():
                        moved = {"nodes": [node.ref + tile * step for node in element.nodes]}
                    else:
                        moved = {
                            "members": [
                                (member.type, member.ref + tile * step, member.role) for member in element.members
                            ]
                        }
                    writer.add(element.replace(id=element.id + tile * step, **moved))
    for name, path in (("Porto", PORTO), ("ten tiles", tiled)):
        seconds, peak_mb = measure(sys.executable, "-c", SERVICE_AREA, path)
        print(f"{name} ({path.stat().st_size / 1e6:.0f} MB): {seconds:.1f} s, {peak_mb:.0f} MB")


if __name__ == "__main__":
    run_parts({"speed": speed, "distances": distances, "taxis": taxis, "memory": memory})
