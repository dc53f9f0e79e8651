"""Iterate demand and plan until they agree: the plan's times decide who rides, and who rides decides the plan."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Floats
from railfeeder.common.errors import InputError
from railfeeder.demand.choice.figures import SETTLED_SHARE, FeederTimes
from railfeeder.demand.choice.logit import ChoiceModel
from railfeeder.demand.choice.market import Market
from railfeeder.forecast.day_planner import MAX_RIDERS_A_DAY, DayPlanner
from railfeeder.forecast.draw import draw_day
from railfeeder.forecast.scores import DayScore

MOST_ROUNDS = 5
TRIPS_A_ROUND, MOST_DAYS = 200, 5
"""A quiet service is planned for several days in each round, so that chance moves its times little."""
ROUND_EFFORT = 0.03
"""Riders' times hardly change with a longer search, and a line's ranking has a round or two for each station."""


class Settled(NamedTuple):
    """The model with the times that were agreed on, and the last round's plans."""

    model: ChoiceModel
    trips_by_round: list[float]
    scores: list[DayScore]


def settle(
    market: Market,
    model: ChoiceModel,
    planner: DayPlanner,
    *,
    count: float | None = None,
    say: Callable[[str], None] = lambda _: None,
) -> Settled:
    """Plan the chosen trips, and let people choose again at that plan's times, until few change their minds.

    With a `count`, the feeder's constant is fitted to it after each change of the times.
    """
    history: list[float] = []
    scores: list[DayScore] = []

    def with_times(times: FeederTimes) -> ChoiceModel:
        changed = replace(model, times=times)
        return market.fitted_to_feeder_trips(changed, count) if count else changed

    model, planner = with_times(model.times), replace(planner, effort=ROUND_EFFORT)
    for number in range(1, MOST_ROUNDS + 1):
        trips = market.trips(model).feeder
        history.append(float(trips.sum()))
        scores, times = _plan_days(market, trips, planner)
        if times is None:
            return Settled(model, [*history, history[-1]], scores)
        answer = float(market.trips(replace(model, times=times)).feeder.sum())
        say(f"round {number}: a plan for {history[-1]:,.0f} trips has times that would draw {answer:,.0f}")
        # The first times were only a guess. Later ones move half way, which damps both chance and swings.
        model = with_times(times if number == 1 else _half_way(model.times, times))
        if abs(answer / history[-1] - 1) <= SETTLED_SHARE:
            break
    return Settled(model, [*history, answer], scores)


def _half_way(first: FeederTimes, second: FeederTimes) -> FeederTimes:
    return FeederTimes(**{name: (value + getattr(second, name)) / 2 for name, value in first})


def times_of(scores: Sequence[DayScore], mean_drive_s: float) -> FeederTimes | None:
    """Return the times of these plans, whose riders live `mean_drive_s` from the station; or None if none rides."""
    served = sum(score.served for score in scores)
    if not served:
        return None
    return FeederTimes(
        walk_min=sum(score.walk_s for score in scores) / served / 60,
        wait_min=sum(score.wait_s for score in scores) / served / 60,
        ride_factor=sum(score.ride_s for score in scores) / served / max(mean_drive_s, 1),
    )


def _plan_days(market: Market, trips: Floats, planner: DayPlanner) -> tuple[list[DayScore], FeederTimes | None]:
    total = float(trips.sum())
    if total > MAX_RIDERS_A_DAY:
        raise InputError(
            f"demand: gives {total:,.0f} feeder trips, over the limit of {MAX_RIDERS_A_DAY:,} for a forecast. "
            "Narrow the catchments, or plan fewer stations together."
        )
    if total < 1:
        return [], None
    # Every round has the same seeds, so that rounds differ by their demand and not by chance.
    seeds = [[planner.seed, number] for number in range(int(np.clip(round(TRIPS_A_ROUND / total), 1, MOST_DAYS)))]
    days = [draw_day(market, trips, planner.sites, planner.timetable, np.random.default_rng(seed)) for seed in seeds]
    days = [day for day in days if len(day)]
    scores = [planner.score(day) for day in days]
    return scores, times_of(scores, sum(day.drive_s.sum() for day in days) / max(sum(map(len, days)), 1))
