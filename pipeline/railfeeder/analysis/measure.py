"""Work out a day's figures from its parties and blocks."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from railfeeder.analysis.cost import CostBreakdown
from railfeeder.analysis.figures import DistanceBand, Figures, MoreBuses, MoreDrivers
from railfeeder.analysis.outcome import BusBlock, Party
from railfeeder.roads.foot.walking import WALK_MPS

BAND_M = 1000


def minutes(time_s: float | None) -> float | None:
    """Return seconds as minutes, to the two decimals that every export shows."""
    return None if time_s is None else round(time_s / 60, 2)


def ride_and_wait_s(party: Party) -> int:
    """Return a served party's ride and wait."""
    return (party.ride_s or 0) + (party.wait_s or 0)


def walk_to_station_s(party: Party) -> float | None:
    """Return the time that a party would take to walk the whole way, if that is known."""
    return None if party.station_walk_m is None else party.station_walk_m / WALK_MPS


def _mean(values: Sequence[tuple[float, int]]) -> float | None:
    """Return the mean over riders, from pairs of a value and the number of riders who have that value."""
    riders = sum(count for _, count in values)
    return sum(value * count for value, count in values) / riders if riders else None


def _percentile(values: Sequence[tuple[float, int]], share: float) -> float | None:
    by_rider = np.repeat([value for value, _ in values], np.array([count for _, count in values], dtype=np.int64))
    return float(np.quantile(by_rider, share, method="inverted_cdf")) if len(by_rider) else None


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)


def measure_figures(
    parties: list[Party],
    blocks: list[BusBlock],
    costs: CostBreakdown,
    *,
    drivers: int | None,
    fare: float | None,
    connections_kept: float | None,
    most_served: int | None,
    more_buses: MoreBuses | None,
    more_drivers: MoreDrivers | None = None,
) -> Figures:
    """Return the figures, with every mean and percentile taken over riders and not parties."""
    served = [party for party in parties if party.served]
    riders = sum(party.riders for party in parties)
    riders_served = sum(party.riders for party in served)
    unserved: Counter[str] = Counter()
    for party in parties:
        if not party.served:
            unserved[party.reason or ""] += party.riders
    totals_s = [(float(ride_and_wait_s(party)), party.riders) for party in served]
    runs = [run for block in blocks for run in block.runs]
    walks_m = [walk for party in served for walk in party.walks_m or [(round(party.walk_m), party.riders)]]
    on_foot_s = []
    quicker_by_bus = []
    for party in served:
        whole_walk_s = walk_to_station_s(party)
        if whole_walk_s is not None:
            by_bus_s = ride_and_wait_s(party) + party.walk_m / WALK_MPS
            on_foot_s.append((whole_walk_s, party.riders))
            quicker_by_bus.append((1.0 if by_bus_s < whole_walk_s else 0.0, party.riders))
    amounts = costs.amounts
    cost = costs.cost
    empty_km = sum(leg.distance_m for block in blocks for leg in block.all_deadheads()) / 1000
    subsidy = None if fare is None else cost - fare * riders_served
    return Figures(
        riders=riders,
        riders_served=riders_served,
        riders_unserved=riders - riders_served,
        share_served=round(riders_served / riders, 4) if riders else None,
        unserved_by_reason=dict(sorted(unserved.items())),
        most_served=most_served if riders_served < riders else None,
        more_buses=more_buses,
        more_drivers=more_drivers,
        buses_used=len(blocks),
        drivers=drivers,
        shifts=sum(len(block.shifts) for block in blocks),
        runs=len(runs),
        riders_per_run=round(riders_served / len(runs), 2) if runs else None,
        riders_per_duty_hour=round(riders_served / amounts["duty_hour"], 2) if amounts["duty_hour"] else None,
        mean_ride_min=minutes(_mean([(party.ride_s or 0, party.riders) for party in served])),
        mean_wait_min=minutes(_mean([(party.wait_s or 0, party.riders) for party in served])),
        mean_total_min=minutes(_mean(totals_s)),
        p95_total_min=minutes(_percentile(totals_s, 0.95)),
        worst_total_min=minutes(_percentile(totals_s, 1)),
        mean_direct_drive_min=minutes(_mean([(party.direct_s or 0, party.riders) for party in served])),
        mean_on_foot_min=minutes(_mean(on_foot_s)),
        share_quicker_than_walking=_rounded(_mean(quicker_by_bus), 4),
        served_by_distance=_by_distance(parties),
        mean_walk_to_stop_m=_rounded(_mean(walks_m), 0),
        p95_walk_to_stop_m=_percentile(walks_m, 0.95),
        longest_walk_to_stop_m=_percentile(walks_m, 1),
        bus_hours=round(amounts["bus_hour"], 2),
        duty_hours=round(amounts["duty_hour"], 2),
        bus_km=round(amounts["bus_km"], 1),
        empty_km=round(empty_km, 1),
        share_empty_km=round(empty_km / amounts["bus_km"], 4) if amounts["bus_km"] else None,
        currency=costs.currency,
        cost=round(cost, 2),
        cost_parts=costs.parts,
        cost_per_rider=round(cost / riders_served, 2) if riders_served else None,
        fare=fare,
        subsidy=_rounded(subsidy, 2),
        subsidy_per_rider=round(subsidy / riders_served, 2) if riders_served and subsidy is not None else None,
        vehicle_types=costs.by_type,
        connections_kept=_rounded(connections_kept, 4),
    )


def _by_distance(parties: list[Party]) -> list[DistanceBand]:
    riders, served = Counter[int](), Counter[int]()
    for party in parties:
        if party.station_m is not None and party.riders:
            band = int(party.station_m // BAND_M)
            riders[band] += party.riders
            if party.served:
                served[band] += party.riders
    return [
        DistanceBand(
            from_km=band,
            to_km=band + 1,
            riders=count,
            served=served[band],
            share_served=round(served[band] / count, 4),
        )
        for band, count in sorted(riders.items())
    ]
