"""From the evidence to a number of riders with its uncertainty, and a sample of devices that stands for them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from railfeeder.common.arrays import Floats, Ints
from railfeeder.demand.phones.estimate.evidence import Coverage, Evidence
from railfeeder.demand.phones.estimate.itineraries import LONGEST_ACCESS_S
from railfeeder.demand.phones.estimate.mixture import fit_mixture
from railfeeder.demand.phones.estimate.times import Slots, by_rank, slots_of, usual_times
from railfeeder.demand.phones.estimate.ways import (
    ACCESS_MPS,
    BESIDE,
    BY_RAIL,
    FAMILY,
    FIRST_ROAD_WAY,
    WAITING,
    WAITS_OUT_S,
)
from railfeeder.demand.phones.frame import from_site_m
from railfeeder.rail.timetable import Timetable
from railfeeder.sites.model import Sites

MODEL_ERROR, ONE_DAY_ERROR = 0.07, 0.2
"""The model's own error, as a share of the riders: one part always, and one that falls with the days."""
LOOKALIKE_ERROR = 0.05
"""And as a share of those who go by road along the line, who are the ones mistaken for riders."""
BUS_ERROR, TRAVELLER_ERROR = 0.2, 0.005
"""And of the riders or those who wait for a bus, whichever are fewer, as each passes for the other; and of everyone."""
TAKEN_FOR_RIDERS, EVEN_AT = 0.04, 2.0
"""This share of those by the line pass for riders. At so many of them to a rider, as many riders pass for them."""
ERROR_DRAWS = 10
MISFIT = 0.5
"""A journey fits neither rail nor road if more than this share of its telling trips do not."""
MISFIT_PRIOR = 0.5
"""Both weights of the beta prior on the share of those that the fit has wrong. It tends to be all or none."""
INTERVAL_DEVIATIONS, UNCLEAR_RIDERS, UNCLEAR_SHARE = 3.3, 20, 0.4
"""Rail is not told from road if that doubt spans more than the estimate, and so many phones or this share of all."""
STRIP_M = 1000
"""The sample is taken at even steps along strips of this width, so each district gets its share."""


@dataclass(frozen=True)
class Estimate:
    """Riders a day to the trains in service, among the phones of one operator."""

    riders: float
    draws: Floats
    """What that number may be, given the records and the errors of the model and of sampling."""
    unclear: bool
    """Whether the records fail to tell rail from road."""
    misfits: float
    """The trips a day in the service hours that fit neither."""
    rides: Floats
    """By journey: the chance that it is ever made by rail."""
    trips_a_day: Floats
    """By journey: the expected rides, counting those of the devices that cannot be judged."""
    times: Floats
    """By journey, out and back: the chance of each bin."""
    access_mps: float


def estimate_riders(evidence: Evidence, days: int, sites: Sites, timetable: Timetable, market_share: float) -> Estimate:
    """Fit the population. No seed of the config's is used, so the estimate follows from the records alone."""
    fit = fit_mixture(evidence.by_way, evidence.stratum)
    chances = fit.chances(evidence.by_way, evidence.stratum)
    weight = evidence.trips_a_day * evidence.coverage.residents / evidence.coverage.judged
    trips_a_day = chances @ BY_RAIL * weight
    times, in_service = np.zeros(evidence.by_time.shape), np.zeros(len(weight))
    for number, site in enumerate(sites.stations):
        own = np.flatnonzero(evidence.station == number)
        for way in range(2 if len(own) else 0):
            times[own, way] = usual_times(evidence.by_time[own, way], trips_a_day[own])
        in_service[own] = times[own, 0] @ slots_of(timetable, site.name, home=False).served_by_bin
    counted = (weight * in_service)[fit.fitted] * len(weight) / len(fit.fitted)
    draws = np.array([BY_RAIL[ways] @ counted for ways in fit.ways])
    by_family = np.bincount(FAMILY, (weight * in_service) @ chances)
    lookalikes = by_family[[BESIDE, WAITING]].sum()
    draws = np.maximum(draws - TAKEN_FOR_RIDERS * max(lookalikes - EVEN_AT * np.median(draws), 0), 0)
    riders, rng = float(np.median(draws)), np.random.default_rng(0)
    errors = LOOKALIKE_ERROR * lookalikes, BUS_ERROR * min(riders, by_family[WAITING])
    mistaken = float(np.linalg.norm([*errors, TRAVELLER_ERROR * by_family.sum()]))
    # The fit must put these down as one or the other, and does so with a certainty that their records do not give.
    misfit = (evidence.misfit > MISFIT) * in_service
    misfits, as_riders = float(weight @ misfit), float(trips_a_day @ misfit)
    doubt = np.hypot(INTERVAL_DEVIATIONS * np.hypot(draws.std(), mistaken), misfits)
    unclear = bool(doubt > max(riders, min(UNCLEAR_RIDERS, UNCLEAR_SHARE * (weight @ in_service))))
    draws = np.repeat(draws, ERROR_DRAWS) * rng.lognormal(
        0, MODEL_ERROR + ONE_DAY_ERROR / days, ERROR_DRAWS * len(draws)
    )
    draws = with_sampling_error(draws + rng.normal(0, mistaken, len(draws)), evidence.coverage, market_share)
    wrong = rng.beta(MISFIT_PRIOR, MISFIT_PRIOR, len(draws))
    upper_half = np.argsort(np.argsort(draws)) >= len(draws) // 2
    draws = np.maximum(draws + wrong * np.where(upper_half, misfits - as_riders, -as_riders), 0)
    by_speed = (weight @ chances[:, :FIRST_ROAD_WAY]).reshape(-1, len(ACCESS_MPS)).sum(axis=0) + 1e-9
    access_mps = float(by_speed.sum() / (by_speed @ (1 / ACCESS_MPS)))
    # The journeys are scaled to the median, which unlike their sum is not raised by a long tail of doubt.
    scale = riders / max(trips_a_day @ in_service, 1e-9) if trips_a_day @ in_service > 1e-3 else 1.0
    rides = chances @ (BY_RAIL > 0)
    return Estimate(riders, draws, unclear, misfits, rides * scale, trips_a_day * scale, times, access_mps)


