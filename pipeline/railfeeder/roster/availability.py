"""Which of the named drivers can work on a date, and when."""

from collections.abc import Sequence
from dataclasses import replace

from railfeeder.common.clock import DAY_S
from railfeeder.io.stored import StageDiagnostics
from railfeeder.io.tables import TableSource, Warn, ignore_warning
from railfeeder.problem.instance import Driver
from railfeeder.rail.timetable import Timetable
from railfeeder.roster.drivers_file import NamedDriver, read_drivers
from railfeeder.service.inputs import Inputs


def read_drivers_for(inputs: Inputs, source: TableSource, warn: Warn = ignore_warning) -> list[NamedDriver]:
    """Read the drivers' file against the depots and the fleet of a day's inputs."""
    types = [vehicle_type.name for vehicle_type in inputs.fleet.all_types]
    return read_drivers(source, list(_depot_ids(inputs)), types, warn)


def with_drivers_file(inputs: Inputs, source: TableSource | None) -> Inputs:
    """Return the inputs with the file's drivers who can work on their date. With no file, they are unchanged."""
    if source is None:
        return inputs
    warnings: list[str] = []
    return with_named_drivers(inputs, read_drivers_for(inputs, source, warnings.append), warnings)


def with_named_drivers(inputs: Inputs, drivers: Sequence[NamedDriver], warnings: Sequence[str] = ()) -> Inputs:
    """Return the inputs with the drivers who can work on their date, and with every driver's name."""
    date = inputs.timetable.day.date
    diagnostics = StageDiagnostics(what="drivers", read=len(drivers), warnings=list(warnings))
    available = []
    for driver in drivers:
        on_date = _on_date(driver, inputs)
        if driver.is_on_leave(date):
            diagnostics.drop("on leave")
        elif date.weekday() not in driver.weekdays:
            diagnostics.drop("not one of their days")
        elif on_date.types == []:
            diagnostics.drop("no vehicle of their types")
        else:
            available.append(on_date)
    diagnostics.kept = len(available)
    names = {driver.id: driver.name for driver in drivers if driver.name}
    return replace(inputs, drivers=available, driver_names=names, driver_diagnostics=diagnostics)


def _depot_ids(inputs: Inputs) -> dict[str, str]:
    return {place.name: place.id for place in inputs.demand.places if place.kind == "depot"}


def _on_date(driver: NamedDriver, inputs: Inputs) -> Driver:
    from_s, until_s = _hours_s(driver, inputs.timetable)
    # An instance leaves out a type that has no vehicles.
    in_fleet = {vehicle_type.name for vehicle_type in inputs.fleet.all_types if vehicle_type.vehicles}
    return Driver(
        id=driver.id,
        depot=None if driver.depot is None else _depot_ids(inputs)[driver.depot],
        from_s=from_s,
        until_s=until_s,
        types=None if driver.types is None else [name for name in driver.types if name in in_fleet],
        max_work_s=driver.max_week_s if inputs.duties.enforce else None,
    )


def _hours_s(driver: NamedDriver, timetable: Timetable) -> tuple[int | None, int | None]:
    """Convert a driver's hours to the service day's seconds.

    Hours that end before the service starts are those of the next morning: with a service from 18:00 to 03:00, both
    `00:00` to `04:00` and a bare `until` of `02:00`.
    """
    day, service = timetable.day, timetable.service
    from_s, until_s = driver.from_s, driver.until_s
    if until_s is not None and until_s <= service.start:
        if from_s is None:
            until_s += DAY_S
        elif from_s + DAY_S <= service.on_day_s(service.end):
            from_s, until_s = from_s + DAY_S, until_s + DAY_S
    return None if from_s is None else day.first_s(from_s), None if until_s is None else day.last_s(until_s)
