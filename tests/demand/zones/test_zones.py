"""Rasters, and trips home. With every trip in the service hours, the riders are the people times the trip rate."""

from collections import Counter

import numpy as np
import pytest
import rasterio
from pyproj import Transformer
from rasterio.transform import Affine

from railfeeder.common.errors import InputError
from railfeeder.common.geo import distance_m
from railfeeder.demand.choice.population import population_from_zones
from railfeeder.studies.days import DemandDays
from support.day import Day
from support.town import at, position, write_city, write_table

WHOLE_DAY = {
    "trains": ("07:00", "08:00", "14:00", "15:00", "16:00", "17:00"),
    "service": {"start": "06:30", "end": "17:30"},
}
SERVED = [{"start": "07:00", "end": "09:00", "share": 1}]
MORNING = [{"start": "06:50", "end": "07:10", "share": 1}]


def write_raster(path, crs="EPSG:4326", people=400.0, cells=5, bands=1, centre_m=(1300, 1300), **options):
    """Cells of about 200 m, with no data in all but the one at `centre_m`, which is in the last band."""
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(*at(*centre_m))
    size = 0.0018 if crs == "EPSG:4326" else 200
    layout = {"width": cells, "height": cells, "count": bands, "dtype": "float32", "nodata": -200, "crs": crs}
    corner = Affine(size, 0, x - 2.5 * size, 0, -size, y + 2.5 * size)
    with rasterio.open(path, "w", "GTiff", transform=corner, tiled=True, sparse_ok=True, **layout | options) as raster:
        raster.write(np.full((1, 1), people, "float32"), bands, window=((2, 3), (2, 3)))


def from_raster(folder, **zones):
    return Day(
        write_city(folder, demand={"zones": {"file": "people.tif", "trip_rate": 0.1, "profile": SERVED, **zones}})
    ).demand


@pytest.mark.parametrize("crs", ["EPSG:4326", "ESRI:54009", "EPSG:32632"])
def test_riders_live_in_their_cell_of_a_raster(tmp_path, crs):
    """WorldPop's is the first CRS, and GHSL's the second."""
    write_raster(tmp_path / "people.tif", crs)
    points = from_raster(tmp_path).points
    assert sum(point.riders for point in points) == 40
    assert max(distance_m(point.lon, point.lat, *at(1300, 1300)) for point in points) < 300


def test_only_a_window_of_a_countrys_raster_is_read(tmp_path):
    write_raster(tmp_path / "people.tif", "ESRI:54009", cells=100_000, blockxsize=1024, blockysize=1024)  # 40 GB whole.
    assert sum(point.riders for point in from_raster(tmp_path).points) == 40


def test_one_of_several_bands_must_be_named(tmp_path):
    write_raster(tmp_path / "people.tif", bands=2)
    with pytest.raises(InputError, match="has the bands '1'"):
        from_raster(tmp_path)
    assert sum(point.riders for point in from_raster(tmp_path, layer=2).points) == 40


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"people": -99_999}, "holds -99999 people"), ({"centre_m": (90_000, 0)}, "does not reach the service area")],
)
def test_a_raster_that_cannot_be_right(tmp_path, options, cause):
    write_raster(tmp_path / "people.tif", **options)
    with pytest.raises(InputError, match=cause):
        from_raster(tmp_path)


def test_a_raster_with_no_data_in_the_area(tmp_path):
    write_raster(tmp_path / "people.tif", people=-200)
    with pytest.raises(InputError, match="has no count in the service area"):
        from_raster(tmp_path)


def test_a_raster_that_is_cut_short(tmp_path):
    (tmp_path / "people.tif").write_bytes(b"II*\0\x08")
    with pytest.raises(InputError, match="people.tif: cannot be read as a GeoTIFF"):
        from_raster(tmp_path)


def whole_day(folder, rules=None, **zones):
    write_table(folder / "zones.csv", [{**position(1300, 1300), "population": 200}])
    zones = {"file": "zones.csv", "trip_rate": 0.1, "profile": MORNING, **zones}
    day, riders = (
        Day(write_city(folder, demand={"zones": zones, "draw_walkers": True}, rules=rules or {}, **WHOLE_DAY)),
        Counter(),
    )
    for point in day.demand.points:
        riders[point.train_s / 3600, point.home] += point.riders
    return riders


@pytest.mark.parametrize(
    ("zones", "home"),
    [
        ({"away_hours": [7.9, 8.1]}, {15: 20}),
        ({"away_hours": [7.9, 8.1], "return_share": 0.5}, {15: 10}),
        ({"away_hours": [12, 13]}, {}),
        ({"return_share": 0}, {}),
        (
            {
                "home_profile": [
                    {"start": "13:50", "end": "14:10", "share": 0.25},
                    {"start": "16:50", "end": "17:10", "share": 0.5},
                    {"start": "20:00", "end": "21:00", "share": 0.25},
                ]
            },
            {14: 5, 17: 10},
        ),
    ],
)
def test_zones_give_trips_home(tmp_path, zones, home):
    assert whole_day(tmp_path, **zones) == {(7, False): 20} | {(hour, True): riders for hour, riders in home.items()}


def test_the_papers_rules_get_no_trips_home(tmp_path):
    assert whole_day(tmp_path, {"kind": "paper"}) == {(7, False): 20}


@pytest.mark.parametrize(
    ("start", "end", "trips"), [("07:00", "09:00", 44 + 1), ("06:00", "21:00", 94 + 80), ("16:00", "18:00", 5 + 44)]
)
def test_the_plan_the_ranking_and_the_fixed_route_get_the_same_share_of_the_day(tmp_path, start, end, trips):
    """Out and home, of 100 a day who come back after 9 hours: 80 leave from 21:00 to 12:00, and 1 after 22:00."""
    write_table(tmp_path / "zones.csv", [{**position(1300, 1300), "population": 10_000}])
    demand = {"zones": {"file": "zones.csv", "trip_rate": 0.01, "away_hours": [9, 9]}, "draw_walkers": True}
    trains = [f"{hour:02}:30" for hour in range(6, 21)]
    day = Day(write_city(tmp_path, trains=trains, service={"start": start, "end": end}, demand=demand))
    config, frame = day.config, day.network.arcs.frame
    ranked = population_from_zones(config.demand.zones, day.homes, frame, day.sites, config.service, trips_home=True)
    place = day.sites, day.timetable, day.catchments, day.homes, frame
    fresh_day = DemandDays(day.demand.points, config.fixed_route, config.demand, *place, seed=0).for_scoring(1)[0]
    found = [sum(point.riders for point in day.demand.points), ranked.given_trips.sum(), len(fresh_day)]
    assert found == pytest.approx([trips] * 3, abs=1)
