"""The place where a bus has broken down with riders who were going home.

A ride home starts at a station, from a train. So that place becomes a station, and the wait there a train's arrival.
"""

from collections.abc import Iterable

from railfeeder.config.places import StationWalk
from railfeeder.demand.points import Place

ROADSIDE = "Roadside of "
"""Starts the id of such a place."""


def is_roadside(station: str | None) -> bool:
    return station is not None and station.startswith(ROADSIDE)


def roadside_stations(places: Iterable[Place]) -> list[StationWalk]:
    return [
        StationWalk(name=place.id, walk_min=0) for place in places if place.kind == "station" and is_roadside(place.id)
    ]
