"""The base of the small JSON files that one stage hands to the next."""

from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict, Field

from railfeeder.io.files import write_text


class Stored(BaseModel):
    """A frozen model that is saved as JSON inside an output folder.

    Its format is internal: the file is built again whenever the code that writes it changes.
    """

    model_config = ConfigDict(frozen=True, defer_build=True)

    def save(self, path: Path) -> None:
        write_text(path, self.model_dump_json())

    @classmethod
    def load(cls, path: Path) -> Self:
        return cls.model_validate_json(path.read_bytes())


class StageDiagnostics(BaseModel):
    """What a step read, kept and dropped, and why: nothing is dropped or guessed in silence."""

    what: str
    """The things that are counted, such as `trains`."""
    read: float = 0
    kept: float = 0
    dropped: dict[str, float] = Field(default_factory=dict)
    """Counts by reason."""
    facts: dict[str, float] = Field(default_factory=dict)
    """Other counts that are worth reporting."""
    notes: list[str] = Field(default_factory=list)
    warnings: list[str] = Field(default_factory=list)
    """Notes that are also shown with the headline figures."""

    def drop(self, reason: str, count: float = 1) -> None:
        """Count items left out for a reason. A count of 0 does not list the reason."""
        if count:
            self.dropped[reason] = self.dropped.get(reason, 0) + float(count)

    def count(self, fact: str, count: float = 1) -> None:
        """Count something worth reporting that drops nothing."""
        if count:
            self.facts[fact] = self.facts.get(fact, 0) + float(count)

    def add(self, other: "StageDiagnostics") -> None:
        """Add the counts of `other`, but not its notes or warnings."""
        self.read += other.read
        self.kept += other.kept
        for reason, count in other.dropped.items():
            self.drop(reason, count)
        for fact, count in other.facts.items():
            self.count(fact, count)
