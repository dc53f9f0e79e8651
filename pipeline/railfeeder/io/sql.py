"""Put text, paths and cells into DuckDB's queries."""

from pathlib import Path


def sql_string(text: object) -> str:
    """Return an SQL string literal."""
    return "'" + str(text).replace("'", "''") + "'"


def sql_path(path: Path) -> str:
    """Return the literal for a path to read, escaping the brackets and stars that DuckDB takes as wildcards."""
    return sql_string("".join(f"[{letter}]" if letter in "[*?" else letter for letter in str(path)))


def sql_trim(cell: str) -> str:
    """Return an SQL expression that trims spaces, tabs and quotes from a cell.

    It first tests whether the cell needs it, since trimming all takes three times as long as reading them.
    """
    padded = f"{cell} < '#' OR ends_with({cell}, ' ') OR ends_with({cell}, chr(9))"
    return f"if({padded}, trim({cell}, ' \"' || chr(9)), {cell})"
