"""Replay the whole day under traffic delays that are shared between buses and carry over from run to run."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from railfeeder.analysis.outcome import Block, BusDeadhead, BusRun, Shift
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
class DelayReplay:
    """How late each party going to a train was for its deadline, on each replayed day. Negative is in time."""

    late_s: Mapping[str, Floats]
    riders: Mapping[str, int]

    def kept(self, earlier_s: float = 0.0) -> float | None:
        """Return the share of riders' connections that are kept, were the whole plan this much earlier."""
        shares = [(late_s <= earlier_s).mean() for late_s in self.late_s.values()]
        return float(np.average(shares, weights=list(self.riders.values()))) if shares else None

    def miss_chance(self, run: BusRun) -> float | None:
        """Return the share of days on which any of the run's riders misses their train."""
        own_s = [self.late_s[call.demand] for call in run.calls if call.demand and call.kind == "pickup"]
        return round(float((np.max(own_s, axis=0) > 0).mean()), 4) if own_s else None


class _Traffic:
    """The roads on each replayed day."""

    def __init__(self, settings: Reliability, seed: int, start_s: int, end_s: int) -> None:
        self._rng, self._settings, self._start_s = np.random.default_rng(seed), settings, start_s
        memory = np.exp(-STEP_S / (settings.memory_min * 60))
        congestion = self._rng.standard_normal(((end_s - start_s) // STEP_S + 1, settings.days))
        for step in range(1, len(congestion)):
            congestion[step] = memory * congestion[step - 1] + np.sqrt(1 - memory**2) * congestion[step]
        self._congestion, self._spread = congestion, np.full(settings.days, settings.spread)
        if settings.shape == "heavy_tailed":
            # Dividing a whole day's normal draws by one chi draw gives Student's t, with the same variance.
            self._spread /= np.sqrt(self._rng.chisquare(TAIL_DEGREES, settings.days))

    def drive_s(self, planned_s: int, at_s: int) -> Floats:
        """Draw the time of a leg that is planned to start at `at_s`."""
        shared, own = self._congestion[(at_s - self._start_s) // STEP_S], self._rng.standard_normal(self._settings.days)
        draw = np.sqrt(self._settings.shared) * shared + np.sqrt(1 - self._settings.shared) * own
        drive_s: Floats = planned_s * np.exp(np.minimum(self._spread * draw, np.log(WORST_FACTOR)))
        return drive_s


def replay_delays(instance: Instance, blocks: Sequence[Block], settings: Reliability, seed: int) -> DelayReplay:
    """Drive every shift, each starting on time, and note when riders are all off at their station."""
    shifts = sorted(
        (shift for block in blocks for shift in block.shifts), key=lambda shift: (shift.start_s, shift.end_s)
    )
    times_s = [time_s for shift in shifts for item in shift.work for time_s in _times_s(item)]
    traffic = _Traffic(settings, seed, min(times_s, default=0), max(times_s, default=0))
    late_s, riders = {}, {}
    for shift in shifts:
        for run, arrive_s in _arrivals(shift, traffic, instance.rules.layover_s, settings.days):
            for call in run.calls:
                if call.demand and call.kind == "pickup":
                    point = instance.demand_by_id[call.demand]
                    late_s[point.id], riders[point.id] = arrive_s - instance.deadline_s(point.train), point.riders
    return DelayReplay(late_s, riders)


def _times_s(item: BusRun | BusDeadhead) -> list[int]:
    return [call.time_s for call in item.calls] if isinstance(item, BusRun) else [item.depart_s]


def _arrivals(shift: Shift, traffic: _Traffic, layover_s: int, days: int) -> Iterator[tuple[BusRun, Floats]]:
    """A bus never starts a run or a pickup early, so time gained is lost again. Time lost comes out of any stand."""
    now_s = np.full(days, -np.inf)
    for item in shift.work:
        if isinstance(item, BusDeadhead):
            now_s = np.maximum(now_s, item.depart_s) + traffic.drive_s(item.drive_s, item.depart_s)
            continue
        if item.home:
            now_s = now_s + layover_s + item.home.wheelchairs_s
        for here, there in pairwise(item.calls):
            if here.kind != "dropoff":
                now_s = np.maximum(now_s, here.time_s)
            now_s = now_s + there.dwell_s + traffic.drive_s(there.drive_s, here.time_s)
        if item.inbound:
            now_s = now_s + item.inbound.wheelchairs_s
            yield item, now_s
            now_s = now_s + layover_s
