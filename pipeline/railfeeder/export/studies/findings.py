"""A study's findings in sentences, kept in a `.txt` file beside its table, for the terminal and the report."""

from collections.abc import Sequence
from pathlib import Path

from railfeeder.io.files import write_text


def write_findings(table: Path, lines: Sequence[str]) -> None:
    """Write one finding on each line. The first should answer the study's question."""
    write_text(table.with_suffix(".txt"), "".join(f"{' '.join(line.split())}\n" for line in lines))


def read_findings(table: Path) -> list[str]:
    """Return a study's findings. The list is empty for a study that has only a table and a chart."""
    path = table.with_suffix(".txt")
    return path.read_text(encoding="utf-8").splitlines() if path.exists() else []
