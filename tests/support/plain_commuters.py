"""A second simulator of phone records, far plainer than the product's, and sharing nothing with it or the estimator.

Everyone moves in straight lines, drivers go to the same districts as riders, towers stand on a square grid, and the
way home is the way out reversed, on no listed train.
"""

import datetime as dt

import numpy as np
import pandas as pd

from railfeeder.common.clock import day_start_epoch_s, format_clock
from railfeeder.common.geo import LocalFrame
from railfeeder.demand.phones.simulation.run import Simulation


def plain_commuters(homes, sites, timetable, phones, *, people, rider_share, days, seed, tower_m=500):
    """Each person is recorded at the times of one of `phones`, which are lists of days of seconds."""
    rng, site = np.random.default_rng(seed), sites.stations[0]
    frame = LocalFrame(site.lon, site.lat)
    homes_m = frame.xy_m(homes.lon, homes.lat)
    weight = homes.dwellings * (np.hypot(*homes_m.T) <= site.catchment_m)
    trains = [train for train in timetable.served("to_station") if train.time_s <= 9.5 * 3600]
    peak = np.exp(-(((np.array([train.time_s for train in trains]) - 7.7 * 3600) / 2700) ** 2) / 2)
    dates = [timetable.date - dt.timedelta(weeks=week) for week in range(days)]
    tracks, trips = [], []
    for person, home in enumerate(rng.choice(len(weight), people, p=weight / weight.sum())):
        home_m, train, role = homes_m[home], trains[rng.choice(len(trains), p=peak / peak.sum())], rng.random()
        calls = np.array([(*frame.xy_m(lon, lat), time_s) for lon, lat, time_s in train.onward])
        calls = calls[: 2 + np.abs(calls[1:, 2] - train.time_s - rng.uniform(720, 2100)).argmin()]
        work_m, phone = calls[-1, :2] + rng.normal(0, 400, 2), phones[rng.integers(len(phones))]
        for date, time_s in zip(dates, (phone[at] for at in rng.permutation(len(phone))), strict=False):
            if role < rider_share:
                there_s = train.time_s - rng.uniform(120, 480)
                left_s = there_s - np.hypot(*home_m) / (1.3 if np.hypot(*home_m) < 1000 else 4)
                at_work_s = calls[-1, 2] + np.hypot(*(work_m - calls[-1, :2])) / 1.3
                path = np.vstack([(*home_m, left_s), (0, 0, there_s), calls, (*work_m, at_work_s)])
                trips.append((person, date, homes.lon[home], homes.lat[home], format_clock(train.time_s), "to_station"))
            elif role < rider_share + 0.55:
                goal_m = work_m if role < rider_share + 0.3 else home_m + (work_m - calls[-1, :2]) * 6
                left_s = train.time_s + rng.normal(0, 600)
                path = np.array([(*home_m, left_s), (*goal_m, left_s + np.hypot(*(goal_m - home_m)) / 8)])
            else:
                path = np.array([(*home_m, 0)])
            back = path[::-1] * [1, 1, -1] + [0, 0, 2 * path[-1, 2] + rng.uniform(8, 10) * 3600]
            path = np.vstack([path, back])
            xy_m = np.column_stack([np.interp(time_s, path[:, 2], path[:, axis]) for axis in (0, 1)])
            cell = np.rint((xy_m + rng.normal(0, 0.3 * tower_m, xy_m.shape)) / tower_m + 0.3) @ [1, 1j]
            tracks.append((np.full(len(time_s), person), time_s + day_start_epoch_s(date, timetable.timezone), cell))
    person, epoch_s, position = (np.concatenate(column) for column in zip(*tracks, strict=True))
    cell, positions = pd.factorize(position)
    lon, lat = frame.lonlat((np.column_stack([positions.real, positions.imag]) - 0.3) * tower_m).T
    names = [f"simulated-{number}" for number in range(people)]
    true_trips = pd.DataFrame(trips, columns=["device", "date", "lon", "lat", "train", "direction"])
    return Simulation(
        pd.DataFrame({"device": pd.Categorical.from_codes(person, names), "time": epoch_s.astype(int), "cell": cell}),
        pd.DataFrame({"cell": np.arange(len(lon)), "lon": lon, "lat": lat}),
        true_trips.assign(device=[names[number] for number in true_trips.device]),
    )
