"""Build the road network from a road file, and count what was left out."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Flags, Floats
from railfeeder.common.countries import driving_side
from railfeeder.common.errors import ErrorCollector, InputError
from railfeeder.common.geo import Box
from railfeeder.common.words import counted
from railfeeder.config.bus_hours import BusHours
from railfeeder.config.driving import Streets, Vehicle
from railfeeder.io.stored import StageDiagnostics
from railfeeder.roads.dates import DatedRules
from railfeeder.roads.driving.arcs import build_arcs
from railfeeder.roads.driving.closures import find_closures
from railfeeder.roads.driving.restrictions import forbidden_sequences
from railfeeder.roads.driving.turns import build_turns
from railfeeder.roads.foot.walkways import build_walkways
from railfeeder.roads.network import Arcs, RoadNetwork, Turns
from railfeeder.roads.osm.coverage import SITE_TO_ROAD_M, check_covered, coverage_warnings
from railfeeder.roads.osm.extract import Extract, Tags
from railfeeder.roads.osm.read import read_extract
from railfeeder.roads.routing.snap import Snapper
from railfeeder.roads.tagging.access import RoadUser, bus_user, foot_user
from railfeeder.roads.tagging.conditions import RoadHours
from railfeeder.sites.model import Site, Sites


@dataclass(frozen=True)
class DrivableRoads:
    """The part of a road file that the vehicle can drive."""

    extract: Extract
    joined: Flags
    """By point of the extract: whether a segment within the area joins it to the next."""
    arcs: Arcs
    turns: Turns
    bus: RoadUser
    all_diagnostics: list[StageDiagnostics]
    """Of the ways, and then of the turn restrictions."""


class BuiltNetwork(NamedTuple):
    """A service area's network, and the diagnostics of building it."""

    network: RoadNetwork
    all_diagnostics: list[StageDiagnostics]


def road_hours(sites: Sites, date: dt.date, bus_hours: BusHours) -> RoadHours:
    """Return the hours against which conditional tags are read. Sunrise and sunset are the first station's."""
    station = sites.stations[0]
    return RoadHours(
        date=date,
        start_s=bus_hours.start_s,
        end_s=bus_hours.end_s,
        timezone=sites.timezone,
        lon=station.lon,
        lat=station.lat,
        spare_s=bus_hours.spare_s,
        beyond_s=bus_hours.beyond_s,
    )


def build_roads(
    path: Path, area: Box | None, vehicle: Vehicle, streets: Streets, hours: RoadHours | None = None
) -> DrivableRoads:
    """Read a road file, within `area` if there is one, and return what the vehicle can drive."""
    return interpret_extract(path, read_extract(path, area), area, vehicle, streets, hours)


def interpret_extract(
    path: Path, extract: Extract, area: Box | None, vehicle: Vehicle, streets: Streets, hours: RoadHours | None
) -> DrivableRoads:
    """Turn an extract into the arcs and turns that this vehicle may drive. `path` is only for messages."""
    ways = StageDiagnostics(what="ways", notes=extract.notes)
    restrictions = StageDiagnostics(what="turn restrictions")
    hours = hours and replace(hours, region=streets.holiday_region or hours.region)
    joined = extract.segments(area)
    bus = bus_user(vehicle, hours)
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
    _report_unreadable(extract, bus.unreadable, ways)
    if hours:
        _report_doubtful_holidays(extract, hours, ways)
    return DrivableRoads(extract, joined, arcs, turns, bus, [ways, restrictions])


def build_network(
    path: Path,
    sites: Sites,
    vehicle: Vehicle,
    streets: Streets,
    hours: RoadHours | None = None,
    *,
    also_round: Sequence[Site] = (),
) -> BuiltNetwork:
    """Build the service area's network, and check that a bus can reach its stations and depots.

    The area also takes in the sites of `also_round`, which are not checked.
    """
    area = sites.model_copy(update={"stations": [*sites.stations, *also_round]}).area(streets.buffer_km * 1000)
    return _network_of_extract(path, read_extract(path, area), area, sites, vehicle, streets, hours)


