"""Replay the runs to trains under traffic delays that are shared between buses and carry over from run to run."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from railfeeder.analysis.outcome import BusRun
from railfeeder.common.arrays import Floats
from railfeeder.config.planning import Reliability
from railfeeder.problem.instance import Instance

STEP_S = 300
"""How long the shared congestion stays the same."""
WORST_FACTOR = 10.0
"""No leg takes more than this many times its planned time."""
TAIL_DEGREES = 3
"""Degrees of freedom of heavy-tailed delays. Only at 3 does the undivided chi draw keep the variance."""


@dataclass(frozen=True)
class Replay:
    """How late each party was for its train's deadline, on each replayed day. Negative is in time."""

    late_s: Mapping[str, Floats]
    riders: Mapping[str, int]

    def kept(self, earlier_s: float = 0.0) -> float | None:
        """Return the share of riders' connections that are kept, were the whole plan this much earlier."""
        shares = [(late_s <= earlier_s).mean() for late_s in self.late_s.values()]
        return float(np.average(shares, weights=list(self.riders.values()))) if shares else None

    def miss_chance(self, run: BusRun) -> float | None:
        """Return the share of days on which any of the run's riders misses their train."""
        own_s = [self.late_s[call.demand] for call in run.calls if call.demand and call.demand in self.late_s]
        return round(float((np.max(own_s, axis=0) > 0).mean()), 4) if own_s else None


def replay(instance: Instance, runs: Sequence[BusRun], settings: Reliability, seed: int) -> Replay:
    """A bus never leaves a stop before its planned time, so time gained is lost again, and time lost is not."""
    rng = np.random.default_rng(seed)
    inbound = sorted(
        (run for run in runs if run.direction == "to_station"), key=lambda run: (run.depart_s, run.arrive_s)
    )
    start_s = min((run.depart_s for run in inbound), default=0)
    steps = (max((call.time_s for run in inbound for call in run.calls), default=0) - start_s) // STEP_S + 1
    memory = np.exp(-STEP_S / (settings.memory_min * 60))
    congestion = rng.standard_normal((steps, settings.days))
    for step in range(1, steps):
        congestion[step] = memory * congestion[step - 1] + np.sqrt(1 - memory**2) * congestion[step]
    # Dividing a whole day's normal draws by one chi draw gives Student's t, with the same variance.
    spread = settings.spread / (
        np.sqrt(rng.chisquare(TAIL_DEGREES, settings.days)) if settings.shape == "heavy_tailed" else 1
    )

    free_s: dict[str, Floats] = defaultdict(lambda: np.full(settings.days, -np.inf))
    late_s, riders = {}, {}
    for run in inbound:
        now_s = free_s[run.vehicle]
        for here, there in pairwise(run.calls):
            shared = congestion[max(here.time_s - start_s, 0) // STEP_S]
            draw = np.sqrt(settings.shared) * shared + np.sqrt(1 - settings.shared) * rng.standard_normal(settings.days)
            factor = np.exp(np.minimum(spread * draw, np.log(WORST_FACTOR)))
            now_s = np.maximum(now_s, here.time_s) + there.dwell_s + there.drive_s * factor
        free_s[run.vehicle] = now_s + instance.rules.layover_s
        for point in (instance.demand_by_id[call.demand] for call in run.calls if call.demand):
            late_s[point.id], riders[point.id] = now_s - instance.deadline_s(point.train), point.riders
    return Replay(late_s, riders)
