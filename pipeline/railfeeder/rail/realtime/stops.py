"""The stops that updates name, and the call of a trip that each stop time update is for."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache, cached_property
from math import nan
from typing import NamedTuple

from railfeeder.common.geo import distance_m
from railfeeder.rail.feed import Feed
from railfeeder.rail.realtime.snapshot import Message, enum_name
from railfeeder.rail.stations import SAME_STATION_M
from railfeeder.rail.trips import GtfsTrip

NEXT_PLATFORM_M = 250
"""A stop this near to a trip's timetabled stop is another platform of its station, even with another name."""
_DISAGREE = "stop_sequence and stop_id name different stops, so stop_id is followed"
_UNMATCHED = "a stop time update fits no one call of the trip, and is not used"
WarnOfTrip = Callable[[str], None]


class GtfsStop(NamedTuple):
    """A platform or a station."""

    station: str
    lon: float
    lat: float
    accessible: bool
    is_station: bool = False
    """Whether it is the parent of platforms."""


class StopLookup:
    """Finds stops by id, among those of `stops.txt` and those that the live feed adds."""

    def __init__(self, feed: Feed, added: Iterable[Message]) -> None:
        self._feed, self._added = feed, {stop.stop_id: stop for stop in added}
        self.get = cache(self._get)

    def _get(self, stop_id: str) -> GtfsStop | None:
        if (added := self._added.get(stop_id)) is not None:
            name = next((text.text for text in added.stop_name.translation), stop_id)
            lon, lat = (added.stop_lon, added.stop_lat) if added.HasField("stop_lon") else (nan, nan)
            stop = self._timetabled(added.parent_station) or GtfsStop(name, lon, lat, accessible=True)
            stop = stop._replace(is_station=False)
            boarding = enum_name(added, "wheelchair_boarding")
            return stop if boarding == "UNKNOWN" else stop._replace(accessible=boarding == "AVAILABLE")
        return self._timetabled(stop_id)

    def _timetabled(self, stop_id: str) -> GtfsStop | None:
        stops = self._feed.stops
        if stop_id not in stops.index:
            return None
        row = stops.loc[stop_id]
        station = stops.name.get(row.parent, row["name"])
        return GtfsStop(station, row.lon, row.lat, bool(row.accessible), stop_id in self._parents)

    @cached_property
    def _parents(self) -> set[str]:
        return set(self._feed.stops.parent)

    @cached_property
    def _platforms_by_station(self) -> dict[str, list[tuple[str, float, float]]]:
        by_station = defaultdict(list)
        for stop in self._feed.called_stops.itertuples():
            by_station[stop.station].append((stop.Index, stop.lon, stop.lat))
        return by_station

    def as_timetabled(self, stop_id: str) -> str:
        """Return the stop's id if the timetable uses it, or else the id of such a platform at the same station."""
        if stop_id in self._feed.called_stop_ids or not (stop := self.get(stop_id)):
            return stop_id
        same = (
            other
            for other, *place in self._platforms_by_station[stop.station]
            if not _apart_m(stop, *place) > SAME_STATION_M
        )
        return next(same, stop_id)

    def rows_at_station(self, stop_id: str, trip: GtfsTrip) -> list[int]:
        """Return the trip's calls at the station of this stop, whatever their platform."""
        if not (stop := self.get(stop_id)):
            return []
        apart_m = distance_m(trip.lon, trip.lat, stop.lon, stop.lat)
        same_name = [row for row, name in enumerate(trip.names) if name == stop.station]
        near = [row for row, row_m in enumerate(apart_m) if row_m <= NEXT_PLATFORM_M]
        return [row for row in same_name if not apart_m[row] > SAME_STATION_M] or near


def _apart_m(stop: GtfsStop, lon: float, lat: float) -> float:
    return float(distance_m(stop.lon, stop.lat, lon, lat))


def platform_of(stop_update: Message) -> str:
    return str(stop_update.stop_time_properties.assigned_stop_id or stop_update.stop_id)


def is_skipped(stop_update: Message) -> bool:
    return enum_name(stop_update, "schedule_relationship") == "SKIPPED"


