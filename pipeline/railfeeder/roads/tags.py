"""What OSM's tags mean for one vehicle."""

import re
from dataclasses import dataclass
from typing import Literal

from railfeeder.config.driving import RoadClass, Vehicle
from railfeeder.roads.extract import Tags
from railfeeder.roads.units import size_m, speed_limit_kph, weight_t

# Estimates of a minibus's speed between junctions in a town.
SPEEDS_KPH: dict[RoadClass, float] = {
    "motorway": 80,
    "trunk": 65,
    "primary": 48,
    "secondary": 42,
    "tertiary": 34,
    "unclassified": 25,
    "residential": 23,
    "living_street": 10,
    "service": 14,
    "busway": 35,
}
CLASSES = tuple(SPEEDS_KPH)
LINK_SHARE = 0.6
SLOWEST_KPH = 3.0
NO_STOPPING_KPH = 90
_CLASS_OF: dict[str, RoadClass] = {
    **{name: name for name in CLASSES},
    **{f"{name}_link": name for name in CLASSES[:5]},
    "road": "unclassified",
}
_OPEN = {"yes", "designated", "permissive", "official"}
_DESTINATION = {"destination", "customers"}
_CLOSED = {"no", "private", "permit", "delivery", "agricultural", "forestry", "emergency", "military", "restricted"}
_NOT_STREETS = {"parking_aisle", "driveway", "drive-through", "emergency_access", "alley", "slipway", "parking"}
_OPEN_BARRIERS = {
    *("no", "entrance", "gate", "lift_gate", "swing_gate", "sliding_gate", "cattle_grid", "toll_booth"),
    *("border_control", "sally_port", "height_restrictor", "kerb", "arch"),
}
_BUS_BARRIERS = {"bus_trap", "sump_buster"}
_ROUNDABOUTS = ("roundabout", "circular")
Access = Literal["open", "bus", "destination", "closed", "untagged"]


@dataclass(frozen=True)
class Street:
    """How the vehicle may use a way. Pairs are (along the way, against it); a speed of 0 is no entry."""

    road_class: RoadClass
    speeds_kph: tuple[float, float]
    destination: bool
    bus_only: bool
    stoppable: bool


def read_street(tags: Tags, vehicle: Vehicle) -> Street | str:
    """Interpret a highway way, or give the reason that the vehicle cannot use it."""
    highway = tags.get("highway", "")
    accesses = [_access(tags, vehicle, suffix) for suffix in (":forward", ":backward")]
    for_buses = "bus" in accesses or (highway == "busway" and vehicle.bus_rights)
    road_class = _CLASS_OF.get(highway, "living_street" if highway == "pedestrian" and for_buses else None)
    if road_class is None or tags.get("area") == "yes":
        return "not a road"
    if not for_buses and (highway == "busway" or tags.get("service") in _NOT_STREETS):
        return "no access" if highway == "busway" else "driveway, alley or parking aisle"
    if not fits(tags, vehicle):
        return "too low, narrow, short or weak for the vehicle"
    directions = _directions(tags, vehicle)
    if directions is None:
        return "reversible"
    limits_kph = [
        speed_limit_kph(tags.get(f"maxspeed:{side}") or tags.get("maxspeed", "")) for side in ("forward", "backward")
    ]
    usual_kph = vehicle.speeds_kph.get(road_class, SPEEDS_KPH[road_class]) * (LINK_SHARE if "_link" in highway else 1)
    forward, backward = (
        max(min(usual_kph, limit_kph * vehicle.limit_share if limit_kph else usual_kph), SLOWEST_KPH)
        if allowed and access != "closed"
        else 0.0
        for allowed, access, limit_kph in zip(directions, accesses, limits_kph, strict=True)
    )
    if not (forward or backward):
        return "no access"
    others_barred = _access(tags, vehicle, "", as_bus=False) == "closed" or highway in ("busway", "pedestrian")
    fast = max(limit_kph or 0 for limit_kph in limits_kph) >= NO_STOPPING_KPH and road_class == "trunk"
    return Street(
        road_class, (forward, backward), "destination" in accesses, others_barred, _stoppable(tags) and not fast
    )


def _stoppable(tags: Tags) -> bool:
    highway = tags["highway"]
    return not (
        highway == "motorway"
        or highway.endswith("_link")
        or tags.get("junction") in _ROUNDABOUTS
        or any(tags.get(key, "no") != "no" for key in ("bridge", "tunnel", "motorroad", "expressway"))
    )


