"""One run of a stage: its files, its threads, and a way to say how it is going."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

FAILURE_FILE = Path("logs/failure.json")
"""Where a stage leaves a user's error for the command that started the workflow, relative to the output folder."""


@dataclass(frozen=True)
class Job:
    """Files are found by their own names, whichever variant's folder they are in."""

    name: str
    inputs: list[Path]
    outputs: list[Path]
    log: Path
    threads: int
    extra: dict[str, Any]
    """Anything else that the rule passes on."""

    def all_inputs(self, pattern: str) -> list[Path]:
        return [path for path in self.inputs if path.match(pattern)]

    def input(self, pattern: str) -> Path:
        return self.all_inputs(pattern)[0]

    def output(self, pattern: str) -> Path:
        return next(path for path in self.outputs if path.match(pattern))

    def say(self, words: str) -> None:
        variant = self.log.parent.parent.name
        line = f"{self.name:<10}{f'[{variant}] ' if variant else ''}{words}"
        print(line, flush=True)
        with self.log.open("a", encoding="utf-8") as log:
            print(line, file=log)
