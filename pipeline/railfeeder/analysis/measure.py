"""Work out a day's figures from its parties and duties."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from railfeeder.analysis.figures import DistanceBand, Figures
from railfeeder.analysis.outcome import Duty, Party
from railfeeder.config.fleet import Costs

WALK_MPS = 1.3
BAND_M = 1000


def minutes(time_s: float | None) -> float | None:
    """Return seconds as minutes, to the two decimals that every export shows."""
    return None if time_s is None else round(time_s / 60, 2)


def total_s(party: Party) -> int:
    """Return a served party's ride and wait."""
    return (party.ride_s or 0) + (party.wait_s or 0)


def walk_s(party: Party) -> float | None:
    """Return the time that it would take to walk the whole way."""
    return None if party.station_walk_m is None else party.station_walk_m / WALK_MPS


def _mean(values: Sequence[tuple[float, int]]) -> float | None:
    """Average pairs of a value and its riders."""
    riders = sum(count for _, count in values)
    return sum(value * count for value, count in values) / riders if riders else None


def _percentile(values: Sequence[tuple[float, int]], share: float) -> float | None:
    each = np.repeat([value for value, _ in values], np.array([count for _, count in values], dtype=np.int64))
    return float(np.quantile(each, share, method="inverted_cdf")) if len(each) else None


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)


def measure(
    parties: list[Party],
    duties: list[Duty],
    costs: Costs,
    walks_m: Sequence[tuple[float, int]],
    connections_kept: float | None,
) -> Figures:
    """Return the figures, with every mean and percentile taken over riders and not parties.

    `walks_m` pairs each walk to a stop with the riders who make it.
    """
    served = [party for party in parties if party.served]
    riders, riders_served = (sum(party.riders for party in group) for group in (parties, served))
    unserved: Counter[str] = Counter()
    for party in (party for party in parties if not party.served):
        unserved[party.reason or ""] += party.riders
    totals_s = [(float(total_s(party)), party.riders) for party in served]
    on_foot = [(party, own_s) for party in served if (own_s := walk_s(party)) is not None]
    runs = [run for duty in duties for run in duty.runs]
    work = [item for duty in duties for item in duty.work]
    hours, km = sum(item.arrive_s - item.depart_s for item in work) / 3600, sum(item.distance_m for item in work) / 1000
    cost = costs.bus_day * len(duties) + costs.bus_hour * hours + costs.bus_km * km
    return Figures(
        riders=riders,
        riders_served=riders_served,
        riders_unserved=riders - riders_served,
        share_served=round(riders_served / riders, 4) if riders else None,
        unserved_by_reason=dict(sorted(unserved.items())),
        buses_used=len(duties),
        runs=len(runs),
        riders_per_run=round(riders_served / len(runs), 2) if runs else None,
        mean_ride_min=minutes(_mean([(party.ride_s or 0, party.riders) for party in served])),
        mean_wait_min=minutes(_mean([(party.wait_s or 0, party.riders) for party in served])),
        mean_total_min=minutes(_mean(totals_s)),
        p95_total_min=minutes(_percentile(totals_s, 0.95)),
        worst_total_min=minutes(_percentile(totals_s, 1)),
        mean_direct_drive_min=minutes(_mean([(party.direct_s or 0, party.riders) for party in served])),
        mean_on_foot_min=minutes(_mean([(own_s, party.riders) for party, own_s in on_foot])),
        share_quicker_than_walking=_rounded(
            _mean([(total_s(party) + party.walk_m / WALK_MPS < own_s, party.riders) for party, own_s in on_foot]), 4
        ),
        served_by_distance=_by_distance(parties),
        mean_walk_to_stop_m=_rounded(_mean(walks_m), 0),
        p95_walk_to_stop_m=_percentile(walks_m, 0.95),
        longest_walk_to_stop_m=_percentile(walks_m, 1),
        bus_hours=round(hours, 2),
        duty_hours=round(sum(duty.work[-1].arrive_s - duty.work[0].depart_s for duty in duties) / 3600, 2),
        bus_km=round(km, 1),
        empty_km=round(sum(leg.distance_m for duty in duties for leg in duty.all_deadheads()) / 1000, 1),
        cost=round(cost, 2),
        cost_per_rider=round(cost / riders_served, 2) if riders_served else None,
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
