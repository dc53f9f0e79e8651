"""Find the columns that a reader wants, whatever a table's header calls them."""

import re
from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

from railfeeder.common.errors import InputError, quote_all, quote_first_few
from railfeeder.io.text import fold_name

_QUALIFIERS = {
    *("status", "state", "active", "inactive", "enabled", "cancelled", "canceled", "closed", "deleted", "exclude"),
    *("date", "day", "days", "weekday", "year", "period", "validfrom", "validto", "validuntil", "startdate", "enddate"),
    *("unit", "units", "crs", "epsg", "mode", "scenario"),
}
"""Headers that could change what a row of any table means."""
_UNITS = {
    word: unit
    for unit, words in {
        "seconds": "s sec secs second seconds",
        "minutes": "min mins minute minutes",
        "hours": "h hr hrs hour hours",
        "metres": "m metre metres meter meters",
        "kilometres": "km kilometres kilometers",
        "miles": "mi mile miles",
        "feet": "ft feet",
        "radians": "rad radians",
        "thousands": "k 000 000s 1000 1000s x1000 thousand thousands inthousands",
        "millions": "million millions",
        "percent": "% percent",
        "UTC": "utc gmt",
    }.items()
    for word in words.split()
}
_NEVER_READ = {"thousands", "millions", "percent", "UTC"}
"""Units that are refused in any column."""
_FORMAT = re.compile(r"[(\[].*(deg|°|wgs|hh|yy).*[)\]]", re.IGNORECASE)
_BRACKET = re.compile(r"\s*[(\[](.*)[)\]]\s*$")
_ALIASES = {
    "lon": ("lng", "long", "longitude", "x", "经度"),
    "lat": ("latitude", "y", "纬度"),
    "id": ("booking", "booking_id", "demand_id"),
    "riders": ("passengers", "people", "persons", "pax"),
    "train": ("train_time",),
    "station": ("station_name",),
    "departure": ("departure_time", "departs"),
    "arrival": ("arrival_time", "arrives"),
    "destination": ("headsign", "trip_headsign", "terminus"),
    "days": ("weekdays", "weekday", "day"),
    "date": ("travel_date", "service_date", "trip_date"),
    "status": ("booking_status",),
    "phone": ("mobile", "telephone", "tel", "phone_number"),
    "wheelchairs": ("wheelchair",),
    "device": ("device_id", "user", "user_id", "imsi", "msisdn", "imei", "subscriber", "subscriber_id", "uid", "id"),
    "time": ("timestamp", "datetime", "tracked_at"),
    "cell": ("cell_id", "tower", "tower_id", "ci", "cid"),
    "area": ("lac", "tac", "location_area", "area_code"),
    "mnc": ("net",),
}


def _units_in_brackets(header: str) -> set[str]:
    bracket = _BRACKET.search(header)
    words = re.findall(r"[^\W_]+|%", bracket[1].lower()) if bracket else []
    return {_UNITS[word] for word in words if word in _UNITS}


def usual_headers(name: str) -> tuple[str, ...]:
    """Return the headers that people give a column, the likeliest first."""
    return name, *_ALIASES.get(name, ())


@dataclass(frozen=True)
class WantedColumns:
    """The columns that a reader wants."""

    required: Collection[str]
    optional: Collection[str] = ()
    mapping: Mapping[str, str] | None = None
    """By column: the user's header for it, or its position from 1."""
    names_unused: bool = False
    """Whether every other column is named in a warning."""
    aliases: Mapping[str, Sequence[str]] | None = None
    """By column: more headers that people give it in this table only."""

    def with_mapping(self, path: Path, mapping: Mapping[str, str]) -> "WantedColumns":
        """Add the user's mapping. A column that is mapped becomes required."""
        known = (*self.required, *self.optional)
        if unknown := [name for name in mapping if name not in known]:
            raise InputError(
                f"{path}: this table has no use for {quote_all(unknown)}. Its columns are {quote_all(known)}."
            )
        required = tuple(dict.fromkeys((*self.required, *mapping)))
        optional = tuple(name for name in self.optional if name not in mapping)
        return replace(self, required=required, optional=optional, mapping={**(self.mapping or {}), **mapping})

    @property
    def by_position(self) -> bool:
        """Whether every mapped column is given by number, so that the file may have no header."""
        return bool(self.mapping) and all(header.isdecimal() for header in (self.mapping or {}).values())

    def missing_headers(self, found: Container[str]) -> list[str]:
        """Return the required columns that were not found, as the user calls them."""
        return [(self.mapping or {}).get(name, name) for name in self.required if name not in found]

    def find(self, header: Sequence[str]) -> dict[str, list[int]]:
        """Return the positions, from 0, of each wanted column that a header has. A repeated column has several."""
        mapping = self.mapping or {}
        mapped_keys = set(map(fold_name, mapping.values()))
        cells = [_header_cell(text) for text in header]
        found = {}
        for name in (*self.required, *self.optional):
            user_header = mapping.get(name)
            if not user_header:
                headers = (*usual_headers(name), *(self.aliases or {}).get(name, ()))
                keys = [key for key in map(fold_name, headers) if key not in mapped_keys]
                found[name] = _matching_positions(keys, cells)
            elif user_header.isdecimal() and user_header not in header:
                found[name] = [int(user_header) - 1] if 0 < int(user_header) <= len(header) else []
            else:
                found[name] = _matching_positions([fold_name(user_header)], cells)
        return {name: positions for name, positions in found.items() if positions}


