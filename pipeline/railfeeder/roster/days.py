"""Convert between a date's instance and plan, and the roster's duties and allowances."""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from railfeeder.common.clock import day_start_epoch_s
from railfeeder.problem.duties import Duty, duties_of
from railfeeder.problem.instance import Driver, Instance
from railfeeder.problem.plan import Plan, Run
from railfeeder.roster.rules import Allowance, RosterDuty
from railfeeder.service.inputs import Inputs


@dataclass(frozen=True)
class PlannedDay:
    """One date's inputs, with an instance of them and its plan."""

    inputs: Inputs
    instance: Instance
    plan: Plan

    @property
    def date(self) -> dt.date:
        return self.inputs.timetable.day.date

    @property
    def _zero_s(self) -> int:
        return day_start_epoch_s(*self.inputs.timetable.day)

    def roster_duties(self) -> list[RosterDuty]:
        """Return the plan's duties, each with the instance's drivers who may work it."""
        return [
            RosterDuty(
                day=self.date.toordinal(),
                id=duty.driver,
                sign_on_s=self._zero_s + duty.sign_on_s,
                sign_off_s=self._zero_s + duty.sign_off_s,
                work_s=duty.work_s,
                start_time_s=self.inputs.timetable.day.wall_s(duty.sign_on_s),
                riders=self._riders(duty),
                named_drivers=frozenset(driver.id for driver in self.instance.drivers or () if _suits(driver, duty)),
            )
            for duty in duties_of(self.instance, self.plan)
        ]

    def _riders(self, duty: Duty) -> int:
        calls = (call for run in duty.work if isinstance(run, Run) for call in (*run.dropoffs, *run.pickups))
        return sum(self.instance.demand_by_id[call.demand].riders for call in calls)

    def narrowed(self, allowances: Mapping[str, Allowance | None]) -> Self:
        """Limit each named driver to what their other days leave. A driver with no allowance has the day off."""
        drivers = []
        for driver in self.instance.drivers or ():
            if allowance := allowances[driver.id]:
                from_s = max(_or(driver.from_s, -math.inf), allowance.from_s - self._zero_s)
                until_s = min(_or(driver.until_s, math.inf), allowance.until_s - self._zero_s)
                limits = {"from_s": from_s, "until_s": until_s}
                limits["max_work_s"] = min(_or(driver.max_work_s, math.inf), allowance.work_s)
                if from_s < until_s:
                    update = {key: int(limit) if math.isfinite(limit) else None for key, limit in limits.items()}
                    drivers.append(driver.model_copy(update=update))
        return replace(self, instance=self.instance.model_copy(update={"drivers": drivers}))

    def busy_span(self) -> tuple[int, int]:
        """Return the first sign-on and the last sign-off of any driver, or with no duties, the service's hours."""
        service = self.inputs.timetable.service
        duties = duties_of(self.instance, self.plan)
        first_s = min((duty.sign_on_s for duty in duties), default=service.start)
        last_s = max((duty.sign_off_s for duty in duties), default=service.on_day_s(service.end))
        return self._zero_s + first_s, self._zero_s + last_s

    def as_limits(self, driver_id: str, allowance: Allowance | None) -> Driver:
        """Put an allowance on this date's clock. None is a day off."""
        if allowance is None or allowance.from_s >= allowance.until_s:
            return Driver(id=driver_id, max_work_s=0)
        from_s, until_s = (int(time_s - self._zero_s) if math.isfinite(time_s) else None for time_s in allowance[:2])
        return Driver(id=driver_id, from_s=from_s, until_s=until_s, max_work_s=allowance.work_s)

    def with_driver_ids(self, new_ids: Mapping[str, str]) -> Self:
        """Give each duty to another driver. `new_ids` is by the id that the duty has in the plan."""
        update = {
            key: [
                work.model_copy(update={"driver": new_ids[work.driver]}) if work.driver else work
                for work in getattr(self.plan, key)
            ]
            for key in ("runs", "deadheads")
        }
        return replace(self, plan=self.plan.model_copy(update=update))


def _or(limit_s: int | None, no_limit: float) -> float:
    return no_limit if limit_s is None else limit_s


def _suits(driver: Driver, duty: Duty) -> bool:
    return (
        driver.depot in (None, duty.shifts[0].depot)
        and _or(driver.from_s, -math.inf) <= duty.sign_on_s
        and duty.sign_off_s <= _or(driver.until_s, math.inf)
        and duty.work_s <= _or(driver.max_work_s, math.inf)
        and (driver.types is None or all(shift.vehicle_type.name in driver.types for shift in duty.shifts))
    )
