"""Settings for demand: bookings, phone records, zones, and the stops that gather them."""

import glob
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from railfeeder.common.holidays import DayKind
from railfeeder.config.base import (
    FILE_TAG,
    TABLE_TAG,
    Clock,
    Column,
    Location,
    Minutes,
    Name,
    Section,
    Share,
    Table,
    TableFile,
    Timezone,
    existing,
    kind_of_source,
)
from railfeeder.config.choice import Choice
from railfeeder.config.profile import ASSUMED_WEEKEND_PROFILE, AwayHours, Profile

LONGEST_WALK_M = 3000
ZoneUnit = Literal["count", "per_km2", "per_hectare", "per_square_mile"]


def _files(paths: list[Path | Table]) -> list[Path | Table]:
    """Expand folders and wildcards."""
    found: dict[object, Path | Table] = {}
    for path in paths:
        if isinstance(path, Table):
            found[path.path, path.sheet] = path
            continue
        if path.is_dir():
            matches = sorted(file for file in path.rglob("[!._]*") if file.is_file())
        else:
            matches = [path] if path.exists() else sorted(map(Path, glob.glob(str(path))))  # noqa: PTH207
        if not matches and path.is_dir():
            raise ValueError(f"the folder {path} is empty")
        found |= {(match, None): match for match in matches or [existing(path)]}
    return list(found.values())


def _one_or_many(value: object) -> object:
    return [value] if isinstance(value, str | Path | dict) else value


_FileOrMany = Annotated[
    Annotated[Location, Tag(FILE_TAG)] | Annotated[Table, Tag(TABLE_TAG)], Discriminator(kind_of_source)
]
Files = Annotated[
    list[_FileOrMany],
    BeforeValidator(_one_or_many, json_schema_input_type=str | Table | list[str | Table]),
    AfterValidator(_files),
]
KeyColumns = Column | Annotated[list[Column], Field(min_length=1, max_length=6)]


class RecordFormat(Section):
    """How the files of phone records and towers are laid out. Common headers are recognised without these settings."""

    columns: dict[Literal["device", "time", "cell", "lon", "lat"], KeyColumns] = {}
    """The records' columns, by header, or by position from 1 in a file with no header. `cell` may be a list of columns,
    such as `[lac, ci]`."""
    tower_columns: dict[Literal["cell", "lon", "lat"], KeyColumns] = {}
    """The tower table's columns, in the same form."""
    date_order: Literal["day_first", "month_first"] | None = None
    """How to read a date like 03/04/2024."""
    timezone: Timezone | None = None
    """The time zone of timestamps that name none, such as `UTC`. If left out, they are local time at the station."""
    coordinates: Literal["wgs84", "gcj02", "bd09"] = "wgs84"
    """The coordinate system of the positions. `gcj02` and `bd09` are used in China."""

    @model_validator(mode="after")
    def _lists_for_cells(self) -> Self:
        for name, column in (*self.columns.items(), *self.tower_columns.items()):
            if isinstance(column, list) and name != "cell":
                raise ValueError(f"only cell may be made of several columns; give one for {name}")
        return self


class Detection(Section):
    """How phone records are cleaned, and their stays found. The defaults suit cell data."""

    stay_m: float = Field(default=600.0, ge=10, le=10_000)
    """A stay ends when the phone is seen this far from where it began."""
    stay_min: Minutes = 20.0
    """The shortest stay."""
    gap_min: float = Field(default=1440.0, gt=0, le=100_000)
    """A stay that runs into a longer silence has no known end, and is left out."""
    flip_min: Minutes = 30.0
    """Away and back within this time, and within `flip_m`, is tower flipping. 0 keeps every record."""
    flip_m: float = Field(default=2000.0, ge=0, le=50_000)
    """The farthest that a still phone flips."""
    jump_kph: float = Field(default=250.0, gt=0)
    """Out and back faster than this is a false position."""
    station_m: float = Field(default=500.0, ge=10, le=5000)
    """A record this near a station is at the station."""


