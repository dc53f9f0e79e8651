"""Convert turn restrictions into sequences of arcs that may not be driven."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product

import numpy as np

from railfeeder.io.stored import StageDiagnostics
from railfeeder.roads.network import Arcs
from railfeeder.roads.osm.extract import Extract, TurnRelation
from railfeeder.roads.tagging.access import RoadUser
from railfeeder.roads.tagging.rules import turn_rules

MAX_VIA_ARCS = 200
MAX_VIA_STEPS = 2000
"""Ends the search through one relation's via ways, which a mapping error could make exponential."""
ArcSequence = tuple[int, ...]


def forbidden_sequences(extract: Extract, arcs: Arcs, bus: RoadUser, diagnostics: StageDiagnostics) -> set[ArcSequence]:
    """Return every sequence of arcs that a restriction bars. An `only_*` rule bars each other exit."""
    graph = _RestrictionGraph(extract, arcs)
    forbidden: set[ArcSequence] = set()
    # Several `only_*` rules from one arc, such as one through each of two via ways, leave all their exits open.
    only_exits: dict[ArcSequence, set[int]] = defaultdict(set)
    for relation in extract.relations:
        diagnostics.read += 1
        rules = turn_rules(relation.tags, bus)
        if not rules:
            diagnostics.drop("does not bind this vehicle while buses can be out")
        elif not graph.is_well_formed(relation):
            diagnostics.drop("broken: a member is missing, or its members do not meet")
        elif not (approaches := list(graph.approaches(relation))):
            diagnostics.drop("on roads outside the area or closed to the vehicle")
        elif any(rule.startswith("only_") for rule in rules) and graph.leads_up_a_one_way(relation, approaches):
            diagnostics.drop("broken: it leads the wrong way up a one-way street")
        else:
            diagnostics.kept += 1
            for rule, approach in product(rules, approaches):
                exits = graph.exits(relation, approach, rule)
                if rule.startswith("no_"):
                    forbidden.update((*approach, arc) for arc in exits)
                else:
                    only_exits[approach].update(exits)
                    for length in range(1, len(approach)):
                        only_exits[approach[:length]].add(approach[length])
    for approach, allowed in only_exits.items():
        forbidden.update((*approach, arc) for arc in graph.arcs_after(approach[-1]) if arc not in allowed)
    return forbidden


class _RestrictionGraph:
    """Finds the nodes and arcs of the ways that restrictions name."""

    def __init__(self, extract: Extract, arcs: Arcs) -> None:
        self.arcs = arcs
        named = [
            way
            for relation in extract.relations
            for way in (*relation.from_ways, *relation.via_ways, *relation.to_ways)
        ]
        self.nodes_of: dict[int, set[int]] = defaultdict(set)
        point_way_id = extract.way_id[extract.point_way]
        for point in np.flatnonzero(np.isin(point_way_id, named)):
            self.nodes_of[int(point_way_id[point])].add(int(extract.point_node[point]))
        self.arcs_of: dict[int, list[int]] = defaultdict(list)
        for arc in np.flatnonzero(np.isin(arcs.way_id, named)).tolist():
            self.arcs_of[int(arcs.way_id[arc])].append(arc)
        self.by_tail = np.argsort(arcs.tail, kind="stable")
        self.tails = arcs.tail[self.by_tail]

    def arcs_after(self, arc: int) -> list[int]:
        """Return the arcs that leave an arc's head."""
        low, high = np.searchsorted(self.tails, [self.arcs.head[arc], self.arcs.head[arc] + 1])
        return list(self.by_tail[low:high].tolist())

    def is_well_formed(self, relation: TurnRelation) -> bool:
        """Tell whether a relation has `from`, `to`, and one via node or some via ways, and whether they meet."""
        via_nodes_needed = 0 if relation.via_ways else 1
        if not (relation.from_ways and relation.to_ways) or len(relation.via_nodes) != via_nodes_needed:
            return False
        via = set(relation.via_nodes).union(*(self.nodes_of[way] for way in relation.via_ways))
        # Where several ways are `from` or `to`, the rule holds for those that meet `via`.
        ends_meet = all(any(self.nodes_of[way] & via for way in end) for end in (relation.from_ways, relation.to_ways))
        return ends_meet and all(self.nodes_of[way] for way in relation.via_ways)

    def approaches(self, relation: TurnRelation) -> Iterator[ArcSequence]:
        """Yield each way of driving from a `from` way, through the whole of `via`, to the edge of a `to` way."""
        pending: list[ArcSequence] = [(arc,) for way in relation.from_ways for arc in self.arcs_of[way]]
        if relation.via_nodes:
            yield from (path for path in pending if self.arcs.head[path[0]] == relation.via_nodes[0])
            return
        via = set(relation.via_ways)
        ends = set().union(*(self.nodes_of[way] for way in relation.to_ways))
        for _ in range(MAX_VIA_STEPS):
            if not pending:
                return
            path = pending.pop()
            if self.arcs.head[path[-1]] in ends and set(self.arcs.way_id[list(path[1:])].tolist()) == via:
                yield path
            elif len(path) < MAX_VIA_ARCS:
                onward = (arc for arc in self.arcs_after(path[-1]) if self.arcs.way_id[arc] in via)
                pending += [(*path, arc) for arc in onward if arc not in path and arc != self.arcs.twin[path[-1]]]

    def exits(self, relation: TurnRelation, approach: ArcSequence, rule: str) -> list[int]:
        """Return the arcs of the `to` way that the rule names, at the end of an approach."""
        last = approach[-1]
        exits = [arc for arc in self.arcs_after(last) if self.arcs.way_id[arc] in relation.to_ways]
        if self.arcs.way_id[last] in relation.to_ways:  # One way is both `from` and `to`: the rule's name decides.
            back = self.arcs.twin[last]
            if rule.endswith("u_turn"):
                return [arc for arc in exits if arc == back]
            return [arc for arc in exits if arc != back] or exits
        return exits

    def leads_up_a_one_way(self, relation: TurnRelation, approaches: list[ArcSequence]) -> bool:
        """Tell whether the `to` way can only be driven towards the junction, so that no bus could obey the rule."""
        heads = {int(self.arcs.head[approach[-1]]) for approach in approaches}
        to_arcs = [arc for way in relation.to_ways for arc in self.arcs_of[way]]
        return any(self.arcs.head[arc] in heads for arc in to_arcs) and not any(
            self.arcs.tail[arc] in heads for arc in to_arcs
        )
