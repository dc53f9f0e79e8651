"""Find the columns that a reader wants, whatever a table's header calls them."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from railfeeder.common.errors import InputError, quote_all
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
_NEVER_READ = ("thousands", "millions", "percent", "UTC")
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


def _units_in(header: str) -> set[str]:
    bracket = _BRACKET.search(header)
    words = re.findall(r"[^\W_]+|%", bracket[1].lower()) if bracket else []
    return {_UNITS[word] for word in words if word in _UNITS}


def usual_headers(name: str) -> tuple[str, ...]:
    """Return the usual headers of a column, the likeliest first."""
    return name, *_ALIASES.get(name, ())


@dataclass(frozen=True)
class WantedColumns:
    """The columns that a reader wants."""

    required: Collection[str]
    optional: Collection[str] = ()
    mapping: Mapping[str, str] | None = None
    """The user's own header for a column, or its position from 1."""
    names_unused: bool = False
    """Whether every other column is named in a warning."""

    def mapped(self, path: Path, own: Mapping[str, str]) -> "WantedColumns":
        """Add the user's mapping. A column that is mapped must be there."""
        known = (*self.required, *self.optional)
        if unknown := [name for name in own if name not in known]:
            raise InputError(
                f"{path}: this table has no use for {quote_all(unknown)}. Its columns are {quote_all(known)}."
            )
        required = tuple(dict.fromkeys((*self.required, *own)))
        optional = tuple(name for name in self.optional if name not in own)
        return replace(self, required=required, optional=optional, mapping={**(self.mapping or {}), **own})

    @property
    def by_position(self) -> bool:
        """Whether every mapped column is given by number, so that the file may have no header."""
        return bool(self.mapping) and all(header.isdecimal() for header in (self.mapping or {}).values())

    def find(self, header: Sequence[str]) -> dict[str, list[int]]:
        """Return where each wanted column stands in a header: more than one place if it is repeated."""
        plain = [fold_name(_BRACKET.sub("", cell)) for cell in header]
        bare = [bool(_units_in(cell)) or bool(_FORMAT.search(cell)) for cell in header]
        claimed = set(map(fold_name, (self.mapping or {}).values()))
        found = {}
        for name in (*self.required, *self.optional):
            own = (self.mapping or {}).get(name)
            if own is not None and own.isdecimal() and own not in header:
                found[name] = [int(own) - 1] if 0 < int(own) <= len(header) else []
                continue
            wanted = (
                [fold_name(own)]
                if own
                else [word for word in map(fold_name, usual_headers(name)) if word not in claimed]
            )
            # A bracket that is no unit may change the meaning, as in `Date (booked)`, so such a header comes last.
            matches = (
                [
                    at
                    for at, cell in enumerate(header)
                    if word == fold_name(cell) or (word == plain[at] and (loose or bare[at]))
                ]
                for loose in (False, True)
                for word in wanted
            )
            found[name] = next(filter(None, matches), [])
        return {name: places for name, places in found.items() if places}


@dataclass(frozen=True)
class TableLayout:
    """Where a table's cells are."""

    separator: str
    first_row: int
    """The rows before the data, the header included."""
    header: list[str]
    """Empty if the file has none."""
    width: int
    index: dict[str, int]


def _is_title(cells: Sequence[str], columns: WantedColumns) -> bool:
    """Any row is wide enough for a column that is given by position, so one with a single cell is passed over."""
    filled = sum(bool(cell.strip()) for cell in cells)
    return filled < (2 if any(header.isdecimal() for header in (columns.mapping or {}).values()) else 1)


def find_layouts(
    path: Path, heads: Iterable[tuple[str, list[list[str]]]], columns: WantedColumns, *, private: bool = False
) -> Iterator[tuple[int, TableLayout]]:
    """Of readings of a file's first rows, one for each separator or sheet, yield those with a full header.

    With none it is an error, which quotes nothing from a `private` file.
    """
    any_fits = False
    closest: tuple[int, int, list[str]] = (-1, 0, [])
    for choice, (separator, rows) in enumerate(heads):
        for number, cells in enumerate(rows):
            found = columns.find(cells)
            if all(name in found for name in columns.required) and not _is_title(cells, columns):
                for name, places in found.items():
                    if len(places) > 1:
                        raise InputError(f"{path}, row {number + 1}: has two columns for '{name}'. Remove one.")
                index = {name: places[0] for name, places in found.items()}
                named = index.keys() - (columns.mapping or {}).keys()
                if columns.by_position and not named and any(re.search(r"\d", cells[at]) for at in index.values()):
                    yield choice, TableLayout(separator, number, [], len(cells), index)
                else:
                    yield choice, TableLayout(separator, number + 1, cells, len(cells), index)
                any_fits = True
                break
            if (len(found), len(cells)) > closest[:2]:
                closest = (len(found), len(cells), cells)
    if any_fits:
        return
    known, _, cells = closest
    missing = [(columns.mapping or {}).get(name, name) for name in columns.required if name not in columns.find(cells)]
    seen = (
        f" Its header has {quote_all(cell[:40] for cell in cells[:30])}."
        if (known > 0 or len(cells) > 1) and not private
        else ""
    )
    raise InputError(
        f"{path}: has no column {quote_all(missing)}.{seen} Name each one in its header, or map it with `columns`."
    )


def check_header(path: Path, header: Sequence[str], index: Mapping[str, int]) -> None:
    """Refuse a header that gives a column a unit other than the one it is read in."""
    for name, at in index.items() if header else ():
        own = "degrees" if name.endswith(("lon", "lat")) else _UNITS.get(name.rpartition("_")[2])
        units: Collection[str | None] = _units_in(header[at]) or {
            _UNITS.get(re.split(r"[_ ]", header[at].strip().lower())[-1]) if own else None
        }
        if unit := min((unit for unit in units if unit and unit != own and (own or unit in _NEVER_READ)), default=None):
            read_as = f"in {own}" if own else "as local time" if unit == "UTC" else "as it stands"
            raise InputError(
                f"{path}: the column '{header[at]:.60}' says {unit}, but {name} is read {read_as}. "
                "Convert it, and take the unit out of its header."
            )


def on_unused(path: Path, header: Sequence[str], index: Mapping[str, int], columns: WantedColumns) -> Iterator[str]:
    """Name the columns that nothing reads: all of them, or just those that could change what a row means."""
    unused = [name.strip() for at, name in enumerate(header) if name.strip() and at not in index.values()]
    if named := [name[:40] for name in unused if columns.names_unused or fold_name(name) in _QUALIFIERS]:
        more = f" and {len(named) - 20} more" if len(named) > 20 else ""
        yield f"These columns of {path.name} are not used: {quote_all(named[:20])}{more}."
