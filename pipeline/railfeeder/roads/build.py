"""From a road file to the network, with an account of what was left out."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from railfeeder.common.arrays import Flags
from railfeeder.common.countries import driving_side
from railfeeder.common.errors import InputError
from railfeeder.common.geo import Box, position_fault
from railfeeder.config.driving import Streets, Vehicle
from railfeeder.io.stored import Tally
from railfeeder.roads.arcs import build_arcs
from railfeeder.roads.extract import Extract
from railfeeder.roads.network import Arcs, RoadNetwork, Turns
from railfeeder.roads.read import read_extract
from railfeeder.roads.restrictions import forbidden_sequences
from railfeeder.roads.snap import Snapper
from railfeeder.roads.turns import build_turns
from railfeeder.roads.walkways import build_walkways
from railfeeder.sites.model import Site, Sites

SITE_TO_ROAD_M = 500


@dataclass(frozen=True)
class Roads:
    """The part of a road file that the vehicle can drive."""

    extract: Extract
    joined: Flags
    arcs: Arcs
    turns: Turns
    tallies: list[Tally]


def build_roads(path: Path, area: Box | None, vehicle: Vehicle, streets: Streets) -> Roads:
    """Read a road file, within `area` if there is one, and `interpret` it."""
    return interpret(path, read_extract(path, area), area, vehicle, streets)


def interpret(path: Path, extract: Extract, area: Box | None, vehicle: Vehicle, streets: Streets) -> Roads:
    """Turn an extract into the arcs and turns that this vehicle may drive. `path` is only for messages."""
    ways, restrictions = Tally(what="ways", notes=extract.notes), Tally(what="turn restrictions")
    joined = extract.segments(area)
    boxes = f"Its roads span {extract.box or 'nothing'}" + (f"; the service area spans {area}" if area else "")
    arcs = build_arcs(extract, joined, vehicle, streets.closed, ways) if joined.any() else None
    if not arcs:
        raise InputError(
            f"{path}: has no road that the bus may drive here. {boxes}. Give an extract that covers the area."
        )
    forbidden = forbidden_sequences(extract, arcs, vehicle, restrictions) if streets.turn_restrictions else set()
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
    return Roads(extract, joined, arcs, turns, [ways, restrictions])


def build_network(
    path: Path, sites: Sites, vehicle: Vehicle, streets: Streets, *, also_round: Sequence[Site] = ()
) -> tuple[RoadNetwork, list[Tally]]:
    """Build the service area, and check that a bus can reach its stations and depots. `also_round` may lie outside."""
    area = sites.model_copy(update={"stations": [*sites.stations, *also_round]}).area(streets.buffer_km * 1000)
    extract = read_extract(path, area)
    if extract.box:
        check_covered(path, extract.box, sites, area)
    streets = streets.model_copy(update={"driving_side": streets.driving_side or driving_side(sites.timezone)})
    roads = interpret(path, extract, area, vehicle, streets)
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
    walkways = build_walkways(extract, roads.joined, snapper, area)
    return RoadNetwork(roads.arcs, roads.turns, walkways, railway), roads.tallies


def check_covered(path: Path, box: Box, sites: Sites, area: Box) -> None:
    """Raise InputError for each station or depot that lies outside `box`, the span of the extract's roads."""
    reach = box.grown(SITE_TO_ROAD_M)
    faults = [
        f"{key}: '{site.name}' at lon {site.lon:.5f}, lat {site.lat:.5f} is outside {path}. The extract's roads span "
        f"{box}; the service area spans {area}. "
        + (
            f"Its {fault}."
            if (fault := position_fault(site.lon, site.lat, reach))
            else "Give an extract that covers it."
        )
        for key, group in (("stations", sites.stations), ("depots", sites.depots))
        for site in group
        if not reach.holds(site.lon, site.lat)
    ]
    if faults:
        raise InputError("\n".join(faults))
