"""What OSM's tags mean for the bus, and for people on foot."""

import re
from dataclasses import dataclass, replace

from railfeeder.config.driving import RoadClass, Vehicle
from railfeeder.roads.osm.extract import Tags
from railfeeder.roads.tagging.access import MOTOR_MODES, TRANSIT_MODES, UNREADABLE, Access, RoadUser
from railfeeder.roads.tagging.units import size_m, speed_limit_kph, weight_t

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
"""A slip road has this share of its class's speed."""
SLOWEST_KPH = 3.0
NO_STOPPING_KPH = 90
"""No stop is put on a trunk road with a limit this high."""
_CLASS_OF: dict[str, RoadClass] = {
    **{name: name for name in CLASSES},
    **{f"{name}_link": name for name in CLASSES[:5]},
    "road": "unclassified",
}
_NOT_STREETS = {"parking_aisle", "driveway", "drive-through", "emergency_access", "alley", "slipway", "parking"}
_OPEN_BARRIERS = {
    *("no", "entrance", "gate", "lift_gate", "swing_gate", "sliding_gate", "cattle_grid", "toll_booth"),
    *("border_control", "sally_port", "height_restrictor", "kerb", "arch"),
}
_BUS_BARRIERS = {"bus_trap", "sump_buster"}
_ROUNDABOUTS = ("roundabout", "circular")
_PATHS = ("footway", "path", "pedestrian", "steps", "track", "cycleway", "bridleway", "platform", "corridor")
_NOT_THERE = ("proposed", "planned", "abandoned", "razed")
_WALKED_ROUND = ("bollard", "block", "chain", "kerb")
_WALLS = ("wall", "fence", "hedge", "retaining_wall", "city_wall")
_IMPASSABLE = ("impassable", "very_horrible", "horrible")
_SIDES = ("forward", "backward")
_ONE_WAYS = {
    **dict.fromkeys(("yes", "true", "1"), (True, False)),
    **dict.fromkeys(("-1", "reverse"), (False, True)),
    **dict.fromkeys(("no", "false", "0", "alternating"), (True, True)),
    **dict.fromkeys(("reversible", UNREADABLE), (False, False)),
}
"""By value of `oneway`: whether traffic may go along the way, and against it."""
_TURN_RULE = re.compile(r"\b(?:no|only)_\w+|^none$")


@dataclass(frozen=True)
class StreetRules:
    """How the vehicle may use a way. Pairs are (along the way, against it); a speed of 0 is no entry."""

    road_class: RoadClass
    speeds_kph: tuple[float, float]
    destination: bool
    """Whether the way is open only to traffic that has a stop there."""
    bus_only: bool
    stoppable: bool


def read_street(tags: Tags, vehicle: Vehicle, bus: RoadUser) -> StreetRules | str:
    """Interpret a highway way, or give the reason that the vehicle cannot use it."""
    highway = tags.get("highway", "")
    accesses = [bus.access(tags, side) for side in _SIDES]
    for_buses = Access.NAMED in accesses or (highway == "busway" and vehicle.bus_rights)
    shared = highway == "pedestrian" and (for_buses or bus.transit_access(tags) == Access.DESTINATION)
    road_class = _CLASS_OF.get(highway, "living_street" if shared else None)
    if road_class is None or tags.get("area") == "yes":
        return "not a road"
    if not for_buses and (highway == "busway" or tags.get("service") in _NOT_STREETS):
        return "no access" if highway == "busway" else "driveway, alley or parking aisle"
    if _impassable(tags) or _locked(tags, bus):
        return "impassable or locked"
    size_accesses = [_access_by_size(tags, bus, side) for side in _SIDES]
    if min(size_accesses) == Access.CLOSED:
        return "too low, narrow, short or weak for the vehicle"
    directions = _open_directions(tags, bus)
    if not any(directions):
        return "reversible"
    accesses = [
        max(access, size_access) if is_open else Access.CLOSED
        for access, size_access, is_open in zip(accesses, size_accesses, directions, strict=True)
    ]
    if min(accesses) == Access.CLOSED:
        return "no access"
    limits_kph = [_limit_kph(tags, bus, side) for side in _SIDES]
    usual_kph = vehicle.speeds_kph.get(road_class, SPEEDS_KPH[road_class]) * (LINK_SHARE if "_link" in highway else 1)
    forward, backward = (
        max(min(usual_kph, limit_kph * vehicle.limit_share if limit_kph else usual_kph), SLOWEST_KPH)
        if access != Access.CLOSED
        else 0.0
        for access, limit_kph in zip(accesses, limits_kph, strict=True)
    )
    car = replace(bus, mode_chains=(MOTOR_MODES,), unreadable=set())
    others_barred = car.access(tags) == Access.CLOSED or highway in ("busway", "pedestrian")
    fast = road_class == "trunk" and max(_limit_kph(tags, car, side) or 0 for side in _SIDES) >= NO_STOPPING_KPH
    stoppable = _stoppable(tags) and not fast
    return StreetRules(road_class, (forward, backward), Access.DESTINATION in accesses, others_barred, stoppable)


