"""Read the trains of a station that is being ranked."""

from railfeeder.common.service_day import ServiceDay
from railfeeder.config.places import Service, Station
from railfeeder.io.tables import TableSource
from railfeeder.rail.build import NoTrainsError
from railfeeder.rail.feed import Feed
from railfeeder.rail.read import read_trains
from railfeeder.rail.timetable import Timetable


def trains_at(
    station: Station, feed: Feed | None, table: TableSource | None, day: ServiceDay, service: Service
) -> Timetable | None:
    """Return the station's trains towards the config's destination, or all its trains if none goes there, or None."""
    for variant in (station, station.model_copy(update={"towards": None})):
        try:
            timetable = read_trains(feed, table, [variant], *day, service)
        except NoTrainsError:
            continue
        if timetable.served("to_station") or variant.towards is None:
            return timetable
    return None
