"""Read `timetable.csv` back as runs, at whatever times the planner gave them."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import get_args

from railfeeder.analysis.outcome import CallKind
from railfeeder.common.clock import format_clock
from railfeeder.common.errors import closest_names, quote_all
from railfeeder.common.service_day import ServiceDay
from railfeeder.io.cells import CellError, Row
from railfeeder.io.headers import WantedColumns
from railfeeder.io.tables import TableSource, Warn, ignore_warning, read_table
from railfeeder.problem.figures import at_station_s
from railfeeder.problem.instance import Instance, Slot
from railfeeder.problem.plan import Pickup, Run

TimeOf = Callable[[Row], int]
"""Reads the time in a row."""
DriverOf = Callable[[Row], str | None]
"""Reads the driver in a row, or None if it has none."""
MAX_ROWS = 200_000
COLUMNS = WantedColumns(
    ("vehicle", "run", "call", "place", "time", "demand_id"), ("vehicle_type", "depot", "shift", "driver", "date")
)
_PARTY_CALLS = ("pickup", "dropoff")


@dataclass(frozen=True)
class WrittenRun:
    """A run as the table gives it. `slots` are the slots at its station times, which the instance may lack."""

    name: str
    run: Run
    slots: list[Slot]
    ends: list[Row]
    """The run's first and last rows, which give its bus, shift and driver."""

    @property
    def shift(self) -> str:
        return self.ends[0].text("shift")


def read_runs(path: TableSource, instance: Instance, day: ServiceDay, warn: Warn = ignore_warning) -> list[WrittenRun]:
    """Return the runs in order of time. A run whose riders were all deleted is skipped."""
    by_name = defaultdict(list)
    all_rows = list(read_table(path, COLUMNS, max_rows=MAX_ROWS, warn=warn))
    _check_dates(all_rows, day, warn)
    for row in all_rows:
        by_name[row.text("run")].append(row)
    driver_of = _driver_reader(all_rows, instance)
    runs = [run for name, rows in by_name.items() if (run := _read_run(name, rows, instance, day, driver_of))]
    for written in runs:
        _warn_of_other_drivers(written, by_name[written.name], driver_of, warn)
    return sorted(runs, key=lambda written: (written.run.depart_s, written.run.arrive_s))


def require_known(row: Row, column: str, known: Collection[str]) -> str:
    """Return a cell that must name something in the instance."""
    if row.text(column) not in known:
        hint = quote_all(closest_names(row.text(column), known))
        raise CellError(row, f"{column} '{row.text(column):.60}' is not in the plan's instance; did you mean {hint}")
    return row.text(column)


def _check_dates(rows: Sequence[Row], day: ServiceDay, warn: Warn) -> None:
    """Refuse a timetable of several dates, and warn of one that was written for another date."""
    dated = [(row, row.date("date", day.date)) for row in rows if row.has("date")]
    if not dated:
        return
    first_row, first_date = dated[0]
    for row, date in dated:
        if date != first_date:
            cause = f"is dated {date}, but row {first_row.number} is dated {first_date}"
            raise CellError(row, f"{cause}; a timetable is for one date")
    if first_date != day.date:
        warn(f"The timetable is dated {first_date}, but is scored on the trains and riders of {day.date}.")


def _driver_reader(rows: Sequence[Row], instance: Instance) -> DriverOf:
    """Return a reader that takes `d1` for `D1`: it spells an id as the drivers' file does, or as its first row does."""
    ids = [row.text("driver") for row in reversed(rows) if row.has("driver")]
    ids += [driver.id for driver in instance.drivers or ()]
    spellings = {driver_id.casefold(): driver_id for driver_id in ids}
    return lambda row: spellings.get(row.text("driver").casefold())


def _run_driver(name: str, first: Row, last: Row, driver_of: DriverOf) -> str | None:
    """Return the driver in a run's first and last rows, either of which may be blank."""
    drivers = list(filter(None, map(driver_of, (first, last))))
    if len(set(drivers)) > 1:
        cause = f"run '{name}' has the driver '{drivers[0]:.40}' in row {first.number}"
        raise CellError(last, f"{cause}; give each run one driver, or leave this cell empty")
    return drivers[0] if drivers else None


def _warn_of_other_drivers(written: WrittenRun, rows: Sequence[Row], driver_of: DriverOf, warn: Warn) -> None:
    """A party's row that was moved from another run may still name that run's driver, which is no fault."""
    if other := next((row for row in rows if driver_of(row) not in (None, written.run.driver)), None):
        warn(
            f"Row {other.number} has the driver '{other.text('driver'):.40}', which is not used: "
            f"the first and last rows of run '{written.name}' say who drives it."
        )


