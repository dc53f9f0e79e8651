"""Give drivers to the shifts that an edited timetable leaves without one."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, islice

from railfeeder.analysis.edited.duty_search import Candidate, DriverGroup, DutySearch
from railfeeder.common.words import counted
from railfeeder.io.tables import Warn
from railfeeder.problem.duties import DrivenShift, driven_shifts
from railfeeder.problem.figures import Work
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Plan


def fill_in_drivers(instance: Instance, plan: Plan, solved: Plan, warn: Warn) -> Plan:
    """Return the plan with a driver on every shift that needs one, and say which shifts were given to whom.

    The drivers that the timetable names keep their shifts, and may get more.
    """
    if not instance.duty_rules:
        return plan
    shifts = [shift for shift in driven_shifts(instance, plan) if not shift.vehicle_type.hired]
    if all(_driver_of(shift) for shift in shifts):
        return plan
    groups = _driver_groups(instance, shifts)
    choice = DutySearch(instance, plan, shifts, groups).choose(_solved_duties(instance, solved, shifts, groups))
    free_drivers = [iter(group.drivers) for group in groups]
    duties = {
        next(free_drivers[group]): [shifts[index] for index in added]
        for group, added in sorted(choice.candidates, key=lambda candidate: candidate.added)
    }
    blanks = counted(sum(map(len, duties.values())), "shift has", "shifts have")
    how_cheap = "the least cost" if choice.proven else "the least cost that a search found"
    warn(f"{blanks} no driver in the timetable. Drivers were chosen at {how_cheap}: {_describe(instance, duties)}.")
    driver_by_work = {id(work): driver for driver, duty in duties.items() for shift in duty for work in shift.work}

    def with_drivers(all_work: Sequence[Work]) -> list[Work]:
        return [work.model_copy(update={"driver": driver_by_work.get(id(work), work.driver)}) for work in all_work]

    return plan.model_copy(update={"runs": with_drivers(plan.runs), "deadheads": with_drivers(plan.deadheads)})


def _driver_of(shift: DrivenShift) -> str | None:
    return shift.work[0].driver


def _describe(instance: Instance, duties: Mapping[str, Sequence[DrivenShift]]) -> str:
    """Say who was given what: "D2 for 3 shifts from 07:10; D3 for 1 shift from 16:45"."""
    return "; ".join(
        f"{driver} for {counted(len(shifts), 'shift')} from {instance.clock(shifts[0].start_s)[:5]}"
        for driver, shifts in duties.items()
    )


def _driver_groups(instance: Instance, shifts: Sequence[DrivenShift]) -> list[DriverGroup]:
    """Return a group for each driver in the timetable, groups of the other named drivers, and last, new drivers."""
    given = defaultdict(list)
    for index, shift in enumerate(shifts):
        if driver_id := _driver_of(shift):
            given[driver_id].append(index)
    alike = defaultdict(list)
    for driver in instance.drivers or ():
        if driver.id not in given:
            alike[driver.model_dump_json(exclude={"id"})].append(driver.id)
    are_named = instance.drivers is not None
    taken = {*given, *(driver.id for driver in instance.drivers or ())}
    new_ids = (f"extra {number}" if are_named else f"D{number}" for number in count(1))
    new_drivers = list(islice((driver_id for driver_id in new_ids if driver_id not in taken), len(shifts)))
    return [
        *(DriverGroup([driver_id], tuple(indices)) for driver_id, indices in given.items()),
        *map(DriverGroup, alike.values()),
        DriverGroup(new_drivers, unlisted=are_named),
    ]


def _solved_duties(
    instance: Instance, solved: Plan, shifts: Sequence[DrivenShift], groups: Sequence[DriverGroup]
) -> Iterator[Candidate]:
    """Yield the solved plan's duties, as far as they consist of shifts that are unchanged and have no driver."""
    solved_drivers = {(shift.vehicle, shift.start_s): _driver_of(shift) for shift in driven_shifts(instance, solved)}
    by_driver = defaultdict(list)
    for index, shift in enumerate(shifts):
        if not _driver_of(shift) and (driver := solved_drivers.get((shift.vehicle, shift.start_s))):
            by_driver[driver].append(index)
    listed = {driver: position for position, group in enumerate(groups[:-1]) for driver in group.drivers}
    for driver, indices in by_driver.items():
        yield Candidate(listed.get(driver, len(groups) - 1), tuple(indices))
