"""Simulated travellers who choose by another rule than the logit model's, and markets made of plain columns.

Each person has their own value of time, speeds and likings, and takes the way that costs them least, or stays at home
if even that costs more than the trip is worth. Nothing here is taken from `railfeeder.config.choice`.
"""

from dataclasses import replace

import numpy as np

from railfeeder.demand.choice.access import HomeAccess
from railfeeder.demand.choice.market import Market
from railfeeder.demand.choice.population import Population


def market_of(distance_m, drive_s, *, bus_s=np.inf, headway_s=1800.0, offered=True, **columns):
    """Return a market with one person at each distance. `columns` are those of `Population`."""
    distance_m = np.atleast_1d(np.array(distance_m, float))

    def column(value):
        return np.broadcast_to(value, distance_m.shape).copy()

    access = HomeAccess(*map(column, (0, distance_m, drive_s, bus_s, drive_s, offered, True, headway_s)))
    people = Population.without_trips(np.zeros((len(distance_m), 2)), column(1.0), np.zeros((0, 3)), "invented")
    people = replace(people, **{name: column(float(value)) for name, value in columns.items()})
    return Market(people, np.arange(len(distance_m)), access)


class Travellers:
    """People spread evenly from 0.7 to 4 km of a station. `spread_min` is how much their likings for each way vary."""

    def __init__(self, count, spread_min, seed):
        rng = np.random.default_rng(seed)
        self.distance_m = np.sqrt(rng.uniform(700**2, 4000**2, count))
        self.drive_s = 60 + self.distance_m / 9
        self.money_a_minute = rng.lognormal(np.log(11 / 60), 0.5, count)
        liking_min = rng.normal(0, spread_min, (4, count))
        walk_min = 1.6 * self.distance_m / rng.uniform(65, 95, count)
        cycle_min = np.where(rng.random(count) < 0.3, 10 + 1.5 * self.distance_m / 240, np.inf)
        car_min = np.where(rng.random(count) < 0.7, 6 + self.drive_s / 60 + 1.0 / self.money_a_minute, np.inf)
        self.best_other_min = (np.array([walk_min, cycle_min, car_min]) + liking_min[:3]).min(axis=0)
        self.feeder_min = 22 + 2 * self.drive_s / 60 + liking_min[3]
        self.worth_min = rng.uniform(0, 150, count)

    def rail_trips(self):
        return int((self.best_other_min < self.worth_min).sum())

    def feeder_trips(self, fare):
        cost_min = self.feeder_min + fare / self.money_a_minute
        return int((cost_min < np.minimum(self.best_other_min, self.worth_min)).sum())

    def market(self):
        """Return what a planner would know: where people live, and how many take the train today."""
        return market_of(self.distance_m, self.drive_s, seen_trips=self.rail_trips() / len(self.distance_m))
