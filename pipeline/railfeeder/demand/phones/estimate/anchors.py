"""Find each device's anchors, its home and the places where it spends its days, by clustering its records."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from railfeeder.common.arrays import Flags, Floats, Ints
from railfeeder.common.clock import DAY_S
from railfeeder.common.jit import compiled

DAYTIME_S = (10 * 3600, 16 * 3600)
"""A phone that is not on the move in these hours is taken to be where it spends the day."""
HOME_WEIGHT_BY_HOUR = np.array([2.0] * 6 + [1.0, 0.15, 0.05] + [0.01] * 8 + [0.05, 0.15, 0.3, 0.5, 0.7, 1.0, 1.0])
"""How strongly a record in each hour of the day suggests that the phone is at home."""
HOME_HOURS_WEIGHT = 0.5
"""The hours with at least this weight, 20:00 to 07:00, are the home hours."""
BURST_S = 1200
"""Records nearer in time than this share one record's weight."""
MOVING_S = 900
"""Two records far apart within this time are both taken to be on the move."""
PASSING_WEIGHT = 0.3
"""The weight of a record away from home that may have been made in passing."""
GRID_M = 50
"""Positions are rounded to this before clustering, so that GPS costs no more than towers."""
JOURNEY_S = 2700
"""A phone is not at a destination within this time of being seen at home."""


class PhoneTracks(NamedTuple):
    """Cleaned records in order of device and time. Devices are numbered from 0, and times are by the wall clock."""

    device: Ints
    day: Ints
    time_s: Floats
    """Since the service day's midnight."""
    x_m: Floats
    y_m: Floats
    in_lasting_stay: Flags
    """Whether the record is in a stay whose first and last records are at least `stay_min` apart."""


@dataclass(frozen=True)
class Residences:
    """Each device's home, and how well the device is seen."""

    xy_m: Floats
    nights: Ints
    """The number of dates on which the device is seen in home hours."""
    by_day: Flags
    """Whether the device is seen in the daytime of a day that is estimated for."""

    @property
    def judged(self) -> Flags:
        """Whether the device is seen both in home hours and by day. That does not depend on where it goes."""
        return (self.nights > 0) & self.by_day


@dataclass(frozen=True)
class Destinations:
    """Places that devices go to for the day, each with the days on which it was seen there."""

    device: Ints
    xy_m: Floats
    share_of_days: Floats
    first_visit: Ints
    """The row of `visits` at which each destination's visits start, and then the number of rows."""
    visits: Ints
    """Rows of four record indexes: the day's first, the first and last at the place, and the next day's first."""


def _record_weights(tracks: PhoneTracks) -> Floats:
    """Weigh each record by the time since the one before, so that a burst counts about as much as one record."""
    gap_s = np.diff(tracks.day * DAY_S + tracks.time_s, prepend=-np.inf)
    return np.asarray(np.where(np.diff(tracks.device, prepend=-1), 1, np.minimum(gap_s / BURST_S, 1) + 0.01))


def _cluster(tracks: PhoneTracks, chosen: Ints, weight: Floats, radius_m: float) -> tuple[Ints, pd.DataFrame]:
    """Cluster each device's chosen records. Return their labels, and each cluster's `device`, `weight` and centre."""
    from sklearn.cluster import DBSCAN

    rows = pd.DataFrame({"device": tracks.device[chosen], "weight": weight[chosen]})
    rows = rows.assign(x_m=tracks.x_m[chosen], y_m=tracks.y_m[chosen])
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


def _in_daytime(time_s: Floats) -> Flags:
    return (DAYTIME_S[0] <= time_s) & (time_s < DAYTIME_S[1])


