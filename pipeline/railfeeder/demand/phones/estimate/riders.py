"""Turn the evidence into a number of riders, with its uncertainty."""

from dataclasses import dataclass

import numpy as np

from railfeeder.common.arrays import Floats
from railfeeder.demand.phones.estimate.evidence import Evidence, RecordCoverage
from railfeeder.demand.phones.estimate.mixture import fit_mixture
from railfeeder.demand.phones.estimate.times import binned_trains, usual_time_chances
from railfeeder.demand.phones.estimate.travel_classes import (
    ACCESS_MPS,
    BESIDE_LINE,
    BESIDE_LINE_WITH_WAIT,
    FIRST_ROAD_CLASS,
    MODE_OF_CLASS,
    RAIL_SHARE_OF_CLASS,
)
from railfeeder.rail.timetable import Timetable
from railfeeder.sites.model import Sites

# Allowances for the model's own error. They were set on simulated records.
MODEL_ERROR, ONE_DAY_ERROR = 0.07, 0.2
"""As shares of the riders. The second is divided by the number of days."""
LOOKALIKE_ERROR = 0.05
"""As a share of the lookalikes: the people who go by road beside the line, and so may be mistaken for riders."""
BUS_ERROR = 0.2
"""As a share of the riders or of those who wait for a bus, whichever are fewer, since each passes for the other."""
TRAVELLER_ERROR = 0.005
"""As a share of everyone who travels down the line."""
LOOKALIKE_BIAS, UNBIASED_RATIO = 0.04, 2.0
"""This share of the lookalikes pass for riders. With `UNBIASED_RATIO` lookalikes to a rider, the mistakes cancel."""
ERROR_DRAWS = 10
"""Each posterior draw is repeated this many times, with different errors."""
MISFIT_SHARE = 0.5
"""A journey fits neither rail nor road if more than this share of its informative trips do not."""
MISFIT_PRIOR = 0.5
"""Both weights of the beta prior on the share of misfits that are classed wrongly. It tends to be all or none."""
INTERVAL_DEVIATIONS = 3.3
"""The width of a 90% interval, in standard deviations."""
UNCLEAR_RIDERS, UNCLEAR_SHARE = 20, 0.4
"""Rail cannot be told from road if that width exceeds the estimate, and this many phones or this share of them all."""


@dataclass(frozen=True)
class RiderEstimate:
    """The riders a day to the trains in the service hours, among the phones of one operator."""

    riders: float
    draws: Floats
    """Draws of the number of riders, given the records and the errors of the model and of sampling."""
    unclear: bool
    """Whether the records fail to tell rail from road."""
    misfits: float
    """The trips a day in the service hours that fit neither rail nor road."""
    ride_chance: Floats
    """By journey: the chance that it is ever made by rail."""
    trips_a_day: Floats
    """By journey: the expected rides a day, scaled up for the devices that cannot be judged."""
    times: Floats
    """By journey, out and back: the chance of each time bin."""
    access_mps: float
    """The riders' mean speed from home to the station."""


