import random
import re
from contextlib import suppress

import numpy as np
import pytest

from railfeeder.common.geo import Box
from railfeeder.roads.addresses import DoubtfulAddressError, Gazetteer, read_addresses
from railfeeder.roads.addresses.countries import country_region
from railfeeder.roads.addresses.mapped import Address, NamedPlace, NamedRoad
from support.addresses import ADDRESSES_ON_EVERY_KIND_OF_OBJECT, every_kind_of_object
from support.town import at


def door(house, street, x_m, y_m=0, postcode="", town="", **more):
    return Address(house, street, *at(x_m, y_m), postcode, town, **more)


def road(name, *points):
    return NamedRoad(name, np.array([at(*point) for point in points]))


def place(name, kind, x_m, y_m=0):
    return NamedPlace((name,), kind, *at(x_m, y_m))


def outcome(mapped, text):
    """Return the door as it is mapped, or the reason for refusing."""
    try:
        found = Gazetteer(lambda: mapped).locate(text)
    except DoubtfulAddressError as doubt:
        return f"refused: {doubt}"
    return next(
        str(feature) for feature in mapped if isinstance(feature, Address) and (feature.lon, feature.lat) == found
    )


DOORS = [
    *(("2", "Elm Road"), ("3", "Elm Road"), ("5", "Elm Road"), ("12", "Elm Road"), ("12A", "Elm Road")),
    *(("20-24", "Elm Road"), ("27; 29", "Elm Road"), ("140", "Elm Road"), ("Flat 1", "Elm Road"), ("7½", "Elm Road")),
    *(("2-140", "Ivy Way"), ("140", "Ivy Way"), ("Rose Cottage", "St Mary's Lane")),
    *(("12", "75th Street"), ("37-12", "75th Street"), ("37-41", "75th Street")),
    *(("30", "5th Street"), ("30", "North 5th Street"), ("32", "5th Street"), ("8", "First Avenue")),
    *(("9", "Lark Terrace"), ("9", "Lark Circle"), ("4", "Lark Crescent")),
    *(("4", "Drosselstraße"), ("4", "Mühlenweg"), ("6", "Mühlenweg"), ("4/1", "Mühlenweg")),
    *(("45", "Rua de São João"), ("3", "Rua de São João"), ("7", "Rua 25 de Abril"), ("2 bis", "Rue des Lilas")),
    *(("5", "Koivukatu"), ("7", "Koivukatu"), ("7 B", "Koivukatu"), ("90", "文三路")),
]
STREETS = [*(door(*names, 70 * number) for number, names in enumerate(DOORS)), country_region("GB")]


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        ("12 Elm Road|12 ELM RD.|No. 12, Elm Road|Elm Road 12|12 Elm Road, UK|１２ Elm Road", "12 Elm Road"),
        ("Flat 2, 140 Elm Road|Flat 2 140 Elm Road|140 Elm Road Apt 3|140 Elm Rd #2|Elm Road 140/2", "140 Elm Road"),
        ("2nd floor, 140 Elm Road|Ground floor flat, 140 Elm Road|Flat 2b, Ash House, 140 Elm Road", "140 Elm Road"),
        ("12a Elm Road|12 A Elm Road|12-A Elm Road|Elm Road 12 a", "12A Elm Road"),
        ("20 Elm Road|22 Elm Road|24 Elm Road|20-24 Elm Road|20 – 24 Elm Road|20 to 24 Elm Road", "20-24 Elm Road"),
        ("27 Elm Road|29 Elm Road", "27; 29 Elm Road"),
        ("7 1/2 Elm Road|7½ Elm Road", "7½ Elm Road"),
        ("Flat 2 140 Ivy Way", "140 Ivy Way"),
        ("Rose Cottage, Saint Marys Lane|Rose Cottage St. Mary’s Ln", "Rose Cottage St Mary's Lane"),
        ("37-12 75th Street|37-12 75 St", "37-12 75th Street"),
        ("30 N 5th St|30 North Fifth Street|30 N. 5th St.", "30 North 5th Street"),
        ("30 5th St", "30 5th Street"),
        ("8 1st Ave", "8 First Avenue"),
        ("9 Lark Ter|9 Lark Terr", "9 Lark Terrace"),
        ("Drosselstr. 4|Drosselstrasse 4|Drossel-Straße 4|Drosselstr.4, 2. OG links", "4 Drosselstraße"),
        ("Muehlenweg 4/1", "4/1 Mühlenweg"),
        ("R. de Sao Joao, nº 45, 3º Esq|Rua S. João 45 r/c dto|Rua São João, 45 - apto 12", "45 Rua de São João"),
        ("Rua 25 de Abril 7|R. 25 Abril, n.º 7", "7 Rua 25 de Abril"),
        ("2 bis rue des Lilas|2bis, r. des Lilas", "2 bis Rue des Lilas"),
        ("Koivuk. 5|Koivukatu 5 B 12|Koivukatu 5 as. 3", "5 Koivukatu"),
        ("Koivukatu 7 B 12|Koivukatu 7b", "7 B Koivukatu"),
        ("文三路90号", "90 文三路"),
    ],
)
def test_each_way_of_writing_a_door_finds_it(texts, expected):
    assert {text: outcome(STREETS, text) for text in texts.split("|")} == dict.fromkeys(texts.split("|"), expected)


