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
    """Roads fetched from OpenStreetMap once, then kept. Give `place` or `bbox`."""

    place: Name | None = None
    """A place name that Nominatim knows."""
    bbox: tuple[float, float, float, float] | None = None
    """West, south, east, north."""
    keep_in: Location = Field(default=Path("downloads"), validate_default=True)
    """The folder that keeps the extract. Delete the file there to fetch it afresh."""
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
    """The bus. The defaults describe a minibus; its speeds and delays are estimates."""

    length_m: float = Field(default=7.0, gt=0, le=30)
    """Roads with a lower `maxlength` are closed."""
    width_m: float = Field(default=2.0, gt=0, le=4)
    """Roads with a lower `maxwidth` are closed."""
    height_m: float = Field(default=2.8, gt=0, le=6)
    """Roads with a lower `maxheight` are closed."""
    weight_t: float = Field(default=4.6, gt=0, le=60)
    """Fully laden. Roads with a lower `maxweight` or `maxweightrating` are closed."""
    bus_rights: bool = True
    """Whether it may use bus-only roads, contraflow lanes and turns."""
    share_taxi: bool = False
    """Whether it is licensed as a shared taxi, so that OSM's `share_taxi` tags apply to it."""
    turn_in_dead_ends: bool = False
    """Whether it can turn at any dead end, like a car, and not only where a turning place is mapped."""
    speeds_kph: dict[RoadClass, Annotated[float, Field(ge=3, le=130)]] = {}
    """Running speed by road class, in place of the built-in ones."""
    limit_share: float = Field(default=0.85, ge=0.2, le=1)
    """It never averages more than this share of the speed limit."""
    kerb_turn_s: Delay = 4.0
    """Delay for a turn to the kerb side at a junction."""
    cross_turn_s: Delay = 8.0
    """Delay for a turn across oncoming traffic."""
    u_turn_s: Delay = 30.0
    """Delay for turning round."""
    signal_s: Delay = 10.0
    """Mean delay at traffic signals."""


class Streets(Section):
    """Which streets are built, and their rules."""

    driving_side: Literal["left", "right"] | None = None
    """Puts the door at the kerb. Comes from the time zone's country if left out."""
    holiday_region: Annotated[str, AfterValidator(check_region)] | None = None
    """Whose public holidays a road's `PH` means, such as `GB-WLS`. Left out, any in the time zone's country."""
    closed: list[Name] = Field(default=[], max_length=10_000)
    """Streets closed to the bus, by name or OSM way id."""
    turn_restrictions: bool = True
    """Whether mapped turn restrictions are obeyed. Switch off only to see what they cost."""
    buffer_km: float = Field(default=1.0, ge=0, le=20)
    """Roads are built this far beyond the catchments and depots."""


class TrafficPeriod(Section):
    """A time of day with its own speeds."""

    name: Name
    """Shown in `instance.json`."""
    start: Clock
    """When it begins."""
    end: Clock
    """When it ends."""
    speed_factor: Factor = 1.0
    """Multiplies all speeds: 0.8 makes a journey a quarter longer."""
    by_class: dict[RoadClass, Factor] = {}
    """Factors for single road classes, in place of `speed_factor`."""

    def holds(self, time_s: int) -> bool:
        """Tell whether a time falls from `start` up to `end`, on any day. A period may span midnight."""
        return (time_s - self.start) % DAY_S < ((self.end - self.start) % DAY_S or DAY_S)


class Traffic(Section):
    """How speeds differ from the vehicle's own."""

    speed_factor: Factor = 1.0
    """Multiplies all speeds, all day."""
    observed: TableFile | None = None
    """Timed journeys to fit speeds to: `from_lon,from_lat,to_lon,to_lat,minutes`, and `depart` to fit by period."""
    periods: list[TrafficPeriod] = Field(default=[], max_length=24)
    """Speeds by time of day."""

    @model_validator(mode="after")
    def _apart(self) -> Self:
        for one, other in combinations(self.periods, 2):
            if one.name == other.name or one.holds(other.start) or other.holds(one.start):
                raise ValueError(f"periods '{one.name}' and '{other.name}' overlap or share a name")
        return self


class Matrix(Section):
    """Times and distances from elsewhere, in place of the built-in router."""

    osrm: Url | None = None
    """An OSRM server, such as `http://localhost:5000`. It is sent the position of every stop."""
    osrm_profile: str = Field(default="driving", pattern=r"^[\w-]+$")
    """The profile named in its URLs."""
    osrm_table_size: int = Field(default=100, ge=2, le=10_000)
    """The most coordinates in one table request: the server's `--max-table-size`."""
    file: TableFile | None = None
    """A table of `from,to,time_s,distance_m`, between the ids in the output's `places.csv`."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.osrm and self.file:
            raise ValueError("give osrm or file, not both")
        return self
