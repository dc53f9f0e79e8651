"""Whether a door is in the town, or has the postcode, that an address names."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from railfeeder.common.geo import DEGREE_M, LocalFrame, distance_m
from railfeeder.roads.addresses.mapped import PLACE_REACH_M, Address, Boundary, MapFeature, NamedPlace, Region
from railfeeder.roads.addresses.words import NameTrie, Word, join_words, name_key, split_words

NEIGHBOURS, NEIGHBOUR_M = 8, 300
"""A door with no town or postcode is taken to have that of so many neighbours this near, if they agree."""
SAME_POSTCODE_M = 100
"""Where a postcode is for a few houses, a door with none has one that is mapped this near."""
EDGE_M, EDGE_RATIO = 200, 1.3
"""People may say that they live in a place if they are this far outside it, or this much nearer to another."""
SUBURB_M = 1000
"""A door this near a suburb's centre is in it, though another's is nearer."""
POST_TOWN_M = 15_000
_TOWNS = ("city", "town")
_SETTLEMENTS = (*_TOWNS, "village", "hamlet")
_RIVAL_KINDS = dict.fromkeys(_SETTLEMENTS, _SETTLEMENTS) | {
    "suburb": ("suburb", "village", "hamlet"),
    "quarter": ("quarter",),
    "neighbourhood": ("neighbourhood",),
}
"""By kind of place: the kinds whose centres compete with it to be a door's nearest."""
_POSTCODE = re.compile(r"\d{4,9}|\d{4}[a-z]{2}|[a-z]{1,2}\d[a-z\d]?(\d[a-z]{2})?|([a-z]\d){3}")
Name = tuple[str, ...]


class Precision(IntEnum):
    """How closely the words of an address say where it is."""

    NONE = 0
    TOWN = 1
    VILLAGE = 2


class Agreement(NamedTuple):
    """One way in which some words agree with a door."""

    gives: Precision = Precision.NONE
    """How closely these words place the door."""
    needs: Precision = Precision.NONE
    """How closely other words must place it. A county is no evidence, so it is accepted only beside a town."""
    certain: bool = True
    """If not, the words can neither place a booking at this door nor rule the door out."""


POSSIBLE = Agreement(Precision.VILLAGE, certain=False)


