"""How many buses are needed? Compare the plans of the same demand under several fleets."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.ticker import MaxNLocator

from railfeeder.analysis.outcome import Outcome
from railfeeder.common.words import counted
from railfeeder.export.studies.panels import GIVEN, panels
from railfeeder.io.sheets import write_records
from railfeeder.problem.instance import Instance, read_instance
from railfeeder.solvers import solve
from railfeeder.studies.sweep_shortage import DriverLimit, LeftOut, count_left_out, find_driver_limit, with_more_buses

FIGURES = ("buses_used", "riders", "riders_served", "mean_total_min", "bus_hours", "bus_km", "cost_per_rider")
DAY_FIGURES = ("shifts", "drivers", "duty_hours", "cost", "currency")
HEADER = (
    *("vehicles", "seats", "smallest_for_all", "riders_served", "short_of_buses", "beyond_more_buses"),
    *("short_of_drivers", "riders", "buses_used"),
    *("mean_total_min", "bus_hours", "bus_km", "cost_per_rider", "value_h", "gap", "plan_from"),
    *("demand", "type", *DAY_FIGURES),
)
ANY_PLAN_GAP = 0.99
"""So wide that the search stops at its first plan: a proof asks only whether there is one."""


@dataclass(frozen=True)
class SweepPoint:
    """One fleet and the outcome of its plan. `type`, `vehicles` and `seats` describe the vehicle type that varies."""

    type: str
    vehicles: int
    seats: int
    outcome: Outcome
    instance_files: list[Path]
    """The instances that were solved."""

    def instances(self) -> list[Instance]:
        return [read_instance(path) for path in self.instance_files]

    @property
    def value_s(self) -> float:
        return self.outcome.search.objective_s or 0

    @property
    def rank(self) -> tuple[int, float]:
        """Return a key that puts the most riders served first, and among equals the best value."""
        return -self.outcome.figures.riders_served, self.value_s


class SmallestFleet(NamedTuple):
    """The fewest buses of the varied type that were found to be enough."""

    vehicles: int
    proven: bool


@dataclass(frozen=True)
class SweptFleet:
    """A row of the sweep."""

    point: SweepPoint
    best: SweepPoint
    """The fleet whose plan is shown: this fleet, or a smaller one that did better."""
    smallest: SmallestFleet | None
    """Set only on the first fleet with these seats that leaves nobody out for lack of a bus."""
    driver_limit: DriverLimit | None
    """Set if the drivers are named."""

    @property
    def left_out(self) -> LeftOut:
        return count_left_out(self.best.outcome, self.driver_limit)

    @property
    def row(self) -> dict[str, Any]:
        point, best = self.point, self.best
        bound_s = point.outcome.search.lower_bound_s
        gap = None
        if best.outcome.planned and bound_s is not None:
            gap = max(1 - bound_s / best.value_s, 0) if best.value_s else 0
        left_out = self.left_out
        return {
            "type": point.type,
            "vehicles": point.vehicles,
            "seats": point.seats,
            **{name: getattr(best.outcome.figures, name) for name in (*FIGURES, *DAY_FIGURES)},
            "short_of_buses": left_out.short_of_buses,
            "beyond_more_buses": left_out.beyond_more_buses,
            "short_of_drivers": left_out.short_of_drivers if self.driver_limit else None,
            "value_h": round(best.value_s / 3600, 2) if best.outcome.planned else None,
            "gap": gap and round(gap, 4),
            "plan_from": f"{best.vehicles}x{best.seats}" if best.outcome.planned else "no plan",
            "smallest_for_all": self._smallest_for_all(),
            "demand": point.outcome.rider_label or GIVEN,
        }

    def _smallest_for_all(self) -> str | None:
        if self.smallest is None:
            return None
        mark = "proven" if self.smallest.proven else "not proven"
        if self.smallest.vehicles < self.point.vehicles:
            mark = f"not the least: {counted(self.smallest.vehicles, 'bus is', 'buses are')} enough"
        figures = self.best.outcome.figures
        if figures.riders_served < figures.riders:
            return f"only for the {figures.riders_served:,} of {figures.riders:,} that can be served ({mark})"
        return mark


def sweep(points: Sequence[SweepPoint], proof_seconds: float, workers: int) -> list[SweptFleet]:
    """Return a row for each fleet. A larger fleet can run a smaller one's plan, so a row shows the best such plan."""
    fleets = []
    seats_answered = set()
    driver_limits = {seats: _driver_limit(points, seats) for seats in {point.seats for point in points}}
    for point in sorted(points, key=lambda point: (point.seats, point.vehicles)):
        idle_allowed = not any(instance.rules.use_all_vehicles for instance in point.instances())
        no_larger = [
            other
            for other in points
            if other.vehicles <= point.vehicles and other.seats <= point.seats and idle_allowed
        ]
        best = min([point, *no_larger], key=lambda other: other.rank)
        limit = driver_limits[point.seats]
        smallest = None
        if point.seats not in seats_answered and not count_left_out(best.outcome, limit).short_of_buses:
            seats_answered.add(point.seats)
            smallest = _find_smallest(point, best.outcome, proof_seconds, workers)
        fleets.append(SweptFleet(point, best, smallest, limit))
    return fleets


