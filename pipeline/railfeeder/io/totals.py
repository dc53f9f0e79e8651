"""Tell the total under a table from a row of data, such as a stop at a filling station called Total."""

import math
from collections.abc import Sequence

from railfeeder.io.cells import CellError, Row
from railfeeder.io.text import fold_name

_TOTAL_WORDS = {
    *("total", "totals", "grandtotal", "sum", "totalgeral", "totale", "totaal", "summe", "gesamt", "yhteensa"),
    *("合计", "总计", "合計"),
}


def ends_with_total(rows: Sequence[Row], last_filled_cells: Sequence[str]) -> bool:
    """Tell whether the last row is a total.

    Its only word must mean total. It must also sum a column, or leave blank a column that every other row fills. A row
    with a longitude is a total only if that longitude is the sum of the others.
    """
    words = [cell for cell in last_filled_cells if any(map(str.isalpha, cell))]
    if len(rows) < 2 or len(words) != 1 or fold_name(words[0]) not in _TOTAL_WORDS:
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
        values = [row.decimal(column) for row in above if row.has(column)]
        nonzero = [value for value in values if value]
        return len(nonzero) > 1 and math.isclose(sum(nonzero), last.decimal(column), rel_tol=1e-3)
    except CellError:
        return False
