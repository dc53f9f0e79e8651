"""What a kind of day takes at several levels of demand, and the curve through them."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

import numpy as np

from railfeeder.analysis.outcome import Outcome
from railfeeder.common.holidays import DayKind
from railfeeder.demand.choice.figures import FeederTimes
from railfeeder.forecast.scores import score_day
from railfeeder.forecast.settle import times_of
from railfeeder.io.stored import Stored


class DayNeeds(NamedTuple):
    """A day's trips and what they take. The three costs add up to the day's."""

    wanted: float = 0
    served: float = 0
    buses: float = 0
    duties: float = 0
    paid_hours: float = 0
    bus_km: float = 0
    pay: float = 0
    bus_days: float = 0
    """The cost of having the buses."""
    running: float = 0
    """The cost of their shifts, hours and kilometres."""


class DayBasis(Stored):
    """The date that stands for a kind of day, and its demand."""

    kind: DayKind
    date: dt.date | None
    """None if the timetable covers no such date, so that the weekday's trains were used."""
    share: float
    """Its trips, as a share of the weekday's."""


class CaseLevel(Stored):
    """The means over the plans of one kind of day at one demand."""

    basis: DayBasis
    needs: DayNeeds
    times: FeederTimes | None


def level_of(basis: DayBasis, planned: Sequence[tuple[int, Outcome]], days: int) -> CaseLevel:
    """Average over `days`. `planned` has the trips wanted and the outcome of each of them that had any."""
    if not planned:
        return CaseLevel(basis=basis, needs=DayNeeds(), times=None)
    needs = []
    for wanted, outcome in planned:
        figures, parts = outcome.figures, outcome.figures.cost_parts
        amounts = figures.riders_served, figures.buses_used, len(outcome.duties), figures.duty_hours, figures.bus_km
        needs.append(
            DayNeeds(wanted, *amounts, parts.duty_hour, parts.bus_day, parts.shift + parts.bus_hour + parts.bus_km)
        )
    drive_s = fmean(60 * (outcome.figures.mean_direct_drive_min or 0) for _, outcome in planned)
    times = times_of([score_day(outcome, wanted) for wanted, outcome in planned], drive_s)
    return CaseLevel(basis=basis, needs=DayNeeds(*(np.sum(needs, axis=0) / days).tolist()), times=times)


@dataclass(frozen=True)
class Supply:
    """The levels of one kind of day."""

    levels: Sequence[CaseLevel]

    @property
    def basis(self) -> DayBasis:
        return self.levels[0].basis

    def at(self, wanted: float) -> DayNeeds:
        """Interpolate between the levels, and from nothing to the lowest. Above the highest, all is in proportion."""
        known = np.array(sorted({DayNeeds(), *(level.needs for level in self.levels)}))
        highest = known[-1, 0]
        beyond = max(wanted / highest, 1) if highest else 0
        return DayNeeds(*(float(np.interp(wanted, known[:, 0], column)) * beyond for column in known.T))

    def times_at(self, times: FeederTimes, multiple: float) -> FeederTimes:
        """Return how `times` change at a multiple of their demand, by a power law that is fitted to the levels."""
        timed = [(level.needs.wanted, level.times) for level in self.levels if level.times]
        log_wanted = np.log([wanted for wanted, _ in timed])
        if len(set(log_wanted)) < 2:
            return times
        reach = np.ptp(log_wanted) / 2  # The fit is not trusted far beyond the levels.
        log_multiple = np.clip(np.log(max(multiple, 1e-9)), -reach, reach)
        changed = {}
        for name, value in times:
            values = np.array([getattr(level_times, name) for _, level_times in timed])
            exponent = np.polyfit(log_wanted, np.log(values), 1)[0] if values.all() else 0
            changed[name] = value * np.exp(exponent * log_multiple)
        return FeederTimes(**changed)