class StationCount(Section):
    """A count of people at a station, which the phone records are scaled to match."""

    riders: float = Field(ge=0, le=1_000_000)
    """The people who live in the catchment and board the trains that the feeder meets, on an average day."""
    station: Name | None = None
    """The station counted. If left out, the count is of all the stations together."""
    start: Clock | None = None
    """The count covers trains from this time on. If this and `end` are left out, it covers the service hours."""
    end: Clock | None = None
    """The count covers trains before this time."""

    @model_validator(mode="after")
    def _both_ends(self) -> Self:
        if (self.start is None) != (self.end is None):
            raise ValueError("give both start and end, or neither")
        return self


class Scaling(Section):
    """How the trips seen in phone records are scaled up to riders."""

    market_share: Share = 1.0
    """The phone operator's share of all phones. The trips seen are divided by it."""
    take_up: Share | None = None
    """The share of the rail trips that would use the feeder. If left out, `demand.choice` decides, or else it is 1."""
    counts: list[StationCount] = Field(default=[], max_length=5000)
    """Counts at the station, in total or by hour. The trips in the records are scaled to match them."""
    quantile: Annotated[float, Field(gt=0, lt=1)] | None = None
    """Plan for this quantile of the estimated demand, such as 0.9 for a busy day. If left out, the central estimate is
    used, or a different quantile for each of a scenario's `draws`."""
    privacy_devices: int = Field(default=5, ge=1)
    """No stop or party may stand for fewer phones than this, counted before scaling."""
    window_min: Minutes = 15.0
    """Riders accept a pickup up to this long before the time at which they leave home today."""


class Simulate(Section):
    """Simulated phone records, to try a city before you have an operator's data."""

    people: int = Field(default=600, ge=1, le=1_000_000)
    """The number of people who live in the catchments."""
    rider_share: float = Field(default=0.2, ge=0, le=1)
    """The share of those people who take a train."""
    some_days_share: float = Field(default=0.25, ge=0, le=1)
    """The share of train riders who ride on some days only, and drive or stay at home on the others."""
    driver_share: float = Field(default=0.33, ge=0, le=1)
    """The share of the other people who drive to the districts that the trains serve."""
    beside_line_share: float = Field(default=0.4, ge=0, le=1)
    """The share of those drivers who take a road beside the line."""
    bus_share: float = Field(default=0.05, ge=0, le=1)
    """The share of the other people who take a bus along that road. The remainder stay at home, or go elsewhere."""
    days: int = Field(default=1, ge=1, le=60)
    """The days of records, a week apart and ending on `date`. With `records_a_day`, give at least 3."""
    records_a_day: Annotated[float, Field(ge=1, le=2000)] | None = None
    """The median phone's records in a day; 12 is usual. If given, phones record as real ones do, in bursts with silent
    hours and days."""
    record_min: float = Field(default=10.0, ge=0.5, le=600)
    """The median gap between a phone's records, if `records_a_day` is left out."""
    gap_spread: float = Field(default=0.3, ge=0, le=3)
    """How much those gaps vary: the standard deviation of their logarithm. Real records have about 2."""
    tower_m: float = Field(default=400.0, ge=50, le=10_000)
    """The mean distance between towers."""
    uneven_towers: float = Field(default=0.6, ge=0, le=0.9)
    """How unevenly towers are spread: the share that are missing in the most thinly covered area."""
    flipping: float = Field(default=0.1, ge=0, le=1)
    """The share of records that come from a neighbouring tower."""

    @model_validator(mode="after")
    def _shares(self) -> Self:
        if self.driver_share + self.bus_share > 1:
            raise ValueError("driver_share and bus_share add up to more than 1")
        return self


class Group(Section):
    """A column of the census that describes a group of people. `study case` says how each group fares."""

    column: Name
    """The column's header."""
    name: Name | None = None
    """What the board's page calls the group. If left out, it is the header."""
    kind: Literal["count", "percent", "level"] = "count"
    """Whether the column counts the group, gives it as a percentage, or gives a level such as the median income. A
    level makes three groups, by thirds of the people."""
    out_of: Name | None = None
    """For a count: the column that it is a part of, such as all households. If left out, it is `zones.count`."""
    no_car: bool = False
    """Whether this is the group that has no car. The choice model then uses it in place of `car_share`."""

    @property
    def label(self) -> str:
        return self.name or self.column

    @model_validator(mode="after")
    def _fits_kind(self) -> Self:
        if self.out_of and self.kind != "count":
            raise ValueError(f"out_of is for a count, and this is a {self.kind}; remove it")
        if self.no_car and self.kind == "level":
            raise ValueError("no_car needs a count or a percent, not a level")
        return self


