"""The phases by which a whole day's search goes from loose rules to the true ones.

A day's runs are chained tightly, so nearly every change to one makes a bus late for the next. A search that must keep
every rule spreads its riders over all the buses, and then cannot give one up. So the first phases let a bus be late, be
overloaded or overrun its limits, at prices that rise. They also charge for a bus's time on the road what its day and
its shifts cost for each second, since time that is saved there is what lets a bus go.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from railfeeder.solvers.model import Model
from railfeeder.solvers.search.parameters import SPARE_PARTIES
from railfeeder.solvers.search.state import SPARE_ROWS, BlockArrays


class Phases(NamedTuple):
    """How the prices change. A pair is for the first phase and for the last."""

    time_surcharges: tuple[float, float]
    """As shares of the fixed costs."""
    lateness_prices: tuple[float, float]
    overrun_prices: tuple[float, float]
    overload_prices: tuple[float, float]
    """As multiples of a point's cost, for one point's share of the driving or of the riders."""


AFRESH = Phases(
    time_surcharges=(1.5, 0.2), lateness_prices=(0.3, 100), overrun_prices=(0.15, 3), overload_prices=(0.3, 30)
)
"""For finding how few buses and shifts will do."""
MENDING = Phases(
    time_surcharges=(0.5, 0.2), lateness_prices=(10, 300), overrun_prices=(0.3, 30), overload_prices=(1, 30)
)
"""For blocks that are nearly right, but may overrun their limits."""
PHASE_COUNT = 12


class PlanScale(NamedTuple):
    """A plan's means for each point that it serves. Temperatures and penalties are multiples of these."""

    running_s: float
    """The cost, without that of having the buses."""
    fixed_s: float
    """The cost of having the buses, and of starting their shifts."""
    on_road_s: float
    driving_s: float
    distance_m: float
    riders: float


def scale_of(model: Model, plan: BlockArrays) -> PlanScale:
    buses = plan.buses[:-SPARE_ROWS]
    halves = plan.halves[:-SPARE_ROWS][np.arange(plan.halves.shape[1]) < buses["half_count"][:, None]]
    working = buses[buses["half_count"] > 0]
    types, served = model.types[working["type_index"]], max(1, halves["length"].sum())
    return PlanScale(
        running_s=max(0, (working["cost_s"] % model.ceiling_s - types["vehicle_s"]).sum()) / served + 1,
        fixed_s=(types["vehicle_s"] + types["shift_s"] * np.maximum(working["shift_count"], 1)).sum() / served,
        on_road_s=(halves["lead_s"] + halves["empty_s"]).sum() / served,
        driving_s=max(1, halves["driving_s"].sum() / served),
        distance_m=max(1, halves["distance_m"].sum() / served),
        riders=max(1, halves["load"].sum() / served),
    )


def spare_seats(model: Model) -> int:
    return round(SPARE_PARTIES * float(model.points["riders"].mean()))


def loosest(model: Model) -> Model:
    """Return the model in which a violation costs next to nothing, so that any blocks can be measured as they are."""
    weights = dict.fromkeys(("lateness_weight", "overload_weight", "overrun_weight"), 1e-6)
    return model.with_rules(spare_seats=spare_seats(model), **weights)


def phase_models(model: Model, scale: PlanScale, phases: Phases) -> Iterator[tuple[Model, float]]:
    """Yield each phase's model, and what a point costs in it."""
    time_weight = scale.fixed_s / scale.on_road_s if scale.driving_s > 1 else 0.0
    first_prices, last_prices = np.transpose([phases.lateness_prices, phases.overrun_prices, phases.overload_prices])
    prices = np.geomspace(first_prices, last_prices, PHASE_COUNT)
    for surcharge, multiples in zip(
        time_weight * np.linspace(*phases.time_surcharges, PHASE_COUNT), prices, strict=True
    ):
        point_cost_s = scale.running_s + surcharge * scale.on_road_s
        lateness_s, overrun_s, overload_s = point_cost_s * multiples
        phase = model.with_types(road_weight=model.types["road_weight"] + surcharge).with_rules(
            spare_seats=spare_seats(model),
            lateness_weight=lateness_s / scale.driving_s,
            overrun_weight=overrun_s / scale.driving_s,
            overload_weight=overload_s / scale.riders,
        )
        yield phase, point_cost_s
