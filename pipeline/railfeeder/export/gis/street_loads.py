"""How many buses and riders pass along each stretch of street."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import shapely

from railfeeder.analysis.outcome import BusRun, Outcome
from railfeeder.common.arrays import Floats, Ints, concatenated_ranges
from railfeeder.export.drawing import Drawing, LegKey, legs_of
from railfeeder.roads.network import Arcs

ON_THE_LEG_M, PIECE_M = 1.0, 40


def street_loads(
    outcome: Outcome, drawing: Drawing, arcs: Arcs
) -> Iterator[tuple[str, int, int, list[tuple[float, float]]]]:
    """Yield a name, the buses and the riders both ways together, and a line. A leg must pass a piece's middle."""
    buses, riders = Counter[LegKey](), Counter[LegKey]()
    for item in (item for block in outcome.blocks for item in block.work):
        aboard = [here.on_board for here, _ in pairwise(item.calls)] if isinstance(item, BusRun) else [0]
        for leg, count in zip(legs_of(item), aboard, strict=True):
            if leg[0] != leg[1]:
                buses[leg] += 1
                riders[leg] += count
    if not buses:
        return
    arc, ends, leg_at, segment = pieces_passed(list(buses), drawing, arcs)
    sums = [np.bincount(segment, np.array([own[leg] for leg in buses])[leg_at], len(arc)) for own in (buses, riders)]
    alike = defaultdict(list)
    for at in np.flatnonzero(sums[0]).tolist():
        alike[str(arcs.names[arcs.name[arc[at]]]), round(sums[0][at]), round(sums[1][at])].append(ends[at])
    for key, own in sorted(alike.items(), key=lambda pair: pair[0][::-1]):
        for line in shapely.get_parts(shapely.line_merge(shapely.multilinestrings(np.array(own)))):
            yield *key, [(lon, lat) for lon, lat in shapely.get_coordinates(line.simplify(1e-6)).round(6).tolist()]


def pieces_passed(legs: Sequence[LegKey], drawing: Drawing, arcs: Arcs) -> tuple[Ints, Floats, Ints, Ints]:
    """Return the arc and the ends of every piece of street; then each pair of a leg and a piece that it passes."""
    arc, ends = _pieces(arcs)
    middles = shapely.STRtree(shapely.points(arcs.frame.xy_m(*ends.mean(axis=1).T)))
    lines = [shapely.linestrings(arcs.frame.xy_m(*np.array(drawing.line([leg])).T)) for leg in legs]
    leg_at, piece_at = middles.query(lines, "dwithin", distance=ON_THE_LEG_M)
    return arc, ends, leg_at, piece_at


def _pieces(arcs: Arcs) -> tuple[Ints, Floats]:
    """Cut each street into straight pieces of at most `PIECE_M`. Return each one's arc and its two ends."""
    streets = np.flatnonzero(arcs.one_per_street)
    low, high = np.sort([arcs.first[streets], arcs.last[streets]], axis=0)
    start = np.repeat(low, high - low) + concatenated_ranges(high - low)
    counts = np.ceil((arcs.along_m[start + 1] - arcs.along_m[start]) / PIECE_M).astype(np.int64)
    points, first = np.stack([arcs.lon, arcs.lat], axis=1), np.repeat(start, counts)
    shares = ((concatenated_ranges(counts)[:, None] + [0, 1]) / np.repeat(counts, counts)[:, None])[..., None]
    ends = points[first, None] * (1 - shares) + points[first + 1, None] * shares
    return np.repeat(np.repeat(streets, high - low), counts), ends
