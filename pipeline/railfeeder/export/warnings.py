"""The one list of warnings. The terminal, `summary.json` and the top of the report all show it."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import shapely

from railfeeder.analysis.outcome import BusRun, Deadhead, Outcome
from railfeeder.common.clock import format_clock
from railfeeder.export.drawing import Drawing, legs_of
from railfeeder.io.stored import Tally
from railfeeder.roads.closures import STEP_S, Closure, Closures

STAGES = ("trains", "roads", "demand", "matrices")
SHOWN_FLAGS = 3
_ON_THE_LINE_DEG = 1e-6
_ALONG_DEG = 3e-5
"""A line that shares less than this, about 3 m, with a street only crosses it."""


def warnings_of(outcome: Outcome, roads: Sequence[Tally] = (), more: Sequence[str] = ()) -> list[str]:
    """Return every stage's warnings, then those of the day's parties and duties, each once."""
    tallies = outcome.tallies | {"roads": list(roads)}
    found = [warning for stage in STAGES for tally in tallies.get(stage, ()) for warning in tally.warnings]
    if unread := sum(1 for party in outcome.parties if party.reason == "bad_row"):
        found.append(f"{unread} booking(s) could not be read: riders.csv names the rows.")
    found += _on_early_buses(outcome)
    if len(outcome.flags) > SHOWN_FLAGS:
        found.append(f"{len(outcome.flags)} flags on shifts and bays are in the report and in summary.json.")
    else:
        found += outcome.flags
    return list(dict.fromkeys([*found, *more]))


def _on_early_buses(outcome: Outcome) -> Iterator[str]:
    """Going home, `at_station` picks a train that is in by then, and its bus does not wait."""
    leaves_s = {run.id: run.depart_s for run in outcome.runs}
    early = [
        party
        for party in outcome.parties
        if party.home and party.by_at_station and party.run and leaves_s[party.run] < (party.booked_s or 0)
    ]
    if early:
        first = early[0]
        yield (
            f"For {len(early):,} trip(s) home the bus leaves before at_station: '{first.id}' gives "
            f"{format_clock(first.booked_s or 0)}, and its bus leaves at {format_clock(leaves_s[first.run or ''])}. "
            "To be collected from a time on, give ready_at instead."
        )


def on_rates(outcome: Outcome, placeholder_rates: Sequence[str]) -> Iterator[str]:
    if placeholder_rates and outcome.duties:
        yield f"The cost rests on placeholder rates for {', '.join(placeholder_rates)}: give yours under costs."


def on_closures(outcome: Outcome, drawing: Drawing, closures: Closures) -> Iterator[str]:
    """Name each street that a bus drives, before or after the service hours, while it is closed."""
    named = set()
    for closure in closures.each:
        driven = (
            (item.vehicle, start_s)
            for duty in outcome.duties
            for item in duty.work
            for leg, (start_s, end_s) in zip(legs_of(item), _spans_s(item), strict=True)
            if any(start_s < closed_s + STEP_S and closed_s < end_s for closed_s in closure.closed_s)
            and _passes(shapely.LineString(drawing.line([leg])), closure)
        )
        if closure.name not in named and (first := next(driven, None)):
            named.add(closure.name)
            yield (
                f"Bus {first[0]} drives through {closure.name} on its leg from {format_clock(first[1] // 60 * 60)}, "
                "outside the service hours, when it is closed one way or both. Widen the hours to cover that time."
            )


def _spans_s(item: BusRun | Deadhead) -> list[tuple[int, int]]:
    if isinstance(item, Deadhead):
        return [(item.depart_s, item.arrive_s)]
    return list(pairwise(call.time_s for call in item.calls))


def _passes(line: shapely.LineString, closure: Closure) -> bool:
    if len(closure.lonlat) == 1:
        return bool(line.distance(shapely.Point(closure.lonlat[0])) < _ON_THE_LINE_DEG)
    return bool(line.intersection(shapely.LineString(closure.lonlat).buffer(_ON_THE_LINE_DEG)).length > _ALONG_DEG)
