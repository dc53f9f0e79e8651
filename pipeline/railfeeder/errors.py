"""The errors a user can act on. The command line prints them with no traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file or setting is wrong. The message names the place, the cause and the remedy."""


class NoPlanError(RuntimeError):
    """The inputs are sound, but there is no valid plan."""


def nearest(word: str, known: Iterable[str], most: int = 1) -> list[str]:
    """Return the known words most like `word`, whatever their case."""
    by_folded = {name.casefold(): name for name in known}
    return [by_folded[match] for match in get_close_matches(word.casefold(), by_folded, n=most, cutoff=0.0)]


def listed(names: Iterable[object]) -> str:
    """Quote names for a message."""
    return ", ".join(f"'{name}'" for name in names)
