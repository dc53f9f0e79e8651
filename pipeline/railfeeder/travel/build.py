"""Build the matrices, and draw legs, from the source that the config names."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Flags, Floats
from railfeeder.common.errors import InputError
from railfeeder.common.jit import all_cores
from railfeeder.common.service_day import ServiceDay
from railfeeder.common.words import counted
from railfeeder.config.driving import Matrix, Traffic, TrafficPeriod
from railfeeder.demand.points import DemandPoint, Place
from railfeeder.io.stored import StageDiagnostics
from railfeeder.problem.instance import MAX_PLACES
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.network import Arcs, RoadNetwork
from railfeeder.travel.matrices import UNREACHABLE, Matrices, MatrixMetadata
from railfeeder.travel.matrix_file import read_matrix
from railfeeder.travel.open_hours import open_hours_s
from railfeeder.travel.osrm import FAR_SNAP_M, Osrm, Waypoint
from railfeeder.travel.speeds import fit_speeds, read_journeys, router_for


class LegToDraw(NamedTuple):
    """A drive between two places, at the speeds of a period."""

    origin: str
    destination: str
    period: str | None


def times_to_serve_s(timetable: Timetable, points: Iterable[DemandPoint]) -> list[int]:
    """List the times that bring a bus out: the trains as they now run, and the windows that keep a ride from them."""
    trains = (*timetable.served("to_station"), *timetable.served("from_station"))
    times_s = [train.time_s for train in trains]
    for point in points:
        near_s = point.earliest_s if point.home else point.latest_s
        if point.source == "booking" and near_s is not None and point.train_s is not None:
            times_s.append(max(near_s, point.train_s) if point.home else min(near_s, point.train_s))
    return times_s


def build_matrices(
    network: RoadNetwork,
    places: Sequence[Place],
    traffic: Traffic,
    source: Matrix,
    day: ServiceDay,
    workers: int,
    times_s: Sequence[int] = (),
) -> Matrices:
    """Return whole seconds and metres between all places, for each period. A pair with no route is `UNREACHABLE`.

    The paths keep off roads that close within the network's hours, or while a bus is out for one of `times_s`.
    """
    if len(places) > MAX_PLACES:
        raise InputError(
            f"demand: needs {len(places):,} stops, over the limit of {MAX_PLACES:,}. Set stops.gather_bookings."
        )
    diagnostics, factor, ids = (
        StageDiagnostics(what="pairs of places"),
        traffic.speed_factor,
        [place.id for place in places],
    )
    layers: Iterable[tuple[Floats, Floats]]
    periods, open_s = traffic.periods, (-np.inf, np.inf)
    if source.osrm or source.file:
        if source.file:
            optional = {place.id for place in places if place.alternative}
            ids, time_s, distance_m = read_matrix(source.file, ids, optional, diagnostics.warnings.append)
            diagnostics.notes.append("Times are from the matrix file. Lines on the map are the built-in router's.")
            diagnostics.count(
                "other kerbs and corners with no row in the matrix file, so not offered", len(places) - len(ids)
            )
        else:
            server = Osrm(source)
            time_s, distance_m = server.table([_waypoint(network.arcs, place) for place in places])
            if server.moved_m:
                stops = counted(len(server.moved_m), "stop")
                diagnostics.warnings.append(f"OSRM has no road within {FAR_SNAP_M} m of {stops}, so no bus goes there.")
            diagnostics.notes.append("Times and lines are from OSRM, so they follow its vehicle and its closures.")
        factors = [1.0, *(period.speed_factor for period in traffic.periods)]
        layers = ((time_s / (factor * own), distance_m) for own in factors)
    else:
        if traffic.observed:
            journeys = read_journeys(traffic.observed, day, diagnostics.warnings.append)
            fitted, periods = fit_speeds(network.arcs, network.turns, journeys, periods, diagnostics)
            factor *= fitted
        open_s = open_hours_s(network, places, times_s, day, diagnostics)
        positions, turns = [[place.position] for place in places], network.open_throughout(*open_s)
        routers = (router_for(network.arcs, turns, period, factor) for period in (None, *periods))
        layers = (router.matrix(positions, positions, workers) for router in routers)
    whole = np.empty((2, 1 + len(periods), len(ids), len(ids)), np.int32)
    for number, layer in enumerate(layers):
        blocked = np.isnan(layer[0]) | np.isnan(layer[1])
        np.fill_diagonal(blocked, False)
        for own, values in zip(whole[:, number], layer, strict=True):
            own[:] = _whole(values, blocked)
            np.fill_diagonal(own, 0)
        if number == 0:
            diagnostics.drop("no route", blocked.sum())
    diagnostics.read = len(ids) * (len(ids) - 1)
    diagnostics.kept = diagnostics.read - sum(diagnostics.dropped.values())
    from_s, until_s = (int(end_s) if np.isfinite(end_s) else None for end_s in open_s)
    metadata = MatrixMetadata(
        place_ids=ids,
        periods=periods,
        speed_factor=factor,
        diagnostics=diagnostics,
        open_from_s=from_s,
        open_until_s=until_s,
    )
    return Matrices(metadata, *whole)


def _whole(values: Floats, blocked: Flags | np.bool_) -> Floats:
    return np.where(blocked, UNREACHABLE, np.fmin(np.rint(values), UNREACHABLE))


class MatrixExtender:
    """Adds places to matrices, with one search from each and one back to it."""

    def __init__(self, network: RoadNetwork, metadata: MatrixMetadata, source: Matrix) -> None:
        if source.file:
            raise InputError("matrix.file: has no times for a new stop. Use the built-in router or OSRM.")
        self._arcs, self._server = network.arcs, Osrm(source) if source.osrm else None
        self._factors = [
            metadata.speed_factor * own for own in (1.0, *(each.speed_factor for each in metadata.periods))
        ]
        turns = network.open_throughout(*metadata.open_s)
        self._routers = [
            router_for(network.arcs, turns, own, metadata.speed_factor) for own in (None, *metadata.periods)
        ]

    def added(self, matrices: Matrices, places: Sequence[Place]) -> Matrices:
        """Return the matrices of `places`, which start with those that they have already."""
        count = len(matrices.metadata.place_ids)
        if count == len(places):
            return matrices
        whole = np.empty((2, len(self._factors), len(places), len(places)), np.int32)
        whole[0, :, :count, :count], whole[1, :, :count, :count] = matrices.time_s, matrices.distance_m
        for number, (rows, columns) in enumerate(self._layers(places, count)):
            whole[:, number, :, count:] = _whole(columns, np.isnan(columns).any(axis=0))
            whole[:, number, count:] = _whole(rows, np.isnan(rows).any(axis=0))
        whole[:, :, range(count, len(places)), range(count, len(places))] = 0
        return Matrices(matrices.metadata.model_copy(update={"place_ids": [place.id for place in places]}), *whole)

    def _layers(self, places: Sequence[Place], count: int) -> Iterator[tuple[Floats, Floats]]:
        """Yield each period's times and distances: the new rows, and the new columns."""
        if self._server:
            points = [_waypoint(self._arcs, place) for place in places]
            tables = [self._server.table(*ends) for ends in ((points[count:], points), (points, points[count:]))]
            for factor in self._factors:
                rows, columns = (np.array([time_s / factor, distance_m]) for time_s, distance_m in tables)
                yield rows, columns
            return
        positions = [place.position for place in places]
        with ThreadPoolExecutor(all_cores()) as pool:
            for router in self._routers:
                back = pool.map(partial(router.column, positions), positions[count:])
                rows = np.array(router.matrix([[own] for own in positions[count:]], [[own] for own in positions], 1))
                yield rows, np.stack([np.array(column) for column in back], axis=2)


