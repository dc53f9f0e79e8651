"""Read one booking, and match it to a train."""

import datetime as dt
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

from railfeeder.common.clock import DAY_S
from railfeeder.common.errors import closest_names, quote_all
from railfeeder.common.geo import position_fault
from railfeeder.demand.bookings.trains import follow_booked_train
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
"""A wanted time at the station is matched to no train further off than this."""
NEXT_DAY_BEYOND_S = 18 * 3600
"""A window further than this before its train is on the clock of the next day."""
_DIRECTIONS: dict[str, Direction] = {
    **dict.fromkeys(("tostation", "to", "totrain", "in", "inbound", "morning"), "to_station"),
    **dict.fromkeys(("fromstation", "from", "fromtrain", "out", "outbound", "evening", "home"), "from_station"),
}
UNREAD_BOOKED_AT = "times of booking that cannot be read"
_YES_NO = {"yes": 1, "y": 1, "true": 1, "no": 0, "n": 0, "false": 0}


class _RefusedError(CellError):
    def __init__(self, row: Row, reason: Reason, cause: str) -> None:
        super().__init__(row, cause)
        self.reason = reason


def _time_column(row: Row) -> str:
    """Return the column that chooses the train. Going home, a time to be collected from binds before a wish."""
    home = _DIRECTIONS.get(fold_name(row.text("direction"))) == "from_station"
    order = ("train", "ready_at", "at_station") if home else ("train", "at_station", "ready_at")
    return next(filter(row.has, order), "train")


