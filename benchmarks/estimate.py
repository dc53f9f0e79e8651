"""The estimate beside the truth: `python benchmarks/estimate.py [ours] [plain] [three_days]`.

Everyone is simulated, and is recorded at the times of day of a real phone in Hangzhou.
"""

import datetime as dt
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import DATA, run_parts

from railfeeder.config.demand import Simulate
from railfeeder.config.driving import Streets, Vehicle
from railfeeder.config.places import Service, StationLine
from railfeeder.demand.phones.simulation.run import Simulation, simulate
from railfeeder.io.stored import StageDiagnostics
from railfeeder.rail.build import build_timetable
from railfeeder.rail.feed import Feed
from railfeeder.rail.stations import find_platforms
from railfeeder.roads.build import build_network
from railfeeder.roads.homes import find_homes
from railfeeder.sites.model import Site, Sites
from support.detection import Score, score
from support.plain_commuters import plain_commuters

STATIONS = {
    "Fânzeres": ("porto", "Trindade", dt.date(2025, 10, 15)),
    "Pye Corner": ("newport", "Cardiff Central", dt.date(2017, 9, 13)),
    "Moóca": ("sao_paulo", "Ipiranga", dt.date(2019, 5, 15)),
    "Fórum Maia": ("porto", "Trindade", dt.date(2025, 10, 15)),
    "Rogerstone": ("newport", "Cardiff Central", dt.date(2017, 9, 13)),
    "Senhora da Hora": ("porto", "Póvoa de Varzim", dt.date(2025, 10, 15)),
    "Custió": ("porto", "Trindade", dt.date(2025, 10, 15)),
    "Brás": ("sao_paulo", "Tatuapé", dt.date(2019, 5, 15)),
}
DEVELOPED_ON = ("Fânzeres", "Pye Corner", "Moóca")
PEOPLE, SHARES, SEEDS = 2500, (0, 0.04, 0.12), range(400, 410)
UNSEEN_SETTINGS = {"tower_m": 650, "flipping": 0.2, "driver_share": 0.28, "beside_line_share": 0.55, "bus_share": 0.08}
"""For the other stations. The estimator was developed with towers 500 m apart, and the simulator's other defaults."""


class Town:
    """One station, with service from 06:00 to 10:00."""

    def __init__(self, name: str) -> None:
        city, towards, date = STATIONS[name]
        feed, station = Feed(DATA / city / "gtfs.zip"), StationLine(name=name, towards=towards)
        platforms, roads = find_platforms(feed, station), DATA / city / "roads.osm.pbf"
        site = Site(name=name, lon=platforms.lon, lat=platforms.lat, catchment_m=3000)
        self.sites = Sites(stations=[site], depots=[], timezone=feed.timezone)
        self.timetable = build_timetable(feed, [station], date, feed.timezone, Service(start="06:00", end="10:00"))
        self.network = build_network(roads, self.sites, Vehicle(), Streets())[0]
        self.homes = find_homes(roads, self.sites, self.network, StageDiagnostics(what=""))
        self.place = self.network.walkways, self.homes, self.sites, self.timetable


town = cache(Town)


@cache
def real_phones() -> list[list[np.ndarray]]:
    """Return each phone's days, as seconds since midnight. A day with no record is among them."""
    rows = pd.read_csv(DATA / "hangzhou/movement.csv").sort_values("time")
    rows["day"], rows["time_s"] = divmod(rows.time + 8 * 3600, 86_400)
    days = rows.day.value_counts().loc[lambda counts: counts > counts.max() / 5].index
    return [[phone.time_s[phone.day == day].to_numpy(float) for day in sorted(days)] for _, phone in rows.groupby("id")]


def our_simulator(name: str, share: float, days: int, seed: int) -> Simulation:
    settings = {"tower_m": 500} if name in DEVELOPED_ON else UNSEEN_SETTINGS
    return simulate(
        Simulate(people=PEOPLE, rider_share=share, days=days, **settings), *town(name).place, seed, real_phones()
    )


def plain_simulator(name: str, share: float, days: int, seed: int) -> Simulation:
    place = town(name).place[1:]
    return plain_commuters(*place, real_phones(), people=PEOPLE, rider_share=share, days=days, seed=seed)


Simulator = Callable[[str, float, int, int], Simulation]


def one_case(simulator: Simulator, name: str, share: float, days: int, seed: int) -> Score:
    return score(simulator(name, share, days, seed), town(name), days)


def table(simulator: Simulator, days: int, shares: tuple[float, ...], _: Path) -> None:
    print("true, estimate; within 15% or 15; held; width; r by half hour, km², km² of stops (mean, least)")
    with ProcessPoolExecutor(2) as pool:
        for name in STATIONS:
            for share in shares:
                scores = list(pool.map(partial(one_case, simulator, name, share, days), SEEDS))
                truth = np.array([run.truth for run in scores])
                riders, low, high = np.array([list(dict(run.estimate).values()) for run in scores]).T
                within, held = abs(riders - truth) <= np.maximum(0.15 * truth, 15), (low <= truth) & (truth <= high)
                line = f"{name}, {share:.0%}: {truth.mean():.0f}, {riders.mean():.0f}; "
                line += f"{within.sum()}; {held.sum()}; {(high - low).mean():.0f}"
                if share == max(SHARES):
                    fits = np.array([(run.by_half_hour, run.by_square_km, run.by_stop_square_km) for run in scores]).T
                    line += "".join(f"; {fit.mean():.2f}, {fit.min():.2f}" for fit in fits)
                print(line, flush=True)


if __name__ == "__main__":
    run_parts(
        {
            "ours": partial(table, our_simulator, 10, SHARES),
            "plain": partial(table, plain_simulator, 10, SHARES),
            "three_days": partial(table, our_simulator, 3, SHARES[-1:]),
        }
    )
