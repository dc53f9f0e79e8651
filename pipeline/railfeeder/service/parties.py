"""Split a party that no bus could hold."""

from collections.abc import Iterator, Sequence

from railfeeder.config.fleet import FleetConfig, VehicleTypeConfig
from railfeeder.demand.points import DemandPoint, UniqueIds
from railfeeder.rail.timetable import Timetable
from railfeeder.service.fleet import available_s


def split_parties(points: Sequence[DemandPoint], fleet: FleetConfig, timetable: Timetable) -> dict[str, DemandPoint]:
    """Return the points by id, with `A#1`, `A#2` and so on in place of an `A` that is too large."""
    names, parties = UniqueIds(point.id for point in points), {}
    types = [kind for kind in fleet.all_types if kind.vehicles]
    for point in points:
        shares = [] if point.reason else list(_shares(point, _at_work(types, timetable, point.train.time_s) or types))
        if len(shares) <= 1:
            parties[point.id] = point
            continue
        walks_m = [walk_m for walk_m, riders in point.walks_m for _ in range(riders)]
        for number, (wheelchairs, riders) in enumerate(shares, 1):
            name = names.unique(f"{point.id}#{number}")
            own_m, walks_m = [(walk_m, 1) for walk_m in walks_m[:riders]], walks_m[riders:]
            share = {"id": name, "part_of": point.id, "riders": riders, "wheelchairs": wheelchairs, "walks_m": own_m}
            parties[name] = point.model_copy(update=share)
    return parties


def _at_work(types: list[VehicleTypeConfig], timetable: Timetable, time_s: int) -> list[VehicleTypeConfig]:
    hours = ((kind, available_s(kind, timetable)) for kind in types)
    return [kind for kind, hours_s in hours if hours_s is None or hours_s[0] <= time_s <= hours_s[1]]


def _shares(point: DemandPoint, types: list[VehicleTypeConfig]) -> Iterator[tuple[int, int]]:
    """Yield wheelchairs and riders, each time filling the type that takes the most wheelchairs, and then riders."""
    walking, wheelchairs = point.riders - point.wheelchairs, point.wheelchairs
    no_spaces = not any(kind.wheelchair_spaces for kind in types)  # No split helps, so the solver names the cause.
    while walking or wheelchairs:
        loads = []
        for kind in types:
            chairs = min(wheelchairs, kind.seats if no_spaces else kind.wheelchair_spaces, kind.seats)
            loads.append((chairs, min(chairs + walking, kind.seats)))
        chairs, riders = max(loads)
        yield chairs, riders
        walking, wheelchairs = walking - (riders - chairs), wheelchairs - chairs
