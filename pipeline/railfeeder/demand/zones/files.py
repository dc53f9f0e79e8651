"""Read the counts of a census table, layer or raster."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from railfeeder.common.arrays import Floats
from railfeeder.common.errors import InputError, quote_all
from railfeeder.common.geo import Box
from railfeeder.common.words import counted
from railfeeder.config.demand import Group, Zones
from railfeeder.demand.zones import raster
from railfeeder.demand.zones.density import as_counts, unit_from_labels
from railfeeder.io.cells import TO_ASCII, CellError, Row
from railfeeder.io.headers import WantedColumns
from railfeeder.io.layers import read_layer
from railfeeder.io.tables import Warn, as_table_file, ignore_warning

_NO_DATA = re.compile(
    r"-(?:1|7|8|9|([1-9])\1(?:[ ,.]?\1)*|32768|2147483648)(?:[.,]0+)?|\(?[xX]\)?|[cN:\u2026\u2013]|\.{1,3}|\*{1,5}"
)
"""What statistics offices write for a count that is missing or withheld, such as -666666666, -9999 and x."""


class ZoneCounts(NamedTuple):
    """Each zone's position, polygon and count."""

    lonlat: Floats
    polygons: Any
    """An array, with None for a zone that is known only by a point."""
    counts: Floats
    """NaN where the file has no data."""
    of_people: bool
    """Whether the counts are known to be of people, and not of households or jobs."""
    group_values: Sequence[Floats] = ()
    """For each of the planner's groups, each zone's share in it, or its level; or NaN."""


def read_zones(zones: Zones, area: Box | None, warn: Warn = ignore_warning) -> ZoneCounts:
    """Read every zone of a table or layer, or a raster's cells in `area`. Densities are turned into counts."""
    assert zones.file is not None
    file = as_table_file(zones.file)
    if file.path.suffix.lower() in raster.SUFFIXES:
        if zones.groups:
            raise InputError(f"demand.zones.groups: {file.path} is a raster, with no columns. Give a table or a layer.")
        polygons, counts = raster.read_cells(file.path, zones.layer or file.sheet, zones.unit, area, warn)
        return ZoneCounts(shapely.get_coordinates(shapely.centroid(polygons)), polygons, counts, of_people=True)
    headers = {
        _key(header, zones): header for group in zones.groups for header in (group.column, group.out_of) if header
    }
    headers = {"count": zones.count} | headers
    features = read_layer(zones.file, WantedColumns(tuple(headers), mapping=headers), zones.layer, warn=warn)
    rows = [feature.row for feature in features]
    if codes := [row.text("count") for row in rows if _has_no_data(row, "count")]:
        warn(
            f"{file.path.name} has a blank or a code for no data, {quote_all(sorted(set(codes))[:5])}, "
            f"in {counted(len(codes), 'zone')}. No trips are drawn there."
        )
    values = _amounts(rows, "count")
    polygons = np.array([feature.zone for feature in features], dtype=object)
    unit = zones.unit or unit_from_labels([zones.count], file.path)
    if unit != "count" and not zones.unit:
        warn(f"The column '{zones.count}' of {file.path.name} is a density ({unit}), so it is multiplied by area.")
    return ZoneCounts(
        np.array([(feature.lon, feature.lat) for feature in features]).reshape(-1, 2),
        polygons,
        as_counts(values, polygons, unit, file.path),
        of_people=bool(re.search(r"pop|people|person|resident|inhab", zones.count.casefold())),
        group_values=[_group_values(rows, group, zones) for group in zones.groups],
    )


def _key(header: str, zones: Zones) -> str:
    """Return the name under which a column of the planner's is read, which errors show."""
    return "count" if header == zones.count else f"the column '{header}'"


def _group_values(rows: Sequence[Row], group: Group, zones: Zones) -> Floats:
    key = _key(group.column, zones)
    values = _amounts(rows, key)
    if group.kind == "level":
        return values
    whole_header = group.out_of or zones.count
    whole = np.full(len(rows), 100.0) if group.kind == "percent" else _amounts(rows, _key(whole_header, zones))
    for at in np.flatnonzero(values > whole)[:1]:
        limit = "100 percent" if group.kind == "percent" else f"the {whole[at]:g} of '{whole_header}'"
        raise CellError(rows[at], f"{key} is {values[at]:g}, over {limit}; check the group's kind and out_of")
    return np.asarray(np.divide(values, whole, out=np.full(len(rows), np.nan), where=whole > 0))


def _amounts(rows: Sequence[Row], key: str) -> Floats:
    return np.array([np.nan if _has_no_data(row, key) else row.amount(key) for row in rows], dtype=float)


def _has_no_data(row: Row, key: str) -> bool:
    return not row.has(key) or bool(_NO_DATA.fullmatch(row.text(key).translate(TO_ASCII)))
