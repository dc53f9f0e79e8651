"""The public map of trips by street, which must not lead a reader to anybody's door.

The streets are cut into short pieces. A piece is kept if it is used by enough households who live far from it, on
drives to enough different doors. Dead ends are then trimmed to the grid, short fragments are dropped, and the
remaining pieces are joined into stretches with one rounded figure each.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.cluster.hierarchy import DisjointSet

from railfeeder.analysis.outcome import Outcome, Party
from railfeeder.common.arrays import Floats
from railfeeder.common.geo import distance_m
from railfeeder.export.drawing import Drawing, LegKey, legs_of
from railfeeder.export.gis.street_loads import match_legs_to_streets
from railfeeder.export.public.areas import Grid
from railfeeder.export.public.households import LEAST_HOUSEHOLDS, Households
from railfeeder.export.public.model import StreetLoad
from railfeeder.roads.network import Arcs

NEAR_HOME_M = 200
"""A household does not count towards a piece this near its door, or the marked line would end at that door."""
LEAST_DRIVES = 3
"""A piece needs this many drives with no household in common at their ends, so that it serves more than two homes."""
BY_THE_STATION_M = 60
BY_A_DOOR_M = 60
Point = tuple[float, float]
Ends = frozenset[Point]
"""The two ends of a piece of street, which identify the piece."""


class _Drive(NamedTuple):
    """One drive of a loaded bus along one leg."""

    aboard: list[Party]
    called_at: frozenset[int]
    """The households at the leg's two ends. A station has none, and nor has a stop that many households share."""


class _Piece(NamedTuple):
    name: str
    trips: int


def public_loads(
    outcome: Outcome, drawing: Drawing, arcs: Arcs, households: Households, grid: Grid
) -> list[StreetLoad]:
    """Return the stretches that may be shown, the busiest last."""
    drives = _loaded_drives(outcome, households)
    if not drives:
        return []
    streets = match_legs_to_streets(list(drives), drawing, arcs)
    drives_by_leg = list(drives.values())
    drives_by_piece = defaultdict[int, list[_Drive]](list)
    for leg, piece in zip(streets.passing_leg.tolist(), streets.passed_piece.tolist(), strict=True):
        drives_by_piece[piece] += drives_by_leg[leg]
    doors_m = _doors_m(outcome.parties, grid)
    middles_m = grid.frame.xy_m(*streets.ends.mean(axis=1).T) @ [1, 1j]
    pieces: dict[Ends, _Piece] = {}
    for piece, passes in sorted(drives_by_piece.items()):
        points = frozenset((lon, lat) for lon, lat in streets.ends[piece].round(7).tolist())
        if len(points) == 2 and _enough_drives(passes):
            middle_m = complex(middles_m[piece])
            aboard = [party for drive in passes for party in drive.aboard]
            from_afar = (party for party in aboard if abs(doors_m.get(party.id, np.inf) - middle_m) > NEAR_HOME_M)
            if households.enough(from_afar):
                name = str(arcs.names[arcs.name[streets.arcs[piece]]])
                pieces[points] = _Piece(name, sum(party.riders for party in aboard))
    kerbs = [(place.lon, place.lat) for place in outcome.places if place.kind == "station"]
    _trim_dead_ends(pieces, grid, kerbs, np.array(list(doors_m.values()), dtype=complex))
    _drop_fragments(pieces)
    return sorted(_stretches(pieces), key=lambda load: (load.trips_from, load.name, load.line))


def _doors_m(parties: Sequence[Party], grid: Grid) -> dict[str, complex]:
    """Return each booked party's door, as x + yj in metres."""
    booked = [party for party in parties if party.lon is not None and party.source == "booking"]
    xy_m = grid.frame.xy_m(*np.array([(party.lon, party.lat) for party in booked], dtype=float).reshape(-1, 2).T)
    return {party.id: complex(*point_m) for party, point_m in zip(booked, xy_m.tolist(), strict=True)}


def _loaded_drives(outcome: Outcome, households: Households) -> dict[LegKey, list[_Drive]]:
    """Return the drives with riders aboard, by leg. An empty drive would only point at the next door."""
    parties = {party.id: party for party in outcome.parties}
    drives = defaultdict(list)
    for run in outcome.runs:
        aboard = {call.demand: parties[call.demand] for call in run.calls if call.demand and call.kind == "dropoff"}
        for leg, (here, there) in zip(legs_of(run), pairwise(run.calls), strict=True):
            if here.demand and here.kind == "pickup":
                aboard[here.demand] = parties[here.demand]
            elif here.demand:
                del aboard[here.demand]
            if here.on_board and here.place != there.place:
                at_ends = (households.behind(call.demand) for call in (here, there) if call.demand)
                called_at = frozenset[int]().union(*(homes for homes in at_ends if len(homes) < LEAST_HOUSEHOLDS))
                drives[leg].append(_Drive(list(aboard.values()), called_at))
    return drives


