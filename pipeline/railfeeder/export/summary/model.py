"""What `summary.json` holds: the figures, the account of every stage, and what it takes to run again.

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
from railfeeder.demand.phones.figures import DemandEstimate, RecordQuality
from railfeeder.io.files import read_json, write_json
from railfeeder.io.stored import Stored

Count = int | float
"""Whole, except where a trip is shared between trains."""


class _Named(Stored):
    name: str


class _Dated(Stored):
    date: dt.date
    timezone: str
    simulated: bool
    modelled: bool
    """Whether any riders were drawn from a trip rate."""
    rider_label: str
    demand_estimate: DemandEstimate | None
    calibrated: bool = False
    """Whether that estimate was scaled to counts at the station."""


class DaySummary(Figures, _Dated):
    """What can be said of any day's runs, whether a solver or a planner made them."""

    account: TripAccount
    other_ways: OtherWays | None
    searches: list[SolverReport]
    replan: ReplanFigures | None = None
    flags: list[str]
    warnings: list[str]


class RoundedDiagnostics(Stored):
    """A `StageDiagnostics` as people read it."""

    what: str
    read: Count
    kept: Count
    dropped: dict[str, Count]
    facts: dict[str, Count]
    notes: list[str]
    warnings: list[str]


class Summary(DaySummary, _Named):
    """A whole run of the workflow."""

    placeholder_rates: list[str] = []
    """The rates in use that are ours, and not the planner's."""
    margin: Margin | None
    records: RecordQuality | None
    stages: dict[str, list[RoundedDiagnostics]]
    seed: int
    inputs: dict[str, str]
    """The hash of each of the user's files."""
    versions: dict[str, str]


def write_summary(summary: Summary, path: Path) -> None:
    """Write it indented, for people to read."""
    write_json(path, summary.model_dump(mode="json"), indent=1)


def read_summary(path: Path) -> Summary:
    """Read it back from the output folder, where it may have been edited or left by another version."""
    try:
        return Summary.model_validate(read_json(path))
    except ValidationError as error:
        raise InputError(f"{path}: is not a summary that this version wrote. Delete it, and run again.") from error