class BookingReader:
    """Reads rows against one timetable."""

    def __init__(
        self,
        sites: Sites,
        timetable: Timetable,
        walks_s: Mapping[str, int],
        gazetteer: Gazetteer,
        diagnostics: StageDiagnostics,
    ) -> None:
        """`walks_s` is each station's walk to the platform."""
        self._gazetteer, self._clock = gazetteer, timetable.day.clock
        self.sites, self.timetable, self.walks_s, self.diagnostics = sites, timetable, walks_s, diagnostics
        self.persons: dict[str, str] = {}
        """Each person's first spelling, since a name is often typed again in another case."""
        self.served: dict[tuple[str, Direction], dict[int, TimetableTrain]] = defaultdict(dict)
        """By station and direction, and then by time."""
        for train in (*timetable.served("to_station"), *timetable.served("from_station")):
            self.served[train.station, train.direction][train.time_s] = train
        self._listed_by_former_s = {
            (train.station, train.direction, former_s): train.listed_s
            for train in (*timetable.trains, *timetable.cancelled)
            for former_s in train.former_s
        }

    def other_day(self, row: Row) -> dt.date | None:
        """Return a booking's `date` if it is another service day's. A night train's may be the next morning's."""
        today = self.timetable.date
        try:
            date = row.date("date", today) if row.has("date") else today
        except CellError:
            return None  # Reading the row says why.
        return None if date == today or ((date - today).days == 1 and self.is_at_night(row)) else date

    def is_at_night(self, row: Row) -> bool:
        """Tell whether a booking is for a time of the service that is after midnight."""
        try:
            wall_s = row.wall_s(_time_column(row), self.timetable.day) % DAY_S
        except CellError:
            return False
        return self.timetable.service.after_midnight_s(wall_s) >= DAY_S

    def point(self, row: Row, name: str) -> tuple[DemandPoint, CellError | None]:
        """Return a row's booking. One that is at fault has a `reason` and all that could be read, and the fault."""
        asked = BookingRequest(row=row.number, names_station=row.has("station"), names_train=row.has("train"))
        fields: dict[str, Any] = {"id": name, "source": "booking", "riders": 0, "asked": asked}
        try:
            self._read(row, fields)
        except CellError as fault:
            reason = fault.reason if isinstance(fault, _RefusedError) else "bad_row"
            return DemandPoint(**fields, reason=reason), fault
        point = follow_booked_train(DemandPoint(**fields), self.timetable)
        if point.reason and point.remedy:
            return point, CellError(row, f"{point.remedy[0].lower()}{point.remedy[1:-1]}")
        if point.train_s != point.listed_s:
            self.diagnostics.count("bookings that follow a changed train")
        return point, None

    def _read(self, row: Row, fields: dict[str, Any]) -> None:
        if row.has("person"):
            spelling = " ".join(row.text("person").split())
            fields["person"] = self.persons.setdefault(spelling.casefold(), spelling)
        faults = []
        for part in (self._party, self._position):
            try:
                part(row, fields)
            except CellError as error:
                faults.append(error)
        if faults:
            raise faults[0]
        if row.has("date"):
            row.date("date", self.timetable.date)
        self._wanted_time(row, fields)
        self._window(row, fields)
        self._train(row, fields)
        if row.has("booked_at"):
            self._booked_at(row, fields)

    def _booked_at(self, row: Row, fields: dict[str, Any]) -> None:
        """Only a study needs it, so a fault here refuses nobody. A bare time after the train is on the day before."""
        try:
            time_s = row.clock_s("booked_at", self.timetable.day, any_day=True)
        except CellError:
            self.diagnostics.count(UNREAD_BOOKED_AT)
            return
        bare = not row.dated("booked_at")
        fields["booked_at_s"] = time_s - DAY_S if bare and time_s > fields["train_s"] else time_s

    def _party(self, row: Row, fields: dict[str, Any]) -> None:
        fields["riders"] = row.whole("riders", 1, MAX_PARTY) if "riders" in row.cells else 1
        if row.has("wheelchairs"):
            answer = _YES_NO.get(row.text("wheelchairs").casefold())
            fields["wheelchairs"] = row.whole("wheelchairs", 0, fields["riders"]) if answer is None else answer
        if row.has("dwell_s"):
            fields["dwell_s"] = row.whole("dwell_s", 0, MAX_DWELL_S)
        if row.has("direction"):
            if fold_name(row.text("direction")) not in _DIRECTIONS:
                raise CellError(
                    row, f"direction '{row.text('direction'):.40}' is not known; write to_station or from_station"
                )
            fields["direction"] = _DIRECTIONS[fold_name(row.text("direction"))]

    def _position(self, row: Row, fields: dict[str, Any]) -> None:
        if row.has("address") and not (row.has("lon") or row.has("lat") or row.has_extra_cells):
            try:
                lon, lat = self._gazetteer.locate(row.text("address"))
            except DoubtfulAddressError as doubt:
                raise _RefusedError(row, "address", f"its address {doubt}; correct it, or give lon and lat") from None
            self.diagnostics.count("bookings placed from their address")
        else:
            lon, lat = row.decimal("lon"), row.decimal("lat")
        if fault := position_fault(lon, lat, self.sites.region):
            raise CellError(row, fault)
        fields |= {"lon": lon, "lat": lat}

    def _stations(self, row: Row, fields: dict[str, Any]) -> list[str]:
        """Return the booking's station, or if it names none, the nearest and any other whose catchment it is in."""
        away_m = self.sites.station_distances_m(fields["lon"], fields["lat"])
        if not row.has("station"):
            if len(away_m) > 1:
                self.diagnostics.count("bookings with no station, given the nearest that has their train")
            reach_m = {site.name: site.catchment_m for site in self.sites.stations}
            closest, *others = sorted(away_m, key=away_m.__getitem__)
            return [closest, *(name for name in others if away_m[name] <= reach_m[name])]
        named = [name for name in away_m if fold_name(name) == fold_name(row.text("station"))]
        if not named:
            hint = quote_all(closest_names(row.text("station"), away_m))
            raise _RefusedError(
                row, "no_such_train", f"station '{row.text('station'):.60}' is not served; did you mean {hint}"
            )
        return named

    def _wanted_time(self, row: Row, fields: dict[str, Any]) -> None:
        column = _time_column(row)
        if column == "ready_at" and fields.get("direction") != "from_station":
            raise CellError(row, "ready_at alone does not say which train is wanted; give train or at_station too")
        fields["by_at_station"] = column == "at_station"
        fields["booked_s"] = self._time_s(row, column, self.timetable.service.after_midnight_s)

    def _train(self, row: Row, fields: dict[str, Any]) -> None:
        direction: Direction = fields.get("direction", "to_station")
        column, wanted_s, stations = _time_column(row), fields["booked_s"], self._stations(row, fields)
        for station in stations:
            wheelchair = bool(fields.get("wheelchairs"))
            if (listed_s := self._listed_s(station, direction, column, wanted_s, wheelchair=wheelchair)) is not None:
                train_s = self.timetable.changed_s(station, direction).get(listed_s) or listed_s
                fields |= {"station": station, "listed_s": listed_s, "train_s": train_s}
                self._require_ready(row, fields)
                return
        fields |= {"station": stations[0], "train_s": wanted_s}
        if row.dated(column) and (date := row.date(column, self.timetable.date)) != self.timetable.date:
            cause = f"{column} is on {date}, but the service is on {self.timetable.date}; change one of them"
            raise _RefusedError(row, "no_such_train", cause)
        closest = sorted(sorted(self.served[stations[0], direction], key=lambda time_s: abs(time_s - wanted_s))[:2])
        verb, kind = ("leaves", "departures") if direction == "to_station" else ("reaches", "arrivals")
        remedy = f"check that the timetable lists its {kind}, and the service hours"
        if closest:
            remedy = f"book {' or '.join(map(self._clock, closest))}"
        cause = f"no train in the service hours {verb} {stations[0]} {'at' if column == 'train' else 'near'}"
        raise _RefusedError(row, "no_such_train", f"{cause} {self._clock(wanted_s)}; {remedy}")

    def _listed_s(
        self, station: str, direction: Direction, column: str, wanted_s: int, *, wheelchair: bool
    ) -> int | None:
        """Return the timetabled time of the train that a booking means. A timetabled time goes before a late one."""
        served, match = self.served[station, direction], (station, direction, column, wanted_s)
        if column == "train":
            changed_s = self._match_s(sorted(self.timetable.changed_s(station, direction)), *match)
            if changed_s is not None:
                return self._listed_by_former_s.get((station, direction, changed_s), changed_s)
        # Someone who gives only a time at the station is given a train that they can board, if there is one.
        boardable_s = [time_s for time_s, train in served.items() if train.accessible or not wheelchair]
        for times_s in [list(served)] if column == "train" else [boardable_s, list(served)]:
            if (train_s := self._match_s(times_s, *match)) is not None:
                return served[train_s].listed_s
        return None

    def _match_s(
        self, times_s: list[int], station: str, direction: Direction, column: str, wanted_s: int
    ) -> int | None:
        """Return the train among these that a booking's `train`, `at_station` or `ready_at` means, if any."""
        if column == "train":  # People leave the seconds out.
            at, reach_s = bisect_left(times_s, wanted_s), 0 if wanted_s % 60 else 59
        elif column == "ready_at":  # The buses of the first such train cannot leave before then.
            at, reach_s = bisect_left(times_s, wanted_s - self.walks_s[station]), LONGEST_WAIT_S
        elif direction == "to_station":
            at, reach_s = bisect_left(times_s, wanted_s + self.walks_s[station]), LONGEST_WAIT_S
        else:
            at, reach_s = bisect_right(times_s, wanted_s - self.walks_s[station]) - 1, LONGEST_WAIT_S
        return times_s[at] if 0 <= at < len(times_s) and abs(times_s[at] - wanted_s) <= reach_s else None

    def _window(self, row: Row, fields: dict[str, Any]) -> None:
        columns = ["earliest", "latest"] + (["ready_at"] if fields.get("direction") != "from_station" else [])
        times_s = {column: self._near_train_s(row, column, fields) for column in columns if row.has(column)}
        earliest_s = max((times_s[column] for column in ("earliest", "ready_at") if column in times_s), default=None)
        latest_s = times_s.get("latest")
        if earliest_s is not None and latest_s is not None and latest_s < earliest_s:
            cause = f"the window closes at {row.text('latest')}, before it opens at {self._clock(earliest_s)}"
            raise CellError(row, f"{cause}; swap or correct them")
        fields["asked"] = fields["asked"].model_copy(update={"earliest_s": earliest_s, "latest_s": latest_s})

    def _require_ready(self, row: Row, fields: dict[str, Any]) -> None:
        if not row.has("ready_at") or fields.get("direction") != "from_station":
            return
        leaves_s = max(fields["train_s"], fields["booked_s"]) + self.walks_s[fields["station"]]
        if self._near_train_s(row, "ready_at", fields) > leaves_s:
            cause = f"the bus for the {self._clock(fields['train_s'])} may leave before ready_at"
            raise CellError(row, f"{cause}; give only one of the times")

    def _near_train_s(self, row: Row, column: str, fields: dict[str, Any]) -> int:
        day = self.timetable.day
        before_train_s = day.wall_s(fields["booked_s"]) - row.wall_s(column, day)
        if row.dated(column) and abs(before_train_s) > NEXT_DAY_BEYOND_S:
            raise CellError(
                row, f"{column} is on {row.date(column, day.date)}, a day from its train; change one of them"
            )
        later_s = DAY_S if before_train_s > NEXT_DAY_BEYOND_S else 0
        return self._time_s(row, column, lambda wall_s: wall_s + later_s)

    def _time_s(self, row: Row, column: str, on_day: Callable[[int], int]) -> int:
        """A time past 24:00 is counted as the timetable counts it."""
        return row.clock_s(column, self.timetable.day, on_day=on_day, as_gtfs=self.timetable.timed_onward)
