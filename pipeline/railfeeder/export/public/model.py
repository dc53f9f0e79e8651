"""The allow-list for `public/`. A figure that has no field here cannot be published.

No field holds text from a booking, a warning or a remedy. All text comes from the config, OSM or railfeeder.
"""

import datetime as dt

from railfeeder.analysis.figures import CostParts
from railfeeder.export.drawing import LonLatLine
from railfeeder.io.stored import Stored

Polygons = list[list[LonLatLine]]
"""Each polygon is a list of rings."""


class PublicStation(Stored):
    """A station and its catchment."""

    name: str
    lon: float
    lat: float
    catchment: Polygons


class Area(Stored):
    """A square of the grid, less any smaller squares in it that are areas themselves."""

    polygons: Polygons
    square_m: int
    trips: int
    trips_per_km2: float
    trips_left_out: int | None
    """None if too few households are left out to publish the figure, which includes none at all."""


class StreetLoad(Stored):
    """A stretch of street, and its trips in both directions as a range, such as 10 to 19."""

    name: str
    trips_from: int
    trips_to: int
    line: LonLatLine


class FleetUse(Stored):
    """The work and cost of the buses of one vehicle type."""

    name: str
    seats: int
    buses: int
    buses_used: int
    paid_hours: float
    km: float
    cost: float


class Operation(Stored):
    """Times and distances. They are withheld if few households ride, since they would show how far away those live."""

    mean_ride_min: float | None
    mean_wait_min: float | None
    mean_walk_m: float | None
    paid_hours: float
    top_up_hours: float
    """The part of the paid hours that raises short duties to the least paid hours."""
    hired_hours: float
    """The part that is for hired buses. It is 0 whenever `fleet` is empty, since it is a figure of those types."""
    road_hours: float
    km: float
    share_empty: float | None
    cost_parts: CostParts
    fleet: list[FleetUse]
    """Empty if any type carries only a few households, as a type with a wheelchair lift may."""


class StudyTable(Stored):
    """A study's answer, and the allowed columns of its table."""

    title: str
    answer: str
    header: list[str]
    labels: list[str]
    figures: list[list[float | None]]
    formats: list[str]
    """For each column of figures, a format specification."""
    charted: list[bool]


class PublicDay(Stored):
    """A day's plan as a board may see it."""

    name: str
    date: dt.date
    hours: str
    rider_label: str
    people: int
    people_at_most: bool
    all_booked: bool
    trips: int
    trips_served: int
    not_planned: list[tuple[str, int]]
    """Why riders who did not book get no bus, and their trips."""
    left_out: list[tuple[str, int]]
    """Why trips that needed a bus are left out, and how many. The two lists and `trips_served` add up to `trips`."""
    more_buses: tuple[int, int, int] | None
    """Extra buses, the extra drivers that they need, and the trips that they would carry."""
    more_drivers: tuple[int, int] | None
    """Extra drivers for the buses that there are, and the trips that they would carry."""
    buses: int
    drivers: int | None
    """None under rules that have no drivers."""
    shifts: int
    runs: int
    currency: str | None
    cost: float
    fare: float | None
    placeholder_rates: bool
    connections_kept: float | None
    operation: Operation | None
    cautions: list[str]
    stations: list[PublicStation]
    areas: list[Area]
    trips_in_no_area: int
    loads: list[StreetLoad]
    studies: list[StudyTable]


class PublicBackdrop(Stored):
    """OSM's streets and railways round the stations. They do not depend on any rider."""

    streets: list[tuple[str, str, LonLatLine]]
    """Road class, name and line."""
    railway: list[LonLatLine]