def find_residences(tracks: PhoneTracks, on_counted_day: Flags, radius_m: float) -> Residences:
    """Take each device's home to be its heaviest cluster of records, weighted by the hour.

    `on_counted_day` marks the records on the days that are estimated for.
    """
    devices = int(tracks.device[-1]) + 1
    home_weight = HOME_WEIGHT_BY_HOUR[(tracks.time_s // 3600).astype(np.int64) % 24]
    device, day = tracks.device[home_weight >= HOME_HOURS_WEIGHT], tracks.day[home_weight >= HOME_HOURS_WEIGHT]
    nights = np.bincount(
        device[(np.diff(device, prepend=-1) != 0) | (np.diff(day, prepend=-1) != 0)], minlength=devices
    )
    by_night = nights > 0
    by_day = np.bincount(tracks.device[_in_daytime(tracks.time_s) & on_counted_day], minlength=devices) > 0
    chosen = np.flatnonzero((home_weight > HOME_WEIGHT_BY_HOUR.min()) | ~by_night[tracks.device])
    _, places = _cluster(tracks, chosen, home_weight * _record_weights(tracks), radius_m)
    homes = places.loc[places.groupby("device").weight.idxmax()]
    return Residences(homes[["x_m", "y_m"]].to_numpy(), nights, by_day)


def find_destinations(tracks: PhoneTracks, homes_m: Floats, radius_m: float, least_m: float) -> Destinations:
    """Give each day of each device at most one destination, at least `least_m` from home: the device's most used."""
    from_home_m = np.hypot(tracks.x_m - homes_m[tracks.device, 0], tracks.y_m - homes_m[tracks.device, 1])
    new_day = (np.diff(tracks.device, prepend=-1) != 0) | (np.diff(tracks.day, prepend=-1) != 0)
    is_moving = ~new_day[1:] & (np.diff(tracks.time_s) < MOVING_S)
    is_moving &= np.hypot(np.diff(tracks.x_m), np.diff(tracks.y_m)) > 2 * radius_m
    is_still = tracks.in_lasting_stay | ~(np.r_[False, is_moving] | np.r_[is_moving, False])
    away = np.flatnonzero(is_still & (from_home_m >= least_m))
    places, visits = _daily_visits(tracks, away, np.cumsum(new_day) - 1, radius_m)

    visited, first_visit = np.unique(visits.place, return_index=True)
    first_visit = np.append(first_visit, len(visits))
    day_starts = np.append(np.flatnonzero(new_day), len(new_day))
    visit_day = visits.phone_day.to_numpy()
    rows = np.column_stack([day_starts[visit_day], visits["first"], visits["last"], day_starts[visit_day + 1]])
    device = places.device.to_numpy()[visited]
    bounds = np.searchsorted(tracks.device, np.arange(len(homes_m) + 1))
    shares = _shares_of_days(tracks.day, tracks.time_s, from_home_m <= radius_m, bounds, device, first_visit, rows)

    # At 08:00 a driver has arrived while a rider is on the way. Choosing days by such a record would favour drivers.
    unbiased = (visits.in_daytime | ~visits.groupby("place").in_daytime.transform("any")).to_numpy()
    first_visit = np.r_[0, np.cumsum(unbiased)][first_visit]
    return Destinations(device, places[["x_m", "y_m"]].to_numpy()[visited], shares, first_visit, rows[unbiased])


def _daily_visits(
    tracks: PhoneTracks, away: Ints, phone_day: Ints, radius_m: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Cluster the records away from home. Return the clusters, and the main visit of each device's day.

    `phone_day` numbers each record's device and day. A visit has a `place`, a `phone_day`, its `first` and `last`
    records, and whether any of its records is `in_daytime`.
    """
    in_daytime = _in_daytime(tracks.time_s)
    settled = tracks.in_lasting_stay | in_daytime
    label, places = _cluster(tracks, away, _record_weights(tracks) * np.where(settled, 1, PASSING_WEIGHT), radius_m)
    off_m = np.hypot(tracks.x_m[away] - places.x_m.to_numpy()[label], tracks.y_m[away] - places.y_m.to_numpy()[label])
    records = pd.DataFrame({"place": label, "phone_day": phone_day[away], "record": away})
    records = records.assign(settled=settled[away], in_daytime=in_daytime[away])[off_m <= 2 * radius_m]
    visits = records.groupby(["place", "phone_day"], as_index=False).agg(
        first=("record", "min"), last=("record", "max"), settled=("settled", "any"), in_daytime=("in_daytime", "any")
    )
    # A lone record outside the daytime may be on the way somewhere, unless it is where the device goes most.
    visits["weight"] = places.weight.to_numpy()[visits.place]
    is_most_used = visits.weight == visits.groupby(tracks.device[visits["first"]]).weight.transform("max")
    visits = visits[visits.settled | (is_most_used & visits.place.duplicated(keep=False))]
    return places, visits.loc[visits.groupby("phone_day").weight.idxmax()].sort_values(["place", "phone_day"])


@compiled
def _shares_of_days(
    day: Ints, time_s: Floats, at_home: Flags, bounds: Ints, device: Ints, first_visit: Ints, visits: Ints
) -> Floats:
    """Return the share of days on which each place is visited, among those with a record that would have shown it.

    Such a record is in the daytime, less any hours in which the device has been seen at home on a day with a visit.
    """
    shares = np.zeros(len(device))
    for place in range(len(device)):
        place_visits = visits[first_visit[place] : first_visit[place + 1]]
        day_start, day_end = place_visits[:, 0], place_visits[:, 3]
        arrives_s, leaves_s = time_s[place_visits[:, 1]], time_s[place_visits[:, 2]]
        opens_s, closes_s = float(DAYTIME_S[0]), float(DAYTIME_S[1])
        for start, first, last, end in place_visits:
            for record in range(start, end):
                if at_home[record] and record < first:
                    opens_s = max(opens_s, time_s[record] + JOURNEY_S)
                elif at_home[record] and record > last:
                    closes_s = min(closes_s, time_s[record] - JOURNEY_S)
        if opens_s >= closes_s or not ((arrives_s <= closes_s) & (leaves_s >= opens_s)).any():
            opens_s, closes_s = np.median(arrives_s) - JOURNEY_S, np.median(leaves_s) + JOURNEY_S
        observed_days = visited_days = visit = 0
        last_day = -1
        for record in range(bounds[device[place]], bounds[device[place] + 1]):
            while visit < len(place_visits) and day_end[visit] <= record:
                visit += 1
            if day[record] != last_day and opens_s <= time_s[record] <= closes_s:
                last_day = day[record]
                observed_days += 1
                if visit < len(place_visits) and day_start[visit] <= record:
                    visited_days += 1
        shares[place] = visited_days / max(observed_days, 1)
    return shares
