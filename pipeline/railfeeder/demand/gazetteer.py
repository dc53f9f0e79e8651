"""The addresses that a config's bookings are placed from."""

from pathlib import Path

from railfeeder.config.driving import Download
from railfeeder.roads.addresses import Gazetteer, read_addresses
from railfeeder.roads.download import fetch_roads
from railfeeder.sites.model import Sites

MARGIN_M = 10_000
"""Wide, so that a booking beyond the catchments is refused for that, and a namesake street is noticed."""


def gazetteer_of(roads: Path | Download, sites: Sites) -> Gazetteer:
    return Gazetteer(
        lambda: read_addresses(roads if isinstance(roads, Path) else fetch_roads(roads), sites.area(MARGIN_M))
    )
