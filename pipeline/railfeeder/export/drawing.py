"""The line of every leg driven."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

from railfeeder.analysis.outcome import BusRun, Deadhead, Outcome
from railfeeder.catchments.figures import AreaKind
from railfeeder.io.stored import Stored

Line = list[tuple[float, float]]
LegKey = tuple[str, str, str | None]


def legs_of(item: BusRun | Deadhead) -> list[LegKey]:
    """Return origin, destination and traffic period for each leg, in the order driven."""
    if isinstance(item, Deadhead):
        return [(item.origin, item.destination, item.period)]
    return [(here.place, there.place, there.period) for here, there in pairwise(item.calls)]


def all_legs(outcome: Outcome) -> Iterator[LegKey]:
    """Yield every leg of the day, as often as it is driven."""
    return (leg for duty in outcome.duties for item in duty.work for leg in legs_of(item))


class Drawing(Stored):
    """Legs as lines of longitude and latitude, and the streets to draw them over."""

    legs: list[tuple[LegKey, Line]]
    streets: list[tuple[str, str, Line]]
    """Road class, name and line."""
    areas: list[tuple[str, AreaKind, list[list[Line]]]] = []
    """Station, kind and polygons, each as its rings."""

    @cached_property
    def _by_leg(self) -> dict[LegKey, Line]:
        return dict(self.legs)

    def line(self, legs: list[LegKey]) -> Line:
        """Join legs into one line of at least two points."""
        points = [point for leg in legs for point in self._by_leg[leg]]
        distinct = [points[0], *(there for here, there in pairwise(points) if there != here)]
        return distinct if len(distinct) > 1 else distinct * 2
