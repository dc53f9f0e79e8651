"""What counts as the same trip, train and stop on two dates. The ids of stops and trains hold for one date only."""

from railfeeder.common.geo import distance_m
from railfeeder.common.service_day import ServiceDay
from railfeeder.demand.points import DemandPoint

StopPosition = tuple[float, float]
"""Longitude and latitude."""
SAME_STOP_M = 1.0
"""Less than the distance between the two kerbs of a street."""


def trip_key(party: DemandPoint) -> str:
    """Identify a standing booking's trip, which keeps its stop. Rows for different days may share an id."""
    return f"{party.id} {party.direction} {party.lon} {party.lat}"


def train_key(party: DemandPoint, day: ServiceDay) -> str:
    """Identify a trip with its train, for which it keeps its window. A train that is retimed is another train."""
    return f"{trip_key(party)} {party.train.station} {day.wall_s(party.train.time_s) // 60}"


def same_stop(first: StopPosition, second: StopPosition) -> bool:
    return float(distance_m(*first, *second)) <= SAME_STOP_M