class LocalityIndex:
    """The named places of a map, and the towns and postcodes that its doors are tagged with."""

    def __init__(self, mapped: Sequence[MapFeature], frame: LocalFrame) -> None:
        self._frame = frame
        self._places: dict[Name, list[NamedPlace]] = defaultdict(list)
        self._outlines: dict[Name, list[Boundary]] = defaultdict(list)
        self._region_is_country: dict[Name, bool] = {}
        self._tagged_on_doors: set[Name] = set()
        for feature in mapped:
            if isinstance(feature, Address):
                self._tagged_on_doors.update(map(name_key, (feature.town, *feature.areas)))
            for name in map(name_key, getattr(feature, "names", ())):
                if isinstance(feature, NamedPlace):
                    self._places[name].append(feature)
                elif isinstance(feature, Boundary):
                    self._outlines[name].append(feature)
                elif isinstance(feature, Region):
                    self._region_is_country[name] = feature.is_country or self._region_is_country.get(name, False)
        self.names: NameTrie[Name] = NameTrie()
        for name in sorted({*self._places, *self._outlines, *self._region_is_country, *self._tagged_on_doors} - {()}):
            self.names.add(name, name)
        self.knows_state_codes = any(
            not country and len("".join(name)) == 2 for name, country in self._region_is_country.items()
        )
        places = [feature for feature in mapped if isinstance(feature, NamedPlace)]
        self._centres = {
            kind: np.array([(place.lon, place.lat) for place in places if place.kind in rivals]).reshape(-1, 2)
            for kind, rivals in _RIVAL_KINDS.items()
        }
        doors = [feature for feature in mapped if isinstance(feature, Address)]
        self._with_town = _DoorIndex([door for door in doors if door.town], frame)
        self._with_postcode = _DoorIndex([door for door in doors if door.postcode], frame)
        self.postcodes = {code for door in doors for code in _postcodes(door)}

    def fits_place(self, name: Name, door: Address, *, has_exact_postcode: bool) -> Iterator[Agreement]:
        """Yield each way in which the door is, or may be, in a place of this name.

        The door's tags decide first, then a boundary, and then the distance to the place's centre.
        """
        places, outlines = self._places.get(name, []), self._outlines.get(name, [])
        towns = [place for place in places if place.kind in _TOWNS]
        is_small = bool(places) and not towns
        town = door.town or self._town_around(door.lon, door.lat)
        tags = {name_key(text) for text in (town, *door.areas) if text}
        tagged_places = [place for tag in tags for place in self._places.get(tag, ())]
        if name in tags or any(place in tagged_places for place in places):
            yield Agreement(Precision.VILLAGE if is_small or name in map(name_key, door.areas) else Precision.TOWN)
            return
        if not (places or outlines or name in self._tagged_on_doors):
            yield Agreement(needs=Precision.NONE if self._region_is_country[name] else Precision.TOWN)
            return
        if name in self._region_is_country or any(_away_m(place, door) <= POST_TOWN_M for place in towns):
            yield Agreement(needs=Precision.VILLAGE)  # The post town or the county, after the village.
        if {place.kind for place in places} & {place.kind for place in tagged_places}:
            return  # It is tagged as in another village, whatever the municipality round both is called.
        inside = Agreement(Precision.VILLAGE if is_small else Precision.TOWN)
        if outlines:
            point = shapely.Point(door.lon, door.lat)
            outside_m = min(outline.polygon.distance(point) for outline in outlines) * DEGREE_M
            if outside_m <= EDGE_M:
                yield POSSIBLE if outside_m else inside
        for place in (place for place in places if not town or self._is_part_of(place, town)):
            away_m, reach_m = _away_m(place, door), self._reach_m(place, door, has_exact_postcode=has_exact_postcode)
            if away_m <= reach_m * EDGE_RATIO:
                yield POSSIBLE if outlines or away_m > reach_m else inside
        if not (places or outlines) and not (town and self._with_town.has_town(name)):
            yield POSSIBLE  # Other doors are tagged with it, and nothing says that this one is not.

    def _reach_m(self, place: NamedPlace, door: Address, *, has_exact_postcode: bool) -> float:
        """Return how near the place must be for the door to be in it: no further than its nearest rival.

        Suburbs run into one another, so a suburb reaches some way regardless.
        """
        centres = self._centres[place.kind]
        nearest_m = float(distance_m(centres[:, 0], centres[:, 1], door.lon, door.lat).min()) + 1
        if place.kind == "suburb":
            nearest_m = max(nearest_m, PLACE_REACH_M["suburb"] if has_exact_postcode else SUBURB_M)
        return min(nearest_m, PLACE_REACH_M[place.kind])

    def _town_around(self, lon: float, lat: float) -> str:
        towns = {door.town for door in self._with_town.near(lon, lat, NEIGHBOUR_M)}
        return towns.pop() if len(towns) == 1 else ""

    def _is_part_of(self, place: NamedPlace, town: str) -> bool:
        """Tell whether the doors round a place are tagged with this town, as in a suburb or a small village."""
        towns = Counter(door.town for door in self._with_town.near(place.lon, place.lat, PLACE_REACH_M["hamlet"]))
        return name_key(towns.most_common(1)[0][0]) == name_key(town) if towns else place.kind not in _SETTLEMENTS

    def fits_postcode(self, words: Sequence[Word], door: Address) -> Iterator[Agreement]:
        """Yield each way that these words may be the door's postcode. A door with none has its neighbours'."""
        typed = join_words(words)
        if any(_postcodes_agree(typed, code) for code in _postcodes(door)):
            yield Agreement()
        elif not door.postcode and (_POSTCODE.fullmatch(typed) or typed in self.postcodes):
            # A precise postcode, such as `NP10 9AE` or `4000-123`, is for a few houses. A ZIP code is for a district.
            is_precise = len(typed) in (7, 8) or (len(typed) > 4 and not typed.isdecimal())
            near = self._with_postcode.near(door.lon, door.lat, SAME_POSTCODE_M if is_precise else NEIGHBOUR_M)
            agree = [any(_postcodes_agree(typed, code) for code in _postcodes(other)) for other in near]
            if agree and (any(agree) if is_precise else all(agree)):
                yield Agreement()
            elif any(agree):
                yield Agreement(certain=False)
            elif is_precise and typed in self.postcodes:
                if self._with_postcode.has_postcode_near(typed, door, 2 * NEIGHBOUR_M):
                    yield Agreement(certain=False)
            elif self._may_have_unmapped_postcode(typed, door, is_precise=is_precise):
                yield from (Agreement(needs=Precision.TOWN), Agreement(certain=False))

    def _may_have_unmapped_postcode(self, typed: str, door: Address, *, is_precise: bool) -> bool:
        """Tell whether a postcode that no neighbour has could still be right. A precise one must suit the district."""
        near = self._with_postcode.near(door.lon, door.lat, PLACE_REACH_M["village"] if is_precise else NEIGHBOUR_M)
        return not near or (is_precise and any(code[:4] == typed[:4] for other in near for code in _postcodes(other)))


def names_exact_postcode(words: Sequence[Word], door: Address) -> bool:
    """Tell whether the words hold the door's postcode, and it is for so few houses that no number is in it twice.

    British, Canadian, Dutch and Portuguese postcodes are like that.
    """
    exact = (code for code in _postcodes(door) if len(code) == 7 or (len(code) > 4 and not code.isdecimal()))
    return any(code in join_words(words) for code in exact)


def _away_m(place: NamedPlace, door: Address) -> float:
    return float(distance_m(place.lon, place.lat, door.lon, door.lat))


def _postcodes(door: Address) -> list[str]:
    return [join_words(split_words(code)) for code in door.postcode.split(";") if code.strip()]


def _postcodes_agree(typed: str, mapped: str) -> bool:
    """Either may lack the last part, as `NP10` does of `NP10 9AE`, `4000` of `4000-123`, or a ZIP of its four."""
    short, full = sorted((typed, mapped), key=len)
    if not full.startswith(short):
        return False
    if full.isdecimal() and (len(short), len(full)) in ((4, 7), (5, 8), (5, 9)):
        return True
    return short == full or bool(re.fullmatch(r"[a-z]\w+ \d[a-z]{2}", f"{short} {full.removeprefix(short)}"))


class _DoorIndex:
    """A spatial index of doors."""

    def __init__(self, doors: list[Address], frame: LocalFrame) -> None:
        self._doors = doors
        self._frame = frame
        self._tree = KDTree(frame.xy_m([door.lon for door in doors], [door.lat for door in doors]))
        self._towns = {name_key(door.town) for door in doors}

    def near(self, lon: float, lat: float, within_m: float) -> list[Address]:
        _, found = self._tree.query(self._frame.xy_m(lon, lat), NEIGHBOURS, distance_upper_bound=within_m)
        return [self._doors[index] for index in found if index < len(self._doors)]

    def has_town(self, name: Name) -> bool:
        return name in self._towns

    def has_postcode_near(self, code: str, door: Address, within_m: float) -> bool:
        found = self._tree.query_ball_point(self._frame.xy_m(door.lon, door.lat), within_m)
        return any(code in _postcodes(self._doors[index]) for index in found)
