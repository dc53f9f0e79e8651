"""A town with an address on each kind of OSM object."""

from support.town import Town

ADDRESSES_ON_EVERY_KIND_OF_OBJECT = {
    "1 Sedge Close": (100, 20),
    "Rose Cottage, Sedge Close": (150, 20),
    "5 Sedge Close": (310, 30),
    "9 Sedge Close": (510, 30),
    "6 Rue des Sureaux": (700, 220),
    "Oberried 31": (700, 620),
    "1 Sedge Close, Upton": (100, 20),
    "1 Sedge Close, Westfield": (100, 20),
    "1 Sedge Close, Upton, Marshland": (100, 20),
}


def every_kind_of_object():
    town = Town()

    def line(*points, **tags):
        way = town.way(*points, **tags)
        if "highway" not in tags:
            del town.ways[frozenset((points[0], points[-1]))][2]["highway"]
        return way

    def relation(members, **tags):
        town.relations.append((members, tags))

    town.node((100, 20), addr__housenumber="1", addr__street="Sedge Close")
    town.node((150, 20), addr__housename="Rose Cottage", addr__street="Sedge Close")
    town.node((700, 620), addr__housenumber="31", addr__place="Oberried")
    town.node((-500, 0), place="village", name="Upton")
    line((300, 20), (320, 20), (320, 40), (300, 40), (300, 20), addr__housenumber="5", addr__street="Sedge Close")
    block = [("way", line((500, 20), (520, 20), (520, 40), (500, 40), (500, 20)), "outer")]
    relation(block, type="multipolygon", addr__housenumber="9", addr__street="Sedge Close")
    house = town.node((700, 220), addr__housenumber="6")
    relation([("node", house, "house")], type="associatedStreet", name="Rue des Sureaux")
    border = line((650, -5000), (650, 5000))
    for name, level, far_m in (("Westfield", "8", -5000), ("Eastfield", "8", 5000), ("Marshland", "4", -9000)):
        road = line((far_m, -5000), (far_m, 5000), highway="primary")
        ways = [border, road, *(line((650, y_m), (far_m, y_m)) for y_m in (-5000, 5000))]
        members = [("way", way, "outer") for way in ways]
        relation(members, type="boundary", boundary="administrative", admin_level=level, name=name)
    return town
