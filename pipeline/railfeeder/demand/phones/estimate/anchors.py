"""Each device's home, and the places where it spends its days, by clustering all its records."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from railfeeder.common.arrays import Flags, Floats, Ints
from railfeeder.common.clock import DAY_S
from railfeeder.common.jit import compiled

CORE_S = (10 * 3600, 16 * 3600)
"""A phone that is not on the move in these hours is taken to be where it spends the day."""
HOME_BY_HOUR = np.array([2.0] * 6 + [1.0, 0.15, 0.05] + [0.01] * 8 + [0.05, 0.15, 0.3, 0.5, 0.7, 1.0, 1.0])
"""How strongly a record speaks for home."""
HOME_HOURS = 0.5
BURST_S = 1200
"""Records nearer in time than this share one record's weight."""
MOVING_S = 900
PASSING = 0.3
"""The weight of a record away from home that may only be on the way."""
GRID_M = 50
"""Positions are rounded to this before clustering, so that GPS costs no more than towers."""
JOURNEY_S = 2700
"""Someone seen at home is not at a destination within this time."""


class Track(NamedTuple):
    """Cleaned records in order of device and time. Devices are numbered from 0, and times are by the wall clock."""

    device: Ints
    day: Ints
    time_s: Floats
    """Since that day's midnight."""
    x_m: Floats
    y_m: Floats
    lasting: Flags
    """Whether the record is in a stay that is seen to last."""


@dataclass(frozen=True)
class Residences:
    """By device."""

    xy_m: Floats
    nights: Ints
    """The dates on which it is seen in home hours."""
    by_day: Flags

    @property
    def judged(self) -> Flags:
        """Whether it is seen both in home hours and by day. This depends on when it is seen, and not on where."""
        return (self.nights > 0) & self.by_day


@dataclass(frozen=True)
class Destinations:
    """Places that devices go to for the day, each with the days on which it was seen there."""

    device: Ints
    xy_m: Floats
    share_of_days: Floats
    first_visit: Ints
    """Where its rows of `visits` start, and the end of the last."""
    visits: Ints
    """The first record of the day, the first and last at the place, and the end of the day's records."""


def _weights(track: Track) -> Floats:
    gap_s = np.diff(track.day * DAY_S + track.time_s, prepend=-np.inf)
    return np.asarray(np.where(np.diff(track.device, prepend=-1), 1, np.minimum(gap_s / BURST_S, 1) + 0.01))


