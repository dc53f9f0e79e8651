"""Draw every leg along the streets."""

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
from railfeeder.travel.build import LegToDraw, draw_legs
from railfeeder.travel.matrices import Matrices
from railfeeder.workflow.stages.job import Job, StageSettings

STREET_DIGITS = 5
"""Decimals of a degree: about a metre."""
BY_THE_TRACKS_M = 400
STRAIGHT_WALK_M = 5
"""A walk this little longer than the straight line is drawn as one."""
LEG_DIGITS = 7
"""As fine as OSM itself, so that a leg lies exactly on its ways."""


class Settings(StageSettings):
    """The source of travel times, whose paths the lines must follow."""

    matrix: Matrix


def run(settings: Settings, job: Job) -> str:
    """Save the legs that the blocks drive, and the streets and catchments to show them over."""
    network, outcome = RoadNetwork.load(job.input("network")), Outcome.load(job.input("outcome"))
    legend = Matrices.load(job.input("matrices")).metadata
    lines = draw_legs(network, outcome.places, legend, settings.matrix, (LegToDraw(*leg) for leg in all_legs(outcome)))
    streets = [(kind, name, _rounded(line, STREET_DIGITS)) for kind, name, line in backdrop_lines(network.arcs)]
    areas = [
        (own.info.site.name, kind, shape.__geo_interface__["coordinates"])
        for own in Catchments.load(job.input("catchments")).by_station
        for kind, shape in catchment_shapes(own).items()
    ]
    legs: list[tuple[LegKey, LonLatLine]] = [(leg, _rounded(line, LEG_DIGITS)) for leg, line in lines.items()]
    directions, timetable = StopDescriber(network), Timetable.load(job.input("trains"))
    approaches, lost = ApproachDescriber(network, directions), _lost_stops(outcome, network)
    stations = [place for place in outcome.places if place.kind == "station"]
    drawing = Drawing(
        legs=legs,
        streets=streets,
        areas=areas,
        railway=[_rounded(line, STREET_DIGITS) for line in _railway(network, timetable, stations)],
        walks=dict(_walks(outcome, network)),
        where=directions.describe({place.id: place.position for place in (*lost.values(), *outcome.places)}),
        approach={place.id: turns for place in outcome.places if (turns := approaches.to(place.position))},
    )
    loads = list(street_loads(outcome, drawing, network.arcs))
    lost_calls = {party: drawing.label(place) for party, place in lost.items()}
    drawing.model_copy(update={"loads": loads, "lost_calls": lost_calls}).save(job.outputs["drawing"])
    return f"{len(lines):,} legs drawn"


def _lost_stops(outcome: Outcome, network: RoadNetwork) -> dict[str, Place]:
    """Return, by party, each stop that a replan took off a sheet. One that the plan has dropped is snapped again."""
    calls = [call for shift in (outcome.replan.shifts if outcome.replan else ()) for call in shift.gone]
    if not calls:
        return {}
    snapper, places = Snapper(network.arcs, network.turns), {(place.lon, place.lat): place for place in outcome.places}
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


def _railway(network: RoadNetwork, timetable: Timetable, places: Sequence[Place]) -> Iterator[Floats]:
    """Yield the extract's tracks. For a station that none passes, yield straight lines between its trains' calls."""
    number, lon, lat = network.railway.T
    if len(number):
        yield from np.split(network.railway[:, 1:], np.flatnonzero(np.diff(number)) + 1)
    bare = {own.id for own in places if distance_m(lon, lat, own.lon, own.lat).min(initial=np.inf) > BY_THE_TRACKS_M}
    calls = (train.onward for train in timetable.trains if train.station in bare)
    yield from map(
        np.array, sorted({tuple(sorted((one[:2], other[:2]))) for own in calls for one, other in pairwise(own)})
    )


def _walks(outcome: Outcome, network: RoadNetwork) -> Iterator[tuple[str, LonLatLine]]:
    """Other riders' homes are only drawn by chance, so only bookings have a walk to show."""
    place, walker = {own.id: own for own in outcome.places}, None
    for party in outcome.parties:
        if party.source != "booking" or not party.stop or party.lon is None or party.lat is None:
            continue
        ends = (party.lon, party.lat), (place[party.stop].lon, place[party.stop].lat)
        line = np.array(ends)
        if party.walk_m > distance_m(*ends[0], *ends[1]) + STRAIGHT_WALK_M and len(network.walkways.lon):
            walker = walker or WalkRouter(network.walkways, network.arcs.frame)
            line = walker.path(*ends, limit_m=party.walk_m + 100)
        yield party.id, _rounded(line, LEG_DIGITS)


def _rounded(line: Floats, digits: int) -> LonLatLine:
    return [(lon, lat) for lon, lat in np.round(line, digits).tolist()]
