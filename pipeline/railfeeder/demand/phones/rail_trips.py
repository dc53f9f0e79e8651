"""An average day's rail trips, from what the records showed: estimated or counted, scaled, and calibrated."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from railfeeder.common.arrays import Flags, Floats
from railfeeder.common.errors import InputError
from railfeeder.common.words import counted
from railfeeder.config.demand import Scaling
from railfeeder.demand.phones.calibration import calibrate
from railfeeder.demand.phones.counted import average_day
from railfeeder.demand.phones.coverage import require_coverage
from railfeeder.demand.phones.days import days_to_average
from railfeeder.demand.phones.estimate.riders import estimate_riders, sample_trips, with_sampling_error
from railfeeder.demand.phones.figures import DemandEstimate
from railfeeder.demand.phones.quality import quality_of
from railfeeder.demand.phones.scan import CELL_MARGIN_M, SWAPPED, RecordScan
from railfeeder.demand.phones.split import require_usable
from railfeeder.io.stored import StageDiagnostics
from railfeeder.rail.timetable import Timetable
from railfeeder.sites.model import Sites

INTERVAL = (0.05, 0.95)
NO_RIDER_DRAWS = 1000
MANY_MISFITS = 0.25
"""Trips that fit neither rail nor road get a warning if they are over this share of the estimate."""


@dataclass(frozen=True)
class RailTrips:
    """Trips to and from the trains in service."""

    rows: pd.DataFrame
    """`device`, its home's `lon` and `lat`, `station`, whether it goes `home`, `train_s`, `weight` and `lead_s`.

    The weight is in people a day. The lead is from leaving home to the train. `counted_in` is the number of the
    station count that covers the train, or -1.
    """
    estimate: DemandEstimate | None
    """None for trips that are counted."""

    @property
    def people(self) -> float:
        """Those who make the trips: each device stands for as many as its busier direction has."""
        return float(self.rows.groupby(["device", "home"]).weight.sum().groupby("device").max().sum())


def rail_trips(
    seen: RecordScan,
    scaling: Scaling,
    sites: Sites,
    timetable: Timetable,
    rng: np.random.Generator,
    diagnostics: StageDiagnostics,
) -> RailTrips:
    """Estimate the trips if the records were weighed for that, and otherwise count them."""
    require_usable(seen.diagnostics)
    if seen.diagnostics.kept and not len(seen.cells):
        cause = (
            "their longitude and latitude are swapped" if SWAPPED in seen.diagnostics.facts else "check their positions"
        )
        raise InputError(f"demand.records: none is in the service area ({sites.area(CELL_MARGIN_M)}): {cause}.")
    days, alike = days_to_average(seen.days, timetable)
    if not alike:
        diagnostics.warnings.append(f"No records are from a day like {timetable.date:%A}, so all days are averaged.")
    diagnostics.count("days averaged", len(days))
    if estimated := bool(len(seen.evidence.residents)):
        diagnostics.what = "rail trips a day, estimated from the records"
        require_coverage(
            seen.evidence.coverage, len(days), quality_of(seen.counts), diagnostics, calibrated=bool(scaling.counts)
        )
    else:
        diagnostics.warnings.append(
            "demand.detection.trips counts trips one by one, which misses some riders and takes some drivers for "
            "riders. Remove it, to have them estimated."
        )
    rows, draws, factor = average_day(seen.trips, days, diagnostics), np.zeros(1), 1.0
    riders, unclear = 0.0, False
    if estimated and not len(seen.evidence.device):
        draws = with_sampling_error(np.zeros(NO_RIDER_DRAWS), seen.evidence.coverage, scaling.market_share)
    elif estimated:
        evidence = seen.evidence.in_order()
        fitted = estimate_riders(evidence, len(days), sites, timetable, scaling.market_share)
        riders, draws, unclear = fitted.riders, fitted.draws, fitted.unclear
        if fitted.misfits >= max(MANY_MISFITS * riders, 1):
            trips = counted(round(fitted.misfits / scaling.market_share), "trip")
            diagnostics.warnings.append(
                f"The records of {trips} down the line fit neither rail nor road, so the interval allows for all or "
                "none being by train. Check the records' time zone, the towers' positions and the timetable."
            )
        if (slowness := float(np.median(evidence.slowness))) != 1:
            diagnostics.warnings.append(
                f"The records fit trains that run at {1 / slowness:.0%} of stations[].line_kph, so that was used. "
                "If they do not, drivers may have been taken for riders: give a GTFS feed."
            )
        if scaling.quantile is not None and riders and not scaling.counts:
            factor = float(np.quantile(draws, scaling.quantile)) / riders
            diagnostics.notes.append(f"Planned for {factor:.0%} of the estimate: its {scaling.quantile:.0%} quantile.")
        sample = sample_trips(evidence, fitted, factor, sites, timetable, rng)
        rows = sample if len(sample) else rows
    rows = rows.assign(weight=rows.weight / scaling.market_share, counted_in=-1)
    served = _served(rows, sites, timetable)
    estimate = _interval(riders / scaling.market_share, draws / scaling.market_share) if estimated else None
    if estimate:
        diagnostics.warnings += _doubts(estimate, len(days), timetable, unclear=unclear)
    if scaling.counts:
        weight, counted_in = calibrate(rows, scaling.counts, sites, timetable.service, diagnostics)
        rows, outward = rows.assign(weight=weight, counted_in=counted_in), served & ~rows.home.to_numpy()
        if estimate:
            diagnostics.notes.append(
                f"The records alone gave {estimate.riders:,} ({estimate.low:,} to {estimate.high:,})."
            )
            known, rest = weight[outward & (counted_in >= 0)].sum(), weight[outward & (counted_in < 0)].sum()
            estimate = _interval(known + rest, known + rest * draws / max(riders, 1))
    diagnostics.read = rows.weight.sum()
    diagnostics.drop("for a train outside the service hours", rows.weight[~served].sum())
    return RailTrips(rows[served & (rows.weight > 0)].reset_index(drop=True), estimate)


def _served(rows: pd.DataFrame, sites: Sites, timetable: Timetable) -> Flags:
    number = {site.name: at for at, site in enumerate(sites.stations)}
    trains = [*timetable.served("to_station"), *timetable.served("from_station")]
    keys = {(number[train.station], train.home, train.time_s) for train in trains}
    return np.array([key in keys for key in zip(rows.station, rows.home, rows.train_s, strict=True)], dtype=bool)


def _interval(riders: float, draws: Floats) -> DemandEstimate:
    low, high = np.quantile(draws, INTERVAL)
    return DemandEstimate(riders=round(riders), low=round(min(low, riders)), high=round(max(high, riders)))


def _doubts(estimate: DemandEstimate, days: int, timetable: Timetable, *, unclear: bool) -> list[str]:
    doubts = []
    if days == 1:
        doubts.append(
            "The records cover one day only, so the interval is wide, and phones that were off all day are missed."
        )
    if unclear:
        doubts.append(
            f"The records cannot tell rail from road: anywhere from {estimate.low:,} to {estimate.high:,} people may "
            "take the train. Give more days, or a count at the station as demand.scaling.counts."
        )
    if unknown := sorted({own.station for own in timetable.served("to_station") if len(own.onward) < 2}):
        doubts.append(
            f"The line beyond {', '.join(unknown)} is not known, so only a wait at the station tells rail from road. "
            "Give a GTFS feed, or stations[].line."
        )
    return doubts
