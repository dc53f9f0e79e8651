"""What a day costs: each thing that the buses use, at the rate of their own type."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from railfeeder.analysis.figures import CostParts, VehicleTypeUse
from railfeeder.analysis.outcome import Block
from railfeeder.problem.instance import VehicleType

ByRate = Mapping[str, float]
"""A figure for each field of `CostParts`."""


@dataclass(frozen=True)
class CostBreakdown:
    """A day's cost, by rate and by vehicle type. `amounts` are the buses, shifts, hours and kilometres paid for."""

    currency: str | None
    cost: float
    amounts: ByRate
    parts: CostParts
    by_type: list[VehicleTypeUse]


def price_blocks(
    blocks: Sequence[Block], types: Mapping[str, VehicleType], rates: Mapping[str, ByRate], currency: str | None
) -> CostBreakdown:
    """Price the blocks. `types` and `rates` are by the name of the vehicle type."""
    parts, by_type = dict.fromkeys(CostParts.model_fields, 0.0), []
    for name, kind in types.items():
        own = [block for block in blocks if block.vehicle_type == name]
        amounts = _amounts(own)
        costs = {rate: rates[name][rate] * amount for rate, amount in amounts.items()}
        parts = {rate: parts[rate] + cost for rate, cost in costs.items()}
        use = VehicleTypeUse(
            name=name,
            vehicles=kind.vehicles,
            seats=kind.seats,
            buses_used=len(own),
            shifts=round(amounts["shift"]),
            charges=sum(1 for block in own for shift in block.shifts if shift.charge),
            duty_hours=round(amounts["duty_hour"], 2),
            bus_hours=round(amounts["bus_hour"], 2),
            bus_km=round(amounts["bus_km"], 1),
            cost=round(sum(costs.values()), 2),
            rates=CostParts(**{rate: rates[name][rate] for rate in amounts}),
        )
        by_type.append(use)
    rounded = CostParts(**{rate: round(cost, 2) for rate, cost in parts.items()})
    return CostBreakdown(currency, sum(parts.values()), _amounts(blocks), rounded, by_type)


def _amounts(blocks: Sequence[Block]) -> ByRate:
    shifts, work = (
        [shift for block in blocks for shift in block.shifts],
        [item for block in blocks for item in block.work],
    )
    return {
        "bus_day": len(blocks),
        "shift": len(shifts),
        "duty_hour": sum(shift.end_s - shift.start_s for shift in shifts) / 3600,
        "bus_hour": sum(item.arrive_s - item.depart_s for item in work) / 3600,
        "bus_km": sum(item.distance_m for item in work) / 1000,
    }
