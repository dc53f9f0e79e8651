"""Cut the ways that the vehicle may use into directed arcs between junctions."""

from collections.abc import Callable
from functools import cache

import numpy as np

from railfeeder.common.arrays import Flags, Ints
from railfeeder.common.errors import InputError, closest_names, quote_all
from railfeeder.common.geo import distance_m
from railfeeder.common.words import counted
from railfeeder.config.driving import Vehicle
from railfeeder.io.stored import StageDiagnostics
from railfeeder.io.text import fold_name
from railfeeder.roads.network import LEAST_STEP_M, MAX_NAME_LENGTH, Arcs
from railfeeder.roads.osm.extract import Extract, Tags
from railfeeder.roads.tagging.access import RoadUser
from railfeeder.roads.tagging.rules import CLASSES, Street, blocks, read_street

_TURNING_PLACES = ("turning_circle", "turning_loop", "mini_roundabout")
_LABELS = {"name", "ref", "source"}
BY_CONDITION = "closed by a condition, such as a time, a season or a weight"
_UNUSED = Street("service", (0, 0), destination=False, bus_only=False, stoppable=False)


def build_arcs(
    extract: Extract, joined: Flags, vehicle: Vehicle, bus: RoadUser, closed: list[str], diagnostics: StageDiagnostics
) -> Arcs:
    """`joined` marks the segments in the area. `closed` holds street names and way ids."""
    streets = _streets(extract, np.unique(extract.point_way[joined]), vehicle, bus, closed, diagnostics)
    speeds_kph = np.array([street.speeds_kph for street in streets], dtype=float).reshape(-1, 2)
    joined = joined & (speeds_kph.max(axis=1) > 0)[extract.point_way]
    used = joined | np.roll(joined, 1)
    joined, way, node = joined[used], extract.point_way[used], extract.point_node[used]
    lon, lat = extract.lon[used], extract.lat[used]

    tagged = np.intersect1d(np.fromiter(extract.node_tags, np.int64), node).tolist()

    def nodes_where(test: Callable[[Tags], bool]) -> list[int]:
        return [node_id for node_id in tagged if test(extract.node_tags[node_id])]

    def signals_facing_not(side: str) -> list[int]:
        return nodes_where(
            lambda tags: tags.get("highway") == "traffic_signals" and tags.get("traffic_signals:direction") != side
        )

    barriers = nodes_where(lambda tags: blocks(tags, bus))
    diagnostics.count("barriers and limits that stop the bus", len(barriers))
    turning = nodes_where(lambda tags: tags.get("highway") in _TURNING_PLACES)
    _, same_node, uses = np.unique(node, return_inverse=True, return_counts=True)
    cuts = (uses[same_node] > 1) | np.isin(node, [*barriers, *turning, *signals_facing_not("")])
    follows = np.roll(joined, 1)
    start, end = np.flatnonzero(joined & (cuts | ~follows)), np.flatnonzero(follows & (cuts | ~joined))
    # Every step counts, even between ways or between two nodes at one spot, so that `along_m` rises strictly.
    steps_m = np.where(joined[:-1], np.maximum(distance_m(lon[:-1], lat[:-1], lon[1:], lat[1:]), LEAST_STEP_M), 1.0)

    piece, against = np.nonzero(speeds_kph[way[start]] > 0)
    arc_way = way[start][piece]
    first, last = np.where(against, end[piece], start[piece]), np.where(against, start[piece], end[piece])
    index = np.full((len(start), 2), -1)
    index[piece, against] = np.arange(len(piece))
    labels = [tags.get("name") or tags.get("ref") or "" for tags in extract.way_tags]
    names, name = np.unique(np.array([label[:MAX_NAME_LENGTH] for label in labels], dtype=str), return_inverse=True)
    head = node[last]
    return Arcs(
        way_id=extract.way_id[arc_way],
        tail=node[first],
        head=head,
        twin=index[piece, 1 - against],
        first=first,
        last=last,
        road_class=np.array([CLASSES.index(street.road_class) for street in streets], dtype=np.int64)[arc_way],
        speed_kph=speeds_kph[arc_way, against],
        name=name[arc_way],
        destination=np.array([street.destination for street in streets], dtype=bool)[arc_way],
        bus_only=np.array([street.bus_only for street in streets], dtype=bool)[arc_way],
        stoppable=np.array([street.stoppable for street in streets], dtype=bool)[arc_way],
        signal=np.where(
            against, np.isin(head, signals_facing_not("forward")), np.isin(head, signals_facing_not("backward"))
        ),
        blocked=np.isin(head, barriers),
        turning_place=np.isin(head, turning),
        lon=lon,
        lat=lat,
        along_m=np.r_[0, np.cumsum(steps_m)],
        names=names,
    )


def _streets(
    extract: Extract, in_area: Ints, vehicle: Vehicle, bus: RoadUser, closed: list[str], diagnostics: StageDiagnostics
) -> list[Street]:
    streets = [_UNUSED] * len(extract.way_id)
    closures = {fold_name(name): name for name in closed}
    met, by_condition = set[str](), list[str]()

    @cache  # Most ways differ only in their names.
    def read(tags: tuple[tuple[str, str], ...]) -> Street | str:
        street, plain = read_street(dict(tags), vehicle, bus), {k: v for k, v in tags if not k.endswith(":conditional")}
        if isinstance(street, str) and len(plain) < len(tags) and not isinstance(read(tuple(plain.items())), str):
            return BY_CONDITION
        return street

    for way in in_area.tolist():
        tags = extract.way_tags[way]
        labels = (str(extract.way_id[way]), tags.get("name", ""), tags.get("ref", "")) if closures else ()
        shut = closures.keys() & map(fold_name, labels)
        met |= shut
        street = "closed in the config" if shut else read(tuple(tag for tag in tags.items() if tag[0] not in _LABELS))
        if isinstance(street, str):
            diagnostics.drop(street)
        else:
            streets[way] = street
        if street == BY_CONDITION:
            by_condition.append(tags.get("name", f"way {extract.way_id[way]}")[:MAX_NAME_LENGTH])
    if names := list(dict.fromkeys(by_condition)):
        when, some = " when buses can be out" if bus.hours else "", ", ".join(names[:3]) + ("..." if names[3:] else "")
        diagnostics.warnings.append(
            f"The bus keeps off {counted(len(by_condition), 'stretch', 'stretches')} of road all day ({some}), "
            f"for a closure that holds, or may hold, at some times{when}."
        )
    diagnostics.read = len(in_area)
    if unknown := [name for key, name in closures.items() if key not in met]:
        known = {extract.way_tags[way].get("name", "") for way in in_area}
        raise InputError(
            f"streets.closed: the service area has no street or way {quote_all(unknown)}. "
            f"The nearest names are {quote_all(closest_names(unknown[0], known, most=3))}."
        )
    return streets
