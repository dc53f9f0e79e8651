"""Who is reached, who rides and who gets the subsidy: by the census's groups, and by square."""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np
from scipy.spatial import KDTree

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.geo import LocalFrame
from railfeeder.demand.choice.access import AccessFinder, HomeAccess
from railfeeder.demand.choice.market import FeederTrips, Market
from railfeeder.demand.choice.population import Population
from railfeeder.demand.points import DemandPoint, positions_of
from railfeeder.export.public.areas import Grid
from railfeeder.export.public.case_model import CaseArea, GroupFigures, Year
from railfeeder.export.public.households import LEAST_HOUSEHOLDS


def market_with_parties(
    population: Population, parties: Sequence[DemandPoint], finder: AccessFinder, frame: LocalFrame
) -> Market:
    """Return the population's market, and a row for each party that booked or was seen in phone records.

    A party has no people of its own, and has the groups of the nearest home.
    """
    market = Market.of(population, finder)
    if not parties:
        return market
    lonlat, none = positions_of(parties), np.zeros(len(parties))
    nearest = KDTree(frame.xy_m(*population.lonlat.T)).query(frame.xy_m(*lonlat.T))[1]
    added = dict.fromkeys(("people", "trips_by_rate", "seen_trips", "dwellings", "dwellings_not_covered"), none) | {
        "lonlat": lonlat,
        "given_trips": np.array([party.riders for party in parties], dtype=float),
        "no_car": population.no_car[nearest],
        "groups": population.groups[nearest],
    }
    names = [catchment.info.site.name for catchment in finder.catchments.by_station]
    access = finder.at(lonlat, np.array([names.index(party.train.station) for party in parties]))
    access = replace(access, offered=np.ones(len(parties), dtype=bool))
    columns = {name: np.concatenate([getattr(population, name), rows]) for name, rows in added.items()}
    return Market(
        replace(population, **columns),  # type: ignore[arg-type]
        np.r_[market.rows, len(population.people) + np.arange(len(parties))],
        HomeAccess(
            *(np.r_[getattr(market.access, field.name), getattr(access, field.name)] for field in fields(access))
        ),
    )


class WhoGains:
    """Shares a year's trips and subsidy between homes. A trip's part of the cost goes by its drive to the station."""

    def __init__(self, market: Market, weekday: FeederTrips, year: Year, no_car_group: str | None) -> None:
        self._market = market
        self._trips = weekday.feeder * year.trips / (weekday.feeder.sum() or 1)
        driven_s = self._trips * market.access.drive_s
        self._subsidy = year.cost * driven_s / (driven_s.sum() or 1) - year.fare * self._trips
        self._names = [str(name) for name in market.population.group_names]
        self._of_people = market.population.groups[market.rows]
        # Within a home's zone a group rides as everyone does, except that people with no car choose by themselves.
        self._of_trips = self._of_people.copy()
        if no_car_group:
            by_no_car = weekday.by_no_car / np.where(weekday.feeder > 0, weekday.feeder, 1)
            is_known = np.isfinite(market.population.no_car[market.rows])
            self._of_trips[:, self._names.index(no_car_group)] = by_no_car * is_known

    def groups(self) -> list[GroupFigures]:
        """Return the figures of everyone, and then of each group."""
        return self._figures(np.arange(len(self._trips)))

    def areas(self, grid: Grid) -> list[CaseArea]:
        """Return the squares that have enough dwellings. Riders who booked or were seen in records are in none."""
        market = self._market
        homes = np.flatnonzero(market.population.dwellings[market.rows])
        squares, square = np.unique(grid.squares(*market.lonlat[homes].T), axis=0, return_inverse=True)
        areas = []
        for number, column_and_row in enumerate(squares):
            rows = homes[square.ravel() == number]
            if market.population.dwellings[market.rows[rows]].sum() >= LEAST_HOUSEHOLDS:
                areas.append(CaseArea(polygons=grid.outline(column_and_row), groups=self._figures(rows)))
        return areas

    def _figures(self, rows: Ints) -> list[GroupFigures]:
        people, offered = self._market.people[rows], self._market.access.offered[rows]

        def of_group(name: str, of_people: Floats, of_trips: Floats) -> GroupFigures:
            return GroupFigures(
                group=name,
                people=round(float(people @ of_people)),
                people_reached=round(float((people * offered) @ of_people)),
                trips_a_year=round(float(self._trips[rows] @ of_trips)),
                subsidy_a_year=round(float(self._subsidy[rows] @ of_trips)),
            )

        by_group = zip(self._names, self._of_people[rows].T, self._of_trips[rows].T, strict=True)
        return [of_group("Everyone", np.ones(len(rows)), np.ones(len(rows))), *(of_group(*group) for group in by_group)]
