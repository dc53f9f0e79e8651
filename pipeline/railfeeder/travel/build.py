"""Build the matrices, and draw legs, from the source that the config names."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railfeeder.common.arrays import Flags, Floats
from railfeeder.common.errors import InputError
from railfeeder.common.jit import all_cores
from railfeeder.common.service_day import ServiceDay
from railfeeder.common.words import counted
from railfeeder.config.driving import Matrix, Traffic, TrafficPeriod
from railfeeder.demand.points import DemandPoint, Place
from railfeeder.io.stored import StageDiagnostics
from railfeeder.io.tables import TableSource
from railfeeder.problem.instance import MAX_PLACES
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.network import Arcs, RoadNetwork
from railfeeder.travel.matrices import UNREACHABLE, Matrices, MatrixMetadata
from railfeeder.travel.matrix_file import read_matrix
from railfeeder.travel.open_hours import open_hours_s
from railfeeder.travel.osrm import FAR_SNAP_M, Osrm, OsrmWaypoint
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
) -> Matrices:
    """Return whole seconds and metres between all places, for each period. A pair with no route is `UNREACHABLE`.

    The paths keep off roads that close within the network's hours, or while a bus is out for one of `times_s`.
    """
    if len(places) > MAX_PLACES:
        raise InputError(
            f"demand: needs {len(places):,} stops, over the limit of {MAX_PLACES:,}. Set stops.gather_bookings."
        )
    diagnostics = StageDiagnostics(what="pairs of places")
    place_ids = [place.id for place in places]
    speed_factor, periods = traffic.speed_factor, traffic.periods
    open_s = (-np.inf, np.inf)
    layers: Iterable[tuple[Floats, Floats]]
    if source.osrm or source.file:
        if source.file:
            place_ids, time_s, distance_m = _from_file(source.file, places, diagnostics)
        else:
            time_s, distance_m = _from_osrm(source, network.arcs, places, diagnostics)
        layers = ((time_s / factor, distance_m) for factor in _layer_factors(speed_factor, periods))
    else:
        if traffic.observed:
            journeys = read_journeys(traffic.observed, day, diagnostics.warnings.append)
            fitted_factor, periods = fit_speeds(network.arcs, network.turns, journeys, periods, diagnostics)
            speed_factor *= fitted_factor
        open_s = open_hours_s(network, places, times_s, day, diagnostics)
        turns = network.open_throughout(*open_s)
        endpoints = [[place.position] for place in places]
        routers = (router_for(network.arcs, turns, period, speed_factor) for period in (None, *periods))
        layers = (router.matrix(endpoints, endpoints, workers) for router in routers)
    whole_s, whole_m = _stack_layers(layers, 1 + len(periods), len(place_ids), diagnostics)
    from_s, until_s = (int(end_s) if np.isfinite(end_s) else None for end_s in open_s)
    metadata = MatrixMetadata(
        place_ids=place_ids,
        periods=periods,
        speed_factor=speed_factor,
        diagnostics=diagnostics,
        open_from_s=from_s,
        open_until_s=until_s,
    )
    return Matrices(metadata, whole_s, whole_m)


def _from_file(
    file: TableSource, places: Sequence[Place], diagnostics: StageDiagnostics
) -> tuple[list[str], Floats, Floats]:
    optional = {place.id for place in places if place.alternative}
    all_ids = [place.id for place in places]
    place_ids, time_s, distance_m = read_matrix(file, all_ids, optional, diagnostics.warnings.append)
    diagnostics.notes.append("Times are from the matrix file. Lines on the map are the built-in router's.")
    left_out = len(places) - len(place_ids)
    diagnostics.count("other kerbs and corners with no row in the matrix file, so not offered", left_out)
    return place_ids, time_s, distance_m


def _from_osrm(
    source: Matrix, arcs: Arcs, places: Sequence[Place], diagnostics: StageDiagnostics
) -> tuple[Floats, Floats]:
    server = Osrm(source)
    time_s, distance_m = server.table([_waypoint(arcs, place) for place in places])
    if server.moved_m:
        stops = counted(len(server.moved_m), "stop")
        diagnostics.warnings.append(f"OSRM has no road within {FAR_SNAP_M} m of {stops}, so no bus goes there.")
    diagnostics.notes.append("Times and lines are from OSRM, so they follow its vehicle and its closures.")
    return time_s, distance_m


def _layer_factors(speed_factor: float, periods: Sequence[TrafficPeriod]) -> list[float]:
    """Return the speed factor of the rest of the day, and then of each period."""
    return [speed_factor, *(speed_factor * period.speed_factor for period in periods)]


def _stack_layers(
    layers: Iterable[tuple[Floats, Floats]], layer_count: int, place_count: int, diagnostics: StageDiagnostics
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Round each period's times and distances into two arrays. Only one period's floats are in memory at a time."""
    whole_s, whole_m = np.empty((2, layer_count, place_count, place_count), np.int32)
    for layer, (time_s, distance_m) in enumerate(layers):
        no_route = np.isnan(time_s) | np.isnan(distance_m)
        np.fill_diagonal(no_route, False)
        for whole, values in ((whole_s, time_s), (whole_m, distance_m)):
            whole[layer] = _round(values, no_route)
            np.fill_diagonal(whole[layer], 0)
        if layer == 0:
            diagnostics.drop("no route", no_route.sum())
    diagnostics.read = place_count * (place_count - 1)
    diagnostics.kept = diagnostics.read - sum(diagnostics.dropped.values())
    return whole_s, whole_m


