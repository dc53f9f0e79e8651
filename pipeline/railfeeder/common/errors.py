"""The errors a user can act on. The command line prints them with no traceback."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class InputError(ValueError):
    """A file or setting is wrong. The message names the place, the cause and the remedy."""

    exit_status = 2


class ConflictError(InputError):
    """Someone else has changed the promises that a desk was working from."""


class NoPlanError(RuntimeError):
    """The inputs are sound, but there is no valid plan."""

    exit_status = 1


class ErrorCollector:
    """Gathers the errors of several checks, each in its own `with` block, to report them together."""

    def __init__(self) -> None:
        self.messages: dict[str, None] = {}

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> bool:
        if isinstance(error, InputError):
            self.messages |= dict.fromkeys(str(error).splitlines())
        return isinstance(error, InputError)

    def unless(self, holds: bool, message: str) -> None:
        """Record `message` as a fault unless the condition holds."""
        if not holds:
            self.messages[message] = None

    def raise_any(self) -> None:
        """Raise one InputError with every distinct fault, a line each, if there is any."""
        if self.messages:
            raise InputError("\n".join(self.messages))


def closest_names(word: str, known: Iterable[str], most: int = 1) -> list[str]:
    """Return the known words most like `word`, whatever their case."""
    by_folded = {name.casefold(): name for name in known}
    return [by_folded[match] for match in get_close_matches(word.casefold(), by_folded, n=most, cutoff=0.0)]


def quote_all(names: Iterable[object]) -> str:
    """Quote names for a message."""
    return ", ".join(f"'{name}'" for name in names)


def quote_first_few(names: Sequence[object], most: int = 10) -> str:
    """Quote the first names of what may be a long list, and count the rest."""
    return quote_all(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
