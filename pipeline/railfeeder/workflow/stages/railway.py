"""The stations, depots and trains, which several stages read from the user's files."""

from collections.abc import Sequence

from railfeeder.config.base import Date
from railfeeder.config.model import Depots
from railfeeder.config.places import Service, StationLine, StationSite, StationWalk, TrainFeed, Trains
from railfeeder.io.tables import TableSource, as_table_file
from railfeeder.rail.feed import RAIL, Feed, TransitModes
from railfeeder.rail.read import read_trains
from railfeeder.rail.timetable import Timetable
from railfeeder.sites.locate import locate_sites
from railfeeder.sites.model import Sites
from railfeeder.workflow.checksums import input_stamp, text_checksum
from railfeeder.workflow.stages.job import FEEDS_FOLDER, StageSettings


def shared_feed(source: TableSource | None, modes: TransitModes = RAIL) -> Feed | None:
    """Open a feed, if there is one, so that all the jobs of a run share one reading of its long tables."""
    if source is None:
        return None
    file = as_table_file(source)
    key = text_checksum(repr((file.path, file.encoding, input_stamp(file.path), modes.name)))
    return Feed(source, FEEDS_FOLDER / key[-16:], modes)


class StationLineAndWalk(StationLine, StationWalk):
    """A station's position, its trains, and the walk to its platform."""


class SiteSettings(StageSettings):
    """Where the stations and depots are. The trains' times are no part of it."""

    trains: TrainFeed
    timezone: str | None
    stations: Sequence[StationSite]
    depots: Depots

    def locate_sites(self) -> Sites:
        return locate_sites(list(self.stations), self.depots, shared_feed(self.trains.gtfs), self.timezone)


class TrainSettings(StageSettings):
    """Which trains are wanted, and where they are listed."""

    trains: Trains
    timezone: str | None
    date: Date
    among_dates: bool = False
    service: Service
    stations: Sequence[StationLine]

    def read_timetable(self, *, with_changes: bool = True) -> Timetable:
        """Read the day's trains, those outside the service hours included."""
        changes = self.trains.changes if with_changes else None
        feed = shared_feed(self.trains.gtfs)
        return read_trains(
            feed,
            self.trains.table,
            list(self.stations),
            self.date,
            self.timezone,
            self.service,
            changes,
            among_dates=self.among_dates,
        )
