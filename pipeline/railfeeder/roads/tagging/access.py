"""Which of a way's or node's tags are in force for one road user. Ways, barriers, turns and walking all ask here.

As the OSM wiki orders them: a more specific mode overrules a general one; within a mode, a direction overrules both;
then a conditional value overrules a plain one, and a later clause an earlier one.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cache
from typing import NamedTuple

from railfeeder.config.driving import Vehicle
from railfeeder.roads.osm.extract import Tags
from railfeeder.roads.tagging.conditions import (
    RoadHours,
    evaluate_condition,
    evaluate_opening_hours,
    every_minute,
    split_clauses,
)

MINIBUS_M = 8.0
TRANSIT_MODES = ("share_taxi", "minibus", "bus", "psv")
MOTOR_MODES = ("motorcar", "motor_vehicle", "vehicle", "")
"""The empty mode stands for a key with no mode, such as `access`."""
UNREADABLE = "?"
"""Stands for a conditional value that cannot be read. Each rule takes it as its most restrictive value."""


class Access(IntEnum):
    """How open a way or node is, from the best to the worst."""

    NAMED = 0
    """Open to this kind of user by name, as with `bus=yes` or `foot=yes`."""
    OPEN = 1
    UNTAGGED = 2
    DESTINATION = 3
    CLOSED = 4


_CLOSED = (
    *("no", "private", "permit", "delivery", "agricultural", "forestry", "emergency", "military", "restricted"),
    *("closed", "employees", "staff", "members", "license", "licence", "permit_holder", "unsuitable"),
)
_ACCESS = {
    **dict.fromkeys(("yes", "designated", "permissive", "official"), Access.OPEN),
    **dict.fromkeys(("destination", "customers", "residents", "discouraged"), Access.DESTINATION),
    **dict.fromkeys((*_CLOSED, *TRANSIT_MODES, "taxi", "disabled", "use_sidepath", UNREADABLE), Access.CLOSED),
}


class TagValue(NamedTuple):
    """A tag's value that may apply at some time in the hours. The value is None for times when no tag applies."""

    value: str | None
    modes: tuple[str, ...]
    """The chain of modes that it was found for."""
    mode: str = ""
    """The mode that its key names."""
    minutes: int = 0
    """For how many minutes the value surely applies."""


