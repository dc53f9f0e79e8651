"""From a road file to the network, with an account of what was left out."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Flags
from railfeeder.common.countries import driving_side
from railfeeder.common.errors import InputError
from railfeeder.common.geo import Box
from railfeeder.common.words import counted
from railfeeder.config.bus_hours import BusHours
from railfeeder.config.driving import Streets, Vehicle
from railfeeder.io.stored import StageDiagnostics
from railfeeder.roads.driving.arcs import build_arcs
from railfeeder.roads.driving.closures import find_closures
from railfeeder.roads.driving.restrictions import forbidden_sequences
from railfeeder.roads.driving.turns import build_turns
from railfeeder.roads.foot.walkways import build_walkways
from railfeeder.roads.network import Arcs, RoadNetwork, Turns
from railfeeder.roads.osm.coverage import SITE_TO_ROAD_M, check_covered, partly_covered
from railfeeder.roads.osm.extract import Extract, Tags
from railfeeder.roads.osm.read import read_extract
from railfeeder.roads.routing.snap import Snapper
from railfeeder.roads.tagging.access import RoadUser, bus_of, walker_of
from railfeeder.roads.tagging.conditions import RoadHours
from railfeeder.sites.model import Site, Sites


@dataclass(frozen=True)
class Roads:
    """The part of a road file that the vehicle can drive."""

    extract: Extract
    joined: Flags
    arcs: Arcs
    turns: Turns
    bus: RoadUser
    all_diagnostics: list[StageDiagnostics]


class Built(NamedTuple):
    """A service area's network, and what there is to say of it."""

    network: RoadNetwork
    all_diagnostics: list[StageDiagnostics]


def road_hours(sites: Sites, date: dt.date, out: BusHours) -> RoadHours:
    """Return what conditional tags are read against. The sun rises as at the first station."""
    first = sites.stations[0]
    return RoadHours(
        date, out.start_s, out.end_s, sites.timezone, first.lon, first.lat, None, out.spare_s, out.beyond_s
    )


def build_roads(
    path: Path, area: Box | None, vehicle: Vehicle, streets: Streets, hours: RoadHours | None = None
) -> Roads:
    """Read a road file, within `area` if there is one, and `interpret` it."""
    return interpret(path, read_extract(path, area), area, vehicle, streets, hours)


def interpret(
    path: Path, extract: Extract, area: Box | None, vehicle: Vehicle, streets: Streets, hours: RoadHours | None
) -> Roads:
    """Turn an extract into the arcs and turns that this vehicle may drive. `path` is only for messages."""
    ways, restrictions = StageDiagnostics(what="ways", notes=extract.notes), StageDiagnostics(what="turn restrictions")
    hours = hours and replace(hours, region=streets.holiday_region or hours.region)
    joined, bus = extract.segments(area), bus_of(vehicle, hours)
    boxes = f"Its roads span {extract.box or 'nothing'}" + (f"; the service area spans {area}" if area else "")
    arcs = build_arcs(extract, joined, vehicle, bus, streets.closed, ways) if joined.any() else None
    if not arcs:
        raise InputError(
            f"{path}: has no road that the bus may drive here. {boxes}. Give an extract that covers the area."
        )
    forbidden = forbidden_sequences(extract, arcs, bus, restrictions) if streets.turn_restrictions else set()
    if not streets.turn_restrictions:
        restrictions.notes.append("Turn restrictions are switched off, so routes may make illegal turns.")
    turns = build_turns(arcs, forbidden, vehicle, drives_left=streets.driving_side == "left")
    if not turns.kerb.any():
        raise InputError(
            f"{path}: has no streets where a bus can stop, go round and come back. {boxes}. "
            "Give a larger extract, or set vehicle.turn_in_dead_ends if the bus can turn anywhere."
        )
    stranded = "no way in and out, or no room to turn"
    ways.drop(stranded, len(np.setdiff1d(arcs.way_id, arcs.way_id[turns.drivable])))
    ways.kept = ways.read - sum(ways.dropped.values())
    ways.count("ways cut at a missing node", len(np.unique(extract.point_way[np.isnan(extract.lon)])))
    ways.count("km that a bus can drive, by direction", round(arcs.length_m[turns.drivable].sum() / 1000, 1))
    ways.notes.append(f"Traffic keeps to the {streets.driving_side or 'right'}.")
    _report_unread(extract, bus.unread, ways)
    if hours:
        _report_doubtful_holidays(extract, hours, ways)
    return Roads(extract, joined, arcs, turns, bus, [ways, restrictions])