def _places(track: Track, chosen: Ints, weight: Floats, radius_m: float) -> tuple[Ints, pd.DataFrame]:
    """Cluster each device's chosen records. Return their labels, and each cluster's `device`, `weight` and centre."""
    from sklearn.cluster import DBSCAN

    rows = pd.DataFrame({"device": track.device[chosen], "weight": weight[chosen]})
    rows = rows.assign(x_m=track.x_m[chosen], y_m=track.y_m[chosen])
    if rows.empty:
        return chosen, rows
    groups = rows.groupby([rows.device, rows.x_m // GRID_M, rows.y_m // GRID_M], sort=False)
    points = groups.agg({"device": "first", "x_m": "mean", "y_m": "mean", "weight": "sum"}).reset_index(drop=True)
    # One call serves every device: a third axis keeps them further apart than any two of one device's points.
    span_m = np.ptp(points[["x_m", "y_m"]].to_numpy()) + 2 * radius_m
    space = np.column_stack([points.device * span_m, points.x_m, points.y_m])
    points["label"] = DBSCAN(radius_m, min_samples=1, algorithm="kd_tree", leaf_size=10).fit_predict(space)
    # A cluster may trail along a road, so its centre is taken round its heaviest point.
    heaviest = points.loc[points.groupby("label").weight.idxmax()].set_index("label")
    off_m = np.hypot(*(points[axis] - heaviest[axis].to_numpy()[points.label] for axis in ("x_m", "y_m")))
    near = points.weight * (off_m <= radius_m)
    total = np.bincount(points.label, near)
    centres = {axis: np.bincount(points.label, near * points[axis]) / total for axis in ("x_m", "y_m")}
    return points.label.to_numpy()[groups.ngroup()], heaviest.assign(weight=total, **centres)


def _in_core(time_s: Floats) -> Flags:
    return (CORE_S[0] <= time_s) & (time_s < CORE_S[1])


def find_residences(track: Track, counted: Flags, radius_m: float) -> Residences:
    """Take each device's heaviest cluster in home hours, or with no record then, at the hours nearest to them.

    `counted` marks the records on the days that are estimated for.
    """
    devices = int(track.device[-1]) + 1
    homely = HOME_BY_HOUR[(track.time_s // 3600).astype(np.int64) % 24]
    device, day = track.device[homely >= HOME_HOURS], track.day[homely >= HOME_HOURS]
    nights = np.bincount(
        device[(np.diff(device, prepend=-1) != 0) | (np.diff(day, prepend=-1) != 0)], minlength=devices
    )
    by_night = nights > 0
    by_day = np.bincount(track.device[_in_core(track.time_s) & counted], minlength=devices) > 0
    chosen = np.flatnonzero((homely > HOME_BY_HOUR.min()) | ~by_night[track.device])
    _, places = _places(track, chosen, homely * _weights(track), radius_m)
    homes = places.loc[places.groupby("device").weight.idxmax()]
    return Residences(homes[["x_m", "y_m"]].to_numpy(), nights, by_day)


def find_destinations(track: Track, homes_m: Floats, radius_m: float, least_m: float) -> Destinations:
    """Give each day of each device at most one destination, at least `least_m` from home: the one it goes to most."""
    from_home_m = np.hypot(track.x_m - homes_m[track.device, 0], track.y_m - homes_m[track.device, 1])
    new_day = (np.diff(track.device, prepend=-1) != 0) | (np.diff(track.day, prepend=-1) != 0)
    day_starts, phone_day = np.append(np.flatnonzero(new_day), len(new_day)), np.cumsum(new_day) - 1
    hop = ~new_day[1:] & (np.diff(track.time_s) < MOVING_S)
    hop &= np.hypot(np.diff(track.x_m), np.diff(track.y_m)) > 2 * radius_m
    still = track.lasting | ~(np.r_[False, hop] | np.r_[hop, False])
    away = np.flatnonzero(still & (from_home_m >= least_m))
    settled = track.lasting | _in_core(track.time_s)
    label, places = _places(track, away, _weights(track) * np.where(settled, 1, PASSING), radius_m)
    off_m = np.hypot(*(getattr(track, axis)[away] - places[axis].to_numpy()[label] for axis in ("x_m", "y_m")))
    seen = pd.DataFrame({"place": label, "phone_day": phone_day[away], "record": away, "settled": settled[away]})
    seen["in_core"] = _in_core(track.time_s[away])
    visits = (
        seen[off_m <= 2 * radius_m]
        .groupby(["place", "phone_day"], as_index=False)
        .agg(first=("record", "min"), last=("record", "max"), settled=("settled", "any"), in_core=("in_core", "any"))
    )
    # A lone record outside the core hours may be on the way somewhere, unless it is where the device goes most.
    visits["weight"] = places.weight.to_numpy()[visits.place]
    usual = visits.weight == visits.groupby(track.device[visits["first"]]).weight.transform("max")
    visits = visits[visits.settled | (usual & visits.place.duplicated(keep=False))]
    visits = visits.loc[visits.groupby("phone_day").weight.idxmax()].sort_values(["place", "phone_day"])
    kept, first_visit = np.unique(visits.place, return_index=True)
    own_day = visits.phone_day.to_numpy()
    rows = np.column_stack([day_starts[own_day], visits["first"], visits["last"], day_starts[own_day + 1]])
    device, first_visit = places.device.to_numpy()[kept], np.append(first_visit, len(visits))
    bounds = np.searchsorted(track.device, np.arange(len(homes_m) + 1))
    shares = _shares_of_days(track.day, track.time_s, from_home_m <= radius_m, bounds, device, first_visit, rows)
    # At 08:00 a driver is there and a rider on the way. Taking days by such a sighting would keep only the driver's.
    weighed = (visits.in_core | ~visits.groupby("place").in_core.transform("any")).to_numpy()
    first_visit = np.r_[0, np.cumsum(weighed)][first_visit]
    return Destinations(device, places[["x_m", "y_m"]].to_numpy()[kept], shares, first_visit, rows[weighed])


@compiled
def _shares_of_days(
    day: Ints, time_s: Floats, at_home: Flags, bounds: Ints, device: Ints, first_visit: Ints, visits: Ints
) -> Floats:
    """Return the share of days on which each place is visited, among those with a record that would have shown it.

    Such a record is in the core hours, less those in which the device is known to be home on the days that it goes.
    """
    shares = np.zeros(len(device))
    for place in range(len(device)):
        own = visits[first_visit[place] : first_visit[place + 1]]
        opens_s, closes_s = float(CORE_S[0]), float(CORE_S[1])
        for start, first, last, end in own:
            for at in range(start, end):
                if at_home[at] and at < first:
                    opens_s = max(opens_s, time_s[at] + JOURNEY_S)
                elif at_home[at] and at > last:
                    closes_s = min(closes_s, time_s[at] - JOURNEY_S)
        if opens_s >= closes_s or not ((time_s[own[:, 1]] <= closes_s) & (time_s[own[:, 2]] >= opens_s)).any():
            opens_s, closes_s = np.median(time_s[own[:, 1]]) - JOURNEY_S, np.median(time_s[own[:, 2]]) + JOURNEY_S
        telling = seen = visit = 0
        last_day = -1
        for at in range(bounds[device[place]], bounds[device[place] + 1]):
            while visit < len(own) and own[visit, 3] <= at:
                visit += 1
            if day[at] != last_day and opens_s <= time_s[at] <= closes_s:
                last_day = day[at]
                telling += 1
                if visit < len(own) and own[visit, 0] <= at:
                    seen += 1
        shares[place] = seen / max(telling, 1)
    return shares
