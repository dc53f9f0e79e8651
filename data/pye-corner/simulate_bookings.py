"""Write the example's simulated bookings: `python data/pye-corner/simulate_bookings.py EXTRACT`.

Homes are drawn evenly along the residential streets near the station, a few paces to one side. No booking is real.
"""

import sys
from pathlib import Path

import numpy as np

from railfeeder.common.geo import Box, LocalFrame
from railfeeder.io.sheets import write_csv
from railfeeder.roads.osm.read import read_extract

SEED = 2017
BOOKINGS = 60
STATION = LocalFrame(-3.04121, 51.58148)
NEAREST_M, FARTHEST_M = 500, 2500
SETBACK_M = 8
PARTY_SHARES = {1: 0.7, 2: 0.2, 3: 0.1}
TRAINS = ("07:13", "08:15")


def simulate_bookings(roads: Path) -> list[tuple[str, float, float, int, str]]:
    """Return rows of id, longitude, latitude, riders and train."""
    area = Box.around(STATION.lon, STATION.lat, FARTHEST_M)
    extract, rng = read_extract(roads, area), np.random.default_rng(SEED)
    residential = np.array([tags.get("highway") == "residential" for tags in extract.way_tags])
    first = np.flatnonzero(extract.segments(area) & residential[extract.point_way])
    start_m, end_m = (STATION.xy_m(extract.lon[at], extract.lat[at]) for at in (first, first + 1))
    step_m = end_m - start_m
    length_m, away_m = np.hypot(*step_m.T), np.hypot(*start_m.T)
    weight = np.where((away_m >= NEAREST_M) & (away_m <= FARTHEST_M), length_m, 0)
    rows = []
    for number, segment in enumerate(rng.choice(len(first), BOOKINGS, p=weight / weight.sum()), 1):
        east, north = step_m[segment] / length_m[segment]
        aside_m = rng.choice([-SETBACK_M, SETBACK_M]) * np.array([north, -east])
        lon, lat = STATION.lonlat(start_m[segment] + rng.random() * step_m[segment] + aside_m).round(5).tolist()
        riders = int(rng.choice(list(PARTY_SHARES), p=list(PARTY_SHARES.values())))
        rows.append((f"simulated-{number}", lon, lat, riders, str(rng.choice(TRAINS))))
    return rows


if __name__ == "__main__":
    header = ("id", "lon", "lat", "riders", "train")
    write_csv(Path(__file__).with_name("bookings.csv"), header, simulate_bookings(Path(sys.argv[1])))
