"""Tell densities from counts by a file's labels, and turn densities into counts."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely

from railfeeder.common.arrays import Floats
from railfeeder.common.errors import InputError
from railfeeder.common.geo import DEGREE_M
from railfeeder.config.demand import ZoneUnit

UNIT_M2: dict[ZoneUnit, float] = {"per_km2": 1e6, "per_hectare": 1e4, "per_square_mile": 1609.344**2}
MOST_PER_KM2 = 500_000
"""No square kilometre has so many people. Small cells that add up to more hold densities, and not counts."""
_SQUARE = r"(?:sq(?:uare)? ?)"
_KM, _MILE = r"(?:km|kilomet(?:er|re)s?)", r"mi(?:les?)?"
_AREAS: dict[ZoneUnit, str] = {
    "per_km2": rf"(?:{_SQUARE}{_KM}|{_KM} ?(?:2|sq|squared))",
    "per_hectare": r"(?:ha|hectares?)",
    "per_square_mile": rf"(?:{_SQUARE}{_MILE}|{_MILE} ?2)",
}
_BEFORE_AREA = r"(?:per|par|pro|por|je|pop|population|people|persons?|residents|inhabitants|inh|hab|dens|density)"
_COUNT = re.compile(r"\bper (?:grid ?)?(?:cell|pixel)\b|\bcounts?\b|\bppp\b")
_DENSITY = re.compile(r"densi|dens\b|popden|dichte|dichtheid|密度|\b(?:pd|pph)\b|\bper (?:sq|m ?2\b|acre)")


def unit_from_labels(labels: Iterable[str], path: object) -> ZoneUnit:
    """Return the unit of the first label that names one, or else `count`. A density with no stated area is an error."""
    vague_label = None
    for label in labels:
        words = " ".join(re.findall(r"[^\W_]+", label.casefold().replace("²", "2").replace("/", " per ")))
        for unit, area in _AREAS.items():
            if re.search(rf"\b{_BEFORE_AREA} ?{area}\b", words):
                return unit
        if _DENSITY.search(words):
            vague_label = vague_label or label
        elif _COUNT.search(words):
            break
    if vague_label:
        raise InputError(
            f"{path}: '{vague_label[:80]}' suggests a density, but does not say of what area. "
            f"Set demand.zones.unit to one of {', '.join(UNIT_M2)}; or to count, if it is the number in each zone."
        )
    return "count"


def areas_m2(polygons: Any) -> Floats:
    """Return the areas of polygons in WGS 84, each of which spans little latitude. A point has an area of 0."""
    _, south, _, north = shapely.bounds(polygons).reshape(-1, 4).T
    return np.asarray(np.nan_to_num(shapely.area(polygons) * DEGREE_M**2 * np.cos(np.radians((south + north) / 2))))


def as_counts(values: Floats, polygons: Any, unit: ZoneUnit, path: object) -> Floats:
    """Multiply densities by their zones' areas."""
    if unit == "count":
        return values
    sizes_m2 = areas_m2(shapely.make_valid(polygons))
    if (sizes_m2[values > 0] <= 0).any():
        raise InputError(
            f"{path}: holds densities ({unit}), but a point has no area to multiply them by. "
            "Give polygons, a raster or counts; or if these are counts, set demand.zones.unit to count."
        )
    return values * sizes_m2 / UNIT_M2[unit]


def require_possible(counts: Floats, polygons: Any, path: object) -> None:
    """Refuse cells that are together more crowded than any real place."""
    lived_in_km2 = areas_m2(polygons[counts > 0]).sum() / 1e6
    if counts.sum() > MOST_PER_KM2 * max(lived_in_km2, 1):
        raise InputError(
            f"{path}: gives {counts.sum():,.0f} people on {lived_in_km2:,.1f} km2, which cannot be. "
            "If it holds densities, set demand.zones.unit; if a value means no data, set it as nodata."
        )