@pytest.mark.parametrize(
    "texts",
    [
        "Flat 5, Elm Road|Flat 5 Elm Road|Flat No 5, Elm Road|#5 Elm Road|Elm Road #5|Elm Road, Apt 5|Flat 1, Elm Road",
        "Flat B 12, Elm Road|Flat B12 Elm Road|Ground floor flat 5, Elm Road|Elm Road, 2nd floor|PO Box 5, Elm Road",
        "Rua de São João, 3º Esq|Rua de São João 3 Esq|Rua de São João, 3 andar|Mühlenweg, 4. OG|Mühlenweg 6/1",
        "140 1/2 Elm Road|140½ Elm Road|140/2 Elm Road|140-3 Elm Road|2 140 Elm Road|3 Elm Road 5|3 & 5 Elm Road",
        "12b Elm Road|21 Elm Road|28 Elm Road|4 Ivy Way|Koivukatu 5 B|2 rue des Lilas|5 Rose Cottage, St Mary's Lane",
        "38-12 75th Street|37 12 75th Street|39 75th Street|41 75th Street",
        "32 N 5th St|30 S 5th St|30 5th St NW|12 Upper Elm Road|12 Elm Road North|12 Elm Close|12 Elm|4 Lark Cr",
        "12 Elm Road, Bristol|Bristol, 12 Elm Road|12 Elm Road, France|12 Elm Road, NP10 9AE|opposite 12 Elm Road",
        "12 Elm Road or 140 Ivy Way|Elm Road|,,|12",
    ],
)
def test_a_word_that_is_not_accounted_for_is_a_refusal(texts):
    placed = {text: found for text in texts.split("|") if not (found := outcome(STREETS, text)).startswith("refused")}
    assert not placed


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("14 Elm Road", "is not mapped; that street has '12 Elm Road'"),
        ("Flat 5, Elm Road", "names Elm Road, but no mapped door there: its number is a flat's"),
        ("12 Elm Raod", "did you mean 'Elm Road'"),
        ("12 Elm Road, Bath Spa", "may be '12 Elm Road', but the map does not bear out 'bath spa'"),
        ("12 Elm Road" + " " * 300 + "Bristol", "is over 300 letters long"),
    ],
)
def test_a_refusal_says_why(text, reason):
    assert reason in outcome(STREETS, text)


def two_villages(*, tags, centres, roads):
    """Both have a Mill Lane, and share a postcode. Only Ashby's 10 is mapped."""
    doors = (("10", 0, "Ashby"), ("14", 100, "Ashby"), ("14", 1200, "Birley"), ("16", 1300, "Birley"))
    return [
        *(door(house, "Mill Lane", x_m, 0, "40417", town if tags else "") for house, x_m, town in doors),
        *([place("Ashby", "village", 0, 100), place("Birley", "village", 1300, 100)] if centres else []),
        *([road("Mill Lane", *((x_m, 10) for x_m in ends)) for ends in roads]),
    ]


@pytest.mark.parametrize("roads", [[], [(0, 1300)], [(0, 200), (1100, 1300)]])
@pytest.mark.parametrize(("tags", "centres"), [(True, True), (True, False), (False, True)])
def test_a_village_chooses_between_doors_and_never_gets_another_villages(tags, centres, roads):
    gazetteer = Gazetteer(lambda: two_villages(tags=tags, centres=centres, roads=roads))
    for form in ("{} Mill Lane, {}", "{} Mill Lane, 40417 {}", "{1}, {0} Mill Lane", "{} Mill Lane {} MD 40417-1234"):
        assert gazetteer.locate(form.format(14, "Birley")) == at(1200, 0)
        assert gazetteer.locate(form.format(10, "Ashby")) == at(0, 0)
        with pytest.raises(DoubtfulAddressError, match="does not bear out 'birley"):
            gazetteer.locate(form.format(10, "Birley"))
    for text in ("14 Mill Lane", "14 Mill Lane, 40417", "10 Mill Lane", "10 Mill Lane, 40417"):
        with pytest.raises(DoubtfulAddressError, match="is mapped in 2 places|or an unmapped door"):
            gazetteer.locate(text)


