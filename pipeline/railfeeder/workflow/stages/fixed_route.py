"""Set the fixed and the flexible service side by side, and write the fixed one's files."""

from collections.abc import Iterator

from railfeeder.analysis.outcome import Outcome
from railfeeder.common.words import counted
from railfeeder.config.planning import Operator
from railfeeder.demand.points import Place
from railfeeder.demand.stops.public import CROWD_M, stops_among_few_homes, unlisted_stops
from railfeeder.export.drawing import Drawing, LegKey, LonLatLine
from railfeeder.export.feeds.common import withhold_feed
from railfeeder.io.files import write_text
from railfeeder.roads.homes import Homes
from railfeeder.roads.wayfinding.directions import StopDescriber
from railfeeder.studies.fixed_route.comparison import ServiceComparison
from railfeeder.studies.fixed_route.files import FixedRouteFiles, legs_of
from railfeeder.studies.fixed_route.service import DemandLevel, FixedService
from railfeeder.travel.build import LegToDraw, draw_legs
from railfeeder.workflow.stages import fixed_stops
from railfeeder.workflow.stages.fixed_stops import FixedRouteInputs, FixedRouteStops
from railfeeder.workflow.stages.job import Job

CAUTION = "Private: some of these stops may show where a rider lives. Do not publish them."


class Settings(fixed_stops.Settings):
    """Also who would run the service."""

    name: str
    operator: Operator


def run(settings: Settings, job: Job) -> str:
    """Write the table, the chart and the verdict, and the files of the design for today's demand."""
    study = FixedRouteInputs(settings, job)
    stops = FixedRouteStops.load(job.input("stops"))
    levels = [
        DemandLevel.load(fixed).model_copy(update={"flexible": DemandLevel.load(flexible).flexible})
        for fixed, flexible in zip(job.inputs["designs"], job.inputs["flexible"], strict=True)
    ]
    today = next(level for level in levels if level.factor == 1)
    label = study.inputs.demand.label
    network = study.network
    missed_cost = stops.missed_s * settings.costs.rider_hour / 3600
    comparison = ServiceComparison(levels, settings.costs, settings.rules.walk_weight, missed_cost, label)
    assert today.fixed is not None
    revealing = _revealing_stops(today.fixed, stops, study)
    beside_plan = comparison.beside_plan(Outcome.load(job.input("planned")).figures)
    comparison.write([*beside_plan, *_notes(today, stops, revealing)], job.outputs["table"])

    legs = (LegToDraw(*leg) for trip in today.fixed.trips for leg in legs_of(trip))
    lines = draw_legs(network, stops.places, study.inputs.matrices.metadata, settings.matrix, legs)
    drawn: list[tuple[LegKey, LonLatLine]] = [(leg, line.round(7).tolist()) for leg, line in lines.items()]
    name = settings.operator.name or settings.name
    name = f"{name} ({label} riders)" if label else name
    places = {place.id: place for place in stops.places}
    where = StopDescriber(network).describe({end: places[end].position for leg in lines for end in leg[:2]})
    drawing = Drawing(legs=drawn, streets=[], where=where)
    note = job.outputs["gtfs_note"]
    files = FixedRouteFiles(name, today.fixed, places, drawing, study.inputs.rides, CAUTION if revealing else "")
    if revealing:
        remedy = "Move those stops to public places, and publish the route from your own scheduling system: "
        listing = "; ".join(drawing.label(stop) for stop in revealing)
        withhold_feed(note, f"{counted(len(revealing), 'stop')} may show where a rider lives", f"{remedy}{listing}.")
    else:
        write_text(note, "Each stop of gtfs.zip is a mapped bus stop, is among many homes, or is for no real rider.\n")
        files.write_feed(settings.operator, note.with_suffix(".zip"))
    files.write_timetable(job.outputs["timetable"])
    files.write_duties(job.outputs["duties"])
    files.write_layers(job.outputs["routes"], job.outputs["route_stops"])
    files.write_map(network.arcs, job.outputs["map"])
    return str(job.outputs["table"])


def _revealing_stops(service: FixedService, stops: FixedRouteStops, study: FixedRouteInputs) -> list[Place]:
    """Return the stops that may show where a rider lives.

    The design follows riders' homes, each moved only to another home nearby, so a lone house gets a stop at its door.
    """
    if not study.settings.demand.traces_riders:
        return []
    called = {call.place for trip in service.trips for call in trip.calls}
    unlisted = unlisted_stops((place for place in stops.places if place.id in called), study.network)
    if study.settings.fixed_route.spread_m < CROWD_M:
        return unlisted
    return stops_among_few_homes(unlisted, study.network, Homes.load(study.job.input("homes")))


def _notes(today: DemandLevel, stops: FixedRouteStops, revealing: list[Place]) -> Iterator[str]:
    yield from stops.warnings
    given = counted(len(stops.planner_trips), "trip")
    if today.planner and today.planner.dropped:
        yield f"The fleet cannot work {today.planner.dropped} of your {given}, so those do not run."
    if stops.too_quick:
        yield f"{stops.too_quick} of your {given} are timed quicker than a bus can drive them."
    if revealing:
        yield (
            "The fixed route's timetable, duties and layers are in studies/fixed-route. It has no GTFS feed, as "
            f"{counted(len(revealing), 'stop')} may show where a rider lives: see gtfs.txt there."
        )
    else:
        yield "The fixed route's timetable, duties, layers and GTFS feed are in studies/fixed-route."
