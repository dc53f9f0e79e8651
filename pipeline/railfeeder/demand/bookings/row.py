"""Read one booking, and match it to a train."""

import datetime as dt
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from railfeeder.common.clock import DAY_S
from railfeeder.common.errors import closest_names, quote_all
from railfeeder.common.geo import position_fault
from railfeeder.demand.bookings.standing import DateStatus, contradicts_date, is_standing, status_on
from railfeeder.demand.bookings.trains import follow_booked_train, two_nearest_s
from railfeeder.demand.points import BookingRequest, DemandPoint, Reason
from railfeeder.io.cells import CellError, Row
from railfeeder.io.stored import StageDiagnostics
from railfeeder.io.text import fold_name
from railfeeder.rail.timetable import Direction, Timetable, TimetableTrain
from railfeeder.roads.addresses import DoubtfulAddressError, Gazetteer
from railfeeder.sites.model import Sites

MAX_PARTY = 1000
MAX_DWELL_S = 3600
LONGEST_WAIT_S = 7200
"""A wanted time at the station is matched only to a train within this time of it."""
NEXT_DAY_BEYOND_S = 18 * 3600
"""A window that reads as more than this before its train is on the next day: 00:10 for the 23:50, say."""
UNREAD_BOOKED_AT = "times of booking that cannot be read"
_DIRECTIONS: dict[str, Direction] = {
    **dict.fromkeys(("tostation", "to", "totrain", "in", "inbound", "morning"), "to_station"),
    **dict.fromkeys(("fromstation", "from", "fromtrain", "out", "outbound", "evening", "home"), "from_station"),
}
_YES_NO = {"yes": 1, "y": 1, "true": 1, "no": 0, "n": 0, "false": 0}
_Fields = dict[str, Any]
"""The fields of a `DemandPoint` that have been read so far."""


class _RefusedError(CellError):
    """A fault that has a more exact reason than `bad_row`."""

    def __init__(self, row: Row, reason: Reason, cause: str) -> None:
        super().__init__(row, cause)
        self.reason = reason


def _time_column(row: Row) -> str:
    """Return the column that chooses the train. On a trip home, `ready_at` is a limit, so it beats `at_station`."""
    goes_home = _DIRECTIONS.get(fold_name(row.text("direction"))) == "from_station"
    order = ("train", "ready_at", "at_station") if goes_home else ("train", "at_station", "ready_at")
    return next(filter(row.has, order), "train")