def build_network(
    path: Path,
    sites: Sites,
    vehicle: Vehicle,
    streets: Streets,
    hours: RoadHours | None = None,
    *,
    also_round: Sequence[Site] = (),
) -> Built:
    """Build the service area, and check that a bus can reach its stations and depots. `also_round` may lie outside."""
    area = sites.model_copy(update={"stations": [*sites.stations, *also_round]}).area(streets.buffer_km * 1000)
    extract = read_extract(path, area)
    if extract.box:
        check_covered(path, extract.box, sites, area)
    streets = streets.model_copy(update={"driving_side": streets.driving_side or driving_side(sites.timezone)})
    roads = interpret(path, extract, area, vehicle, streets, hours)
    roads.all_diagnostics[0].warnings += [*sites.warnings, *partly_covered(path, extract, sites)]
    snapper = Snapper(roads.arcs, roads.turns)
    faults = [
        f"{key}: '{site.name}' at lon {site.lon:.5f}, lat {site.lat:.5f} is {distance_m:,.0f} m from the nearest "
        f"street in {path} that a bus can stop on and leave; the limit is {SITE_TO_ROAD_M} m. "
        f"The extract's roads span {extract.box}; the service area spans {area}. "
        "Give the lon and lat of its entrance, or a larger extract."
        for key, group in (("stations", sites.stations), ("depots", sites.depots))
        for site in group
        if (distance_m := snapper.snap(site.lon, site.lat).distance_m) > SITE_TO_ROAD_M
    ]
    if faults:
        raise InputError("\n".join(faults))
    tracks = [line for line in extract.railways if area.covers(*line.T).any()]
    railway = np.vstack([np.zeros((0, 3)), *(np.insert(line, 0, number, axis=1) for number, line in enumerate(tracks))])
    walkways = build_walkways(extract, roads.joined, snapper, area, walker_of(roads.bus.hours))
    obeyed = extract if streets.turn_restrictions else replace(extract, relations=[])
    closures = find_closures(obeyed, roads.arcs, roads.turns, vehicle, roads.bus)
    return Built(RoadNetwork(roads.arcs, roads.turns, walkways, closures, railway), roads.all_diagnostics)


def _all_tags(extract: Extract) -> list[Tags]:
    return [*extract.way_tags, *extract.node_tags.values(), *(relation.tags for relation in extract.relations)]


def _report_doubtful_holidays(extract: Extract, hours: RoadHours, diagnostics: StageDiagnostics) -> None:
    """Say so if a tag depends on a holiday that may or may not hold here."""
    texts = (
        text for tags in _all_tags(extract) for key, text in tags.items() if key.endswith((":conditional", "_hours"))
    )
    if not any("PH" in text for text in texts):
        return
    for date in hours.dates[1:]:
        if (holiday := hours.holiday(date)) and not holiday.sure:
            remedy = "" if "-" in (hours.region or "") else " Set streets.holiday_region, such as GB-WLS, to settle it."
            diagnostics.warnings.append(
                f"{date} may be a public holiday here ({holiday.name}), so the bus keeps to the rules of the road "
                f"for both a holiday and a usual day.{remedy}"
            )


def _report_unread(extract: Extract, unread: set[tuple[str, str]], diagnostics: StageDiagnostics) -> None:
    """Count the tags whose conditions could not be read, and so were taken at their worst."""
    if not unread:
        return
    count = sum(not unread.isdisjoint(tags.items()) for tags in _all_tags(extract))
    key, text = min(unread)
    diagnostics.count("ways, gates and turns with a condition or limit that cannot be read", count)
    diagnostics.warnings.append(
        f"A condition or limit cannot be read on {counted(count, 'road, gate or turn', 'roads, gates or turns')}, "
        f"such as {key}={text:.80}. "
        "Any ban in it is taken to hold all day."
    )
