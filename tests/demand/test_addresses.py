import pytest

from railfeeder.roads.addresses import Address, DoubtfulAddressError, Gazetteer
from support.day import Day
from support.town import Town, at, write_city

MAPPED = [
    Address("12", "High Street", "NP10 9AE", ("Newport",), 1, 0),
    Address("12a", "High Street", "NP10 9AE", ("Newport",), 1.001, 0),
    Address("3", "Church Road", "NP10 1AA", ("Newport",), 1.002, 0),
    Address("3", "Church Road", "NP18 2BB", ("Caerleon",), 1.1, 0),
    Address("Rose Cottage", "St Mary's Lane", "", (), 1.003, 0),
    Address("45", "Rua de São João", "4000-123", ("Porto",), 2, 0),
    Address("", "", "", ("Rogerstone",), 1.01, 0),
]


@pytest.mark.parametrize(
    ("text", "lon"),
    [
        ("12 High Street", 1),
        ("Flat 2, 12 HIGH ST., Rogerstone\nnp109ae", 1),
        ("12 High St, Rogerstone, Wales", 1),
        ("12 A high st", 1.001),
        ("3 Church Rd, Caerleon", 1.1),
        ("3 Church Road NP10 1AA", 1.002),
        ("Rose Cottage, Saint Marys Lane", 1.003),
        ("R. de Sao Joao, nº 45, 3º Esq, 4000-123 Porto", 2),
    ],
)
def test_a_sure_address_is_placed(text, lon):
    assert Gazetteer(lambda: MAPPED).locate(text) == (lon, 0)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("3 Church Road", "is mapped in 2 places"),
        ("14 High Street", "that street has '12 High Street, Newport"),
        ("12b High Street", "is not mapped"),
        ("12 Upper High Street", "is not mapped"),
        ("12 High Street North, Newport", "the rest of it does not fit"),
        ("12 High Street, Bristol", "the rest of it does not fit"),
        ("12 High Street, Caerleon", "the rest of it does not fit"),
        ("12 High Street, Newport, NP20 4JW", "the rest of it does not fit"),
        ("12 Hihg Street", "did you mean 'High Street'"),
        ("High Street", "is not mapped"),
        (",,", "is on no street"),
    ],
)
def test_a_doubtful_one_is_never_guessed(text, doubt):
    with pytest.raises(DoubtfulAddressError, match=doubt):
        Gazetteer(lambda: MAPPED).locate(text)


def test_bookings_need_no_position_if_the_extract_has_their_address(tmp_path):
    town = Town(9)
    town.node((1100, 790), addr__housenumber="7", addr__street="Mill Lane")
    rows = [{"id": name, "address": f"{number} Mill Lane", "train": "07:30"} for name, number in (("A", 7), ("B", 9))]
    day = Day(write_city(tmp_path, rows, town))
    assert ((day.points["A"].lon, day.points["A"].lat), day.points["A"].reason) == (at(1100, 790), None)
    assert (day.points["B"].reason, day.points["B"].lon) == ("address", None)
    assert "No bus for 1 address in bookings.csv, not found for certain." in day.demand.tallies[0].warnings
