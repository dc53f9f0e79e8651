"""Judge a drawn line against an OSM extract. It shares no code with the router, and sees only coordinates."""

import re
from collections import defaultdict
from itertools import groupby, pairwise, zip_longest

import numpy as np
import osmium

TURNING_PLACES = {"turning_circle", "turning_loop", "mini_roundabout"}


# The default minibus, in metres and tonnes.
SIZES = {"maxheight": 2.8, "maxwidth": 2.0, "maxlength": 7.0, "maxweight": 4.6, "maxweightrating": 4.6}
BANS = {"no", "private", "delivery", "permit", "agricultural", "forestry", "emergency", "military"}
SOLID = {"bollard", "block", "jersey_barrier", "chain", "fence", "wall", "cycle_barrier", "stile", "kissing_gate"}


def permission(tags):
    """Return the most specific value. With no date, a ban at some times is a ban, unless its year is past."""
    for key in ("bus", "psv", "motorcar", "motor_vehicle", "vehicle", "access"):
        timed = tags.get(f"{key}:conditional", "")
        if timed.partition("@")[0].strip() in BANS and not re.search(r"20[01]\d |202[0-4] ", timed):
            return "no"
        if key in tags:
            return tags.get(key)
    return None


def over_a_limit(tags):
    for key, size in SIZES.items():
        text = tags.get(f"{key}:bus") or tags.get(key, "")
        if feet := re.fullmatch(r"(\d+)'(\d+)\"", text):
            text = str(int(feet[1]) * 0.3048 + int(feet[2]) * 0.0254)
        if re.fullmatch(r"[\d.]+", text) and 0 < float(text) < size and f"{key}:conditional" not in tags:
            return True
    return False


def obstacle(tags, *, is_node):
    if over_a_limit(tags):
        return "over a limit"
    if not is_node:
        return "closed road" if permission(tags) in BANS or tags.get("smoothness") == "impassable" else None
    solid = tags.get("barrier") in SOLID and permission(tags) is None
    shut = "barrier" in tags and (tags.get("locked") == "yes" or permission(tags) in BANS)
    return "barrier" if solid or shut else None


def spot(lon, lat):
    """A complex number is a pair that is quick to look up."""
    return complex(round(lon * 1e7), round(lat * 1e7))


def bus_directions(tags):
    if "no" in (tags.get("oneway:bus"), tags.get("oneway:psv")) or tags.get("busway") == "opposite_lane":
        return True, True
    implied = tags.get("junction") in ("roundabout", "circular") or tags["highway"] == "motorway"
    oneway = tags.get("oneway", "yes" if implied else "no")
    return oneway not in ("-1", "reversible"), oneway not in ("yes", "1", "true", "reversible")


class Audit:
    def __init__(self, path):
        self.allowed, self.drawn, self.turning = defaultdict(set), set(), set()
        self.node_spot, self.way_spots, self.rules = {}, {}, defaultdict(list)
        self.way_fault, self.spot_fault, self.judged = {}, {}, {}
        self.always_legal = set()  # Pairs of steps, as three spots, that are legal whatever comes before or after.
        for element in osmium.FileProcessor(str(path)).with_locations().with_filter(osmium.filter.EmptyTagFilter()):
            if element.is_node() and (fault := obstacle(element.tags, is_node=True)):
                self.spot_fault[spot(element.lon, element.lat)] = fault
            if element.is_node() and element.tags.get("highway") in TURNING_PLACES:
                self.turning.add(spot(element.lon, element.lat))
            elif (
                element.is_way()
                and "highway" in element.tags
                and element.tags["highway"] not in ("footway", "path", "steps")
            ):
                self._way(element)
            elif element.is_relation() and element.tags.get("type") == "restriction":
                self._restriction(element)
        self.spots = set(self.node_spot.values())

    def _way(self, way):
        tags = dict(way.tags)
        nodes = [(node.ref, spot(node.lon, node.lat) if node.location.valid() else None) for node in way.nodes]
        self.node_spot.update(nodes)
        self.way_spots[way.id] = {place for _, place in nodes}
        self.way_fault[way.id] = obstacle(tags, is_node=False)
        forward, backward = bus_directions(tags)
        for (_, a), (_, b) in pairwise(nodes):
            self.drawn |= {(a, b), (b, a)}
            for pair in [(a, b)] * forward + [(b, a)] * backward:
                self.allowed[pair].add(way.id)
        if tags.get("access") in ("no", "private") or tags["highway"] == "busway":
            self.turning |= {nodes[0][1], nodes[-1][1]}  # The end of a bus-only road.

    def _restriction(self, relation):
        tags = dict(relation.tags)
        rule = tags.get("restriction:bus") or tags.get("restriction") or tags.get("restriction:conditional", "")
        if {"psv", "bus"} & set(tags.get("except", "").split(";")) or not rule.startswith(("no_", "only_")):
            return
        role = defaultdict(list)
        for member in relation.members:
            role[member.role, member.type].append(member.ref)
        via_spot = self.node_spot.get(role["via", "n"][0]) if role["via", "n"] else None
        via, to = role["via", "w"], role["to", "w"]
        reach = {via_spot}.union(*(self.way_spots.get(way, ()) for way in via)) - {None}
        if to and all(reach & self.way_spots.get(way, set()) for way in to):
            for way in role["from", "w"]:
                self.rules[way].append((relation.id, rule, via_spot, set(via), set(to)))

    def faults(self, line):
        """List each rule of the road that a line breaks. Points that are no OSM node are stops."""
        spots = np.rint(np.reshape(line, (-1, 2)) * 1e7) @ (1, 1j)
        spots = [place for place, _ in groupby(spots.tolist()) if place in self.spots]
        steps, found = list(pairwise(spots)), []
        for at, (a, b, c) in enumerate(zip_longest(spots[:-1], spots[1:], spots[2:])):
            if (a, b, c) in self.always_legal:
                continue
            if (a, b) not in self.judged:
                self.judged[a, b] = self._judge((a, b))
            step_faults, rules = self.judged[a, b]
            found += step_faults
            if c is None:
                break
            if a == c and b not in self.turning:
                found.append(("u-turn", b))
            elif a != c and b in self.spot_fault:
                found.append((self.spot_fault[b], b))
            elif not step_faults and not rules:
                self.always_legal.add((a, b, c))
            found += [("forbidden turn", rule[0]) for way, rule in rules if self._breaks(way, rule, steps, at)]
        return found

    def _judge(self, step):
        """Return a step's own faults, and the turn rules that start on it."""
        ways = self.allowed[step]
        causes = [self.way_fault[way] for way in ways]
        if step[0] == step[1]:
            step_faults = [("u-turn at a stop", step[0])]
        elif step not in self.drawn:
            step_faults = [("off the road", step)]
        elif not ways:
            step_faults = [("wrong way", step)]
        else:
            step_faults = [(causes[0], step)] if all(causes) else []
        return step_faults, [(way, rule) for way in ways for rule in self.rules.get(way, ())]

    def _breaks(self, way, rule, steps, at):
        _, kind, via_spot, via, to = rule
        if via_spot and steps[at][1] != via_spot:
            return False
        after, passed = at + 1, set()
        while after < len(steps) and self.allowed[steps[after]] & via:
            passed |= self.allowed[steps[after]] & via
            after += 1
        if after == len(steps) or (via and not passed):
            return False
        takes_it = passed == via and bool(self.allowed[steps[after]] & to)
        if way in to and not via:
            takes_it = takes_it and (steps[after][1] == steps[at][0]) == kind.split()[0].endswith("u_turn")
        return takes_it if kind.startswith("no_") else not takes_it
