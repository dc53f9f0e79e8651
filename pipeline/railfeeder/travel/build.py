"""Build the matrices, and draw legs, from the source that the config names."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Floats
from railfeeder.common.errors import InputError
from railfeeder.common.service_day import ServiceDay
from railfeeder.common.words import counted
from railfeeder.config.driving import Matrix, Traffic
from railfeeder.demand.points import DemandPoint, Place
from railfeeder.io.stored import StageDiagnostics
from railfeeder.io.tables import TableSource
from railfeeder.problem.instance import MAX_DENSE_PLACES, MAX_PLACES
from railfeeder.problem.sparse import UNREACHABLE, SparseMatrix
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.network import RoadNetwork
from railfeeder.travel.leg_timer import LegTimer, rounded_layers, waypoint_of
from railfeeder.travel.matrices import Matrices, MatrixMetadata
from railfeeder.travel.matrix_file import read_matrix
from railfeeder.travel.near_pairs import Sharing, near_pair_keys
from railfeeder.travel.open_hours import open_hours_s
from railfeeder.travel.osrm import FAR_SNAP_M, Osrm
from railfeeder.travel.speeds import fit_speeds, read_journeys, router_for


class LegToDraw(NamedTuple):
    """A drive between two places, at the speeds of a period."""

    origin: str
    destination: str
    period: str | None


def times_to_serve_s(timetable: Timetable, points: Iterable[DemandPoint]) -> list[int]:
    """List the times near which a bus is out: every train's, and any booked window that lies apart from its train."""
    trains = (*timetable.served("to_station"), *timetable.served("from_station"))
    times_s = [train.time_s for train in trains]
    for point in points:
        window_end_s = point.earliest_s if point.home else point.latest_s  # The end that is nearer to the train.
        if point.source == "booking" and window_end_s is not None and point.train_s is not None:
            times_s.append(max(window_end_s, point.train_s) if point.home else min(window_end_s, point.train_s))
    return times_s


def build_matrices(
    network: RoadNetwork,
    places: Sequence[Place],
    traffic: Traffic,
    source: Matrix,
    day: ServiceDay,
    workers: int,
    times_s: Sequence[int] = (),
    sharing: Sharing | None = None,
) -> Matrices:
    """Return whole seconds and metres between places, for each period. A pair with no route is `UNREACHABLE`.

    The paths keep off roads that close within the network's hours, or while a bus is out for one of `times_s`. With
    over `MAX_DENSE_PLACES`, only the legs that `sharing` calls for are timed.
    """
    limit = MAX_PLACES if sharing and not source.file else MAX_DENSE_PLACES
    if len(places) > limit:
        raise InputError(
            f"demand: needs {len(places):,} stops, over the limit of {limit:,}. Set stops.gather_bookings."
        )
    diagnostics = StageDiagnostics(what="pairs of places")
    speed_factor, periods = traffic.speed_factor, traffic.periods
    open_s = (-np.inf, np.inf)
    if not (source.osrm or source.file):
        if traffic.observed:
            journeys = read_journeys(traffic.observed, day, diagnostics.warnings.append)
            fitted_factor, periods = fit_speeds(network.arcs, network.turns, journeys, periods, diagnostics)
            speed_factor *= fitted_factor
        open_s = open_hours_s(network, places, times_s, day, diagnostics)
    from_s, until_s = (int(end_s) if np.isfinite(end_s) else None for end_s in open_s)
    metadata = MatrixMetadata(
        place_ids=[place.id for place in places],
        periods=periods,
        speed_factor=speed_factor,
        diagnostics=diagnostics,
        open_from_s=from_s,
        open_until_s=until_s,
    )
    if source.file:
        matrices = _from_file(source.file, places, metadata)
    else:
        matrices = _from_roads(network, places, metadata, LegTimer(network, metadata, source, workers), sharing)
    _count_pairs(matrices)
    return matrices


def _from_file(file: TableSource, places: Sequence[Place], metadata: MatrixMetadata) -> Matrices:
    diagnostics, optional = metadata.diagnostics, {place.id for place in places if place.alternative}
    place_ids, time_s, distance_m = read_matrix(file, metadata.place_ids, optional, diagnostics.warnings.append)
    diagnostics.notes.append("Times are from the matrix file. Lines on the map are the built-in router's.")
    left_out = len(places) - len(place_ids)
    diagnostics.count("other kerbs and corners with no row in the matrix file, so not offered", left_out)
    for values in (time_s, distance_m):
        np.fill_diagonal(values, 0)
    layers = rounded_layers(time_s, distance_m, metadata.speed_factor, metadata.periods)
    return Matrices(metadata.model_copy(update={"place_ids": place_ids}), *layers)


def _from_roads(
    network: RoadNetwork, places: Sequence[Place], metadata: MatrixMetadata, timer: LegTimer, sharing: Sharing | None
) -> Matrices:
    diagnostics = metadata.diagnostics
    if sharing and len(places) > MAX_DENSE_PLACES:
        xy_m = network.arcs.frame.xy_m([place.lon for place in places], [place.lat for place in places])
        matrices = Matrices(metadata, *timer.sparse(places, xy_m, near_pair_keys(places, xy_m, sharing)))
        diagnostics.notes.append(
            f"With over {MAX_DENSE_PLACES:,} places, a bus goes from one party straight on to another only if the two "
            "are near each other in place and time."
        )
    else:
        matrices = Matrices(metadata, *timer.table(places, places))
    if timer.server:
        if timer.server.moved_m:
            stops = counted(len(timer.server.moved_m), "stop")
            diagnostics.warnings.append(f"OSRM has no road within {FAR_SNAP_M} m of {stops}, so no bus goes there.")
        diagnostics.notes.append("Times and lines are from OSRM, so they follow its vehicle and its closures.")
    return matrices


def _count_pairs(matrices: Matrices) -> None:
    diagnostics, usual_s = matrices.metadata.diagnostics, matrices.time_s[0]
    times_s = usual_s.pair_values if isinstance(usual_s, SparseMatrix) else usual_s
    diagnostics.drop("no route", int((times_s == UNREACHABLE).sum()))
    diagnostics.read = times_s.size - len(matrices.metadata.place_ids)
    diagnostics.kept = diagnostics.read - sum(diagnostics.dropped.values())


def draw_legs(
    network: RoadNetwork, places: Sequence[Place], metadata: MatrixMetadata, source: Matrix, legs: Iterable[LegToDraw]
) -> dict[LegToDraw, Floats]:
    """Return each leg's longitudes and latitudes, along the path that its time came from."""
    arcs = network.arcs
    place_by_id = {place.id: place for place in places}
    distinct_legs = list(dict.fromkeys(legs))
    if source.osrm:
        server = Osrm(source)
        return {
            leg: server.line(
                waypoint_of(arcs, place_by_id[leg.origin]), waypoint_of(arcs, place_by_id[leg.destination])
            )
            for leg in distinct_legs
        }
    turns = network.turns if source.file else network.open_throughout(*metadata.open_s)
    routers = {
        period.name if period else None: router_for(arcs, turns, period, metadata.speed_factor)
        for period in (None, *metadata.periods)
    }
    legs_by_search = defaultdict(list)
    for leg in distinct_legs:
        legs_by_search[leg.origin, leg.period].append(leg)
    lines: dict[LegToDraw, Floats] = {}
    for (origin, period_name), group in legs_by_search.items():
        destinations = [place_by_id[leg.destination].position for leg in group]
        lines.update(zip(group, routers[period_name].lines(place_by_id[origin].position, destinations), strict=True))
    return lines
