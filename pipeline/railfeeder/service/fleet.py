"""The config's fleet as an instance's, with money turned into seconds of a rider's time."""

from collections.abc import Sequence
from typing import TypedDict

from railfeeder.common.errors import InputError, quote_all
from railfeeder.config.bus_hours import hours_s
from railfeeder.config.fleet import Costs, FleetConfig, VehicleTypeConfig
from railfeeder.demand.points import Place
from railfeeder.problem import instance as model
from railfeeder.rail.timetable import Timetable


class Rates(TypedDict):
    """A type's prices in seconds, under their names in an instance."""

    vehicle_s: float
    shift_s: float
    duty_weight: float
    road_weight: float
    metre_s: float


def rates(costs: Costs) -> Rates:
    """Convert at `rider_hour`, unrounded, so that a plan's value converts back to its cost."""
    seconds_per_unit = 3600 / costs.rider_hour
    return Rates(
        vehicle_s=costs.bus_day * seconds_per_unit,
        shift_s=costs.shift * seconds_per_unit,
        duty_weight=costs.duty_hour / costs.rider_hour,
        road_weight=costs.bus_hour / costs.rider_hour,
        metre_s=costs.bus_km / 1000 * seconds_per_unit,
    )


def available_s(kind: VehicleTypeConfig, timetable: Timetable) -> tuple[int, int] | None:
    """Return when a type is available, in the service day's seconds, or None for all day."""
    wall_s = hours_s(kind, timetable.service)
    return wall_s and (timetable.day.first_s(wall_s[0]), timetable.day.last_s(wall_s[1]))


def depots_of(kind: VehicleTypeConfig, places: Sequence[Place]) -> list[str]:
    """Return the ids of the depots that a bus of this type may be kept at."""
    depots = [place for place in places if place.kind == "depot"]
    own = [depot.id for depot in depots if kind.depot in (None, depot.name)]
    if not own:
        raise InputError(
            f"fleet.types: '{kind.name}' is kept at '{kind.depot}', but there is no such depot. "
            f"Give one of {quote_all(depot.name for depot in depots)}."
        )
    return own


def uniform_fleet(fleet: FleetConfig) -> model.Fleet:
    """Return as many buses, all with the most seats and spaces of any."""
    spaces = max(kind.wheelchair_spaces for kind in fleet.all_types if kind.vehicles)
    return model.Fleet(vehicles=fleet.total_vehicles, seats=fleet.most_seats, wheelchair_spaces=spaces)


def day_fleet(fleet: FleetConfig, costs: Costs, timetable: Timetable, places: Sequence[Place]) -> model.Fleet:
    """Return the fleet of a whole day. A type with no vehicles is left out."""
    if not fleet.types:
        return uniform_fleet(fleet)
    return model.Fleet.of_types([_day_type(kind, costs, timetable, places) for kind in fleet.types if kind.vehicles])


def _day_type(
    kind: VehicleTypeConfig, costs: Costs, timetable: Timetable, places: Sequence[Place]
) -> model.VehicleType:
    from_s, until_s = available_s(kind, timetable) or (None, None)
    return model.VehicleType(
        name=kind.name,
        vehicles=kind.vehicles,
        seats=kind.seats,
        wheelchair_spaces=kind.wheelchair_spaces,
        depot=None if kind.depot is None else depots_of(kind, places)[0],
        from_s=from_s,
        until_s=until_s,
        range_m=None if kind.range_km is None else round(kind.range_km * 1000),
        recharge_s=None if kind.recharge_min is None else round(kind.recharge_min * 60),
        **rates(costs.of_type(kind)),
    )
