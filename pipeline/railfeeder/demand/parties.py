"""Group the riders who did not book into parties: one for each stop and train."""

import numpy as np
import pandas as pd

from railfeeder.common.arrays import Ints
from railfeeder.common.clock import format_clock
from railfeeder.demand.home_areas import round_keeping_total
from railfeeder.demand.points import DemandPoint, DemandSource, UniqueIds
from railfeeder.demand.stops.registry import StopRegistry
from railfeeder.sites.model import Sites

WINDOW_STEP_S = 300
"""Windows open on whole steps, so that no window gives away a rider's exact time of leaving."""


def group_riders(
    trips: pd.DataFrame, source: DemandSource, stop_registry: StopRegistry, sites: Sites, ids: UniqueIds
) -> list[tuple[DemandPoint, Ints]]:
    """Return each party with its riders' dwellings.

    Each trip has a `station`, whether it goes `home`, its `train_s`, a `candidate` stop, a `dwelling`, a `walk_m` and a
    `weight` in riders. Its window opens `lead_s` before the train, or with a `lead_s` of NaN, it has no window.
    """
    groups = list(trips.groupby(["station", "home", "train_s", "candidate"])) if len(trips) else []
    party_sizes = round_keeping_total(np.array([group.weight.sum() for _, group in groups]))
    parties = []
    for ((station, home, train_s, candidate), group), riders in zip(groups, party_sizes.tolist(), strict=True):
        if not riders:
            continue
        stop = stop_registry.stop(stop_registry.candidates[candidate])
        lead_s = float(np.median(group.lead_s))
        riders_by_trip = round_keeping_total(group.weight.to_numpy() * riders / group.weight.sum())
        walks = zip(group.walk_m, riders_by_trip.tolist(), strict=True)
        party = DemandPoint(
            id=ids.unique(f"{stop.id} {format_clock(int(train_s))}{' home' if home else ''}"),
            source=source,
            riders=riders,
            direction="from_station" if home else "to_station",
            lon=stop.lon,
            lat=stop.lat,
            stop=stop.id,
            walk_m=round(np.average(group.walk_m, weights=group.weight), -1),
            walks_m=sorted((round(walk_m), walkers) for walk_m, walkers in walks if walkers),
            station=sites.stations[station].name,
            train_s=int(train_s),
            earliest_s=None if np.isnan(lead_s) else int((train_s - lead_s) // WINDOW_STEP_S * WINDOW_STEP_S),
        )
        parties.append((party, group.dwelling.to_numpy()[riders_by_trip > 0]))
    return parties
