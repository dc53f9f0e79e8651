"""When a day's modelled trips are made, and which of them fall in the service hours."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.clock import DAY_S, format_clock
from railfeeder.common.errors import InputError
from railfeeder.config.demand import ASSUMED_PROFILE, ProfileBand, Zones
from railfeeder.config.places import Service


class Wanted(NamedTuple):
    """Which of some people go to a train and when, and which come home and when."""

    goers: Ints
    leaves_s: Floats
    returners: Ints
    returns_s: Floats


@dataclass(frozen=True)
class ServedProfile:
    """For each second from the start of service, the trips that it meets for each of a whole day's trips to a train."""

    start_s: int
    out: Floats
    home: Floats
    both_ways: float
    """The share who make both of their trips in the service hours."""

    @property
    def share_out(self) -> float:
        return float(self.out.sum())

    @property
    def share_home(self) -> float:
        return float(self.home.sum())

    @property
    def share_riding(self) -> float:
        """Of the day's people, the share who make a trip in the service hours, either way."""
        return self.share_out + self.share_home - self.both_ways

    def wanted(self, people: int, rng: np.random.Generator) -> Wanted:
        """Draw the times of people who all ride in the service hours."""
        order = rng.permutation(people)
        going = round(people * self.share_out / self.share_riding)
        returning = max(round(people * self.share_home / self.share_riding), people - going)
        leaves_s, returns_s = self._times_s(self.out, going, rng), self._times_s(self.home, returning, rng)
        return Wanted(order[:going], leaves_s, order[people - returning :], returns_s)

    def _times_s(self, by_second: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Draw one time from each of `count` equal slices of the profile, so that every hour gets its share."""
        running = np.cumsum(by_second)
        second = np.searchsorted(running, (np.arange(count) + rng.random(count)) / max(count, 1) * running[-1], "right")
        return np.asarray(self.start_s + second + 0.5)


def served_profile(zones: Zones, service: Service) -> ServedProfile:
    """Cut the whole day to the service hours. Someone may go out before those, and still come home in them."""
    second, length_s = np.arange(DAY_S), service.on_day_s(service.end) - service.start
    in_service = second < length_s
    all_out = _by_second(zones.profile or ASSUMED_PROFILE, service.start)
    out = all_out * in_service
    if zones.home_profile:
        home = zones.return_share * _by_second(zones.home_profile, service.start) * in_service
        both_ways = min(out.sum(), home.sum())  # Nothing links the two profiles, so they are the fewest people.
    else:
        home = zones.return_share * _later(all_out, zones.away_hours) * in_service
        both_ways = zones.return_share * (_later(out, zones.away_hours) @ in_service)
    if not (out.any() or home.any()):
        hours = f"{format_clock(service.start)} to {format_clock(service.end)}"
        remedy = "Change one of them" if zones.profile else "Widen them, or give a profile of your own"
        raise InputError(f"demand.zones.profile: has no trip in the service hours, {hours}. {remedy}.")
    return ServedProfile(service.start, out, home, float(both_ways))


def _by_second(profile: list[ProfileBand], start_s: int) -> Floats:
    """Spread each share over its seconds, round a clock that begins at `start_s`."""
    shares = np.zeros(DAY_S)
    for hour in profile:
        length_s = (hour.end - hour.start) % DAY_S or DAY_S
        shares[(hour.start - start_s + np.arange(length_s)) % DAY_S] += hour.share / length_s
    return shares


def _later(by_second: Floats, away_hours: tuple[float, float]) -> Floats:
    """Move each second's trips on by a time that is spread evenly over a range, round the clock."""
    least_s, most_s = (round(hours * 3600) for hours in away_hours)
    width_s = max(most_s - least_s, 1)
    running = np.cumsum(np.tile(by_second, 2))
    return np.roll((running[DAY_S:] - running[DAY_S - width_s : -width_s]) / width_s, least_s)
