"""Time some rows and columns of a matrix, by the built-in router or an OSRM server."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.errors import InputError
from railfeeder.config.driving import Matrix, TrafficPeriod
from railfeeder.demand.points import Place
from railfeeder.problem.sparse import KEY_STRIDE, UNREACHABLE, SparseMatrix, pair_keys
from railfeeder.roads.network import Arcs, RoadNetwork
from railfeeder.roads.routing.router import Router
from railfeeder.travel.matrices import Matrices, MatrixMetadata
from railfeeder.travel.osrm import Osrm, OsrmWaypoint
from railfeeder.travel.speeds import router_for

_ORIGINS_AT_ONCE = 256


class LegTimer:
    """Times legs in whole seconds and metres, for each period that the metadata names."""

    def __init__(self, network: RoadNetwork, metadata: MatrixMetadata, source: Matrix, workers: int) -> None:
        if source.file:
            raise InputError("matrix.file: has no times for a new stop. Use the built-in router or OSRM.")
        self.server = Osrm(source) if source.osrm else None
        self._arcs = network.arcs
        self._metadata = metadata
        self._workers = workers
        turns = network.open_throughout(*metadata.open_s)
        periods = () if self.server else (None, *metadata.periods)
        self._routers = [router_for(network.arcs, turns, period, metadata.speed_factor) for period in periods]

    def table(self, origins: Sequence[Place], destinations: Sequence[Place]) -> NDArray[np.int32]:
        """Return the times, and then the distances, by period, origin and destination."""
        metadata = self._metadata
        if self.server:
            waypoints = [[waypoint_of(self._arcs, place) for place in ends] for ends in (origins, destinations)]
            whole = rounded_layers(*self.server.table(*waypoints), metadata.speed_factor, metadata.periods)
        else:
            whole = np.empty((2, len(self._routers), len(origins), len(destinations)), np.int32)
            for layer, router in enumerate(self._routers):  # Only one period's floats are in memory at a time.
                whole[0, layer], whole[1, layer] = _rounded(*self._route(router, origins, destinations))
        column_of = {place.id: column for column, place in enumerate(destinations)}
        for row, place in enumerate(origins):
            if place.id in column_of:
                whole[:, :, row, column_of[place.id]] = 0
        return whole

    def _route(self, router: Router, origins: Sequence[Place], destinations: Sequence[Place]) -> tuple[Floats, Floats]:
        """Search from each origin, or back from each destination if those are fewer."""
        starts, ends = ([place.position for place in places] for places in (origins, destinations))
        if len(starts) <= len(ends):
            return router.matrix([[start] for start in starts], [[end] for end in ends], self._workers)
        with ThreadPoolExecutor(self._workers) as pool:
            time_s, distance_m = zip(*pool.map(partial(router.column, starts), ends), strict=True)
        return np.transpose(time_s), np.transpose(distance_m)

    def sparse(self, places: Sequence[Place], places_xy_m: Floats, keys: Ints) -> tuple[SparseMatrix, SparseMatrix]:
        """Return the times and the distances of the pairs with these keys."""
        values = np.full((2, 1 + len(self._metadata.periods), len(keys) + 1), UNREACHABLE, np.int32)
        matrix = SparseMatrix(len(places), keys, values[0])
        is_stop = np.array([place.kind == "stop" for place in places])
        every, stops, bases = np.arange(len(places)), np.flatnonzero(is_stop), np.flatnonzero(~is_stop)

        def table_of(origins: Ints, destinations: Ints) -> NDArray[np.int32]:
            return self.table([places[row] for row in origins], [places[column] for column in destinations])

        for origins, destinations in ((bases, every), (stops, bases)):
            cells = np.searchsorted(keys, pair_keys(origins[:, None], destinations))
            values[..., cells] = table_of(origins, destinations)
        # Stops that are near each other need much the same destinations, and no search has to reach a far depot.
        for origins in np.array_split(stops[KDTree(places_xy_m[stops]).indices], 1 + len(stops) // _ORIGINS_AT_ONCE):
            cells, rows = matrix.cells_from(origins)
            to_a_stop = is_stop[keys[cells] % KEY_STRIDE]
            destinations, columns = np.unique(keys[cells[to_a_stop]] % KEY_STRIDE, return_inverse=True)
            values[..., cells[to_a_stop]] = table_of(origins, destinations)[..., rows[to_a_stop], columns]
        return matrix, SparseMatrix(len(places), keys, values[1])

    def extend(self, matrices: Matrices, places: Sequence[Place]) -> Matrices:
        """Return matrices for `places`, which must start with the places that `matrices` has."""
        known = len(matrices.metadata.place_ids)
        if known == len(places):
            return matrices
        old = matrices.time_s, matrices.distance_m
        rows, columns = self.table(places[known:], places), self.table(places, places[known:])
        metadata = matrices.metadata.model_copy(update={"place_ids": [place.id for place in places]})
        if isinstance(matrices.time_s, SparseMatrix):
            return Matrices(metadata, *map(SparseMatrix.extended, old, rows, columns))
        whole = np.empty((*rows.shape[:2], len(places), len(places)), np.int32)
        whole[0, :, :known, :known], whole[1, :, :known, :known] = old
        whole[..., known:], whole[:, :, known:] = columns, rows
        return Matrices(metadata, *whole)


def rounded_layers(
    time_s: Floats, distance_m: Floats, speed_factor: float, periods: Sequence[TrafficPeriod]
) -> NDArray[np.int32]:
    """Scale times that know no traffic to the rest of the day, and then to each period. Lay them out as a `table`."""
    factors = [speed_factor, *(speed_factor * period.speed_factor for period in periods)]
    whole = np.empty((2, len(factors), *time_s.shape), np.int32)
    for layer, factor in enumerate(factors):
        whole[0, layer], whole[1, layer] = _rounded(time_s / factor, distance_m)
    return whole


def _rounded(time_s: Floats, distance_m: Floats) -> list[Floats]:
    no_route = np.isnan(time_s) | np.isnan(distance_m)
    return [np.where(no_route, UNREACHABLE, np.fmin(np.rint(values), UNREACHABLE)) for values in (time_s, distance_m)]


def waypoint_of(arcs: Arcs, place: Place) -> OsrmWaypoint:
    east_m, north_m = arcs.heading(*place.position)
    return OsrmWaypoint(place.lon, place.lat, round(np.degrees(np.arctan2(east_m, north_m))) % 360)
