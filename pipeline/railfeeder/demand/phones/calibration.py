"""Scale trips to the planner's counts at the station."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.clock import DAY_S, format_clock
from railfeeder.common.errors import InputError, quote_all
from railfeeder.config.demand import StationCount
from railfeeder.config.places import Service
from railfeeder.demand.phones.figures import COUNTS_USED
from railfeeder.io.stored import StageDiagnostics
from railfeeder.io.text import fold_name
from railfeeder.sites.model import Sites


def calibrate(
    rows: pd.DataFrame, counts: Sequence[StationCount], sites: Sites, service: Service, diagnostics: StageDiagnostics
) -> tuple[Floats, Ints]:
    """Return new weights for `RailTrips.rows`, and the number of the count that covers each, or -1.

    Trips that no count covers, such as trips home, are scaled by the overall ratio of their station's counts to the
    records. At a station with no count, they are scaled by the ratio over all stations.
    """
    weight, station = rows.weight.to_numpy(float), rows.station.to_numpy(np.int64)
    train_s, goes_home = rows.train_s.to_numpy(), rows.home.to_numpy(bool)
    names = [site.name for site in sites.stations]
    ratio = np.full(len(rows), np.nan)
    counted_in = np.full(len(rows), -1)
    for number, count in enumerate(counts, 1):
        key = f"demand.scaling.counts[{number}]"
        named = [
            index
            for index, name in enumerate(names)
            if count.station is None or fold_name(name) == fold_name(count.station)
        ]
        if not named:
            raise InputError(f"{key}.station: '{count.station}' is not one of {quote_all(names)}.")
        start_s, end_s = _span_s(count, service)
        covered = ~goes_home & (start_s <= train_s) & (train_s < end_s) & np.isin(station, named)
        if (counted_in[covered] >= 0).any():
            raise InputError(f"{key}: covers trains that an earlier count does. Give each train one count.")
        if covered.any():
            ratio[covered] = count.riders / weight[covered].sum()
            counted_in[covered] = number
        elif count.riders:
            diagnostics.warnings.append(
                f"{count.riders:,g} riders were counted from {format_clock(start_s)} to {format_clock(end_s - 1)[:5]}, "
                "but the records show none then to place them by, so they are not planned for."
            )
    counted = counted_in >= 0
    if not counted.any():
        return weight, counted_in
    diagnostics.count(COUNTS_USED, len(np.unique(counted_in[counted])))
    overall = float(np.average(ratio[counted], weights=weight[counted]))
    for index in range(len(names)):
        known = (station == index) & counted
        ratio[(station == index) & ~counted] = (
            np.average(ratio[known], weights=weight[known]) if known.any() else overall
        )
    diagnostics.warnings.append(
        f"Demand is calibrated to the station's counts, which are {overall:.2f} times the records'."
    )
    return weight * ratio, counted_in


def _span_s(count: StationCount, service: Service) -> tuple[int, int]:
    """Return a count's first second and the second after its last. A train at the very end of service is included."""
    if count.start is None or count.end is None:
        return service.start, service.on_day_s(service.end) + 1
    start_s = service.after_midnight_s(count.start)
    end_s = start_s + ((count.end - count.start) % DAY_S or DAY_S)
    return start_s, end_s + 1 if end_s == service.on_day_s(service.end) else end_s
