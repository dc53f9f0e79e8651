"""Split a party that no bus could hold."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from railfeeder.config.fleet import FleetConfig, VehicleTypeConfig
from railfeeder.demand.points import DemandPoint, UniqueIds
from railfeeder.rail.timetable import Timetable
from railfeeder.service.fleet import available_s


class _Load(NamedTuple):
    wheelchairs: int
    riders: int
    """Those in wheelchairs included."""


def split_parties(points: Sequence[DemandPoint], fleet: FleetConfig, timetable: Timetable) -> dict[str, DemandPoint]:
    """Return the points by id, with `A#1`, `A#2` and so on in place of an `A` that is too large."""
    ids = UniqueIds(point.id for point in points)
    vehicle_types = [vehicle_type for vehicle_type in fleet.all_types if vehicle_type.vehicles]
    parties = {}
    for point in points:
        loads = []
        if not point.reason:
            loads = list(
                _bus_loads(point, _available_at(point.train.time_s, vehicle_types, timetable) or vehicle_types)
            )
        if len(loads) <= 1:
            parties[point.id] = point
            continue
        rider_walks_m = iter([walk_m for walk_m, riders in point.walks_m for _ in range(riders)])
        for number, load in enumerate(loads, 1):
            part_id = ids.unique(f"{point.id}#{number}")
            walks_m = [(walk_m, 1) for walk_m in islice(rider_walks_m, load.riders)]
            part = {"id": part_id, "part_of": point.id, "walks_m": walks_m, **load._asdict()}
            parties[part_id] = point.model_copy(update=part)
    return parties


def _available_at(time_s: int, vehicle_types: list[VehicleTypeConfig], timetable: Timetable) -> list[VehicleTypeConfig]:
    available = []
    for vehicle_type in vehicle_types:
        from_s, until_s = available_s(vehicle_type, timetable) or (time_s, time_s)
        if from_s <= time_s <= until_s:
            available.append(vehicle_type)
    return available


def _bus_loads(point: DemandPoint, vehicle_types: list[VehicleTypeConfig]) -> Iterator[_Load]:
    """Split a party greedily, each time filling the type that takes the most wheelchairs, and then the most riders."""
    walking, wheelchairs = point.riders - point.wheelchairs, point.wheelchairs
    # With no wheelchair space at all no split helps, so only seats count here and the solver names the cause.
    any_spaces = any(vehicle_type.wheelchair_spaces for vehicle_type in vehicle_types)
    while walking or wheelchairs:
        loads = []
        for vehicle_type in vehicle_types:
            spaces = vehicle_type.wheelchair_spaces if any_spaces else vehicle_type.seats
            taken = min(wheelchairs, spaces, vehicle_type.seats)
            loads.append(_Load(wheelchairs=taken, riders=min(taken + walking, vehicle_type.seats)))
        load = max(loads)
        yield load
        walking -= load.riders - load.wheelchairs
        wheelchairs -= load.wheelchairs