class BookingReader:
    """Turns rows of the bookings table into demand points, for one timetable."""

    def __init__(
        self,
        sites: Sites,
        timetable: Timetable,
        walks_s: Mapping[str, int],
        gazetteer: Gazetteer,
        diagnostics: StageDiagnostics,
    ) -> None:
        """`walks_s` is each station's walk from the bus to the platform."""
        self.timetable = timetable
        self.diagnostics = diagnostics
        self._sites = sites
        self._walks_s = walks_s
        self._gazetteer = gazetteer
        self._clock = timetable.day.clock
        # A name is often typed again in another case, so each person keeps the first spelling.
        self._spelling_by_person: dict[str, str] = {}
        self._trains_by_time: dict[tuple[str, Direction], dict[int, TimetableTrain]] = defaultdict(dict)
        for train in (*timetable.served("to_station"), *timetable.served("from_station")):
            self._trains_by_time[train.station, train.direction][train.time_s] = train
        self._listed_by_former_s = {
            (train.station, train.direction, former_s): train.listed_s
            for train in (*timetable.trains, *timetable.cancelled)
            for former_s in train.former_s
        }

    def other_day(self, row: Row) -> dt.date | None:
        """Return a booking's date if that is another service day.

        With one date, a night train may have the next morning's `date`. With several, that would book it twice.
        """
        today, time_column = self.timetable.date, _time_column(row)
        among_dates = self.timetable.among_dates
        try:
            if among_dates and row.dated(time_column) and not row.has("date"):
                date = row.date(time_column, today) - dt.timedelta(days=1 if self.is_at_night(row) else 0)
            else:
                date = row.date("date", today) if row.has("date") else today
        except CellError:
            return None  # `point` reports the fault.
        is_tonight = (date - today).days == 1 and not among_dates and self.is_at_night(row)
        return None if date == today or is_tonight else date

    def recurs(self, row: Row) -> bool:
        """Tell whether a booking is a standing one. Among several dates, so is one that gives no date."""
        is_undated = not (row.has("date") or row.dated(_time_column(row)))
        return is_standing(row) or (self.timetable.among_dates and is_undated)

    def standing_status(self, row: Row) -> DateStatus:
        """Say whether a row's pattern of dates, if it has one, includes the service day."""
        try:
            return status_on(row, self.timetable.date) if is_standing(row) else "stands"
        except CellError:
            return "stands"  # `point` reports the fault.

    def is_at_night(self, row: Row) -> bool:
        """Tell whether a booking is for a part of the service that runs after midnight."""
        try:
            wall_s = row.wall_s(_time_column(row), self.timetable.day) % DAY_S
        except CellError:
            return False
        return self.timetable.service.after_midnight_s(wall_s) >= DAY_S

    def door(self, row: Row) -> tuple[float, float] | None:
        """Return a booking's longitude and latitude, or None if they cannot be read."""
        fields: _Fields = {}
        try:
            self._read_position(row, fields)
        except CellError:
            return None
        return fields["lon"], fields["lat"]

    def point(self, row: Row, name: str) -> tuple[DemandPoint, CellError | None]:
        """Return a row's booking, with `name` as its id, and the row's fault if it has one.

        A faulty booking has a `reason`, and as many other fields as could be read.
        """
        asked = BookingRequest(row=row.number, names_station=row.has("station"), names_train=row.has("train"))
        fields: _Fields = {"id": name, "source": "booking", "riders": 0, "asked": asked}
        try:
            self._read_row(row, fields)
        except CellError as fault:
            reason = fault.reason if isinstance(fault, _RefusedError) else "bad_row"
            return DemandPoint(**fields, reason=reason), fault
        point = follow_booked_train(DemandPoint(**fields), self.timetable)
        if point.reason and point.remedy:
            as_clause = point.remedy[0].lower() + point.remedy[1:-1]
            return point, CellError(row, as_clause)
        if point.train_s != point.listed_s:
            self.diagnostics.count("bookings that follow a changed train")
        return point, None

    def _read_row(self, row: Row, fields: _Fields) -> None:
        if row.has("person"):
            spelling = " ".join(row.text("person").split())
            fields["person"] = self._spelling_by_person.setdefault(spelling.casefold(), spelling)
        # Both are read even if one is faulty, so that a refused booking can still be counted and mapped.
        faults = []
        for read in (self._read_party, self._read_position):
            try:
                read(row, fields)
            except CellError as error:
                faults.append(error)
        if faults:
            raise faults[0]
        self._check_dates(row)
        self._read_wanted_time(row, fields)
        self._read_window(row, fields)
        self._read_train(row, fields)
        if row.has("booked_at"):
            self._read_booked_at(row, fields)

    def _check_dates(self, row: Row) -> None:
        if is_standing(row):
            status_on(row, self.timetable.date)  # Raises if a cell cannot be read.
        elif row.has("date") and contradicts_date(row, date := row.date("date", self.timetable.date)):
            cause = f"date is {date:%A} {date}, but days is '{row.text('days'):.40}'"
            raise CellError(row, f"{cause}; give one of them, and put a standing booking's first date under from")

    def _read_party(self, row: Row, fields: _Fields) -> None:
        fields["riders"] = row.whole("riders", 1, MAX_PARTY) if "riders" in row.cells else 1
        if row.has("wheelchairs"):
            answer = _YES_NO.get(row.text("wheelchairs").casefold())
            fields["wheelchairs"] = row.whole("wheelchairs", 0, fields["riders"]) if answer is None else answer
        if row.has("dwell_s"):
            fields["dwell_s"] = row.whole("dwell_s", 0, MAX_DWELL_S)
        if row.has("direction"):
            word = row.text("direction")
            if fold_name(word) not in _DIRECTIONS:
                raise CellError(row, f"direction '{word:.40}' is not known; write to_station or from_station")
            fields["direction"] = _DIRECTIONS[fold_name(word)]

    def _read_position(self, row: Row, fields: _Fields) -> None:
        if row.has("address") and not (row.has("lon") or row.has("lat") or row.has_extra_cells):
            try:
                lon, lat = self._gazetteer.locate(row.text("address"))
            except DoubtfulAddressError as doubt:
                raise _RefusedError(row, "address", f"its address {doubt}; correct it, or give lon and lat") from None
            self.diagnostics.count("bookings placed from their address")
        else:
            lon, lat = row.decimal("lon"), row.decimal("lat")
        if fault := position_fault(lon, lat, self._sites.region):
            raise CellError(row, fault)
        fields |= {"lon": lon, "lat": lat}

    def _read_wanted_time(self, row: Row, fields: _Fields) -> None:
        column = _time_column(row)
        if column == "ready_at" and fields.get("direction") != "from_station":
            raise CellError(row, "ready_at alone does not say which train is wanted; give train or at_station too")
        fields["by_at_station"] = column == "at_station"
        fields["booked_s"] = self._time_s(row, column, self.timetable.service.after_midnight_s)

    def _read_window(self, row: Row, fields: _Fields) -> None:
        """Read the window at the stop. On a trip to the station, `ready_at` acts as another `earliest`."""
        columns = ["earliest", "latest"] + (["ready_at"] if fields.get("direction") != "from_station" else [])
        times_s = {column: self._time_near_train_s(row, column, fields) for column in columns if row.has(column)}
        earliest_s = max((times_s[column] for column in ("earliest", "ready_at") if column in times_s), default=None)
        latest_s = times_s.get("latest")
        if earliest_s is not None and latest_s is not None and latest_s < earliest_s:
            cause = f"the window closes at {row.text('latest')}, before it opens at {self._clock(earliest_s)}"
            raise CellError(row, f"{cause}; swap or correct them")
        fields["asked"] = fields["asked"].model_copy(update={"earliest_s": earliest_s, "latest_s": latest_s})

    def _read_train(self, row: Row, fields: _Fields) -> None:
        """Match the wanted time to a train, at the first possible station that has one."""
        direction: Direction = fields.get("direction", "to_station")
        column, wanted_s = _time_column(row), fields["booked_s"]
        wheelchair = bool(fields.get("wheelchairs"))
        stations = self._possible_stations(row, fields)
        for station in stations:
            listed_s = self._listed_train_s(station, direction, column, wanted_s, wheelchair=wheelchair)
            if listed_s is not None:
                train_s = self.timetable.changed_s(station, direction).get(listed_s) or listed_s
                fields |= {"station": station, "listed_s": listed_s, "train_s": train_s}
                self._require_ready_in_time(row, fields)
                return
        fields |= {"station": stations[0], "train_s": wanted_s}
        raise _RefusedError(row, "no_such_train", self._why_no_train(row, stations[0], direction, wanted_s))

    def _read_booked_at(self, row: Row, fields: _Fields) -> None:
        """Only the live study needs this time, so a fault in it refuses nobody."""
        try:
            time_s = row.clock_s("booked_at", self.timetable.day, any_day=True)
        except CellError:
            self.diagnostics.count(UNREAD_BOOKED_AT)
            return
        is_day_before = not row.dated("booked_at") and time_s > fields["train_s"]
        fields["booked_at_s"] = time_s - DAY_S if is_day_before else time_s

    def _possible_stations(self, row: Row, fields: _Fields) -> list[str]:
        """Return the booking's station. If it names none, return the nearest, then others whose radius holds it."""
        away_m = self._sites.station_distances_m(fields["lon"], fields["lat"])
        if not row.has("station"):
            if len(away_m) > 1:
                self.diagnostics.count("bookings with no station, given the nearest that has their train")
            radius_m = {site.name: site.catchment_m for site in self._sites.stations}
            closest, *others = sorted(away_m, key=away_m.__getitem__)
            return [closest, *(name for name in others if away_m[name] <= radius_m[name])]
        named = [name for name in away_m if fold_name(name) == fold_name(row.text("station"))]
        if not named:
            hint = quote_all(closest_names(row.text("station"), away_m))
            cause = f"station '{row.text('station'):.60}' is not served; did you mean {hint}"
            raise _RefusedError(row, "no_such_train", cause)
        return named

    def _why_no_train(self, row: Row, station: str, direction: Direction, wanted_s: int) -> str:
        column, today = _time_column(row), self.timetable.date
        if row.dated(column) and row.date(column, today) != today:
            return f"{column} is on {row.date(column, today)}, but the service is on {today}; change one of them"
        verb, kind = ("leaves", "departures") if direction == "to_station" else ("reaches", "arrivals")
        closest_s = two_nearest_s(self._trains_by_time[station, direction], wanted_s)
        if closest_s:
            remedy = f"book {' or '.join(map(self._clock, closest_s))}"
        else:
            remedy = f"check that the timetable lists its {kind}, and the service hours"
        when = f"{'at' if column == 'train' else 'near'} {self._clock(wanted_s)}"
        return f"no train in the service hours {verb} {station} {when}; {remedy}"

    def _listed_train_s(
        self, station: str, direction: Direction, column: str, wanted_s: int, *, wheelchair: bool
    ) -> int | None:
        """Return the timetabled time of the train that a booking means.

        If the 08:00 is late and the 07:50 now leaves at 08:00, a booking for 08:00 means the late train.
        """
        trains = self._trains_by_time[station, direction]
        match_s = partial(self._match_s, station=station, direction=direction, column=column, wanted_s=wanted_s)
        if column == "train":
            changed_s = match_s(sorted(self.timetable.changed_s(station, direction)))
            if changed_s is not None:
                return self._listed_by_former_s.get((station, direction, changed_s), changed_s)
        elif wheelchair:  # With no train named, prefer one that the party can board.
            train_s = match_s([time_s for time_s, train in trains.items() if train.accessible])
            if train_s is not None:
                return trains[train_s].listed_s
        train_s = match_s(list(trains))
        return None if train_s is None else trains[train_s].listed_s

    def _match_s(
        self, times_s: list[int], *, station: str, direction: Direction, column: str, wanted_s: int
    ) -> int | None:
        """Return the one of the sorted train times that a booking's `train`, `at_station` or `ready_at` means."""
        walk_s, tolerance_s = self._walks_s[station], LONGEST_WAIT_S
        if column == "train":
            index = bisect_left(times_s, wanted_s)
            tolerance_s = 0 if wanted_s % 60 else 59  # People leave out the seconds.
        elif column == "ready_at":  # The first arrival whose buses cannot leave before the party is ready.
            index = bisect_left(times_s, wanted_s - walk_s)
        elif direction == "to_station":
            index = bisect_left(times_s, wanted_s + walk_s)
        else:
            index = bisect_right(times_s, wanted_s - walk_s) - 1
        is_match = 0 <= index < len(times_s) and abs(times_s[index] - wanted_s) <= tolerance_s
        return times_s[index] if is_match else None

    def _require_ready_in_time(self, row: Row, fields: _Fields) -> None:
        if not row.has("ready_at") or fields.get("direction") != "from_station":
            return
        bus_leaves_s = max(fields["train_s"], fields["booked_s"]) + self._walks_s[fields["station"]]
        if self._time_near_train_s(row, "ready_at", fields) > bus_leaves_s:
            cause = f"the bus for the {self._clock(fields['train_s'])} may leave before ready_at"
            raise CellError(row, f"{cause}; give only one of the times")

    def _time_near_train_s(self, row: Row, column: str, fields: _Fields) -> int:
        """Read a time, and put it on the day that keeps it near the booking's train."""
        day = self.timetable.day
        before_train_s = day.wall_s(fields["booked_s"]) - row.wall_s(column, day)
        if row.dated(column) and abs(before_train_s) > NEXT_DAY_BEYOND_S:
            cause = f"{column} is on {row.date(column, day.date)}, a day from its train"
            raise CellError(row, f"{cause}; change one of them")
        later_s = DAY_S if before_train_s > NEXT_DAY_BEYOND_S else 0
        return self._time_s(row, column, lambda wall_s: wall_s + later_s)

    def _time_s(self, row: Row, column: str, on_day: Callable[[int], int]) -> int:
        """Read a time as seconds of the service day. A time past 24:00 is counted as the timetable counts it."""
        return row.clock_s(column, self.timetable.day, on_day=on_day, as_gtfs=self.timetable.timed_onward)
