"""The whole config."""

from collections import Counter
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Discriminator, Field, Tag, model_validator

from railfeeder.config.base import Date, File, FolderName, Section, Timezone
from railfeeder.config.demand import Demand
from railfeeder.config.driving import Download, Matrix, Streets, Traffic, Vehicle
from railfeeder.config.places import Depot, Service, Station, Trains
from railfeeder.config.planning import Costs, Duties, Fleet, Operator, Reliability, Rules, Solver, Sweep

PaperStudy = Literal["synchronisation", "fleet-methods", "ga-scaling"]
PAPER_STUDIES: tuple[str, ...] = get_args(PaperStudy)

# The tags choose one branch, so that an error is about what the user wrote and not about every alternative.
FILE_TAG, INLINE_TAG = "<file>", "<inline>"
_FILE_OR_INLINE = Discriminator(lambda value: INLINE_TAG if isinstance(value, dict | list | Section) else FILE_TAG)
Roads = Annotated[Annotated[File, Tag(FILE_TAG)] | Annotated[Download, Tag(INLINE_TAG)], _FILE_OR_INLINE]
Depots = Annotated[
    Annotated[File, Tag(FILE_TAG)] | Annotated[list[Depot], Field(min_length=1, max_length=200), Tag(INLINE_TAG)],
    _FILE_OR_INLINE,
]


class Config(Section):
    """One city's service. Paths are relative to the config file."""

    name: FolderName
    """Names the output folder and the report."""
    roads: Roads
    """An OSM extract (`.osm.pbf`, `.osm`, `.osm.bz2`, `.osm.gz`), an OSMnx `.graphml`, or an area to download."""
    date: Date
    """The day of service."""
    timezone: Timezone | None = None
    """Such as `Europe/Lisbon`. Comes from the GTFS feed if left out."""
    seed: int = Field(default=0, ge=0, lt=2**31)
    """Seeds everything that is drawn by chance."""
    trains: Trains
    service: Service
    stations: list[Station] = Field(min_length=1, max_length=100)
    """The stations that the buses feed."""
    depots: Depots
    """A list of depots, or a layer or table of points with a `name`."""
    demand: Demand
    fleet: Fleet
    vehicle: Vehicle = Vehicle()
    streets: Streets = Streets()
    traffic: Traffic = Traffic()
    matrix: Matrix = Matrix()
    rules: Rules = Rules()
    costs: Costs = Costs()
    solver: Solver = Solver()
    duties: Duties = Duties()
    reliability: Reliability = Reliability()
    operator: Operator = Operator()
    sweep: Sweep | None = None
    scenarios: dict[Annotated[str, Field(pattern=r"^\w[\w -]{0,59}$")], dict[str, Any]] = Field(
        default={}, max_length=50
    )
    """Named variations to compare. Each holds the keys that differ from this config."""
    draws: int = Field(default=1, ge=1, le=50)
    """Seeds that each scenario is run with, counting up from `seed`."""
    studies: list[PaperStudy] = []
    """The paper's experiments to run and put in the report."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        faults = []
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
        if self.rules.kind == "service" and self.solver.method == "mip":
            faults.append("solver.method: mip takes paper rules only; use exact, or set rules.kind to paper")
        if self.rules.kind == "paper" and self.reliability.target is not None:
            faults.append("reliability.target: paper rules have no margin to set; use service rules")
        by_class = any(period.by_class for period in self.traffic.periods)
        if (self.matrix.osrm or self.matrix.file) and (self.traffic.observed or by_class):
            faults.append("traffic: observed and by_class need the built-in router; remove them, or remove matrix")
        if faults:
            raise ValueError("\n".join(faults))
        return self
