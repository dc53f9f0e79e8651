"""Set the fixed and the flexible service side by side, and write the fixed one's files."""

from collections.abc import Iterator

from railfeeder.config.planning import Operator
from railfeeder.export.drawing import Drawing, LegKey, Line
from railfeeder.export.fixed_route import FixedFiles, legs_of
from railfeeder.fixed_route.service import Tried
from railfeeder.fixed_route.verdict import Comparison
from railfeeder.roads.directions import Directions
from railfeeder.travel.build import Leg, draw_legs
from railfeeder.workflow.stages import fixed_stops
from railfeeder.workflow.stages.job import Job


class Settings(fixed_stops.Settings):
    """And who would run it."""

    name: str
    operator: Operator


def run(settings: Settings, job: Job) -> str:
    """Write the table, the chart and the verdict, and the files of the design for today's demand."""
    study, stops = fixed_stops.Study(settings, job), fixed_stops.Stops.load(job.input("stops"))
    tried = [
        Tried.load(fixed).model_copy(update={"flexible": Tried.load(flexible).flexible})
        for fixed, flexible in zip(job.inputs["designs"], job.inputs["flexible"], strict=True)
    ]
    today, label, network = next(own for own in tried if own.factor == 1), study.inputs.demand.label, study.network
    missed_cost = stops.missed_s * settings.costs.rider_hour / 3600
    comparison = Comparison(tried, settings.costs, settings.rules.walk_weight, missed_cost, label)
    comparison.write(list(_notes(today, stops)), job.outputs["table"])

    assert today.fixed is not None
    legs = (Leg(*leg) for trip in today.fixed.trips for leg in legs_of(trip))
    lines = draw_legs(network, stops.places, study.inputs.matrices.legend, settings.matrix, legs)
    drawn: list[tuple[LegKey, Line]] = [(leg, line.round(7).tolist()) for leg, line in lines.items()]
    name = settings.operator.name or settings.name
    name, places = f"{name} ({label} riders)" if label else name, {place.id: place for place in stops.places}
    directions = Directions(network)
    where = {end: directions.where(places[end].position) for leg in lines for end in leg[:2]}
    files = FixedFiles(name, today.fixed, places, Drawing(legs=drawn, streets=[], where=where), study.inputs.rides)
    files.write_feed(settings.operator, job.outputs["feed"])
    files.write_timetable(job.outputs["timetable"])
    files.write_duties(job.outputs["duties"])
    files.write_layers(job.outputs["routes"], job.outputs["route_stops"])
    files.write_map(network.arcs, job.outputs["map"])
    return str(job.outputs["table"])


def _notes(today: Tried, stops: fixed_stops.Stops) -> Iterator[str]:
    yield from stops.warnings
    if today.own and today.own.dropped:
        yield f"The fleet cannot work {today.own.dropped} of your {len(stops.own)} trips, so those do not run."
    if stops.too_quick:
        yield f"{stops.too_quick} of your {len(stops.own)} trips are timed quicker than a bus can drive them."
    yield "The fixed route's timetable, duties, layers and GTFS feed are in studies/fixed-route."
