"""Write a matrix between any points, straight from a road file, for `railfeeder matrix`."""

from collections.abc import Callable
from pathlib import Path

from railfeeder.common.countries import Side
from railfeeder.common.errors import InputError
from railfeeder.common.geo import Box, distance_m, position_fault
from railfeeder.config.driving import Streets, Vehicle
from railfeeder.io.cells import CellError
from railfeeder.io.headers import WantedColumns
from railfeeder.io.layers import read_layer
from railfeeder.io.tables import TableSource
from railfeeder.roads.build import interpret_extract
from railfeeder.roads.osm.read import read_extract
from railfeeder.roads.routing.router import Router
from railfeeder.roads.routing.snap import Snapper
from railfeeder.travel.matrix_file import write_matrix

MAX_POINTS = 6000
LEAST_DETOUR_M = 10_000
"""Roads are built this far round the points, or half as far as the points span if that is more."""


def points_matrix(
    roads_path: Path,
    points_path: TableSource,
    output: Path,
    side: Side,
    snap_m: float,
    workers: int | None,
    warn: Callable[[str], None],
) -> None:
    """Write times and distances between all points, for the default vehicle driving on `side`.

    A point more than `snap_m` from a street gets empty cells, and a line through `warn`.
    """
    points = read_layer(points_path, WantedColumns(("id",)), warn=warn)
    if not 0 < len(points) <= MAX_POINTS:
        raise InputError(f"{points_path}: has {len(points):,} points. Give from 1 to {MAX_POINTS:,}.")
    row_by_id: dict[str, int] = {}
    for row in (point.row for point in points):
        if not row.text("id") or row_by_id.setdefault(row.text("id"), row.number) != row.number:
            raise CellError(row, f"id '{row.text('id')}' is empty or repeated; give each point a different id")
    span = Box.around([point.lon for point in points], [point.lat for point in points])
    area = span.grown(max(LEAST_DETOUR_M, float(distance_m(*span)) / 2))
    extract = read_extract(roads_path, area)
    reach = extract.box.grown(snap_m) if extract.box else None
    faults = [position_fault(point.lon, point.lat, reach) for point in points]
    if all(faults):
        raise CellError(points[0].row, faults[0] or "")
    roads = interpret_extract(roads_path, extract, area, Vehicle(), Streets(driving_side=side), None)
    snapper = Snapper(roads.arcs, roads.turns)
    endpoints = []
    for note in (*extract.notes, *roads.all_diagnostics[0].warnings):
        warn(note)
    for point, fault in zip(points, faults, strict=True):
        positions, off_m = snapper.snap(point.lon, point.lat)
        if off_m > snap_m:
            cause = fault or f"is {off_m:,.0f} m from any street where a bus can stop"
            warn(f"{points_path}, row {point.row.number}: {cause}. Its cells are left empty.")
        endpoints.append(positions if off_m <= snap_m else [])
    write_matrix(output, list(row_by_id), *Router(roads.arcs, roads.turns).matrix(endpoints, endpoints, workers))
