"""Set the services side by side: the table, the chart, and which is better in a sentence."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from railfeeder.common.arrays import Floats
from railfeeder.common.words import counted
from railfeeder.config.fleet import Costs
from railfeeder.export.numbers import money
from railfeeder.export.studies.findings import write_findings
from railfeeder.export.studies.panels import GIVEN, panels
from railfeeder.io.sheets import write_records
from railfeeder.studies.fixed_route.service import DayScore, DemandLevel

NAMES = {
    "flexible": "the flexible service",
    "fixed": "the best fixed route found",
    "own": "your own route",
}
COLOURS = {"flexible": "#0072b2", "fixed": "#d55e00", "own": "#009e73"}
CLOSE_SHARE = 0.05
"""Either search may be off by this much. So a smaller difference, or one within two standard errors, is not called."""


@dataclass(frozen=True)
class ServiceComparison:
    """`tried` is in order of demand."""

    tried: Sequence[DemandLevel]
    costs: Costs
    walk_weight: float
    missed_cost: float
    rider_label: str

    def _scores(self, tried: DemandLevel) -> dict[str, list[DayScore]]:
        services = {"fixed": tried.fixed, "own": tried.planner}
        return {"flexible": tried.flexible, **{kind: own.scores for kind, own in services.items() if own}}

    def _values(self, scores: Sequence[DayScore]) -> Floats:
        """Return each day's cost, riders' time and price of those left out, in money."""
        time_s = np.array([own.walk_s * self.walk_weight + own.wait_s + own.ride_s for own in scores])
        missed = np.array([own.riders - own.served for own in scores])
        return np.asarray(
            [own.cost for own in scores] + time_s / 3600 * self.costs.rider_hour + missed * self.missed_cost
        )

    def _saving(self, tried: DemandLevel) -> float:
        """Return how much better the fixed route is, as a share of the mean of the two."""
        flexible, fixed = (self._values(self._scores(tried)[kind]).sum() for kind in ("flexible", "fixed"))
        return float(2 * (flexible - fixed) / (flexible + fixed or 1))

    def rows(self) -> list[dict[str, Any]]:
        rows = []
        for tried in self.tried:
            scores = self._scores(tried)
            best = min(scores, key=lambda kind: self._values(scores[kind]).sum())
            rows += [
                {
                    "service": kind,
                    "demand_factor": tried.factor,
                    **self._figures(own),
                    "best": "yes" if kind == best else "no",
                }
                | {"days": len(own), "currency": self.costs.currency, "demand": self.rider_label or GIVEN}
                for kind, own in scores.items()
            ]
        return rows

    def _figures(self, scores: Sequence[DayScore]) -> dict[str, float | None]:
        mean = {name: float(np.mean([getattr(own, name) for own in scores])) for name in DayScore.model_fields}

        def each(amount: float, of: float = mean["served"], digits: int = 2) -> float | None:
            return round(amount / of, digits) if of else None

        parts_min = {f"mean_{name}_min": mean[f"{name}_s"] / 60 for name in ("walk", "wait", "ride")}
        return {
            "riders": round(mean["riders"], 1),
            "riders_served": round(mean["served"], 1),
            "share_served": each(mean["served"], mean["riders"], 4),
            "cost": round(mean["cost"], 2),
            "cost_per_rider": each(mean["cost"]),
            "mean_total_min": each(sum(parts_min.values())),
            "riders_per_duty_hour": each(mean["served"], mean["duty_hours"]),
            **{name: each(amount) for name, amount in parts_min.items()},
            **{name: round(mean[name], 1) for name in ("buses", "duty_hours", "bus_km")},
            "subsidy_per_rider": None
            if self.costs.fare is None
            else each(mean["cost"] - self.costs.fare * mean["served"]),
            "value_per_rider": each(float(self._values(scores).mean()), mean["riders"]),
        }

    def turning_points(self) -> list[tuple[float, bool]]:
        """Return each multiple of the demand at which the winner changes, and whether the fixed route wins above it."""
        points = []
        for low, high in pairwise(self.tried):
            below, above = self._saving(low), self._saving(high)
            if (below > 0) != (above > 0):
                points.append((low.factor * (high.factor / low.factor) ** (below / (below - above)), above > 0))
        return points

    def words(self) -> Iterator[str]:
        today = next(own for own in self.tried if own.factor == 1)
        scores, saving = self._scores(today), self._saving(today)
        winner, loser = ("fixed", "flexible") if saving > 0 else ("flexible", "fixed")
        gaps = self._values(scores["flexible"]) - self._values(scores["fixed"])
        doubt = 2 * gaps.std(ddof=1) / math.sqrt(len(gaps)) if len(gaps) > 1 else 0
        close = abs(saving) < CLOSE_SHARE or abs(gaps.mean()) < doubt
        demand = f"today's {self.rider_label} demand" if self.rider_label else "today's demand"
        yield (
            f"At {demand} {'the two are too close to call' if close else f'{NAMES[winner]} is better'}. "
            f"Over {counted(len(gaps), 'simulated day')} like it, {NAMES[winner]} {self._does(scores[winner])}, "
            f"while {NAMES[loser]} {self._does(scores[loser])}."
        )
        if len(self.tried) > 1:
            yield self._where_it_wins()
        if "own" in scores:
            yield f"Your own route {self._does(scores['own'])}."
        yield (
            f"Better means a lower sum of cost, riders' time at {money(self.costs.rider_hour, self.costs.currency)} "
            f"an hour, and {money(self.missed_cost, self.costs.currency)} for each trip that is not carried. "
            "Both have the same fleet at every demand, and are scored on the same simulated days."
        )

    def _does(self, scores: Sequence[DayScore]) -> str:
        own = self._figures(scores)
        if own["cost_per_rider"] is None:
            return "carries nobody"
        share = math.floor((own["share_served"] or 0) * 100)
        cost = money(own["cost_per_rider"], self.costs.currency)
        return f"carries {share}% of trips at {cost} and {own['mean_total_min']:.0f} min each"

    def _where_it_wins(self) -> str:
        first, last, points = self.tried[0], self.tried[-1], self.turning_points()
        if not points:
            kind = "every" if self._saving(first) > 0 else "no"
            return f"The fixed route wins at {kind} demand from {first.factor:g} to {last.factor:g} times today's."
        edges = [None] * (not points[0][1]) + [f"{factor:.2g}" for factor, _ in points] + [None]
        spans = [
            f"from about {low} to {high}" if low and high else f"above about {low}" if low else f"below about {high}"
            for low, high in zip(edges[::2], edges[1::2], strict=False)
        ]
        return f"The fixed route wins {', and '.join(spans)} times today's demand."

    def write(self, notes: Sequence[str], path: Path) -> None:
        """Write the table to `path`, and beside it the chart and the words."""
        rows = self.rows()
        write_records(path, list(rows[0]), rows)
        write_findings(path, [*self.words(), *notes])
        unit = f", {self.costs.currency}" if self.costs.currency else ""
        titles = {
            "cost_per_rider": f"Cost a trip{unit}",
            "mean_total_min": "Walk, wait and ride, minutes",
            "share_served": "Share of trips carried",
            "value_per_rider": f"All in all, a trip{unit}",
        }
        with panels(path.with_suffix(".png"), titles, riders=self.rider_label or "simulated") as axes:
            for name, own in axes.items():
                for (kind, colour), style in zip(COLOURS.items(), ("o-", "s--", "^:"), strict=True):
                    if line := [(row["demand_factor"], row[name]) for row in rows if row["service"] == kind]:
                        own.plot(*np.array(line, dtype=float).T, style, ms=4, color=colour, label=kind)
                for factor, rising in self.turning_points():
                    label = f"fixed wins {'above' if rising else 'below'} {factor:.2g}"
                    own.axvline(factor, color="#555555", linewidth=1, label=label)
                own.set_xscale("log")
                own.minorticks_off()
                own.set_xticks([each.factor for each in self.tried], [f"{each.factor:g}" for each in self.tried])
                own.set_xlabel("Times today's demand")
                own.legend(frameon=False, fontsize=8)
