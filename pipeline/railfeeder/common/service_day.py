"""Convert between a service day's seconds and wall-clock time, which differ on a night when the clocks change."""

import datetime as dt
import re
from collections.abc import Callable
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from railfeeder.common.clock import DAY_S, day_start_epoch_s, format_clock

_NOON_S = DAY_S // 2
_ZONE = re.compile(
    r"(.*\d.*?) *\(?((?:UTC|GMT)? ?[+-]\d\d?(?::?\d\d)?|(?<![A-Z])(?![AP]M)(?:[A-Z]{3,5}|Z))\)?", re.IGNORECASE
)
_OFFSET = re.compile(r"(?:UTC|GMT|Z)? ?(?:([+-])(\d\d?):?(\d\d)?)?")


def split_zone(text: str) -> tuple[str, str | None]:
    """Split `01:30 BST` or `01:30+01:00` into its time and its zone, if it has one."""
    parts = _ZONE.fullmatch(text.strip())
    return (parts[1], parts[2].upper()) if parts else (text, None)


def utc_offset(zone: str) -> dt.timedelta | None:
    """Return how far ahead of UTC a zone such as `+01:00`, `UTC-03` or `Z` is, or None for a name such as `BST`."""
    if not (parts := _OFFSET.fullmatch(zone)):
        return None
    return (-1 if parts[1] == "-" else 1) * dt.timedelta(hours=int(parts[2] or 0), minutes=int(parts[3] or 0))


class ServiceDay(NamedTuple):
    """A date in a time zone, with two ways to count its time.

    A `time_s` counts real seconds from noon less 12 h, as GTFS does, so that differences are durations. A `wall_s` is
    what a clock on the wall shows, plus 24 h for each day after `date`. If the clocks go back an hour at 02:00 that
    night, 02:30 the next morning has a `wall_s` of 26:30 and a `time_s` of 27:30.
    """

    date: dt.date
    timezone: str

    def local(self, time_s: int) -> dt.datetime:
        return dt.datetime.fromtimestamp(_zero_epoch_s(self) + time_s, ZoneInfo(self.timezone))

    def wall_s(self, time_s: int) -> int:
        return int((self.local(time_s).replace(tzinfo=None) - self._midnight).total_seconds())

    def times_s(self, wall_s: int) -> list[int]:
        """Return each moment with this wall-clock time. A change of the clocks may give none, or two."""
        return [time_s for time_s in self._by_both_offsets_s(wall_s) if self.wall_s(time_s) == wall_s]

    def first_s(self, wall_s: int) -> int:
        """Return the earliest moment that a wall-clock time could mean, for the start of a span of hours."""
        return min(self._by_both_offsets_s(wall_s))

    def last_s(self, wall_s: int) -> int:
        """Return the latest moment that a wall-clock time could mean, for the end of a span of hours."""
        return max(self._by_both_offsets_s(wall_s))

    def time_s(self, wall_s: int, zone: str | None = None) -> int:
        """Return the one moment that a time on the wall means, or raise ValueError with what to write instead."""
        times_s = self.times_s(wall_s)
        shown = format_clock(wall_s % DAY_S)
        if not times_s:
            date = self.date + dt.timedelta(days=wall_s // DAY_S)
            raise ValueError(f"{shown} does not happen on {date}, when the clocks go forward")
        meant_s = [time_s for time_s in times_s if zone is None or self._is_in(time_s, zone)]
        if len(meant_s) == 1:
            return meant_s[0]
        choices = " or ".join(f"{shown} {self._zone_name(time_s)}" for time_s in times_s)
        cause = "happens twice, as the clocks go back" if meant_s else f"is not in {zone} in {self.timezone}"
        raise ValueError(f"{shown} {cause}; write {choices}")

    def nearest_to(self, time_s: int) -> Callable[[int], int]:
        """Return a function that moves a time on the wall by whole days, to within 12 h of this moment."""
        near_s = self.wall_s(time_s)
        return lambda wall_s: near_s + (wall_s - near_s + _NOON_S) % DAY_S - _NOON_S

    def clock(self, time_s: int, *, seconds: bool = False) -> str:
        """Write a time for a table or a sheet. It passes 24:00 after midnight, unless the clocks change that night."""
        other_noon_s = _NOON_S + (DAY_S if time_s >= _NOON_S else -DAY_S)
        if self.wall_s(other_noon_s) == other_noon_s:
            return format_clock(time_s, seconds=seconds)
        return self.time_of_day(time_s, seconds=seconds)

    def minute(self, time_s: int | None) -> str:
        """Write a time as `clock` does, rounded down to the minute. None gives empty text."""
        return "" if time_s is None else self.clock(time_s // 60 * 60)

    def time_of_day(self, time_s: int, *, seconds: bool = False) -> str:
        """Write a time for a rider: 00:10, never 24:10. A time that happens twice gets its zone, as `01:30 BST`."""
        wall_s = self.wall_s(time_s)
        shown = format_clock(wall_s % DAY_S, seconds=seconds)
        return f"{shown} {self._zone_name(time_s)}" if len(self.times_s(wall_s)) > 1 else shown

    @property
    def _midnight(self) -> dt.datetime:
        return dt.datetime.combine(self.date, dt.time())

    def _by_both_offsets_s(self, wall_s: int) -> list[int]:
        """Convert a wall-clock time by the UTC offsets from before and after any change of the clocks."""
        wall = (self._midnight + dt.timedelta(seconds=wall_s)).replace(tzinfo=ZoneInfo(self.timezone))
        return sorted({int(wall.replace(fold=fold).timestamp()) - _zero_epoch_s(self) for fold in (0, 1)})

    def _zone_name(self, time_s: int) -> str:
        name = self.local(time_s).tzname() or ""
        return name if name.isalpha() else f"UTC{name}"

    def _is_in(self, time_s: int, zone: str) -> bool:
        return zone == self._zone_name(time_s).upper() or utc_offset(zone) == self.local(time_s).utcoffset()


@cache
def _zero_epoch_s(day: ServiceDay) -> int:
    return day_start_epoch_s(*day)
