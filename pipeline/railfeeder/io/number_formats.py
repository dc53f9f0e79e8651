"""Show a whole number as a spreadsheet does.

A spreadsheet stores a phone number or postcode as a number, and keeps its zeros and spacing in the cell's format.
"""

import re
from functools import cache

_PIECE = re.compile(r'"[^"]*"|\\.|_.|\[[^\]]*\]|.')
_CONDITION = re.compile(r"\[(<=|>=|<|>)(\d+)\]")
_PUNCTUATION = re.compile(r"[0-9 +()./:-]*")
_DIGIT_PLACES = ("0", "#")


def apply_number_format(number: int, number_format: str) -> str:
    """Write 7700900123 in the format `00000 000000` as `07700 900123`.

    A format with a unit, a currency, decimals or thousands is for a quantity, which is given plain.
    """
    pieces = _pieces(next((part for part in number_format.split(";") if _applies(part, number)), ""))
    if number <= 0 or not pieces:
        return str(number)
    first_place = next(index for index, (is_place, _) in enumerate(pieces) if is_place)
    digits, shown = str(number), ""
    # Fill the places from the right. The first place takes all the digits that remain.
    for index, (is_place, text) in reversed(list(enumerate(pieces))):
        if is_place:
            taken = digits if index == first_place else digits[-1:]
            digits, text = digits.removesuffix(taken), taken or text.strip("#")
        shown = text + shown
    return shown.strip()


def _applies(part: str, number: int) -> bool:
    """Tell whether one section of a format is for this number. `[<=9999999]###-####;(###) ###-####` has two."""
    if not (condition := _CONDITION.search(part)):
        return True
    limit = int(condition[2])
    return {"<": number < limit, "<=": number <= limit, ">": number > limit, ">=": number >= limit}[condition[1]]


@cache
def _pieces(part: str) -> list[tuple[bool, str]]:
    """Split a format into pieces, each flagged as a place for a digit or not. Return none for a quantity's format."""
    pieces = []
    for piece in _PIECE.findall(part):
        if piece.startswith(("[", "_")):  # A condition, a colour or padding.
            continue
        text = piece.strip('"').removeprefix("\\")
        if piece not in _DIGIT_PLACES and (piece in "./" or not _PUNCTUATION.fullmatch(text)):
            return []
        pieces.append((piece in _DIGIT_PLACES, text))
    return pieces if any(is_place for is_place, _ in pieces) else []
