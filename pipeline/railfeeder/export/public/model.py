"""All that `public/` may say. A figure that has no field here cannot be published.

No field holds text from a booking, a warning or a remedy. Text is the planner's own, OSM's or ours.
"""

import datetime as dt

from railfeeder.analysis.figures import CostParts
from railfeeder.export.drawing import LonLatLine
from railfeeder.io.stored import Stored

Polygons = list[list[LonLatLine]]
"""Each as its rings."""


class PublicStation(Stored):
    """A station, and the area that it draws on."""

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
    """None where too few households are left out to say, and also where none is."""


class StreetLoad(Stored):
    """A stretch of street, and the band that holds the trips along it, both ways together."""

    name: str
    trips_from: int
    trips_to: int
    line: LonLatLine


class FleetUse(Stored):
    """What the buses of one type do."""

    name: str
    seats: int
    buses: int
    buses_used: int
    paid_hours: float
    km: float
    cost: float


class Operation(Stored):
    """Times and distances. Those of a few households would show how far away they live."""

    mean_ride_min: float | None
    mean_wait_min: float | None
    mean_walk_m: float | None
    paid_hours: float
    road_hours: float
    km: float
    share_empty: float | None
    cost_parts: CostParts
    fleet: list[FleetUse]
    """Empty if any type carries only a few households, as one with a lift may."""


class StudyTable(Stored):
    """A study's answer, and its chosen columns."""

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
    """The same for the trips that were put to the solver. With those served, the two lists add up to `trips`."""
    more_buses: tuple[int, int] | None
    """Extra buses, and the trips that they would carry."""
    buses: int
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
    """OSM's streets and railways round the stations. No rider has a say in them."""

    streets: list[tuple[str, str, LonLatLine]]
    """Road class, name and line."""
    railway: list[LonLatLine]
