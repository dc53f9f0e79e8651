"""Make one demand point of all who share a stop and a train and did not book."""

import numpy as np
import pandas as pd

from railfeeder.common.arrays import Ints
from railfeeder.common.clock import format_clock
from railfeeder.demand.home_areas import round_keeping_total
from railfeeder.demand.points import DemandPoint, DemandSource, UniqueIds
from railfeeder.demand.stops.registry import StopRegistry
from railfeeder.sites.model import Sites

WINDOW_STEP_S = 300
"""Windows open on whole steps, so that none gives away anybody's exact time of leaving."""


def group_riders(
    rows: pd.DataFrame, source: DemandSource, stop_registry: StopRegistry, sites: Sites, names: UniqueIds
) -> list[tuple[DemandPoint, Ints]]:
    """Return each point with its riders' dwellings.

    A row has a `station`, `home`, `train_s`, `spot`, `dwelling`, `walk_m` and `weight`, and a `lead_s` if its window
    opens that long before the train.
    """
    groups = list(rows.groupby(["station", "home", "train_s", "spot"])) if len(rows) else []
    riders, points = round_keeping_total(np.array([group.weight.sum() for _, group in groups])), []
    for ((station, home, train_s, spot), group), count in zip(groups, riders.tolist(), strict=True):
        if not count:
            continue
        stop, lead_s = stop_registry.stop(stop_registry.candidates[spot]), float(np.median(group.lead_s))
        shares = round_keeping_total(group.weight.to_numpy() * count / group.weight.sum())
        walks_m = [(round(own_m), share) for own_m, share in zip(group.walk_m, shares.tolist(), strict=True) if share]
        point = DemandPoint(
            id=names.unique(f"{stop.id} {format_clock(int(train_s))}{' home' if home else ''}"),
            source=source,
            riders=count,
            direction="from_station" if home else "to_station",
            lon=stop.lon,
            lat=stop.lat,
            stop=stop.id,
            walk_m=round(np.average(group.walk_m, weights=group.weight), -1),
            walks_m=sorted(walks_m),
            station=sites.stations[station].name,
            train_s=int(train_s),
            earliest_s=None if np.isnan(lead_s) else int((train_s - lead_s) // WINDOW_STEP_S * WINDOW_STEP_S),
        )
        points.append((point, group.dwelling.to_numpy()[shares > 0]))
    return points
