"""Read the counts of a census table, layer or raster."""

import re
from typing import Any, NamedTuple

import numpy as np
import shapely

from railfeeder.common.arrays import Floats
from railfeeder.common.errors import quote_all
from railfeeder.common.geo import Box
from railfeeder.common.words import counted
from railfeeder.config.demand import Zones
from railfeeder.demand.zones import raster
from railfeeder.demand.zones.density import as_counts, unit_named
from railfeeder.io.cells import TO_ASCII
from railfeeder.io.headers import WantedColumns
from railfeeder.io.layers import read_layer
from railfeeder.io.tables import Warn, as_table_file, ignore_warning

_NO_DATA = re.compile(
    r"-(?:1|7|8|9|([1-9])\1(?:[ ,.]?\1)*|32768|2147483648)(?:[.,]0+)?|\(?[xX]\)?|[cN:\u2026\u2013]|\.{1,3}|\*{1,5}"
)
"""What statistics offices write for a count that is missing or withheld, such as -666666666, -9999 and x."""


class ZoneCounts(NamedTuple):
    """By zone."""

    lonlat: Floats
    polygons: Any
    """An array, with None for a zone that is known only by a point."""
    counts: Floats
    """NaN where blank."""
    of_people: bool
    """Whether they are known to count people, and not households or jobs."""


def read_zones(zones: Zones, area: Box | None, warn: Warn = ignore_warning) -> ZoneCounts:
    """Read every zone, or of a raster, the cells in `area`. Densities are turned into counts."""
    given = as_table_file(zones.file)
    if given.path.suffix.lower() in raster.SUFFIXES:
        polygons, counts = raster.read_cells(given.path, zones.layer or given.sheet, zones.unit, area, warn)
        return ZoneCounts(shapely.get_coordinates(shapely.centroid(polygons)), polygons, counts, of_people=True)
    features = read_layer(zones.file, WantedColumns(("count",), mapping={"count": zones.count}), zones.layer, warn=warn)
    missing = [
        not each.row.has("count") or _NO_DATA.fullmatch(each.row.text("count").translate(TO_ASCII)) for each in features
    ]
    if codes := [each.row.text("count") for each, lacks in zip(features, missing, strict=True) if lacks]:
        warn(
            f"{given.path.name} has a blank or a code for no data, {quote_all(sorted(set(codes))[:5])}, "
            f"in {counted(len(codes), 'zone')}. No trips are drawn there."
        )
    values = [np.nan if lacks else each.row.amount("count") for each, lacks in zip(features, missing, strict=True)]
    polygons = np.array([each.zone for each in features], dtype=object)
    unit = zones.unit or unit_named([zones.count], given.path)
    if unit != "count" and not zones.unit:
        warn(f"The column '{zones.count}' of {given.path.name} is a density ({unit}), so it is multiplied by area.")
    return ZoneCounts(
        np.array([(each.lon, each.lat) for each in features]).reshape(-1, 2),
        polygons,
        as_counts(np.array(values, dtype=float), polygons, unit, given.path),
        of_people=bool(re.search(r"pop|people|person|resident|inhab", zones.count.casefold())),
    )
