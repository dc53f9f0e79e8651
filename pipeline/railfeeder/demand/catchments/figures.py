"""How many trips have another way to a train. It loads quickly, since the command line reads it."""

from typing import Literal

from railfeeder.io.stored import Stored

AreaKind = Literal["catchment", "within a walk", "nearer another station", "has a bus already"]


class OtherWays(Stored):
    """Of the trips in the catchments and the bookings, before any are left out for it. One may have several."""

    riders: int
    within_a_walk: int
    nearer_another_station: int
    nearer_stations: dict[str, int]
    near_existing_bus: int | None
    """None with no feed of buses."""
    existing_bus_trip_min: float | None
    """Their mean time from the door until the train leaves."""
