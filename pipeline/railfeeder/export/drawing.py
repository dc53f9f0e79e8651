"""The line of every leg driven, and all else that the maps show."""

from collections.abc import Iterator
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple

from railfeeder.analysis.outcome import BusDeadhead, BusRun, Call, Outcome
from railfeeder.demand.catchments.figures import AreaKind
from railfeeder.demand.points import Place
from railfeeder.io.stored import Stored

LonLatLine = list[tuple[float, float]]
LegKey = tuple[str, str, str | None]


def legs_of(item: BusRun | BusDeadhead) -> list[LegKey]:
    """Return origin, destination and traffic period for each leg, in the order driven."""
    if isinstance(item, BusDeadhead):
        return [(item.origin, item.destination, item.period)]
    return [(here.place, there.place, there.period) for here, there in pairwise(item.calls)]


class Visit(NamedTuple):
    """The calls at a stop that share a line of a timetable: those of one kind in one minute."""

    time_s: int
    wait_min: int
    """How long the bus stands idle since the visit before at this stop, as the printed minutes have it."""
    calls: list[Call]


class RunStop(NamedTuple):
    """A run's calls in a row at one place. An empty end of the run has no number."""

    number: int | None
    place: str
    calls: list[Call]

    @property
    def visits(self) -> list[Visit]:
        """A stop has several where the bus sets down and then picks up, or waits for a later party."""
        visits = list[Visit]()
        for _, group in groupby(self.calls, key=lambda call: (call.kind, call.time_s // 60)):
            first, *others = group
            ready_s = visits[-1].calls[-1].time_s + first.dwell_s if visits else first.time_s
            visits.append(Visit(first.time_s, max(first.time_s // 60 - ready_s // 60, 0), [first, *others]))
        return visits


def stops_of(run: BusRun) -> list[RunStop]:
    """Number a run's stops, as its maps and tables do."""
    stops, count = list[RunStop](), 0
    for call in run.calls:
        if call.demand and stops and stops[-1].place == call.place and stops[-1].calls[0].demand:
            stops[-1].calls.append(call)
            continue
        count += (in_service := call.kind not in ("start", "end"))
        stops.append(RunStop(count if in_service else None, call.place, [call]))
    return stops


def all_legs(outcome: Outcome) -> Iterator[LegKey]:
    """Yield every leg of the day, as often as it is driven."""
    return (leg for block in outcome.blocks for item in block.work for leg in legs_of(item))


class Drawing(Stored):
    """Legs as lines of longitude and latitude, and the streets to draw them over."""

    legs: list[tuple[LegKey, LonLatLine]]
    streets: list[tuple[str, str, LonLatLine]]
    """Road class, name and line."""
    areas: list[tuple[str, AreaKind, list[list[LonLatLine]]]] = []
    """Station, kind and polygons, each as its rings."""

    railway: list[LonLatLine] = []
    walks: dict[str, LonLatLine] = {}
    """By booking, from its door to its stop."""
    loads: list[tuple[str, int, int, LonLatLine]] = []
    """A street's name, the buses and the riders that pass, and the line."""
    where: dict[str, str] = {}
    """By place: its street, side and cross street. No two spots have the same words."""
    approach: dict[str, str] = {}
    """By place on an unnamed street: the turns that lead to it from a named junction."""
    lost_calls: dict[str, str] = {}
    """By party that a replan took off a shift: the label of the place where it was to board."""

    def label(self, place: Place) -> str:
        """Say where a place is, after any name of its own. A party's id is never one."""
        where = self.where.get(place.id, "")
        made_up = where.startswith(place.name) or place.name.startswith(("Near ", "GPS "))
        named = place.kind != "stop" or not (made_up or place.name == place.id.removesuffix(" opposite"))
        return f"{place.name}: {where}" if named and where else where or place.name

    @cached_property
    def _by_leg(self) -> dict[LegKey, LonLatLine]:
        return dict(self.legs)

    def line(self, legs: list[LegKey]) -> LonLatLine:
        """Join legs into one line of at least two points."""
        points = [point for leg in legs for point in self._by_leg[leg]]
        distinct = [points[0], *(there for here, there in pairwise(points) if there != here)]
        return distinct if len(distinct) > 1 else distinct * 2
