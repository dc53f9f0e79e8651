"""Read an output folder's tables and layers back, for a notebook or a comparison."""

from pathlib import Path
from typing import Any

import geopandas
import pandas as pd

from railfeeder.common.errors import InputError
from railfeeder.io.cells import FORMULA_STARTS

_TEXT_COLUMNS = (
    *("demand_id", "id", "person", "stop", "stop_name", "name", "phone", "station", "driver", "vehicle"),
    *("vehicle_type", "place", "place_id", "run", "scenario"),
)
"""These hold users' names, which stay text even where they look like numbers."""


def read_written_table(path: Path) -> Any:
    """Return a table that railfeeder wrote, without the apostrophes that guard text from a spreadsheet."""
    try:
        table = pd.read_csv(path, dtype=dict.fromkeys(_TEXT_COLUMNS, str), keep_default_na=False, na_values=[""])
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read as a table that a run wrote ({error}). Run again.") from error
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(_unguarded, na_action="ignore")
    return table


def _unguarded(cell: object) -> object:
    is_guarded = isinstance(cell, str) and cell.startswith("'") and cell.lstrip("'").startswith(FORMULA_STARTS)
    return str(cell)[1:] if is_guarded else cell


def read_written_layers(path: Path) -> dict[str, Any]:
    """Return the layers of a GeoPackage that railfeeder wrote, by name."""
    if not path.is_file():
        raise InputError(f"{path}: is missing. Run again.")
    return {name: geopandas.read_file(path, layer=name) for name in geopandas.list_layers(path).dropna()["name"]}
