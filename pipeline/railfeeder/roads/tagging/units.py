"""Read the speeds, sizes and weights that mappers write."""

import math
import re

_KPH = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344, "knots": 1.852}
_ZONES_KPH = {
    "walk": 7.0,
    "living_street": 15.0,
    "bicycle_road": 30.0,
    "urban": 50.0,
    "rural": 90.0,
    "none": math.inf,
    "nsl_restricted": 48.3,
    "nsl_single": 96.6,
    "national": 96.6,
    "nsl_dual": 112.7,
    "trunk": 100.0,
    "motorroad": 100.0,
    "expressway": 110.0,
    "motorway": 120.0,
    **dict.fromkeys(("de:rural", "at:rural"), 100.0),
    **dict.fromkeys(("ch:rural", "dk:rural", "fi:rural", "fr:rural", "nl:rural", "no:rural"), 80.0),
    **dict.fromkeys(("se:rural", "be-vlg:rural"), 70.0),
}
_METRES = {
    **dict.fromkeys(("", "m", "meter", "meters", "metre", "metres"), 1.0),
    "cm": 0.01,
    "ft": 0.3048,
    "feet": 0.3048,
}
_TONNES = {
    **dict.fromkeys(("", "t", "tonne", "tonnes"), 1.0),
    **dict.fromkeys(("st", "ton", "tons"), 0.907185),  # The lightest ton that could be meant.
    "kg": 0.001,
    "lt": 1.016047,
    "lb": 0.000453592,
    "lbs": 0.000453592,
}
_QUANTITY = re.compile(r"(\d+(?:[.,]\d+)?)\s*([a-z/]*)")
_FEET = re.compile(r"(\d+)\s*(?:'|ft)\s*(?:(\d+(?:\.\d+)?)\s*(?:\"|''|in)?)?")


def _lowest_value(text: str, units: dict[str, float]) -> float | None:
    """Return the lowest of the values in a list like `50;80`. Zero is a mapping error, not a limit."""
    matches = (_QUANTITY.fullmatch(part.strip()) for part in re.split(r"[;|]", text.lower()))
    values = [float(match[1].replace(",", ".")) * units.get(match[2], 0) for match in matches if match]
    return min((value for value in values if value > 0), default=None)


def speed_limit_kph(text: str) -> float | None:
    """Return None where the tag sets no usable limit, as with `signals` or `0`, and infinity for `none`."""
    zone = text.lower().rpartition(":")[2]
    by_name = _ZONES_KPH.get(text.lower()) or _ZONES_KPH.get(zone)
    return _lowest_value(text, _KPH) or by_name or _lowest_value(zone.removeprefix("zone"), _KPH)


def size_m(text: str) -> float | None:
    """Read a limit in metres, or in feet and inches such as `12'6"`. Return None if there is none."""
    feet = _FEET.fullmatch(re.sub("[\u201d\u2033]", '"', re.sub("[\u2019\u2032]", "'", text.strip())))
    return (int(feet[1]) * 12 + float(feet[2] or 0)) * 0.0254 if feet else _lowest_value(text, _METRES)


def weight_t(text: str) -> float | None:
    """Read a limit as metric tonnes. Return None if there is none."""
    return _lowest_value(text, _TONNES)
