"""The schema of `summary.json`: the figures, every stage's diagnostics, and what is needed to repeat the run.

The file is flat, so the records extend one another. Pydantic puts the fields of the last base first.
"""

import datetime as dt
from pathlib import Path

from pydantic import ValidationError

from railfeeder.analysis.changes import ReplanFigures
from railfeeder.analysis.figures import Figures, Margin, SolverReport
from railfeeder.common.errors import InputError
from railfeeder.demand.account import TripAccount
from railfeeder.demand.catchments.figures import OtherWays
from railfeeder.demand.choice.figures import ChoiceFigures
from railfeeder.demand.phones.figures import DemandEstimate, RecordQuality
from railfeeder.io.files import read_json, write_json
from railfeeder.io.stored import Stored

Count = int | float
"""A count is whole, except where an estimated trip is shared between trains."""


class _Named(Stored):
    name: str


class _Dated(Stored):
    date: dt.date
    timezone: str
    simulated: bool
    modelled: bool
    """Whether any riders were drawn from zones or OSM's homes."""
    rider_label: str
    demand_estimate: DemandEstimate | None
    calibrated: bool = False
    """Whether the demand estimate was scaled to counts at the station."""


class PaidHours(Stored):
    """What a day's paid hours, `duty_hours`, are made of."""

    work: float
    """The drivers' work, from sign-on to sign-off, less unpaid gaps."""
    top_up: float
    """What raises short duties to the least paid hours."""
    hired: float
    """The shifts of hired buses, which come with their drivers."""


class DaySummary(Figures, _Dated):
    """The figures and warnings of one day's plan, whether a solver or a planner made the plan."""

    duty_hour_parts: PaidHours | None = None
    """None under rules that have no drivers."""
    account: TripAccount
    other_ways: OtherWays | None
    choice: ChoiceFigures | None = None
    """If the choice model decided how many ride."""
    searches: list[SolverReport]
    replan: ReplanFigures | None = None
    flags: list[str]
    warnings: list[str]

    @property
    def all_riders_are_real(self) -> bool:
        """Whether every trip was booked by a real person, so that the day's figures are no forecast."""
        return not self.rider_label and all(source.source == "bookings" for source in self.account.sources)


class RoundedDiagnostics(Stored):
    """A `StageDiagnostics` with its counts rounded for display."""

    what: str
    read: Count
    kept: Count
    dropped: dict[str, Count]
    facts: dict[str, Count]
    notes: list[str]
    warnings: list[str]


class Summary(DaySummary, _Named):
    """The content of `summary.json`: the day's summary, and the record of the workflow run that made it."""

    placeholder_rates: list[str] = []
    """The cost rates in use that are railfeeder's defaults, because the config gives none."""
    margin: Margin | None
    records: RecordQuality | None
    stages: dict[str, list[RoundedDiagnostics]]
    seed: int
    inputs: dict[str, str]
    """The hash of each of the user's files."""
    versions: dict[str, str]


def write_summary(summary: Summary, path: Path) -> None:
    """Write the summary as indented JSON."""
    write_json(path, summary.model_dump(mode="json"), indent=1)


def read_summary(path: Path) -> Summary:
    """Read `summary.json`, which a user may have edited or another version may have left."""
    try:
        return Summary.model_validate(read_json(path))
    except ValidationError as error:
        raise InputError(f"{path}: is not a summary that this version wrote. Delete it, and run again.") from error
