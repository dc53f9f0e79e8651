"""Draw a sample of devices, with their trains, that stands for the estimated riders."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from railfeeder.common.arrays import Floats, Ints
from railfeeder.demand.phones.estimate.evidence import Evidence
from railfeeder.demand.phones.estimate.itineraries import LONGEST_ACCESS_S
from railfeeder.demand.phones.estimate.riders import RiderEstimate
from railfeeder.demand.phones.estimate.times import BinnedTrains, assign_by_rank, binned_trains
from railfeeder.demand.phones.estimate.travel_classes import (
    WAITS_OUT_S,
)
from railfeeder.demand.phones.projection import from_site_m
from railfeeder.rail.timetable import Timetable
from railfeeder.sites.model import Sites

STRIP_M = 1000
"""The sample is taken at even steps along strips of this width, so that each district gets its share."""


def no_trips() -> pd.DataFrame:
    """Return an empty table with the columns of `sample_trips`."""
    types = {"device": int, "lon": float, "lat": float, "station": int, "home": bool, "train_s": int}
    return pd.DataFrame({name: np.zeros(0, dtype) for name, dtype in types.items()}).assign(weight=0.0, lead_s=0.0)


def sample_trips(
    evidence: Evidence,
    estimate: RiderEstimate,
    factor: float,
    sites: Sites,
    timetable: Timetable,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Draw the devices that stand for `factor` times the estimate, and return their trips as in `RailTrips.rows`.

    Keeping every device at its small chance would let one sure rider pass the privacy threshold among four drivers.
    """
    tables = []
    for number, site in enumerate(sites.stations):
        journeys = np.flatnonzero(evidence.station == number)
        x_m, y_m = from_site_m(site, *evidence.home_lonlat[journeys].T)
        strip = x_m // STRIP_M
        snake_order = np.lexsort((np.where(strip % 2, y_m, -y_m), strip))
        journeys, away_m = journeys[snake_order], np.hypot(x_m, y_m)[snake_order]
        drawn = _systematic_sample(estimate.ride_chance[journeys] * factor, rng)
        if not len(drawn):
            continue
        chosen = journeys[drawn]
        lon, lat = evidence.home_lonlat[chosen].T
        riders = pd.DataFrame({"device": evidence.device[chosen], "lon": lon, "lat": lat, "station": number})
        days_by_rail = estimate.trips_a_day[chosen] / estimate.ride_chance[chosen]
        lead_s = np.minimum(away_m[drawn] / estimate.access_mps, LONGEST_ACCESS_S) + WAITS_OUT_S[:, 0].mean()
        for direction, home in enumerate((False, True)):
            trains = binned_trains(timetable, site.name, home=home)
            by_bin = factor * (estimate.trips_a_day[journeys] @ estimate.times[journeys, direction])
            profile = by_bin[trains.bin] * trains.share_of_bin
            train_s, weight = _draw_trains(estimate.times[chosen, direction], days_by_rail, profile, trains, rng)
            tables.append(riders.assign(home=home, train_s=train_s, weight=weight, lead_s=np.nan if home else lead_s))
    return pd.concat(tables, ignore_index=True) if tables else no_trips()


def _systematic_sample(chances: Floats, rng: np.random.Generator) -> Ints:
    """Draw as many indexes as the chances add up to, at even steps, and none twice."""
    possible = np.flatnonzero(chances > 1e-9)
    count = round(chances.sum())
    if not 0 < count < len(possible):
        return possible[:count]
    # Scale the chances so that they add up to the count when none is over 1.
    scale = np.exp(brentq(lambda log: np.minimum(chances[possible] * np.exp(log), 1).sum() - count, -30, 30))
    cumulative = np.cumsum(np.minimum(chances[possible] * scale, 1))
    return possible[np.unique(np.searchsorted(cumulative[:-1], np.arange(count) + rng.random()))]


def _draw_trains(
    bin_chances: Floats, weight: Floats, profile: Floats, trains: BinnedTrains, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    """Return each sampled rider's train and weight. The weights match the profile in and out of the service hours."""
    drawn_bin = (bin_chances.cumsum(axis=1) < rng.random((len(bin_chances), 1))).sum(axis=1)
    train = assign_by_rank(drawn_bin + rng.random(len(bin_chances)), weight, profile)
    served = trains.served[train].astype(np.int64)
    profile_totals = np.bincount(trains.served, profile, minlength=2)
    sample_totals = np.bincount(served, weight, minlength=2)
    return trains.time_s[train], weight * profile_totals[served] / sample_totals[served]
