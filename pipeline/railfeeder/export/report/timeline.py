"""The report's chart of shifts against trains."""

from typing import Any

from railfeeder.analysis.outcome import Outcome

TICK_STEPS_S = (900, 1800, 3600, 7200, 14_400, 43_200)
"""The timeline starts and ends on the first, and is ticked at the least that gives few enough ticks."""
MOST_TICKS = 9
MOST_TRAIN_LINES = 12
"""With more trains, their lines across the blocks would hide the runs."""


def timeline(outcome: Outcome) -> dict[str, Any] | None:
    """Place everything as a percentage of the day's span."""
    work = [item for block in outcome.blocks for item in block.work]
    if not work:
        return None
    trains_s = [half.train_s for run in outcome.runs for half in run.connections.values()]
    least_s = TICK_STEPS_S[0]
    start_s = min(*(item.depart_s for item in work), *trains_s) // least_s * least_s
    end_s = max(*(item.arrive_s for item in work), *trains_s) // least_s * least_s + least_s
    step_s = next(step_s for step_s in TICK_STEPS_S if (end_s - start_s) / step_s <= MOST_TICKS)

    def at(time_s: int) -> float:
        return round((time_s - start_s) / (end_s - start_s) * 100, 2)

    trains = [train for train in outcome.trains if start_s <= train.time_s <= end_s]
    return {
        "at": at,
        "span_s": (start_s, end_s),
        "ticks_s": range(-(-start_s // step_s) * step_s, end_s, step_s),
        "stations": {
            station: [train for train in trains if train.station == station]
            for station in sorted({train.station for train in trains})
        },
        "lines": trains if len(trains) <= MOST_TRAIN_LINES else [],
    }
