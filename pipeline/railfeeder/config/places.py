"""Settings for trains, stations and depots."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from railfeeder.common.clock import DAY_S
from railfeeder.common.geo import position_fault
from railfeeder.common.service_day import ServiceDay
from railfeeder.config.base import Clock, File, Minutes, Name, Section, TableFile

LARGEST_CATCHMENT_KM = 50


class TrainFeed(Section):
    """The part of the train settings that can place a station."""

    gtfs: File | None = None
    """A GTFS feed, as a zip file or a folder."""


class Trains(TrainFeed):
    """Where the timetable comes from. Give `gtfs` or `table`."""

    table: TableFile | None = None
    """A table with columns `station` and `departure`, and `arrival` for runs home."""
    changes: TableFile | None = None
    """Late, retimed or cancelled trains: a table of `station,train,time`, or a saved GTFS-Realtime TripUpdates file."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.gtfs is None) == (self.table is None):
            raise ValueError("give either gtfs or table")
        return self


class ExistingBuses(Section):
    """The buses that run already, to count who has one to the station."""

    gtfs: File
    """A GTFS feed that covers the date. It may be the trains' own."""
    walk_m: float = Field(default=400.0, ge=30, le=3000)
    """The longest walk from home to a bus stop."""
    station_m: float = Field(default=400.0, ge=30, le=3000)
    """The longest walk from the bus to the station."""
    least_trips: int = Field(default=1, ge=1, le=1000)
    """A stop counts if this many of its buses meet a train in the service hours."""
    leave_out: bool = False
    """Leave those who have such a bus out of the demand. A booking with a wheelchair stays."""


class Service(Section):
    """The hours of service. They bound the trains that buses meet, so a pickup may be before `start`."""

    start: Clock
    """The time of the earliest train served."""
    end: Clock
    """The time of the latest train served. An end before the start is on the next morning."""

    def on_day_s(self, time_s: int) -> int:
        """Move a time before the start to the next morning: with a start of 18:00, 00:30 becomes 24:30."""
        return time_s + DAY_S if time_s < self.start else time_s

    def after_midnight_s(self, time_s: int) -> int:
        """Move a train's time to the next morning, but only if that puts it within the service hours."""
        return self.on_day_s(time_s) if self.on_day_s(time_s) <= self.on_day_s(self.end) else time_s

    def counted_on(self, day: ServiceDay) -> Self:
        """Convert these hours from wall-clock times to a service day's seconds, which differ when clocks change."""
        return self.model_copy(update={"start": day.first_s(self.start), "end": day.last_s(self.on_day_s(self.end))})


class _Named(Section):
    name: Name
    """Its name in the timetable. Case and accents do not matter."""


class StationSite(_Named):
    """The part of a station's settings that says where it is."""

    stop_id: Name | None = None
    """Its id in the GTFS feed, where the name is not enough."""
    lon: float | None = None
    """Longitude of the drop-off point. Comes from the GTFS feed if left out."""
    lat: float | None = None
    """Latitude of the drop-off point."""
    catchment_km: Annotated[float, Field(gt=0, le=LARGEST_CATCHMENT_KM)] | None = None
    """Riders come from within this radius: 3, unless a key below is given. A booking beyond it may still be served."""
    catchment_min: Annotated[float, Field(gt=0, le=60)] | None = None
    """And from within this drive to the station, in free traffic."""
    catchment_layer: TableFile | None = None
    """And from within a layer's polygons. If it has a column `station`, only those that name this one."""

    @model_validator(mode="after")
    def _position(self) -> Self:
        if (self.lon is None) != (self.lat is None):
            raise ValueError("give both lon and lat, or neither")
        if self.lon is not None and self.lat is not None and (fault := position_fault(self.lon, self.lat)):
            raise ValueError(fault)
        return self


class StationLine(StationSite):
    """Adds which trains count."""

    towards: Name | None = None
    """Serve only trains that later call at this stop, and for runs home, trains that came from it."""
    line: list[tuple[float, float]] = Field(default=[], max_length=200)
    """With a train table: `[lon, lat]` of the next stations, so that phone records can show travel along the line."""
    line_kph: float = Field(default=45.0, ge=5, le=400)
    """The trains' mean speed along `line`, stops included."""


class StationWalk(_Named):
    """The part of a station's settings that sets a train's deadline."""

    walk_min: Minutes = 3.0
    """The walk from the drop-off point to the platform."""

    @property
    def walk_s(self) -> int:
        return round(self.walk_min * 60)


class StationBays(_Named):
    """The part of a station's settings that duties are judged by."""

    bays: Annotated[int, Field(ge=1)] | None = None
    """Flag moments when more buses than this stand at the station."""


class StationUse(StationBays, StationWalk):
    """The parts of a station's settings that a finished day depends on."""


class Station(StationUse, StationLine):
    """A station that the buses feed."""


class Depot(Section):
    """Where buses start and end their day."""

    name: Name
    """Shown on maps and drivers' sheets."""
    lon: float
    """Longitude, WGS 84."""
    lat: float
    """Latitude, WGS 84."""

    @model_validator(mode="after")
    def _position(self) -> Self:
        if fault := position_fault(self.lon, self.lat):
            raise ValueError(fault)
        return self
