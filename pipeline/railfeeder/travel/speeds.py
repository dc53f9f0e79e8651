"""Speeds by time of day, scaled to journeys that the planner has timed."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from railfeeder.common.arrays import Floats
from railfeeder.common.clock import DAY_S
from railfeeder.common.errors import InputError
from railfeeder.config.driving import Period
from railfeeder.io.cells import CellError
from railfeeder.io.headers import WantedColumns
from railfeeder.io.layers import read_position
from railfeeder.io.stored import Tally
from railfeeder.io.tables import Source, Warn, read_table, unheard
from railfeeder.roads.network import Arcs, Turns
from railfeeder.roads.router import Router
from railfeeder.roads.snap import Snapper
from railfeeder.roads.tags import CLASSES

MAX_JOURNEYS = 20_000
OFF_ROAD_M = 300
PLAUSIBLE_FACTORS = (0.2, 3.0)


@dataclass(frozen=True)
class Journey:
    """A drive that was timed."""

    origin: tuple[float, float]
    destination: tuple[float, float]
    time_s: float
    depart_s: int | None = None


def router_for(arcs: Arcs, turns: Turns, period: Period | None, speed_factor: float) -> Router:
    """Junction delays stretch with the traffic, as the links do."""
    overall = period.speed_factor if period else 1.0
    by_class = np.array([period.by_class.get(name, overall) if period else overall for name in CLASSES])
    return Router(arcs, turns, speed_factor * by_class[arcs.road_class], 1 / (speed_factor * overall))


def read_journeys(path: Source, day: tuple[dt.date, str], warn: Warn = unheard) -> list[Journey]:
    """Read timed journeys. `day` is the service day's date and time zone."""
    columns = WantedColumns(("from_lon", "from_lat", "to_lon", "to_lat", "minutes"), ("depart",))
    journeys = []
    for row in read_table(path, columns, max_rows=MAX_JOURNEYS, warn=warn):
        if row.decimal("minutes") <= 0:
            raise CellError(row, "minutes must be above 0; correct it")
        ends = read_position(row, "from_lon", "from_lat"), read_position(row, "to_lon", "to_lat")
        depart_s = row.clock_s("depart", day, any_day=True) % DAY_S if row.has("depart") else None
        journeys.append(Journey(*ends, row.decimal("minutes") * 60, depart_s))
    return journeys


def _period_index(periods: list[Period], time_s: int | None) -> int:
    """Return the index of the period that holds a time, or one past the last for the rest of the day."""
    return next((at for at, period in enumerate(periods) if time_s is not None and period.holds(time_s)), len(periods))


def predict_s(arcs: Arcs, turns: Turns, journeys: list[Journey], periods: list[Period], speed_factor: float) -> Floats:
    """Return the router's time for each journey, or NaN where an end is off the roads."""
    snapper = Snapper(arcs, turns)
    routers = [router_for(arcs, turns, period, speed_factor) for period in (*periods, None)]
    predicted_s = np.full(len(journeys), np.nan)
    for at, journey in enumerate(journeys):
        origin, destination = (snapper.snap(*end, either_side=True) for end in (journey.origin, journey.destination))
        if max(origin.distance_m, destination.distance_m) <= OFF_ROAD_M:
            router = routers[_period_index(periods, journey.depart_s)]
            predicted_s[at] = router.matrix([origin.positions], [destination.positions], workers=1)[0][0, 0]
    return predicted_s


def fit_speed_factor(arcs: Arcs, turns: Turns, journeys: list[Journey], periods: list[Period], tally: Tally) -> float:
    """Return the factor at which half of the journeys are quicker than predicted, so that a few odd ones do no harm."""
    ratios = predict_s(arcs, turns, journeys, periods, 1.0) / np.array([journey.time_s for journey in journeys])
    usable = ratios > 0
    if not usable.any():
        raise InputError(
            f"traffic.observed: no journey has both ends within {OFF_ROAD_M} m of the service area's roads."
        )
    factor = float(np.median(ratios[usable]))
    if not PLAUSIBLE_FACTORS[0] <= factor <= PLAUSIBLE_FACTORS[1]:
        raise InputError(
            f"traffic.observed: would multiply speeds by {factor:.2f}. Check that its times are in minutes."
        )
    tally.count("observed journeys used", usable.sum())
    tally.count("observed journeys off the roads, or going nowhere", (~usable).sum())
    tally.notes.append(f"Speeds are multiplied by {factor:.3f} to match the observed journeys.")
    return factor
