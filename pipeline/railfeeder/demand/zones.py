"""Modelled riders, from points, zones or a raster with counts, a trip rate and a time profile."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.clock import DAY_S
from railfeeder.common.errors import InputError, listed
from railfeeder.common.geo import Box, Frame
from railfeeder.config.demand import Hour, Zones
from railfeeder.config.places import Service
from railfeeder.demand import raster
from railfeeder.demand.homes import Areas, whole_numbers
from railfeeder.demand.points import MAX_RIDERS
from railfeeder.demand.screen import OUTSIDE, Screen
from railfeeder.io.cells import PLAIN
from railfeeder.io.headers import WantedColumns
from railfeeder.io.layers import read_layer
from railfeeder.io.stored import Tally
from railfeeder.io.tables import Warn, described, unheard
from railfeeder.rail.timetable import Direction, Timetable, nearest_train_s
from railfeeder.roads.homes import Homes
from railfeeder.sites.model import Sites

POINT_REACH_M = 500
"""A zone known only by a point this far outside the area may still have homes in it."""
_NO_DATA = re.compile(
    r"-(?:1|7|8|9|([1-9])\1(?:[ ,.]?\1)*|32768|2147483648)(?:[.,]0+)?|\(?[xX]\)?|[cN:\u2026\u2013]|\.{1,3}|\*{1,5}"
)
"""What statistics offices write for a count that is missing or withheld, such as -666666666, -9999 and x."""


class Counted(NamedTuple):
    """By zone."""

    lonlat: Floats
    polygons: Any
    """An array, with None for a zone that is known only by a point."""
    counts: Floats
    """NaN where blank."""


class Wanted(NamedTuple):
    """Who goes to a train and when, and who comes home and when."""

    share: float
    """Of a whole day's riders, the share that these people are."""
    goers: Ints
    leaves_s: Floats
    returners: Ints
    returns_s: Floats
    too_late: int
    """Those who come home outside the service hours."""


class _Hours(NamedTuple):
    spans_s: Floats
    shares: Floats
    """Of the whole day's trips."""


def read_zones(zones: Zones, area: Box | None, warn: Warn = unheard) -> Counted:
    """Read every zone, or of a raster, the cells in `area`."""
    given = described(zones.file)
    if given.path.suffix.lower() in raster.SUFFIXES:
        polygons, counts = raster.read_cells(given.path, zones.layer or given.sheet, area)
        return Counted(shapely.get_coordinates(shapely.centroid(polygons)), polygons, counts)
    features = read_layer(zones.file, WantedColumns(("count",), mapping={"count": zones.count}), zones.layer, warn=warn)
    missing = [
        not each.row.has("count") or _NO_DATA.fullmatch(each.row.text("count").translate(PLAIN)) for each in features
    ]
    if codes := [each.row.text("count") for each, lacks in zip(features, missing, strict=True) if lacks]:
        warn(
            f"{len(codes):,} zone(s) of {given.path.name} have a blank or a code for no data, "
            f"{listed(sorted(set(codes))[:5])}, so they give no riders."
        )
    return Counted(
        np.array([(each.lon, each.lat) for each in features]).reshape(-1, 2),
        np.array([each.zone for each in features], dtype=object),
        np.array(
            [np.nan if lacks else each.row.amount("count") for each, lacks in zip(features, missing, strict=True)]
        ),
    )


def zone_riders(
    zones: Zones,
    homes: Homes,
    frame: Frame,
    sites: Sites,
    timetable: Timetable,
    screen: Screen,
    rng: np.random.Generator,
    tally: Tally,
    *,
    trips_home: bool,
) -> pd.DataFrame:
    """Return a row for each trip: its `person`, `dwelling`, `station`, whether it goes `home`, and `train_s`."""
    share = _shares(zones, timetable.service, trips_home=trips_home).max()
    dwelling, elsewhere = _residents(zones, share, homes, frame, sites, rng, tally)
    station = np.where(dwelling < 0, -1, screen.catchments.station_for(homes.lonlat(dwelling)))
    people = pd.DataFrame({"dwelling": dwelling, "station": station})
    wanted = wanted_times(zones, timetable.service, len(people), rng, trips_home=trips_home)
    tally.count("riders who come home outside the service hours", wanted.too_late)
    rows = pd.concat(
        [
            _with_trains(people.iloc[wanted.goers], wanted.leaves_s, "to_station", sites, timetable),
            _with_trains(people.iloc[wanted.returners], wanted.returns_s, "from_station", sites, timetable),
        ]
    ).reset_index(names="person")
    tally.read = len(rows) + round(elsewhere * (len(rows) / len(people) if len(people) else 1))
    tally.drop(OUTSIDE, tally.read - len(rows))
    rides = screen.drawn(rows.station.to_numpy(), homes.lonlat(rows.dwelling.to_numpy()), np.ones(len(rows)), tally)
    tally.drop("no train to take", (rides & (rows.train_s < 0)).sum())
    return rows[rides & (rows.train_s >= 0)]


def _shares(zones: Zones, service: Service, *, trips_home: bool) -> Floats:
    """Return the shares of a day's riders who go out in the service hours, and who may come home in them."""
    out, back = _hours(zones, service)
    back_share = zones.return_share * (back.shares.sum() if zones.home_profile else out.shares.sum())
    shares = np.array([out.shares.sum(), back_share if trips_home else 0])
    if not shares.any():
        raise InputError("demand.zones.profile: no part of it lies within the service hours. Change one of them.")
    return shares