class Zones(Section):
    """Modelled demand, from points, zones or a raster with counts, such as a census; or from OSM's homes."""

    file: TableFile | None = None
    """A table with `lon` and `lat`, a GeoTIFF of people in each cell, or any layer that GeoPandas reads. If left out,
    the people are those of OSM's homes."""
    layer: Annotated[Name, Field(coerce_numbers_to_str=True)] | None = None
    """The layer or raster band to read, in a file that has several."""
    count: Name = "population"
    """The column that holds the number of people."""
    unit: ZoneUnit | None = None
    """Whether the values are counts or densities. If left out, the label of the band or column decides, or else they
    are counts."""
    people_a_dwelling: float = Field(default=2.3, gt=0, le=20)
    """With no `file`, the people who live in each of OSM's dwellings."""
    groups: list[Group] = Field(default=[], max_length=20)
    trip_rate: Annotated[float, Field(gt=0, le=10)] | None = None
    """The feeder trips to a train that each person makes in a whole day. If left out, `demand.choice` decides."""
    profile: Profile = []
    """How those trips are spread over the day. If left out, an assumed weekday is used, with 44% from 07:00 to
    09:00."""
    return_share: float = Field(default=1.0, ge=0, le=1)
    """The share of those riders who also take the feeder home."""
    away_hours: AwayHours = (6.0, 11.0)
    """The shortest and the longest time between a rider's train out and their train back."""
    home_profile: Profile = []
    """How the trips home are spread over the day. If given, it replaces `away_hours`."""

    def on(self, day: DayKind, choice: Choice) -> Self:
        """Return the zones with the profile of a kind of day. Their own is a weekday's."""
        if day == "weekday":
            return self
        profile = choice.weekend_profile or ASSUMED_WEEKEND_PROFILE
        return self.model_copy(update={"profile": profile, "away_hours": choice.weekend_away_hours, "home_profile": []})

    @model_validator(mode="after")
    def _groups_of_a_file(self) -> Self:
        if self.groups and not self.file:
            raise ValueError("groups are columns of a census; give its file, or remove them")
        if sum(group.no_car for group in self.groups) > 1:
            raise ValueError("only one of the groups can have no_car")
        if len({group.label for group in self.groups}) < len(self.groups):
            raise ValueError("two groups have the same name; rename one")
        return self


class Stops(Section):
    """Where buses stop, and how far riders walk to them."""

    walk_m: float = Field(default=400.0, ge=30, le=LONGEST_WALK_M)
    """The longest walk to a shared stop, along walkable ways."""
    door_walk_m: float = Field(default=800.0, ge=30, le=LONGEST_WALK_M)
    """The longest walk for a door-to-door booking whose own street a bus cannot use, such as a narrow dead end."""
    choice_walk_m: Annotated[float, Field(ge=0, le=1000)] | None = None
    """The solver may move a party to a corner or a mapped stop that adds at most this much walking. If left out, it
    chooses only the side of the street. At 0 it chooses nothing."""
    gather_bookings: bool = False
    """Gather bookings at shared stops, instead of picking each up at the door. `candidates` and `fixed` imply this."""
    candidates: TableFile | None = None
    """A layer or table of possible stops. As few of them are used as will cover the riders."""
    fixed: TableFile | None = None
    """A layer or table of stops, such as an edited copy of `stops.geojson`. Riders walk to the nearest."""

    @property
    def bookings_share(self) -> bool:
        """Whether bookings walk to shared stops, instead of being fetched from their doors."""
        return self.gather_bookings or bool(self.fixed or self.candidates)

    @model_validator(mode="after")
    def _one_file(self) -> Self:
        if self.candidates and self.fixed:
            raise ValueError("give candidates or fixed, not both")
        return self


