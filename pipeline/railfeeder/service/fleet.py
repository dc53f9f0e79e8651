"""Convert the config's fleet to an instance's, with money turned into seconds of a rider's time."""

from collections.abc import Sequence
from typing import TypedDict

from railfeeder.common.errors import InputError, quote_all
from railfeeder.config.bus_hours import hours_s
from railfeeder.config.fleet import Costs, FleetConfig, VehicleTypeConfig
from railfeeder.demand.points import Place
from railfeeder.problem import instance as model
from railfeeder.rail.timetable import Timetable


class RatesInSeconds(TypedDict):
    """A vehicle type's prices in seconds of a rider's time, under their names in an instance."""

    vehicle_s: float
    shift_s: float
    duty_weight: float
    road_weight: float
    metre_s: float


def rates(costs: Costs) -> RatesInSeconds:
    """Convert money to seconds at `rider_hour`, unrounded, so that a plan's value converts back to its cost."""
    seconds_per_unit = 3600 / costs.rider_hour
    return RatesInSeconds(
        vehicle_s=costs.bus_day * seconds_per_unit,
        shift_s=costs.shift * seconds_per_unit,
        duty_weight=costs.duty_hour / costs.rider_hour,
        road_weight=costs.bus_hour / costs.rider_hour,
        metre_s=costs.bus_km / 1000 * seconds_per_unit,
    )


def available_s(vehicle_type: VehicleTypeConfig, timetable: Timetable) -> tuple[int, int] | None:
    """Return when a type is available, in the service day's seconds, or None for all day."""
    wall_s = hours_s(vehicle_type, timetable.service)
    return wall_s and (timetable.day.first_s(wall_s[0]), timetable.day.last_s(wall_s[1]))


def depots_of(vehicle_type: VehicleTypeConfig, places: Sequence[Place]) -> list[str]:
    """Return the ids of the depots that a bus of this type may be kept at."""
    depots = [place for place in places if place.kind == "depot"]
    allowed = [depot.id for depot in depots if vehicle_type.depot in (None, depot.name)]
    if not allowed:
        raise InputError(
            f"fleet.types: '{vehicle_type.name}' is kept at '{vehicle_type.depot}', but there is no such depot. "
            f"Give one of {quote_all(depot.name for depot in depots)}."
        )
    return allowed


def uniform_fleet(fleet: FleetConfig) -> model.Fleet:
    """Return a fleet of the same size whose buses are all alike, with the most seats and spaces of any type."""
    spaces = max(vehicle_type.wheelchair_spaces for vehicle_type in fleet.all_types if vehicle_type.vehicles)
    return model.Fleet(vehicles=fleet.total_vehicles, seats=fleet.most_seats, wheelchair_spaces=spaces)


def day_fleet(fleet: FleetConfig, costs: Costs, timetable: Timetable, places: Sequence[Place]) -> model.Fleet:
    """Return the fleet of a whole day. A type with no vehicles is left out."""
    if not fleet.types:
        return uniform_fleet(fleet)
    return model.Fleet.of_types(
        [_day_type(vehicle_type, costs, timetable, places) for vehicle_type in fleet.types if vehicle_type.vehicles]
    )


def _day_type(
    vehicle_type: VehicleTypeConfig, costs: Costs, timetable: Timetable, places: Sequence[Place]
) -> model.VehicleType:
    from_s, until_s = available_s(vehicle_type, timetable) or (None, None)
    return model.VehicleType(
        name=vehicle_type.name,
        vehicles=vehicle_type.vehicles,
        seats=vehicle_type.seats,
        wheelchair_spaces=vehicle_type.wheelchair_spaces,
        depot=None if vehicle_type.depot is None else depots_of(vehicle_type, places)[0],
        from_s=from_s,
        until_s=until_s,
        range_m=None if vehicle_type.range_km is None else round(vehicle_type.range_km * 1000),
        recharge_s=None if vehicle_type.recharge_min is None else round(vehicle_type.recharge_min * 60),
        hired=vehicle_type.hired,
        **rates(costs.of_type(vehicle_type)),
    )