def wanted_times(zones: Zones, service: Service, people: int, rng: np.random.Generator, *, trips_home: bool) -> Wanted:
    """Draw when these people, who all ride in the service hours, want a train."""
    (out, back), shares = _hours(zones, service), _shares(zones, service, trips_home=trips_home)
    goers, returners = (rng.permutation(people)[: round(people * own / shares.max())] for own in shares)
    leaves_s = _times_s(out, len(goers), rng)
    if zones.home_profile:
        return Wanted(shares.max(), goers, leaves_s, returners, _times_s(back, len(returners), rng), 0)
    returners = goers[: len(returners)]
    returns_s = leaves_s[: len(returners)] + 3600 * rng.uniform(*zones.away_hours, len(returners))
    in_hours = (back.spans_s[0, 0] <= returns_s) & (returns_s <= back.spans_s[0, 1])
    return Wanted(shares.max(), goers, leaves_s, returners[in_hours], returns_s[in_hours], int((~in_hours).sum()))


def people_at_homes(zones: Zones, homes: Homes, frame: Frame, area: Box) -> Floats:
    """Return the zones' counts, shared between the homes in an area."""
    counted = read_zones(zones, area)
    centres, polygons, near = _inside(zones, counted, area)
    return Areas(homes, frame, centres, polygons).spread(np.nan_to_num(counted.counts) * near)


def _residents(
    zones: Zones, share: float, homes: Homes, frame: Frame, sites: Sites, rng: np.random.Generator, tally: Tally
) -> tuple[Ints, float]:
    """Draw a dwelling, or -1, for each of a share of the day's riders in the area. Also count those beyond it."""
    area = sites.area(0)
    counted = read_zones(zones, area, tally.warnings.append)
    tally.count("zones with no count", np.isnan(counted.counts).sum())
    centres, polygons, near = _inside(zones, counted, area)
    riders = np.nan_to_num(counted.counts) * zones.trip_rate * share
    if riders @ near > MAX_RIDERS:
        raise InputError(
            f"demand.zones: gives {riders @ near:,.0f} riders, over the limit of {MAX_RIDERS:,}. Lower trip_rate."
        )
    zone = np.repeat(np.arange(len(riders)), whole_numbers(riders * near))
    dwelling = Areas(homes, frame, centres, polygons).draw(zone, rng) if len(zone) else zone
    return dwelling, float(riders @ (1 - near))


def _inside(zones: Zones, counted: Counted, area: Box) -> tuple[Floats, Any, Floats]:
    """Cut the zones to the area. Return their points, their polygons, and the share of each that is left."""
    centres, whole = counted.lonlat.copy(), shapely.make_valid(counted.polygons)
    shares = area.grown(POINT_REACH_M).covers(centres[:, 0], centres[:, 1]).astype(np.float64)
    has_area = shapely.area(whole) > 0
    polygons = np.where(has_area, shapely.intersection(whole, shapely.box(*area)), None)
    shares[has_area] = shapely.area(polygons[has_area]) / shapely.area(whole[has_area])
    if len(shares) and not shares.any():
        raise InputError(f"{zones.file}: no zone is in the service area ({area}). Check its coordinates and CRS.")
    left = has_area & (shares > 0)
    centres[left] = shapely.get_coordinates(shapely.point_on_surface(polygons[left]))
    return centres, polygons, shares


def _times_s(hours: _Hours, count: int, rng: np.random.Generator) -> Floats:
    if not count:
        return np.zeros(0)
    each = whole_numbers(hours.shares / hours.shares.sum() * count)
    return np.asarray(rng.uniform(*hours.spans_s[rng.permutation(np.repeat(np.arange(len(each)), each))].T))


def _with_trains(
    people: pd.DataFrame, wanted_s: Floats, direction: Direction, sites: Sites, timetable: Timetable
) -> pd.DataFrame:
    """Give each the train nearest the time that they want, or -1."""
    train_s = np.full(len(people), -1)
    for number, site in enumerate(sites.stations):
        own = (people.station == number).to_numpy()
        train_s[own] = nearest_train_s(timetable.served(direction, site.name), wanted_s[own])
    return people.assign(home=direction == "from_station", train_s=train_s)


def _hours(zones: Zones, service: Service) -> tuple[_Hours, _Hours]:
    """Return the parts of the profiles that lie within the hours of service to the station, and from it."""
    start_s, end_s = service.start, service.on_day_s(service.end)
    turn_s = None if service.changeover is None else service.on_day_s(service.changeover)
    out = _within(zones.profile, start_s, end_s if turn_s is None else turn_s, start_s)
    back = _within(zones.home_profile, start_s if turn_s is None else turn_s, end_s, start_s)
    return out, back


def _within(profile: list[Hour], start_s: int, end_s: int, day_begins_s: int) -> _Hours:
    if not profile:
        return _Hours(np.array([[start_s, end_s]], dtype=float), np.ones(1))
    spans_s = np.array(
        [(hour.start, hour.end if hour.end > hour.start else hour.end + DAY_S) for hour in profile], dtype=float
    )
    spans_s[spans_s[:, 1] <= day_begins_s] += DAY_S
    inside_s = np.clip(spans_s, start_s, end_s)
    return _Hours(
        inside_s, np.array([hour.share for hour in profile]) * np.diff(inside_s)[:, 0] / np.diff(spans_s)[:, 0]
    )
