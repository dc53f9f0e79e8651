"""Riders from points or zones with counts, a trip rate and a time profile."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from railfeeder.common.arrays import Floats
from railfeeder.common.clock import DAY_S
from railfeeder.common.errors import InputError
from railfeeder.common.geo import Box, distance_m
from railfeeder.config.demand import Zones
from railfeeder.demand.homes import Areas, whole_numbers
from railfeeder.demand.points import MAX_RIDERS
from railfeeder.demand.walking import Walker
from railfeeder.io.layers import Feature, read_layer
from railfeeder.io.stored import Tally
from railfeeder.io.tables import WantedColumns
from railfeeder.rail.timetable import Timetable
from railfeeder.sites.model import Sites

POINT_REACH_M = 500
"""A zone known only by a point this far outside the area may still have homes in it."""


def read_zones(zones: Zones) -> tuple[list[Feature], Floats]:
    """Return the zones and their counts, NaN where blank."""
    features = read_layer(zones.file, WantedColumns(("count",), mapping={"count": zones.count}), zones.layer)
    return features, np.array([each.row.amount("count") if each.row.has("count") else np.nan for each in features])


def zone_riders(
    zones: Zones,
    walker: Walker,
    sites: Sites,
    timetable: Timetable,
    walk_m: float,
    rng: np.random.Generator,
    tally: Tally,
) -> pd.DataFrame:
    """Return a row for each rider: `home` (a walking node), `station` (an index) and `train_s`."""
    features, counts = read_zones(zones)
    tally.count("zones with no count", np.isnan(counts).sum())
    hours, shares = _hours_s(zones, timetable)
    centres, polygons, near = _inside(features, sites.area(0))
    trips = np.nan_to_num(counts) * zones.trip_rate * shares.sum()
    if len(features) and not near.any():
        raise InputError(
            f"{zones.file}: no zone is in the service area ({sites.area(0)}). Check its coordinates and CRS."
        )
    if trips @ near > MAX_RIDERS:
        raise InputError(
            f"demand.zones: gives {trips @ near:,.0f} riders, over the limit of {MAX_RIDERS:,}. Lower trip_rate."
        )
    zone = np.repeat(np.arange(len(features)), whole_numbers(trips * near))
    home = Areas(walker, centres, polygons).draw(zone, rng) if len(zone) else zone
    away_m = np.array(
        [distance_m(walker.ways.lon[home], walker.ways.lat[home], site.lon, site.lat) for site in sites.stations]
    )
    away_m[(away_m > np.array([[site.catchment_m] for site in sites.stations])) | (home < 0)] = np.inf
    station, closest_m = away_m.argmin(axis=0), away_m.min(axis=0)

    hour = rng.permutation(np.repeat(np.arange(len(hours)), whole_numbers(shares / shares.sum() * len(zone))))
    wanted_s = rng.uniform(hours[hour, 0], hours[hour, 1])
    train_s = np.full(len(zone), -1)
    for number, site in enumerate(sites.stations):
        times_s = np.array([train.time_s for train in timetable.served("to_station", site.name)])
        if len(times_s):  # Each rider takes the train nearest the time they want.
            train_s[station == number] = times_s[
                np.searchsorted((times_s[1:] + times_s[:-1]) / 2, wanted_s[station == number])
            ]
    rides = np.isfinite(closest_m) & (closest_m > walk_m)
    tally.read = len(zone) + round(trips @ (1 - near))
    tally.drop("outside the catchments", tally.read - np.isfinite(closest_m).sum())
    tally.drop("within walking distance of the station", (closest_m <= walk_m).sum())
    tally.drop("no train to take", (rides & (train_s < 0)).sum())
    return pd.DataFrame({"home": home, "station": station, "train_s": train_s})[rides & (train_s >= 0)]


def _inside(features: list[Feature], area: Box) -> tuple[Floats, list[Any], Floats]:
    """Cut the zones to the area. Return their points, their polygons, and the share of each that is left."""
    centres = np.array([(feature.lon, feature.lat) for feature in features]).reshape(-1, 2)
    polygons: list[Any] = [None] * len(features)
    shares = area.grown(POINT_REACH_M).covers(centres[:, 0], centres[:, 1]).astype(np.float64)
    for at, feature in enumerate(features):
        if feature.zone is not None and (whole := shapely.make_valid(feature.zone)).area:
            polygons[at] = whole.intersection(shapely.box(*area))
            shares[at] = polygons[at].area / whole.area
            if shares[at]:
                centres[at] = polygons[at].representative_point().coords[0][:2]
    return centres, polygons, shares


def _hours_s(zones: Zones, timetable: Timetable) -> tuple[Floats, Floats]:
    """Return the parts of the profile that lie within the hours of service to the station, and their shares."""
    service = timetable.service
    start_s, end_s = service.start, service.on_day_s(service.end if service.changeover is None else service.changeover)
    if not zones.profile:
        return np.array([[start_s, end_s]], dtype=float), np.ones(1)
    spans_s = np.array(
        [(hour.start, hour.end if hour.end > hour.start else hour.end + DAY_S) for hour in zones.profile], dtype=float
    )
    spans_s[spans_s[:, 1] <= start_s] += DAY_S
    inside_s = np.clip(spans_s, start_s, end_s)
    shares = np.array([hour.share for hour in zones.profile]) * np.diff(inside_s)[:, 0] / np.diff(spans_s)[:, 0]
    if not shares.any():
        raise InputError("demand.zones.profile: no part of it lies within the service hours. Change one of them.")
    return inside_s, shares
