"""The top level of a config, and the checks that span its sections."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Discriminator, Field, Tag, model_validator

from railfeeder.common.errors import InputError, quote_all
from railfeeder.config.base import (
    FILE_TAG,
    INLINE_TAG,
    TABLE_TAG,
    Date,
    File,
    FolderName,
    Section,
    Table,
    TableFile,
    Timezone,
    kind_of_source,
)
from railfeeder.config.bus_hours import BusHours, bus_hours
from railfeeder.config.dates import Dates
from railfeeder.config.demand import DemandConfig
from railfeeder.config.driving import Download, Matrix, Streets, Traffic, Vehicle
from railfeeder.config.fleet import FIRST_RATES, Costs, FleetConfig, Sweep, TypeCosts
from railfeeder.config.live import Live, Messages, Replan
from railfeeder.config.places import Depot, ExistingBuses, Service, Station, Trains
from railfeeder.config.planning import Duties, Operator, Reliability, RulesConfig, Solver
from railfeeder.config.studies import Case, FixedRoute, Ranking

PaperStudy = Literal["synchronisation", "fleet-methods", "ga-scaling"]
PAPER_STUDIES: tuple[str, ...] = get_args(PaperStudy)
BoardStudy = Literal["stations", "fixed-route", "case"]

_FILE_OR_INLINE = Discriminator(lambda value: INLINE_TAG if isinstance(value, dict | list | Section) else FILE_TAG)
Roads = Annotated[Annotated[File, Tag(FILE_TAG)] | Annotated[Download, Tag(INLINE_TAG)], _FILE_OR_INLINE]
Depots = Annotated[
    Annotated[File, Tag(FILE_TAG)]
    | Annotated[list[Depot], Field(min_length=1, max_length=200), Tag(INLINE_TAG)]
    | Annotated[Table, Tag(TABLE_TAG)],
    Discriminator(lambda value: INLINE_TAG if isinstance(value, list) else kind_of_source(value)),
]


class Config(Section):
    """One city's service. Paths are relative to the config file."""

    name: FolderName
    """The name of the output folder and of the report."""
    roads: Roads
    """The road map: an OSM extract (`.osm.pbf`, `.osm`, `.osm.bz2`, `.osm.gz`), an OSMnx `.graphml`, or an area to
    download."""
    date: Date | None = None
    """The day of service. Give this or `dates`."""
    dates: Dates | None = None
    """Several days of service, in place of `date`. Each is planned into a folder of its own."""
    timezone: Timezone | None = None
    """The IANA time zone, such as `Europe/Lisbon`. If left out, it comes from the GTFS feed."""
    seed: int = Field(default=0, ge=0, lt=2**31)
    """The seed of every random draw. The same seed and inputs give the same result."""
    trains: Trains
    service: Service
    stations: list[Station] = Field(min_length=1, max_length=100)
    """The stations that the buses feed."""
    depots: Depots
    """A list of depots, or a layer or table of points with a `name`."""
    demand: DemandConfig
    existing_buses: ExistingBuses | None = None
    fleet: FleetConfig
    vehicle: Vehicle = Vehicle()
    streets: Streets = Streets()
    traffic: Traffic = Traffic()
    matrix: Matrix = Matrix()
    rules: RulesConfig = RulesConfig()
    costs: Costs = Costs()
    solver: Solver = Solver()
    duties: Duties = Duties()
    drivers: TableFile | None = None
    """A table of the only drivers that there are: `id`, and optionally `name`, `depot`, `days`, `from`, `until`,
    `types`, `leave` and `max_week_hours`. If left out, there are as many drivers as the plan needs."""
    reliability: Reliability = Reliability()
    operator: Operator = Operator()
    messages: Messages = Messages()
    replan: Replan = Replan()
    live: Live | None = None
    sweep: Sweep | None = None
    scenarios: dict[Annotated[str, Field(pattern=r"^\w[\w -]{0,59}$")], dict[str, Any]] = Field(
        default={}, max_length=50
    )
    """Variations to plan and compare, by name. Each holds only the keys that differ from this config."""
    draws: int = Field(default=1, ge=1, le=50)
    """How many times each scenario is planned, with seeds counting up from `seed`. With phone records, the draws also
    range from a low to a high estimate of demand."""
    ranking: Ranking = Ranking()
    fixed_route: FixedRoute = FixedRoute()
    case: Case = Case()
    studies: list[Literal[BoardStudy, PaperStudy]] = []
    """The studies to run and put in the report. The last three are the paper's experiments."""

    @property
    def one_way(self) -> bool:
        """Whether the problem is the paper's, with runs to trains only, and not a whole day."""
        return self.rules.kind == "paper"

    @property
    def all_dates(self) -> list[dt.date]:
        """The dates that this config plans. A copy made by `on` plans one."""
        if self.date:
            return [self.date]
        assert self.dates is not None
        return self.dates.in_order

    def on(self, date: dt.date) -> Self:
        """Return the config of one date. It keeps `dates`, which shows that the date is one of several."""
        return self.model_copy(update={"date": date})

    def for_plan_of(self, date: dt.date) -> Self:
        """Return the config of an earlier plan's date, or raise InputError if this config does not have that date."""
        if date not in self.all_dates:
            given = f"dates: are {self.dates}" if self.dates else f"date: is {self.date}"
            raise InputError(f"{given}, but the earlier plan is for {date}. Use railfeeder run for another day.")
        return self.on(date)

    @property
    def bus_hours(self) -> BusHours:
        """When buses can be out, which is when their roads must be open."""
        return bus_hours(self.service, self.rules, self.fleet, self.stations)

    @property
    def placeholder_rates(self) -> list[str]:
        """The names of the rates in use that the planner has not set: left out, or all as `railfeeder init` wrote."""
        costs, names = self.costs, list(TypeCosts.model_fields)
        as_written = all(getattr(costs, name) == FIRST_RATES.get(name, 0) for name in names)
        return [
            name
            for name in names
            if getattr(costs, name)
            and (as_written or name not in costs.model_fields_set)
            and any(getattr(vehicle_type.costs, name) is None for vehicle_type in self.fleet.all_types)
        ]

    @property
    def without_bus_users(self) -> bool:
        """Whether people who already have a bus to the station are left out of the demand."""
        return self.existing_buses is not None and self.existing_buses.leave_out

    @property
    def runs_home(self) -> bool:
        """Whether any bus takes riders home from a train."""
        return not self.one_way

    def _whole_day_faults(self) -> Iterator[str]:
        """Name each key in use that needs service rules."""
        rules, defaults = self.rules, RulesConfig()
        used = {
            "dates": self.dates,
            "fleet.types": self.fleet.types,
            "duties.enforce": "enforce" in self.duties.model_fields_set and self.duties.enforce,
            "drivers": self.drivers,
            "live": self.live,
            "studies: fixed-route": "fixed-route" in self.studies,
            "studies: case": "case" in self.studies,
            "demand.choice": self.demand.chooses,
            "costs.shift": self.costs.shift,
            "costs.duty_hour": self.costs.duty_hour,
            "rules.max_ride_factor": rules.max_ride_factor is not None,
            "rules.max_ride_extra_min": rules.max_ride_extra_min is not None,
            "rules.recovery_percent": "recovery_percent" in rules.model_fields_set and rules.recovery_percent,
            "rules.walk_weight": rules.walk_weight != defaults.walk_weight,
            "rules.crossing_s": rules.crossing_s != defaults.crossing_s,
            "demand.stops.choice_walk_m": self.demand.stops.choice_walk_m,
        }
        cause = "paper rules cannot honour it; remove it, or use service rules"
        yield from (f"{key}: {cause}" for key, value in used.items() if value)

    def require_whole_day(self, what: str) -> None:
        """Raise InputError under the paper's rules, which plan only the runs to trains, and only once."""
        if self.one_way:
            raise InputError(f"{what} needs a whole day: set rules.kind to service.")

    def _date_faults(self) -> Iterator[str]:
        if self.date and self.dates:
            yield "dates: takes the place of date; remove one of them"
        elif not (self.date or self.dates):
            yield "date: is missing; add it, or dates: {from, until} for several days"
        elif self.dates:
            used = {"sweep": self.sweep, "scenarios": self.scenarios, "studies": self.studies, "live": self.live}
            cause = "studies one day; remove it, or give the busiest date in place of dates"
            yield from (f"{key}: {cause}" for key, value in used.items() if value)

    def _type_faults(self) -> Iterator[str]:
        depots = [depot.name for depot in self.depots] if isinstance(self.depots, list) else None
        for number, vehicle_type in enumerate(self.fleet.types, 1):
            if depots and vehicle_type.depot not in (None, *depots):
                cause = f"there is no depot '{vehicle_type.depot}'; give one of {quote_all(depots)}"
                yield f"fleet.types[{number}].depot: {cause}"
            if not self.costs.of_type(vehicle_type).in_proportion:
                yield f"fleet.types[{number}].costs: are out of all proportion to rider_hour; use one currency"
        names = [vehicle_type.name for vehicle_type in self.fleet.types]
        if self.sweep and self.sweep.type is not None and not names:
            yield "sweep.type: the fleet lists no types; remove it"
        elif self.sweep and self.sweep.type not in names and (self.sweep.type is not None or len(names) > 1):
            yield f"sweep.type: should name the type to vary; give one of {quote_all(names)}"

    @model_validator(mode="after")
    def _pay_drivers(self) -> Self:
        if not self.one_way:  # The paper has no drivers.
            object.__setattr__(self, "costs", self.costs.with_paid_drivers())
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        faults = [*self._date_faults(), *self._type_faults()]
        if self.one_way:
            faults += self._whole_day_faults()
        if self.trains.table:
            if self.timezone is None:
                faults.append("timezone: is needed with a train table; add one, such as Europe/London")
            faults += [
                f"stations: '{station.name}' needs lon and lat, as a train table has no positions"
                for station in self.stations
                if station.lon is None
            ]
        names = Counter(station.name.casefold() for station in self.stations)
        faults += [f"stations: '{name}' is listed twice; keep one" for name, count in names.items() if count > 1]
        if not self.one_way and self.solver.method in ("mip", "standard-ga"):
            remedy = "use exact or ga, or set rules.kind to paper"
            faults.append(f"solver.method: {self.solver.method} takes paper rules only; {remedy}")
        if self.solver.parts > 1 and (self.one_way or self.dates or self.solver.method != "exact"):
            faults.append("solver.parts: takes one date, service rules and the method exact; remove it")
        if self.rules.kind == "paper" and self.reliability.target is not None:
            faults.append("reliability.target: paper rules have no margin to set; use service rules")
        if self.demand.chooses and self.matrix.file:
            faults.append("demand.choice: plans days with other stops, for which matrix.file has no times; remove one")
        by_class = any(period.by_class for period in self.traffic.periods)
        if (self.matrix.osrm or self.matrix.file) and (self.traffic.observed or by_class):
            faults.append("traffic: observed and by_class need the built-in router; remove them, or remove matrix")
        if faults:
            raise ValueError("\n".join(faults))
        return self
