"""The drivers of the remainder of a day: the hours that each has left, and the shifts that each has behind them."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count

import numpy as np

from railfeeder.problem.check_duties import limit_faults
from railfeeder.problem.duties import DrivenShift, Duty, first_sign_ons
from railfeeder.problem.figures import Work, shifts_of, unbroken_stretches
from railfeeder.problem.instance import Driver, DutyRules, Instance
from railfeeder.problem.plan import SignOn
from railfeeder.solvers.arrays import DRIVER, NEVER_S, NO_LIMIT, NONE, SHIFT, Array, Struct
from railfeeder.solvers.build_arrays import drivers_of
from railfeeder.solvers.replanning.attendance import ANY_LICENCE, Attendance, attendance_of
from railfeeder.solvers.replanning.buses import BusState, Fallback
from railfeeder.solvers.replanning.conditions import ReplanConditions


class ResumedDrivers:
    """The model's drivers. The first are those in `ids`. Unless drivers are named, any number of spares follow.

    Attributes:
        ids: The named drivers or else those of a roster, and all who have a duty in the earlier plan or signed on.
        rows: Their DRIVER rows.
        over_limits: The drivers whose duty in the earlier plan is over today's limits.
    """

    def __init__(
        self, day: Instance, buses: Sequence[BusState], sign_ons: Sequence[SignOn], conditions: ReplanConditions
    ) -> None:
        self._day = day
        self._conditions = conditions
        self._rules = day.duty_rules or DutyRules()
        self._first_sign_ons = first_sign_ons(sign_ons)
        told = self._duties((state, state.work) for state in buses)
        fixed = self._duties((state, state.past.fixed) for state in buses)
        self._over = self._duties((state, state.finished_work) for state in buses)
        listed = conditions.week_limits if day.drivers is None else day.drivers
        self._listed = {driver.id: driver for driver in listed if driver.max_work_s != 0}
        self.ids = list(dict.fromkeys([*self._listed, *told, *self._first_sign_ons]))
        self._index = {name: index for index, name in enumerate(self.ids)}
        rows = drivers_of(day.model_copy(update={"drivers": self.records(self.ids)}))
        self.rows = rows
        self.over_limits = {name for name, duty in told.items() if not self._is_legal(duty)}
        self._without_past: set[str] = set()
        self._attendance: dict[str, Attendance] = {}
        for name, row in zip(self.ids, rows, strict=True):
            records = [record for record in sign_ons if record.driver == name]
            attendance = attendance_of(
                told.get(name),
                fixed.get(name),
                records,
                int(row["from_s"]),
                conditions.now_s,
                self._rules,
                is_out=any(state.driver == name for state in buses),
            )
            if attendance:
                self._attendance[name] = attendance
            self._write_hours(row, told.get(name), attendance, has_driven=name in fixed)
            if name in conditions.early_breaks:
                row["break_after_s"] -= self._rules.sign_on_s
            row["until_s"] = min(row["until_s"], conditions.drivers_off.get(name, NO_LIMIT))
            has_left_the_list = day.drivers is not None and name not in self._listed
            past_end_s = self._over[name].sign_off_s if name in self._over else NEVER_S
            is_legal = (
                self._is_legal(fixed[name]) if name in fixed else not attendance or self._may_sign_on(row, attendance)
            )
            if has_left_the_list or row["until_s"] < past_end_s or not is_legal:
                row["until_s"] = NEVER_S
        rows["kind"] = 0
        alike = np.unique(rows, return_inverse=True)[1]
        rows["kind"] = np.where(rows["told_from_s"] < NO_LIMIT, len(rows) + np.arange(len(rows)), alike)

    def records(self, names: Iterable[str]) -> list[Driver]:
        """Return these drivers with their limits, if they have any."""
        return [self._listed.get(name) or Driver(id=name) for name in names]

    def index_of(self, driver: str | None) -> int:
        return self._index.get(driver or "", NONE)

    def send_home(self, state: BusState, home_s: int, type_row: Struct) -> None:
        """End the day of a bus's driver when the bus can be back at its depot. It takes on no new call until then."""
        row = self.rows[self.index_of(state.driver)]
        row["until_s"] = home_s
        type_row["free_s"] = max(type_row["free_s"], home_s)
        if state.fallback >= Fallback.RELIEVED_OVER_LIMITS:
            # No limit can be kept, so the kernel is shown a duty of one shift, which starts and ends at `home_s`.
            self._without_past.add(state.driver or "")
            row["depot"], row["licences"], row["from_s"] = NONE, ANY_LICENCE, home_s - self._rules.sign_on_s
            row["max_work_s"] = row["max_spread_s"] = row["break_after_s"] = NO_LIMIT
            type_row["shift_from_s"] = type_row["rested_s"] = home_s

    def past_shifts(self) -> Array:
        """Return the shifts that are over, and the dummy shifts, of each driver who can still work."""
        rows = [self.shift_rows([])]
        driven_types = (vehicle_type for vehicle_type in self._day.vehicle_types.values() if not vehicle_type.hired)
        least_weight = min((vehicle_type.duty_weight or 0.0 for vehicle_type in driven_types), default=0.0)
        for name, attendance in self._attendance.items():
            driver = self._index[name]
            if name not in self._without_past and self.rows[driver]["until_s"] > NEVER_S:
                rows.append(self.shift_rows(self._over[name].shifts if name in self._over else []))
                depot = self._day.place_index[attendance.sign_on.depot]
                rows.append(attendance.dummy_shifts(driver, depot, least_weight))
        return np.concatenate(rows)

    def sign_ons(self, work: Iterable[Work]) -> list[SignOn]:
        """Return the sign-ons and recalls that the day's new work does not show."""
        departures_s = defaultdict(list)
        for drive in work:
            departures_s[drive.driver].append(drive.depart_s)
        return [
            record
            for name, attendance in self._attendance.items()
            for record in attendance.records_with(departures_s[name])
        ]

    def shift_rows(self, shifts: Sequence[DrivenShift]) -> Array:
        """Describe shifts of the earlier plan, each cut short where its driver now stops work."""
        rows = np.zeros(len(shifts), SHIFT)
        rows["bus"], rows["licence"], rows["first_break_s"] = NONE, ANY_LICENCE, NO_LIMIT
        for row, shift in zip(rows, shifts, strict=True):
            row["driver"], row["depot"] = self.index_of(shift.work[0].driver), self._day.place_index[shift.depot]
            row["duty_weight"] = shift.vehicle_type.duty_weight
            row["from_s"] = shift.start_s
            row["until_s"] = max(shift.start_s, min(shift.end_s, self.rows[row["driver"]]["until_s"]))
            stretches = unbroken_stretches(self._day, shift.work, self._rules.break_s)
            if len(stretches) > 1:
                row["first_break_s"], row["rested_s"] = stretches[0][1], stretches[-1][0]
        return rows

    def with_spares(self, spare_count: int) -> Array:
        """Return the rows, followed by so many drivers who could sign on now. Named drivers have no spares."""
        if not self._day.duty_rules:
            return self.rows
        if self._day.drivers is None:
            return np.append(self.rows, self.spares(max(spare_count, 1), self._conditions.now_s))
        return self.rows if self.ids else self.spares(1, NO_LIMIT)  # The search needs someone to draw.

    def spares(self, spare_count: int, from_s: int) -> Array:
        """Return drivers who have no duty, and no restriction but that they sign on at `from_s` or later."""
        spare = drivers_of(self._day.model_copy(update={"drivers": [Driver(id="spare")]}))
        spare["from_s"] = from_s
        spare["kind"] = 2 * len(self.rows) + (from_s < self._conditions.now_s)
        return np.asarray(np.repeat(spare, spare_count), DRIVER)

    def free_ids(self) -> Iterator[str]:
        """Yield ids for spares: first of drivers who have had a duty and lost it, and then new ones.

        On a date of a roster, a new id has the date in it, as in D5-0514, since another date may have a new driver too.
        """
        given, off = self._conditions.driver_ids, self._conditions.drivers_off
        yield from (name for name in given if name not in self._index and name not in off)
        rostered = [driver.id for driver in self._conditions.week_limits]
        suffix = f"-{dt.date.fromisoformat(self._day.date):%m%d}" if rostered and self._day.date else ""
        new_ids = (f"D{number}{suffix}" for number in count(len(rostered) + 1))
        yield from (name for name in new_ids if name not in {*given, *self.ids})

    def _duties(self, work_of_buses: Iterable[tuple[BusState, list[Work]]]) -> Mapping[str, Duty]:
        by_driver = defaultdict(list)
        for state, work in work_of_buses:
            for shift in shifts_of(work, state.bus.depot):
                if self._day.duty_rules and (driver := shift[0].driver):
                    by_driver[driver].append(state.driven_shift(shift))
        signed_on_s = {driver: record.time_s for driver, record in self._first_sign_ons.items()}
        return {
            driver: Duty(
                driver,
                sorted(shifts, key=lambda shift: (shift.start_s, shift.end_s)),
                self._rules,
                signed_on_s.get(driver),
            )
            for driver, shifts in by_driver.items()
        }

    def _is_legal(self, duty: Duty) -> bool:
        row = self.rows[self._index[duty.driver]]
        limits = self._rules.model_copy(update={"max_work_s": int(row["max_work_s"])})
        right_depot = row["depot"] in (NONE, self._day.place_index[duty.shifts[0].depot])
        return right_depot and next(limit_faults(self._day, duty, limits), None) is None

    def _may_sign_on(self, row: Struct, attendance: Attendance) -> bool:
        """Say whether a driver's depot, hours and limits, as they are now, allow the sign-on that they have made."""
        sign_on, takes_s = attendance.sign_on, self._rules.sign_on_s
        return bool(
            row["depot"] in (NONE, self._day.place_index[sign_on.depot])
            and sign_on.time_s + takes_s <= row["until_s"]
            and takes_s <= min(row["max_work_s"], row["max_spread_s"], row["break_after_s"])
        )

    def _write_hours(self, row: Struct, told: Duty | None, attendance: Attendance | None, *, has_driven: bool) -> None:
        """Record the hours that a driver was told. One who has not yet signed on can do so now at the earliest."""
        if told:
            row["told_from_s"], row["told_until_s"] = told.shifts[0].start_s - told.wait_s, told.sign_off_s
        if has_driven:
            row["from_s"] = NEVER_S
        else:
            row["from_s"] = attendance.sign_on.time_s if attendance else max(row["from_s"], self._conditions.now_s)
