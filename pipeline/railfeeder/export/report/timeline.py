"""The report's axis of time, which its charts of buses and of drivers share."""

import math
from typing import Any

from railfeeder.analysis.outcome import Outcome

TICK_STEPS_S = (900, 1800, 3600, 7200, 14_400, 43_200)
"""The chart uses the smallest of these steps that gives at most `MOST_TICKS`. Its ends are multiples of the first."""
MOST_TICKS = 9
MOST_TRAIN_LINES = 12
"""With more trains, their lines across the buses' rows would hide the runs."""


def timeline(outcome: Outcome) -> dict[str, Any] | None:
    """Return the values that timeline.html and duties.html need, or None if no bus runs."""
    work = outcome.work
    if not work:
        return None
    trains_s = [half.train_s for run in outcome.runs for half in run.connections.values()]
    quarter_hour_s = TICK_STEPS_S[0]
    starts_s = [drive.depart_s for drive in work] + [duty.sign_on_s for duty in outcome.duties]
    # A top-up to the least paid hours is drawn after its duty.
    ends_s = [drive.arrive_s for drive in work] + [duty.sign_off_s + duty.top_up_s for duty in outcome.duties]
    start_s = min(*starts_s, *trains_s) // quarter_hour_s * quarter_hour_s
    end_s = max(*ends_s, *trains_s) // quarter_hour_s * quarter_hour_s + quarter_hour_s
    step_s = next(step_s for step_s in TICK_STEPS_S if (end_s - start_s) / step_s <= MOST_TICKS)

    def percent_at(time_s: int) -> float:
        return round((time_s - start_s) / (end_s - start_s) * 100, 2)

    trains = [train for train in outcome.trains if start_s <= train.time_s <= end_s]
    return {
        "percent_at": percent_at,
        "span_s": (start_s, end_s),
        "ticks_s": range(math.ceil(start_s / step_s) * step_s, end_s, step_s),
        "stations": {
            station: [train for train in trains if train.station == station]
            for station in sorted({train.station for train in trains})
        },
        "train_lines": trains if len(trains) <= MOST_TRAIN_LINES else [],
    }