CITY = [
    NamedPlace(("Norport", "Porth"), "city", *at(0, 0)),
    place("Weir", "suburb", 2100, 900),
    place("Heath", "suburb", 2100, -1500),
    place("Uplands", "suburb", 2000),
    place("Docks", "suburb", 4000),
    door("3", "Church Road", 2100, 0, "NP10 2ND", "Norport"),
    door("5", "Church Road", 2130),
    door("1", "Quay Street", 4000, 0, "NP20 4FL", "Norport"),
    road("Church Road", (2000, 10), (2200, 10)),
    road("Church Road", (3900, 50), (4100, 50)),
]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("3 Church Road, Uplands", "3 Church Road"),
        ("3 Church Road, Uplands, Norport\nnp102nd", "3 Church Road"),
        ("3 Church Road, Weir, Porth", "3 Church Road"),
        ("3 Church Road, Heath, Norport, NP10 2ND", "3 Church Road"),
        ("3 Church Road, Heath", "refused: .* 'heath'"),
        ("3 Church Road, Uplands Rd", "refused: .* 'rd'"),
        ("3 Church Road NP10", "3 Church Road"),
        ("5 Church Road, Norport, NP10 2ND", "5 Church Road"),
        ("3 Church Road", "refused: .* an unmapped door on the Church Road that is 1.8 km from it"),
        ("3 Church Road, Norport", "refused: .* an unmapped door"),
        ("3 Church Road, Docks", "refused: .* 'docks'"),
        ("3 Church Road, Uplands, NP10 4FL", "refused: .* 'np104fl'"),
        ("5 Church Road, Uplands, NP20 4FL", "refused: .* 'np204fl'"),
    ],
)
def test_a_street_of_the_same_name_counts_though_none_of_its_doors_is_mapped(text, expected):
    assert re.match(expected, outcome(CITY, text))


def test_a_full_british_postcode_needs_no_more_where_its_street_is_broken():
    mapped = [*CITY, road("Church Road", (2100, 100), (2100, 300))]
    assert outcome(mapped, "3 Church Road NP10 2ND").startswith("3 Church Road")
    assert "an unmapped door" in outcome(mapped, "3 Church Road, Uplands")


def test_a_number_that_is_mapped_twice_shows_that_the_others_may_be():
    doors = [door("1", "Long Lane", 0), door("2", "Long Lane", 20), road("Long Lane", (0, 10), (300, 10))]
    assert outcome(doors, "2 Long Lane") == "2 Long Lane"
    assert "an unmapped door" in outcome([*doors, door("1", "Long Lane", 250)], "2 Long Lane")


def test_a_flat_chooses_among_the_buildings_of_one_number():
    estate = [door("9", "Pine Court", x_m, unit=unit) for x_m, unit in ((0, "1"), (300, "2"))]
    assert Gazetteer(lambda: estate).locate("9 Pine Ct Apt 2") == at(300, 0)
    assert "is mapped in 2 places, up to 300 m apart" in outcome(estate, "9 Pine Ct Apt 3")


def test_no_text_crashes():
    draw, gazetteer = random.Random(1), Gazetteer(lambda: [*STREETS, *CITY])
    pieces = [
        *[
            "12 Elm Road",
            "Church Road",
            "Flat",
            "no",
            "3",
            "2nd",
            "floor",
            "r/c",
            "a",
            "Norport",
            "NP10",
            "de",
            "²",
            "½",
            "٣",
            "º",
            "#",
            "-",
            "/",
        ],
        ",",
    ]
    placed = set()
    for _ in range(3000):
        with suppress(DoubtfulAddressError):
            placed.add(gazetteer.locate(draw.choice((" ", "")).join(draw.choices(pieces, k=draw.randint(0, 6)))))
    assert at(210, 0) in placed


@pytest.mark.parametrize("editor", [False, True])
def test_addresses_are_read_from_every_kind_of_object(tmp_path, editor):
    """An editor gives new objects negative ids."""
    xml = every_kind_of_object().xml()
    (tmp_path / "town.osm").write_text(re.sub('(id|ref)="', r'\1="-', xml) if editor else xml)
    gazetteer = Gazetteer(lambda: read_addresses(tmp_path / "town.osm", Box(9, -1, 11, 1)))
    for text, point in ADDRESSES_ON_EVERY_KIND_OF_OBJECT.items():
        assert gazetteer.locate(text) == pytest.approx(at(*point), abs=1e-6), text
    with pytest.raises(DoubtfulAddressError, match="eastfield"):
        gazetteer.locate("1 Sedge Close, Eastfield")
