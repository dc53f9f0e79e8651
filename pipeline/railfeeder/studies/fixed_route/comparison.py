"""Compare the flexible and the fixed services: a table, a chart, and a verdict in words."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from railfeeder.analysis.figures import Figures
from railfeeder.common.arrays import Floats
from railfeeder.common.words import counted
from railfeeder.config.fleet import Costs
from railfeeder.export.numbers import money
from railfeeder.export.studies.findings import write_findings
from railfeeder.export.studies.panels import GIVEN, panels
from railfeeder.forecast.scores import DayScore
from railfeeder.io.sheets import write_records
from railfeeder.studies.fixed_route.service import DemandLevel

NAMES = {"flexible": "the flexible service", "fixed": "the best fixed route found"}
LINE_STYLES = {"flexible": ("#0072b2", "o-"), "fixed": ("#d55e00", "s--"), "own": ("#009e73", "^:")}
CLOSE_SHARE = 0.05
"""Either search may be off by this share. A smaller difference, or one within two standard errors, has no winner."""


@dataclass(frozen=True)
class ServiceComparison:
    """The services' scores at each demand, and the prices by which they are compared."""

    levels: Sequence[DemandLevel]
    """In order of demand."""
    costs: Costs
    walk_weight: float
    missed_cost: float
    rider_label: str

    def rows(self) -> list[dict[str, Any]]:
        """Return the table: a row for each service at each demand."""
        rows = []
        for level in self.levels:
            scores = _scores_by_service(level)
            best = min(scores, key=lambda service: self._total_costs(scores[service]).sum())
            rows += [
                {
                    "service": service,
                    "demand_factor": level.factor,
                    **self._figures(days),
                    "best": "yes" if service == best else "no",
                    "days": len(days),
                    "currency": self.costs.currency,
                    "demand": self.rider_label or GIVEN,
                }
                for service, days in scores.items()
            ]
        return rows

    def turning_points(self) -> list[tuple[float, bool]]:
        """Return each multiple of the demand at which the winner changes, and whether the fixed route wins above it.

        The saving is interpolated linearly in the logarithm of the demand.
        """
        points = []
        for low, high in pairwise(self.levels):
            below, above = self._fixed_saving(low), self._fixed_saving(high)
            if (below > 0) != (above > 0):
                points.append((low.factor * (high.factor / low.factor) ** (below / (below - above)), above > 0))
        return points

    def verdict(self) -> Iterator[str]:
        """Yield the findings, a paragraph at a time."""
        today = next(level for level in self.levels if level.factor == 1)
        scores = _scores_by_service(today)
        saving = self._fixed_saving(today)
        winner, loser = ("fixed", "flexible") if saving > 0 else ("flexible", "fixed")
        gaps = self._total_costs(scores["flexible"]) - self._total_costs(scores["fixed"])
        standard_error = gaps.std(ddof=1) / math.sqrt(len(gaps)) if len(gaps) > 1 else 0
        is_close = abs(saving) < CLOSE_SHARE or abs(gaps.mean()) < 2 * standard_error
        demand = f"today's {self.rider_label} demand" if self.rider_label else "today's demand"
        yield (
            f"At {demand} {'the two are too close to call' if is_close else f'{NAMES[winner]} is better'}. "
            f"Over {counted(len(gaps), 'simulated day')} like it, {NAMES[winner]} {self._describe(scores[winner])}, "
            f"while {NAMES[loser]} {self._describe(scores[loser])}."
        )
        if len(self.levels) > 1:
            yield self._describe_turning_points()
        if "own" in scores:
            yield f"Your own route {self._describe(scores['own'])}."
        yield (
            f"Better means a lower sum of cost, riders' time at {money(self.costs.rider_hour, self.costs.currency)} "
            f"an hour, and {money(self.missed_cost, self.costs.currency)} for each trip that is not carried. "
            "Both have the same fleet at every demand, and as many drivers as they need, on the same pay and limits. "
            "They are scored on the same simulated days."
        )

    def beside_plan(self, plan: Figures) -> Iterator[str]:
        """Yield why today's plan has another cost a trip than the flexible service has here."""
        scores = _scores_by_service(next(level for level in self.levels if level.factor == 1))
        costs = sorted(day.cost / day.served for day in scores["flexible"] if day.served)
        if not costs or plan.cost_per_rider is None:
            return
        least, most, planned = (money(cost, self.costs.currency) for cost in (costs[0], costs[-1], plan.cost_per_rider))
        words = (
            f"Today's own plan costs {planned} a trip, and the flexible service's simulated days {least} to {most}. "
            "Those have other homes and trains, no booked windows, and as many drivers as they need."
        )
        fixed = self._figures(scores["fixed"])["cost_per_rider"]
        if fixed is not None and plan.cost_per_rider > fixed:
            words += f" So today's plan costs more a trip than the fixed route's {money(fixed, self.costs.currency)}."
        yield words

    def write(self, notes: Sequence[str], path: Path) -> None:
        """Write the table to `path`, and beside it the chart and the verdict with `notes`."""
        rows = self.rows()
        write_records(path, list(rows[0]), rows)
        write_findings(path, [*self.verdict(), *notes])
        unit = f", {self.costs.currency}" if self.costs.currency else ""
        titles = {
            "cost_per_rider": f"Cost a trip{unit}",
            "mean_total_min": "Walk, wait and ride, minutes",
            "share_served": "Share of trips carried",
            "value_per_rider": f"All in all, a trip{unit}",
        }
        factors = [level.factor for level in self.levels]
        with panels(path.with_suffix(".png"), titles, riders=self.rider_label or "simulated") as axes:
            for column, chart in axes.items():
                for service, (colour, style) in LINE_STYLES.items():
                    if line := [(row["demand_factor"], row[column]) for row in rows if row["service"] == service]:
                        chart.plot(*np.array(line, dtype=float).T, style, ms=4, color=colour, label=service)
                for factor, wins_above in self.turning_points():
                    label = f"fixed wins {'above' if wins_above else 'below'} {factor:.2g}"
                    chart.axvline(factor, color="#555555", linewidth=1, label=label)
                chart.set_xscale("log")
                chart.minorticks_off()
                chart.set_xticks(factors, [f"{factor:g}" for factor in factors])
                chart.set_xlabel("Times today's demand")
                chart.legend(frameon=False, fontsize=8)

    def _total_costs(self, days: Sequence[DayScore]) -> Floats:
        """Return for each day, in money, the sum of the buses' cost, the riders' time and the trips not carried."""
        buses = np.array([day.cost for day in days])
        time_s = np.array([day.walk_s * self.walk_weight + day.wait_s + day.ride_s for day in days])
        missed = np.array([day.riders - day.served for day in days])
        return np.asarray(buses + time_s / 3600 * self.costs.rider_hour + missed * self.missed_cost)

    def _fixed_saving(self, level: DemandLevel) -> float:
        """Return how much lower the fixed route's total cost is, as a share of the mean of the two services."""
        scores = _scores_by_service(level)
        flexible = self._total_costs(scores["flexible"]).sum()
        fixed = self._total_costs(scores["fixed"]).sum()
        return float(2 * (flexible - fixed) / (flexible + fixed or 1))

    def _figures(self, days: Sequence[DayScore]) -> dict[str, float | None]:
        mean = {name: float(np.mean([getattr(day, name) for day in days])) for name in DayScore.model_fields}
        served = mean["served"]
        minutes = {f"mean_{part}_min": mean[f"{part}_s"] / 60 for part in ("walk", "wait", "ride")}
        fare = self.costs.fare
        return {
            "riders": round(mean["riders"], 1),
            "riders_served": round(served, 1),
            "share_served": _ratio(served, mean["riders"], digits=4),
            "cost": round(mean["cost"], 2),
            "cost_per_rider": _ratio(mean["cost"], served),
            "mean_total_min": _ratio(sum(minutes.values()), served),
            "riders_per_duty_hour": _ratio(served, mean["duty_hours"]),
            **{name: _ratio(total, served) for name, total in minutes.items()},
            **{name: round(mean[name], 1) for name in ("buses", "drivers", "duty_hours", "bus_km")},
            "subsidy_per_rider": None if fare is None else _ratio(mean["cost"] - fare * served, served),
            "value_per_rider": _ratio(float(self._total_costs(days).mean()), mean["riders"]),
        }

    def _describe(self, days: Sequence[DayScore]) -> str:
        figures = self._figures(days)
        if figures["cost_per_rider"] is None:
            return "carries nobody"
        percent = math.floor((figures["share_served"] or 0) * 100)
        cost = money(figures["cost_per_rider"], self.costs.currency)
        return f"carries {percent}% of trips at {cost} and {figures['mean_total_min']:.0f} min each"

    def _describe_turning_points(self) -> str:
        lowest, highest = self.levels[0], self.levels[-1]
        points = self.turning_points()
        if not points:
            which = "every" if self._fixed_saving(lowest) > 0 else "no"
            return f"The fixed route wins at {which} demand from {lowest.factor:g} to {highest.factor:g} times today's."
        spans = []
        since = None
        for factor, wins_above in points:
            if not wins_above:
                spans.append(f"from about {since:.2g} to {factor:.2g}" if since else f"below about {factor:.2g}")
            since = factor if wins_above else None
        if since:
            spans.append(f"above about {since:.2g}")
        return f"The fixed route wins {', and '.join(spans)} times today's demand."


def _scores_by_service(level: DemandLevel) -> dict[str, list[DayScore]]:
    """Return the days' scores under the names that the table's column `service` has."""
    timetabled = {"fixed": level.fixed, "own": level.planner}
    return {"flexible": level.flexible} | {name: service.scores for name, service in timetabled.items() if service}


def _ratio(amount: float, divisor: float, digits: int = 2) -> float | None:
    return round(amount / divisor, digits) if divisor else None
