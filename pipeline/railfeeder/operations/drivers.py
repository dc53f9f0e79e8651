"""What a day's promises record of its drivers, and how a replan's config and drivers' file change that."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from railfeeder.analysis.outcome import DriverDuty
from railfeeder.common.errors import InputError, quote_all, quote_first_few
from railfeeder.common.words import counted
from railfeeder.config.live import DriverOff, Replan
from railfeeder.operations.now import which_day_s
from railfeeder.problem.duties import first_sign_ons
from railfeeder.problem.figures import bus_work
from railfeeder.problem.instance import Driver
from railfeeder.problem.plan import Plan
from railfeeder.roster.shares import NewDriverShare
from railfeeder.service.inputs import Inputs


@dataclass(frozen=True)
class DayDrivers:
    """Who can work on one day."""

    named: list[Driver] | None = None
    """The only drivers that there are, within `week_limits`. None means as many as the plan needs."""
    week_limits: list[Driver] = field(default_factory=list)
    """On a date of a roster: each driver's share of their week's hours and rest. No work at all is a day off."""
    new_driver_share: NewDriverShare | None = None
    """On a date of a roster: the share of a named driver who is not in `week_limits`."""
    off_s: dict[str, int | None] = field(default_factory=dict)
    """By driver, when they stop work. None is at once."""
    ids: list[str] = field(default_factory=list)
    """Every driver who has had a duty in this plan or an earlier one, so that no id passes to another person."""

    @property
    def known_ids(self) -> list[str]:
        """Those who have had a duty, and then the other named drivers."""
        return list(dict.fromkeys([*self.ids, *(driver.id for driver in self.named or ())]))

    def with_duties_of(self, plan: Plan) -> Self:
        working = {drive.driver for block in bus_work(plan).values() for drive in block if drive.driver}
        return replace(self, ids=sorted(working.union(self.ids), key=lambda name: (len(name), name)))

    def updated(self, inputs: Inputs, settings: Replan) -> Self:
        """Apply the drivers' file as it is now, and the config's drivers who are off or back."""
        named = None if inputs.drivers is None else list(self._within_shares(inputs.drivers))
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

    def _within_shares(self, drivers: Sequence[Driver]) -> Iterator[Driver]:
        """Yield the drivers who have any work left, each with the stricter of their hours and of their share."""
        share_of = {share.id: share for share in self.week_limits}
        for driver in drivers:
            if_new = self.new_driver_share.limits_for(driver) if self.new_driver_share else driver
            both = driver, share_of.get(driver.id, if_new)
            narrowed = {
                key: stricter((value for record in both if (value := getattr(record, key)) is not None), default=None)
                for key, stricter in (("from_s", max), ("until_s", min), ("max_work_s", min))
            }
            if narrowed["max_work_s"] != 0:
                yield driver.model_copy(update=narrowed)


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


def driver_warnings(inputs: Inputs, drivers: DayDrivers, plan: Plan, duties: Sequence[DriverDuty]) -> Iterator[str]:
    """Name the time that drivers have spent and that the plan does not pay, and those whom a roster keeps at home."""
    clock = inputs.timetable.day.minute
    for duty in duties:
        if unpaid_min := max(duty.work_s - duty.paid_s, 0) // 60:
            yield (
                f"Driver {duty.driver} signed on at {clock(duty.sign_on_s)}, and their first shift was put off. "
                f"Add {counted(unpaid_min, 'minute')} to their pay: the paid hours and the cost go by the shifts."
            )
    named_ids = {driver.id for driver in drivers.named or ()}
    accounted_for = {duty.driver for duty in duties} | drivers.off_s.keys()
    for name, record in first_sign_ons(plan.sign_ons).items():
        if name not in accounted_for and (drivers.named is None or name in named_ids):
            yield f"Driver {name} signed on at {clock(record.time_s)}, but has no work. The cost leaves out their pay."
    if resting := [driver.id for driver in inputs.drivers or () if driver.id not in named_ids]:
        yield f"The limits on their week leave these drivers no work on this date: {quote_first_few(resting)}."
