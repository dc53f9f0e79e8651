"""Decide which turns a bus can make, what each costs, and where it can get to and back from."""

from collections import defaultdict

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from railfeeder.common.arrays import Floats, Ints, concatenated_ranges
from railfeeder.config.driving import Vehicle
from railfeeder.roads.driving.restrictions import ArcSequence
from railfeeder.roads.network import Arcs, Turns

STRAIGHT_DEG = 35
HAIRPIN_DEG = 155
"""A turn this sharp at a junction is a U-turn, as from one carriageway into the other where they merge."""
BEARING_M = 15.0


def build_turns(arcs: Arcs, forbidden: set[ArcSequence], vehicle: Vehicle, *, drives_left: bool) -> Turns:
    """Build the edge-based graph of legal turns, cut to its strongly connected component with the most road."""
    source, target, delay_s = _moves(arcs, vehicle, drives_left=drives_left)
    state_arc, source, target, delay_s = _with_history(len(arcs), source, target, delay_s, forbidden)
    size = len(state_arc)
    _, part = connected_components(
        csr_array((np.ones(len(source)), (source, target)), (size, size)), connection="strong"
    )
    inside = part[source] == part[target]
    in_loop = np.isin(np.arange(size), source[inside])
    core = in_loop & (part == np.argmax(np.bincount(part, arcs.length_m[state_arc] * in_loop)))
    kept = np.flatnonzero(core[source] & core[target])
    kept = kept[np.argsort(source[kept], kind="stable")]
    # A leg starts with no history, so a stop inside a via way would let the bus forget the restriction.
    kerb = core[: len(arcs)] & arcs.stoppable & ~np.isin(np.arange(len(arcs)), state_arc[len(arcs) :])
    drivable = np.isin(np.arange(len(arcs)), state_arc[core])
    return Turns(state_arc, source[kept], target[kept], delay_s[kept], drivable, kerb, np.array(drives_left))


def _moves(arcs: Arcs, vehicle: Vehicle, *, drives_left: bool) -> tuple[Ints, Ints, Floats]:
    """List the arc-to-arc moves that the road's shape allows."""
    by_tail = np.argsort(arcs.tail, kind="stable")
    low, high = (np.searchsorted(arcs.tail[by_tail], arcs.head, side) for side in ("left", "right"))
    source = np.repeat(np.arange(len(arcs)), high - low)
    target = by_tail[np.repeat(low, high - low) + concatenated_ranges(high - low)]

    leftward_deg = (
        _bearing_deg(arcs, at_head=False)[target] - _bearing_deg(arcs, at_head=True)[source] + 180
    ) % 360 - 180
    one_per_street = arcs.one_per_street
    nodes, meeting = np.unique(np.r_[arcs.tail[one_per_street], arcs.head[one_per_street]], return_counts=True)
    streets_at_head = meeting[np.searchsorted(nodes, arcs.head)]
    junction = streets_at_head[source] > 2
    back = target == arcs.twin[source]
    u_turn = back | (junction & (np.abs(leftward_deg) > HAIRPIN_DEG))
    dead_end = (streets_at_head == 1) | arcs.blocked
    # A road built for buses has room for them to turn at its end.
    can_turn = arcs.turning_place | (dead_end & (arcs.bus_only | vehicle.turn_in_dead_ends))
    allowed = (~u_turn | can_turn[source]) & (back | ~arcs.blocked[source])

    turn_s = np.where((leftward_deg > 0) == drives_left, vehicle.kerb_turn_s, vehicle.cross_turn_s)
    delay_s = np.where(u_turn, vehicle.u_turn_s, turn_s * (junction & (np.abs(leftward_deg) > STRAIGHT_DEG)))
    delay_s = delay_s + vehicle.signal_s * arcs.signal[source]
    return source[allowed], target[allowed], delay_s[allowed]


def _bearing_deg(arcs: Arcs, *, at_head: bool) -> Floats:
    """Return each arc's direction of travel at one end, anticlockwise from east."""
    every, reach_m = np.arange(len(arcs)), np.minimum(BEARING_M, arcs.length_m)
    start_m = arcs.length_m - reach_m if at_head else np.zeros(len(arcs))
    start, end = arcs.lonlat_at(every, start_m), arcs.lonlat_at(every, start_m + reach_m)
    east, north = (end - start).T
    return np.asarray(np.degrees(np.arctan2(north, east * np.cos(np.radians(start[:, 1])))))


def _with_history(
    arc_count: int, source: Ints, target: Ints, delay_s: Floats, forbidden: set[ArcSequence]
) -> tuple[Ints, Ints, Ints, Floats]:
    """Add a state for each start of a forbidden sequence, and leave out the moves that would complete one."""
    prefixes = sorted({sequence[:length] for sequence in forbidden for length in range(2, len(sequence))})
    state = {prefix: arc_count + number for number, prefix in enumerate(prefixes)}
    firsts = sorted({sequence[0] for sequence in forbidden})
    onward = defaultdict(list)
    for move in np.flatnonzero(np.isin(source, [*firsts, *(prefix[-1] for prefix in prefixes)])):
        onward[int(source[move])].append(move)
    redone = []
    for history in (*((arc,) for arc in firsts), *prefixes):
        for move in onward[history[-1]]:
            driven = (*history, int(target[move]))
            endings = [driven[start:] for start in range(len(history))]
            if forbidden.isdisjoint(endings):
                reached = next((state[ending] for ending in endings if ending in state), driven[-1])
                redone.append((state.get(history, history[0]), reached, move))
    new_source, new_target, moves = np.array(redone, dtype=np.int64).reshape(-1, 3).T
    plain = ~np.isin(source, firsts)
    state_arc = np.r_[np.arange(arc_count), np.array([prefix[-1] for prefix in prefixes], dtype=np.int64)]
    return (
        state_arc,
        np.r_[source[plain], new_source],
        np.r_[target[plain], new_target],
        np.r_[delay_s[plain], delay_s[moves]],
    )
