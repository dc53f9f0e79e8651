"""Settings for trains, stations and depots."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from railfeeder.common.clock import DAY_S
from railfeeder.common.geo import position_fault
from railfeeder.common.service_day import ServiceDay
from railfeeder.config.base import Clock, Minutes, Name, Section, TableFile, Url

LARGEST_CATCHMENT_KM = 50


class TrainFeed(Section):
    """The GTFS feed alone, for stages that need only the stations' positions."""

    gtfs: TableFile | None = None
    """A GTFS feed, as a zip file or a folder. To state its encoding, write `{path: gtfs.zip, encoding: cp1250}`."""


class Trains(TrainFeed):
    """Where the timetable comes from. Give `gtfs` or `table`."""

    table: TableFile | None = None
    """A table with columns `station` and `departure`, and `arrival` for runs home."""
    changes: TableFile | None = None
    """Late, retimed or cancelled trains: a table of `station,train,time`, or a saved GTFS-Realtime TripUpdates file."""
    realtime: Url | None = None
    """The URL of GTFS-Realtime TripUpdates, which `railfeeder serve` reads twice a minute. It needs `gtfs`."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.gtfs is None) == (self.table is None):
            raise ValueError("give either gtfs or table")
        if self.realtime and not self.gtfs:
            raise ValueError("realtime names the trips of a feed, so give gtfs in place of table")
        return self


class ExistingBuses(Section):
    """Bus services that already run, used to count the people who already have a bus to the station."""

    gtfs: TableFile
    """A GTFS feed of those buses that covers `date`. It may be the same feed as the trains'."""
    walk_m: float = Field(default=400.0, ge=30, le=3000)
    """The longest walk from home to a bus stop."""
    station_m: float = Field(default=400.0, ge=30, le=3000)
    """The longest walk from the bus to the station."""
    least_trips: int = Field(default=1, ge=1, le=1000)
    """A bus stop counts only if at least this many of its buses meet a train in the service hours."""
    leave_out: bool = False
    """Leave people who have such a bus out of the demand. Bookings with a wheelchair are kept."""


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
    """The station's name in the timetable. Case and accents do not matter."""


class StationSite(_Named):
    """A station's position and catchment."""

    stop_id: Name | None = None
    """The station's id in the GTFS feed, if its name is ambiguous."""
    lon: float | None = None
    """The longitude of the point where buses set riders down. If left out, it comes from the GTFS feed."""
    lat: float | None = None
    """The latitude of that point."""
    catchment_km: Annotated[float, Field(gt=0, le=LARGEST_CATCHMENT_KM)] | None = None
    """The radius of the area that riders come from. It is 3 if no catchment key is given. A booking outside the
    catchment may still be served."""
    catchment_min: Annotated[float, Field(gt=0, le=60)] | None = None
    """Limits the catchment to places within this many minutes' drive of the station, in free traffic."""
    catchment_layer: TableFile | None = None
    """Limits the catchment to a layer's polygons. If the layer has a column `station`, only the polygons that name this
    station count."""

    @model_validator(mode="after")
    def _position(self) -> Self:
        if (self.lon is None) != (self.lat is None):
            raise ValueError("give both lon and lat, or neither")
        if self.lon is not None and self.lat is not None and (fault := position_fault(self.lon, self.lat)):
            raise ValueError(fault)
        return self


class StationLine(StationSite):
    """A station's site, and which of its trains are served."""

    towards: Name | None = None
    """Serve only departures that later call at this stop, and arrivals that came from it."""
    line: list[tuple[float, float]] = Field(default=[], max_length=200)
    """With a train table, the `[lon, lat]` of the next stations, so that travel along the line can be recognised in
    phone records."""
    line_kph: float = Field(default=45.0, ge=5, le=400)
    """The trains' mean speed along `line`, stops included."""


class StationWalk(_Named):
    """A station's walk to the platform, which sets each train's deadline."""

    walk_min: Minutes = 3.0
    """The walk from the point where buses set riders down to the platform."""

    @property
    def walk_s(self) -> int:
        return round(self.walk_min * 60)


class StationBays(_Named):
    """A station's room for buses."""

    bays: Annotated[int, Field(ge=1)] | None = None
    """How many buses can stand at the station. A plan that has more there at once is flagged."""


class StationUse(StationBays, StationWalk):
    """The station settings that are needed to describe a finished plan."""


class Station(StationUse, StationLine):
    """A station that the buses feed."""


class Depot(Section):
    """Where buses start and end their day."""

    name: Name
    """The name shown on maps and drivers' sheets."""
    lon: float
    """Longitude, WGS 84."""
    lat: float
    """Latitude, WGS 84."""

    @model_validator(mode="after")
    def _position(self) -> Self:
        if fault := position_fault(self.lon, self.lat):
            raise ValueError(fault)
        return self
