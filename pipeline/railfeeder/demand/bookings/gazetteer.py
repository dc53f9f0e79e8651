"""Build the index of OSM addresses that places bookings with no coordinates."""

from collections.abc import Iterator
from pathlib import Path

from railfeeder.common.countries import country_of
from railfeeder.config.driving import Download
from railfeeder.roads.addresses import Gazetteer, read_addresses
from railfeeder.roads.addresses.countries import country_region
from railfeeder.roads.addresses.mapped import MapFeature
from railfeeder.roads.osm.download import fetch_roads
from railfeeder.sites.model import Sites

MARGIN_M = 10_000
"""Addresses are read this far beyond the catchments, so that a far booking, or a namesake street, is recognised."""


def build_gazetteer(roads: Path | Download, sites: Sites) -> Gazetteer:
    """Return a gazetteer that reads the extract only when an address is first looked up."""

    def mapped() -> Iterator[MapFeature]:
        yield from read_addresses(roads if isinstance(roads, Path) else fetch_roads(roads), sites.area(MARGIN_M))
        if country := country_of(sites.timezone):
            yield country_region(country)

    return Gazetteer(mapped)
