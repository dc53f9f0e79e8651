"""What a day's promises record of its drivers, and how a replan's config and drivers' file change that."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from railfeeder.common.errors import InputError, quote_all, quote_first_few
from railfeeder.config.live import DriverOff, Replan
from railfeeder.operations.now import which_day_s
from railfeeder.problem.figures import bus_work
from railfeeder.problem.instance import Driver
from railfeeder.problem.plan import Plan
from railfeeder.service.inputs import Inputs


@dataclass(frozen=True)
class DayDrivers:
    """Who can work on one day."""

    named: list[Driver] | None = None
    """The only drivers that there are, within `week_limits`. None means as many as the plan needs."""
    week_limits: list[Driver] = field(default_factory=list)
    """On a date of a roster: each driver's share of their week's hours and rest. No work at all is a day off."""
    off_s: dict[str, int | None] = field(default_factory=dict)
    """By driver, when they stop work. None is at once."""
    ids: list[str] = field(default_factory=list)
    """Every driver who has had a duty in this plan or an earlier one, so that no id passes to another person."""

    def with_duties_of(self, plan: Plan) -> Self:
        working = {drive.driver for block in bus_work(plan).values() for drive in block if drive.driver}
        return replace(self, ids=sorted(working.union(self.ids), key=lambda name: (len(name), name)))

    def updated(self, inputs: Inputs, settings: Replan) -> Self:
        """Apply the drivers' file as it is now, and the config's drivers who are off or back."""
        named = None if inputs.drivers is None else list(_within_limits(inputs.drivers, self.week_limits))
        records = [*(inputs.drivers or ()), *(self.named or ()), *self.week_limits]
        known = list(dict.fromkeys([*self.ids, *(driver.id for driver in records), *self.off_s, *inputs.driver_names]))
        listed = {"drivers_off": [off.driver for off in settings.drivers_off], "drivers_back": settings.drivers_back}
        for key, names in listed.items():
            if unknown := [name for name in names if name not in known]:
                others = f"Its drivers are {quote_first_few(known, 30)}." if known else "It has none."
                raise InputError(f"replan.{key}: this day has no driver {quote_all(unknown)}. {others}")
        off_s = self.off_s | {off.driver: _off_from_s(off, inputs) for off in settings.drivers_off}
        still_off = {name: from_s for name, from_s in off_s.items() if name not in settings.drivers_back}
        return replace(self, named=named, off_s=still_off)


def _off_from_s(off: DriverOff, inputs: Inputs) -> int | None:
    if off.start is None:
        return None
    timetable = inputs.timetable
    wall_s = which_day_s(off.start, timetable.service)
    if wall_s is None:
        raise InputError(
            f"replan.drivers_off: the time for '{off.driver}' could be before the service or after it. "
            "Add 24 hours for after it, as in '25:30', or leave out `from` if they cannot work at all."
        )
    return timetable.day.first_s(wall_s)


def _within_limits(drivers: Sequence[Driver], limits: Sequence[Driver]) -> Iterator[Driver]:
    """Yield the drivers who have any work left, each with the stricter of their hours and of their limits."""
    limit_of = {limit.id: limit for limit in limits}
    for driver in drivers:
        both = driver, limit_of.get(driver.id, driver)
        narrowed = {
            key: stricter((value for record in both if (value := getattr(record, key)) is not None), default=None)
            for key, stricter in (("from_s", max), ("until_s", min), ("max_work_s", min))
        }
        if narrowed["max_work_s"] != 0:
            yield driver.model_copy(update=narrowed)
