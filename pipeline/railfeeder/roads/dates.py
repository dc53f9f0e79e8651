"""Find the dates on which the roads are the same, so that a run of several dates builds each network once."""

from collections.abc import Callable, Iterable
from functools import partial

from railfeeder.config.driving import Vehicle
from railfeeder.roads.driving.closures import find_changes, is_timed
from railfeeder.roads.osm.extract import Extract, Tags
from railfeeder.roads.tagging.access import RoadUser, bus_user, foot_user
from railfeeder.roads.tagging.conditions import RoadHours
from railfeeder.roads.tagging.rules import blocks_bus, blocks_on_foot, read_street, turn_rules, walkable

_Effect = Callable[[RoadUser], object]


class DatedRules:
    """The ways, gates and turns whose tags depend on the time. Only through these do roads depend on the date."""

    def __init__(self, extract: Extract, vehicle: Vehicle) -> None:
        ways, nodes = _timed(extract.way_tags), _timed(extract.node_tags.values())
        turns = _timed(relation.tags for relation in extract.relations)
        self._vehicle = vehicle
        self._on_buses: list[_Effect] = [
            *(partial(read_street, tags, vehicle) for tags in ways),
            *(partial(blocks_bus, tags) for tags in nodes),
            *(partial(turn_rules, tags) for tags in turns),
        ]
        self._on_walkers: list[_Effect] = [
            *(partial(walkable, tags) for tags in ways),
            *(partial(blocks_on_foot, tags) for tags in nodes),
        ]
        self._name_holidays = any("PH" in text for tags in (*ways, *nodes, *turns) for text in tags.values())

    def effects(self, hours: RoadHours) -> list[object]:
        """Return what the rules do during and round these hours. Dates with equal effects have the same network.

        A gate that is open from dawn to dusk is shut to a bus that is out before dawn, whatever the date.
        """
        bus, walker = bus_user(self._vehicle, hours), foot_user(hours)
        during = [*(effect(bus) for effect in self._on_buses), *(effect(walker) for effect in self._on_walkers)]
        beyond = [
            [(change.time_s, effect(change.bus)) for change in find_changes(effect, bus)] for effect in self._on_buses
        ]
        # A warning may name a holiday.
        holidays = [date for date in hours.dates[1:] if self._name_holidays and hours.holiday(date)]
        return [during, beyond, holidays, bus.unreadable]


def _timed(all_tags: Iterable[Tags]) -> list[Tags]:
    """Return each set of timed tags once."""
    return list({tuple(sorted(tags.items())): tags for tags in all_tags if is_timed(tags)}.values())
