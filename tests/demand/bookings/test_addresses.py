from support.day import Day
from support.town import Town, at, write_city


def test_bookings_need_no_position_if_the_extract_has_their_address(tmp_path):
    town = Town(9)
    town.node((1100, 790), addr__housenumber="7", addr__street="Mill Lane")
    rows = [{"id": name, "address": f"{number} Mill Lane", "train": "07:30"} for name, number in (("A", 7), ("B", 9))]
    day = Day(write_city(tmp_path, rows, town))
    assert ((day.points["A"].lon, day.points["A"].lat), day.points["A"].reason) == (at(1100, 790), None)
    assert (day.points["B"].reason, day.points["B"].lon) == ("address", None)
    assert "No bus for 1 address in bookings.csv, not found for certain." in day.demand.all_diagnostics[0].warnings