def draw_legs(
    network: RoadNetwork, places: Sequence[Place], metadata: MatrixMetadata, source: Matrix, legs: Iterable[LegToDraw]
) -> dict[LegToDraw, Floats]:
    """Return each leg's longitudes and latitudes, along the path that its time came from."""
    place = {each.id: each for each in places}
    if source.osrm:
        server = Osrm(source)
        return {
            leg: server.line(*(_waypoint(network.arcs, place[end]) for end in leg[:2])) for leg in dict.fromkeys(legs)
        }
    periods: dict[str | None, TrafficPeriod | None] = {
        None: None,
        **{period.name: period for period in metadata.periods},
    }
    turns = network.turns if source.file else network.open_throughout(*metadata.open_s)
    routers = {name: router_for(network.arcs, turns, period, metadata.speed_factor) for name, period in periods.items()}
    by_origin = defaultdict(list)
    for leg in dict.fromkeys(legs):
        by_origin[leg.origin, leg.period].append(leg)
    lines: dict[LegToDraw, Floats] = {}
    for (origin, period), own in by_origin.items():
        drawn = routers[period].lines(place[origin].position, [place[leg.destination].position for leg in own])
        lines.update(zip(own, drawn, strict=True))
    return lines


def _waypoint(arcs: Arcs, place: Place) -> Waypoint:
    east_m, north_m = arcs.heading(*place.position)
    return Waypoint(place.lon, place.lat, round(np.degrees(np.arctan2(east_m, north_m))) % 360)
