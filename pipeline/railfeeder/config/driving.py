"""Settings for the roads, the vehicle and its travel times."""

from itertools import combinations
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from railfeeder.common.clock import DAY_S
from railfeeder.common.holidays import check_region
from railfeeder.config.base import Clock, Location, Name, Section, TableFile, Url

RoadClass = Literal[
    "motorway",
    "trunk",
    "primary",
    "secondary",
    "tertiary",
    "unclassified",
    "residential",
    "living_street",
    "service",
    "busway",
]
Factor = Annotated[float, Field(ge=0.05, le=5)]
Delay = Annotated[float, Field(ge=0, le=600)]


class Download(Section):
    """Roads that are downloaded from OpenStreetMap once, and then kept. Give `place` or `bbox`."""

    place: Name | None = None
    """A place name that Nominatim knows."""
    bbox: tuple[float, float, float, float] | None = None
    """A bounding box in degrees: west, south, east, north."""
    keep_in: Location = Field(default=Path("downloads"), validate_default=True)
    """The folder that keeps the download. Delete the file there to download it again."""
    overpass_url: Url = "https://overpass-api.de/api"
    """The Overpass server."""
    nominatim_url: Url = "https://nominatim.openstreetmap.org"
    """The Nominatim server."""

    @model_validator(mode="after")
    def _one_area(self) -> Self:
        if (self.place is None) == (self.bbox is None):
            raise ValueError("give either place or bbox, or the path of an extract")
        if self.bbox and not (-180 <= self.bbox[0] < self.bbox[2] <= 180 and -90 <= self.bbox[1] < self.bbox[3] <= 90):
            raise ValueError("bbox is west, south, east, north, in degrees")
        return self


class Vehicle(Section):
    """The size, rights and speeds of a bus, which decide where and how fast it drives.

    The defaults describe a minibus, and its speeds and delays are estimates.
    """

    length_m: float = Field(default=7.0, gt=0, le=30)
    """The bus's length. It avoids roads with a lower `maxlength`."""
    width_m: float = Field(default=2.0, gt=0, le=4)
    """The bus's width. It avoids roads with a lower `maxwidth`."""
    height_m: float = Field(default=2.8, gt=0, le=6)
    """The bus's height. It avoids roads with a lower `maxheight`."""
    weight_t: float = Field(default=4.6, gt=0, le=60)
    """The bus's weight when full. It avoids roads with a lower `maxweight` or `maxweightrating`."""
    bus_rights: bool = True
    """Whether the bus may use bus-only roads, contraflow lanes and turns."""
    share_taxi: bool = False
    """Whether the bus is licensed as a shared taxi, so that OSM's `share_taxi` tags apply to it."""
    turn_in_dead_ends: bool = False
    """Whether the bus can turn round at any dead end, like a car. If false, it needs a mapped turning place."""
    speeds_kph: dict[RoadClass, Annotated[float, Field(ge=3, le=130)]] = {}
    """Running speeds by OSM road class, in place of the built-in speeds."""
    limit_share: float = Field(default=0.85, ge=0.2, le=1)
    """The bus never averages more than this share of the speed limit."""
    kerb_turn_s: Delay = 4.0
    """The delay for a turn that crosses no oncoming traffic, such as a right turn where traffic keeps right."""
    cross_turn_s: Delay = 8.0
    """The delay for a turn across oncoming traffic."""
    u_turn_s: Delay = 30.0
    """The delay for turning round."""
    signal_s: Delay = 10.0
    """The mean delay at traffic signals."""


class Streets(Section):
    """Which streets the road network includes, and the rules that apply on them."""

    driving_side: Literal["left", "right"] | None = None
    """The side that traffic keeps to, which decides the kerb that a bus stops at. If left out, it comes from the time
    zone's country."""
    holiday_region: Annotated[str, AfterValidator(check_region)] | None = None
    """The region whose public holidays apply to roads that close on `PH`, such as `GB-WLS`. If left out, a holiday
    anywhere in the time zone's country counts."""
    closed: list[Name] = Field(default=[], max_length=10_000)
    """Streets closed to the bus, by name or OSM way id."""
    turn_restrictions: bool = True
    """Whether mapped turn restrictions are obeyed. Switch this off only to see what they cost."""
    buffer_km: float = Field(default=1.0, ge=0, le=20)
    """The road network extends this far beyond the catchments and depots."""


class TrafficPeriod(Section):
    """A time of day with its own speeds."""

    name: Name
    """The period's name in `instance.json`."""
    start: Clock
    """When the period begins."""
    end: Clock
    """When the period ends. It may span midnight."""
    speed_factor: Factor = 1.0
    """Multiplies all speeds: 0.8 makes a journey a quarter longer."""
    by_class: dict[RoadClass, Factor] = {}
    """Factors for single road classes, in place of `speed_factor`."""

    def holds(self, time_s: int) -> bool:
        """Tell whether a time falls from `start` up to `end`, on any day. A period may span midnight."""
        return (time_s - self.start) % DAY_S < ((self.end - self.start) % DAY_S or DAY_S)


class Traffic(Section):
    """How traffic changes the speeds in `vehicle`."""

    speed_factor: Factor = 1.0
    """Multiplies all speeds, all day."""
    observed: TableFile | None = None
    """Timed journeys to fit the speeds to: a table of `from_lon,from_lat,to_lon,to_lat,minutes`. With a column
    `depart`, each period is fitted separately."""
    periods: list[TrafficPeriod] = Field(default=[], max_length=24)
    """Speeds by time of day."""

    @model_validator(mode="after")
    def _apart(self) -> Self:
        for first, second in combinations(self.periods, 2):
            if first.name == second.name or first.holds(second.start) or second.holds(first.start):
                raise ValueError(f"periods '{first.name}' and '{second.name}' overlap or share a name")
        return self


class Matrix(Section):
    """Travel times and distances from another source, in place of the built-in router."""

    osrm: Url | None = None
    """An OSRM server, such as `http://localhost:5000`. It is sent the position of every stop."""
    osrm_profile: str = Field(default="driving", pattern=r"^[\w-]+$")
    """The routing profile in that server's URLs."""
    osrm_table_size: int = Field(default=100, ge=2, le=10_000)
    """The most coordinates in one table request: the server's `--max-table-size`."""
    file: TableFile | None = None
    """A table of `from,to,time_s,distance_m`, between the ids in the output's `places.csv`."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.osrm and self.file:
            raise ValueError("give osrm or file, not both")
        return self
