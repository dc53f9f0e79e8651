"""Turn a scan of the records into an average day's rail trips: estimate them, scale them and calibrate them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from railfeeder.common.arrays import Flags, Floats
from railfeeder.common.errors import InputError
from railfeeder.common.words import counted
from railfeeder.config.demand import Scaling
from railfeeder.demand.phones.calibration import calibrate
from railfeeder.demand.phones.coverage import require_coverage
from railfeeder.demand.phones.days import days_to_average
from railfeeder.demand.phones.estimate.evidence import Evidence
from railfeeder.demand.phones.estimate.riders import add_sampling_error, estimate_riders
from railfeeder.demand.phones.estimate.sample import no_trips, sample_trips
from railfeeder.demand.phones.figures import DemandEstimate
from railfeeder.demand.phones.quality import record_quality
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
    """An average day's trips to and from the trains in the service hours."""

    rows: pd.DataFrame
    """A row for each trip of a sample of devices.

    The columns are `device`, the `lon` and `lat` of its home, `station`, whether the trip goes `home`, `train_s`,
    `weight` in people a day, `lead_s` from leaving home to the train, and `counted_in`: the number of the station count
    that covers the train, or -1.
    """
    estimate: DemandEstimate

    @property
    def people(self) -> float:
        """The number of people who make the trips. Each device stands for as many as its busier direction has."""
        return float(self.rows.groupby(["device", "home"]).weight.sum().groupby("device").max().sum())


class _RiderSample(NamedTuple):
    """The estimate among one operator's phones, and the trips that stand for it."""

    trips: pd.DataFrame
    riders: float
    draws: Floats
    unclear: bool


def rail_trips(
    scan: RecordScan,
    scaling: Scaling,
    sites: Sites,
    timetable: Timetable,
    rng: np.random.Generator,
    diagnostics: StageDiagnostics,
) -> RailTrips:
    """Estimate the trips, scale them up from the operator's market share, and calibrate them to any station counts."""
    _require_records_in_area(scan, sites)
    days, are_like_date = days_to_average(scan.days, timetable)
    if not are_like_date:
        diagnostics.warnings.append(f"No records are from a day like {timetable.date:%A}, so all days are averaged.")
    diagnostics.count("days averaged", len(days))
    quality = record_quality(scan.counts)
    require_coverage(scan.evidence.coverage, len(days), quality, diagnostics, calibrated=bool(scaling.counts))

    sample = _sample_riders(scan.evidence, len(days), scaling, sites, timetable, rng, diagnostics)
    rows = sample.trips.assign(weight=sample.trips.weight / scaling.market_share, counted_in=-1)
    served = _is_served(rows, sites, timetable)
    estimate = _with_interval(sample.riders / scaling.market_share, sample.draws / scaling.market_share)
    diagnostics.warnings += _estimate_warnings(estimate, len(days), timetable, unclear=sample.unclear)
    if scaling.counts:
        weight, counted_in = calibrate(rows, scaling.counts, sites, timetable.service, diagnostics)
        rows = rows.assign(weight=weight, counted_in=counted_in)
        diagnostics.notes.append(f"The records alone gave {estimate.riders:,} ({estimate.low:,} to {estimate.high:,}).")
        # Only the hours that were not counted keep the estimate's uncertainty.
        to_trains = served & ~rows.home.to_numpy(bool)
        certain = weight[to_trains & (counted_in >= 0)].sum()
        uncertain = weight[to_trains & (counted_in < 0)].sum()
        estimate = _with_interval(certain + uncertain, certain + uncertain * sample.draws / max(sample.riders, 1))
    diagnostics.read = rows.weight.sum()
    diagnostics.drop("for a train outside the service hours", rows.weight[~served].sum())
    return RailTrips(rows[served & (rows.weight > 0)].reset_index(drop=True), estimate)


def _require_records_in_area(scan: RecordScan, sites: Sites) -> None:
    require_usable(scan.diagnostics)
    if not scan.diagnostics.kept:
        raise InputError("demand.records: the files have no records. Export them again, or remove demand.records.")
    if not len(scan.cells):
        swapped = SWAPPED in scan.diagnostics.facts
        cause = "their longitude and latitude are swapped" if swapped else "check their positions"
        raise InputError(f"demand.records: none is in the service area ({sites.area(CELL_MARGIN_M)}): {cause}.")


def _sample_riders(
    evidence: Evidence,
    days: int,
    scaling: Scaling,
    sites: Sites,
    timetable: Timetable,
    rng: np.random.Generator,
    diagnostics: StageDiagnostics,
) -> _RiderSample:
    if not len(evidence.device):
        draws = add_sampling_error(np.zeros(NO_RIDER_DRAWS), evidence.coverage, scaling.market_share)
        return _RiderSample(no_trips(), 0.0, draws, unclear=False)
    evidence = evidence.in_stable_order()
    fitted = estimate_riders(evidence, days, sites, timetable, scaling.market_share)
    if fitted.misfits >= max(MANY_MISFITS * fitted.riders, 1):
        trips = counted(round(fitted.misfits / scaling.market_share), "trip")
        diagnostics.warnings.append(
            f"The records of {trips} down the line fit neither rail nor road, so the interval allows for all or "
            "none being by train. Check the records' time zone, the towers' positions and the timetable."
        )
    slowness = float(np.median(evidence.slowness))
    if slowness != 1:
        diagnostics.warnings.append(
            f"The records fit trains that run at {1 / slowness:.0%} of stations[].line_kph, so that was used. "
            "If they do not, drivers may have been taken for riders: give a GTFS feed."
        )
    factor = 1.0
    if scaling.quantile is not None and fitted.riders and not scaling.counts:
        factor = float(np.quantile(fitted.draws, scaling.quantile)) / fitted.riders
        diagnostics.notes.append(f"Planned for {factor:.0%} of the estimate: its {scaling.quantile:.0%} quantile.")
    sample = sample_trips(evidence, fitted, factor, sites, timetable, rng)
    return _RiderSample(sample, fitted.riders, fitted.draws, fitted.unclear)


def _is_served(rows: pd.DataFrame, sites: Sites, timetable: Timetable) -> Flags:
    """Mark the trips whose train is in the service hours."""
    station_number = {site.name: number for number, site in enumerate(sites.stations)}
    trains = [*timetable.served("to_station"), *timetable.served("from_station")]
    keys = {(station_number[train.station], train.home, train.time_s) for train in trains}
    return np.array([key in keys for key in zip(rows.station, rows.home, rows.train_s, strict=True)], dtype=bool)


def _with_interval(riders: float, draws: Floats) -> DemandEstimate:
    low, high = np.quantile(draws, INTERVAL)
    return DemandEstimate(riders=round(riders), low=round(min(low, riders)), high=round(max(high, riders)))


def _estimate_warnings(estimate: DemandEstimate, days: int, timetable: Timetable, *, unclear: bool) -> Iterator[str]:
    if days == 1:
        yield "The records cover one day only, so the interval is wide, and phones that were off all day are missed."
    if unclear:
        yield (
            f"The records cannot tell rail from road: anywhere from {estimate.low:,} to {estimate.high:,} people may "
            "take the train. Give more days, or a count at the station as demand.scaling.counts."
        )
    if no_line := sorted({train.station for train in timetable.served("to_station") if len(train.onward) < 2}):
        yield (
            f"The line beyond {', '.join(no_line)} is not known, so only a wait at the station tells rail from road. "
            "Give a GTFS feed, or stations[].line."
        )
