"""Tell the total under a table from a row of data, such as a stop at a filling station called Total."""

import math
from collections.abc import Sequence

from railfeeder.io.cells import CellError, Row
from railfeeder.io.text import fold_name

_WORDS = {"total", "totals", "grandtotal", "sum", "totalgeral", "totale", "totaal", "summe", "gesamt", "yhteensa"}
_WORDS |= {"合计", "总计", "合計"}


def is_total(filled: Sequence[str], rows: Sequence[Row]) -> bool:
    """Judge the last row, whose filled cells are given. Its one word says so, and a column is blank or summed."""
    words = [cell for cell in filled if any(map(str.isalpha, cell))]
    if len(rows) < 2 or len(words) != 1 or fold_name(words[0]) not in _WORDS:
        return False
    *above, last = rows
    if last.has("lon"):
        return _is_sum("lon", above, last)
    return any(
        _is_sum(column, above, last) if last.has(column) else all(row.has(column) for row in above)
        for column in last.cells
    )


def _is_sum(column: str, above: Sequence[Row], last: Row) -> bool:
    try:
        parts = [value for row in above if row.has(column) and (value := row.decimal(column))]
        return len(parts) > 1 and math.isclose(sum(parts), last.decimal(column), rel_tol=1e-3)
    except CellError:
        return False