def _call_kind(row: Row) -> str:
    return row.text("call").lower()


def _read_run(
    name: str, rows: list[Row], instance: Instance, day: ServiceDay, driver_of: DriverOf
) -> WrittenRun | None:
    for row in rows:
        if _call_kind(row) not in get_args(CallKind):
            raise CellError(
                row, f"call '{row.text('call'):.40}' is not known; write one of {quote_all(get_args(CallKind))}"
            )
        if not row.text("vehicle") or row.text("vehicle") != rows[0].text("vehicle"):
            raise CellError(row, f"run '{name}' needs one vehicle in all of its rows; correct it")
    time_of = _time_reader(rows, instance, day)
    rows = sorted(rows, key=time_of)
    ends = [row for row in rows if _call_kind(row) not in _PARTY_CALLS]
    if len(ends) != 2:
        raise CellError(
            rows[0], f"run '{name}' needs two ends, each a 'start', 'station' or 'end' row; add or delete some"
        )
    first, last = sorted(ends, key=lambda row: ("start", "station", "end").index(_call_kind(row)))
    dropoffs, pickups = (
        [_read_call(row, instance, time_of) for row in rows if _call_kind(row) == kind]
        for kind in ("dropoff", "pickup")
    )
    if not (dropoffs or pickups):
        return None
    origin, destination = (_read_end(row, instance) for row in (first, last))
    home = _slot_for(first, instance, dropoffs, time_of, home=True) if dropoffs else None
    inbound = _slot_for(last, instance, pickups, time_of, home=False) if pickups else None
    run = Run(
        vehicle=first.text("vehicle"),
        origin=origin,
        depart_s=time_of(first),
        home_slot=home.id if home else None,
        dropoffs=dropoffs,
        slot=inbound.id if inbound else None,
        pickups=pickups,
        destination=None if inbound else destination,
        arrive_s=time_of(last),
        driver=_run_driver(name, first, last, driver_of),
    )
    return WrittenRun(name, run, [slot for slot in (home, inbound) if slot], [first, last])


def _time_reader(rows: list[Row], instance: Instance, day: ServiceDay) -> TimeOf:
    """Return a reader of a run's times, which takes 00:20 to mean the night nearest to its riders' trains."""
    points = filter(None, (instance.demand_by_id.get(row.text("demand_id")) for row in rows))
    on_day = next((day.nearest_to(instance.deadline_s(point.train)) for point in points), None)
    return lambda row: row.clock_s("time", day, on_day=on_day, as_gtfs=True)


def _read_end(row: Row, instance: Instance) -> str:
    return require_known(row, "place", [place.id for place in instance.places if place.kind != "stop"])


def _read_call(row: Row, instance: Instance, time_of: TimeOf) -> Pickup:
    point = instance.demand_by_id[require_known(row, "demand_id", instance.demand_by_id)]
    wanted = "dropoff" if instance.goes_home(point) else "pickup"
    stops = [option.stop for option in point.stops]
    if _call_kind(row) != wanted:
        raise CellError(row, f"'{point.id}' is booked the other way; write '{wanted}' as its call")
    stop = row.text("place") or point.stop
    if stop not in stops:
        raise CellError(
            row, f"'{point.id}' can use {quote_all(stops)}; for any other stop, set demand.stops.fixed and run again"
        )
    return Pickup(demand=point.id, time_s=time_of(row), stop=stop)


def _slot_for(row: Row, instance: Instance, calls: Sequence[Pickup], time_of: TimeOf, *, home: bool) -> Slot:
    """Return a slot at the row's time that all the riders accept, or else a new slot in the nearest slot's period."""
    station = row.text("place")
    wheelchairs_s = at_station_s(instance, calls)
    time_s = time_of(row) + (-wheelchairs_s if home else wheelchairs_s)
    if instance.places[instance.place_index[station]].kind != "station":
        raise CellError(
            row, f"riders {'board' if home else 'alight'} here, but '{station}' is not a station; correct it"
        )
    same_direction = [slot for slot in instance.slots if slot.home == home]
    points = [instance.demand_by_id[call.demand] for call in calls]
    for slot in same_direction:
        if (slot.station, slot.by_s) == (station, time_s) and all(slot.id in point.slots for point in points):
            return slot
    closest = min(same_direction, key=lambda slot: abs(slot.by_s - time_s), default=None)
    return Slot(
        id=f"{station} {'leaving' if home else 'arriving'} at {format_clock(time_s)}",
        station=station,
        not_before_s=None,
        by_s=time_s,
        period=closest.period if closest else None,
        home=home,
    )