def estimate_riders(
    evidence: Evidence, days: int, sites: Sites, timetable: Timetable, market_share: float
) -> RiderEstimate:
    """Fit the population. The config's seed is not used, so the estimate follows from the records alone."""
    mixture = fit_mixture(evidence.by_class, evidence.stratum)
    class_chances = mixture.chances(evidence.by_class, evidence.stratum)
    all_trips = evidence.trips_a_day * evidence.coverage.residents / evidence.coverage.judged
    rail_trips = class_chances @ RAIL_SHARE_OF_CLASS * all_trips
    times, in_service = _usual_times(evidence, rail_trips, sites, timetable)

    # Count the riders in each posterior draw, and correct the bias from lookalikes.
    fitted_trips = (all_trips * in_service)[mixture.fitted] * len(all_trips) / len(mixture.fitted)
    draws = np.array([RAIL_SHARE_OF_CLASS[classes] @ fitted_trips for classes in mixture.classes])
    by_mode = np.bincount(MODE_OF_CLASS, (all_trips * in_service) @ class_chances)
    lookalikes = by_mode[[BESIDE_LINE, BESIDE_LINE_WITH_WAIT]].sum()
    draws = np.maximum(draws - LOOKALIKE_BIAS * max(lookalikes - UNBIASED_RATIO * np.median(draws), 0), 0)
    riders = float(np.median(draws))

    bus_error = BUS_ERROR * min(riders, by_mode[BESIDE_LINE_WITH_WAIT])
    mode_error = float(np.linalg.norm([LOOKALIKE_ERROR * lookalikes, bus_error, TRAVELLER_ERROR * by_mode.sum()]))
    # The mixture must class each misfit as rail or road, and does so with a certainty that the records do not give.
    is_misfit = (evidence.misfit > MISFIT_SHARE) * in_service
    misfits, misfits_as_riders = float(all_trips @ is_misfit), float(rail_trips @ is_misfit)
    width = np.hypot(INTERVAL_DEVIATIONS * np.hypot(draws.std(), mode_error), misfits)
    unclear = bool(width > max(riders, min(UNCLEAR_RIDERS, UNCLEAR_SHARE * (all_trips @ in_service))))

    # Widen the draws by the model's errors, by sampling, and by the misfits.
    rng = np.random.default_rng(0)
    draws = np.repeat(draws, ERROR_DRAWS)
    draws *= rng.lognormal(0, MODEL_ERROR + ONE_DAY_ERROR / days, len(draws))
    draws = add_sampling_error(draws + rng.normal(0, mode_error, len(draws)), evidence.coverage, market_share)
    share_wrong = rng.beta(MISFIT_PRIOR, MISFIT_PRIOR, len(draws))
    upper_half = np.argsort(np.argsort(draws)) >= len(draws) // 2
    draws = np.maximum(draws + share_wrong * np.where(upper_half, misfits - misfits_as_riders, -misfits_as_riders), 0)

    by_speed = (all_trips @ class_chances[:, :FIRST_ROAD_CLASS]).reshape(-1, len(ACCESS_MPS)).sum(axis=0) + 1e-9
    # The journeys are scaled to the median, which unlike their sum is not raised by a long tail of doubt.
    mean_riders = rail_trips @ in_service
    scale = riders / mean_riders if mean_riders > 1e-3 else 1.0
    return RiderEstimate(
        riders=riders,
        draws=draws,
        unclear=unclear,
        misfits=misfits,
        ride_chance=class_chances @ (RAIL_SHARE_OF_CLASS > 0) * scale,
        trips_a_day=rail_trips * scale,
        times=times,
        access_mps=float(by_speed.sum() / (by_speed @ (1 / ACCESS_MPS))),
    )


def _usual_times(evidence: Evidence, rail_trips: Floats, sites: Sites, timetable: Timetable) -> tuple[Floats, Floats]:
    """Return each journey's chance of each time bin, out and back, and the chance that it leaves in service hours."""
    times = np.zeros(evidence.by_time.shape)
    in_service = np.zeros(len(rail_trips))
    for number, site in enumerate(sites.stations):
        journeys = np.flatnonzero(evidence.station == number)
        if not len(journeys):
            continue
        for direction in range(2):
            times[journeys, direction] = usual_time_chances(evidence.by_time[journeys, direction], rail_trips[journeys])
        in_service[journeys] = times[journeys, 0] @ binned_trains(timetable, site.name, home=False).served_by_bin
    return times, in_service


def add_sampling_error(draws: Floats, coverage: RecordCoverage, market_share: float) -> Floats:
    """Widen the draws, since each judged rider stands for some who cannot be judged or who use another operator.

    The variance allows for one more rider, since finding none among some phones does not show that there are none.
    """
    stands_for = coverage.residents / coverage.judged
    variance = (np.maximum(draws, 0) + stands_for) * max(stands_for - market_share, 0)
    return np.maximum(draws + np.random.default_rng(1).normal(0, np.sqrt(variance)), 0)
