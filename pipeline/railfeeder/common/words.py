"""Counts in English sentences."""


def counted(count: int, one: str, many: str = "") -> str:
    """Write `1 seat`, `2 seats` or `1,166 trips`. Give `many` where it is not `one` with an s."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"
