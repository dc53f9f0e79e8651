"""What a study found, in sentences, for the terminal and the report."""

from collections.abc import Sequence
from pathlib import Path

from railfeeder.io.files import write_text


def money(amount: float | None, currency: str | None) -> str:
    """Write an amount with its currency, if the config names one."""
    if amount is None:
        return "–"
    return f"{amount:,.2f} {currency}" if currency else f"{amount:,.2f}"


def write_findings(table: Path, lines: Sequence[str]) -> None:
    """Write them beside the study's table, the answer first."""
    write_text(table.with_suffix(".txt"), "".join(f"{' '.join(line.split())}\n" for line in lines))


def read_findings(table: Path) -> list[str]:
    """Return them, or none for a study that has only a table and a chart."""
    path = table.with_suffix(".txt")
    return path.read_text(encoding="utf-8").splitlines() if path.exists() else []
