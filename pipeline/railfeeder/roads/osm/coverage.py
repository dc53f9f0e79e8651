"""Check that an extract covers the stations, the depots and the catchments."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapely

from railfeeder.common.errors import ErrorCollector
from railfeeder.common.geo import Box, LocalFrame, position_fault
from railfeeder.roads.osm.extract import Extract
from railfeeder.sites.model import Sites

SITE_TO_ROAD_M = 500
LEAST_COVERED = 0.8
TOWN_MPS = 8.0
"""Turns a catchment given as a drive time into a radius."""


def check_covered(path: Path, box: Box, sites: Sites, area: Box) -> None:
    """Raise InputError for each station or depot that lies outside `box`, the span of the extract's roads."""
    reach = box.grown(SITE_TO_ROAD_M)
    errors = ErrorCollector()
    for key, group in (("stations", sites.stations), ("depots", sites.depots)):
        for site in group:
            fault = position_fault(site.lon, site.lat, reach)
            remedy = f"Its {fault}." if fault else "Give an extract that covers it."
            errors.unless(
                reach.holds(site.lon, site.lat),
                f"{key}: '{site.name}' at lon {site.lon:.5f}, lat {site.lat:.5f} is outside {path}. "
                f"The extract's roads span {box}; the service area spans {area}. {remedy}",
            )
    errors.raise_any()


def coverage_warnings(path: Path, extract: Extract, sites: Sites) -> Iterator[str]:
    """Warn of each catchment that lies well outside the hull of the extract's roads."""
    located = np.isfinite(extract.lon)
    hull = shapely.convex_hull(shapely.linestrings(extract.lon[located], extract.lat[located]))
    for site in sites.stations:
        frame = LocalFrame(site.lon, site.lat)

        def in_metres(shape: shapely.Geometry, frame: LocalFrame = frame) -> shapely.Geometry:
            return shapely.transform(shape, lambda lonlat: frame.xy_m(*lonlat.T))

        radius_m = min(site.catchment_m, site.catchment_s * TOWN_MPS) if site.catchment_s else site.catchment_m
        catchment = in_metres(shapely.Point(site.lon, site.lat)).buffer(radius_m)
        if site.zone_wkt:
            catchment = catchment.intersection(shapely.make_valid(in_metres(shapely.from_wkt(site.zone_wkt))))
        share = catchment.intersection(in_metres(hull)).area / catchment.area if catchment.area else 1
        if share < LEAST_COVERED:
            yield (
                f"The roads in {path.name} cover only {share:.0%} of the catchment of '{site.name}'. "
                "Nobody in the rest can be served: if people live there, give a larger extract."
            )
