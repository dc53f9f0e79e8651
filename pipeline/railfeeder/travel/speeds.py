"""Speeds by time of day, scaled to journeys that the planner has timed."""

from dataclasses import dataclass

import numpy as np
from pydantic import ValidationError

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.clock import DAY_S, format_clock
from railfeeder.common.errors import InputError
from railfeeder.common.service_day import ServiceDay
from railfeeder.common.words import counted
from railfeeder.config.driving import TrafficPeriod
from railfeeder.io.cells import CellError
from railfeeder.io.headers import WantedColumns
from railfeeder.io.layers import read_position
from railfeeder.io.stored import StageDiagnostics
from railfeeder.io.tables import TableSource, Warn, ignore_warning, read_table
from railfeeder.roads.network import Arcs, Turns
from railfeeder.roads.routing.router import Router
from railfeeder.roads.routing.snap import Snapper
from railfeeder.roads.tagging.rules import CLASSES
from railfeeder.travel.periods import LEAST_JOURNEYS, SpeedSpan, find_speed_spans

MAX_JOURNEYS = 20_000
OFF_ROAD_M = 300
PLAUSIBLE_FACTORS = (0.2, 3.0)
SAME_SPEED = 0.05
"""Times of day whose factors differ by less than this share have one factor."""
FEW_JOURNEYS = 10
"""A factor that rests on fewer gets a warning."""
ENOUGH_FOR_PEAKS = 30
"""With fewer journeys, even a peak that is half as slow again may be lost in their scatter."""


@dataclass(frozen=True)
class ObservedJourney:
    """A drive that was timed."""

    origin: tuple[float, float]
    destination: tuple[float, float]
    time_s: float
    depart_s: int | None = None


def router_for(arcs: Arcs, turns: Turns, period: TrafficPeriod | None, speed_factor: float) -> Router:
    """Return a router at a period's speeds, or with None, the rest of the day's. Junction delays scale too."""
    overall = period.speed_factor if period else 1.0
    by_class = np.array([period.by_class.get(name, overall) if period else overall for name in CLASSES])
    return Router(arcs, turns, speed_factor * by_class[arcs.road_class], 1 / (speed_factor * overall))


def read_journeys(path: TableSource, day: ServiceDay, warn: Warn = ignore_warning) -> list[ObservedJourney]:
    """Read timed journeys. `day` is the service day's date and time zone."""
    columns = WantedColumns(("from_lon", "from_lat", "to_lon", "to_lat", "minutes"), ("depart",))
    journeys = []
    for row in read_table(path, columns, max_rows=MAX_JOURNEYS, warn=warn):
        if row.decimal("minutes") <= 0:
            raise CellError(row, "minutes must be above 0; correct it")
        ends = read_position(row, "from_lon", "from_lat"), read_position(row, "to_lon", "to_lat")
        depart_s = row.wall_s("depart", day, any_day=True) % DAY_S if row.has("depart") else None
        journeys.append(ObservedJourney(*ends, row.decimal("minutes") * 60, depart_s))
    return journeys


def _period_index(periods: list[TrafficPeriod], time_s: int | None) -> int:
    """Return the index of the period that holds a time, or one past the last for the rest of the day."""
    holding = (index for index, period in enumerate(periods) if time_s is not None and period.holds(time_s))
    return next(holding, len(periods))


def predict_s(
    arcs: Arcs, turns: Turns, journeys: list[ObservedJourney], periods: list[TrafficPeriod], speed_factor: float
) -> Floats:
    """Return the router's time for each journey, or NaN where an end is off the roads."""
    snapper = Snapper(arcs, turns)
    routers = [router_for(arcs, turns, period, speed_factor) for period in (*periods, None)]
    predicted_s = np.full(len(journeys), np.nan)
    for index, journey in enumerate(journeys):
        origin, destination = (snapper.snap(*end, either_side=True) for end in (journey.origin, journey.destination))
        if max(origin.distance_m, destination.distance_m) <= OFF_ROAD_M:
            router = routers[_period_index(periods, journey.depart_s)]
            predicted_s[index] = router.matrix([origin.positions], [destination.positions], workers=1)[0][0, 0]
    return predicted_s


