"""Counts of the trips that have another way to a train. The command line reads them, so this imports little."""

from typing import Literal

from railfeeder.io.stored import Stored

AreaKind = Literal["catchment", "within a walk", "nearer another station", "has a bus already"]


class OtherWays(Stored):
    """Counts over the bookings and the trips in the catchments, before any is left out. A trip may be in several."""

    riders: int
    within_a_walk: int
    nearer_another_station: int
    nearer_stations: dict[str, int]
    near_existing_bus: int | None
    """None if no feed of existing buses was given."""
    existing_bus_trip_min: float | None
    """The mean time from the door until the train leaves, for the trips that have a bus."""
