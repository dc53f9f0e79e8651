"""What a stage is given: its settings, its files by the names that its rule gives them, and a way to report."""

import datetime as dt
import sys
from functools import cached_property
from pathlib import Path

from pydantic import BaseModel, ConfigDict

from railfeeder.common.holidays import DayKind
from railfeeder.common.meter import Meter

FEEDS_FOLDER = Path("work/feeds")
"""Holds what has been read of timetable feeds, while a run lasts."""


def dated_name(name: str, date: dt.date) -> str:
    """Name one date's output of a rule that writes the files of all dates."""
    return f"{name}_{date:%Y%m%d}"


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", from_attributes=True, defer_build=True)


class StageSettings(_Record):
    """The base of each stage's `Settings`, which must hold just what its rule's `settings` param names."""


class JobWildcards(_Record):
    """Which of its rule's jobs this is."""

    variant: str = ""
    """A variant's or a date's folder, or empty for the config itself."""
    shard: int = 0
    part: int = 1
    study: str = ""
    day: str = ""
    station: int = 0
    factor: float = 1.0
    kind: DayKind = "weekday"


class Job(_Record):
    """One run of a stage."""

    name: str
    inputs: dict[str, list[Path]]
    """An input has a file for each shard or variant, and none if the config does not use its rule."""
    outputs: dict[str, Path]
    log: Path
    threads: int = 1
    wildcards: JobWildcards = JobWildcards()

    def input(self, name: str) -> Path:
        """Return an input that is always one file."""
        (path,) = self.inputs[name]
        return path

    def optional_input(self, name: str) -> Path | None:
        """Return an input from a rule that only some configs use."""
        return self.input(name) if self.inputs[name] else None

    def dated_output(self, name: str, date: dt.date) -> Path:
        return self.outputs[dated_name(name, date)]

    @cached_property
    def meter(self) -> Meter:
        """The line that shows on a terminal while the job runs."""
        return Meter(sys.stdout, self._label)

    @property
    def _label(self) -> str:
        variant = self.wildcards.variant
        return f"{self.name:<9} " + (f"[{Path(variant).name}] " if variant else "")

    def say(self, message: str) -> None:
        """Print a line of progress, and keep it in the log."""
        line = self._label + message
        self.meter.say(line)
        with self.log.open("a", encoding="utf-8") as log:
            print(line, file=log)