def _driver_limit(points: Sequence[SweepPoint], seats: int) -> DriverLimit | None:
    largest = max((point for point in points if point.seats == seats), key=lambda point: point.vehicles)
    outcomes = [point.outcome for point in points if point.seats <= seats]
    return find_driver_limit(largest.instances()[0], largest.type, outcomes)


def _find_smallest(point: SweepPoint, outcome: Outcome, seconds: float, workers: int) -> SmallestFleet:
    """Test whether one bus fewer could serve every party that this fleet serves."""
    used = sum(1 for block in outcome.blocks if block.vehicle_type == point.type)
    if used < point.vehicles:
        return SmallestFleet(used, proven=False)
    statuses = set()
    served = {party.id for party in outcome.parties if party.served}
    for instance in point.instances():
        demand = [party.model_copy(update={"unserved_s": None}) for party in instance.demand if party.id in served]
        fewer = with_more_buses(instance.model_copy(update={"demand": demand}), point.type, -1)
        statuses.add(solve(fewer, seconds=seconds, gap=ANY_PLAN_GAP, workers=workers).status)
    if "infeasible" in statuses:
        return SmallestFleet(point.vehicles, proven=True)
    return SmallestFleet(point.vehicles if "unknown" in statuses else point.vehicles - 1, proven=False)


def write_sweep(fleets: Sequence[SweptFleet], path: Path) -> None:
    """Write the table to `path`, and its chart beside it."""
    rows = [fleet.row for fleet in fleets]
    write_records(path, HEADER, rows)
    all_served = all(row["riders_served"] == row["riders"] for row in rows if row["smallest_for_all"])
    titles = {
        "riders_served": "Trips served",
        "mean_total_min": "Minutes a trip",
        "duty_hours": "Paid hours",
        "cost_per_rider": "Cost a trip",
    }
    with panels(path.with_suffix(".png"), titles, riders=rows[0]["demand"]) as axes:
        for name, chart in axes.items():
            for seats in sorted({row["seats"] for row in rows}):
                line = [row for row in rows if row["seats"] == seats and row[name] is not None]
                chart.plot(
                    [row["vehicles"] for row in line],
                    [row[name] for row in line],
                    "o-",
                    ms=4,
                    label=counted(seats, "seat"),
                )
            ringed = [row for row in rows if row["smallest_for_all"] and row[name] is not None]
            if ringed:
                chart.plot(
                    [row["vehicles"] for row in ringed],
                    [row[name] for row in ringed],
                    "ko",
                    ms=11,
                    mfc="none",
                    label="first to serve all" if all_served else "more would serve no more",
                )
            chart.set_xlabel(f"Available: {rows[0]['type']}", parse_math=False)
            chart.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes["riders_served"].axhline(rows[0]["riders"], color="#555555", linewidth=1, ls="--", label="trips wanted")
        axes["riders_served"].legend(frameon=False, fontsize=8)
