"""Score the demand that is made from simulated records against the trips that were really made."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from railfeeder.common.clock import format_clock, parse_clock
from railfeeder.common.geo import distance_m
from railfeeder.config.demand import Detection, RiderSources
from railfeeder.config.places import StationWalk
from railfeeder.demand.build import build_demand
from railfeeder.demand.catchment_filter import CatchmentFilter
from railfeeder.demand.catchments.build import CatchmentBuilder
from railfeeder.demand.phones.figures import DemandEstimate
from railfeeder.demand.phones.scan import scan_records
from railfeeder.demand.phones.split import Records
from railfeeder.demand.unbooked import UnbookedInputs
from railfeeder.io.stored import StageDiagnostics


class Score(NamedTuple):
    truth: float
    estimate: DemandEstimate
    planned: int
    by_half_hour: float
    by_square_km: float
    by_stop_square_km: float
    """Correlations with the truth: of the parties' trains, of the report's map, and of the parties at their stops."""
    warnings: list[str]


def scan_of(simulation, town, workers=1):
    """`town` has `sites`, a `timetable`, a `network` and `homes`."""
    rows = simulation.records.merge(simulation.towers).sort_values(["device", "time"])
    device = rows.device.cat.codes.to_numpy("int64")
    records = Records(device, rows.time.to_numpy(float), rows.lon.to_numpy(), rows.lat.to_numpy())
    return scan_records([records], town.sites, town.timetable, Detection(), StageDiagnostics(what=""), workers)


def demand_from(scan, town, **sources):
    stations = [StationWalk(name=site.name) for site in town.sites.stations]
    unbooked = UnbookedInputs(town.homes, scan, seed=0, simulated=True)
    settings = RiderSources(**sources)
    catchment_filter = CatchmentFilter(_catchments(town), settings)
    return build_demand(settings, stations, town.sites, town.timetable, town.network, None, catchment_filter, unbooked)


@cache
def _catchments(town):
    """With no other station to walk to, since the truth that is scored leaves out only this one's walkers."""
    return CatchmentBuilder(town.network, town.timetable.model_copy(update={"lines": {}}), 600, {}).catchments(
        town.sites.stations
    )


def score(simulation, town, days, demand=None):
    """`demand` is what the simulation gave, if that has been worked out already."""
    demand = demand or demand_from(scan_of(simulation, town), town)
    truth = simulation.true_trips
    served = [format_clock(train.time_s) for train in town.timetable.served("to_station")]
    truth = truth[(truth.direction == "to_station") & truth.train.isin(served)]
    truth = truth.assign(riders=1 / days, train_s=truth.train.map(parse_clock))
    planned = [point.model_dump() for point in demand.points if not point.home]
    planned = pd.DataFrame(planned, columns=["lon", "lat", "train_s", "riders"])
    frame, site = town.network.arcs.frame, town.sites.stations[0]
    beyond = truth[distance_m(truth.lon.to_numpy(float), truth.lat.to_numpy(float), site.lon, site.lat) > 500]
    mapped = [(*np.mean(square.corners, axis=0), square.riders) for square in demand.squares]
    mapped = pd.DataFrame(mapped, columns=["lon", "lat", "riders"])

    def correlation(found, key):
        if beyond.empty or found.empty:
            return np.nan
        return (
            pd.concat([table.riders.groupby(key(table)).sum() for table in (beyond, found)], axis=1)
            .fillna(0)
            .corr()
            .iloc[0, 1]
        )

    def square(table):
        return list((frame.xy_m(table.lon.to_numpy(), table.lat.to_numpy()) // 1000).T)

    return Score(
        len(truth) / days,
        demand.estimate,
        int(planned.riders.sum()),
        correlation(planned, lambda table: table.train_s // 1800),
        correlation(mapped, square),
        correlation(planned, square),
        [warning for diagnostics in demand.all_diagnostics for warning in diagnostics.warnings],
    )
