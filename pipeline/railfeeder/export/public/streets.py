"""Load by street, on the streets that lead to nobody's door."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.cluster.hierarchy import DisjointSet

from railfeeder.analysis.outcome import Outcome, Party
from railfeeder.common.geo import distance_m
from railfeeder.export.drawing import Drawing, LegKey, legs_of
from railfeeder.export.gis.street_loads import pieces_passed
from railfeeder.export.public.areas import Grid
from railfeeder.export.public.households import LEAST_HOUSEHOLDS, Households
from railfeeder.export.public.model import StreetLoad
from railfeeder.roads.network import Arcs

NEAR_HOME_M = 200
"""A household does not help a street this near its door on to the map, or the line would end there."""
LEAST_DRIVES = 3
"""With no household in common at their ends. So no household, nor two, is the reason why buses use a street."""
BY_THE_STATION_M, BY_A_DOOR_M = 60, 60
Point = tuple[float, float]
Ends = frozenset[Point]


class _Drive(NamedTuple):
    """One bus along one leg."""

    aboard: list[Party]
    called_at: frozenset[int]
    """The households that it comes from and goes to. There are none at a station, or at a stop of many."""


class _Piece(NamedTuple):
    name: str
    trips: int


def public_loads(
    outcome: Outcome, drawing: Drawing, arcs: Arcs, households: Households, grid: Grid
) -> list[StreetLoad]:
    """Return the stretches that may be shown, the busiest last."""
    drives = _drives(outcome, households)
    if not drives:
        return []
    arc, ends, leg_at, piece_at = pieces_passed(list(drives), drawing, arcs)
    by_leg, passing = list(drives.values()), defaultdict[int, list[_Drive]](list)
    for leg, piece in zip(leg_at.tolist(), piece_at.tolist(), strict=True):
        passing[piece] += by_leg[leg]
    doors_m, middles_m = _doors_m(outcome.parties, grid), grid.frame.xy_m(*ends.mean(axis=1).T) @ [1, 1j]
    pieces: dict[Ends, _Piece] = {}
    for piece, passes in sorted(passing.items()):
        points = frozenset((lon, lat) for lon, lat in ends[piece].round(7).tolist())
        if len(points) == 2 and _enough_drives(passes):
            middle_m = complex(middles_m[piece])
            aboard = [party for drive in passes for party in drive.aboard]
            from_afar = (party for party in aboard if abs(doors_m.get(party.id, np.inf) - middle_m) > NEAR_HOME_M)
            if households.enough(from_afar):
                name = str(arcs.names[arcs.name[arc[piece]]])
                pieces[points] = _Piece(name, sum(party.riders for party in aboard))
    kerbs = [(place.lon, place.lat) for place in outcome.places if place.kind == "station"]
    _cut_back(pieces, grid, kerbs, np.array(list(doors_m.values()), dtype=complex))
    _drop_scraps(pieces)
    return sorted(_stretches(pieces), key=lambda load: (load.trips_from, load.name, load.line))


def _doors_m(parties: Sequence[Party], grid: Grid) -> dict[str, complex]:
    booked = [party for party in parties if party.lon is not None and party.source == "booking"]
    xy_m = grid.frame.xy_m(*np.array([(party.lon, party.lat) for party in booked], dtype=float).reshape(-1, 2).T)
    return {party.id: complex(*point_m) for party, point_m in zip(booked, xy_m.tolist(), strict=True)}


def _drives(outcome: Outcome, households: Households) -> dict[LegKey, list[_Drive]]:
    """Return the drives with someone aboard. An empty one only points at the next door."""
    parties, drives = {party.id: party for party in outcome.parties}, defaultdict(list)
    for run in outcome.runs:
        aboard = {call.demand: parties[call.demand] for call in run.calls if call.demand and call.kind == "dropoff"}
        for leg, (here, there) in zip(legs_of(run), pairwise(run.calls), strict=True):
            if here.demand and here.kind == "pickup":
                aboard[here.demand] = parties[here.demand]
            elif here.demand:
                del aboard[here.demand]
            if here.on_board and here.place != there.place:
                at_ends = (households.of(call.demand) for call in (here, there) if call.demand)
                called_at = frozenset[int]().union(*(homes for homes in at_ends if len(homes) < LEAST_HOUSEHOLDS))
                drives[leg].append(_Drive(list(aboard.values()), called_at))
    return drives


def _enough_drives(passes: Sequence[_Drive]) -> bool:
    """Tell whether buses come this way for enough different households, or between stops that are no one's door.

    A full bus that turns up a lane to one house has plenty of households aboard, but every such drive is to or from it.
    """
    if any(not drive.called_at for drive in passes):
        return True
    seen, count = set[int](), 0
    for drive in sorted(passes, key=lambda drive: len(drive.called_at)):
        if seen.isdisjoint(drive.called_at):
            seen |= drive.called_at
            count += 1
    return count >= LEAST_DRIVES


def _cut_back(pieces: dict[Ends, _Piece], grid: Grid, kerbs: Sequence[Point], doors_m: NDArray[np.complex128]) -> None:
    """Shorten each loose end to the edge of its square, since it stops just where one more household joins.

    If a rider's door happens to be at that edge, go on to the next.
    """
    meeting = defaultdict[Point, set[Ends]](set)
    for ends in pieces:
        for point in ends:
            meeting[point].add(ends)
    loose = sorted(point for point, joined in meeting.items() if len(joined) == 1)
    while loose:
        point = loose.pop()
        if len(meeting[point]) != 1 or distance_m(*point, *np.transpose(kerbs)).min() <= BY_THE_STATION_M:
            continue
        (ends,) = meeting[point]
        (inner,) = ends - {point}
        at_a_door = (abs(doors_m - complex(*grid.frame.xy_m(*point))) <= BY_A_DOOR_M).any()
        if at_a_door or (grid.squares(*point) == grid.squares(*inner)).all():
            del pieces[ends]
            meeting[point].clear()
            meeting[inner].remove(ends)
            loose.append(inner)


def _drop_scraps(pieces: dict[Ends, _Piece]) -> None:
    """Remove each short line that joins no other. It tells a board nothing, and points at one spot."""
    joined = DisjointSet(point for ends in pieces for point in ends)
    for ends in pieces:
        joined.merge(*ends)
    lengths_m = defaultdict[Point, float](float)
    for ends, length_m in zip(pieces, distance_m(*np.reshape(list(map(list, pieces)), (-1, 4)).T), strict=True):
        lengths_m[joined[min(ends)]] += length_m
    for ends in [ends for ends in pieces if lengths_m[joined[min(ends)]] < NEAR_HOME_M]:
        del pieces[ends]


def _stretches(pieces: dict[Ends, _Piece]) -> Iterator[StreetLoad]:
    """Give each line one figure from fork to fork. A step along it would show where somebody boards."""
    if not pieces:
        return
    for chain in shapely.get_parts(shapely.line_merge(shapely.multilinestrings([sorted(ends) for ends in pieces]))):
        steps = list(pairwise((lon, lat) for lon, lat in shapely.get_coordinates(chain).tolist()))
        lengths_m = distance_m(*np.reshape(steps, (-1, 4)).T)
        trips = np.average([pieces[frozenset(step)].trips for step in steps], weights=lengths_m)
        low, high = band_of(round(trips))
        for name, named in groupby(steps, key=lambda step: pieces[frozenset(step)].name):
            first, *others = named
            line = shapely.LineString([*first, *(step[1] for step in others)]).simplify(1e-5)
            points = [(lon, lat) for lon, lat in shapely.get_coordinates(line).round(6).tolist()]
            yield StreetLoad(name=name, trips_from=low, trips_to=high, line=points)


def band_of(trips: int) -> tuple[int, int]:
    """Return the band that holds a count, of 5 to 9, 10 to 19, 20 to 49, 50 to 99 and so on."""
    edges = [step * 10**power for power in range(len(str(trips)) + 1) for step in (1, 2, 5)]
    return next((low, above - 1) for low, above in pairwise(edges) if trips < above)
