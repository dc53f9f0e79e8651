"""Draw a plan: every leg along the streets, and the streets, railway and catchments to show it over."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from railfeeder.analysis.outcome import Outcome
from railfeeder.common.arrays import Floats
from railfeeder.common.geo import distance_m
from railfeeder.config.driving import Matrix
from railfeeder.demand.catchments.model import Catchments
from railfeeder.demand.catchments.shapes import catchment_shapes
from railfeeder.demand.points import Place, UniqueIds
from railfeeder.export.drawing import Drawing, LegKey, LonLatLine, all_legs
from railfeeder.export.gis.street_loads import street_loads
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.backdrop import backdrop_lines
from railfeeder.roads.foot.walking import WalkRouter
from railfeeder.roads.network import RoadNetwork
from railfeeder.roads.routing.snap import Snapper
from railfeeder.roads.wayfinding.approach import ApproachDescriber
from railfeeder.roads.wayfinding.directions import StopDescriber
from railfeeder.service.inputs import Inputs
from railfeeder.travel.build import LegToDraw, draw_legs

STREET_DIGITS = 5
"""Decimals of a degree: about a metre."""
BY_THE_TRACKS_M = 400
"""A station farther than this from the extract's tracks has its line drawn from the timetable."""
STRAIGHT_WALK_M = 5
"""A walk that is at most this much longer than the straight line is drawn straight."""
LEG_DIGITS = 7
"""As fine as OSM itself, so that a leg lies exactly on its ways."""


def draw_plan(
    outcome: Outcome, inputs: Inputs, network: RoadNetwork, catchments: Catchments, matrix: Matrix
) -> Drawing:
    """Draw the legs that the blocks drive, along the paths that the source of travel times, `matrix`, gave them."""
    wanted = (LegToDraw(*leg) for leg in all_legs(outcome))
    lines = draw_legs(network, outcome.places, inputs.matrices.metadata, matrix, wanted)
    legs: list[tuple[LegKey, LonLatLine]] = [(leg, _rounded(line, LEG_DIGITS)) for leg, line in lines.items()]
    streets = [(kind, name, _rounded(line, STREET_DIGITS)) for kind, name, line in backdrop_lines(network.arcs)]
    areas = [
        (catchment.info.site.name, kind, shape.__geo_interface__["coordinates"])
        for catchment in catchments.by_station
        for kind, shape in catchment_shapes(catchment).items()
    ]
    directions = StopDescriber(network)
    approaches = ApproachDescriber(network, directions)
    lost = _lost_stops(outcome, network)
    stations = [place for place in outcome.places if place.kind == "station"]
    drawing = Drawing(
        legs=legs,
        streets=streets,
        areas=areas,
        railway=[_rounded(line, STREET_DIGITS) for line in _railway(network, inputs.timetable, stations)],
        walks=dict(_walks(outcome, network)),
        where=directions.describe({place.id: place.position for place in (*lost.values(), *outcome.places)}),
        approach={place.id: turns for place in outcome.places if (turns := approaches.describe(place.position))},
    )
    loads = list(street_loads(outcome, drawing, network.arcs))
    lost_calls = {party: drawing.label(place) for party, place in lost.items()}
    return drawing.model_copy(update={"loads": loads, "lost_calls": lost_calls})


def _lost_stops(outcome: Outcome, network: RoadNetwork) -> dict[str, Place]:
    """Return, by party, each stop that a replan took off a sheet. One that the plan has dropped is snapped again."""
    calls = [call for shift in (outcome.replan.shifts if outcome.replan else ()) for call in shift.gone]
    if not calls:
        return {}
    snapper = Snapper(network.arcs, network.turns)
    places = {(place.lon, place.lat): place for place in outcome.places}
    ids = UniqueIds(place.id for place in outcome.places)
    for call in calls:
        if (call.lon, call.lat) not in places:
            places[call.lon, call.lat] = Place(
                id=ids.unique(call.stop),
                kind="station" if call.home else "stop",
                name=call.stop_name,
                lon=call.lon,
                lat=call.lat,
                position=snapper.snap(call.lon, call.lat).positions[0],
            )
    return {call.party: places[call.lon, call.lat] for call in calls}


def _railway(network: RoadNetwork, timetable: Timetable, stations: Sequence[Place]) -> Iterator[Floats]:
    """Yield the extract's tracks. For a station that none passes, yield straight lines between its trains' calls."""
    track, lon, lat = network.railway.T
    if len(track):
        yield from np.split(network.railway[:, 1:], np.flatnonzero(np.diff(track)) + 1)
    off_the_tracks = {
        station.id
        for station in stations
        if distance_m(lon, lat, station.lon, station.lat).min(initial=np.inf) > BY_THE_TRACKS_M
    }
    segments = {
        tuple(sorted((call[:2], next_call[:2])))
        for train in timetable.trains
        if train.station in off_the_tracks
        for call, next_call in pairwise(train.onward)
    }
    yield from map(np.array, sorted(segments))


def _walks(outcome: Outcome, network: RoadNetwork) -> Iterator[tuple[str, LonLatLine]]:
    """Yield each booked party's walk to its stop. Other riders' homes are drawn by chance, so they have none."""
    places = {place.id: place for place in outcome.places}
    walker = None
    for party in outcome.parties:
        if party.source != "booking" or not party.stop or party.lon is None or party.lat is None:
            continue
        ends = (party.lon, party.lat), (places[party.stop].lon, places[party.stop].lat)
        line = np.array(ends)
        if party.walk_m > distance_m(*ends[0], *ends[1]) + STRAIGHT_WALK_M and len(network.walkways.lon):
            walker = walker or WalkRouter(network.walkways, network.arcs.frame)
            line = walker.path(*ends, limit_m=party.walk_m + 100)
        yield party.id, _rounded(line, LEG_DIGITS)


def _rounded(line: Floats, digits: int) -> LonLatLine:
    return [(lon, lat) for lon, lat in np.round(line, digits).tolist()]