def _round(values: Floats, no_route: Flags | np.bool_) -> Floats:
    return np.where(no_route, UNREACHABLE, np.fmin(np.rint(values), UNREACHABLE))


class MatrixExtender:
    """Adds places to matrices, with one search from each new place and one back to it."""

    def __init__(self, network: RoadNetwork, metadata: MatrixMetadata, source: Matrix) -> None:
        if source.file:
            raise InputError("matrix.file: has no times for a new stop. Use the built-in router or OSRM.")
        self._arcs = network.arcs
        self._server = Osrm(source) if source.osrm else None
        self._factors = _layer_factors(metadata.speed_factor, metadata.periods)
        turns = network.open_throughout(*metadata.open_s)
        self._routers = [
            router_for(network.arcs, turns, period, metadata.speed_factor) for period in (None, *metadata.periods)
        ]

    def extend(self, matrices: Matrices, places: Sequence[Place]) -> Matrices:
        """Return matrices for `places`, which must start with the places that `matrices` has."""
        known = len(matrices.metadata.place_ids)
        if known == len(places):
            return matrices
        whole = np.empty((2, len(self._factors), len(places), len(places)), np.int32)
        time_s, distance_m = whole
        time_s[:, :known, :known] = matrices.time_s
        distance_m[:, :known, :known] = matrices.distance_m
        for layer, (rows, columns) in enumerate(self._new_legs(places, known)):
            whole[:, layer, :, known:] = _round(columns, np.isnan(columns).any(axis=0))
            whole[:, layer, known:] = _round(rows, np.isnan(rows).any(axis=0))
        new = range(known, len(places))
        whole[:, :, new, new] = 0
        metadata = matrices.metadata.model_copy(update={"place_ids": [place.id for place in places]})
        return Matrices(metadata, time_s, distance_m)

    def _new_legs(self, places: Sequence[Place], known: int) -> Iterator[tuple[Floats, Floats]]:
        """Yield each period's new rows and new columns. The first axis of both is time, then distance."""
        if self._server:
            waypoints = [_waypoint(self._arcs, place) for place in places]
            rows_s, rows_m = self._server.table(waypoints[known:], waypoints)
            columns_s, columns_m = self._server.table(waypoints, waypoints[known:])
            for factor in self._factors:
                yield np.array([rows_s / factor, rows_m]), np.array([columns_s / factor, columns_m])
            return
        positions = [place.position for place in places]
        endpoints = [[position] for position in positions]
        with ThreadPoolExecutor(all_cores()) as pool:
            for router in self._routers:
                columns = pool.map(partial(router.column, positions), positions[known:])
                rows = np.array(router.matrix(endpoints[known:], endpoints, 1))
                yield rows, np.stack([np.array(column) for column in columns], axis=2)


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
            leg: server.line(_waypoint(arcs, place_by_id[leg.origin]), _waypoint(arcs, place_by_id[leg.destination]))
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


def _waypoint(arcs: Arcs, place: Place) -> OsrmWaypoint:
    east_m, north_m = arcs.heading(*place.position)
    return OsrmWaypoint(place.lon, place.lat, round(np.degrees(np.arctan2(east_m, north_m))) % 360)
