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
from railfeeder.travel.periods import LEAST_JOURNEYS, Span, spans_of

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
    """Junction delays stretch with the traffic, as the links do."""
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
    return next((at for at, period in enumerate(periods) if time_s is not None and period.holds(time_s)), len(periods))


def predict_s(
    arcs: Arcs, turns: Turns, journeys: list[ObservedJourney], periods: list[TrafficPeriod], speed_factor: float
) -> Floats:
    """Return the router's time for each journey, or NaN where an end is off the roads."""
    snapper = Snapper(arcs, turns)
    routers = [router_for(arcs, turns, period, speed_factor) for period in (*periods, None)]
    predicted_s = np.full(len(journeys), np.nan)
    for at, journey in enumerate(journeys):
        origin, destination = (snapper.snap(*end, either_side=True) for end in (journey.origin, journey.destination))
        if max(origin.distance_m, destination.distance_m) <= OFF_ROAD_M:
            router = routers[_period_index(periods, journey.depart_s)]
            predicted_s[at] = router.matrix([origin.positions], [destination.positions], workers=1)[0][0, 0]
    return predicted_s


def fit_speeds(
    arcs: Arcs,
    turns: Turns,
    journeys: list[ObservedJourney],
    periods: list[TrafficPeriod],
    diagnostics: StageDiagnostics,
) -> tuple[float, list[TrafficPeriod]]:
    """Fit the config's periods and the rest of the day, each apart, and add a period for any peak within them.

    Each factor is the one at which half of its journeys are quicker than predicted, so a few odd ones do no harm.

    Returns:
        The factor for the rest of the day, and periods whose factors multiply it. Where two overlap, the first counts.
    """
    ratios = predict_s(arcs, turns, journeys, periods, 1.0) / np.array([journey.time_s for journey in journeys])
    if not (usable := ratios > 0).any():
        raise InputError(
            f"traffic.observed: no journey has both ends within {OFF_ROAD_M} m of the service area's roads."
        )
    diagnostics.count("observed journeys used", usable.sum())
    diagnostics.count("observed journeys off the roads, or going nowhere", (~usable).sum())
    depart_s = np.array([-1 if journey.depart_s is None else journey.depart_s for journey in journeys])[usable]
    period_of = np.array([_period_index(periods, journey.depart_s) for journey in journeys])[usable]
    fit = _Fit(ratios[usable], depart_s, diagnostics)
    if untimed := int((depart_s < 0).sum()):
        diagnostics.warnings.append(
            f"traffic.observed: the column depart is empty for {counted(untimed, 'journey')} of {len(depart_s):,}, "
            "so any peak among those is averaged into the rest of the day."
        )
    usual, peaks = fit.split(np.flatnonzero(period_of == len(periods)))
    if not (periods or peaks) and 0 < (timed := len(depart_s) - untimed) < ENOUGH_FOR_PEAKS:
        diagnostics.warnings.append(
            f"traffic.observed: no peak shows in {counted(timed, 'journey')}, but so few could hide one. "
            "Name it under traffic.periods, or time some more."
        )
    if len(usual) >= LEAST_JOURNEYS:
        base = fit.factor(usual, "outside the periods" if periods or peaks else "all day")
    else:
        base = fit.factor(np.arange(len(depart_s)), "at all times with too few journeys of their own")
    fitted = []
    for at, period in enumerate(periods):
        usual, within = fit.split(np.flatnonzero(period_of == at))
        fitted += [fit.peak(span, base, period) for span in within]
        if len(usual) >= LEAST_JOURNEYS:
            fitted.append(_scaled(period, fit.factor(usual, f"in '{period.name}'", period.speed_factor) / base))
        else:
            fitted.append(period)
            diagnostics.warnings.append(
                f"traffic.observed: '{period.name}' has {counted(len(usual), 'journey')}, and needs {LEAST_JOURNEYS} "
                "to be fitted. Its speeds are those of the rest of the day, times its own speed_factor."
            )
    return base, [*fitted, *(fit.peak(span, base, None) for span in peaks)]


def _scaled(period: TrafficPeriod, factor: float) -> TrafficPeriod:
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
class _Fit:
    """Each usable journey's predicted time over its real one, and when it left, or -1 if that is not known."""

    ratios: Floats
    depart_s: Ints
    diagnostics: StageDiagnostics

    def split(self, journeys: Ints) -> tuple[Ints, list[Span]]:
        """Return the journeys at the speed that holds for most hours, and the spans of those at other speeds."""
        timed, logs = journeys[self.depart_s[journeys] >= 0], np.log(self.ratios)
        if not len(timed):
            return journeys, []
        spans = [span._replace(journeys=timed[span.journeys]) for span in spans_of(self.depart_s[timed], logs[timed])]
        usual = np.median(logs[max(spans, key=lambda span: span.end_s - span.start_s).journeys])
        others = [span for span in spans if abs(np.median(logs[span.journeys]) - usual) >= SAME_SPEED]
        return np.setdiff1d(journeys, [journey for span in others for journey in span.journeys]), others

    def peak(self, span: Span, base: float, within: TrafficPeriod | None) -> TrafficPeriod:
        """Return the period of a span, cut to the config's period that it lies within."""
        start_s, end_s = span.start_s % DAY_S, span.end_s % DAY_S
        if within:
            start_s = start_s if within.holds(start_s) else within.start
            end_s = end_s if within.holds(end_s - 1) else within.end
        start, end = format_clock(start_s), format_clock(end_s)
        given = within.model_dump() if within else {}
        period = TrafficPeriod.model_validate(
            given | {"name": f"observed {start} to {end}", "start": start, "end": end}
        )
        return _scaled(period, self.factor(span.journeys, f"from {start} to {end}", period.speed_factor) / base)

    def factor(self, journeys: Ints, when: str, given: float = 1.0) -> float:
        """Return these journeys' factor, and say what it is together with the one that the config has `given`."""
        factor, count = float(np.median(self.ratios[journeys])), counted(len(journeys), "journey")
        if not PLAUSIBLE_FACTORS[0] <= factor <= PLAUSIBLE_FACTORS[1]:
            raise InputError(
                f"traffic.observed: would multiply speeds by {factor:.2f} {when}. Check that its times are in minutes."
            )
        self.diagnostics.notes.append(f"Speeds are multiplied by {factor * given:.2f} {when}, fitted to {count}.")
        if len(journeys) < FEW_JOURNEYS:
            self.diagnostics.warnings.append(f"traffic.observed: speeds {when} rest on only {count}. Time some more.")
        return factor
