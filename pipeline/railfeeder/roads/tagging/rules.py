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
SLOWEST_KPH = 3.0
NO_STOPPING_KPH = 90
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
_TURN_RULE = re.compile(r"\b(?:no|only)_\w+|^none$")


@dataclass(frozen=True)
class Street:
    """How the vehicle may use a way. Pairs are (along the way, against it); a speed of 0 is no entry."""

    road_class: RoadClass
    speeds_kph: tuple[float, float]
    destination: bool
    bus_only: bool
    stoppable: bool


def read_street(tags: Tags, vehicle: Vehicle, bus: RoadUser) -> Street | str:
    """Interpret a highway way, or give the reason that the vehicle cannot use it."""
    highway = tags.get("highway", "")
    accesses = [bus.access(tags, side) for side in _SIDES]
    for_buses = Access.OWN_RIGHT in accesses or (highway == "busway" and vehicle.bus_rights)
    shared = highway == "pedestrian" and (for_buses or bus.own_access(tags) == Access.DESTINATION)
    road_class = _CLASS_OF.get(highway, "living_street" if shared else None)
    if road_class is None or tags.get("area") == "yes":
        return "not a road"
    if not for_buses and (highway == "busway" or tags.get("service") in _NOT_STREETS):
        return "no access" if highway == "busway" else "driveway, alley or parking aisle"
    if _impassable(tags) or _locked(tags, bus):
        return "impassable or locked"
    limited = [_by_size(tags, bus, side) for side in _SIDES]
    if min(limited) == Access.CLOSED:
        return "too low, narrow, short or weak for the vehicle"
    directions = _directions(tags, bus)
    if not any(directions):
        return "reversible"
    accesses = [
        max(own) if allowed else Access.CLOSED for *own, allowed in zip(accesses, limited, directions, strict=True)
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
    car = replace(bus, guises=(MOTOR_MODES,), unread=set())
    others_barred = car.access(tags) == Access.CLOSED or highway in ("busway", "pedestrian")
    fast = road_class == "trunk" and max(_limit_kph(tags, car, side) or 0 for side in _SIDES) >= NO_STOPPING_KPH
    stoppable = _stoppable(tags) and not fast
    return Street(road_class, (forward, backward), Access.DESTINATION in accesses, others_barred, stoppable)


def _limit_kph(tags: Tags, user: RoadUser, side: str) -> float | None:
    """Return the limit that holds for most of the hours. A doubtful one closes nothing, so it is not reported."""
    found = replace(user, unread=set()).in_force(tags, "maxspeed", side, speed_limit_kph)
    usual = max(found, key=lambda own: own.minutes).value
    zones = (tags.get(key, "") for key in ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic"))
    return next(filter(None, map(speed_limit_kph, (usual or "", *zones))), None)


def _impassable(tags: Tags) -> bool:
    return (
        tags.get("impassable") == "yes" or tags.get("status") == "impassable" or tags.get("smoothness") in _IMPASSABLE
    )


def _locked(tags: Tags, user: RoadUser) -> bool:
    return any(own.value not in (None, "no") for own in user.in_force(tags, "locked"))


def _stoppable(tags: Tags) -> bool:
    highway = tags["highway"]
    return not (
        highway == "motorway"
        or highway.endswith("_link")
        or tags.get("junction") in _ROUNDABOUTS
        or any(tags.get(key, "no") != "no" for key in ("bridge", "tunnel", "motorroad", "expressway"))
    )


def _directions(tags: Tags, bus: RoadUser) -> tuple[bool, bool]:
    """Return whether the bus may drive along the way, and against it, through all the hours."""
    implied = "yes" if tags.get("junction") in _ROUNDABOUTS or tags["highway"] == "motorway" else "no"
    allowed = [_ONE_WAYS[own.value or implied] for own in bus.in_force(tags, "oneway", known=_ONE_WAYS.get)]
    opposite_lane = any(tags.get(key) == "opposite_lane" for key in ("busway", "busway:left", "busway:right"))
    forward, backward = (
        all(own[at] for own in allowed)
        or bus.has_contraflow(tags, side)
        or (
            bus.counts_as("bus")
            and not {"oneway:bus", "oneway:psv"} & tags.keys()
            and (opposite_lane or any(tags.get(f"lanes:{mode}:{side}") in ("1", "2") for mode in ("bus", "psv")))
        )
        for at, side in enumerate(_SIDES)
    )
    return forward, backward


def _by_size(tags: Tags, bus: RoadUser, side: str = "") -> Access:
    """A limit that is lifted for those with business there leaves the way open to reach a stop."""
    if _fits(tags, bus, side):
        return Access.OPEN
    return Access.DESTINATION if _fits(tags, bus.to_a_stop_there(), side) else Access.CLOSED


def _fits(tags: Tags, bus: RoadUser, side: str) -> bool:
    for name, size in bus.sizes.items():
        if not any(key.startswith(f"max{name}") for key in tags):
            continue
        read = size_m if name in ("height", "width", "length") else weight_t
        for text in (*(own.value for own in bus.in_force(tags, f"max{name}", side)), tags.get(f"max{name}:physical")):
            if text == UNREADABLE or (text and (read(text) or size) < size):
                return False
            if text and read(text) is None and re.search("[1-9]", text):
                bus.unread.update(tag for tag in tags.items() if tag[0].startswith(f"max{name}") and text in tag[1])
                return False
    return True


def blocks(tags: Tags, bus: RoadUser) -> bool:
    """Tell whether a node, such as a bollard or a locked gate, stops the bus."""
    barrier = tags.get("barrier")
    # At a crossing or a stop, the kerb lies along the road and not across it.
    across = not {"highway", "crossing", "public_transport"} & tags.keys()
    too_big = any(_by_size(tags, bus, side) == Access.CLOSED for side in _SIDES)
    if too_big or _impassable(tags) or (across and tags.get("kerb") == "raised"):
        return True
    if barrier is None:
        return False
    if barrier in _BUS_BARRIERS:  # A ban on all traffic is what the trap enforces, so only a ban on buses counts.
        access = bus.own_access(tags)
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
    for found in bus.in_force(tags, "restriction", known=_TURN_RULE.search):
        # One with no condition that can be read is obeyed, if it names a turn.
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
    if access == Access.OWN_RIGHT:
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
    return access != Access.OWN_RIGHT and (locked or (access == Access.UNTAGGED and tags["barrier"] in _WALLS))
