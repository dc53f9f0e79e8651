"""Monte Carlo simulation of a plan under traffic delays, to see how many riders would miss their trains.

Each leg's time is multiplied by a random factor. Part of the factor is congestion that all buses share, and a late
bus carries its delay into its next run. Arrays have one entry for each simulated day.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from railfeeder.analysis.outcome import BusBlock, BusDeadhead, BusRun, Shift
from railfeeder.common.arrays import Floats
from railfeeder.config.planning import Reliability
from railfeeder.problem.instance import Instance

STEP_S = 300
"""How long the shared congestion stays the same."""
WORST_FACTOR = 10.0
"""No leg takes more than this many times its planned time."""
TAIL_DEGREES = 3
"""Degrees of freedom of heavy-tailed delays. `_Traffic` keeps the variance of the delays only if this is 3."""


@dataclass(frozen=True)
class DelayReplay:
    """By party going to a train: its riders, and its lateness on each simulated day, which is negative if early."""

    late_s: Mapping[str, Floats]
    riders: Mapping[str, int]

    def share_kept(self, earlier_s: float = 0.0) -> float | None:
        """Return the share of riders' connections that are kept, if the whole plan were `earlier_s` earlier."""
        shares = [(late_s <= earlier_s).mean() for late_s in self.late_s.values()]
        return float(np.average(shares, weights=list(self.riders.values()))) if shares else None

    def miss_chance(self, run: BusRun) -> float | None:
        """Return the share of days on which any of the run's riders misses their train."""
        late_s = [self.late_s[call.demand] for call in run.calls if call.demand and call.kind == "pickup"]
        return round(float((np.max(late_s, axis=0) > 0).mean()), 4) if late_s else None


class _Traffic:
    """Random driving times for each simulated day. The shared congestion is an AR(1) process over the day."""

    def __init__(self, settings: Reliability, seed: int, start_s: int, end_s: int) -> None:
        self._rng = np.random.default_rng(seed)
        self._settings = settings
        self._start_s = start_s
        correlation = np.exp(-STEP_S / (settings.memory_min * 60))
        congestion = self._rng.standard_normal(((end_s - start_s) // STEP_S + 1, settings.days))
        for step in range(1, len(congestion)):
            congestion[step] = correlation * congestion[step - 1] + np.sqrt(1 - correlation**2) * congestion[step]
        self._congestion = congestion
        self._spread = np.full(settings.days, settings.spread)
        if settings.shape == "heavy_tailed":
            # Dividing a whole day's normal draws by one chi draw gives Student's t, with the same variance.
            self._spread /= np.sqrt(self._rng.chisquare(TAIL_DEGREES, settings.days))

    def drive_s(self, planned_s: int, start_s: int) -> Floats:
        """Draw the time of a leg that is planned to start at `start_s`."""
        shared = self._congestion[(start_s - self._start_s) // STEP_S]
        independent = self._rng.standard_normal(self._settings.days)
        draw = np.sqrt(self._settings.shared) * shared + np.sqrt(1 - self._settings.shared) * independent
        drive_s: Floats = planned_s * np.exp(np.minimum(self._spread * draw, np.log(WORST_FACTOR)))
        return drive_s


def replay_delays(instance: Instance, blocks: Sequence[BusBlock], settings: Reliability, seed: int) -> DelayReplay:
    """Simulate every shift, each starting on time, and record how late each party is off the bus at its station."""
    shifts = sorted(
        (shift for block in blocks for shift in block.shifts), key=lambda shift: (shift.start_s, shift.end_s)
    )
    times_s = [time_s for shift in shifts for drive in shift.work for time_s in _times_s(drive)]
    traffic = _Traffic(settings, seed, min(times_s, default=0), max(times_s, default=0))
    late_s = {}
    riders = {}
    for shift in shifts:
        for run, arrive_s in _station_arrivals(shift, traffic, instance.rules.layover_s, settings.days):
            for call in run.calls:
                if call.demand and call.kind == "pickup":
                    point = instance.demand_by_id[call.demand]
                    late_s[point.id] = arrive_s - instance.deadline_s(point.train)
                    riders[point.id] = point.riders
    return DelayReplay(late_s, riders)


def _times_s(drive: BusRun | BusDeadhead) -> list[int]:
    return [call.time_s for call in drive.calls] if isinstance(drive, BusRun) else [drive.depart_s]


def _station_arrivals(shift: Shift, traffic: _Traffic, layover_s: int, days: int) -> Iterator[tuple[BusRun, Floats]]:
    """Yield each run to a station, with the time when its riders are all off.

    A bus never starts a run or a pickup early, so it loses any time that it gained. It makes up lost time wherever
    the plan has it idle.
    """
    now_s = np.full(days, -np.inf)
    for drive in shift.work:
        if isinstance(drive, BusDeadhead):
            now_s = np.maximum(now_s, drive.depart_s) + traffic.drive_s(drive.drive_s, drive.depart_s)
            continue
        if drive.home:
            now_s = now_s + layover_s + drive.home.wheelchairs_s
        for here, there in pairwise(drive.calls):
            if here.kind != "dropoff":
                now_s = np.maximum(now_s, here.time_s)
            now_s = now_s + there.dwell_s + traffic.drive_s(there.drive_s, here.time_s)
        if drive.inbound:
            now_s = now_s + drive.inbound.wheelchairs_s
            yield drive, now_s
            now_s = now_s + layover_s