def fit_speeds(
    arcs: Arcs,
    turns: Turns,
    journeys: list[ObservedJourney],
    periods: list[TrafficPeriod],
    diagnostics: StageDiagnostics,
) -> tuple[float, list[TrafficPeriod]]:
    """Fit a speed factor to each of the config's periods and to the rest of the day. Add a period for any peak.

    Each factor is the one at which half of its journeys are quicker than predicted, so a few odd ones do no harm.

    Returns:
        The factor for the rest of the day, and periods whose factors multiply it. Where two overlap, the first counts.
    """
    ratios = predict_s(arcs, turns, journeys, periods, 1.0) / np.array([journey.time_s for journey in journeys])
    usable = ratios > 0
    if not usable.any():
        raise InputError(
            f"traffic.observed: no journey has both ends within {OFF_ROAD_M} m of the service area's roads."
        )
    diagnostics.count("observed journeys used", usable.sum())
    diagnostics.count("observed journeys off the roads, or going nowhere", (~usable).sum())
    depart_s = np.array([-1 if journey.depart_s is None else journey.depart_s for journey in journeys])[usable]
    period_of = np.array([_period_index(periods, journey.depart_s) for journey in journeys])[usable]
    fitter = _SpeedFitter(ratios[usable], depart_s, diagnostics)
    untimed_count = int((depart_s < 0).sum())
    timed_count = len(depart_s) - untimed_count
    if untimed_count:
        diagnostics.warnings.append(
            f"traffic.observed: the column depart is empty for {counted(untimed_count, 'journey')} of "
            f"{len(depart_s):,}, so any peak among those is averaged into the rest of the day."
        )
    off_peak, peaks = fitter.split_off_peaks(np.flatnonzero(period_of == len(periods)))
    if not (periods or peaks) and 0 < timed_count < ENOUGH_FOR_PEAKS:
        diagnostics.warnings.append(
            f"traffic.observed: no peak shows in {counted(timed_count, 'journey')}, but so few could hide one. "
            "Name it under traffic.periods, or time some more."
        )
    if len(off_peak) >= LEAST_JOURNEYS:
        base = fitter.fit_factor(off_peak, "outside the periods" if periods or peaks else "all day")
    else:
        base = fitter.fit_factor(np.arange(len(depart_s)), "at all times with too few journeys of their own")
    fitted = []
    for index, period in enumerate(periods):
        fitted += fitter.fit_period(period, np.flatnonzero(period_of == index), base)
    return base, [*fitted, *(fitter.peak_period(span, base, None) for span in peaks)]


def _scale_period(period: TrafficPeriod, factor: float) -> TrafficPeriod:
    by_class = {name: value * factor for name, value in period.by_class.items()}
    try:
        return TrafficPeriod.model_validate(
            period.model_dump() | {"speed_factor": period.speed_factor * factor, "by_class": by_class}
        )
    except ValidationError:
        raise InputError(
            f"traffic.observed: the journeys of '{period.name}' are too far from the others. Check their minutes."
        ) from None


@dataclass(frozen=True)
class _SpeedFitter:
    """Fits factors to groups of journeys, which are given as indices into its arrays."""

    ratios: Floats
    """Each journey's predicted time divided by its real time."""
    depart_s: Ints
    """-1 where it is not known."""
    diagnostics: StageDiagnostics

    def split_off_peaks(self, journeys: Ints) -> tuple[Ints, list[SpeedSpan]]:
        """Return the journeys at the speed that holds for most hours, and the spans that have other speeds."""
        timed = journeys[self.depart_s[journeys] >= 0]
        if not len(timed):
            return journeys, []
        log_ratios = np.log(self.ratios)
        found = find_speed_spans(self.depart_s[timed], log_ratios[timed])
        spans = [span._replace(journeys=timed[span.journeys]) for span in found]
        longest = max(spans, key=lambda span: span.end_s - span.start_s)
        usual = np.median(log_ratios[longest.journeys])
        peaks = [span for span in spans if abs(np.median(log_ratios[span.journeys]) - usual) >= SAME_SPEED]
        return np.setdiff1d(journeys, [journey for span in peaks for journey in span.journeys]), peaks

    def fit_period(self, period: TrafficPeriod, journeys: Ints, base: float) -> list[TrafficPeriod]:
        """Return any peaks within one of the config's periods, and then that period with its fitted factor."""
        off_peak, spans = self.split_off_peaks(journeys)
        peaks = [self.peak_period(span, base, period) for span in spans]
        if len(off_peak) >= LEAST_JOURNEYS:
            factor = self.fit_factor(off_peak, f"in '{period.name}'", period.speed_factor)
            return [*peaks, _scale_period(period, factor / base)]
        self.diagnostics.warnings.append(
            f"traffic.observed: '{period.name}' has {counted(len(off_peak), 'journey')}, and needs {LEAST_JOURNEYS} "
            "to be fitted. Its speeds are those of the rest of the day, times its own speed_factor."
        )
        return [*peaks, period]

    def peak_period(self, span: SpeedSpan, base: float, within: TrafficPeriod | None) -> TrafficPeriod:
        """Return a fitted period for a span, cut to the config's period that it lies within."""
        start_s, end_s = span.start_s % DAY_S, span.end_s % DAY_S
        if within:
            start_s = start_s if within.holds(start_s) else within.start
            end_s = end_s if within.holds(end_s - 1) else within.end
        start, end = format_clock(start_s), format_clock(end_s)
        fields = (within.model_dump() if within else {}) | {"name": f"observed {start} to {end}"}
        period = TrafficPeriod.model_validate(fields | {"start": start, "end": end})
        factor = self.fit_factor(span.journeys, f"from {start} to {end}", period.speed_factor)
        return _scale_period(period, factor / base)

    def fit_factor(self, journeys: Ints, when: str, config_factor: float = 1.0) -> float:
        """Return the median ratio of these journeys. A note gives its product with the config's factor."""
        factor = float(np.median(self.ratios[journeys]))
        lowest, highest = PLAUSIBLE_FACTORS
        if not lowest <= factor <= highest:
            raise InputError(
                f"traffic.observed: would multiply speeds by {factor:.2f} {when}. Check that its times are in minutes."
            )
        count = counted(len(journeys), "journey")
        total = factor * config_factor
        self.diagnostics.notes.append(f"Speeds are multiplied by {total:.2f} {when}, fitted to {count}.")
        if len(journeys) < FEW_JOURNEYS:
            self.diagnostics.warnings.append(f"traffic.observed: speeds {when} rest on only {count}. Time some more.")
        return factor