def build_networks(
    path: Path, sites: Sites, vehicle: Vehicle, streets: Streets, hours_of_dates: Sequence[RoadHours]
) -> Iterator[tuple[list[dt.date], BuiltNetwork]]:
    """Yield each group of dates that have the same closures, with their network. The road file is read once."""
    area = sites.area(streets.buffer_km * 1000)
    extract = read_extract(path, area)
    rules = DatedRules(extract, vehicle)
    effects = [rules.effects(replace(hours, region=streets.holiday_region or hours.region)) for hours in hours_of_dates]
    groups = defaultdict(list)
    for hours, dates_effects in zip(hours_of_dates, effects, strict=True):
        groups[effects.index(dates_effects)].append(hours)
    for group in groups.values():
        built = _network_of_extract(path, extract, area, sites, vehicle, streets, group[0])
        yield [hours.date for hours in group], built


def _network_of_extract(
    path: Path, extract: Extract, area: Box, sites: Sites, vehicle: Vehicle, streets: Streets, hours: RoadHours | None
) -> BuiltNetwork:
    if extract.box:
        check_covered(path, extract.box, sites, area)
    streets = streets.model_copy(update={"driving_side": streets.driving_side or driving_side(sites.timezone)})
    roads = interpret_extract(path, extract, area, vehicle, streets, hours)
    roads.all_diagnostics[0].warnings += [*sites.warnings, *coverage_warnings(path, extract, sites)]
    snapper = Snapper(roads.arcs, roads.turns)
    _check_sites_near_streets(path, extract, area, sites, snapper)
    walkways = build_walkways(extract, roads.joined, snapper, area, foot_user(roads.bus.hours))
    obeyed = extract if streets.turn_restrictions else replace(extract, relations=[])
    closures = find_closures(obeyed, roads.arcs, roads.turns, vehicle, roads.bus)
    network = RoadNetwork(roads.arcs, roads.turns, walkways, closures, _railway_rows(extract, area))
    return BuiltNetwork(network, roads.all_diagnostics)


def _check_sites_near_streets(path: Path, extract: Extract, area: Box, sites: Sites, snapper: Snapper) -> None:
    errors = ErrorCollector()
    for key, group in (("stations", sites.stations), ("depots", sites.depots)):
        for site in group:
            distance_m = snapper.snap(site.lon, site.lat).distance_m
            errors.unless(
                distance_m <= SITE_TO_ROAD_M,
                f"{key}: '{site.name}' at lon {site.lon:.5f}, lat {site.lat:.5f} is {distance_m:,.0f} m from the "
                f"nearest street in {path} that a bus can stop on and leave; the limit is {SITE_TO_ROAD_M} m. "
                f"The extract's roads span {extract.box}; the service area spans {area}. "
                "Give the lon and lat of its entrance, or a larger extract.",
            )
    errors.raise_any()


def _railway_rows(extract: Extract, area: Box) -> Floats:
    """Return the tracks that enter the area, as `RoadNetwork.railway` holds them."""
    tracks = [line for line in extract.railways if area.covers(*line.T).any()]
    numbered = (np.insert(line, 0, number, axis=1) for number, line in enumerate(tracks))
    return np.vstack([np.zeros((0, 3)), *numbered])


def _all_tags(extract: Extract) -> list[Tags]:
    return [*extract.way_tags, *extract.node_tags.values(), *(relation.tags for relation in extract.relations)]


def _report_doubtful_holidays(extract: Extract, hours: RoadHours, diagnostics: StageDiagnostics) -> None:
    """Warn if a tag depends on a holiday that may or may not hold here."""
    texts = (
        text for tags in _all_tags(extract) for key, text in tags.items() if key.endswith((":conditional", "_hours"))
    )
    if not any("PH" in text for text in texts):
        return
    for date in hours.dates[1:]:
        holiday = hours.holiday(date)
        if holiday and not holiday.sure:
            remedy = "" if "-" in (hours.region or "") else " Set streets.holiday_region, such as GB-WLS, to settle it."
            diagnostics.warnings.append(
                f"{date} may be a public holiday here ({holiday.name}), so the bus keeps to the rules of the road "
                f"for both a holiday and a usual day.{remedy}"
            )


def _report_unreadable(extract: Extract, unreadable: set[tuple[str, str]], diagnostics: StageDiagnostics) -> None:
    """Count the tags whose conditions could not be read, and so were taken at their worst."""
    if not unreadable:
        return
    count = sum(not unreadable.isdisjoint(tags.items()) for tags in _all_tags(extract))
    key, text = min(unreadable)
    diagnostics.count("ways, gates and turns with a condition or limit that cannot be read", count)
    diagnostics.warnings.append(
        f"A condition or limit cannot be read on {counted(count, 'road, gate or turn', 'roads, gates or turns')}, "
        f"such as {key}={text:.80}. "
        "Any ban in it is taken to hold all day."
    )