def _limit_kph(tags: Tags, user: RoadUser, side: str) -> float | None:
    """Return the limit that holds for most of the hours. A doubtful one closes nothing, so it is not reported."""
    found = replace(user, unreadable=set()).values_in_force(tags, "maxspeed", side, speed_limit_kph)
    usual = max(found, key=lambda limit: limit.minutes).value
    zones = (tags.get(key, "") for key in ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic"))
    return next(filter(None, map(speed_limit_kph, (usual or "", *zones))), None)


def _impassable(tags: Tags) -> bool:
    return (
        tags.get("impassable") == "yes" or tags.get("status") == "impassable" or tags.get("smoothness") in _IMPASSABLE
    )


def _locked(tags: Tags, user: RoadUser) -> bool:
    return any(found.value not in (None, "no") for found in user.values_in_force(tags, "locked"))


def _stoppable(tags: Tags) -> bool:
    highway = tags["highway"]
    return not (
        highway == "motorway"
        or highway.endswith("_link")
        or tags.get("junction") in _ROUNDABOUTS
        or any(tags.get(key, "no") != "no" for key in ("bridge", "tunnel", "motorroad", "expressway"))
    )


def _open_directions(tags: Tags, bus: RoadUser) -> tuple[bool, bool]:
    """Return whether the bus may drive along the way, and against it, through all the hours."""
    implied = "yes" if tags.get("junction") in _ROUNDABOUTS or tags["highway"] == "motorway" else "no"
    one_ways = [_ONE_WAYS[found.value or implied] for found in bus.values_in_force(tags, "oneway", known=_ONE_WAYS.get)]
    forward = all(along for along, _ in one_ways) or _has_bus_lane(tags, bus, "forward")
    backward = all(against for _, against in one_ways) or _has_bus_lane(tags, bus, "backward")
    return forward, backward


def _has_bus_lane(tags: Tags, bus: RoadUser, side: str) -> bool:
    """Tell whether a direction is open to the bus even if the way is one-way for other traffic."""
    if bus.has_contraflow(tags, side):
        return True
    if not bus.counts_as("bus") or {"oneway:bus", "oneway:psv"} & tags.keys():
        return False
    opposite_lane = any(tags.get(key) == "opposite_lane" for key in ("busway", "busway:left", "busway:right"))
    return opposite_lane or any(tags.get(f"lanes:{mode}:{side}") in ("1", "2") for mode in ("bus", "psv"))


def _access_by_size(tags: Tags, bus: RoadUser, side: str = "") -> Access:
    """Return the access that limits of size and weight leave. A limit may exempt destination traffic."""
    if _fits(tags, bus, side):
        return Access.OPEN
    return Access.DESTINATION if _fits(tags, bus.as_destination_traffic(), side) else Access.CLOSED


def _fits(tags: Tags, bus: RoadUser, side: str) -> bool:
    """Tell whether the bus is within every limit of size and weight. A limit that cannot be read counts against it."""
    for dimension, size in bus.sizes.items():
        rule = f"max{dimension}"
        if not any(key.startswith(rule) for key in tags):
            continue
        read_limit = size_m if dimension in ("height", "width", "length") else weight_t
        legal_limits = (found.value for found in bus.values_in_force(tags, rule, side))
        for text in filter(None, (*legal_limits, tags.get(f"{rule}:physical"))):
            limit = read_limit(text)
            if text == UNREADABLE or (limit and limit < size):
                return False
            if limit is None and re.search("[1-9]", text):  # A word such as `default` or `none` is no limit.
                bus.unreadable.update(
                    (key, value) for key, value in tags.items() if key.startswith(rule) and text in value
                )
                return False
    return True


def blocks_bus(tags: Tags, bus: RoadUser) -> bool:
    """Tell whether a node, such as a bollard or a locked gate, stops the bus."""
    barrier = tags.get("barrier")
    # At a crossing or a stop, the kerb lies along the road and not across it.
    across = not {"highway", "crossing", "public_transport"} & tags.keys()
    too_big = any(_access_by_size(tags, bus, side) == Access.CLOSED for side in _SIDES)
    if too_big or _impassable(tags) or (across and tags.get("kerb") == "raised"):
        return True
    if barrier is None:
        return False
    if barrier in _BUS_BARRIERS:  # A ban on all traffic is what the trap enforces, so only a ban on buses counts.
        access = bus.transit_access(tags)
        return access == Access.CLOSED or (access == Access.UNTAGGED and not bus.counts_as("bus"))
    access = max(bus.access(tags, side) for side in _SIDES)
    if access == Access.CLOSED or (access >= Access.UNTAGGED and barrier not in _OPEN_BARRIERS):
        return True
    return _locked(tags, bus) or not bus.open_throughout(tags)


def turn_rules(tags: Tags, bus: RoadUser) -> set[str]:
    """Return each `no_*` or `only_*` rule that binds the bus at some time in the hours."""
    if mode := tags.get("type", "").partition(":")[2]:  # The older form, `type=restriction:bus`.
        tags = {
            re.sub(r"^restriction(?=:conditional|$)", f"restriction:{mode}", key): text for key, text in tags.items()
        }
    excepted = set(re.split(r"[;, ]+", tags.get("except", ""))) & set(TRANSIT_MODES)
    rules = set()
    for found in bus.values_in_force(tags, "restriction", known=_TURN_RULE.search):
        # A restriction whose condition cannot be read is obeyed, if its text names a turn.
        texts = (
            [text for key, text in tags.items() if key.endswith(":conditional")] if found.value == UNREADABLE else []
        )
        if not excepted & set(found.modes):
            rules |= set(_TURN_RULE.findall(" ".join(texts) or found.value or ""))
    return {rule for rule in rules if rule != "none" and not rule.endswith("_on_red")}


def walkable(tags: Tags, walker: RoadUser) -> bool:
    """Tell whether people may walk along a way, in either direction."""
    highway, access = tags.get("highway", ""), walker.access(tags)
    if highway in _NOT_THERE or tags.get("impassable") == "yes":
        return False
    if access == Access.NAMED:
        return True
    if access == Access.CLOSED or tags.get("motorroad") == "yes" or _locked(tags, walker):
        return False
    return highway in _PATHS or (highway in _CLASS_OF and not highway.startswith("motorway"))


def blocks_on_foot(tags: Tags, walker: RoadUser) -> bool:
    """Tell whether a node stops people. A locked gate marked `foot=yes` has a way round it."""
    if "barrier" not in tags:
        return False
    access = walker.access(tags)
    if access == Access.CLOSED or not walker.open_throughout(tags):
        return True
    locked = _locked(tags, walker) and tags["barrier"] not in _WALKED_ROUND
    return access != Access.NAMED and (locked or (access == Access.UNTAGGED and tags["barrier"] in _WALLS))
