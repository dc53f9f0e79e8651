"""When a day's modelled trips are made, and which of them fall in the service hours."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.clock import DAY_S, format_clock
from railfeeder.common.errors import InputError
from railfeeder.config.demand import Zones
from railfeeder.config.places import Service
from railfeeder.config.profile import ASSUMED_PROFILE, ProfileBand


class TripTimes(NamedTuple):
    """The indexes of the people who go to a train, with their times; and the same for those who come home."""

    leavers: Ints
    leaves_s: Floats
    returners: Ints
    returns_s: Floats


@dataclass(frozen=True)
class ServedProfile:
    """The part of a daily profile that falls in the service hours.

    `out` and `home` have an entry for each of the 24 hours' seconds from `start_s`, which is 0 outside the service
    hours. Both are shares of a whole day's trips to trains.
    """

    start_s: int
    out: Floats
    home: Floats
    both_ways: float
    """The share of the day's riders who make both of their trips in the service hours."""

    @property
    def share_out(self) -> float:
        return float(self.out.sum())

    @property
    def share_home(self) -> float:
        return float(self.home.sum())

    @property
    def share_riding(self) -> float:
        """The share of the day's riders who make a trip in the service hours, in either direction."""
        return self.share_out + self.share_home - self.both_ways

    def wanted(self, people: int, rng: np.random.Generator) -> TripTimes:
        """Draw the times at which some people want a train. Each makes one or two trips in the service hours."""
        order = rng.permutation(people)
        going = round(people * self.share_out / self.share_riding)
        returning = max(round(people * self.share_home / self.share_riding), people - going)
        leaves_s, returns_s = self._draw_times_s(self.out, going, rng), self._draw_times_s(self.home, returning, rng)
        return TripTimes(order[:going], leaves_s, order[people - returning :], returns_s)

    def _draw_times_s(self, by_second: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Draw one time from each of `count` equal slices of the profile, so that every hour gets its share."""
        cumulative = np.cumsum(by_second)
        second = np.searchsorted(
            cumulative, (np.arange(count) + rng.random(count)) / max(count, 1) * cumulative[-1], "right"
        )
        return np.asarray(self.start_s + second + 0.5)


def served_profile(zones: Zones, service: Service) -> ServedProfile:
    """Cut the whole day to the service hours. A rider may leave before the service starts, and come home by it."""
    in_service = np.arange(DAY_S) < service.on_day_s(service.end) - service.start
    all_out = _by_second(zones.profile or ASSUMED_PROFILE, service.start)
    out = all_out * in_service
    if zones.home_profile:
        home = zones.return_share * _by_second(zones.home_profile, service.start) * in_service
        both_ways = min(out.sum(), home.sum())  # Nothing links the two profiles, so assume the fewest people.
    else:
        home = zones.return_share * _return_times(all_out, zones.away_hours) * in_service
        both_ways = zones.return_share * (_return_times(out, zones.away_hours) @ in_service)
    if not (out.any() or home.any()):
        hours = f"{format_clock(service.start)} to {format_clock(service.end)}"
        remedy = "Change one of them" if zones.profile else "Widen them, or give a profile of your own"
        raise InputError(f"demand.zones.profile: has no trip in the service hours, {hours}. {remedy}.")
    return ServedProfile(service.start, out, home, float(both_ways))


def _by_second(profile: list[ProfileBand], start_s: int) -> Floats:
    """Spread each band's share over its seconds, in a day that begins at `start_s` and wraps round."""
    shares = np.zeros(DAY_S)
    for band in profile:
        length_s = (band.end - band.start) % DAY_S or DAY_S
        shares[(band.start - start_s + np.arange(length_s)) % DAY_S] += band.share / length_s
    return shares


def _return_times(by_second: Floats, away_hours: tuple[float, float]) -> Floats:
    """Return the profile of trips home, if each rider stays away for a time that is uniform over `away_hours`."""
    least_s, most_s = (round(hours * 3600) for hours in away_hours)
    width_s = max(most_s - least_s, 1)
    cumulative = np.cumsum(np.tile(by_second, 2))
    return np.roll((cumulative[DAY_S:] - cumulative[DAY_S - width_s : -width_s]) / width_s, least_s)
