"""A spreadsheet stores a phone or a postcode as a number, and keeps its zeros and spacing in the cell's format."""

import re
from functools import cache

_PIECE = re.compile(r'"[^"]*"|\\.|_.|\[[^\]]*\]|.')
_CONDITION = re.compile(r"\[(<=|>=|<|>)(\d+)\]")
_PUNCTUATION = re.compile(r"[0-9 +()./:-]*")
_DIGIT_PLACES = ("0", "#")


def as_shown(number: int, number_format: str) -> str:
    """Write 7700900123 in the format `00000 000000` as `07700 900123`.

    A format with a unit, a currency, decimals or thousands is for a quantity, which is given plain.
    """
    pieces = _pieces(next((part for part in number_format.split(";") if _applies(part, number)), ""))
    if number <= 0 or not pieces:
        return str(number)
    first_place = next(at for at, (is_place, _) in enumerate(pieces) if is_place)
    digits, shown = str(number), ""
    for at, (is_place, text) in reversed(list(enumerate(pieces))):
        if is_place:
            taken = digits if at == first_place else digits[-1:]
            digits, text = digits.removesuffix(taken), taken or text.strip("#")
        shown = text + shown
    return shown.strip()


def _applies(part: str, number: int) -> bool:
    """A format may have a part for each size of number, as `[<=9999999]###-####;(###) ###-####` has."""
    if not (condition := _CONDITION.search(part)):
        return True
    limit = int(condition[2])
    return {"<": number < limit, "<=": number <= limit, ">": number > limit, ">=": number >= limit}[condition[1]]


@cache
def _pieces(part: str) -> list[tuple[bool, str]]:
    """Split a format into places for digits and text between them. It has none unless it is only for digits."""
    pieces = []
    for piece in _PIECE.findall(part):
        if piece.startswith(("[", "_")):  # A condition, a colour or padding.
            continue
        text = piece.strip('"').removeprefix("\\")
        if piece not in _DIGIT_PLACES and (piece in "./" or not _PUNCTUATION.fullmatch(text)):
            return []
        pieces.append((piece in _DIGIT_PLACES, text))
    return pieces if any(is_place for is_place, _ in pieces) else []