class _HeaderCell(NamedTuple):
    key: str
    key_without_bracket: str
    bracket_is_unit: bool
    """Whether it ends with a unit or a format, as `Walk (min)` and `Time (hh:mm)` do."""


def _header_cell(text: str) -> _HeaderCell:
    bracket_is_unit = bool(_units_in_brackets(text) or _FORMAT.search(text))
    return _HeaderCell(fold_name(text), fold_name(_BRACKET.sub("", text)), bracket_is_unit)


def _matching_positions(keys: Sequence[str], cells: Sequence[_HeaderCell]) -> list[int]:
    """Return the positions of the first of these keys that any cell has."""
    # A bracket that is no unit may change the meaning, as in `Date (booked)`, so such a header comes last.
    for any_bracket, key in product((False, True), keys):
        positions = [
            position
            for position, cell in enumerate(cells)
            if key == cell.key or (key == cell.key_without_bracket and (any_bracket or cell.bracket_is_unit))
        ]
        if positions:
            return positions
    return []


@dataclass(frozen=True)
class TableLayout:
    """Where a table's cells are."""

    separator: str
    """Empty for a workbook."""
    first_row: int
    """The number of rows before the data, the header included."""
    header: list[str]
    """Empty if the file has none."""
    width: int
    index: dict[str, int]
    """The position of each wanted column, from 0."""


def find_layouts(
    path: Path, candidates: Iterable[tuple[str, list[list[str]]]], columns: WantedColumns, *, private: bool = False
) -> Iterator[tuple[int, TableLayout]]:
    """Yield the index and layout of each candidate that has a header with all the required columns.

    A candidate is a separator and the file's first rows as split by it, or the first rows of one sheet. If none fits,
    raise InputError, which quotes the likeliest header unless the file is `private`.
    """
    any_fits = False
    likeliest_header: list[str] = []
    likeliest_found: dict[str, list[int]] = {}
    for candidate, (separator, rows) in enumerate(candidates):
        for row_index, cells in enumerate(rows):
            found = columns.find(cells)
            if not columns.missing_headers(found) and not _is_title(cells, columns):
                any_fits = True
                yield candidate, _layout(path, separator, row_index, cells, columns)
                break
            if (len(found), len(cells)) > (len(likeliest_found), len(likeliest_header)):
                likeliest_header, likeliest_found = cells, found
    if any_fits:
        return
    seen = ""
    if (likeliest_found or len(likeliest_header) > 1) and not private:
        seen = f" Its header has {quote_all(cell[:40] for cell in likeliest_header[:30])}."
    missing = quote_all(columns.missing_headers(likeliest_found))
    raise InputError(f"{path}: has no column {missing}.{seen} Name each one in its header, or map it with `columns`.")


def _is_title(cells: Sequence[str], columns: WantedColumns) -> bool:
    """Tell whether a row is too empty to be the header. Any row would fit columns that are given by position."""
    has_positions = any(header.isdecimal() for header in (columns.mapping or {}).values())
    filled_count = sum(bool(cell.strip()) for cell in cells)
    return filled_count < (2 if has_positions else 1)


def _layout(path: Path, separator: str, row_index: int, cells: list[str], columns: WantedColumns) -> TableLayout:
    """Return the layout for the first row that fits. With columns by position, a row with digits is already data."""
    found = columns.find(cells)
    for name, positions in found.items():
        if len(positions) > 1:
            raise InputError(f"{path}, row {row_index + 1}: has two columns for '{name}'. Remove one.")
    index = {name: positions[0] for name, positions in found.items()}
    all_by_position = columns.by_position and index.keys() <= (columns.mapping or {}).keys()
    if all_by_position and any(re.search(r"\d", cells[position]) for position in index.values()):
        return TableLayout(separator, row_index, [], len(cells), index)
    return TableLayout(separator, row_index + 1, cells, len(cells), index)


def check_header_units(path: Path, header: Sequence[str], index: Mapping[str, int]) -> None:
    """Refuse a header that gives a column another unit than it is read in, as `dwell_s (min)` does."""
    if not header:
        return
    for name, position in index.items():
        expected = "degrees" if name.endswith(("lon", "lat")) else _UNITS.get(name.rpartition("_")[2])
        stated = _units_in_brackets(header[position])
        last_word = re.split(r"[_ ]", header[position].strip().lower())[-1]
        if expected and not stated and last_word in _UNITS:
            stated = {_UNITS[last_word]}
        wrong_units = stated - {expected} if expected else stated & _NEVER_READ
        if wrong_units:
            unit = min(wrong_units)
            read_as = f"in {expected}" if expected else "as local time" if unit == "UTC" else "as it stands"
            raise InputError(
                f"{path}: the column '{header[position]:.60}' says {unit}, but {name} is read {read_as}. "
                "Convert it, and take the unit out of its header."
            )


def unused_column_warnings(
    path: Path, header: Sequence[str], index: Mapping[str, int], columns: WantedColumns
) -> Iterator[str]:
    """Name the columns that nothing reads: all of them, or just those that could change what a row means."""
    unused = [name.strip() for position, name in enumerate(header) if name.strip() and position not in index.values()]
    if notable := [name[:40] for name in unused if columns.names_unused or fold_name(name) in _QUALIFIERS]:
        yield f"These columns of {path.name} are not used: {quote_first_few(notable, 20)}."
