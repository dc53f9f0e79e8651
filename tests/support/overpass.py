"""Evaluate the part of Overpass QL that a download uses, on OSM XML. Anything else is an error.

The global box limits every query that has none of its own. It does not limit `>`.
"""

import re
from xml.etree import ElementTree

import shapely

KINDS = {"node": ("node",), "way": ("way",), "rel": ("relation",), "nwr": ("node", "way", "relation")}
FILTER = r'\["([^"]+)"(?:([=~])"([^"]+)")?\]|\(bw\.(\w+)\)|\(([-\d.,e]+)\)'


def answer(xml, query):
    return _Query(xml, query).run()


def _box(text):
    south, west, north, east = map(float, text.split(","))
    return shapely.box(west, south, east, north)


class _Query:
    def __init__(self, xml, query):
        self.objects = {
            (element.tag, int(element.get("id"))): element
            for element in ElementTree.fromstring(xml)
            if element.get("id")
        }
        self.tags = {
            key: {tag.get("k"): tag.get("v") for tag in element.iter("tag")} for key, element in self.objects.items()
        }
        self.rest, self.sets, self.printed = query, {"_": set()}, []
        self.box = _box(self.take(r"\[out:xml\]\[timeout:\d+\]\[bbox:([^\]]+)\];")[1])

    def take(self, pattern):
        if found := re.match(pattern, self.rest):
            self.rest = self.rest[found.end() :]
        return found

    def run(self):
        while self.rest:
            if out := self.take("out (body|skel);"):
                for key in sorted(self.sets["_"], key=lambda key: (KINDS["nwr"].index(key[0]), key[1])):
                    element = self.objects[key]
                    copy = ElementTree.Element(element.tag, element.attrib)
                    copy.extend(child for child in element if child.tag != "tag" or out[1] == "body")
                    self.printed.append(ElementTree.tostring(copy, encoding="unicode"))
            else:
                self.statement()
        return "\n".join(['<osm version="0.6">', *self.printed, "</osm>"])

    def statement(self):
        if self.take(r"\("):
            result = set()
            while not self.take(r"\)"):
                result |= self.statement()
        elif named := self.take(r"\.(\w+)( >)?"):
            result = self.below(self.sets[named[1]]) if named[2] else self.sets[named[1]]
        else:
            result = self.query()
        self.sets[self.take(r"(?:->\.(\w+))?;")[1] or "_"] = result
        return result

    def query(self):
        kinds, box = KINDS[self.take("|".join(KINDS))[0]], self.box
        found = {key for key in self.objects if key[0] in kinds}
        while condition := self.take(FILTER):
            name, sign, value, ways, edges = condition.groups()
            if edges:
                box = _box(edges)
            elif ways:
                found = {key for key in found if any(part[0] == "way" for part in self.sets[ways] & self.parts(key))}
            else:
                pattern = {None: "", "=": f"^{re.escape(value or '')}$", "~": value}[sign]
                found = {key for key in found if name in self.tags[key] and re.search(pattern, self.tags[key][name])}
        return {key for key in found if self.touches(key, box)}

    def parts(self, key):
        """Return a way's nodes, or a relation's nodes and ways."""
        members = ((part.get("type", "node"), int(part.get("ref"))) for part in self.objects[key] if part.get("ref"))
        return {part for part in members if part in self.objects and part[0] != "relation"}

    def below(self, keys):
        parts = {part for key in keys for part in self.parts(key)}
        return parts | {node for part in parts for node in self.parts(part)}

    def touches(self, key, box):
        if key[0] == "relation":
            return any(self.touches(part, box) for part in self.parts(key))
        element = self.objects[key]
        nodes = (
            [element] if key[0] == "node" else [self.objects["node", int(nd.get("ref"))] for nd in element.iter("nd")]
        )
        points = [(float(node.get("lon")), float(node.get("lat"))) for node in nodes]
        return box.intersects(shapely.LineString(points) if len(points) > 1 else shapely.Point(points[0]))
