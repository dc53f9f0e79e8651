"""Cut the ways that the vehicle may use into directed arcs between junctions."""

from functools import cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Flags, Ints
from railfeeder.common.errors import InputError, closest_names, quote_all
from railfeeder.common.geo import distance_m
from railfeeder.common.words import counted
from railfeeder.config.driving import Vehicle
from railfeeder.io.stored import StageDiagnostics
from railfeeder.io.text import fold_name
from railfeeder.roads.network import LEAST_STEP_M, MAX_NAME_LENGTH, Arcs
from railfeeder.roads.osm.extract import Extract
from railfeeder.roads.tagging.access import RoadUser
from railfeeder.roads.tagging.rules import CLASSES, StreetRules, blocks_bus, read_street

_TURNING_PLACES = ("turning_circle", "turning_loop", "mini_roundabout")
_LABELS = {"name", "ref", "source"}
BY_CONDITION = "closed by a condition, such as a time, a season or a weight"
_UNUSED = StreetRules("service", (0, 0), destination=False, bus_only=False, stoppable=False)


def build_arcs(
    extract: Extract, joined: Flags, vehicle: Vehicle, bus: RoadUser, closed: list[str], diagnostics: StageDiagnostics
) -> Arcs:
    """Return the arcs that the bus may drive.

    `joined` marks each point that a segment within the area joins to the next. `closed` is the config's list of street
    names and way ids.
    """
    streets = _read_streets(extract, np.unique(extract.point_way[joined]), vehicle, bus, closed, diagnostics)
    speeds_kph = np.array([street.speeds_kph for street in streets], dtype=float).reshape(-1, 2)

    # Keep only the points of the segments that can be driven.
    joined = joined & (speeds_kph.max(axis=1) > 0)[extract.point_way]
    used = joined | np.roll(joined, 1)
    joined, way, node = joined[used], extract.point_way[used], extract.point_node[used]
    lon, lat = extract.lon[used], extract.lat[used]
    # Every step counts, even between ways or between two nodes at one spot, so that `along_m` rises strictly.
    steps_m = np.where(joined[:-1], np.maximum(distance_m(lon[:-1], lat[:-1], lon[1:], lat[1:]), LEAST_STEP_M), 1.0)

    # Cut the ways into pieces, at junctions and at nodes that affect the bus.
    special = _find_special_nodes(extract, node, bus)
    diagnostics.count("barriers and limits that stop the bus", len(special.barriers))
    _, same_node, uses = np.unique(node, return_inverse=True, return_counts=True)
    is_cut = (uses[same_node] > 1) | np.isin(node, list(chain(*special)))
    joined_from_previous = np.roll(joined, 1)
    start = np.flatnonzero(joined & (is_cut | ~joined_from_previous))
    end = np.flatnonzero(joined_from_previous & (is_cut | ~joined))

    # Make an arc for each open direction of a piece. `against` is 0 along the way, and 1 against it.
    piece, against = np.nonzero(speeds_kph[way[start]] > 0)
    arc_way = way[start][piece]
    first = np.where(against, end[piece], start[piece])
    last = np.where(against, start[piece], end[piece])
    arc_of_piece = np.full((len(start), 2), -1)
    arc_of_piece[piece, against] = np.arange(len(piece))
    labels = [tags.get("name") or tags.get("ref") or "" for tags in extract.way_tags]
    names, name = np.unique(np.array([label[:MAX_NAME_LENGTH] for label in labels], dtype=str), return_inverse=True)
    head = node[last]
    return Arcs(
        way_id=extract.way_id[arc_way],
        tail=node[first],
        head=head,
        twin=arc_of_piece[piece, 1 - against],
        first=first,
        last=last,
        road_class=np.array([CLASSES.index(street.road_class) for street in streets], dtype=np.int64)[arc_way],
        speed_kph=speeds_kph[arc_way, against],
        name=name[arc_way],
        destination=np.array([street.destination for street in streets], dtype=bool)[arc_way],
        bus_only=np.array([street.bus_only for street in streets], dtype=bool)[arc_way],
        stoppable=np.array([street.stoppable for street in streets], dtype=bool)[arc_way],
        signal=np.where(against, np.isin(head, special.backward_signals), np.isin(head, special.forward_signals)),
        blocked=np.isin(head, special.barriers),
        turning_place=np.isin(head, special.turning_places),
        lon=lon,
        lat=lat,
        along_m=np.r_[0, np.cumsum(steps_m)],
        names=names,
    )


