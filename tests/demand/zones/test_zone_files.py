"""Densities, and files that cover only part of the area."""

import json

import numpy as np
import pytest
import rasterio
import shapely
from rasterio.transform import Affine

from railfeeder.common.errors import InputError
from railfeeder.common.geo import Box
from railfeeder.config.demand import Zones
from railfeeder.demand.zones.density import unit_from_labels
from railfeeder.demand.zones.files import read_zones

AREA = Box(7.96, 59.97, 8.04, 60.03)
AREA_KM2 = 0.08 * 111.195 * 0.5 * 0.06 * 111.195
"""At 60 degrees north, a degree of longitude is half as long as one of latitude."""


def raster(path, value=100.0, columns=8, step=0.01, unit=None, description=None, **tags):
    layout = {"width": columns, "height": round(0.06 / step), "count": 1, "dtype": "float32", "crs": "EPSG:4326"}
    with rasterio.open(path, "w", "GTiff", transform=Affine(step, 0, 7.96, 0, -step, 60.03), **layout) as file:
        file.write(np.full((layout["height"], columns), value, "float32"), 1)
        file.units, file.descriptions = [unit], [description]
        file.update_tags(**tags)
    return path


def read(path, **zones):
    warnings = []
    return read_zones(Zones(file=path, trip_rate=0.01, **zones), AREA, warnings.append).counts.sum(), warnings


@pytest.mark.parametrize(
    ("label", "unit"),
    [
        *((label, "per_km2") for label in ("people per km2", "persons/km²", "Persons per square kilometer")),
        *((label, "per_km2") for label in ("pop_km2", "hab/km^2", "people per sq. km", "people km-2", "POPKM2")),
        *((label, "per_hectare") for label in ("persons per hectare", "pop_ha")),
        *((label, "per_square_mile") for label in ("POP_SQMI", "people per square mile")),
        *((label, "count") for label in ("population", "people per pixel", "gbr_ppp_2020", "grid_1km2", "households")),
    ],
)
def test_a_label_gives_the_unit(label, unit):
    assert unit_from_labels([label], "file") == unit


@pytest.mark.parametrize(
    "labels",
    [{"unit": "people per km2"}, {"description": "density", "UNITS": "persons/km2"}, {"description": "pop/km2"}],
)
def test_a_raster_of_density_is_converted(tmp_path, labels):
    people, (warning,) = read(raster(tmp_path / "town.tif", **labels))
    assert people == pytest.approx(100 * AREA_KM2, rel=1e-3)
    assert "holds densities (per_km2)" in warning


@pytest.mark.parametrize("name", ["fin_pd_2020_1km.tif", "gpw_v4_population_density_rev11.tif"])
def test_a_density_of_no_stated_area_is_refused_until_the_config_says(tmp_path, name):
    path = raster(tmp_path / name)
    with pytest.raises(InputError, match="suggests a density.*demand.zones.unit"):
        read(path)
    assert read(path, unit="per_hectare") == (pytest.approx(100 * 100 * AREA_KM2, rel=1e-3), [])
    assert read(path, unit="count") == (4800, [])


def test_a_band_that_says_count_outweighs_the_files_name(tmp_path):
    assert read(raster(tmp_path / "density_study.tif", unit="people per pixel")) == (4800, [])


def test_fine_cells_with_unlabelled_densities_cannot_be_counts(tmp_path):
    with pytest.raises(InputError, match="which cannot be"):
        read(raster(tmp_path / "town.tif", 5000, columns=80, step=0.001))


def test_the_share_that_a_tile_misses_is_named(tmp_path):
    assert read(raster(tmp_path / "whole.tif")) == (4800, [])
    people, (warning,) = read(raster(tmp_path / "west.tif", columns=2))
    assert people == 1200
    assert "west.tif does not cover 75% of the area" in warning


def test_a_column_of_density_needs_polygons(tmp_path):
    feature = {"type": "Feature", "properties": {"pop_km2": 100}, "geometry": shapely.box(*AREA).__geo_interface__}
    (tmp_path / "zones.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    assert read(tmp_path / "zones.geojson", count="pop_km2")[0] == pytest.approx(100 * AREA_KM2, rel=1e-3)
    (tmp_path / "points.csv").write_text("lon,lat,pop_km2\n8,60,100\n")
    with pytest.raises(InputError, match="a point has no area"):
        read(tmp_path / "points.csv", count="pop_km2")
