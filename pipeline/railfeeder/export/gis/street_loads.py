"""Count the buses and riders that pass along each stretch of street."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_array

from railfeeder.analysis.outcome import BusRun, Outcome
from railfeeder.common.arrays import Floats, Ints, concatenated_ranges
from railfeeder.export.drawing import Drawing, LegKey, LonLatLine, legs_of
from railfeeder.roads.network import Arcs

MAX_PIECE_M = 40
ON_THE_LEG_M = 1.0
"""A leg passes a piece of street if it comes this close to the piece's middle."""


class StreetPieces(NamedTuple):
    """Every street cut into short straight pieces, and the pieces that some legs pass."""

    arcs: Ints
    """By piece: the arc that it is part of."""
    ends: Floats
    """By piece: the longitude and latitude of its two ends."""
    passing_leg: Ints
    passed_piece: Ints
    """Two parallel arrays of indices, with an entry for each pair of a leg and a piece that the leg passes."""


def street_loads(outcome: Outcome, drawing: Drawing, arcs: Arcs) -> Iterator[tuple[str, int, int, LonLatLine]]:
    """Yield each stretch's name, buses, riders and line, the busiest last. Both directions are counted together."""
    buses_by_leg, riders_by_leg = Counter[LegKey](), Counter[LegKey]()
    for drive in outcome.work:
        on_board = [call.on_board for call in drive.calls[:-1]] if isinstance(drive, BusRun) else [0]
        for leg, riders in zip(legs_of(drive), on_board, strict=True):
            origin, destination, _ = leg
            if origin != destination:
                buses_by_leg[leg] += 1
                riders_by_leg[leg] += riders
    if not buses_by_leg:
        return
    legs = list(buses_by_leg)
    pieces = match_legs_to_streets(legs, drawing, arcs)

    def sum_by_piece(count_by_leg: Counter[LegKey]) -> Floats:
        counts = np.array([count_by_leg[leg] for leg in legs])
        return np.asarray(np.bincount(pieces.passed_piece, counts[pieces.passing_leg], len(pieces.arcs)), float)

    buses_by_piece, riders_by_piece = sum_by_piece(buses_by_leg), sum_by_piece(riders_by_leg)
    ends_by_load = defaultdict(list)
    for piece in np.flatnonzero(buses_by_piece).tolist():
        name = str(arcs.names[arcs.name[pieces.arcs[piece]]])
        ends_by_load[round(riders_by_piece[piece]), round(buses_by_piece[piece]), name].append(pieces.ends[piece])
    for (riders, buses, name), ends in sorted(ends_by_load.items()):
        for line in shapely.get_parts(shapely.line_merge(shapely.multilinestrings(np.array(ends)))):
            points = shapely.get_coordinates(line.simplify(1e-6)).round(6).tolist()
            yield name, buses, riders, [(lon, lat) for lon, lat in points]


def match_legs_to_streets(legs: Sequence[LegKey], drawing: Drawing, arcs: Arcs) -> StreetPieces:
    """Cut the streets into pieces, and find the pieces that each leg passes."""
    piece_arcs, ends = _cut_into_pieces(arcs)
    middles = shapely.STRtree(shapely.points(arcs.frame.xy_m(*ends.mean(axis=1).T)))
    lines = [np.array(drawing.line([leg])) for leg in legs]
    # Legs share most of their segments, and a short segment has far fewer pieces near it than a whole leg has.
    segment_ends = np.concatenate([np.hstack([line[:-1], line[1:]]) for line in lines])
    distinct, segment = np.unique(segment_ends.view("V32").ravel(), return_inverse=True)
    segments_m = arcs.frame.xy_m(*distinct.view(float).reshape(-1, 2).T).reshape(-1, 2, 2)
    near = middles.query(shapely.linestrings(segments_m), "dwithin", distance=ON_THE_LEG_M)
    leg_of_segment = np.repeat(np.arange(len(legs)), [len(line) - 1 for line in lines])
    segments_by_leg = csr_array((np.ones(len(segment)), (leg_of_segment, segment)), (len(legs), len(distinct)))
    pieces_by_segment = csr_array((np.ones(near.shape[1]), near), (len(distinct), len(ends)))
    return StreetPieces(piece_arcs, ends, *(segments_by_leg @ pieces_by_segment).nonzero())


def _cut_into_pieces(arcs: Arcs) -> tuple[Ints, Floats]:
    """Cut each straight segment of each street into equal pieces. Return every piece's arc and its two ends."""
    streets = np.flatnonzero(arcs.one_per_street)
    first_point, last_point = np.sort([arcs.first[streets], arcs.last[streets]], axis=0)
    segment_counts = last_point - first_point
    segment_arcs = np.repeat(streets, segment_counts)
    segment_starts = np.repeat(first_point, segment_counts) + concatenated_ranges(segment_counts)
    segment_lengths_m = arcs.along_m[segment_starts + 1] - arcs.along_m[segment_starts]
    piece_counts = np.ceil(segment_lengths_m / MAX_PIECE_M).astype(np.int64)
    # By piece: the first point of its segment, and how far along the segment each of its two ends lies.
    starts = np.repeat(segment_starts, piece_counts)
    shares = ((concatenated_ranges(piece_counts)[:, None] + [0, 1]) / np.repeat(piece_counts, piece_counts)[:, None])[
        ..., None
    ]
    points = np.stack([arcs.lon, arcs.lat], axis=1)
    ends = points[starts, None] * (1 - shares) + points[starts + 1, None] * shares
    return np.repeat(segment_arcs, piece_counts), ends
