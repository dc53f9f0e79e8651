"""How many buses? The same demand under several fleets."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.ticker import MaxNLocator

from railfeeder.analysis.outcome import Outcome
from railfeeder.analysis.studies.panels import GIVEN, panels
from railfeeder.io.sheets import write_records
from railfeeder.problem.instance import Fleet, Instance, read_instance
from railfeeder.solvers import solve

FIGURES = ("buses_used", "riders", "riders_served", "mean_total_min", "bus_hours", "bus_km", "cost_per_rider")
DAY_FIGURES = ("shifts", "duty_hours", "cost", "currency")
HEADER = (
    "vehicles",
    "seats",
    *FIGURES,
    "value_h",
    "gap",
    "plan_from",
    "smallest_for_all",
    "demand",
    "type",
    *DAY_FIGURES,
)
ANY_PLAN_GAP = 0.99
"""So wide that the search stops at its first plan: a proof asks only whether there is one."""


@dataclass(frozen=True)
class Point:
    """One fleet and its day. `vehicles` and `seats` are those of the type that varies."""

    type: str
    vehicles: int
    seats: int
    outcome: Outcome
    instance_files: list[Path]
    """What the solver was given."""

    def instances(self) -> list[Instance]:
        return [read_instance(path) for path in self.instance_files]

    @property
    def value_s(self) -> float:
        return self.outcome.search.objective_s or 0

    @property
    def rank(self) -> tuple[int, float]:
        """Return a key that puts the most riders served first, and among equals the best value."""
        return -self.outcome.figures.riders_served, self.value_s


def sweep_rows(points: Sequence[Point], proof_seconds: float, workers: int) -> list[dict[str, Any]]:
    """A plan for a smaller fleet is also one for a larger, so each row shows the best of those it could run."""
    rows, marked = [], set()
    for point in sorted(points, key=lambda point: (point.seats, point.vehicles)):
        idle_allowed = not any(instance.rules.use_all_vehicles for instance in point.instances())
        within = [
            other
            for other in points
            if other.vehicles <= point.vehicles and other.seats <= point.seats and idle_allowed
        ]
        best = min([point, *within], key=lambda other: other.rank)
        bound_s, gap = point.outcome.search.lower_bound_s, None
        if best.outcome.planned and bound_s is not None:
            gap = max(1 - bound_s / best.value_s, 0) if best.value_s else 0
        smallest = "fleet" not in best.outcome.figures.unserved_by_reason and point.seats not in marked
        if smallest:
            marked.add(point.seats)
        rows.append(
            {
                "type": point.type,
                "vehicles": point.vehicles,
                "seats": point.seats,
                **{name: getattr(best.outcome.figures, name) for name in (*FIGURES, *DAY_FIGURES)},
                "value_h": round(best.value_s / 3600, 2) if best.outcome.planned else None,
                "gap": gap and round(gap, 4),
                "plan_from": f"{best.vehicles}x{best.seats}" if best.outcome.planned else "no plan",
                "smallest_for_all": _proof(point, best.outcome, proof_seconds, workers) if smallest else None,
                "demand": point.outcome.rider_label or GIVEN,
            }
        )
    return rows


def _proof(point: Point, outcome: Outcome, seconds: float, workers: int) -> str:
    """Ask whether one bus fewer could serve everyone who can be served at all."""
    used = sum(1 for duty in outcome.duties if duty.vehicle_type == point.type)
    if used < point.vehicles:
        return f"not the least: {used} buses do"
    statuses, served = set(), {party.id for party in outcome.parties if party.served}
    for instance in point.instances():
        demand = [each.model_copy(update={"unserved_s": None}) for each in instance.demand if each.id in served]
        fewer = instance.model_copy(update={"demand": demand, "fleet": _one_fewer(instance.fleet, point.type)})
        statuses.add(solve(fewer, seconds=seconds, gap=ANY_PLAN_GAP, workers=workers).status)
    if "infeasible" in statuses:
        return "proven"
    return "not proven" if "unknown" in statuses else f"not the least: {point.vehicles - 1} buses can"


def _one_fewer(fleet: Fleet, type_name: str) -> Fleet:
    if not fleet.types:
        return fleet.model_copy(update={"vehicles": fleet.vehicles - 1})
    return Fleet.of_types(
        [
            kind.model_copy(update={"vehicles": kind.vehicles - 1}) if kind.name == type_name else kind
            for kind in fleet.types
        ]
    )


def write_sweep(rows: list[dict[str, Any]], path: Path) -> None:
    """Write the table to `path`, and its chart beside it."""
    write_records(path, HEADER, rows)
    titles = {
        "riders_served": "Riders served",
        "mean_total_min": "Minutes a rider",
        "duty_hours": "Paid hours",
        "cost_per_rider": "Cost a rider",
    }
    with panels(path.with_suffix(".png"), titles, riders=rows[0]["demand"]) as axes:
        for name, own in axes.items():
            for seats in sorted({row["seats"] for row in rows}):
                line = [row for row in rows if row["seats"] == seats and row[name] is not None]
                own.plot(
                    [row["vehicles"] for row in line], [row[name] for row in line], "o-", ms=4, label=f"{seats} seats"
                )
            ringed = [row for row in rows if row["smallest_for_all"] and row[name] is not None]
            if ringed:
                own.plot(
                    [row["vehicles"] for row in ringed],
                    [row[name] for row in ringed],
                    "ko",
                    ms=11,
                    mfc="none",
                    label="first to serve all",
                )
            own.set_xlabel(f"Available: {rows[0]['type']}", parse_math=False)
            own.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes["riders_served"].legend(frameon=False, loc="lower right")
