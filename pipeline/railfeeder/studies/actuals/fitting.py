"""Fit the settings that the next plan can use to what was observed."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from railfeeder.common.clock import format_clock
from railfeeder.config.driving import TrafficPeriod
from railfeeder.config.model import Config
from railfeeder.studies.actuals.observations import Drive, Observations

LEAST_SAMPLES = 20
"""A setting is proposed only from so many observations."""
PEAKS = (
    TrafficPeriod.model_validate({"name": "morning", "start": "07:00", "end": "09:30"}),
    TrafficPeriod.model_validate({"name": "evening", "start": "16:00", "end": "19:00"}),
)
"""The periods for a config that has none."""


class Fit(NamedTuple):
    """A measure, as the plans assumed it and as it was."""

    measure: str
    period: str
    planned: float | None
    actual: float | None
    samples: int

    @property
    def is_firm(self) -> bool:
        return self.samples >= LEAST_SAMPLES and self.actual is not None


def fit_all(seen: Observations, config: Config) -> list[Fit]:
    periods = config.traffic.periods or PEAKS
    by_period: dict[str, list[Drive]] = {name: [] for name in ("", *(period.name for period in periods))}
    for drive in seen.drives:
        by_period[next((period.name for period in periods if period.holds(drive.ends_s)), "")].append(drive)
    speeds = [_speed(name, drives) for name, drives in by_period.items()]
    # The spread is about each period's own speed, since the next plan allows for that.
    logs = [np.log([drive.taken_s / drive.free_flow_s for drive in drives]) for drives in by_period.values() if drives]
    freedom = len(seen.drives) - len(logs)
    spread = round(float(np.sqrt(sum(len(values) * values.var() for values in logs) / freedom)), 3) if freedom else None

    plain_s = [stand.taken_s for stand in seen.stands if not stand.wheelchairs]
    dwell_s = round(float(np.mean(plain_s))) if plain_s else None
    base_s = config.rules.dwell_s if dwell_s is None else dwell_s
    extra_s = [(stand.taken_s - base_s) / stand.wheelchairs for stand in seen.stands if stand.wheelchairs]
    wheelchair_s = round(float(np.mean(extra_s))) if extra_s else None
    known = [ride for ride in seen.rides if ride.outcome != "unknown"]
    promised, cancelled = seen.counts["promised"], seen.counts["cancelled"]
    return [
        *speeds,
        Fit("spread", "", config.reliability.spread, spread, len(seen.drives)),
        Fit("dwell_s", "", config.rules.dwell_s, dwell_s, len(plain_s)),
        Fit("wheelchair_s", "", config.rules.wheelchair_s, wheelchair_s, len(extra_s)),
        Fit("no_show_share", "", 0, share([ride.outcome == "no_show" for ride in known]), len(known)),
        Fit("cancelled_share", "", 0, round(cancelled / promised, 3) if promised else None, promised),
    ]


def share(flags: Sequence[bool]) -> float | None:
    return round(sum(flags) / len(flags), 3) if flags else None


def _speed(period: str, drives: Sequence[Drive]) -> Fit:
    """Fit by total time, so that the fitted drives take as long in all as the real ones."""
    if not drives:
        return Fit("speed_factor", period, None, None, 0)
    free_flow_s = sum(drive.free_flow_s for drive in drives)
    planned, actual = (
        round(free_flow_s / sum(getattr(drive, key) for drive in drives), 3) for key in ("planned_s", "taken_s")
    )
    return Fit("speed_factor", period, planned, actual, len(drives))


def proposed_settings(fits: Sequence[Fit], config: Config) -> dict[str, Any]:
    """Return the config's keys for the measures that have enough samples."""
    firm = {(fit.measure, fit.period): fit for fit in fits if fit.is_firm}
    settings: dict[str, Any] = {}
    speeds = {period: fit.actual or 0 for (measure, period), fit in firm.items() if measure == "speed_factor"}
    if speeds:
        settings["traffic"] = _traffic(speeds, config)
    keys = {"dwell_s": "rules", "wheelchair_s": "rules", "spread": "reliability"}
    for key, section in keys.items():
        if (fit := firm.get((key, ""))) and (fit.actual or 0) >= 0:
            settings.setdefault(section, {})[key] = fit.actual
    return settings


def _traffic(speeds: dict[str, float], config: Config) -> dict[str, Any]:
    """A period with too few drives keeps its factor. A period's classes keep their ratios to it."""
    all_day = speeds.get("", config.traffic.speed_factor)
    periods = []
    for period in config.traffic.periods or [peak for peak in PEAKS if peak.name in speeds]:
        factor = speeds[period.name] / all_day if period.name in speeds else period.speed_factor
        by_class = {name: round(old * factor / period.speed_factor, 3) for name, old in period.by_class.items()}
        times = {"start": format_clock(period.start), "end": format_clock(period.end)}
        periods.append(
            {"name": period.name, **times, "speed_factor": round(factor, 3)}
            | ({"by_class": by_class} if by_class else {})
        )
    return {"speed_factor": all_day, "periods": periods}
