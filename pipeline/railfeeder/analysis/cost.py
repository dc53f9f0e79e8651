"""Price a day: the buses, shifts, hours and kilometres of each vehicle type, at that type's rates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from railfeeder.analysis.figures import CostParts, VehicleTypeUse
from railfeeder.analysis.outcome import BusBlock, DriverDuty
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
    blocks: Sequence[BusBlock],
    duties: Sequence[DriverDuty],
    types: Mapping[str, VehicleType],
    rates: Mapping[str, ByRate],
    currency: str | None,
) -> CostBreakdown:
    """Price the blocks and their drivers' duties. `types` and `rates` are by the name of the vehicle type."""
    cost_by_rate = dict.fromkeys(CostParts.model_fields, 0.0)
    by_type = []
    for name, vehicle_type in types.items():
        type_blocks = [block for block in blocks if block.vehicle_type == name]
        amounts = _amounts(type_blocks, [duty for duty in duties if duty.paid_as == name])
        costs = {rate: rates[name][rate] * amount for rate, amount in amounts.items()}
        for rate, cost in costs.items():
            cost_by_rate[rate] += cost
        use = VehicleTypeUse(
            name=name,
            vehicles=vehicle_type.vehicles,
            seats=vehicle_type.seats,
            buses_used=len(type_blocks),
            shifts=round(amounts["shift"]),
            charges=sum(1 for block in type_blocks for shift in block.shifts if shift.charge),
            duty_hours=round(amounts["duty_hour"], 2),
            bus_hours=round(amounts["bus_hour"], 2),
            bus_km=round(amounts["bus_km"], 1),
            cost=round(sum(costs.values()), 2),
            rates=CostParts(**{rate: rates[name][rate] for rate in amounts}),
        )
        by_type.append(use)
    return CostBreakdown(
        currency=currency,
        cost=sum(cost_by_rate.values()),
        amounts=_amounts(blocks, duties),
        parts=CostParts(**{rate: round(cost, 2) for rate, cost in cost_by_rate.items()}),
        by_type=by_type,
    )


def _amounts(blocks: Sequence[BusBlock], duties: Sequence[DriverDuty]) -> ByRate:
    shifts = [shift for block in blocks for shift in block.shifts]
    work = [drive for block in blocks for drive in block.work]
    in_no_duty_s = sum(shift.end_s - shift.start_s for shift in shifts if shift.driver is None)
    return {
        "bus_day": len(blocks),
        "shift": len(shifts),
        "duty_hour": (sum(duty.paid_s for duty in duties) + in_no_duty_s) / 3600,
        "bus_hour": sum(drive.arrive_s - drive.depart_s for drive in work) / 3600,
        "bus_km": sum(drive.distance_m for drive in work) / 1000,
    }
