"""An invented town: a grid of residential streets, 200 m apart, that a test can alter."""

import csv
import math
from itertools import pairwise, permutations
from xml.sax.saxutils import quoteattr

import yaml

BLOCK_M = 200
DEGREE_M = 6_371_009 * math.pi / 180


def at(x_m, y_m):
    """Return the longitude and latitude this far east and north of the town's corner, near the equator."""
    return round(10 + x_m / DEGREE_M, 7), round(0.001 + y_m / DEGREE_M, 7)


class Town:
    """Nodes are named by their metres, and a block's way by its two ends."""

    def __init__(self, size=5):
        self.nodes, self.node_tags, self.ways, self.relations, self.missing = {}, {}, {}, [], set()
        for a in range(0, size * BLOCK_M, BLOCK_M):
            for b in range(0, (size - 1) * BLOCK_M, BLOCK_M):
                self.way((a, b), (a, b + BLOCK_M))
                self.way((b, a), (b + BLOCK_M, a))

    def node(self, point, **tags):
        self.node_tags.setdefault(point, {}).update(tags)
        return self.nodes.setdefault(point, len(self.nodes) + 1)

    def way(self, *points, **tags):
        """Add a way, or replace the one with the same ends. In a tag's name, `__` stands for a colon."""
        ends = frozenset((points[0], points[-1]))
        way_id = self.ways[ends][0] if ends in self.ways else len(self.ways) + 1
        self.ways[ends] = way_id, [self.node(point) for point in points], {"highway": "residential", **tags}
        return way_id

    def restrict(self, *points, **tags):
        ways = [self.ways[frozenset(pair)][0] for pair in pairwise(points)]
        via = [("way", way, "via") for way in ways[1:-1]] or [("node", self.nodes[points[1]], "via")]
        self.relations.append(
            ([("way", ways[0], "from"), *via, ("way", ways[-1], "to")], {"type": "restriction", **tags})
        )

    def xml(self):
        def tagged(tags):
            return "".join(f'<tag k="{key.replace("__", ":")}" v={quoteattr(value)}/>' for key, value in tags.items())

        lines = ['<osm version="0.6">']
        for point, node in self.nodes.items():
            lon, lat = at(*point)
            if point not in self.missing:
                lines.append(f'<node id="{node}" lon="{lon}" lat="{lat}">{tagged(self.node_tags[point])}</node>')
        for way, nodes, tags in self.ways.values():
            refs = "".join(f'<nd ref="{node}"/>' for node in nodes)
            lines.append(f'<way id="{way}">{refs}{tagged(tags)}</way>')
        for number, (members, tags) in enumerate(self.relations, 1):
            listed = "".join(f'<member type="{kind}" ref="{ref}" role="{role}"/>' for kind, ref, role in members)
            lines.append(f'<relation id="{number}">{listed}{tagged(tags)}</relation>')
        return "\n".join([*lines, "</osm>"])

    def write(self, folder):
        (folder / "town.osm").write_text(self.xml(), encoding="utf-8")
        return folder / "town.osm"


def position(x_m, y_m):
    return dict(zip(("lon", "lat"), at(x_m, y_m), strict=True))


def write_table(path, rows):
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)
    return path


def booking(name, /, x_m, y_m, train="07:30", riders=1, **more):
    return {"id": name, **position(x_m, y_m), "riders": riders, "train": train, **more}


BOOKINGS = [booking("A", 1500, 1595), booking("B", 1100, 795, riders=2), booking("C", 305, 1300, "08:00", 3)]
STATION = {"name": "Central", **position(100, -5)}


def write_city(folder, bookings=BOOKINGS, town=None, trains=("07:00", "07:30", "08:00", "08:30"), **settings):
    """Write a whole project, and return its config. Trains arrive when they leave, and may be given by station."""
    folder.mkdir(parents=True, exist_ok=True)
    (town or Town(9)).write(folder)
    stations = settings.get("stations", [STATION])
    by_station = trains if isinstance(trains, dict) else {station["name"]: trains for station in stations}
    rows = [
        {"station": name, "departure": time, "arrival": time} for name, times in by_station.items() for time in times
    ]
    write_table(folder / "trains.csv", rows)
    if bookings:
        write_table(folder / "bookings.csv", bookings)
    else:
        (folder / "bookings.csv").write_text("id,lon,lat,riders,train\n")
    config = {
        "name": "town",
        "roads": "town.osm",
        "date": "2024-05-15",
        "timezone": "Africa/Libreville",
        "trains": {"table": "trains.csv"},
        "service": {"start": "07:00", "end": "09:00"},
        "stations": stations,
        "depots": [{"name": "Yard", **position(700, -5)}],
        "demand": {"bookings": "bookings.csv"},
        "fleet": {"vehicles": 2, "seats": 8},
    }
    (folder / "config.yaml").write_text(yaml.safe_dump(config | settings, allow_unicode=True), encoding="utf-8")
    return folder / "config.yaml"


DRIVE_S, DRIVE_M, DEPOT_S, DEPOT_M = 420, 3000, 100, 1000


def write_flat_city(folder, bookings, **settings):
    """The same with round numbers, from a matrix file: the yard is 100 s from everywhere, and all else 7 minutes."""
    folder.mkdir(parents=True, exist_ok=True)
    names = ["Central", "Yard", *(row["id"] for row in bookings)]
    rows = []
    for origin, destination in permutations(names, 2):
        time_s, distance_m = (DEPOT_S, DEPOT_M) if "Yard" in (origin, destination) else (DRIVE_S, DRIVE_M)
        rows.append({"from": origin, "to": destination, "time_s": time_s, "distance_m": distance_m})
    write_table(folder / "matrix.csv", rows)
    return write_city(folder, bookings, **{"matrix": {"file": "matrix.csv"}, "solver": {"gap": 0}, **settings})
