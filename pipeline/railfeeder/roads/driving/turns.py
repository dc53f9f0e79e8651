"""Decide which turns a bus can make, what each costs, and where it can get to and back from."""

from collections import defaultdict
from typing import NamedTuple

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
"""An arc's direction at a junction is measured over this length."""


def build_turns(arcs: Arcs, forbidden: set[ArcSequence], vehicle: Vehicle, *, drives_left: bool) -> Turns:
    """Build the edge-based graph of legal turns, cut to its strongly connected component with the most road."""
    moves = _possible_moves(arcs, vehicle, drives_left=drives_left)
    state_arc, (source, target, delay_s) = _apply_restrictions(len(arcs), moves, forbidden)
    state_count = len(state_arc)
    graph = csr_array((np.ones(len(source)), (source, target)), (state_count, state_count))
    _, component = connected_components(graph, connection="strong")
    on_cycle = np.isin(np.arange(state_count), source[component[source] == component[target]])
    largest = np.argmax(np.bincount(component, arcs.length_m[state_arc] * on_cycle))
    connected = on_cycle & (component == largest)
    kept = np.flatnonzero(connected[source] & connected[target])
    kept = kept[np.argsort(source[kept], kind="stable")]
    # A leg starts with no history, so a stop inside a via way would let the bus forget the restriction.
    in_via_way = np.isin(np.arange(len(arcs)), state_arc[len(arcs) :])
    kerb = connected[: len(arcs)] & arcs.stoppable & ~in_via_way
    drivable = np.isin(np.arange(len(arcs)), state_arc[connected])
    return Turns(state_arc, source[kept], target[kept], delay_s[kept], drivable, kerb, np.array(drives_left))


class _Moves(NamedTuple):
    source: Ints
    target: Ints
    delay_s: Floats


def _possible_moves(arcs: Arcs, vehicle: Vehicle, *, drives_left: bool) -> _Moves:
    """List the arc-to-arc moves that the road's shape allows."""
    by_tail = np.argsort(arcs.tail, kind="stable")
    low, high = (np.searchsorted(arcs.tail[by_tail], arcs.head, side) for side in ("left", "right"))
    source = np.repeat(np.arange(len(arcs)), high - low)
    target = by_tail[np.repeat(low, high - low) + concatenated_ranges(high - low)]

    change_deg = _bearing_deg(arcs, at_head=False)[target] - _bearing_deg(arcs, at_head=True)[source]
    leftward_deg = (change_deg + 180) % 360 - 180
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
    is_turn = junction & (np.abs(leftward_deg) > STRAIGHT_DEG)
    delay_s = np.where(u_turn, vehicle.u_turn_s, np.where(is_turn, turn_s, 0))
    delay_s = delay_s + np.where(arcs.signal[source], vehicle.signal_s, 0)
    return _Moves(source[allowed], target[allowed], delay_s[allowed])


def _bearing_deg(arcs: Arcs, *, at_head: bool) -> Floats:
    """Return each arc's direction of travel at one end, anticlockwise from east."""
    every = np.arange(len(arcs))
    reach_m = np.minimum(BEARING_M, arcs.length_m)
    start_m = arcs.length_m - reach_m if at_head else np.zeros(len(arcs))
    start, end = arcs.lonlat_at(every, start_m), arcs.lonlat_at(every, start_m + reach_m)
    east, north = (end - start).T
    return np.asarray(np.degrees(np.arctan2(north, east * np.cos(np.radians(start[:, 1])))))


def _apply_restrictions(arc_count: int, moves: _Moves, forbidden: set[ArcSequence]) -> tuple[Ints, _Moves]:
    """Return the arc of each state, and the moves between states that complete no forbidden sequence.

    Each prefix of a forbidden sequence, from two arcs long, becomes a state. As in Aho-Corasick matching, a move leads
    to the state for the longest prefix that the arcs just driven end with.
    """
    source, target, delay_s = moves
    prefixes = sorted({sequence[:length] for sequence in forbidden for length in range(2, len(sequence))})
    prefix_arcs = np.array([prefix[-1] for prefix in prefixes], dtype=np.int64)
    state_of = {prefix: arc_count + number for number, prefix in enumerate(prefixes)}
    first_arcs = sorted({sequence[0] for sequence in forbidden})
    moves_from = defaultdict(list)
    for move in np.flatnonzero(np.isin(source, [*first_arcs, *prefix_arcs])):
        moves_from[int(source[move])].append(move)
    rebuilt = []
    for history in (*((arc,) for arc in first_arcs), *prefixes):
        for move in moves_from[history[-1]]:
            driven = (*history, int(target[move]))
            suffixes = [driven[start:] for start in range(len(history))]
            if forbidden.isdisjoint(suffixes):
                reached = next((state_of[suffix] for suffix in suffixes if suffix in state_of), driven[-1])
                rebuilt.append((state_of.get(history, history[0]), reached, move))
    new_source, new_target, old_move = np.array(rebuilt, dtype=np.int64).reshape(-1, 3).T
    unaffected = ~np.isin(source, first_arcs)
    return np.r_[np.arange(arc_count), prefix_arcs], _Moves(
        np.r_[source[unaffected], new_source],
        np.r_[target[unaffected], new_target],
        np.r_[delay_s[unaffected], delay_s[old_move]],
    )