def match_stop_updates(
    update: Message, trip: GtfsTrip, zero_epoch_s: int, stops: StopLookup, warn: WarnOfTrip
) -> dict[int, Message]:
    """Return the stop time updates by the row of the trip that each is for.

    `zero_epoch_s` is the Unix time that the trip's times count from.
    """
    stop_updates = list(update.stop_time_update)
    fits = [_fitting_rows(stop_update, trip, stops) for stop_update in stop_updates]
    candidates = [rows for rows, _ in fits]
    if any(disagrees for _, disagrees in fits):
        warn(_DISAGREE)
        # The numbering is wrong, so an update that has only a stop_sequence cannot be placed.
        candidates = [
            rows if platform_of(stop_update) else [] for rows, stop_update in zip(candidates, stop_updates, strict=True)
        ]
    by_row: dict[int, Message] = {}
    last_row = -1
    for index, (stop_update, rows) in enumerate(zip(stop_updates, candidates, strict=True)):
        if len(rows) > 1:  # A loop calls twice. Use the order of the list, and then the update's time.
            next_row = next((later[0] for later in candidates[index + 1 :] if len(later) == 1), len(trip.names))
            same_call = last_row in by_row and _is_platform_change(by_row[last_row], stop_update)
            first_row = last_row if same_call else last_row + 1
            rows = [row for row in rows if first_row <= row <= next_row]
            updates_left = sum(platform_of(later) == platform_of(stop_update) for later in stop_updates[index:])
            rows = rows[:1] if updates_left >= len(rows) else _nearest_in_time(stop_update, trip, rows, zero_epoch_s)
        if len(rows) != 1:
            warn(_UNMATCHED)
            continue
        last_row = rows[0]
        earlier = by_row.get(last_row)
        if earlier is not None and _is_platform_change(earlier, stop_update):
            stop_update = earlier if is_skipped(stop_update) else stop_update
        elif earlier is not None and earlier != stop_update:
            warn("two stop time updates are for one call, so the second is followed")
        by_row[last_row] = stop_update
    return by_row


def _is_platform_change(first: Message, second: Message) -> bool:
    """Tell whether two stop time updates skip one platform and serve another."""
    return is_skipped(first) != is_skipped(second) and platform_of(first) != platform_of(second)


def _fitting_rows(stop_update: Message, trip: GtfsTrip, stops: StopLookup) -> tuple[list[int], bool]:
    """Return the rows that a stop time update may be for, and whether its stop_sequence is at odds with its stop."""
    numbered = stop_update.HasField("stop_sequence")
    stop_id = stop_update.stop_id or platform_of(stop_update)
    by_number = [row for row, number in enumerate(trip.sequence) if numbered and number == stop_update.stop_sequence]
    by_id = [row for row, other in enumerate(trip.stop_ids) if other == stop_id]
    if agreed := [row for row in by_number if row in by_id or not stop_id]:
        return agreed, False
    at_station = stops.rows_at_station(stop_id, trip)
    if agreed := [row for row in by_number if row in at_station]:
        return agreed, False
    if by_id or at_station:
        # Rows that follow one another at the station are one stand.
        rows = at_station if set(by_id) <= set(at_station) and len(by_id) != 1 else by_id
        return [row for row in rows if row - 1 not in rows], numbered
    # It names no station of the trip. A new platform is not in stops.txt, and an assigned stop may be anywhere.
    return (by_number if stop_update.stop_time_properties.assigned_stop_id or not stops.get(stop_id) else []), False


def _nearest_in_time(stop_update: Message, trip: GtfsTrip, rows: list[int], zero_epoch_s: int) -> list[int]:
    """Choose among the calls of a loop by the update's time. If it has no time, return them all."""
    for event, times_s in ((stop_update.departure, trip.departure_s), (stop_update.arrival, trip.arrival_s)):
        if event.time:
            timetabled_s = event.time - event.delay - zero_epoch_s
            return sorted(rows, key=lambda row: abs(times_s[row] - timetabled_s))[:1]
    return rows