def _enough_drives(passes: Sequence[_Drive]) -> bool:
    """Tell whether buses come this way for enough different households, or between stops that are no one's door.

    A full bus that turns up a lane to one house has many households aboard, but every drive there is for that house.
    """
    if any(not drive.called_at for drive in passes):
        return True
    seen = set[int]()
    count = 0
    for drive in sorted(passes, key=lambda drive: len(drive.called_at)):
        if seen.isdisjoint(drive.called_at):
            seen |= drive.called_at
            count += 1
    return count >= LEAST_DRIVES


def _trim_dead_ends(
    pieces: dict[Ends, _Piece], grid: Grid, kerbs: Sequence[Point], doors_m: NDArray[np.complex128]
) -> None:
    """Trim each dead end back to the edge of its grid square, except at a station.

    An untrimmed line would start just where the household that makes up the minimum boards. If a rider's door happens
    to be at the square's edge, trimming goes on to the next edge.
    """
    pieces_at = defaultdict[Point, set[Ends]](set)
    for ends in pieces:
        for point in ends:
            pieces_at[point].add(ends)
    dead_ends = sorted(point for point, joined in pieces_at.items() if len(joined) == 1)
    while dead_ends:
        point = dead_ends.pop()
        if len(pieces_at[point]) != 1 or distance_m(*point, *np.transpose(kerbs)).min() <= BY_THE_STATION_M:
            continue
        (ends,) = pieces_at[point]
        (inner,) = ends - {point}
        at_a_door = (abs(doors_m - complex(*grid.frame.xy_m(*point))) <= BY_A_DOOR_M).any()
        if at_a_door or (grid.squares(*point) == grid.squares(*inner)).all():
            del pieces[ends]
            pieces_at[point].clear()
            pieces_at[inner].remove(ends)
            dead_ends.append(inner)


def _drop_fragments(pieces: dict[Ends, _Piece]) -> None:
    """Remove each connected group of pieces that is shorter than `NEAR_HOME_M`, since it points at one spot."""
    joined = DisjointSet(point for ends in pieces for point in ends)
    for ends in pieces:
        joined.merge(*ends)
    lengths_m = defaultdict[Point, float](float)
    for ends, length_m in zip(pieces, _lengths_m(list(map(list, pieces))), strict=True):
        lengths_m[joined[min(ends)]] += length_m
    for ends in [ends for ends in pieces if lengths_m[joined[min(ends)]] < NEAR_HOME_M]:
        del pieces[ends]


def _stretches(pieces: dict[Ends, _Piece]) -> Iterator[StreetLoad]:
    """Join the pieces into lines with one figure from fork to fork. A change in the figure would show a stop."""
    if not pieces:
        return
    for chain in shapely.get_parts(shapely.line_merge(shapely.multilinestrings([sorted(ends) for ends in pieces]))):
        steps = list(pairwise((lon, lat) for lon, lat in shapely.get_coordinates(chain).tolist()))
        trips = np.average([pieces[frozenset(step)].trips for step in steps], weights=_lengths_m(steps))
        low, high = band_of(round(trips))
        for name, named in groupby(steps, key=lambda step: pieces[frozenset(step)].name):
            first, *others = named
            line = shapely.LineString([*first, *(end for _, end in others)]).simplify(1e-5)
            points = [(lon, lat) for lon, lat in shapely.get_coordinates(line).round(6).tolist()]
            yield StreetLoad(name=name, trips_from=low, trips_to=high, line=points)


def _lengths_m(segments: Sequence[Sequence[Point]]) -> Floats:
    return distance_m(*np.reshape(segments, (-1, 4)).T)


def band_of(trips: int) -> tuple[int, int]:
    """Return the range that holds a count: 5 to 9, 10 to 19, 20 to 49, 50 to 99 and so on."""
    edges = [step * 10**power for power in range(len(str(trips)) + 1) for step in (1, 2, 5)]
    return next((low, above - 1) for low, above in pairwise(edges) if trips < above)