def with_sampling_error(draws: Floats, coverage: Coverage, market_share: float) -> Floats:
    """Each rider who is judged stands for some who are not, or who are with another operator.

    One more is allowed for, since finding none among some phones does not show that the rest have none.
    """
    stands_for = coverage.residents / coverage.judged
    variance = (np.maximum(draws, 0) + stands_for) * max(stands_for - market_share, 0)
    return np.maximum(draws + np.random.default_rng(1).normal(0, np.sqrt(variance)), 0)


def sample_trips(
    evidence: Evidence, estimate: Estimate, factor: float, sites: Sites, timetable: Timetable, rng: np.random.Generator
) -> pd.DataFrame:
    """Draw the devices that stand for `factor` times the estimate, and return their trips as `RailTrips.rows`.

    Giving every device its small chance would let one sure rider pass the privacy threshold among four who drive.
    """
    frames = []
    for number, site in enumerate(sites.stations):
        own = np.flatnonzero(evidence.station == number)
        x_m, y_m = from_site_m(site, *evidence.home_lonlat[own].T)
        strip = x_m // STRIP_M
        order = np.lexsort((np.where(strip % 2, y_m, -y_m), strip))
        own, away_m = own[order], np.hypot(x_m, y_m)[order]
        drawn = _systematic(estimate.rides[own] * factor, rng)
        if not len(drawn):
            continue
        chosen, (lon, lat) = own[drawn], evidence.home_lonlat[own[drawn]].T
        lead_s = np.minimum(away_m[drawn] / estimate.access_mps, LONGEST_ACCESS_S) + WAITS_OUT_S[:, 0].mean()
        whose = pd.DataFrame({"device": evidence.device[chosen], "lon": lon, "lat": lat, "station": number})
        for way, home in enumerate((False, True)):
            slots = slots_of(timetable, site.name, home=home)
            profile = factor * (estimate.trips_a_day[own] @ estimate.times[own, way])[slots.bin] * slots.share_of_bin
            weight = estimate.trips_a_day[chosen] / estimate.rides[chosen]
            train_s, weight = _trains(estimate.times[chosen, way], weight, profile, slots, rng)
            frames.append(whose.assign(home=home, train_s=train_s, weight=weight, lead_s=np.nan if home else lead_s))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def _systematic(chances: Floats, rng: np.random.Generator) -> Ints:
    """Draw as many as the chances add up to, at even steps, and none twice."""
    able = np.flatnonzero(chances > 1e-9)
    count = round(chances.sum())
    if not 0 < count < len(able):
        return able[:count]
    scale = np.exp(brentq(lambda log: np.minimum(chances[able] * np.exp(log), 1).sum() - count, -30, 30))
    ends = np.cumsum(np.minimum(chances[able] * scale, 1))
    return able[np.unique(np.searchsorted(ends[:-1], np.arange(count) + rng.random()))]


def _trains(
    times: Floats, weight: Floats, profile: Floats, slots: Slots, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    """Return the sample's trains, and weights that add up to the profile's, in the service hours and out of them."""
    drawn = (times.cumsum(axis=1) < rng.random((len(times), 1))).sum(axis=1) + rng.random(len(times))
    slot = by_rank(drawn, weight, profile)
    served = slots.served[slot].astype(np.int64)
    wanted, found = np.bincount(slots.served, profile, 2), np.bincount(served, weight, 2)
    return slots.time_s[slot], weight * wanted[served] / found[served]