@dataclass(frozen=True)
class RoadUser:
    """A bus or a walker, during the hours that buses are out."""

    mode_chains: tuple[tuple[str, ...], ...]
    """Each lists OSM's modes from the most specific, as `bus`, `psv`, `vehicle`. The user obeys every chain's rules."""
    hours: RoadHours | None = None
    sizes: Mapping[str, float] = field(default_factory=dict)
    """In metres and tonnes, by the name that a limit uses: `height` for `maxheight`."""
    purposes: frozenset[str] = frozenset()
    """Words such as `destination` that a condition may exempt."""
    unreadable: set[tuple[str, str]] = field(default_factory=set)
    """Gathers the key and value of each tag that may apply but could not be read."""

    def counts_as(self, *modes: str) -> bool:
        """Tell whether every chain of the user has one of these modes."""
        return all(set(modes) & set(chain) for chain in self.mode_chains)

    def as_destination_traffic(self) -> "RoadUser":
        """Return the user as it is when it has a stop on the street."""
        return replace(self, purposes=frozenset({"destination", "residents", "customers"}))

    def values_in_force(
        self, tags: Tags, rule: str, side: str = "", known: Callable[[str], object] = bool
    ) -> Iterator[TagValue]:
        """Yield each value of a rule, such as `oneway`, that may apply at some time in the hours.

        `side` is `forward` or `backward`, for a way. A plain value for which `known` is false is passed over.
        """
        for modes in self.mode_chains:
            yield from self._values_for_chain(tags, rule, side, known, modes)

    def _values_for_chain(
        self, tags: Tags, rule: str, side: str, known: Callable[[str], object], modes: tuple[str, ...]
    ) -> Iterator[TagValue]:
        """Go through the keys from the most specific, until every minute of the hours has a value for certain."""
        undecided = every_minute(self.hours)
        tagged_keys = {key.removesuffix(":conditional") for key in tags}
        names = frozenset(filter(None, modes)) | self.purposes
        for mode in modes:
            for key in filter(tagged_keys.__contains__, _keys(rule, mode, side)):
                text = tags.get(f"{key}:conditional", "")
                clauses = list(split_clauses(text)) if text else []
                for value, condition in reversed(clauses):
                    holds = evaluate_condition(condition, self.hours, names, self.sizes)
                    readable = value is not None and known(value)
                    possible = holds.maybe & undecided if value else undecided
                    certain = holds.surely & undecided if readable else 0
                    if possible:
                        yield TagValue(value if readable else UNREADABLE, modes, mode, certain.bit_count())
                        if not (readable and holds.understood):
                            self.unreadable.add((f"{key}:conditional", text))
                    undecided &= ~certain
                if undecided and key in tags and known(tags[key]):
                    yield TagValue(tags[key], modes, mode, undecided.bit_count())
                    undecided = 0
                if not undecided:
                    return
        yield TagValue(None, modes, minutes=undecided.bit_count())

    def access(self, tags: Tags, side: str = "") -> Access:
        """Return the worst access at any time in the hours."""
        return max(map(_access_level, self.values_in_force(tags, "access", side, _is_access)))

    def has_contraflow(self, tags: Tags, side: str) -> bool:
        """Tell whether one direction is opened to the user by name, as with `bus:backward=designated`."""
        return self.access({key: text for key, text in tags.items() if f":{side}" in key}, side) == Access.NAMED

    def transit_access(self, tags: Tags) -> Access:
        """Return the access by the tags that name buses and their like, whatever holds for other traffic."""
        chains = tuple(tuple(mode for mode in chain if mode in TRANSIT_MODES) for chain in self.mode_chains)
        return replace(self, mode_chains=chains).access(tags)

    def open_throughout(self, tags: Tags) -> bool:
        """Tell whether a gate's `opening_hours`, if it has any, cover all the hours."""
        if not (text := tags.get("opening_hours")):
            return True
        holds = evaluate_opening_hours(text, self.hours)
        if not holds.understood:
            self.unreadable.add(("opening_hours", text))
        return holds.surely == every_minute(self.hours)


@cache
def _keys(rule: str, mode: str, side: str) -> list[str]:
    """List the keys for a rule and mode, those for one direction first: `oneway:bus:forward`, then `oneway:bus`."""
    stems = [f"{rule}:{mode}" if mode else rule]
    if rule == "access" and mode:
        stems.insert(0, mode)  # `bus=yes` is the usual form of `access:bus=yes`.
    return [f"{stem}:{side}" for stem in stems if side] + stems


def _words(value: str) -> set[str]:
    return {word.strip() for word in value.lower().replace(",", ";").split(";")}


def _is_access(value: str) -> bool:
    return not _words(value).isdisjoint(_ACCESS)


def _access_level(found: TagValue) -> Access:
    if found.value is None:
        return Access.UNTAGGED
    words = _words(found.value)
    if words & set(TRANSIT_MODES) & set(found.modes):
        return Access.NAMED
    level = min(_ACCESS[word] for word in words if word in _ACCESS)
    return Access.NAMED if level == Access.OPEN and found.mode in (*TRANSIT_MODES, "foot") else level


def bus_user(vehicle: Vehicle, hours: RoadHours | None = None) -> RoadUser:
    """Return the vehicle as a road user. With no bus rights, it is bound by the bans on cars as well as on buses."""
    taxi_modes = ("share_taxi",) if vehicle.share_taxi else ()
    bus_modes = ("minibus", "bus", "psv") if vehicle.length_m <= MINIBUS_M else ("bus", "psv")
    mode_chains = [(*taxi_modes, *bus_modes, *MOTOR_MODES)]
    if not vehicle.bus_rights:
        mode_chains.append((*taxi_modes, *MOTOR_MODES))
    sizes = {"height": vehicle.height_m, "width": vehicle.width_m, "length": vehicle.length_m}
    # One of two axles carries half the weight at least.
    weights = {"weight": vehicle.weight_t, "weightrating": vehicle.weight_t, "axleload": vehicle.weight_t / 2}
    return RoadUser(tuple(mode_chains), hours, sizes | weights)


def foot_user(hours: RoadHours | None = None) -> RoadUser:
    return RoadUser((("foot", ""),), hours)