class Simulated(Section):
    """The demand settings that the simulator of phone records needs."""

    simulate: Simulate | None = None


class RecordFiles(Section):
    """The demand settings that say where phone records come from."""

    records: Files = []
    """Phone records, with columns `device`, `time`, and either `lon,lat` or `cell`. Give a file, a folder, a wildcard
    or a list."""
    towers: TableFile | None = None
    """The towers' positions, for records that give a `cell`: a table of `cell,lon,lat`."""
    format: RecordFormat = RecordFormat()


class RecordSearch(Section):
    """The demand settings for finding trips in phone records."""

    format: RecordFormat = RecordFormat()
    detection: Detection = Detection()
    shards: int = Field(default=1, ge=1, le=1000)
    """Split the search of the records into this many jobs, for a cluster. It does not change the result."""


class RiderDraw(Section):
    """The demand settings that say which people in zones or phone records become riders."""

    draw_walkers: bool = False
    """With zones or phone records, also take riders from people who can walk to a station of the line."""
    draw_nearer_another_station: bool = True
    """With zones or phone records, take riders from people who live nearer, by street, to a station of the same line
    that the buses do not serve."""


class RiderSources(RiderDraw):
    """The demand settings that turn every source into demand points."""

    bookings: TableFile | None = None
    """A table of `id,lon,lat,riders,train`, with optional columns such as `direction`, `person` and `wheelchairs`."""
    strict: bool = False
    """Stop with an error at a bad booking, instead of listing it as unserved."""
    mark_simulated: bool = False
    """Label the riders as simulated in the report, layers and tables. Use it for invented bookings. `simulate` implies
    it."""
    zones: Zones | None = None
    choice: Choice | None = None
    scaling: Scaling = Scaling()
    stops: Stops = Stops()

    @property
    def traces_riders(self) -> bool:
        """Whether a stop that railfeeder chooses could reveal a single household."""
        return bool(self.bookings) or self.scaling.privacy_devices < Scaling().privacy_devices


class DemandConfig(Simulated, RecordSearch, RecordFiles, RiderSources):
    """Who wants to ride. If several sources are given, their riders are added together."""

    station_walk_m: Annotated[float, Field(ge=0, le=5000)] | None = None
    """People within this walk of a station count as able to walk to it. If left out, 1.5 times `stops.walk_m`."""

    @property
    def walk_limit_m(self) -> float:
        return 1.5 * self.stops.walk_m if self.station_walk_m is None else self.station_walk_m

    @property
    def has_records(self) -> bool:
        return bool(self.records or self.simulate)

    @property
    def zones_choose(self) -> bool:
        return self.zones is not None and self.zones.trip_rate is None

    @property
    def chooses(self) -> bool:
        """Whether the choice model decides how many ride, for any source."""
        return self.zones_choose or (self.choice is not None and self.has_records and self.scaling.take_up is None)

    @model_validator(mode="after")
    def _sources(self) -> Self:
        if not (self.bookings or self.has_records or self.zones):
            if self.choice is None:
                raise ValueError("give bookings, records, zones, simulate or choice")
            object.__setattr__(self, "zones", Zones())
        if self.zones_choose and self.choice is None:
            raise ValueError("zones has no trip_rate; add one, or add `choice: {}` to let riders choose")
        if self.choice and self.choice.calibrate.rail_trips and not self.zones_choose:
            raise ValueError(
                "choice.calibrate.rail_trips is for zones with no trip_rate; for records, give scaling.counts"
            )
        if self.choice and self.choice.calibrate != Choice().calibrate and not self.chooses:
            raise ValueError("choice.calibrate has nobody to fit, as a trip_rate, take_up or bookings rule; remove one")
        if self.records and self.simulate:
            raise ValueError("give records or simulate, not both: simulated and real riders must not mix")
        if self.simulate and self.format != RecordFormat():
            raise ValueError("format describes your own records; remove it, or remove simulate")
        if self.scaling.counts and not (self.records or self.simulate):
            raise ValueError("scaling.counts calibrates phone records; give records, or remove it")
        if self.towers and not self.records:
            raise ValueError("towers needs records")
        return self
