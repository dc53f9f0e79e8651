"""Scale trips to the planner's counts at the station."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.clock import format_clock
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

    Other hours, and trips home, take the overall ratio of their station's counts, or failing any, of all counts.
    """
    weight, station = rows.weight.to_numpy(float), rows.station.to_numpy(np.int64)
    names, ratio = [site.name for site in sites.stations], np.full(len(rows), np.nan)
    counted_in = np.full(len(rows), -1)
    for number, count in enumerate(counts, 1):
        place = f"demand.scaling.counts[{number}]"
        named = [
            at for at, name in enumerate(names) if count.station is None or fold_name(name) == fold_name(count.station)
        ]
        if not named:
            raise InputError(f"{place}.station: '{count.station}' is not one of {quote_all(names)}.")
        start_s, end_s = _span_s(count, service)
        own = ~rows.home.to_numpy(bool) & (start_s <= rows.train_s.to_numpy()) & (rows.train_s.to_numpy() < end_s)
        own &= np.isin(station, named)
        if (counted_in[own] >= 0).any():
            raise InputError(f"{place}: covers trains that an earlier count does. Give each train one count.")
        if own.any():
            ratio[own], counted_in[own] = count.riders / weight[own].sum(), number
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
    for own in (station == number for number in range(len(names))):
        known = own & counted
        ratio[own & ~counted] = np.average(ratio[known], weights=weight[known]) if known.any() else overall
    diagnostics.warnings.append(
        f"Demand is calibrated to the station's counts, which are {overall:.2f} times the records'."
    )
    return weight * ratio, counted_in


def _span_s(count: StationCount, service: Service) -> tuple[int, int]:
    """Return the first second of the count and the one after its last. The service's own end is within it."""
    if count.start is None or count.end is None:
        return service.start, service.on_day_s(service.end) + 1
    start_s = service.after_midnight_s(count.start)
    end_s = start_s + ((count.end - count.start) % (24 * 3600) or 24 * 3600)
    return start_s, end_s + 1 if end_s == service.on_day_s(service.end) else end_s
