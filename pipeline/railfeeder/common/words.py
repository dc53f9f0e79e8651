"""Counts in English sentences."""


def counted(count: int, singular: str, plural: str = "") -> str:
    """Write `1 seat`, `2 seats` or `1,166 trips`. Give `plural` unless it is `singular` with an s."""
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"