class _SpecialNodes(NamedTuple):
    """The ids of the nodes that affect the bus. Signals with no direction are in both lists."""

    barriers: list[int]
    turning_places: list[int]
    forward_signals: list[int]
    backward_signals: list[int]


def _find_special_nodes(extract: Extract, used_nodes: Ints, bus: RoadUser) -> _SpecialNodes:
    special = _SpecialNodes([], [], [], [])
    for node in np.intersect1d(np.fromiter(extract.node_tags, np.int64), used_nodes).tolist():
        tags = extract.node_tags[node]
        if blocks_bus(tags, bus):
            special.barriers.append(node)
        if tags.get("highway") in _TURNING_PLACES:
            special.turning_places.append(node)
        if tags.get("highway") == "traffic_signals":
            direction = tags.get("traffic_signals:direction")
            if direction != "backward":
                special.forward_signals.append(node)
            if direction != "forward":
                special.backward_signals.append(node)
    return special


def _read_streets(
    extract: Extract, in_area: Ints, vehicle: Vehicle, bus: RoadUser, closed: list[str], diagnostics: StageDiagnostics
) -> list[StreetRules]:
    """Return the rules of every way. A way that is outside the area, or closed to the bus, has no speed."""
    streets = [_UNUSED] * len(extract.way_id)
    closed_by_key = {fold_name(name): name for name in closed}
    keys_found: set[str] = set()
    closed_by_condition: list[str] = []

    @cache  # Most ways differ only in their names.
    def read(tags: tuple[tuple[str, str], ...]) -> StreetRules | str:
        street = read_street(dict(tags), vehicle, bus)
        unconditional = tuple((key, value) for key, value in tags if not key.endswith(":conditional"))
        if isinstance(street, str) and unconditional != tags and not isinstance(read(unconditional), str):
            return BY_CONDITION
        return street

    for way in in_area.tolist():
        tags = extract.way_tags[way]
        labels = (str(extract.way_id[way]), tags.get("name", ""), tags.get("ref", "")) if closed_by_key else ()
        if closed_keys := closed_by_key.keys() & map(fold_name, labels):
            keys_found |= closed_keys
            diagnostics.drop("closed in the config")
            continue
        street = read(tuple((key, value) for key, value in tags.items() if key not in _LABELS))
        if isinstance(street, str):
            diagnostics.drop(street)
        else:
            streets[way] = street
        if street == BY_CONDITION:
            closed_by_condition.append(tags.get("name", f"way {extract.way_id[way]}")[:MAX_NAME_LENGTH])
    diagnostics.read = len(in_area)
    if closed_by_condition:
        diagnostics.warnings.append(_conditional_closure_warning(closed_by_condition, bus))
    if unknown := [name for key, name in closed_by_key.items() if key not in keys_found]:
        known = {extract.way_tags[way].get("name", "") for way in in_area}
        raise InputError(
            f"streets.closed: the service area has no street or way {quote_all(unknown)}. "
            f"The nearest names are {quote_all(closest_names(unknown[0], known, most=3))}."
        )
    return streets


def _conditional_closure_warning(way_names: list[str], bus: RoadUser) -> str:
    names = list(dict.fromkeys(way_names))
    examples = ", ".join(names[:3]) + ("..." if len(names) > 3 else "")
    when = " when buses can be out" if bus.hours else ""
    return (
        f"The bus keeps off {counted(len(way_names), 'stretch', 'stretches')} of road all day ({examples}), "
        f"for a closure that holds, or may hold, at some times{when}."
    )
