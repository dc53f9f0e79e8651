import datetime as dt

from railfeeder.roads.build import build_networks, road_hours
from support.day import Day
from support.town import Town, write_city


def test_dates_share_a_network_unless_a_rule_has_another_effect(tmp_path):
    town = Town()
    town.node((800, 800), barrier="gate", opening_hours="10:00-sunset")  # Shut every morning, whenever the sun sets.
    town.way((400, 400), (600, 400), access__conditional="no @ (Sa)")
    day = Day(write_city(tmp_path, town=town))
    config = day.config
    tuesday, wednesday, saturday = (dt.date(2025, 9, number) for number in (2, 24, 27))
    hours = [road_hours(day.sites, date, config.bus_hours) for date in (tuesday, wednesday, saturday)]
    groups = [dates for dates, _ in build_networks(config.roads, day.sites, config.vehicle, config.streets, hours)]
    assert groups == [[tuesday, wednesday], [saturday]]