def _access(tags: Tags, vehicle: Vehicle, suffix: str, *, as_bus: bool = True) -> Access:
    """Read the most specific access tag. A closure at some times of day counts as a closure."""
    for key in ("bus", "psv", "motorcar", "motor_vehicle", "vehicle", "access"):
        own = key in ("bus", "psv")
        value = tags.get(key + suffix) or tags.get(key)
        timed = tags.get(f"{key}:conditional")
        if timed and re.match(r"\s*no\s*@.*\d:\d\d", timed):
            value = "no"
        if value is None:
            continue
        values = {part.strip() for part in value.split(";")}
        rights = vehicle.bus_rights and as_bus
        if values & {"bus", "psv"}:
            return "bus" if rights else "closed"
        if values & _OPEN and (rights or not own):
            return "bus" if own else "open"
        if values & _DESTINATION and (rights or not own):
            return "destination"
        if values & _CLOSED:
            return "closed"
    return "untagged"


def _directions(tags: Tags, vehicle: Vehicle) -> tuple[bool, bool] | None:
    implied = tags.get("junction") in _ROUNDABOUTS or tags["highway"] == "motorway"
    oneway = tags.get("oneway:motor_vehicle") or tags.get("oneway") or ("yes" if implied else "no")
    for_buses = tags.get("oneway:bus") or tags.get("oneway:psv")
    if any(tags.get(key) == "opposite_lane" for key in ("busway", "busway:left", "busway:right")):
        for_buses = for_buses or "no"
    if for_buses and (vehicle.bus_rights or oneway == "no"):
        oneway = for_buses
    if oneway == "reversible":
        return None
    return oneway not in ("-1", "reverse"), oneway not in ("yes", "true", "1")


def fits(tags: Tags, vehicle: Vehicle) -> bool:
    """Tell whether the vehicle is within every limit on size and weight."""
    for key, own, read in (
        ("maxheight", vehicle.height_m, size_m),
        ("maxwidth", vehicle.width_m, size_m),
        ("maxlength", vehicle.length_m, size_m),
        ("maxweight", vehicle.weight_t, weight_t),
    ):
        for_buses = (tags.get(f"{key}:bus") or tags.get(f"{key}:psv")) if vehicle.bus_rights else None
        for text in (for_buses or tags.get(key), tags.get(f"{key}:physical")):
            if text and (limit := read(text)) and limit < own:
                return False
    return True


def blocks(tags: Tags, vehicle: Vehicle) -> bool:
    """Tell whether a node, such as a bollard or a locked gate, stops the vehicle."""
    barrier = tags.get("barrier")
    if not fits(tags, vehicle):
        return True
    if barrier is None:
        return False
    if barrier in _BUS_BARRIERS:
        return not vehicle.bus_rights
    access = _access(tags, vehicle, "")
    return access == "closed" or (access == "untagged" and barrier not in _OPEN_BARRIERS)


def turn_rule(tags: Tags, vehicle: Vehicle) -> str | None:
    """Return the `no_*` or `only_*` rule that binds the vehicle. One that holds at some times is always obeyed."""
    for mode in (":bus", ":psv", ":motorcar", ":motor_vehicle", ":vehicle", ""):
        for key in (f"restriction{mode}", f"restriction{mode}:conditional"):
            rule = re.search(r"\b(no|only)_\w+", tags.get(key, ""))
            if rule and not rule[0].endswith("_on_red"):
                exempt = vehicle.bus_rights and {"bus", "psv"} & set(re.split(r"[;, ]+", tags.get("except", "")))
                other_mode = tags.get("type", "").partition(":")[2] not in (
                    "",
                    "bus",
                    "psv",
                    "motorcar",
                    "motor_vehicle",
                )
                return None if exempt or other_mode else rule[0]
        if tags.get(f"restriction{mode}") == "none" and vehicle.bus_rights:
            break
    return None


def walkable(tags: Tags) -> bool:
    """Tell whether people may walk along a way, in either direction."""
    highway, foot = tags.get("highway", ""), tags.get("foot")
    if foot in _OPEN:
        return True
    if foot in ("no", "private") or tags.get("access") == "private" or tags.get("motorroad") == "yes":
        return False
    if highway in ("footway", "path", "pedestrian", "steps", "track", "cycleway", "bridleway"):
        return tags.get("access") != "no"
    return highway in _CLASS_OF and not highway.startswith("motorway")
