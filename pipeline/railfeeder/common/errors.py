"""The errors a user can act on. The command line prints them with no traceback."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class InputError(ValueError):
    """A file, setting or argument is wrong.

    The message names the place, the cause and the remedy, with a line for each fault. It is a `ValueError`.

    Attributes:
        exit_status: The command line's status for it, which is 2.

    Example:
        >>> try:
        ...     railfeeder.run("config.yaml")
        ... except railfeeder.InputError as error:
        ...     print(error)
        bookings.csv: has no column 'id'. Name each one in its header, or map it with `columns`.
    """

    exit_status = 2


class ConflictError(InputError):
    """A desk cannot save, because another desk has saved to its folder, or the plan there has been replanned.

    Nothing is overwritten. The message names the folder to open a new desk on, and the bookings to make again there.
    It is an `InputError`.
    """


class NoPlanError(RuntimeError):
    """The inputs are sound, but no valid plan was found.

    The message gives the cause. It is a `RuntimeError`, so a handler of `InputError` does not catch it.

    Attributes:
        exit_status: The command line's status for it, which is 1.
    """

    exit_status = 1


class ErrorCollector:
    """Collects the InputError of each `with` block that it is used in, so that all can be reported together."""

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
    """Return up to `most` known names, those spelt most like `word` first. Case is ignored."""
    by_folded = {name.casefold(): name for name in known}
    return [by_folded[match] for match in get_close_matches(word.casefold(), by_folded, n=most, cutoff=0.0)]


def quote_all(names: Iterable[object]) -> str:
    """Quote names for a message, as in `'Ash', 'Elm'`."""
    return ", ".join(f"'{name}'" for name in names)


def quote_first_few(names: Sequence[object], most: int = 10) -> str:
    """Quote the first names of what may be a long list, and count the rest."""
    return quote_all(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
