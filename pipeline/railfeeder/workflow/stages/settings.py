"""What each stage may know of the config, and which stages feed it.

A stage is handed only its own model, so a setting that is not named here can neither steer it nor make it run again.
"""

from typing import NamedTuple

from pydantic import BaseModel, ConfigDict

from railfeeder.config.base import Date
from railfeeder.config.demand import RecordFiles, RecordSearch, RiderSources, Simulated
from railfeeder.config.driving import Matrix, Streets, Traffic, Vehicle
from railfeeder.config.model import Depots, Roads
from railfeeder.config.places import Service, StationLine, StationSite, StationUse, StationWalk, TrainFeed, Trains
from railfeeder.config.planning import Costs, Duties, Fleet, Operator, Reliability, Rules, Solver


class Settings(BaseModel):
    """Fields are named as in the config. Each is written out by its declared type, which may be only a part."""

    model_config = ConfigDict(frozen=True, from_attributes=True, defer_build=True)


class SitesSettings(Settings):
    """For `sites`."""

    trains: TrainFeed
    timezone: str | None
    stations: list[StationSite]
    depots: Depots


class TrainsSettings(Settings):
    """For `trains`."""

    trains: Trains
    timezone: str | None
    date: Date
    service: Service
    stations: list[StationLine]


class RoadsSettings(Settings):
    """For `roads`."""

    roads: Roads
    vehicle: Vehicle
    streets: Streets


class SimulateSettings(Settings):
    """For `simulate`."""

    demand: Simulated
    seed: int


class RecordsSettings(Settings):
    """For `records`."""

    demand: RecordFiles


class TripsSettings(Settings):
    """For `trips`."""

    demand: RecordSearch


class DemandSettings(Settings):
    """For `demand`."""

    demand: RiderSources
    stations: list[StationWalk]
    seed: int


class LinesSettings(Settings):
    """For `lines`."""

    matrix: Matrix


class MatricesSettings(LinesSettings):
    """For `matrices`."""

    traffic: Traffic


class InstanceSettings(Settings):
    """For `instance`."""

    stations: list[StationWalk]
    fleet: Fleet
    rules: Rules
    costs: Costs


class SolveSettings(Settings):
    """For `solve`, and the studies that solve."""

    solver: Solver
    seed: int


class MarginSettings(InstanceSettings, SolveSettings):
    """For `margin`."""

    reliability: Reliability


class OutcomeSettings(Settings):
    """For `outcome`."""

    stations: list[StationUse]
    fleet: Fleet
    rules: Rules
    costs: Costs
    duties: Duties
    reliability: Reliability
    seed: int


class NamedSettings(Settings):
    """For `gis` and `report`."""

    name: str


class ExportSettings(NamedSettings):
    """For `export`."""

    seed: int


class GtfsSettings(NamedSettings):
    """For `gtfs`."""

    operator: Operator


class Stage(NamedTuple):
    """A stage's settings, and the stages whose files it reads."""

    settings: type[Settings]
    upstream: tuple[str, ...] = ()


STAGES = {
    "sites": Stage(SitesSettings),
    "trains": Stage(TrainsSettings),
    "roads": Stage(RoadsSettings, ("sites",)),
    "graph": Stage(Settings, ("roads",)),
    "simulate": Stage(SimulateSettings, ("sites", "trains", "roads")),
    "records": Stage(RecordsSettings, ("simulate",)),
    "trips": Stage(TripsSettings, ("sites", "trains", "records")),
    "demand": Stage(DemandSettings, ("sites", "trains", "roads", "trips")),
    "matrices": Stage(MatricesSettings, ("trains", "roads", "demand")),
    "margin": Stage(MarginSettings, ("trains", "demand", "matrices")),
    "instance": Stage(InstanceSettings, ("trains", "demand", "matrices", "margin")),
    "solve": Stage(SolveSettings, ("instance",)),
    "outcome": Stage(OutcomeSettings, ("trains", "demand", "matrices", "margin", "instance", "solve")),
    "lines": Stage(LinesSettings, ("roads", "matrices", "outcome")),
    "export": Stage(ExportSettings, ("roads", "margin", "outcome", "lines")),
    "gis": Stage(NamedSettings, ("outcome", "lines")),
    "gtfs": Stage(GtfsSettings, ("outcome", "lines")),
    "report": Stage(NamedSettings, ("export",)),
    "sweep": Stage(SolveSettings, ("outcome",)),
    "scenarios": Stage(Settings, ("outcome",)),
    "study": Stage(SolveSettings, ("instance",)),
}
