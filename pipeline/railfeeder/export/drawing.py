"""The geometry that every map shows: the line of each leg driven, and the streets and areas behind the legs."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

from railfeeder.analysis.outcome import BusDeadhead, BusRun, Outcome
from railfeeder.demand.catchments.figures import AreaKind
from railfeeder.demand.points import Place
from railfeeder.io.stored import Stored

LonLatLine = list[tuple[float, float]]
LegKey = tuple[str, str, str | None]
"""A leg's origin, destination and traffic period."""


def legs_of(drive: BusRun | BusDeadhead) -> list[LegKey]:
    """Return the legs of a run or a deadhead, in the order driven."""
    if isinstance(drive, BusDeadhead):
        return [(drive.origin, drive.destination, drive.period)]
    return [(here.place, there.place, there.period) for here, there in pairwise(drive.calls)]


def all_legs(outcome: Outcome) -> Iterator[LegKey]:
    """Yield every leg of the day, as often as it is driven."""
    return (leg for drive in outcome.work for leg in legs_of(drive))


def place_label(place: Place, where: str) -> str:
    """Return a place's name and where it is, such as "Library: Mill Lane, north side, at High Street".

    A stop's name is left out if it was generated from its position or from a party's id.
    """
    if not where:
        return place.name
    named_after_position = where.startswith(place.name) or place.name.startswith(("Near ", "GPS "))
    named_after_party = place.name == place.id.removesuffix(" opposite")
    if place.kind == "stop" and (named_after_position or named_after_party):
        return where
    return f"{place.name}: {where}"


class Drawing(Stored):
    """A plan's legs as lines, the base map to draw them over, and words that say where each place is."""

    legs: list[tuple[LegKey, LonLatLine]]
    streets: list[tuple[str, str, LonLatLine]]
    """Road class, name and line."""
    areas: list[tuple[str, AreaKind, list[list[LonLatLine]]]] = []
    """Station, kind of area, and polygons. A polygon is a list of rings."""
    railway: list[LonLatLine] = []
    walks: dict[str, LonLatLine] = {}
    """By booking: the walk from the door to the stop."""
    loads: list[tuple[str, int, int, LonLatLine]] = []
    """A stretch of street: its name, the buses that pass, the riders that pass, and its line."""
    where: dict[str, str] = {}
    """By place: its street, side and cross street. No two positions have the same words."""
    approach: dict[str, str] = {}
    """By place on an unnamed street: the turns that lead there from a named junction."""
    lost_calls: dict[str, str] = {}
    """By party that a replan took off a shift: the label of the place where the party was to board."""

    def label(self, place: Place) -> str:
        return place_label(place, self.where.get(place.id, ""))

    @cached_property
    def _line_by_leg(self) -> dict[LegKey, LonLatLine]:
        return dict(self.legs)

    def line(self, legs: list[LegKey]) -> LonLatLine:
        """Join legs into one line of at least two points."""
        points = [point for leg in legs for point in self._line_by_leg[leg]]
        distinct = [points[0], *(there for here, there in pairwise(points) if there != here)]
        return distinct if len(distinct) > 1 else distinct * 2
