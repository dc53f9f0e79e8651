"""Which of a way's or node's tags are in force for one road user. Ways, barriers, turns and walking all ask here.

As the OSM wiki orders them: a more specific mode overrules a general one; within a mode, a direction overrules both;
then a conditional value overrules a plain one, and a later clause an earlier one.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import NamedTuple

from railfeeder.config.driving import Vehicle
from railfeeder.roads.osm.extract import Tags
from railfeeder.roads.tagging.conditions import RoadHours, clauses, during, every_minute, truth

MINIBUS_M = 8.0
TRANSIT_MODES = ("share_taxi", "minibus", "bus", "psv")
MOTOR_MODES = ("motorcar", "motor_vehicle", "vehicle", "")
UNREADABLE = "?"
"""Stands for the value of a conditional tag that has none. Each kind of rule takes it at its worst."""


class Access(IntEnum):
    """From the best to the worst."""

    OWN_RIGHT = 0
    """Open to this kind of user by name, as with `bus=yes` or `foot=yes`."""
    OPEN = 1
    UNTAGGED = 2
    DESTINATION = 3
    CLOSED = 4


_CLOSED: tuple[str, ...] = (
    "no",
    "private",
    "permit",
    "delivery",
    "agricultural",
    "forestry",
    "emergency",
    "military",
    "restricted",
)
_CLOSED += ("closed", "employees", "staff", "members", "license", "licence", "permit_holder", "unsuitable")
_ACCESS = {
    **dict.fromkeys(("yes", "designated", "permissive", "official"), Access.OPEN),
    **dict.fromkeys(("destination", "customers", "residents", "discouraged"), Access.DESTINATION),
    **dict.fromkeys((*_CLOSED, *TRANSIT_MODES, "taxi", "disabled", "use_sidepath", UNREADABLE), Access.CLOSED),
}


class InForce(NamedTuple):
    """A value that may apply at some time in the hours. It is None where no tag does."""

    value: str | None
    modes: tuple[str, ...]
    """What the user counts as."""
    mode: str = ""
    minutes: int = 0
    """For how many it surely applies."""


@dataclass(frozen=True)
class RoadUser:
    """A bus or a walker, during the hours that buses are out."""

    guises: tuple[tuple[str, ...], ...]
    """Each is a chain of modes, the most specific first. The user is bound by the rules for every one."""
    hours: RoadHours | None = None
    sizes: Mapping[str, float] = field(default_factory=dict)
    purposes: frozenset[str] = frozenset()
    unread: set[tuple[str, str]] = field(default_factory=set)
    """Gathers the tags that were met, may hold, and could not be read."""

    def counts_as(self, *modes: str) -> bool:
        return all(set(modes) & set(guise) for guise in self.guises)

    def to_a_stop_there(self) -> "RoadUser":
        return replace(self, purposes=frozenset({"destination", "residents", "customers"}))

    def in_force(
        self, tags: Tags, kind: str, side: str = "", known: Callable[[str], object] = bool
    ) -> Iterator[InForce]:
        """Yield each value of a kind of rule, such as `oneway`, that may apply. Those not `known` are passed over."""
        for modes in self.guises:
            yield from self._in_force(tags, kind, side, known, modes)

    def _in_force(
        self, tags: Tags, kind: str, side: str, known: Callable[[str], object], modes: tuple[str, ...]
    ) -> Iterator[InForce]:
        left, names = every_minute(self.hours), frozenset(filter(None, modes)) | self.purposes
        for mode in modes:
            stems = (mode, f"access:{mode}") if kind == "access" and mode else (f"{kind}:{mode}" if mode else kind,)
            for key in (*(f"{stem}:{side}" for stem in stems if side), *stems):
                text = tags.get(f"{key}:conditional")
                for value, condition in reversed(list(clauses(text))) if text else ():
                    holds = truth(condition, self.hours, names, self.sizes)
                    readable = value is not None and known(value)
                    may, sure = (holds.maybe if value else left) & left, holds.surely & left if readable else 0
                    if may:
                        yield InForce(value if readable else UNREADABLE, modes, mode, sure.bit_count())
                        if not (readable and holds.understood):
                            self.unread.add((f"{key}:conditional", text or ""))
                    left &= ~sure
                if left and key in tags and known(tags[key]):
                    yield InForce(tags[key], modes, mode, left.bit_count())
                    left = 0
                if not left:
                    return
        yield InForce(None, modes, minutes=left.bit_count())

    def access(self, tags: Tags, side: str = "") -> Access:
        """Return the worst access at any time in the hours."""
        return max(map(_level, self.in_force(tags, "access", side, _is_access)))

    def has_contraflow(self, tags: Tags, side: str) -> bool:
        """Tell whether one direction is opened to the user by name, as with `bus:backward=designated`."""
        return self.access({key: text for key, text in tags.items() if f":{side}" in key}, side) == Access.OWN_RIGHT

    def own_access(self, tags: Tags) -> Access:
        """Return the access by the tags that name buses and their like, whatever holds for other traffic."""
        own = tuple(tuple(mode for mode in guise if mode in TRANSIT_MODES) for guise in self.guises)
        return replace(self, guises=own).access(tags)

    def open_throughout(self, tags: Tags) -> bool:
        """Tell whether a gate's `opening_hours`, if it has any, cover all the hours."""
        if not (text := tags.get("opening_hours")):
            return True
        holds = during(text, self.hours)
        if not holds.understood:
            self.unread.add(("opening_hours", text))
        return holds.surely == every_minute(self.hours)


def _words(value: str) -> set[str]:
    return {word.strip() for word in value.lower().replace(",", ";").split(";")}


def _is_access(value: str) -> bool:
    return not _words(value).isdisjoint(_ACCESS)


def _level(found: InForce) -> Access:
    if found.value is None:
        return Access.UNTAGGED
    words = _words(found.value)
    if words & set(TRANSIT_MODES) & set(found.modes):
        return Access.OWN_RIGHT
    level = min(_ACCESS[word] for word in words if word in _ACCESS)
    return Access.OWN_RIGHT if level == Access.OPEN and found.mode in (*TRANSIT_MODES, "foot") else level


def bus_of(vehicle: Vehicle, hours: RoadHours | None = None) -> RoadUser:
    """A vehicle with no bus rights is bound by the bans on buses, and by those on everyone else."""
    own = ("share_taxi",) if vehicle.share_taxi else ()
    as_bus = ("minibus", "bus", "psv") if vehicle.length_m <= MINIBUS_M else ("bus", "psv")
    guises = [(*own, *as_bus, *MOTOR_MODES)]
    if not vehicle.bus_rights:
        guises.append((*own, *MOTOR_MODES))
    sizes = {"height": vehicle.height_m, "width": vehicle.width_m, "length": vehicle.length_m}
    # One of two axles carries half the weight at least.
    weights = {"weight": vehicle.weight_t, "weightrating": vehicle.weight_t, "axleload": vehicle.weight_t / 2}
    return RoadUser(tuple(guises), hours, sizes | weights)


def walker_of(hours: RoadHours | None = None) -> RoadUser:
    return RoadUser((("foot", ""),), hours)
